//! A table of text, for the terminal, Markdown and LaTeX.

use super::latex;
use crate::error::shorten;
use unicode_width::UnicodeWidthStr;

pub struct Table {
    /// For its files.
    pub name: &'static str,
    pub title: String,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// The first columns hold words and are set to the left; the rest hold numbers.
    pub word_columns: usize,
}

impl Table {
    pub fn new(
        name: &'static str,
        title: impl Into<String>,
        header: impl IntoIterator<Item = impl Into<String>>,
        word_columns: usize,
    ) -> Self {
        Self {
            name,
            title: title.into(),
            header: header.into_iter().map(Into::into).collect(),
            rows: Vec::new(),
            word_columns,
        }
    }

    /// Drops the columns of numbers that have none.
    pub fn without_empty_columns(mut self) -> Self {
        for column in (self.word_columns..self.header.len()).rev() {
            if self.rows.iter().all(|row| row[column] == "–" || row[column].is_empty()) {
                for row in self.rows.iter_mut().chain([&mut self.header]) {
                    row.remove(column);
                }
            }
        }
        self
    }

    pub fn plain(&self) -> String {
        // A unit goes under its heading, which keeps the table narrow.
        let split = |heading: &String| {
            heading
                .rsplit_once(" (")
                .map_or([heading.clone(), String::new()], |(name, unit)| [name.into(), format!("({unit}")])
        };
        let headings = [0, 1]
            .map(|line| self.header.iter().map(|heading| split(heading)[line].clone()).collect::<Vec<_>>());
        let lines = headings.iter().filter(|line| line.iter().any(|cell| !cell.is_empty())).chain(&self.rows);
        let lines: Vec<Vec<String>> =
            lines.map(|line| line.iter().map(|cell| shorten(cell, 90)).collect()).collect();
        let widths: Vec<usize> = (0..self.header.len())
            .map(|column| lines.iter().map(|line| line[column].width()).max().unwrap_or(0))
            .collect();
        let pad = |(column, cell): (usize, &String)| {
            let gap = " ".repeat(widths[column] - cell.width());
            if column < self.word_columns { format!("{cell}{gap}") } else { format!("{gap}{cell}") }
        };
        lines
            .iter()
            .map(|line| {
                format!("  {}", line.iter().enumerate().map(pad).collect::<Vec<_>>().join("  "))
                    .trim_end()
                    .to_string()
                    + "\n"
            })
            .collect()
    }

    pub fn markdown(&self, flags: &str) -> String {
        let escaped = |text: &str| {
            shorten(text, 400)
                .chars()
                .map(|c| if "\\`*_[]<>|&$#!~".contains(c) { format!("\\{c}") } else { c.into() })
                .collect::<String>()
        };
        let line = |cells: &Vec<String>| {
            format!("| {} |\n", cells.iter().map(|cell| escaped(cell)).collect::<Vec<_>>().join(" | "))
        };
        let rule: String = (0..self.header.len())
            .map(|column| if column < self.word_columns { "---|" } else { "--:|" })
            .collect();
        let warning =
            if flags.is_empty() { String::new() } else { format!("\nWarning: {}\n", escaped(flags)) };
        format!(
            "**{}**\n\n{}|{rule}\n{}{warning}",
            escaped(&self.title),
            line(&self.header),
            self.rows.iter().map(line).collect::<String>()
        )
    }

    pub fn latex(&self, flags: &str) -> String {
        let escaped = |text: &str| latex::escaped(&shorten(text, 400));
        let line = |cells: &Vec<String>| {
            format!("{} \\\\\n", cells.iter().map(|cell| escaped(cell)).collect::<Vec<_>>().join(" & "))
        };
        let columns: String =
            (0..self.header.len()).map(|column| if column < self.word_columns { 'l' } else { 'r' }).collect();
        let caption = escaped(&if flags.is_empty() {
            self.title.clone()
        } else {
            format!("{}. Warning: {flags}", self.title)
        });
        let (header, body) = (line(&self.header), self.rows.iter().map(line).collect::<String>());
        let engine = latex::engine_note(&[caption.as_str(), &header, &body].concat());
        format!(
            "% Needs the package booktabs.\n{engine}\\begin{{table}}\n\\centering\n\\caption{{{caption}}}\n\\begin{{tabular}}{{{columns}}}\n\\toprule\n{header}\\midrule\n{body}\\bottomrule\n\\end{{tabular}}\n\\end{{table}}\n"
        )
    }
}
