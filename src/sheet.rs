//! A table of results, and its CSV form.

use crate::error::{Error, Result};
use indexmap::IndexMap;
use std::borrow::Cow;

#[derive(Clone, Debug)]
pub enum Column {
    /// NaN is an empty cell.
    Numbers(Vec<f64>),
    Texts(Vec<String>),
}

#[derive(Clone, Debug, Default)]
pub struct Sheet {
    pub columns: IndexMap<String, Column>,
}

/// Columns that hold names, even where a name looks like a number.
const NAME_COLUMNS: [&str; 12] = [
    "variant", "status", "warnings", "flags", "key", "metric", "scenario", "period", "load", "member",
    "group", "tariff",
];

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

    /// Any column as text; empty if there is none.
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

    /// Puts another table's rows below. A column that only one of them has is empty in the other's rows.
    pub fn append(&mut self, other: Self) {
        let (before, after) = (self.rows(), self.rows() + other.rows());
        for (name, column) in other.columns {
            let blank = if let Column::Numbers(_) = column {
                Column::Numbers(vec![f64::NAN; before])
            } else {
                Column::Texts(vec![String::new(); before])
            };
            match (self.columns.entry(name).or_insert(blank), column) {
                (Column::Numbers(own), Column::Numbers(more)) => own.extend(more),
                (own, more) => *own = Column::Texts([own.texts(), more.texts()].concat()),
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
        let names: Vec<(usize, String)> = reader
            .headers()
            .map_err(damaged)?
            .iter()
            .map(unguarded)
            .enumerate()
            .filter(|(_, name)| wanted(name))
            .collect();
        let start = |name: &str| {
            if NAME_COLUMNS.contains(&name) { Column::Texts(Vec::new()) } else { Column::Numbers(Vec::new()) }
        };
        let mut columns: Vec<Column> = names.iter().map(|(_, name)| start(name)).collect();
        let mut record = csv::StringRecord::new();
        while reader.read_record(&mut record).map_err(damaged)? {
            for ((place, _), column) in names.iter().zip(&mut columns) {
                let cell = &record[*place];
                match (&mut *column, if cell.is_empty() { Ok(f64::NAN) } else { cell.parse() }) {
                    (Column::Numbers(values), Ok(value)) => values.push(value),
                    (Column::Numbers(values), Err(_)) => {
                        *column = Column::Texts(
                            values.iter().map(|value| number_cell(*value)).chain([unguarded(cell)]).collect(),
                        )
                    }
                    (Column::Texts(texts), _) => texts.push(unguarded(cell)),
                }
            }
        }
        Ok(Self { columns: names.into_iter().map(|(_, name)| name).zip(columns).collect() })
    }
}

/// The shortest text that reads back as the same number.
pub fn number_cell(value: f64) -> String {
    let mut text = String::new();
    push_number(&mut text, value);
    text
}

/// Appends a [`number_cell`].
pub fn push_number(text: &mut String, value: f64) {
    match value {
        _ if !value.is_finite() => {}
        _ if value.abs() < 1e15 && (value as i64) as f64 == value => {
            *text += itoa::Buffer::new().format(value as i64)
        }
        _ => *text += zmij::Buffer::new().format_finite(value),
    }
}

const FORMULA_MARKS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// Text that a spreadsheet will not run as a formula, on one line and quoted if need be.
pub fn text_cell(text: &str) -> Cow<'_, str> {
    let is_formula = text.trim_start_matches(' ').starts_with(FORMULA_MARKS)
        && !text.parse::<f64>().is_ok_and(f64::is_finite);
    if !is_formula && !text.contains([',', ';', '"', '\n', '\r', '\t']) {
        return Cow::Borrowed(text);
    }
    Cow::Owned(format!(
        "\"{}{}\"",
        if is_formula { "'" } else { "" },
        text.replace('"', "\"\"").replace(['\n', '\r'], " ")
    ))
}

fn unguarded(cell: &str) -> String {
    cell.strip_prefix('\'')
        .filter(|rest| rest.trim_start_matches(' ').starts_with(FORMULA_MARKS))
        .unwrap_or(cell)
        .to_string()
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
