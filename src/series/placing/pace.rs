//! The step of a file's stamps, and which point of it they mark.

use super::calendar::Reading;
use crate::error::{Error, Result};
use crate::series::grid::Row;
use crate::series::options::StampMarks;
use crate::statistics::commonest;
use crate::time::{DAY, HOUR, civil};

/// This many equal spacings in a row are a step of their own, and not gaps.
pub const STRETCH: usize = 20;

/// Readings in time order, each once.
pub struct Pace {
    pub sorted: Vec<i64>,
    pub step: i64,
}

impl Pace {
    /// Moves ends that include their last minute, as 00:59 and 23:59 do, to the end itself. True if there were any.
    pub fn new(readings: &mut [Reading]) -> (Self, bool) {
        let pace = Self::of(readings);
        let is_short =
            |reading: &Reading| pace.step >= 300 && (reading.seconds + 60) % pace.step.min(DAY) == 0;
        let all = readings.len() > 1 && readings.iter().all(is_short);
        let mut moved = false;
        for reading in
            readings.iter_mut().filter(|reading| all || (reading.seconds == DAY - 60 && is_short(reading)))
        {
            (reading.seconds, moved) = (reading.seconds + 60, true);
        }
        if moved { (Self::of(readings), true) } else { (pace, false) }
    }

    /// The commonest step; or the shortest that a whole stretch keeps, as when a market moves to quarter hours.
    fn of(readings: &[Reading]) -> Self {
        let mut sorted: Vec<i64> = readings.iter().map(Reading::local).collect();
        sorted.sort_unstable();
        sorted.dedup();
        let spacings: Vec<i64> = sorted.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let usual = commonest(spacings.iter().copied()).map_or(HOUR, |(step, _)| step);
        let step = spacings
            .chunk_by(i64::eq)
            .filter(|run| run.len() >= STRETCH)
            .map(|run| run[0])
            .fold(usual, i64::min);
        Self { sorted, step }
    }

    pub fn span(&self) -> [i64; 2] {
        [self.sorted[0], self.sorted[self.sorted.len() - 1]]
    }

    /// A log of events has no step, and filling its "gaps" would invent most of it.
    pub fn check_regular(&self, first: &Row) -> Result<()> {
        let spacings: Vec<i64> = self.sorted.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let regular = spacings.windows(2).filter(|pair| pair[1] == pair[0] || pair[1] == self.step).count();
        let has_only_gaps = self.step >= 300 && spacings.iter().all(|spacing| spacing % self.step == 0);
        if spacings.len() < 8 || 2 * regular >= spacings.len() || has_only_gaps {
            return Ok(());
        }
        let [least, most] =
            [spacings.iter().min(), spacings.iter().max()].map(|spacing| spacing.unwrap_or(&0) / 60);
        Err(irregular(first, &format!("they are {least} to {most} minutes apart")))
    }

    /// From the start of a step to its stamp. One such as 12:10 is the middle of no usual step, and lies in the clock's own.
    pub fn lead(&self, marks: StampMarks) -> i64 {
        let (lead, first) = (marks.lead(self.step), self.sorted[0]);
        let is_odd = marks == StampMarks::Middle && self.step == HOUR && (first - lead) % (HOUR / 4) != 0;
        if is_odd { first.rem_euclid(HOUR) } else { lead }
    }

    /// What stamps mark where nothing says so, and the doubt about it. `span` has the first and the last reading.
    pub fn marks(
        &self,
        span: [i64; 2],
        closes_days: bool,
        offset: Option<i64>,
    ) -> (StampMarks, Option<String>) {
        let ([first, last], step) = (span.map(|local| local.rem_euclid(DAY)), self.step);
        let half = StampMarks::Middle.lead(step);
        let begins_coarse = self.sorted.len() > STRETCH
            && first <= HOUR
            && self.sorted[STRETCH] - self.sorted[0] == STRETCH as i64 * first;
        let opens_late = step < DAY && (first == step || begins_coarse);
        let by_ends = opens_late && last == 0;
        let taken = |marks: StampMarks, why: &str| {
            let doubt = format!(
                "stamps are taken to mark the {}s of steps, {why}; the option `stamp = \"{}\"` confirms it",
                marks.name(),
                marks.name()
            );
            (marks, Some(doubt))
        };
        match first % step {
            // Whole days of UTC, shown on a clock that is one step ahead, look the same.
            _ if by_ends && offset == Some(step) && !closes_days => {
                taken_as_starts(StampMarks::End, "the days close on midnight")
            }
            _ if by_ends || closes_days => taken(StampMarks::End, "as the days close on midnight"),
            _ if step == 60 || DAY % step != 0 || self.sorted.len() == 1 => (StampMarks::Start, None),
            _ if first == half && last == DAY - step + half => {
                taken(StampMarks::Middle, "as they lie half a step from each midnight")
            }
            past if past == half && step <= HOUR => {
                taken_as_starts(StampMarks::Middle, "they lie half way between the clock's own")
            }
            past if past > 0 && step <= HOUR => taken_as_starts(
                StampMarks::Middle,
                &format!("they lie {} minutes past the clock's own", past / 60),
            ),
            // Days of another clock begin and end anywhere.
            _ if offset.is_some() || self.sorted.len() < 4 => (StampMarks::Start, None),
            _ if opens_late && last != DAY - step => {
                taken_as_starts(StampMarks::End, "the first is one step past midnight")
            }
            _ if step < DAY && first != 0 && last == 0 => {
                taken_as_starts(StampMarks::End, "the last is on midnight")
            }
            _ => (StampMarks::Start, None),
        }
    }

    /// Whether the stamps stand for months: by their first day, their middle or their last, at least a month apart.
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

/// With the doubt that they mark the `other` point.
pub fn taken_as_starts(other: StampMarks, though: &str) -> (StampMarks, Option<String>) {
    let doubt = format!(
        "stamps are taken as the starts of steps, though {though}; if they mark the {}s of steps, set the option `stamp = \"{}\"`",
        other.name(),
        other.name()
    );
    (StampMarks::Start, Some(doubt))
}

fn irregular(first: &Row, how: &str) -> Error {
    first
        .error(format!("the stamps are irregular: {how}, as in a log of changes"))
        .mend("export the data at a fixed step, or resample it; in Python: frame.resample(\"1min\").ffill().resample(\"1h\").mean()")
}
