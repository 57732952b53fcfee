//! The parts that the two dual simplex methods share: the factors of the basis matrix, and the ratio test.
//!
//! Both methods solve `minimise c·x subject to A·x = b, l ≤ x ≤ u`. With `B` the matrix of the basic columns, every
//! nonbasic column is kept at the bound that the sign of its reduced cost `d = c − Aᵀ·B⁻ᵀ·c_B` calls for. One pivot is:
//!
//! ```text
//! 1. pricing      choose a row r whose basic column is outside its bounds; if there is none, the basis is optimal
//! 2. pivot row    ρ = B⁻ᵀ·e_r,   α = Aᵀ·ρ
//! 3. ratio test   choose the entering column q by the least d_j / α_j; if there is none, the LP is infeasible
//! 4. update       d ← d − (d_q / α_q)·α,   x_B ← x_B − θ·B⁻¹·a_q,   where θ puts the leaving column on its bound
//! ```
//!
//! | Method | Made for | A pivot takes time in proportion to |
//! |---|---|---|
//! | `sparse_simplex` | LPs of a long horizon | The entries that it touches |
//! | `node_simplex` of branch and cut | The small LPs of a search tree, dense with cuts | The number of rows |
//!
//! Neither can do the other's job. These are processor times for the same LPs, with each node solved from the
//! same basis by both. The days and weeks come from the generator in `tests/suite/tight_days.rs`.
//!
//! | LPs | `sparse_simplex` | `node_simplex` |
//! |---|--:|--:|
//! | The built-in year (43,800 rows), from a cold start | 0.15 s | 15 s |
//! | 1,501 nodes of 20 hard days | 1.07 s | 0.32 s |
//! | 22,781 nodes of 2 hard weeks | 40 s | 11 s |
//!
//! Without exact steepest-edge weights, the sparse method needs four to seven times the pivots on a node. Pricing all
//! rows together does not cure that (0.91 s on the days). Nor can the interior-point method replace the sparse method:
//! repeated solves then take 1.9 times as long on a day, and 3.5 times as long on a year.

pub mod hypersparse;
pub mod lu;
pub mod ratio_test;

/// A pricing weight is kept above this, so that rounding error cannot make one row outrank all others.
pub const MIN_WEIGHT: f64 = 1e-4;
/// A column whose entry in the pivot row is no larger than this does not enter the basis.
pub const MIN_PIVOT: f64 = 1e-9;

/// Whether a column is basic, or else at which of its bounds it lies.
#[derive(Clone, Copy, PartialEq)]
pub enum ColumnStatus {
    AtLower,
    AtUpper,
    Basic,
}

impl ColumnStatus {
    /// The sign of the only move that a nonbasic column can make.
    #[inline]
    pub fn direction(self) -> f64 {
        if self == Self::AtLower { 1.0 } else { -1.0 }
    }

    /// The status of a nonbasic column after it has moved to its other bound.
    #[inline]
    pub fn flipped(self) -> Self {
        if self == Self::AtLower { Self::AtUpper } else { Self::AtLower }
    }
}
