//! Our own branch and cut. It exists because microlp 0.7 has neither cutting planes nor primal heuristics: of 22 hard
//! days, microlp closed the gap on 5 within 10 s each, and this closes it on all in under a second each.
//!
//! Apart from the deadline, every limit on effort is a count, so a search that ends in time repeats exactly. Each bound
//! and each proof of infeasibility is recomputed from the duals and the rows, so rounding error in the pivots cannot
//! make it wrong. `docs/reference/either-or.md` describes the method for users.
//!
//! `discrete::cut_and_dive` borrows the modules that are public here, such as `node_simplex`, for its search of
//! segments.
//!
//! | File | Job |
//! |---|---|
//! | `model`, `task` | The problem, and what a search is asked for |
//! | `presolve` | Reduces and scales the problem |
//! | `domain`, `probing` | Bound propagation, and the implications of each binary variable |
//! | `relaxation`, `node_simplex` | The LP relaxation, and the dual simplex method that solves it |
//! | `mir`, `cuts` | Cutting planes |
//! | `decomposition` | A Lagrangian bound for long horizons |
//! | `pseudocosts`, `state` | The state of a search, to which the files below add methods |
//! | `incumbent`, `neighbourhood` | Primal heuristics: rounding, diving and sub-MILPs |
//! | `branching`, `root`, `tree` | The choice of a branch, the root node, and the tree search |

mod branching;
mod cuts;
mod decomposition;
mod domain;
mod incumbent;
mod mir;
pub mod model;
mod neighbourhood;
pub mod node_simplex;
mod presolve;
mod probing;
pub mod pseudocosts;
pub mod relaxation;
mod root;
mod state;
mod task;
mod tree;

use super::problem::{Milp, MilpSolution, StoppingCriteria};
use crate::solver::problem::Failure;
use model::Model;
use presolve::Presolved;
use state::Search;
use task::{Outcome, Role, Task};

/// Presolve counts as the work of this many pivots.
const PRESOLVE_WORK: u64 = 20;

/// Solves the MILP. `start` suggests values for the integer variables.
pub fn solve(milp: &Milp, stop: &StoppingCriteria, start: Option<&[f64]>) -> Result<MilpSolution, Failure> {
    let task = Task {
        gap: stop.gap,
        deadline: stop.deadline.clone(),
        node_limit: stop.nodes.map_or(u64::MAX, u64::from),
        cutoff: f64::INFINITY,
        role: Role::Main,
        solver: presolve_and_search,
    };
    let Outcome { incumbent, bound, .. } = task.solve(Model::new(milp), start);
    match incumbent {
        Some(values) => Ok(MilpSolution { values, bound }),
        None if bound == f64::INFINITY => Err(Failure::Infeasible),
        None => Err(Failure::LimitReached),
    }
}

fn presolve_and_search(task: Task, model: Model, start: Option<&[f64]>) -> Outcome {
    let work = PRESOLVE_WORK * model.rows.len() as u64;
    let Some(presolved) = Presolved::new(model) else {
        return Outcome { incumbent: None, bound: f64::INFINITY, work };
    };
    let outcome = tree::run(Search::new(&presolved.model, task), start.map(|start| presolved.project(start)));
    Outcome {
        incumbent: outcome.incumbent.map(|incumbent| presolved.postsolve(&incumbent)),
        bound: outcome.bound,
        work: work + outcome.work,
    }
}
