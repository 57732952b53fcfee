//! Reads a large table of plain text piece by piece. Its first lines settle the layout, as those of any file do.

use super::Request;
use super::matrix::Matrix;
use crate::error::{Error, Result};
use crate::series::grid::{Cell, Place, Row};
use crate::series::options::Decimal;
use crate::series::room::{self, MOST_LINE_BYTES};
use crate::series::sections::is_datum;
use crate::series::shape::is_total;
use crate::series::table::Table;
use crate::series::tables::Tables;
use rayon::prelude::*;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

/// The limit on values, at 16 letters each.
const MOST_BYTES: usize = 2000 << 20;
/// A smaller file is read whole.
const LEAST_BYTES: usize = 1 << 20;
const HEAD_LINES: usize = 64;
const PIECE_BYTES: usize = 4 << 20;

/// A file's text, unpacked if need be, in pieces of whole lines.
struct Pieces {
    text: Box<dyn BufRead>,
    bytes: usize,
}

impl Pieces {
    fn open(path: &Path) -> Option<Self> {
        // A pipe could not be read twice.
        let mut file = BufReader::new(std::fs::File::open(path).ok().filter(|_| path.is_file())?);
        let text: Box<dyn BufRead> = match file.fill_buf().ok()?.starts_with(b"\x1f\x8b") {
            true => Box::new(BufReader::new(flate2::bufread::MultiGzDecoder::new(file))),
            false => Box::new(file),
        };
        Some(Self { text, bytes: 0 })
    }

    /// False at the end.
    fn next(&mut self, piece: &mut Vec<u8>) -> Result<bool> {
        let unreadable =
            |error| Error::input(format!("cannot read the file: {error}")).mend("download or save it again");
        piece.clear();
        self.text.by_ref().take(PIECE_BYTES as u64).read_to_end(piece).map_err(unreadable)?;
        if self.text.by_ref().take(MOST_LINE_BYTES as u64).read_until(b'\n', piece).map_err(unreadable)?
            == MOST_LINE_BYTES
        {
            return Err(room::too_large());
        }
        self.bytes += piece.len();
        if self.bytes > MOST_BYTES {
            return Err(Error::input(format!(
                "the file is larger than the limit of {} MB",
                MOST_BYTES >> 20
            ))
            .mend("keep a sample of the members, or write fewer digits"));
        }
        Ok(!piece.is_empty())
    }
}

fn lines(piece: &[u8]) -> Vec<&[u8]> {
    let ends = memchr::memchr_iter(b'\n', piece).chain((!piece.ends_with(b"\n")).then_some(piece.len()));
    let line = |start: &mut usize, end: usize| Some(&piece[std::mem::replace(start, end + 1)..end]);
    ends.scan(0, line).map(|line| line.strip_suffix(b"\r").unwrap_or(line)).collect()
}

/// The tables of the file's first lines, and all its rows. `None` unless it is large, plain and wide.
pub fn read(path: &Path, request: &Request) -> Result<Option<(Tables, Matrix)>> {
    let (Some(mut pieces), None, mut piece) = (Pieces::open(path), request.meter, Vec::new()) else {
        return Ok(None);
    };
    if pieces.next(&mut piece).is_err() || piece.len() < LEAST_BYTES || piece[..4000].contains(&0) {
        return Ok(None);
    }
    let end = memchr::memchr_iter(b'\n', &piece)
        .take(HEAD_LINES + request.source.header_row.unwrap_or(0).min(1 << 20))
        .last();
    let Ok(head) = super::tables_of(&piece[..end.unwrap_or(0)], request) else { return Ok(None) };
    let Ok((table, _)) = head.with_column(request.options.column.as_deref(), &[]) else { return Ok(None) };
    let is_wide = table.width > 16
        && table.rows.len() > 8
        && table.parts.is_empty()
        && !super::has_a_row_for_each_day(table);
    let Some(separator) = head.separator.filter(|separator| is_wide && *separator != b' ') else {
        return Ok(None);
    };

    let mut matrix = Matrix::new(&head, table, request.options)?;
    let (first_line, mut count) = (table.rows[0].place.line, 1);
    while !piece.is_empty() {
        count += memchr::memchr_iter(b'\n', &piece).count();
        room::Tally::of_values(count)?;
        if count * matrix.meters.len() > super::MOST_VALUES {
            break;
        }
        pieces.next(&mut piece)?;
    }
    matrix.reserve(count.saturating_sub(first_line) + 1)?;
    let (Some(mut pieces), mut done) = (Pieces::open(path), 0) else { return Ok(None) };
    let mut is_meter = vec![false; table.width];
    matrix.meters.iter().for_each(|&column| is_meter[column] = true);
    // The first lines are read again with the rest.
    matrix.account.left_out.retain(|left| left.line < first_line);
    while pieces.next(&mut piece)? {
        let (lines, splitter) =
            (lines(&piece), Splitter { matrix: &matrix, table, separator, is_meter: &is_meter });
        let split = |(place, line): (usize, &&[u8])| {
            (done + place + 1 >= first_line).then(|| splitter.split(done + place + 1, line))
        };
        let split: Vec<Result<Line>> = lines.par_iter().enumerate().filter_map(split).collect();
        let mut rows = Vec::with_capacity(split.len());
        for line in split {
            match line? {
                Line::Data(time, numbers) => rows.push((time, numbers)),
                Line::Other(place, why) => matrix.account.leave_out(1, &place, why),
                Line::Empty => {}
            }
        }
        matrix.add(rows);
        done += lines.len();
    }
    Ok(Some((head, matrix)))
}

enum Line {
    Data(Row, Vec<f64>),
    /// With why it is left out.
    Other(Place, &'static str),
    Empty,
}

struct Splitter<'a> {
    matrix: &'a Matrix,
    table: &'a Table,
    separator: u8,
    is_meter: &'a [bool],
}

impl Splitter<'_> {
    fn cell(&self, bytes: &[u8]) -> Cell {
        let encoding = self.table.guessed_encoding.unwrap_or(encoding_rs::UTF_8);
        Cell::from_text(&encoding.decode_without_bom_handling(bytes).0)
    }

    fn split(&self, number: usize, line: &[u8]) -> Result<Line> {
        if let Some((time, numbers)) =
            self.plainly(number, line).filter(|(time, _)| !time.is_comment() && !is_total(time))
        {
            return Ok(Line::Data(time, numbers));
        }
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(self.separator)
            .from_reader(line);
        let record = reader.byte_records().next().and_then(std::result::Result::ok).unwrap_or_default();
        let mut row = Row::new(number, record.iter().map(|bytes| self.cell(bytes)).collect());
        row.cells.truncate(row.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        Ok(match &row {
            _ if row.cells.is_empty() => Line::Empty,
            _ if row.is_comment() => Line::Other(row.place, "of comments"),
            _ if is_total(&row) => Line::Other(row.place, "of totals"),
            _ if self.table.headers.iter().any(|header| header.cells == row.cells) => {
                Line::Other(row.place, "of titles and headings")
            }
            _ if row.cells.len() < 4 && !row.texts().any(|text| is_datum(&text)) => {
                Line::Other(row.place, "of notes")
            }
            _ if row.cells.len() > self.table.width => {
                return Err(row
                    .error(format!("the row has {} cells, and the table has {} columns", row.cells.len(), self.table.width))
                    .mend("name every column, and put quotation marks round any number that holds the separator"));
            }
            _ => Line::Data(self.matrix.time_of(&row), self.matrix.numbers_of(&row)?),
        })
    }

    /// A whole row of bare numbers and blanks, as nearly all are. Any other takes the slow way.
    fn plainly(&self, number: usize, mut line: &[u8]) -> Option<(Row, Vec<f64>)> {
        let (mut time, mut numbers) = (Vec::new(), Vec::with_capacity(self.matrix.meters.len()));
        let reader = &self.matrix.reader;
        let mark = if reader.decimal == Decimal::Point { b'.' } else { b',' };
        for (column, &is_meter) in self.is_meter.iter().enumerate() {
            let length = if is_meter {
                let (value, length) = bare_number(line, mark, self.separator)?;
                numbers.push(if reader.stands_for_missing(value) { f64::NAN } else { value });
                length
            } else {
                let length = memchr::memchr(self.separator, line).unwrap_or(line.len());
                if line[..length].iter().filter(|byte| **byte == b'"').count() % 2 == 1 {
                    return None;
                }
                if self.matrix.others.binary_search(&column).is_ok() {
                    time.push(self.cell(&line[..length]));
                }
                length
            };
            line = if column + 1 < self.is_meter.len() { line.get(length + 1..)? } else { &line[length..] };
        }
        let is_blank = numbers.iter().all(|number| number.is_nan());
        (line.iter().all(|byte| *byte == self.separator) && !is_blank)
            .then(|| (Row::new(number, time), numbers))
    }
}

/// The number at the start of `text` and its length; NaN for an empty cell.
fn bare_number(text: &[u8], mark: u8, separator: u8) -> Option<(f64, usize)> {
    const TENS: [f64; 16] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    let is_negative = text.first() == Some(&b'-');
    let (mut digits, mut count, mut whole, mut length) = (0_u64, 0, None, usize::from(is_negative));
    while let Some(&byte) = text.get(length).filter(|byte| **byte != separator) {
        match byte {
            b'0'..=b'9' if count < 15 => (digits, count) = (digits * 10 + u64::from(byte - b'0'), count + 1),
            _ if byte == mark && whole.is_none() => whole = Some(count),
            _ => {
                let length = memchr::memchr(separator, text).unwrap_or(text.len());
                let value: f64 = std::str::from_utf8(&text[..length]).ok()?.parse().ok()?;
                return (mark == b'.' && value.is_finite()).then_some((value, length));
            }
        }
        length += 1;
    }
    // Both are exact as floats, so that the quotient is the nearest to the written number.
    let size = digits as f64 / TENS[count - whole.unwrap_or(count)];
    match count {
        0 => (length == 0).then_some((f64::NAN, 0)),
        _ => Some((if is_negative { -size } else { size }, length)),
    }
}
