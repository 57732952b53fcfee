//! The values that one key takes in a sweep: a list, or a range with or without a count.

use crate::case::keys::{self, parse_value};
use crate::error::{Error, Result};
use toml::Value;

/// Below this, an f64 holds every whole number exactly.
const MAX_INTEGER: f64 = 1e15;

pub enum Values {
    /// Written `A,B,C`.
    Listed(Vec<Value>),
    /// Written `LOW:HIGH:COUNT`.
    Spaced { low: f64, high: f64, count: usize },
    /// Written `LOW:HIGH`. Such a range can only be sampled.
    Range { low: f64, high: f64 },
}

impl Values {
    pub fn parse(written: &Value) -> Result<Self> {
        let refuse = |cause: &str| {
            Err(Error::input(cause)
                .mend("write LOW:HIGH:COUNT or A,B,C for a grid, and LOW:HIGH with --samples or --sobol"))
        };
        let text = match written {
            Value::Array(values) if !values.is_empty() => return Ok(Self::Listed(values.clone())),
            Value::String(text) if !text.trim().is_empty() => text,
            _ => return refuse("the range is empty"),
        };
        if is_range_with_decimal_comma(text) {
            let cause = "a comma separates values, so it cannot be a decimal comma";
            return refuse(&format!("{cause}; for a range, write {}", text.replace(',', ".")));
        }
        let numbers: Option<Vec<f64>> = text
            .split(':')
            .map(|part| part.trim().parse().ok().filter(|number: &f64| number.is_finite()))
            .collect();
        match numbers.as_deref() {
            Some(&[low, high]) | Some(&[low, high, _]) if low == high && !text.ends_with(":1") => {
                refuse("the range is empty, as its ends are equal")
            }
            Some(&[low, high]) => Ok(Self::Range { low, high }),
            Some(&[low, high, count]) if count >= 1.0 && count.fract() == 0.0 => {
                Ok(Self::Spaced { low, high, count: count as usize })
            }
            Some(&[_, _, _]) => refuse("the range is empty: its count must be a whole number from 1"),
            _ => match parse_value(&format!("[{text}]")) {
                Value::Array(values) if !values.is_empty() => Ok(Self::Listed(values)),
                _ if text.split(',').any(|part| part.trim().is_empty())
                    || text.matches(':').count() > text.matches(',').count() + 1 =>
                {
                    refuse("this is no range and no list")
                }
                _ => Ok(Self::Listed(keys::parse_list(text))),
            },
        }
    }

    pub fn count(&self) -> Option<usize> {
        match self {
            Self::Listed(values) => Some(values.len()),
            Self::Spaced { count, .. } => Some(*count),
            Self::Range { .. } => None,
        }
    }

    pub fn item(&self, index: usize) -> Value {
        match *self {
            Self::Listed(ref values) => values[index].clone(),
            Self::Spaced { low, high, count } => {
                interpolate(low, high, index as f64 / (count - 1).max(1) as f64)
            }
            Self::Range { low, high } => interpolate(low, high, index as f64),
        }
    }

    /// Returns the value at a `share` of the way through the values, from 0 to 1.
    pub fn at_share(&self, share: f64) -> Value {
        if let Self::Range { low, high } = *self {
            return interpolate(low, high, share);
        }
        let count = self.count().unwrap_or(1);
        self.item(((share * count as f64) as usize).min(count - 1))
    }
}

/// Whether the text is like `0,02:0,08`, and no list of times of day such as `17:30,18:30`.
fn is_range_with_decimal_comma(text: &str) -> bool {
    let is_no_time = |item: &str| item.trim().split(':').skip(1).any(|minutes| minutes.len() != 2);
    text.contains(',')
        && text.split(',').any(is_no_time)
        && text.split(':').all(|part| part.trim().replace(',', ".").parse::<f64>().is_ok())
}

/// Returns `low + share · (high − low)`, rounded to twelve digits so that a third of the way from 0 to 0.3 is 0.1. A
/// whole number becomes an integer, because some keys accept nothing else.
fn interpolate(low: f64, high: f64, share: f64) -> Value {
    // The second form cannot overflow, and the first keeps more digits of a narrow range.
    let value = if (high - low).is_finite() {
        low + share * (high - low)
    } else {
        low * (1.0 - share) + high * share
    };
    let largest = low.abs().max(high.abs());
    // A range below a thousandth of its ends gets more digits, to keep its points apart. 340 decimals hold any f64.
    let decimals = (11.0 - largest.min(1e3 * (high - low).abs()).log10().floor()).clamp(0.0, 340.0) as usize;
    let value: f64 = format!("{value:.decimals$}").parse().unwrap_or(value);
    if value.fract() == 0.0 && value.abs() < MAX_INTEGER {
        Value::Integer(value as i64)
    } else {
        Value::Float(value)
    }
}
