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
pub mod typed;

pub use allowed::{Allowed, number};
pub use billing::Billing;
pub use document::Document;
pub use tariff::check_pools;

use crate::demand::Customer;
use crate::hub::Hub;
use crate::solver::Limits;
use schema::{Method, PriceRule, Units};
use std::sync::Arc;

/// The version of the case format and of result folders.
pub const FORMAT: u32 = 1;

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
        for (load, customer) in self.hub.loads.iter().zip(&self.customers) {
            let Some(elasticity) = &customer.elasticity else { continue };
            let (name, rise) = (&load.name, elasticity.uniform_rise(&self.hub.axis)[1]);
            if elasticity.wrong_signs().0 > 0 {
                warnings.push(format!("load `{name}` has a positive self-elasticity, so its demand rises with its price; check the sign"));
            } else if rise > 1e-9 && !elasticity.conserve_energy {
                warnings.push(format!("load `{name}`: a uniform price rise raises demand in some hours, as cross-elasticities outweigh the self-elasticity"));
            }
        }
        warnings
    }
}
