//! The public library. The command line and the Python package are both built on it.
//!
//! A [`Case`] is opened and changed, and one of its methods runs a study. Every study gives a [`Report`], or a type
//! that adds its own accessors to one. The types here are thin wrappers, so that the modules below them can change
//! freely.

mod audit;
mod bill;
mod case;
mod data_file;
mod explore;
mod fit;
mod picture;
mod report;
mod session;
mod studies;
mod sweep;
mod table;
mod watch;

pub use audit::{Verdict, audit};
pub use bill::{Bills, bill};
pub use case::Case;
pub use data_file::DataFile;
pub use explore::Page;
pub use fit::{Fit, Regression, fit};
pub use picture::{Picture, Style};
pub use report::Report;
pub(crate) use report::{DEFAULT_DOTS_PER_INCH, temporary_folder};
pub use session::Session;
pub use studies::{Comparison, Design, Plan, Solution};
pub use sweep::{Runs, Sweep};
pub use table::{Cells, Table};
pub use watch::Watch;
