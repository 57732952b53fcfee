//! Tries a clock on a file's readings, and scores how well it fits.
//!
//! Under the right clock, the rows fall on evenly spaced instants. Under a wrong one, a change of the clocks
//! leaves a gap, a doubled instant, or a value at a time that did not exist. Each of these is a *fault*, and
//! so is a blank value. The faults add up to a penalty, and the trial with the least penalty wins.

use super::calendar::ClockReading;
use super::spacing::MIN_RUN;
use crate::series::clock::{Clock, instants_of, is_repeated, nearest_instant};
use crate::time::{DAY, HOUR, offset_at};
use jiff::tz::TimeZone;
use std::collections::HashSet;

/// The penalty for one fault. It is 2 so that a lesser fault can count half.
const FAULT: usize = 2;

/// A row, and the instant at which its step starts.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct PlacedRow {
    pub instant: i64,
    pub row: usize,
}

/// The rows in time order under one clock, and how well that clock fits.
pub struct Trial {
    pub rows: Vec<PlacedRow>,
    pub clock: Clock,
    /// For each row but the last, whether it and the next are in a *coarse run*: a stretch with longer steps
    /// than the file's shortest, such as the hours before a market moved to quarter hours.
    pub in_coarse_run: Vec<bool>,
    /// The sum over the faults, most of which count [`FAULT`].
    pub penalty: usize,
    /// The rows at a time that the clock skipped, if they are blank or only pad their day to 24 hours.
    pub skipped: Vec<usize>,
    /// The first row that has a real value at a time that the clock skipped.
    pub impossible: Option<usize>,
    /// The first row that only its position in the file put in the second run of a repeated hour.
    pub repeated: Option<usize>,
}

impl Trial {
    /// If the file begins or ends with a longer step, gives that step its whole length, by listing its row
    /// again at its far end. Longer steps within the file are filled up to the next row, but this one has
    /// none.
    pub fn extend_coarse_edge(&mut self, step: i64, marks_ends: bool) {
        match (&self.rows[..], &self.in_coarse_run[..]) {
            ([first, next, ..], [true, ..]) if marks_ends => {
                let instant = first.instant - (next.instant - first.instant) + step;
                self.rows.insert(0, PlacedRow { instant, row: first.row });
                self.in_coarse_run.insert(0, true);
            }
            ([.., before, last], [.., true]) if !marks_ends => {
                let instant = last.instant + (last.instant - before.instant) - step;
                self.rows.push(PlacedRow { instant, row: last.row });
                self.in_coarse_run.push(true);
            }
            _ => {}
        }
    }
}

/// The ways in which publishers stamp the day on which the clocks change.
#[derive(Clone, Copy, PartialEq)]
enum Convention {
    /// The stamp is the clock reading at the step's start, plus the step's length if stamps mark ends.
    ClockAtStart,
    /// The stamp is the clock reading at the stamped instant. For ends, this differs in the step before the
    /// change.
    ClockAtStamp,
    /// `ClockAtStart` in autumn and `ClockAtStamp` in spring, so that hours end at 1, 2, 2, 3 and at 1, 3, 4.
    Mixed,
    /// A step's start is written as the end of the step before, on that step's clock: 01:45, 02:00, 01:15 in
    /// autumn.
    ClockBefore,
    /// The stamp is the time since midnight, so that a day has hours 1 to 23, or 1 to 25.
    Elapsed,
    /// The hours follow the clock, and the repeated hour is numbered 25.
    ExtraLast,
}

/// Clock readings whose step is known, on which clocks can be tried.
#[derive(Clone, Copy)]
pub struct Placer<'a> {
    pub readings: &'a [ClockReading],
    /// The value of each row of the file.
    pub values: &'a [Option<f64>],
    pub step: i64,
    /// The seconds from the start of a step to its stamp.
    pub lag: i64,
    /// Whether the times are the numbers of periods.
    pub is_numbered: bool,
    /// Whether the table says that the stamps are starts.
    pub are_starts: bool,
    /// Whether the clock is known for sure. Only then may a value at a skipped time be dismissed as padding.
    pub trusts_clock: bool,
}

impl Placer<'_> {
    /// Tries each of the `clocks` with each convention that the stamps allow, and returns the first trial
    /// with the least penalty.
    pub fn by_best_clock(&self, clocks: &[Clock]) -> Trial {
        use Convention::*;
        let are_ends = self.lag == self.step;
        let conventions: &[Convention] = match (are_ends, self.is_numbered) {
            (true, true) if self.has_extra_hour_within_its_day() => &[ClockAtStart, ExtraLast, Elapsed],
            (true, true) => &[ClockAtStart, ClockAtStamp, Elapsed, ExtraLast, Mixed],
            (true, false) => &[ClockAtStart, ClockAtStamp, Elapsed, Mixed],
            (false, true) => &[ClockAtStart, Elapsed],
            // With hourly steps, `ClockBefore` could not be told from the clock of a neighbouring zone.
            (false, false) if self.are_starts && self.step < HOUR => &[ClockAtStart, ClockBefore],
            (false, false) => &[ClockAtStart],
        };
        let blanks = self.values.iter().filter(|value| value.is_none()).count();
        let mut best = self.by_clock(&clocks[0], conventions[0]);
        for (index, clock) in clocks.iter().enumerate() {
            // The conventions differ only for a clock that changes.
            let tried = if clock.zone().to_fixed_offset().is_ok() { &conventions[..1] } else { conventions };
            for &convention in &tried[usize::from(index == 0)..] {
                // Changes of the clocks explain only a few faults, so with very many there is nothing to gain
                // from more trials.
                if best.penalty == 0 || best.penalty > FAULT * (100 + blanks + self.readings.len() / 3) {
                    return best;
                }
                best = std::cmp::min_by_key(best, self.by_clock(clock, convention), |trial| trial.penalty);
            }
        }
        best
    }

    /// Whether hour 25 is listed where the repeated hour falls, as in 1, 2, 25, 3.
    fn has_extra_hour_within_its_day(&self) -> bool {
        self.readings.chunk_by(|reading, next| reading.midnight == next.midnight).any(|day| {
            let usual = day.iter().map(|reading| reading.seconds).filter(|seconds| *seconds <= DAY);
            let extra = day.iter().position(|reading| reading.seconds > DAY);
            extra.is_some_and(|extra| extra > 0 && day[extra - 1].seconds < DAY / 2)
                && day.len() > 24
                && usual.is_sorted()
        })
    }

    /// The row of an hour 25 that `trial` takes as the last of its day, if it would fit equally well as the
    /// repeated hour.
    pub fn doubtful_extra_hour(&self, trial: &Trial) -> Option<usize> {
        let is_repeated_hour =
            |reading: &&ClockReading| reading.seconds > DAY && self.values[reading.row].is_some();
        let extra =
            self.readings.iter().find(is_repeated_hour).filter(|_| self.is_numbered && self.lag == HOUR)?;
        let as_repeated = self.by_clock(&trial.clock, Convention::ExtraLast);
        (as_repeated.penalty <= trial.penalty && as_repeated.rows != trial.rows).then_some(extra.row)
    }

    fn by_clock(&self, clock: &Clock, convention: Convention) -> Trial {
        let zone = clock.zone();
        let mut seen = HashSet::new();
        let mut repeated = None;
        // A reading in a repeated hour is its first run when it first occurs, and its second run afterwards.
        let mut instant = |local: i64, row: usize| {
            let [first, last] = instants_of(&zone, local)?;
            let is_second = first != last && !seen.insert(local);
            repeated = repeated.or(is_second.then_some(row));
            Some(if is_second { last } else { first })
        };
        let trial = self.in_time_order(clock.clone(), &mut |reading| {
            let since_midnight = reading.seconds - self.lag;
            match convention {
                Convention::ExtraLast if since_midnight >= DAY => {
                    repeated_hour(&zone, reading.midnight).map(|start| start + since_midnight - DAY)
                }
                // By the clock, a 25th hour does not exist. It must not run over into the next day.
                Convention::ClockAtStart | Convention::ClockAtStamp | Convention::Mixed
                    if self.is_numbered
                        && since_midnight >= DAY
                        && (self.lag > 0 || self.values[reading.row].is_none()) =>
                {
                    None
                }
                Convention::ClockAtStart | Convention::ExtraLast => {
                    instant(reading.local() - self.lag, reading.row)
                }
                Convention::ClockAtStamp => Some(instant(reading.local(), reading.row)? - self.lag),
                Convention::ClockBefore => {
                    Some(instant(reading.local() - self.step, reading.row)? + self.step)
                }
                Convention::Mixed => instant(reading.local() - self.lag, reading.row)
                    .or_else(|| Some(instant(reading.local(), reading.row)? - self.lag)),
                Convention::Elapsed => Some(nearest_instant(&zone, reading.midnight) + since_midnight)
                    .filter(|start| *start < nearest_instant(&zone, reading.midnight + DAY)),
            }
        });
        Trial { repeated, ..trial }
    }

    /// Whether a row holds what publishers put in an hour that did not exist: a blank, zero, a copy of a
    /// value from up to an hour away, or the mean of its neighbours.
    fn is_padding(&self, index: usize) -> bool {
        let value = |index: usize| self.readings.get(index).and_then(|reading| self.values[reading.row]);
        let Some(suspect) = value(index) else { return true };
        let steps_in_hour = (HOUR / self.step).max(1) as usize;
        let is_copy = (1..=steps_in_hour)
            .any(|apart| [value(index.wrapping_sub(apart)), value(index + apart)].contains(&Some(suspect)));
        // The mean may have been rounded, so it may be off by 2 % of the neighbours' difference.
        let is_mean = value(index.wrapping_sub(1)).zip(value(index + 1)).is_some_and(|(before, after)| {
            (suspect - (before + after) / 2.0).abs() <= 0.02 * (before - after).abs()
        });
        suspect == 0.0 || is_copy || is_mean
    }

    /// Sorts the rows by their instants and adds up the penalty. `start` gives the instant at which a
    /// reading's step starts, or `None` if the clock skipped it.
    pub fn in_time_order(&self, clock: Clock, start: &mut dyn FnMut(&ClockReading) -> Option<i64>) -> Trial {
        let mut rows = Vec::with_capacity(self.readings.len());
        let mut skipped = Vec::new();
        let mut impossible = None;
        let mut penalty = 0;
        for (index, reading) in self.readings.iter().enumerate() {
            let row = reading.row;
            let value = self.values[row];
            // A table with 25 periods for every day may fill the last with zero on ordinary days.
            let is_unused_period =
                value == Some(0.0) && self.is_numbered && reading.seconds - self.lag >= DAY;
            match start(reading) {
                Some(instant) => {
                    penalty += FAULT * usize::from(value.is_none());
                    rows.push(PlacedRow { instant, row });
                }
                None if value.is_none() || is_unused_period => skipped.push(row),
                // Zero is surely padding. A copy or a mean may be chance, and counts half a fault.
                None if self.trusts_clock && self.is_padding(index) => {
                    penalty += FAULT / 2 * usize::from(value != Some(0.0));
                    skipped.push(row);
                }
                None => {
                    penalty += FAULT;
                    impossible = impossible.or(Some(row));
                }
            }
        }
        // If a skipped time has a real value, the blanks at such times are no evidence for this clock either.
        if impossible.is_some() {
            penalty += FAULT * skipped.len();
        }
        rows.sort_unstable();

        let zone = clock.zone();
        let mut in_coarse_run = Vec::with_capacity(rows.len());
        let spacings: Vec<i64> = rows.windows(2).map(|pair| pair[1].instant - pair[0].instant).collect();
        for run in spacings.chunk_by(i64::eq) {
            let spacing = run[0];
            let first = rows[in_coarse_run.len()].instant;
            let is_coarse =
                run.len() >= MIN_RUN && spacing > self.step && spacing <= HOUR && self.lag % self.step == 0;
            in_coarse_run.extend(std::iter::repeat_n(is_coarse, run.len()));
            if spacing != self.step && !is_coarse {
                // Many meters give the repeated hour only once, so that gap counts half.
                let lacks_repeat = spacing == self.step + HOUR
                    && offset_at(&zone, first) > offset_at(&zone, first + spacing + self.step);
                penalty += run.len() * if lacks_repeat { FAULT / 2 } else { FAULT };
            }
        }
        Trial { rows, clock, in_coarse_run, penalty, skipped, impossible, repeated: None }
    }
}

/// The instant at which a day's repeated hour starts for the second time.
fn repeated_hour(zone: &TimeZone, midnight: i64) -> Option<i64> {
    let local = (0..24).map(|hour| midnight + hour * HOUR).find(|&local| is_repeated(zone, local))?;
    Some(instants_of(zone, local)?[1])
}
