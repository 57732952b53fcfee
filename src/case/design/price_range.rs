//! Reads a `floor` or a `cap` that is a series, and checks that some price lies within the limits on prices.

use super::{DesignSpec, Limits};
use crate::case::allowed::Allowed;
use crate::case::reader::{Reader, StepChoice};
use crate::case::{Document, schema};
use crate::error::{Error, Result};
use crate::hub::Series;
use crate::model::{Limit, Model};
use crate::time::Axis;

/// A mean of floors may be above `max_mean_price` by this share, which is the rounding error of its sum.
const ROUNDING: f64 = 1e-12;

/// Reads the series of `[design]` on the time axis of the model. They have no say in that axis, so that the case has the
/// same steps with and without its design.
pub(super) struct SeriesReader<'a> {
    file: &'a schema::CaseFile,
    document: &'a Document,
    axis: &'a Axis,
    /// It is made only when a series needs it, since it opens the case's files again.
    reader: Option<Reader<'a>>,
}

impl<'a> SeriesReader<'a> {
    pub fn new(file: &'a schema::CaseFile, document: &'a Document, model: &'a Model) -> Self {
        Self { file, document, axis: &model.hub.axis, reader: None }
    }

    pub fn read(&mut self, key: String, series: &schema::Series, allowed: Allowed) -> Result<Series> {
        let reader = match &mut self.reader {
            Some(reader) => reader,
            none => {
                let mut reader = match Reader::new(self.file, self.document, StepChoice::AllFiles) {
                    Ok(reader) if reader.axis.step_seconds == self.axis.step_seconds => reader,
                    _ => Reader::new(self.file, self.document, StepChoice::LoadMeters)?,
                };
                // The model has these already.
                reader.warnings.clear();
                none.insert(reader)
            }
        };
        reader.series(key, series, allowed)
    }

    pub fn warnings(self) -> Vec<String> {
        self.reader.map(|reader| reader.warnings).unwrap_or_default()
    }
}

impl DesignSpec {
    fn series_of(&self, limit: Limit) -> Option<&Series> {
        match limit {
            Limit::Floor(offer) => self.offers[offer].floor.as_ref(),
            Limit::Cap(offer) => self.offers[offer].cap.as_ref(),
            _ => None,
        }
    }

    /// Whether the case states this limit as a series. Its value in [`Limits`] is then an amount that is added to it.
    pub fn is_series(&self, limit: Limit) -> bool {
        self.series_of(limit).is_some()
    }

    /// The floor or the cap in one step, if it is in force.
    pub fn bound_in_step(&self, limits: Limits, limit: Limit, step: usize) -> Option<f64> {
        Some(limits.get(limit)? + self.series_of(limit).map_or(0.0, |series| series[step]))
    }

    /// Refuses a floor, a cap and a mean price of one offer that no tariff can meet together.
    pub(super) fn check_price_range(&self, limits: Limits, offer: usize) -> Result<()> {
        let layout = self.layout(&self.schedule).of_offer(offer);
        let ranges: Vec<[f64; 2]> = layout.levels().iter().map(|level| level.range(&limits)).collect();
        let excess = |level: &usize| ranges[*level][0] - ranges[*level][1];
        let worst = (0..ranges.len()).max_by(|first, second| excess(first).total_cmp(&excess(second)));
        if let Some(level) = worst.filter(|level| excess(level) > 0.0) {
            return Err(self.crossing(offer, level, ranges[level]));
        }
        if ranges.iter().any(|[floor, _]| *floor < 0.0) && limits.has(Limit::MaxRatio(offer)) {
            return Err(Error::input("a ratio says nothing of levels below zero")
                .at_key(self.key_of(Limit::Floor(offer)))
                .mend("remove it, or `max_ratio`"));
        }
        let least_mean: f64 =
            layout.levels().iter().zip(&ranges).map(|(level, [floor, _])| level.share * floor).sum();
        let least_mean = if self.is_series(Limit::Floor(offer)) { least_mean } else { ranges[0][0] };
        match limits.get(Limit::MaxMeanPrice(offer)) {
            Some(mean) if mean < least_mean - ROUNDING * least_mean.abs() => {
                let floor = self.name_of(Limit::Floor(offer));
                Err(Error::input(format!(
                    "{mean} is below the mean of the lowest prices that `{floor}` allows"
                ))
                .at_key(self.key_of(Limit::MaxMeanPrice(offer)))
                .mend(format!(
                    "write at least {}, or lower the floor",
                    Limit::MaxMeanPrice(offer).rounded_to_looser(least_mean)
                )))
            }
            _ => Ok(()),
        }
    }

    /// The error for the `level` of an offer whose floor is furthest above its cap.
    fn crossing(&self, offer: usize, level: usize, [floor, cap]: [f64; 2]) -> Error {
        let [floor_key, cap_key] = [Limit::Floor(offer), Limit::Cap(offer)].map(|limit| self.key_of(limit));
        if !self.is_series(Limit::Floor(offer)) && !self.is_series(Limit::Cap(offer)) {
            return Error::input(format!("{cap} is below the floor of {floor}"))
                .at_key(cap_key)
                .mend(format!("write at least {floor}, or lower `{floor_key}` to {cap}"));
        }
        let (cause, otherwise) = match self.schedule.offers[offer].names.get(level) {
            Some(period) => (
                format!(
                    "period `{period}` has one price for all its steps, in which the cap falls to {cap} and the floor rises to {floor}"
                ),
                ", or give those steps prices of their own",
            ),
            None => (format!("in step {level} the cap of {cap} is below the floor of {floor}"), ""),
        };
        Error::input(cause)
            .at_key(cap_key)
            .mend(format!("raise the cap there to {floor}, or lower `{floor_key}` to {cap}{otherwise}"))
    }
}
