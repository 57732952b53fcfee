//! Mixed-integer linear problems and their solvers.
//!
//! The default build solves them by its own `branch_and_cut`, and the feature `highs` puts HiGHS in its place.
//! `program` runs a solver that the user has installed.

// With HiGHS, only the parts that the search of segments borrows are used.
#[cfg_attr(feature = "highs", allow(dead_code))]
pub(super) mod branch_and_cut;
#[cfg(feature = "highs")]
mod highs;
mod problem;
mod program;

pub use problem::{Milp, MilpSolution, Row, StoppingCriteria, Variable};
pub use program::Program;

#[cfg(feature = "highs")]
use self::highs as backend;
use super::problem::{Builder, Failure};
use super::reference;
#[cfg(not(feature = "highs"))]
use branch_and_cut as backend;
use std::time::Duration;

/// The time after which a simplex method is taken to be cycling on a small LP.
const SIMPLEX_TIME_LIMIT: Duration = Duration::from_secs(10);

impl Milp {
    /// Solves the MILP. `start` suggests values for the integer variables.
    pub fn solve(&self, stop: &StoppingCriteria, start: Option<&[f64]>) -> Result<MilpSolution, Failure> {
        backend::solve(self, stop, start)
    }

    /// Solves a small problem that has no integer variables. Nearly parallel rows can defeat a simplex method, so
    /// Clarabel's interior-point method is the fallback.
    pub fn solve_linear(&self) -> Result<MilpSolution, Failure> {
        if let Some(solution) = self.solve_by_simplex() {
            return Ok(solution);
        }
        let mut builder = Builder::default();
        for variable in &self.variables {
            builder.column(0, variable.cost, (variable.lower, variable.upper), 1.0);
        }
        for row in &self.rows {
            let add = if row.is_equality { Builder::row } else { Builder::at_most };
            add(&mut builder, 0, row.right, &row.terms);
        }
        let problem = builder.finish();
        reference::any_optimum(&problem)
            .map(|values| MilpSolution { bound: problem.linear_cost(&values), values })
    }

    #[cfg(not(feature = "highs"))]
    fn solve_by_simplex(&self) -> Option<MilpSolution> {
        use microlp::{ComparisonOp, OptimizationDirection, SolutionStatus, SolveOptions};
        let mut problem = microlp::Problem::new(OptimizationDirection::Minimize);
        let add =
            |variable: &problem::Variable| problem.add_var(variable.cost, (variable.lower, variable.upper));
        let variables: Vec<_> = self.variables.iter().map(add).collect();
        for row in &self.rows {
            let terms: Vec<_> = row.terms.iter().map(|&(index, value)| (variables[index], value)).collect();
            let comparison = if row.is_equality { ComparisonOp::Eq } else { ComparisonOp::Le };
            problem.add_constraint(terms, comparison, row.right);
        }
        let mut options = SolveOptions::default();
        options.time_limit = Some(SIMPLEX_TIME_LIMIT);
        let solution = problem.solve_with(options).ok()?.into_solution().ok()?;
        let values = variables.iter().map(|&variable| solution.var_value(variable)).collect();
        (solution.status() == SolutionStatus::Optimal)
            .then(|| MilpSolution { values, bound: solution.objective() })
    }

    #[cfg(feature = "highs")]
    fn solve_by_simplex(&self) -> Option<MilpSolution> {
        let deadline = crate::cancel::CancelToken::default().deadline_after(SIMPLEX_TIME_LIMIT);
        self.solve(&StoppingCriteria { gap: 0.0, deadline, nodes: None }, None).ok()
    }
}
