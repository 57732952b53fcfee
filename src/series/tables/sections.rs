//! Splits a sheet into sections, at each point where a new table begins under the rows of another.

use crate::series::cells::{is_date_only, is_datum};
use crate::series::grid::{Cell, Row};
use crate::series::text::is_missing;
use crate::time::stamp::parse_stamp;
use std::collections::HashSet;

/// How many lines, such as units or a row of dashes, may stand between a heading and its data.
const MAX_LINES_BETWEEN: usize = 3;

/// Splits the rows into sections, of which there is at least one. Each begins with the titles above its
/// heading.
pub fn split(mut rows: Vec<Row>) -> Vec<Vec<Row>> {
    let mut starts = Vec::new();
    // The search for a heading's titles stops at the heading before it.
    let mut searched = 0;
    for index in 1..rows.len() {
        let mut below = rows[index + 1..].iter().take(MAX_LINES_BETWEEN + 1).filter(|row| !row.is_comment());
        let next_data = below.find(|row| row.cells.iter().any(opens_with_digit));
        if next_data.is_some_and(|data| is_heading_of(&rows[index], data)) {
            let last_data = (searched..index).rev().find(|&above| !is_title(&rows[above]));
            starts.extend(last_data.map(|above| above + 1));
            searched = index + 1;
        }
    }
    let mut sections: Vec<Vec<Row>> = starts.iter().rev().map(|&start| rows.split_off(start)).collect();
    if !starts.is_empty() {
        rows.shrink_to_fit();
    }
    sections.push(rows);
    sections.reverse();
    sections
}

/// A quick test for a cell of data, which spares nearly all rows the slower `is_datum`.
fn opens_with_digit(cell: &Cell) -> bool {
    match cell {
        Cell::Number(_) => true,
        Cell::Text(text) => text.trim_start_matches(['-', '+']).starts_with(|c: char| c.is_ascii_digit()),
    }
}

/// Whether a row could be a title. A title may hold a date, but no number and no time.
fn is_title(row: &Row) -> bool {
    row.is_comment() || row.texts().all(|text| !is_datum(&text) || is_date_only(&text))
}

/// Whether `row` is a heading for `data`: it has different words above nearly all of its numbers and times.
/// The test is strict, because if a row of data with a few damaged cells passed, the remainder of its table
/// would be lost.
fn is_heading_of(row: &Row, data: &Row) -> bool {
    let is_word_over_number = |(above, below): &(&Cell, &Cell)| {
        !above.is_empty() && !opens_with_digit(above) && opens_with_digit(below)
    };
    if !row.cells.iter().zip(&data.cells).any(|pair| is_word_over_number(&pair)) {
        return false;
    }
    let mut words = HashSet::new();
    let mut repeated = 0;
    let mut same_numbers = 0;
    for (column, below) in data.texts().enumerate().filter(|(_, below)| is_datum(below)) {
        let above = row.text(column);
        if is_datum(&above) {
            // One number may be the same in both. Some market reports give their version in the heading and
            // in every row.
            same_numbers += 1;
            if above != below || same_numbers > 1 || parse_stamp(&above).is_some() {
                return false;
            }
        } else if !is_missing(&above) && !words.insert(above) {
            repeated += 1;
        }
    }
    words.len() >= 2 + same_numbers && repeated <= words.len()
}
