//! Bytes to a grid. Each format has a file here and a line in [`FORMATS`], and no later stage knows which was read.

mod delimited;
mod workbook;

use super::grid::Grid;
use crate::error::Result;

struct Format {
    /// By the content, as a file's name may say anything.
    recognises: fn(&[u8]) -> bool,
    read: fn(bytes: &[u8], sheet: Option<&str>) -> Result<Grid>,
}

/// The first that recognises a file reads it. What none does is read as delimited text.
const FORMATS: &[Format] = &[Format { recognises: workbook::recognises, read: workbook::read }];

impl Grid {
    pub fn read(bytes: &[u8], sheet: Option<&str>) -> Result<Self> {
        let mut grid = match FORMATS.iter().find(|format| (format.recognises)(bytes)) {
            Some(format) => (format.read)(bytes, sheet)?,
            None => delimited::read(bytes, sheet)?,
        };
        grid.trim();
        Ok(grid)
    }
}
