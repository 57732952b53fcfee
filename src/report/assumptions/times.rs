//! Puts the time window of a tariff's period or charge into words.

use super::listed;
use crate::case::schema::{Days, TimeKeys};
use std::ops::Range;

const HOURS: usize = 24;
const DAYS: [&str; 7] = ["Mondays", "Tuesdays", "Wednesdays", "Thursdays", "Fridays", "Saturdays", "Sundays"];
const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];
/// More dates than this are only counted.
const MAX_DATES: usize = 3;

/// Returns words such as "16:00–21:00 on weekdays in June to August", or `None` if the window is always open.
pub fn window(keys: TimeKeys) -> Option<String> {
    let mut parts = Vec::new();
    parts.extend(keys.hours.map(hours));
    parts.extend(keys.times.map(|times| listed(times).replace('-', "–")));
    parts.extend(keys.days.map(|set| format!("on {}", days(set))));
    parts.extend(keys.months.map(|set| format!("in {}", months(set))));
    parts.extend(keys.dates.map(|dates| match dates.len() {
        0..=MAX_DATES => format!("on {}", listed(dates)),
        count => format!("on {count} listed dates"),
    }));
    (!parts.is_empty()).then(|| parts.join(" "))
}

fn hours(set: &[usize]) -> String {
    let span = |run: Range<usize>| format!("{:02}:00–{:02}:00", run.start, (run.end - 1) % HOURS + 1);
    listed(&runs(HOURS, |hour| set.contains(&hour)).into_iter().map(span).collect::<Vec<_>>())
}

fn days(set: Days) -> String {
    let named: Vec<&str> = (0..).zip(DAYS).filter(|(day, _)| set.has(*day)).map(|(_, name)| name).collect();
    let (weekdays, weekend) = DAYS.split_at(5);
    let mut named = match named {
        named if named == weekdays => vec!["weekdays"],
        named if named == weekend => vec!["weekends"],
        named => named,
    };
    named.extend(set.has_holidays().then_some("holidays"));
    listed(&named.into_iter().map(String::from).collect::<Vec<_>>())
}

fn months(set: &[u8]) -> String {
    let span = |run: Range<usize>| match run.len() {
        1 => MONTHS[run.start].into(),
        _ => format!("{} to {}", MONTHS[run.start], MONTHS[(run.end - 1) % MONTHS.len()]),
    };
    let runs = runs(MONTHS.len(), |month| set.contains(&(month as u8 + 1)));
    listed(&runs.into_iter().map(span).collect::<Vec<_>>())
}

/// Returns the unbroken runs in a cycle. One that passes the end of the cycle ends beyond its `length`.
fn runs(length: usize, has: impl Fn(usize) -> bool) -> Vec<Range<usize>> {
    let mut runs = Vec::<Range<usize>>::new();
    for place in (0..length).filter(|place| has(*place)) {
        match runs.last_mut() {
            Some(run) if run.end == place => run.end += 1,
            _ => runs.push(place..place + 1),
        }
    }
    if let [first, .., last] = &mut runs[..]
        && first.start == 0
        && last.end == length
    {
        last.end += first.end;
        runs.remove(0);
    }
    runs
}

#[test]
fn spans_run_on_past_midnight_and_the_new_year() {
    assert_eq!(hours(&[0, 1, 12, 23, 22]), "12:00–13:00 and 22:00–02:00");
    assert_eq!(hours(&Vec::from_iter(0..24)), "00:00–24:00");
    assert_eq!(months(&[1, 2, 7, 11, 12]), "July and November to February");
}
