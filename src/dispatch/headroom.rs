//! The headroom of the assets that provide the reserve: how far each could move from its dispatch.
//!
//! An asset's *offer* is bounded by up to three linear expressions in the dispatch's variables. With `d` the
//! reserve's duration, and `η` a converter's efficiency to the reserve's carrier:
//!
//! ```text
//!                   rate                        energy or ramp                          commitment
//! converter, up     η · (limit − input)         η · max_ramp · d                        η · (limit · on − input)
//! converter, down   η · input                   η · max_ramp · d                        η · (input − min_input · on)
//! storage, up       max_discharge − discharge   η_discharge · (level − min_level) / d
//! storage, down     max_charge − charge         (max_level − level) / (η_charge · d)
//! ```
//!
//! The last column applies only under unit commitment, and upwards only if the converter has a minimum down time.
//!
//! `reserve.rs` makes constraints of these expressions, and `flexibility.rs` evaluates them in a solved
//! dispatch.

use super::amount::{Amount, Amount::Fixed, UNLIMITED};
use super::assembler::Purpose;
use super::components::Components;
use crate::hub::{Carrier, Hub, Mode, Reserve, Storage};

/// The most of a carrier that can be obtained is estimated over chains of up to this many converters.
const LONGEST_CHAIN: usize = 4;

/// Whether the supply of the reserve's carrier is to rise or to fall.
#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Up,
    Down,
}

impl Direction {
    pub const BOTH: [Self; 2] = [Self::Up, Self::Down];

    pub fn name(self) -> &'static str {
        match self {
            Self::Up => "up",
            Self::Down => "down",
        }
    }
}

/// The linear expression `Σ limits − Σ terms`.
#[derive(Default)]
pub struct Headroom {
    pub limits: Vec<Amount>,
    pub terms: Vec<(usize, f64)>,
}

impl Headroom {
    fn new(limit: Amount, terms: &[(usize, f64)]) -> Self {
        Self { limits: vec![limit], terms: terms.to_vec() }
    }

    fn unlimited() -> Self {
        Self::new(UNLIMITED, &[])
    }

    /// Its value in a dispatch with these `values` and no planned sizes.
    pub fn evaluate(&self, values: &[f64]) -> f64 {
        let used: f64 = self.terms.iter().map(|&(column, factor)| factor * values[column]).sum();
        (self.limits.iter().map(|limit| limit.coefficient()).sum::<f64>() - used).max(0.0)
    }
}

/// The three bounds on an offer, as in the table above.
pub struct OfferBounds {
    rate: Headroom,
    energy_or_ramp: Headroom,
    commitment: Headroom,
}

impl OfferBounds {
    /// The names of their rows, by which the audit looks up the duals.
    pub const ROW_NAMES: [&str; 3] = ["rate", "reach", "least"];

    /// The bounds in the order of [`Self::ROW_NAMES`].
    pub fn all(&self) -> [&Headroom; 3] {
        [&self.rate, &self.energy_or_ramp, &self.commitment]
    }

    /// The largest offer that they allow in a dispatch with these `values`.
    pub fn evaluate(&self, values: &[f64]) -> f64 {
        self.all().iter().map(|bound| bound.evaluate(values)).fold(f64::INFINITY, f64::min)
    }
}

/// An asset that provides the reserve, by its index in the hub.
#[derive(Clone, Copy)]
pub enum Provider {
    /// `mode` is the index of the mode that feeds the reserve's carrier.
    Converter {
        converter: usize,
        mode: usize,
    },
    Storage(usize),
}

impl Provider {
    pub fn name(self, hub: &Hub) -> String {
        match self {
            Self::Converter { converter, .. } => format!("converter.{}", hub.converters[converter].name),
            Self::Storage(storage) => format!("storage.{}", hub.storages[storage].name),
        }
    }

    fn mode(self, hub: &Hub) -> Option<&Mode> {
        let Self::Converter { converter, mode } = self else { return None };
        Some(&hub.converters[converter].modes[mode])
    }
}

/// The least and the greatest level of a storage in any step.
struct LevelRange {
    lowest: f64,
    highest: f64,
}

/// The most first input at which a mode can run, if `obtainable` is the most that can be had of each carrier.
fn obtainable_input(mode: &Mode, obtainable: &[f64], step: usize) -> f64 {
    let needed = mode.other_inputs.iter().filter(|other| other.ratio[step] > 0.0);
    needed
        .map(|other| obtainable[other.carrier.0] / other.ratio[step])
        .fold(obtainable[mode.input.0], f64::min)
}

/// Writes the headroom expressions for one hub. A *fuel* is any input carrier of a converter that provides
/// the reserve.
pub struct Headrooms<'a> {
    hub: &'a Hub,
    purpose: &'a Purpose,
    columns: &'a Components,
    reserve: &'a Reserve,
    /// The value that replaces a huge limit. See `magnitude.rs`.
    ceiling: f64,
    /// The converters come first.
    pub providers: Vec<Provider>,
    /// The range of each storage.
    levels: Vec<LevelRange>,
    /// By step and carrier, the result of [`Self::most_obtainable`].
    obtainable: Vec<Vec<f64>>,
}

impl<'a> Headrooms<'a> {
    pub fn new(
        hub: &'a Hub,
        purpose: &'a Purpose,
        columns: &'a Components,
        reserve: &'a Reserve,
        ceiling: f64,
    ) -> Self {
        let converters = reserve.converters.iter().filter_map(|&converter| {
            let modes = &hub.converters[converter].modes;
            let mode = modes.iter().position(|mode| mode.efficiency_to(reserve.carrier).is_some())?;
            Some(Provider::Converter { converter, mode })
        });
        let providers = converters.chain(reserve.storages.iter().copied().map(Provider::Storage)).collect();
        let range = |storage: &Storage| LevelRange {
            lowest: storage.lowest_level(),
            highest: storage.highest_level(),
        };
        let levels = hub.storages.iter().map(range).collect();
        let mut headrooms =
            Self { hub, purpose, columns, reserve, ceiling, providers, levels, obtainable: Vec::new() };
        headrooms.obtainable = (0..hub.steps()).map(|step| headrooms.most_obtainable(step)).collect();
        headrooms
    }

    pub fn fuels(&self) -> Vec<Carrier> {
        let mut fuels: Vec<Carrier> = self
            .providers
            .iter()
            .filter_map(|provider| provider.mode(self.hub))
            .flat_map(Mode::input_carriers)
            .collect();
        fuels.sort_unstable_by_key(|fuel| fuel.0);
        fuels.dedup();
        fuels
    }

    /// The efficiency with which a provider makes the reserve's carrier from `fuel`, if it does so.
    pub fn efficiency(&self, provider: Provider, fuel: Carrier, step: usize) -> Option<f64> {
        let mode = provider.mode(self.hub)?;
        let made = mode.efficiency_to(self.reserve.carrier)?[step];
        let taken = mode.intake(fuel, step);
        (made > 0.0 && taken > 0.0).then(|| made / taken)
    }

    pub fn bounds(&self, provider: Provider, direction: Direction, step: usize) -> OfferBounds {
        match provider {
            Provider::Converter { converter, mode } => {
                self.converter_bounds(converter, mode, direction, step)
            }
            Provider::Storage(storage) => self.storage_bounds(storage, direction, step),
        }
    }

    fn converter_bounds(&self, index: usize, mode: usize, direction: Direction, step: usize) -> OfferBounds {
        let converter = &self.hub.converters[index];
        let columns = &self.columns.converters[index];
        let input = columns.inputs[mode].at(step);
        let mode = &converter.modes[mode];
        let efficiency =
            mode.efficiency_to(self.reserve.carrier).map_or(0.0, |efficiency| efficiency[step].max(0.0));
        let limit = self.purpose.input_limit(converter, mode, step);
        let mut bounds = OfferBounds {
            rate: match direction {
                Direction::Up => Headroom::new(limit.times(efficiency), &[(input, efficiency)]),
                Direction::Down => Headroom::new(Fixed(0.0), &[(input, -efficiency)]),
            },
            energy_or_ramp: Headroom::new(
                Fixed(converter.max_ramp * self.reserve.duration).times(efficiency),
                &[],
            ),
            commitment: Headroom::unlimited(),
        };
        let Some(commitment) = columns.commitment else { return bounds };
        let on = |factor: f64| (commitment.on.at(step), efficiency * factor / commitment.unit);
        let largest_input = limit.at_largest_size(self.hub);
        if direction == Direction::Down {
            let inputs = columns.inputs.iter().map(|input| (input.at(step), -efficiency));
            let terms: Vec<_> = inputs.chain([on(converter.min_input)]).collect();
            bounds.commitment = Headroom::new(Fixed(0.0), &terms);
        } else if largest_input.min(obtainable_input(mode, &self.obtainable[step], step))
            < converter.min_input
        {
            // It cannot get its minimum input, so it cannot run in this step.
            bounds.rate = Headroom::new(Fixed(0.0), &[]);
        } else if converter.min_down_steps > 1 {
            // A minimum down time may forbid a start, so it offers only while it runs. Without one it offers
            // when off too.
            bounds.commitment =
                Headroom::new(Fixed(0.0), &[(input, efficiency), on(-largest_input.min(self.ceiling))]);
        }
        bounds
    }

    fn storage_bounds(&self, index: usize, direction: Direction, step: usize) -> OfferBounds {
        let storage = &self.hub.storages[index];
        let columns = &self.columns.storages[index];
        let stock = columns.stock.at(step);
        let set_aside = columns.set_aside[step + 1];
        let lowest = self.levels[index].lowest;
        let amount = |stated: f64| self.purpose.storage_amount(storage, stated);
        match direction {
            Direction::Up => {
                let power_per_energy = storage.discharge.efficiency[step] / self.reserve.duration;
                OfferBounds {
                    rate: Headroom::new(
                        amount(storage.discharge.max[step]),
                        &[(columns.discharge.at(step), 1.0)],
                    ),
                    energy_or_ramp: Headroom::new(
                        amount(set_aside - (storage.min_level[step] - lowest)).times(power_per_energy),
                        &[(stock, -power_per_energy)],
                    ),
                    commitment: Headroom::unlimited(),
                }
            }
            Direction::Down => {
                let power_per_energy = 1.0 / (storage.charge.efficiency[step] * self.reserve.duration);
                let most_stock = amount(storage.max_level[step] - lowest - set_aside);
                OfferBounds {
                    rate: Headroom::new(amount(storage.charge.max[step]), &[(columns.charge.at(step), 1.0)]),
                    energy_or_ramp: Headroom::new(
                        most_stock.times(power_per_energy),
                        &[(stock, power_per_energy)],
                    ),
                    commitment: Headroom::unlimited(),
                }
            }
        }
    }

    /// The storages that can deliver `fuel`.
    pub fn fuel_storages(&self, fuel: Carrier) -> impl Iterator<Item = Provider> + use<'a> {
        let storages = &self.hub.storages;
        (0..storages.len()).filter(move |&storage| storages[storage].carrier == fuel).map(Provider::Storage)
    }

    /// How much more `fuel` can be had without storages: by importing or making more, or by exporting or
    /// dumping less.
    pub fn spare_fuel(&self, fuel: Carrier, step: usize) -> Headroom {
        let hub = self.hub;
        let mut spare = Headroom::default();
        for (supply, columns) in hub.supplies.iter().zip(&self.columns.supplies) {
            if supply.carrier == fuel {
                spare.limits.push(Fixed(supply.max[step]));
                spare.terms.push((columns.import.at(step), 1.0));
                spare.terms.extend(columns.export.map(|export| (export.at(step), -1.0)));
            }
        }
        for (source, columns) in hub.sources.iter().zip(&self.columns.sources) {
            if source.carrier == fuel {
                spare.limits.push(self.purpose.rating(source).times(source.profile[step]));
                spare.terms.push((columns.output.at(step), 1.0));
            }
        }
        for (dump, input) in hub.dumps.iter().zip(&self.columns.dumps) {
            if dump.carrier == fuel {
                spare.terms.push((input.at(step), -1.0));
            }
        }
        for (converter, columns) in hub.converters.iter().zip(&self.columns.converters) {
            for (mode, input) in converter.modes.iter().zip(&columns.inputs) {
                // Fuel that is made from the reserve's own carrier adds nothing to the reserve.
                let Some(efficiency) =
                    mode.efficiency_to(fuel).filter(|_| mode.intake(self.reserve.carrier, step) == 0.0)
                else {
                    continue;
                };
                let limit = self.purpose.input_limit(converter, mode, step);
                let obtainable = obtainable_input(mode, &self.obtainable[step], step);
                let most_input =
                    if limit.at_largest_size(hub) <= obtainable { limit } else { Fixed(obtainable) };
                spare.limits.push(most_input.times(efficiency[step]));
                spare.terms.push((input.at(step), efficiency[step]));
            }
        }
        if spare.limits.iter().any(|limit| limit.coefficient().is_infinite()) {
            Headroom::unlimited()
        } else {
            spare
        }
    }

    /// For each carrier, an upper bound on the power that could enter it in a step, ignoring all competing
    /// uses.
    fn most_obtainable(&self, step: usize) -> Vec<f64> {
        let Self { hub, purpose, .. } = *self;
        let mut direct = vec![0.0; hub.carriers.len()];
        for supply in &hub.supplies {
            direct[supply.carrier.0] += supply.max[step];
        }
        for source in &hub.sources {
            direct[source.carrier.0] +=
                purpose.rating(source).times(source.profile[step]).at_largest_size(hub);
        }
        for (storage, LevelRange { lowest, highest }) in hub.storages.iter().zip(&self.levels) {
            let emptying = (highest - lowest) / hub.axis.hours().min(self.reserve.duration);
            direct[storage.carrier.0] += purpose
                .storage_amount(storage, storage.discharge.max[step].min(emptying))
                .at_largest_size(hub);
        }
        let mut most = direct.clone();
        for _ in 0..LONGEST_CHAIN {
            let mut next = direct.clone();
            for converter in &hub.converters {
                for mode in &converter.modes {
                    let input = purpose
                        .input_limit(converter, mode, step)
                        .at_largest_size(hub)
                        .min(obtainable_input(mode, &most, step));
                    for output in mode.outputs.iter().filter(|output| output.efficiency[step] > 0.0) {
                        next[output.carrier.0] += output.efficiency[step] * input;
                    }
                }
            }
            most = next;
        }
        most
    }
}
