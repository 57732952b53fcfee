//! A table of results with named columns, and its form as CSV.
//!
//! Numbers are written so that they read back exactly, and text so that a spreadsheet cannot run it as a formula.

use crate::error::{Error, Result};
use indexmap::IndexMap;
use std::borrow::Cow;
use std::ops::Range;

#[derive(Clone, Debug)]
pub enum Column {
    /// NaN stands for an empty cell.
    Numbers(Vec<f64>),
    Texts(Vec<String>),
}

#[derive(Clone, Debug, Default)]
pub struct Sheet {
    pub columns: IndexMap<String, Column>,
}

/// These columns hold names, and are read as text even where a name looks like a number.
const NAME_COLUMNS: [&str; 13] = [
    "variant", "status", "warnings", "flags", "key", "metric", "scenario", "period", "load", "member",
    "group", "tariff", "owns",
];

/// Whole numbers below this size are exact in an `f64`, and are written without a decimal point.
const MAX_PLAIN_INTEGER: f64 = 1e15;

impl Column {
    fn texts(&self) -> Vec<String> {
        match self {
            Self::Texts(texts) => texts.clone(),
            Self::Numbers(values) => values.iter().map(|value| number_cell(*value)).collect(),
        }
    }
}

impl Sheet {
    pub fn add(&mut self, name: impl Into<String>, values: impl IntoIterator<Item = f64>) {
        self.columns.insert(name.into(), Column::Numbers(values.into_iter().collect()));
    }

    pub fn add_texts(&mut self, name: impl Into<String>, texts: impl IntoIterator<Item = impl Into<String>>) {
        self.columns.insert(name.into(), Column::Texts(texts.into_iter().map(Into::into).collect()));
    }

    pub fn numbers(&self, name: &str) -> Option<&[f64]> {
        if let Some(Column::Numbers(values)) = self.columns.get(name) { Some(values) } else { None }
    }

    pub fn all_numbers(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.columns.iter().filter_map(|(name, column)| match column {
            Column::Numbers(values) => Some((name.as_str(), values.as_slice())),
            Column::Texts(_) => None,
        })
    }

    /// Returns any column as text, or an empty list if there is no such column.
    pub fn texts(&self, name: &str) -> Vec<String> {
        self.columns.get(name).map(Column::texts).unwrap_or_default()
    }

    pub fn rows(&self) -> usize {
        let length = |column: &Column| match column {
            Column::Numbers(values) => values.len(),
            Column::Texts(texts) => texts.len(),
        };
        self.columns.values().map(length).max().unwrap_or(0)
    }

    /// Returns the indices of the user's own attributes, if this is a table of members.
    pub fn attribute_columns(&self) -> Range<usize> {
        attribute_columns(self.columns.keys().map(String::as_str))
    }

    /// Appends the rows of another table. A column that only one table has is empty in the other's rows.
    pub fn append(&mut self, other: Self) {
        let before = self.rows();
        let after = before + other.rows();
        for (name, column) in other.columns {
            let blank = if let Column::Numbers(_) = column {
                Column::Numbers(vec![f64::NAN; before])
            } else {
                Column::Texts(vec![String::new(); before])
            };
            match (self.columns.entry(name).or_insert(blank), column) {
                (Column::Numbers(existing), Column::Numbers(added)) => existing.extend(added),
                (existing, added) => *existing = Column::Texts([existing.texts(), added.texts()].concat()),
            }
        }
        for column in self.columns.values_mut() {
            match column {
                Column::Numbers(values) => values.resize(after, f64::NAN),
                Column::Texts(texts) => texts.resize(after, String::new()),
            }
        }
    }

    pub fn to_csv(&self) -> Vec<u8> {
        let mut text = csv_line(self.columns.keys().map(|name| text_cell(name)));
        for row in 0..self.rows() {
            for column in self.columns.values() {
                match column {
                    Column::Numbers(values) => {
                        push_number(&mut text, values.get(row).map_or(f64::NAN, |value| *value))
                    }
                    Column::Texts(texts) => text += &text_cell(texts.get(row).map_or("", String::as_str)),
                }
                text.push(',');
            }
            text.pop();
            text.push('\n');
        }
        text.into_bytes()
    }

    /// Reads back what [`Sheet::to_csv`] wrote, keeping only the `wanted` columns.
    pub fn from_csv(input: impl std::io::Read, wanted: impl Fn(&str) -> bool) -> Result<Self> {
        let damaged = |error: csv::Error| {
            Error::input(format!("the table is damaged: {error}")).mend("run the case again")
        };
        let mut reader = csv::Reader::from_reader(input);
        let header = reader.headers().map_err(damaged)?;
        let names: Vec<(usize, String)> =
            header.iter().map(unescape_formula).enumerate().filter(|(_, name)| wanted(name)).collect();
        let attributes = attribute_columns(header.iter());
        let empty_column = |(index, name): &(usize, String)| {
            if holds_names(name) || attributes.contains(index) {
                Column::Texts(Vec::new())
            } else {
                Column::Numbers(Vec::new())
            }
        };
        let mut columns: Vec<Column> = names.iter().map(empty_column).collect();
        let mut record = csv::StringRecord::new();
        while reader.read_record(&mut record).map_err(damaged)? {
            for ((index, _), column) in names.iter().zip(&mut columns) {
                let cell = &record[*index];
                match (&mut *column, cell_number(cell)) {
                    (Column::Numbers(values), Some(value)) => values.push(value),
                    // One cell of text turns the whole column into text.
                    (Column::Numbers(_), None) => {
                        *column = Column::Texts([column.texts(), vec![unescape_formula(cell)]].concat())
                    }
                    (Column::Texts(texts), _) => texts.push(unescape_formula(cell)),
                }
            }
        }
        Ok(Self { columns: names.into_iter().map(|(_, name)| name).zip(columns).collect() })
    }
}

/// Whether a column is text even where its cells look like numbers.
pub fn holds_names(column: &str) -> bool {
    NAME_COLUMNS.contains(&column)
}

/// Returns the indices of the user's own attributes in a table of members, which lie between the columns `member` and
/// `weight`. They are read as text, so that they are written back unchanged.
fn attribute_columns<'a>(header: impl Iterator<Item = &'a str>) -> Range<usize> {
    let names: Vec<&str> = header.collect();
    let index = |name: &str| names.iter().position(|column| *column == name);
    index("member").zip(index("weight")).map_or(0..0, |(member, weight)| member + 1..weight)
}

/// Parses a cell. Returns `None` for text, and for a code that would lose digits as a number, such as the postcode
/// 01234.
pub fn cell_number(cell: &str) -> Option<f64> {
    if cell.is_empty() {
        return Some(f64::NAN);
    }
    let value: f64 = cell.parse().ok()?;
    let may_be_code = cell.len() > 1 && (cell.starts_with('0') || cell.len() > f64::DIGITS as usize);
    let loses_digits =
        may_be_code && cell.bytes().all(|byte| byte.is_ascii_digit()) && value.to_string() != cell;
    (!loses_digits).then_some(value)
}

/// Returns the shortest text that reads back as the same number, or an empty cell if the number is not finite.
pub fn number_cell(value: f64) -> String {
    let mut text = String::new();
    push_number(&mut text, value);
    text
}

/// Appends a [`number_cell`].
pub fn push_number(text: &mut String, value: f64) {
    match value {
        _ if !value.is_finite() => {}
        _ if value.abs() < MAX_PLAIN_INTEGER && (value as i64) as f64 == value => {
            *text += itoa::Buffer::new().format(value as i64)
        }
        _ => *text += zmij::Buffer::new().format_finite(value),
    }
}

/// A spreadsheet runs a cell that starts with one of these characters as a formula.
const FORMULA_MARKS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// Returns text as a CSV cell on one line, quoted if need be. Text that looks like a formula gets a leading apostrophe.
pub fn text_cell(text: &str) -> Cow<'_, str> {
    let is_formula = text.trim_start_matches(' ').starts_with(FORMULA_MARKS)
        && !text.parse::<f64>().is_ok_and(f64::is_finite);
    if !is_formula && !text.contains([',', ';', '"', '\n', '\r', '\t']) {
        return Cow::Borrowed(text);
    }
    let apostrophe = if is_formula { "'" } else { "" };
    Cow::Owned(format!("\"{apostrophe}{}\"", text.replace('"', "\"\"").replace(['\n', '\r'], " ")))
}

/// Removes the apostrophe that [`text_cell`] put before a formula.
pub fn unescape_formula(cell: &str) -> String {
    let formula =
        cell.strip_prefix('\'').filter(|text| text.trim_start_matches(' ').starts_with(FORMULA_MARKS));
    formula.unwrap_or(cell).to_string()
}

pub fn csv_line(cells: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut line = String::new();
    for cell in cells {
        line += cell.as_ref();
        line.push(',');
    }
    line.pop();
    line + "\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_attributes_of_members_are_read_back_as_written() {
        let text = "load,member,tariff code,weight,bill,postcode,meter\n\
                    homes,007,1.10,1,0.5,,\n\
                    shops,8,1e3,2,0,01234,12345678901234567891\n";
        let sheet = Sheet::from_csv(text.as_bytes(), |_| true).unwrap();
        assert_eq!(String::from_utf8(sheet.to_csv()).unwrap(), text);
        assert_eq!(sheet.numbers("bill"), Some(&[0.5, 0.0][..]));
    }
}
