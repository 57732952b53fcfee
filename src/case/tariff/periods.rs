//! Assigns each step of a run to one of the periods of a time-of-use tariff.

use super::calendar::{CalendarHour, SATURDAY, SUNDAY, TimeFilter, change_times};
use crate::case::schema::Period;
use crate::error::{Error, Result};
use crate::time::Axis;
use indexmap::IndexMap;
use std::collections::HashMap;

/// This allows a period for each hour of a weekday and of a weekend day, in each month.
const MOST_PERIODS: usize = 600;

fn filter_of(period: &Period) -> TimeFilter<'_> {
    TimeFilter { hours: period.hours.as_deref(), days: period.days, months: period.months.as_deref() }
}

/// The index of the first period that matches an hour. A holiday counts as weekend, unless some period names holidays
/// for that hour: then the periods that list only other days are passed over.
fn period_at(periods: &[Period], time: CalendarHour) -> Option<usize> {
    let mut filters = periods.iter().map(filter_of);
    let is_named_holiday = time.is_holiday
        && filters.clone().any(|filter| filter.names_holidays() && filter.matches_on_some_day(time));
    filters.position(|filter| {
        filter.matches(time) && (!is_named_holiday || filter.days.is_none() || filter.names_holidays())
    })
}

/// Every hour that a tariff can tell apart. [`CalendarHour`] counts any holiday as a Saturday or a Sunday.
fn all_calendar_hours() -> Vec<CalendarHour> {
    let mut all = Vec::new();
    for month in 1..=12 {
        for (days, is_holiday) in [(0..=SUNDAY, false), (SATURDAY..=SUNDAY, true)] {
            for day in days {
                all.extend((0..24).map(|hour| CalendarHour { hour, day, is_holiday, month }));
            }
        }
    }
    all
}

/// The local times at which one period gives way to a period of another name.
pub fn period_changes(axis: &Axis, periods: &[Period]) -> Vec<i64> {
    change_times(axis, |time| period_at(periods, time).map(|index| &periods[index].name))
}

/// The steps of each period, by its name and in the order of their first steps. Entries that share a name are one
/// period. A step belongs to the period in which it starts.
pub fn steps_of_periods<'p>(
    axis: &Axis,
    key: &str,
    periods: &'p [Period],
    warnings: &mut Vec<String>,
) -> Result<IndexMap<&'p str, Vec<usize>>> {
    if periods.len() > MOST_PERIODS {
        return Err(Error::input(format!("a tariff has at most {MOST_PERIODS} periods"))
            .at_key(key)
            .mend("give a `price` for each step instead"));
    }
    for period in periods {
        filter_of(period).check(axis, key, key, key)?;
    }
    let mut cache = HashMap::new();
    let mut period_of = |time: CalendarHour| *cache.entry(time).or_insert_with(|| period_at(periods, time));
    let mut steps_by_name = IndexMap::<&str, Vec<usize>>::new();
    let mut has_step = vec![false; periods.len()];
    // Whether each period covers a part of a step that starts in another period.
    let mut is_within_step = vec![false; periods.len()];
    for step in 0..axis.steps() {
        let start = CalendarHour::of_step(axis, step);
        let index = period_of(start).ok_or_else(|| {
            Error::input(format!("{}, in hour {}, belongs to no period", axis.describe(&[step]), start.hour))
                .at_key(key)
                .mend("cover every hour; a last period with no `hours`, `days` or `months` takes the rest")
        })?;
        steps_by_name.entry(&periods[index].name).or_default().push(step);
        has_step[index] = true;
        for other in axis.overlaps(step).filter_map(|(hour, _)| period_of(CalendarHour { hour, ..start })) {
            is_within_step[other] |= periods[other].name != periods[index].name;
        }
    }
    for (index, period) in periods.iter().enumerate().filter(|(index, _)| !has_step[*index]) {
        let filter = filter_of(period);
        let matching_hours = all_calendar_hours().into_iter().filter(|time| filter.matches(*time));
        // For each hour of the calendar that this period matches, the period that the hour is assigned to.
        let assigned: Vec<usize> = matching_hours.filter_map(&mut period_of).collect();
        let why = match assigned.iter().find(|other| periods[**other].name != period.name) {
            _ if is_within_step[index] => "no step starts in its hours; shorten `time.step`".into(),
            _ if filter.names_holidays() && axis.holidays.is_empty() => "`time.holidays` lists none".into(),
            // The period is sound, and merely lies outside this run, as a winter period does in July.
            _ if assigned.contains(&index) => continue,
            Some(&other) => {
                format!(
                    "earlier periods, such as `{}`, take all its time; list it before them",
                    periods[other].name
                )
            }
            None if assigned.is_empty() => "its list of `hours` or `months` is empty".into(),
            None => continue,
        };
        warnings.push(format!("the period `{}` of `{key}` gets no step, as {why}", period.name));
    }
    Ok(steps_by_name)
}
