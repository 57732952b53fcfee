//! Where an energy hub's dispatch, its prices and its customers' elastic demand settle.
//!
//! Load or build a [`Case`], solve it, and read the [`Solution`]:
//!
//! ```
//! let mut case = elastihub::Case::built_in("responsive")?;
//! case.set("load.electric.elasticity.self", -0.3)?;
//! let solution = case.solve()?;
//! assert!(solution.converged());
//! assert!(solution.figure("loads.electric.payment") < solution.figure("loads.electric.without_hub.payment"));
//! assert_eq!(solution.series("load.electric.price").map(<[f64]>::len), Some(24));
//! # Ok::<(), elastihub::Error>(())
//! ```
//!
//! A case can also start from nothing. Here a price 20 % above the reference lowers demand by 10 %:
//!
//! ```
//! let mut case = elastihub::Case::from_toml("")?;
//! case.set("supply.grid", r#"{ carrier = "electricity", price = 60 }"#)?
//!     .set("load.town", r#"{ carrier = "electricity", reference_price = 50, elasticity.self = -0.5 }"#)?
//!     .set_series("load.town.baseline", &[10.0, 20.0])?;
//! let energy = case.solve()?.figure("loads.town.energy");
//! assert!(energy.is_some_and(|energy| (energy - 27.0).abs() < 1e-6));
//! # Ok::<(), elastihub::Error>(())
//! ```
//!
//! Every study is a method of [`Case`], or one of the functions [`bill`], [`fit`] and [`audit()`]. Each has an example,
//! and gives a type of its own that dereferences to a [`Report`].

// A module imports only from the groups above it, and a test checks that.
mod error;
mod parallel;
mod sorting;
mod words;

mod cancel;
mod progress;
mod provenance;
mod sheet;
mod statistics;
mod time;

mod solver;

mod hub;
mod tariff;

mod demand;

mod model;

mod dispatch;

mod pricing;

mod equilibrium;

mod results;

mod audit;
mod folder;
mod summarise;

mod series;

mod case;

#[cfg(test)]
#[path = "../tests/suite/random_hub.rs"]
mod random_hub;
mod report;
mod study;

mod explore;

mod api;

mod cli;

pub use api::*;
pub use cli::{main as run_command_line, run_arguments};
pub use error::{Error, ErrorKind, Result};
