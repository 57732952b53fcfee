//! The step for a loop that Anderson's method cannot settle, because prices are steep in demand or jump.
//!
//! The direction is an implicit Euler step of customers who adjust slowly, `(1 + caution − J) · step = image − state`,
//! solved by GMRES on finite differences. Along it the step stops where customers no longer want to go on. That lands
//! inside a steep stretch however narrow, or else closes in on a jump, and so shows why there is no equilibrium there.

use super::{Iteration, Run};
use crate::solver::Failure;
use crate::solver::dense::solve_by_krylov;
use ndarray::Array1;

/// Small enough to stay on one linear piece of the dispatch, and large enough to stand above its rounding.
const NUDGE: f64 = 1e-7;
/// A stretch this short, as a share of a load's mean, is a point.
const NARROWEST: f64 = 1e-9;

/// Two demands that only rounding tells apart, at each of which customers want to go to the other side.
#[derive(Clone, Debug)]
pub struct Jump {
    pub sides: [Iteration; 2],
}

pub struct Implicit {
    caution: f64,
    /// The last jump that a step ended on, and how many have.
    pub jump: Option<Jump>,
    pub jumps: usize,
}

impl Default for Implicit {
    fn default() -> Self {
        Self { caution: 0.5, jump: None, jumps: 0 }
    }
}

fn pull(state: &[f64], iteration: &Iteration) -> Array1<f64> {
    iteration.image.iter().zip(state).map(|(image, state)| image - state).collect()
}

impl Implicit {
    pub(super) fn next(
        &mut self,
        run: &mut Run,
        state: &[f64],
        here: &Iteration,
    ) -> Result<Vec<f64>, Failure> {
        let direction = self.direction(run, state, here);
        let (wanted, length) =
            (direction.dot(&pull(state, here)), direction.fold(0.0_f64, |most, entry| most.max(entry.abs())));
        let (mut near, mut far, mut share) = ((0.0, here.clone()), (1.0, Err(Failure::Infeasible)), 1.0);
        loop {
            let trial = run.within_limits(
                state.iter().zip(&direction).map(|(state, step)| state + share * step).collect(),
                here,
            );
            match run.iterate(&trial) {
                Ok(there) => {
                    let left = direction.dot(&pull(&trial, &there)) / wanted;
                    if left.abs() <= 0.5 || (share == 1.0 && left > 0.0) || left.is_nan() {
                        self.caution = (self.caution * if share == 1.0 { 0.3 } else { 2.0 }).clamp(1e-3, 4.0);
                        return Ok(trial);
                    }
                    if left > 0.0 { near = (share, there) } else { far = (share, Ok(there)) }
                }
                Err(failure) => far = (share, Err(failure)),
            }
            share = (near.0 + far.0) / 2.0;
            if (far.0 - near.0) * length < NARROWEST {
                (self.jump, self.jumps) = (Some(Jump { sides: [near.1, far.1?] }), self.jumps + 1);
                return Ok(run.within_limits(
                    state.iter().zip(&direction).map(|(state, step)| state + far.0 * step).collect(),
                    here,
                ));
            }
        }
    }

    fn direction(&self, run: &mut Run, state: &[f64], here: &Iteration) -> Array1<f64> {
        let (pull, dimension) =
            (pull(state, here), state.len().min(if run.model.hub.steps() <= 200 { 30 } else { 8 }));
        let found = solve_by_krylov(&pull, dimension, |vector| {
            let nudged: Vec<f64> =
                state.iter().zip(vector).map(|(state, entry)| state + NUDGE * entry).collect();
            let change =
                (Array1::from(run.iterate(&nudged).ok()?.image) - ndarray::aview1(&here.image)) / NUDGE;
            // No slope is this steep: the nudge has crossed a jump.
            (change.dot(&change) < 1e10).then(|| (1.0 + self.caution) * vector - change)
        });
        found.filter(|direction| direction.dot(&pull) > 0.0).unwrap_or(pull)
    }
}
