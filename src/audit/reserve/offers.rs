//! Works out the reserve that one asset can offer, which is the least of three kinds of headroom.
//!
//! ```text
//!                  rate                        within the duration D                   commitment
//! converter up     η · (max_input − input)     η · max_ramp · D                        0 if off, with a min_down_time
//! converter down   η · input                   η · max_ramp · D                        η · (input − min_input) if on
//! store up         max_discharge − discharge   η_discharge · (level − min_level) / D
//! store down       max_charge − charge         (max_level − level) / (η_charge · D)
//! ```
//!
//! A converter that cannot get enough input to reach its `min_input` offers nothing upwards.

use super::fuel::obtainable_input;
use crate::audit::components::Flows;
use crate::audit::findings::Subject;
use crate::audit::ledger::{Flow, Ledger};
use crate::hub::{Carrier, Mode, Reserve};

pub const RESERVE: Subject = Subject { kind: "reserve", name: "" };

/// The ledger takes only finite values, so an offer is capped at this many times its absolute tolerance (`noise`).
const UNLIMITED_OFFER: f64 = 1e12;

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Up,
    Down,
}

/// The expression `limit − Σ coefficient · flow` in one step.
#[derive(Default)]
pub struct Headroom {
    pub limit: f64,
    pub terms: Vec<(Flow, f64)>,
}

impl Headroom {
    fn constant(limit: f64) -> Self {
        Self { limit, terms: Vec::new() }
    }

    fn new(limit: f64, flow: Flow, coefficient: f64) -> Self {
        Self { limit, terms: vec![(flow, coefficient)] }
    }

    pub fn value(&self, ledger: &Ledger, step: usize) -> f64 {
        let used: f64 =
            self.terms.iter().map(|&(flow, coefficient)| coefficient * ledger.at(flow, step)).sum();
        (self.limit - used).max(0.0)
    }
}

/// Multiplies a limit that may be infinite. Zero times infinity is zero here.
pub fn scale_limit(factor: f64, limit: f64) -> f64 {
    if factor == 0.0 { 0.0 } else { factor * limit }
}

/// The labels in `multipliers.csv` of the three columns of the table above: rate, duration and commitment.
const HEADROOM_LABELS: [&str; 3] = ["rate", "reach", "least"];

/// What one asset offers in one direction.
pub struct Offer<'a> {
    pub subject: Subject<'a>,
    /// The amount offered in each step.
    pub amounts: Vec<f64>,
    /// By step, the headroom of each kind in [`HEADROOM_LABELS`].
    headroom: Vec<[Headroom; 3]>,
    /// This is `None` for a store.
    conversion: Option<Conversion<'a>>,
}

/// How a converter makes the reserve's carrier.
struct Conversion<'a> {
    mode: &'a Mode,
    efficiency: Option<&'a [f64]>,
}

impl<'a> Offer<'a> {
    fn new(
        ledger: &Ledger,
        subject: Subject<'a>,
        conversion: Option<Conversion<'a>>,
        headroom: Vec<[Headroom; 3]>,
    ) -> Self {
        let least = |step: usize| {
            headroom[step].iter().map(|kind| kind.value(ledger, step)).fold(f64::INFINITY, f64::min)
        };
        Self { subject, amounts: (0..ledger.steps).map(least).collect(), headroom, conversion }
    }

    /// `obtainable` holds, by step and carrier, the most input that a converter could get.
    pub fn of_converter(
        ledger: &Ledger<'a>,
        reserve: &Reserve,
        flows: &Flows,
        index: usize,
        direction: Direction,
        obtainable: &[Vec<f64>],
    ) -> Self {
        let converter = &ledger.hub.converters[index];
        let flows = &flows.converters[index];
        let mode_index = converter
            .modes
            .iter()
            .position(|mode| mode.efficiency_to(reserve.carrier).is_some())
            .unwrap_or(0);
        let mode = &converter.modes[mode_index];
        let input = flows.inputs[mode_index];
        let efficiencies = mode.efficiency_to(reserve.carrier).map(|efficiency| &efficiency[..]);
        let headroom = |step: usize| {
            let efficiency = efficiencies.map_or(0.0, |efficiency| efficiency[step]);
            let max_input = mode.max_input[step];
            let cannot_run =
                max_input.min(obtainable_input(mode, &obtainable[step], step)) < converter.min_input;
            let rate = match direction {
                Direction::Up if cannot_run => Headroom::constant(0.0),
                Direction::Up => Headroom::new(scale_limit(efficiency, max_input), input, efficiency),
                Direction::Down => Headroom::new(0.0, input, -efficiency),
            };
            let ramp = Headroom::constant(scale_limit(efficiency, converter.max_ramp * reserve.duration));
            let commitment = match flows.on.get(step).map(|&on| f64::from(on)) {
                Some(on) if direction == Direction::Down => Headroom {
                    limit: -efficiency * converter.min_input * on,
                    terms: flows.inputs.iter().map(|&input| (input, -efficiency)).collect(),
                },
                Some(on) if converter.min_down_steps > 1 => {
                    Headroom::new(scale_limit(efficiency * on, max_input), input, efficiency)
                }
                _ => Headroom::constant(f64::INFINITY),
            };
            [rate, ramp, commitment]
        };
        let conversion = Conversion { mode, efficiency: efficiencies };
        let subject = Subject::new("converter", &converter.name);
        Self::new(ledger, subject, Some(conversion), (0..ledger.steps).map(headroom).collect())
    }

    pub fn of_store(
        ledger: &Ledger<'a>,
        reserve: &Reserve,
        flows: &Flows,
        index: usize,
        direction: Direction,
    ) -> Self {
        let storage = &ledger.hub.storages[index];
        let flows = flows.storages[index];
        let headroom = |step: usize| {
            let no_commitment = Headroom::constant(f64::INFINITY);
            match direction {
                Direction::Up => {
                    let power_per_level = storage.discharge.efficiency[step] / reserve.duration;
                    let stock = Headroom::new(
                        -power_per_level * storage.min_level[step],
                        flows.level,
                        -power_per_level,
                    );
                    [Headroom::new(storage.discharge.max[step], flows.discharge, 1.0), stock, no_commitment]
                }
                Direction::Down => {
                    let power_per_level = 1.0 / (storage.charge.efficiency[step] * reserve.duration);
                    let space = Headroom::new(
                        power_per_level * storage.max_level[step],
                        flows.level,
                        power_per_level,
                    );
                    [Headroom::new(storage.charge.max[step], flows.charge, 1.0), space, no_commitment]
                }
            }
        };
        let subject = Subject::new("storage", &storage.name);
        Self::new(ledger, subject, None, (0..ledger.steps).map(headroom).collect())
    }

    /// Tells whether this is the offer of a converter that has `fuel` among its inputs.
    pub fn takes(&self, fuel: Carrier) -> bool {
        self.conversion
            .as_ref()
            .is_some_and(|conversion| conversion.mode.input_carriers().any(|input| input == fuel))
    }

    /// Returns the reserve that a unit of `fuel` yields, if it yields any.
    pub fn efficiency_on(&self, fuel: Carrier, step: usize) -> Option<f64> {
        let conversion = self.conversion.as_ref()?;
        let made = conversion.efficiency?[step];
        let taken = conversion.mode.intake(fuel, step);
        (made > 0.0 && taken > 0.0).then(|| made / taken)
    }

    /// Enters the offer in the ledger, with a row for each kind of headroom. The rows' labels end in the `purpose`,
    /// which is "up", "down", or "fuel" for a store that backs a converter.
    pub fn enter(&self, ledger: &mut Ledger<'a>, purpose: &str, noise: f64) -> Flow {
        let amounts: Vec<f64> =
            self.amounts.iter().map(|amount| amount.min(UNLIMITED_OFFER * noise)).collect();
        let offer = ledger.enter(self.subject, "flexibility", &amounts, |_| (0.0, f64::INFINITY), |_| 0.0);
        for (kind, label) in HEADROOM_LABELS.into_iter().enumerate() {
            let constraint = ledger.constraint(self.subject, "flexibility", &[&format!("{label}_{purpose}")]);
            for (step, headroom) in self.headroom.iter().enumerate() {
                let mut row = ledger.row(constraint, step, noise);
                ledger.add(&mut row, offer, step, 1.0);
                for &(flow, coefficient) in &headroom[kind].terms {
                    ledger.add(&mut row, flow, step, coefficient);
                }
                ledger.check_at_most(row, headroom[kind].limit);
            }
        }
        offer
    }
}
