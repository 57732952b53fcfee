//! Finds the best partition of the day into windows, by best-first branch and bound on the hours in which they start.
//!
//! The open node with the highest bound is taken next. A partial [`Partition`], which lacks some starts, is branched on
//! its next start. A complete one is solved as a cone problem, and its duals give a *certificate*: a
//! Lagrangian bound that lowers the bounds of all other nodes. Where there are many partitions a local search comes
//! first, to have a good tariff to prune with, or to return if the time runs out.
//!
//! These bounds are tight only where the hub earns just its margin. If other limits leave it more under many of the
//! leading partitions, the search turns *heuristic*: it ranks partitions by a quick estimate, and proves nothing.
//!
//! If several offers have windows, a node has a partition for each. Their number is then a product, so the search ends
//! after a set amount of work, with the gap that is left.
//!
//! This file searches the tree, `leaves` solves complete partitions, and `greedy_start` has the local search.

mod greedy_start;
mod leaves;

use super::certificate::{Bounds, Certificates};
use super::cone_problem::{ConeProblem, Objective};
use super::levels::Bounded;
use super::partition::partition_count;
use super::windowing::{Partitions, Windowing};
use crate::cancel::Deadline;
use crate::model::Limit;
use crate::parallel;
use crate::solver::Failure;
use crate::words::rounded;
use std::cmp::Ordering;
use std::collections::{BinaryHeap, HashSet};

/// This many partitions are solved at once. It is fixed, so that the answer does not depend on the number of threads.
const SOLVE_BATCH: usize = 2;
/// This many nodes have their bounds brought up to date at once.
const UPDATE_BATCH: usize = 64;
/// With up to this many windows the partitions are few enough to search without a good start.
const FEW_WINDOWS: usize = 3;
/// With windows in several offers, the search ends when it has solved this many partitions, or has this many open nodes.
const MAX_JOINT_SOLVES: usize = 400;
const MAX_JOINT_NODES: usize = 300_000;

/// A tariff that was chosen in the linear model, and has not been run yet.
pub struct Choice {
    /// The window of each hour. With given periods, each level is a group of its own.
    pub groups: Vec<usize>,
    /// This has a level for each entry of `groups`.
    pub solution: Bounded,
    /// Whether the solution's bound holds for every partition.
    pub is_bound_valid: bool,
    pub is_timed_out: bool,
}

/// A complete or partial partition that is still to be searched. Nodes are ordered by their bounds.
#[derive(Clone, Copy, PartialEq)]
struct Node {
    partition: Partitions,
    bound: f64,
    /// The bound takes account of this many of the search's certificates, counted from the first.
    certificates_seen: usize,
    /// Whether the bound takes account of [`Search::screened`].
    is_screened: bool,
}

impl Node {
    fn new(partition: Partitions, bound: f64) -> Self {
        Self { partition, bound, certificates_seen: 0, is_screened: false }
    }
}

impl Eq for Node {}

impl Ord for Node {
    fn cmp(&self, other: &Self) -> Ordering {
        self.bound.total_cmp(&other.bound).then(other.partition.cmp(&self.partition))
    }
}

impl PartialOrd for Node {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[derive(Clone)]
struct Solved {
    partition: Partitions,
    solution: Bounded,
}

struct Search<'a> {
    /// The problem with a level for each hour.
    problem: ConeProblem<'a>,
    /// The limit whose least relaxation is sought. With `None` the objective is the goal of the limits.
    relaxed_limit: Option<Limit>,
    deadline: &'a Deadline,
    windowing: Windowing,
    /// The optimum with a level for every hour, which no partition exceeds.
    root_bound: f64,
    certificates: Certificates<'a>,
    /// The best partition so far. It may have fewer windows than were asked for.
    incumbent: Option<Solved>,
    visited: HashSet<Partitions>,
    /// The solved partitions whose levels still have a gap, because they leave the hub more than its margin.
    unproven: Vec<Solved>,
    /// The highest bound of the solved partitions that are not in `unproven`.
    closed_bound: f64,
    is_heuristic: bool,
    /// Whether any partition missed a limit other than the margin. That gives no certificate, so others are screened for it.
    has_infeasible: bool,
}

/// The best tariff with these windows, or the one that needs the least relaxation of `relaxed_limit`. The levels of
/// `problem` include the hours of a day for each part.
pub fn best_windows(
    problem: ConeProblem,
    windowing: &Windowing,
    relaxed_limit: Option<Limit>,
    deadline: &Deadline,
) -> Result<Choice, Failure> {
    let hourly: Vec<usize> = (0..problem.level_count()).collect();
    let objective = relaxed_limit.map_or(Objective::Bound, Objective::LeastRelaxation);
    let root = ConeProblem { groups: Some(&hourly), ..problem }.solve(objective)?;
    let enforced = relaxed_limit.map_or(problem.limits, |limit| problem.limits.without(limit));
    let mut search = Search {
        problem,
        relaxed_limit,
        deadline,
        windowing: windowing.clone(),
        root_bound: root.value,
        certificates: Certificates::new(problem, enforced, windowing.clone()),
        incumbent: None,
        visited: HashSet::new(),
        unproven: Vec::new(),
        closed_bound: f64::NEG_INFINITY,
        is_heuristic: false,
        has_infeasible: false,
    };
    search.add_certificate(&root, Bounds::Objective);
    let hours = windowing.parts[0].hours.len();
    if windowing.count() > partition_count(hours, FEW_WINDOWS.min(hours / 2)) as f64 {
        search.find_good_incumbent();
    } else if relaxed_limit.is_some() {
        // Many partitions often need the same least relaxation, so one that reaches the root's bound ends the search.
        search.solve_batch(&[search.completed_greedily(Partitions::default())]);
    }
    search.search_all()
}

impl Search<'_> {
    fn search_all(mut self) -> Result<Choice, Failure> {
        let open_bound = self.explore(vec![Partitions::default()]);
        // Even a search that had no time tries one partition, so that there is a tariff to return.
        if self.incumbent.is_none() && open_bound > f64::NEG_INFINITY {
            self.solve_batch(&[self.completed_greedily(Partitions::default())]);
        }
        self.close_unproven();
        let bound = self.closed_bound.max(open_bound);
        let is_timed_out = bound > self.threshold() && self.deadline.has_passed();
        let failure = if bound > f64::NEG_INFINITY { Failure::LimitReached } else { Failure::Infeasible };
        let Solved { partition, solution } = self.incumbent.ok_or(failure)?;
        Ok(Choice {
            groups: self.windowing.groups(&self.windowing.padded(partition)),
            solution: Bounded { bound: bound.max(solution.best.value), ..solution },
            is_bound_valid: !self.is_heuristic,
            is_timed_out,
        })
    }

    /// Searches these complete or partial partitions until none can beat the incumbent, or the time is up. Returns the
    /// highest bound of the nodes that are left.
    fn explore(&mut self, roots: Vec<Partitions>) -> f64 {
        let mut open: BinaryHeap<Node> =
            roots.into_iter().map(|root| Node::new(root, self.root_bound)).collect();
        loop {
            let batch = self.next_batch(&mut open);
            if batch.is_empty() {
                return open.peek().map_or(f64::NEG_INFINITY, |top| top.bound);
            }
            self.solve_batch(&batch);
            if !self.is_heuristic && self.has_too_many_unproven() {
                self.is_heuristic = true;
                open = open.into_iter().map(|node| Node { is_screened: false, ..node }).collect();
            }
            self.report_progress(open.peek());
        }
    }

    /// A partition is worth solving only if its bound is above this.
    fn threshold(&self) -> f64 {
        let value = self.incumbent.as_ref().map(|incumbent| incumbent.solution.best.value);
        value.map_or(f64::NEG_INFINITY, |value| value + self.problem.context.tolerance(value))
    }

    fn is_partial(&self, node: &Node) -> bool {
        self.windowing.first_partial(&node.partition).is_some()
    }

    fn is_exhausted(&self, open: &BinaryHeap<Node>) -> bool {
        self.windowing.parts.len() > 1
            && (self.visited.len() >= MAX_JOINT_SOLVES || open.len() >= MAX_JOINT_NODES)
    }

    /// Takes the most promising complete partitions from `open`. On the way it branches on partial ones, and updates
    /// bounds. Bounds are updated only when they reach the top, as most nodes never do.
    fn next_batch(&self, open: &mut BinaryHeap<Node>) -> Vec<Node> {
        let needs_screening = self.is_heuristic
            || self.has_infeasible
            || self.relaxed_limit.is_some_and(|limit| limit != Limit::Margin);
        let is_up_to_date = |node: &Node| {
            node.certificates_seen == self.certificates.count()
                && (node.is_screened || !needs_screening || self.is_partial(node))
        };
        let threshold = self.threshold();
        let update = |node: Node| {
            let node = self.with_new_certificates(node);
            let is_done = is_up_to_date(&node) || node.bound <= threshold || self.deadline.has_passed();
            if is_done { node } else { self.screened(node) }
        };
        let mut batch = Vec::new();
        while batch.len() < SOLVE_BATCH && !self.deadline.has_passed() && !self.is_exhausted(open) {
            let Some(top) = open.peek().copied().filter(|top| top.bound > threshold) else { break };
            if is_up_to_date(&top) {
                open.pop();
                if self.is_partial(&top) {
                    let branches = self.windowing.branches(top.partition);
                    open.extend(branches.into_iter().map(|branch| Node::new(branch, top.bound)));
                } else if !self.visited.contains(&top.partition) {
                    batch.push(top);
                }
            } else {
                let mut stale = Vec::new();
                while stale.len() < UPDATE_BATCH
                    && open.peek().is_some_and(|top| top.bound > threshold && !is_up_to_date(top))
                {
                    stale.extend(open.pop());
                }
                open.extend(parallel::map(stale, update));
            }
        }
        batch
    }

    fn with_new_certificates(&self, node: Node) -> Node {
        let mut partition = node.partition;
        if let Some(part) = self.windowing.first_partial(&partition)
            && partition.of_part(part).windows() > 0
        {
            let hours = self.windowing.parts[part].hours.len();
            partition = partition.with_part(part, partition.of_part(part).relaxed(hours));
        }
        let bound = self.certificates.bound(node.certificates_seen, &partition, self.threshold());
        Node { bound: node.bound.min(bound), certificates_seen: self.certificates.count(), ..node }
    }

    /// Lowers a node's bound by solving it without the dispatch and the margin, which is quick. In a heuristic search
    /// the new value is the surplus at a local optimum, which is only an estimate.
    fn screened(&self, node: Node) -> Node {
        let ConeProblem { context, model, limits, .. } = self.problem;
        let model = model.grouped(&self.windowing.groups(&node.partition));
        let problem = ConeProblem {
            has_dispatch: false,
            ..ConeProblem::new(context, &model, limits.without(Limit::Margin))
        };
        let tangent = model.surplus.tangent(&vec![context.scales.price; problem.level_count()]);
        let objective =
            self.relaxed_limit.map_or(Objective::SurplusEstimate(&tangent), Objective::LeastRelaxation);
        let bound = match problem.solve(objective) {
            Ok(optimum) if self.relaxed_limit.is_some() => optimum.value,
            Ok(optimum) if self.is_heuristic => {
                problem.ascend(problem.valued_at_surplus(optimum), self.deadline).value
            }
            Err(Failure::Infeasible) => f64::NEG_INFINITY,
            _ => node.bound,
        };
        Node { bound: bound.min(node.bound), is_screened: true, ..node }
    }

    fn report_progress(&self, top: Option<&Node>) {
        let context = self.problem.context;
        let mut message =
            format!("{} of {} sets of windows solved", self.visited.len(), self.windowing.count());
        if let Some((incumbent, top)) = self.incumbent.as_ref().zip(top) {
            let value = incumbent.solution.best.value;
            let gap = (top.bound - value).max(0.0) / context.gap_base(value);
            message += &format!(", gap {} %", rounded(100.0 * gap));
        }
        context.progress.say(message);
    }
}
