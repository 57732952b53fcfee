//! What was decided about a file, so that the user can see that it was read as meant.

use super::grid::Place;
use serde::{Deserialize, Serialize};

pub const COMMENTS: &str = "of comments";

/// Rows that gave no value, for one reason.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct LeftOut {
    pub rows: usize,
    /// Of the first of them.
    pub line: usize,
    pub why: String,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Account {
    pub read_as: String,
    pub header_row: Option<usize>,
    /// The heading of each column that the time was taken from.
    pub time_column: Option<String>,
    pub clock: String,
    /// Which point of its step a stamp marks.
    pub stamp: Option<String>,
    /// As the file writes them.
    pub first_stamp: Option<String>,
    pub last_stamp: Option<String>,
    /// Those that were read; with those left out they are all the file's rows that are not empty.
    pub rows: usize,
    pub left_out: Vec<LeftOut>,
}

impl Account {
    pub fn leave_out(&mut self, rows: usize, first: &Place, why: &str) {
        match self.left_out.iter_mut().find(|known| known.why == why) {
            Some(known) => known.rows += rows,
            None if rows > 0 => self.left_out.push(LeftOut { rows, line: first.line, why: why.into() }),
            None => {}
        }
    }

    /// For rows that had been counted as read.
    pub fn take_back(&mut self, rows: usize, first: &Place, why: &str) {
        self.rows = self.rows.saturating_sub(rows);
        self.leave_out(rows, first, why);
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
