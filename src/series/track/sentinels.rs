//! Catches sentinel values: numbers such as -999 that a file writes for "missing", and that would otherwise
//! be taken for data.

use crate::error::Result;
use crate::series::column::StampedValues;
use crate::series::keywords;
use crate::statistics::extent;

/// Only a price could really have one of these values, so any other column that has one is refused.
const SURE: [f64; 5] = [-999.0, -9999.0, -99_999.0, -999.9, -9999.9];
/// These are common too, but may be real values, so they only get a warning.
const POSSIBLE: [f64; 16] = [
    -99.0, -99.9, -99.99, -999.99, -9900.0, -7999.0, -32_768.0, -999_999.0, 99.9, 999.0, 999.9, 9999.0,
    9999.9, 99_999.0, 999_999.0, 65_535.0,
];

pub fn is_sentinel(value: f64) -> bool {
    // The first test settles nearly all values, which matters for files of many meters.
    value.abs() >= 99.0 && (SURE.contains(&value) || POSSIBLE.contains(&value))
}

/// Refuses, or warns of, the first sentinel that lies far outside the range of the column's other values.
pub fn check(stamped: &StampedValues) -> Result<Option<String>> {
    let values = || stamped.values.iter().flatten().copied();
    let usual_range = extent(values().filter(|value| !is_sentinel(*value)));
    // "Far" is further than the width of that range, and than half of the value itself.
    let is_far = |value: f64| {
        usual_range.map_or(value < 0.0, |(least, greatest)| {
            let beyond = (least - value).max(value - greatest);
            beyond > (greatest - least).max(0.5 * value.abs())
        })
    };
    let is_suspect = |value: &Option<f64>| value.is_some_and(|value| is_sentinel(value) && is_far(value));
    let Some(row) = stamped.values.iter().position(is_suspect) else { return Ok(None) };
    let value = stamped.values[row].unwrap_or_default();
    let name = stamped.name();
    let count = values().filter(|other| *other == value).count();
    let cause = format!(
        "{value} comes {count} time(s) in column `{name}`, far from its other values, and may stand for \"missing\""
    );
    let mend = format!(
        "make it a gap with the option `missing = {value}`, or keep it with the option `missing = \"none\"`"
    );
    if SURE.contains(&value) && !keywords::MONEY.are_in(&name) {
        return Err(stamped.rows[row].error(cause).mend(mend));
    }
    Ok(Some(format!("{cause}; {mend}")))
}
