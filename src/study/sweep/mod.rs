//! A parameter sweep: an equilibrium at each point of a grid or of a sample.
//!
//! `definition` checks the sweep, `defaults` fills in what it leaves out, and `points` combines the `values` of its keys.
//! `execution` runs a `worker` on each thread, and the `journal` saves each row as it finishes, so that an interrupted
//! sweep can resume. `summary` turns the rows into the result, and `pareto` finds the trade-off between two of their
//! columns. `designs` has the columns of a sweep that designs the tariff at each point.
//!
//! A large sweep can be split into *shards*, which are ranges of consecutive runs. `slurm` submits them to a
//! cluster, and `merge` joins them again. `shared_columns` lets rows of different releases stand in one table.

mod changed_customers;
mod defaults;
mod definition;
mod designs;
mod execution;
#[cfg(test)]
mod fuzz;
mod ineffective_keys;
mod journal;
mod merge;
mod pareto;
mod points;
mod result_names;
mod sbatch_options;
mod shared_columns;
pub mod slurm;
mod sobol;
mod summary;
mod values;
mod worker;

pub use definition::Sweep;
pub use ineffective_keys::why_never_read;
pub use journal::tidy;
pub use merge::merge;
pub use pareto::marks::tidy as tidy_marks;
pub use summary::summarise;
pub use values::Values;
