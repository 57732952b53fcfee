//! Sets a table for the page. One that is wider than the paper is split into parts, each of which repeats the columns
//! of text, so that nothing is cut off in print.

use super::blocks::SMALL_TEXT;
use super::markup::{escape, with_code};
use super::paper::{LINE_HEIGHT, WIDTH, text_height};
use crate::error::shorten;
use crate::report::draw::letter_width;
use crate::report::table::{Cell, Medium, Part, Table, split_unit};

const MAX_ROWS: usize = 40;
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
        shown.rows = table.rows.iter().take(MAX_ROWS).map(cut).collect();
        shown.is_compact = table.is_compact;
        let mut remarks = shorten(&table.remarks(), MAX_REMARKS_LENGTH);
        if table.rows.len() > MAX_ROWS || table.header.len() > MAX_COLUMNS {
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

    pub fn html(&self, number: usize) -> String {
        let is_short = self.shown.rows.len() <= MAX_UNBROKEN_ROWS;
        let mut html = format!(
            "<figure class=\"table{}\"><figcaption><strong>Table {number}.</strong> {}</figcaption>\n",
            if is_short { " short" } else { "" },
            with_code(&self.shown.title)
        );
        for (index, part) in self.parts.iter().enumerate() {
            let label = format!("Table {number}{}", if index > 0 { ", further columns" } else { "" });
            html += &self.part(part, &label);
        }
        if !self.remarks.is_empty() {
            html += &format!("<p class=\"note\">{}</p>", with_code(self.remarks.trim_start()));
        }
        html + "</figure>\n"
    }

    /// On a narrow screen the part scrolls sideways, for which the keyboard must be able to reach it.
    fn part(&self, part: &Part, label: &str) -> String {
        let widths: Vec<f64> = part.widths.iter().map(|width| width + COLUMN.column_gap).collect();
        let total: f64 = widths.iter().sum();
        let mut html = format!(
            "<div class=\"scroll\" role=\"region\" aria-label=\"{label}\" tabindex=\"0\">\
             <div style=\"--width:{total:.1}em\"><table><colgroup>"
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
        for row in &self.shown.rows {
            html += "<tr>";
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
