//! A load's members: their series on the run's steps.

use super::reader::{Finder, Reader};
use crate::case::Allowed::{Any, NonNegative};
use crate::case::schema::{Label, Members as Table};
use crate::case::{number, schema};
use crate::demand::{Member, Members};
use crate::error::{Error, Result};
use crate::series::many::{MOST_VALUES, Meters, Request};
use crate::series::{Filled, HOUR, Track};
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
        let (options, meter) =
            (table.options(table.column.as_ref().map(Label::text)), table.member.as_ref().map(Label::text));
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
                return Err(Error::input("the key `baseline` is missing")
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
        let (factors, shown) =
            (self.finder.document.factors.get(key), self.finder.document.files.shown(&file));
        let sampled: Vec<Result<(Member, Filled)>> =
            meters.tracks.par_iter().map(|track| self.member(track, table, factors)).collect();
        let (mut list, filled): (Vec<Member>, Vec<Filled>) =
            sampled.into_iter().collect::<Result<_>>().map_err(|error| error.in_file(shown).at_key(key))?;
        self.note_members(key, &file, table, &meters, &filled);
        let attributes = self.attributes(key, table, &mut list)?;
        Ok(Members {
            attributes: attributes.columns,
            group_by: attributes.group_by,
            ..Members::new(list, true)
        })
    }

    fn member(&self, track: &Track, table: &Table, factors: Option<&Vec<f64>>) -> Result<(Member, Filled)> {
        let scale = table.scale.unwrap_or(1.0)
            * if table.energy_per_step { track.per_hour(self.axis.step_seconds) } else { 1.0 };
        let is_as_read = scale == 1.0
            && table.offset == 0.0
            && factors.is_none()
            && self.frame.own_steps(track)? == Some(0..track.values.len());
        let (baseline, filled) = match is_as_read {
            // Shared, as a second copy of a large population would not fit.
            true => (Arc::clone(&track.values), track.checked(0..track.values.len())?),
            false => {
                let (mut values, filled) = self.frame.sample(track)?;
                values.iter_mut().for_each(|value| *value = *value * scale + table.offset);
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
        Ok((Member { name: track.name.clone(), baseline, weight: 1.0, elasticity_scale: 1.0 }, filled))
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
        let minutes = step.unwrap_or(self.axis.step_seconds) / 60;
        if minutes != HOUR / 60
            && !table.energy_per_step
            && table.scale.is_none()
            && !meters.tracks[0].name.contains("kW)")
        {
            doubts.push(format!(
                "the values are taken as power; if they are the energy in each {minutes} minutes, set the option `energy_per_step = true`, and otherwise the option `scale = 1`"
            ));
        }
        // With no label, a tariff is most likely for kW.
        let own = Some(self.file.units.power.to_lowercase())
            .filter(|power| power.ends_with('w'))
            .unwrap_or("kw".into());
        let is_other = |unit: &String| {
            ["w", "kw", "mw"].contains(&unit.trim_end_matches('h')) && unit.trim_end_matches('h') != own
        };
        let name = &meters.tracks[0].name;
        if table.scale.is_none()
            && name.ends_with([')', ']'])
            && crate::series::names::words(name).last().is_some_and(is_other)
        {
            doubts.push(format!("column `{name}` seems not to be in the tariff's unit, and nothing is converted; set the option `scale`, as to 0.001 from Wh to kWh"));
        }
        if step.is_some_and(|step| step < self.axis.step_seconds) {
            doubts.push(format!(
                "the members' peaks are those of means over {} minutes, and the file has steps of {minutes}",
                self.axis.step_seconds / 60
            ));
        }
        self.warnings.extend(doubts.into_iter().map(|doubt| format!("`{file}`: {doubt}")));
    }
}
