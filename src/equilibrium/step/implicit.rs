//! The step for a loop that Anderson's method cannot settle, because prices are steep in demand or jump.
//!
//! The direction is an implicit Euler step of customers who adjust slowly, `(1 + caution − J) · step = image − state`,
//! solved by GMRES on finite differences. Along it the step stops where customers no longer want to go on. That lands
//! inside a steep stretch however narrow, or else closes in on a jump, and so shows why there is no equilibrium there.

use crate::equilibrium::outcome::{Iteration, Map, State};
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
    pub jump: Option<Box<Jump>>,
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
    pub fn next(&mut self, map: &mut impl Map, state: &[f64], here: &Iteration) -> Result<State, Failure> {
        let direction = self.direction(map, state, here);
        let wanted = direction.dot(&pull(state, here));
        let length = direction.fold(0.0_f64, |most, entry| most.max(entry.abs()));
        let along =
            |share: f64| state.iter().zip(&direction).map(|(state, step)| state + share * step).collect();
        // Customers want to go on from the share `near` of the step, and back from `far`.
        let (mut near, mut far, mut share) = (0.0, 1.0, 1.0);
        let (mut at_near, mut at_far) = (here.clone(), Err(Failure::Infeasible));
        loop {
            let trial = map.within_limits(along(share), here);
            match map.pass(&trial) {
                Ok(there) => {
                    let left = direction.dot(&pull(&trial, &there)) / wanted;
                    if left.abs() <= 0.5 || (share == 1.0 && left > 0.0) || left.is_nan() {
                        self.caution = (self.caution * if share == 1.0 { 0.3 } else { 2.0 }).clamp(1e-3, 4.0);
                        return Ok(trial);
                    }
                    if left > 0.0 {
                        (near, at_near) = (share, there)
                    } else {
                        (far, at_far) = (share, Ok(there))
                    }
                }
                Err(failure) => (far, at_far) = (share, Err(failure)),
            }
            share = (near + far) / 2.0;
            if (far - near) * length < NARROWEST {
                (self.jump, self.jumps) =
                    (Some(Box::new(Jump { sides: [at_near, at_far?] })), self.jumps + 1);
                return Ok(map.within_limits(along(far), here));
            }
        }
    }

    fn direction(&self, map: &mut impl Map, state: &[f64], here: &Iteration) -> Array1<f64> {
        let (pull, dimension) = (pull(state, here), state.len().min(if map.is_long() { 8 } else { 30 }));
        let found = solve_by_krylov(&pull, dimension, |vector| {
            let nudged: Vec<f64> =
                state.iter().zip(vector).map(|(state, entry)| state + NUDGE * entry).collect();
            let change = (Array1::from(map.pass(&nudged).ok()?.image) - ndarray::aview1(&here.image)) / NUDGE;
            // No slope is this steep: the nudge has crossed a jump.
            (change.dot(&change) < 1e10).then(|| (1.0 + self.caution) * vector - change)
        });
        found.filter(|direction| direction.dot(&pull) > 0.0).unwrap_or(pull)
    }
}
