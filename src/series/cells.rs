//! Tests for what a cell or a row holds, by which data are told from headings, titles and totals.

use super::grid::Row;
use super::number::is_number;
use crate::time::stamp::{parse_stamp, parse_time};

/// Whether the text is a number, a date or a time, as the cells of data are and headings are not.
pub fn is_datum(text: &str) -> bool {
    text.contains(char::is_numeric)
        && (is_number(text) || parse_time(text).is_some() || parse_stamp(text).is_some())
}

/// Whether the text is a date with no time, and could not be a number as `20240115` could.
pub fn is_date_only(text: &str) -> bool {
    parse_stamp(text).is_some_and(|(_, time)| time.is_none()) && !is_number(text)
}

/// Whether a row sums up others, as "Total" or "Max" under a table does. A row with a stamp is data, whatever
/// its first word.
pub fn is_total(row: &Row) -> bool {
    const WORDS: [&str; 17] = [
        "total", "totals", "subtotal", "grand", "sum", "summe", "gesamt", "toplam", "totaal", "somme",
        "average", "mean", "minimum", "maximum", "min", "max", "avg",
    ];
    let label = row.cells.iter().find(|cell| !cell.is_empty()).map(|cell| cell.text()).unwrap_or_default();
    let word = label.split(|c: char| !c.is_alphabetic()).next().unwrap_or("");
    let stamped = || row.cells.iter().any(|cell| parse_stamp(&cell.text()).is_some());
    WORDS.iter().any(|total| total.eq_ignore_ascii_case(word)) && !stamped()
}
