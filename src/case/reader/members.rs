//! Reads a load's `members`: the metered load of each customer of a population, on the run's steps.
//!
//! A population may fill most of the memory, so its values are shared wherever they would otherwise be copied.

mod reporting;

pub(super) use reporting::GroupBy;

use super::Reader;
use super::finder::MeterFile;
use super::units::{Conversion, watts_of_track};
use crate::case::allowed::{Allowed, LARGEST, Refusal, number_in};
use crate::case::files::SampledMember;
use crate::case::quantity::Quantity;
use crate::case::schema;
use crate::demand::{Member, Members};
use crate::error::{Error, Result};
use crate::parallel;
use crate::series::Track;
use crate::series::meters::{MAX_VALUES, Meters};
use std::sync::Arc;

/// The most members whose gaps get a warning each.
const MOST_GAP_WARNINGS: usize = 5;

impl<'a> Reader<'a> {
    /// The members whose table is at `key`.
    pub fn members(&mut self, key: &str, table: &schema::Members) -> Result<Members> {
        let MeterFile { name: file, meters } = self.finder.meter_file(key, table)?;
        if meters.tracks.len() * self.axis.steps() > MAX_VALUES {
            let cause = format!(
                "{} members over {} steps are past the limit of {MAX_VALUES} for their product",
                meters.tracks.len(),
                self.axis.steps()
            );
            return Err(Error::input(cause).at_key(key).mend("use a shorter window or a longer step"));
        }
        number_in(key, "scale", table.scale.unwrap_or(1.0), Allowed::Any)?;
        number_in(key, "offset", table.offset, Allowed::Any)?;
        let first_unit = watts_of_track(&meters.tracks[0]);
        let conversion: Conversion<'a> = Conversion {
            quantity: Quantity::Power,
            units: &self.file.units,
            options: table.into(),
            step: self.axis.step_seconds,
            is_metered: true,
            is_mixed: meters.tracks.iter().any(|track| watts_of_track(track) != first_unit),
            meter_watts: None,
        };
        let sampled = self
            .sample_members(key, &meters, &conversion, table.offset)
            .map_err(|error| error.in_file(self.document.files.shown(&file)).at_key(key))?;
        self.series_keys.push(key.into());
        self.warn_of_members(key, &file, &meters, &conversion, &sampled);

        let member = |(track, sampled): (&Arc<Track>, SampledMember)| Member {
            name: track.name.clone(),
            baseline: sampled.values,
            weight: 1.0,
            elasticity_scale: 1.0,
            household: None,
        };
        let mut list: Vec<Member> = meters.tracks.iter().zip(sampled).map(member).collect();
        let attributes = self.attributes(key, table, &mut list)?;
        let mut members = Members { attributes: attributes.columns, ..Members::new(list, true) };
        members.reporting = self.reporting(key, table, &members, &attributes.group_by)?;
        Ok(members)
    }

    fn sample_members(
        &self,
        key: &str,
        meters: &Arc<Meters>,
        conversion: &Conversion,
        offset: f64,
    ) -> Result<Vec<SampledMember>> {
        let factors = self.document.factors.get(key);
        let sample = || {
            let sample_one =
                |track: &Arc<Track>| self.sample_member(track, conversion.factor(track), offset, factors);
            // The results are collected in order first, so that the error does not depend on which thread is fastest.
            let sampled: Vec<Result<SampledMember>> = parallel::map(meters.tracks.iter(), sample_one);
            sampled.into_iter().collect()
        };
        if factors.is_some() {
            return sample();
        }
        // Variants that read the members in the same way share their values.
        let settings = (conversion.options, offset, &self.file.units.power, self.frame.cache_key());
        self.document.files.sampled_members(meters, &format!("{settings:?}"), sample)
    }

    /// The member's load in each step: `(scale × value + offset) × factor`, where the `factors` are a scenario's.
    fn sample_member(
        &self,
        track: &Track,
        scale: f64,
        offset: f64,
        factors: Option<&Vec<f64>>,
    ) -> Result<SampledMember> {
        let is_as_read = scale == 1.0
            && offset == 0.0
            && factors.is_none()
            && self.frame.coinciding_steps(track)? == Some(0..track.values.len());
        let member = if is_as_read {
            SampledMember {
                values: Arc::clone(&track.values),
                filled: track.check_gaps(0..track.values.len())?,
            }
        } else {
            let (mut values, filled) = self.frame.sample(track)?;
            for value in &mut values {
                *value = *value * scale + offset;
            }
            for (value, factor) in values.iter_mut().zip(factors.into_iter().flatten().cycle()) {
                *value *= factor;
            }
            SampledMember { values: Arc::new(values), filled }
        };
        let too_large = member.values.iter().find(|value| value.abs() > LARGEST);
        if let Some(Refusal { cause, mend }) = too_large.and_then(|value| Allowed::Any.refuse(*value)) {
            return Err(Error::input(format!("in column `{}`, {cause}", track.name)).mend(mend));
        }
        Ok(member)
    }

    /// Counts the gaps that were filled, and warns of them, of doubtful units, and of peaks that the steps average
    /// away.
    fn warn_of_members(
        &mut self,
        key: &str,
        file: &str,
        meters: &Meters,
        conversion: &Conversion,
        sampled: &[SampledMember],
    ) {
        let gaps: usize = sampled.iter().map(|member| member.filled.count).sum();
        if gaps > 0 {
            let members = sampled.iter().filter(|member| member.filled.count > 0).count();
            self.warnings
                .push(format!("{gaps} missing value(s) of {members} member(s) of `{key}` were interpolated"));
            self.filled_gaps += gaps;
        }
        let mut warnings = meters.warnings.clone();
        warnings.extend(
            sampled.iter().filter_map(|member| member.filled.warning.clone()).take(MOST_GAP_WARNINGS),
        );
        warnings.extend(conversion.warnings_of_members(&meters.tracks));
        if let Some(file_step) = meters.tracks[0].step.filter(|step| *step < self.axis.step_seconds) {
            warnings.push(format!(
                "the members' peaks are those of means over {} minutes, and the file has steps of {}",
                self.axis.step_seconds / 60,
                file_step / 60
            ));
        }
        self.warnings.extend(warnings.into_iter().map(|warning| format!("`{file}`: {warning}")));
    }
}
