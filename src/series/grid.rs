//! Rows of cells: what every format is read into.

use super::text::is_missing;
use crate::error::Error;
use std::borrow::Cow;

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

#[derive(Clone, Debug)]
pub struct Row {
    pub line: usize,
    /// Without the empty cells at its end.
    pub cells: Vec<Cell>,
}

impl Row {
    pub fn text(&self, column: usize) -> Cow<'_, str> {
        self.cells.get(column).map_or(Cow::Borrowed(""), Cell::text)
    }

    pub fn is_comment(&self) -> bool {
        let first = self.text(0);
        (first.starts_with('#') && !is_missing(&first)) || first.starts_with("//")
    }

    pub fn error(&self, cause: String) -> Error {
        Error::input(cause)
            .at_line(self.line)
            .quoting(&self.cells.iter().take(12).map(Cell::text).collect::<Vec<_>>().join(" | "))
    }
}

/// The rows that are not empty.
#[derive(Debug)]
pub struct Grid {
    pub rows: Vec<Row>,
    pub separator: Option<u8>,
    /// How the file was opened, for the user.
    pub format: String,
    /// Whether the encoding was guessed, so that letters outside ASCII may be wrong.
    pub guessed_encoding: bool,
    /// Whether a sheet was asked of a format that has none.
    pub ignored_sheet: bool,
}

impl Grid {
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
    }
}
