//! Finds the steps of a run that fall within the `hours`, `days` and `months` of a time-of-use period or a demand
//! charge.

use crate::case::allowed::{Allowed, number};
use crate::case::schema::Days;
use crate::error::{Error, Result};
use crate::time::{Axis, DAY, HOUR, civil};

pub const SATURDAY: u8 = 5;
pub const SUNDAY: u8 = 6;

/// The properties of an hour that a tariff's periods can depend on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct CalendarHour {
    /// The hour of the day, from 0 to 23.
    pub hour: usize,
    /// The day of the week, from 0 for Monday. A holiday on a weekday counts as a Sunday.
    pub day: u8,
    pub is_holiday: bool,
    /// The month, from 1 to 12.
    pub month: u8,
}

impl CalendarHour {
    /// The hour that holds a local time, which is in seconds.
    fn at(axis: &Axis, local_time: i64) -> Self {
        let date = civil(local_time);
        let is_holiday = axis.is_holiday(local_time);
        let day = date.weekday().to_monday_zero_offset() as u8;
        Self {
            hour: date.hour() as usize,
            day: if is_holiday && day < SATURDAY { SUNDAY } else { day },
            is_holiday,
            month: date.month() as u8,
        }
    }

    /// The hour in which a step starts.
    pub fn of_step(axis: &Axis, step: usize) -> Self {
        Self::at(axis, axis.calendar(step))
    }

    /// Each hour that any part of a step is in.
    pub fn overlapping(axis: &Axis, step: usize) -> impl Iterator<Item = Self> {
        let first_hour = axis.local[step] - axis.local[step].rem_euclid(HOUR);
        // A step of a whole day keeps its date when the clocks change. A shorter step may run into the next day.
        let is_whole_day = axis.hours() >= 24.0 && axis.hour(step) == 0;
        (0..).zip(axis.overlaps(step)).map(move |(hours_later, (hour, _))| {
            let local_time = if is_whole_day { axis.calendar(step) } else { first_hour + hours_later * HOUR };
            Self { hour, ..Self::at(axis, local_time) }
        })
    }

    pub fn is_weekend(self) -> bool {
        self.day >= SATURDAY
    }
}

/// The local times at which `period_of` an hour differs from that of the hour before, in the run's first year only.
pub fn change_times<T: PartialEq>(axis: &Axis, period_of: impl Fn(CalendarHour) -> T) -> Vec<i64> {
    let start = axis.calendar(0);
    let end = (axis.calendar(axis.steps() - 1) + axis.step_seconds).min(start + 366 * DAY);
    let mut changes = Vec::new();
    let mut previous = None;
    for local_time in (start - start.rem_euclid(HOUR)..end).step_by(HOUR as usize) {
        let period = period_of(CalendarHour::at(axis, local_time));
        if previous.is_some_and(|previous| previous != period) {
            changes.push(local_time);
        }
        previous = Some(period);
    }
    changes
}

/// The keys `hours`, `days` and `months` of a period or a demand charge. A missing key matches every hour.
#[derive(Clone, Copy)]
pub struct TimeFilter<'a> {
    pub hours: Option<&'a [usize]>,
    pub days: Option<Days>,
    pub months: Option<&'a [u8]>,
}

impl TimeFilter<'_> {
    /// An error is reported at `key`, or at the key of the hours or of the months if they are at fault.
    pub fn check(&self, axis: &Axis, key: &str, hours_key: &str, months_key: &str) -> Result<()> {
        if !axis.dated && (self.days.is_some() || self.months.is_some()) {
            return Err(Error::input("weekdays and seasons need dates, and the series have none")
                .at_key(key)
                .mend("set `time.start`"));
        }
        for &month in self.months.into_iter().flatten() {
            number(months_key, month.into(), Allowed::Between(1.0, 12.0))?;
        }
        hour_set(hours_key, self.hours).map(drop)
    }

    pub fn names_holidays(&self) -> bool {
        self.days.is_some_and(Days::has_holidays)
    }

    /// Whether the hour of the day and the month match, whatever the day.
    pub fn matches_on_some_day(&self, time: CalendarHour) -> bool {
        self.hours.is_none_or(|hours| hours.contains(&time.hour))
            && self.months.is_none_or(|months| months.contains(&time.month))
    }

    pub fn matches(&self, time: CalendarHour) -> bool {
        let has_day =
            self.days.is_none_or(|days| days.has(time.day)) || (time.is_holiday && self.names_holidays());
        has_day && self.matches_on_some_day(time)
    }

    /// Whether each step counts for the demand charge at `key`. A step counts if any part of it matches, because its
    /// power is the same throughout.
    pub fn demand_window(&self, axis: &Axis, key: &str, warnings: &mut Vec<String>) -> Result<Vec<bool>> {
        self.check(axis, key, &format!("{key}.hours"), &format!("{key}.months"))?;
        let is_inside = |step| CalendarHour::overlapping(axis, step).any(|time| self.matches(time));
        let inside: Vec<bool> = (0..axis.steps()).map(is_inside).collect();
        if !inside.contains(&true) {
            warnings.push(format!("`{key}` has no effect, as no step of the run is in its window"));
        }
        Ok(inside)
    }
}

/// Whether each hour of the day is in the list. With no list, all are.
pub fn hour_set(key: &str, hours: Option<&[usize]>) -> Result<[bool; 24]> {
    match hours.and_then(|hours| hours.iter().find(|hour| **hour > 23)) {
        Some(hour) => {
            Err(Error::input(format!("there is no hour {hour}")).at_key(key).mend("hours count from 0 to 23"))
        }
        None => Ok(std::array::from_fn(|hour| hours.is_none_or(|hours| hours.contains(&hour)))),
    }
}

/// For each step, the mean of a value that is `inside` in the listed hours of the day and `outside` in the others.
pub fn mean_by_hours(axis: &Axis, key: &str, hours: &[usize], inside: f64, outside: f64) -> Result<Vec<f64>> {
    let is_listed = hour_set(key, Some(hours))?;
    let weighted = |(hour, length): (usize, f64)| length * if is_listed[hour] { inside } else { outside };
    Ok((0..axis.steps()).map(|step| axis.overlaps(step).map(weighted).sum::<f64>() / axis.hours()).collect())
}
