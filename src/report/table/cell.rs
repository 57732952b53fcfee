//! A table's cell: its text, and for a number also the value before it was rounded, which the workbook stores.

use super::NO_VALUE;
use crate::results::json::defined;

/// Two cells are equal if they read the same.
#[derive(Clone, Debug, Default)]
pub struct Cell {
    text: String,
    /// It is in the unit of the text, so "2.5 %" has about 2.5.
    pub value: Option<f64>,
}

impl Cell {
    /// Returns the value as `format` writes it, or a dash if it is undefined.
    pub fn number(value: impl Into<Option<f64>>, format: impl FnOnce(f64) -> String) -> Self {
        let value = defined(value);
        Self { text: value.map_or_else(|| NO_VALUE.into(), format), value }
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self { text, value: None }
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        text.to_string().into()
    }
}

impl std::ops::Deref for Cell {
    type Target = str;

    fn deref(&self) -> &str {
        &self.text
    }
}

impl AsRef<str> for Cell {
    fn as_ref(&self) -> &str {
        self
    }
}

impl PartialEq for Cell {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl PartialEq<&str> for Cell {
    fn eq(&self, text: &&str) -> bool {
        self.text == *text
    }
}
