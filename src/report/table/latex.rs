//! Writes a table as LaTeX floats, each of which fits on a page of the class `article`.

use super::Table;
use super::escape::{CURRENCIES, engine_note, escape};
use super::layout::{Block, Line, Medium};
use crate::error::shorten;

/// Widths on a page are in points. Each letter's width is a little more than it takes in the font size `\small`.
const PAGE: Medium = Medium {
    width: 340.0,
    column_gap: 6.0,
    letter_width: |letter| match letter {
        ' ' | '.' | ',' | ':' | ';' | '-' | 'i' | 'j' | 'l' | 'f' | '\'' | '[' | ']' => 3.1,
        '(' | ')' | 'r' | 's' | 't' => 3.7,
        '0'..='9' | 'a' | 'c' | 'e' | 'g' | 'o' | 'z' | '/' | '–' => 4.65,
        'm' | 'w' | '%' | '+' | '&' | '#' | '<' | '>' | '=' | '@' => 7.8,
        'M' | 'W' => 9.6,
        'A'..='Z' => 7.3,
        _ if letter.is_ascii() => 5.2,
        _ if CURRENCIES.contains(letter) => 22.0,
        _ => 9.3,
    },
};
/// The number of a table's lines that fit on a page under its caption.
const LINES_PER_PAGE: usize = 38;
/// A float gets at least this many lines of the body, however tall the header is.
const MIN_BODY_LINES: usize = 5;
/// LaTeX can hold back only a few floats, so the page is cleared after this many.
const MAX_PENDING_FLOATS: usize = 8;

impl Table {
    /// The result's `flags` are added to every caption, so that they stay with the table.
    pub fn latex(&self, flags: &str) -> String {
        let warning =
            if flags.is_empty() { String::new() } else { format!(". Warning: {}", shorten(flags, 300)) };
        let mut floats = Vec::new();
        for Block { header, body } in PAGE.lay_out(self) {
            for lines in body.chunks(LINES_PER_PAGE.saturating_sub(header.len()).max(MIN_BODY_LINES)) {
                let title =
                    if floats.is_empty() { self.caption() } else { format!("{} (continued)", self.title) };
                floats.push(self.float(&(title + &warning), &header, lines));
            }
        }
        let batches: Vec<String> = floats.chunks(MAX_PENDING_FLOATS).map(<[String]>::concat).collect();
        let text = batches.join("\\clearpage\n");
        format!("% Needs the package booktabs.\n{}{text}", engine_note(&text))
    }

    fn float(&self, caption: &str, header: &[Line], body: &[Line]) -> String {
        let alignments: String =
            (0..header[0].len()).map(|column| if column < self.text_columns { 'l' } else { 'r' }).collect();
        format!(
            "\\begin{{table}}[tbp]\n\\centering\n\\caption{{{}}}\n\\small\\setlength{{\\tabcolsep}}{{3pt}}\n\
             \\begin{{tabular}}{{{alignments}}}\n\\toprule\n{}\\midrule\n{}\\bottomrule\n\\end{{tabular}}\n\
             \\end{{table}}\n",
            escape(caption),
            tabular_rows(header),
            tabular_rows(body)
        )
    }
}

fn tabular_rows(lines: &[Line]) -> String {
    let row =
        |cells: &Line| cells.iter().map(|cell| escape(cell)).collect::<Vec<_>>().join(" & ") + " \\\\\n";
    lines.iter().map(row).collect()
}
