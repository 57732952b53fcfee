//! Reads CSV and its relatives: text whose cells are separated by commas, semicolons, tabs, bars or spaces,
//! or that has only one column. The separator is inferred from the first lines.

use super::ReadContext;
use crate::error::{Error, Result};
use crate::series::grid::{Cell, Grid, Row, Sheet};
use crate::series::limits::{self, MAX_COLUMNS, MAX_LINE_BYTES, Tally};
use crate::series::number::is_number;
use crate::series::text::decode;

/// A control character that ordinary text lacks. The CSV reader is given it as the delimiter for one column,
/// and for text separated by spaces once those have been replaced.
const UNIT_SEPARATOR: u8 = 0x1f;

pub fn read(bytes: &[u8], context: &mut ReadContext) -> Result<Grid> {
    read_by(bytes, None, context)
}

/// Reads text with a `fixed` separator, or infers the separator if there is none.
pub fn read_by(bytes: &[u8], fixed: Option<u8>, context: &mut ReadContext) -> Result<Grid> {
    let count = |line_end: u8| bytes.iter().filter(|byte| **byte == line_end).count();
    context.tally.lines += count(b'\n').max(count(b'\r'));
    context.tally.check()?;
    limits::check_memory_to_decode(bytes)?;
    let (text, encoding) = decode(bytes)?;
    if text.lines().any(|line| line.len() > MAX_LINE_BYTES) {
        return Err(limits::too_large());
    }
    // Excel lets a first line such as `sep=;` state the separator.
    let declared =
        text.lines().next().and_then(|line| line.trim_matches('"').strip_prefix("sep=")?.bytes().next());
    let separator = fixed.or(declared).or_else(|| find_separator(&text));
    let earlier_rows = context.tally.rows;
    measure(&text, separator, &mut context.tally);
    context.tally.check()?;
    let text = cleaned(text, separator);
    let mut rows = split(&text, separator, context.tally.rows - earlier_rows)?;
    rows.retain(|row| declared.is_none() || row.location.line > 1);
    let layout = match separator {
        Some(b'\t') => "tabs".into(),
        Some(b' ') => "spaces".into(),
        Some(other) => format!("`{}`", other as char),
        None => "nothing (one column)".into(),
    };
    Ok(Grid {
        sheets: vec![Sheet { name: String::new(), rows }],
        separator,
        format: format!("{} text separated by {layout}", encoding.name()),
        guessed_encoding: Some(encoding).filter(|encoding| !encoding.name().starts_with("UTF")),
        ..Grid::default()
    })
}

/// Repairs what would mislead the CSV reader: quotation marks in comments, runs of spaces as separators, and
/// a space before an opening quotation mark. The text is taken by value, as it may be too large to keep
/// twice.
fn cleaned(text: String, separator: Option<u8>) -> String {
    let mut cleaned = String::with_capacity(text.len() + 1);
    for (index, line) in text.lines().enumerate() {
        if index > 0 {
            cleaned.push('\n');
        }
        // An unmatched quotation mark in a comment would swallow the lines after it. A line such as
        // `#1,"a, b"` may be data, and keeps its marks.
        let opens_with_name =
            line.strip_prefix('#').is_some_and(|remainder| remainder.starts_with(char::is_alphanumeric));
        let is_comment = line.starts_with('#') && !(opens_with_name && line.matches('"').count() % 2 == 0);
        cleaned += &match (is_comment, separator) {
            (true, Some(b' ')) => join_words(&line.replace('"', "").replacen("# ", "#", 1)),
            (true, _) => line.replace('"', ""),
            (_, Some(b' ')) => join_words(line),
            (_, Some(b',')) => line.replace(", \"", ",\""),
            _ => line.to_string(),
        };
    }
    cleaned
}

fn split(text: &str, separator: Option<u8>, expected_rows: usize) -> Result<Vec<Row>> {
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator.filter(|separator| *separator != b' ').unwrap_or(UNIT_SEPARATOR))
        .from_reader(text.as_bytes());
    let mut rows = Vec::with_capacity(expected_rows);
    for record in reader.into_records().flatten() {
        if record.len() > MAX_COLUMNS {
            return Err(limits::too_large());
        }
        let line = record.position().map_or(0, |position| first_line(text, position));
        // A quoted heading may have a few lines, but more mean that a quotation mark was never closed.
        if record.iter().any(|cell| cell.matches('\n').count() > 3) {
            return Err(Error::input("a quotation mark opens here and swallows the lines after it")
                .at_line(line)
                .mend("close or remove it"));
        }
        let mut cells = Vec::with_capacity(record.len());
        cells.extend(record.iter().map(Cell::from_text));
        rows.push(Row::new(line, cells));
    }
    Ok(rows)
}

/// The line on which a record begins. The CSV reader gives the position of the empty lines before it.
fn first_line(text: &str, position: &csv::Position) -> usize {
    let remainder = text.as_bytes().iter().skip(position.byte() as usize);
    position.line() as usize + remainder.take_while(|byte| **byte == b'\n').count()
}

/// Adds to the tally the most that the text can come to as a table, before any memory is spent on that.
fn measure(text: &str, separator: Option<u8>, tally: &mut Tally) {
    for line in text.lines().filter(|line| !line.is_empty()) {
        tally.rows += 1;
        tally.text_bytes += line.len();
        tally.cells += match separator {
            Some(b' ') => {
                line.split_ascii_whitespace().count() + line.matches(char::from(UNIT_SEPARATOR)).count()
            }
            _ => 1 + line.bytes().filter(|byte| *byte == separator.unwrap_or(UNIT_SEPARATOR)).count(),
        };
    }
}

/// Replaces each run of spaces between two cells by the [`UNIT_SEPARATOR`].
fn join_words(line: &str) -> String {
    let mut joined = String::new();
    for word in line.split_ascii_whitespace() {
        // A time of day stays with its date, so that the columns line up with their header.
        if !joined.is_empty() {
            let is_time = word.contains(':') && word.starts_with(|c: char| c.is_ascii_digit());
            joined.push(if is_time { ' ' } else { char::from(UNIT_SEPARATOR) });
        }
        joined.push_str(word);
    }
    joined
}

/// Infers the separator, which must split most lines of data. `None` if the text has one column.
///
/// Commas and spaces are tried last, because they also occur inside numbers.
fn find_separator(text: &str) -> Option<u8> {
    let lines: Vec<&str> =
        text.lines().filter(|line| !line.trim().is_empty() && !line.starts_with('#')).take(400).collect();
    let is_numeric = |line: &str| {
        line.chars().filter(char::is_ascii_digit).count()
            > line.chars().filter(|c| c.is_alphabetic()).count() / 2
    };
    let (data, headings): (Vec<&str>, Vec<&str>) = lines.iter().partition(|line| is_numeric(line));
    let data = if data.is_empty() { &lines } else { &data };
    let splits =
        |separator: u8| data.iter().filter(|line| count_cells(line, separator) > 1).count() * 2 > data.len();
    if let Some(separator) =
        [b';', b'\t', b'|'].into_iter().find(|&mark| splits(mark) && !is_within_cells(mark, &lines, data))
    {
        return Some(separator);
    }
    // A line such as `38,5` is one number, unless a heading has a comma too or the part before the comma
    // counts the rows.
    let single_numbers = data.iter().filter(|line| is_number(line.trim().trim_matches('"'))).count();
    let has_two_columns =
        || splits(b',') && (headings.iter().any(|line| count_cells(line, b',') > 1) || counts_up(data));
    if single_numbers * 10 >= data.len() * 9 && !has_two_columns() {
        return None;
    }
    // Lines such as `1,5 2,5` have decimal commas between spaces.
    let are_spaced_numbers = data.iter().all(|line| {
        line.split_ascii_whitespace().count() > 1 && line.split_ascii_whitespace().all(is_number)
    });
    if splits(b',') && !are_spaced_numbers { Some(b',') } else { Some(b' ').filter(|_| splits(b' ')) }
}

/// How many cells a line would have with this separator.
fn count_cells(line: &str, separator: u8) -> usize {
    let outside_quotes = line.split('"').step_by(2);
    1 + outside_quotes.map(|part| part.bytes().filter(|byte| *byte == separator).count()).sum::<usize>()
}

/// Whether `mark` only separates the items of a list within a cell, as in `car|pump`. It does if the first
/// line lacks it, and commas or tabs give all `lines` the same number of cells.
fn is_within_cells(mark: u8, lines: &[&str], data: &[&str]) -> bool {
    let gives_even_width = |separator: u8| {
        let width = count_cells(lines[0], separator);
        // Two cells prove little: a title may have one comma, over lines that each have one decimal comma.
        let ends_in_number = |line: &&str| line.rsplit(char::from(mark)).next().is_some_and(is_number);
        let is_evidence = width > 2 || (width == 2 && !data.iter().all(ends_in_number));
        is_evidence && lines.iter().all(|line| count_cells(line, separator) == width)
    };
    count_cells(lines[0], mark) == 1 && [b',', b'\t'].into_iter().any(gives_even_width)
}

/// Whether the numbers before the first comma rise by one from line to line.
fn counts_up(lines: &[&str]) -> bool {
    let first =
        |line: &str| line.split(',').next().and_then(|cell| cell.trim().parse::<i32>().ok()).map(i64::from);
    lines.len() > 2
        && lines
            .windows(2)
            .all(|pair| first(pair[0]).is_some_and(|number| first(pair[1]) == Some(number + 1)))
}
