//! The steps of a case, and where each falls on the local clock.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};
use std::ops::Range;

pub const HOUR: i64 = 3600;
pub const DAY: i64 = 24 * HOUR;
/// Twenty years by the hour, or five by the quarter hour, with room to spare.
pub const MOST_STEPS: usize = 200_000;
/// The years that a typical year is given, by whether it has a leap day.
pub const TYPICAL_YEARS: [i64; 2] = [2001, 2000];

#[derive(Clone, Debug)]
pub struct Axis {
    pub step_seconds: i64,
    /// What the local clock shows at the start of each step, in seconds from 1970.
    pub local: Vec<i64>,
    /// The steps of each local day.
    pub days: Vec<Range<usize>>,
    /// Without dates the clock starts on an unknown day.
    pub dated: bool,
    /// False where the files only give UTC or another fixed offset, which then stands in for the local clock.
    pub is_local: bool,
    /// The local midnights of the days that tariffs take as holidays, in order.
    pub holidays: Vec<i64>,
    /// The instant of the first step, to tell apart the two runs of a repeated hour.
    start: i64,
}

impl Axis {
    pub fn new(start: i64, step_seconds: i64, steps: usize, zone: &TimeZone, dated: bool) -> Self {
        let instants = (0..steps as i64).map(|step| start + step * step_seconds);
        let local: Vec<i64> = instants.map(|instant| instant + offset_at(zone, instant)).collect();
        let mut axis = Self {
            step_seconds,
            local,
            days: Vec::new(),
            dated,
            is_local: true,
            holidays: Vec::new(),
            start,
        };
        // The middle of a step decides its day, so that steps of several hours keep theirs when clocks change.
        axis.days = axis.runs(|reading| (reading + step_seconds / 2).div_euclid(DAY));
        axis
    }

    /// One of the days, as an axis of its own.
    pub fn of_day(&self, day: Range<usize>) -> Self {
        Self {
            local: self.local[day.clone()].to_vec(),
            days: std::iter::once(0..day.len()).collect(),
            start: self.start + day.start as i64 * self.step_seconds,
            holidays: Vec::new(),
            ..*self
        }
    }

    /// The clock reading that gives a step its hour, day and month. A step that is a whole part of a day keeps its
    /// place in the calendar, though a change of the clocks moves its start by an hour.
    pub fn calendar(&self, step: usize) -> i64 {
        if is_part_of_day(self.step_seconds) {
            self.local[0] + step as i64 * self.step_seconds
        } else {
            self.local[step]
        }
    }

    /// The warning for `what` goes by the local clock, if that clock is not known.
    pub fn doubt_of_clock(&self, what: &str) -> Option<String> {
        let (clock, option) = match self.local[0] - self.start {
            _ if self.is_local => return None,
            0 => ("UTC".to_string(), "UTC".to_string()),
            offset => (format!("UTC{}", written_offset(offset)), written_offset(offset)),
        };
        Some(format!(
            "the data are stamped in {clock} and nothing names the local clock, so the hours and days of {what} are taken in {clock}; set `time.timezone` to the local zone, such as \"America/Chicago\", or to \"{option}\" if that is meant"
        ))
    }

    pub fn steps(&self) -> usize {
        self.local.len()
    }

    /// The length of a step in hours.
    pub fn hours(&self) -> f64 {
        self.step_seconds as f64 / HOUR as f64
    }

    pub fn hour(&self, step: usize) -> usize {
        (self.calendar(step).rem_euclid(DAY) / HOUR) as usize
    }

    /// Each hour of the day that a step overlaps, with the overlap in hours.
    #[inline]
    pub fn overlaps(&self, step: usize) -> impl Iterator<Item = (usize, f64)> {
        // Small unsigned numbers divide far sooner, and a step is a day at most.
        let (start, one) = (self.local[step].rem_euclid(DAY) as u32, HOUR as u32);
        let end = start + self.step_seconds as u32;
        (start / one..end.div_ceil(one)).map(move |hour| {
            (
                (hour % 24) as usize,
                f64::from(end.min((hour + 1) * one) - start.max(hour * one)) / f64::from(one),
            )
        })
    }

    /// Each step's mean of 24 values, one for each hour of the day.
    pub fn by_hour(&self, daily: &[f64]) -> Vec<f64> {
        let mean =
            |step| self.overlaps(step).map(|(hour, length)| daily[hour] * length / self.hours()).sum::<f64>();
        (0..self.steps()).map(mean).collect()
    }

    pub fn is_weekend(&self, step: usize) -> bool {
        civil(self.calendar(step)).weekday().to_monday_one_offset() > 5
    }

    pub fn is_holiday(&self, reading: i64) -> bool {
        self.holidays.binary_search(&(reading - reading.rem_euclid(DAY))).is_ok()
    }

    pub fn month(&self, step: usize) -> u8 {
        civil(self.calendar(step)).month() as u8
    }

    /// Calendar months, or runs of 30 days where there are no dates.
    pub fn months(&self) -> Vec<Range<usize>> {
        self.runs(|local| if self.dated { civil(local).month().into() } else { local / (30 * DAY) })
    }

    /// The local date and time of each step, with the offset from UTC where clocks change.
    pub fn labels(&self) -> Vec<String> {
        let offset = |step: usize| self.local[step] - self.start - step as i64 * self.step_seconds;
        let changes = (0..self.steps()).any(|step| offset(step) != offset(0));
        let label = |step: usize| {
            written(self.local[step]) + &if changes { written_offset(offset(step)) } else { String::new() }
        };
        (0..self.steps()).map(label).collect()
    }

    /// Names ascending steps for a message, as runs.
    pub fn describe(&self, steps: &[usize]) -> String {
        let runs: Vec<&[usize]> = steps.chunk_by(|first, second| first + 1 == *second).collect();
        let name = |run: &&[usize]| {
            let span = if run.len() == 1 {
                run[0].to_string()
            } else {
                format!("{} to {}", run[0], run[run.len() - 1])
            };
            if self.dated { format!("{span} (from {})", written(self.local[run[0]])) } else { span }
        };
        let more = if runs.len() > 6 { format!(", … ({} in all)", steps.len()) } else { String::new() };
        let listed = runs.iter().take(6).map(name).collect::<Vec<_>>().join(", ");
        format!("step{} {listed}{more}", if steps.len() == 1 { "" } else { "s" })
    }

    fn runs(&self, key: impl Fn(i64) -> i64) -> Vec<Range<usize>> {
        let mut end = 0;
        let span = |run: &[i64]| {
            end += run.len();
            end - run.len()..end
        };
        let keys: Vec<i64> = (0..self.steps()).map(|step| key(self.calendar(step))).collect();
        keys.chunk_by(i64::eq).map(span).collect()
    }
}

/// Whether steps of this length divide a day, and are too long to follow a change of the clocks.
pub fn is_part_of_day(step: i64) -> bool {
    step >= 2 * HOUR && DAY % step == 0
}

pub fn common_divisor(first: i64, second: i64) -> i64 {
    if second == 0 { first } else { common_divisor(second, first % second) }
}

pub fn offset_at(zone: &TimeZone, instant: i64) -> i64 {
    Timestamp::from_second(instant).map_or(0, |instant| zone.to_offset(instant).seconds().into())
}

/// The date and time of a clock reading given in seconds from 1970.
pub fn civil(local: i64) -> DateTime {
    Offset::UTC.to_datetime(Timestamp::from_second(local).unwrap_or(Timestamp::UNIX_EPOCH))
}

/// The clock reading at the start of a day; `None` if there is no such day.
pub fn midnight(year: i64, month: i64, day: i64) -> Option<i64> {
    let year = i16::try_from(year).ok().filter(|year| (1800..2300).contains(year))?;
    let date = jiff::civil::Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()?;
    Some(date.duration_since(jiff::civil::date(1970, 1, 1)).as_secs())
}

pub fn written(local: i64) -> String {
    civil(local).strftime("%Y-%m-%d %H:%M").to_string()
}

/// As "30 minutes" or "1 day".
pub fn written_length(seconds: i64) -> String {
    let units = [(30 * DAY, "month"), (DAY, "day"), (HOUR, "hour")];
    let (length, name) =
        units.into_iter().find(|(length, _)| seconds % length == 0).unwrap_or((60, "minute"));
    format!("{} {name}{}", seconds / length, if seconds == length { "" } else { "s" })
}

/// As `+01:00`.
pub fn written_offset(offset: i64) -> String {
    format!("{}{}", if offset < 0 { '-' } else { '+' }, time_of_day(offset.abs()))
}

/// As `18:00`.
pub fn time_of_day(local: i64) -> String {
    format!("{:02}:{:02}", local.rem_euclid(DAY) / HOUR, local.rem_euclid(HOUR) / 60)
}

/// Seconds in `15min`, `1h`, `0.5 hours`, `2d` and the like.
pub fn parse_duration(text: &str) -> Option<i64> {
    let (amount, unit) = text.trim().split_at(text.trim().find(|c: char| c.is_alphabetic())?);
    let unit = match unit.to_lowercase().as_str() {
        "s" | "sec" | "second" | "seconds" => 1,
        "m" | "min" | "mins" | "minute" | "minutes" => 60,
        "h" | "hr" | "hour" | "hours" => HOUR,
        "d" | "day" | "days" => DAY,
        _ => return None,
    };
    let seconds = amount.trim().parse::<f64>().ok()? * unit as f64;
    (0.0..1e10).contains(&seconds).then_some(seconds.round() as i64)
}
