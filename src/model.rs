//! The checked model that the engine solves: a hub, its customers and the settings of the loop.
//!
//! Nothing here depends on the case format. The few types that a case or a result names directly derive serde's traits.

use crate::demand::{Customer, linked_loads};
use crate::hub::Hub;
use crate::solver::Limits;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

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

/// The units of the case's numbers. Only a file's column that states another unit is converted.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Units {
    pub power: String,
    pub currency: String,
}

impl Default for Units {
    fn default() -> Self {
        Self { power: "p.u.".into(), currency: "c.u.".into() }
    }
}

/// How the hub's dispatch becomes its price.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum PriceRule {
    #[default]
    Traced,
    InputPrice,
    Marginal,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    #[default]
    Anderson,
    Plain,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum PlanMethod {
    #[default]
    Exact,
    RealCoded,
    BinaryCoded,
}

/// A kind of limit on a designed tariff.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Limit {
    Margin,
    MinCsi,
    MaxPeak,
    Floor,
    Cap,
    MaxRatio,
    MaxBillRise,
    /// The loads' own `limits`. Its value is the share of the baseline by which they are widened, which is none.
    DemandLimits,
}

impl Limit {
    pub const ALL: [Self; 8] = [
        Self::Margin,
        Self::MinCsi,
        Self::MaxPeak,
        Self::Floor,
        Self::Cap,
        Self::MaxRatio,
        Self::MaxBillRise,
        Self::DemandLimits,
    ];

    pub fn name(self) -> &'static str {
        ["margin", "min_csi", "max_peak", "floor", "cap", "max_ratio", "max_bill_rise", "demand_limits"]
            [self as usize]
    }

    pub fn key(self) -> String {
        format!("design.{}", self.name())
    }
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
