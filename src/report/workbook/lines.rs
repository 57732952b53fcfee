//! Writes the lines of text above and below a table, and fits text to cells and rows.

use super::grid::{Line, Outcome};
use rust_xlsxwriter::{Format, FormatAlign, FormatUnderline, Url, Worksheet};
use unicode_width::UnicodeWidthStr;

/// The most UTF-16 code units in a cell.
const MAX_TEXT_LENGTH: usize = 32_767;
const CUT_MARK: &str = " … (cut to fit a cell)";
/// A line of text beside a narrow table runs on over empty columns to this width.
const MIN_LINE_WIDTH: usize = 90;
const DEFAULT_COLUMN_WIDTH: usize = 8;
/// Heights and sizes are in points.
const LINE_HEIGHT: f64 = 15.0;
const MAX_ROW_HEIGHT: f64 = 409.0;
const TEXT_SIZE: f64 = 11.0;
const HEADING_SIZE: f64 = 13.0;
const TITLE_SIZE: f64 = 15.0;
pub const NAVY: u32 = 0x1F3A5F;
const LINK_BLUE: u32 = 0x0B57A4;
const DARK_RED: u32 = 0x8A1C00;
const PALE_AMBER: u32 = 0xFFF1D6;

/// `widths` are those of the table's columns.
pub fn write_line(sheet: &mut Worksheet, row: u32, line: &Line, widths: &[usize]) -> Outcome {
    let heading = |size: f64| bold().set_font_size(size).set_font_color(NAVY);
    let mut row = LineWriter { sheet, row, widths, lines: 1.0 };
    match line {
        Line::Blank => {}
        Line::Title(text) => row.spread(0, text, &heading(TITLE_SIZE), TITLE_SIZE)?,
        Line::Heading(text) => row.spread(0, text, &heading(HEADING_SIZE), HEADING_SIZE)?,
        Line::Text(text) => row.spread(0, text, &wrapped(), TEXT_SIZE)?,
        Line::Caution(text) => row.spread(
            0,
            text,
            &wrapped().set_font_color(DARK_RED).set_background_color(PALE_AMBER),
            TEXT_SIZE,
        )?,
        Line::Entry { term, text } => {
            row.put(0, term, &bold())?;
            row.spread(1, text, &wrapped(), TEXT_SIZE)?;
        }
        Line::Link { sheet, text } => {
            let format = wrapped().set_font_color(LINK_BLUE).set_underline(FormatUnderline::Single);
            let link = Url::new(format!("internal:'{sheet}'!A1")).set_text(sheet);
            row.sheet.write_url_with_format(row.row, 0, link, &format)?;
            row.spread(1, text, &wrapped(), TEXT_SIZE)?;
        }
        Line::Headline { label, value, code, unit, remark } => {
            let format = Format::new().set_bold().set_align(FormatAlign::Top).set_num_format(code);
            row.put(0, label, &bold())?;
            row.sheet.write_number_with_format(row.row, 1, *value, &format)?;
            row.put(2, unit, &wrapped().set_align(FormatAlign::Left).set_indent(1))?;
            row.put(3, remark, &wrapped())?;
        }
    }
    row.sheet.set_row_height(row.row, height(row.lines))?;
    Ok(())
}

/// Writes the texts of one row, and works out its height. A spreadsheet does not fit a row to merged cells by itself.
struct LineWriter<'a> {
    sheet: &'a mut Worksheet,
    row: u32,
    widths: &'a [usize],
    /// The height so far, in lines of ordinary text.
    lines: f64,
}

impl LineWriter<'_> {
    fn width(&self, column: usize) -> usize {
        self.widths.get(column).copied().unwrap_or(DEFAULT_COLUMN_WIDTH)
    }

    fn put(&mut self, column: usize, text: &str, format: &Format) -> Outcome {
        self.sheet.write_string_with_format(self.row, column as u16, fitted(text), format)?;
        self.lines = self.lines.max(line_count(text, self.width(column)) as f64);
        Ok(())
    }

    /// Writes a text across merged cells, from the column `first` on.
    fn spread(&mut self, first: usize, text: &str, format: &Format, size: f64) -> Outcome {
        let mut last = first + 1;
        while (0..=last).map(|column| self.width(column)).sum::<usize>() < MIN_LINE_WIDTH {
            last += 1;
        }
        self.sheet.merge_range(self.row, first as u16, self.row, last as u16, &fitted(text), format)?;
        let scale = size / TEXT_SIZE;
        let width = (first..=last).map(|column| self.width(column)).sum::<usize>() as f64 / scale;
        self.lines = self.lines.max(scale * line_count(text, width as usize) as f64);
        Ok(())
    }
}

fn wrapped() -> Format {
    Format::new().set_text_wrap().set_align(FormatAlign::Top).set_quote_prefix()
}

pub fn bold() -> Format {
    wrapped().set_bold()
}

pub fn height(lines: f64) -> f64 {
    (lines * LINE_HEIGHT).min(MAX_ROW_HEIGHT)
}

/// Returns the number of lines that a text takes when it wraps between words at this width.
pub fn line_count(text: &str, width: usize) -> usize {
    let width = width.max(1);
    let of_paragraph = |paragraph: &str| {
        let mut lines = 1;
        let mut used = 0;
        for word in paragraph.split(' ').map(UnicodeWidthStr::width) {
            if used > 0 && used + word > width {
                lines += 1;
                used = 0;
            }
            lines += word.saturating_sub(1) / width;
            used += word.saturating_sub(1) % width + 2;
        }
        lines
    };
    text.split('\n').map(of_paragraph).sum()
}

/// Cuts a text that no cell can hold, and says so at its end.
pub fn fitted(text: &str) -> String {
    if text.len() <= MAX_TEXT_LENGTH || text.encode_utf16().count() <= MAX_TEXT_LENGTH {
        return text.into();
    }
    let mut length = CUT_MARK.len();
    let fits = |letter: &char| {
        length += letter.len_utf16();
        length <= MAX_TEXT_LENGTH
    };
    text.chars().take_while(fits).chain(CUT_MARK.chars()).collect()
}
