//! A file of measurements, as the input of the studies that need no case: `bill` and `fit`.

use crate::case::keys;
use std::path::PathBuf;
use toml::Table;

/// A file of measurements, and how to read it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DataFile {
    pub(super) path: PathBuf,
    /// The keys that a series' table would have in a case.
    pub(crate) options: Table,
    /// The keys that `[time]` would have in a case.
    pub(crate) time: Table,
}

impl DataFile {
    /// Names the file, which may be in any format that a case's series can come from.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), options: Table::new(), time: Table::new() }
    }

    /// Sets an option of a series, such as `timezone` or `energy_per_step`, to a TOML value or a bare word.
    /// For a bill, `column` and `member` are as in a load's `members`.
    pub fn option(mut self, name: &str, value: impl std::fmt::Display) -> Self {
        self.options.insert(name.into(), keys::parse_value(&value.to_string()));
        self
    }

    /// For a bill, sets a key of a case's `[time]`: `start`, `end`, `step`, `timezone` or `holidays`.
    /// A fit takes `timezone` alone.
    pub fn time(mut self, name: &str, value: impl std::fmt::Display) -> Self {
        self.time.insert(name.into(), keys::parse_value(&value.to_string()));
        self
    }

    /// The file's name without its folder.
    pub(super) fn name(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().into()
    }
}
