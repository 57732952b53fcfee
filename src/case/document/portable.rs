//! Saves a case so that it runs again on any machine: each file that it names is copied to `inputs/`, and its paths are
//! rewritten to match. Result folders hold their case in this form.

use super::Document;
use crate::case::files::{CASE_FILE, Files};
use crate::case::keys;
use crate::error::{Error, Result};
use std::sync::Arc;
use toml::{Table, Value};

/// How the first line of a saved case starts.
const HEADING: &str = "# The case as run by elastihub";

impl Document {
    /// The case's text and then its data files, each with its path within the folder.
    pub fn portable(&self) -> Result<Vec<(String, Vec<u8>)>> {
        self.portable_with(&[])
    }

    /// The same, with further cases that are derived from this one, each under its file name. All share the data files.
    pub fn portable_with(&self, derived: &[(&str, &Self)]) -> Result<Vec<(String, Vec<u8>)>> {
        let mut copies = Copies::default();
        let mut written = Vec::new();
        for (name, document) in [(CASE_FILE, self)].iter().chain(derived) {
            let mut table = document.table_for_saving();
            copies.relocate(&mut table, &self.files);
            let text = toml::to_string(&table)
                .map_err(|error| Error::other(format!("cannot write the case: {error}")))?;
            let version = env!("CARGO_PKG_VERSION");
            let text = format!("{HEADING} {version}. It runs again from this folder.\n{text}");
            written.push((name.to_string(), text.into_bytes()));
        }
        written.extend(copies.into_files());
        Ok(written)
    }

    /// Whether the case was read from a result folder. If a variant was run, such a copy has lost the other variants.
    pub fn is_saved_copy(&self) -> bool {
        self.source.text.starts_with(HEADING)
    }

    /// The user's direct settings win over variants, but a file cannot say which settings were direct. So each is
    /// repeated at the end of any variant that would override it.
    fn table_for_saving(&self) -> Table {
        let mut table = self.table.clone();
        let variants = table.get_mut("variant").and_then(Value::as_table_mut).into_iter().flatten();
        for variant in variants.filter_map(|(_, variant)| variant.as_table_mut()) {
            for (key, value) in self.direct_settings() {
                let parts = keys::split(key);
                let overlaps = |(other, _): &(String, Value)| {
                    keys::split(other).iter().zip(&parts).all(|(other, part)| other == part)
                };
                if keys::settings(variant).iter().any(overlaps) {
                    // The variant may have the key under another spelling, or as nested tables.
                    let is_same = |other: &str| keys::split(other) == parts;
                    variant.retain(|other, _| !is_same(other));
                    if keys::settings(variant).iter().any(|(other, _)| is_same(other))
                        && keys::get(variant, key).is_some()
                    {
                        _ = keys::set(variant, key, keys::REMOVE.into());
                    }
                    variant.insert(key.clone(), value);
                }
            }
        }
        table
    }
}

/// The data files that have been copied so far.
#[derive(Default)]
pub struct Copies(Vec<CopiedFile>);

struct CopiedFile {
    path: String,
    bytes: Arc<Vec<u8>>,
}

impl Copies {
    /// Starts with a file of no contents at `path`, so that no copy can take that path.
    pub fn reserving(path: &str) -> Self {
        Self(vec![CopiedFile { path: path.into(), bytes: Arc::default() }])
    }

    pub fn into_files(self) -> Vec<(String, Vec<u8>)> {
        self.0.into_iter().map(|copy| (copy.path, copy.bytes.to_vec())).collect()
    }

    /// Copies each of the `files` that `case` names, and puts the copy's path in place of its name.
    pub fn relocate(&mut self, case: &mut Table, files: &Files) {
        for (name, value) in case {
            self.relocate_value(value, &keys::split(name), files, false);
        }
    }

    /// `key` is the path to `value`, with any dotted keys on the way split into their parts.
    fn relocate_value(&mut self, value: &mut Value, key: &[String], files: &Files, is_in_list: bool) {
        match value {
            // A sweep's values may be one text with commas, as --vary gives them. It becomes a list if it names any
            // file.
            Value::String(text) if !is_in_list && key.windows(2).any(|pair| pair == ["sweep", "vary"]) => {
                let listed = Value::Array(keys::parse_list(text));
                let mut relocated = listed.clone();
                self.relocate_value(&mut relocated, key, files, true);
                // The lists are compared as text, because a NaN is not equal to itself.
                if relocated.to_string() != listed.to_string() {
                    *value = relocated;
                }
            }
            Value::String(name) if keys::names_file(key) => {
                // An unreadable file is no error here: it may belong to a disabled component, or be a file of members
                // that is too large to copy. If it exists, the saved case names it by its absolute path.
                if let Ok(bytes) = files.bytes(name) {
                    *name = self.add(name, bytes);
                } else if let Some(path) = files.path(name).and_then(|path| path.canonicalize().ok()) {
                    *name = path.display().to_string();
                }
            }
            Value::Table(table) => {
                for (name, value) in table {
                    self.relocate_value(value, &[key, &keys::split(name)].concat(), files, is_in_list);
                }
            }
            Value::Array(items) => {
                for item in items {
                    self.relocate_value(item, key, files, true);
                }
            }
            _ => {}
        }
    }

    /// Gives the copy's path, which gets a number if a different file already has the name.
    fn add(&mut self, original: &str, bytes: Arc<Vec<u8>>) -> String {
        let file_name = original.rsplit(['/', '\\']).next().unwrap_or(original);
        let mut path = format!("inputs/{file_name}");
        let mut count = 1;
        while let Some(taken) = self.0.iter().find(|copy| copy.path.eq_ignore_ascii_case(&path)) {
            if taken.bytes == bytes {
                return taken.path.clone();
            }
            count += 1;
            path = format!("inputs/{count}-{file_name}");
        }
        self.0.push(CopiedFile { path: path.clone(), bytes });
        path
    }
}
