//! Builds the evenly spaced series, or [`Track`]s, of many meters that share one column of timestamps.
//!
//! Working out the clock and the order of the rows is slow, and is the same for every meter. So the template
//! builds one track whose values are the rows' own indices. That track says which row belongs in each step, so
//! a meter's track is usually just its readings in that order. Only a meter with gaps or suspect values goes
//! through the whole [`builder`].

use super::{Track, builder, register, sentinels};
use crate::error::Result;
use crate::series::column::StampedValues;
use crate::series::instants::Placed;
use crate::series::options::Options;
use crate::series::tables::Tables;
use crate::series::unit::Unit;
use jiff::tz::TimeZone;
use std::sync::Arc;

/// What the tracks of all meters in a table have in common.
pub struct Template<'a> {
    /// The rows and their timestamps, with the sum of all meters as their values.
    stamped: StampedValues<'a>,
    /// The rows in time order. `None` if they have no dates.
    placed: Option<Placed>,
    options: &'a Options,
    case_zone: Option<&'a TimeZone>,
    /// For each row that was read, its index among a meter's readings.
    indices: Vec<usize>,
    /// The track of those indices, if each step is exactly one row's value.
    index_track: Option<Track>,
}

impl<'a> Template<'a> {
    /// The last cell of each row of `stamped` must hold its index among a meter's readings.
    pub fn new(
        tables: &Tables,
        stamped: StampedValues<'a>,
        options: &'a Options,
        case_zone: Option<&'a TimeZone>,
    ) -> Result<Self> {
        let placed = builder::place(tables, &stamped, options, case_zone)?;
        let indices: Vec<usize> =
            stamped.rows.iter().map(|row| row.text(row.cells.len() - 1).parse().unwrap_or(0)).collect();
        // The indices rise steadily, like the readings of a cumulative meter, and may include 999, which some
        // files write for "missing". These two options turn off the checks that would object to that.
        let unchecked = Options { cumulative: Some(false), missing: vec!["none".into()], ..options.clone() };
        // Rows in the hour that is skipped when the clocks go forward get no step. They keep their real values,
        // because the builder warns about them only if they are not blank.
        let skipped = placed.as_ref().map_or(&[][..], |placed| &placed.trial.skipped);
        let mut values: Vec<Option<f64>> = indices.iter().map(|index| Some(*index as f64)).collect();
        skipped.iter().for_each(|&row| values[row] = stamped.values[row]);
        let track = builder::build(
            &stamped.with_values(String::new(), None, values),
            placed.as_ref(),
            &unchecked,
            case_zone,
        )?;
        // In each of these cases a step's value is interpolated, spread or differenced, and so is not an index.
        let is_one_to_one = track.gaps.is_empty()
            && !track.has_mixed_steps
            && track.months.is_none()
            && options.cumulative != Some(true);
        Ok(Self { stamped, placed, options, case_zone, indices, index_track: is_one_to_one.then_some(track) })
    }

    /// One meter's track. Its `readings` are NaN where they are missing.
    pub fn track(&self, name: String, unit: Option<Unit>, readings: Vec<f64>) -> Result<Track> {
        // The builder would have nothing to fill in or to warn about.
        let is_clean = || {
            !readings.iter().any(|reading| reading.is_nan() || sentinels::is_sentinel(*reading))
                && register::is_ruled_out(&readings)
        };
        if let Some(index_track) = self.index_track.as_ref().filter(|_| is_clean()) {
            let is_in_order =
                index_track.values.iter().copied().eq((0..readings.len()).map(|index| index as f64));
            let values = if is_in_order {
                readings
            } else {
                index_track.values.iter().map(|index| readings[*index as usize]).collect()
            };
            let track = Track { name, values: Arc::new(values), ..index_track.clone() };
            return Ok(track.with_unit(unit, self.options));
        }
        let values =
            self.indices.iter().map(|&index| Some(readings[index]).filter(|reading| !reading.is_nan()));
        builder::build(
            &self.stamped.with_values(name, unit, values.collect()),
            self.placed.as_ref(),
            self.options,
            self.case_zone,
        )
    }
}
