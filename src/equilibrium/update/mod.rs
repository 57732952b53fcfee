//! Decides when the loop stops, and which state it tries next.
//!
//! The default method is Anderson acceleration, in `solver/anderson`. If that stalls, the slower and safer method in `implicit`
//! takes over. A rule whose plain move is cautious gets `momentum` instead, helped by `mixing`. If the loop stops without converging, `diagnosis` tells the user how.

mod diagnosis;
mod implicit;
mod mixing;
mod momentum;

pub use diagnosis::{Ending, RecentStates};

use super::iteration::{FixedPointMap, Iteration, State};
use crate::model::{Method, Settings};
use crate::solver::{Anderson, Failure};
use diagnosis::Course;
use implicit::Implicit;
use mixing::Mixing;
use momentum::Momentum;

/// The number of past iterations that Anderson's method combines.
const ANDERSON_DEPTH: usize = 5;
/// Anderson's method has stalled when this many iterations have not halved the residual.
const STALL_ITERATIONS: usize = 10;
/// A loop with momentum gives up when this many iterations have not halved the residual. Half way there, its
/// rule is asked to take more care.
const LONGEST_PLATEAU: usize = 300;
/// It also gives up when a tariff has missed its revenue this many times in a row, as each such search is long.
const MOST_MISSED_REVENUES: usize = 10;
/// The loop backtracks from a demand that the hub cannot serve at most this many times.
const MOST_BACKTRACKS: usize = 30;
/// The loop gives up when this many updates have ended at a jump in price.
const MOST_JUMPS: usize = 5;
/// A residual above this, which is a million times the baseline, means that the loop has diverged.
pub const DIVERGED: f64 = 1e6;

pub struct Updater<'a> {
    settings: &'a Settings,
    anderson: Anderson,
    /// This takes over once `anderson` has stalled.
    implicit: Option<Implicit>,
    /// This is used instead of both, if the rule has a metric.
    momentum: Option<Momentum>,
    mixing: Mixing,
    missed_revenues: usize,
    recent: RecentStates,
    backtracks: usize,
    /// The last residual that was below half of the previous such residual, and the number of its iteration.
    halved_residual: f64,
    halved_at: usize,
    last_image: Option<State>,
}

impl<'a> Updater<'a> {
    pub fn new(settings: &'a Settings) -> Self {
        let depth = if settings.method == Method::Anderson { ANDERSON_DEPTH } else { 0 };
        Self {
            settings,
            anderson: Anderson::new(depth, settings.damping),
            implicit: None,
            momentum: None,
            mixing: Mixing::new(settings.rule),
            missed_revenues: 0,
            recent: RecentStates::default(),
            backtracks: 0,
            halved_residual: f64::INFINITY,
            halved_at: 0,
            last_image: None,
        }
    }

    /// Records an iteration, and says whether the loop ends with it.
    pub fn test(&mut self, state: &[f64], iteration: &Iteration) -> Option<Ending> {
        self.recent.add(state, iteration);
        if iteration.residual.largest() < self.settings.tolerance {
            return Some(Ending::Converged);
        }
        let stuck = self.implicit.as_mut().filter(|implicit| implicit.jumps == MOST_JUMPS);
        let jump = stuck.and_then(|implicit| implicit.last_jump.take());
        let has_diverged = !(0.0..=DIVERGED).contains(&iteration.residual.overall);
        let has_missed = iteration.quotes.iter().any(|quote| quote.missed_revenue.is_some());
        self.missed_revenues = if has_missed { self.missed_revenues + 1 } else { 0 };
        let has_plateau = self.recent.iterations >= self.halved_at + LONGEST_PLATEAU;
        let is_hopeless =
            self.has_momentum() && (has_plateau || self.missed_revenues >= MOST_MISSED_REVENUES);
        let is_last = self.recent.iterations == self.settings.max_iterations;
        let course = match self.has_momentum() {
            false => Course::InRecentStates,
            true if is_hopeless || has_diverged => Course::Stalled,
            true => Course::Slow,
        };
        (jump.is_some() || has_diverged || is_hopeless || is_last).then(|| Ending::NotConverged {
            recent: std::mem::take(&mut self.recent),
            jump,
            course,
        })
    }

    pub fn has_momentum(&self) -> bool {
        self.momentum.is_some()
    }

    /// The next state, after `state` led to `iteration`.
    pub fn update(
        &mut self,
        map: &mut dyn FixedPointMap,
        state: &[f64],
        iteration: Iteration,
    ) -> Result<State, Failure> {
        let residual = iteration.residual.largest();
        if residual < self.halved_residual / 2.0 {
            self.halved_residual = residual;
            self.halved_at = self.recent.iterations;
        }
        let has_stalled = self.recent.iterations >= self.halved_at + STALL_ITERATIONS;
        let metric = map.metric(state);
        if has_stalled && self.settings.method == Method::Anderson && metric.is_none() {
            self.implicit.get_or_insert_default();
        }
        let next = match (metric, &mut self.implicit) {
            (Some(metric), _) => {
                let momentum = self.momentum.get_or_insert_default();
                let number = self.recent.iterations;
                if number == self.halved_at + LONGEST_PLATEAU / 2 {
                    map.take_more_care();
                }
                let next = match self.mixing.next(&iteration, number, self.halved_at) {
                    Some(mixed) => {
                        momentum.restart();
                        mixed
                    }
                    None => momentum.next(state, &iteration.image, &metric, self.settings.damping),
                };
                Ok(map.within_limits(next, &iteration))
            }
            (None, Some(implicit)) => implicit.next(map, state, &iteration),
            (None, None) => {
                Ok(map.within_limits(self.anderson.next(state, &iteration.image, residual), &iteration))
            }
        };
        self.last_image = Some(iteration.image);
        next
    }

    /// The next state after the dispatch failed at `state`, which is half way back to the last one that worked.
    pub fn backtrack(&mut self, mut state: State, failure: Failure) -> Result<State, Failure> {
        let may_help = matches!(failure, Failure::Infeasible | Failure::Numerical(_))
            && self.backtracks < MOST_BACKTRACKS;
        let feasible = self.recent.newest().filter(|_| may_help).ok_or(failure)?;
        for (entry, feasible) in state.iter_mut().zip(feasible) {
            *entry = (*entry + feasible) / 2.0;
        }
        self.backtracks += 1;
        self.anderson.restart();
        self.momentum.iter_mut().for_each(Momentum::restart);
        Ok(state)
    }

    /// The state that the plain loop would have gone to from the last iteration.
    pub fn last_image(&self) -> Option<&[f64]> {
        self.last_image.as_deref()
    }
}
