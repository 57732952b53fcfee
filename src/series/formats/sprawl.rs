//! What a workbook would take in memory once opened, found before it is.
//!
//! The workbook reader unpacks some parts whole, and fills the rectangle round the cells of an .ods or .xls sheet.

use super::packed;
use crate::error::{Error, Result};
use crate::series::room::{self, Tally};
use quick_xml::events::{BytesStart, Event};
use std::io::{BufReader, Cursor, Read};

/// A year of quarter hours for each of 25 places, in a long table.
const MOST_UNPACKED_BYTES: u64 = 400 << 20;
const MOST_DEPTH: usize = 200;

pub fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("cannot open the workbook: {cause}")).mend("save it again as .xlsx or CSV")
}

pub fn check(bytes: &[u8], tally: &mut Tally) -> Result<()> {
    if packed::is_zip(bytes) { check_zipped(bytes, tally) } else { check_old(bytes) }
}

fn check_zipped(bytes: &[u8], tally: &mut Tally) -> Result<()> {
    let (mut archive, mut held, mut largest) = (packed::open(bytes)?, 0, 0);
    let names = packed::names(&archive);
    for (member, name) in names.iter().enumerate() {
        // By what comes out, as the size that an archive states may be false.
        let mut part = archive.by_index(member).map_err(damaged)?.take(MOST_UNPACKED_BYTES + 1);
        let size = std::io::copy(&mut part, &mut std::io::sink()).map_err(damaged)? as usize;
        tally.workbook_bytes += size;
        if tally.workbook_bytes as u64 > MOST_UNPACKED_BYTES {
            let cause = format!(
                "unpacked, the workbook is larger than the limit of {} MB",
                MOST_UNPACKED_BYTES >> 20
            );
            return Err(Error::input(cause).mend("keep only the sheets that you need, or save one as CSV"));
        }
        if name.starts_with("xl/worksheets/") { largest = size.max(largest) } else { held += size }
    }
    room::check_memory(4 * (held + largest))?;
    match names.iter().position(|name| name == "content.xml") {
        Some(member) => check_repeats(archive.by_index(member).map_err(damaged)?),
        None => Ok(()),
    }
}

/// One .ods cell may stand for millions.
fn check_repeats(content: impl Read) -> Result<()> {
    let (mut reader, mut buffer) = (quick_xml::Reader::from_reader(BufReader::new(content)), Vec::new());
    reader.config_mut().expand_empty_elements = true;
    let count = |element: &BytesStart, name: &str| {
        let found =
            element.attributes().with_checks(false).flatten().find(|found| found.key.0.ends_with(name));
        found.and_then(|found| found.value.parse::<usize>().ok()).unwrap_or(1).min(1 << 21)
    };
    let (mut all, mut earlier_sheets, mut depth) = (Tally::default(), 0, 0_usize);
    // The open row and cell end at `row` and `column`, and stand for `rows` and `columns`.
    let (mut row, mut column, mut rows, mut columns, mut width) = (0_usize, 0_usize, 1, 1, 0);
    loop {
        buffer.clear();
        let letters = match reader.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Eof => return Ok(()),
            Event::Start(_) if depth == MOST_DEPTH => {
                return Err(damaged("its elements are nested too deeply"));
            }
            Event::Start(element) => {
                depth += 1;
                match element.local_name().as_ref() {
                    "table" => (earlier_sheets, row, column, width) = (all.cells, 0, 0, 0),
                    "table-row" => {
                        rows = count(&element, "number-rows-repeated");
                        (row, column) = (row + rows, 0);
                    }
                    "table-cell" | "covered-table-cell" => {
                        columns = count(&element, "number-columns-repeated");
                        column += columns;
                    }
                    _ => {}
                }
                let is_content = |key: &str| {
                    key.ends_with("value") || key.ends_with("value-type") || key.ends_with("formula")
                };
                let mut attributes = element.attributes();
                let contents =
                    attributes.with_checks(false).flatten().filter(|found| is_content(found.key.0));
                let spaces = if element.local_name().as_ref() == "s" { count(&element, ":c") } else { 0 };
                spaces + contents.map(|found| 1 + found.value.len()).sum::<usize>()
            }
            Event::End(_) => {
                depth = depth.saturating_sub(1);
                0
            }
            Event::Text(text) => text.trim().len(),
            Event::CData(text) => text.len(),
            Event::GeneralRef(_) => 4,
            _ => 0,
        };
        if letters > 0 {
            width = column.max(width);
            all.cells = row.saturating_mul(width).saturating_add(earlier_sheets);
            all.text_bytes = letters.saturating_mul(rows * columns).saturating_add(all.text_bytes);
            all.check()?;
        }
    }
}

/// By the records of the binary format: a type, a length, and for a cell its row and column.
fn check_old(bytes: &[u8]) -> Result<()> {
    const START_OF_SHEET: usize = 0x809;
    const SHEET_NAME: usize = 0x85;
    const RUN_OF_NUMBERS: usize = 0xbd;
    const CELLS: [usize; 8] = [0x6, RUN_OF_NUMBERS, 0xd6, 0xfd, 0x203, 0x204, 0x205, 0x27e];
    let mut file = cfb::CompoundFile::open(Cursor::new(bytes)).map_err(damaged)?;
    let Ok(stream) = file.open_stream("Workbook").or_else(|_| file.open_stream("Book")) else {
        return Ok(());
    };
    let mut records = Vec::new();
    stream.take(bytes.len() as u64).read_to_end(&mut records).map_err(damaged)?;
    let word = |place: usize| {
        records.get(place..place + 2).map_or(0, |pair| usize::from(pair[0]) + 256 * usize::from(pair[1]))
    };
    let (mut all, mut place, mut earlier_sheets, mut height, mut width) = (Tally::default(), 0, 0, 0, 0);
    let mut starts = std::collections::HashSet::new();
    while place < records.len() {
        let (kind, length) = (word(place), word(place + 2));
        if kind == START_OF_SHEET {
            (earlier_sheets, height, width) = (all.cells, 0, 0);
        } else if kind == SHEET_NAME && !starts.insert([word(place + 4), word(place + 6)]) {
            return Err(damaged("two of its sheets are the same records"));
        } else if CELLS.contains(&kind) {
            let run = if kind == RUN_OF_NUMBERS { length / 6 } else { 1 };
            (height, width) = (height.max(word(place + 4) + 1), width.max(word(place + 6) + run));
            all.cells = earlier_sheets + height * width;
            all.check()?;
        }
        place += 4 + length;
    }
    Ok(())
}
