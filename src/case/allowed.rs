//! The ranges that a case's numbers must lie in.

use crate::error::{Error, Result};

/// Beyond this, sums of a case's numbers lose the digits that a solver needs.
const LARGEST: f64 = 1e15;
/// Above any heat pump's coefficient of performance, and below an efficiency typed as a percentage.
const LARGEST_EFFICIENCY: f64 = 15.0;

#[derive(Clone, Copy, Debug)]
pub enum Allowed {
    Any,
    NonNegative,
    /// Not negative, and `inf` for none.
    Limit,
    Positive,
    Share,
    PositiveShare,
    Efficiency,
    Between(f64, f64),
}

impl Allowed {
    /// The cause and the mend, if `value` is outside the range.
    pub fn refuse(self, value: f64) -> Option<(String, String)> {
        let as_ratio = || format!("write a ratio, not a percentage: {} for {value} %", value / 100.0);
        let (cause, mend) = match self {
            Self::Limit if value >= 0.0 => return None,
            _ if !value.is_finite() => ("is not a finite number", "write a finite number".into()),
            _ if value.abs() > LARGEST => {
                let mend = "write at most 1e15; for no limit, or a price that is never to be paid, leave the key out";
                return Some((format!("{value:e} is too large"), mend.into()));
            }
            Self::NonNegative | Self::Limit | Self::Share | Self::Efficiency if value < 0.0 => {
                ("is negative", "write zero or more".into())
            }
            Self::Positive | Self::PositiveShare if value <= 0.0 => {
                ("is not positive", "write a number above zero".into())
            }
            Self::Share | Self::PositiveShare if value > 1.0 => {
                ("is above 1", if value <= 100.0 { as_ratio() } else { "write at most 1".into() })
            }
            Self::Efficiency if value > LARGEST_EFFICIENCY => ("is too high for an efficiency", as_ratio()),
            Self::Between(least, most) if !(least..=most).contains(&value) => {
                ("is out of range", format!("write a number from {least} to {most}"))
            }
            _ => return None,
        };
        Some((format!("{value} {cause}"), mend))
    }
}

/// `value`, if it is allowed.
pub fn number(key: &str, value: f64, allowed: Allowed) -> Result<f64> {
    allowed.refuse(value).map_or(Ok(value), |(cause, mend)| Err(Error::input(cause).at_key(key).mend(mend)))
}
