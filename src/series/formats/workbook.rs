//! Reads the sheets of a workbook (.xlsx, .xlsb, .xls or .ods) as rows of cells, with the `calamine` crate.

use super::workbook_size::{self, damaged};
use super::{ReadContext, archive, sheet_choice};
use crate::error::Result;
use crate::series::grid::{Cell, Grid, Row, Sheet};
use crate::series::limits::{self, MAX_COLUMNS, Tally};
use crate::time::{DAY, midnight, written};
use calamine::{Data, DataRef, Reader, Sheets};
use std::panic::AssertUnwindSafe;

/// An .xls workbook is a compound file. The newer formats are zip archives with particular entries.
pub fn recognises(bytes: &[u8]) -> bool {
    let is_part =
        |name: &String| name.to_lowercase().replace('\\', "/").starts_with("xl/") || name == "content.xml";
    bytes.starts_with(b"\xd0\xcf\x11\xe0")
        || (archive::is_zip(bytes)
            && archive::open(bytes).is_ok_and(|archive| archive::names(&archive).iter().any(is_part)))
}

pub fn read(bytes: &[u8], context: &mut ReadContext) -> Result<Grid> {
    // `calamine` trusts the indices in a file, and may panic on a damaged one.
    let mut chosen = std::panic::catch_unwind(AssertUnwindSafe(|| choose_sheets(bytes, context)))
        .unwrap_or_else(|_| Err(damaged("it is damaged")))?;
    let format = match &chosen[..] {
        [sheet] => format!("sheet `{}` of a workbook", sheet.name),
        all => format!(
            "{} sheets of a workbook ({})",
            all.len(),
            sheet_choice::listed(all.iter().map(|sheet| &sheet.name))
        ),
    };
    if chosen.len() > 1 {
        chosen.iter_mut().for_each(sheet_choice::label);
    }
    Ok(Grid { sheets: chosen, format, has_sheets: true, ..Grid::default() })
}

/// The sheets that the option `sheet` names, or else the only one that holds numbers.
fn choose_sheets(bytes: &[u8], context: &mut ReadContext) -> Result<Vec<Sheet>> {
    workbook_size::check(bytes, &mut context.tally)?;
    let mut workbook = calamine::open_workbook_auto_from_rs(std::io::Cursor::new(bytes)).map_err(damaged)?;
    let names = workbook.sheet_names();
    let wanted = context.sheet;
    let mut chosen = Vec::new();
    for name in names.iter().filter(|name| wanted.is_none_or(|wanted| sheet_choice::matches(wanted, name))) {
        chosen.push(Sheet { name: name.clone(), rows: sheet_rows(&mut workbook, name, &mut context.tally)? });
    }
    if chosen.len() > 1 {
        chosen.retain(|sheet| sheet_choice::holds_numbers(sheet, sheet_choice::joins(wanted)));
    }
    match chosen.len() {
        0 => Err(sheet_choice::none("sheet", wanted, &names)),
        2.. if !sheet_choice::joins(wanted) => {
            Err(sheet_choice::several("sheets", chosen.iter().map(|sheet| &sheet.name)))
        }
        _ => Ok(chosen),
    }
}

/// Reads one sheet. The `tally` runs over all sheets, since all are held in memory until one is chosen.
fn sheet_rows(
    workbook: &mut Sheets<std::io::Cursor<&[u8]>>,
    name: &str,
    tally: &mut Tally,
) -> Result<Vec<Row>> {
    let mut rows = Vec::<Row>::new();
    let mut add = |row: usize, column: usize, data: &Data| {
        if rows.last().is_none_or(|last| last.location.line != row + 1) {
            // The previous row is complete, so its spare capacity is freed.
            if let Some(last) = rows.last_mut() {
                last.cells.shrink_to_fit();
            }
            rows.push(Row::new(row + 1, Vec::new()));
            tally.rows += 1;
        }
        let Some(last) = rows.last_mut() else { return Ok(()) };
        if column >= MAX_COLUMNS {
            return Err(limits::too_large());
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
    // Formats that allow it are read cell by cell. Reading a sheet's whole rectangle would take huge memory
    // if one stray cell lay far from the table.
    match workbook {
        Sheets::Xlsx(workbook) => {
            let Ok(mut reader) = workbook.worksheet_cells_reader(name) else { return Ok(Vec::new()) };
            while let Some(cell) = reader.next_cell().map_err(damaged)? {
                add_used(cell)?;
            }
        }
        Sheets::Xlsb(workbook) => {
            let mut reader = workbook.worksheet_cells_reader(name).map_err(damaged)?;
            while let Some(cell) = reader.next_cell().map_err(damaged)? {
                add_used(cell)?;
            }
        }
        _ => {
            let range = workbook.worksheet_range(name).map_err(damaged)?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, data) in range.used_cells() {
                add(row + top as usize, column + left as usize, data)?;
            }
        }
    }
    Ok(rows)
}

/// Converts a cell. Dates and times become text in a standard form, for later stages to parse.
fn workbook_cell(data: &Data) -> Cell {
    match data {
        Data::Float(number) => Cell::Number(*number),
        Data::Int(number) => Cell::Number(*number as f64),
        // A spreadsheet counts days, so a value of at most 1 is a time of day with no date.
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

/// Writes seconds from midnight as `13:30`, and a whole day as `24:00`.
fn time_of_day(seconds: f64) -> Cell {
    let minutes = (seconds / 60.0).round() as i64;
    Cell::from_text(&format!("{:02}:{:02}", minutes / 60, minutes % 60))
}
