//! Reads the time of a table that has no dates. Its rows are consecutive steps. A column may still give their
//! times of day or count them, and must then advance evenly, which reveals a missing or doubled row.

use super::unreadable;
use super::view::{TableView, parse_decimal};
use crate::error::{Result, shorten};
use crate::series::grid::Row;
use crate::series::keywords;
use crate::series::options::{Options, StampMarks};
use crate::sorting::Order;
use crate::time::stamp::parse_time;
use crate::time::{DAY, HOUR};

/// What a table with no dates says about the time of its rows.
#[derive(Default)]
pub struct Undated {
    /// The column that gives the time of day or counts the rows.
    pub column: Option<usize>,
    /// The steps, if that column gives times of day.
    pub daily: Option<DailySteps>,
    /// Whether the rows run backwards in time.
    pub reversed: bool,
    /// The column's increment, if it counts time in an unknown unit and not by ones.
    pub stride: Option<f64>,
    pub hour_count: Option<HourCount>,
}

/// A column that is headed as hours and advances by 1 to 24 from row to row. It may really be hours, or just
/// count the rows, and only the case's step can tell which.
#[derive(Clone, Copy, Debug)]
pub struct HourCount {
    /// The step in seconds, if the numbers are hours.
    pub step: i64,
    /// Whether the numbers never exceed 24.
    pub is_time_of_day: bool,
}

/// Even steps that have times of day but no dates. The times are in seconds.
pub struct DailySteps {
    /// The time of day at which the first step starts.
    pub first: i64,
    pub step: i64,
    pub marks: StampMarks,
}

impl DailySteps {
    /// Takes the times of the first and the last stamp. If it is not `stated` what stamps mark, a span of
    /// whole days shows it: 01:00 to 24:00 are the ends of steps, and 00:30 to 23:30 their middles.
    pub fn new(first: i64, last: i64, step: i64, stated: Option<StampMarks>) -> Self {
        let marks = stated.unwrap_or(match first {
            _ if first == step && last % DAY == 0 => StampMarks::End,
            _ if first == StampMarks::Middle.lag(step) && (last + step - first) % DAY == 0 => {
                StampMarks::Middle
            }
            _ => StampMarks::Start,
        });
        Self { first: (first - marks.lag(step)).rem_euclid(DAY), step, marks }
    }
}

/// The column of times of day, or else the first column if it counts the rows.
pub fn find_column(view: &TableView) -> Option<usize> {
    let counts_rows = |column: usize| {
        let is_named = [keywords::HOUR, keywords::MINUTE].iter().any(|words| view.is_named(column, *words))
            || keywords::words(&view.table.name(column))
                .iter()
                .any(|word| ["step", "t", "time", "period"].contains(&word.as_str()));
        // In a wide table, "t1" and "hh1" are the names of meters.
        let is_numbered =
            keywords::bare(&view.table.name(column)).contains(char::is_numeric) && view.table.width > 8;
        is_named
            && !is_numbered
            && view.table.name(column).len() < 24
            && parse_decimal(&view.rows[0].text(column)).is_some()
    };
    let mut clocks: Vec<usize> =
        view.eligible.iter().copied().filter(|&column| view.holds_times(column)).collect();
    // Starts are preferred to ends.
    clocks.order_by_key(|&column| view.table.is_named(column, keywords::END));
    clocks.first().copied().or(view.eligible.first().copied().filter(|&column| column == 0 && counts_rows(0)))
}

/// A warning about a column that seems to hold the time in a form that we cannot parse.
pub fn warn_of_unread_time(view: &TableView) -> Option<String> {
    let is_unread = |text: &str| {
        text.matches(char::is_numeric).count() > 2
            && parse_decimal(text).is_none()
            && parse_time(text).is_none()
    };
    let may_be_time = |column: &usize| *column == 0 || view.table.is_named(*column, keywords::TIME);
    let is_like_time = |column: &usize| {
        view.table.is_named(*column, keywords::TIME) || view.rows[0].text(*column).contains([':', '/'])
    };
    let column = view
        .eligible
        .iter()
        .copied()
        .filter(may_be_time)
        .filter(is_like_time)
        .find(|&column| view.mostly(column, is_unread))?;
    Some(format!(
        "`{}` in column `{}` is not understood as a time, so the rows are taken in order, with no dates; write times as 2024-03-31 06:00",
        shorten(&view.rows[0].text(column), 40),
        view.table.label(column)
    ))
}

impl Undated {
    pub fn read(view: &TableView, column: Option<usize>, options: &Options) -> Result<Self> {
        let Some(column) = column.filter(|_| view.rows.len() > 1) else { return Ok(Self::default()) };
        let is_clock = view.holds_times(column);
        let Progression { first, last, step, greatest, span, reversed } =
            Progression::read(view.rows, column, is_clock)?;
        let is_named = |words| view.table.is_named(column, words);
        // Whole hours from 0 or 1 may only count the rows. Fractions of an hour, or a whole day that starts
        // later, are surely times of day.
        let tells_hour =
            is_named(keywords::HOUR) && (step < 0.99 || (first > 1.0 && greatest <= 24.0 && span > 23.5));
        let unit_seconds = if is_clock {
            Some(1.0)
        } else if tells_hour {
            Some(HOUR as f64)
        } else {
            (is_named(keywords::MINUTE) && step > 1.0).then_some(60.0)
        };
        let are_ends =
            (is_named(keywords::END) && !is_named(keywords::START)) || (tells_hour && greatest == 24.0);
        let marks = options.stamp.or(are_ends.then_some(StampMarks::End));
        let daily = unit_seconds.and_then(|unit| {
            let [first, last, step] =
                [first, last, step].map(|time| (time.clamp(0.0, 1e9) * unit / 60.0).round() as i64 * 60);
            (step > 0).then(|| DailySteps::new(first, last, step, marks))
        });
        let stride = (daily.is_none() && (step - 1.0).abs() > 0.01).then_some(step);
        let hour_count = (daily.is_none() && is_named(keywords::HOUR) && (1.0..=24.0).contains(&step))
            .then(|| HourCount { step: step.round() as i64 * HOUR, is_time_of_day: greatest <= 24.0 });
        Ok(Self { column: Some(column), daily, reversed, stride, hour_count })
    }
}

/// The evenly advancing numbers of a column, in its own unit, or in seconds if they are times of day.
struct Progression {
    /// The number of the earliest row, which is the bottom one if the rows are `reversed`.
    first: f64,
    last: f64,
    /// The median increment, without its sign.
    step: f64,
    greatest: f64,
    /// The distance from the least number to one step past the greatest.
    span: f64,
    reversed: bool,
}

impl Progression {
    /// Reads at least two rows, and refuses them unless they advance evenly.
    fn read(rows: &[&Row], column: usize, is_clock: bool) -> Result<Self> {
        /// By what share an increment may be off, as rounded hours such as 0.17, 0.33, 0.5 are.
        const TOLERANCE: f64 = 0.05;
        let read = |row: &&Row| {
            let text = row.text(column);
            let time = match is_clock {
                true => parse_time(&text).map(|time| time.seconds as f64).or((text == "0").then_some(0.0)),
                false => parse_decimal(&text),
            };
            time.ok_or_else(|| unreadable(row, column, "a time"))
        };
        let times = rows.iter().map(read).collect::<Result<Vec<f64>>>()?;
        let mut increments: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        increments.sort_unstable_by(f64::total_cmp);
        let step = increments[increments.len() / 2];
        let greatest = times.iter().copied().fold(f64::MIN, f64::max);
        let span = greatest - times.iter().copied().fold(f64::MAX, f64::min) + step.abs();
        // The numbers may start again each day, or after each whole cycle of them.
        let wraps = [0.0, if is_clock { DAY as f64 } else { 24.0 }, span];
        let is_even = |pair: &[f64]| {
            wraps
                .iter()
                .any(|wrap| (pair[1] - pair[0] + wrap * step.signum() - step).abs() < TOLERANCE * step.abs())
        };
        if let Some(index) = times.windows(2).position(|pair| !is_even(pair)) {
            let [before, after] = [index, index + 1].map(|index| shorten(&rows[index].text(column), 40));
            let cause = format!("`{after}` follows `{before}`, so a row is missing, doubled or out of order");
            return Err(rows[index + 1]
                .error(cause)
                .mend("give one row for each step, in order; a change of the clocks needs dates, and a long table the option `where`"));
        }
        let reversed = step < 0.0;
        let [top, bottom] = [times[0], times[times.len() - 1]];
        let [first, last] = if reversed { [bottom, top] } else { [top, bottom] };
        Ok(Self { first, last, step: step.abs(), greatest, span, reversed })
    }
}
