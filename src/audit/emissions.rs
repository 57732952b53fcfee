//! Checks the emissions of each step, and each pollutant's quota, blocks and cap.
//!
//! ```text
//! E       = Σ_t emitted_t ≤ cap
//! cost(E) = price_0 · (E − free) + Σ_(k ≥ 1) (price_k − price_(k−1)) · max(0, E − end_(k−1))
//! ```
//!
//! The flows are entered in the ledger at `price_0`. The multiplier `y` of the total adds `−y` to that price. It fits an
//! optimum if every block that is cheaper than `price_0 − y` is full up to the cap, and every dearer one is empty.

use super::components::Flows;
use super::findings::Subject;
use super::ledger::{Flow, Ledger};
use super::tolerance::{NOISE, Sum, TOLERANCE, max_abs, within};
use crate::hub::{Emissions, Trading};
use std::collections::BTreeMap;

/// Emissions are negligible below this share of what the baselines would emit at the highest factor. Traced prices
/// spread no cost over them.
const NEGLIGIBLE_SHARE: f64 = 1e-7;

/// One flow's factors for one pollutant.
struct Emitter<'a> {
    flow: Flow,
    factors: &'a [f64],
    /// It is −1 for the credit of an export, and otherwise 1.
    sign: f64,
}

/// What the quotas and blocks add to the cost of emissions at the first blocks' prices.
#[derive(Default)]
pub struct Trade<'a> {
    pub extra_cost: Sum,
    /// For each pollutant, that extra cost over what is emitted before any credit.
    surcharges: Vec<(&'a str, f64)>,
    /// The most that other amounts in the blocks could save, by the multipliers.
    pub possible_saving: f64,
}

impl Trade<'_> {
    /// Returns what traced prices charge a unit of a flow for its emissions.
    pub fn traced_cost(&self, emissions: &Emissions, step: usize) -> f64 {
        let surcharge = |&(pollutant, price): &(&str, f64)| {
            emissions.factor(pollutant).map_or(0.0, |factors| price * factors[step].max(0.0))
        };
        emissions.cost[step] + self.surcharges.iter().map(surcharge).sum::<f64>()
    }
}

pub fn check<'a>(ledger: &mut Ledger<'a>, flows: &Flows) -> Trade<'a> {
    let emitters = emitters_by_pollutant(ledger, flows);
    for (pollutant, emitters) in &emitters {
        check_steps(ledger, pollutant, emitters);
    }
    let mut trade = Trade::default();
    for trading in &ledger.hub.trading {
        let emitters = &emitters[trading.pollutant.as_str()];
        let total = Total::new(ledger, trading, emitters);
        let extra_cost = total.extra_cost();
        trade.extra_cost = trade.extra_cost + extra_cost;
        if let Some(gross) = gross_emissions(ledger, emitters) {
            trade.surcharges.push((&trading.pollutant, extra_cost.net / gross));
        }
        let price = enter_multiplier(ledger, trading, emitters);
        total.check_summary(ledger, price);
        trade.possible_saving += price.map_or(0.0, |price| total.check_blocks(ledger, price));
    }
    trade
}

fn emitters_by_pollutant<'a>(ledger: &Ledger<'a>, flows: &Flows) -> BTreeMap<&'a str, Vec<Emitter<'a>>> {
    let hub = ledger.hub;
    let mut all: BTreeMap<_, _> =
        hub.trading.iter().map(|trading| (trading.pollutant.as_str(), Vec::new())).collect();
    let mut add = |emissions: &'a Emissions, flow: Flow, sign: f64| {
        for (pollutant, factors) in &emissions.factors {
            all.entry(pollutant).or_default().push(Emitter { flow, factors, sign });
        }
    };
    for (supply, flows) in hub.supplies.iter().zip(&flows.supplies) {
        add(&supply.emissions, flows.import, 1.0);
        supply.export.iter().for_each(|export| add(&export.credit, flows.export, -1.0));
    }
    for (source, &output) in hub.sources.iter().zip(&flows.sources) {
        add(&source.emissions, output, 1.0);
    }
    for (converter, flows) in hub.converters.iter().zip(&flows.converters) {
        flows.inputs.iter().for_each(|&input| add(&converter.emissions, input, 1.0));
    }
    all
}

fn emitted_in(ledger: &Ledger, emitters: &[Emitter], step: usize) -> Sum {
    let mut mass = Sum::default();
    for Emitter { flow, factors, sign } in emitters {
        mass += sign * ledger.hours * factors[step] * ledger.at(*flow, step);
    }
    mass
}

/// Results of earlier releases have no column of emissions. They have no quota or cap either.
fn check_steps(ledger: &mut Ledger, pollutant: &str, emitters: &[Emitter]) {
    let subject = Subject::new("emissions", pollutant);
    if ledger.hub.trading.is_empty() && ledger.record.steps.get(subject, &[]).is_none() {
        return;
    }
    let masses: Vec<Sum> = (0..ledger.steps).map(|step| emitted_in(ledger, emitters, step)).collect();
    let largest = masses.iter().map(|mass| mass.size).fold(0.0, f64::max);
    ledger.expect(subject, &[], NOISE * largest, |step| masses[step].net);
}

/// Returns what is emitted before any credit, unless that is negligible.
fn gross_emissions(ledger: &Ledger, emitters: &[Emitter]) -> Option<f64> {
    let mut gross = 0.0;
    let mut highest = 0.0_f64;
    for Emitter { flow, factors, .. } in emitters.iter().filter(|emitter| emitter.sign > 0.0) {
        gross += ledger.cost(|step| ledger.at(*flow, step), |step| factors[step].max(0.0)).net;
        highest = factors.iter().copied().fold(highest, f64::max);
    }
    let baselines = ledger.hub.loads.iter().flat_map(|load| &load.baseline);
    let energy = ledger.hours * baselines.map(|power| power.abs()).sum::<f64>();
    (gross > NEGLIGIBLE_SHARE * highest * energy).then_some(gross)
}

/// Adds the multiplier of the total to the flows' reduced costs. Returns the marginal price that it stands for, if the
/// results have multipliers.
fn enter_multiplier<'a>(ledger: &mut Ledger<'a>, trading: &'a Trading, emitters: &[Emitter]) -> Option<f64> {
    ledger.record.multipliers.as_ref()?;
    let constraint = ledger.constraint(Subject::new("emissions", &trading.pollutant), "total", &["total"]);
    let row = ledger.row(constraint, 0, 0.0);
    for Emitter { flow, factors, sign } in emitters {
        for (step, factor) in factors.iter().enumerate() {
            ledger.add_to_reduced_cost(&row, *flow, step, sign * ledger.hours * factor);
        }
    }
    Some(trading.first_price() - row.multiplier)
}

/// A pollutant's total over the horizon.
struct Total<'a> {
    trading: &'a Trading,
    /// Its size is never below a part of what a small flow would emit, so that a total of zero has a tolerance.
    mass: Sum,
    /// The price at which the highest factor would cost as much as a typical flow.
    typical_price: f64,
}

impl<'a> Total<'a> {
    fn new(ledger: &Ledger, trading: &'a Trading, emitters: &[Emitter]) -> Self {
        let highest =
            emitters.iter().map(|emitter| ledger.hours * max_abs(emitter.factors)).fold(0.0, f64::max);
        let small = Sum { net: 0.0, size: ledger.steps as f64 * highest * ledger.negligible / TOLERANCE };
        Self {
            trading,
            mass: (0..ledger.steps).fold(small, |sum, step| sum + emitted_in(ledger, emitters, step)),
            typical_price: if highest > 0.0 { ledger.typical_cost() / highest } else { 0.0 },
        }
    }

    fn subject(&self) -> Subject<'a> {
        Subject::new("emission_trading", &self.trading.pollutant)
    }

    /// Returns `cost(E) − price_0 · E`.
    fn extra_cost(&self) -> Sum {
        let Self { trading, mass, .. } = *self;
        let mut cost = Sum::of(-trading.first_price() * trading.free);
        for (below, block) in trading.blocks.iter().zip(&trading.blocks[1..]) {
            if mass.net + TOLERANCE * mass.size > below.end {
                let rise = block.price - below.price;
                cost = cost + Sum { net: rise * (mass.net - below.end).max(0.0), size: rise * mass.size };
            }
        }
        cost
    }

    fn check_summary(&self, ledger: &mut Ledger, marginal_price: Option<f64>) {
        let Self { trading, mass, typical_price } = *self;
        let subject = self.subject();
        if !within(mass.net - trading.cap, TOLERANCE * mass.size) {
            ledger.findings.add(subject, "cap", format!("is exceeded by {:.3e}", mass.net - trading.cap));
        }
        let Some(found) = ledger.record.summary.emission_trading.get(&trading.pollutant) else {
            return ledger.findings.add(subject, "", "is missing from the summary".into());
        };
        let ends: Vec<f64> =
            trading.blocks.iter().map(|block| block.end).take_while(|end| end.is_finite()).collect();
        if found.block_ends.len() != ends.len() {
            ledger.findings.add(subject, "block_ends", format!("should have {} item(s)", ends.len()));
        }
        for (found, end) in found.block_ends.iter().zip(ends) {
            ledger.expect_total(subject, "block_ends", *found, Sum::of(end));
        }
        let at_first_price =
            Sum { net: trading.first_price() * mass.net, size: trading.first_price() * mass.size };
        let price = marginal_price.unwrap_or(found.marginal_price);
        let price_size = 2.0 * (price.abs() + typical_price);
        let above_cap = trading.blocks.iter().find(|block| block.end > trading.cap);
        let shadow_price = above_cap.map_or(f64::NAN, |block| (price - block.price).max(0.0));
        for (name, found, expected) in [
            ("free", found.free, Sum::of(trading.free)),
            ("traded", found.traded, mass - Sum::of(trading.free)),
            ("cost", found.cost, at_first_price + self.extra_cost()),
            ("marginal_price", found.marginal_price, Sum { net: price, size: price_size }),
            (
                "cap",
                found.cap.unwrap_or(f64::NAN),
                Sum { net: trading.cap, size: trading.cap.abs().min(mass.size) },
            ),
            (
                "cap_shadow_price",
                found.cap_shadow_price.unwrap_or(f64::NAN),
                Sum { net: shadow_price, size: price_size },
            ),
        ] {
            ledger.expect_total(subject, name, found, expected);
        }
    }

    /// Returns what it would save, at the marginal `price`, to empty the dearer blocks and to fill the cheaper ones.
    /// No amount counts for more than the size of the total, as a remote end would blow up the price's rounding.
    fn check_blocks(&self, ledger: &mut Ledger, price: f64) -> f64 {
        let Self { trading, mass, typical_price } = *self;
        let mut saving = 0.0;
        let mut start = f64::NEG_INFINITY;
        for block in &trading.blocks {
            let end = block.end.min(trading.cap);
            let used = mass.net.min(end) - start;
            let unused = end - mass.net.max(start);
            let amount = if block.price > price { used } else { unused };
            // A penalty would blow up the rounding in an amount that is in truth zero.
            if amount > TOLERANCE * mass.size {
                saving += (block.price - price).abs() * amount.min(mass.size);
            }
            start = end;
        }
        if !within(saving, TOLERANCE * mass.size * (price.abs() + typical_price)) {
            let detail = format!("is {price} by the multipliers, which does not fit a total of {}", mass.net);
            ledger.findings.add(self.subject(), "marginal_price", detail);
        }
        saving
    }
}
