//! The variables and the duals of the rows, and how far they are from an optimum.

use super::lanes::{Buffer, LANES, Lanes, max, min};
use super::newton::Newton;
use super::problem::{Problem, Tile};

/// Several times what the last step of a search for the cost alone may leave, in the scaled units.
const MEAN_RESIDUAL: f64 = 1e-5;

#[derive(Clone)]
pub struct Point {
    /// By tile, x.
    pub values: Buffer,
    /// By tile, cost − Aᵀ·y. The reduced cost is this plus curvature · x.
    pub net_costs: Buffer,
    /// Over the unknowns, y.
    pub duals: Buffer,
}

#[inline(always)]
pub fn clamp(tile: &Tile, values: Lanes) -> Lanes {
    Lanes::from_fn(|lane| min(max(values[lane], tile.lower[lane]), tile.upper[lane]))
}

/// The move of a projected gradient step. It is zero only within the bounds, and where the reduced cost is zero or
/// presses against a bound.
#[inline(always)]
pub fn projected_step(tile: &Tile, values: Lanes, net_costs: Lanes) -> Lanes {
    clamp(tile, values - (net_costs + *tile.curvature * values)) - values
}

impl Point {
    /// Adds the Δy that has just been solved for.
    pub fn move_duals(&mut self, newton: &Newton) {
        for (dual, &change) in self.duals.iter_mut().zip(newton.dual_changes()) {
            *dual += change;
        }
    }

    /// Whether the rows hold well enough on average for the cost to be right.
    pub fn meets_rows(&self, newton: &mut Newton) -> bool {
        let residuals = newton.residuals(&self.values);
        let total = residuals.iter().fold(Lanes::ZERO, |total, &rows| total + Lanes::ZERO.widened(rows));
        total.sum() <= MEAN_RESIDUAL * (residuals.len() * LANES) as f64
    }

    /// Puts the variables within their bounds, and says whether every optimality condition then holds to
    /// `tolerance`. The net costs are computed anew, so this relies on nothing that the iterations have kept.
    pub fn is_optimal(&mut self, problem: &Problem, newton: &mut Newton, tolerance: f64) -> bool {
        let mut worst = Lanes::ZERO;
        let mut total = Lanes::ZERO;
        newton.multiply_transposed(
            &self.duals,
            #[inline(always)]
            |index, product| {
                let tile = problem.tile(index);
                let values = clamp(&tile, self.values[index]);
                let net_costs = *tile.cost - product;
                self.values[index] = values;
                self.net_costs[index] = net_costs;
                worst = worst.widened(projected_step(&tile, values, net_costs));
                total += net_costs;
            },
        );
        let worst = newton.residuals(&self.values).iter().fold(worst, |worst, &rows| worst.widened(rows));
        // Clamping hides a NaN, but a sum does not.
        total.sum().is_finite() && worst.largest() <= tolerance
    }
}
