//! Bytes to a grid. Each format has a file here and a line in [`FORMATS`], and no later stage knows which was read.

mod channel;
mod delimited;
mod epw;
mod foreign;
mod green_button;
mod local_time;
mod nem12;
mod packed;
mod sheets;
mod sprawl;
mod workbook;

use super::grid::{Grid, Sheet};
use super::room::Tally;
use crate::error::Result;

/// A file being opened. The limits hold for all that it contains together.
struct Opening<'a> {
    sheet: Option<&'a str>,
    tally: Tally,
    /// How many archives lie round the bytes.
    depth: usize,
}

struct Format {
    /// By the content, as a file's name may say anything.
    recognises: fn(&[u8]) -> bool,
    read: fn(&[u8], &mut Opening) -> Result<Grid>,
}

/// The first that recognises a file reads it. What none does is read as delimited text.
const FORMATS: &[Format] = &[
    Format { recognises: workbook::recognises, read: workbook::read },
    Format { recognises: packed::is_gzip, read: packed::read_gzip },
    Format { recognises: packed::is_zip, read: packed::read_zip },
    Format { recognises: foreign::recognises, read: foreign::refuse },
    Format { recognises: green_button::recognises, read: green_button::read },
    Format { recognises: epw::recognises, read: epw::read },
    Format { recognises: nem12::recognises, read: nem12::read },
];

fn read(bytes: &[u8], opening: &mut Opening) -> Result<Grid> {
    match FORMATS.iter().find(|format| (format.recognises)(bytes)) {
        Some(format) => (format.read)(bytes, opening),
        None => delimited::read(bytes, opening),
    }
}

/// The start of a file as text, by which a format of text is known.
fn first_text(bytes: &[u8]) -> String {
    let head = super::text::decode(&bytes[..bytes.len().min(4000)]).map(|(text, _)| text);
    head.unwrap_or_default().trim_start().to_string()
}

impl Grid {
    pub fn read(bytes: &[u8], sheet: Option<&str>) -> Result<Self> {
        let mut grid = read(bytes, &mut Opening { sheet, tally: Tally::default(), depth: 0 })?;
        grid.sheets.iter_mut().for_each(Sheet::trim);
        if sheet.is_some() && !grid.has_sheets {
            grid.doubts.push("the option `sheet` has no effect, as this is no workbook".into());
        }
        Ok(grid)
    }
}
