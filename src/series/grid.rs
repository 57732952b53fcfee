//! Rows of cells: what every format is read into.

use super::clock::Clock;
use super::options::quoted;
use super::stamp::parse_stamp;
use super::text::is_missing;
use crate::error::Error;
use encoding_rs::Encoding;
use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    Text(Box<str>),
    /// A workbook's number, which no decimal mark can confuse.
    Number(f64),
}

impl Cell {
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

/// Where a row is in its file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Place {
    pub line: usize,
    /// The sheet, or the file in an archive, where several are read.
    pub sheet: Option<Arc<str>>,
}

impl Place {
    /// The option that chooses the table which is headed here.
    pub fn option(&self) -> String {
        let by_sheet = |sheet: &Arc<str>| format!("option `sheet = {}`", quoted(sheet));
        self.sheet.as_ref().map_or_else(|| format!("option `header_row = {}`", self.line), by_sheet)
    }

    pub fn error(&self, cause: impl Into<String>) -> Error {
        let error = Error::input(cause).at_line(self.line);
        match &self.sheet {
            Some(sheet) => error.within(&format!("in `{sheet}`")),
            None => error,
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "line {}", self.line)?;
        self.sheet.iter().try_for_each(|sheet| write!(out, " of `{sheet}`"))
    }
}

#[derive(Clone, Debug)]
pub struct Row {
    pub place: Place,
    /// Without the empty cells at its end.
    pub cells: Vec<Cell>,
    /// Whether a `#` at its start belongs to a name, as in meter `#1`, and opens no comment.
    pub opens_with_name: bool,
}

impl Row {
    pub fn new(line: usize, cells: Vec<Cell>) -> Self {
        Self { place: Place { line, sheet: None }, cells, opens_with_name: false }
    }

    pub fn text(&self, column: usize) -> Cow<'_, str> {
        self.cells.get(column).map_or(Cow::Borrowed(""), Cell::text)
    }

    pub fn texts(&self) -> impl Iterator<Item = Cow<'_, str>> {
        self.cells.iter().map(Cell::text)
    }

    pub fn is_comment(&self) -> bool {
        !self.opens_with_name
            && matches!(self.cells.first(), Some(Cell::Text(first))
            if (first.starts_with('#') && !is_missing(first)) || first.starts_with("//"))
    }

    /// Whether it is a comment that would be a row of data, were its `#` part of a name.
    pub fn may_open_with_name(&self) -> bool {
        let is_stamp = |text: &str| parse_stamp(text.trim_start_matches(['#', ' '])).is_some();
        self.is_comment()
            && self.cells.len() > 2
            && !is_stamp(&self.text(0))
            && self.texts().skip(1).take(8).any(|text| is_stamp(&text))
    }

    pub fn error(&self, cause: impl Into<String>) -> Error {
        self.place.error(cause).quoting(&self.texts().take(12).collect::<Vec<_>>().join(" | "))
    }
}

/// The rows of a text file, of a workbook's sheet, or of a meter's channel.
#[derive(Debug, Default)]
pub struct Sheet {
    pub name: String,
    /// Those that are not empty.
    pub rows: Vec<Row>,
}

/// What a format with a fixed layout says of its sheets. Each is a heading, and then only data.
#[derive(Clone, Debug)]
pub struct Declared {
    pub clock: Clock,
    /// Whether that is the clock of the meter's own place, and not UTC or a market's.
    pub is_local: bool,
    /// Whether the dates stand for those of any year.
    pub typical: bool,
    /// About the clock, unless the user gives its offset.
    pub doubt: Option<String>,
}

#[derive(Debug, Default)]
pub struct Grid {
    pub sheets: Vec<Sheet>,
    pub separator: Option<u8>,
    /// How the file was opened, for the user.
    pub format: String,
    /// If it was guessed, so that letters outside ASCII may be wrong.
    pub guessed_encoding: Option<&'static Encoding>,
    /// Whether the option `sheet` chose among sheets or files.
    pub has_sheets: bool,
    pub declared: Option<Declared>,
    /// What the user should know of how the file was opened.
    pub doubts: Vec<String>,
}

impl Sheet {
    /// Takes away empty rows, empty cells at the ends of rows, and empty columns to the left of the table.
    pub(super) fn trim(&mut self) {
        for row in &mut self.rows {
            let filled = row.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
            row.cells.truncate(filled);
        }
        self.rows.retain(|row| !row.cells.is_empty());
        let indent = |row: &Row| row.cells.iter().position(|cell| !cell.is_empty());
        let margin = self.rows.iter().filter_map(indent).min().unwrap_or(0);
        for row in &mut self.rows {
            row.cells.drain(..margin);
        }
        // No table is mostly comments.
        if self.rows.iter().filter(|row| row.may_open_with_name()).count() * 2 > self.rows.len() {
            self.rows.iter_mut().for_each(|row| row.opens_with_name = row.may_open_with_name());
        }
    }
}
