//! Reads a result folder. Whatever is missing or damaged is an error that names its file, and its key or column.

use super::heading::Command;
use super::json::to_json;
use super::status::Status;
use super::summary::{Summary, Welfare};
use crate::case::FORMAT;
use crate::error::{Error, Result, shorten};
use crate::sheet::Sheet;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use std::fs::File;
use std::path::{Path, PathBuf};

pub const SUMMARY: &str = "summary.json";
/// The keys that results of the first release lack.
const ADDED_LATER: [&str; 2] = ["audit", "series"];

/// A folder whose summary is of this program's format and of one of its commands.
pub struct Saved {
    pub folder: PathBuf,
    pub command: Command,
    /// As it was written, for the audit to compare with.
    pub summary: Value,
}

fn open(path: &Path) -> Result<File> {
    File::open(path).map_err(|error| {
        Error::input(format!("cannot read {}: {error}", path.display()))
            .mend("name a folder that holds a finished result")
    })
}

fn damaged(path: &Path, cause: String) -> Error {
    Error::input(cause).in_file(path.display().to_string()).mend("run the case again")
}

impl Saved {
    pub fn open(folder: &Path) -> Result<Self> {
        let path = folder.join(SUMMARY);
        let summary: Value = serde_json::from_reader(std::io::BufReader::new(open(&path)?))
            .map_err(|error| damaged(&path, format!("the summary is damaged: {error}")))?;
        let keys = Keys { folder, place: String::new(), value: &summary };
        let format: u32 = keys.get("format")?;
        if format != FORMAT {
            let cause = format!("the result has format {format}, and this program reads {FORMAT}");
            return Err(damaged(&path, cause).mend("install a newer elastihub"));
        }
        let command = keys
            .get("command")
            .map_err(|error| error.mend("run the case again, or install a newer elastihub"))?;
        Ok(Self { folder: folder.into(), command, summary })
    }

    pub fn keys(&self) -> Keys<'_> {
        Keys { folder: &self.folder, place: String::new(), value: &self.summary }
    }

    pub fn table(&self, name: &str) -> Result<SavedTable> {
        SavedTable::read(&self.folder.join(name), |_| true)
    }
}

/// One object or value of a summary.
pub struct Keys<'a> {
    folder: &'a Path,
    /// Its dotted name; empty for the whole summary.
    place: String,
    value: &'a Value,
}

fn joined(place: &str, key: &str) -> String {
    if place.is_empty() || key.is_empty() { format!("{place}{key}") } else { format!("{place}.{key}") }
}

impl<'a> Keys<'a> {
    pub fn has(&self, key: &str) -> bool {
        self.value.get(key).is_some()
    }

    pub fn missing(&self, key: &str) -> Error {
        damaged(
            &self.folder.join(SUMMARY),
            format!("`{}` is missing from {SUMMARY}", joined(&self.place, key)),
        )
    }

    pub fn unreadable(&self, key: &str, why: &str) -> Error {
        let cause =
            format!("`{}` in {SUMMARY} cannot be read: {}", joined(&self.place, key), shorten(why, 200));
        damaged(&self.folder.join(SUMMARY), cause)
    }

    fn inner(&self, key: &str, value: &'a Value) -> Self {
        Self { folder: self.folder, place: joined(&self.place, key), value }
    }

    fn at(&self, key: &str) -> Result<Self> {
        self.value.get(key).map(|value| self.inner(key, value)).ok_or_else(|| self.missing(key))
    }

    pub fn get<T: DeserializeOwned + Serialize>(&self, key: &str) -> Result<T> {
        self.at(key)?.part()
    }

    /// For a key that only some results have.
    pub fn get_if_there<T: DeserializeOwned + Serialize>(&self, key: &str) -> Result<Option<T>> {
        self.has(key).then(|| self.get(key)).transpose()
    }

    /// The items of a list, or the values of an object.
    pub fn items(&self, key: &str) -> Result<Vec<Self>> {
        let list = self.at(key)?;
        match list.value {
            Value::Array(items) => Ok(items
                .iter()
                .enumerate()
                .map(|(place, item)| list.inner(&place.to_string(), item))
                .collect()),
            Value::Object(fields) => Ok(fields.iter().map(|(name, item)| list.inner(name, item)).collect()),
            _ => Err(self.unreadable(key, "it is no list")),
        }
    }

    /// Reads those of the keys here that `T` has. Serde forgets where it is inside a flattened field, so a type with
    /// such fields is read part by part.
    pub fn part<T: DeserializeOwned + Serialize>(&self) -> Result<T> {
        let part: T = serde_path_to_error::deserialize(self.value).map_err(|error| {
            let path = error.path().to_string().replace('[', ".").replace(']', "");
            let (key, why) = (path.trim_matches('.'), error.inner().to_string());
            match why.strip_prefix("missing field `") {
                Some(field) => self.missing(&joined(key, field.trim_end_matches('`'))),
                None => self.unreadable(key, &why),
            }
        })?;
        // Serde takes a missing key for `None` or a default, though every key is always written.
        self.check_has_keys_of(&to_json(&part))?;
        Ok(part)
    }

    fn check_has_keys_of(&self, whole: &Value) -> Result<()> {
        match whole {
            Value::Object(fields) => {
                for (key, field) in fields {
                    if self.has(key) || !ADDED_LATER.contains(&key.as_str()) {
                        self.at(key)?.check_has_keys_of(field)?;
                    }
                }
            }
            Value::Array(items) => {
                for (place, item) in items.iter().enumerate() {
                    self.inner(&place.to_string(), &self.value[place]).check_has_keys_of(item)?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// The figures of an equilibrium.
    pub fn summary(&self) -> Result<Summary> {
        for load in self.items("loads")? {
            load.part::<Welfare>()?;
        }
        self.part()
    }
}

/// A table, with the file that its faults are named by.
pub struct SavedTable {
    path: PathBuf,
    pub sheet: Sheet,
}

impl SavedTable {
    /// Keeps only the `wanted` columns.
    pub fn read(path: &Path, wanted: impl Fn(&str) -> bool) -> Result<Self> {
        let table = Self { path: path.into(), sheet: Sheet::default() };
        let sheet = Sheet::from_csv(open(path)?, wanted)
            .map_err(|error| error.within(&table.name()).in_file(path.display().to_string()))?;
        Ok(Self { sheet, ..table })
    }

    fn name(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().into()
    }

    fn bad_cell(&self, column: &str, row: usize, fault: &str) -> Error {
        damaged(&self.path, format!("`{column}` in row {} of {} {fault}", row + 1, self.name()))
    }

    pub fn has(&self, column: &str) -> bool {
        self.sheet.columns.contains_key(column)
    }

    pub fn require(&self, column: &str) -> Result<()> {
        if self.has(column) {
            return Ok(());
        }
        Err(damaged(&self.path, format!("the column `{column}` is missing from {}", self.name())))
    }

    pub fn require_rows(&self, count: usize) -> Result<()> {
        match self.sheet.rows() {
            rows if rows == count => Ok(()),
            rows => {
                Err(damaged(&self.path, format!("{} has {rows} rows, and should have {count}", self.name())))
            }
        }
    }

    pub fn texts(&self, column: &str) -> Result<Vec<String>> {
        self.require(column).map(|()| self.sheet.texts(column))
    }

    /// An empty cell is NaN.
    pub fn numbers(&self, column: &str) -> Result<&[f64]> {
        self.require(column)?;
        self.sheet.numbers(column).ok_or_else(|| {
            let is_text = |cell: &String| !cell.is_empty() && cell.parse::<f64>().is_err();
            self.bad_cell(
                column,
                self.sheet.texts(column).iter().position(is_text).unwrap_or(0),
                "is no number",
            )
        })
    }

    /// A column that has a number in every row.
    pub fn filled(&self, column: &str) -> Result<&[f64]> {
        let values = self.numbers(column)?;
        match values.iter().position(|value| !value.is_finite()) {
            Some(row) => Err(self.bad_cell(column, row, "is no number")),
            None => Ok(values),
        }
    }

    pub fn statuses(&self) -> Result<Vec<Status>> {
        let mut statuses = Vec::new();
        for (row, word) in self.texts("status")?.iter().enumerate() {
            statuses.push(Status::parse(word).ok_or_else(|| self.bad_cell("status", row, "is no status"))?);
        }
        Ok(statuses)
    }

    /// Checks the columns that say when each step is.
    pub fn require_clock(&self, steps: usize) -> Result<()> {
        for column in ["step", "day", "hour"] {
            self.filled(column)?;
        }
        self.require_rows(steps)
    }
}
