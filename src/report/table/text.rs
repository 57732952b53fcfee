//! Writes a table as plain text for the terminal, and as Markdown.

use super::layout::{Block, Medium};
use super::{MAX_CELL_LENGTH, Table};
use crate::error::shorten;
use crate::report::wrap::{TERMINAL_WIDTH, wrapped};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// Widths on a terminal are in characters.
const TERMINAL: Medium = Medium {
    width: TERMINAL_WIDTH as f64,
    column_gap: 2.0,
    letter_width: |letter| letter.width().unwrap_or(0) as f64,
};

impl Table {
    pub fn plain(&self) -> String {
        let blocks: Vec<String> =
            TERMINAL.lay_out(self).into_iter().map(|block| self.aligned(block)).collect();
        if self.notes.is_empty() {
            return blocks.join("\n");
        }
        blocks.join("\n") + &wrapped(&format!("  ({}.)\n", self.notes.join(". ")))
    }

    /// Pads the cells of a block with spaces, so that its columns line up.
    fn aligned(&self, block: Block) -> String {
        let lines = [block.header, block.body].concat();
        let widths: Vec<usize> = (0..lines[0].len())
            .map(|column| lines.iter().map(|line| line[column].width()).max().unwrap_or(0))
            .collect();
        let pad = |(column, cell): (usize, &String)| {
            let padding = " ".repeat(widths[column] - cell.width());
            if column < self.text_columns {
                format!("  {cell}{padding}")
            } else {
                format!("  {padding}{cell}")
            }
        };
        let padded = lines.iter().map(|line| line.iter().enumerate().map(pad).collect::<String>());
        padded.map(|line| format!("{}\n", line.trim_end())).collect()
    }

    /// The result's `flags` are written under the table, so that they stay with it when it is copied.
    pub fn markdown(&self, flags: &str) -> String {
        let mut text = format!("**{}**\n\n{}|", escape_markdown(&self.caption()), markdown_row(&self.header));
        for column in 0..self.header.len() {
            text += if column < self.text_columns { "---|" } else { "--:|" };
        }
        text.push('\n');
        text.extend(self.rows.iter().map(|row| markdown_row(row)));
        if !flags.is_empty() {
            text += &format!("\nWarning: {}\n", escape_markdown(flags));
        }
        text
    }
}

fn markdown_row(cells: &[impl AsRef<str>]) -> String {
    let cells: Vec<String> = cells.iter().map(|cell| escape_markdown(cell.as_ref())).collect();
    format!("| {} |\n", cells.join(" | "))
}

fn escape_markdown(text: &str) -> String {
    let mut escaped = String::new();
    for letter in shorten(text, MAX_CELL_LENGTH).chars() {
        if "\\`*_[]<>|&$#!~".contains(letter) {
            escaped.push('\\');
        }
        escaped.push(letter);
    }
    escaped
}
