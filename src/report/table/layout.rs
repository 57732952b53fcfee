//! Fits a table into the width of a terminal or a page.
//!
//! Text is wrapped within its cell. A table that is still too wide is split into blocks, each of which repeats the
//! columns of text and has some of the columns of numbers.

use super::{MAX_CELL_LENGTH, Table};
use crate::error::shorten;
use crate::report::wrap::break_lines;
use crate::sorting::Order;

/// The largest share of the medium's width that a heading can claim for its column.
const MAX_HEADING_SHARE: f64 = 0.2;
/// The largest share of the width for one column of numbers.
const MAX_NUMBER_COLUMN_SHARE: f64 = 0.36;
/// The columns of text may together take at least this share of the width, and more if the numbers leave it free.
const TEXT_SHARE: f64 = 0.55;
const COMPACT_TEXT_SHARE: f64 = 0.22;
/// Text that is exactly as wide as its column must not wrap because of rounding.
const ROUNDING: f64 = 1e-9;

/// Where a table is shown. All widths are in one unit.
pub struct Medium {
    pub width: f64,
    pub column_gap: f64,
    pub letter_width: fn(char) -> f64,
}

/// One printed line, with a piece of text for each column.
pub type Line = Vec<String>;

/// A part of a table that fits the width.
pub struct Block {
    pub header: Vec<Line>,
    pub body: Vec<Line>,
}

/// The columns of one block, and the width of each.
pub struct Part {
    pub columns: Vec<usize>,
    pub widths: Vec<f64>,
}

#[derive(Clone, Copy)]
enum Align {
    Top,
    Bottom,
}

impl Medium {
    pub fn lay_out(&self, table: &Table) -> Vec<Block> {
        self.parts(table).iter().map(|part| self.block(table, part)).collect()
    }

    /// Divides the columns among the blocks.
    pub fn parts(&self, table: &Table) -> Vec<Part> {
        self.divide(&self.column_widths(table), table.text_columns)
    }

    /// Divides columns of these `widths` among the blocks.
    pub fn divide(&self, widths: &[f64], text_columns: usize) -> Vec<Part> {
        let split = |max_width: f64| self.split_columns(widths, text_columns, max_width);
        // Filling each block to the full width could leave one column alone in the last. So the blocks are evened out,
        // by using the least share of the width that needs no more of them.
        let widest = split(self.width);
        let narrowest = (30..100)
            .map(|percent| split(self.width * f64::from(percent) / 100.0))
            .find(|blocks| blocks.len() == widest.len());
        let part = |columns: Vec<usize>| Part {
            widths: columns.iter().map(|&column| widths[column]).collect(),
            columns,
        };
        narrowest.unwrap_or(widest).into_iter().map(part).collect()
    }

    fn text_width(&self, text: &str) -> f64 {
        text.chars().map(self.letter_width).sum()
    }

    /// Returns the width at which a column's cells need no wrapping, and its heading takes about two lines, or
    /// more in a compact table.
    fn natural_width(&self, table: &Table, column: usize) -> f64 {
        let (name, unit) = split_unit(&table.header[column]);
        // Half of the heading, and three letters more because it can break only between words.
        let on_two_lines = self.text_width(name).min(self.text_width(name) / 2.0 + self.text_width("nnn"));
        let least = if table.is_compact && column >= table.text_columns { 0.0 } else { on_two_lines };
        let unbreakable = name.split(' ').chain([unit]).map(|word| self.text_width(word));
        let heading = unbreakable.fold(least, f64::max).min(MAX_HEADING_SHARE * self.width);
        let cells = table.rows.iter().map(|row| self.text_width(&shorten(&row[column], MAX_CELL_LENGTH)));
        let max_share = if column < table.text_columns { 1.0 } else { MAX_NUMBER_COLUMN_SHARE };
        cells.fold(heading, f64::max).min(max_share * self.width)
    }

    /// Returns the width of each column. Columns of text are narrowed, the widest first, to leave space for numbers.
    fn column_widths(&self, table: &Table) -> Vec<f64> {
        let mut widths: Vec<f64> =
            (0..table.header.len()).map(|column| self.natural_width(table, column)).collect();
        let (texts, numbers) = widths.split_at_mut(table.text_columns);
        let for_numbers: f64 = numbers.iter().map(|width| width + self.column_gap).sum();
        let text_share = if table.is_compact { COMPACT_TEXT_SHARE } else { TEXT_SHARE };
        let for_texts =
            (self.width - for_numbers).max(text_share * self.width) - self.column_gap * texts.len() as f64;
        let mut cap = for_texts;
        while texts.iter().map(|width| width.min(cap)).sum::<f64>() > for_texts {
            cap *= 0.98;
        }
        for (column, width) in texts.iter_mut().enumerate() {
            // A compact table leaves its texts so little room that words would be cut.
            let least = if table.is_compact { self.longest_word(table, column) } else { 0.0 };
            *width = width.min(cap.max(least));
        }
        self.unwrap_headings(table, &mut widths);
        widths
    }

    /// Spends any spare width on putting headings on one line, as stacked ones are easily misread. Those that need
    /// least come first.
    fn unwrap_headings(&self, table: &Table, widths: &mut [f64]) {
        let mut spare = self.width - widths.iter().map(|width| width + self.column_gap).sum::<f64>();
        let need =
            |column: usize| (self.text_width(split_unit(&table.header[column]).0) - widths[column]).max(0.0);
        let mut needs: Vec<(usize, f64)> = (0..widths.len()).map(|column| (column, need(column))).collect();
        needs.order_by(|(_, first), (_, second)| first.total_cmp(second));
        for (column, need) in needs {
            if need <= spare {
                widths[column] += need;
                spare -= need;
            }
        }
    }

    fn longest_word(&self, table: &Table, column: usize) -> f64 {
        let texts = table.rows.iter().map(|row| &*row[column]).chain([table.header[column].as_str()]);
        let widths = texts.flat_map(|text| text.split(' ')).map(|word| self.text_width(word));
        widths.fold(0.0, f64::max).min(MAX_HEADING_SHARE * self.width)
    }

    /// Returns the columns of each block, where a block takes columns of numbers until it would exceed `max_width`.
    fn split_columns(&self, widths: &[f64], text_columns: usize, max_width: f64) -> Vec<Vec<usize>> {
        let width_of =
            |columns: &[usize]| columns.iter().map(|&column| widths[column] + self.column_gap).sum::<f64>();
        let mut blocks = Vec::new();
        let mut block: Vec<usize> = (0..text_columns).collect();
        for column in text_columns..widths.len() {
            if block.len() > text_columns && width_of(&block) + width_of(&[column]) > max_width {
                blocks.push(block.clone());
                block.truncate(text_columns);
            }
            block.push(column);
        }
        blocks.push(block);
        blocks
    }

    fn block(&self, table: &Table, part: &Part) -> Block {
        let columns = || part.columns.iter().copied().zip(part.widths.iter().copied());
        let wrap = |text: &str, width: f64| {
            break_lines(&shorten(text, MAX_CELL_LENGTH), &|line, letter| {
                self.text_width(line) + (self.letter_width)(letter) > width + ROUNDING
            })
        };
        // Each unit goes under its heading, which keeps the table narrow.
        let mut names = Vec::new();
        let mut units = Vec::new();
        for (column, width) in columns() {
            let (name, unit) = split_unit(&table.header[column]);
            names.push(wrap(name, width));
            units.push(if unit.is_empty() { Vec::new() } else { wrap(unit, width) });
        }
        let mut body = Vec::new();
        for row in &table.rows {
            let cells: Vec<_> = columns().map(|(column, width)| wrap(&row[column], width)).collect();
            body.extend(to_lines(&cells, Align::Top));
        }
        Block { header: [to_lines(&names, Align::Bottom), to_lines(&units, Align::Top)].concat(), body }
    }
}

/// Splits `peak (kW)` into `peak` and `(kW)`.
pub fn split_unit(heading: &str) -> (&str, &str) {
    heading.rfind(" (").map_or((heading, ""), |space| (&heading[..space], &heading[space + 1..]))
}

/// Turns a row of wrapped cells into printed lines, filling up the shorter cells with empty text.
fn to_lines(cells: &[Vec<String>], align: Align) -> Vec<Line> {
    let height = cells.iter().map(Vec::len).max().unwrap_or(0);
    let mut lines = vec![vec![String::new(); cells.len()]; height];
    for (column, cell) in cells.iter().enumerate() {
        let first = match align {
            Align::Top => 0,
            Align::Bottom => height - cell.len(),
        };
        for (line, text) in lines[first..].iter_mut().zip(cell) {
            line[column].clone_from(text);
        }
    }
    lines
}
