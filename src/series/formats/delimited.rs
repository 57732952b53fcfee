//! Text with a separator between its cells, or with one column.

use super::Opening;
use crate::error::{Error, Result};
use crate::series::grid::{Cell, Grid, Row, Sheet};
use crate::series::number::is_number;
use crate::series::room::{self, MOST_COLUMNS, MOST_LINE_BYTES, Tally};
use crate::series::text::decode;

/// Stands between cells where spaces did, and where nothing does.
const UNIT_SEPARATOR: u8 = 0x1f;

pub fn read(bytes: &[u8], opening: &mut Opening) -> Result<Grid> {
    read_by(bytes, None, opening)
}

/// Finds the separator, unless the format has a `fixed` one.
pub fn read_by(bytes: &[u8], fixed: Option<u8>, opening: &mut Opening) -> Result<Grid> {
    opening.tally.lines += (*b"\n\r")
        .map(|end| bytes.iter().filter(|byte| **byte == end).count())
        .into_iter()
        .max()
        .unwrap_or(0);
    opening.tally.check()?;
    // Decoding may treble the text, which is then copied once.
    room::check_memory(bytes.len() * if std::str::from_utf8(bytes).is_ok() { 2 } else { 6 })?;
    let (text, encoding) = decode(bytes)?;
    if text.lines().any(|line| line.len() > MOST_LINE_BYTES) {
        return Err(room::too_large());
    }
    let declared =
        text.lines().next().and_then(|line| line.trim_matches('"').strip_prefix("sep=")?.bytes().next());
    let separator = fixed.or(declared).or_else(|| find_separator(&text));
    let earlier_rows = opening.tally.rows;
    measure(&text, separator, &mut opening.tally);
    opening.tally.check()?;
    let text = cleaned(text, separator);
    let mut rows = split(&text, separator, opening.tally.rows - earlier_rows)?;
    rows.retain(|row| declared.is_none() || row.place.line > 1);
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

/// The text as the CSV reader needs it. It is taken by value, as a file may be too large to keep twice.
fn cleaned(text: String, separator: Option<u8>) -> String {
    let mut cleaned = String::with_capacity(text.len() + 1);
    for (place, line) in text.lines().enumerate() {
        if place > 0 {
            cleaned.push('\n');
        }
        // A quotation mark in a comment must not swallow the lines after it.
        let opens_with_name =
            line.strip_prefix('#').is_some_and(|rest| rest.starts_with(char::is_alphanumeric));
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

fn split(text: &str, separator: Option<u8>, most_rows: usize) -> Result<Vec<Row>> {
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator.filter(|separator| *separator != b' ').unwrap_or(UNIT_SEPARATOR))
        .from_reader(text.as_bytes());
    let mut rows = Vec::with_capacity(most_rows);
    for record in reader.into_records().flatten() {
        if record.len() > MOST_COLUMNS {
            return Err(room::too_large());
        }
        let line = record.position().map_or(0, |position| first_line(text, position));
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

/// The reader places a record before the empty lines that lead up to it.
fn first_line(text: &str, position: &csv::Position) -> usize {
    let rest = text.as_bytes().iter().skip(position.byte() as usize);
    position.line() as usize + rest.take_while(|byte| **byte == b'\n').count()
}

/// The most that the text can come to as a table, found before any memory is spent on it.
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
    // A heading shows its separator, and another mark may part a list within a cell, as in `car|pump`.
    let is_within_cells = |mark: u8| {
        let cuts_like_heading = |separator: u8| {
            let width = fields(lines[0], separator);
            // Under a title with a comma, each line may have one decimal comma.
            let ends_in_number = |line: &&str| line.rsplit(char::from(mark)).next().is_some_and(is_number);
            let is_telling = width > 2 || (width == 2 && !data.iter().all(ends_in_number));
            is_telling && lines.iter().all(|line| fields(line, separator) == width)
        };
        fields(lines[0], mark) == 1 && [b',', b'\t'].into_iter().any(cuts_like_heading)
    };
    if let Some(separator) =
        [b';', b'\t', b'|'].into_iter().find(|&mark| splits(mark) && !is_within_cells(mark))
    {
        return Some(separator);
    }
    let single = |line: &&&str| is_number(line.trim().trim_matches('"'));
    let named = words.iter().any(|line| fields(line, b',') > 1);
    // Lines such as `38,5` under a header of one name are one column; without a header `0,38` might be two.
    if data.iter().filter(single).count() * 10 >= data.len() * 9
        && !(splits(b',') && (named || counts_up(data)))
    {
        return None;
    }
    let spaced = data.iter().all(|line| {
        line.split_ascii_whitespace().count() > 1 && line.split_ascii_whitespace().all(is_number)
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
