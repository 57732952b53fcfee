//! Chooses the column of values when the user names none, and finds the other columns that belong with it.

use crate::error::{Error, Result, shorten, suggest};
use crate::series::grid::Row;
use crate::series::keywords;
use crate::series::number::is_number;
use crate::series::tables::Table;
use crate::series::text::{folded, is_missing};
use std::ops::Range;

/// A column is numeric if there is a number among this many of its first filled cells.
const NUMERIC_SAMPLE_CELLS: usize = 50;
/// A column with no heading separates two tables if this many of its first cells are empty.
const BLANK_SAMPLE_CELLS: usize = 20;

/// The table's one column of values, or an error that lists the candidates. `meter_column` names each row's
/// meter, and so holds no values.
pub fn only_column(table: &Table, rows: &[&Row], meter_column: Option<usize>) -> Result<usize> {
    let is_numeric = |column: &usize| {
        let filled = rows.iter().map(|row| row.text(*column)).filter(|text| !is_missing(text));
        !table.date_columns.contains(column)
            && Some(*column) != meter_column
            && filled.take(NUMERIC_SAMPLE_CELLS).any(|text| is_number(&text))
    };
    let mut numeric: Vec<usize> = (0..table.width).filter(is_numeric).collect();
    if numeric.len() > 1 {
        // Numbers that are not values are ruled out: parts of the time, and the National Metering Identifier
        // (NMI) of a table that was read from NEM12, the Australian format for meter data.
        numeric.retain(|&column| !names_part_of_time(table, column) && table.name(column) != "NMI");
    }
    match numeric[..] {
        [column] => Ok(column),
        [] => Err(ask_for_column(table, "no column holds numbers that are not times")),
        _ => Err(ask_for_column(table, "several columns hold numbers")),
    }
}

/// An error with this `cause`, which asks for the option `column` and lists the columns that hold numbers.
pub fn ask_for_column(table: &Table, cause: &str) -> Error {
    let choice = if table.headers.is_empty() {
        format!("its number, 1 to {}", table.width)
    } else {
        let is_offered = |column: &usize| {
            !table.date_columns.contains(column) && table.rows.iter().any(|row| is_number(&row.text(*column)))
        };
        let offered = (0..table.width).filter(is_offered).take(30).map(|column| table.key(column));
        // With no name to match, `suggest` lists the choices. The limits keep a wide table's message short.
        shorten(&suggest("", offered), 1000)
    };
    table.location().error(cause).mend(format!("give the option `column`: {choice}"))
}

/// Whether a column's heading is just a part of the time, as "hour" and "Hour Ending" are, and "Day-ahead
/// price" is not.
pub fn names_part_of_time(table: &Table, column: usize) -> bool {
    use keywords::{DAY, DAY_OF_YEAR, END, HOUR, MONTH, PERIOD, START, TIME_ONLY, YEAR};
    let name = table.name(column);
    // "HH1" and "Block 7" name households. Digits in brackets, as in "Hour (1-24)", do not count.
    if keywords::bare(&name).contains(char::is_numeric) {
        return false;
    }
    let is_short = match &keywords::words(&name)[..] {
        [_] => true,
        [_, second] => START.are_in(second) || END.are_in(second),
        _ => false,
    };
    let parts = [YEAR, MONTH, DAY, DAY_OF_YEAR, HOUR, PERIOD, TIME_ONLY];
    (is_short && parts.iter().any(|part| part.are_in(&name))) || folded(&name) == "minute"
}

/// The other columns in which the time of `column` may be found.
///
/// Usually that is all of them. But a spreadsheet may have several tables side by side, as in
/// `time, load, time, price`, and then only the column's own table counts.
pub fn columns_beside(table: &Table, column: usize) -> Vec<usize> {
    let columns = enclosing_subtable(table, column).unwrap_or(0..table.width);
    columns.filter(|other| *other != column).collect()
}

/// The columns of the side-by-side table that contains `column`. Returns `None` if the sheet has fewer than
/// two columns of dates, or if that table would have no dates of its own.
fn enclosing_subtable(table: &Table, column: usize) -> Option<Range<usize>> {
    let dates = &table.date_columns;
    let [first_date, .., last_date] = dates[..] else { return None };
    let is_blank = |other: usize| {
        table.name(other).is_empty()
            && table.rows.iter().take(BLANK_SAMPLE_CELLS).all(|row| row.text(other).is_empty())
    };
    let holds_number = |other: usize| is_number(&table.rows[0].text(other));
    // Programs make a repeated heading unique by adding a number, so that the second `time` is `time.1`.
    let heading_stem = |other: usize| {
        folded(table.name(other).trim_end_matches(|c: char| c.is_ascii_digit() || "._ ".contains(c)))
    };
    // A later table's dates follow a column of values, and repeat the heading of the first table's dates.
    let is_later_tables_date = |other: usize| {
        let follows_values = other > 0 && !dates.contains(&(other - 1)) && holds_number(other - 1);
        dates[1..].contains(&other) && follows_values && heading_stem(other) == heading_stem(first_date)
    };
    // Each table may have its stamps after its values, as in `load, time, price, time`.
    let has_stamps_last = first_date > 0
        && last_date == table.width - 1
        && is_later_tables_date(last_date)
        && holds_number(first_date - 1);
    let starts_table = |other: &usize| match has_stamps_last {
        true => *other > 0 && dates.contains(&(other - 1)),
        false => is_blank(*other) || is_later_tables_date(*other),
    };
    let start = (0..=column).rfind(starts_table).unwrap_or(0);
    let end = (column + 1..table.width).find(starts_table).unwrap_or(table.width);
    dates.iter().any(|date| (start..end).contains(date)).then_some(start..end)
}
