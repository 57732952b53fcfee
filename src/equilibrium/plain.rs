//! The plain loop of Aghamohamadi et al. (2019), which a run can show beside its own.
//!
//! It starts at the baseline, and each iteration dispatches the response to the prices of the one before. Nothing
//! accelerates it, damps it or rescues it, and under marginal prices too the customers only answer the last prices. Only
//! the record of its iterations is kept.

use super::flowchart::{Loop, MOST_RESTARTS};
use super::iteration::{FixedPointMap, Iteration, State};
use super::outcome::Record;
use super::update::{DIVERGED, RecentStates};
use crate::error::Result;
use crate::solver::Failure;
use serde::{Deserialize, Serialize};

/// The loop is stopped when this many iterations have not lowered its least residual. A cycle is plain to see by then.
const PATIENCE: usize = 20;
/// A residual counts as lower only below this share of the least so far, as a loop creeps towards its cycle.
const PROGRESS: f64 = 0.99;

/// How the plain loop ended.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum PlainEnding {
    Converged,
    Oscillated,
    Diverged,
    /// It reached the limit on iterations, or stopped making progress without oscillating.
    Unfinished,
    /// The hub could not serve the demand of its next iteration.
    Infeasible,
    /// The next dispatch failed for another reason.
    Failed,
}

impl PlainEnding {
    fn of(failure: &Failure) -> Self {
        if matches!(failure, Failure::Infeasible) { Self::Infeasible } else { Self::Failed }
    }
}

pub struct PlainCourse {
    /// One record for each iteration that could be dispatched.
    pub history: Vec<Record>,
    pub ending: PlainEnding,
}

impl Loop<'_> {
    /// Runs the plain loop. Like the main one, it goes on in cheaper modes if it finds any where it has converged.
    pub fn follow_plainly(&mut self) -> Result<PlainCourse> {
        let model = self.market.model;
        let ending = match self.rule.start(&mut self.market, &model.hub.baselines()) {
            Ok(start) => self.settle_plainly(start),
            Err(failure) => PlainEnding::of(&failure),
        };
        model.settings.limits.cancel.check()?;
        Ok(PlainCourse { history: std::mem::take(&mut self.history), ending })
    }

    fn settle_plainly(&mut self, mut state: State) -> PlainEnding {
        let mut restarts = 0;
        loop {
            let last = match self.converge_plainly(&mut state) {
                Ok(last) => last,
                Err(ending) => return ending,
            };
            if restarts == MOST_RESTARTS || !self.market.review(&last.dispatch).adopted {
                return PlainEnding::Converged;
            }
            restarts += 1;
        }
    }

    /// Iterates from `state` with the modes held. Returns the iteration that converged, or else how the loop ended.
    fn converge_plainly(&mut self, state: &mut State) -> std::result::Result<Iteration, PlainEnding> {
        let settings = &self.market.model.settings;
        let mut recent = RecentStates::default();
        let mut least_residual = f64::INFINITY;
        let mut lowered_at = 0;
        while recent.iterations < settings.max_iterations.min(lowered_at + PATIENCE)
            && !settings.limits.cancel.is_cancelled()
        {
            let iteration = self.iterate(state).map_err(|failure| PlainEnding::of(&failure))?;
            self.record(&iteration);
            recent.add(state, &iteration);
            let residual = iteration.residual.largest();
            if residual < settings.tolerance {
                return Ok(iteration);
            }
            if !(0.0..=DIVERGED).contains(&iteration.residual.overall) {
                return Err(PlainEnding::Diverged);
            }
            if residual < PROGRESS * least_residual {
                least_residual = residual;
                lowered_at = recent.iterations;
            }
            *state = iteration.image;
        }
        Err(if recent.oscillates() { PlainEnding::Oscillated } else { PlainEnding::Unfinished })
    }
}

#[test]
fn only_an_infeasible_dispatch_is_blamed_on_the_demand() {
    assert!(matches!(PlainEnding::of(&Failure::Infeasible), PlainEnding::Infeasible));
    for failure in [Failure::Unbounded, Failure::LimitReached, Failure::Numerical("singular".into())] {
        assert!(matches!(PlainEnding::of(&failure), PlainEnding::Failed));
    }
}
