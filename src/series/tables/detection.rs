//! Finds the table in each section of a sheet, or under the heading that the user named, and sorts the rows
//! into headings, data, notes and totals.

use super::intervals::Intervals;
use super::joining::Signature;
use super::sections;
use super::shape::{Shape, fill_dates_down};
use super::table::Table;
use crate::error::{Result, shorten};
use crate::provenance::{COMMENTS, HEADINGS, NOTES, OTHER_TABLES, Provenance, TOTALS};
use crate::series::cells::{is_datum, is_total};
use crate::series::grid::{Location, Row};
use crate::series::number::is_number;
use crate::series::text::folded;
use crate::time::stamp::is_date_and_time;

/// How many lines above a table are kept, for what they may say of its zone, unit or date.
const MAX_NOTES: usize = 60;
/// A section with more rows than this is data, and not a block of fields that describe the file.
const MAX_FIELD_ROWS: usize = 20;
/// How far down a section we look for a heading that has a column for each interval of the day.
const MAX_TITLE_ROWS: usize = 40;

/// The tables in the `sections` of a sheet. All other rows are recorded in `outside_tables`.
pub fn in_sections(sections: Vec<Vec<Row>>, outside_tables: &mut Provenance) -> Vec<Table> {
    let mut tables = Vec::new();
    // The latest lines that may describe the next table.
    let mut notes = Vec::new();
    for section in sections {
        // Fields such as latitude and time zone look like a small table, but are also notes to the next.
        let as_notes = if section.len() <= MAX_FIELD_ROWS { section.clone() } else { Vec::new() };
        match find_table(section, false) {
            Ok(mut table) => {
                add_notes(&mut table, &notes);
                notes.extend(as_notes);
                let is_data = table.intervals.is_some()
                    || table.rows.len() > MAX_FIELD_ROWS
                    || (table.rows.len() > 2 && table.rows.iter().all(|row| is_datum(&row.text(0))));
                // In a file of very many small tables, copying the notes to each would take too much memory.
                if is_data || tables.len() > MAX_NOTES {
                    notes.clear();
                }
                tables.push(table);
            }
            Err(rows) => {
                leave_out_all(outside_tables, &rows, NOTES);
                notes.extend(rows);
            }
        }
        notes.drain(..notes.len().saturating_sub(MAX_FIELD_ROWS));
    }
    tables
}

/// Gives a table the lines from the sections `above` it.
fn add_notes(table: &mut Table, above: &[Row]) {
    // A line of numbers within a heading splits it, and leaves its upper lines in the section above.
    if !table.headers.is_empty() {
        let width = table.width;
        table.headers.extend(above.iter().rev().take(3).filter(|row| row.cells.len() == width).cloned());
    }
    table.notes.splice(0..0, above.iter().cloned());
}

/// The table whose heading is on `line`, as the option `header_row` says. If that is the first table with
/// this heading, later ones that repeat the heading are returned too, since they may be its further pages.
pub fn under_heading(mut rows: Vec<Row>, line: usize, outside_tables: &mut Provenance) -> Result<Vec<Table>> {
    let mend = "give the line that names the columns as the option `header_row`, counted from 1";
    let Some(index) = rows.iter().position(|row| row.location.line == line) else {
        return Err(Location { line, ..rows[0].location.clone() }
            .error(format!("line {line} is empty, or past the end"))
            .mend(mend));
    };
    let mut sections = sections::split(rows.split_off(index + 1));
    let heading = rows.remove(index);
    let mut above = rows;
    if heading.texts().any(|text| is_date_and_time(&text)) {
        return Err(heading.error(format!("line {line} is a row of data, and no heading")).mend(mend));
    }
    let is_first_with_heading = above.iter().all(|row| row.cells != heading.cells);
    let no_table = heading.error("there is no table of numbers under this line").mend(mend);
    sections[0].insert(0, heading);
    let mut table = find_table(sections.remove(0), true).map_err(|_| no_table)?;
    table.title = above.last().map(caption);
    leave_out_all(outside_tables, &above, "above the heading");
    // Many lines above the heading are another table, of which only the last few could be notes to this one.
    let notes = if above.len() > MAX_NOTES { 3 } else { MAX_NOTES };
    table.notes.splice(0..0, above.drain(above.len().saturating_sub(notes)..));

    let signature = Signature::of(&table);
    let mut tables = vec![table];
    let mut continues = is_first_with_heading;
    for later in in_sections(sections, outside_tables) {
        let later_signature = Signature::of(&later);
        let has_same_heading = later_signature.has_heading_of(&signature);
        // The same heading under another unit, zone or title begins another series.
        continues &= !has_same_heading || later_signature.inheriting(&signature) == signature;
        if continues && has_same_heading {
            tables.push(later);
        } else {
            outside_tables.leave_out(later.all_rows(), later.location().line, OTHER_TABLES);
        }
    }
    Ok(tables)
}

/// The table in one section. If there is none, the rows are handed back. With `is_headed`, the first row is
/// known to be its heading.
fn find_table(mut rows: Vec<Row>, is_headed: bool) -> std::result::Result<Table, Vec<Row>> {
    let searched = if is_headed { 1 } else { MAX_TITLE_ROWS };
    let with_intervals = rows.iter().take(searched).enumerate().find_map(|(index, row)| {
        // A row of data may count from 1 to 24 too, so a heading must be the first row or have a word in it.
        let may_be_heading = index == 0 || row.texts().any(|text| !is_datum(&text));
        Some((index, Intervals::of(row).filter(|_| may_be_heading && index + 1 < rows.len())?))
    });
    let (heading, intervals) = with_intervals.unzip();
    let heading = heading.or(is_headed.then_some(0));
    let below = heading.map_or(0, |heading| heading + 1);
    fill_dates_down(&mut rows[below..]);
    let shape = Shape::of(&rows[below..]);
    let Some(body) = shape.body(&rows[below..]) else { return Err(rows) };
    let footer = rows.split_off(below + body.end);
    let mut data = rows.split_off(below + body.start);
    let mut above = rows;
    let mut headers = Vec::from_iter(heading.map(|index| above[index].clone()));
    headers.extend(shape.headers(&above[below..]));

    let heading_line = headers.first().map_or(0, |header| header.location.line);
    let title = above.iter().rfind(|row| row.location.line < heading_line).map(caption);
    let gives_units = |row: &&Row| {
        row.location.line > heading_line
            && row.cells.len() > 1
            && !row.is_comment()
            && row.texts().any(|text| text.contains(char::is_alphabetic))
    };
    let units = above.iter().find(gives_units).map(caption);

    let mut provenance = Provenance::default();
    leave_out_all(&mut provenance, &above, HEADINGS);
    data.retain(|row| {
        let Some(why) = why_not_data(row, &headers) else { return true };
        provenance.leave_out(1, row.location.line, why);
        false
    });
    leave_out_all(&mut provenance, &footer, "below the table");
    let looks_like_data = |row: &&Row| {
        row.cells.len() >= shape.width
            && row.texts().any(|text| is_number(&text))
            && !row.is_comment()
            && !is_total(row)
    };
    let mut date_columns = shape.date_columns;
    date_columns.sort_unstable();
    Ok(Table {
        width: headers.first().map_or(0, |header| header.cells.len()).max(shape.width),
        headers,
        rows: data,
        date_columns,
        title,
        units,
        intervals,
        notes: above.split_off(above.len().saturating_sub(MAX_NOTES)),
        stray: footer.iter().find(looks_like_data).map(|row| row.location.clone()),
        provenance,
        ..Table::default()
    })
}

/// Why a row among a table's data is left out, if it is: it is a comment, a total or a repeated heading.
pub fn why_not_data(row: &Row, headers: &[Row]) -> Option<&'static str> {
    if row.is_comment() {
        Some(COMMENTS)
    } else if is_total(row) {
        Some(TOTALS)
    } else {
        headers.iter().any(|header| header.cells == row.cells).then_some(HEADINGS)
    }
}

fn leave_out_all(provenance: &mut Provenance, rows: &[Row], why: &str) {
    if let Some(first) = rows.first() {
        provenance.leave_out(rows.len(), first.location.line, why);
    }
}

/// A line's text in a normal form, by which the titles and units of two tables are compared.
fn caption(row: &Row) -> String {
    shorten(&folded(&row.texts().take(200).collect::<Vec<_>>().join("|")), 2000)
}
