//! What any command produces: a summary, tables, and other files. Reports are drawn from this alone, so that a
//! saved result can be drawn again without solving.

pub mod summary;

use crate::error::{Error, Result};
use crate::sheet::Sheet;
use indexmap::IndexMap;
use serde::Serialize;
use serde_json::Value;
use std::path::{Path, PathBuf};

pub const SUMMARY: &str = "summary.json";
pub const RUNS: &str = "runs.csv";

#[derive(Clone, Debug)]
pub enum Content {
    Bytes(Vec<u8>),
    /// A file too large to hold.
    CopyOf(PathBuf),
}

#[derive(Clone, Debug, Default)]
pub struct Results {
    pub summary: Value,
    /// By file name. A sheet that is among `files` too is only an extract of that file.
    pub sheets: IndexMap<String, Sheet>,
    pub files: IndexMap<String, Content>,
}

impl Results {
    /// A summary made of the fields of all `parts`.
    pub fn new(parts: impl IntoIterator<Item = Value>) -> Self {
        let fields = parts
            .into_iter()
            .filter_map(|part| if let Value::Object(fields) = part { Some(fields) } else { None });
        Self { summary: Value::Object(fields.flatten().collect()), ..Self::default() }
    }

    pub fn with_sheet(mut self, name: &str, sheet: Sheet) -> Self {
        self.sheets.insert(name.into(), sheet);
        self
    }

    pub fn with_files(mut self, files: impl IntoIterator<Item = (String, Vec<u8>)>) -> Self {
        self.files.extend(files.into_iter().map(|(name, bytes)| (name, Content::Bytes(bytes))));
        self
    }

    pub fn command(&self) -> &str {
        text(&self.summary["command"])
    }

    pub fn summary_text(&self) -> String {
        format!("{:#}\n", self.summary)
    }

    /// Every file of the result itself, without its report.
    pub fn contents(&self) -> IndexMap<String, Content> {
        let sheets = self.sheets.iter().filter(|(name, _)| !self.files.contains_key(*name));
        let sheets = sheets.map(|(name, sheet)| (name.clone(), Content::Bytes(sheet.to_csv())));
        sheets
            .chain(self.files.clone())
            .chain([(SUMMARY.into(), Content::Bytes(self.summary_text().into_bytes()))])
            .collect()
    }

    /// Reads a result folder's summary and those of its `files` that are tables.
    pub fn load<'a>(folder: &Path, files: impl Iterator<Item = &'a String>) -> Result<Self> {
        let mut results = Self { summary: read_summary(folder)?, ..Self::default() };
        for name in files.filter(|name| name.ends_with(".csv") && !name.contains('/')) {
            results
                .sheets
                .insert(name.clone(), read_sheet(&folder.join(name), name == RUNS, &results.summary)?);
        }
        Ok(results)
    }
}

fn open(path: &Path) -> Result<std::fs::File> {
    std::fs::File::open(path).map_err(|error| {
        Error::input(format!("cannot read {}: {error}", path.display()))
            .mend("name a folder that holds a finished result")
    })
}

pub fn read_summary(folder: &Path) -> Result<Value> {
    let path = folder.join(SUMMARY);
    let refuse =
        |cause: String, mend: &str| Error::input(cause).in_file(path.display().to_string()).mend(mend);
    let summary: Value = serde_json::from_reader(std::io::BufReader::new(open(&path)?))
        .map_err(|error| refuse(format!("the summary is damaged: {error}"), "run the case again"))?;
    if summary["format"] != crate::case::FORMAT {
        return Err(refuse(
            format!(
                "the result has format {}, and this program reads {}",
                summary["format"],
                crate::case::FORMAT
            ),
            "install a newer elastihub",
        ));
    }
    Ok(summary)
}

/// Of a sweep's runs only the columns that its figures need are kept, so that memory stays small.
pub fn read_sheet(path: &Path, is_runs: bool, summary: &Value) -> Result<Sheet> {
    let named = |name: &str| ["keys", "metrics"].iter().any(|list| texts(&summary[list]).contains(&name));
    Sheet::from_csv(open(path)?, |name| {
        !is_runs || ["status", "iterations", "flags"].contains(&name) || named(name)
    })
    .map_err(|error| error.in_file(path.display().to_string()))
}

pub fn to_json(value: &impl Serialize) -> Value {
    serde_json::to_value(value).unwrap_or_default()
}

/// Visits each number of a summary under its dotted name; a truth is 0 or 1, and `null` is NaN.
pub fn flatten(value: &Value, name: &mut String, visit: &mut impl FnMut(&str, f64)) {
    match value {
        Value::Object(fields) => {
            for (field, value) in fields {
                let length = name.len();
                name.extend([if length == 0 { "" } else { "." }, field]);
                flatten(value, name, visit);
                name.truncate(length);
            }
        }
        Value::Null if name.ends_with(".without_hub") => {}
        Value::Number(_) | Value::Bool(_) | Value::Null => visit(name, number(value)),
        Value::String(_) | Value::Array(_) => {}
    }
}

pub fn figures(value: &Value) -> IndexMap<String, f64> {
    let mut figures = IndexMap::new();
    flatten(value, &mut String::new(), &mut |name, figure| _ = figures.insert(name.to_string(), figure));
    figures
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().or(value.as_bool().map(f64::from)).unwrap_or(f64::NAN)
}

pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or("")
}

pub fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub fn texts(value: &Value) -> Vec<&str> {
    items(value).iter().map(text).collect()
}

pub fn fields(value: &Value) -> impl Iterator<Item = (&String, &Value)> + Clone {
    value.as_object().into_iter().flatten()
}
