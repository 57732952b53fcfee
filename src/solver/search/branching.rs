//! Chooses the integer to branch on: by what branching on it has cost before, or by trying it where that is unknown.

use super::Role;
use super::domain::Decision;
use super::model::{Bounds, fraction};
use super::relaxation::Snapshot;
use super::simplex::Status;
use super::tree::{Origin, Tree};

/// A column's history is trusted after this many branches each way.
const RELIABLE: u32 = 4;
const TRIAL_PIVOTS: usize = 25;
/// Trials end after this many in a row that found nothing better.
const PATIENCE: usize = 6;

#[derive(Clone, Copy)]
pub struct Child {
    pub decision: Decision,
    pub bound: f64,
    pub origin: Option<Origin>,
}

#[derive(Clone, Copy)]
pub enum Choice {
    /// The more promising child is first.
    Split([Child; 2]),
    /// The other child needs no search.
    Forced(Decision),
    /// Neither does.
    Closed,
    /// No branch can add to the node's bound.
    Leaf,
}

#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    count: u32,
}

/// The rise in cost for each unit that a branch moved a column, down and up.
pub struct History {
    columns: Vec<[Mean; 2]>,
    all: Mean,
}

impl History {
    pub fn new(columns: usize) -> Self {
        Self { columns: vec![Default::default(); columns], all: Mean::default() }
    }

    pub fn learn(&mut self, origin: Origin, cost: f64) {
        let rate = (cost - origin.parent_cost).max(0.0) / origin.change.abs().max(1e-3);
        if rate.is_finite() {
            for mean in [&mut self.columns[origin.column][usize::from(origin.change > 0.0)], &mut self.all] {
                *mean = Mean { sum: mean.sum + rate, count: mean.count.saturating_add(1) };
            }
        }
    }

    fn rises(&self, column: usize, value: f64) -> [f64; 2] {
        let [down, up] = self.columns[column].map(|own| {
            let mean = if own.count > 0 { own } else { self.all };
            if mean.count > 0 { mean.sum / f64::from(mean.count) } else { 1.0 }
        });
        [down * (value - value.floor()), up * (value.ceil() - value)]
    }

    fn is_known(&self, column: usize, count: u32) -> bool {
        self.columns[column].iter().all(|mean| mean.count >= count)
    }
}

struct Candidate {
    column: usize,
    value: f64,
    /// The rises in cost expected down and up.
    rises: [f64; 2],
}

impl Candidate {
    /// A product, so that both children must gain.
    fn merit(&self, cost: f64) -> f64 {
        let least = 1e-7 * cost.abs().clamp(1e-9, 1e12);
        self.rises[0].max(least) * self.rises[1].max(least)
    }
}

impl Tree<'_> {
    /// For a relaxation at its optimum `cost`. Where that keeps every rule, it becomes an answer.
    pub fn choose(&mut self, cost: f64) -> Choice {
        let rounding = self.round_freely();
        if rounding.stuck.is_empty() {
            self.try_integers(&rounding.values);
            return if self.matches_relaxation() { Choice::Leaf } else { self.any_branch() };
        }
        let mut candidates = Vec::new();
        for column in rounding.stuck {
            let value = self.relaxation.values()[column];
            candidates.push(Candidate { column, value, rises: self.history.rises(column, value) });
        }
        candidates.sort_by(|first, second| second.merit(cost).total_cmp(&first.merit(cost)));
        let reliable = if self.task.role == Role::Neighbourhood { 1 } else { RELIABLE };
        let (mut snapshot, mut best, mut choice, mut misses) = (None, -1.0, Choice::Leaf, 0);
        for mut candidate in candidates {
            let mut children = self.children(candidate.column, candidate.value, Some(cost));
            if misses < PATIENCE && !self.history.is_known(candidate.column, reliable) && !self.is_spent() {
                let snapshot = snapshot.get_or_insert_with(|| self.relaxation.snapshot());
                for (child, rise) in children.iter_mut().zip(&mut candidate.rises) {
                    self.try_child(child, snapshot);
                    *rise = child.bound - cost;
                }
                match children.map(|child| self.sets_aside(child.bound)) {
                    [true, true] => return Choice::Closed,
                    [true, false] => return Choice::Forced(children[1].decision),
                    [false, true] => return Choice::Forced(children[0].decision),
                    [false, false] => misses += 1,
                }
            }
            if candidate.merit(cost) > best {
                if candidate.rises[1] <= candidate.rises[0] {
                    children.swap(0, 1);
                }
                (best, choice, misses) = (candidate.merit(cost), Choice::Split(children), 0);
            }
        }
        choice
    }

    /// For a node that seems whole, or that could not be solved. A big M can hide a real flow behind a tiny fraction.
    pub fn any_branch(&self) -> Choice {
        let values = self.relaxation.values();
        let open = self.integers.iter().copied().filter(|&column| !self.domain.bounds[column].is_fixed());
        match open.max_by(|&first, &second| fraction(values[first]).total_cmp(&fraction(values[second]))) {
            None => Choice::Leaf,
            Some(column) => {
                let Bounds { lower, upper } = self.domain.bounds[column];
                Choice::Split(self.children(column, values[column].max(lower).min(upper - 0.5), None))
            }
        }
    }

    fn children(&self, column: usize, value: f64, cost: Option<f64>) -> [Child; 2] {
        let (own, down) = (self.domain.bounds[column], value.floor());
        [(Bounds { upper: down, ..own }, down), (Bounds { lower: down + 1.0, ..own }, down + 1.0)].map(
            |(bounds, target)| Child {
                decision: Decision { column, bounds },
                bound: f64::NEG_INFINITY,
                origin: cost.map(|parent_cost| Origin { column, change: target - value, parent_cost }),
            },
        )
    }

    /// Gives the child the bound that a few pivots prove.
    fn try_child(&mut self, child: &mut Child, snapshot: &mut Snapshot) {
        let trail = self.domain.trail.len();
        child.bound = f64::INFINITY;
        if self.domain.decide(&[child.decision]) {
            self.relaxation.narrow_to(self.model, &self.domain.bounds);
            if self.relaxation.solve(self.cutoff(), TRIAL_PIVOTS, &self.task.deadline) != Status::Infeasible {
                child.bound = self.relaxation.proof().bound;
            }
            self.relaxation.restore(snapshot);
        }
        self.domain.undo(trail);
        if let Some(origin) = child.origin.take() {
            self.history.learn(origin, child.bound.min(self.best_cost));
        }
    }
}
