//! Numbers that are not the series' values: marks for "missing", and the readings of a register.

use super::slots::Slot;
use crate::error::Result;
use crate::series::grid::Row;
use crate::series::names;
use crate::series::stamped::StampedValues;
use crate::series::unit::Unit;
use crate::statistics::extent;

/// What publishers write for "no value". No quantity but a price reaches the first five by itself.
const SENTINELS: [f64; 21] = [
    -999.0, -9999.0, -99_999.0, -999.9, -9999.9, -99.0, -99.9, -99.99, -999.99, -9900.0, -7999.0, -32_768.0,
    -999_999.0, 99.9, 999.0, 999.9, 9999.0, 9999.9, 99_999.0, 999_999.0, 65_535.0,
];

/// Whether none is missing, and neither check below would find anything.
pub fn are_beyond_doubt(values: &[f64]) -> bool {
    let is_odd = |value: &f64| value.is_nan() || (value.abs() >= 99.0 && SENTINELS.contains(value));
    let (rises, falls) = (|pair: &&[f64]| pair[1] > pair[0], |pair: &&[f64]| pair[1] < pair[0]);
    // The rows may run backwards.
    !values.iter().any(is_odd)
        && values.windows(2).filter(falls).nth(3).is_some()
        && values.windows(2).filter(rises).nth(3).is_some()
}

/// Refuses or doubts a usual mark that lies far outside all other values.
pub fn check_sentinels(read: &StampedValues) -> Result<Option<String>> {
    let values = || read.values.iter().flatten().copied();
    let others = extent(values().filter(|value| !SENTINELS.contains(value)));
    let is_far = |value: f64| {
        others.map_or(value < 0.0, |(least, most)| {
            let beyond = (least - value).max(value - most);
            beyond > (most - least).max(0.5 * value.abs())
        })
    };
    let is_suspect =
        |value: &Option<f64>| value.is_some_and(|value| SENTINELS.contains(&value) && is_far(value));
    let Some(row) = read.values.iter().position(is_suspect) else { return Ok(None) };
    let (value, name) = (read.values[row].unwrap_or_default(), read.name());
    let count = values().filter(|other| *other == value).count();
    let cause = format!(
        "{value} comes {count} time(s) in column `{name}`, far from its other values, and may stand for \"missing\""
    );
    let mend = format!(
        "make it a gap with the option `missing = {value}`, or keep it with the option `missing = \"none\"`"
    );
    if SENTINELS[..5].contains(&value) && !names::MONEY.are_in(&name) {
        return Err(read.rows[row].error(cause).mend(mend));
    }
    Ok(Some(format!("{cause}; {mend}")))
}

/// Refuses or doubts values that never fall, and rise unevenly.
pub fn check_register(slots: &[Slot], read: &StampedValues) -> Result<Option<String>> {
    let values: Vec<f64> = slots.iter().filter(|slot| !slot.is_gap).map(|slot| slot.value).collect();
    let rises: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let Some((least, most)) = extent(rises.iter().copied()).filter(|_| rises.len() >= 12) else {
        return Ok(None);
    };
    let (name, rising) = (read.name(), rises.iter().filter(|rise| **rise > 0.0).count());
    // A register may begin again, or have a false reading.
    let falls = rises.iter().filter(|rise| **rise < 0.0).count();
    if falls > (rises.len() / 40).min(3)
        || values[0] < 0.0
        || most - least <= 1e-6 * most
        || rising < 6
        || rising * 4 < rises.len()
        || names::MONEY.are_in(&name)
    {
        return Ok(None);
    }
    let hardly = if falls > 0 { "hardly ever" } else { "never" };
    let cause = format!("column `{name}` {hardly} falls, like the cumulative readings of a meter's register");
    let of_many = if read.name.is_some() {
        "; if only one column is a load, choose it with the option `column`"
    } else {
        ""
    };
    let mend = format!(
        "take their differences with the option `cumulative = true`, or the values themselves with the option `cumulative = false`{of_many}"
    );
    if falls == 0 && read.unit.as_ref().is_some_and(Unit::is_energy) && values[0] > 20.0 * most {
        return Err(read.rows[slots[0].row].error(cause).mend(mend));
    }
    Ok(Some(format!("{cause}; {mend}")))
}

/// What the register gained in each step. Its gaps have been filled, so that the total over each is kept.
pub fn differences(slots: &[Slot], rows: &[&Row], may_restart: bool) -> Result<Vec<Slot>> {
    if slots.len() < 2 {
        return Err(rows[0]
            .error("one reading of a register gives no step")
            .mend("give a reading at both ends of each step"));
    }
    let mut steps = Vec::with_capacity(slots.len() - 1);
    for (place, pair) in slots.windows(2).enumerate() {
        let (before, after) = (pair[0], pair[1]);
        // Subtraction leaves noise in the digits past those that a reading has.
        let unit = 10_f64.powi(13 - after.value.abs().max(1.0).log10().ceil() as i32).max(1.0);
        let value = ((after.value - before.value) * unit).round() / unit;
        // A false reading is followed by a leap back to where the register was.
        let leaps = |later: &[Slot]| {
            later[1].value >= before.value && later[1].value - later[0].value >= -0.9 * value
        };
        let returns = || slots[place + 1..].windows(2).take(200).any(leaps);
        if value < 0.0 && (!may_restart || returns()) {
            return Err(rows[after.row].error(format!("the register falls from {} to {}", before.value, after.value)).mend(format!(
                "if that is no reading, set the option `missing = {}`; if the meter began again, the option `gaps = \"interpolate\"` fills that step",
                after.value
            )));
        }
        steps.push(if value < 0.0 {
            Slot::new(None, after.row)
        } else {
            Slot {
                value,
                row: if after.is_gap { after.row } else { before.row },
                is_gap: before.is_gap || after.is_gap,
            }
        });
    }
    Ok(steps)
}
