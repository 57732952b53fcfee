//! Turns a series, in any of the forms that a case may write it in, into one checked value for each step.

use super::Reader;
use super::finder::FileSeries;
use super::units::{Conversion, UnitOptions};
use crate::case::allowed::{Allowed, Refusal};
use crate::case::quantity::Quantity;
use crate::case::schema::{Series, SeriesTable};
use crate::error::{Error, Result};
use crate::hub;
use crate::series::Track;

impl<'a> Reader<'a> {
    /// A scenario's factors for the series at `key`, which the caller builds by itself.
    pub fn scenario_factors(&mut self, key: &str) -> Option<&'a Vec<f64>> {
        self.series_keys.push(key.into());
        self.document.factors.get(key).filter(|factors| !factors.is_empty())
    }

    /// The values of the series at `key`, in the case's units and with any scenario's factors. All must be `allowed`.
    pub fn series(&mut self, key: String, series: &Series, allowed: Allowed) -> Result<hub::Series> {
        let mut values = self.values(&key, series).map_err(|error| error.at_key(&key))?;
        if let Some(factors) = self.document.factors.get(&key) {
            // An infinite limit stays infinite, even under a factor of zero.
            for (value, factor) in
                values.iter_mut().zip(factors.iter().cycle()).filter(|(value, _)| value.is_finite())
            {
                *value *= factor;
            }
        }
        self.check_range(&key, series, &values, allowed)?;
        self.series_keys.push(key);
        Ok(values)
    }

    /// Refuses the first of the `values` of the series at `key` that is not `allowed`.
    pub fn check_range(&self, key: &str, series: &Series, values: &[f64], allowed: Allowed) -> Result<()> {
        for (step, value) in values.iter().enumerate() {
            let Some(Refusal { mut cause, mend }) = allowed.refuse(*value) else { continue };
            if !matches!(series, Series::Number(_)) {
                cause += &format!(" in {}", self.axis.describe(&[step]));
            }
            let key = if matches!(series, Series::List(_)) { format!("{key}[{step}]") } else { key.into() };
            return Err(Error::input(cause).at_key(key).mend(mend));
        }
        Ok(())
    }

    /// The same as [`Self::series`] for an optional key, which has the value `default` in every step if it is missing.
    pub fn series_or(
        &mut self,
        key: String,
        series: &Option<Series>,
        default: f64,
        allowed: Allowed,
    ) -> Result<hub::Series> {
        match series {
            Some(series) => self.series(key, series, allowed),
            None => Ok(vec![default; self.axis.steps()]),
        }
    }

    fn values(&mut self, key: &str, series: &Series) -> Result<hub::Series> {
        let steps = self.axis.steps();
        let from_file = self.finder.find(key, series)?;
        let values = match (series, &from_file) {
            (_, Some(from_file)) => self.values_from_file(series, from_file)?,
            (Series::Number(value), _) => vec![*value; steps],
            (Series::List(values), _) if values.len() == steps => values.clone(),
            (Series::List(values), _) => {
                let cause =
                    format!("the list has {} values, and the horizon has {steps} steps", values.len());
                let mend =
                    "give all series the same length; to repeat 24 values each day, write { daily = [ … ] }";
                return Err(Error::input(cause).mend(mend));
            }
            (Series::Table(table), _) => self.values_from_table(key, table)?,
            (Series::Column(_), None) => unreachable!("a column is either found or an error"),
        };
        Ok(self.in_case_units(values, key, series, from_file.as_ref().map(|from_file| &*from_file.track)))
    }

    fn values_from_file(&mut self, series: &Series, from_file: &FileSeries) -> Result<hub::Series> {
        let FileSeries { key, file, track, .. } = from_file;
        let (values, filled) =
            self.frame.sample(track).map_err(|error| error.in_file(self.document.files.shown(file)))?;
        if filled.count > 0 {
            self.warnings.push(format!("{} missing value(s) of `{key}` were interpolated", filled.count));
            self.filled_gaps += filled.count;
        }
        let unit_warnings = self.conversion(key, series).warnings(track, &format!("column `{}`", track.name));
        let warnings =
            filled.warning.into_iter().chain(unit_warnings).chain(self.price_unit_warning(series, from_file));
        self.warnings.extend(warnings.map(|warning| format!("`{file}`: {warning}")));
        Ok(values)
    }

    /// The values of a table that has `values` or `daily` in place of a file.
    fn values_from_table(&mut self, key: &str, table: &SeriesTable) -> Result<hub::Series> {
        let names_columns = table.file.is_some() || table.column.is_some() || table.channels().are_given();
        match (&table.values, &table.daily, names_columns) {
            (Some(values), None, false) => self.values(key, values),
            (None, Some(daily), false) if daily.len() == 24 => {
                if daily.iter().any(|value| *value != daily[0]) {
                    self.clock_users.insert(key.into());
                }
                Ok(self.axis.by_hour(daily))
            }
            _ => Err(Error::input("a series takes one of: a column, `values`, or `daily` with 24 values")
                .mend("keep one of them")),
        }
    }

    fn conversion(&self, key: &str, series: &Series) -> Conversion<'_> {
        Conversion {
            quantity: Quantity::of(key, self.document.table()),
            units: &self.file.units,
            options: series.table().map(UnitOptions::from).unwrap_or_default(),
            step: self.axis.step_seconds,
            is_metered: false,
            is_mixed: false,
            meter_watts: self.meter_watts(key),
        }
    }

    /// Applies the series' unit conversion, `scale` and `offset` to `values`. `track` is its column, if it is from a
    /// file.
    pub(super) fn in_case_units(
        &self,
        values: hub::Series,
        key: &str,
        series: &Series,
        track: Option<&Track>,
    ) -> hub::Series {
        let factor = match (track, series.table()) {
            (Some(track), _) => self.conversion(key, series).factor(track),
            (None, Some(table)) => {
                let is_energy = table.energy_per_step == Some(true) && table.values.is_some();
                table.scale.unwrap_or(1.0) / if is_energy { self.axis.hours() } else { 1.0 }
            }
            (None, None) => 1.0,
        };
        let offset = series.table().map_or(0.0, |table| table.offset);
        // An infinite limit stays infinite, even under a scale of zero.
        let scaled = |value: f64| if value.is_infinite() && factor == 0.0 { value } else { value * factor };
        values.into_iter().map(|value| scaled(value) + offset).collect()
    }
}
