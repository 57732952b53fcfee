//! The sheets that hold the report's tables. Each number looks as it does in the report.

use super::grid::{Cell, Column, Grid, Line, Notation, Role, held, quoted};
use super::layout::with_decimals;
use crate::report::table::{NO_VALUE, Table};

/// `flags` are the result's cautions, which go wherever a table goes.
pub fn grid<'a>(table: &'a Table, flags: &[String]) -> Grid<'a> {
    let cell = |(column, text): (usize, &'a String)| match text.as_str() {
        _ if column < table.text_columns => Cell::text(text),
        NO_VALUE => Cell::Empty,
        _ => number(text).unwrap_or_else(|| Cell::text(text)),
    };
    let caution = (!flags.is_empty()).then(|| Line::Caution(format!("Caution: {}.", flags.join("; "))));
    let remarks = Some(table.remarks()).filter(|remarks| !remarks.is_empty());
    let below = remarks.into_iter().chain(["Numbers are rounded as in the report.".into()]);
    Grid {
        name: format!("Report - {}", table.name.replace('_', " ")),
        description: quoted(&table.title),
        role: Role::Printed,
        above: [Line::Heading(quoted(&table.title))].into_iter().chain(caution).collect(),
        columns: table.header.iter().map(|heading| Column::new(heading, Notation::Plain)).collect(),
        keys: table.text_columns.max(1),
        rows: held(table.rows.iter().map(|row| row.iter().enumerate().map(cell).collect()).collect()),
        below: [Line::Blank].into_iter().chain(below.map(|text| Line::Text(quoted(&text)))).collect(),
    }
}

/// Reads a printed number such as `12,345.60`, `1.2e-7` or `+3.2 %`, with the format code that prints it so.
fn number(text: &str) -> Option<Cell<'static>> {
    let percentage = text.strip_suffix(" %");
    let digits = percentage.unwrap_or(text).replace(',', "");
    let value = digits.parse::<f64>().ok().filter(|value| value.is_finite())?;
    let mut code = match digits.split_once('.') {
        _ if digits.contains('e') => "0.00E+00".into(),
        Some((_, decimals)) => with_decimals(decimals.len()),
        None => with_decimals(0),
    };
    if percentage.is_some() {
        code += "\\ %";
    }
    if text.starts_with('+') {
        code = format!("+{code};-{code}");
    }
    // A spreadsheet holds a percentage as a share.
    Some(Cell::Formatted(if percentage.is_some() { crate::words::tidy(value / 100.0) } else { value }, code))
}
