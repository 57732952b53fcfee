//! Tells a table's rows of data from the titles, headings and footnotes round them, by what most of the rows
//! look like.

use crate::series::cells::{is_datum, is_total};
use crate::series::grid::Row;
use crate::series::text::is_missing;
use crate::sorting::Order;
use crate::time::stamp::{is_date_and_time, parse_stamp, parse_time};
use std::cmp::Reverse;
use std::ops::Range;

/// What most rows of data look like.
pub struct Shape {
    /// The median number of cells in a row.
    pub width: usize,
    /// The columns of dates. Those with a date in most rows come first.
    pub date_columns: Vec<usize>,
    /// The columns in which most rows have a number, a date or a time.
    data_columns: Vec<usize>,
}

impl Shape {
    /// Judges by a sample of at most 300 rows, evenly spread.
    pub fn of(rows: &[Row]) -> Self {
        let sample: Vec<&Row> = rows
            .iter()
            .step_by(1 + rows.len() / 300)
            .filter(|row| !row.is_comment() && !is_total(row) && row.texts().any(|text| is_datum(&text)))
            .collect();
        let mut widths: Vec<usize> = sample.iter().map(|row| row.cells.len()).collect();
        widths.sort_unstable();
        let width = widths.get(widths.len() / 2).copied().unwrap_or(0);
        // If a shorter table stands beside the first, its column of dates is filled in only some of the rows.
        let has_some_dates = |column: usize| {
            let filled = sample.iter().map(|row| row.text(column)).filter(|text| !text.is_empty());
            let stamps: Vec<bool> = filled.map(|text| is_date_and_time(&text)).collect();
            stamps.len() > 2 && stamps.iter().all(|is_stamp| *is_stamp)
        };
        let mostly = |test: fn(&str) -> bool| {
            let passes = |column: usize| sample.iter().filter(|row| test(&row.text(column))).count();
            (0..width).filter(|&column| passes(column) * 2 > sample.len()).collect()
        };
        let mut date_columns: Vec<usize> = mostly(|text| parse_stamp(text).is_some());
        if !date_columns.is_empty() {
            let undated =
                (0..widths[widths.len() - 1]).filter(|column| date_columns.binary_search(column).is_err());
            date_columns.extend(undated.filter(|&column| has_some_dates(column)).collect::<Vec<_>>());
        }
        Self { width, date_columns, data_columns: mostly(is_datum) }
    }

    /// Whether a row is data, judged by its key: the cell in the first column of dates, or else of numbers.
    fn is_data(&self, row: &Row) -> bool {
        let key_column = self.date_columns.first().or(self.data_columns.first());
        let key = key_column.map_or("".into(), |&column| row.text(column));
        // A full row with a garbled key still counts as data, so that it is reported rather than dropped.
        let damaged =
            key.starts_with(|c: char| c.is_ascii_digit()) && row.cells.len() >= self.width && self.width > 1;
        let has_key = if self.date_columns.is_empty() {
            let has_datum = self.data_columns.iter().any(|&column| is_datum(&row.text(column)));
            is_datum(&key) || damaged || (is_missing(&key) && (has_datum || row.cells.len() == 1))
        } else {
            // A row of a longer table beside the first has an empty key, and a date in another column.
            let is_beside =
                || self.date_columns.iter().any(|&column| parse_stamp(&row.text(column)).is_some());
            // A date alone on its line is a title. With a time, it is a row whose values are blank.
            parse_stamp(&key).map_or_else(
                || damaged || (key.is_empty() && is_beside()),
                |(_, time)| time.is_some() || row.cells.len() > 1,
            )
        };
        has_key && !row.is_comment() && !is_total(row)
    }

    /// Whether a row is a full line of words.
    fn is_header(&self, row: &Row) -> bool {
        self.width > 1
            && row.cells.len() >= self.width
            && !row.is_comment()
            && row.cells.iter().all(|cell| !is_datum(&cell.text()))
    }

    /// The range of rows from the first row of data to the last.
    pub fn body(&self, rows: &[Row]) -> Option<Range<usize>> {
        let mut first = rows.iter().position(|row| self.is_data(row))?;
        let last = rows.iter().rposition(|row| self.is_data(row))?;
        // Lines above the header, such as a site's coordinates, may look like data. If there is no header
        // above them but one near the top, the data begin under that.
        let mut near_top = first..last.min(first + 40).min((first + last) / 2);
        if !rows[..first].iter().any(|row| self.is_header(row))
            && let Some(header) = near_top.find(|&index| self.is_header(&rows[index]))
        {
            first = (header..=last).find(|&index| self.is_data(&rows[index])).unwrap_or(last);
        }
        Some(first..last + 1)
    }

    /// The rows just `above` the data that may name the columns, the likeliest first.
    pub fn headers(&self, above: &[Row]) -> Vec<Row> {
        let mut headers: Vec<Row> = above.iter().rev().take(6).cloned().collect();
        let filled = |row: &Row| row.cells.iter().filter(|cell| !cell.is_empty()).count().min(self.width);
        // Fuller lines come first. Of equally full ones, the upper names the columns and the lower gives
        // their units.
        headers.order_by_key(|row| {
            (row.is_comment(), Reverse(filled(row)), if self.width > 1 { row.location.line } else { 0 })
        });
        headers
    }
}

/// Copies a date into the empty first cells below it. In a sheet with merged cells, only the first row of
/// each day has its date.
pub fn fill_dates_down(rows: &mut [Row]) {
    for index in 1..rows.len() {
        let above = &rows[index - 1];
        let row = &rows[index];
        // The hour's cells may be merged too, with the quarter hours in the third column.
        let has_time =
            || is_datum(&row.text(1)) || (row.cells[1].is_empty() && parse_time(&row.text(2)).is_some());
        let follows = row.cells[0].is_empty() && row.cells.len() > 2 && has_time();
        // The length is checked because copies of a long text could fill the memory.
        if follows
            && above.text(0).len() < 64
            && parse_stamp(&above.text(0)).is_some_and(|(_, time)| time.is_none_or(|time| time.seconds == 0))
        {
            rows[index].cells[0] = rows[index - 1].cells[0].clone();
        }
    }
}
