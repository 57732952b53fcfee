//! The data that the sparse simplex method keeps for each column, and for each row's basic column.

use crate::solver::basis::ColumnStatus;

/// A basic column may lie outside its bounds by this much, in scaled units.
pub const PRIMAL_TOLERANCE: f64 = 2e-11;
/// A nonbasic column lies at most this far above its lower bound. With this artificial upper bound, any basis can be
/// made dual feasible, so the method needs no first phase.
pub const MAX_WIDTH: f64 = 1e6;

#[derive(Clone, Copy)]
pub struct Column {
    pub lower: f64,
    pub upper: f64,
    pub reduced_cost: f64,
    pub status: ColumnStatus,
}

impl Column {
    #[inline]
    pub fn width(&self) -> f64 {
        (self.upper - self.lower).min(MAX_WIDTH)
    }

    #[inline]
    pub fn nonbasic_value(&self) -> f64 {
        if self.status == ColumnStatus::AtUpper { self.upper.min(self.lower + MAX_WIDTH) } else { self.lower }
    }
}

/// The basic column of a row. Its bounds are copied here, so that pricing reads one contiguous array.
#[derive(Clone, Copy)]
pub struct BasicColumn {
    pub column: usize,
    pub value: f64,
    pub lower: f64,
    pub upper: f64,
    /// The steepest-edge weight, which is the squared norm of this row of `B⁻¹`, as it was when the column entered.
    /// Updating it at every pivot would save few pivots and take half as much time again.
    pub weight: f64,
}

impl BasicColumn {
    pub fn new(column: usize) -> Self {
        Self { column, value: 0.0, lower: 0.0, upper: 0.0, weight: 1.0 }
    }

    /// The value minus the bound that it violates, or zero if it is feasible.
    #[inline]
    pub fn violation(&self) -> f64 {
        if self.value - self.upper > PRIMAL_TOLERANCE {
            self.value - self.upper
        } else if self.value - self.lower < -PRIMAL_TOLERANCE {
            self.value - self.lower
        } else {
            0.0
        }
    }
}
