//! Sets a table for the page. One that is wider than the paper is split into parts, each of which repeats the columns
//! of text, so that nothing is cut off in print. It is split once more for a phone.

use super::blocks::SMALL_TEXT;
use super::markup::{escape, with_code};
use super::paper::{LINE_HEIGHT, WIDTH, text_height};
use crate::error::shorten;
use crate::report::draw::letter_width;
use crate::report::table::{Cell, Medium, Part, Table, split_unit};

const MAX_ROWS: usize = 40;
/// A main table of groups may be longer, as a reader looks for one group in it.
const MAX_GROUP_ROWS: usize = 120;
const MAX_COLUMNS: usize = 30;
const MAX_CELL_LENGTH: usize = 200;
const MAX_REMARKS_LENGTH: usize = 2000;
/// A table of up to so many rows is kept on one page.
const MAX_UNBROKEN_ROWS: usize = 16;
/// These lengths are in rem, as in `report.css`.
const TEXT_SIZE: f64 = 0.8125;
const ROW_PADDING: f64 = 0.6;
const PART_MARGIN: f64 = 0.8;
const MARGINS: f64 = 2.4;
/// Widths are in ems of the table's text. Letters are taken as a little wider than they are, so that none wraps by
/// rounding.
const COLUMN: Medium =
    Medium { width: WIDTH / TEXT_SIZE, column_gap: 1.0, letter_width: |letter| 1.03 * letter_width(letter) };

/// A screen of 360 pixels less its margins, in ems of the smaller text that a phone gets.
const PHONE: Medium = Medium { width: 27.0, column_gap: 0.7, ..COLUMN };
/// On a phone, a column of text wraps at this width.
const PHONE_TEXT_WIDTH: f64 = 8.0;
/// A table that needs more parts than this on a phone scrolls sideways instead.
const MAX_PHONE_PARTS: usize = 4;
/// The label of a group's row starts with this.
const GROUP_MARK: &str = "· ";

pub struct SetTable<'a> {
    pub table: &'a Table,
    /// Its height in print, in rem.
    pub height: f64,
    /// The rows and columns that the page shows.
    shown: Table,
    parts: Vec<Part>,
    remarks: String,
}

impl<'a> SetTable<'a> {
    pub fn new(table: &'a Table) -> Self {
        let cut = |row: &Vec<Cell>| -> Vec<Cell> {
            row.iter().take(MAX_COLUMNS).map(|cell| shorten(cell, MAX_CELL_LENGTH).into()).collect()
        };
        let header = table.header.iter().take(MAX_COLUMNS).map(|heading| shorten(heading, MAX_CELL_LENGTH));
        let title = shorten(&table.title, MAX_REMARKS_LENGTH);
        let mut shown = Table::new(table.name, &title, header, table.text_columns);
        let max_rows = if table.is_main && has_groups(table) { MAX_GROUP_ROWS } else { MAX_ROWS };
        shown.rows = table.rows.iter().take(max_rows).map(cut).collect();
        shown.is_compact = table.is_compact;
        let mut remarks = shorten(&table.remarks(), MAX_REMARKS_LENGTH);
        if table.rows.len() > max_rows || table.header.len() > MAX_COLUMNS {
            remarks += &format!(" This is only the start of the table in `tables/{}.md`.", table.name);
        }
        let lines: usize =
            COLUMN.lay_out(&shown).iter().map(|block| block.header.len() + block.body.len()).sum();
        let parts = COLUMN.parts(&shown);
        let height = MARGINS
            + TEXT_SIZE * LINE_HEIGHT * lines as f64
            + parts.len() as f64 * (PART_MARGIN + ROW_PADDING * (shown.rows.len() + 1) as f64)
            + text_height(&format!("Table 00. {title}"), SMALL_TEXT, WIDTH)
            + text_height(&remarks, TEXT_SIZE, WIDTH);
        Self { table, height, shown, parts, remarks }
    }

    /// Whether it may break across pages.
    pub fn is_long(&self) -> bool {
        self.shown.rows.len() > MAX_UNBROKEN_ROWS
    }

    /// Returns the parts for a phone, unless those for paper fit it, or it would need too many.
    fn phone_parts(&self) -> Option<Vec<Part>> {
        let table = &self.shown;
        let width_of = |text: &str| text.chars().map(PHONE.letter_width).sum::<f64>();
        let width = |column: usize| {
            let cells = || table.rows.iter().map(|row| &*row[column]);
            let (name, unit) = split_unit(&table.header[column]);
            let words = cells().chain([name, unit]).flat_map(|text| text.split(' '));
            let longest = cells().map(width_of).fold(0.0, f64::max);
            words.map(width_of).fold(longest.min(PHONE_TEXT_WIDTH), f64::max)
        };
        let widths: Vec<f64> = (0..table.header.len()).map(width).collect();
        let parts = PHONE.divide(&widths, table.text_columns);
        let fits = |part: &Part| {
            part.widths.iter().map(|width| width + PHONE.column_gap).sum::<f64>() <= PHONE.width
        };
        (!self.parts.iter().all(fits) && parts.len() <= MAX_PHONE_PARTS && parts.iter().all(fits))
            .then_some(parts)
    }

    /// Without a style sheet to hide them, the parts for a phone must be left out.
    pub fn html(&self, number: usize, is_styled: bool) -> String {
        let mut html = format!(
            "<figure class=\"table{}\"><figcaption><strong>Table {number}.</strong> {}</figcaption>\n",
            if self.is_long() { "" } else { " short" },
            with_code(&self.shown.title)
        );
        let set = |parts: &[Part], medium: &Medium| -> String {
            let label =
                |index: usize| format!("Table {number}{}", if index > 0 { ", further columns" } else { "" });
            parts.iter().enumerate().map(|(index, part)| self.part(part, medium, &label(index))).collect()
        };
        let wide = set(&self.parts, &COLUMN);
        html += &match self.phone_parts().filter(|_| is_styled) {
            Some(parts) => format!(
                "<div class=\"desktop\">{wide}</div><div class=\"phone\">{}</div>",
                set(&parts, &PHONE)
            ),
            None => wide,
        };
        if !self.remarks.is_empty() {
            html += &format!("<p class=\"note\">{}</p>", with_code(self.remarks.trim_start()));
        }
        html + "</figure>\n"
    }

    /// On a narrow screen the part scrolls sideways, for which the keyboard must be able to reach it.
    fn part(&self, part: &Part, medium: &Medium, label: &str) -> String {
        let widths: Vec<f64> = part.widths.iter().map(|width| width + medium.column_gap).collect();
        let total: f64 = widths.iter().sum();
        let mut html = format!(
            "<div class=\"scroll\" role=\"region\" aria-label=\"{label}\" tabindex=\"0\" \
             style=\"--width:{total:.1}em\"><div><table><colgroup>"
        );
        html.extend(
            widths.iter().map(|width| format!("<col style=\"width:{:.2}%\">", 100.0 * width / total)),
        );
        let class = |column: usize| if column < self.shown.text_columns { " class=\"text\"" } else { "" };
        html += "</colgroup>\n<thead><tr>";
        for &column in &part.columns {
            let (name, unit) = split_unit(&self.shown.header[column]);
            let unit =
                if unit.is_empty() { String::new() } else { format!(" <span>{}</span>", escape(unit)) };
            html += &format!("<th scope=\"col\"{}>{}{unit}</th>", class(column), escape(name));
        }
        html += "</tr></thead><tbody>\n";
        let has_groups = has_groups(&self.shown);
        for (index, row) in self.shown.rows.iter().enumerate() {
            // The row of a whole population stands out, and stays on one page with its first group.
            let heads_groups =
                self.shown.rows.get(index + 1).is_some_and(|next| is_group(next) || is_grouping(next));
            html += match row {
                _ if !has_groups || is_group(row) => "<tr>",
                _ if is_grouping(row) => "<tr class=\"grouping head\">",
                _ if heads_groups => "<tr class=\"whole head\">",
                _ => "<tr class=\"whole\">",
            };
            for &column in &part.columns {
                let cell = escape(&row[column]);
                html += &if column == 0 && !cell.is_empty() {
                    format!("<th scope=\"row\"{}>{cell}</th>", class(column))
                } else {
                    format!("<td{}>{cell}</td>", class(column))
                };
            }
            html += "</tr>\n";
        }
        html + "</tbody></table></div></div>\n"
    }
}

fn is_group(row: &[Cell]) -> bool {
    row.first().is_some_and(|label| label.starts_with(GROUP_MARK))
}

/// Whether the row only says by what the next groups are formed.
fn is_grouping(row: &[Cell]) -> bool {
    row.iter().skip(1).all(|cell| cell.is_empty())
}

fn has_groups(table: &Table) -> bool {
    table.rows.iter().any(|row| is_group(row))
}
