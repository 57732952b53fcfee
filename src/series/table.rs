//! Finds the table in a grid: its header, its rows of data, and what surrounds them.

use super::grid::{Grid, Row, is_workbook};
use super::number::{is_missing, is_number};
use super::stamp::{parse_stamp, parse_time};
use super::text::folded;
use crate::error::{Error, Result, shorten, suggest};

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
}

impl Table {
    pub fn read(bytes: &[u8], sheet: Option<&str>) -> Result<Self> {
        let Grid { mut rows, separator, format } = Grid::read(bytes, sheet)?;
        fill_dates_down(&mut rows);
        let sample: Vec<&Row> = rows
            .iter()
            .step_by(1 + rows.len() / 300)
            .filter(|row| !row.is_comment() && row.cells.iter().any(|cell| is_datum(&cell.text())))
            .collect();
        let mut widths: Vec<usize> = sample.iter().map(|row| row.cells.len()).collect();
        widths.sort_unstable();
        let usual_width = widths.get(widths.len() / 2).copied().unwrap_or(0);
        let mostly = |column: usize, test: &dyn Fn(&str) -> bool| {
            sample.iter().filter(|row| test(&row.text(column))).count() * 2 > sample.len()
        };
        let date_columns: Vec<usize> =
            (0..usual_width).filter(|&column| mostly(column, &|text| parse_stamp(text).is_some())).collect();
        let data_columns: Vec<usize> = (0..usual_width).filter(|&column| mostly(column, &is_datum)).collect();
        let is_data = |row: &Row| {
            let key =
                date_columns.first().or(data_columns.first()).map_or("".into(), |&column| row.text(column));
            let has_datum = data_columns.iter().any(|&column| is_datum(&row.text(column)));
            let damaged = key.starts_with(|c: char| c.is_ascii_digit())
                && row.cells.len() >= usual_width
                && usual_width > 1;
            let is_key = match date_columns.is_empty() {
                true => {
                    is_datum(&key) || damaged || (is_missing(&key) && (has_datum || row.cells.len() == 1))
                }
                // A date alone is a title, unless its time shows that it is a row with empty cells.
                false => parse_stamp(&key).map_or(damaged, |(_, time)| time.is_some() || row.cells.len() > 1),
            };
            is_key && !row.is_comment() && !is_total(row)
        };
        let (Some(mut first), Some(last)) = (rows.iter().position(is_data), rows.iter().rposition(is_data))
        else {
            return Err(Error::input("there is no table of numbers in the file")
                .mend("give a header line and then a row for each step"));
        };
        // Lines above the header may look like data; the header is then the last full line of words near the top.
        let is_header = |row: &Row| {
            usual_width > 1
                && row.cells.len() >= usual_width
                && !row.is_comment()
                && row.cells.iter().all(|cell| !is_datum(&cell.text()))
        };
        if !rows[..first].iter().any(is_header)
            && let Some(header) =
                (first..last.min(first + 40).min((first + last) / 2)).find(|&place| is_header(&rows[place]))
        {
            first = (header..=last).find(|&place| is_data(&rows[place])).unwrap_or(last);
        }
        rows.truncate(last + 1);
        let mut data = rows.split_off(first);
        let mut headers: Vec<Row> = rows.into_iter().rev().take(6).collect();
        let filled = |row: &Row| row.cells.iter().filter(|cell| !cell.is_empty()).count().min(usual_width);
        // Of equally full lines the upper names the columns, and the lower gives their units.
        headers.sort_by_key(|row| {
            (row.is_comment(), usize::MAX - filled(row), if usual_width > 1 { row.line } else { 0 })
        });
        data.retain(|row| {
            !row.is_comment() && !is_total(row) && !headers.iter().any(|header| header.cells == row.cells)
        });
        let width = headers.first().map_or(0, |header| header.cells.len()).max(usual_width);
        let ignored_sheet = sheet.is_some() && !is_workbook(bytes);
        let table = Self { headers, rows: data, date_columns, width, separator, format, ignored_sheet };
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
        let guessed = !self.format.starts_with("UTF") && !self.format.starts_with("sheet");
        let tries: [&dyn Fn(&str) -> bool; 4] = [
            &|name| name == wanted,
            &|name| folded(name) == wanted_folded,
            &|name| guessed && skeleton(name) == wanted_skeleton,
            &|name| bare(name) == wanted_folded,
        ];
        for (matches, header) in
            tries.iter().flat_map(|matches| self.headers.iter().map(move |header| (matches, header)))
        {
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
        wanted
            .trim()
            .parse::<usize>()
            .ok()
            .filter(|number| (1..=self.width).contains(number))
            .map(|number| number - 1)
            .ok_or_else(|| {
                let error = Error::input(format!("there is no column `{}`", shorten(wanted, 80)));
                match self.headers.first() {
                    Some(header) => error
                        .at_line(header.line)
                        .mend(suggest(wanted, (0..self.width).map(|column| self.name(column)))),
                    None => error.mend(format!(
                        "the file has no header; give the column's number, 1 to {}",
                        self.width
                    )),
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
