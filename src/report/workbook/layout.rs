//! Chooses a grid's number formats and column widths, and divides it among as many sheets as it needs.

use super::grid::{Cell, Grid, Notation, Outcome, Role};
use std::collections::HashSet;
use std::ops::Range;
use unicode_width::UnicodeWidthStr;

/// Widths are in characters.
const MIN_WIDTH: usize = 9;
/// Longer text is kept whole, and shows when its cell is chosen.
const MAX_TEXT_WIDTH: usize = 60;
/// Room beside a column's content, which also takes bold and wide letters.
const PADDING: usize = 3;
/// The label, the value, the unit and the name on the summary sheet.
const SUMMARY_WIDTHS: [usize; 4] = [52, 16, 14, 54];
const MAX_NAME_LENGTH: usize = 31;
const SIGNIFICANT_DIGITS: i32 = 4;
const MAX_DECIMALS: i32 = 7;
/// Numbers of other sizes are shown with an exponent.
const ORDINARY_SIZES: Range<f64> = 1e-4..1e13;
/// A value below this share of the largest in its column is a solver's zero, and does not set the column's decimals.
pub const NOISE: f64 = 1e-7;
/// A number below this is a solver's zero, whatever stands beside it.
const LEAST_SIZE: f64 = 1e-9;
/// The format of a solver's zero, which has no sign.
pub const ZERO_CODE: &str = "0.00;0.00";
const TIME_CODE: &str = "yyyy-mm-dd hh:mm";
pub const SCIENTIFIC_CODE: &str = "0.00E+00";

/// The most rows and columns of a sheet.
#[derive(Clone, Copy)]
pub struct SheetSize {
    pub rows: usize,
    pub columns: usize,
    /// A sheet of more cells goes to a temporary file row by row, so that memory does not grow with it.
    pub cells_in_memory: usize,
}

impl SheetSize {
    pub const XLSX: Self = Self { rows: 1 << 20, columns: 1 << 14, cells_in_memory: 50_000 };
}

pub struct Layout<'a> {
    pub grid: Grid<'a>,
    /// The width and the format code of each column.
    pub widths: Vec<usize>,
    pub codes: Vec<String>,
    pub holds_numbers: Vec<bool>,
    /// The sheets in order. Those with the same rows follow each other.
    pub parts: Vec<Part>,
}

/// The share of a grid that one sheet holds.
pub struct Part {
    pub name: String,
    pub rows: Range<usize>,
    /// The number of leading columns that it repeats, and the other columns that it has.
    pub keys: usize,
    pub others: Range<usize>,
}

impl Part {
    /// Returns the index in the grid of each of its columns.
    pub fn columns(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.keys).chain(self.others.clone())
    }
}

impl<'a> Layout<'a> {
    pub fn new(grid: Grid<'a>, size: SheetSize, names: &mut SheetNames) -> Outcome<Self> {
        let mut contents = vec![Contents::default(); grid.columns.len()];
        let mut rows = 0;
        (grid.rows)(&mut |cells| {
            rows += 1;
            contents.iter_mut().zip(cells).for_each(|(contents, cell)| contents.add(cell));
            Ok(())
        })?;
        let mut widths = Vec::new();
        let mut codes = Vec::new();
        for (column, contents) in grid.columns.iter().zip(&contents) {
            let code = contents.code(column.notation);
            // A heading wraps between its words.
            let heading = column.heading.split(' ').map(UnicodeWidthStr::width).max().unwrap_or(0);
            let text = heading.max(contents.widest_text).clamp(MIN_WIDTH, MAX_TEXT_WIDTH);
            widths.push(text.max(contents.widest_number).max(shown_width(contents.largest, &code)) + PADDING);
            codes.push(code);
        }
        if grid.role == Role::Summary {
            widths = SUMMARY_WIDTHS.into();
        }
        let parts = divide(&grid, rows, size, names);
        let holds_numbers = contents.iter().map(|contents| contents.has_numbers).collect();
        Ok(Self { grid, widths, codes, holds_numbers, parts })
    }
}

fn divide(grid: &Grid, rows: usize, size: SheetSize, names: &mut SheetNames) -> Vec<Part> {
    let blocks = |all: Range<usize>, length: usize| -> Vec<Range<usize>> {
        // A table without rows, or with only key columns, still has a sheet.
        let starts = (all.start..all.end.max(all.start + 1)).step_by(length);
        starts.map(|start| start..all.end.min(start + length)).collect()
    };
    let keys = grid.keys.min(grid.columns.len()).min(size.columns / 2);
    let room = size.rows.saturating_sub(grid.above.len() + 1 + grid.below.len()).max(1);
    let mut parts = Vec::new();
    for rows in blocks(0..rows, room) {
        for others in blocks(keys..grid.columns.len(), size.columns - keys) {
            parts.push(Part { name: names.take(&grid.name), rows: rows.clone(), keys, others });
        }
    }
    parts
}

/// What one column holds.
#[derive(Clone, Default)]
struct Contents {
    /// The largest size of its numbers, and the sum and the count of the logarithms of those that are not noise.
    largest: f64,
    logarithms: f64,
    counted: usize,
    has_numbers: bool,
    has_fractions: bool,
    widest_text: usize,
    /// Of the numbers that have a format of their own.
    widest_number: usize,
}

impl Contents {
    fn add(&mut self, cell: &Cell) {
        self.has_numbers |= matches!(cell, Cell::Number(_) | Cell::Formatted(..));
        match cell {
            Cell::Number(value) => self.add_number(*value),
            Cell::Formatted(value, code) => {
                self.widest_number = self.widest_number.max(shown_width(*value, code))
            }
            Cell::Text(text) => self.widest_text = self.widest_text.max(text.width()),
            Cell::Empty => {}
        }
    }

    fn add_number(&mut self, value: f64) {
        let size = value.abs();
        if self.largest < NOISE * size {
            // All the earlier values turn out to be noise.
            self.logarithms = 0.0;
            self.counted = 0;
        }
        self.largest = self.largest.max(size);
        self.has_fractions |= value.fract() != 0.0;
        if size > NOISE * self.largest {
            self.logarithms += size.log10();
            self.counted += 1;
        }
    }

    /// Returns the format code that shows a typical value of the column with enough digits.
    fn code(&self, notation: Notation) -> String {
        let magnitude = (self.logarithms / self.counted.max(1) as f64).floor() as i32;
        let decimals = match notation {
            Notation::Time => return TIME_CODE.into(),
            Notation::Plain => return "General".into(),
            _ if self.largest == 0.0 => 0,
            Notation::Scientific => return SCIENTIFIC_CODE.into(),
            _ if self.largest < LEAST_SIZE => return ZERO_CODE.into(),
            _ if !ORDINARY_SIZES.contains(&self.largest) => return SCIENTIFIC_CODE.into(),
            Notation::Money if magnitude >= 1 || !self.has_fractions => 2,
            _ if !self.has_fractions => 0,
            _ => (SIGNIFICANT_DIGITS - 1 - magnitude).clamp(0, MAX_DECIMALS),
        };
        with_decimals(decimals as usize)
    }
}

/// Returns the format code for a number that stands alone.
pub fn code_of(value: f64, notation: Notation) -> String {
    let mut contents = Contents::default();
    contents.add_number(value);
    contents.code(notation)
}

/// Returns the format code with thousands separators and so many decimals.
pub fn with_decimals(decimals: usize) -> String {
    format!("#,##0.{}", "0".repeat(decimals)).trim_end_matches('.').into()
}

/// Returns an upper bound on the characters that a number takes. A column that is too narrow shows no number at all.
fn shown_width(value: f64, code: &str) -> usize {
    let first_section = code.split(';').next().unwrap_or(code);
    let Some((_, after_units)) = first_section.split_once("#,##0") else { return code.len().max(MIN_WIDTH) };
    let digits = value.abs().max(1.0).log10() as usize + 1;
    "-".len() + digits + (digits - 1) / 3 + after_units.len()
}

/// The names of the sheets so far, in lower case, as spreadsheets take names that differ only in case as the same.
#[derive(Default)]
pub struct SheetNames(HashSet<String>);

impl SheetNames {
    pub fn reserving(name: &str) -> Self {
        Self(HashSet::from([name.to_lowercase()]))
    }

    /// Returns a valid name that is not taken: the one wanted, or else that with a number, as in `runs (2)`.
    pub fn take(&mut self, wanted: &str) -> String {
        let allowed = |letter: char| letter.is_ascii_alphanumeric() || " _-".contains(letter);
        let valid: String = wanted.chars().map(|letter| if allowed(letter) { letter } else { '_' }).collect();
        let mut number = 1;
        loop {
            let suffix = if number == 1 { String::new() } else { format!(" ({number})") };
            let name = valid[..valid.len().min(MAX_NAME_LENGTH - suffix.len())].to_string() + &suffix;
            if self.0.insert(name.to_lowercase()) {
                return name;
            }
            number += 1;
        }
    }
}
