//! Fits text and tables into a width: words are wrapped, and a table that is still too wide is cut into blocks.

use super::table::Table;
use crate::error::shorten;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

pub const TERMINAL: usize = 80;

/// How wide things are, in any one unit.
pub struct Measure {
    pub page: f64,
    pub between_columns: f64,
    pub letter: fn(char) -> f64,
}

pub const ON_TERMINAL: Measure = Measure {
    page: TERMINAL as f64,
    between_columns: 2.0,
    letter: |letter| letter.width().unwrap_or(0) as f64,
};

/// Some columns of a table, after those of its words. Each line has a cell for each.
pub struct Block {
    pub header: Vec<Vec<String>>,
    /// Each row's lines.
    pub rows: Vec<Vec<Vec<String>>>,
    pub word_columns: usize,
}

impl Measure {
    fn of(&self, text: &str) -> f64 {
        text.chars().map(self.letter).sum()
    }

    /// Broken at spaces, and within a word only if that is too long for any line.
    fn lines(&self, text: &str, room: f64) -> Vec<String> {
        let mut lines = vec![String::new()];
        for letter in text.chars() {
            let line = lines.last_mut().filter(|line| {
                letter != ' ' && self.of(line) + (self.letter)(letter) > room + 1e-9 && !line.is_empty()
            });
            if let Some(line) = line {
                let cut = line.rfind(' ').or_else(|| line.rfind(['_', '.', '-', '/'])).filter(|cut| *cut > 0);
                let rest = line.split_off(cut.map_or(line.len(), |cut| cut + 1));
                line.truncate(line.trim_end().len());
                lines.push(rest);
            }
            lines.last_mut().into_iter().for_each(|line| line.push(letter));
        }
        lines
    }

    /// The widths of the columns. Those of words give way, the widest first, to leave room for numbers.
    fn widths(&self, table: &Table) -> Vec<f64> {
        let width = |column: usize| {
            let heading = &table.header[column];
            let (name, unit) = name_and_unit(heading);
            let words = name
                .split(' ')
                .map(|word| self.of(word))
                .fold(self.of(name).min(self.of(name) / 2.0 + self.of("nnn")), f64::max);
            let cells = table.rows.iter().map(|row| self.of(&shorten(&row[column], 400)));
            cells
                .fold(words.max(self.of(unit)).min(0.2 * self.page), f64::max)
                .min(if column < table.word_columns { self.page } else { 0.36 * self.page })
        };
        let mut widths: Vec<f64> = (0..table.header.len()).map(width).collect();
        let (words, numbers) = widths.split_at_mut(table.word_columns);
        let numbers: f64 = numbers.iter().map(|width| width + self.between_columns).sum();
        let room = (self.page - numbers).max(0.55 * self.page) - self.between_columns * words.len() as f64;
        let mut most = room;
        while words.iter().map(|width| width.min(most)).sum::<f64>() > room {
            most *= 0.98;
        }
        words.iter_mut().for_each(|width| *width = width.min(most));
        widths
    }

    pub fn blocks(&self, table: &Table) -> Vec<Block> {
        let (widths, words) = (self.widths(table), 0..table.word_columns);
        let taken = |columns: &[usize]| {
            columns.iter().map(|&column| widths[column] + self.between_columns).sum::<f64>()
        };
        let split = |page: f64| {
            let mut groups: Vec<Vec<usize>> = vec![words.clone().collect()];
            for column in table.word_columns..widths.len() {
                if groups
                    .last()
                    .is_some_and(|group| group.len() > words.len() && taken(group) + taken(&[column]) > page)
                {
                    groups.push(words.clone().collect());
                }
                groups.last_mut().into_iter().for_each(|group| group.push(column));
            }
            groups
        };
        // As few blocks as will do, and then of about one width, so that no column stands alone.
        let fewest = split(self.page).len();
        let narrower = (30..100)
            .map(|share| split(self.page * f64::from(share) / 100.0))
            .find(|groups| groups.len() == fewest);
        let groups = narrower.unwrap_or_else(|| split(self.page));
        let block = |columns: Vec<usize>| {
            let cell = |text: &str, column: usize| self.lines(&shorten(text, 400), widths[column]);
            let heading = |&column: &usize| {
                let (name, unit) = name_and_unit(&table.header[column]);
                (cell(name, column), if unit.is_empty() { Vec::new() } else { cell(unit, column) })
            };
            // A unit goes under its heading, which keeps the table narrow.
            let (names, units): (Vec<_>, Vec<_>) = columns.iter().map(heading).unzip();
            Block {
                header: [across(names, true), across(units, false)].concat(),
                rows: table
                    .rows
                    .iter()
                    .map(|row| {
                        across(columns.iter().map(|&column| cell(&row[column], column)).collect(), false)
                    })
                    .collect(),
                word_columns: table.word_columns,
            }
        };
        groups.into_iter().map(block).collect()
    }
}

fn name_and_unit(heading: &str) -> (&str, &str) {
    heading.rfind(" (").map_or((heading, ""), |place| (&heading[..place], &heading[place + 1..]))
}

/// From each cell's lines to each line's cells.
fn across(cells: Vec<Vec<String>>, rests_on_bottom: bool) -> Vec<Vec<String>> {
    let count = cells.iter().map(Vec::len).max().unwrap_or(0);
    let part = |cell: &Vec<String>, line: usize| {
        line.checked_sub(if rests_on_bottom { count - cell.len() } else { 0 })
            .and_then(|line| cell.get(line).cloned())
            .unwrap_or_default()
    };
    (0..count).map(|line| cells.iter().map(|cell| part(cell, line)).collect()).collect()
}

/// Each line that is too long for a terminal goes on, indented. A word, such as a path, is never broken.
pub fn wrapped(text: &str) -> String {
    let mut wrapped = String::new();
    for line in text.split_inclusive('\n') {
        let indent = " ".repeat((line.len() - line.trim_start_matches(' ').len() + 2).min(10));
        let mut column = 0;
        for word in line.split_inclusive(' ') {
            if column > indent.len() && !word.trim().is_empty() && column + word.trim_end().width() > TERMINAL
            {
                wrapped.truncate(wrapped.trim_end_matches(' ').len());
                wrapped.extend(["\n", &indent]);
                column = indent.len();
            }
            wrapped += word;
            column += word.width();
        }
    }
    wrapped
}
