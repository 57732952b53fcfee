//! Rewords the messages of a bill. They arise in a case that the program made, so they name keys that the user never
//! wrote. Here those become the flags, keys and files that the user did give.

use super::tariff_file::TariffFile;
use crate::case::document::Document;
use crate::error::{Error, Reason};
use crate::series::as_flags;
use std::path::Path;

/// The flag of `bill` that sets each key of `[time]`.
const TIME_FLAGS: [(&str, &str); 5] = [
    ("`time.start`", "--start"),
    ("`time.end`", "--end"),
    ("`time.step`", "--step"),
    ("`time.timezone`", "--local-zone"),
    ("`time.holidays`", "--holiday"),
];

pub struct Messages<'a> {
    /// The path of the meters as the user typed it.
    pub meters: &'a Path,
    /// The path of the meters as the case has it.
    pub absolute_path: &'a str,
    /// The key of the meters' table in the case.
    pub members_key: &'a str,
}

impl Messages<'_> {
    pub fn text(&self, message: &str) -> String {
        let mut message = as_flags(&message.replace(self.absolute_path, &self.meters.display().to_string()));
        for (key, flag) in TIME_FLAGS {
            message = message.replace(key, flag);
        }
        message.replace(&format!(" of `{}`", self.members_key), "")
    }

    /// Rewords an error in the `case` that was made for `file`, and names either that file or the meters as its place.
    pub fn error(&self, error: Error, case: &Document, file: &TariffFile) -> Error {
        let is_in_tariff_file = error.unplaced_key().is_some_and(|key| !self.is_from_flags(key, file))
            && !error.is(Reason::UndatedData);
        let error =
            error.rekeyed(|key| if self.is_from_flags(key, file) { None } else { file.key_as_written(key) });
        let error = case.locate(error).reworded(|text| self.text(text)).refiled(|name| self.text(name));
        error.in_file(if is_in_tariff_file { &file.path } else { self.meters }.display().to_string())
    }

    /// Whether the key was set by the command's flags, and not by the tariff file.
    fn is_from_flags(&self, key: &str, file: &TariffFile) -> bool {
        let without_index = key.split('[').next().unwrap_or(key);
        let is_time_flag =
            key == "time" || (key.starts_with("time") && file.document.get(without_index).is_none());
        key.starts_with(self.members_key) || is_time_flag
    }
}
