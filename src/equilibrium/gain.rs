//! The loop's gain: the spectral radius of one plain iteration at the equilibrium. Below 1, customers who react to
//! yesterday's prices settle; above 1, they oscillate or run away.

use super::outcome::{Map, Outcome};
use crate::solver::dense::spectral_radius;
use ndarray::Array1;

/// Small enough to stay on one linear piece of the dispatch, and large enough to stand above its rounding.
const NUDGE: f64 = 2e-7;

/// Members times steps.
const MOST_VALUES: usize = 2_000_000;

/// Each nudge is a pass over all members whose prices follow the hub.
pub(super) fn is_affordable(model: &crate::model::Model) -> bool {
    let moving = model.customers.iter().filter(|customer| !customer.tariff.is_stated());
    moving
        .filter_map(|customer| customer.population.as_ref())
        .map(|population| population.members.values())
        .sum::<usize>()
        <= MOST_VALUES
}

pub(super) fn at(map: &mut impl Map, outcome: &Outcome) -> Option<f64> {
    let state = &outcome.state;
    if outcome.trouble.is_some() || state.iter().all(|entry| *entry == 0.0) {
        return None;
    }
    let image = Array1::from(map.pass(state).ok()?.image);
    // An irregular start has a part along every eigenvector; a demand of zero cannot be nudged down.
    let start = Array1::from_shape_fn(state.len(), |place| {
        state[place] * ((place as f64 * 0.754_877_666 + 0.3).fract() - 0.4)
    });
    let dimension = state.len().min(if map.is_long() { 14 } else { 48 });
    let nudge = NUDGE * (state.len() as f64).sqrt();
    spectral_radius(start, dimension, |direction| {
        let nudged = |size: f64| {
            state.iter().zip(direction).map(|(state, direction)| state + size * direction).collect::<Vec<_>>()
        };
        [nudge, -nudge]
            .into_iter()
            .find_map(|size| Some((Array1::from(map.pass(&nudged(size)).ok()?.image) - &image) / size))
    })
}
