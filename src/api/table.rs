//! A table of a result, such as its time series or the rows of a sweep.

use crate::sheet::{Column, Sheet};

/// One of a result's CSV files, by columns.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Table(pub(super) Sheet);

/// A column of a [`Table`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Cells<'a> {
    /// Numbers. An empty cell is NaN, false is 0, and true is 1.
    Numbers(&'a [f64]),
    /// Names, stamps and messages.
    Texts(&'a [String]),
}

impl Table {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.0.rows()
    }

    /// Each column with its name, in the file's order.
    pub fn columns(&self) -> impl Iterator<Item = (&str, Cells<'_>)> {
        self.0.columns.iter().map(|(name, column)| match column {
            Column::Numbers(values) => (name.as_str(), Cells::Numbers(values)),
            Column::Texts(texts) => (name.as_str(), Cells::Texts(texts)),
        })
    }

    /// The column of this name, or `None` if there is none or if it does not hold numbers.
    pub fn numbers(&self, name: &str) -> Option<&[f64]> {
        self.0.numbers(name)
    }

    /// The column of this name as text, whatever it holds. It is empty if there is no such column.
    pub fn texts(&self, name: &str) -> Vec<String> {
        self.0.texts(name)
    }
}
