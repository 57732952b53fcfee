//! Finds the traced cost of the energy that cyclic storages start with.
//!
//! A cyclic storage ends at the level at which it began, so it must open with the cost that it closes with.
//! Closing costs are linear in opening costs, which gives a linear system with one unknown for each storage:
//!
//! ```text
//! opening = constant + M · opening
//! ```
//!
//! One pass through the horizon multiplies by `M`. For a few storages, `M` is formed and the system is solved
//! by elimination. That takes cubic time, so many storages get a Krylov method, which needs only products
//! with `M`.

use crate::solver::dense::{eliminate, solve_by_krylov};
use ndarray::Array1;

/// Up to this many storages are solved by elimination.
const MOST_ELIMINATED: usize = 24;
/// The Krylov method stops when it has gained three digits, or after this many passes. Iterative refinement repeats it.
const KRYLOV_PASSES: usize = 40;
const MOST_REFINEMENTS: usize = 8;
/// The residual that is accepted, as a share of the constant.
const TOLERANCE: f64 = 1e-13;

/// The linear map from the opening costs of the cyclic storages to their closing costs. A *pool* is one
/// storage's content.
pub trait ClosingCosts {
    fn pools(&self) -> usize;

    /// Applies the map to several vectors in one pass. `opening` and the result have `vectors` numbers for each
    /// pool, one from each vector. The first vector also gets the map's constant, times `spending`, which is
    /// 1 or 0.
    fn closing(&self, opening: &[f64], vectors: usize, spending: f64) -> Vec<f64>;

    /// The share of a pool's opening cost that never leaves it.
    fn retained(&self, pool: usize) -> f64;
}

pub fn opening_costs(map: &dyn ClosingCosts) -> Vec<f64> {
    match map.pools() {
        0 => Vec::new(),
        1..=MOST_ELIMINATED => by_elimination(map),
        _ => by_iteration(map).unwrap_or_else(|| by_elimination(map)),
    }
}

/// One pass over the zero vector and all unit vectors gives the constant and `M`. Each row of `system` is
/// `[I − M | constant]`.
fn by_elimination(map: &dyn ClosingCosts) -> Vec<f64> {
    let pools = map.pools();
    let vectors = 1 + pools;
    let mut opening = vec![0.0; pools * vectors];
    for pool in 0..pools {
        opening[pool * vectors + 1 + pool] = 1.0;
    }
    let mut system = Vec::with_capacity(opening.len());
    for (pool, closing) in map.closing(&opening, vectors, 1.0).chunks(vectors).enumerate() {
        system.extend(
            closing[1..].iter().enumerate().map(|(column, factor)| f64::from(column == pool) - factor),
        );
        system.push(closing[0]);
    }
    eliminate(&mut system, pools);
    system.chunks(vectors).map(|row| row[pools]).collect()
}

/// Returns `None` if it does not converge, as when some cost circulates among the storages and never leaves
/// them.
fn by_iteration(map: &dyn ClosingCosts) -> Option<Vec<f64>> {
    // The share that leaves each pool is near the diagonal of `I − M`, and serves as the preconditioner.
    let leaving = Array1::from_shape_fn(map.pools(), |pool| 1.0 - map.retained(pool));
    let residual_at = |opening: &Array1<f64>, spending: f64| {
        (Array1::from(map.closing(&opening.to_vec(), 1, spending)) - opening) / &leaving
    };
    let norm = |vector: &Array1<f64>| vector.iter().map(|entry| entry.abs()).sum::<f64>();
    let mut opening = Array1::zeros(map.pools());
    let mut residual = residual_at(&opening, 1.0);
    let allowed = Some(TOLERANCE * norm(&residual)).filter(|allowed| allowed.is_finite())?;
    for _ in 0..MOST_REFINEMENTS {
        if norm(&residual) <= allowed {
            return Some(opening.to_vec());
        }
        opening += &solve_by_krylov(&residual, KRYLOV_PASSES, |change| Some(-residual_at(change, 0.0)))?;
        residual = residual_at(&opening, 1.0);
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first pool gains 1. Each keeps half of its cost, and hands the share `passed` to the one before
    /// it.
    struct Ring {
        passed: f64,
    }

    impl ClosingCosts for Ring {
        fn pools(&self) -> usize {
            2 * MOST_ELIMINATED
        }

        fn closing(&self, opening: &[f64], vectors: usize, spending: f64) -> Vec<f64> {
            let closing = |index: usize| {
                let handed = self.passed * opening[(index + vectors) % opening.len()];
                0.5 * opening[index] + handed + if index == 0 { spending } else { 0.0 }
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
