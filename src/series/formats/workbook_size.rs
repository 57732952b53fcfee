//! Checks how much memory a workbook would take, before it is opened.
//!
//! A small workbook can need gigabytes: `calamine` unpacks some parts whole, and for an .ods or .xls sheet it
//! fills the whole rectangle round the cells. So this file first scans the workbook, and keeps nothing.

use super::archive;
use crate::error::{Error, Result};
use crate::series::limits::{self, Tally};
use quick_xml::events::{BytesStart, Event};
use std::io::{BufReader, Cursor, Read};

/// This allows for a year of quarter hours at each of 25 sites, with a row for each value.
const MAX_UNPACKED_BYTES: u64 = 400 << 20;
/// The limit on how deeply XML elements are nested.
const MAX_DEPTH: usize = 200;

pub fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("cannot open the workbook: {cause}")).mend("save it again as .xlsx or CSV")
}

pub fn check(bytes: &[u8], tally: &mut Tally) -> Result<()> {
    if archive::is_zip(bytes) { check_zipped(bytes, tally) } else { check_xls(bytes) }
}

/// Measures the parts of a zipped workbook. Its sheets are read one at a time, and its other parts are held
/// throughout.
fn check_zipped(bytes: &[u8], tally: &mut Tally) -> Result<()> {
    let mut archive = archive::open(bytes)?;
    let mut other_parts = 0;
    let mut largest_sheet = 0;
    let names = archive::names(&archive);
    for (entry, name) in names.iter().enumerate() {
        // The part is really unpacked, because the size that an archive states may be false.
        let mut part = archive.by_index(entry).map_err(damaged)?.take(MAX_UNPACKED_BYTES + 1);
        let size = std::io::copy(&mut part, &mut std::io::sink()).map_err(damaged)? as usize;
        tally.workbook_bytes += size;
        if tally.workbook_bytes as u64 > MAX_UNPACKED_BYTES {
            let cause =
                format!("unpacked, the workbook is larger than the limit of {} MB", MAX_UNPACKED_BYTES >> 20);
            return Err(Error::input(cause).mend("keep only the sheets that you need, or save one as CSV"));
        }
        if name.starts_with("xl/worksheets/") {
            largest_sheet = size.max(largest_sheet)
        } else {
            other_parts += size
        }
    }
    limits::check_memory(4 * (other_parts + largest_sheet))?;
    match names.iter().position(|name| name == "content.xml") {
        Some(entry) => check_ods(archive.by_index(entry).map_err(damaged)?),
        None => Ok(()),
    }
}

/// Measures the sheets of an .ods file, in which one element may stand for millions of repeated rows or
/// cells.
fn check_ods(content: impl Read) -> Result<()> {
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(content));
    let mut buffer = Vec::new();
    reader.config_mut().expand_empty_elements = true;
    let repeat_count = |element: &BytesStart, name: &str| {
        let mut attributes = element.attributes();
        let attribute =
            attributes.with_checks(false).flatten().find(|attribute| attribute.key.0.ends_with(name));
        attribute.and_then(|attribute| attribute.value.parse::<usize>().ok()).unwrap_or(1).min(1 << 21)
    };
    let mut tally = Tally::default();
    let mut earlier_cells = 0;
    let mut depth = 0_usize;
    // `row` and `column` are where the open row and cell elements end, counting their repeats.
    let [mut row, mut column, mut width] = [0_usize; 3];
    let [mut row_repeats, mut column_repeats] = [1; 2];
    loop {
        buffer.clear();
        let content_bytes = match reader.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Eof => return Ok(()),
            Event::Start(_) if depth == MAX_DEPTH => {
                return Err(damaged("its elements are nested too deeply"));
            }
            Event::Start(element) => {
                depth += 1;
                match element.local_name().as_ref() {
                    "table" => {
                        earlier_cells = tally.cells;
                        [row, column, width] = [0; 3];
                    }
                    "table-row" => {
                        row_repeats = repeat_count(&element, "number-rows-repeated");
                        row += row_repeats;
                        column = 0;
                    }
                    "table-cell" | "covered-table-cell" => {
                        column_repeats = repeat_count(&element, "number-columns-repeated");
                        column += column_repeats;
                    }
                    _ => {}
                }
                let is_content = |key: &str| {
                    key.ends_with("value") || key.ends_with("value-type") || key.ends_with("formula")
                };
                let mut attributes = element.attributes();
                let contents =
                    attributes.with_checks(false).flatten().filter(|attribute| is_content(attribute.key.0));
                // The element `s` stands for a run of spaces.
                let spaces =
                    if element.local_name().as_ref() == "s" { repeat_count(&element, ":c") } else { 0 };
                spaces + contents.map(|attribute| 1 + attribute.value.len()).sum::<usize>()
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
        // Empty cells cost nothing, unless a filled one lies beyond them.
        if content_bytes > 0 {
            width = column.max(width);
            tally.cells = row.saturating_mul(width).saturating_add(earlier_cells);
            tally.text_bytes =
                content_bytes.saturating_mul(row_repeats * column_repeats).saturating_add(tally.text_bytes);
            tally.check()?;
        }
    }
}

/// Measures the sheets of an .xls file. It is a stream of records, each with a type and a length of two
/// bytes. A cell's record goes on with its row and its column.
fn check_xls(bytes: &[u8]) -> Result<()> {
    const START_OF_SHEET: usize = 0x809;
    const SHEET_NAME: usize = 0x85;
    const RUN_OF_NUMBERS: usize = 0xbd;
    // The types of the records that hold cells.
    const CELLS: [usize; 8] = [0x6, RUN_OF_NUMBERS, 0xd6, 0xfd, 0x203, 0x204, 0x205, 0x27e];
    let mut file = cfb::CompoundFile::open(Cursor::new(bytes)).map_err(damaged)?;
    let Ok(stream) = file.open_stream("Workbook").or_else(|_| file.open_stream("Book")) else {
        return Ok(());
    };
    let mut records = Vec::new();
    stream.take(bytes.len() as u64).read_to_end(&mut records).map_err(damaged)?;
    let u16_at = |position: usize| {
        records
            .get(position..position + 2)
            .map_or(0, |pair| usize::from(pair[0]) + 256 * usize::from(pair[1]))
    };
    let mut tally = Tally::default();
    let mut position = 0;
    let mut earlier_cells = 0;
    let mut height = 0;
    let mut width = 0;
    let mut starts = std::collections::HashSet::new();
    while position < records.len() {
        let kind = u16_at(position);
        let length = u16_at(position + 2);
        if kind == START_OF_SHEET {
            earlier_cells = tally.cells;
            [height, width] = [0; 2];
        } else if kind == SHEET_NAME && !starts.insert([u16_at(position + 4), u16_at(position + 6)]) {
            // Sheets that point at the same records would be counted once here, and loaded many times.
            return Err(damaged("two of its sheets are the same records"));
        } else if CELLS.contains(&kind) {
            let run = if kind == RUN_OF_NUMBERS { length / 6 } else { 1 };
            height = height.max(u16_at(position + 4) + 1);
            width = width.max(u16_at(position + 6) + run);
            tally.cells = earlier_cells + height * width;
            tally.check()?;
        }
        position += 4 + length;
    }
    Ok(())
}
