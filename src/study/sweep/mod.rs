//! An equilibrium at each point of a design, written as it goes and resumed after an interruption.

mod conclusion;
mod definition;
mod design;
mod execution;
#[cfg(test)]
mod fuzz;
mod idle_keys;
mod journal;
mod merge;
mod sbatch_options;
pub mod slurm;
mod sobol;
mod worker;

pub use conclusion::conclude;
pub use definition::Sweep;
pub use journal::tidy;
pub use merge::merge;
