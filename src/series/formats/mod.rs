//! Stage 1 of the reader: opens a file of any format, and gives its rows of cells as a [`Grid`].
//!
//! A format is recognised by the file's content, since its name may say anything. To add one, write a file
//! here with `recognises` and `read`, and list it in [`FORMATS`]. Later stages see only the grid.

mod archive;
mod channel;
mod delimited;
mod epw;
mod green_button;
mod green_button_zone;
mod nem12;
mod sheet_choice;
mod unsupported;
mod workbook;
mod workbook_size;

use super::grid::{Grid, Sheet};
use super::limits::Tally;
use crate::error::Result;

/// The state of reading one file, shared by everything that the file contains.
struct ReadContext<'a> {
    /// The option `sheet`.
    sheet: Option<&'a str>,
    /// The limits on size hold for all the file's sheets and entries together.
    tally: Tally,
    /// How many archives enclose the bytes that are being read.
    depth: usize,
}

struct Format {
    recognises: fn(&[u8]) -> bool,
    read: fn(&[u8], &mut ReadContext) -> Result<Grid>,
}

/// The first format that recognises a file reads it, so workbooks come before the zip archives that they are.
/// A file that none recognises is read as delimited text.
const FORMATS: &[Format] = &[
    Format { recognises: workbook::recognises, read: workbook::read },
    Format { recognises: archive::is_gzip, read: archive::read_gzip },
    Format { recognises: archive::is_zip, read: archive::read_zip },
    Format { recognises: unsupported::recognises, read: unsupported::refuse },
    Format { recognises: green_button::recognises, read: green_button::read },
    Format { recognises: epw::recognises, read: epw::read },
    Format { recognises: nem12::recognises, read: nem12::read },
];

fn read(bytes: &[u8], context: &mut ReadContext) -> Result<Grid> {
    match FORMATS.iter().find(|format| (format.recognises)(bytes)) {
        Some(format) => (format.read)(bytes, context),
        None => delimited::read(bytes, context),
    }
}

/// The start of a file as text, by which the text formats are recognised. It is empty for a binary file.
fn first_text(bytes: &[u8]) -> String {
    let head = super::text::decode(&bytes[..bytes.len().min(4000)]).map(|(text, _)| text);
    head.unwrap_or_default().trim_start().to_string()
}

impl Grid {
    /// Reads a file. `sheet` chooses among the sheets of a workbook, or the files in an archive.
    pub fn read(bytes: &[u8], sheet: Option<&str>) -> Result<Self> {
        let mut grid = read(bytes, &mut ReadContext { sheet, tally: Tally::default(), depth: 0 })?;
        grid.sheets.iter_mut().for_each(Sheet::trim);
        if sheet.is_some() && !grid.has_sheets {
            grid.warnings.push("the option `sheet` has no effect, as this is no workbook".into());
        }
        Ok(grid)
    }
}
