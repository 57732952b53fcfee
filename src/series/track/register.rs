//! A meter's register is its running total, so the consumption in a step is the difference between two
//! readings. This file recognises a register that the user has not declared, and takes the differences of one
//! that they have.

use super::slots::Slot;
use crate::error::Result;
use crate::series::column::StampedValues;
use crate::series::grid::Row;
use crate::series::keywords;
use crate::series::unit::Unit;
use crate::statistics::extent;

/// A register falls only when it restarts or is misread, which happens at most this often in a file.
const MAX_FALLS: usize = 3;

/// A quick test that [`check`] would find nothing, whichever way the rows run: the values both rise and fall
/// too often.
pub fn is_ruled_out(values: &[f64]) -> bool {
    values.windows(2).filter(|pair| pair[1] < pair[0]).nth(MAX_FALLS).is_some()
        && values.windows(2).filter(|pair| pair[1] > pair[0]).nth(MAX_FALLS).is_some()
}

/// Warns of values that look like a register's readings, and refuses them if they surely are.
pub fn check(slots: &[Slot], stamped: &StampedValues) -> Result<Option<String>> {
    let values: Vec<f64> = slots.iter().filter(|slot| !slot.is_gap).map(|slot| slot.value).collect();
    let changes: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    // A short series may rise throughout by chance.
    let Some((least, greatest)) = extent(changes.iter().copied()).filter(|_| changes.len() >= 12) else {
        return Ok(None);
    };
    let name = stamped.name();
    let rises = changes.iter().filter(|change| **change > 0.0).count();
    let falls = changes.iter().filter(|change| **change < 0.0).count();
    let falls_often = falls > (changes.len() / 40).min(MAX_FALLS);
    // A straight ramp is a count or made-up data, and a value that rises only now and then is a capacity or a
    // rate.
    let is_ramp = greatest - least <= 1e-6 * greatest;
    let rises_seldom = rises < 6 || rises * 4 < changes.len();
    if falls_often || is_ramp || rises_seldom || values[0] < 0.0 || keywords::MONEY.are_in(&name) {
        return Ok(None);
    }
    let hardly = if falls > 0 { "hardly ever" } else { "never" };
    let cause = format!("column `{name}` {hardly} falls, like the cumulative readings of a meter's register");
    let column_advice = if stamped.name.is_some() {
        "; if only one column is a load, choose it with the option `column`"
    } else {
        ""
    };
    let mend = format!(
        "take their differences with the option `cumulative = true`, or the values themselves with the option `cumulative = false`{column_advice}"
    );
    // An energy that never falls, and starts at many times its greatest gain, can only be a register.
    if falls == 0 && stamped.unit.as_ref().is_some_and(Unit::is_energy) && values[0] > 20.0 * greatest {
        return Err(stamped.rows[slots[0].row].error(cause).mend(mend));
    }
    Ok(Some(format!("{cause}; {mend}")))
}

/// What the register gained in each step. The gaps among its readings must already be interpolated, which
/// keeps the total over each gap. With `may_restart`, a step in which the register began again becomes a gap.
pub fn differences(slots: &[Slot], rows: &[&Row], may_restart: bool) -> Result<Vec<Slot>> {
    if slots.len() < 2 {
        return Err(rows[0]
            .error("one reading of a register gives no step")
            .mend("give a reading at both ends of each step"));
    }
    let mut steps = Vec::with_capacity(slots.len() - 1);
    for (index, pair) in slots.windows(2).enumerate() {
        let [before, after] = [pair[0], pair[1]];
        // Subtracting large readings leaves rounding noise, so the gain is rounded to a reading's 13th digit.
        let scale = 10_f64.powi(13 - after.value.abs().max(1.0).log10().ceil() as i32).max(1.0);
        let gain = ((after.value - before.value) * scale).round() / scale;
        // After a false reading, unlike a restart, the register soon leaps back to where it was.
        let leaps_back =
            |later: &[Slot]| later[1].value >= before.value && later[1].value - later[0].value >= -0.9 * gain;
        let is_false_reading = || slots[index + 1..].windows(2).take(200).any(leaps_back);
        if gain < 0.0 && (!may_restart || is_false_reading()) {
            let cause = format!("the register falls from {} to {}", before.value, after.value);
            return Err(rows[after.row].error(cause).mend(format!(
                "if that is no reading, set the option `missing = {}`; if the meter began again, the option `gaps = \"interpolate\"` fills that step",
                after.value
            )));
        }
        steps.push(if gain < 0.0 {
            Slot::new(None, after.row)
        } else {
            Slot {
                value: gain,
                row: if after.is_gap { after.row } else { before.row },
                is_gap: before.is_gap || after.is_gap,
            }
        });
    }
    Ok(steps)
}
