//! An elasticity matrix from a table, with or without labels.

use crate::case::schema::Period;
use crate::error::{Error, Result, suggest};
use crate::series::grid::{Grid, Row};
use crate::series::number::{self, find_decimal, is_number};
use crate::series::text::folded;

/// Rows and columns in the order of the hours, or of `periods`.
pub fn read(bytes: &[u8], periods: Option<&[Period]>) -> Result<Vec<Vec<f64>>> {
    let grid = Grid::read(bytes, None)?;
    let size = periods.map_or(24, <[Period]>::len);
    let wide: Vec<&Row> = grid
        .sheets
        .iter()
        .flat_map(|sheet| &sheet.rows)
        .filter(|row| !row.is_comment() && row.cells.len() * 2 > size)
        .collect();
    let is_total =
        |row: &Row| ["total", "sum"].iter().any(|word| row.text(0).to_lowercase().starts_with(word));
    let numeric = |row: &&Row| {
        (0..row.cells.len()).filter(|&column| is_number(&row.text(column))).count() * 2 > size
            && !is_total(row)
    };
    let mut rows: Vec<&Row> = wide.iter().copied().filter(numeric).collect();
    // Hours as labels look like a row of data, but for counting.
    let counts = |row: &Row| {
        (2..=size).all(|back| {
            label(row, row.cells.len(), back)
                .zip(label(row, row.cells.len(), back - 1))
                .is_some_and(|(a, b)| (a - b).abs() == 1.0)
        })
    };
    // In any other order they are known by being one row too many, with each hour or period once.
    let has_each_label = |row: &Row| {
        let labels: Vec<f64> = (1..=size).filter_map(|back| label(row, row.cells.len(), back)).collect();
        [0, 1].into_iter().any(|first| (first..first + size).all(|number| labels.contains(&(number as f64))))
    };
    if rows.first().is_some_and(|row| (size > 2 && counts(row)) || (rows.len() > size && has_each_label(row)))
    {
        rows.remove(0);
    }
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
    let first = width - size;
    let header = wide.iter().find(|row| row.place.line < rows[0].place.line && row.cells.len() >= size);
    let row_order = order(
        rows.iter().filter(|_| first > 0).map(|row| row.text(0).into_owned()).collect(),
        periods,
        size,
    )?;
    let column_labels = header
        .iter()
        .flat_map(|row| row.cells[row.cells.len() - size..].iter().map(|cell| cell.text().into_owned()));
    let column_order = order(column_labels.collect(), periods, size)?;
    let decimal = find_decimal(&rows, first..width, grid.separator)?;
    let entry = |row: &Row, column: usize| {
        number::read(row, column, decimal)?.ok_or_else(|| {
            row.error(format!("column {} has no number", column + 1)).mend("write 0 for no response")
        })
    };
    row_order
        .iter()
        .map(|&row| column_order.iter().map(|&column| entry(rows[row], first + column)).collect())
        .collect()
}

fn label(row: &Row, width: usize, back: usize) -> Option<f64> {
    row.text(width.checked_sub(back)?).parse().ok()
}

/// The number before a label's colon, as in a time of day or a whole stamp, or else its first number.
fn hour(label: &str) -> Option<u32> {
    let is_other = |c: char| !c.is_ascii_digit();
    let before_colon =
        label.split_once(':').and_then(|(start, _)| start.rsplit(is_other).next()?.parse().ok());
    before_colon.or_else(|| label.trim_start_matches(is_other).split(is_other).next()?.parse().ok())
}

/// Where each period or hour stands among `labels`. Labels that name neither are taken in order.
fn order(labels: Vec<String>, periods: Option<&[Period]>, size: usize) -> Result<Vec<usize>> {
    let mut places: Vec<usize> = (0..size).collect();
    let place = |period: &Period| labels.iter().position(|label| folded(label) == folded(&period.name));
    match periods {
        Some(periods) if periods.iter().any(|period| place(period).is_some()) => {
            let missing = |period: &Period| {
                Error::input(format!("no label names the period `{}`", period.name))
                    .mend(suggest(&period.name, &labels))
            };
            return periods.iter().map(|period| place(period).ok_or_else(|| missing(period))).collect();
        }
        Some(_) => {}
        None => {
            let hours: Option<Vec<u32>> = labels.iter().map(|label| hour(label)).collect();
            let distinct =
                |hours: &Vec<u32>| hours.iter().collect::<std::collections::BTreeSet<_>>().len() == size;
            if let Some(hours) = hours.filter(distinct) {
                places.sort_by_key(|&place| hours[place]);
            }
        }
    }
    Ok(places)
}
