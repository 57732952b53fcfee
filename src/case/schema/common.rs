//! Small types and defaults that many tables share.

use serde::Deserialize;

/// A length of time: a number of hours, or text such as "90min".
#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(untagged, expecting = "this is no length of time, expected a number or text such as \"2h\"")]
pub enum Length {
    Number(f64),
    Text(String),
}

/// A default for serde, which takes defaults only from functions.
pub(super) fn yes() -> bool {
    true
}

pub(super) fn one() -> f64 {
    1.0
}
