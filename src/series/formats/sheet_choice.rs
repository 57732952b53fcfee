//! Helpers for the option `sheet`, which chooses among the sheets of a workbook or the files in an archive.

use crate::error::{Error, shorten, suggest};
use crate::series::grid::{Row, Sheet};
use crate::series::number::is_number;
use crate::series::text::folded;
use std::sync::Arc;

/// Whether a name matches the `wanted` one, in which a `*` stands for any text.
pub fn matches(wanted: &str, name: &str) -> bool {
    let wanted = folded(wanted);
    let name = folded(name);
    let Some((start, remainder)) = wanted.split_once('*') else { return wanted == name };
    let (middle, end) = remainder.rsplit_once('*').unwrap_or(("", remainder));
    let inner = name.strip_prefix(start).and_then(|name| name.strip_suffix(end));
    inner.is_some_and(|inner| {
        middle.split('*').try_fold(inner, |unmatched, part| Some(unmatched.split_once(part)?.1)).is_some()
    })
}

/// Whether the option asks for all matching sheets to be joined, as it does by a `*`.
pub fn joins(wanted: Option<&str>) -> bool {
    wanted.is_some_and(|wanted| wanted.contains('*'))
}

/// Whether a sheet holds data, and not just a cover page or notes. It needs two rows with numbers, or one if
/// the user has asked for it, or one row with a number for each hour of a day.
pub fn holds_numbers(sheet: &Sheet, is_asked_for: bool) -> bool {
    const HOURS_IN_SHORTEST_DAY: usize = 23;
    let rows_needed = if is_asked_for { 1 } else { 2 };
    let has_number = |row: &&Row| row.texts().any(|text| is_number(&text));
    let is_day =
        |row: &Row| row.texts().filter(|text| is_number(text)).nth(HOURS_IN_SHORTEST_DAY - 1).is_some();
    sheet.rows.iter().filter(has_number).nth(rows_needed - 1).is_some() || sheet.rows.iter().any(is_day)
}

/// Puts the sheet's name on each of its rows, so that messages can say which of several sheets a line is in.
pub fn label(sheet: &mut Sheet) {
    let name: Arc<str> = shorten(&sheet.name, 80).into();
    for row in &mut sheet.rows {
        row.location.sheet = Some(Arc::clone(&name));
    }
}

/// Lists up to twelve names for a message.
pub fn listed<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    let mut names: Vec<String> = names.into_iter().take(13).map(|name| shorten(name, 60)).collect();
    if let Some(last) = names.get_mut(12) {
        *last = "…".into();
    }
    names.join(", ")
}

/// The error for when several could be meant. `what` names them, as "sheets" does.
pub fn several<'a>(what: &str, names: impl IntoIterator<Item = &'a String>) -> Error {
    Error::input(format!("several {what} hold numbers: {}", listed(names)))
        .mend("name one with the option `sheet`, or join them all with the option `sheet = \"*\"`")
}

/// The error for when none fits. `what` names one of them, as "sheet" does.
pub fn none(what: &str, wanted: Option<&str>, names: &[String]) -> Error {
    match wanted {
        Some(wanted) => Error::input(format!("there is no {what} `{}` with data", shorten(wanted, 80)))
            .mend(suggest(wanted, names)),
        None => Error::input(format!("there is no {what} with a table of numbers"))
            .mend("give a header line and then a row for each step"),
    }
}
