//! The ways in which a table gives each row's date.

use super::columns::{Columns, plain, whole};
use super::unreadable;
use crate::error::Result;
use crate::series::grid::Row;
use crate::series::names::{self, Words};
use crate::series::stamp::{Date, Partial, Stamp, Time, full_year, parse_partial, parse_stamp};
use crate::series::table::Table;
use crate::time::{DAY, civil, midnight};

#[derive(Clone, Copy, PartialEq)]
pub enum Dates {
    Written(usize),
    Serial(usize),
    /// Months, or days with no year.
    Partial(usize),
    /// With no month the day is that of the year, and with no day the rows are months.
    Parts {
        year: Option<usize>,
        month: Option<usize>,
        day: Option<usize>,
    },
}

/// A spreadsheet's count of days from 1900, or seconds or milliseconds from 1970.
fn serial(text: &str) -> Option<Stamp> {
    match plain(text)? {
        days @ 20_000.0..80_000.0 => Some(Stamp::at(((days - 25_569.0) * 1440.0).round() as i64 * 60, None)),
        seconds @ 1e8..5e9 => Some(Stamp::at(seconds as i64, Some(0))),
        milliseconds @ 1e11..5e12 => Some(Stamp::at(milliseconds as i64 / 1000, Some(0))),
        _ => None,
    }
}

fn month_number(text: &str) -> Option<i64> {
    match parse_partial(text) {
        Some(Partial::Month(Date { year: None, parts, .. })) => Some(parts[1]),
        _ => whole(text).filter(|month| (1..=12).contains(month)),
    }
}

impl Dates {
    /// Columns of serial numbers that a heading or their even steps show to be times.
    pub fn serials(columns: &Columns) -> Vec<Self> {
        let is_steady = |column: usize| {
            let values: Vec<f64> =
                columns.rows.iter().take(12).filter_map(|row| plain(&row.text(column))).collect();
            let steps: Vec<f64> = values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
            let is_step = |step: f64| {
                if values[0] < 1e8 { (5e-4..0.3).contains(&step) } else { step > 0.0 && step % 60.0 == 0.0 }
            };
            steps.len() > 1 && steps.iter().all(|step| is_step(*step) && (step - steps[0]).abs() < 1e-4)
        };
        let is_serial = |column: &usize| {
            !columns.table.date_columns.contains(column)
                && serial(&columns.rows[0].text(*column)).is_some()
                && (columns.table.is_named(*column, names::TIME_ONLY) || (*column == 0 && is_steady(0)))
        };
        columns.open.iter().copied().filter(is_serial).map(Self::Serial).collect()
    }

    pub fn parts(columns: &Columns) -> Option<Self> {
        Self::named_parts(columns).or_else(|| Self::parts_in_a_row(columns))
    }

    fn named_parts(columns: &Columns) -> Option<Self> {
        let is_of_week = |column: &usize| {
            let name = columns.table.name(*column).to_lowercase();
            ["week", "woche", "type", "semana", "semaine"].iter().any(|word| name.contains(word))
        };
        let month = columns.named(names::MONTH).find(|&column| {
            !columns.is_named(column, names::DAY)
                && columns.mostly(column, |text| month_number(text).is_some())
        });
        let year = columns.named(names::YEAR).find(|&column| {
            let is_short = month == Some(column + 1)
                && columns.holds(column, 0..=99)
                && !columns.is_named(column, names::HOUR);
            columns.holds(column, 1800..=2299) || (is_short && !columns.is_named(column, names::DAY))
        });
        let before_month = month.and_then(|month| month.checked_sub(1));
        let year = year.or(before_month.filter(|&column| {
            columns.table.is_named(column, names::YEAR) && columns.holds(column, 1800..=2299)
        }));
        let of_year = columns.named(names::DAY_OF_YEAR).find(|&column| columns.holds(column, 1..=366));
        let days = columns
            .named(names::DAY)
            .filter(|column| !is_of_week(column) && !columns.is_named(*column, names::HOUR));
        let days: Vec<usize> =
            days.filter(|&column| Some(column) != of_year && columns.holds(column, 1..=366)).collect();
        let of_month = days.iter().copied().find(|&column| columns.most(column) <= 31);
        match (
            month,
            of_month,
            of_year.or(days.first().copied().filter(|_| year.is_some() || month.is_some())),
        ) {
            (Some(_), Some(_), _) => Some(Self::Parts { year, month, day: of_month }),
            (.., Some(day)) => Some(Self::Parts { year, month: None, day: Some(day) }),
            (Some(_), ..) => Some(Self::Parts { year, month, day: None }),
            _ => None,
        }
    }

    /// A year, a month and a day side by side need no names.
    fn parts_in_a_row(columns: &Columns) -> Option<Self> {
        let is_date = |three: &&[usize]| {
            three[2] == three[0] + 2
                && [1900..=2100, 1..=12, 1..=31]
                    .into_iter()
                    .zip(*three)
                    .all(|(range, &column)| columns.holds(column, range))
        };
        let three = columns.open.windows(3).take(8).find(is_date)?;
        Some(Self::Parts { year: Some(three[0]), month: Some(three[1]), day: Some(three[2]) })
    }

    pub fn partial(columns: &Columns) -> Option<Self> {
        let is_partial = |column: &usize| {
            let is_named = columns.is_named(*column, names::TIME) || columns.is_named(*column, names::MONTH);
            // Under no heading of time, 2023.10 and 202310 are numbers.
            columns.mostly(*column, |text| {
                parse_partial(text).is_some() && (is_named || (*column == 0 && plain(text).is_none()))
            })
        };
        columns.open.iter().copied().find(is_partial).map(Self::Partial)
    }

    /// The dates that the first of the `listed` columns give, and how many of them that takes.
    pub fn stated(columns: &Columns, listed: &[usize]) -> Option<(Self, usize)> {
        let is_month = |column: usize| {
            columns.mostly(column, |text| month_number(text).is_some())
                && !columns.is_named(column, names::DAY_OF_YEAR)
        };
        let parts = |year, month, day| Self::Parts { year, month, day };
        let first = listed[0];
        Some(match (columns.holds(first, 1800..=2299), listed) {
            _ if columns.mostly(first, |text| parse_stamp(text).is_some()) => (Self::Written(first), 1),
            (true, &[_, month, day, ..]) if is_month(month) && columns.holds(day, 1..=31) => {
                (parts(Some(first), Some(month), Some(day)), 3)
            }
            (true, &[_, month]) if is_month(month) => (parts(Some(first), Some(month), None), 2),
            (true, &[_, day, ..]) => (parts(Some(first), None, Some(day)), 2),
            (_, &[_, day, ..])
                if is_month(first) && columns.holds(day, 1..=31) && !columns.is_named(first, names::HOUR) =>
            {
                (parts(None, Some(first), Some(day)), 2)
            }
            _ if columns.mostly(first, |text| parse_partial(text).is_some()) => (Self::Partial(first), 1),
            _ if columns.mostly(first, |text| serial(text).is_some()) => (Self::Serial(first), 1),
            _ => {
                return Self::parts(columns)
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

    pub fn is_named(self, table: &Table, words: Words) -> bool {
        self.columns().any(|column| table.is_named(column, words))
    }

    pub fn are_months(self, rows: &[&Row]) -> bool {
        match self {
            Self::Partial(column) => matches!(parse_partial(&rows[0].text(column)), Some(Partial::Month(_))),
            Self::Parts { day, .. } => day.is_none(),
            _ => false,
        }
    }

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
        // Days of no stated year are those of a leap year only if there are 366.
        if let Self::Parts { year: None, month: None, day: Some(day) } = self {
            let days: Vec<i64> = rows.iter().filter_map(|row| whole(&row.text(day))).collect();
            let first = midnight(if days.contains(&366) { 2000 } else { 2001 }, 1, 1).unwrap_or(0);
            for (stamp, day) in stamps.iter_mut().zip(days) {
                stamp.date = Date { year: None, ..Stamp::at(first + (day - 1) * DAY, None).date };
            }
        }
        Ok(stamps)
    }
}

fn assemble(row: &Row, year: Option<usize>, month: Option<usize>, day: Option<usize>) -> Result<Date> {
    let part = |column: Option<usize>, what: &str, read: fn(&str) -> Option<i64>| {
        column.map(|column| read(&row.text(column)).ok_or_else(|| unreadable(row, column, what))).transpose()
    };
    let year =
        part(year, "a year", |text| whole(text).map(full_year).filter(|year| (1800..2300).contains(year)))?;
    let number = part(day, "a day", |text| whole(text).filter(|day| (1..=366).contains(day)))?.unwrap_or(1);
    let own_year = year.unwrap_or(2000);
    let start = match part(month, "a month", month_number)? {
        Some(month) => midnight(own_year, month, number),
        None => midnight(own_year, 1, 1)
            .map(|first| first + (number - 1) * DAY)
            .filter(|start| i64::from(civil(*start).year()) == own_year),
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
