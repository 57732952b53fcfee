//! The flows of energy that a summary lists, from which its diagrams are drawn.

use crate::sheet::Sheet;
use serde::{Deserialize, Serialize};

/// A flow between a component and a carrier, and the column of the time series that holds it.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Flow {
    /// The component's kind and name, such as `converter.chp`.
    pub component: String,
    pub carrier: String,
    pub into_carrier: bool,
    pub column: String,
    pub energy: f64,
    /// Whether this is the direction that a one-way store can never take.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub barred: bool,
    /// On a store's charge, the energy of the store's drain. That reaches no carrier, and so is no flow of its own.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub drained: f64,
}

fn is_zero(value: &f64) -> bool {
    *value == 0.0
}

impl Flow {
    /// Returns the component's kind, such as `converter`.
    pub fn kind(&self) -> &str {
        self.component.split('.').next().unwrap_or_default()
    }

    /// Whether it is one of a converter's `other_inputs`.
    pub fn is_further_input(&self) -> bool {
        self.column.strip_prefix(&self.component).is_some_and(|field| field.starts_with(".other_input."))
    }

    /// Sets `drained` from the time series, if this is the charge of a store that has a drain.
    pub fn take_drain(&mut self, timeseries: &Sheet, step_hours: f64) {
        if self.kind() == "storage"
            && !self.into_carrier
            && let Some(drain) = timeseries.numbers(&format!("{}.drain", self.component))
        {
            self.drained = step_hours * drain.iter().sum::<f64>();
        }
    }

    /// Returns this flow without its energy, as the start of a sum of flows.
    pub fn emptied(&self) -> Self {
        Self { energy: 0.0, drained: 0.0, ..self.clone() }
    }

    /// Adds another flow to this sum of flows, with a weight on its energy.
    pub fn include(&mut self, other: &Self, weight: f64) {
        self.energy += weight * other.energy;
        self.drained += weight * other.drained;
        self.barred &= other.barred;
    }
}
