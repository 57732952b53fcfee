//! A text file or a workbook as rows of cells.

use super::axis::{DAY, written};
use super::text::{decode, folded};
use crate::error::{Error, Result, suggest};
use calamine::{Data, DataRef, Reader, Sheets};
use std::borrow::Cow;

const MOST_CELLS: usize = 30_000_000;
const MOST_COLUMNS: usize = 20_000;

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    Text(Box<str>),
    /// A workbook's number, which no decimal mark can confuse.
    Number(f64),
}

impl Cell {
    fn from_text(text: &str) -> Self {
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
        let is_workbook = bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0");
        let mut grid = if is_workbook { workbook(bytes, sheet)? } else { delimited(bytes)? };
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

fn too_large() -> Error {
    Error::input(format!("the table is past the limit of {MOST_CELLS} cells or {MOST_COLUMNS} columns"))
        .mend("keep only what you need")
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
    let (text, encoding) = decode(bytes)?;
    let declared =
        text.lines().next().and_then(|line| line.trim_matches('"').strip_prefix("sep=")?.bytes().next());
    let separator = declared.or_else(|| find_separator(&text));
    // A quotation mark in a comment must not swallow the lines after it.
    let cleaned = |line: &str| match (line.starts_with('#'), separator) {
        (true, Some(b' ')) => join_words(&line.replace('"', "").replacen("# ", "#", 1)),
        (true, _) => line.replace('"', ""),
        (_, Some(b' ')) => join_words(line),
        (_, Some(b',')) => line.replace(", \"", ",\""),
        _ => line.to_string(),
    };
    let text = text.lines().map(cleaned).collect::<Vec<_>>().join("\n");
    let (mut rows, mut cells) = (Vec::new(), 0);
    for record in records(&text, separator.filter(|separator| *separator != b' ').unwrap_or(0x1f)) {
        cells += record.len();
        if cells > MOST_CELLS || record.len() > MOST_COLUMNS {
            return Err(too_large());
        }
        let (line, byte) =
            record.position().map_or((0, 0), |position| (position.line() as usize, position.byte() as usize));
        let line = line + text.as_bytes().iter().skip(byte).take_while(|byte| **byte == b'\n').count();
        if record.iter().any(|cell| cell.matches('\n').count() > 3) {
            return Err(Error::input("a quotation mark opens here and swallows the lines after it")
                .at_line(line)
                .mend("close or remove it"));
        }
        rows.push(Row { line, cells: record.iter().map(Cell::from_text).collect() });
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

fn workbook(bytes: &[u8], sheet: Option<&str>) -> Result<Grid> {
    let damaged = |cause: String| {
        Error::input(format!("cannot open the workbook: {cause}")).mend("save it again as .xlsx or CSV")
    };
    let read = || {
        let mut book = calamine::open_workbook_auto_from_rs(std::io::Cursor::new(bytes))
            .map_err(|error| damaged(error.to_string()))?;
        let names = book.sheet_names();
        let mut grids = Vec::new();
        for name in names.iter().filter(|name| sheet.is_none_or(|sheet| folded(sheet) == folded(name))) {
            let rows = sheet_rows(&mut book, name).map_err(damaged)?;
            grids.push((
                name,
                Grid { rows, separator: None, format: format!("sheet `{name}` of a workbook") },
            ));
        }
        let holds_numbers = |row: &&Row| row.cells.iter().any(|cell| super::number::is_number(&cell.text()));
        if grids.len() > 1 {
            grids.retain(|(_, grid)| grid.rows.iter().filter(holds_numbers).count() > 1);
        }
        if grids.len() > 1 {
            let names: Vec<&str> = grids.iter().map(|(name, _)| name.as_str()).collect();
            return Err(Error::input(format!("several sheets hold numbers: {}", names.join(", ")))
                .mend("name one with the option `sheet`"));
        }
        let missing = || {
            Error::input(format!("there is no sheet `{}` with data", sheet.unwrap_or("")))
                .mend(suggest(sheet.unwrap_or(""), &names))
        };
        grids.pop().map(|(_, grid)| grid).ok_or_else(missing)
    };
    // The workbook reader indexes by what the file claims, and may panic on a damaged one.
    std::panic::catch_unwind(read).unwrap_or_else(|_| Err(damaged("it is damaged".into())))
}

fn sheet_rows(
    book: &mut Sheets<std::io::Cursor<&[u8]>>,
    name: &str,
) -> std::result::Result<Vec<Row>, String> {
    let (mut rows, mut cells) = (Vec::<Row>::new(), 0);
    let mut add = |row: usize, column: usize, data: &Data| {
        if rows.last().is_none_or(|last| last.line != row + 1) {
            rows.push(Row { line: row + 1, cells: Vec::new() });
        }
        let Some(last) = rows.last_mut() else { return Ok(()) };
        cells += 1 + column.saturating_sub(last.cells.len());
        if cells > MOST_CELLS || column > MOST_COLUMNS {
            return Err(too_large().cause().to_string());
        }
        last.cells.resize(column, Cell::from_text(""));
        last.cells.push(workbook_cell(data));
        Ok(())
    };
    if let Sheets::Xlsx(book) = book {
        // Cell by cell, because one stray cell far from the table would make its whole rectangle huge.
        let Ok(mut reader) = book.worksheet_cells_reader(name) else { return Ok(Vec::new()) };
        while let Some(cell) = reader.next_cell().map_err(|error| error.to_string())? {
            if *cell.get_value() != DataRef::Empty {
                add(
                    cell.get_position().0 as usize,
                    cell.get_position().1 as usize,
                    &cell.get_value().clone().into(),
                )?;
            }
        }
    } else {
        let range = book.worksheet_range(name).map_err(|error| error.to_string())?;
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, data) in range.used_cells() {
            add(row + top as usize, column + left as usize, data)?;
        }
    }
    Ok(rows)
}

fn workbook_cell(data: &Data) -> Cell {
    match data {
        Data::Float(number) => Cell::Number(*number),
        Data::Int(number) => Cell::Number(*number as f64),
        Data::DateTime(moment) if (0.0..=1.0).contains(&moment.as_f64()) => {
            let minutes = (moment.as_f64() * 1440.0).round() as i64;
            Cell::from_text(&format!("{:02}:{:02}", minutes / 60, minutes % 60))
        }
        Data::DateTime(moment) if (1.0..2e5).contains(&moment.as_f64()) => {
            let (year, month, day, ..) = moment.to_ymd_hms_milli();
            let day = super::axis::midnight(year.into(), month.into(), day.into()).unwrap_or(0);
            Cell::from_text(&written(day + (moment.as_f64().fract() * 1440.0).round() as i64 * 60 % DAY))
        }
        other => Cell::from_text(&other.to_string()),
    }
}
