//! Checks the levels of a table `[storage.NAME]` against each other and against its capacity.
//!
//! ```text
//! 0 ≤ min_level_t ≤ max_level_t ≤ capacity          at the end of each step t
//! min_level_T ≤ final_level ≤ max_level_T           for the last step T
//! ```
//!
//! The initial level comes before the end of any step, so only a limit that is constant holds for it.

use crate::case::allowed::Allowed::{Any, Between};
use crate::case::allowed::number_in;
use crate::case::reader::Reader;
use crate::case::schema::{self, FinalLevel, Storage};
use crate::error::{Error, Result};
use crate::hub::{Series, varies};
use crate::words::tidy;

/// A level may pass a limit by this share of it, as a series that is scaled to meet the limit does by rounding.
const ROUNDING: f64 = 1e-12;

pub struct Levels {
    pub min_level: Series,
    pub max_level: Series,
    pub initial_level: Option<f64>,
    pub final_level: Option<f64>,
}

pub fn check(reader: &mut Reader, key: &str, table: &Storage, capacity: f64) -> Result<Levels> {
    let mut min_level = limit(reader, format!("{key}.min_level"), &table.min_level, 0.0, capacity)?;
    let max_level = limit(reader, format!("{key}.max_level"), &table.max_level, capacity, capacity)?;
    for (least, &most) in min_level.iter_mut().zip(&max_level) {
        *least = snapped(*least, 0.0, most);
    }
    check_order(reader, key, &min_level, &max_level)?;

    let level = |field: &str, level: f64, least: f64, most: f64| {
        number_in(key, field, snapped(level, least, most), Between(least, most))
    };
    let least_start = if varies(&min_level) { 0.0 } else { min_level[0] };
    let most_start = if varies(&max_level) { capacity } else { max_level[0] };
    if let Some(initial) = table.initial_level.filter(|initial| (0.0..=capacity).contains(initial))
        && let Err(error) = level("initial_level", initial, least_start, most_start)
    {
        let side = if initial < least_start { "below `min_level`" } else { "above `max_level`" };
        return Err(error.within(&format!("the store starts {side}, which holds from its start to its end")));
    }
    let initial_level = table
        .initial_level
        .map(|initial| level("initial_level", initial, least_start, most_start))
        .transpose()?;
    let least_end = min_level[min_level.len() - 1];
    let most_end = max_level[max_level.len() - 1];
    let final_level = match (&table.final_level, initial_level) {
        (None, None) => None,
        (None, Some(initial)) => Some(level("initial_level", initial, least_end, most_end).map_err(|_| {
            let [least_end, most_end] = [least_end, most_end].map(tidy);
            let cause = format!(
                "the store must end at its initial level of {initial}, but the limits of the last step are {least_end} to {most_end}"
            );
            let nearest = initial.clamp(least_end, most_end);
            Error::input(cause)
                .at_key(format!("{key}.initial_level"))
                .mend(format!("start at {nearest}, or add `final_level`, as a level or \"free\""))
        })?),
        (Some(FinalLevel::Level(last)), _) => Some(level("final_level", *last, least_end, most_end)?),
        (Some(FinalLevel::Free(_)), Some(_)) => None,
        (Some(FinalLevel::Free(_)), None) => {
            return Err(Error::input("a free final level needs a known start")
                .at_key(format!("{key}.final_level"))
                .mend("set `initial_level`"));
        }
    };
    // A store with no `initial_level` is cyclic, so it starts at its final level if that is stated.
    Ok(Levels { min_level, max_level, initial_level: initial_level.or(final_level), final_level })
}

/// The nearest value from `least` to `most`, if only rounding has put `level` outside them.
fn snapped(level: f64, least: f64, most: f64) -> f64 {
    let nearest = level.clamp(least, most);
    if (level - nearest).abs() <= ROUNDING * nearest { nearest } else { level }
}

/// Reads one limit, which lies between zero and the capacity.
fn limit(
    reader: &mut Reader,
    key: String,
    written: &Option<schema::Series>,
    default: f64,
    capacity: f64,
) -> Result<Series> {
    let mut levels = reader.series_or(key.clone(), written, default, Any)?;
    for level in &mut levels {
        *level = snapped(*level, 0.0, capacity);
    }
    if let Some(written) = written {
        reader.check_range(&key, written, &levels, Between(0.0, capacity))?;
    }
    Ok(levels)
}

/// Refuses limits that cross, and names the step in which they are furthest apart.
fn check_order(reader: &Reader, key: &str, min_level: &[f64], max_level: &[f64]) -> Result<()> {
    let excess = |step: &usize| min_level[*step] - max_level[*step];
    let crossed: Vec<usize> = (0..min_level.len()).filter(|step| excess(step) > 0.0).collect();
    let Some(&worst) = crossed.iter().min_by(|first, second| excess(second).total_cmp(&excess(first))) else {
        return Ok(());
    };
    let least = tidy(min_level[worst]);
    let most = tidy(max_level[worst]);
    let mut cause = format!("the limits cross: `max_level` is {most}, below the `min_level` of {least}");
    if varies(min_level) || varies(max_level) {
        cause += &format!(", in {}", reader.axis.describe(&[worst]));
        if crossed.len() > 1 {
            cause += &format!(", which is the worst of {}", reader.axis.describe(&crossed));
        }
    }
    Err(Error::input(cause)
        .at_key(format!("{key}.max_level"))
        .mend(format!("raise `max_level` to {least}, or lower `min_level` to {most}")))
}
