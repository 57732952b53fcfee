//! A load's members: their series on the run's steps.

use super::conversion::{Quantity, UnitOptions, UnitUse, multiple};
use super::finder::Finder;
use super::reader::Reader;
use crate::case::Allowed::{Any, NonNegative};
use crate::case::schema::{Label, Members as Table};
use crate::case::{number, schema};
use crate::demand::{Member, Members};
use crate::error::{Error, Result};
use crate::series::many::{MOST_VALUES, Meters, Request};
use crate::series::{Filled, Options, Track};
use rayon::prelude::*;
use std::sync::Arc;

impl Finder<'_> {
    /// The file's name, and its meters.
    pub fn meters<'t>(&'t self, key: &str, table: &'t Table) -> Result<(&'t str, Arc<Meters>)> {
        let file = table.file.as_deref().or(self.default_file).ok_or_else(|| {
            Error::input("the members need a file")
                .at_key(key)
                .mend("add `file = \"meters.csv\"`, with a column for each member")
        })?;
        let options = Options {
            energy_per_step: UnitOptions::from(table).energy_per_step(Quantity::Power),
            ..table.options(table.column.as_ref().map(Label::text))
        };
        let meter = table.member.as_ref().map(Label::text);
        let request = Request {
            source: &table.source(),
            options: &options,
            meter: meter.as_deref(),
            zone: self.zone.as_ref(),
        };
        Ok((file, self.document.files.meters(file, &request).map_err(|error| error.at_key(key))?))
    }
}

impl Reader<'_> {
    /// The hub's load. Customers that have a bill each are kept for [`Reader::customer`].
    pub fn baseline(&mut self, name: &str, key: &str, table: &schema::Load) -> Result<Vec<f64>> {
        let members = match (&table.baseline, &table.members) {
            (None, Some(members)) => self.members(&format!("{key}.members"), members)?,
            (Some(baseline), None) => {
                let may_export = self.file.tariff_of(table).is_some_and(schema::Tariff::pays_for_exports);
                let baseline = self.series(
                    format!("{key}.baseline"),
                    baseline,
                    if may_export { Any } else { NonNegative },
                )?;
                if baseline.iter().all(|load| *load >= 0.0) {
                    return Ok(baseline);
                }
                Members::single(name, baseline)
            }
            (None, None) => {
                return Err(Error::missing_key("baseline")
                    .at_key(key)
                    .mend("add `baseline = …`, or `members`"));
            }
            (Some(_), Some(_)) => {
                return Err(Error::input("`members` stand in place of `baseline`")
                    .at_key(format!("{key}.members"))
                    .mend("keep one of them"));
            }
        };
        let baseline = members.net(&members.imports);
        self.members.insert(key.into(), members.into());
        Ok(baseline)
    }

    pub fn members(&mut self, key: &str, table: &Table) -> Result<Members> {
        let (file, meters) =
            self.finder.meters(key, table).map(|(file, meters)| (file.to_string(), meters))?;
        if meters.tracks.len() * self.axis.steps() > MOST_VALUES {
            let cause = format!(
                "{} members over {} steps are past the limit of {MOST_VALUES} for their product",
                meters.tracks.len(),
                self.axis.steps()
            );
            return Err(Error::input(cause).at_key(key).mend("use a shorter window or a longer step"));
        }
        number(&format!("{key}.scale"), table.scale.unwrap_or(1.0), Any)?;
        number(&format!("{key}.offset"), table.offset, Any)?;
        let files = &self.finder.document.files;
        let factors = self.finder.document.factors.get(key);
        let unit = self.unit_of_members(table, &meters);
        let sample = || {
            let sampled: Vec<Result<(Arc<Vec<f64>>, Filled)>> = meters
                .tracks
                .par_iter()
                .map(|track| self.member(track, unit.factor(track), table.offset, factors))
                .collect();
            sampled.into_iter().collect::<Result<Vec<_>>>()
        };
        // Variants that read the members alike share them, as many copies of a large population would not fit.
        let sampled = match factors {
            Some(_) => sample(),
            None => {
                let reading = (unit.options, table.offset, &self.file.units.power, self.frame.identity());
                files.sampled_members(&meters, &format!("{reading:?}"), sample)
            }
        };
        let (baselines, filled): (Vec<_>, Vec<Filled>) =
            sampled.map_err(|error| error.in_file(files.shown(&file)).at_key(key))?.into_iter().unzip();
        let member = |(track, baseline): (&Arc<Track>, _)| Member {
            name: track.name.clone(),
            baseline,
            weight: 1.0,
            elasticity_scale: 1.0,
        };
        let mut list: Vec<Member> = meters.tracks.iter().zip(baselines).map(member).collect();
        self.note_members(key, &file, table, &meters, &filled);
        let attributes = self.attributes(key, table, &mut list)?;
        Ok(Members {
            attributes: attributes.columns,
            group_by: attributes.group_by,
            ..Members::new(list, true)
        })
    }

    fn unit_of_members(&self, table: &Table, meters: &Meters) -> UnitUse<'_> {
        let first = multiple(&meters.tracks[0]);
        UnitUse {
            quantity: Quantity::Power,
            units: &self.file.units,
            options: table.into(),
            step: self.axis.step_seconds,
            is_metered: true,
            is_mixed: meters.tracks.iter().any(|track| multiple(track) != first),
        }
    }

    fn member(
        &self,
        track: &Track,
        scale: f64,
        offset: f64,
        factors: Option<&Vec<f64>>,
    ) -> Result<(Arc<Vec<f64>>, Filled)> {
        let is_as_read = scale == 1.0
            && offset == 0.0
            && factors.is_none()
            && self.frame.own_steps(track)? == Some(0..track.values.len());
        let (baseline, filled) = match is_as_read {
            // Shared, as a second copy of a large population would not fit.
            true => (Arc::clone(&track.values), track.checked(0..track.values.len())?),
            false => {
                let (mut values, filled) = self.frame.sample(track)?;
                values.iter_mut().for_each(|value| *value = *value * scale + offset);
                values
                    .iter_mut()
                    .zip(factors.into_iter().flatten().cycle())
                    .for_each(|(value, factor)| *value *= factor);
                (Arc::new(values), filled)
            }
        };
        if let Some((cause, mend)) =
            baseline.iter().find(|value| value.abs() > 1e15).and_then(|value| Any.refuse(*value))
        {
            return Err(Error::input(format!("in column `{}`, {cause}", track.name)).mend(mend));
        }
        Ok((baseline, filled))
    }

    fn note_members(&mut self, key: &str, file: &str, table: &Table, meters: &Meters, filled: &[Filled]) {
        let (count, step) = (filled.iter().map(|filled| filled.count).sum::<usize>(), meters.tracks[0].step);
        if count > 0 {
            let members = filled.iter().filter(|filled| filled.count > 0).count();
            self.warnings.push(format!(
                "{count} missing value(s) of {members} member(s) of `{key}` were interpolated"
            ));
        }
        self.count_read(key, count);
        let mut doubts: Vec<String> = meters
            .doubts
            .iter()
            .cloned()
            .chain(filled.iter().filter_map(|filled| filled.doubt.clone()).take(5))
            .collect();
        doubts.extend(self.unit_of_members(table, meters).doubts_of_members(&meters.tracks));
        if let Some(minutes) = step.filter(|step| *step < self.axis.step_seconds).map(|step| step / 60) {
            doubts.push(format!(
                "the members' peaks are those of means over {} minutes, and the file has steps of {minutes}",
                self.axis.step_seconds / 60
            ));
        }
        self.warnings.extend(doubts.into_iter().map(|doubt| format!("`{file}`: {doubt}")));
    }
}
