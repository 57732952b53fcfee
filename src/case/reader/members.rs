//! Reads a load's `members`: the metered load of each customer of a population, on the run's steps.
//!
//! A population may fill most of the memory, so its values are shared wherever they would otherwise be copied.

mod reporting;

pub(super) use reporting::GroupBy;
pub use reporting::check_group_count;

use super::finder::MeterFile;
use super::units::{Conversion, UnitOptions, watts_of_track};
use super::{AttributeSheet, Reader};
use crate::case::allowed::{Allowed, LARGEST, Refusal, number_in};
use crate::case::files::SampledMember;
use crate::case::quantity::Quantity;
use crate::case::schema;
use crate::case::warnings::dead_meters;
use crate::demand::{Member, Members};
use crate::error::{Error, Result};
use crate::parallel;
use crate::series::Track;
use crate::series::meters::{MAX_METERS, MAX_VALUES, Meters};
use std::sync::Arc;

/// The most members whose gaps get a warning each.
const MOST_GAP_WARNINGS: usize = 5;

/// One member's series of a device, under the name that its file gives the member.
pub struct MemberColumn {
    pub name: String,
    pub values: Arc<Vec<f64>>,
}

fn plain_member(name: &str, baseline: Arc<Vec<f64>>) -> Member {
    Member { name: name.into(), baseline, weight: 1.0, elasticity_scale: 1.0, household: None }
}

impl<'a> Reader<'a> {
    /// The members whose table is at `key`.
    pub fn members(&mut self, key: &str, table: &schema::Members) -> Result<Members> {
        let MeterFile { name: file, meters } = self.finder.meter_file(key, table)?;
        self.check_member_count(key, meters.tracks.len())?;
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

        let member =
            |(track, sampled): (&Arc<Track>, SampledMember)| plain_member(&track.name, sampled.values);
        let list: Vec<Member> = meters.tracks.iter().zip(sampled).map(member).collect();
        let sheet = self.attribute_sheet(key, table, Some(&list))?;
        let members = self.with_attributes(key, table, list, sheet)?;
        // Panels that are read as members are rightly zero every night.
        if !meters.has_panels_among_loads {
            let doubts = dead_meters::of_members(&members.list, &meters.zero_shares, &self.axis);
            self.warnings.extend(doubts.into_iter().map(|doubt| format!("`{file}`: {doubt}")));
        }
        Ok(members)
    }

    /// The members whose table at `key` has attributes and no file of loads. Each row is one, with this `baseline`.
    pub fn members_alike(
        &mut self,
        key: &str,
        table: &schema::Members,
        baseline: Vec<f64>,
    ) -> Result<Members> {
        let sheet = self.attribute_sheet(key, table, None)?;
        let baseline = Arc::new(baseline);
        let names = sheet.iter().flat_map(AttributeSheet::names);
        let list: Vec<Member> = names.map(|name| plain_member(&name, Arc::clone(&baseline))).collect();
        self.check_member_count(key, list.len())?;
        self.with_attributes(key, table, list, sheet)
    }

    /// Each series of the file at `key`, which has one for each member that owns a device.
    pub fn member_columns(&mut self, key: &str, stated: &schema::MemberSeries) -> Result<Vec<MemberColumn>> {
        let MeterFile { name: file, meters } = self.finder.device_file(key, stated)?;
        self.check_member_count(key, meters.tracks.len())?;
        let options = stated.series.table().map(UnitOptions::from).unwrap_or_default();
        let offset = stated.series.table().map_or(0.0, |table| table.offset);
        number_in(key, "scale", options.scale.unwrap_or(1.0), Allowed::Any)?;
        number_in(key, "offset", offset, Allowed::Any)?;
        let quantity = Quantity::of(key, self.document.table());
        let first = &meters.tracks[0];
        let conversion: Conversion<'a> = Conversion {
            quantity,
            units: &self.file.units,
            options,
            step: self.axis.step_seconds,
            is_metered: quantity == Quantity::Power,
            is_mixed: meters.tracks.iter().any(|track| watts_of_track(track) != watts_of_track(first)),
            meter_watts: None,
        };
        let sampled = self
            .sample_members(key, &meters, &conversion, offset)
            .map_err(|error| error.in_file(self.document.files.shown(&file)).at_key(key))?;
        self.series_keys.push(key.into());
        let mut warnings = self.count_gaps(key, &meters, &sampled);
        warnings.extend(conversion.warnings(first, "the panels' output"));
        self.warnings.extend(warnings.into_iter().map(|warning| format!("`{file}`: {warning}")));
        let column = |(track, sampled): (&Arc<Track>, SampledMember)| MemberColumn {
            name: track.name.clone(),
            values: sampled.values,
        };
        Ok(meters.tracks.iter().zip(sampled).map(column).collect())
    }

    fn check_member_count(&self, key: &str, count: usize) -> Result<()> {
        if count > MAX_METERS {
            let cause = format!("there are {count} members, and the limit is {MAX_METERS}");
            return Err(Error::input(cause)
                .at_key(key)
                .mend("keep a sample of the members, each with a weight"));
        }
        if count * self.axis.steps() > MAX_VALUES {
            let cause = format!(
                "{count} members over {} steps are past the limit of {MAX_VALUES} for their product",
                self.axis.steps()
            );
            return Err(Error::input(cause).at_key(key).mend("use a shorter window or a longer step"));
        }
        Ok(())
    }

    fn with_attributes(
        &mut self,
        key: &str,
        table: &schema::Members,
        mut list: Vec<Member>,
        sheet: Option<AttributeSheet>,
    ) -> Result<Members> {
        let attributes = self.attributes(key, table, &mut list, sheet)?;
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
        let settings =
            (conversion.quantity, conversion.options, offset, &self.file.units.power, self.frame.cache_key());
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

    /// Counts the gaps that were filled. Returns the warnings about the file, which lack its name.
    fn count_gaps(&mut self, key: &str, meters: &Meters, sampled: &[SampledMember]) -> Vec<String> {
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
        warnings
    }

    /// Warns of gaps, of doubtful units, and of peaks that the steps average away.
    fn warn_of_members(
        &mut self,
        key: &str,
        file: &str,
        meters: &Meters,
        conversion: &Conversion,
        sampled: &[SampledMember],
    ) {
        let mut warnings = self.count_gaps(key, meters, sampled);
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
