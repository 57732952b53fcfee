//! What a tariff is.

use super::charges::Charges;
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Tariff {
    /// Its own, or that of its load.
    pub name: String,
    pub shape: Shape,
    pub levels: Vec<Level>,
    /// Loads of one pool have their levels set from their joint consumption.
    pub pool: Option<String>,
    pub markup: f64,
    pub adder: f64,
    pub floor: f64,
    pub cap: f64,
    pub recover_cost: bool,
    /// What each unit below the baseline earns in each step.
    pub incentive: Option<Vec<f64>>,
    /// All of the bill that is not a price for each step.
    pub charges: Option<Arc<Charges>>,
    pub revenue: Option<Revenue>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    Dynamic,
    /// One level for the steps of each period, times `ratio` in each step. Steps of no period have their `stated` price.
    Levels {
        periods: Vec<Vec<usize>>,
        ratio: Vec<f64>,
        stated: Vec<f64>,
    },
    /// One level, times `ratio` in the `count` steps that cost the hub most at the baseline.
    Dearest {
        count: usize,
        ratio: f64,
    },
    Given(Vec<f64>),
}

/// A period whose price is reported, by one of its steps.
#[derive(Clone, Debug)]
pub struct Level {
    pub name: String,
    pub step: usize,
}

impl Level {
    /// Steps that lie partly in the critical hours have a level between the two.
    pub fn of_critical_peak(ratio: &[f64]) -> Vec<Self> {
        let apart = |step: &usize| (ratio[*step] - 1.0).abs();
        let ordinary = (0..ratio.len()).find(|step| apart(step) < 1e-12);
        let critical = (0..ratio.len())
            .filter(|step| apart(step) >= 1e-12)
            .max_by(|one, other| apart(one).total_cmp(&apart(other)));
        let named = [("ordinary", ordinary), ("critical", critical)];
        named.into_iter().filter_map(|(name, step)| Some(Self { name: name.into(), step: step? })).collect()
    }
}

/// What a tariff must collect after its customers have responded.
#[derive(Clone, Debug)]
pub struct Revenue {
    pub target: Target,
    pub adjust: Adjust,
    /// Where the case states it.
    pub key: String,
}

#[derive(Clone, Debug)]
pub enum Target {
    Amount(f64),
    /// Their cost to serve.
    Cost,
    /// What this one collects from their baseline. It becomes an amount before the loop runs.
    Of(Box<Tariff>),
}

/// What moves to meet a revenue.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Adjust {
    #[default]
    Scale,
    Adder,
    Fixed,
}

impl Tariff {
    /// The hub's price in each step, and nothing else.
    pub fn dynamic(name: &str) -> Self {
        Self {
            name: name.into(),
            shape: Shape::Dynamic,
            levels: Vec::new(),
            pool: None,
            markup: 0.0,
            adder: 0.0,
            floor: f64::NEG_INFINITY,
            cap: f64::INFINITY,
            recover_cost: false,
            incentive: None,
            charges: None,
            revenue: None,
        }
    }

    /// Whether it can be quoted with no hub.
    pub fn is_stated(&self) -> bool {
        matches!(self.shape, Shape::Given(_)) && self.revenue.is_none() && !self.recover_cost
    }

    /// Whether what a further unit costs depends on how much the customer uses.
    pub fn depends_on_use(&self) -> bool {
        self.charges.as_ref().is_some_and(|charges| charges.depend_on_use())
    }

    pub fn tax(&self) -> f64 {
        self.charges.as_ref().map_or(0.0, |charges| charges.tax)
    }

    pub fn is_in_blocks(&self, step: usize) -> bool {
        self.charges.as_ref().is_some_and(|charges| charges.class[step] > 0)
    }
}
