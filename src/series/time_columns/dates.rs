//! The ways in which a table may give each row's date, how each is recognised, and how it is read.

use super::unreadable;
use super::view::{TableView, parse_decimal, parse_integer};
use crate::error::Result;
use crate::series::grid::Row;
use crate::series::keywords::{self, Keywords};
use crate::series::tables::Table;
use crate::time::stamp::{Date, Partial, Stamp, Time, full_year, parse_partial, parse_stamp};
use crate::time::{DAY, civil, midnight, placeholder_year};
use std::ops::RangeInclusive;

/// The columns that give a row's date.
#[derive(Clone, Copy, PartialEq)]
pub enum DateColumns {
    /// Dates as text, with or without a time of day.
    Written(usize),
    /// Serial numbers: a spreadsheet's days, or Unix time.
    Serial(usize),
    /// Months, or days with no year.
    Partial(usize),
    /// A column for each part of the date. With no month, the day is the day of the year. With no day, each
    /// row is a month.
    Parts { year: Option<usize>, month: Option<usize>, day: Option<usize> },
}

/// The years that a date may have.
const YEARS: RangeInclusive<i64> = 1800..=2299;
/// A spreadsheet's serial number for 1 January 1970.
const SERIAL_OF_1970: f64 = 25_569.0;

/// Parses a spreadsheet's count of days since 1900, or the seconds or milliseconds since 1970 in UTC. The
/// size of the number tells which it is. Days may run from 1954 to 2119, and the others from 1973 to 2128.
pub fn serial(text: &str) -> Option<Stamp> {
    match parse_decimal(text)? {
        days @ 20_000.0..80_000.0 => {
            Some(Stamp::at(((days - SERIAL_OF_1970) * 1440.0).round() as i64 * 60, None))
        }
        seconds @ 1e8..5e9 => Some(Stamp::at(seconds as i64, Some(0))),
        milliseconds @ 1e11..5e12 => Some(Stamp::at(milliseconds as i64 / 1000, Some(0))),
        _ => None,
    }
}

/// Parses a month's number or name.
fn month_number(text: &str) -> Option<i64> {
    match parse_partial(text) {
        Some(Partial::Month(Date { year: None, parts: [_, month], .. })) => Some(month),
        _ => parse_integer(text).filter(|month| (1..=12).contains(month)),
    }
}

impl DateColumns {
    /// The columns of serial numbers. Any large number could be one, so the heading must name a time, or else
    /// the column must be the first and advance in even steps.
    pub fn serials(view: &TableView) -> Vec<Self> {
        let is_steady = |column: usize| {
            let values: Vec<f64> =
                view.rows.iter().take(12).filter_map(|row| parse_decimal(&row.text(column))).collect();
            let steps: Vec<f64> = values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
            let is_step = |step: f64| {
                // Days (below 1e8) must advance by about a minute to seven hours, and Unix time by whole
                // minutes.
                if values[0] < 1e8 { (5e-4..0.3).contains(&step) } else { step > 0.0 && step % 60.0 == 0.0 }
            };
            steps.len() > 1 && steps.iter().all(|step| is_step(*step) && (step - steps[0]).abs() < 1e-4)
        };
        let is_serial = |column: &usize| {
            !view.table.date_columns.contains(column)
                && serial(&view.rows[0].text(*column)).is_some()
                && (view.table.is_named(*column, keywords::TIME_ONLY) || (*column == 0 && is_steady(0)))
        };
        view.eligible.iter().copied().filter(is_serial).map(Self::Serial).collect()
    }

    /// The date's parts in separate columns, if the table has them.
    pub fn parts(view: &TableView) -> Option<Self> {
        Self::named_parts(view).or_else(|| Self::parts_in_a_row(view))
    }

    /// Finds the parts by their headings, and checks that their numbers fit.
    fn named_parts(view: &TableView) -> Option<Self> {
        // A heading with the words of two parts, such as "Day of month", is about the shorter one.
        let month = view.named(keywords::MONTH).find(|&column| {
            !view.is_named(column, keywords::DAY) && view.mostly(column, |text| month_number(text).is_some())
        });
        let year = view.named(keywords::YEAR).find(|&column| {
            // A year of two digits must come just before the month.
            let is_short_year = month == Some(column + 1)
                && view.holds(column, 0..=99)
                && !view.is_named(column, keywords::HOUR)
                && !view.is_named(column, keywords::DAY);
            view.holds(column, YEARS) || is_short_year
        });
        // Just before the month, the year's heading may be long.
        let before_month = month.and_then(|month| month.checked_sub(1));
        let year = year.or(before_month
            .filter(|&column| view.table.is_named(column, keywords::YEAR) && view.holds(column, YEARS)));

        let is_day = |column: &usize| {
            let name = view.table.name(*column).to_lowercase();
            let is_weekday =
                ["week", "woche", "type", "semana", "semaine"].iter().any(|word| name.contains(word));
            !is_weekday && !view.is_named(*column, keywords::HOUR) && view.holds(*column, 1..=366)
        };
        let day_of_year = view.named(keywords::DAY_OF_YEAR).find(|&column| view.holds(column, 1..=366));
        let days: Vec<usize> = view
            .named(keywords::DAY)
            .filter(|column| Some(*column) != day_of_year && is_day(column))
            .collect();
        let day_of_month = days.iter().copied().find(|&column| view.maximum(column) <= 31);
        // A column "day" with neither a year nor a month only counts the days.
        let day_of_year = day_of_year.or(days.first().copied().filter(|_| year.is_some() || month.is_some()));
        if month.is_some() && day_of_month.is_some() {
            Some(Self::Parts { year, month, day: day_of_month })
        } else if day_of_year.is_some() {
            Some(Self::Parts { year, month: None, day: day_of_year })
        } else {
            month.map(|_| Self::Parts { year, month, day: None })
        }
    }

    /// Finds a year, a month and a day side by side among the first columns, whatever their headings.
    fn parts_in_a_row(view: &TableView) -> Option<Self> {
        let is_date = |three: &&[usize]| {
            three[2] == three[0] + 2
                && [1900..=2100, 1..=12, 1..=31]
                    .into_iter()
                    .zip(*three)
                    .all(|(range, &column)| view.holds(column, range))
        };
        let three = view.eligible.windows(3).take(8).find(is_date)?;
        Some(Self::Parts { year: Some(three[0]), month: Some(three[1]), day: Some(three[2]) })
    }

    /// The column of months, or of days with no year, if the table has one.
    pub fn partial(view: &TableView) -> Option<Self> {
        let is_partial = |column: &usize| {
            let is_named = view.is_named(*column, keywords::TIME) || view.is_named(*column, keywords::MONTH);
            // Without a heading that names a time, `2023.10` and `202310` are taken for plain numbers.
            view.mostly(*column, |text| {
                parse_partial(text).is_some() && (is_named || (*column == 0 && parse_decimal(text).is_none()))
            })
        };
        view.eligible.iter().copied().find(is_partial).map(Self::Partial)
    }

    /// The date's columns at the start of those that the user `listed`, and how many of the list they use.
    pub fn stated(view: &TableView, listed: &[usize]) -> Option<(Self, usize)> {
        let is_month = |column: usize| {
            view.mostly(column, |text| month_number(text).is_some())
                && !view.is_named(column, keywords::DAY_OF_YEAR)
        };
        let parts = |year, month, day| Self::Parts { year, month, day };
        let first = listed[0];
        Some(match (view.holds(first, YEARS), listed) {
            _ if view.mostly(first, |text| parse_stamp(text).is_some()) => (Self::Written(first), 1),
            (true, &[_, month, day, ..]) if is_month(month) && view.holds(day, 1..=31) => {
                (parts(Some(first), Some(month), Some(day)), 3)
            }
            (true, &[_, month]) if is_month(month) => (parts(Some(first), Some(month), None), 2),
            (true, &[_, day, ..]) => (parts(Some(first), None, Some(day)), 2),
            (_, &[_, day, ..])
                if is_month(first) && view.holds(day, 1..=31) && !view.is_named(first, keywords::HOUR) =>
            {
                (parts(None, Some(first), Some(day)), 2)
            }
            _ if view.mostly(first, |text| parse_partial(text).is_some()) => (Self::Partial(first), 1),
            _ if view.mostly(first, |text| serial(text).is_some()) => (Self::Serial(first), 1),
            _ => {
                // The user may have listed only one part of the date, such as the day.
                return Self::parts(view)
                    .filter(|parts| parts.columns().any(|column| column == first))
                    .map(|parts| (parts, 1));
            }
        })
    }

    pub fn columns(self) -> impl Iterator<Item = usize> {
        match self {
            Self::Written(column) | Self::Serial(column) | Self::Partial(column) => {
                [Some(column), None, None]
            }
            Self::Parts { year, month, day } => [year, month, day],
        }
        .into_iter()
        .flatten()
    }

    /// Whether any of the columns has one of the keywords in its heading.
    pub fn is_named(self, table: &Table, words: Keywords) -> bool {
        self.columns().any(|column| table.is_named(column, words))
    }

    /// Whether each row stands for a whole month.
    pub fn are_months(self, rows: &[&Row]) -> bool {
        match self {
            Self::Partial(column) => matches!(parse_partial(&rows[0].text(column)), Some(Partial::Month(_))),
            Self::Parts { day, .. } => day.is_none(),
            _ => false,
        }
    }

    /// Each row's stamp. Its time is midnight unless the date's cell has a time too.
    pub fn read(self, rows: &[&Row]) -> Result<Vec<Stamp>> {
        let dated = |date: Date| Stamp { date, time: Time::default() };
        let read = |row: &&Row| match self {
            Self::Written(column) => {
                let text = row.text(column);
                let written =
                    parse_stamp(&text).map(|(date, time)| Stamp { date, time: time.unwrap_or_default() });
                written.or_else(|| serial(&text)).ok_or_else(|| unreadable(row, column, "a date"))
            }
            Self::Serial(column) => {
                serial(&row.text(column)).ok_or_else(|| unreadable(row, column, "a date"))
            }
            Self::Partial(column) => match parse_partial(&row.text(column)) {
                Some(Partial::Month(date) | Partial::DayOfAnyYear(date)) => Ok(dated(date)),
                None => Err(unreadable(row, column, "a date")),
            },
            Self::Parts { year, month, day } => assemble(row, year, month, day).map(dated),
        };
        let mut stamps = rows.iter().map(read).collect::<Result<Vec<Stamp>>>()?;
        // Days of the year with no year are counted in a leap year only if there is a day 366.
        if let Self::Parts { year: None, month: None, day: Some(day) } = self {
            let days: Vec<i64> = rows.iter().filter_map(|row| parse_integer(&row.text(day))).collect();
            let first = midnight(placeholder_year(days.contains(&366)), 1, 1).unwrap_or(0);
            for (stamp, day) in stamps.iter_mut().zip(days) {
                stamp.date = Date { year: None, ..Stamp::at(first + (day - 1) * DAY, None).date };
            }
        }
        Ok(stamps)
    }
}

/// Puts a row's date together from the columns of its parts.
fn assemble(row: &Row, year: Option<usize>, month: Option<usize>, day: Option<usize>) -> Result<Date> {
    let part = |column: Option<usize>, what: &str, read: fn(&str) -> Option<i64>| {
        column.map(|column| read(&row.text(column)).ok_or_else(|| unreadable(row, column, what))).transpose()
    };
    let year =
        part(year, "a year", |text| parse_integer(text).map(full_year).filter(|year| YEARS.contains(year)))?;
    let day_number =
        part(day, "a day", |text| parse_integer(text).filter(|day| (1..=366).contains(day)))?.unwrap_or(1);
    let calendar_year = year.unwrap_or(placeholder_year(true));
    let start = match part(month, "a month", month_number)? {
        Some(month) => midnight(calendar_year, month, day_number),
        None => midnight(calendar_year, 1, 1)
            .map(|first| first + (day_number - 1) * DAY)
            .filter(|start| i64::from(civil(*start).year()) == calendar_year),
    };
    let start = start.ok_or_else(|| {
        unreadable(
            row,
            day.unwrap_or(0),
            if month.is_some() { "a day of that month" } else { "a day of that year" },
        )
    })?;
    Ok(Date { year, ..Stamp::at(start, None).date })
}
