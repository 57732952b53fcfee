//! The state that all parts of one search share, and the rules by which a node is pruned.

use super::decomposition::Decomposition;
use super::domain::{BoundChange, Domain};
use super::model::Model;
use super::node_simplex::LpStatus;
use super::pseudocosts::Pseudocosts;
use super::relaxation::{DualBound, Relaxation};
use super::task::{Role, Task};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

/// For this many nodes, a main search without a decomposition aims at `THOROUGH_GAP_SHARE` of the gap. The answer to an
/// easy problem then depends little on the path that the search took.
const THOROUGH_NODES: u64 = 200;
const THOROUGH_GAP_SHARE: f64 = 0.1;
/// Later it aims at this share, so that rounding error cannot put the final gap above the caller's.
const GAP_SHARE: f64 = 0.99;
/// Rounding error would keep any bound from closing a relative gap below this.
const MIN_GAP: f64 = 1e-9;
/// An absolute gap of this many `Relaxation::cost_unit` is always allowed, for problems whose cost is near zero.
const MIN_ABSOLUTE_GAP: f64 = 1e-7;
/// An LP is given up after `BASE_PIVOTS`, plus `PIVOTS_PER_ROW` for each row.
pub const BASE_PIVOTS: usize = 1000;
const PIVOTS_PER_ROW: usize = 20;

/// The progress of the neighbourhood searches, which `neighbourhood` schedules.
#[derive(Default)]
pub struct Schedule {
    pub work: u64,
    /// The number of passes over the horizon, and the number since the incumbent last improved.
    pub passes: usize,
    pub idle_passes: usize,
    /// The step at which the next window begins.
    pub next_step: usize,
}

pub struct Search<'a> {
    pub model: &'a Model,
    pub task: Task,
    /// The indices of the model's integer columns, and its number of time steps.
    pub integers: Vec<usize>,
    pub steps: usize,
    pub domain: Domain<'a>,
    pub relaxation: Relaxation,
    pub pseudocosts: Pseudocosts,
    pub schedule: Schedule,
    /// This is present only on a long horizon.
    pub decomposition: Option<Decomposition>,
    pub random: ChaCha8Rng,
    /// The cheapest solution found so far.
    pub incumbent: Option<Vec<f64>>,
    /// The cost of the incumbent, or the task's cutoff while there is none.
    pub incumbent_cost: f64,
    /// The least bound of all pruned nodes. A node within the gap is pruned although it may hold the optimum, so the
    /// final bound must not exceed this.
    pub pruned_bound: f64,
    /// The number of nodes solved so far.
    pub nodes: u64,
}

impl<'a> Search<'a> {
    pub fn new(model: &'a Model, task: Task) -> Self {
        Self {
            model,
            integers: model.integers(),
            steps: model.steps(),
            domain: Domain::new(model),
            relaxation: Relaxation::new(model),
            pseudocosts: Pseudocosts::new(model.columns.len()),
            schedule: Schedule::default(),
            decomposition: None,
            random: ChaCha8Rng::seed_from_u64(0),
            incumbent: None,
            incumbent_cost: task.cutoff,
            task,
            pruned_bound: f64::INFINITY,
            nodes: 0,
        }
    }

    /// The Lagrangian bound, which holds for every node.
    pub fn global_bound(&self) -> f64 {
        self.decomposition.as_ref().map_or(f64::NEG_INFINITY, Decomposition::bound)
    }

    pub fn must_stop(&self) -> bool {
        self.nodes >= self.task.node_limit
            || self.global_bound() >= self.cutoff()
            || self.task.deadline.has_passed()
    }

    /// A node whose bound reaches this cannot improve on the incumbent by more than the gap.
    pub fn cutoff(&self) -> f64 {
        if !self.incumbent_cost.is_finite() {
            return self.incumbent_cost;
        }
        let is_thorough =
            self.nodes < THOROUGH_NODES && self.task.role == Role::Main && self.decomposition.is_none();
        let share = if is_thorough { THOROUGH_GAP_SHARE } else { GAP_SHARE };
        self.incumbent_cost - self.absolute_gap((share * self.task.gap).max(MIN_GAP))
    }

    fn absolute_gap(&self, relative: f64) -> f64 {
        (relative * self.incumbent_cost.abs()).max(MIN_ABSOLUTE_GAP * self.relaxation.cost_unit)
    }

    /// Whether the incumbent costs no more than the relaxation's present values.
    pub fn incumbent_matches_relaxation(&self) -> bool {
        self.incumbent.is_some() && self.incumbent_cost - self.relaxation.cost() <= self.absolute_gap(MIN_GAP)
    }

    /// Whether a part of the tree with this bound can be pruned. If so, the bound is recorded and the caller must
    /// prune.
    pub fn prunes(&mut self, bound: f64) -> bool {
        let is_pruned = bound >= self.cutoff();
        if is_pruned {
            self.pruned_bound = self.pruned_bound.min(bound);
        }
        is_pruned
    }

    /// The pivot limit of an LP that is meant to be solved to the end.
    pub fn full_pivot_limit(&self) -> usize {
        BASE_PIVOTS + PIVOTS_PER_ROW * self.relaxation.rows.len()
    }

    /// Solves the relaxation within the domain's present bounds.
    pub fn solve_relaxation(&mut self, cutoff: f64, max_pivots: usize) -> LpStatus {
        self.relaxation.set_bounds(self.model, &self.domain.bounds);
        self.relaxation.solve(cutoff, max_pivots, &self.task.deadline)
    }

    /// Solves the present node's relaxation. Returns `None` if the node is infeasible or is pruned.
    pub fn solve_node(&mut self) -> Option<(LpStatus, DualBound)> {
        let status = self.solve_relaxation(self.cutoff(), self.full_pivot_limit());
        if status == LpStatus::Infeasible {
            return None;
        }
        let bound = self.relaxation.dual_bound();
        (!self.prunes(bound.value)).then_some((status, bound))
    }

    /// Reduced-cost fixing: an integer column stays at its bound if one unit away from it would reach the cutoff.
    pub fn reduced_cost_fixings(&mut self, bound: &DualBound) -> Vec<BoundChange> {
        let mut fixings = Vec::new();
        for index in 0..self.integers.len() {
            let column = self.integers[index];
            let reduced_cost = bound.reduced_costs[column];
            let bounds = self.domain.bounds[column];
            if !bounds.is_fixed() && self.prunes(bound.value + reduced_cost.abs()) {
                let value = if reduced_cost > 0.0 { bounds.lower } else { bounds.upper };
                fixings.push(BoundChange::fixing(column, value));
            }
        }
        fixings
    }
}
