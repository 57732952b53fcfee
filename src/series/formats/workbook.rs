//! A workbook's sheet as rows of cells.

use crate::error::{Error, Result, suggest};
use crate::series::axis::{DAY, midnight, written};
use crate::series::grid::{Cell, Grid, Row};
use crate::series::number::is_number;
use crate::series::room::{self, MOST_COLUMNS, Tally};
use crate::series::text::folded;
use calamine::{Data, DataRef, Reader, Sheets};

/// Of the parts that are held whole.
const MOST_UNPACKED_BYTES: usize = 2000 << 20;

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("cannot open the workbook: {cause}")).mend("save it again as .xlsx or CSV")
}

/// A zip archive, or the compound file of old workbooks.
pub fn recognises(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

pub fn read(bytes: &[u8], sheet: Option<&str>) -> Result<Grid> {
    room::check_memory(unpacked_need(bytes)?)?;
    // The workbook reader indexes by what the file claims, and may panic on a damaged one.
    let Sheet { name, rows } = std::panic::catch_unwind(|| choose_sheet(bytes, sheet))
        .unwrap_or_else(|_| Err(damaged("it is damaged")))?;
    let format = format!("sheet `{name}` of a workbook");
    Ok(Grid { rows, separator: None, format, guessed_encoding: false, ignored_sheet: false })
}

struct Sheet {
    name: String,
    rows: Vec<Row>,
}

/// The sheet that is `wanted`, or else the only one with numbers.
fn choose_sheet(bytes: &[u8], wanted: Option<&str>) -> Result<Sheet> {
    let mut book = calamine::open_workbook_auto_from_rs(std::io::Cursor::new(bytes)).map_err(damaged)?;
    let names = book.sheet_names();
    let (mut sheets, mut tally) = (Vec::new(), Tally::default());
    for name in names.iter().filter(|name| wanted.is_none_or(|wanted| folded(wanted) == folded(name))) {
        sheets.push(Sheet { name: name.clone(), rows: sheet_rows(&mut book, name, &mut tally)? });
    }
    let holds_numbers = |row: &&Row| row.cells.iter().any(|cell| is_number(&cell.text()));
    if sheets.len() > 1 {
        sheets.retain(|sheet| sheet.rows.iter().filter(holds_numbers).count() > 1);
    }
    if sheets.len() > 1 {
        let names: Vec<&str> = sheets.iter().map(|sheet| sheet.name.as_str()).collect();
        return Err(Error::input(format!("several sheets hold numbers: {}", names.join(", ")))
            .mend("name one with the option `sheet`"));
    }
    sheets.pop().ok_or_else(|| {
        let wanted = wanted.unwrap_or("");
        Error::input(format!("there is no sheet `{wanted}` with data")).mend(suggest(wanted, &names))
    })
}

/// The memory for the parts of a zipped workbook that are not read cell by cell, by the sizes in its directory.
fn unpacked_need(bytes: &[u8]) -> Result<usize> {
    let field = |place: usize, length: usize| {
        let digits = bytes.get(place..place + length).unwrap_or_default();
        digits.iter().rev().fold(0_usize, |number, byte| number << 8 | usize::from(*byte))
    };
    let Some(end) = bytes.windows(4).rposition(|mark| mark == b"PK\x05\x06") else { return Ok(0) };
    let (mut entry, mut unpacked) = (field(end + 16, 4), 0_usize);
    while bytes.get(entry..).is_some_and(|rest| rest.starts_with(b"PK\x01\x02")) {
        let name = bytes.get(entry + 46..entry + 46 + field(entry + 28, 2)).unwrap_or_default();
        if !name.starts_with(b"xl/worksheets/") {
            unpacked = unpacked.saturating_add(field(entry + 24, 4));
        }
        entry += 46 + field(entry + 28, 2) + field(entry + 30, 2) + field(entry + 32, 2);
    }
    if unpacked > MOST_UNPACKED_BYTES { Err(room::too_large()) } else { Ok(unpacked.saturating_mul(4)) }
}

/// `tally` runs over all the sheets, as all are held until one is chosen.
fn sheet_rows(book: &mut Sheets<std::io::Cursor<&[u8]>>, name: &str, tally: &mut Tally) -> Result<Vec<Row>> {
    let mut rows = Vec::<Row>::new();
    let mut add = |row: usize, column: usize, data: &Data| {
        if rows.last().is_none_or(|last| last.line != row + 1) {
            // A finished row gives back the room that it grew into.
            if let Some(last) = rows.last_mut() {
                last.cells.shrink_to_fit();
            }
            rows.push(Row { line: row + 1, cells: Vec::new() });
            tally.rows += 1;
        }
        let Some(last) = rows.last_mut() else { return Ok(()) };
        if column > MOST_COLUMNS {
            return Err(room::too_large());
        }
        tally.cells += 1 + column.saturating_sub(last.cells.len());
        tally.text_bytes += if let Data::String(text) = data { text.len() } else { 0 };
        tally.check()?;
        last.cells.resize(column, Cell::from_text(""));
        last.cells.push(workbook_cell(data));
        Ok(())
    };
    let mut add_used = |cell: calamine::Cell<DataRef>| match (cell.get_position(), cell.get_value()) {
        (_, DataRef::Empty) => Ok(()),
        ((row, column), data) => add(row as usize, column as usize, &data.clone().into()),
    };
    // Cell by cell where that can be, because one stray cell far from the table would make its whole rectangle huge.
    match book {
        Sheets::Xlsx(book) => {
            let Ok(mut reader) = book.worksheet_cells_reader(name) else { return Ok(Vec::new()) };
            while let Some(cell) = reader.next_cell().map_err(damaged)? {
                add_used(cell)?;
            }
        }
        Sheets::Xlsb(book) => {
            let mut reader = book.worksheet_cells_reader(name).map_err(damaged)?;
            while let Some(cell) = reader.next_cell().map_err(damaged)? {
                add_used(cell)?;
            }
        }
        _ => {
            let range = book.worksheet_range(name).map_err(damaged)?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, data) in range.used_cells() {
                add(row + top as usize, column + left as usize, data)?;
            }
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
            let day = midnight(year.into(), month.into(), day.into()).unwrap_or(0);
            Cell::from_text(&written(day + (moment.as_f64().fract() * 1440.0).round() as i64 * 60 % DAY))
        }
        other => Cell::from_text(&other.to_string()),
    }
}
