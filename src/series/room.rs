//! The limits on a table's size, checked before its memory is taken.

use crate::error::{Error, Result};

pub const MOST_CELLS: usize = 30_000_000;
const MOST_ROWS: usize = 10_000_000;
/// The most members, and room for the columns that describe them.
pub const MOST_COLUMNS: usize = 101_000;
pub const MOST_LINE_BYTES: usize = 8 << 20;
/// A workbook may show one long text in every cell.
const MOST_TEXT_BYTES: usize = 600 << 20;

/// A cell, and the smallest block that an allocator hands out for its text.
const BYTES_PER_CELL: usize = 48;
/// A row, and its stamp, instant and value while a column is read.
const BYTES_PER_ROW: usize = 260;
/// Smaller needs are not worth asking about.
const LEAST_CHECKED: usize = 16 << 20;

/// The size of a table.
#[derive(Default)]
pub struct Tally {
    pub rows: usize,
    /// Of text, the empty ones too.
    pub lines: usize,
    pub cells: usize,
    pub text_bytes: usize,
    /// What has come out of archives, and out of workbooks.
    pub unpacked_bytes: usize,
    pub workbook_bytes: usize,
    /// The need up to which memory is known to be there.
    assured: usize,
}

impl Tally {
    /// For values that are each read as a row is.
    pub fn of_values(count: usize) -> Result<()> {
        Self { rows: count, ..Self::default() }.check()
    }

    /// Cheap enough to call for each cell of a table that is still growing.
    pub fn check(&mut self) -> Result<()> {
        if self.cells > MOST_CELLS
            || self.rows > MOST_ROWS
            || self.lines > 2 * MOST_ROWS
            || self.text_bytes > MOST_TEXT_BYTES
        {
            return Err(too_large());
        }
        let need = self.rows * BYTES_PER_ROW + self.cells * BYTES_PER_CELL + 2 * self.text_bytes;
        if need > self.assured {
            self.assured = need + LEAST_CHECKED;
            check_memory(self.assured)?;
        }
        Ok(())
    }
}

pub fn too_large() -> Error {
    Error::input(format!(
        "the table is past the limit of {MOST_CELLS} cells, {MOST_ROWS} rows, {MOST_COLUMNS} columns or {} MB in a line",
        MOST_LINE_BYTES >> 20
    ))
    .mend("keep only the rows and columns that you need")
}

/// Asks for the memory in one piece and gives it back untouched, since a small allocation that fails would abort.
pub fn check_memory(bytes: usize) -> Result<()> {
    let mut trial = Vec::<u8>::new();
    if bytes > 2 * LEAST_CHECKED && std::hint::black_box(&mut trial).try_reserve_exact(bytes).is_err() {
        let cause =
            format!("the table is too large for the memory's limit: it needs {} MB or more", bytes >> 20);
        return Err(Error::input(cause).mend("keep only the rows and columns that you need"));
    }
    std::hint::black_box(&trial);
    Ok(())
}
