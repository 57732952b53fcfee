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

use super::certificate::{Bounds, Certificates};
use super::cone_problem::{ConeProblem, Objective, Optimum};
use super::levels::Bounded;
use super::partition::{Partition, contract, expand, partition_count};
use super::windowing::{Part, Partitions, Windowing};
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
/// The search turns heuristic when more than this many solved partitions still have a gap on their levels.
const MAX_UNPROVEN: usize = 40;
const MAX_CERTIFICATES: usize = 2000;
/// With up to this many windows the partitions are few enough to search without a good start.
const FEW_WINDOWS: usize = 3;
/// A solved partition misses the margin if it falls short by more than this share of the money scale.
const SOLVED_SHORTFALL: f64 = 1e-7;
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

enum Verdict {
    Feasible(Bounded),
    /// No tariff keeps the margin, and this optimum comes nearest to it.
    MissesMargin(Optimum),
    /// No tariff meets the other limits, whatever the margin.
    Infeasible,
    SolverFailed,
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
    /// Whether any partition was [`Verdict::Infeasible`]. That gives no certificate, so others are screened for it.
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
    /// Solves a greedy partition, then finds the best with few windows for one part after another, and then moves one
    /// start at a time.
    fn find_good_incumbent(&mut self) {
        let greedy = self.completed_greedily(Partitions::default());
        self.solve_batch(&[greedy]);
        for part in 0..self.windowing.parts.len() {
            let windows = self.windowing.parts[part].windows;
            let leader = self.incumbent.as_ref().map_or(greedy.partition, |incumbent| incumbent.partition);
            let others = self.completed_greedily(leader).partition;
            self.windowing.parts[part].windows = FEW_WINDOWS.min(windows);
            self.explore(vec![others.with_part(part, Partition::default())]);
            self.close_unproven();
            self.windowing.parts[part].windows = windows;
        }
        let mut centre = None;
        while let Some(leader) = self.incumbent.as_ref().map(|incumbent| incumbent.partition)
            && centre != Some(leader)
        {
            centre = Some(leader);
            let complete = self.completed_greedily(leader).partition;
            self.explore([self.windowing.neighbours(complete), vec![complete]].concat());
        }
        // The full search works out its own bound, and inherits only the incumbent and the certificates.
        self.visited.clear();
        self.unproven.clear();
        self.closed_bound = f64::NEG_INFINITY;
        self.is_heuristic = false;
    }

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

    /// Adds starts until the partitions are complete, each in the hour that leaves the highest bound.
    fn completed_greedily(&self, mut partitions: Partitions) -> Node {
        for (index, Part { hours, windows, .. }) in self.windowing.parts.iter().enumerate() {
            let most_promising = |candidates: Vec<Partition>| {
                let node = |candidate| {
                    let with_candidate = partitions.with_part(index, candidate);
                    Node::new(with_candidate, self.certificates.bound(0, &with_candidate, f64::NEG_INFINITY))
                };
                candidates.into_iter().map(node).max().map(|node| node.partition.of_part(index))
            };
            let mut partition = partitions.of_part(index);
            if partition.windows() == 0 {
                // A single window is the same wherever it starts, so the first two starts are chosen together.
                let pairs = partition.splits(hours.len()).flat_map(|first| first.splits(hours.len()));
                partition =
                    most_promising(pairs.filter(|_| *windows > 1).collect()).unwrap_or(Partition::FLAT);
            }
            while partition.windows() < *windows
                && let Some(split) = most_promising(partition.splits(hours.len()).collect())
            {
                partition = split;
            }
            partitions = partitions.with_part(index, partition);
        }
        Node::new(partitions, self.root_bound)
    }

    fn solve(&self, partition: Partitions) -> Verdict {
        let groups = self.windowing.groups(&partition);
        let problem = ConeProblem { groups: Some(&groups), ..self.problem };
        let result = match self.relaxed_limit {
            Some(limit) => problem.least_relaxation(limit),
            None => problem.local_optimum(self.deadline),
        };
        let failure = match result {
            Ok(solution) => return Verdict::Feasible(solution),
            Err(failure) => failure,
        };
        if self.relaxed_limit != Some(Limit::Margin)
            && problem.limits.has(Limit::Margin)
            && let Ok(nearest) = problem.solve(Objective::LeastRelaxation(Limit::Margin))
            && nearest.value < -SOLVED_SHORTFALL * problem.context.scales.money
        {
            return Verdict::MissesMargin(nearest);
        }
        if failure == Failure::Infeasible { Verdict::Infeasible } else { Verdict::SolverFailed }
    }

    fn solve_batch(&mut self, nodes: &[Node]) {
        let verdicts: Vec<Verdict> = parallel::map(nodes.iter(), |node| self.solve(node.partition));
        for (node, verdict) in nodes.iter().zip(verdicts) {
            self.visited.insert(node.partition);
            match verdict {
                Verdict::Feasible(solution) => {
                    self.add_certificate(&solution.best, Bounds::Objective);
                    let solved = Solved { partition: node.partition, solution };
                    self.update_incumbent(&solved);
                    if self.problem.is_gap_closed(&solved.solution) {
                        self.closed_bound = self.closed_bound.max(solved.solution.bound);
                    } else {
                        self.unproven.push(solved);
                    }
                }
                Verdict::MissesMargin(nearest) => self.add_certificate(&nearest, Bounds::Margin),
                Verdict::Infeasible => self.has_infeasible = true,
                Verdict::SolverFailed => self.closed_bound = self.closed_bound.max(node.bound),
            }
        }
    }

    fn add_certificate(&mut self, optimum: &Optimum, bounds: Bounds) {
        if let Some(lagrangian) = &optimum.lagrangian
            && self.certificates.count() < MAX_CERTIFICATES
        {
            self.certificates.add(lagrangian, bounds);
        }
    }

    fn update_incumbent(&mut self, solved: &Solved) {
        let value = solved.solution.best.value;
        if self.incumbent.as_ref().is_none_or(|incumbent| value > incumbent.solution.best.value) {
            self.incumbent = Some(solved.clone());
        }
    }

    /// If the incumbent itself has a gap, more partitions with one are likely to follow, so fewer are tolerated.
    fn has_too_many_unproven(&self) -> bool {
        let incumbent_has_gap =
            self.incumbent.as_ref().is_some_and(|best| !self.problem.is_gap_closed(&best.solution));
        let contenders =
            self.unproven.iter().filter(|solved| solved.solution.bound > self.threshold()).count();
        contenders > if incumbent_has_gap { MAX_UNPROVEN / 4 } else { MAX_UNPROVEN }
    }

    /// Runs branch and bound on the levels of each unproven partition that could still beat the incumbent.
    fn close_unproven(&mut self) {
        let ConeProblem { context, model, limits, .. } = self.problem;
        for mut solved in std::mem::take(&mut self.unproven) {
            if solved.solution.bound > self.threshold() && !self.is_heuristic && !self.deadline.has_passed() {
                let groups = self.windowing.groups(&solved.partition);
                let model = model.grouped(&groups);
                let problem = ConeProblem::new(context, &model, limits);
                solved.solution.best.prices.levels = contract(&groups, &solved.solution.best.prices.levels);
                solved.solution = problem.close_gap(solved.solution, self.threshold(), self.deadline);
                solved.solution.best.prices.levels = expand(&groups, &solved.solution.best.prices.levels);
                self.update_incumbent(&solved);
            }
            self.closed_bound = self.closed_bound.max(solved.solution.bound);
        }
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
