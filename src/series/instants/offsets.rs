//! Places stamps that fix their own instants, by an offset from UTC or by being in UTC beside local ones.
//!
//! The instants are then known. What is left is to find the zone in which to show them, and to catch files
//! whose offsets are wrong, such as those that write `+01:00` all year on a clock with summer time.

use super::calendar::ClockReading;
use super::clock_choice::ClockChooser;
use super::trial::Trial;
use crate::error::Result;
use crate::series::clock::{Clock, MAX_OFFSET, fixed_zone, usual_zones, zone_name};
use crate::series::options::DateOrder;
use crate::series::time_columns::Local;
use crate::series::zone_names::NamedZone;
use crate::sorting::Order;
use crate::statistics::commonest;
use crate::time::offset_at;
use jiff::tz::TimeZone;

impl ClockChooser<'_> {
    pub(super) fn by_offsets(&mut self) -> Result<Trial> {
        let fixed = fixed_zone(self.offset(&self.placer.readings[0]));
        let named = match &self.input.stamps.zone {
            Some(NamedZone::Certain(clock)) => Some(clock.zone()),
            _ => None,
        };
        let mut zones =
            self.stated.cloned().into_iter().chain(named).chain([fixed.clone()]).chain(usual_zones());
        let fitting = zones.find(|zone| self.fits(zone));
        let local_stamps_zone = self
            .input
            .local
            .and_then(|local| self.zone_of(local).filter(|zone| local.is_shown || Some(zone) == self.stated));
        let format_zone =
            self.input.declared.map(|declared| self.stated.cloned().unwrap_or_else(|| declared.clock.zone()));
        let zone = format_zone.or(local_stamps_zone).or(fitting.clone()).unwrap_or(fixed.clone());

        let start = &mut |reading: &ClockReading| Some(self.instant(reading) - self.placer.lag);
        let mut trial = self.placer.in_time_order(Clock::Known(zone.clone()), start);
        if trial.penalty > 0 && self.keeps_calendar() {
            trial = self.by_local_days(trial, &zone);
        }
        if let Some(stated) = self.stated.filter(|stated| **stated != zone && !self.fits(stated)) {
            return Ok(self.against_stated(trial, stated));
        }
        // Offsets that change as those of a real zone do are beyond suspicion.
        if trial.penalty > 0 && self.input.local.is_none() && fitting.is_none_or(|zone| zone == fixed) {
            self.check_contradiction(&trial)?;
        }
        Ok(trial)
    }

    /// A reading's offset from UTC: its stamp's own, or else the one that its heading names.
    fn offset(&self, reading: &ClockReading) -> i64 {
        let named = || match &self.input.stamps.zone {
            Some(NamedZone::Offset(clock)) => offset_at(&clock.zone(), reading.local()),
            _ => 0,
        };
        self.input.stamps.each[reading.row].time.offset.unwrap_or_else(named)
    }

    fn instant(&self, reading: &ClockReading) -> i64 {
        reading.local() - self.offset(reading)
    }

    /// Whether the zone has each stamp's offset at that stamp's instant.
    fn fits(&self, zone: &TimeZone) -> bool {
        self.placer
            .readings
            .iter()
            .all(|reading| offset_at(zone, self.instant(reading)) == self.offset(reading))
    }

    /// Days that begin at a local midnight are not all equally long. This looks for a zone on whose calendar
    /// the steps are more even than in the `best` trial so far.
    fn by_local_days(&self, mut best: Trial, likeliest: &TimeZone) -> Trial {
        let mut zones: Vec<TimeZone> =
            [likeliest].into_iter().chain(self.case_zone).cloned().chain(usual_zones()).collect();
        // Zones that fit the offsets, or in which the first step starts at a round time, come first and so
        // win a tie.
        let first = self.instant(&self.placer.readings[0]);
        zones.order_by_key(|zone| {
            !self.fits(zone) && (first + offset_at(zone, first)) % self.placer.step != 0
        });
        for zone in zones {
            let local_start = &mut |reading: &ClockReading| {
                let instant = self.instant(reading);
                Some(instant + offset_at(&zone, instant) - self.placer.lag)
            };
            let trial = self.placer.in_time_order(Clock::Calendar(Some(zone.clone())), local_start);
            best = std::cmp::min_by_key(best, trial, |trial| trial.penalty);
        }
        best
    }

    /// Decides between the stamps' offsets and a zone that the user stated against them. The stated zone wins
    /// if its steps are at least as even. Against stamps in UTC they must be more even, since the user has
    /// probably just named the local zone.
    fn against_stated(&mut self, by_offsets: Trial, stated: &TimeZone) -> Trial {
        let by_clock = self.in_zone(stated);
        let name = zone_name(stated, self.earliest);
        let is_utc = self.placer.readings.iter().all(|reading| self.offset(reading) == 0);
        let is_overridden =
            self.input.local.is_none() && by_clock.penalty < by_offsets.penalty + usize::from(!is_utc);
        self.warnings.push(match (is_overridden, is_utc) {
            (true, _) => format!("the stamps' offsets contradict {name}, and are ignored"),
            (_, true) => format!("the option `timezone` has no effect, as the stamps are in UTC and not in {name}"),
            _ => format!("the option `timezone` has no effect, as the stamps keep even steps by their own offsets and not in {name}"),
        });
        if is_overridden { by_clock } else { by_offsets }
    }

    /// Refuses the offsets if the steps would be more even without them.
    fn check_contradiction(&self, by_offsets: &Trial) -> Result<()> {
        let uneven =
            by_offsets.rows.windows(2).find(|pair| pair[1].instant - pair[0].instant != self.placer.step);
        // With over about one fault in four rows, the cause is another, such as several series in one table.
        let are_few = by_offsets.penalty < 8 + by_offsets.rows.len() / 2;
        let is_better_without =
            || self.placer.by_best_clock(&self.likely_clocks()).penalty < by_offsets.penalty;
        let Some(pair) = uneven.filter(|_| are_few && is_better_without()) else { return Ok(()) };
        let cause = "the offsets from UTC contradict the clock: the steps are even as local times, and not by their offsets";
        Err(self.input.source[pair[1].row]
            .error(cause)
            .mend("give the file's zone as the option `timezone`, which overrides them"))
    }

    /// The zone that turns the most instants into the `local` stamps beside them. Not all need agree, as the
    /// stamps on the day of a change may follow any convention.
    fn zone_of(&self, local: &Local) -> Option<TimeZone> {
        let lag = local.stamps.marks.map_or(self.placer.lag, |marks| marks.lag(self.placer.step));
        let sample = self.placer.readings.iter().step_by(1 + self.placer.readings.len() / 2000);
        // The local dates have their own order of day and month, so both are tried.
        let best_zone = |order: DateOrder| {
            let start_and_offset = |reading: &ClockReading| {
                let start = self.instant(reading) - self.placer.lag;
                Some((start, local.stamps.each[reading.row].local(order)? - lag - start))
            };
            let pairs: Vec<(i64, i64)> = sample.clone().filter_map(start_and_offset).collect();
            let (usual, _) = commonest(pairs.iter().map(|(_, offset)| *offset))
                .filter(|(usual, _)| usual.abs() <= MAX_OFFSET)?;
            let zones = self.stated.cloned().into_iter().chain([fixed_zone(usual)]).chain(usual_zones());
            let scored = zones.map(|zone| ScoredZone {
                agreeing: pairs.iter().filter(|(start, offset)| offset_at(&zone, *start) == *offset).count(),
                zone,
            });
            scored.reduce(|best, next| if next.agreeing > best.agreeing { next } else { best })
        };
        let best_by_order = [DateOrder::MonthFirst, DateOrder::DayFirst].into_iter().filter_map(best_zone);
        best_by_order.max_by_key(|best| best.agreeing).map(|best| best.zone)
    }
}

/// A zone, and how many of the sampled rows agree with it.
struct ScoredZone {
    zone: TimeZone,
    agreeing: usize,
}
