//! Numbers as people write them: either decimal mark, thousands marks, other minus signs, currency signs.

use super::grid::{Cell, Row};
use super::options::{Decimal, quoted};
use super::text::is_missing;
use crate::error::{Result, shorten};

pub fn is_number(text: &str) -> bool {
    parse(text, Decimal::Point).or_else(|| parse(text, Decimal::Comma)).is_some()
}

pub fn parse(text: &str, decimal: Decimal) -> Option<f64> {
    if decimal == Decimal::Point
        && let Ok(number) = text.parse::<f64>()
    {
        return number.is_finite().then_some(number);
    }
    // No number is this long, and what follows takes many times its length in memory.
    if text.len() > 400 {
        return None;
    }
    let (mark, other) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let bare = |text: &'_ str| {
        text.trim_matches(|c: char| c.is_whitespace() || "$€£¥₺₹".contains(c)).replace(['−', '–'], "-")
    };
    // East Asian keyboards type the same characters at full width.
    let narrow =
        |c: char| if ('！'..='～').contains(&c) { char::from((u32::from(c) - 0xfee0) as u8) } else { c };
    let text = bare(&text.chars().map(narrow).collect::<String>());
    let bracketed = text.strip_prefix('(').and_then(|text| text.strip_suffix(')'));
    let negative = bracketed.or_else(|| text.strip_prefix('-')).or_else(|| text.strip_suffix('-'));
    let digits = bare(negative.unwrap_or(&text).trim_start_matches('+'));
    let (whole, rest) = digits.split_at(digits.find([mark, 'e', 'E']).unwrap_or(digits.len()));
    let groups: Vec<&str> =
        whole.split(|c: char| c == other || c.is_whitespace() || c == '\'' || c == '’').collect();
    if let [first, .., last] = groups[..] {
        // Indian grouping has pairs before the last three digits.
        let middle = groups[1..].iter().all(|group| group.len() == 3 || (group.len() == 2 && other == ','));
        if !(1..=3).contains(&first.len()) || first.starts_with('0') || last.len() != 3 || !middle {
            return None;
        }
        // Nobody marks thousands before an exponent: `5.969e1` has a decimal point.
        if rest.contains(['e', 'E']) {
            return None;
        }
    }
    let plain = groups.concat();
    if !plain.bytes().all(|byte| byte.is_ascii_digit()) || (mark == ',' && rest.contains('.')) {
        return None;
    }
    let number: f64 = (plain + &rest.replacen(mark, ".", 1)).parse().ok()?;
    number.is_finite().then_some(if negative.is_some() { -number } else { number })
}

/// The decimal mark of the given columns: from their own cells, else from the rest of the table.
pub fn find_decimal(
    rows: &[&Row],
    columns: std::ops::Range<usize>,
    separator: Option<u8>,
) -> Result<Decimal> {
    let texts = |columns: std::ops::Range<usize>| {
        rows.iter()
            .flat_map(move |&row| {
                row.cells.iter().take(columns.end).skip(columns.start).map(move |cell| (row, cell))
            })
            .filter_map(|(row, cell)| match cell {
                Cell::Text(text) if text.contains(['.', ',']) => Some((row, &**text)),
                _ => None,
            })
    };
    let telling = |(_, text): (&Row, &str)| match (parse(text, Decimal::Point), parse(text, Decimal::Comma)) {
        (Some(_), None) => Some(Decimal::Point),
        (None, Some(_)) => Some(Decimal::Comma),
        _ => None,
    };
    let majority = |columns| {
        let votes: Vec<Decimal> = texts(columns).filter_map(telling).take(99).collect();
        let commas = votes.iter().filter(|vote| **vote == Decimal::Comma).count();
        (!votes.is_empty()).then_some(if commas * 2 > votes.len() { Decimal::Comma } else { Decimal::Point })
    };
    if let Some(decimal) = majority(columns.clone()) {
        return Ok(decimal);
    }
    let Some((row, text)) = texts(columns).find(|(_, text)| is_number(text)) else {
        return Ok(Decimal::Point);
    };
    let by_separator = (separator == Some(b',') && text.contains('.')).then_some(Decimal::Point);
    by_separator.or_else(|| majority(0..usize::MAX)).ok_or_else(|| {
        row.error(format!("`{text}` is ambiguous: its mark may be a decimal mark or a thousands mark"))
            .mend("set the option `decimal = \"point\"`, or the option `decimal = \"comma\"`")
    })
}

/// A cell's number; `None` if it is marked as missing.
pub fn read(row: &Row, column: usize, decimal: Decimal) -> Result<Option<f64>> {
    match row.cells.get(column) {
        Some(Cell::Number(number)) if number.is_finite() => Ok(Some(*number)),
        Some(cell) if !is_missing(&cell.text()) => parse(&cell.text(), decimal).map(Some).ok_or_else(|| {
            let mark = if decimal == Decimal::Point { "point" } else { "comma" };
            row.error(format!("`{}` in column {} is not a number with a decimal {mark}", shorten(&cell.text(), 40), column + 1))
                .mend(format!(
                    "correct the cell, or make it a gap with the option `missing = {}`; the option `decimal` sets the mark",
                    quoted(&cell.text())
                ))
        }),
        _ => Ok(None),
    }
}
