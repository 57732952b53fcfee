//! Tries clocks on a file's readings, and counts the faults that each leaves.

use super::calendar::Reading;
use super::pace::STRETCH;
use crate::series::clock::{Clock, instants_of, is_repeated, nearest_instant};
use crate::time::{DAY, HOUR, offset_at};
use jiff::tz::TimeZone;
use std::collections::HashSet;

/// A gap, a doubled stamp, a blank, or a value at a time that did not exist. A repeated hour that is given only once
/// counts half, as many meters do that.
const FAULT: usize = 2;

/// A row, and the instant at which its step starts.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct PlacedRow {
    pub instant: i64,
    pub row: usize,
}

/// Rows in time order, by one clock.
pub struct Trial {
    pub rows: Vec<PlacedRow>,
    pub clock: Clock,
    /// For each row, whether it and the next are in a stretch with longer steps than the rest.
    pub holds: Vec<bool>,
    /// The trial with the fewest is the right one.
    pub faults: usize,
    /// Rows at a time that the clock skipped, which are blank or only pad their day.
    pub skipped: Vec<usize>,
    /// A row with a value of its own at such a time.
    pub impossible: Option<usize>,
    /// A row of the second run of a repeated hour, which only its order tells from the first.
    pub repeated: Option<usize>,
}

impl Trial {
    /// Gives a longer step at the edge of the file its whole length, by its row again at its far end.
    pub fn extend_coarse_edge(&mut self, step: i64, marks_ends: bool) {
        match (&self.rows[..], &self.holds[..]) {
            ([first, next, ..], [true, ..]) if marks_ends => {
                let instant = first.instant - (next.instant - first.instant) + step;
                self.rows.insert(0, PlacedRow { instant, row: first.row });
                self.holds.insert(0, true);
            }
            ([.., before, last], [.., true]) if !marks_ends => {
                let instant = last.instant + (last.instant - before.instant) - step;
                self.rows.push(PlacedRow { instant, row: last.row });
                self.holds.push(true);
            }
            _ => {}
        }
    }
}

/// The ways in which publishers stamp the day of a clock change.
#[derive(Clone, Copy, PartialEq)]
enum Convention {
    /// The clock at the step's start, plus the step if ends are stamped.
    ClockAtStart,
    ClockAtStamp,
    /// As the first in autumn, and as the second in spring: hours 1, 2, 2, 3 and 1, 3, 4.
    Mixed,
    /// A step starts where the one before it ended, by that step's clock: 01:45, 02:00, 01:15 in autumn.
    ClockBefore,
    /// The time since midnight, so that a day has up to 25 hours.
    Elapsed,
    /// By the clock, with the repeated hour as the 25th.
    ExtraLast,
}

/// Readings whose step is settled, and whose clock is not.
#[derive(Clone, Copy)]
pub struct Placer<'a> {
    pub readings: &'a [Reading],
    pub values: &'a [Option<f64>],
    pub step: i64,
    /// From the start of a step to its stamp.
    pub lead: i64,
    pub counted: bool,
    /// Whether the table says that the stamps are starts.
    pub are_starts: bool,
    /// Whether the clock is known, so that a value at a time that it skipped may be padding.
    pub trusts_clock: bool,
}

impl Placer<'_> {
    /// By the first clock and convention with the fewest faults.
    pub fn by_best_clock(&self, clocks: &[Clock]) -> Trial {
        use Convention::*;
        let conventions: &[Convention] = match (self.lead == self.step, self.counted) {
            (true, true) if self.has_extra_hour_within_its_day() => &[ClockAtStart, ExtraLast, Elapsed],
            (true, true) => &[ClockAtStart, ClockAtStamp, Elapsed, ExtraLast, Mixed],
            (true, false) => &[ClockAtStart, ClockAtStamp, Elapsed, Mixed],
            (false, true) => &[ClockAtStart, Elapsed],
            // Hours that are stamped so would look like those of the next zone.
            (false, false) if self.are_starts && self.step < HOUR => &[ClockAtStart, ClockBefore],
            (false, false) => &[ClockAtStart],
        };
        let blanks = self.values.iter().filter(|value| value.is_none()).count();
        let mut best = self.by_clock(&clocks[0], conventions[0]);
        for (place, clock) in clocks.iter().enumerate() {
            let tried = if clock.zone().to_fixed_offset().is_ok() { &conventions[..1] } else { conventions };
            for &convention in &tried[usize::from(place == 0)..] {
                // Clock changes explain few faults, so with none or with very many there is nothing to gain.
                if best.faults == 0 || best.faults > FAULT * (100 + blanks + self.readings.len() / 3) {
                    return best;
                }
                best = std::cmp::min_by_key(best, self.by_clock(clock, convention), |trial| trial.faults);
            }
        }
        best
    }

    /// As in 1, 2, 25, 3.
    fn has_extra_hour_within_its_day(&self) -> bool {
        self.readings.chunk_by(|one, next| one.midnight == next.midnight).any(|day| {
            let usual = day.iter().map(|reading| reading.seconds).filter(|seconds| *seconds <= DAY);
            let extra = day.iter().position(|reading| reading.seconds > DAY);
            extra.is_some_and(|extra| extra > 0 && day[extra - 1].seconds < DAY / 2)
                && day.len() > 24
                && usual.is_sorted()
        })
    }

    /// A 25th hour that `trial` takes as the last of its day, where it would fit as the repeated one as well.
    pub fn doubtful_extra_hour(&self, trial: &Trial) -> Option<usize> {
        let is_extra = |reading: &&Reading| reading.seconds > DAY && self.values[reading.row].is_some();
        let extra = self.readings.iter().find(is_extra).filter(|_| self.counted && self.lead == HOUR)?;
        let other = self.by_clock(&trial.clock, Convention::ExtraLast);
        (other.faults <= trial.faults && other.rows != trial.rows).then_some(extra.row)
    }

    fn by_clock(&self, clock: &Clock, convention: Convention) -> Trial {
        let (zone, mut seen, mut repeated) = (clock.zone(), HashSet::new(), None);
        let mut instant = |local: i64, row: usize| {
            let [first, last] = instants_of(&zone, local)?;
            let is_second = first != last && !seen.insert(local);
            repeated = repeated.or(is_second.then_some(row));
            Some(if is_second { last } else { first })
        };
        let trial = self.in_time_order(clock.clone(), |reading| {
            let since_midnight = reading.seconds - self.lead;
            match convention {
                Convention::ExtraLast if since_midnight >= DAY => {
                    repeated_hour(&zone, reading.midnight).map(|start| start + since_midnight - DAY)
                }
                // A 25th hour on a day of 24 is no part of the next.
                Convention::ClockAtStart | Convention::ClockAtStamp | Convention::Mixed
                    if self.counted
                        && since_midnight >= DAY
                        && (self.lead > 0 || self.values[reading.row].is_none()) =>
                {
                    None
                }
                Convention::ClockAtStart | Convention::ExtraLast => {
                    instant(reading.local() - self.lead, reading.row)
                }
                Convention::ClockAtStamp => Some(instant(reading.local(), reading.row)? - self.lead),
                Convention::ClockBefore => {
                    Some(instant(reading.local() - self.step, reading.row)? + self.step)
                }
                Convention::Mixed => instant(reading.local() - self.lead, reading.row)
                    .or_else(|| Some(instant(reading.local(), reading.row)? - self.lead)),
                Convention::Elapsed => Some(nearest_instant(&zone, reading.midnight) + since_midnight)
                    .filter(|start| *start < nearest_instant(&zone, reading.midnight + DAY)),
            }
        });
        Trial { repeated, ..trial }
    }

    /// Whether a row holds what publishers put in an hour that did not exist: zero, a copy, or the mean of its neighbours.
    fn is_padding(&self, place: usize) -> bool {
        let value = |place: usize| self.readings.get(place).and_then(|reading| self.values[reading.row]);
        let Some(own) = value(place) else { return true };
        let reach = (HOUR / self.step).max(1) as usize;
        let is_copy = (1..=reach)
            .any(|apart| [value(place.wrapping_sub(apart)), value(place + apart)].contains(&Some(own)));
        let is_mean = value(place.wrapping_sub(1)).zip(value(place + 1)).is_some_and(|(before, after)| {
            (own - (before + after) / 2.0).abs() <= 0.02 * (before - after).abs()
        });
        own == 0.0 || is_copy || is_mean
    }

    /// `start` gives the instant at which a reading's step starts, or `None` if the clock skipped it.
    pub fn in_time_order(&self, clock: Clock, mut start: impl FnMut(&Reading) -> Option<i64>) -> Trial {
        let (mut rows, mut skipped, mut impossible, mut faults) =
            (Vec::with_capacity(self.readings.len()), Vec::new(), None, 0);
        for (place, reading) in self.readings.iter().enumerate() {
            let (row, value) = (reading.row, self.values[reading.row]);
            match start(reading) {
                Some(instant) => {
                    faults += FAULT * usize::from(value.is_none());
                    rows.push(PlacedRow { instant, row });
                }
                None if value.is_none()
                    || (value == Some(0.0) && self.counted && reading.seconds - self.lead >= DAY) =>
                {
                    skipped.push(row)
                }
                // Zero is surer padding than a copy, which may be chance.
                None if self.trusts_clock && self.is_padding(place) => {
                    faults += usize::from(value != Some(0.0));
                    skipped.push(row);
                }
                None => (faults, impossible) = (faults + FAULT, impossible.or(Some(row))),
            }
        }
        // Blanks beside a value are no sign that its hour did not exist.
        faults += if impossible.is_some() { FAULT * skipped.len() } else { 0 };
        rows.sort_unstable();
        let (zone, mut holds) = (clock.zone(), Vec::with_capacity(rows.len()));
        let spacings: Vec<i64> = rows.windows(2).map(|pair| pair[1].instant - pair[0].instant).collect();
        for run in spacings.chunk_by(i64::eq) {
            let (spacing, first) = (run[0], rows[holds.len()].instant);
            let is_coarse =
                run.len() >= STRETCH && spacing > self.step && spacing <= HOUR && self.lead % self.step == 0;
            holds.extend(std::iter::repeat_n(is_coarse, run.len()));
            if spacing != self.step && !is_coarse {
                let lacks_repeat = spacing == self.step + HOUR
                    && offset_at(&zone, first) > offset_at(&zone, first + spacing + self.step);
                faults += run.len() * if lacks_repeat { FAULT / 2 } else { FAULT };
            }
        }
        Trial { rows, clock, holds, faults, skipped, impossible, repeated: None }
    }
}

/// The instant at which a day's repeated hour starts for the second time.
fn repeated_hour(zone: &TimeZone, midnight: i64) -> Option<i64> {
    let local = (0..24).map(|hour| midnight + hour * HOUR).find(|&local| is_repeated(zone, local))?;
    Some(instants_of(zone, local)?[1])
}
