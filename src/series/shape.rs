//! Tells a table's rows of data from what surrounds them.

use super::grid::Row;
use super::sections::is_datum;
use super::stamp::{parse_stamp, parse_time};
use super::text::is_missing;
use std::cmp::Reverse;
use std::ops::Range;

/// What most rows of data look like.
pub struct Shape {
    pub width: usize,
    /// Those with a date in most rows come first.
    pub date_columns: Vec<usize>,
    /// Columns of numbers, dates or times.
    data_columns: Vec<usize>,
}

impl Shape {
    pub fn of(rows: &[Row]) -> Self {
        let sample: Vec<&Row> = rows
            .iter()
            .step_by(1 + rows.len() / 300)
            .filter(|row| !row.is_comment() && !is_total(row) && row.texts().any(|text| is_datum(&text)))
            .collect();
        let mut widths: Vec<usize> = sample.iter().map(|row| row.cells.len()).collect();
        widths.sort_unstable();
        let width = widths.get(widths.len() / 2).copied().unwrap_or(0);
        // A shorter table beside the first has dates in only some of the rows.
        let has_some_dates = |column: usize| {
            let filled = sample.iter().map(|row| row.text(column)).filter(|text| !text.is_empty());
            let stamps: Vec<bool> =
                filled.map(|text| parse_stamp(&text).is_some_and(|(_, time)| time.is_some())).collect();
            stamps.len() > 2 && stamps.iter().all(|is_stamp| *is_stamp)
        };
        let mostly = |test: fn(&str) -> bool| {
            let passes = |column: usize| sample.iter().filter(|row| test(&row.text(column))).count();
            (0..width).filter(|&column| passes(column) * 2 > sample.len()).collect()
        };
        let mut date_columns: Vec<usize> = mostly(|text| parse_stamp(text).is_some());
        if !date_columns.is_empty() {
            let others =
                (0..widths[widths.len() - 1]).filter(|column| date_columns.binary_search(column).is_err());
            date_columns.extend(others.filter(|&column| has_some_dates(column)).collect::<Vec<_>>());
        }
        Self { width, date_columns, data_columns: mostly(is_datum) }
    }

    fn is_data(&self, row: &Row) -> bool {
        let key_column = self.date_columns.first().or(self.data_columns.first());
        let key = key_column.map_or("".into(), |&column| row.text(column));
        let damaged =
            key.starts_with(|c: char| c.is_ascii_digit()) && row.cells.len() >= self.width && self.width > 1;
        let is_key = if self.date_columns.is_empty() {
            let has_datum = self.data_columns.iter().any(|&column| is_datum(&row.text(column)));
            is_datum(&key) || damaged || (is_missing(&key) && (has_datum || row.cells.len() == 1))
        } else {
            // A date alone is a title, unless its time shows that it is a row with empty cells.
            let is_beside =
                || self.date_columns.iter().any(|&column| parse_stamp(&row.text(column)).is_some());
            parse_stamp(&key).map_or_else(
                || damaged || (key.is_empty() && is_beside()),
                |(_, time)| time.is_some() || row.cells.len() > 1,
            )
        };
        is_key && !row.is_comment() && !is_total(row)
    }

    /// A full line of words.
    fn is_header(&self, row: &Row) -> bool {
        self.width > 1
            && row.cells.len() >= self.width
            && !row.is_comment()
            && row.cells.iter().all(|cell| !is_datum(&cell.text()))
    }

    /// From the first row of data to the last.
    pub fn body(&self, rows: &[Row]) -> Option<Range<usize>> {
        let mut first = rows.iter().position(|row| self.is_data(row))?;
        let last = rows.iter().rposition(|row| self.is_data(row))?;
        // Lines above the header may look like data; the header is then a full line of words near the top.
        let mut near_top = first..last.min(first + 40).min((first + last) / 2);
        if !rows[..first].iter().any(|row| self.is_header(row))
            && let Some(header) = near_top.find(|&place| self.is_header(&rows[place]))
        {
            first = (header..=last).find(|&place| self.is_data(&rows[place])).unwrap_or(last);
        }
        Some(first..last + 1)
    }

    /// Those of the rows `above` the data that may name the columns, the likeliest first.
    pub fn headers(&self, above: &[Row]) -> Vec<Row> {
        let mut headers: Vec<Row> = above.iter().rev().take(6).cloned().collect();
        let filled = |row: &Row| row.cells.iter().filter(|cell| !cell.is_empty()).count().min(self.width);
        // Of equally full lines the upper names the columns, and the lower gives their units.
        headers.sort_by_key(|row| {
            (row.is_comment(), Reverse(filled(row)), if self.width > 1 { row.place.line } else { 0 })
        });
        headers
    }
}

/// Merged cells give a day's date only on its first row.
pub fn fill_dates_down(rows: &mut [Row]) {
    for place in 1..rows.len() {
        let (above, row) = (&rows[place - 1], &rows[place]);
        // The hour's cells may be merged too.
        let has_time =
            || is_datum(&row.text(1)) || (row.cells[1].is_empty() && parse_time(&row.text(2)).is_some());
        let follows = row.cells[0].is_empty() && row.cells.len() > 2 && has_time();
        // A date is short, and copies of a long text could fill the memory.
        if follows
            && above.text(0).len() < 64
            && parse_stamp(&above.text(0)).is_some_and(|(_, time)| time.is_none_or(|time| time.seconds == 0))
        {
            rows[place].cells[0] = rows[place - 1].cells[0].clone();
        }
    }
}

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
