//! Some rows of a table, with the tests of a column's content by which the time columns are found.

use crate::series::grid::Row;
use crate::series::keywords::Keywords;
use crate::series::number;
use crate::series::options::Decimal;
use crate::series::tables::Table;
use crate::time::stamp::parse_time;

/// Some rows of a table, and the columns in which to look for their time.
#[derive(Clone, Copy)]
pub struct TableView<'a> {
    pub table: &'a Table,
    /// There is at least one row.
    pub rows: &'a [&'a Row],
    /// The columns that may tell the time, from the left.
    pub eligible: &'a [usize],
}

/// What a column holds is judged by this many of its first rows.
pub const DECIDING_ROWS: usize = 200;

/// Parses a number in a column of times. Such numbers have no thousands separators, so a comma is a decimal
/// mark.
pub fn parse_decimal(text: &str) -> Option<f64> {
    text.parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
        .or_else(|| number::parse(&text.replace(',', "."), Decimal::Point))
}

/// Parses a whole number, which may be written as `3.0`.
pub fn parse_integer(text: &str) -> Option<i64> {
    parse_decimal(text)
        .filter(|number| number.fract() == 0.0 && number.abs() < 1e15)
        .map(|number| number as i64)
}

/// Parses the number of an hour or a shorter period. It may have letters before it, as in `HE3`, or a mark
/// for the repeated hour after it, as in `2B`. The largest is 2400, a time written without its colon.
pub fn parse_period(text: &str) -> Option<f64> {
    let marked = || {
        let bare = text.trim_start_matches(['H', 'h', 'E', 'Q', 'P', ' ']).trim_end_matches("DST");
        bare.trim_end_matches(['A', 'B', 'X', 'a', 'b', 'x', 'h', '*', ' ', '時', '时', '시'])
            .parse::<u16>()
            .ok()
            .map(f64::from)
    };
    parse_decimal(text).or_else(marked).filter(|count| (0.0..=2400.0).contains(count))
}

impl TableView<'_> {
    /// Whether the cells of a column pass a test. One row in ten may fail, or one row if there are at least
    /// three, so that a damaged cell is reported and does not change the meaning of its column.
    pub fn mostly(&self, column: usize, test: impl Fn(&str) -> bool) -> bool {
        let rows = &self.rows[..self.rows.len().min(DECIDING_ROWS)];
        let allowed = (rows.len() / 10).max(usize::from(rows.len() >= 3));
        rows.iter().filter(|row| !test(&row.text(column))).nth(allowed).is_none()
    }

    /// Whether a column's heading is short and has one of the keywords. A long heading with a word such as
    /// "hour" in it describes a quantity.
    pub fn is_named(&self, column: usize, words: Keywords) -> bool {
        self.table.name(column).chars().count() < 32 && self.table.is_named(column, words)
    }

    /// The eligible columns that pass [`Self::is_named`].
    pub fn named(&self, words: Keywords) -> impl Iterator<Item = usize> {
        self.eligible.iter().copied().filter(move |&column| self.is_named(column, words))
    }

    /// Whether a column holds whole numbers in this range.
    pub fn holds(&self, column: usize, range: std::ops::RangeInclusive<i64>) -> bool {
        self.mostly(column, |text| parse_integer(text).is_some_and(|number| range.contains(&number)))
    }

    /// Whether a column holds times of day. A workbook may show midnight as a bare 0.
    pub fn holds_times(&self, column: usize) -> bool {
        self.mostly(column, |text| parse_time(text).is_some() || text == "0")
            && self.rows.iter().take(DECIDING_ROWS).any(|row| parse_time(&row.text(column)).is_some())
    }

    /// Whether a column holds the numbers of hours or shorter periods.
    pub fn holds_counts(&self, column: usize) -> bool {
        self.mostly(column, |text| parse_period(text).is_some())
    }

    pub fn is_constant(&self, column: usize) -> bool {
        self.rows.iter().all(|row| row.cells.get(column) == self.rows[0].cells.get(column))
    }

    /// The greatest whole number in a column, or 0 if it has none.
    pub fn maximum(&self, column: usize) -> i64 {
        self.rows.iter().filter_map(|row| parse_integer(&row.text(column))).max().unwrap_or(0)
    }
}
