//! The update for a loop that Anderson's method cannot settle, because prices are steep in demand or jump.
//!
//! This is pseudo-transient continuation with a line search. With `J` the Jacobian of the image, the direction `d` solves
//!
//! ```text
//! ((1 + shift) · I − J) · d = image − state
//! ```
//!
//! by GMRES on finite differences. A shift of zero gives Newton's method, and a large one a short plain move. Bisection
//! along `d` then finds where customers no longer want to go further. That point lies inside a steep stretch of the
//! price, however narrow, or else at a jump, which explains why there is no equilibrium there.

use crate::equilibrium::iteration::{FixedPointMap, Iteration, State};
use crate::solver::Failure;
use crate::solver::dense::solve_by_krylov;
use ndarray::Array1;

/// A finite difference of this size stays on one linear piece of the dispatch, and stands above its rounding errors.
const PERTURBATION: f64 = 1e-7;
/// If the squared norm of a directional derivative is above this, the finite difference has crossed a jump in price.
const STEEPEST: f64 = 1e10;
/// The number of finite differences that GMRES may take, each of which costs an iteration.
const DIMENSION: usize = 30;
const DIMENSION_IF_SLOW: usize = 8;
/// The line search accepts a point at which the *pull* has shrunk to this share of its value at the start. The pull
/// is the dot product of the plain move with the direction, and is positive if customers want to go further.
const ENOUGH_PROGRESS: f64 = 0.5;
/// Bisection has found a jump when its interval is narrower than this, in units of the state.
const NARROWEST: f64 = 1e-9;
/// The first shift and its bounds. It shrinks if the whole direction is accepted, and grows if bisection shortens it.
const FIRST_SHIFT: f64 = 0.5;
const LEAST_SHIFT: f64 = 1e-3;
const MOST_SHIFT: f64 = 4.0;

/// The iterations on the two sides of a jump in price. At each, customers want to be on the other side.
#[derive(Clone, Debug)]
pub struct Jump {
    pub near: Iteration,
    pub far: Iteration,
}

pub struct Implicit {
    shift: f64,
    pub last_jump: Option<Box<Jump>>,
    /// How many updates have ended at a jump.
    pub jumps: usize,
}

impl Default for Implicit {
    fn default() -> Self {
        Self { shift: FIRST_SHIFT, last_jump: None, jumps: 0 }
    }
}

fn plain_move(state: &[f64], iteration: &Iteration) -> Array1<f64> {
    iteration.image.iter().zip(state).map(|(image, state)| image - state).collect()
}

impl Implicit {
    /// The next state, after `state` led to the iteration `here`.
    pub fn next(
        &mut self,
        map: &mut dyn FixedPointMap,
        state: &[f64],
        here: &Iteration,
    ) -> Result<State, Failure> {
        let direction = self.direction(map, state, here);
        let first_pull = direction.dot(&plain_move(state, here));
        let length = direction.fold(0.0_f64, |most, entry| most.max(entry.abs()));
        let along =
            |share: f64| state.iter().zip(&direction).map(|(state, entry)| state + share * entry).collect();
        // At the share `near` of the direction customers want to go further, and at `far` they want to go back.
        let mut near = 0.0;
        let mut far = 1.0;
        let mut at_near = here.clone();
        let mut at_far = Err(Failure::Infeasible);
        let mut share = 1.0;
        loop {
            let trial = map.within_limits(along(share), here);
            match map.iterate(&trial) {
                Ok(there) => {
                    let pull = direction.dot(&plain_move(&trial, &there)) / first_pull;
                    let is_full = share == 1.0;
                    if pull.abs() <= ENOUGH_PROGRESS || (is_full && pull > 0.0) || pull.is_nan() {
                        self.shift =
                            (self.shift * if is_full { 0.3 } else { 2.0 }).clamp(LEAST_SHIFT, MOST_SHIFT);
                        return Ok(trial);
                    }
                    if pull > 0.0 {
                        near = share;
                        at_near = there;
                    } else {
                        far = share;
                        at_far = Ok(there);
                    }
                }
                Err(failure) => {
                    far = share;
                    at_far = Err(failure);
                }
            }
            share = (near + far) / 2.0;
            if (far - near) * length < NARROWEST {
                self.last_jump = Some(Box::new(Jump { near: at_near, far: at_far? }));
                self.jumps += 1;
                return Ok(map.within_limits(along(far), here));
            }
        }
    }

    /// Solves for the direction. The plain move stands in if that fails, or if the direction opposes it.
    fn direction(&self, map: &mut dyn FixedPointMap, state: &[f64], here: &Iteration) -> Array1<f64> {
        let plain_move = plain_move(state, here);
        let dimension = state.len().min(if map.is_slow() { DIMENSION_IF_SLOW } else { DIMENSION });
        let direction = solve_by_krylov(&plain_move, dimension, |vector| {
            let perturbed: Vec<f64> =
                state.iter().zip(vector).map(|(state, entry)| state + PERTURBATION * entry).collect();
            let image = Array1::from(map.iterate(&perturbed).ok()?.image);
            let derivative = (image - ndarray::aview1(&here.image)) / PERTURBATION;
            (derivative.dot(&derivative) < STEEPEST).then(|| (1.0 + self.shift) * vector - derivative)
        });
        direction.filter(|direction| direction.dot(&plain_move) > 0.0).unwrap_or(plain_move)
    }
}
