//! Reads a large table of plain text piece by piece. Its first lines settle the layout, as those of any file do.

use super::Request;
use super::matrix::{Matrix, Split};
use crate::error::{Error, Result};
use crate::series::account::COMMENTS;
use crate::series::grid::{Cell, Place, Row};
use crate::series::number::{find_decimal, is_number};
use crate::series::options::Decimal;
use crate::series::room::{self, MOST_CELLS, MOST_LINE_BYTES};
use crate::series::sections::is_datum;
use crate::series::shape::is_total;
use crate::series::stamped::Reader;
use crate::series::table::Table;
use crate::series::tables::Tables;
use crate::series::text::MOST_DATA_BYTES;
use rayon::prelude::*;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

/// The limit on values, at 16 letters each.
const MOST_BYTES: usize = 2000 << 20;
/// A smaller file is read whole.
const LEAST_BYTES: usize = 1 << 20;
const HEAD_LINES: usize = 64;
/// Where lines are so long that a piece has fewer, the first lines are taken from several pieces.
const FEWEST_HEAD_LINES: usize = 24;
/// A narrower table is read whole, which forgives more, unless it is too large for that.
const FEWEST_COLUMNS: usize = 17;
/// Of rows that have a point or a comma in a number, by which the decimal mark is found.
const MOST_MARKED_ROWS: usize = 20;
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

/// The file's first lines; `None` unless it is large, and text of single bytes or UTF-8.
fn first_lines(path: &Path, skipped: usize) -> Option<Vec<u8>> {
    let (mut pieces, mut text, mut piece) = (Pieces::open(path)?, Vec::new(), Vec::new());
    while memchr::memchr_iter(b'\n', &text).nth(FEWEST_HEAD_LINES).is_none()
        && pieces.next(&mut piece).ok()?
    {
        text.extend(&piece);
    }
    if text.len() < LEAST_BYTES || text[..4000].contains(&0) {
        return None;
    }
    text.truncate(memchr::memchr_iter(b'\n', &text).take(HEAD_LINES + skipped.min(1 << 20)).last()?);
    Some(text)
}

/// The file's lines and bytes. It stops counting lines that are past the limit on values for a table so `wide`.
fn measure(mut pieces: Pieces, width: usize) -> Result<(usize, usize)> {
    let (mut count, mut piece) = (0, Vec::new());
    while count * width <= 2 * super::MOST_VALUES && pieces.next(&mut piece)? {
        count += memchr::memchr_iter(b'\n', &piece).count() + usize::from(!piece.ends_with(b"\n"));
        room::Tally::of_values(count)?;
    }
    Ok((count, pieces.bytes))
}

/// The tables of the file's first lines, and all its rows. `None` unless it is large, plain and wide.
pub fn read(path: &Path, request: &Request) -> Result<Option<(Tables, Matrix)>> {
    let skipped = request.source.header_row.unwrap_or(0);
    let text = request.meter.is_none().then(|| first_lines(path, skipped)).flatten();
    let Some(Ok(head)) = text.map(|text| super::tables_of(&text, request)) else { return Ok(None) };
    let Ok((table, _)) = head.with_column(request.options.column.as_deref(), &[]) else { return Ok(None) };
    let is_plain = head.declared.is_none()
        && table.rows.len() > 8
        && table.parts.is_empty()
        && !super::has_a_row_for_each_day(table, request);
    let separator = head.separator.filter(|separator| is_plain && *separator != b' ');
    let Some((separator, pieces)) = separator.zip(Pieces::open(path)) else { return Ok(None) };
    let (count, bytes) = measure(pieces, table.width)?;
    if table.width < FEWEST_COLUMNS && count * table.width <= MOST_CELLS && bytes as u64 <= MOST_DATA_BYTES {
        return Ok(None);
    }

    let mut matrix = Matrix::new(&head, table, request)?;
    let first_line = table.rows[0].place.line;
    matrix.reserve((count + 1).saturating_sub(first_line))?;
    let mut is_meter = vec![false; table.width];
    matrix.meters.iter().for_each(|&column| is_meter[column] = true);
    if let Some(pieces) = Pieces::open(path).filter(|_| request.options.decimal.is_none()) {
        let splitter = Splitter { matrix: &matrix, table, separator, is_meter: &is_meter };
        if let Some(decimal) = splitter.late_decimal(pieces)? {
            matrix.reader = Reader::with_decimal(decimal, request.options);
        }
    }
    let (Some(mut pieces), mut piece, mut done) = (Pieces::open(path), Vec::new(), 0) else {
        return Ok(None);
    };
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
                Line::Data(split) => rows.push(split),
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
    Data(Split),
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

    fn row(&self, number: usize, line: &[u8]) -> Row {
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(self.separator)
            .from_reader(line);
        let record = reader.byte_records().next().and_then(std::result::Result::ok).unwrap_or_default();
        let mut row = Row::new(number, record.iter().map(|bytes| self.cell(bytes)).collect());
        row.cells.truncate(row.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        row
    }

    /// The decimal mark by the first rows that show any mark, where the file's first lines have only whole numbers.
    fn late_decimal(&self, mut pieces: Pieces) -> Result<Option<Decimal>> {
        let meters = &self.matrix.meters;
        let has_mark = |row: &Row| {
            let mut cells = meters.iter().map(|&column| row.text(column));
            !row.is_comment()
                && !is_total(row)
                && cells.any(|text| text.contains(['.', ',']) && is_number(&text))
        };
        if meters.is_empty() || self.table.rows.iter().any(has_mark) {
            return Ok(None);
        }
        // Between commas, only a number in quotation marks can hold one.
        let comma = if self.separator == b',' { b'"' } else { b',' };
        let may_have_mark = |line: &[u8]| {
            let numbers = line.splitn(meters[0] + 1, |byte| *byte == self.separator).last();
            numbers.is_some_and(|numbers| memchr::memchr2(b'.', comma, numbers).is_some())
        };
        let (mut marked, mut piece, mut done) = (Vec::new(), Vec::new(), 0);
        while marked.len() < MOST_MARKED_ROWS && pieces.next(&mut piece)? {
            let lines = lines(&piece);
            let below_heading =
                (done + 1..).zip(&lines).filter(|(number, _)| *number >= self.table.rows[0].place.line);
            let rows = below_heading
                .filter(|(_, line)| may_have_mark(line))
                .map(|(number, line)| self.row(number, line));
            marked.extend(rows.filter(has_mark).take(MOST_MARKED_ROWS - marked.len()));
            done += lines.len();
        }
        let span = meters[0]..meters[meters.len() - 1] + 1;
        find_decimal(&marked.iter().collect::<Vec<_>>(), span, Some(self.separator)).map(Some)
    }

    fn split(&self, number: usize, line: &[u8]) -> Result<Line> {
        if let Some((time, numbers)) =
            self.plainly(number, line).filter(|(time, _)| !time.is_comment() && !is_total(time))
        {
            return Ok(Line::Data(Split { time, numbers, with_word: None }));
        }
        let row = self.row(number, line);
        Ok(match &row {
            _ if row.cells.is_empty() => Line::Empty,
            _ if row.is_comment() => Line::Other(row.place, COMMENTS),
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
            _ => Line::Data(self.matrix.split(&row)),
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
