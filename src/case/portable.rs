//! A case with a copy of every file that it names, and its paths rewritten so that they work from any folder.

mod billing;

use super::files::{CASE_FILE, Files};
use super::{Document, keys};
use crate::error::{Error, Result};
use std::sync::Arc;
use toml::Value;

pub const HEADING: &str = "# The case as run by elastihub";

struct Copy {
    path: String,
    bytes: Arc<Vec<u8>>,
}

struct Copier<'a> {
    files: &'a Files,
    copies: Vec<Copy>,
}

impl Document {
    /// The case's text, and then its files.
    pub fn portable(&self) -> Result<Vec<(String, Vec<u8>)>> {
        self.portable_with(&[])
    }

    /// The same, with cases derived from this one under names of their own. All share the copies.
    pub fn portable_with(&self, derived: &[(&str, &Self)]) -> Result<Vec<(String, Vec<u8>)>> {
        let (mut copier, mut written) = (Copier { files: &self.files, copies: Vec::new() }, Vec::new());
        for (name, document) in [(CASE_FILE, self)].iter().chain(derived) {
            written.push((name.to_string(), document.relocated(&mut copier)?.into_bytes()));
        }
        written.extend(copier.copies.into_iter().map(|copy| (copy.path, copy.bytes.to_vec())));
        Ok(written)
    }

    fn relocated(&self, copier: &mut Copier) -> Result<String> {
        let mut table = self.table.clone();
        // Settings made by hand win over a variant's, so they are repeated at the end of any that they touch.
        let variants = table.get_mut("variant").and_then(Value::as_table_mut).into_iter().flatten();
        for variant in variants.filter_map(|(_, variant)| variant.as_table_mut()) {
            for (key, value) in self.by_hand() {
                let parts = keys::split(key);
                let touches = |(other, _): &(String, Value)| {
                    keys::split(other).iter().zip(&parts).all(|(other, part)| other == part)
                };
                if keys::settings(variant).iter().any(touches) {
                    variant.remove(key);
                    variant.insert(key.clone(), value);
                }
            }
        }
        for (name, value) in &mut table {
            copier.relocate(value, &keys::split(name));
        }
        let text = toml::to_string(&table)
            .map_err(|error| Error::other(format!("cannot write the case: {error}")))?;
        let version = env!("CARGO_PKG_VERSION");
        Ok(format!("{HEADING} {version}. It runs again from this folder.\n{text}"))
    }
}

impl Copier<'_> {
    /// `key` is the path to `value`, with any dotted keys on the way taken apart.
    fn relocate(&mut self, value: &mut Value, key: &[String]) {
        let is_varied = key.windows(2).any(|pair| pair == ["sweep", "vary"]);
        match value {
            // A sweep's values may be one text, as --vary gives them.
            Value::String(text) if is_varied => {
                let listed = Value::Array(keys::parse_list(text));
                let mut relocated = listed.clone();
                self.relocate_within(&mut relocated, key, false);
                // As text, because a NaN is not equal to itself.
                if relocated.to_string() != listed.to_string() {
                    *value = relocated;
                }
            }
            _ => self.relocate_within(value, key, true),
        }
    }

    /// Only outside any list can a text stand for several values.
    fn relocate_within(&mut self, value: &mut Value, key: &[String], outside_lists: bool) {
        match value {
            Value::Table(table) => {
                for (name, value) in table {
                    let key = [key, &keys::split(name)].concat();
                    if outside_lists {
                        self.relocate(value, &key);
                    } else {
                        self.relocate_within(value, &key, false);
                    }
                }
            }
            Value::Array(items) => {
                for item in items {
                    self.relocate_within(item, key, false);
                }
            }
            Value::String(name) if names_file(key) => {
                // A file that only a disabled component names need not exist.
                if let Ok(bytes) = self.files.bytes(name) {
                    *name = self.copy(name, bytes);
                } else if let Some(path) = self.files.path(name).and_then(|path| path.canonicalize().ok()) {
                    // Members' files may be too large to copy.
                    *name = path.display().to_string();
                }
            }
            _ => {}
        }
    }

    /// The copy's path, numbered if another file has the name.
    fn copy(&mut self, original: &str, bytes: Arc<Vec<u8>>) -> String {
        let file_name = original.rsplit(['/', '\\']).next().unwrap_or(original);
        let (mut path, mut count) = (format!("inputs/{file_name}"), 1);
        while let Some(taken) = self.copies.iter().find(|copy| copy.path.eq_ignore_ascii_case(&path)) {
            if taken.bytes == bytes {
                return taken.path.clone();
            }
            count += 1;
            path = format!("inputs/{count}-{file_name}");
        }
        self.copies.push(Copy { path: path.clone(), bytes });
        path
    }
}

fn names_file(key: &[String]) -> bool {
    matches!(key, [.., table, field] if field == "file" || field == "urdb" || [table, field] == ["time", "series"] || [table, field] == ["members", "attributes"])
}
