//! Solves a [`Mixed`] problem: by our own search or, under the feature `highs`, by HiGHS.

use super::mixed::{Effort, Found, Mixed, Variable};
use super::problem::{Builder, Failure};
use std::time::Duration;

impl Mixed {
    /// For a small problem with no integers. Nearly parallel rows can defeat a simplex method, and not Clarabel.
    pub fn solve_linear(&self) -> Result<Found, Failure> {
        if let Some(found) = self.simplex(Duration::from_secs(10)) {
            return Ok(found);
        }
        let mut builder = Builder::default();
        for variable in &self.variables {
            builder.column(0, variable.cost, (variable.lower, variable.upper), 1.0);
        }
        for row in &self.rows {
            let add = if row.equal { Builder::row } else { Builder::at_most };
            add(&mut builder, 0, row.right, &row.terms);
        }
        let problem = builder.finish();
        super::full::any_optimum(&problem).map(|values| Found { bound: problem.linear_cost(&values), values })
    }

    #[cfg(not(feature = "highs"))]
    fn simplex(&self, time: Duration) -> Option<Found> {
        use microlp::{ComparisonOp, OptimizationDirection, SolutionStatus, SolveOptions};
        let mut problem = microlp::Problem::new(OptimizationDirection::Minimize);
        let add = |variable: &Variable| problem.add_var(variable.cost, (variable.lower, variable.upper));
        let variables: Vec<_> = self.variables.iter().map(add).collect();
        for row in &self.rows {
            let terms: Vec<_> = row.terms.iter().map(|&(index, value)| (variables[index], value)).collect();
            problem.add_constraint(
                terms,
                if row.equal { ComparisonOp::Eq } else { ComparisonOp::Le },
                row.right,
            );
        }
        let mut options = SolveOptions::default();
        options.time_limit = Some(time);
        let solution = problem.solve_with(options).ok()?.into_solution().ok()?;
        let values = variables.iter().map(|&variable| solution.var_value(variable)).collect();
        (solution.status() == SolutionStatus::Optimal).then(|| Found { values, bound: solution.objective() })
    }

    #[cfg(feature = "highs")]
    fn simplex(&self, time: Duration) -> Option<Found> {
        self.solve(
            &Effort {
                gap: 0.0,
                deadline: crate::cancel::CancelToken::default().deadline_after(time),
                nodes: None,
            },
            None,
        )
        .ok()
    }

    /// `start` suggests values for the integers.
    #[cfg(not(feature = "highs"))]
    pub fn solve(&self, effort: &Effort, start: Option<&[f64]>) -> Result<Found, Failure> {
        super::search::solve(self, effort, start)
    }

    #[cfg(feature = "highs")]
    pub fn solve(&self, effort: &Effort, _start: Option<&[f64]>) -> Result<Found, Failure> {
        use highs::{HighsModelStatus, HighsSolutionStatus, RowProblem, Sense};
        let failed = |status| Failure::Numerical(format!("HiGHS: {status:?}"));
        let mut problem = RowProblem::default();
        let add = |variable: &Variable| {
            problem.add_column_with_integrality(
                variable.cost,
                variable.lower..=variable.upper,
                variable.whole,
            )
        };
        let variables: Vec<_> = self.variables.iter().map(add).collect();
        for row in &self.rows {
            let lower = if row.equal { row.right } else { f64::NEG_INFINITY };
            problem.add_row(
                lower..=row.right,
                row.terms.iter().map(|&(index, value)| (variables[index], value)),
            );
        }
        let mut model = problem.try_optimise(Sense::Minimise).map_err(failed)?;
        model.make_quiet();
        model.set_option("mip_rel_gap", effort.gap);
        model.set_option("time_limit", effort.deadline.time_left().as_secs_f64());
        if let Some(nodes) = effort.nodes {
            model.set_option("mip_max_nodes", nodes as i32);
        }
        let solved = model.try_solve().map_err(failed)?;
        match solved.status() {
            HighsModelStatus::Infeasible | HighsModelStatus::UnboundedOrInfeasible => {
                Err(Failure::Infeasible)
            }
            HighsModelStatus::Unbounded => Err(Failure::Unbounded),
            _ if solved.primal_solution_status() != HighsSolutionStatus::Feasible => Err(Failure::TooLarge),
            _ => {
                let bound = match self.variables.iter().any(|variable| variable.whole) {
                    true => solved.double_info_value(c"mip_dual_bound").map_err(failed)?,
                    false => solved.objective_value(),
                };
                Ok(Found { values: solved.get_solution().columns().to_vec(), bound })
            }
        }
    }
}
