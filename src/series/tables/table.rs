//! One table of a file: its headings, its rows of data and the notes above it, and how to find a column by
//! its name.

use super::intervals::Intervals;
use crate::error::{Error, Result, nearest_name, shorten, suggest};
use crate::provenance::Provenance;
use crate::series::cells::is_date_only;
use crate::series::grid::{Cell, Location, Row};
use crate::series::keywords::{self, Keywords};
use crate::series::number::is_number;
use crate::series::typed_name::{Leniency, TypedName};
use encoding_rs::Encoding;

#[derive(Debug, Default)]
pub struct Table {
    /// The rows that may name the columns, the likeliest first. A column's name comes from the first, but the
    /// user may type a name from any.
    pub headers: Vec<Row>,
    /// The rows of data.
    pub rows: Vec<Row>,
    /// The columns that hold written dates, from the left.
    pub date_columns: Vec<usize>,
    pub width: usize,
    /// Present if the heading has a column for each interval of the day.
    pub intervals: Option<Intervals>,
    /// The lines above the first row of data, including the headings.
    pub notes: Vec<Row>,
    /// The line over the heading, in a normal form for comparing tables.
    pub title: Option<String>,
    /// The line of units under the heading, in the same form.
    pub units: Option<String>,
    /// The later parts that were joined to the table.
    pub parts: Vec<Part>,
    /// The first row below the table that looks like data, and so deserves a warning.
    pub stray: Option<Location>,
    /// Whether the table holds data, and not a few lines that describe the data.
    pub is_main: bool,
    /// The record of the rows that are left out, such as headings, comments and totals.
    pub provenance: Provenance,
    pub guessed_encoding: Option<&'static Encoding>,
}

/// A later part of a table, under a repeated heading.
#[derive(Debug)]
pub struct Part {
    pub heading: Location,
    /// The index of its first row among the table's rows.
    pub first_row: usize,
}

/// An option writes `column 3` for the third column if another column has the heading `3`.
const BY_NUMBER: &str = "column ";

/// Parses a column's number, written as `3` or as `column 3`.
pub fn column_number(name: &str) -> Option<usize> {
    name.trim().trim_start_matches(BY_NUMBER).parse().ok()
}

impl Table {
    /// The table of a format with a fixed layout: one heading and then data, with the stamps in the column
    /// "start".
    pub fn of_fixed_layout(mut rows: Vec<Row>) -> Self {
        let heading = rows.remove(0);
        let date_columns = heading.texts().position(|name| name == "start").into_iter().collect();
        Self { width: heading.cells.len(), headers: vec![heading], rows, date_columns, ..Self::default() }
    }

    /// How many values a series from this table could have.
    pub fn length(&self) -> usize {
        self.rows.len() * self.intervals.as_ref().map_or(1, |intervals| intervals.columns.len())
    }

    /// How many rows of the file belong to the table, whether as data or as what surrounds the data.
    pub fn all_rows(&self) -> usize {
        self.rows.len() + self.provenance.rows_left_out()
    }

    /// Where the table's heading is, or its first row if it has no heading.
    pub fn location(&self) -> Location {
        self.headers.first().or(self.rows.first()).map(|row| row.location.clone()).unwrap_or_default()
    }

    /// The date that the lines above the table name, as in a market's report for one day: a line that is only
    /// a date, or else the only date that they mention.
    pub fn title_date(&self) -> Option<TitleDate> {
        // Wide rows are headings, and not titles.
        let lines = self.notes.iter().filter(|row| row.cells.len() < 12);
        let lines: Vec<String> =
            lines.map(|row| shorten(&row.texts().collect::<Vec<_>>().join(", "), 200)).collect();
        if let Some(line) = lines.iter().rfind(|line| is_date_only(line)) {
            return Some(TitleDate { text: line.clone(), has_own_line: true });
        }
        // A field such as "Created 2024-01-16" gives the day on which the file was made.
        let fields = lines.iter().flat_map(|line| line.split(", "));
        let words = fields.filter(|field| !keywords::REVISED.are_in(field)).flat_map(str::split_whitespace);
        let mut days = words
            .map(|word| word.trim_matches(|c: char| !c.is_alphanumeric()))
            .filter(|word| is_date_only(word));
        let first = days.next()?;
        days.all(|day| day == first).then(|| TitleDate { text: first.into(), has_own_line: false })
    }

    /// Adds a column in which every row has the same date.
    pub fn add_date(&mut self, date: &str) {
        let width = self.width;
        let add = |row: &mut Row, text: &str| {
            row.cells.resize(width, Cell::empty());
            row.cells.push(Cell::from_text(text));
        };
        self.rows.iter_mut().for_each(|row| add(row, date));
        if let Some(header) = self.headers.first_mut() {
            add(header, "date in the title");
        }
        self.date_columns.push(width);
        self.width += 1;
    }

    /// Adds the rows of a later table that has the same heading.
    pub fn append(&mut self, later: Self) {
        self.parts.push(Part { heading: later.location(), first_row: self.rows.len() });
        self.rows.extend(later.rows);
        self.stray = self.stray.take().or(later.stray);
        self.provenance.add_left_out(&later.provenance);
    }

    /// Refuses a row that has a number beyond the last column. Between commas or spaces, an unquoted `1,5` or
    /// `1 234` becomes two cells, and shifts every cell after it.
    pub fn check_widths(&self, rows: &[&Row], separator: Option<u8>) -> Result<()> {
        let heading_width =
            self.headers.iter().filter(|row| !row.is_comment()).map(|row| row.cells.len()).max();
        let width = heading_width.filter(|width| *width > 1).unwrap_or(self.width);
        match rows.iter().find(|row| row.cells.len() > width && is_number(&row.text(width))) {
            Some(row) if matches!(separator, Some(b',' | b' ')) => Err(too_many_cells(row, width)),
            _ => Ok(()),
        }
    }

    /// The columns other than those of the intervals of the day.
    pub fn columns_beside_intervals(&self) -> Vec<usize> {
        (0..self.width).filter(|&column| !self.is_interval(column)).collect()
    }

    /// Whether a column holds one of the intervals of the day.
    pub fn is_interval(&self, column: usize) -> bool {
        self.intervals
            .as_ref()
            .is_some_and(|intervals| intervals.columns.iter().any(|interval| interval.column == column))
    }

    /// A column's heading, which is empty if it has none.
    pub fn name(&self, column: usize) -> String {
        let name = |header: &Row| {
            // A `#` before the first name only marks the line as a comment, unless it numbers a meter or the
            // other names have one too.
            let text = header.text(column);
            let is_commented = column == 0
                && text.strip_prefix('#').is_some_and(|remainder| !remainder.starts_with(char::is_numeric))
                && !header.texts().skip(1).any(|other| other.starts_with('#'));
            shorten(if is_commented { text.trim_start_matches('#').trim() } else { &text }, 400)
        };
        self.headers.first().map(name).unwrap_or_default()
    }

    /// What a message calls a column: its heading, or else its number.
    pub fn label(&self, column: usize) -> String {
        Some(self.name(column)).filter(|name| !name.is_empty()).unwrap_or_else(|| (column + 1).to_string())
    }

    /// What a user must type in an option to mean this column: its heading, or its number if the heading is
    /// ambiguous or has characters that an option cannot hold.
    pub fn key(&self, column: usize) -> String {
        let selects_column = |key: &String| {
            !key.contains(['=', ',', '"']) && self.column(key).is_ok_and(|found| found == column)
        };
        let plain = [self.label(column), (column + 1).to_string()].into_iter().find(selects_column);
        plain.unwrap_or_else(|| format!("{BY_NUMBER}{}", column + 1))
    }

    pub fn names(&self) -> impl Iterator<Item = String> {
        (0..self.width).map(|column| self.name(column))
    }

    /// Whether a column's heading has one of the keywords.
    pub fn is_named(&self, column: usize, words: Keywords) -> bool {
        words.are_in(&self.name(column))
    }

    /// The column that has the wanted name in any of the header rows. Rows that span half of the table or
    /// less are titles, and are not searched.
    pub fn column_named(&self, wanted: &TypedName, leniency: Leniency) -> Result<Option<usize>> {
        for header in self.headers.iter().filter(|header| header.cells.len() * 2 > self.width) {
            let mut matches =
                (0..header.cells.len()).filter(|&column| wanted.is(&header.text(column), leniency));
            match (matches.next(), matches.next()) {
                (Some(first), Some(second)) => {
                    let cause = format!(
                        "columns {} and {} are both called `{}`",
                        first + 1,
                        second + 1,
                        shorten(wanted.text, 80)
                    );
                    return Err(header
                        .error(cause)
                        .mend("give the column's whole name, or its number counted from 1"));
                }
                (Some(column), None) => return Ok(Some(column)),
                _ => {}
            }
        }
        Ok(None)
    }

    /// Finds a column by its name, forgiving more at each try, or else by its number counted from 1.
    pub fn column(&self, name: &str) -> Result<usize> {
        let wanted = TypedName::new(name, self.guessed_encoding);
        for leniency in Leniency::ALL {
            if let Some(column) = self.column_named(&wanted, leniency)? {
                return Ok(column);
            }
        }
        let number = column_number(name).filter(|number| (1..=self.width).contains(number));
        number.map(|number| number - 1).ok_or_else(|| self.no_column(name, self.names()))
    }

    /// The error for a column that does not exist. `known` are the names to suggest.
    pub fn no_column(&self, name: &str, known: impl Iterator<Item = String>) -> Error {
        let cause = format!("there is no column `{}`", shorten(name, 80));
        let Some(header) = self.headers.first() else {
            return Error::input(cause)
                .mend(format!("the file has no header; give the column's number, 1 to {}", self.width));
        };
        let known: Vec<String> =
            known.filter(|name| !name.is_empty()).map(|name| shorten(&name, 80)).collect();
        let mut mend = suggest(name, &known);
        if self.intervals.is_some() {
            mend = "the table has a column for each interval of the day, and all are read without the option `column`".into();
        } else if let Some(encoding) = self.guessed_encoding.filter(|_| !name.is_ascii()) {
            mend += &format!(
                " The encoding was guessed to be {}; if names look wrong, save the file as UTF-8",
                encoding.name()
            );
        } else if self.notes.len() > 1 && nearest_name(name, &known).is_none() {
            mend += "; if another line names the columns, give it as the option `header_row`";
        }
        header.location.error(cause).mend(mend)
    }
}

/// A date in the lines above a table.
#[derive(PartialEq)]
pub struct TitleDate {
    pub text: String,
    /// Whether the date is all that its line holds, which makes it surely the table's.
    pub has_own_line: bool,
}

pub fn too_many_cells(row: &Row, width: usize) -> Error {
    row.error(format!("the row has {} cells, and the table has {width} columns", row.cells.len()))
        .mend("name every column, and put quotation marks round any number that holds the separator")
}
