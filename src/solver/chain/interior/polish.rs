//! Turns a point near the end of the path into an exact optimum, by the primal-dual active-set method.
//!
//! A variable is put on a bound if a gradient step would cross it. The others then get a reduced cost of zero from one
//! Newton solve without a barrier. This repeats until no variable is on the wrong side, which takes two or three rounds.

use super::lanes::{Buffer, Lanes, max};
use super::newton::{Linearised, Newton};
use super::point::{Point, clamp, projected_step};
use super::problem::Problem;

/// The optimality conditions must hold to this, in the scaled units.
const TOLERANCE: f64 = 1e-9;
/// Stands in for a smaller curvature, so that among equally good points the nearest is taken.
const MIN_CURVATURE: f64 = 1e-8;
const MAX_ROUNDS: usize = 8;
/// A larger error means that the chosen bounds contradict the rows. More rounds seldom mend that, but a point further
/// along the path does.
const MAX_ERROR: f64 = 0.1;

pub fn polish(problem: &Problem, newton: &mut Newton, mut point: Point) -> Option<Point> {
    let mut weights = Buffer::zeros(problem.tiles());
    for _ in 0..MAX_ROUNDS {
        let error = round(problem, newton, &mut point, &mut weights);
        if error > MAX_ERROR {
            return None;
        }
        if error <= TOLERANCE && point.is_optimal(problem, newton, TOLERANCE) {
            return Some(point);
        }
    }
    None
}

/// Returns the largest projected gradient step that is left.
fn round(problem: &Problem, newton: &mut Newton, point: &mut Point, weights: &mut Buffer) -> f64 {
    newton.forward(
        #[inline(always)]
        |index| {
            let tile = problem.tile(index);
            let old = point.values[index];
            let trial = old - (point.net_costs[index] + *tile.curvature * old);
            let bound = clamp(&tile, trial);
            let is_free = |lane: usize| (tile.lower[lane] < trial[lane]) & (trial[lane] < tile.upper[lane]);
            let value = Lanes::from_fn(|lane| if is_free(lane) { old[lane] } else { bound[lane] });
            let free = Lanes::from_fn(|lane| if is_free(lane) { 1.0 } else { 0.0 });
            let weight = free / Lanes::from_fn(|lane| max(tile.curvature[lane], MIN_CURVATURE));
            let drift = Lanes::ZERO - weight * (point.net_costs[index] + *tile.curvature * old);
            point.values[index] = value;
            weights[index] = weight;
            Linearised { value, weight, drift }
        },
    );
    let mut worst = Lanes::ZERO;
    newton.backward(
        #[inline(always)]
        |index, product| {
            let tile = problem.tile(index);
            let net_costs = point.net_costs[index] - product;
            let old = point.values[index];
            let values = old - weights[index] * (net_costs + *tile.curvature * old);
            point.values[index] = values;
            point.net_costs[index] = net_costs;
            worst = worst.widened(projected_step(&tile, values, net_costs));
        },
    );
    point.move_duals(newton);
    worst.largest()
}
