//! Reads an elasticity matrix from a CSV file or a workbook. The matrix may have titles, totals, and labels for its
//! rows and columns, which then say which hour or period each one is.

use crate::case::schema::Period;
use crate::error::{Error, Result, suggest};
use crate::series::grid::{Grid, Row};
use crate::series::number::{self, find_decimal, is_number};
use crate::series::text::folded;
use crate::sorting::Order;
use std::collections::BTreeSet;

/// Gives the matrix with its rows and columns in the order of the hours, or of `periods` if there are any.
pub fn read(bytes: &[u8], periods: Option<&[Period]>) -> Result<Vec<Vec<f64>>> {
    let grid = Grid::read(bytes, None)?;
    let size = periods.map_or(24, <[Period]>::len);
    // A row that is no more than half as wide as the matrix is a title or a note.
    let all_rows = grid.sheets.iter().flat_map(|sheet| &sheet.rows);
    let wide_rows: Vec<&Row> =
        all_rows.filter(|row| !row.is_comment() && row.cells.len() * 2 > size).collect();
    let rows = data_rows(&wide_rows, size);
    let width = rows.first().map_or(0, |row| row.cells.len());
    if rows.len() != size || !(size..=size + 1).contains(&width) {
        return Err(Error::input(format!(
            "the matrix has {} rows and {width} columns, and must be {size} × {size}",
            rows.len()
        ))
        .mend("give a row and a column for each hour, or name the `periods` in the case"));
    }
    if let Some(row) = rows.iter().find(|row| row.cells.len() != width) {
        return Err(row
            .error(format!("the row has {} cells, and the first has {width}", row.cells.len()))
            .mend("fill every cell"));
    }
    // This is 1 if the first column holds labels, and otherwise 0.
    let first_column = width - size;
    let row_labels: Vec<String> =
        rows.iter().filter(|_| first_column > 0).map(|row| row.text(0).into_owned()).collect();
    let heading =
        wide_rows.iter().find(|row| row.location.line < rows[0].location.line && row.cells.len() >= size);
    let column_labels: Vec<String> = heading
        .iter()
        .flat_map(|row| row.cells[row.cells.len() - size..].iter().map(|cell| cell.text().into_owned()))
        .collect();
    let row_order = order(&row_labels, periods, size)?;
    let column_order = order(&column_labels, periods, size)?;
    let decimal = find_decimal(&rows, first_column..width, grid.separator)?;
    let entry = |row: &Row, column: usize| {
        number::read(row, column, decimal)?.ok_or_else(|| {
            row.error(format!("column {} has no number", column + 1)).mend("write 0 for no response")
        })
    };
    row_order
        .iter()
        .map(|&row| column_order.iter().map(|&column| entry(rows[row], first_column + column)).collect())
        .collect()
}

/// The rows that are mostly numbers, without totals and without a heading whose labels are numbers.
fn data_rows<'a>(wide_rows: &[&'a Row], size: usize) -> Vec<&'a Row> {
    let is_total =
        |row: &Row| ["total", "sum"].iter().any(|word| row.text(0).to_lowercase().starts_with(word));
    let is_numeric =
        |row: &Row| (0..row.cells.len()).filter(|&column| is_number(&row.text(column))).count() * 2 > size;
    let mut rows: Vec<&Row> =
        wide_rows.iter().copied().filter(|row| is_numeric(row) && !is_total(row)).collect();
    let Some(first) = rows.first() else { return rows };

    // The first row is a heading if its last cells count up or down by one. It is also a heading if there is a row too
    // many and it has each hour or period once, in any order.
    let from_end = |back: usize| first.text(first.cells.len().checked_sub(back)?).parse::<f64>().ok();
    let labels: Vec<f64> = (1..=size).filter_map(from_end).collect();
    let is_consecutive =
        size > 2 && labels.len() == size && labels.windows(2).all(|pair| (pair[0] - pair[1]).abs() == 1.0);
    let has_each_from = |start: usize| (start..start + size).all(|number| labels.contains(&(number as f64)));
    if is_consecutive || (rows.len() > size && (has_each_from(0) || has_each_from(1))) {
        rows.remove(0);
    }
    rows
}

/// The hour in a label: the number before its colon, as in a time of day or a time stamp, or else its first number.
fn hour(label: &str) -> Option<u32> {
    let is_not_digit = |c: char| !c.is_ascii_digit();
    let before_colon =
        label.split_once(':').and_then(|(start, _)| start.rsplit(is_not_digit).next()?.parse().ok());
    before_colon.or_else(|| label.trim_start_matches(is_not_digit).split(is_not_digit).next()?.parse().ok())
}

/// The index among `labels` of each period, or of each hour. Labels that name neither are taken in the order that they
/// have.
fn order(labels: &[String], periods: Option<&[Period]>, size: usize) -> Result<Vec<usize>> {
    let mut indices: Vec<usize> = (0..size).collect();
    let index_of = |period: &Period| labels.iter().position(|label| folded(label) == folded(&period.name));
    match periods {
        Some(periods) if periods.iter().any(|period| index_of(period).is_some()) => {
            let missing = |period: &Period| {
                Error::input(format!("no label names the period `{}`", period.name))
                    .mend(suggest(&period.name, labels))
            };
            return periods.iter().map(|period| index_of(period).ok_or_else(|| missing(period))).collect();
        }
        Some(_) => {}
        None => {
            let hours: Option<Vec<u32>> = labels.iter().map(|label| hour(label)).collect();
            let distinct = |hours: &Vec<u32>| hours.iter().collect::<BTreeSet<_>>().len() == size;
            if let Some(hours) = hours.filter(distinct) {
                indices.order_by_key(|&index| hours[index]);
            }
        }
    }
    Ok(indices)
}
