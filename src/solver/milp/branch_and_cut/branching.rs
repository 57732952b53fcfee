//! Chooses the column to branch on, by reliability branching.
//!
//! A candidate is scored by the product of the rises in cost that its two branches are expected to give. These come
//! from its pseudocosts once those are reliable. Until then they come from *strong branching*: a few pivots on each
//! child.

use super::domain::BoundChange;
use super::model::{Bounds, fractionality};
use super::node_simplex::LpStatus;
use super::pseudocosts::{Branch, DownUp};
use super::relaxation::Snapshot;
use super::state::Search;
use super::task::Role;

/// Pseudocosts are reliable after this many branches in each direction. A neighbourhood's sub-MILP makes do with one.
const RELIABLE_BRANCHES: u32 = 4;
const STRONG_BRANCHING_PIVOTS: usize = 25;
/// Strong branching stops after this many candidates in a row that were no better than the best.
const LOOKAHEAD: usize = 6;
/// In a score, a rise counts as at least this share of the node's cost, so that a zero does not hide the other rise.
const MIN_RISE_SHARE: f64 = 1e-7;
/// In that share, the absolute cost of the node is clamped to this range.
const COST_SIZES: std::ops::Range<f64> = 1e-9..1e12;

#[derive(Clone, Copy)]
pub struct Child {
    pub change: BoundChange,
    /// The bound that strong branching has proved, or minus infinity.
    pub bound: f64,
    /// This is present if the pseudocosts have yet to learn from the child.
    pub branch: Option<Branch>,
}

#[derive(Clone, Copy)]
pub enum Choice {
    /// Branch into these children, of which the first is the more promising.
    Split([Child; 2]),
    /// Strong branching pruned one child, so the node itself takes the other's bound change.
    Forced(BoundChange),
    /// Strong branching pruned both children.
    BothPruned,
    /// No branch can add to the node's bound.
    Leaf,
}

struct Candidate {
    column: usize,
    value: f64,
    rises: DownUp<f64>,
}

impl Search<'_> {
    /// Chooses a branch when the relaxation is optimal at `cost`. If it can be rounded, that is tried as an incumbent.
    pub fn choose_branch(&mut self, cost: f64) -> Choice {
        let rounding = self.simple_rounding();
        if rounding.fractional.is_empty() {
            self.try_integers(&rounding.values);
            return if self.incumbent_matches_relaxation() {
                Choice::Leaf
            } else {
                self.most_fractional_branch()
            };
        }
        let mut candidates = Vec::new();
        for column in rounding.fractional {
            let value = self.relaxation.values()[column];
            let rises = self.pseudocosts.expected_rises(column, value);
            candidates.push(Candidate { column, value, rises });
        }
        let min_rise = MIN_RISE_SHARE * cost.abs().clamp(COST_SIZES.start, COST_SIZES.end);
        let score = |rises: DownUp<f64>| rises.down.max(min_rise) * rises.up.max(min_rise);
        candidates.sort_by(|first, second| score(second.rises).total_cmp(&score(first.rises)));

        let reliable = if self.task.role == Role::Neighbourhood { 1 } else { RELIABLE_BRANCHES };
        let mut snapshot = None;
        let mut choice = Choice::Leaf;
        let mut best_score = -1.0;
        let mut trials_without_gain = 0;
        for Candidate { column, value, mut rises } in candidates {
            let DownUp { mut down, mut up } = self.children(column, value, Some(cost));
            if trials_without_gain < LOOKAHEAD
                && !self.pseudocosts.is_reliable(column, reliable)
                && !self.must_stop()
            {
                let snapshot = snapshot.get_or_insert_with(|| self.relaxation.snapshot());
                self.strong_branch(&mut down, snapshot);
                self.strong_branch(&mut up, snapshot);
                rises = DownUp { down: down.bound - cost, up: up.bound - cost };
                match (self.prunes(down.bound), self.prunes(up.bound)) {
                    (true, true) => return Choice::BothPruned,
                    (true, false) => return Choice::Forced(up.change),
                    (false, true) => return Choice::Forced(down.change),
                    (false, false) => trials_without_gain += 1,
                }
            }
            if score(rises) > best_score {
                choice = Choice::Split(if rises.up <= rises.down { [up, down] } else { [down, up] });
                best_score = score(rises);
                trials_without_gain = 0;
            }
        }
        choice
    }

    /// The fallback for a node whose LP was not solved, or that looks integral but gave no incumbent as cheap. The
    /// latter happens when a big-M coefficient lets a tiny fraction carry a real continuous value.
    pub fn most_fractional_branch(&self) -> Choice {
        let values = self.relaxation.values();
        let unfixed = self.integers.iter().copied().filter(|&column| !self.domain.bounds[column].is_fixed());
        let by_fractionality = |&first: &usize, &second: &usize| {
            fractionality(values[first]).total_cmp(&fractionality(values[second]))
        };
        let Some(column) = unfixed.max_by(by_fractionality) else { return Choice::Leaf };
        // The value is kept below the upper bound, so that neither child is empty.
        let Bounds { lower, upper } = self.domain.bounds[column];
        let DownUp { down, up } = self.children(column, values[column].max(lower).min(upper - 0.5), None);
        Choice::Split([down, up])
    }

    /// The children `x ≤ ⌊value⌋` and `x ≥ ⌊value⌋ + 1`. Pseudocosts learn from them only if `parent_cost` is given.
    fn children(&self, column: usize, value: f64, parent_cost: Option<f64>) -> DownUp<Child> {
        let child = |bounds: Bounds, target: f64| Child {
            change: BoundChange { column, bounds },
            bound: f64::NEG_INFINITY,
            branch: parent_cost.map(|parent_cost| Branch { column, change: target - value, parent_cost }),
        };
        let Bounds { lower, upper } = self.domain.bounds[column];
        let floor = value.floor();
        DownUp {
            down: child(Bounds { lower, upper: floor }, floor),
            up: child(Bounds { lower: floor + 1.0, upper }, floor + 1.0),
        }
    }

    /// Gives the child the bound that a few pivots prove, and then returns to the parent.
    fn strong_branch(&mut self, child: &mut Child, parent: &mut Snapshot) {
        let trail = self.domain.trail.len();
        child.bound = f64::INFINITY;
        if self.domain.apply(&[child.change]) {
            if self.solve_relaxation(self.cutoff(), STRONG_BRANCHING_PIVOTS) != LpStatus::Infeasible {
                child.bound = self.relaxation.dual_bound().value;
            }
            self.relaxation.restore(parent);
        }
        self.domain.undo(trail);
        if let Some(branch) = child.branch.take() {
            self.pseudocosts.record(branch, child.bound.min(self.incumbent_cost));
        }
    }
}
