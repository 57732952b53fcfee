//! What the commands produce, with a type for each. A type serialises to `summary.json`, holds the tables beside it,
//! and reads itself back from a folder. Reports are drawn from these alone, so that they need no solving.

mod answer;
pub mod bills;
pub mod check;
pub mod compare;
pub mod design;
pub mod fit;
pub mod flexibility;
pub mod heading;
pub mod json;
pub mod members;
pub mod overview;
pub mod plan;
pub mod plan_variants;
pub mod run;
pub mod saved;
pub mod scenarios;
pub mod status;
pub mod summary;
pub mod sweep;
mod welfare;

pub use answer::{Answer, Content, Results};
pub use saved::SUMMARY;
pub use sweep::RUNS;
