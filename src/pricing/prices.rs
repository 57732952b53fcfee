//! What any price rule gives.

use crate::hub::Series;

#[derive(Clone, Debug)]
pub struct HubPrices {
    /// By carrier; NaN where it moves nothing.
    pub carriers: Vec<Series>,
    /// The cost that stores hold at the end beyond what they held at the start.
    pub stored_value: f64,
}
