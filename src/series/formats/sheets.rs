//! Chooses among a workbook's sheets, or among the files in an archive.

use crate::error::{Error, shorten, suggest};
use crate::series::grid::{Row, Sheet};
use crate::series::number::is_number;
use crate::series::text::folded;
use std::sync::Arc;

/// In `wanted` a `*` stands for any text.
pub fn matches(wanted: &str, name: &str) -> bool {
    let (wanted, name) = (folded(wanted), folded(name));
    let Some((start, rest)) = wanted.split_once('*') else { return wanted == name };
    let (middle, end) = rest.rsplit_once('*').unwrap_or(("", rest));
    let inner = name.strip_prefix(start).and_then(|name| name.strip_suffix(end));
    inner.is_some_and(|inner| {
        middle.split('*').try_fold(inner, |left, part| Some(left.split_once(part)?.1)).is_some()
    })
}

pub fn joins(wanted: Option<&str>) -> bool {
    wanted.is_some_and(|wanted| wanted.contains('*'))
}

/// In at least `rows` rows, or along one as for the hours of a day.
pub fn holds_numbers(sheet: &Sheet, rows: usize) -> bool {
    let has_number = |row: &&Row| row.texts().any(|text| is_number(&text));
    let is_day = |row: &Row| row.texts().filter(|text| is_number(text)).nth(22).is_some();
    sheet.rows.iter().filter(has_number).nth(rows - 1).is_some() || sheet.rows.iter().any(is_day)
}

/// Lets messages say which of several sheets a line is in.
pub fn label(sheet: &mut Sheet) {
    let name: Arc<str> = shorten(&sheet.name, 80).into();
    for row in &mut sheet.rows {
        row.place.sheet = Some(Arc::clone(&name));
    }
}

pub fn listed<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    let mut names: Vec<String> = names.into_iter().take(13).map(|name| shorten(name, 60)).collect();
    if let Some(last) = names.get_mut(12) {
        *last = "…".into();
    }
    names.join(", ")
}

/// `what` is "sheets" or "files".
pub fn several<'a>(what: &str, names: impl IntoIterator<Item = &'a String>) -> Error {
    Error::input(format!("several {what} hold numbers: {}", listed(names)))
        .mend("name one with the option `sheet`, or join them all with the option `sheet = \"*\"`")
}

/// `what` is "sheet" or "file".
pub fn none(what: &str, wanted: Option<&str>, names: &[String]) -> Error {
    match wanted {
        Some(wanted) => Error::input(format!("there is no {what} `{}` with data", shorten(wanted, 80)))
            .mend(suggest(wanted, names)),
        None => Error::input(format!("there is no {what} with a table of numbers"))
            .mend("give a header line and then a row for each step"),
    }
}
