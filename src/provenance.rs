//! A record of how a data file was read: its format, header, clock, and the rows that were left out.
//!
//! The reader fills it in, and the `series` and `check` commands show it, so that the user can see that the
//! file was read as meant. The names of the fields are part of the format of results.

use serde::{Deserialize, Serialize};

// Reasons for leaving out rows, shared by several stages of the reader. Each completes a phrase such as "3 rows …".
pub const COMMENTS: &str = "of comments";
pub const TOTALS: &str = "of totals";
pub const HEADINGS: &str = "of titles and headings";
pub const NOTES: &str = "of notes";
pub const OTHER_TABLES: &str = "of other tables";
pub const BLANK_ENDS: &str = "blank at the ends";

/// The rows that were left out for one reason.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct LeftOut {
    pub rows: usize,
    /// The line of the first of these rows.
    pub line: usize,
    pub why: String,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Provenance {
    /// The file's format in words, such as "an EPW weather file".
    pub read_as: String,
    pub header_row: Option<usize>,
    /// The headings of the columns that the time was taken from.
    pub time_column: Option<String>,
    /// The file's clock in words.
    pub clock: String,
    /// Which point of its step a stamp marks: "start", "middle" or "end".
    pub stamp: Option<String>,
    /// The earliest stamp, as the file writes it.
    pub first_stamp: Option<String>,
    /// The latest stamp, as the file writes it.
    pub last_stamp: Option<String>,
    /// How many rows were read. Together with those left out, these are all the file's rows that are not
    /// empty.
    pub rows: usize,
    pub left_out: Vec<LeftOut>,
}

impl Provenance {
    /// Records that so many `rows` are left out, of which the first is on `line`.
    pub fn leave_out(&mut self, rows: usize, line: usize, why: &str) {
        match self.left_out.iter_mut().find(|known| known.why == why) {
            Some(known) => known.rows += rows,
            None if rows > 0 => self.left_out.push(LeftOut { rows, line, why: why.into() }),
            None => {}
        }
    }

    /// Adds the rows that `other` has left out.
    pub fn add_left_out(&mut self, other: &Self) {
        for LeftOut { rows, line, why } in &other.left_out {
            self.leave_out(*rows, *line, why);
        }
    }

    /// Leaves out rows that had already been counted as read.
    pub fn discard(&mut self, rows: usize, line: usize, why: &str) {
        self.rows = self.rows.saturating_sub(rows);
        self.leave_out(rows, line, why);
    }

    pub fn rows_left_out(&self) -> usize {
        self.left_out.iter().map(|left_out| left_out.rows).sum()
    }

    /// The rows that were left out as comments, if any were.
    pub fn comments(&self) -> Option<&LeftOut> {
        self.left_out.iter().find(|left_out| left_out.why == COMMENTS)
    }

    pub fn describe_header(&self) -> String {
        self.header_row.map_or("none".into(), |line| format!("line {line}"))
    }

    pub fn describe_stamps(&self) -> String {
        match (&self.time_column, &self.stamp, self.first_stamp.as_ref().zip(self.last_stamp.as_ref())) {
            (Some(columns), Some(marks), Some((first, last))) => {
                format!("{columns}, at the {marks} of each step, from `{first}` to `{last}`")
            }
            (Some(columns), ..) => columns.clone(),
            _ => "none".into(),
        }
    }

    pub fn describe_rows(&self) -> String {
        let reason = |LeftOut { rows, line, why }: &LeftOut| format!("{rows} {why} (from line {line})");
        let reasons: Vec<String> = self.left_out.iter().map(reason).collect();
        format!(
            "{} read; left out: {}",
            self.rows,
            if reasons.is_empty() { "none".into() } else { reasons.join(", ") }
        )
    }
}
