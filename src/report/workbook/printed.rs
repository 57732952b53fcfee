//! The sheets that hold the report's tables. Each number looks as it does in the report, and keeps all its digits.

use super::grid::{Cell, Column, Grid, Line, Notation, Role, held, quoted};
use super::layout::{SCIENTIFIC_CODE, code_of, with_decimals};
use crate::report::table::{self, NO_VALUE, Table};

/// `flags` are the result's cautions, which go wherever a table goes.
pub fn grid<'a>(table: &'a Table, flags: &[String]) -> Grid<'a> {
    let cell = |cell: &'a table::Cell| match cell.value {
        Some(value) => number(value, cell),
        None if *cell == NO_VALUE => Cell::Empty,
        None => Cell::text(&**cell),
    };
    let caution = (!flags.is_empty()).then(|| Line::Caution(format!("Caution: {}.", flags.join("; "))));
    let remarks = table.remarks();
    Grid {
        name: format!("Report - {}", table.name.replace('_', " ")),
        description: quoted(&table.title),
        role: Role::Printed,
        above: [Line::Heading(quoted(&table.title))].into_iter().chain(caution).collect(),
        columns: table.header.iter().map(|heading| Column::new(heading, Notation::Plain)).collect(),
        keys: table.text_columns.max(1),
        rows: held(table.rows.iter().map(|row| row.iter().map(cell).collect()).collect()),
        below: if remarks.is_empty() { Vec::new() } else { vec![Line::Blank, Line::Text(quoted(&remarks))] },
    }
}

/// A spreadsheet holds a percentage as a share.
fn number(value: f64, printed: &str) -> Cell<'static> {
    Cell::Formatted(if printed.ends_with(" %") { value / 100.0 } else { value }, code_like(value, printed))
}

/// Returns the format that shows a value as `printed`, which is a text such as `12,345.60`, `1.2e-7` or `+3.2 %`.
pub fn code_like(value: f64, printed: &str) -> String {
    let percentage = printed.strip_suffix(" %");
    let digits = percentage.unwrap_or(printed).replace(',', "");
    let mut code = match digits.split_once('.') {
        // The report writes a bound such as "<0.1" for some small values.
        _ if digits.parse::<f64>().is_err() => code_of(value, Notation::Measured),
        _ if digits.contains('e') => SCIENTIFIC_CODE.into(),
        Some((_, decimals)) => with_decimals(decimals.len()),
        None => with_decimals(0),
    };
    if percentage.is_some() {
        code += "\\ %";
    }
    if printed.starts_with('+') {
        code = format!("+{code};-{code}");
    }
    code
}
