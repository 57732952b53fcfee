//! Best-first branch and bound on the either-or rules of one segment.
//!
//! It needs no binary variables: each of a node's two children fixes one column of the most violated rule at zero. The
//! segment already holds its cuts, so none are added here.

use crate::cancel::Deadline;
use crate::solver::continuous::Solver;
use crate::solver::discrete::modes::violated_rules;
use crate::solver::problem::{Failure, Problem};

pub struct TreeResult {
    /// Values that satisfy the rules and cost less than the cutoff, if any were found.
    pub better: Option<Vec<f64>>,
    /// A lower bound on the optimal cost.
    pub bound: f64,
}

struct Node {
    bound: f64,
    /// The columns that are fixed at zero.
    closed: Vec<usize>,
}

/// Looks for values that cost less than `cutoff`. A node is pruned unless it could gain more than `tolerance`.
pub fn search(
    segment: &Problem,
    mut cutoff: f64,
    tolerance: f64,
    node_limit: usize,
    deadline: &Deadline,
) -> TreeResult {
    let mut solver = Solver::for_cost(segment, None);
    let mut open = vec![Node { bound: f64::NEG_INFINITY, closed: Vec::new() }];
    let mut problem = segment.clone();
    let mut better = None;
    // This is the least bound of the nodes whose LP failed, which the final bound must not exceed.
    let mut unsolved_bound = f64::INFINITY;
    for _ in (0..node_limit).take_while(|_| !deadline.has_passed()) {
        let lowest =
            (0..open.len()).rev().min_by(|&first, &second| open[first].bound.total_cmp(&open[second].bound));
        let Some(lowest) = lowest.filter(|&node| open[node].bound < cutoff - tolerance) else { break };
        let Node { bound, closed } = open.remove(lowest);
        problem.upper.clone_from(&segment.upper);
        closed.iter().for_each(|&column| problem.upper[column] = 0.0);
        let values = match solver.solve(&problem) {
            Ok(solution) => solution.values,
            Err(Failure::Infeasible) => continue,
            Err(_) => {
                unsolved_bound = unsolved_bound.min(bound);
                continue;
            }
        };
        let cost = problem.linear_cost(&values);
        let pairs =
            violated_rules(&problem, &values).into_iter().map(|rule| problem.layout.rules[rule].columns());
        let overlap = |&[first, second]: &[usize; 2]| values[first].min(values[second]);
        match pairs.max_by(|first, second| overlap(first).total_cmp(&overlap(second))) {
            Some(pair) => open
                .extend(pair.map(|column| Node { bound: cost, closed: [&closed[..], &[column]].concat() })),
            None if cost < cutoff => {
                cutoff = cost;
                better = Some(values);
            }
            None => {}
        }
    }
    TreeResult {
        better,
        bound: open.iter().fold(cutoff.min(unsolved_bound), |lowest, node| node.bound.min(lowest)),
    }
}
