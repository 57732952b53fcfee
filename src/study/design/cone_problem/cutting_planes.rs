//! Solves a cone problem with few levels by Kelley's cutting planes, in the place of the embedded dispatch.
//!
//! The master problem has all the rows of the cone problem except those of the dispatch LP. In their place it has
//! cuts from `hub_cost.rs`, in the net demand `n(x) = offset + slopes · x`:
//!
//! ```text
//! c ≥ cut_i(n(x))        for each optimality cut i
//! 0 ≥ cut_j(n(x))        for each feasibility cut j
//! ```
//!
//! Each round solves the master, dispatches the demand at its optimum, and adds that cut. The master is a relaxation,
//! so its value and its Lagrangian are true bounds in every round. The rounds end when the dispatch costs no more than
//! the master allowed for. They are few, because the payments bend far more with the levels than the cost does.
//!
//! A solve starts from the cut and the basis at the baseline, and shares nothing else. Its result therefore does not
//! depend on what other threads have solved.

use super::ConeProblem;
use super::assembly::Assembly;
use crate::cancel::Deadline;
use crate::model::Limit;
use crate::solver::{ConicSolution, Definition, Failure, Master};
use crate::study::design::hub_cost::{Evaluation, HubCost};
use std::sync::Arc;

/// With fewer steps than this, the embedded dispatch is as quick as a few rounds.
const MIN_STEPS: usize = 72;
/// A level must hold for this many steps on average. With fewer, the kinks of the cost are sharp and take many rounds.
const MIN_STEPS_PER_LEVEL: usize = 8;
/// The master is dense in the levels, so its time grows with the cube of their number.
const MAX_LEVELS: usize = 150;
/// The rounds end when the cuts miss the cost by less than this share of it, or of the money scale if that is larger.
/// The error of the levels is about the square root of this.
const COST_TOLERANCE: f64 = 1e-12;
/// From this round on, the looser tolerance is accepted. The gap that a search can report is still far above it.
const PATIENT_ROUNDS: usize = 20;
const LOOSE_COST_TOLERANCE: f64 = 1e-9;
const MAX_ROUNDS: usize = 150;
/// The rows of a limit are lazy if it has more than this many in a run, as where each step or each member has one.
const MAX_EAGER_ROWS: usize = 200;

impl ConeProblem<'_> {
    /// Whether cutting planes can solve this problem, and are likely to be quicker than the embedded dispatch.
    pub(super) fn suits_cutting_planes(&self) -> bool {
        let steps = self.context.model.hub.steps();
        let levels = self.level_count();
        steps >= MIN_STEPS.max(MIN_STEPS_PER_LEVEL * levels)
            && levels <= MAX_LEVELS
            && self.is_decided_by_levels()
    }

    /// Whether every limit is a function of the levels alone. The load that programmes move is not, and nor is the
    /// demand in a step with exports, which the cone problem may raise to meet the CSI.
    pub(super) fn is_decided_by_levels(&self) -> bool {
        let Self { context, model, limits, .. } = *self;
        let counts_on_programmes = self.has_dispatch
            && limits.has(Limit::MaxSystemPeak)
            && !model.are_moves_measured
            && context.systems.iter().any(|system| system.has_programmes(&context.model.hub));
        let has_free_demand =
            model.loads.iter().any(|load| load.consumption.is_none() && load.has_exports.contains(&true));
        !(counts_on_programmes || (has_free_demand && limits.has_any(Limit::MinCsi)))
    }

    fn exports(&self) -> impl Iterator<Item = bool> {
        self.model.loads.iter().flat_map(|load| load.has_exports.iter().copied())
    }
}

impl Assembly<'_> {
    /// Solves the assembled rows, which lack those of the dispatch.
    pub fn solve_by_cutting_planes(&mut self, deadline: &Deadline) -> Result<ConicSolution, Failure> {
        let problem = self.problem;
        let Some(cost_column) = self.cost_column else {
            let mut master = self.master();
            return master.solve(deadline).map(|point| master.whole_solution(point));
        };
        let build = || HubCost::new(problem.context, problem.exports().collect());
        let hub_cost = problem.context.hub_cost.get_or_init(build).as_ref().map_err(Failure::clone)?;
        let does_cost_matter = self.cost_weight != 0.0 || self.margin_row.is_some();
        if !does_cost_matter {
            self.conic.equal([(cost_column, 1.0)], 0.0);
        }
        let mut master = self.master();
        let mut cost_cuts = vec![Arc::clone(&hub_cost.first_cut)];
        if does_cost_matter {
            master.add_cut(Arc::clone(&hub_cost.first_cut), Some(cost_column));
        }
        let mut evaluator = None;
        for round in 0..MAX_ROUNDS {
            let point = master.solve(deadline)?;
            match evaluator.get_or_insert_with(|| hub_cost.evaluator()).evaluate(&point.defined)? {
                Evaluation::Unserved(cut) => master.add_cut(Arc::new(cut), None),
                Evaluation::Served(cut) => {
                    let cost = cut.at(&point.defined);
                    // The cuts are read as well as `c`, which meets them only to the master's accuracy.
                    let known = cost_cuts.iter().map(|cut| cut.at(&point.defined));
                    let allowed = known.fold(point.values[cost_column], f64::max);
                    let tolerance =
                        if round < PATIENT_ROUNDS { COST_TOLERANCE } else { LOOSE_COST_TOLERANCE };
                    if !does_cost_matter || cost - allowed <= tolerance * cost.abs().max(1.0) {
                        return Ok(master.whole_solution(point));
                    }
                    let cut = Arc::new(cut);
                    master.add_cut(Arc::clone(&cut), Some(cost_column));
                    cost_cuts.push(cut);
                }
            }
        }
        Err(Failure::Numerical("the cutting planes did not converge".into()))
    }

    fn master(&mut self) -> Master {
        let definition = |(&row, is_positive_part): (&usize, bool)| Definition { row, is_positive_part };
        let definitions = self.demand_rows.iter().zip(self.problem.exports()).map(definition).collect();
        let runs = self.limit_rows.chunk_by(|first, second| first.limit == second.limit);
        let lazy_rows = runs.filter(|run| run.len() > MAX_EAGER_ROWS).flatten().map(|row| row.row);
        Master::new(std::mem::take(&mut self.conic), definitions, lazy_rows)
    }
}
