//! The results of the commands, with one type for each command.
//!
//! Each type serialises to `summary.json`, holds the CSV tables that are saved beside it, and reads itself back from a
//! result folder. Reports are drawn from these types alone, so a saved result can be drawn again without solving.

pub mod added_later;
mod answer;
pub mod bills;
pub mod case_order;
pub mod check;
pub mod choice;
pub mod compare;
pub mod design;
pub mod devices;
pub mod fit;
pub mod flexibility;
pub mod heading;
pub mod json;
pub mod members;
pub mod overview;
pub mod pareto;
pub mod peak_period;
pub mod plan;
pub mod plan_variants;
pub mod run;
pub mod saved;
pub mod scenarios;
pub mod status;
pub mod summary;
pub mod sweep;
pub mod trading;
mod welfare;

pub use answer::{Answer, CASE_FILE, Content, Results};
pub use saved::SUMMARY;
pub use sweep::RUNS;
