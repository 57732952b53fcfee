//! The cost that cyclic stores open with, which is the cost that they close with:
//!
//! ```text
//! opening = constant + M · opening
//! ```
//!
//! One pass through the horizon multiplies by `M`. A few stores get the whole of `M` and an elimination, whose work grows with
//! the cube of their number. Many get a Krylov method, which needs only some passes.

use crate::solver::dense::{eliminate, solve_by_krylov};
use ndarray::Array1;

const MOST_ELIMINATED: usize = 24;
/// Each round of iterative refinement gains three digits, with at most this many passes.
const KRYLOV_PASSES: usize = 40;
const ROUNDS: usize = 8;
/// The residual that is accepted, as a share of the constant.
const TOLERANCE: f64 = 1e-13;

/// The horizon, as the cyclic pools see it.
pub trait Cycle {
    fn pools(&self) -> usize;

    /// The cost that each pool closes with. A cost is `terms` numbers, and what the hub spends, times `spending`, adds to the first.
    fn closing(&self, opening: &[f64], terms: usize, spending: f64) -> Vec<f64>;

    /// The share of a pool's opening cost that never leaves it.
    fn retained(&self, pool: usize) -> f64;
}

pub fn opening_costs(cycle: &impl Cycle) -> Vec<f64> {
    match cycle.pools() {
        0 => Vec::new(),
        1..=MOST_ELIMINATED => by_elimination(cycle),
        _ => by_iteration(cycle).unwrap_or_else(|| by_elimination(cycle)),
    }
}

fn by_elimination(cycle: &impl Cycle) -> Vec<f64> {
    let pools = cycle.pools();
    let terms = 1 + pools;
    let mut opening = vec![0.0; pools * terms];
    for pool in 0..pools {
        opening[pool * terms + 1 + pool] = 1.0;
    }
    let mut system = Vec::with_capacity(opening.len());
    for (pool, closing) in cycle.closing(&opening, terms, 1.0).chunks(terms).enumerate() {
        system
            .extend(closing[1..].iter().enumerate().map(|(other, factor)| f64::from(other == pool) - factor));
        system.push(closing[0]);
    }
    eliminate(&mut system, pools);
    system.chunks(terms).map(|row| row[pools]).collect()
}

/// `None` if it does not converge, as where some cost only goes round.
fn by_iteration(cycle: &impl Cycle) -> Option<Vec<f64>> {
    // The share that leaves each pool is near the diagonal of `1 − M`, and serves as the preconditioner.
    let leaving = Array1::from_shape_fn(cycle.pools(), |pool| 1.0 - cycle.retained(pool));
    let gain = |opening: &Array1<f64>, spending: f64| {
        (Array1::from(cycle.closing(&opening.to_vec(), 1, spending)) - opening) / &leaving
    };
    let size = |vector: &Array1<f64>| vector.iter().map(|entry| entry.abs()).sum::<f64>();
    let mut opening = Array1::zeros(cycle.pools());
    let mut residual = gain(&opening, 1.0);
    let allowed = Some(TOLERANCE * size(&residual)).filter(|allowed| allowed.is_finite())?;
    for _ in 0..ROUNDS {
        if size(&residual) <= allowed {
            return Some(opening.to_vec());
        }
        opening += &solve_by_krylov(&residual, KRYLOV_PASSES, |change| Some(-gain(change, 0.0)))?;
        residual = gain(&opening, 1.0);
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first pool gains 1. Each keeps half of its cost, and hands the share `passed` to the one before it.
    struct Ring {
        passed: f64,
    }

    impl Cycle for Ring {
        fn pools(&self) -> usize {
            2 * MOST_ELIMINATED
        }

        fn closing(&self, opening: &[f64], terms: usize, spending: f64) -> Vec<f64> {
            let closing = |place: usize| {
                let handed = self.passed * opening[(place + terms) % opening.len()];
                0.5 * opening[place] + handed + if place == 0 { spending } else { 0.0 }
            };
            (0..opening.len()).map(closing).collect()
        }

        fn retained(&self, _: usize) -> f64 {
            0.5
        }
    }

    #[test]
    fn iteration_and_elimination_find_the_geometric_series() {
        // The first pool holds 1 / (1 − 0.5), and each one before it half as much as the next.
        let ring = Ring { passed: 0.25 };
        for opening in [by_iteration(&ring).unwrap(), by_elimination(&ring)] {
            for (cost, expected) in [(opening[0], 2.0), (opening[47], 1.0), (opening[46], 0.5)] {
                assert!((cost - expected).abs() < 1e-12, "{opening:?}");
            }
        }
    }

    #[test]
    fn cost_that_only_goes_round_is_left_to_the_elimination() {
        assert!(by_iteration(&Ring { passed: 0.5 }).is_none());
    }
}
