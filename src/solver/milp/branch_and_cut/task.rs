//! What a search is asked for, and what it returns.

use super::model::Model;
use crate::cancel::Deadline;

#[derive(Clone)]
pub struct Task {
    /// The relative optimality gap at which the search may stop.
    pub gap: f64,
    pub deadline: Deadline,
    pub node_limit: u64,
    /// Only a solution that costs less than this is wanted.
    pub cutoff: f64,
    pub role: Role,
    /// The entry point of branch and cut. Parts of the search call it through this field to solve their sub-MILPs, so
    /// that they need not import the module which imports them.
    pub solver: fn(Task, Model, Option<&[f64]>) -> Outcome,
}

impl Task {
    /// Solves `model`. `start` suggests values for the integer variables.
    pub fn solve(self, model: Model, start: Option<&[f64]>) -> Outcome {
        (self.solver)(self, model, start)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// The search of the caller's problem. Only this one solves sub-MILPs.
    Main,
    /// A sub-MILP that looks for a better solution, and spends little on its bound.
    Neighbourhood,
    /// A sub-MILP that proves a bound for one segment of the horizon.
    Segment,
}

pub struct Outcome {
    pub incumbent: Option<Vec<f64>>,
    /// A lower bound on the cost. It is plus infinity only if the problem is infeasible.
    pub bound: f64,
    /// The effort spent, in the unit of `Relaxation::work`.
    pub work: u64,
}
