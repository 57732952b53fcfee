//! Turns the dotted key of an error into a file and a line, or into the override that caused it.

use super::overrides::{Override, OverrideOrigin};
use super::{Document, SourceText};
use crate::case::keys::{self, KeyLine};
use crate::error::{Error, Reason, suggest};
use toml::{Table, Value};

/// The fields of a series' table that decide its values.
const SERIES_FIELDS: [&str; 6] = ["file", "column", "daily", "scale", "offset", "convert"];

impl Document {
    /// Adds the file and the line to an error that has only a key. Any other error is returned as it is.
    pub fn locate(&self, mut error: Error) -> Error {
        let Some(key) = error.unplaced_key().map(String::from) else { return error };
        let SourceText { name: file, text } = &*self.source;
        let parts = keys::split(&key);
        let written = keys::find_line(text, &key);
        // An override is to blame if it set the key or a table around it, if it created the table that the key names,
        // or if it changed the values of the series that the key names.
        let is_to_blame = |setting: &&Override| {
            let changed = keys::split(&setting.key);
            let changes_series = matches!(changed.strip_prefix(&parts[..]), Some([field]) if SERIES_FIELDS.contains(&field.as_str()));
            parts.starts_with(&changed)
                || (changes_series && parts.len() > 2)
                || (changed.starts_with(&parts) && written.is_none_or(|written| written.depth < parts.len()))
        };
        let blamed = self.overrides.iter().rev().find(is_to_blame);
        // An override with a misspelt name, such as `storage.batery.capacity`, creates a table that lacks its required
        // keys. The misspelling is then the real fault.
        if let [kind, name, ..] = &parts[..]
            && blamed.is_some()
            && written.is_some_and(|written| written.depth == 1)
            && error.is(Reason::MissingKey)
        {
            let original = self.original_table();
            let known = original.get(kind).and_then(Value::as_table).into_iter().flat_map(Table::keys);
            error =
                Error::input(format!("there is no {kind} `{name}`")).at_key(&key).mend(suggest(name, known));
        }
        let key_line = match blamed {
            None => written,
            Some(Override { key, origin: OverrideOrigin::Direct }) => {
                return error.in_file(format!("{file}, as changed by the setting {key}")).at_no_line();
            }
            Some(Override { origin: OverrideOrigin::Edit, .. }) => None,
            Some(Override { origin: OverrideOrigin::FileKey(key), .. }) => keys::find_line(text, key),
        };
        match key_line {
            Some(KeyLine { line, .. }) => {
                error.in_file(file).at_line(line).quoting(text.lines().nth(line - 1).unwrap_or(""))
            }
            None => error.in_file(file),
        }
    }

    /// Locates an error from solving, but only if it says that a tariff cannot reach its `revenue` or its `enrolment`.
    pub fn locate_unmet_target(&self, error: Error) -> Error {
        if error.is(Reason::UnmetTarget) { self.locate(error) } else { error }
    }
}
