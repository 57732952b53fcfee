//! Finds the table in a grid: its header, its rows of data, and what surrounds them.

use super::grid::{Grid, Row};
use super::number::is_number;
use super::stamp::{parse_stamp, parse_time};
use super::text::{folded, is_missing};
use crate::error::{Error, Result, shorten, suggest};
use std::cmp::Reverse;
use std::ops::Range;

#[derive(Debug)]
pub struct Table {
    /// The rows that may name the columns, the likeliest first.
    headers: Vec<Row>,
    pub rows: Vec<Row>,
    /// Columns that hold dates, from the left.
    pub date_columns: Vec<usize>,
    pub width: usize,
    pub separator: Option<u8>,
    pub format: String,
    /// Whether a sheet was asked of a text file.
    pub ignored_sheet: bool,
    guessed_encoding: bool,
}

/// What most rows of data look like.
struct Shape {
    width: usize,
    date_columns: Vec<usize>,
    /// Columns of numbers, dates or times.
    data_columns: Vec<usize>,
}

impl Shape {
    fn of(rows: &[Row]) -> Self {
        let sample: Vec<&Row> = rows
            .iter()
            .step_by(1 + rows.len() / 300)
            .filter(|row| !row.is_comment() && row.cells.iter().any(|cell| is_datum(&cell.text())))
            .collect();
        let mut widths: Vec<usize> = sample.iter().map(|row| row.cells.len()).collect();
        widths.sort_unstable();
        let width = widths.get(widths.len() / 2).copied().unwrap_or(0);
        let mostly = |test: fn(&str) -> bool| {
            let passes = |column: usize| sample.iter().filter(|row| test(&row.text(column))).count();
            (0..width).filter(|&column| passes(column) * 2 > sample.len()).collect()
        };
        Self {
            width,
            date_columns: mostly(|text| parse_stamp(text).is_some()),
            data_columns: mostly(is_datum),
        }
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
            parse_stamp(&key).map_or(damaged, |(_, time)| time.is_some() || row.cells.len() > 1)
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
    fn body(&self, rows: &[Row]) -> Option<Range<usize>> {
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
    fn headers(&self, above: Vec<Row>) -> Vec<Row> {
        let mut headers: Vec<Row> = above.into_iter().rev().take(6).collect();
        let filled = |row: &Row| row.cells.iter().filter(|cell| !cell.is_empty()).count().min(self.width);
        // Of equally full lines the upper names the columns, and the lower gives their units.
        headers.sort_by_key(|row| {
            (row.is_comment(), Reverse(filled(row)), if self.width > 1 { row.line } else { 0 })
        });
        headers
    }
}

impl Table {
    pub fn read(bytes: &[u8], sheet: Option<&str>) -> Result<Self> {
        let Grid { mut rows, separator, format, guessed_encoding, ignored_sheet } = Grid::read(bytes, sheet)?;
        fill_dates_down(&mut rows);
        let shape = Shape::of(&rows);
        let Some(body) = shape.body(&rows) else {
            return Err(Error::input("there is no table of numbers in the file")
                .mend("give a header line and then a row for each step"));
        };
        rows.truncate(body.end);
        let mut data = rows.split_off(body.start);
        let headers = shape.headers(rows);
        data.retain(|row| {
            !row.is_comment() && !is_total(row) && !headers.iter().any(|header| header.cells == row.cells)
        });
        let table = Self {
            width: headers.first().map_or(0, |header| header.cells.len()).max(shape.width),
            headers,
            rows: data,
            date_columns: shape.date_columns,
            separator,
            format,
            ignored_sheet,
            guessed_encoding,
        };
        table.check_widths()?;
        Ok(table)
    }

    /// A decimal comma in a comma-separated row shifts every cell after it.
    fn check_widths(&self) -> Result<()> {
        let named = self
            .headers
            .iter()
            .filter(|row| !row.is_comment())
            .map(|row| row.cells.len())
            .max()
            .filter(|named| *named > 1);
        let width = named.unwrap_or(self.width);
        match self.rows.iter().find(|row| row.cells.len() > width && is_number(&row.text(width))) {
            Some(row) if matches!(self.separator, Some(b',' | b' ')) => Err(row
                .error(format!("the row has {} cells, and the table has {width} columns", row.cells.len()))
                .mend(
                    "name every column, and put quotation marks round any number that holds the separator",
                )),
            _ => Ok(()),
        }
    }

    pub fn name(&self, column: usize) -> String {
        self.headers
            .first()
            .map(|header| header.text(column).trim_start_matches('#').trim().to_string())
            .unwrap_or_default()
    }

    pub fn names(&self) -> impl Iterator<Item = String> {
        (0..self.width).map(|column| self.name(column))
    }

    /// Whether any word above a column is one of `words`.
    pub fn is_named(&self, column: usize, words: &[&str]) -> bool {
        self.name(column)
            .to_lowercase()
            .split(|c: char| !c.is_alphanumeric())
            .any(|word| words.contains(&word))
    }

    /// A column by its name, forgiving more at each try, or by its number from 1.
    pub fn column(&self, wanted: &str) -> Result<usize> {
        let bare = |name: &str| folded(name.trim_start_matches('#').split(['[', '(']).next().unwrap_or(""));
        // Letters outside ASCII are what a wrongly guessed code page changes.
        let skeleton =
            |name: &str| folded(name).chars().map(|c| if c.is_ascii() { c } else { '?' }).collect::<String>();
        let (wanted_folded, wanted_skeleton) = (folded(wanted), skeleton(wanted));
        let tries: [&dyn Fn(&str) -> bool; 4] = [
            &|name| name == wanted,
            &|name| folded(name) == wanted_folded,
            &|name| self.guessed_encoding && skeleton(name) == wanted_skeleton,
            &|name| bare(name) == wanted_folded,
        ];
        for matches in tries {
            for header in &self.headers {
                let found: Vec<usize> =
                    (0..header.cells.len()).filter(|&column| matches(&header.text(column))).collect();
                match found[..] {
                    [column] if header.cells.len() * 2 > self.width => return Ok(column),
                    [first, second, ..] => {
                        let cause =
                            format!("columns {} and {} are both called `{wanted}`", first + 1, second + 1);
                        return Err(header
                            .error(cause)
                            .mend("give the column's whole name, or its number counted from 1"));
                    }
                    _ => {}
                }
            }
        }
        if let Ok(number) = wanted.trim().parse::<usize>()
            && (1..=self.width).contains(&number)
        {
            return Ok(number - 1);
        }
        let error = Error::input(format!("there is no column `{}`", shorten(wanted, 80)));
        Err(match self.headers.first() {
            Some(header) => error.at_line(header.line).mend(suggest(wanted, self.names())),
            None => {
                error.mend(format!("the file has no header; give the column's number, 1 to {}", self.width))
            }
        })
    }
}

/// Merged cells give a day's date only on its first row.
fn fill_dates_down(rows: &mut [Row]) {
    for place in 1..rows.len() {
        let (above, row) = (&rows[place - 1], &rows[place]);
        let follows = row.cells[0].is_empty() && row.cells.len() > 2 && is_datum(&row.text(1));
        // A date is short, and copies of a long text could fill the memory.
        if follows
            && above.text(0).len() < 64
            && parse_stamp(&above.text(0)).is_some_and(|(_, time)| time.is_none_or(|time| time.seconds == 0))
        {
            rows[place].cells[0] = rows[place - 1].cells[0].clone();
        }
    }
}

fn is_datum(text: &str) -> bool {
    text.contains(char::is_numeric)
        && (is_number(text) || parse_time(text).is_some() || parse_stamp(text).is_some())
}

fn is_total(row: &Row) -> bool {
    const WORDS: [&str; 17] = [
        "total", "totals", "subtotal", "grand", "sum", "summe", "gesamt", "toplam", "totaal", "somme",
        "average", "mean", "minimum", "maximum", "min", "max", "avg",
    ];
    let label = row.cells.iter().find(|cell| !cell.is_empty()).map(|cell| cell.text()).unwrap_or_default();
    let word = label.split(|c: char| !c.is_alphabetic()).next().unwrap_or("");
    let stamped = || row.cells.iter().any(|cell| parse_stamp(&cell.text()).is_some());
    WORDS.iter().any(|total| total.eq_ignore_ascii_case(word)) && !stamped()
}
