//! Sparse optimisation problems and their solvers. This folder knows nothing of energy, of the case format or of
//! terminals. Its comments use examples from energy only to explain why a method was chosen.
//!
//! A caller builds a [`Problem`]: an LP or a separable QP whose columns and rows each belong to a time step. The
//! problem may also have [`Rule`]s, such as "at most one of these two columns is positive", which need integer
//! variables. A *mode* is the value of a rule's integer variable, and a *step* is always a time step.
//!
//! Start with `problem`, then read `continuous/mod.rs` and `discrete/mod.rs`. Each part imports only from those above
//! it in this table.
//!
//! | Part | Job |
//! |---|---|
//! | `matrix`, `problem`, `slice` | The problem, its sparse matrix, and subproblems for a window of steps |
//! | `basis` | The LU factors and the ratio test, which both dual simplex methods use |
//! | `sparse_simplex` | The dual simplex method for long horizons |
//! | `continuous` | [`Solver`], which ignores the rules: a fast path, with Clarabel as the reference and fallback |
//! | `milp` | General MILPs, solved by our own branch and cut, by HiGHS or by an installed program |
//! | `discrete` | The solver that enforces the rules, with its strategies for choosing modes |
//! | `cache` | Keeps solvers, and so their warm starts, from one run of a sweep to the next |
//!
//! Five files stand apart: `export` gives the text of an LP file, `conic` and `quadratic` have cone problems and
//! quadratic functions, `anderson` accelerates fixed-point iterations, and `dense` has the dense linear algebra of the
//! whole crate.

mod anderson;
mod basis;
mod cache;
pub mod chain;
mod conic;
mod continuous;
pub mod dense;
mod discrete;
pub mod export;
mod matrix;
pub mod milp;
mod problem;
mod quadratic;
mod slice;
mod sparse_simplex;
#[cfg(test)]
mod tests;

pub use anderson::Anderson;
pub use cache::SolverCache;
pub use conic::master::{Cut, Definition, Master};
pub use conic::{Conic, ConicSolution, Terms};
pub use continuous::reference;
pub use continuous::{Solver, Wanted};
pub use discrete::{DiscreteSolver, Limits, Review, suits_warm_start};
pub use matrix::Matrix;
pub use milp::Program;
pub use problem::{AUXILIARY, Builder, Failure, Layout, Problem, Rule, Solution};
pub use quadratic::{Quadratic, dot};
pub use slice::{Slice, Slicer};
pub use sparse_simplex::Basis;
