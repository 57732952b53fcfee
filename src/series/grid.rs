//! The [`Grid`]: plain rows of cells, which every file format is read into and all later stages work on.

use super::clock::Clock;
use super::options::quoted;
use super::text::is_missing;
use crate::error::Error;
use crate::time::stamp::parse_stamp;
use encoding_rs::Encoding;
use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    Text(Box<str>),
    /// A number from a workbook or a meter file. It needs no parsing, so its decimal mark is never in doubt.
    Number(f64),
}

impl Cell {
    /// A cell of text, without the spaces, invisible marks and quotation marks round it.
    pub fn from_text(text: &str) -> Self {
        let text = text
            .trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{200e}'));
        // Spreadsheets keep text from being reformatted with ="…" or a leading apostrophe.
        let quoted =
            text.strip_prefix('=').unwrap_or(text).strip_prefix('"').and_then(|text| text.strip_suffix('"'));
        Self::Text(quoted.unwrap_or(text).trim_matches('\'').trim().into())
    }

    pub fn empty() -> Self {
        Self::Text("".into())
    }

    pub fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Text(text) => Cow::Borrowed(text),
            Self::Number(number) => Cow::Owned(number.to_string()),
        }
    }

    pub fn is_empty(&self) -> bool {
        matches!(self, Self::Text(text) if text.is_empty())
    }
}

/// Where a row is in its file, for messages.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Location {
    /// The line of a text file or the row of a sheet, counted from 1.
    pub line: usize,
    /// The name of the sheet, or of the file in an archive, if several are read.
    pub sheet: Option<Arc<str>>,
}

impl Location {
    /// The option that chooses the table whose heading is here, as a message would offer it.
    pub fn option(&self) -> String {
        let by_sheet = |sheet: &Arc<str>| format!("option `sheet = {}`", quoted(sheet));
        self.sheet.as_ref().map_or_else(|| format!("option `header_row = {}`", self.line), by_sheet)
    }

    /// The advice for when a table that is headed here seems to be a different series from the one above it.
    pub fn advise_second_table(&self) -> String {
        format!("a second table is headed on {self}; choose one, as with the {}", self.option())
    }

    /// An input error that points here.
    pub fn error(&self, cause: impl Into<String>) -> Error {
        let error = Error::input(cause).at_line(self.line);
        match &self.sheet {
            Some(sheet) => error.within(&format!("in `{sheet}`")),
            None => error,
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "line {}", self.line)?;
        self.sheet.iter().try_for_each(|sheet| write!(out, " of `{sheet}`"))
    }
}

#[derive(Clone, Debug)]
pub struct Row {
    pub location: Location,
    /// The cells, without any empty ones at the end.
    pub cells: Vec<Cell>,
    /// Whether a `#` at the start of the row is part of a name, as in meter `#1`, and does not open a
    /// comment.
    pub opens_with_name: bool,
}

impl Row {
    pub fn new(line: usize, cells: Vec<Cell>) -> Self {
        Self { location: Location { line, sheet: None }, cells, opens_with_name: false }
    }

    /// The text of a cell, which is empty beyond the end of the row.
    pub fn text(&self, column: usize) -> Cow<'_, str> {
        self.cells.get(column).map_or(Cow::Borrowed(""), Cell::text)
    }

    pub fn texts(&self) -> impl Iterator<Item = Cow<'_, str>> {
        self.cells.iter().map(Cell::text)
    }

    /// Whether the row starts with `#` or `//`. A spreadsheet's `#N/A` is a missing value, and no comment.
    pub fn is_comment(&self) -> bool {
        let Some(Cell::Text(first)) = self.cells.first() else { return false };
        !self.opens_with_name && ((first.starts_with('#') && !is_missing(first)) || first.starts_with("//"))
    }

    pub fn drop_trailing_blanks(&mut self) {
        let filled = self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        self.cells.truncate(filled);
    }

    /// Whether the row looks like a comment, but would be data if its `#` were part of a name:
    /// `#1,2024-01-15,0.4`.
    fn may_open_with_name(&self) -> bool {
        let is_stamp = |text: &str| parse_stamp(text.trim_start_matches(['#', ' '])).is_some();
        self.is_comment()
            && self.cells.len() > 2
            && !is_stamp(&self.text(0))
            && self.texts().skip(1).take(8).any(|text| is_stamp(&text))
    }

    /// An input error that points at the row, and quotes its first cells.
    pub fn error(&self, cause: impl Into<String>) -> Error {
        self.location.error(cause).quoting(&self.texts().take(12).collect::<Vec<_>>().join(" | "))
    }
}

/// The rows of a text file, of a workbook's sheet, or of a meter's channel.
#[derive(Debug, Default)]
pub struct Sheet {
    pub name: String,
    /// The rows that are not empty.
    pub rows: Vec<Row>,
}

/// What a format with a fixed layout (EPW, NEM12 or Green Button) says about its time. Nothing need be
/// guessed for such a format: each of its sheets is one heading and then only data.
#[derive(Clone, Debug)]
pub struct DeclaredClock {
    pub clock: Clock,
    /// Whether `clock` is that of the site itself, and not UTC or a market's.
    pub is_local: bool,
    /// Whether the dates stand for those of any year.
    pub typical: bool,
    /// A warning about the clock, to be shown unless the user states its offset.
    pub warning: Option<String>,
}

/// The contents of one file.
#[derive(Debug, Default)]
pub struct Grid {
    pub sheets: Vec<Sheet>,
    /// The character between the cells, if the file is delimited text.
    pub separator: Option<u8>,
    /// The file's format in words, for the user.
    pub format: String,
    /// The text's encoding if it had to be guessed, in which case letters outside ASCII may be wrong.
    pub guessed_encoding: Option<&'static Encoding>,
    /// Whether the file has sheets or archive entries for the option `sheet` to choose among.
    pub has_sheets: bool,
    /// Present only for a format with a fixed layout.
    pub declared: Option<DeclaredClock>,
    pub warnings: Vec<String>,
}

impl Sheet {
    /// Takes away empty rows, empty cells at the ends of rows, and empty columns to the left of the table.
    pub(super) fn trim(&mut self) {
        self.rows.iter_mut().for_each(Row::drop_trailing_blanks);
        self.rows.retain(|row| !row.cells.is_empty());
        let indent = |row: &Row| row.cells.iter().position(|cell| !cell.is_empty());
        let margin = self.rows.iter().filter_map(indent).min().unwrap_or(0);
        for row in &mut self.rows {
            row.cells.drain(..margin);
        }
        // If most rows would be comments, their `#` must be part of a name.
        if self.rows.iter().filter(|row| row.may_open_with_name()).count() * 2 > self.rows.len() {
            self.rows.iter_mut().for_each(|row| row.opens_with_name = row.may_open_with_name());
        }
    }
}
