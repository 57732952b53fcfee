//! Decides which clock a file's stamps are on.
//!
//! The evidence, from the strongest: the stamps' own offsets from UTC (see [`super::offsets`]), the option
//! `timezone`, the file's format, a zone named in the file, and last the hours that the stamps skip and
//! repeat. Whatever is not certain is put to the test by a [`Trial`].

use super::Input;
use super::calendar::ClockReadings;
use super::trial::{Placer, Trial};
use crate::error::Result;
use crate::series::clock::{
    Clock, changes_between, fixed_zone, standard_offset, usual_zones, zone_name, zones_with_distinct_changes,
};
use crate::series::zone_names::NamedZone;
use crate::time::{DAY, HOUR, is_part_of_day, offset_at, written_offset};
use jiff::tz::TimeZone;

pub struct ClockChooser<'a> {
    pub input: &'a Input<'a>,
    pub readings: &'a ClockReadings,
    pub placer: Placer<'a>,
    /// The earliest and the latest of the clock readings.
    pub earliest: i64,
    pub latest: i64,
    /// The zone of the option `timezone`.
    pub stated: Option<&'a TimeZone>,
    /// The zone that the case names, which is the first guess for the file's.
    pub case_zone: Option<&'a TimeZone>,
    pub warnings: &'a mut Vec<String>,
}

impl ClockChooser<'_> {
    /// Chooses the clock, and returns the rows in time order under it.
    pub fn settle(&mut self) -> Result<Trial> {
        let Input { stamps, local, declared, .. } = *self.input;
        if stamps.have_offsets() || local.is_some() {
            return self.by_offsets();
        }
        if let Some(row) =
            stamps.each.iter().position(|stamp| stamp.time.offset.is_some()).filter(|_| self.stated.is_none())
        {
            self.warnings.push(format!(
                "{} has an offset from UTC and others have none, so all are taken as one local clock; the option `timezone` names it",
                self.input.source[row].location
            ));
        }
        // A stated offset answers the format's warning about its clock, but a stated region does not.
        if self.stated.is_none_or(|stated| stated.to_fixed_offset().is_err()) {
            self.warnings.extend(declared.and_then(|declared| declared.warning.clone()));
        }
        if let (Some(stated), Some(Clock::Known(format_zone))) =
            (self.stated, declared.map(|declared| &declared.clock))
        {
            return Ok(self.stated_against_format(format_zone, stated));
        }
        if let Some(zone) = self.stated {
            if let Some(NamedZone::Offset(named)) = &stamps.zone
                && standard_offset(zone, self.earliest) != offset_at(&named.zone(), 0)
            {
                let [named, stated] = [&named.zone(), zone].map(|zone| zone_name(zone, self.earliest));
                self.warnings
                    .push(format!("the stamps are headed {named}, and are taken as {stated} by the option `timezone`, which names the file's zone and not the run's"));
            }
            return Ok(self.in_zone(zone));
        }
        let named = declared.map(|declared| NamedZone::Certain(declared.clock.clone()));
        match named.or_else(|| stamps.zone.clone()).or_else(|| self.input.noted.clone()) {
            Some(NamedZone::Certain(Clock::Known(zone))) => Ok(self.in_zone(&zone)),
            Some(NamedZone::Certain(clock)) => Ok(self.placer.by_best_clock(&[clock])),
            Some(NamedZone::Offset(clock)) => Ok(self.on_named_offset(clock)),
            Some(NamedZone::StandardName { offset, zone, means_local }) => {
                Ok(self.on_standard_name(offset, &zone, means_local))
            }
            None => self.without_named_zone(),
        }
    }

    /// Handles the option `timezone` on a format that fixes its own clock, as NEM12 does. A region only says
    /// how to show the stamps, wherever the meter is. A fixed offset replaces the format's clock.
    fn stated_against_format(&mut self, format_zone: &TimeZone, stated: &TimeZone) -> Trial {
        let [format_offset, stated_offset] =
            [format_zone, stated].map(|zone| standard_offset(zone, self.earliest));
        let format = format!("this format keeps UTC{} all year", written_offset(format_offset));
        if stated.to_fixed_offset().is_ok() {
            self.warnings.extend((format_offset != 0 && stated_offset != format_offset).then(|| {
                format!(
                    "{format}, and its stamps are taken as UTC{} by the option `timezone`; a place's zone, such as Australia/Sydney, converts them instead",
                    written_offset(stated_offset)
                )
            }));
            return self.in_zone(stated);
        }
        // Some meter files from outside the market's area keep their own standard time, against the
        // specification.
        self.warnings.extend((format_offset != 0 && (stated_offset - format_offset).abs() >= HOUR).then(|| {
            format!(
                "{format}, and is converted to {}; if the file is in that place's standard time, set the option `timezone = \"{}\"`",
                zone_name(stated, 0),
                written_offset(stated_offset)
            )
        }));
        Trial { clock: Clock::Known(stated.clone()), ..self.in_zone(format_zone) }
    }

    /// Whether the zone's clocks change during the file, with a margin because readings are not instants.
    fn has_changes(&self, zone: &TimeZone) -> bool {
        changes_between(zone, self.earliest - 2 * DAY, self.latest + 2 * DAY)
    }

    /// Whether the rows could not show a change of the clocks, because their steps are too long or they
    /// belong to no real year.
    fn hides_changes(&self) -> bool {
        self.placer.step > HOUR || (self.readings.typical && !self.readings.is_in_named_year)
    }

    /// Whether the steps are days or long parts of one, which keep their times of day when clocks change.
    pub(super) fn keeps_calendar(&self) -> bool {
        is_part_of_day(self.placer.step) || self.placer.step % DAY == 0
    }

    /// Places the rows in a zone that is known.
    pub(super) fn in_zone(&self, zone: &TimeZone) -> Trial {
        let known = Clock::Known(zone.clone());
        let first = self.earliest;
        let standard = Clock::Standard(standard_offset(zone, first));
        let clocks = match zone.to_fixed_offset() {
            Ok(_) => vec![known],
            _ if self.keeps_calendar() => vec![Clock::Calendar(Some(zone.clone())), known],
            // Other long steps may follow either the clock or the time that has really passed.
            _ if self.placer.step > HOUR => vec![known, Clock::Known(fixed_zone(offset_at(zone, first)))],
            // A typical year has no summer time.
            _ if self.hides_changes() && self.has_changes(zone) => vec![standard],
            _ if self.readings.typical => vec![known, standard],
            _ => vec![known],
        };
        Placer { trusts_clock: !self.readings.typical, ..self.placer }.by_best_clock(&clocks)
    }

    /// Places the rows on the offset that the file names, unless they show summer time. Zones that have this
    /// offset are then tried first.
    fn on_named_offset(&mut self, named: Clock) -> Trial {
        let offset = offset_at(&named.zone(), self.earliest);
        let mut clocks = vec![named];
        if !self.hides_changes() {
            let zones = || {
                self.case_zone.cloned().into_iter().chain(usual_zones()).filter(|zone| self.has_changes(zone))
            };
            let has_offset = |zone: &TimeZone| {
                standard_offset(zone, self.earliest) == offset || offset_at(zone, self.earliest) == offset
            };
            clocks.extend(zones().filter(has_offset).map(Clock::Known));
            clocks.extend(zones().map(Clock::ChangesLike));
        }
        let trial = self.placer.by_best_clock(&clocks);
        if trial.clock.zone() != clocks[0].zone() {
            self.warnings.push(format!(
                "the file names the offset {}, but its clock changes as that of {} does; the option `timezone` settles it",
                written_offset(offset),
                zone_name(&trial.clock.zone(), self.earliest)
            ));
        }
        trial
    }

    /// Places the rows under a name such as EST or CET, which may mean standard time all year or the local
    /// clock. The likelier meaning is tried first, and so wins a tie.
    fn on_standard_name(&mut self, offset: i64, zone: &TimeZone, means_local: bool) -> Trial {
        if self.placer.step % DAY == 0 {
            return self.in_zone(zone);
        }
        let mut clocks = vec![Clock::Standard(offset)];
        if !self.hides_changes() {
            clocks.insert(usize::from(!means_local), Clock::Known(zone.clone()));
        }
        let trial = self.placer.by_best_clock(&clocks);
        // A file that lies wholly in summer cannot show which is meant.
        if !self.has_changes(zone) && offset_at(zone, self.earliest) != offset {
            self.warnings.push(format!(
                "the file names standard time in summer, and is taken as {}; the option `timezone` settles it, as {} or {}",
                zone_name(&trial.clock.zone(), self.earliest),
                zone_name(zone, 0),
                written_offset(offset)
            ));
        }
        trial
    }

    /// The clocks to try if none is named, the likeliest first: one that never changes, and then each that
    /// would change during the file.
    pub(super) fn likely_clocks(&self) -> Vec<Clock> {
        let unchanging = if self.placer.step % DAY == 0 { Clock::Calendar(None) } else { Clock::Unchanging };
        let zones = self.case_zone.cloned().into_iter().chain(zones_with_distinct_changes());
        let changing =
            zones.filter(|zone| !self.hides_changes() && self.has_changes(zone)).map(Clock::ChangesLike);
        [unchanging].into_iter().chain(changing).collect()
    }

    /// Places the rows on the clock that fits best, where nothing names one.
    ///
    /// A file with 24 hours on every day seems to have no summer time. But if nearly its only zeros are in
    /// the hour that some zone skips, they are more likely padding, and half the year would be an hour off.
    /// That zone is used if it is the case's, and otherwise the file is refused.
    fn without_named_zone(&self) -> Result<Trial> {
        let clocks = self.likely_clocks();
        let trial = self.placer.by_best_clock(&clocks);
        let is_zero = |row: &&usize| self.placer.values[**row] == Some(0.0);
        let zeros = self.placer.values.iter().filter(|value| **value == Some(0.0)).count();
        let years = 1 + (self.latest - self.earliest) / (365 * DAY);
        let may_be_padded = matches!(trial.clock, Clock::Unchanging)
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
            return Err(self.input.source[row]
                .error(format!(
                    "this zero is in the hour that clocks skipped in {} and elsewhere, so it may be no reading",
                    zone_name(&clock.zone(), 0)
                ))
                .mend("give the file's zone as the option `timezone`, or its fixed offset if it has no summer time"));
        }
        Ok(trial)
    }
}
