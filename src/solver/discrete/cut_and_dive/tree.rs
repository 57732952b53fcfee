//! Branch and cut on the either-or rules of one segment.
//!
//! It needs no binary variables: each of a node's two children fixes one column of a broken rule at zero. It borrows
//! the simplex method and the pseudocosts of `milp::branch_and_cut`. That solver as a whole proves about as much on a
//! segment, but with its binary variables, presolve and general cuts it takes several times as long.

use super::cuts::RuleCut;
use crate::cancel::Deadline;
use crate::solver::basis::ColumnStatus;
use crate::solver::discrete::bound_tightening::{Cut, ImpliedBounds};
use crate::solver::matrix::Matrix;
use crate::solver::milp::Variable;
use crate::solver::milp::branch_and_cut::model::{Bounds, Constraint, Model};
use crate::solver::milp::branch_and_cut::node_simplex::LpStatus;
use crate::solver::milp::branch_and_cut::pseudocosts::{Branch, DownUp, Pseudocosts};
use crate::solver::milp::branch_and_cut::relaxation::{PackedBasis, Relaxation};
use crate::solver::problem::Problem;

/// A scaled value below this counts as zero. It lies above the tolerance of the simplex method.
const ZERO: f64 = 1e-7;
/// The rounds of cuts at the root, and at any other node.
const ROOT_ROUNDS: usize = 6;
const NODE_ROUNDS: usize = 1;
/// A cut that is violated by less than this gains too little to pay for its row.
const MIN_VIOLATION: f64 = 1e-2;
/// No cuts are added once the relaxation has this many times the rows of the segment.
const MAX_GROWTH: usize = 3;
/// The pivots of each child in strong branching.
const STRONG_BRANCHING_PIVOTS: usize = 10;
/// Strong branching stops after this many rules in a row that were no better than the best.
const LOOKAHEAD: usize = 4;
/// In a score, a rise counts as at least this share of the node's gap, so that a zero does not hide the other rise.
const MIN_RISE_SHARE: f64 = 1e-3;

/// A segment's problem, scaled so that a typical value is 1.
pub struct Segment {
    pub problem: Problem,
    /// Valid cuts to begin with.
    pub cuts: Vec<Cut>,
    /// For each column, whether to propose it for the first basis.
    pub is_basic: Vec<bool>,
}

/// The limits on a search.
pub struct Effort<'a> {
    /// A node is pruned unless it could gain more than this.
    pub tolerance: f64,
    /// A factorisation counts as a few pivots, and a pivot counts for more as cuts are added.
    pub pivots: usize,
    pub deadline: &'a Deadline,
}

pub struct TreeResult {
    /// Values that satisfy the rules and cost less than the cutoff, if any were found.
    pub better: Option<Vec<f64>>,
    /// A lower bound on the optimal cost.
    pub bound: f64,
    /// The effort spent, in the unit of `Effort::pivots`.
    pub pivots: usize,
}

struct Node {
    bound: f64,
    /// The columns that are fixed at zero.
    closed: Vec<usize>,
    /// The basis to start from. It is `None` if the relaxation still holds that of the parent.
    basis: Option<PackedBasis>,
    /// The branch that made the node, if the pseudocosts have yet to learn from it.
    branch: Option<Branch>,
}

/// One side of a branch on a rule.
#[derive(Clone, Copy)]
struct Child {
    closed: usize,
    bound: f64,
    branch: Option<Branch>,
}

/// A broken rule. The pseudocosts take it as a binary variable, whose value is the first column's `share` of the step.
struct Candidate {
    rule: usize,
    share: f64,
    rises: DownUp<f64>,
}

struct Tree<'a> {
    segment: &'a Problem,
    implied: ImpliedBounds<'a>,
    model: Model,
    relaxation: Relaxation,
    pseudocosts: Pseudocosts,
    effort: &'a Effort<'a>,
    /// The cost of the best point known.
    cutoff: f64,
    better: Option<Vec<f64>>,
}

/// Looks for values that cost less than `cutoff`.
pub fn search(segment: &Segment, cutoff: f64, effort: &Effort) -> TreeResult {
    let problem = &segment.problem;
    let by_row = problem.matrix.transposed();
    let implied = ImpliedBounds::new(problem, &by_row);
    let model = model(problem, &by_row, &implied.upper);
    let mut relaxation = Relaxation::new(&model);
    relaxation.add_rows(segment.cuts.iter().cloned().map(constraint).collect());
    relaxation.state.statuses.fill(ColumnStatus::AtLower);
    for column in (0..problem.columns()).filter(|&column| segment.is_basic[column]) {
        relaxation.state.statuses[column] = ColumnStatus::Basic;
    }
    relaxation.refactorise_without_shifts();
    let pseudocosts = Pseudocosts::new(problem.layout.rules.len());
    Tree { segment: problem, implied, model, relaxation, pseudocosts, effort, cutoff, better: None }.run()
}

fn model(problem: &Problem, by_row: &Matrix, upper: &[f64]) -> Model {
    let variable = |column: usize| Variable {
        cost: problem.cost[column],
        lower: problem.lower[column],
        // Rounding error can put an implied bound just below the lower one.
        upper: upper[column].max(problem.lower[column]),
        is_integer: false,
        step: problem.layout.column_step[column],
    };
    let equation =
        |(row, &right)| Constraint { terms: by_row.nonzero(row).collect(), lower: right, upper: right };
    Model {
        columns: (0..problem.columns()).map(variable).collect(),
        rows: problem.right.iter().enumerate().map(equation).collect(),
        offset: 0.0,
    }
}

fn constraint(Cut { terms, right }: Cut) -> Constraint {
    Constraint::at_most(terms, right)
}

impl Tree<'_> {
    /// Follows the more promising child down to a leaf, and then goes on from the open node with the lowest bound.
    fn run(mut self) -> TreeResult {
        let rows = self.relaxation.rows.len().max(1) as u64;
        let mut open = Vec::new();
        let mut next = Some(Node { bound: f64::NEG_INFINITY, closed: Vec::new(), basis: None, branch: None });
        let mut leaf_bound = f64::INFINITY;
        while let Some(mut node) = next.take().or_else(|| take_lowest(&mut open)) {
            let is_spent =
                self.relaxation.work / rows > self.effort.pivots as u64 || self.effort.deadline.has_passed();
            let children = if is_spent || self.prunes(node.bound) { None } else { self.expand(&mut node) };
            let Some([first, second]) = children else {
                leaf_bound = leaf_bound.min(node.bound);
                continue;
            };
            let child = |child: Child, basis: Option<PackedBasis>| Node {
                bound: child.bound.max(node.bound),
                closed: [&node.closed[..], &[child.closed]].concat(),
                basis,
                branch: child.branch,
            };
            open.push(child(second, Some(self.relaxation.basis())));
            next = Some(child(first, None));
        }
        let pivots = (self.relaxation.work / rows) as usize;
        TreeResult { better: self.better, bound: leaf_bound.min(self.cutoff), pivots }
    }

    fn prunes(&self, bound: f64) -> bool {
        bound >= self.cutoff - self.effort.tolerance
    }

    /// Solves the node and raises its bound. Returns its children, the more promising first, unless it is a leaf.
    fn expand(&mut self, node: &mut Node) -> Option<[Child; 2]> {
        let segment = self.segment;
        let rules = &segment.layout.rules;
        let mut bounds = self.model.bounds();
        node.closed.iter().for_each(|&column| bounds[column] = Bounds::fixed(0.0));
        self.relaxation.set_bounds(&self.model, &bounds);
        if let Some(basis) = &node.basis {
            self.relaxation.load_basis(basis);
        }
        let mut rounds = if node.closed.is_empty() { ROOT_ROUNDS } else { NODE_ROUNDS };
        loop {
            let (status, bound) = self.solve(self.effort.pivots);
            node.bound = node.bound.max(bound);
            if let Some(branch) = node.branch.take() {
                self.pseudocosts.record(branch, node.bound.min(self.cutoff));
            }
            if status != LpStatus::Optimal || self.prunes(node.bound) {
                return None;
            }
            let values = self.relaxation.values();
            let broken: Vec<usize> =
                (0..rules.len()).filter(|&rule| rules[rule].is_broken(values, ZERO)).collect();
            if broken.is_empty() {
                if self.model.cost(values) < self.cutoff {
                    self.cutoff = self.model.cost(values);
                    self.better = Some(
                        values.iter().map(|&value| if value.abs() > ZERO { value } else { 0.0 }).collect(),
                    );
                }
                return None;
            }
            let may_cut = rounds > 0 && self.relaxation.rows.len() < MAX_GROWTH * self.model.rows.len();
            let of_rule =
                |&rule: &usize| RuleCut::violated(segment, &self.implied, rule, values, MIN_VIOLATION);
            let cuts: Vec<_> = broken
                .iter()
                .filter(|_| may_cut)
                .flat_map(of_rule)
                .map(|found| constraint(found.cut))
                .collect();
            if cuts.is_empty() {
                return self.choose_branch(&broken, &mut bounds, node.bound);
            }
            self.relaxation.add_rows(cuts);
            rounds -= 1;
        }
    }

    /// Solves the relaxation from its present basis, and returns the bound that its duals prove.
    fn solve(&mut self, max_pivots: usize) -> (LpStatus, f64) {
        match self.relaxation.solve(self.cutoff - self.effort.tolerance, max_pivots, self.effort.deadline) {
            LpStatus::Infeasible => (LpStatus::Infeasible, f64::INFINITY),
            status => (status, self.relaxation.dual_bound().value),
        }
    }

    /// Reliability branching on the `broken` rules of a node with these `bounds` and this `cost`. A rule's pseudocosts
    /// are trusted after one trial.
    fn choose_branch(&mut self, broken: &[usize], bounds: &mut [Bounds], cost: f64) -> Option<[Child; 2]> {
        let min_rise = MIN_RISE_SHARE * (self.cutoff - cost);
        let score = |rises: DownUp<f64>| rises.down.max(min_rise) * rises.up.max(min_rise);
        let mut candidates: Vec<Candidate> = broken.iter().map(|&rule| self.candidate(rule)).collect();
        candidates.sort_by(|first, second| score(second.rises).total_cmp(&score(first.rises)));
        let mut snapshot = None;
        let mut choice = None;
        let mut best_score = -1.0;
        let mut trials_without_gain = 0;
        for Candidate { rule, share, mut rises } in candidates {
            let [first, second] = self.segment.layout.rules[rule].columns();
            let child = |closed: usize, change: f64| {
                let bound = if self.segment.lower[closed] > ZERO { f64::INFINITY } else { cost };
                Child { closed, bound, branch: Some(Branch { column: rule, change, parent_cost: cost }) }
            };
            let mut down = child(first, -share);
            let mut up = child(second, 1.0 - share);
            if trials_without_gain < LOOKAHEAD && !self.pseudocosts.is_reliable(rule, 1) {
                let parent = snapshot.get_or_insert_with(|| self.relaxation.snapshot());
                for child in [&mut down, &mut up] {
                    self.strong_branch(child, bounds);
                    self.relaxation.restore(parent);
                }
                rises = DownUp { down: down.bound - cost, up: up.bound - cost };
                trials_without_gain += 1;
            }
            let children = if rises.up <= rises.down { [up, down] } else { [down, up] };
            if self.prunes(children[1].bound) {
                return Some(children);
            }
            if score(rises) > best_score {
                choice = Some(children);
                best_score = score(rises);
                trials_without_gain = 0;
            }
        }
        choice
    }

    fn candidate(&self, rule: usize) -> Candidate {
        let of_limit = |column: usize| self.relaxation.values()[column] / self.implied.upper[column];
        let [first, second] = self.segment.layout.rules[rule].columns().map(of_limit);
        let share = first / (first + second);
        Candidate { rule, share, rises: self.pseudocosts.expected_rises(rule, share) }
    }

    /// Gives the child of a node with these `bounds` the bound that a few pivots prove.
    fn strong_branch(&mut self, child: &mut Child, bounds: &mut [Bounds]) {
        let open = std::mem::replace(&mut bounds[child.closed], Bounds::fixed(0.0));
        self.relaxation.set_bounds(&self.model, bounds);
        bounds[child.closed] = open;
        let (_, bound) = self.solve(STRONG_BRANCHING_PIVOTS);
        child.bound = child.bound.max(bound);
        if let Some(branch) = child.branch.take() {
            self.pseudocosts.record(branch, child.bound.min(self.cutoff));
        }
    }
}

/// Removes the node with the lowest bound. Of equal ones it takes the latest.
fn take_lowest(open: &mut Vec<Node>) -> Option<Node> {
    let lowest =
        (0..open.len()).rev().min_by(|&first, &second| open[first].bound.total_cmp(&open[second].bound));
    Some(open.remove(lowest?))
}
