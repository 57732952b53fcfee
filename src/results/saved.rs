//! Reads a result folder back. Anything missing or damaged is an error that names the file, and the key or column.

use super::heading::{Command, FORMAT};
use super::json::to_json;
use crate::error::{Error, Result, shorten};
use crate::sheet::Sheet;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use std::fs::File;
use std::path::{Path, PathBuf};

pub const SUMMARY: &str = "summary.json";
/// The keys that results of the first release lack.
const ADDED_LATER: [&str; 7] =
    ["audit", "series", "curtailment", "drains", "drained", "comfort_index", "spending_index"];

/// A result folder whose summary has this program's format and names one of its commands.
pub struct Saved {
    pub folder: PathBuf,
    pub command: Command,
    /// The summary as it was written, for the audit to compare with.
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
        let keys = Keys { folder, name: String::new(), value: &summary };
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

    /// Returns the root of the summary.
    pub fn keys(&self) -> Keys<'_> {
        Keys { folder: &self.folder, name: String::new(), value: &self.summary }
    }

    pub fn table(&self, name: &str) -> Result<SavedTable> {
        SavedTable::read(&self.folder.join(name), &|_| true)
    }
}

/// An object or value inside a summary. It knows its own dotted name, so that errors can give it.
pub struct Keys<'a> {
    folder: &'a Path,
    /// The dotted name, which is empty for the root.
    name: String,
    value: &'a Value,
}

fn joined(name: &str, key: &str) -> String {
    if name.is_empty() || key.is_empty() { format!("{name}{key}") } else { format!("{name}.{key}") }
}

impl<'a> Keys<'a> {
    pub fn has(&self, key: &str) -> bool {
        self.value.get(key).is_some()
    }

    pub fn missing(&self, key: &str) -> Error {
        damaged(
            &self.folder.join(SUMMARY),
            format!("`{}` is missing from {SUMMARY}", joined(&self.name, key)),
        )
    }

    pub fn unreadable(&self, key: &str, why: &str) -> Error {
        let cause =
            format!("`{}` in {SUMMARY} cannot be read: {}", joined(&self.name, key), shorten(why, 200));
        damaged(&self.folder.join(SUMMARY), cause)
    }

    fn child(&self, key: &str, value: &'a Value) -> Self {
        Self { folder: self.folder, name: joined(&self.name, key), value }
    }

    fn at(&self, key: &str) -> Result<Self> {
        self.value.get(key).map(|value| self.child(key, value)).ok_or_else(|| self.missing(key))
    }

    pub fn get<T: DeserializeOwned + Serialize>(&self, key: &str) -> Result<T> {
        self.at(key)?.part()
    }

    /// Reads a key that only some results have.
    pub fn get_if_there<T: DeserializeOwned + Serialize>(&self, key: &str) -> Result<Option<T>> {
        self.has(key).then(|| self.get(key)).transpose()
    }

    /// Returns the items of an array, or the values of an object.
    pub fn items(&self, key: &str) -> Result<Vec<Self>> {
        let list = self.at(key)?;
        match list.value {
            Value::Array(items) => Ok(items
                .iter()
                .enumerate()
                .map(|(index, item)| list.child(&index.to_string(), item))
                .collect()),
            Value::Object(fields) => Ok(fields.iter().map(|(key, item)| list.child(key, item)).collect()),
            _ => Err(self.unreadable(key, "it is no list")),
        }
    }

    /// Reads a `T` from this object, ignoring the keys that `T` does not have.
    ///
    /// Serde cannot name the key of an error inside a flattened field, so callers read each such field by its own call.
    pub fn part<T: DeserializeOwned + Serialize>(&self) -> Result<T> {
        let part: T = serde_path_to_error::deserialize(self.value).map_err(|error| self.explain(&error))?;
        // Serde accepts a missing key as `None` or a default. So the value is serialised again, and any key that it
        // would write but the file lacks is reported as damage.
        self.check_has_keys_of(&to_json(&part))?;
        Ok(part)
    }

    fn explain(&self, error: &serde_path_to_error::Error<serde_json::Error>) -> Error {
        let path = error.path().to_string().replace('[', ".").replace(']', "");
        let key = path.trim_matches('.');
        let why = error.inner().to_string();
        // Serde gives the name of a missing field only in the text of its error.
        match why.strip_prefix("missing field `") {
            Some(field) => self.missing(&joined(key, field.trim_end_matches('`'))),
            None => self.unreadable(key, &why),
        }
    }

    fn check_has_keys_of(&self, expected: &Value) -> Result<()> {
        match expected {
            Value::Object(fields) => {
                for (key, field) in fields {
                    if self.has(key) || !ADDED_LATER.contains(&key.as_str()) {
                        self.at(key)?.check_has_keys_of(field)?;
                    }
                }
            }
            Value::Array(items) => {
                for (index, item) in items.iter().enumerate() {
                    self.child(&index.to_string(), &self.value[index]).check_has_keys_of(item)?;
                }
            }
            _ => {}
        }
        Ok(())
    }
}

/// A CSV table of a result folder, with its path for error messages.
pub struct SavedTable {
    path: PathBuf,
    pub sheet: Sheet,
}

impl SavedTable {
    /// Reads the table, keeping only the `wanted` columns.
    pub fn read(path: &Path, wanted: &dyn Fn(&str) -> bool) -> Result<Self> {
        let table = Self { path: path.into(), sheet: Sheet::default() };
        let sheet = Sheet::from_csv(open(path)?, wanted)
            .map_err(|error| error.within(&table.name()).in_file(path.display().to_string()))?;
        Ok(Self { sheet, ..table })
    }

    fn name(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().into()
    }

    pub(super) fn bad_cell(&self, column: &str, row: usize, fault: &str) -> Error {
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

    /// Returns a column of numbers, in which an empty cell is NaN.
    pub fn numbers(&self, column: &str) -> Result<&[f64]> {
        self.require(column)?;
        self.sheet.numbers(column).ok_or_else(|| {
            let is_text = |cell: &String| !cell.is_empty() && cell.parse::<f64>().is_err();
            let row = self.sheet.texts(column).iter().position(is_text).unwrap_or(0);
            self.bad_cell(column, row, "is no number")
        })
    }

    pub fn require_numbers(&self, columns: &[impl AsRef<str>]) -> Result<()> {
        columns.iter().try_for_each(|column| self.numbers(column.as_ref()).map(drop))
    }

    /// Returns a column that must have a finite number in every row.
    pub fn filled(&self, column: &str) -> Result<&[f64]> {
        let values = self.numbers(column)?;
        match values.iter().position(|value| !value.is_finite()) {
            Some(row) => Err(self.bad_cell(column, row, "is no number")),
            None => Ok(values),
        }
    }

    /// Checks that there is a row for each time step, with the columns that say when it is.
    pub fn require_clock(&self, steps: usize) -> Result<()> {
        for column in ["step", "day", "hour"] {
            self.filled(column)?;
        }
        self.require_rows(steps)
    }
}
