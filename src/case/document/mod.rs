//! A case as the user wrote it: its TOML table, its data files, and the overrides that have been applied.
//!
//! Studies copy a [`Document`], override some keys, and call `model` on the copy. `overrides` applies settings and
//! variants, `locate` finds the line of an error, `names` lists the parts of the case, and `portable` saves it with its
//! files.

mod locate;
mod names;
mod overrides;
mod portable;

pub(super) use portable::Copies;

use super::devices::with_own_keys;
use super::files::{CASE_FILE, Files, Origin};
use super::schema::CaseFile;
use super::typed::{TomlFile, deserialize_table, parse_toml};
use super::{FORMAT, built_in, keys};
use crate::cancel::CancelToken;
use crate::error::{Error, Result};
use crate::series::text::read_bytes;
use overrides::Override;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use toml::{Table, Value};

/// The largest TOML file that is read.
pub(super) const MOST_CASE_BYTES: u64 = 32 << 20;

/// A case that has been parsed as TOML, but not checked. A style file is held in the same way.
#[derive(Clone, Debug)]
pub struct Document {
    /// A short name for the case, which can be used as a folder's name.
    pub label: String,
    /// The case with all its overrides applied.
    pub(super) table: Table,
    pub(super) files: Arc<Files>,
    /// A scenario's random factors, by dotted key. They multiply a series step by step; an elasticity takes the first.
    /// The entry for an elasticity's `covariance` has the numbers that were drawn from it.
    pub factors: BTreeMap<String, Vec<f64>>,
    /// The flag that ends this case's studies early.
    pub cancel: CancelToken,
    source: Arc<SourceText>,
    /// The canonical path of the case's file, if it was read from disk.
    path: Option<PathBuf>,
    /// Whether one of the case's variants has been applied.
    is_variant: bool,
    /// The keys that have been overridden, oldest first.
    overrides: Vec<Override>,
    /// What looked mistaken in the variant, the scenario or the period that was applied.
    pub(super) warnings: Vec<String>,
}

/// The text that a document was parsed from.
#[derive(Debug)]
struct SourceText {
    /// What messages call the file.
    name: String,
    text: String,
}

impl Document {
    /// Opens a case file, a folder with a case file in it, or else the built-in case of that name.
    pub fn open(location: &Path) -> Result<Self> {
        let path = if location.is_dir() { location.join(CASE_FILE) } else { location.to_path_buf() };
        if !path.exists() && location.components().count() == 1 && location.extension().is_none() {
            return Self::built_in(&location.to_string_lossy());
        }
        let folder = path.parent().unwrap_or(Path::new("")).to_path_buf();
        // A file called `case.toml` is labelled by its folder, and any other by its own name.
        let folder_name = path
            .ends_with(CASE_FILE)
            .then(|| folder.join(".").canonicalize().ok()?.file_name().map(ToOwned::to_owned))
            .flatten();
        let label = folder_name.as_deref().or(path.file_stem()).unwrap_or_default().to_string_lossy();
        let bytes = read_bytes(&path, MOST_CASE_BYTES)?;
        let document = Self::parse(&bytes, path.display().to_string(), &label, Origin::Folder(folder))?;
        Ok(Self { path: path.canonicalize().ok(), ..document })
    }

    /// Opens a style file. If there is none at `path`, a built-in `case` may have a file of that name.
    pub fn open_style(path: &Path, case: Option<&Self>) -> Result<Self> {
        let built_in = case.filter(|_| !path.exists()).and_then(|case| case.files.built_in(path.to_str()?));
        let bytes = built_in.map_or_else(|| read_bytes(path, MOST_CASE_BYTES), |bytes| Ok(bytes.to_vec()))?;
        Self::parse(&bytes, path.display().to_string(), "style", Origin::Folder("".into()))
    }

    pub fn built_in(name: &str) -> Result<Self> {
        let bytes = built_in::case_file(name, CASE_FILE)?.unwrap_or_default();
        Self::parse(bytes, format!("built-in {name}/{CASE_FILE}"), name, Origin::BuiltIn(name.into()))
    }

    /// Parses the text of a case. Messages will call the text `name`.
    pub fn parse(bytes: &[u8], name: String, label: &str, origin: Origin) -> Result<Self> {
        let TomlFile { text, table } = parse_toml(bytes).map_err(|error| error.in_file(&name))?;
        Ok(Self {
            label: label.into(),
            table,
            files: Arc::new(Files::new(origin)),
            factors: BTreeMap::new(),
            cancel: CancelToken::default(),
            source: Arc::new(SourceText { name, text }),
            path: None,
            is_variant: false,
            overrides: Vec::new(),
            warnings: Vec::new(),
        })
    }

    pub fn table(&self) -> &Table {
        &self.table
    }

    /// The table as it was before any variant or override.
    fn original_table(&self) -> Table {
        self.source.text.parse().unwrap_or_default()
    }

    /// The value at a dotted key.
    pub fn get(&self, key: &str) -> Option<&Value> {
        keys::get(&self.table, key)
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        self.get(key).and_then(keys::as_number)
    }

    /// The case as the schema's types. This finds unknown keys and values of the wrong type, but checks nothing else.
    pub fn schema(&self) -> Result<CaseFile> {
        let format = self.get("format").and_then(Value::as_integer);
        if let Some(format) = format.filter(|format| *format != i64::from(FORMAT)) {
            let error =
                Error::input(format!("the case has format {format}, and this program reads format {FORMAT}"))
                    .at_key("format")
                    .mend("correct the number, or install a newer elastihub");
            return Err(self.locate(error));
        }
        self.cancel.check()?;
        deserialize_table(&self.table).map_err(|error| self.locate(with_own_keys(self, error)))
    }

    /// The case's own file, and the data files on disk that have been asked for so far.
    pub fn sources(&self) -> Vec<PathBuf> {
        self.path.iter().cloned().chain(self.files.opened()).collect()
    }

    /// Gives the case a data file that is only in memory.
    pub fn attach(&mut self, name: &str, bytes: Vec<u8>) {
        self.files = Arc::new(self.files.with_attached(name, bytes));
    }

    /// The contents of a file that [`Document::attach`] gave the case.
    pub fn attached(&self, name: &str) -> Option<&[u8]> {
        self.files.attached(name)
    }

    /// Frees the files in memory that no key names.
    pub fn detach_unused(&mut self) {
        let is_named = |file: &str| self.table.values().any(|value| mentions(value, file));
        if let Some(files) = self.files.without_unneeded(&is_named) {
            self.files = Arc::new(files);
        }
    }
}

/// Whether any text within `value` contains `name`. Equality would not do, as a sweep may list several files in one
/// text.
fn mentions(value: &Value, name: &str) -> bool {
    match value {
        Value::String(text) => text.contains(name),
        Value::Array(items) => items.iter().any(|item| mentions(item, name)),
        Value::Table(table) => table.values().any(|item| mentions(item, name)),
        _ => false,
    }
}
