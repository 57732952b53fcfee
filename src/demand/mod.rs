//! Customers: their elasticities, how they respond to a price, and how well off that leaves them.

mod elasticity;
pub mod fit;
mod response;
pub mod welfare;

pub use elasticity::{Elasticity, Form};
pub use response::{Response, respond};

use crate::hub::Series;
use crate::tariff::Tariff;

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
