//! Reads the numbers of a column, with its decimal mark and the user's own marks for a missing value.

use crate::error::{Error, Result};
use crate::series::grid::Row;
use crate::series::number;
use crate::series::options::{Decimal, Options};
use crate::series::text::folded;
use std::ops::Range;

pub struct NumberReader {
    pub decimal: Decimal,
    /// The entries of the option `missing`, as folded text and as numbers, so that `-999` also matches
    /// `-999.0`.
    missing_texts: Vec<String>,
    missing_numbers: Vec<f64>,
}

impl NumberReader {
    /// Infers the decimal mark from these cells, unless the user has stated it.
    pub fn new(
        rows: &[&Row],
        columns: Range<usize>,
        separator: Option<u8>,
        options: &Options,
    ) -> Result<Self> {
        let decimal = options.decimal.map_or_else(|| number::find_decimal(rows, columns, separator), Ok)?;
        Ok(Self::with_decimal(decimal, options))
    }

    pub fn with_decimal(decimal: Decimal, options: &Options) -> Self {
        let as_number = |text: &String| text.trim().parse().ok().or_else(|| number::parse(text, decimal));
        Self {
            decimal,
            missing_texts: options.missing.iter().map(|text| folded(text)).collect(),
            missing_numbers: options.missing.iter().filter_map(as_number).collect(),
        }
    }

    pub fn stands_for_missing(&self, number: f64) -> bool {
        self.missing_numbers.contains(&number)
    }

    /// A cell's number, or `None` if it is missing.
    pub fn number(&self, row: &Row, column: usize) -> Result<Option<f64>> {
        if !self.missing_texts.is_empty() && self.missing_texts.contains(&folded(&row.text(column))) {
            return Ok(None);
        }
        Ok(number::read(row, column, self.decimal)?.filter(|value| !self.stands_for_missing(*value)))
    }

    /// Like [`Self::number`], but a cell that is not a number gives NaN, and may set `first_error`.
    pub(super) fn number_or_nan(
        &self,
        row: &Row,
        column: usize,
        first_error: &mut Option<Error>,
    ) -> Option<f64> {
        self.number(row, column).unwrap_or_else(|error| {
            first_error.get_or_insert(error);
            Some(f64::NAN)
        })
    }
}
