//! A table of a result.

use crate::sheet::{Column, Sheet};

/// One of a result's CSV files, by columns.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Table(pub(super) Sheet);

/// A column of a [`Table`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Cells<'a> {
    /// An empty cell is NaN, and a truth is 0 or 1.
    Numbers(&'a [f64]),
    /// Names, stamps and messages.
    Texts(&'a [String]),
}

impl Table {
    /// How many there are.
    pub fn rows(&self) -> usize {
        self.0.rows()
    }

    /// Each under its name, in the file's order.
    pub fn columns(&self) -> impl Iterator<Item = (&str, Cells<'_>)> {
        self.0.columns.iter().map(|(name, column)| match column {
            Column::Numbers(values) => (name.as_str(), Cells::Numbers(values)),
            Column::Texts(texts) => (name.as_str(), Cells::Texts(texts)),
        })
    }

    /// `None` unless there is a column of numbers by this name.
    pub fn numbers(&self, name: &str) -> Option<&[f64]> {
        self.0.numbers(name)
    }

    /// Any column as text; empty if there is none by this name.
    pub fn texts(&self, name: &str) -> Vec<String> {
        self.0.texts(name)
    }
}
