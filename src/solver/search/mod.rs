//! Branch and cut for mixed-integer problems.
//!
//! microlp 0.7 has neither cuts nor a way to a first answer. Of 22 tight days it closed the gap on 5 in 10 s each, and
//! this closes it on all in under a second each; `docs/either-or.md` has the method.
//!
//! Apart from the deadline, every limit on effort is a count, so a search that ends in time repeats exactly.

mod branching;
mod cuts;
mod decomposition;
mod domain;
mod incumbent;
mod model;
mod neighbourhood;
mod presolve;
mod probing;
mod relaxation;
mod root;
mod rounding;
mod simplex;
mod tree;

use super::mixed::{Effort, Found, Mixed};
use super::problem::Failure;
use crate::cancel::Deadline;
use model::Model;
use presolve::Reduced;
use tree::Tree;

/// What a search is asked for.
#[derive(Clone)]
struct Task {
    gap: f64,
    deadline: Deadline,
    nodes: u64,
    /// Only an answer that costs less is wanted.
    cutoff: f64,
    role: Role,
}

/// Only the main search starts others.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Main,
    /// Looks for an answer, and spends little on its bound.
    Neighbourhood,
    /// Proves a bound on a stretch of the horizon.
    Stretch,
}

struct Outcome {
    best: Option<Vec<f64>>,
    /// No answer costs less. It is infinite only where there is none.
    bound: f64,
    work: u64,
}

/// `start` suggests values for the integers.
pub fn solve(mixed: &Mixed, effort: &Effort, start: Option<&[f64]>) -> Result<Found, Failure> {
    let Effort { gap, deadline, nodes } = effort.clone();
    let task = Task {
        gap,
        deadline,
        nodes: nodes.map_or(u64::MAX, u64::from),
        cutoff: f64::INFINITY,
        role: Role::Main,
    };
    let Outcome { best, bound, .. } = search(Model::new(mixed), task, start);
    match best {
        Some(values) => Ok(Found { values, bound }),
        None if bound == f64::INFINITY => Err(Failure::Infeasible),
        None => Err(Failure::TooLarge),
    }
}

fn search(model: Model, task: Task, start: Option<&[f64]>) -> Outcome {
    let work = 20 * model.rows.len() as u64;
    let Some(reduced) = Reduced::new(model) else {
        return Outcome { best: None, bound: f64::INFINITY, work };
    };
    let outcome = Tree::new(&reduced.model, task).run(start.map(|start| reduced.project(start)));
    Outcome {
        best: outcome.best.map(|best| reduced.restore(&best)),
        bound: outcome.bound,
        work: work + outcome.work,
    }
}
