//! The checked model of a hub: carriers, and the components and loads attached to them.
//!
//! Every list is in name order, so that the order of a case file cannot change an answer.

mod converter;
mod dump;
mod load;
mod parts;
mod source;
mod storage;
mod supply;
pub mod weather;

pub use converter::{Converter, Mode, Output};
pub use dump::Dump;
pub use load::{Load, Programme, ProgrammeKind};
pub use parts::{Carrier, Described, Emissions, Series, span};
pub use source::Source;
pub use storage::{Rate, Storage};
pub use supply::{DemandCharge, Export, Supply};

use crate::time::Axis;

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

/// Runs `$body` on the hub's list of each kind of component, perhaps beside the same field of `$other`. This is the one
/// list of the kinds. The pattern names every field, so that a kind which is missing here, or from a layer, does not compile.
macro_rules! each_kind {
    (@ $($form:tt)*) => { $crate::hub::each_kind!([supplies sources converters storages dumps] $($form)*) };
    ([$($kind:ident)*] read $hub:expr, $list:ident, $body:expr) => {{
        let $crate::hub::Hub { $($kind,)* axis: _, carriers: _, loads: _, reserve: _, sizes: _ } = $hub;
        $({ let $list = $kind; $body; })*
    }};
    ([$($kind:ident)*] change $hub:expr, $list:ident, $body:expr) => {{
        $({ let $list = &mut $hub.$kind; $body; })*
    }};
    ([$($kind:ident)*] pair $hub:expr, $other:expr, $list:ident, $beside:ident, $body:expr) => {{
        $({ let ($list, $beside) = (&$hub.$kind, &$other.$kind); $body; })*
    }};
    (mut $hub:expr, |$list:ident| $body:expr) => { $crate::hub::each_kind!(@ change $hub, $list, $body) };
    ($hub:expr, |$list:ident| $body:expr) => { $crate::hub::each_kind!(@ read $hub, $list, $body) };
    ($hub:expr, $other:expr, |$list:ident, $beside:ident| $body:expr) => {
        $crate::hub::each_kind!(@ pair $hub, $other, $list, $beside, $body)
    };
}
pub(crate) use each_kind;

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
    /// Loads and nothing else, for working out a response.
    pub fn of_baselines(axis: Axis, baselines: Vec<Series>) -> Self {
        let load = |baseline| Load {
            name: String::new(),
            carrier: Carrier(0),
            baseline,
            lost_load_price: None,
            programmes: Vec::new(),
        };
        Self {
            loads: baselines.into_iter().map(load).collect(),
            axis,
            carriers: Vec::new(),
            supplies: Vec::new(),
            sources: Vec::new(),
            converters: Vec::new(),
            storages: Vec::new(),
            dumps: Vec::new(),
            reserve: None,
            sizes: Vec::new(),
        }
    }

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
        each_kind!(mut self, |list| all.extend(list.iter_mut().flat_map(Described::series_mut)));
        for load in &mut self.loads {
            all.extend(load.lost_load_price.iter_mut().chain([&mut load.baseline]));
        }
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
