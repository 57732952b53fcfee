//! A text file or a workbook as rows of cells.

use super::room::{self, MOST_COLUMNS, MOST_LINE_BYTES, Tally};
use super::text::decode;
use super::workbook;
use crate::error::{Error, Result};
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
        (first.starts_with('#') && !super::number::is_missing(&first)) || first.starts_with("//")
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
}

impl Grid {
    pub fn read(bytes: &[u8], sheet: Option<&str>) -> Result<Self> {
        let mut grid = if is_workbook(bytes) { workbook::read(bytes, sheet)? } else { delimited(bytes)? };
        for row in &mut grid.rows {
            row.cells
                .truncate(row.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        }
        grid.rows.retain(|row| !row.cells.is_empty());
        // A table need not start in the first column.
        let margin = grid
            .rows
            .iter()
            .filter_map(|row| row.cells.iter().position(|cell| !cell.is_empty()))
            .min()
            .unwrap_or(0);
        grid.rows.iter_mut().for_each(|row| drop(row.cells.drain(..margin)));
        Ok(grid)
    }
}

pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

fn records(text: &str, separator: u8) -> impl Iterator<Item = csv::StringRecord> {
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes());
    reader.into_records().flatten()
}

fn delimited(bytes: &[u8]) -> Result<Grid> {
    // Decoding may treble the text, which is then copied once.
    room::check_memory(bytes.len() * if std::str::from_utf8(bytes).is_ok() { 2 } else { 6 })?;
    let (text, encoding) = decode(bytes)?;
    if text.lines().any(|line| line.len() > MOST_LINE_BYTES) {
        return Err(room::too_large());
    }
    let declared =
        text.lines().next().and_then(|line| line.trim_matches('"').strip_prefix("sep=")?.bytes().next());
    let separator = declared.or_else(|| find_separator(&text));
    let mut tally = measure(&text, separator);
    tally.check()?;
    // A quotation mark in a comment must not swallow the lines after it.
    let cleaned = |line: &str| match (line.starts_with('#'), separator) {
        (true, Some(b' ')) => join_words(&line.replace('"', "").replacen("# ", "#", 1)),
        (true, _) => line.replace('"', ""),
        (_, Some(b' ')) => join_words(line),
        (_, Some(b',')) => line.replace(", \"", ",\""),
        _ => line.to_string(),
    };
    let mut joined = String::with_capacity(text.len() + 1);
    for (place, line) in text.lines().enumerate() {
        joined.extend([if place == 0 { "" } else { "\n" }, &cleaned(line)]);
    }
    drop(text);
    let (text, mut rows) = (joined, Vec::with_capacity(tally.rows));
    for record in records(&text, separator.filter(|separator| *separator != b' ').unwrap_or(0x1f)) {
        if record.len() > MOST_COLUMNS {
            return Err(room::too_large());
        }
        let (line, byte) =
            record.position().map_or((0, 0), |position| (position.line() as usize, position.byte() as usize));
        let line = line + text.as_bytes().iter().skip(byte).take_while(|byte| **byte == b'\n').count();
        if record.iter().any(|cell| cell.matches('\n').count() > 3) {
            return Err(Error::input("a quotation mark opens here and swallows the lines after it")
                .at_line(line)
                .mend("close or remove it"));
        }
        let mut cells = Vec::with_capacity(record.len());
        cells.extend(record.iter().map(Cell::from_text));
        rows.push(Row { line, cells });
    }
    rows.retain(|row| declared.is_none() || row.line > 1);
    let layout = match separator {
        Some(b'\t') => "tabs".into(),
        Some(b' ') => "spaces".into(),
        Some(other) => format!("`{}`", other as char),
        None => "nothing (one column)".into(),
    };
    Ok(Grid { rows, separator, format: format!("{encoding} text separated by {layout}") })
}

/// The most that the text can come to as a table, found before any memory is spent on it.
fn measure(text: &str, separator: Option<u8>) -> Tally {
    let mut tally = Tally::default();
    for line in text.lines().filter(|line| !line.is_empty()) {
        tally.rows += 1;
        tally.text_bytes += line.len();
        tally.cells += match separator {
            Some(b' ') => line.split_ascii_whitespace().count() + line.matches('\x1f').count(),
            _ => 1 + line.bytes().filter(|byte| *byte == separator.unwrap_or(0x1f)).count(),
        };
    }
    tally
}

fn join_words(line: &str) -> String {
    let mut joined = String::new();
    for word in line.split_ascii_whitespace() {
        // A time of day stays with its date, so that the columns line up with their header.
        if !joined.is_empty() {
            joined.push(if word.contains(':') && word.starts_with(|c: char| c.is_ascii_digit()) {
                ' '
            } else {
                '\x1f'
            });
        }
        joined.push_str(word);
    }
    joined
}

/// The separator that most lines with a digit have. The comma comes late, as it may be a decimal mark.
fn find_separator(text: &str) -> Option<u8> {
    let lines: Vec<&str> =
        text.lines().filter(|line| !line.trim().is_empty() && !line.starts_with('#')).take(400).collect();
    let numeric = |line: &str| {
        line.chars().filter(char::is_ascii_digit).count()
            > line.chars().filter(|c| c.is_alphabetic()).count() / 2
    };
    let (data, words): (Vec<&str>, Vec<&str>) = lines.iter().partition(|line| numeric(line));
    let data = if data.is_empty() { &lines } else { &data };
    let fields = |line: &str, separator: u8| {
        let outside_quotes = line.split('"').step_by(2);
        1 + outside_quotes.map(|part| part.bytes().filter(|byte| *byte == separator).count()).sum::<usize>()
    };
    let splits =
        |separator: u8| data.iter().filter(|line| fields(line, separator) > 1).count() * 2 > data.len();
    if let Some(separator) = [b';', b'\t', b'|'].into_iter().find(|&separator| splits(separator)) {
        return Some(separator);
    }
    let single = |line: &&&str| super::number::is_number(line.trim().trim_matches('"'));
    let named = words.iter().any(|line| fields(line, b',') > 1);
    // Lines such as `38,5` under a header of one name are one column; without a header `0,38` might be two.
    if data.iter().filter(single).count() * 10 >= data.len() * 9
        && !(splits(b',') && (named || counts_up(data)))
    {
        return None;
    }
    let spaced = data.iter().all(|line| {
        line.split_ascii_whitespace().count() > 1
            && line.split_ascii_whitespace().all(super::number::is_number)
    });
    if splits(b',') && !spaced { Some(b',') } else { Some(b' ').filter(|_| splits(b' ')) }
}

fn counts_up(lines: &[&str]) -> bool {
    let first =
        |line: &str| line.split(',').next().and_then(|cell| cell.trim().parse::<i32>().ok()).map(i64::from);
    lines.len() > 2
        && lines
            .windows(2)
            .all(|pair| first(pair[0]).is_some_and(|number| first(pair[1]) == Some(number + 1)))
}
