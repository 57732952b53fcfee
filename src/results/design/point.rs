//! The results of a design that a row of a sweep has.

use crate::results::json::visit_numbers;
use indexmap::IndexMap;
use serde::Serialize;

/// Each number has the name that it has under `design` in the summary of a design.
#[derive(Clone, Debug, Default, Serialize)]
pub struct DesignPoint {
    pub surplus_change: f64,
    pub hub_margin: f64,
    pub welfare: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mean_price: Option<f64>,
    pub offers: IndexMap<String, MeanPrice>,
    pub levels: IndexMap<String, f64>,
    pub fixed: IndexMap<String, f64>,
    pub proven: bool,
    pub gap: Option<f64>,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct MeanPrice {
    pub mean_price: f64,
}

impl DesignPoint {
    /// Calls `visit` with the name of each column of `runs.csv`, and its value.
    pub fn visit_columns(&self, visit: impl FnMut(&str, f64)) {
        visit_numbers(&IndexMap::from([("design", self)]), visit);
    }
}
