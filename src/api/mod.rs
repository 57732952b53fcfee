//! The public library. The command line and the Python package are both built on it.

mod case;
mod files;
mod picture;
mod report;
mod studies;
mod sweep;
mod table;
mod watch;

pub use case::Case;
pub use files::{Bills, DataFile, Fit, Regression, Verdict, audit, bill, fit};
pub use picture::{Picture, Style};
pub use report::Report;
pub use studies::{Comparison, Design, Plan, Solution};
pub use sweep::{Runs, Sweep};
pub use table::{Cells, Table};
pub use watch::Watch;
