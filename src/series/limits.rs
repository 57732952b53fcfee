//! Limits on the size of a table. They are checked before memory is allocated, so that a huge or damaged file
//! gives a message and does not abort the program.

use crate::error::{Error, Result};

pub const MAX_CELLS: usize = 30_000_000;
const MAX_ROWS: usize = 10_000_000;
/// This allows for the largest number of meters, and for some columns that describe them.
pub const MAX_COLUMNS: usize = 101_000;
pub const MAX_LINE_BYTES: usize = 8 << 20;
/// Text has its own limit, because a small workbook can refer to one long text from every cell.
const MAX_TEXT_BYTES: usize = 600 << 20;

/// The memory for a cell, with the smallest block that an allocator hands out for its text.
const BYTES_PER_CELL: usize = 48;
/// The memory for a row, with its stamp, instant and value while a column is read.
const BYTES_PER_ROW: usize = 260;
/// The available memory is checked again each time that the need has grown by this much.
const CHECK_INTERVAL_BYTES: usize = 16 << 20;

/// A running count of the size of what has been read from one file.
#[derive(Default)]
pub struct Tally {
    pub rows: usize,
    /// The lines of text, including empty ones.
    pub lines: usize,
    pub cells: usize,
    pub text_bytes: usize,
    /// The bytes that have been unpacked from archives.
    pub unpacked_bytes: usize,
    /// The bytes that have been unpacked from workbooks.
    pub workbook_bytes: usize,
    /// How many bytes of memory the last check found to be available.
    checked_bytes: usize,
}

impl Tally {
    /// Checks the limits for so many values, each of which takes as much memory as a row.
    pub fn check_values(count: usize) -> Result<()> {
        Self { rows: count, ..Self::default() }.check()
    }

    /// Refuses a table that is past a limit, or too large for the memory. This is cheap enough to call for
    /// each cell.
    pub fn check(&mut self) -> Result<()> {
        if self.cells > MAX_CELLS
            || self.rows > MAX_ROWS
            || self.lines > 2 * MAX_ROWS
            || self.text_bytes > MAX_TEXT_BYTES
        {
            return Err(too_large());
        }
        let need = self.rows * BYTES_PER_ROW + self.cells * BYTES_PER_CELL + 2 * self.text_bytes;
        if need > self.checked_bytes {
            self.checked_bytes = need + CHECK_INTERVAL_BYTES;
            check_memory(self.checked_bytes)?;
        }
        Ok(())
    }
}

pub fn too_large() -> Error {
    Error::input(format!(
        "the table is past the limit of {MAX_CELLS} cells, {MAX_ROWS} rows, {MAX_COLUMNS} columns or {} MB in a line",
        MAX_LINE_BYTES >> 20
    ))
    .mend("keep only the rows and columns that you need")
}

/// Checks that so much memory is available, by reserving it in one piece and freeing it untouched. That can
/// fail gracefully, whereas a later small allocation would abort the program. Up to 32 MB passes unchecked.
pub fn check_memory(bytes: usize) -> Result<()> {
    let mut trial = Vec::<u8>::new();
    if bytes > 2 * CHECK_INTERVAL_BYTES && std::hint::black_box(&mut trial).try_reserve_exact(bytes).is_err()
    {
        let cause =
            format!("the table is too large for the memory's limit: it needs {} MB or more", bytes >> 20);
        return Err(Error::input(cause).mend("keep only the rows and columns that you need"));
    }
    // Without this, the compiler could remove the unused allocation.
    std::hint::black_box(&trial);
    Ok(())
}

/// Checks that there is memory to decode the bytes as text, and to copy that text once. Decoding a legacy
/// encoding may treble its size.
pub fn check_memory_to_decode(bytes: &[u8]) -> Result<()> {
    check_memory(bytes.len() * if std::str::from_utf8(bytes).is_ok() { 2 } else { 6 })
}
