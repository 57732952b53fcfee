//! Reads time series from the files that people really have: market exports, meter downloads, weather files
//! and spreadsheets. It knows about files, units and clocks, and nothing about energy hubs.
//!
//! Such files agree on almost nothing, so the reader infers what it can. Where the evidence is good it goes
//! on, and adds a *warning* if it might be wrong. Where two interpretations are equally likely it refuses.
//! Either way, the message names the option that settles the matter. Each rule here is needed by some kind of
//! real file, which its comment describes, so do not remove one because it looks odd.
//!
//! # The pipeline
//!
//! A file passes through these stages in order, and no stage imports from a later one.
//!
//! 1. [`formats`] opens the bytes (text, workbook, archive or meter format), and gives rows of cells: a
//!    [`Grid`](grid::Grid).
//! 2. [`tables`] finds the tables among those rows, and tells their headings and data from titles, notes and
//!    totals: [`Tables`].
//! 3. [`time_columns`] finds the columns that tell the time, and reads each row's stamp from them.
//! 4. [`column`](mod@column) picks the rows and the column of one series, and reads its numbers and its unit.
//! 5. [`instants`] works out what the stamps mean: day or month first, how long a step is, whether a stamp
//!    marks its start or its end, and which time zone applies. That puts the rows in time order.
//! 6. [`track`] lays the values on evenly spaced steps, checks them and fills the gaps: a [`Track`].
//! 7. [`align`] chooses one set of steps for all the tracks of a case, a [`Frame`], and resamples each track
//!    to it.
//!
//! [`Tables::read`] runs stages 1 and 2, and [`Track::read`] stages 3 to 6. [`meters`] uses the same stages
//! to read a track for each of many meters in one file, and [`sessions`] to read a vehicle's charging sessions. The other files hold what the stages share: the
//! user's options, the limits on size, the keywords of headings, and the parsing of one cell.
//!
//! # Words
//!
//! - A **stamp** is the date and time that a file gives a row.
//! - An **instant** and a **clock reading** are the two kinds of time that [`crate::time`] defines.
//! - A **track** is one series as its file has it: a start, a step and a value for each step.
//! - A **frame** is the start, the step and the number of steps that all series of a case share.
//! - A **register** is a meter's running total. The consumption in a step is the difference between two of
//!   its readings.
//! - A **channel** is one of the series that make up a meter's load, such as its exports.
//! - A **typical year** has dates that stand for those of any year, as in a weather file.
//! - A **gap** is a run of steps with no value.
//! - The **provenance** of a track records how its file was read, so that the user can check that.

mod align;
mod cells;
mod channels;
mod clock;
mod column;
mod flags;
mod formats;
#[cfg(test)]
pub mod fuzz;
pub mod grid;
mod instants;
mod keywords;
mod limits;
pub mod meters;
pub mod number;
mod options;
mod sessions;
mod tables;
#[cfg(test)]
mod tests;
pub mod text;
mod time_columns;
mod track;
mod typed_name;
mod unit;
mod zone_names;

pub use align::{Frame, Window};
pub use cells::is_total;
pub use channels::{Channel, Channels, Direction};
pub use clock::find_zone;
pub use flags::as_flags;
pub use options::{DateOrder, Decimal, Gaps, Options, Source, StampMarks};
pub use sessions::{Session, SessionColumns, Sessions};
pub use tables::Tables;
pub use track::{Filled, Track};
pub use unit::{Unit, UnitKind};
