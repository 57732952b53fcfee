//! When the loop stops, and where it goes next.

mod anderson;
mod implicit;
mod trouble;

pub use trouble::Ending;

use super::outcome::{Iteration, Map, State};
use crate::model::{Method, Settings};
use crate::solver::Failure;
use anderson::Anderson;
use implicit::Implicit;
use trouble::Trail;

/// How often a step to a demand that the hub cannot serve is halved.
const MOST_RETREATS: usize = 30;
/// How many steps may end on a jump in price before the loop gives up.
const MOST_JUMPS: usize = 5;
/// Anderson's method has stalled when this many iterations have not halved the residual.
const PATIENCE: usize = 10;

pub struct Stepper<'a> {
    settings: &'a Settings,
    anderson: Anderson,
    /// Takes over from `anderson` once that has stalled.
    implicit: Option<Implicit>,
    trail: Trail,
    retreats: usize,
    /// The residual when it was last halved, and the count of iterations then.
    halved_to: f64,
    halved_at: usize,
    wanted: Option<State>,
}

impl<'a> Stepper<'a> {
    pub fn new(settings: &'a Settings) -> Self {
        Self {
            settings,
            anderson: Anderson::new(
                if settings.method == Method::Anderson { 5 } else { 0 },
                settings.damping,
            ),
            implicit: None,
            trail: Trail::default(),
            retreats: 0,
            halved_to: f64::INFINITY,
            halved_at: 0,
            wanted: None,
        }
    }

    /// `None` while the loop should go on.
    pub fn test(&mut self, state: &[f64], iteration: &Iteration) -> Option<Ending> {
        self.trail.add(state, iteration.residual.whole);
        if iteration.residual.worst() < self.settings.tolerance {
            return Some(Ending::Settled);
        }
        let jump = self
            .implicit
            .as_mut()
            .filter(|implicit| implicit.jumps == MOST_JUMPS)
            .and_then(|implicit| implicit.jump.take());
        let runs_away = !(0.0..=1e6).contains(&iteration.residual.whole);
        (jump.is_some() || runs_away || self.trail.count == self.settings.max_iterations)
            .then(|| Ending::Unsettled { trail: std::mem::take(&mut self.trail), jump })
    }

    pub fn step(
        &mut self,
        map: &mut impl Map,
        state: &[f64],
        iteration: Iteration,
    ) -> Result<State, Failure> {
        let residual = iteration.residual.worst();
        if residual < self.halved_to / 2.0 {
            (self.halved_to, self.halved_at) = (residual, self.trail.count);
        }
        if self.settings.method == Method::Anderson && self.trail.count >= self.halved_at + PATIENCE {
            self.implicit.get_or_insert_default();
        }
        let next = match &mut self.implicit {
            Some(implicit) => implicit.next(map, state, &iteration),
            None => Ok(map.within_limits(self.anderson.next(state, &iteration.image, residual), &iteration)),
        };
        self.wanted = Some(iteration.image);
        next
    }

    /// Half way back from a state at which the dispatch failed to the last one at which it did not.
    pub fn retreat(&mut self, mut state: State, failure: Failure) -> Result<State, Failure> {
        let may_help =
            matches!(failure, Failure::Infeasible | Failure::Numerical(_)) && self.retreats < MOST_RETREATS;
        let feasible = self.trail.last().filter(|_| may_help).ok_or(failure)?;
        for (entry, feasible) in state.iter_mut().zip(feasible) {
            *entry = (*entry + feasible) / 2.0;
        }
        self.retreats += 1;
        self.anderson.forget();
        Ok(state)
    }

    /// Where the last iteration's plain step went.
    pub fn wanted(&self) -> Option<&[f64]> {
        self.wanted.as_deref()
    }
}
