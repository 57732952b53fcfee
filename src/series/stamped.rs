//! One column of a table: each row's value and stamp, in the file's order.

use super::grid::Row;
use super::number;
use super::options::{Decimal, Options};
use super::table::Table;
use super::text::folded;
use super::timing::{self, Timing};
use crate::error::{Error, Result, suggest};
use std::collections::BTreeSet;

pub struct StampedValues<'a> {
    /// The column's name, or else its number.
    pub name: String,
    /// The rows that the filter keeps; at least one.
    pub rows: Vec<&'a Row>,
    /// For each row; `None` where it is marked as missing.
    pub values: Vec<Option<f64>>,
    pub timing: Timing,
    pub decimal: Decimal,
}

impl<'a> StampedValues<'a> {
    pub fn read(table: &'a Table, options: &Options) -> Result<Self> {
        let column = match &options.column {
            Some(name) => table.column(name)?,
            None => only_column(table)?,
        };
        let rows = filtered(table, &options.filter)?;
        let decimal = match options.decimal {
            Some(decimal) => decimal,
            None => number::find_decimal(&rows, column..column + 1, table.separator)?,
        };
        let timing = timing::read(table, &rows, column)?;
        let values = rows.iter().map(|row| number::read(row, column, decimal)).collect::<Result<_>>()?;
        let name = table.name(column);
        let name = if name.is_empty() { (column + 1).to_string() } else { name };
        Ok(Self { name, rows, values, timing, decimal })
    }
}

fn only_column(table: &Table) -> Result<usize> {
    let numeric = |column: &usize| {
        !table.date_columns.contains(column)
            && table.rows.iter().take(50).any(|row| number::is_number(&row.text(*column)))
    };
    match (0..table.width).filter(numeric).collect::<Vec<_>>()[..] {
        [column] => Ok(column),
        _ => Err(Error::input("the file has not just one column of numbers")
            .mend(format!("give the option `column`: {}", suggest("", table.names())))),
    }
}

fn filtered<'a>(table: &'a Table, filter: &[(String, String)]) -> Result<Vec<&'a Row>> {
    let mut rows: Vec<&Row> = table.rows.iter().collect();
    for (name, wanted) in filter {
        let (column, key) = (table.column(name)?, folded(wanted));
        let (kept, others): (Vec<&Row>, Vec<&Row>) =
            rows.into_iter().partition(|row| folded(&row.text(column)) == key);
        if kept.is_empty() {
            let seen: BTreeSet<_> = others.iter().take(5000).map(|row| row.text(column)).collect();
            return Err(
                Error::input(format!("no row has `{wanted}` in column `{name}`")).mend(suggest(wanted, seen))
            );
        }
        rows = kept;
    }
    if rows.is_empty() {
        Err(Error::input("the table has no rows").mend("give a row for each step"))
    } else {
        Ok(rows)
    }
}
