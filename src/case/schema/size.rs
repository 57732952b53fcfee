//! The table `size` within a component, which lets `plan` choose the component's capacity.

#[cfg(test)]
use super::annotation::*;
use serde::Deserialize;

/// What `plan` may build.
#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Size {
    /// The investment in each unit of size.
    #[cfg_attr(test, schemars(transform = inherited()))]
    pub cost: f64,
    /// The smallest size.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(PricedAmount, NonNegative)))]
    pub min: f64,
    /// The largest size; by default there is no limit.
    #[cfg_attr(test, schemars(transform = number(PricedAmount, Limit)))]
    pub max: Option<f64>,
    /// The size must be `min` plus a whole multiple of this.
    #[cfg_attr(test, schemars(transform = number(PricedAmount, Positive)))]
    pub step: Option<f64>,
    /// Not building it is allowed, even though `min` is above zero.
    #[serde(default)]
    pub optional: bool,
    /// The output of a converter that is sized, in place of its input.
    pub output: Option<String>,
}
