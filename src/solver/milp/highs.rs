//! Solves a MILP by HiGHS, under the feature `highs`.

use super::problem::{Milp, MilpSolution, StoppingCriteria, Variable};
use crate::solver::problem::Failure;
use highs::{HighsModelStatus, HighsSolutionStatus, RowProblem, Sense};

/// HiGHS is not given the start, as it has heuristics of its own.
pub fn solve(milp: &Milp, stop: &StoppingCriteria, _start: Option<&[f64]>) -> Result<MilpSolution, Failure> {
    let failed = |status| Failure::Numerical(format!("HiGHS: {status:?}"));
    let mut problem = RowProblem::default();
    let add = |variable: &Variable| {
        problem.add_column_with_integrality(
            variable.cost,
            variable.lower..=variable.upper,
            variable.is_integer,
        )
    };
    let variables: Vec<_> = milp.variables.iter().map(add).collect();
    for row in &milp.rows {
        let lower = if row.is_equality { row.right } else { f64::NEG_INFINITY };
        problem.add_row(lower..=row.right, row.terms.iter().map(|&(index, value)| (variables[index], value)));
    }
    let mut model = problem.try_optimise(Sense::Minimise).map_err(failed)?;
    model.make_quiet();
    model.set_option("mip_rel_gap", stop.gap);
    model.set_option("time_limit", stop.deadline.time_left().as_secs_f64());
    if let Some(nodes) = stop.nodes {
        model.set_option("mip_max_nodes", nodes as i32);
    }
    let solved = model.try_solve().map_err(failed)?;
    match solved.status() {
        HighsModelStatus::Infeasible | HighsModelStatus::UnboundedOrInfeasible => Err(Failure::Infeasible),
        HighsModelStatus::Unbounded => Err(Failure::Unbounded),
        _ if solved.primal_solution_status() != HighsSolutionStatus::Feasible => Err(Failure::LimitReached),
        _ => {
            let bound = match milp.variables.iter().any(|variable| variable.is_integer) {
                true => solved.double_info_value(c"mip_dual_bound").map_err(failed)?,
                false => solved.objective_value(),
            };
            Ok(MilpSolution { values: solved.get_solution().columns().to_vec(), bound })
        }
    }
}
