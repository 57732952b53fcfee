//! One tolerant reader for series in text files, workbooks and meter files.
//!
//! The reader is a pipeline, and no file imports from a later stage than its own:
//!
//! | Stage | Gives | Files |
//! |---|---|---|
//! | Bytes | rows of cells, a [`grid::Grid`] | `formats/`, a file for each |
//! | Tables | each table's header and rows of data, as [`Tables`] | `sections`, `shape`, `wide`, `table`, `joining`, `tables` |
//! | Stamped values | one column, with each row's stamp | `filter`, `timing/`, `blanks`, `stamped` |
//! | Even steps | the column in time order, a [`Track`] | `placing/`, `track/` |
//! | Many meters | a track for each, from one file | `many/` |
//! | Aligned series | all tracks on the steps of one [`Frame`] | `align`, `sampling` |
//!
//! The other files are what the stages share: the options, the limits, the words of headings, the
//! [`Account`] of what was decided, and how to read one cell.

mod account;
mod align;
mod blanks;
mod clock;
#[cfg(test)]
mod dialects;
mod filter;
mod formats;
#[cfg(test)]
pub mod fuzz;
pub mod grid;
mod joining;
pub mod many;
pub mod names;
pub mod number;
mod options;
mod placing;
mod room;
mod sampling;
mod sections;
mod shape;
mod stamp;
mod stamped;
mod table;
mod tables;
#[cfg(test)]
mod tests;
pub mod text;
mod timing;
mod track;
mod unit;
mod wide;
mod zone_names;

pub use account::Account;
pub use align::{Frame, Window};
pub use clock::find_zone;
pub use options::{DateOrder, Decimal, Gaps, Options, Source, StampMarks, as_flags};
pub use stamp::parse_moment;
pub use tables::Tables;
pub use track::{Filled, Track};
pub use unit::{Unit, UnitKind};
