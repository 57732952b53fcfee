//! Rows without dates. They must still be evenly spaced if a column counts them or gives their time of day.

use super::columns::{Columns, plain};
use super::unreadable;
use crate::error::{Result, shorten};
use crate::series::grid::Row;
use crate::series::names;
use crate::series::options::{Options, StampMarks};
use crate::series::stamp::parse_time;
use crate::time::{DAY, HOUR};

#[derive(Default)]
pub struct Undated {
    pub column: Option<usize>,
    pub daily: Option<Daily>,
    pub reversed: bool,
    /// The step of a column that counts time in a unit of its own.
    pub stride: Option<f64>,
    pub hour_count: Option<HourCount>,
}

/// A column that is named as hours and has whole numbers from 0 or 1, so that it may only count the rows.
#[derive(Clone, Copy, Debug)]
pub struct HourCount {
    /// In seconds, if they are hours.
    pub step: i64,
    /// Whether they stay within 24.
    pub is_time_of_day: bool,
}

/// In seconds.
pub struct Daily {
    /// The time of day at which the first step starts.
    pub first: i64,
    pub step: i64,
    pub marks: StampMarks,
}

impl Daily {
    /// By the first and the last stamp. Whole days that close on midnight, or half a step before it, show what stamps mark.
    pub fn new(first: i64, last: i64, step: i64, stated: Option<StampMarks>) -> Self {
        let marks = stated.unwrap_or(match first {
            _ if first == step && last % DAY == 0 => StampMarks::End,
            _ if first == StampMarks::Middle.lead(step) && (last + step - first) % DAY == 0 => {
                StampMarks::Middle
            }
            _ => StampMarks::Start,
        });
        Self { first: (first - marks.lead(step)).rem_euclid(DAY), step, marks }
    }
}

/// The column of times of day, or else a first one that counts the rows.
pub fn column(columns: &Columns) -> Option<usize> {
    let counts = |column: usize| {
        let is_named = [names::HOUR, names::MINUTE].iter().any(|words| columns.is_named(column, *words))
            || names::words(&columns.table.name(column))
                .iter()
                .any(|word| ["step", "t", "time", "period"].contains(&word.as_str()));
        // "t1" and "hh1" are names.
        let is_numbered =
            names::bare(&columns.table.name(column)).contains(char::is_numeric) && columns.table.width > 8;
        is_named
            && !is_numbered
            && columns.table.name(column).len() < 24
            && plain(&columns.rows[0].text(column)).is_some()
    };
    let mut clocks: Vec<usize> =
        columns.open.iter().copied().filter(|&column| columns.holds_times(column)).collect();
    clocks.sort_by_key(|&column| columns.table.is_named(column, names::END));
    clocks.first().copied().or(columns.open.first().copied().filter(|&column| column == 0 && counts(0)))
}

/// A doubt about a column that seems to hold the time in a form that is not known.
pub fn unread_time(columns: &Columns) -> Option<String> {
    let is_unread = |text: &str| {
        text.matches(char::is_numeric).count() > 2 && plain(text).is_none() && parse_time(text).is_none()
    };
    let may_be_time = |column: &usize| *column == 0 || columns.table.is_named(*column, names::TIME);
    let is_like_time = |column: &usize| {
        columns.table.is_named(*column, names::TIME) || columns.rows[0].text(*column).contains([':', '/'])
    };
    let column = columns
        .open
        .iter()
        .copied()
        .filter(may_be_time)
        .filter(is_like_time)
        .find(|&column| columns.mostly(column, is_unread))?;
    Some(format!(
        "`{}` in column `{}` is not understood as a time, so the rows are taken in order, with no dates; write times as 2024-03-31 06:00",
        shorten(&columns.rows[0].text(column), 40),
        columns.table.label(column)
    ))
}

impl Undated {
    pub fn read(columns: &Columns, column: Option<usize>, options: &Options) -> Result<Self> {
        let rows = columns.rows;
        let Some(column) = column.filter(|_| rows.len() > 1) else { return Ok(Self::default()) };
        let is_clock = columns.holds_times(column);
        let read = |row: &&Row| {
            let text = row.text(column);
            let time = if is_clock {
                parse_time(&text).map(|time| time.seconds as f64).or((text == "0").then_some(0.0))
            } else {
                plain(&text)
            };
            time.ok_or_else(|| unreadable(row, column, "a time"))
        };
        let times = rows.iter().map(read).collect::<Result<Vec<f64>>>()?;
        let mut steps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        steps.sort_by(f64::total_cmp);
        let (step, reversed) = (steps[steps.len() / 2], steps[steps.len() / 2] < 0.0);
        let most = times.iter().copied().fold(f64::MIN, f64::max);
        let span = most - times.iter().copied().fold(f64::MAX, f64::min) + step.abs();
        let wraps = [0.0, if is_clock { DAY as f64 } else { 24.0 }, span];
        let even = |pair: &[f64]| {
            wraps
                .iter()
                .any(|wrap| (pair[1] - pair[0] + wrap * step.signum() - step).abs() < 0.05 * step.abs())
        };
        if let Some(place) = times.windows(2).position(|pair| !even(pair)) {
            let [before, after] = [place, place + 1].map(|place| shorten(&rows[place].text(column), 40));
            return Err(rows[place + 1].error(format!("`{after}` follows `{before}`, so a row is missing, doubled or out of order")).mend(
                "give one row for each step, in order; a change of the clocks needs dates, and a long table the option `where`",
            ));
        }
        let (first, last) =
            if reversed { (times[times.len() - 1], times[0]) } else { (times[0], times[times.len() - 1]) };
        let (step, says) = (step.abs(), |words| columns.table.is_named(column, words));
        // Whole hours from 0 or 1 only count the rows, and leave the step to the case.
        let tells_hour = says(names::HOUR) && (step < 0.99 || (first > 1.0 && most <= 24.0 && span > 23.5));
        let unit = if is_clock {
            Some(1.0)
        } else if tells_hour {
            Some(HOUR as f64)
        } else {
            Some(60.0).filter(|_| says(names::MINUTE) && step > 1.0)
        };
        let marks =
            options.stamp.or((says(names::END) && !says(names::START) || (tells_hour && most == 24.0))
                .then_some(StampMarks::End));
        let daily = unit.map(|unit| {
            [first, last, step].map(|time| (time.clamp(0.0, 1e9) * unit / 60.0).round() as i64 * 60)
        });
        let daily = daily
            .filter(|times| times[2] > 0)
            .map(|[first, last, step]| Daily::new(first, last, step, marks));
        let stride = (daily.is_none() && (step - 1.0).abs() > 0.01).then_some(step);
        let hour_count = (daily.is_none() && says(names::HOUR) && (1.0..=24.0).contains(&step))
            .then(|| HourCount { step: step.round() as i64 * HOUR, is_time_of_day: most <= 24.0 });
        Ok(Self { column: Some(column), daily, reversed, stride, hour_count })
    }
}
