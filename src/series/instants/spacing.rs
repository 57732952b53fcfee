//! Infers the length of a step from the spacing of the stamps, and whether a stamp marks the start, the
//! middle or the end of its step.

use super::calendar::ClockReading;
use crate::error::Result;
use crate::series::grid::Row;
use crate::series::options::StampMarks;
use crate::statistics::commonest;
use crate::time::{DAY, HOUR, civil};

/// This many equal spacings in a row are taken as a step length of their own, and not as gaps.
pub const MIN_RUN: usize = 20;

/// With steps shorter than this, stamps may fall on any minute by chance, so their minutes prove nothing.
const MIN_PATTERN_STEP: i64 = 5 * 60;

pub struct Spacing {
    /// The different clock readings, in ascending order. There is at least one.
    sorted: Vec<i64>,
    pub step: i64,
    /// Whether some stamps gave the last minute of their step, which shows that they mark ends.
    had_inclusive_ends: bool,
}

impl Spacing {
    /// Finds the step. Some meters stamp a step with its last minute, as in 00:59, 01:59 and 23:59, and
    /// others do so only at midnight. Such `readings` are first moved on to the true end of their step.
    pub fn new(readings: &mut [ClockReading]) -> Self {
        let spacing = Self::of(readings);
        let is_last_minute = |reading: &ClockReading| {
            spacing.step >= MIN_PATTERN_STEP && (reading.seconds + 60) % spacing.step.min(DAY) == 0
        };
        let moves_all = readings.len() > 1 && readings.iter().all(is_last_minute);
        let mut moved = false;
        for reading in readings.iter_mut() {
            if moves_all || (reading.seconds == DAY - 60 && is_last_minute(reading)) {
                reading.seconds += 60;
                moved = true;
            }
        }
        if moved { Self { had_inclusive_ends: true, ..Self::of(readings) } } else { spacing }
    }

    /// The step is the commonest spacing, or a shorter one that a long run of rows keeps. That happens when a
    /// market moves from hours to quarter hours within the file.
    fn of(readings: &[ClockReading]) -> Self {
        let mut sorted: Vec<i64> = readings.iter().map(ClockReading::local).collect();
        sorted.sort_unstable();
        sorted.dedup();
        let spacings: Vec<i64> = sorted.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let usual = commonest(spacings.iter().copied()).map_or(HOUR, |(step, _)| step);
        let step = spacings
            .chunk_by(i64::eq)
            .filter(|run| run.len() >= MIN_RUN)
            .map(|run| run[0])
            .fold(usual, i64::min);
        Self { sorted, step, had_inclusive_ends: false }
    }

    /// The earliest and the latest clock reading.
    pub fn span(&self) -> [i64; 2] {
        [self.sorted[0], self.sorted[self.sorted.len() - 1]]
    }

    /// Refuses stamps that have no regular step, as in a log of events, since filling the "gaps" would invent
    /// most of the series. Fewer than eight spacings are too few to judge.
    pub fn check_regular(&self, first: &Row) -> Result<()> {
        let spacings: Vec<i64> = self.sorted.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let regular = spacings.windows(2).filter(|pair| pair[1] == pair[0] || pair[1] == self.step).count();
        let has_only_gaps =
            self.step >= MIN_PATTERN_STEP && spacings.iter().all(|spacing| spacing % self.step == 0);
        if spacings.len() < 8 || 2 * regular >= spacings.len() || has_only_gaps {
            return Ok(());
        }
        let [least, most] =
            [spacings.iter().min(), spacings.iter().max()].map(|spacing| spacing.unwrap_or(&0) / 60);
        Err(first
            .error(format!("the stamps are irregular: they are {least} to {most} minutes apart, as in a log of changes"))
            .mend("export the data at a fixed step, or resample it; in Python: frame.resample(\"1min\").ffill().resample(\"1h\").mean()"))
    }

    /// The seconds from the start of a step to its stamp.
    ///
    /// Hourly satellite data may be stamped at a time such as 12:10. If the user calls those middles, each is
    /// taken to lie in its whole hour, 12:00 to 13:00, since no step starts at 11:40.
    pub fn lag(&self, marks: StampMarks) -> i64 {
        let lag = marks.lag(self.step);
        let first = self.sorted[0];
        let has_odd_start =
            marks == StampMarks::Middle && self.step == HOUR && (first - lag) % (HOUR / 4) != 0;
        if has_odd_start { first.rem_euclid(HOUR) } else { lag }
    }

    /// Infers what the stamps mark when nothing states it, and gives a warning if that might be wrong.
    ///
    /// Only whole days are firm evidence: stamps from 01:00 to 24:00 are ends, and from 00:30 to 23:30
    /// middles. With weaker hints the stamps stay starts, and the warning names the alternative. `span` has
    /// the first and the last clock reading, `has_end_of_day` says whether any stamp is 24:00, and `offset`
    /// is the first stamp's offset from UTC.
    pub fn marks(
        &self,
        span: [i64; 2],
        has_end_of_day: bool,
        offset: Option<i64>,
    ) -> (StampMarks, Option<String>) {
        let [first, last] = span.map(|local| local.rem_euclid(DAY));
        let step = self.step;
        let half = StampMarks::Middle.lag(step);
        let surely_ends = has_end_of_day || self.had_inclusive_ends;
        // A file that moves from hours to quarter hours has its first end at 01:00, and not at 00:15.
        let begins_with_longer_steps = self.sorted.len() > MIN_RUN
            && first <= HOUR
            && self.sorted[MIN_RUN] - self.sorted[0] == MIN_RUN as i64 * first;
        let opens_one_step_late = step < DAY && (first == step || begins_with_longer_steps);
        let spans_days_by_ends = opens_one_step_late && last == 0;
        let taken = |marks: StampMarks, why: &str| {
            let point = marks.name();
            let warning = format!(
                "stamps are taken to mark the {point}s of steps, {why}; the option `stamp = \"{point}\"` confirms it"
            );
            (marks, Some(warning))
        };
        match first % step {
            // Whole days of UTC look the same if they are shown on a clock that is one step ahead.
            _ if spans_days_by_ends && offset == Some(step) && !surely_ends => {
                taken_as_starts(StampMarks::End, "the days close on midnight")
            }
            _ if spans_days_by_ends || surely_ends => taken(StampMarks::End, "as the days close on midnight"),
            _ if step == 60 || DAY % step != 0 || self.sorted.len() == 1 => (StampMarks::Start, None),
            _ if first == half && last == DAY - step + half => {
                taken(StampMarks::Middle, "as they lie half a step from each midnight")
            }
            past_step if past_step == half && step <= HOUR => {
                taken_as_starts(StampMarks::Middle, "they lie half way between the clock's own")
            }
            past_step if past_step > 0 && step <= HOUR => taken_as_starts(
                StampMarks::Middle,
                &format!("they lie {} minutes past the clock's own", past_step / 60),
            ),
            // Stamps with an offset may cover the days of another clock, and so begin and end at any hour.
            _ if offset.is_some() || self.sorted.len() < 4 => (StampMarks::Start, None),
            _ if opens_one_step_late && last != DAY - step => {
                taken_as_starts(StampMarks::End, "the first is one step past midnight")
            }
            _ if step < DAY && first != 0 && last == 0 => {
                taken_as_starts(StampMarks::End, "the last is on midnight")
            }
            _ => (StampMarks::Start, None),
        }
    }

    /// If the stamps stand for whole months, where in its month each lies. They must be at least a month
    /// apart, and all be on the first day, in the middle or on the last day.
    pub fn months(&self) -> Option<StampMarks> {
        let all = |test: fn(jiff::civil::DateTime) -> bool| {
            self.sorted.iter().all(|local| local % (DAY / 2) == 0 && test(civil(*local)))
        };
        let is_long =
            self.sorted.len() > 1 && self.sorted.windows(2).all(|pair| pair[1] - pair[0] >= 27 * DAY);
        match is_long {
            true if all(|day| day.day() == 1) => Some(StampMarks::Start),
            true if all(|day| (14..=16).contains(&day.day())) => Some(StampMarks::Middle),
            true if all(|day| day.day() == day.days_in_month()) => Some(StampMarks::End),
            _ => None,
        }
    }
}

/// Takes the stamps as starts, with a warning that they may mark the `other` point, for the reason `though`.
pub fn taken_as_starts(other: StampMarks, though: &str) -> (StampMarks, Option<String>) {
    let point = other.name();
    let warning = format!(
        "stamps are taken as the starts of steps, though {though}; if they mark the {point}s of steps, set the option `stamp = \"{point}\"`"
    );
    (StampMarks::Start, Some(warning))
}
