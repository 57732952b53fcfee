//! The checked model of a hub: carriers, and the components and loads attached to them.
//!
//! It holds data only: `case` builds it, and `dispatch` turns it into equations. Flows are powers, and prices
//! and costs are for each unit of energy. Every list is in name order, so that the order of a case file
//! cannot change a result.

mod common;
mod converter;
mod costs;
mod dump;
mod load;
mod source;
mod storage;
mod supply;
mod trading;
pub mod weather;

pub use common::{Carrier, Described, Emissions, Series, range_text, value, varies};
pub use converter::{Converter, Mode, OtherInput, Output};
pub use costs::Costs;
pub use dump::Dump;
pub use load::{Load, Programme, ProgrammeKind, asked_for};
pub use source::Source;
pub use storage::{Rate, Storage};
pub use supply::{DemandCharge, Export, Supply};
pub use trading::{EmissionBlock, Trading};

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
    /// The terms of each pollutant that has a quota, blocks or a cap.
    pub trading: Vec<Trading>,
    /// The sizes that `plan` may choose. Components refer to them by index.
    pub sizes: Vec<Size>,
}

/// Runs a body once for each kind of component, with `list` bound to the hub's list of that kind:
///
/// ```text
/// each_kind!(hub, |list| ...)                  reads the lists
/// each_kind!(mut hub, |list| ...)              may change them
/// each_kind!(hub, other, |list, beside| ...)   also binds the field of `other` that has the same name
/// ```
///
/// The first rule is the only list of the kinds. The `read` rule names every field of [`Hub`], so a new kind
/// that is missing from that list does not compile.
macro_rules! each_kind {
    (@ $($form:tt)*) => { $crate::hub::each_kind!([supplies sources converters storages dumps] $($form)*) };
    ([$($kind:ident)*] read $hub:expr, $list:ident, $body:expr) => {{
        let $crate::hub::Hub { $($kind,)* axis: _, carriers: _, loads: _, reserve: _, trading: _, sizes: _ } = $hub;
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

/// An operating reserve: the hub must stay able to raise and to lower its supply of one carrier, in case
/// forecasts are wrong.
#[derive(Clone, Debug)]
pub struct Reserve {
    pub carrier: Carrier,
    /// The forecast error of renewable output that the reserve must cover, as a share of that output.
    pub envelope: f64,
    /// The forecast error of demand that it must cover, as a share of the demand.
    pub load_margin: f64,
    /// The hours for which a storage must be able to sustain its reserve, and within which a converter must ramp to it.
    pub duration: f64,
    /// The indices of the converters and storages that provide the reserve.
    pub converters: Vec<usize>,
    pub storages: Vec<usize>,
    /// The indices of the sources whose output is uncertain.
    pub sources: Vec<usize>,
}

/// The capacity of one component, as a decision for `plan`.
#[derive(Clone, Debug, PartialEq)]
pub struct Size {
    /// The kind of the component, as the case spells it.
    pub kind: &'static str,
    pub name: String,
    /// The investment for each unit of size.
    pub cost: f64,
    pub min: f64,
    pub max: f64,
    /// If present, the size is `min` plus a whole multiple of this.
    pub step: Option<f64>,
    /// Whether building nothing is allowed, although `min` is above zero.
    pub optional: bool,
    /// Whether the case also states a capacity, for commands that do not plan.
    pub stated: bool,
    /// The keys of the case that are proportional to the size. Each is a path within the component, with its
    /// factor.
    pub settings: Vec<(Vec<String>, f64)>,
    /// For a storage whose limits keep their proportion to its size, the capacity for which they are stated.
    pub stated_capacity: Option<f64>,
}

impl Hub {
    pub fn steps(&self) -> usize {
        self.axis.steps()
    }

    pub fn baselines(&self) -> Vec<Series> {
        self.loads.iter().map(|load| load.baseline.clone()).collect()
    }

    /// The sum over the loads on a carrier of a series that is given for each load's index.
    pub fn carrier_sum<'a>(&self, carrier: Carrier, series_of: impl Fn(usize) -> &'a Series) -> Series {
        let mut sums = vec![0.0; self.steps()];
        for load in (0..self.loads.len()).filter(|&load| self.loads[load].carrier == carrier) {
            sums.iter_mut().zip(series_of(load)).for_each(|(sum, value)| *sum += value);
        }
        sums
    }

    pub fn energy(&self, power: &[f64]) -> f64 {
        self.axis.hours() * power.iter().sum::<f64>()
    }

    /// The cost of `power` at `price`, as [`value`] gives it for the hub's steps.
    pub fn value(&self, power: &[f64], price: &[f64]) -> f64 {
        value(self.axis.hours(), power, price)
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

    /// The available output of the reserve's uncertain sources, of which its `envelope` is a share.
    pub fn renewable(&self, reserve: &Reserve, step: usize) -> f64 {
        let sources = reserve.sources.iter().map(|&source| &self.sources[source]);
        sources.map(|source| source.rating * source.profile[step]).sum()
    }
}
