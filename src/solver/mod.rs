//! Sparse optimisation problems and the solvers for them. Knows nothing of energy.

mod backend;
mod basis;
mod conic;
mod continuous;
pub mod dense;
mod discrete;
pub mod export;
mod fast;
pub mod full;
mod long;
mod matrix;
mod memory;
pub mod mixed;
mod modes;
mod penalties;
mod problem;
mod program;
mod quadratic;
mod reach;
#[cfg(not(feature = "highs"))]
mod search;
mod simplex;
mod slice;
mod switches;
#[cfg(test)]
mod tests;
mod windows;
mod zoom;

pub use conic::{Conic, Point, Terms};
pub use continuous::Solver;
pub use discrete::{Discrete, Limits, Review};
pub use fast::Wanted;
pub use matrix::Matrix;
pub use memory::Memory;
pub use problem::{AUXILIARY, Builder, Failure, Layout, Problem, Rule, Solution};
pub use program::Program;
pub use quadratic::{Quadratic, dot};
pub use slice::Slicer;
