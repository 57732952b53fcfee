//! The time axis, and one tolerant reader for series in text files and workbooks.
//!
//! The reader is a pipeline, and no file imports from a later stage than its own:
//!
//! | Stage | Gives | Files |
//! |---|---|---|
//! | Bytes | rows of cells, a [`grid::Grid`] | `formats/`, a file for each |
//! | Table | the header and the rows of data, a [`Table`] | `table` |
//! | Stamped values | one column, with each row's stamp | `timing`, `stamped` |
//! | Even steps | the column in time order, a [`Track`] | `placing`, `track` |
//! | Aligned series | all tracks on the steps of one [`Frame`] | `align` |
//!
//! The other files are what the stages share: the options, the limits, the calendar, and how to read one cell.

mod align;
mod axis;
mod clock;
mod formats;
#[cfg(test)]
pub mod fuzz;
pub mod grid;
pub mod number;
mod options;
mod placing;
mod room;
mod stamp;
mod stamped;
mod table;
#[cfg(test)]
mod tests;
pub mod text;
mod timing;
mod track;

pub use align::{Frame, Window};
pub use axis::{Axis, HOUR, MOST_STEPS, civil, parse_duration};
pub use clock::find_zone;
pub use options::{DateOrder, Decimal, Gaps, Options, StampMarks};
pub use stamp::parse_moment;
pub use table::Table;
pub use track::Track;
