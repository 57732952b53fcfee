//! Rows that are placed in time once, for many columns that share their stamps.

use super::{Track, building, meaning};
use crate::error::Result;
use crate::series::options::Options;
use crate::series::placing::Placed;
use crate::series::stamped::StampedValues;
use crate::series::tables::Tables;
use crate::series::unit::Unit;
use jiff::tz::TimeZone;
use std::sync::Arc;

pub struct Template<'a> {
    read: StampedValues<'a>,
    placed: Option<Placed>,
    options: &'a Options,
    case_zone: Option<&'a TimeZone>,
    /// The place among a column's numbers of each row that was read.
    places: Vec<usize>,
    /// A track of those places, if every step is one row's value as it stands.
    plain: Option<Track>,
}

impl<'a> Template<'a> {
    /// The last cell of each row of `read` is its place.
    pub fn new(
        tables: &Tables,
        read: StampedValues<'a>,
        options: &'a Options,
        case_zone: Option<&'a TimeZone>,
    ) -> Result<Self> {
        let placed = building::place(tables, &read, options, case_zone)?;
        let places: Vec<usize> =
            read.rows.iter().map(|row| row.text(row.cells.len() - 1).parse().unwrap_or(0)).collect();
        let as_they_are =
            Options { cumulative: Some(false), missing: vec!["none".into()], ..options.clone() };
        // Rows in an hour that did not exist keep their own values, by which the doubt about them goes.
        let skipped = placed.as_ref().map_or(&[][..], |placed| &placed.trial.skipped);
        let mut values: Vec<Option<f64>> = places.iter().map(|place| Some(*place as f64)).collect();
        skipped.iter().for_each(|&row| values[row] = read.values[row]);
        let track = building::build(
            &read.with(String::new(), None, values),
            placed.as_ref(),
            &as_they_are,
            case_zone,
        )?;
        let is_plain = track.gaps.is_empty()
            && !track.is_mixed
            && track.months.is_none()
            && options.cumulative != Some(true);
        Ok(Self { read, placed, options, case_zone, places, plain: is_plain.then_some(track) })
    }

    /// `numbers` are NaN where they are missing.
    pub fn track(&self, name: String, unit: Option<Unit>, numbers: Vec<f64>) -> Result<Track> {
        if let Some(plain) = self.plain.as_ref().filter(|_| meaning::are_beyond_doubt(&numbers)) {
            let is_in_order = plain.values.iter().copied().eq((0..numbers.len()).map(|place| place as f64));
            let values = if is_in_order {
                numbers
            } else {
                plain.values.iter().map(|place| numbers[*place as usize]).collect()
            };
            let track = Track { name, values: Arc::new(values), ..plain.clone() };
            return Ok(track.with_unit(unit, self.options));
        }
        let values = self.places.iter().map(|&place| Some(numbers[place]).filter(|number| !number.is_nan()));
        building::build(
            &self.read.with(name, unit, values.collect()),
            self.placed.as_ref(),
            self.options,
            self.case_zone,
        )
    }
}
