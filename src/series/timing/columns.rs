//! Questions about what a table's columns hold.

use crate::series::grid::Row;
use crate::series::names::Words;
use crate::series::number;
use crate::series::options::Decimal;
use crate::series::stamp::parse_time;
use crate::series::table::Table;

/// Some rows of a table, and the columns in which their time may be.
#[derive(Clone, Copy)]
pub struct Columns<'a> {
    pub table: &'a Table,
    /// At least one.
    pub rows: &'a [&'a Row],
    pub open: &'a [usize],
}

pub fn plain(text: &str) -> Option<f64> {
    text.parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
        .or_else(|| number::parse(&text.replace(',', "."), Decimal::Point))
}

pub fn whole(text: &str) -> Option<i64> {
    plain(text).filter(|number| number.fract() == 0.0 && number.abs() < 1e15).map(|number| number as i64)
}

/// The number of an hour or a period, with or without letters before it or a mark for the repeated hour after it.
pub fn count(text: &str) -> Option<f64> {
    let marked = || {
        let bare = text.trim_start_matches(['H', 'h', 'E', 'Q', 'P', ' ']).trim_end_matches("DST");
        bare.trim_end_matches(['A', 'B', 'X', 'a', 'b', 'x', 'h', '*', ' ', '時', '时', '시'])
            .parse::<u16>()
            .ok()
            .map(f64::from)
    };
    plain(text).or_else(marked).filter(|count| (0.0..=2400.0).contains(count))
}

impl Columns<'_> {
    /// The first rows decide, and one of ten may be damaged.
    pub fn mostly(&self, column: usize, test: impl Fn(&str) -> bool) -> bool {
        let rows = &self.rows[..self.rows.len().min(200)];
        rows.iter()
            .filter(|row| !test(&row.text(column)))
            .nth((rows.len() / 10).max(rows.len().min(3) / 3))
            .is_none()
    }

    /// Long names are those of quantities.
    pub fn is_named(&self, column: usize, words: Words) -> bool {
        self.table.name(column).chars().count() < 32 && self.table.is_named(column, words)
    }

    pub fn named(&self, words: Words) -> impl Iterator<Item = usize> {
        self.open.iter().copied().filter(move |&column| self.is_named(column, words))
    }

    pub fn holds(&self, column: usize, range: std::ops::RangeInclusive<i64>) -> bool {
        self.mostly(column, |text| whole(text).is_some_and(|number| range.contains(&number)))
    }

    pub fn holds_times(&self, column: usize) -> bool {
        self.mostly(column, |text| parse_time(text).is_some() || text == "0")
            && self.rows.iter().take(200).any(|row| parse_time(&row.text(column)).is_some())
    }

    pub fn holds_counts(&self, column: usize) -> bool {
        self.mostly(column, |text| count(text).is_some())
    }

    pub fn is_constant(&self, column: usize) -> bool {
        self.rows.iter().all(|row| row.cells.get(column) == self.rows[0].cells.get(column))
    }

    pub fn most(&self, column: usize) -> i64 {
        self.rows.iter().filter_map(|row| whole(&row.text(column))).max().unwrap_or(0)
    }
}
