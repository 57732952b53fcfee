//! Customers: their elasticities and tariffs, how they respond to a price, and how well off that leaves them.

mod elasticity;
pub mod fit;
mod response;
pub mod welfare;

pub use elasticity::{Elasticity, Form};
pub use response::{Response, respond};

use crate::hub::Series;

/// The people behind one of a hub's loads.
#[derive(Clone, Debug)]
pub struct Customer {
    pub reference_price: Option<Series>,
    pub elasticity: Option<Elasticity>,
    /// The least and most demand, as shares of the baseline.
    pub limits: [f64; 2],
    /// The supply whose price they would pay with no hub.
    pub without_hub: Option<usize>,
    pub tariff: Tariff,
}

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
    pub incentive: Option<Series>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    Dynamic,
    /// One level for the steps of each period, times `ratio` in each step.
    Levels {
        periods: Vec<Vec<usize>>,
        ratio: Series,
    },
    /// One level, times `ratio` in the `count` steps that cost the hub most at the baseline.
    Dearest {
        count: usize,
        ratio: f64,
    },
    Given(Series),
}
