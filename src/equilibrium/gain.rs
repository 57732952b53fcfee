//! The loop's gain: the factor by which one plain iteration magnifies a small departure from the equilibrium.
//!
//! It is the spectral radius of the iteration's Jacobian, found by Arnoldi's method on finite differences. Below 1,
//! customers who react to yesterday's prices settle at the equilibrium. Above 1, they oscillate or run away.
//!
//! With devices that answer the hub's prices, it is always the gain of customers who simply answer the last prices. Their
//! equilibrium often rests on a jump in price, which has no Jacobian. The gain is then that of a departure of finite size.

use super::flowchart::Loop;
use super::iteration::{FixedPointMap, Iteration};
use super::rules;
use crate::demand::Customer;
use crate::model::{Model, PriceRule};
use crate::solver::dense::spectral_radius;
use ndarray::Array1;

/// A finite difference of this size stays on one linear piece of the dispatch, and stands above its rounding errors.
const PERTURBATION: f64 = 2e-7;
/// The number of finite differences that Arnoldi's method may take, each of which costs an iteration.
const DIMENSION: usize = 48;
const DIMENSION_IF_SLOW: usize = 14;
/// The gain is left out if each iteration would have to find the responses of more than this many members × steps.
const LARGEST_SEARCH: usize = 2_000_000;
/// The fractional parts of the multiples of this number, the inverse of the plastic ratio, form no pattern.
const IRREGULAR: f64 = 0.754_877_666;
/// Finite departures, as shares of the loads' mean sizes in a root mean square over the steps. A small jump does not magnify
/// the first, and yet keeps the plain loop from settling. So the next is tried for as long as the gain is below 1.
const FINITE_DEPARTURES: [f64; 3] = [1e-2, 1e-3, 1e-4];
/// A departure goes round the loop so many times, by which it takes the shape that grows fastest.
const FINITE_ROUNDS: usize = 5;

/// The gain of a loop that has converged at `state`, with the iteration `last`. The loop cannot go on afterwards.
pub fn of(run: &mut Loop, last: &Iteration, state: &[f64]) -> Option<f64> {
    let model = run.market.model;
    if !run.market.customers.iter().any(rules::devices_follow_hub) {
        return if is_affordable(model) { at(run, state) } else { None };
    }
    // Such a loop has asked its members many times already, so a few times more are affordable at any size.
    let state = run.change_rule(rules::plain(model, &run.market.customers), &last.dispatch.demand)?;
    let mut loads = model.hub.loads.iter().zip(&last.dispatch.demand);
    let rests_on_jump = model.settings.rule == PriceRule::Marginal
        || loads.any(|(load, demand)| load.may_export && demand.contains(&0.0));
    if !rests_on_jump {
        return at(run, &state);
    }
    let mut gain = 0.0_f64;
    for share in FINITE_DEPARTURES {
        gain = gain.max(of_finite_departure(run, &state, share)?);
        if gain >= 1.0 {
            break;
        }
    }
    Some(gain)
}

/// A number from −0.4 to 0.6. A start with such entries has a part along every eigenvector.
fn irregular(index: usize) -> f64 {
    (index as f64 * IRREGULAR + 0.3).fract() - 0.4
}

/// The largest factor by which an iteration magnifies a departure from the equilibrium `state` by this `share`.
fn of_finite_departure(map: &mut dyn FixedPointMap, state: &[f64], share: f64) -> Option<f64> {
    let state = ndarray::aview1(state);
    let length = |vector: &Array1<f64>| vector.dot(vector).sqrt();
    let size = share * (state.len() as f64).sqrt();
    let mut departure = Array1::from_shape_fn(state.len(), irregular);
    let mut gain = 0.0_f64;
    for _ in 0..FINITE_ROUNDS {
        if length(&departure) == 0.0 {
            break;
        }
        let scale = size / length(&departure);
        // The hub may be at a limit on one side, so the other side is tried too.
        let there = [scale, -scale]
            .into_iter()
            .find_map(|scale| map.iterate(&(&state + scale * &departure).to_vec()).ok());
        departure = Array1::from(there?.image) - state;
        gain = gain.max(length(&departure) / size);
    }
    Some(gain)
}

/// Whether the further iterations are cheap enough. Members on a stated tariff do not count, as `retail` caches
/// their answer.
fn is_affordable(model: &Model) -> bool {
    let following_the_hub = model.customers.iter().filter(|customer| !customer.has_stated_prices());
    following_the_hub.map(Customer::search_size).sum::<usize>() <= LARGEST_SEARCH
}

/// The gain at the equilibrium `state`. It is `None` if nothing responds, or if the dispatch fails close by.
fn at(map: &mut dyn FixedPointMap, state: &[f64]) -> Option<f64> {
    if state.iter().all(|entry| *entry == 0.0) {
        return None;
    }
    let image = Array1::from(map.iterate(state).ok()?.image);
    // Each entry of the start is a share of the state's, so that no demand of zero is pushed below zero.
    let start = Array1::from_shape_fn(state.len(), |index| state[index] * irregular(index));
    let dimension = state.len().min(if map.is_slow() { DIMENSION_IF_SLOW } else { DIMENSION });
    let size = PERTURBATION * (state.len() as f64).sqrt();
    spectral_radius(start, dimension, |direction| {
        // The hub may be at a limit on one side, so the other side is tried too.
        [size, -size].into_iter().find_map(|size| {
            let perturbed: Vec<f64> =
                state.iter().zip(direction).map(|(state, direction)| state + size * direction).collect();
            Some((Array1::from(map.iterate(&perturbed).ok()?.image) - &image) / size)
        })
    })
}
