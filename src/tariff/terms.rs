//! The terms of a tariff: how its prices follow from the hub's, what else it charges, and what it must
//! collect.

use super::charges::Charges;
use super::exports::ExportCredit;
use serde::Deserialize;
use std::sync::Arc;

/// A price ratio this close to 1 differs from it only by rounding, and marks an ordinary step.
const ORDINARY_RATIO_TOLERANCE: f64 = 1e-12;

/// The tariff of one load. `quote.rs` has the equation that turns its fields into prices.
#[derive(Clone, Debug)]
pub struct Tariff {
    /// The tariff's name, or the load's name if the load defines the tariff itself.
    pub name: String,
    pub shape: Shape,
    /// The price levels that the results report.
    pub levels: Vec<Level>,
    /// Loads that name the same pool have their levels set from their joint consumption.
    pub pool: Option<String>,
    /// The share by which every price is raised, before the `adder` is added.
    pub markup: f64,
    pub adder: f64,
    /// What is added in each step, as the `adder` is. It is empty if the tariff has no network charge. The prices of
    /// blocks have it in them already.
    pub network_charge: Vec<f64>,
    /// The lowest and the highest price that may be billed.
    pub floor: f64,
    pub cap: f64,
    /// Whether all prices are shifted to make up the revenue that the floor and the cap would change.
    pub recover_cost: bool,
    /// The rebate in each step for each unit of energy by which demand is below the baseline.
    pub incentive: Option<Vec<f64>>,
    /// The parts of the bill other than a price for each step.
    pub charges: Option<Arc<Charges>>,
    pub revenue: Option<Revenue>,
    /// If its prices follow the hub's and some vehicle has a timer: its prices in the dispatch of the baselines
    /// without devices. Timers are set by them, as they could not follow the loop's prices without jumping.
    pub timer_price: Option<Arc<Vec<f64>>>,
}

/// How the price varies from step to step.
#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    /// Each step has the hub's price.
    Dynamic,
    /// Flat, time-of-use and critical-peak tariffs whose levels follow the hub's price.
    Levels {
        /// The steps of each period. A period has one price level.
        periods: Vec<Vec<usize>>,
        /// The factor on the level in each step.
        ratio: Vec<f64>,
        /// The prices of the steps that are in no period, indexed by step. Empty if no price is stated.
        stated: Vec<f64>,
    },
    /// A critical-peak tariff with one level, times `ratio` in the `count` steps that cost the hub most at
    /// the baseline. [`Tariff::announce`] turns it into [`Shape::Levels`].
    CostliestSteps { count: usize, ratio: f64 },
    /// The case states the price of each step.
    Given(Vec<f64>),
}

/// A named price level, such as "peak", for the results.
#[derive(Clone, Debug)]
pub struct Level {
    pub name: String,
    /// Any step that is billed at this level.
    pub step: usize,
    /// The multiple of the tariff's base level that the case states for it.
    pub ratio: Option<f64>,
}

impl Level {
    /// The two levels of a critical-peak tariff with this `ratio` in each step. A step that lies only partly
    /// in the critical hours has a ratio between the two, so the critical level is that of the ratio furthest
    /// from 1.
    pub fn of_critical_peak(ratio: &[f64]) -> Vec<Self> {
        let distance = |step: &usize| (ratio[*step] - 1.0).abs();
        let ordinary = (0..ratio.len()).find(|step| distance(step) < ORDINARY_RATIO_TOLERANCE);
        let critical = (0..ratio.len())
            .filter(|step| distance(step) >= ORDINARY_RATIO_TOLERANCE)
            .max_by(|first, second| distance(first).total_cmp(&distance(second)));
        let named = [("ordinary", ordinary), ("critical", critical)];
        let level = |name: &str, step: usize| Self { name: name.into(), step, ratio: Some(ratio[step]) };
        named.into_iter().filter_map(|(name, step)| Some(level(name, step?))).collect()
    }
}

/// A revenue requirement: what a tariff must collect, without tax, after its customers have responded.
#[derive(Clone, Debug)]
pub struct Revenue {
    pub target: Target,
    /// Whether the requirement is met by a factor on all prices of energy, an amount added to them, or a
    /// fixed charge.
    pub adjust: Adjust,
    /// The key that states it in the case, for error messages.
    pub key: String,
}

/// The amount that a revenue requirement asks for.
#[derive(Clone, Debug)]
pub enum Target {
    Amount(f64),
    /// The hub's cost of serving the tariff's loads.
    Cost,
    /// What another tariff would collect from the loads' baselines. It becomes an `Amount` before the loop
    /// runs.
    Of(Box<Tariff>),
}

/// What moves to meet a revenue.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Adjust {
    #[default]
    Scale,
    Adder,
    Fixed,
}

impl Tariff {
    /// A tariff that bills the hub's price in each step, and nothing else.
    pub fn dynamic(name: &str) -> Self {
        Self {
            name: name.into(),
            shape: Shape::Dynamic,
            levels: Vec::new(),
            pool: None,
            markup: 0.0,
            adder: 0.0,
            network_charge: Vec::new(),
            floor: f64::NEG_INFINITY,
            cap: f64::INFINITY,
            recover_cost: false,
            incentive: None,
            charges: None,
            revenue: None,
            timer_price: None,
        }
    }

    /// Whether all of its prices are known without dispatching the hub.
    pub fn is_stated(&self) -> bool {
        matches!(self.shape, Shape::Given(_)) && self.revenue.is_none() && !self.recover_cost
    }

    /// Whether the cost of one more unit depends on how much the customer uses, as with blocks, demand
    /// charges or net metering.
    pub fn depends_on_use(&self) -> bool {
        self.charges.as_ref().is_some_and(|charges| charges.depend_on_use())
    }

    /// Whether a customer would do the same under both tariffs, if they were quoted at the same prices. The charges
    /// count as the same only if they are shared.
    pub fn bills_like(&self, other: &Self) -> bool {
        self.charges.as_ref().map(Arc::as_ptr) == other.charges.as_ref().map(Arc::as_ptr)
            && self.timer_price.as_ref().map(Arc::as_ptr) == other.timer_price.as_ref().map(Arc::as_ptr)
            && self.incentive == other.incentive
            && [self.markup, self.adder, self.floor, self.cap]
                == [other.markup, other.adder, other.floor, other.cap]
    }

    pub fn tax(&self) -> f64 {
        self.charges.as_ref().map_or(0.0, |charges| charges.tax)
    }

    pub fn non_bypassable(&self) -> f64 {
        self.charges.as_ref().map_or(0.0, |charges| charges.non_bypassable)
    }

    pub fn has_net_metering(&self) -> bool {
        self.charges.as_ref().is_some_and(|charges| charges.net_metering().is_some())
    }

    /// Takes net metering out of a tariff whose customers cannot export. That changes none of their bills, and their
    /// prices then do not count as depending on their use.
    pub fn drop_net_metering(&mut self) {
        if let Some(charges) = self.charges.as_mut().filter(|charges| charges.net_metering().is_some()) {
            Arc::make_mut(charges).exports = ExportCredit::None;
            self.charges.take_if(|charges| charges.are_none());
        }
    }

    /// Whether a step is billed at block rates, and so has no price of its own.
    pub fn is_in_blocks(&self, step: usize) -> bool {
        self.charges.as_ref().is_some_and(|charges| charges.class[step] > 0)
    }
}
