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
//! dispatch. `fuel` bounds what the converters can be fed.

mod fuel;

use super::amount::{Amount, Amount::Fixed, UNLIMITED};
use super::assembler::Purpose;
use super::components::Components;
use crate::hub::{Hub, Mode, Reserve, Storage};
use fuel::obtainable_input;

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
}
