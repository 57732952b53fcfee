//! Bounds and right-hand sides that may depend on a demand or on a planned size.
//!
//! Demands and sizes enter the problem only there. Each such dependence is recorded as a [`Link`], so that
//! the problem is built once and then given new values, and so that its duals tell what a larger size would
//! save.

use crate::hub::Hub;
use crate::solver::Problem;

pub const UNLIMITED: Amount = Amount::Fixed(f64::INFINITY);

/// A constant, or a multiple of a parameter.
#[derive(Clone, Copy, Debug)]
pub enum Amount {
    Fixed(f64),
    Times(f64, Parameter),
}

/// A number that is given after the problem is built.
#[derive(Clone, Copy, Debug)]
pub enum Parameter {
    /// What a load asks the hub for, which is zero where it exports.
    Demand {
        load: usize,
        step: usize,
    },
    /// What a load exports, as a positive number.
    Surplus {
        load: usize,
        step: usize,
    },
    Size(usize),
}

/// The lower or upper bound of a column, or the right-hand side of a row.
#[derive(Clone, Copy, Debug)]
pub enum Target {
    Lower(usize),
    Upper(usize),
    Right(usize),
}

/// Records that `factor · parameter` is added to `target`.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub target: Target,
    pub parameter: Parameter,
    pub factor: f64,
}

impl Amount {
    /// A `factor` of zero gives zero, even from an infinite amount.
    pub fn times(self, factor: f64) -> Self {
        match self {
            _ if factor == 0.0 => Self::Fixed(0.0),
            Self::Fixed(value) => Self::Fixed(value * factor),
            Self::Times(value, parameter) => Self::Times(value * factor, parameter),
        }
    }

    /// The constant, or the factor on the parameter.
    pub fn coefficient(self) -> f64 {
        let (Self::Fixed(value) | Self::Times(value, _)) = self;
        value
    }

    /// The value of a limit when its size is the largest that a plan may choose.
    pub fn at_largest_size(self, hub: &Hub) -> f64 {
        match self {
            Self::Times(factor, Parameter::Size(size)) => factor * hub.sizes[size].max,
            _ => self.coefficient(),
        }
    }
}

impl Target {
    pub fn value_in(self, problem: &mut Problem) -> &mut f64 {
        match self {
            Self::Lower(column) => &mut problem.lower[column],
            Self::Upper(column) => &mut problem.upper[column],
            Self::Right(row) => &mut problem.right[row],
        }
    }
}
