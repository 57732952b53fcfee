//! The checked model that the engine solves: a hub, its customers and the settings of the loop.
//!
//! Nothing here depends on the case format. The few types that a case or a result names directly derive serde's traits.

mod limit;

pub use limit::{Goal, Limit};

use crate::demand::{Customer, linked_loads};
use crate::hub::Hub;
use crate::solver::Limits;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// A sum of elasticities below this is a rounded zero.
const LEAST_RISE: f64 = 1e-9;

/// A case after it has been read and checked, with every name resolved and every series on one time axis.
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
    /// The number of missing values in the case's series that were filled in.
    pub filled_gaps: usize,
}

impl Model {
    /// Whether some demand answers the hub's prices only after the dispatch, which therefore cannot ration it.
    pub fn demand_lags_prices(&self) -> bool {
        let follows_hub = |customer: &Customer| customer.responds() && !customer.has_stated_prices();
        self.settings.rule != PriceRule::Marginal
            && !self.settings.inelastic
            && self.customers.iter().any(follows_hub)
    }

    /// This model with another cap in the terms with the index `trading`.
    pub fn with_cap(&self, trading: usize, cap: f64) -> Self {
        let mut model = self.clone();
        Arc::make_mut(&mut model.hub).trading[trading].cap = cap;
        model
    }
}

/// How a model is solved.
#[derive(Clone, Debug)]
pub struct Settings {
    pub rule: PriceRule,
    pub method: Method,
    /// The loop has converged when its residual is below this.
    pub tolerance: f64,
    pub max_iterations: usize,
    /// The share of the way to the customers' response that each iteration goes.
    pub damping: f64,
    /// Whether every load is held at its baseline, whatever its elasticities.
    pub inelastic: bool,
    /// Whether a run also follows the plain loop, to show it beside its own.
    pub compare_plain: bool,
    /// The time and the gap that a search over binary variables is allowed.
    pub limits: Limits,
    /// Whether a dispatch may use the fast solvers. Without them each one is solved from scratch by Clarabel.
    pub shortcuts: bool,
    /// `None` if the hub is dispatched over the whole horizon at once, with perfect foresight.
    pub rolling: Option<Rolling>,
}

/// A rolling horizon, in which the hub is dispatched one window at a time.
#[derive(Clone, Copy, Debug)]
pub struct Rolling {
    /// The number of steps whose dispatch each window fixes.
    pub commit: usize,
    /// The number of further steps that each window sees.
    pub look_ahead: usize,
}

/// The units of the case's numbers. Only a file's column that states another unit is converted.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields, default)]
pub struct Units {
    pub power: String,
    pub currency: String,
    /// The unit in which pollutants are counted, such as "t". It is only a label.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mass: Option<String>,
}

impl Units {
    pub fn energy(&self) -> String {
        energy_unit(&self.power)
    }
}

/// The unit of `power` for one hour.
pub fn energy_unit(power: &str) -> String {
    if power.ends_with('W') { format!("{power}h") } else { format!("{power}·h") }
}

impl Default for Units {
    fn default() -> Self {
        Self { power: "p.u.".into(), currency: "c.u.".into(), mass: None }
    }
}

/// How the hub's dispatch becomes its price.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum PriceRule {
    #[default]
    Traced,
    InputPrice,
    Marginal,
}

/// How the loop chooses the demand of its next iteration.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    #[default]
    Anderson,
    Plain,
}

/// How `plan` searches for sizes: exactly, or by a genetic algorithm with real or with binary genes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum PlanMethod {
    #[default]
    Exact,
    RealCoded,
    BinaryCoded,
}

impl Model {
    /// The case's warnings, with those about its elasticities.
    pub fn all_warnings(&self) -> Vec<String> {
        let mut warnings = self.warnings.clone();
        let mut rising = Vec::new();
        for (index, (load, customer)) in self.hub.loads.iter().zip(&self.customers).enumerate() {
            let Some(elasticity) = &customer.elasticity else { continue };
            warnings.extend(elasticity.warnings.iter().cloned());
            // The reader has already warned of a wrong sign in the substitution form.
            if elasticity.substitution.is_some_and(|numbers| numbers.has_wrong_sign()) {
                rising.push(index);
                continue;
            }
            let name = &load.name;
            let [_, own_rise] = elasticity.uniform_rise(&self.hub.axis);
            let rises = |change: f64| change > LEAST_RISE && !elasticity.conserve_energy;
            warnings.push(if elasticity.positive_self() > 0 {
                format!("load `{name}` has a positive self-elasticity, so its demand rises with its price; check the sign")
            } else if rises(own_rise) {
                format!("load `{name}`: a uniform price rise raises demand in some hours, as cross-elasticities outweigh the self-elasticity")
            } else if rises(own_rise + elasticity.to_other_loads()) {
                format!("load `{name}`: a uniform rise in the prices of all loads raises demand in some hours, as `between` outweighs its response to its own price")
            } else {
                continue;
            });
            rising.push(index);
        }
        for linked in linked_loads(&self.hub, &self.customers) {
            if !linked.integrability.concave && !linked.loads.iter().any(|load| rising.contains(load)) {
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
