//! Which clock a file's stamps are on: by their offsets, by what the user or the file says, or by what they show.

use super::Rows;
use super::calendar::{Reading, Readings};
use super::clocks::{Placer, Trial};
use crate::error::Result;
use crate::series::clock::{Clock, changes_between, fixed_zone, standard_offset, usual_zones, zone_name};
use crate::series::options::{DateOrder, StampMarks};
use crate::series::timing::Local;
use crate::series::zone_names::NamedZone;
use crate::statistics::commonest;
use crate::time::{DAY, HOUR, is_part_of_day, offset_at, written_offset};
use jiff::tz::TimeZone;

pub struct Zoning<'a> {
    pub rows: &'a Rows<'a>,
    pub readings: &'a Readings,
    pub placer: Placer<'a>,
    /// The first and the last reading.
    pub span: [i64; 2],
    pub stated: Option<&'a TimeZone>,
    pub case_zone: Option<&'a TimeZone>,
    pub doubts: &'a mut Vec<String>,
}

impl Zoning<'_> {
    pub fn settle(&mut self) -> Result<Trial> {
        let Rows { stamps, local, declared, .. } = *self.rows;
        if stamps.have_offsets() || local.is_some() {
            return self.by_offsets();
        }
        if let Some(row) =
            stamps.each.iter().position(|stamp| stamp.time.offset.is_some()).filter(|_| self.stated.is_none())
        {
            self.doubts.push(format!(
                "{} has an offset from UTC and others have none, so all are taken as one local clock; the option `timezone` names it",
                self.rows.source[row].place
            ));
        }
        if self.stated.is_none_or(|stated| stated.to_fixed_offset().is_err()) {
            self.doubts.extend(declared.and_then(|declared| declared.doubt.clone()));
        }
        if let (Some(stated), Some(Clock::Known(own))) =
            (self.stated, declared.map(|declared| &declared.clock))
        {
            return Ok(self.beside_format(own, stated));
        }
        if let Some(zone) = self.stated {
            if let Some(NamedZone::Offset(named)) = &stamps.zone
                && standard_offset(zone, self.span[0]) != offset_at(&named.zone(), 0)
            {
                let [named, stated] = [&named.zone(), zone].map(|zone| zone_name(zone, self.span[0]));
                self.doubts.push(format!("the stamps are headed {named}, and are taken as {stated} by the option `timezone`, which names the file's zone and not the run's"));
            }
            return Ok(self.in_zone(zone));
        }
        let named = declared.map(|declared| NamedZone::Certain(declared.clock.clone()));
        match named.or_else(|| stamps.zone.clone()).or_else(|| self.rows.noted.clone()) {
            Some(NamedZone::Certain(Clock::Known(zone))) => Ok(self.in_zone(&zone)),
            Some(NamedZone::Certain(clock)) => Ok(self.placer.by_best_clock(&[clock])),
            Some(NamedZone::Offset(clock)) => Ok(self.near(clock)),
            Some(NamedZone::Loosely { offset, zone, means_local }) => {
                Ok(self.loosely(offset, &zone, means_local))
            }
            None => self.unnamed(),
        }
    }

    /// A format fixes its clock wherever the meter is, so a place's zone only shows the stamps. An offset replaces it.
    fn beside_format(&mut self, own: &TimeZone, stated: &TimeZone) -> Trial {
        let [fixed, standard] = [own, stated].map(|zone| standard_offset(zone, self.span[0]));
        let format = format!("this format keeps UTC{} all year", written_offset(fixed));
        if stated.to_fixed_offset().is_ok() {
            self.doubts.extend((fixed != 0 && standard != fixed).then(|| format!(
                "{format}, and its stamps are taken as UTC{} by the option `timezone`; a place's zone, such as Australia/Sydney, converts them instead",
                written_offset(standard)
            )));
            return self.in_zone(stated);
        }
        // Meter files from outside the market are known to keep their own standard time.
        self.doubts.extend((fixed != 0 && (standard - fixed).abs() >= HOUR).then(|| format!(
            "{format}, and is converted to {}; if the file is in that place's standard time, set the option `timezone = \"{}\"`",
            zone_name(stated, 0),
            written_offset(standard)
        )));
        Trial { clock: Clock::Known(stated.clone()), ..self.in_zone(own) }
    }

    fn has_changes(&self, zone: &TimeZone) -> bool {
        changes_between(zone, self.span[0] - 2 * DAY, self.span[1] + 2 * DAY)
    }

    /// Whether the rows can show no change of the clocks.
    fn hides_changes(&self) -> bool {
        self.placer.step > HOUR || (self.readings.typical && !self.readings.is_in_named_year)
    }

    fn keeps_calendar(&self) -> bool {
        is_part_of_day(self.placer.step) || self.placer.step % DAY == 0
    }

    fn in_zone(&self, zone: &TimeZone) -> Trial {
        let (known, first) = (Clock::Known(zone.clone()), self.span[0]);
        let standard = Clock::Standard(standard_offset(zone, first));
        let clocks = match zone.to_fixed_offset() {
            Ok(_) => vec![known],
            _ if self.keeps_calendar() => vec![Clock::Calendar(Some(zone.clone())), known],
            _ if self.placer.step > HOUR => vec![known, Clock::Known(fixed_zone(offset_at(zone, first)))],
            // A typical year has no summer time.
            _ if self.hides_changes() && self.has_changes(zone) => vec![standard],
            _ if self.readings.typical => vec![known, standard],
            _ => vec![known],
        };
        Placer { trusts_clock: !self.readings.typical, ..self.placer }.by_best_clock(&clocks)
    }

    /// On the named offset, unless the rows show summer time.
    fn near(&mut self, named: Clock) -> Trial {
        let offset = offset_at(&named.zone(), self.span[0]);
        let mut clocks = vec![named];
        if !self.hides_changes() {
            let zones = || {
                self.case_zone.cloned().into_iter().chain(usual_zones()).filter(|zone| self.has_changes(zone))
            };
            let has_offset = |zone: &TimeZone| {
                standard_offset(zone, self.span[0]) == offset || offset_at(zone, self.span[0]) == offset
            };
            clocks.extend(zones().filter(has_offset).map(Clock::Known));
            clocks.extend(zones().map(Clock::Shown));
        }
        let trial = self.placer.by_best_clock(&clocks);
        if trial.clock.zone() != clocks[0].zone() {
            self.doubts.push(format!(
                "the file names the offset {}, but its clock changes as that of {} does; the option `timezone` settles it",
                written_offset(offset),
                zone_name(&trial.clock.zone(), self.span[0])
            ));
        }
        trial
    }

    fn loosely(&mut self, offset: i64, zone: &TimeZone, means_local: bool) -> Trial {
        if self.placer.step % DAY == 0 {
            return self.in_zone(zone);
        }
        let mut clocks = vec![Clock::Standard(offset)];
        if !self.hides_changes() {
            clocks.insert(usize::from(!means_local), Clock::Known(zone.clone()));
        }
        let trial = self.placer.by_best_clock(&clocks);
        if !self.has_changes(zone) && offset_at(zone, self.span[0]) != offset {
            self.doubts.push(format!(
                "the file names standard time in summer, and is taken as {}; the option `timezone` settles it, as {} or {}",
                zone_name(&trial.clock.zone(), self.span[0]),
                zone_name(zone, 0),
                written_offset(offset)
            ));
        }
        trial
    }

    /// The clocks to try where none is named, the likeliest first.
    fn likely(&self) -> Vec<Clock> {
        let zones =
            self.case_zone.cloned().into_iter().chain(usual_zones().take(13)).chain(usual_zones().skip(19));
        let shown = zones.filter(|zone| !self.hides_changes() && self.has_changes(zone)).map(Clock::Shown);
        [if self.placer.step % DAY == 0 { Clock::Calendar(None) } else { Clock::Plain }]
            .into_iter()
            .chain(shown)
            .collect()
    }

    /// A lone zero in the hour that some clocks skip is likelier padding than a reading.
    fn unnamed(&self) -> Result<Trial> {
        let clocks = self.likely();
        let trial = self.placer.by_best_clock(&clocks);
        let is_zero = |row: &&usize| self.placer.values[**row] == Some(0.0);
        let zeros = self.placer.values.iter().filter(|value| **value == Some(0.0)).count();
        let years = 1 + (self.span[1] - self.span[0]) / (365 * DAY);
        let may_be_padded = matches!(trial.clock, Clock::Plain)
            && zeros > 0
            && zeros as i64 <= 2 * years * (HOUR / self.placer.step);
        for clock in clocks[1..].iter().filter(|_| may_be_padded) {
            let padded =
                Placer { trusts_clock: true, ..self.placer }.by_best_clock(std::slice::from_ref(clock));
            let Some(&row) = padded.skipped.iter().find(is_zero) else { continue };
            if padded.impossible.is_some() || 2 * padded.skipped.iter().filter(is_zero).count() < zeros {
                continue;
            }
            if Some(&clock.zone()) == self.case_zone {
                return Ok(padded);
            }
            return Err(self.rows.source[row]
                .error(format!("this zero is in the hour that clocks skipped in {} and elsewhere, so it may be no reading", zone_name(&clock.zone(), 0)))
                .mend("give the file's zone as the option `timezone`, or its fixed offset if it has no summer time"));
        }
        Ok(trial)
    }

    fn offset(&self, reading: &Reading) -> i64 {
        let named = || match &self.rows.stamps.zone {
            Some(NamedZone::Offset(clock)) => offset_at(&clock.zone(), reading.local()),
            _ => 0,
        };
        self.rows.stamps.each[reading.row].time.offset.unwrap_or_else(named)
    }

    fn instant(&self, reading: &Reading) -> i64 {
        reading.local() - self.offset(reading)
    }

    fn fits(&self, zone: &TimeZone) -> bool {
        self.placer
            .readings
            .iter()
            .all(|reading| offset_at(zone, self.instant(reading)) == self.offset(reading))
    }

    fn by_offsets(&mut self) -> Result<Trial> {
        let fixed = fixed_zone(self.offset(&self.placer.readings[0]));
        let named = match &self.rows.stamps.zone {
            Some(NamedZone::Certain(clock)) => Some(clock.zone()),
            _ => None,
        };
        let zones = self.stated.cloned().into_iter().chain(named).chain([fixed.clone()]).chain(usual_zones());
        let fitting = zones.into_iter().find(|zone| self.fits(zone));
        let local = self.rows.local.and_then(|local| Some((self.zone_of(local)?, local.is_shown)));
        let is_stated = |zone: &TimeZone| Some(zone) == self.stated;
        let shown = local
            .as_ref()
            .filter(|(zone, is_shown)| *is_shown || is_stated(zone))
            .map(|local| local.0.clone());
        let declared =
            self.rows.declared.map(|declared| self.stated.cloned().unwrap_or_else(|| declared.clock.zone()));
        let zone = declared.or(shown).or(fitting.clone()).unwrap_or(fixed.clone());
        let mut trial = self.placer.in_time_order(Clock::Known(zone.clone()), |reading| {
            Some(self.instant(reading) - self.placer.lead)
        });
        if trial.faults > 0 && self.keeps_calendar() {
            // Days that begin at a local midnight are not all equally long.
            let mut zones: Vec<TimeZone> =
                [zone.clone()].into_iter().chain(self.case_zone.cloned()).chain(usual_zones()).collect();
            let start = self.instant(&self.placer.readings[0]);
            zones.sort_by_key(|zone| {
                !self.fits(zone) && (start + offset_at(zone, start)) % self.placer.step != 0
            });
            for zone in zones {
                let reading = |reading: &Reading| {
                    Some(self.instant(reading) + offset_at(&zone, self.instant(reading)) - self.placer.lead)
                };
                trial = std::cmp::min_by_key(
                    trial,
                    self.placer.in_time_order(Clock::Calendar(Some(zone.clone())), reading),
                    |trial| trial.faults,
                );
            }
        }
        match self.stated.filter(|stated| **stated != zone && !self.fits(stated)) {
            Some(stated) => Ok(self.against_stated(trial, stated)),
            None if trial.faults == 0
                || self.rows.local.is_some()
                || fitting.is_some_and(|zone| zone != fixed) =>
            {
                Ok(trial)
            }
            None => self.check_contradiction(trial),
        }
    }

    /// The stated zone overrides offsets, unless they alone give even steps or only say that the stamps are in UTC.
    fn against_stated(&mut self, by_offsets: Trial, stated: &TimeZone) -> Trial {
        let (by_clock, name) = (self.in_zone(stated), zone_name(stated, self.span[0]));
        let is_utc = self.placer.readings.iter().all(|reading| self.offset(reading) == 0);
        let is_overridden =
            self.rows.local.is_none() && by_clock.faults < by_offsets.faults + usize::from(!is_utc);
        self.doubts.push(match (is_overridden, is_utc) {
            (true, _) => format!("the stamps' offsets contradict {name}, and are ignored"),
            (_, true) => format!("the option `timezone` has no effect, as the stamps are in UTC and not in {name}"),
            _ => format!("the option `timezone` has no effect, as the stamps keep even steps by their own offsets and not in {name}"),
        });
        if is_overridden { by_clock } else { by_offsets }
    }

    fn check_contradiction(&self, by_offsets: Trial) -> Result<Trial> {
        let uneven =
            by_offsets.rows.windows(2).find(|pair| pair[1].instant - pair[0].instant != self.placer.step);
        // Many faults have another cause, such as several series in one table.
        let are_few = by_offsets.faults < 8 + by_offsets.rows.len() / 2;
        match uneven.filter(|_| are_few && self.placer.by_best_clock(&self.likely()).faults < by_offsets.faults) {
            Some(pair) => Err(self.rows.source[pair[1].row]
                .error("the offsets from UTC contradict the clock: the steps are even as local times, and not by their offsets")
                .mend("give the file's zone as the option `timezone`, which overrides them")),
            None => Ok(by_offsets),
        }
    }

    /// The zone in which the instants have the local stamps beside them. A few may be odd, on the days of a change.
    fn zone_of(&self, local: &Local) -> Option<TimeZone> {
        let lead =
            local.stamps.marks.map_or(self.placer.lead, |marks: StampMarks| marks.lead(self.placer.step));
        let readings = self.placer.readings.iter().step_by(1 + self.placer.readings.len() / 2000);
        let in_order = |order: DateOrder| {
            let pair = |reading: &Reading| {
                let start = self.instant(reading) - self.placer.lead;
                Some((start, local.stamps.each[reading.row].local(order)? - lead - start))
            };
            let pairs: Vec<(i64, i64)> = readings.clone().filter_map(pair).collect();
            let usual =
                commonest(pairs.iter().map(|pair| pair.1)).filter(|usual| usual.0.abs() <= 14 * HOUR)?.0;
            let zones = self.stated.cloned().into_iter().chain([fixed_zone(usual)]).chain(usual_zones());
            let count = |zone: TimeZone| {
                (pairs.iter().filter(|(start, offset)| offset_at(&zone, *start) == *offset).count(), zone)
            };
            zones.map(count).reduce(|best, next| if next.0 > best.0 { next } else { best })
        };
        [DateOrder::MonthFirst, DateOrder::DayFirst]
            .into_iter()
            .filter_map(in_order)
            .max_by_key(|best| best.0)
            .map(|best| best.1)
    }
}
