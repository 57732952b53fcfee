//! The ranges that a case's numbers must lie in, and the messages for a number outside its range.

use crate::error::{Error, Result};
use crate::words::tidy;
use std::ops::RangeInclusive;

/// No number may be larger than this, because sums with it would lose the digits that a solver needs.
pub(super) const LARGEST: f64 = 1e15;
/// This is above any heat pump's coefficient of performance, and below an efficiency typed as a percentage.
const LARGEST_EFFICIENCY: f64 = 15.0;

/// A range of numbers. Only `Limit` allows an infinite one.
#[derive(Clone, Copy, Debug)]
pub enum Allowed {
    Any,
    NonNegative,
    /// An upper limit: zero or more, or `inf` for no limit.
    Limit,
    Positive,
    /// From 0 to 1.
    Share,
    /// Above 0, and at most 1.
    PositiveShare,
    /// From 0 to [`LARGEST_EFFICIENCY`].
    Efficiency,
    /// The same without 0.
    PositiveEfficiency,
    /// Both ends are included.
    Between(f64, f64),
}

/// Why a number is outside its range, and how to mend it. The caller adds where the number came from.
pub struct Refusal {
    pub cause: String,
    pub mend: String,
}

impl Allowed {
    /// The finite numbers that are allowed.
    pub fn range(self) -> RangeInclusive<f64> {
        match self {
            Self::Any => -LARGEST..=LARGEST,
            Self::NonNegative | Self::Limit => 0.0..=LARGEST,
            Self::Positive => f64::MIN_POSITIVE..=LARGEST,
            Self::Share => 0.0..=1.0,
            Self::PositiveShare => f64::MIN_POSITIVE..=1.0,
            Self::Efficiency => 0.0..=LARGEST_EFFICIENCY,
            Self::PositiveEfficiency => f64::MIN_POSITIVE..=LARGEST_EFFICIENCY,
            Self::Between(least, most) => least..=most,
        }
    }

    /// Gives `None` if `value` is within the range.
    pub fn refuse(self, value: f64) -> Option<Refusal> {
        // A value that is outside the range only by its last digits must show them.
        let shown = || Some(tidy(value)).filter(|tidy| !self.range().contains(tidy)).unwrap_or(value);
        let as_ratio =
            || format!("write a ratio, not a percentage: {} for {} %", tidy(value / 100.0), shown());
        let (cause, mend) = match self {
            Self::Limit if value >= 0.0 => return None,
            _ if !value.is_finite() => ("is not a finite number", "write a finite number".into()),
            _ if value.abs() > LARGEST => {
                let mend = "write at most 1e15; for no limit, or a price that is never to be paid, leave the key out";
                return Some(Refusal { cause: format!("{value:e} is too large"), mend: mend.into() });
            }
            Self::NonNegative | Self::Limit | Self::Share | Self::Efficiency if value < 0.0 => {
                ("is negative", "write zero or more".into())
            }
            Self::Positive | Self::PositiveShare | Self::PositiveEfficiency if value <= 0.0 => {
                ("is not positive", "write a number above zero".into())
            }
            Self::Share | Self::PositiveShare if value > 1.0 => {
                ("is above 1", if value <= 100.0 { as_ratio() } else { "write at most 1".into() })
            }
            Self::Efficiency | Self::PositiveEfficiency if value > LARGEST_EFFICIENCY => {
                ("is too high for an efficiency", as_ratio())
            }
            Self::Between(least, most) if !(least..=most).contains(&value) => {
                ("is out of range", format!("write a number from {} to {}", tidy(least), tidy(most)))
            }
            _ => return None,
        };
        Some(Refusal { cause: format!("{} {cause}", shown()), mend })
    }
}

/// Gives `value` if it is allowed, and otherwise an error at `key`.
pub fn number(key: &str, value: f64, allowed: Allowed) -> Result<f64> {
    match allowed.refuse(value) {
        None => Ok(value),
        Some(Refusal { cause, mend }) => Err(Error::input(cause).at_key(key).mend(mend)),
    }
}

/// The same as [`number`], for the key `field` of the table at `table_key`.
pub(super) fn number_in(table_key: &str, field: &str, value: f64, allowed: Allowed) -> Result<f64> {
    number(&format!("{table_key}.{field}"), value, allowed)
}
