//! Branch and bound on the either-or rules of one stretch. Its cuts came with it, so a branch only shuts a column.

use crate::cancel::Deadline;
use crate::solver::continuous::Solver;
use crate::solver::modes::broken;
use crate::solver::problem::{Failure, Problem};

pub struct Searched {
    /// Flows that keep the rules and cost less than the cutoff.
    pub better: Option<Vec<f64>>,
    /// No flows that keep the rules cost less.
    pub bound: f64,
}

struct Node {
    bound: f64,
    shut: Vec<usize>,
}

/// Looks for flows that cost less than `cutoff` by more than `slack`.
pub fn search(
    stretch: &Problem,
    mut cutoff: f64,
    slack: f64,
    most_nodes: usize,
    deadline: &Deadline,
) -> Searched {
    let mut solver = Solver::for_cost(stretch, None);
    let (mut open, mut problem) =
        (vec![Node { bound: f64::NEG_INFINITY, shut: Vec::new() }], stretch.clone());
    let (mut better, mut floor) = (None, f64::INFINITY);
    for _ in (0..most_nodes).take_while(|_| !deadline.has_passed()) {
        let lowest =
            (0..open.len()).rev().min_by(|&first, &second| open[first].bound.total_cmp(&open[second].bound));
        let Some(lowest) = lowest.filter(|&node| open[node].bound < cutoff - slack) else { break };
        let Node { bound, shut } = open.remove(lowest);
        problem.upper.clone_from(&stretch.upper);
        shut.iter().for_each(|&column| problem.upper[column] = 0.0);
        let values = match solver.solve(&problem) {
            Ok(solution) => solution.values,
            Err(Failure::Infeasible) => continue,
            Err(_) => {
                floor = floor.min(bound);
                continue;
            }
        };
        let cost = problem.linear_cost(&values);
        let pairs = broken(&problem, &values).into_iter().map(|rule| problem.layout.rules[rule].columns());
        let overlap = |pair: &[usize; 2]| values[pair[0]].min(values[pair[1]]);
        match pairs.max_by(|first, second| overlap(first).total_cmp(&overlap(second))) {
            Some(pair) => {
                open.extend(pair.map(|column| Node { bound: cost, shut: [&shut[..], &[column]].concat() }))
            }
            None if cost < cutoff => (cutoff, better) = (cost, Some(values)),
            None => {}
        }
    }
    Searched { better, bound: open.iter().fold(cutoff.min(floor), |least, node| node.bound.min(least)) }
}
