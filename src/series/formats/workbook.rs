//! A workbook's sheets as rows of cells.

use super::sprawl::{self, damaged};
use super::{Opening, packed, sheets};
use crate::error::Result;
use crate::series::grid::{Cell, Grid, Row, Sheet};
use crate::series::room::{self, MOST_COLUMNS, Tally};
use crate::time::{DAY, midnight, written};
use calamine::{Data, DataRef, Reader, Sheets};
use std::panic::AssertUnwindSafe;

/// The compound file of old workbooks, or a zip archive with a workbook's parts.
pub fn recognises(bytes: &[u8]) -> bool {
    let is_part =
        |name: &String| name.to_lowercase().replace('\\', "/").starts_with("xl/") || name == "content.xml";
    bytes.starts_with(b"\xd0\xcf\x11\xe0")
        || (packed::is_zip(bytes)
            && packed::open(bytes).is_ok_and(|archive| packed::names(&archive).iter().any(is_part)))
}

pub fn read(bytes: &[u8], opening: &mut Opening) -> Result<Grid> {
    // The workbook reader indexes by what the file claims, and may panic on a damaged one.
    let mut chosen = std::panic::catch_unwind(AssertUnwindSafe(|| choose_sheets(bytes, opening)))
        .unwrap_or_else(|_| Err(damaged("it is damaged")))?;
    let format = match &chosen[..] {
        [sheet] => format!("sheet `{}` of a workbook", sheet.name),
        all => format!(
            "{} sheets of a workbook ({})",
            all.len(),
            sheets::listed(all.iter().map(|sheet| &sheet.name))
        ),
    };
    if chosen.len() > 1 {
        chosen.iter_mut().for_each(sheets::label);
    }
    Ok(Grid { sheets: chosen, format, has_sheets: true, ..Grid::default() })
}

/// The sheets that are wanted, or else the only one with numbers.
fn choose_sheets(bytes: &[u8], opening: &mut Opening) -> Result<Vec<Sheet>> {
    sprawl::check(bytes, &mut opening.tally)?;
    let mut book = calamine::open_workbook_auto_from_rs(std::io::Cursor::new(bytes)).map_err(damaged)?;
    let (names, wanted, mut chosen) = (book.sheet_names(), opening.sheet, Vec::new());
    for name in names.iter().filter(|name| wanted.is_none_or(|wanted| sheets::matches(wanted, name))) {
        chosen.push(Sheet { name: name.clone(), rows: sheet_rows(&mut book, name, &mut opening.tally)? });
    }
    if chosen.len() > 1 {
        chosen.retain(|sheet| sheets::holds_numbers(sheet, if sheets::joins(wanted) { 1 } else { 2 }));
    }
    match chosen.len() {
        0 => Err(sheets::none("sheet", wanted, &names)),
        2.. if !sheets::joins(wanted) => {
            Err(sheets::several("sheets", chosen.iter().map(|sheet| &sheet.name)))
        }
        _ => Ok(chosen),
    }
}

/// `tally` runs over all the sheets, as all are held until one is chosen.
fn sheet_rows(book: &mut Sheets<std::io::Cursor<&[u8]>>, name: &str, tally: &mut Tally) -> Result<Vec<Row>> {
    let mut rows = Vec::<Row>::new();
    let mut add = |row: usize, column: usize, data: &Data| {
        if rows.last().is_none_or(|last| last.place.line != row + 1) {
            // A finished row gives back the room that it grew into.
            if let Some(last) = rows.last_mut() {
                last.cells.shrink_to_fit();
            }
            rows.push(Row::new(row + 1, Vec::new()));
            tally.rows += 1;
        }
        let Some(last) = rows.last_mut() else { return Ok(()) };
        if column >= MOST_COLUMNS {
            return Err(room::too_large());
        }
        tally.cells += 1 + column.saturating_sub(last.cells.len());
        tally.text_bytes += if let Data::String(text) = data { text.len() } else { 0 };
        tally.check()?;
        last.cells.resize(column, Cell::empty());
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
            time_of_day(moment.as_f64() * DAY as f64)
        }
        Data::DurationIso(text) => match text.parse::<jiff::SignedDuration>() {
            Ok(length) if (0..=DAY).contains(&length.as_secs()) => time_of_day(length.as_secs_f64()),
            _ => Cell::from_text(text),
        },
        Data::DateTime(moment) if (1.0..2e5).contains(&moment.as_f64()) => {
            let (year, month, day, ..) = moment.to_ymd_hms_milli();
            let day = midnight(year.into(), month.into(), day.into()).unwrap_or(0);
            Cell::from_text(&written(day + (moment.as_f64().fract() * 1440.0).round() as i64 * 60 % DAY))
        }
        other => Cell::from_text(&other.to_string()),
    }
}

fn time_of_day(seconds: f64) -> Cell {
    let minutes = (seconds / 60.0).round() as i64;
    Cell::from_text(&format!("{:02}:{:02}", minutes / 60, minutes % 60))
}
