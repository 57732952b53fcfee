//! Cuts a sheet where a new table begins under the rows of another.

use super::grid::{Cell, Row};
use super::number::is_number;
use super::stamp::{parse_stamp, parse_time};
use super::text::is_missing;
use std::collections::HashSet;

/// How many lines of units and rules may stand between a heading and its data.
const MOST_BETWEEN: usize = 3;

pub fn is_datum(text: &str) -> bool {
    text.contains(char::is_numeric)
        && (is_number(text) || parse_time(text).is_some() || parse_stamp(text).is_some())
}

/// Each section begins with the titles above its heading.
pub fn cut(mut rows: Vec<Row>) -> Vec<Vec<Row>> {
    let mut cuts = vec![0];
    // Titles are looked for only this far up, as the rows above were found to be none.
    let mut searched = 0;
    for place in 1..rows.len() {
        let mut below = rows[place + 1..].iter().take(MOST_BETWEEN + 1).filter(|row| !row.is_comment());
        if below
            .find(|row| row.cells.iter().any(opens_with_digit))
            .is_some_and(|data| heads(&rows[place], data))
        {
            let last_data = (searched..place).rev().find(|&above| !is_title(&rows[above]));
            cuts.extend(last_data.map(|above| above + 1));
            searched = place + 1;
        }
    }
    let mut sections: Vec<Vec<Row>> = cuts[1..].iter().rev().map(|&cut| rows.split_off(cut)).collect();
    if cuts.len() > 1 {
        rows.shrink_to_fit();
    }
    sections.push(rows);
    sections.reverse();
    sections
}

fn opens_with_digit(cell: &Cell) -> bool {
    match cell {
        Cell::Number(_) => true,
        Cell::Text(text) => text.trim_start_matches(['-', '+']).starts_with(|c: char| c.is_ascii_digit()),
    }
}

/// A title may hold a date, but no number and no time.
fn is_title(row: &Row) -> bool {
    let is_day = |text: &str| parse_stamp(text).is_some_and(|(_, time)| time.is_none()) && !is_number(text);
    row.is_comment() || row.texts().all(|text| !is_datum(&text) || is_day(&text))
}

/// Whether `row` has different words over nearly all the numbers and times of `data`. A row of data with a few
/// damaged cells must not pass, as the rest of its table would be lost.
fn heads(row: &Row, data: &Row) -> bool {
    let differs = |(above, below): &(&Cell, &Cell)| {
        !above.is_empty() && !opens_with_digit(above) && opens_with_digit(below)
    };
    if !row.cells.iter().zip(&data.cells).any(|pair| differs(&pair)) {
        return false;
    }
    let (mut words, mut repeated, mut same_numbers) = (HashSet::new(), 0, 0);
    for (column, below) in data.texts().enumerate().filter(|(_, below)| is_datum(below)) {
        let above = row.text(column);
        if is_datum(&above) {
            // Such as the version of a report, which its heading and its rows both give.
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
