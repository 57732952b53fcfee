//! What a tariff is.

#[derive(Clone, Debug)]
pub struct Tariff {
    pub shape: Shape,
    /// Loads of one pool have their levels set from their joint consumption.
    pub pool: Option<String>,
    pub markup: f64,
    pub adder: f64,
    pub floor: f64,
    pub cap: f64,
    pub recover_cost: bool,
    /// What each unit below the baseline earns in each step.
    pub incentive: Option<Vec<f64>>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    Dynamic,
    /// One level for the steps of each period, times `ratio` in each step.
    Levels {
        periods: Vec<Vec<usize>>,
        ratio: Vec<f64>,
    },
    /// One level, times `ratio` in the `count` steps that cost the hub most at the baseline.
    Dearest {
        count: usize,
        ratio: f64,
    },
    Given(Vec<f64>),
}
