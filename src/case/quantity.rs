//! Which physical quantity the series at a key measures. That decides whether the unit in a data file is converted.

use super::keys;
use toml::{Table, Value};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity {
    Power,
    /// A source's output for each unit of its rating. Energy is turned into power, but the unit's size is not
    /// converted.
    PowerPerRating,
    /// A store's level. The unit's size is converted, but it is never turned into a power.
    Energy,
    Price,
    /// Anything whose unit is never converted, such as an efficiency or the weather.
    Other,
}

impl Quantity {
    /// The quantity of the series at `key` in `case`.
    pub fn of(key: &str, case: &Table) -> Self {
        let parts = keys::split(key);
        let parts: Vec<&str> = parts.iter().map(String::as_str).filter(|part| *part != "values").collect();
        // Whether the table that holds the series has this key too.
        let has = |field: &str| {
            let table =
                parts[..parts.len() - 1].iter().fold(String::new(), |key, part| keys::join(&key, part));
            keys::get(case, &keys::join(&table, field)).is_some()
        };
        if matches!(parts[..], ["design", .., "floor" | "cap"]) {
            return Self::Price;
        }
        match parts.get(2..).unwrap_or_default() {
            ["available"] | ["device", _, "available"] if has("rating") || has("size") => {
                Self::PowerPerRating
            }
            ["baseline" | "members" | "available" | "min" | "max" | "max_input"]
            | ["max_charge" | "max_discharge" | "drain"]
            | ["device", _, "available"]
            | ["export", "max"]
            | ["max_output", _] => Self::Power,
            ["min_level" | "max_level"] => Self::Energy,
            [
                "price" | "cost" | "curtailment_cost" | "reference_price" | "lost_load_price"
                | "export_price",
            ]
            | ["export" | "tariff", "price" | "export_price"] => Self::Price,
            _ => Self::Other,
        }
    }

    pub fn is_power(self) -> bool {
        matches!(self, Self::Power | Self::PowerPerRating)
    }
}

/// Whether a factor is a power of 1000, as between W, kW and MW. The number 1 is one too.
pub fn is_power_of_1000(factor: f64) -> bool {
    const EXPONENT_TOLERANCE: f64 = 1e-3;
    let exponent = factor.abs().log10() / 3.0;
    (exponent - exponent.round()).abs() < EXPONENT_TOLERANCE
}

/// The key `convert` that must be set to true along with this override, if there is one.
///
/// A series with a `scale` is by default not converted from its file's unit, because the scale may be that conversion.
/// But an override that gives a series its first `scale`, as a sensitivity run does, is meant to multiply the series as
/// the case has been reading it. So the conversion is kept, unless the new scale itself looks like a change of unit.
pub fn key_that_keeps_conversion(case: &Table, key: &str, value: &Value) -> Option<String> {
    let series_key =
        key.strip_suffix(".scale").filter(|series| Quantity::of(series, case) != Quantity::Other)?;
    let scale = keys::as_number(value)?;
    let is_converted_by_default = match keys::get(case, series_key)? {
        Value::Table(table) => {
            ["scale", "convert", "values", "daily"].iter().all(|key| !table.contains_key(*key))
        }
        other => other.is_str(),
    };
    let changes_unit = is_power_of_1000(scale) && !(0.5..2.0).contains(&scale);
    (is_converted_by_default && !changes_unit).then(|| format!("{series_key}.convert"))
}
