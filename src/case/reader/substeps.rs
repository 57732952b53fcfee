//! Series whose data are finer than the case's step.
//!
//! A step holds the mean of such data, which is exact only for a use that is linear in them. A wind turbine's output is
//! not linear in the wind speed, nor is a cost in load and price together. For such uses each step is divided into
//! equal *substeps* in which the data are constant, and the result is averaged afterwards.

use super::Reader;
use crate::case::allowed::Allowed;
use crate::case::schema::Series;
use crate::error::Result;
use crate::hub;
use crate::time::HOUR;

/// A series' mean in each step, with what is needed to read its finer data again.
pub struct AveragedSeries<'a> {
    pub key: String,
    pub written: &'a Series,
    pub means: hub::Series,
}

impl Reader<'_> {
    /// Reads a series as [`Reader::series`] does, and keeps it as written.
    pub fn averaged_series<'s>(
        &mut self,
        key: String,
        written: &'s Series,
        allowed: Allowed,
    ) -> Result<AveragedSeries<'s>> {
        Ok(AveragedSeries { means: self.series(key.clone(), written, allowed)?, key, written })
    }

    /// The mean of `function` of the inputs in each step, evaluated at every substep.
    pub fn mean_of_function<const N: usize>(
        &self,
        inputs: [&AveragedSeries; N],
        function: &dyn Fn([f64; N]) -> f64,
    ) -> Result<hub::Series> {
        let counts = inputs.iter().map(|input| self.substep_count(&input.key, input.written));
        let substeps = self.frame.common_parts(&counts.collect::<Result<Vec<_>>>()?);
        let values =
            inputs.iter().map(|input| self.substep_values(input, substeps)).collect::<Result<Vec<_>>>()?;
        let at = |substep: usize| function(std::array::from_fn(|input| values[input][substep]));
        let mean =
            |step: usize| (step * substeps..(step + 1) * substeps).map(at).sum::<f64>() / substeps as f64;
        Ok((0..self.axis.steps()).map(mean).collect())
    }

    /// The number of substeps in a step, and the series' value in each substep of the run.
    pub fn at_own_resolution(&self, series: &AveragedSeries) -> Result<(usize, hub::Series)> {
        let substeps = self.frame.common_parts(&[self.substep_count(&series.key, series.written)?]);
        Ok((substeps, self.substep_values(series, substeps)?))
    }

    /// How many substeps a step needs for the series to be constant in each. It is 1 unless the data are finer than the
    /// step.
    pub fn substep_count(&self, key: &str, series: &Series) -> Result<usize> {
        match (self.finder.find(key, series)?, series.table()) {
            (Some(found), _) => self.frame.parts_for(&found.track),
            (None, Some(table)) => match &table.values {
                Some(inner) => self.substep_count(key, inner),
                // The table has `daily` values, which change every hour.
                None => Ok(self.frame.parts_of(HOUR)),
            },
            (None, None) => Ok(1),
        }
    }

    /// The series' values with each step divided into `substeps`, and with any scenario's factors.
    fn substep_values(&self, series: &AveragedSeries, substeps: usize) -> Result<hub::Series> {
        if self.substep_count(&series.key, series.written)? == 1 {
            return Ok(series.means.iter().flat_map(|mean| std::iter::repeat_n(*mean, substeps)).collect());
        }
        let mut values = self.sample_substeps(&series.key, series.written, substeps)?;
        let factors = self.document.factors.get(&series.key).into_iter().flatten();
        for (step, factor) in values.chunks_mut(substeps).zip(factors.cycle()) {
            for value in step {
                *value *= factor;
            }
        }
        Ok(values)
    }

    /// Samples a series that is finer than the step: a file's column, `daily` values, or a table around either.
    pub fn sample_substeps(&self, key: &str, series: &Series, substeps: usize) -> Result<hub::Series> {
        let frame = self.frame.subdivided(substeps);
        let table = series.table();
        let track = self.finder.find(key, series)?.map(|found| found.track);
        let values = match (&track, table.and_then(|table| table.values.as_ref())) {
            (Some(track), _) => frame.sample(track)?.0,
            (None, Some(inner)) => self.sample_substeps(key, inner, substeps)?,
            (None, None) => {
                frame.axis().by_hour(table.and_then(|table| table.daily.as_deref()).unwrap_or(&[0.0; 24]))
            }
        };
        Ok(self.in_case_units(values, key, series, track.as_deref()))
    }
}
