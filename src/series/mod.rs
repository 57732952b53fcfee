//! The time axis, and one tolerant reader for series in text files and workbooks.

mod align;
mod axis;
mod clock;
#[cfg(test)]
pub mod fuzz;
pub mod grid;
pub mod number;
mod room;
mod stamp;
mod table;
#[cfg(test)]
mod tests;
pub mod text;
mod timing;
mod track;
mod workbook;

pub use align::{Frame, Window};
pub use axis::{Axis, HOUR, MOST_STEPS, civil, parse_duration};
pub use clock::find_zone;
pub use stamp::parse_moment;
pub use table::Table;
pub use track::{DateOrder, Decimal, Gaps, Options, StampMarks, Track};
