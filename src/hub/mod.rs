//! The checked model of a hub: carriers, and the components and loads attached to them.
//!
//! Every list is in name order, so that the order of a case file cannot change an answer.

pub mod weather;

use crate::series::Axis;

/// One value for each step.
pub type Series = Vec<f64>;

/// A place in [`Hub::carriers`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Carrier(pub usize);

#[derive(Clone, Debug)]
pub struct Hub {
    pub axis: Axis,
    pub carriers: Vec<String>,
    pub supplies: Vec<Supply>,
    pub sources: Vec<Source>,
    pub converters: Vec<Converter>,
    pub storages: Vec<Storage>,
    pub dumps: Vec<Dump>,
    pub loads: Vec<Load>,
    pub reserve: Option<Reserve>,
    /// The sizes that `plan` may choose; components refer to them by place.
    pub sizes: Vec<Size>,
}

/// What is emitted for each unit of energy.
#[derive(Clone, Debug)]
pub struct Emissions {
    pub factors: Vec<(String, Series)>,
    /// The factors at their pollutants' prices.
    pub cost: Series,
}

#[derive(Clone, Debug)]
pub struct Supply {
    pub name: String,
    pub carrier: Carrier,
    pub price: Series,
    pub min: Series,
    pub max: Series,
    pub export: Option<Export>,
    pub demand_charges: Vec<DemandCharge>,
    pub emissions: Emissions,
}

#[derive(Clone, Debug)]
pub struct Export {
    pub price: Series,
    pub max: Series,
    /// What each unit exported avoids.
    pub credit: Emissions,
    pub exclusive: bool,
}

#[derive(Clone, Debug)]
pub struct DemandCharge {
    pub price: f64,
    /// For each billing period that has any, the steps whose peak is charged.
    pub periods: Vec<Vec<usize>>,
}

#[derive(Clone, Debug)]
pub struct Source {
    pub name: String,
    pub carrier: Carrier,
    /// The power available for each unit of rating.
    pub profile: Series,
    pub rating: f64,
    pub cost: Series,
    pub emissions: Emissions,
    pub size: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Converter {
    pub name: String,
    /// The ways it can run, one at a time.
    pub modes: Vec<Mode>,
    pub cost: Series,
    pub emissions: Emissions,
    pub min_input: f64,
    pub start_cost: f64,
    /// `None` if nothing is known of the time before the first step, which needs a `min_input` of zero.
    pub initially_on: Option<bool>,
    /// The least steps on after a start, and off after a stop; at least 1.
    pub min_up_steps: usize,
    pub min_down_steps: usize,
    /// Its second mode is its first one backwards.
    pub reversible: bool,
    /// The largest change of input in an hour.
    pub max_ramp: f64,
    pub size: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Mode {
    pub input: Carrier,
    pub outputs: Vec<Output>,
    pub max_input: Series,
    /// The input that each unit of a planned size allows.
    pub input_per_size: Series,
}

#[derive(Clone, Debug)]
pub struct Output {
    pub carrier: Carrier,
    pub efficiency: Series,
    pub cost_weight: f64,
}

#[derive(Clone, Debug)]
pub struct Storage {
    pub name: String,
    pub carrier: Carrier,
    pub charge_from: Carrier,
    pub capacity: f64,
    pub min_level: f64,
    pub max_level: f64,
    /// `None` is cyclic.
    pub initial_level: Option<f64>,
    /// `None` is free, unless the store is cyclic.
    pub final_level: Option<f64>,
    pub charge: Rate,
    pub discharge: Rate,
    pub standing_loss: f64,
    /// The share of the level that is left after a step.
    pub retention: f64,
    pub cost: f64,
    pub exclusive: bool,
    pub size: Option<usize>,
}

/// One direction of a storage.
#[derive(Clone, Debug)]
pub struct Rate {
    pub min: f64,
    pub max: f64,
    pub efficiency: Series,
}

#[derive(Clone, Debug)]
pub struct Dump {
    pub name: String,
    pub carrier: Carrier,
    pub max: Series,
    pub cost: Series,
}

#[derive(Clone, Debug)]
pub struct Load {
    pub name: String,
    pub carrier: Carrier,
    pub baseline: Series,
    pub lost_load_price: Option<Series>,
    pub programmes: Vec<Programme>,
}

/// A way in which the hub may move a load, by at most the shares `up` and `down` of its demand.
#[derive(Clone, Debug)]
pub struct Programme {
    pub kind: ProgrammeKind,
    pub up: f64,
    pub down: f64,
    pub reward: f64,
}

/// Delays are in steps.
#[derive(Clone, Debug)]
pub enum ProgrammeKind {
    Shift {
        max_delay: Option<usize>,
    },
    Transfer {
        delay: usize,
    },
    Curtail {
        rebound: Vec<(usize, f64)>,
    },
    /// The share of demand that the price makes customers add in each step, or drop if negative.
    PriceBased {
        forced: Series,
    },
}

impl ProgrammeKind {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Shift { .. } => "shift",
            Self::Transfer { .. } => "transfer",
            Self::Curtail { .. } => "curtail",
            Self::PriceBased { .. } => "price_based",
        }
    }
}

/// Room to move a carrier's supply either way, against errors in the forecast.
#[derive(Clone, Debug)]
pub struct Reserve {
    pub carrier: Carrier,
    /// How far renewable output may be off, as a share of it.
    pub envelope: f64,
    /// How far demand is off with the stated confidence, as a share of it.
    pub load_margin: f64,
    /// The hours for which a store must be able to keep up what it offers.
    pub duration: f64,
    pub converters: Vec<usize>,
    pub storages: Vec<usize>,
    pub sources: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Size {
    pub kind: &'static str,
    pub name: String,
    pub cost: f64,
    pub min: f64,
    pub max: f64,
    pub step: Option<f64>,
    /// Whether zero is allowed below `min`.
    pub optional: bool,
    /// Whether the case also states a capacity, for commands that do not plan.
    pub stated: bool,
    /// The case keys, as paths within the component, that are proportional to the size, and their factors.
    pub settings: Vec<(Vec<String>, f64)>,
}

impl Hub {
    pub fn steps(&self) -> usize {
        self.axis.steps()
    }

    pub fn baselines(&self) -> Vec<Series> {
        self.loads.iter().map(|load| load.baseline.clone()).collect()
    }

    pub fn energy(&self, power: &[f64]) -> f64 {
        self.axis.hours() * power.iter().sum::<f64>()
    }

    /// What `power` comes to at `price`. Steps with no power need no price.
    pub fn value(&self, power: &[f64], price: &[f64]) -> f64 {
        self.axis.hours()
            * power
                .iter()
                .zip(price)
                .filter(|(power, price)| **power != 0.0 && !price.is_nan())
                .map(|(power, price)| power * price)
                .sum::<f64>()
    }

    /// Every series that a scenario might change, in a fixed order.
    pub fn series_mut(&mut self) -> Vec<&mut Series> {
        let mut all = Vec::new();
        for supply in &mut self.supplies {
            all.extend([&mut supply.price, &mut supply.min, &mut supply.max, &mut supply.emissions.cost]);
            all.extend(
                supply
                    .export
                    .iter_mut()
                    .flat_map(|export| [&mut export.price, &mut export.max, &mut export.credit.cost]),
            );
        }
        all.extend(
            self.sources
                .iter_mut()
                .flat_map(|source| [&mut source.profile, &mut source.cost, &mut source.emissions.cost]),
        );
        for converter in &mut self.converters {
            all.extend([&mut converter.cost, &mut converter.emissions.cost]);
            for mode in &mut converter.modes {
                all.extend(
                    mode.outputs
                        .iter_mut()
                        .map(|output| &mut output.efficiency)
                        .chain([&mut mode.max_input, &mut mode.input_per_size]),
                );
            }
        }
        all.extend(
            self.storages
                .iter_mut()
                .flat_map(|storage| [&mut storage.charge.efficiency, &mut storage.discharge.efficiency]),
        );
        all.extend(self.dumps.iter_mut().flat_map(|dump| [&mut dump.max, &mut dump.cost]));
        all.extend(
            self.loads
                .iter_mut()
                .flat_map(|load| load.lost_load_price.iter_mut().chain([&mut load.baseline])),
        );
        all
    }

    /// The output that the reserve's envelope is a share of.
    pub fn renewable(&self, reserve: &Reserve, step: usize) -> f64 {
        reserve
            .sources
            .iter()
            .map(|&source| self.sources[source].rating * self.sources[source].profile[step])
            .sum()
    }
}

impl DemandCharge {
    /// What the peak of `flow` costs in one of the periods.
    pub fn bill(&self, period: &[usize], flow: &[f64]) -> f64 {
        self.price * period.iter().map(|&step| flow[step]).fold(0.0, f64::max)
    }
}

impl Supply {
    /// What a unit of `flow` costs in each step, with its emissions and with each demand charge spread evenly over
    /// the energy of its window.
    pub fn full_price(&self, hours: f64, flow: &[f64]) -> Series {
        let mut price: Series =
            self.price.iter().zip(&self.emissions.cost).map(|(price, emissions)| price + emissions).collect();
        for charge in &self.demand_charges {
            for period in &charge.periods {
                let energy = hours * period.iter().map(|&step| flow[step]).sum::<f64>();
                let extra = if energy > 0.0 { charge.bill(period, flow) / energy } else { 0.0 };
                for &step in period {
                    price[step] += extra;
                }
            }
        }
        price
    }
}

impl Mode {
    /// The output on `carrier` for each unit of input, if it makes any.
    pub fn yield_on(&self, carrier: Carrier) -> Option<&Series> {
        self.outputs.iter().find(|output| output.carrier == carrier).map(|output| &output.efficiency)
    }
}
