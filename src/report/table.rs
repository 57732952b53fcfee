//! A table of text, for the terminal, Markdown and LaTeX.

use super::fitting::{Block, ON_TERMINAL};
use super::latex;
use crate::error::shorten;
use unicode_width::UnicodeWidthStr;

pub const CSI: &str = "CSI is the customer satisfaction index";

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

    pub fn names_csi(&self) -> bool {
        self.header
            .iter()
            .chain(self.rows.iter().flat_map(|row| row.first()))
            .any(|text| text.split(|letter: char| !letter.is_alphabetic()).any(|word| word == "CSI"))
    }

    /// A table may be read alone, so each spells the index out.
    fn caption(&self) -> String {
        if self.names_csi() { format!("{}. {CSI}", self.title) } else { self.title.clone() }
    }

    pub fn plain(&self) -> String {
        let text = |block: Block| {
            let lines: Vec<&Vec<String>> = block.header.iter().chain(block.rows.iter().flatten()).collect();
            let widths: Vec<usize> = (0..block.header[0].len())
                .map(|column| lines.iter().map(|line| line[column].width()).max().unwrap_or(0))
                .collect();
            let pad = |(column, cell): (usize, &String)| {
                let gap = " ".repeat(widths[column] - cell.width());
                if column < block.word_columns { format!("  {cell}{gap}") } else { format!("  {gap}{cell}") }
            };
            lines
                .iter()
                .map(|line| {
                    line.iter().enumerate().map(pad).collect::<String>().trim_end().to_string() + "\n"
                })
                .collect::<String>()
        };
        ON_TERMINAL.blocks(self).into_iter().map(text).collect::<Vec<_>>().join("\n")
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
            escaped(&self.caption()),
            line(&self.header),
            self.rows.iter().map(line).collect::<String>()
        )
    }

    /// As many floats as it takes for each to fit a page.
    pub fn latex(&self, flags: &str) -> String {
        let line = |cells: &Vec<String>| {
            format!(
                "{} \\\\\n",
                cells.iter().map(|cell| latex::escaped(cell)).collect::<Vec<_>>().join(" & ")
            )
        };
        let warning =
            if flags.is_empty() { String::new() } else { format!(". Warning: {}", shorten(flags, 300)) };
        let mut floats = Vec::new();
        for Block { header, rows, word_columns } in latex::ON_PAGE.blocks(self) {
            let columns: String =
                (0..header[0].len()).map(|column| if column < word_columns { 'l' } else { 'r' }).collect();
            for lines in rows.concat().chunks(latex::MOST_LINES.saturating_sub(header.len()).max(5)) {
                let title =
                    if floats.is_empty() { self.caption() } else { format!("{} (continued)", self.title) };
                let (caption, [header, body]) = (
                    latex::escaped(&(title + &warning)),
                    [&header[..], lines].map(|lines| lines.iter().map(line).collect::<String>()),
                );
                floats.push(format!(
                    "\\begin{{table}}[tbp]\n\\centering\n\\caption{{{caption}}}\n\\small\\setlength{{\\tabcolsep}}{{3pt}}\n\\begin{{tabular}}{{{columns}}}\n\\toprule\n{header}\\midrule\n{body}\\bottomrule\n\\end{{tabular}}\n\\end{{table}}\n"
                ));
            }
        }
        // LaTeX can hold back only so many floats.
        let text = floats.chunks(8).map(<[String]>::concat).collect::<Vec<_>>().join("\\clearpage\n");
        format!("% Needs the package booktabs.\n{}{text}", latex::engine_note(&text))
    }
}
