//! Parses numbers as people write them: with a decimal point or comma, thousands separators, various minus
//! signs, and currency signs.

use super::grid::{Cell, Row};
use super::options::{Decimal, quoted};
use super::text::is_missing;
use crate::error::{Result, shorten};
use std::ops::Range;

/// Whether the text is a number with either decimal mark.
pub fn is_number(text: &str) -> bool {
    parse(text, Decimal::Point).or_else(|| parse(text, Decimal::Comma)).is_some()
}

/// Parses a finite number that has the given decimal mark. Thousands separators must be in their proper
/// positions, so that `1,5` is never read as 15.
pub fn parse(text: &str, decimal: Decimal) -> Option<f64> {
    if decimal == Decimal::Point
        && let Ok(number) = text.parse::<f64>()
    {
        return number.is_finite().then_some(number);
    }
    // No number is this long, and the code below makes several copies of the text.
    if text.len() > 400 {
        return None;
    }
    let (mark, thousands) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let cleaned = |text: &'_ str| {
        text.trim_matches(|c: char| c.is_whitespace() || "$€£¥₺₹".contains(c)).replace(['−', '–'], "-")
    };
    // East Asian keyboards type the same characters at full width.
    let narrow =
        |c: char| if ('！'..='～').contains(&c) { char::from((u32::from(c) - 0xfee0) as u8) } else { c };
    let text = cleaned(&text.chars().map(narrow).collect::<String>());
    // Accounts write a negative number as `(12.5)`, and some business software as `12.5-`.
    let bracketed = text.strip_prefix('(').and_then(|text| text.strip_suffix(')'));
    let negative = bracketed.or_else(|| text.strip_prefix('-')).or_else(|| text.strip_suffix('-'));
    let digits = cleaned(negative.unwrap_or(&text).trim_start_matches('+'));
    let (whole, remainder) = digits.split_at(digits.find([mark, 'e', 'E']).unwrap_or(digits.len()));
    let groups: Vec<&str> =
        whole.split(|c: char| c == thousands || c.is_whitespace() || c == '\'' || c == '’').collect();
    if let [first, .., last] = groups[..] {
        // Indian numbers have groups of two before the last three digits, as in `1,23,456`.
        let are_groups_valid =
            groups[1..].iter().all(|group| group.len() == 3 || (group.len() == 2 && thousands == ','));
        if !(1..=3).contains(&first.len()) || first.starts_with('0') || last.len() != 3 || !are_groups_valid {
            return None;
        }
        // Nobody marks thousands before an exponent: `5.969e1` has a decimal point.
        if remainder.contains(['e', 'E']) {
            return None;
        }
    }
    let plain = groups.concat();
    if !plain.bytes().all(|byte| byte.is_ascii_digit()) || (mark == ',' && remainder.contains('.')) {
        return None;
    }
    let number: f64 = (plain + &remainder.replacen(mark, ".", 1)).parse().ok()?;
    number.is_finite().then_some(if negative.is_some() { -number } else { number })
}

/// Finds the decimal mark of the given columns. A cell such as `1,234` fits both marks, so the evidence is,
/// in order: the columns' other cells, the file's separator, and the other columns.
pub fn find_decimal(rows: &[&Row], columns: Range<usize>, separator: Option<u8>) -> Result<Decimal> {
    /// This many cells are enough to outvote a few damaged ones.
    const MAX_VOTES: usize = 99;
    let cells_with_marks = |columns: Range<usize>| {
        rows.iter()
            .flat_map(move |&row| {
                row.cells.iter().take(columns.end).skip(columns.start).map(move |cell| (row, cell))
            })
            .filter_map(|(row, cell)| match cell {
                Cell::Text(text) if text.contains(['.', ',']) => Some((row, &**text)),
                _ => None,
            })
    };
    let vote = |(_, text): (&Row, &str)| match (parse(text, Decimal::Point), parse(text, Decimal::Comma)) {
        (Some(_), None) => Some(Decimal::Point),
        (None, Some(_)) => Some(Decimal::Comma),
        _ => None,
    };
    let majority = |columns| {
        let votes: Vec<Decimal> = cells_with_marks(columns).filter_map(vote).take(MAX_VOTES).collect();
        let commas = votes.iter().filter(|vote| **vote == Decimal::Comma).count();
        (!votes.is_empty()).then_some(if commas * 2 > votes.len() { Decimal::Comma } else { Decimal::Point })
    };
    if let Some(decimal) = majority(columns.clone()) {
        return Ok(decimal);
    }
    // If no number has a mark, the choice makes no difference.
    let Some((row, text)) = cells_with_marks(columns).find(|(_, text)| is_number(text)) else {
        return Ok(Decimal::Point);
    };
    let by_separator = (separator == Some(b',') && text.contains('.')).then_some(Decimal::Point);
    by_separator.or_else(|| majority(0..usize::MAX)).ok_or_else(|| {
        row.error(format!("`{text}` is ambiguous: its mark may be a decimal mark or a thousands mark"))
            .mend("set the option `decimal = \"point\"`, or the option `decimal = \"comma\"`")
    })
}

/// Reads a cell's number. `None` if the cell is empty or has one of the usual marks for a missing value.
pub fn read(row: &Row, column: usize, decimal: Decimal) -> Result<Option<f64>> {
    match row.cells.get(column) {
        Some(Cell::Number(number)) if number.is_finite() => Ok(Some(*number)),
        Some(cell) if !is_missing(&cell.text()) => parse(&cell.text(), decimal).map(Some).ok_or_else(|| {
            let mark = if decimal == Decimal::Point { "point" } else { "comma" };
            row.error(format!(
                "`{}` in column {} is not a number with a decimal {mark}",
                shorten(&cell.text(), 40),
                column + 1
            ))
            .mend(format!(
                "correct the cell, or make it a gap with the option `missing = {}`; the option `decimal` sets the mark",
                quoted(&cell.text())
            ))
        }),
        _ => Ok(None),
    }
}
