//! Puts the laid-out grids into an XLSX file. Text is only ever written as a string, so it cannot become a formula.

use super::grid::{Cell, Outcome, Role};
use super::layout::{Layout, Part};
use super::lines::{NAVY, bold, fitted, height, line_count, write_line};
use super::summary::MAX_TITLE_LENGTH;
use crate::error::shorten;
use rust_xlsxwriter::{
    Color, DocProperties, Format, FormatAlign, FormatBorder, IgnoreError, Workbook, Worksheet,
};
use std::io::Write;

/// The XML of more cells may pass the 4 GB that a plain zip archive holds.
const MAX_CELLS_IN_PLAIN_ZIP: usize = 40_000_000;
/// A fast level, as digits compress little at any.
const COMPRESSION_LEVEL: u8 = 2;

/// Frozen columns take at most so many characters of the window, unless the first alone is wider.
const MAX_FROZEN_WIDTH: usize = 56;
const PALE_BLUE: u32 = 0xE3EAF3;

pub fn write(
    title: &str,
    layouts: &[Layout],
    cells_in_memory: usize,
    output: &mut (dyn Write + Send),
) -> Outcome {
    let mut workbook = Workbook::new();
    workbook.set_properties(&DocProperties::new().set_title(shorten(title, MAX_TITLE_LENGTH)));
    let cells = |part: &Part| part.rows.len() * part.columns().count();
    let largest = layouts.iter().flat_map(|layout| &layout.parts).map(cells).max().unwrap_or(0);
    workbook
        .use_zip_large_file(largest > MAX_CELLS_IN_PLAIN_ZIP)
        .set_zip_compression_level(COMPRESSION_LEVEL);
    for layout in layouts {
        let first = workbook.worksheets().len();
        for part in &layout.parts {
            let sheet = match cells(part) <= cells_in_memory {
                true => workbook.add_worksheet(),
                false => workbook.add_worksheet_with_constant_memory()?,
            };
            begin(sheet, layout, part)?;
        }
        fill(&mut workbook.worksheets_mut()[first..], layout)?;
    }
    Ok(workbook.save_to_writer(output)?)
}

/// Sets up a sheet, and writes what lies above its rows.
fn begin(sheet: &mut Worksheet, layout: &Layout, part: &Part) -> Outcome {
    let grid = &layout.grid;
    let widths: Vec<usize> = part.columns().map(|column| layout.widths[column]).collect();
    sheet.set_name(&part.name)?;
    for (place, column) in (0..).zip(part.columns()) {
        sheet.set_column_width(place, layout.widths[column] as f64)?;
        sheet.set_column_format(place, &Format::new().set_num_format(&layout.codes[column]))?;
    }
    for (row, line) in (0..).zip(&grid.above) {
        write_line(sheet, row, line, &widths)?;
    }
    let row = grid.above.len() as u32;
    let mut lines = 1;
    for (place, column) in (0..).zip(part.columns()) {
        let heading = &grid.columns[column].heading;
        let format = aligned(bold(), layout, column)
            .set_background_color(PALE_BLUE)
            .set_border_bottom(FormatBorder::Thin)
            .set_border_left(FormatBorder::Thin)
            .set_border_left_color(Color::White);
        sheet.write_string_with_format(row, place, fitted(heading), &format)?;
        lines = lines.max(line_count(heading, layout.widths[column] - 1));
    }
    // The buttons of a filter get a line of their own, so that they hide no heading.
    let has_filter = grid.role != Role::Printed;
    sheet.set_row_height(row, height((lines + usize::from(has_filter)) as f64))?;
    let last_row = row + part.rows.len() as u32;
    let last_column = widths.len().saturating_sub(1) as u16;
    // A name such as 007 is meant as text, so a spreadsheet need not mark it.
    sheet.ignore_error_range(row, 0, last_row, last_column, IgnoreError::NumberStoredAsText)?;
    if has_filter {
        sheet.autofilter(row, 0, last_row, last_column)?;
    }
    sheet.set_landscape();
    if grid.role == Role::Summary {
        sheet.set_freeze_panes(1, 0)?;
    } else {
        let fits = |count: &usize| widths[..*count].iter().sum::<usize>() <= MAX_FROZEN_WIDTH;
        let frozen = (1..=part.keys).take_while(fits).last().unwrap_or(1);
        sheet.set_freeze_panes(row + 1, frozen as u16)?;
        sheet.set_repeat_rows(row, row)?;
    }
    if grid.role == Role::Data {
        sheet.set_repeat_columns(0, 0)?;
    } else {
        sheet.set_screen_gridlines(false).set_print_fit_to_pages(1, 0).set_tab_color(NAVY);
    }
    Ok(())
}

/// Writes each row to the sheets that hold a part of it, and then what lies below the rows.
fn fill(sheets: &mut [Worksheet], layout: &Layout) -> Outcome {
    let grid = &layout.grid;
    let first_row = grid.above.len() + 1;
    // The summary's columns have fixed widths, so its longer labels and names wrap.
    let wraps = grid.role == Role::Summary;
    // The prefix keeps a text such as "=1+1" from turning into a formula when its cell is edited.
    let plain = Format::new().set_quote_prefix();
    let text_format = if wraps { plain.set_text_wrap() } else { plain };
    let text_formats: Vec<Format> =
        (0..grid.columns.len()).map(|column| aligned(text_format.clone(), layout, column)).collect();
    let mut index = 0;
    (grid.rows)(&mut |cells| {
        for (sheet, part) in
            sheets.iter_mut().zip(&layout.parts).filter(|(_, part)| part.rows.contains(&index))
        {
            let row = (first_row + index - part.rows.start) as u32;
            if wraps {
                sheet.set_row_height(row, height(lines_of(cells, &layout.widths) as f64))?;
            }
            for (place, column) in (0..).zip(part.columns()) {
                write_cell(
                    sheet,
                    row,
                    place,
                    cells.get(column).unwrap_or(&Cell::Empty),
                    &text_formats[column],
                )?;
            }
        }
        index += 1;
        Ok(())
    })?;
    for (sheet, part) in sheets.iter_mut().zip(&layout.parts) {
        let widths: Vec<usize> = part.columns().map(|column| layout.widths[column]).collect();
        for (row, line) in ((first_row + part.rows.len()) as u32..).zip(&grid.below) {
            write_line(sheet, row, line, &widths)?;
        }
    }
    Ok(())
}

/// Returns the number of lines that the texts of a row take when they wrap.
fn lines_of(cells: &[Cell], widths: &[usize]) -> usize {
    let lines = |(cell, width): (&Cell, &usize)| {
        if let Cell::Text(text) = cell { line_count(text, *width) } else { 1 }
    };
    cells.iter().zip(widths).map(lines).max().unwrap_or(1)
}

/// Text goes to the right in a column of numbers, and keeps its distance in the column after one.
fn aligned(format: Format, layout: &Layout, column: usize) -> Format {
    match column {
        _ if layout.holds_numbers[column] => format.set_align(FormatAlign::Right),
        1.. if layout.holds_numbers[column - 1] => format.set_align(FormatAlign::Left).set_indent(1),
        _ => format,
    }
}

fn write_cell(sheet: &mut Worksheet, row: u32, column: u16, cell: &Cell, text_format: &Format) -> Outcome {
    match cell {
        Cell::Empty => sheet,
        Cell::Text(text) => sheet.write_string_with_format(row, column, fitted(text), text_format)?,
        Cell::Number(value) => sheet.write_number(row, column, *value)?,
        Cell::Formatted(value, code) => {
            sheet.write_number_with_format(row, column, *value, &Format::new().set_num_format(code))?
        }
    };
    Ok(())
}
