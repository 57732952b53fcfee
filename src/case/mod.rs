//! The case format: reading a case, overriding its keys, and checking it into a [`Model`].

mod allowed;
mod billing;
mod build;
mod components;
pub mod design;
mod document;
pub mod files;
pub mod keys;
mod names;
mod portable;
pub mod schema;
mod tariff;
mod tariff_file;
pub mod typed;

pub use allowed::{Allowed, number};
pub use billing::Billing;
pub use document::Document;
pub use tariff::check_pools;

use crate::demand::{Customer, linked_loads};
use crate::hub::Hub;
use crate::solver::Limits;
use schema::{Method, PriceRule, Units};
use std::sync::Arc;

/// The version of the case format and of result folders.
pub const FORMAT: u32 = 1;

/// A sum of elasticities below this is a rounded zero.
const LEAST_RISE: f64 = 1e-9;

/// A checked case.
#[derive(Clone, Debug)]
pub struct Model {
    pub name: String,
    pub units: Units,
    pub hub: Arc<Hub>,
    /// One for each of the hub's loads.
    pub customers: Vec<Customer>,
    pub settings: Settings,
    /// What the reader assumed or found doubtful, apart from elasticities.
    pub warnings: Vec<String>,
    pub filled_gaps: usize,
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub rule: PriceRule,
    pub method: Method,
    pub tolerance: f64,
    pub max_iterations: usize,
    pub damping: f64,
    pub inelastic: bool,
    pub limits: Limits,
    pub shortcuts: bool,
    pub rolling: Option<Rolling>,
}

/// In steps.
#[derive(Clone, Copy, Debug)]
pub struct Rolling {
    pub commit: usize,
    pub look_ahead: usize,
}

impl Model {
    /// The case's warnings, with those about its elasticities.
    pub fn all_warnings(&self) -> Vec<String> {
        let mut warnings = self.warnings.clone();
        let mut rising = Vec::new();
        for (place, (load, customer)) in self.hub.loads.iter().zip(&self.customers).enumerate() {
            let Some(elasticity) = &customer.elasticity else { continue };
            warnings.extend(elasticity.warnings.iter().cloned());
            let name = &load.name;
            let own_rise = elasticity.uniform_rise(&self.hub.axis)[1];
            let rises = |change: f64| change > LEAST_RISE && !elasticity.conserve_energy;
            warnings.push(if elasticity.wrong_signs().0 > 0 {
                format!("load `{name}` has a positive self-elasticity, so its demand rises with its price; check the sign")
            } else if rises(own_rise) {
                format!("load `{name}`: a uniform price rise raises demand in some hours, as cross-elasticities outweigh the self-elasticity")
            } else if rises(own_rise + elasticity.to_other_loads()) {
                format!("load `{name}`: a uniform rise in the prices of all loads raises demand in some hours, as `between` outweighs its response to its own price")
            } else {
                continue;
            });
            rising.push(place);
        }
        for linked in linked_loads(&self.hub, &self.customers) {
            if !linked.shape.concave && !linked.loads.iter().any(|load| rising.contains(load)) {
                let names: Vec<&str> =
                    linked.loads.iter().map(|&load| self.hub.loads[load].name.as_str()).collect();
                warnings.push(format!(
                    "loads `{}` together fit no concave benefit, as `between` outweighs their self-elasticities: some price changes move demand the same way, so their surplus is doubtful",
                    names.join("`, `")
                ));
            }
        }
        warnings
    }
}
