//! Builds the tracks of many meters that share their stamps, while placing the rows in time only once.
//!
//! The template first builds a track whose values are the rows' own indices. That track says which row
//! belongs in each step, so a meter's track is usually just its numbers in that order. Only a meter with gaps
//! or suspect values goes through the whole [`builder`].

use super::{Track, builder, register, sentinels};
use crate::error::Result;
use crate::series::column::StampedValues;
use crate::series::instants::Placed;
use crate::series::options::Options;
use crate::series::tables::Tables;
use crate::series::unit::Unit;
use jiff::tz::TimeZone;
use std::sync::Arc;

pub struct Template<'a> {
    stamped: StampedValues<'a>,
    placed: Option<Placed>,
    options: &'a Options,
    case_zone: Option<&'a TimeZone>,
    /// For each row that was read, its index among a meter's numbers.
    indices: Vec<usize>,
    /// The track of those indices, if each step is exactly one row's value.
    index_track: Option<Track>,
}

impl<'a> Template<'a> {
    /// The last cell of each row of `stamped` must hold its index among a meter's numbers.
    pub fn new(
        tables: &Tables,
        stamped: StampedValues<'a>,
        options: &'a Options,
        case_zone: Option<&'a TimeZone>,
    ) -> Result<Self> {
        let placed = builder::place(tables, &stamped, options, case_zone)?;
        let indices: Vec<usize> =
            stamped.rows.iter().map(|row| row.text(row.cells.len() - 1).parse().unwrap_or(0)).collect();
        // The indices rise steadily and may include 999, so the checks for a register and for sentinels are
        // turned off.
        let unchecked = Options { cumulative: Some(false), missing: vec!["none".into()], ..options.clone() };
        // Rows in an hour that did not exist keep their real values, since the warning about them depends on
        // whether they are blank.
        let skipped = placed.as_ref().map_or(&[][..], |placed| &placed.trial.skipped);
        let mut values: Vec<Option<f64>> = indices.iter().map(|index| Some(*index as f64)).collect();
        skipped.iter().for_each(|&row| values[row] = stamped.values[row]);
        let track = builder::build(
            &stamped.with_values(String::new(), None, values),
            placed.as_ref(),
            &unchecked,
            case_zone,
        )?;
        let is_one_to_one = track.gaps.is_empty()
            && !track.has_mixed_steps
            && track.months.is_none()
            && options.cumulative != Some(true);
        Ok(Self { stamped, placed, options, case_zone, indices, index_track: is_one_to_one.then_some(track) })
    }

    /// One meter's track. Its `numbers` are NaN where they are missing.
    pub fn track(&self, name: String, unit: Option<Unit>, numbers: Vec<f64>) -> Result<Track> {
        let needs_no_checks = |_: &&Track| {
            !numbers.iter().any(|number| number.is_nan() || sentinels::is_sentinel(*number))
                && register::is_ruled_out(&numbers)
        };
        if let Some(index_track) = self.index_track.as_ref().filter(needs_no_checks) {
            let is_in_order =
                index_track.values.iter().copied().eq((0..numbers.len()).map(|index| index as f64));
            let values = if is_in_order {
                numbers
            } else {
                index_track.values.iter().map(|index| numbers[*index as usize]).collect()
            };
            let track = Track { name, values: Arc::new(values), ..index_track.clone() };
            return Ok(track.with_unit(unit, self.options));
        }
        let values = self.indices.iter().map(|&index| Some(numbers[index]).filter(|number| !number.is_nan()));
        builder::build(
            &self.stamped.with_values(name, unit, values.collect()),
            self.placed.as_ref(),
            self.options,
            self.case_zone,
        )
    }
}
