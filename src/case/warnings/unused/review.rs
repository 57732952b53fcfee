//! Collects the warnings about keys that have no effect, and gives them all one wording.

use crate::case::document::Document;
use crate::case::reader::Reader;
use crate::case::schema::CaseFile;
use crate::time::Axis;

pub struct Review<'a> {
    pub file: &'a CaseFile,
    /// The document shows whether a key was written, which `file` hides behind defaults.
    pub document: &'a Document,
    pub axis: &'a Axis,
    pub warnings: Vec<String>,
}

pub fn no_effect(table_key: &str, field: &str, why: &str) -> String {
    format!("`{table_key}.{field}` has no effect, as {why}")
}

/// The one among the `warnings` that [`no_effect`] wrote for this key, if there is one.
pub fn warning_of_no_effect<'a>(warnings: &'a [String], key: &str) -> Option<&'a String> {
    let (table_key, field) = key.rsplit_once('.')?;
    let start = no_effect(table_key, field, "");
    warnings.iter().find(|warning| warning.starts_with(&start))
}

impl<'a> Review<'a> {
    pub fn new(reader: &'a Reader) -> Self {
        Self { file: reader.file, document: reader.document, axis: &reader.axis, warnings: Vec::new() }
    }

    /// Warns that `field` of the table at `table_key` has no effect. `why` completes the clause "as …".
    pub fn note(&mut self, table_key: &str, field: &str, why: &str) {
        self.warnings.push(no_effect(table_key, field, why));
    }

    /// Does the same for each of the `fields` that the case has.
    pub fn note_if_written(&mut self, table_key: &str, fields: &[&str], why: &str) {
        let Some(table) = self.document.get(table_key) else { return };
        for field in fields.iter().filter(|field| table.get(field).is_some()) {
            self.note(table_key, field, why);
        }
    }
}
