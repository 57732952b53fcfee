//! A cone problem restated as a convex quadratically constrained quadratic programme (QCQP):
//!
//! ```text
//! minimise    cost·x + ½·xᵀ·curvature·x
//! subject to  a_i·x + ½·xᵀ·H_i·x = b_i          `H_i` is zero unless row i stands for a cone
//!             lower ≤ x ≤ upper
//! ```
//!
//! A row with one term becomes a bound, and any other inequality gets a slack column. A cone `‖(u_k)‖ ≤ u_0`, with
//! `u_k = b_k − a_k·x`, becomes the one inequality `(Σ_(k ≥ 1) u_k² − u_0²) / (2·b_0) ≤ 0`. That *curved row* is
//! convex, and equivalent to the cone, if `a_0` is zero, or if `a_0 = a_1` and `b_0 > b_1`. Other cones are not
//! covered.

use crate::solver::conic::{Conic, ConicSolution, Terms};
use crate::solver::matrix::{Matrix, SparseVector, Triplet, evaluate};
use crate::solver::quadratic::dot;
use clarabel::solver::SupportedConeT;
use std::ops::Range;

/// A column whose bounds are no further apart than this is fixed.
const FIXED_WIDTH: f64 = 1e-11;
/// A lower bound may lie this far above the upper one, as rounding error, before the problem is infeasible.
const CROSSING: f64 = 1e-9;
/// A proof of infeasibility covers values up to this multiple of the present ones, or of 1 if that is more.
const FARTHEST: f64 = 1e4;
/// It must show that some row is missed by about this much.
const LEAST_VIOLATION: f64 = 1e-8;

pub struct Qcqp {
    pub cost: Vec<f64>,
    /// The upper triangle of the objective's Hessian.
    pub curvature: Vec<Triplet>,
    /// The rows and their right sides. A curved row is given by its tangent at the point of the last `linearise`.
    pub matrix: Matrix,
    pub right: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub curved_rows: Vec<CurvedRow>,
    /// The row of each slack column. These are the last columns.
    pub slack_rows: Vec<usize>,
    /// The meaning of each linear row of the cone problem, in their order.
    linear_rows: Vec<(usize, Origin)>,
    /// The right sides of the cone problem.
    sides: Vec<f64>,
}

/// The row that stands for a cone.
pub struct CurvedRow {
    pub row: usize,
    pub slack: usize,
    /// The upper triangle of `H_i`.
    pub curvature: Vec<Triplet>,
    /// The terms of `a_i`, with one for each column that the cone has, even if it is zero.
    linear: Terms,
    right: f64,
    /// The cone's rows in the cone problem, and the terms of each.
    cone: Range<usize>,
    cone_terms: Vec<Terms>,
}

/// What a linear row of the cone problem has become.
#[derive(Clone, Copy)]
enum Origin {
    Row(usize),
    Bound { column: usize, coefficient: f64, is_equation: bool },
}

/// Adds `weight · H · vector` to `sum`, where `triangle` is the upper triangle of the symmetric matrix `H`.
fn add_product(triangle: &[Triplet], weight: f64, vector: &[f64], sum: &mut [f64]) {
    for &(row, column, value) in triangle {
        sum[row] += weight * value * vector[column];
        if row != column {
            sum[column] += weight * value * vector[row];
        }
    }
}

impl CurvedRow {
    /// How far the row rises above its tangent in a move by `change`, which is `½·changeᵀ·H_i·change`.
    pub fn departure(&self, change: &[f64]) -> f64 {
        let term = |&(row, column, value): &Triplet| {
            value * change[row] * change[column] * if row == column { 0.5 } else { 1.0 }
        };
        self.curvature.iter().map(term).sum()
    }
}

impl Qcqp {
    /// Returns `None` if the problem has a cone that is not covered.
    pub fn new(mut conic: Conic) -> Option<Self> {
        let columns = conic.cost.len();
        let mut by_row = Matrix::default();
        let transposed = conic.triplets.iter().map(|&(row, column, value)| (column, row, value));
        by_row.refill(columns, conic.rhs.len(), transposed);
        conic.triplets = Vec::new();
        conic.curvature.retain(|(row, column, _)| row <= column);
        conic.curvature.shrink_to_fit();
        let mut problem = Self {
            cost: conic.cost,
            curvature: conic.curvature,
            matrix: Matrix::default(),
            right: Vec::new(),
            lower: vec![f64::NEG_INFINITY; columns],
            upper: vec![f64::INFINITY; columns],
            curved_rows: Vec::new(),
            slack_rows: Vec::new(),
            linear_rows: Vec::new(),
            sides: Vec::new(),
        };
        let mut triplets = Vec::new();
        let mut first = 0;
        for cone in &conic.cones {
            let (SupportedConeT::ZeroConeT(count)
            | SupportedConeT::NonnegativeConeT(count)
            | SupportedConeT::SecondOrderConeT(count)) = *cone
            else {
                return None;
            };
            let rows = first..first + count;
            first = rows.end;
            if matches!(cone, SupportedConeT::SecondOrderConeT(_)) {
                problem.add_cone(&by_row, &conic.rhs, rows, &mut triplets)?;
                continue;
            }
            let is_equation = matches!(cone, SupportedConeT::ZeroConeT(_));
            for row in rows {
                let origin = match by_row.only_entry(row).filter(|(_, coefficient)| *coefficient != 0.0) {
                    Some((column, coefficient)) => {
                        problem.add_bound(column, coefficient, conic.rhs[row], is_equation)
                    }
                    None => Origin::Row(problem.add_row(
                        by_row.column(row),
                        conic.rhs[row],
                        is_equation,
                        &mut triplets,
                    )),
                };
                problem.linear_rows.push((row, origin));
            }
        }
        problem.matrix = Matrix::from_triplets(problem.right.len(), problem.cost.len(), triplets);
        Some(Self { sides: conic.rhs, ..problem })
    }

    fn add_bound(&mut self, column: usize, coefficient: f64, right: f64, is_equation: bool) -> Origin {
        if is_equation || coefficient < 0.0 {
            self.lower[column] = self.lower[column].max(right / coefficient);
        }
        if is_equation || coefficient > 0.0 {
            self.upper[column] = self.upper[column].min(right / coefficient);
        }
        Origin::Bound { column, coefficient, is_equation }
    }

    fn add_row(
        &mut self,
        terms: impl Iterator<Item = (usize, f64)>,
        right: f64,
        is_equation: bool,
        triplets: &mut Vec<Triplet>,
    ) -> usize {
        let row = self.right.len();
        self.right.push(right);
        triplets.extend(terms.map(|(column, coefficient)| (row, column, coefficient)));
        if !is_equation {
            triplets.push((row, self.cost.len(), 1.0));
            self.slack_rows.push(row);
            self.cost.push(0.0);
            self.lower.push(0.0);
            self.upper.push(f64::INFINITY);
        }
        row
    }

    fn add_cone(
        &mut self,
        by_row: &Matrix,
        sides: &[f64],
        cone: Range<usize>,
        triplets: &mut Vec<Triplet>,
    ) -> Option<()> {
        let head = cone.start;
        let radius = sides[head];
        let has_fixed_radius = by_row.column(head).len() == 0;
        let do_squares_cancel =
            cone.len() > 1 && by_row.column(head).eq(by_row.column(head + 1)) && radius > sides[head + 1];
        if !(radius > 0.0 && (has_fixed_radius || do_squares_cancel)) {
            return None;
        }
        let mut sums = SparseVector::new(by_row.rows);
        let mut right = 0.0;
        for row in cone.clone() {
            let factor = sides[row] / if row == head { radius } else { -radius };
            right += 0.5 * factor * sides[row];
            for (column, coefficient) in by_row.column(row) {
                sums.add(column, factor * coefficient);
            }
        }
        let linear: Terms = sums.pattern.iter().map(|&column| (column, sums.values[column])).collect();

        // Each column of `Σ_k a_k·a_kᵀ` is a sum over the rows that have that column.
        let squared = head + if has_fixed_radius { 1 } else { 2 }..cone.end;
        let entries =
            squared.flat_map(|row| by_row.column(row).map(move |(column, value)| (row, column, value)));
        let mut by_column = Matrix::default();
        by_column.refill(sides.len(), by_row.rows, entries);
        let mut curvature = Vec::new();
        for &(column, _) in &linear {
            sums.clear();
            for (row, value) in by_column.column(column) {
                for (other, coefficient) in by_row.column(row).filter(|(other, _)| *other <= column) {
                    sums.add(other, value * coefficient / radius);
                }
            }
            curvature.extend(sums.pattern.iter().map(|&other| (other, column, sums.values[other])));
        }
        let slack = self.cost.len();
        let row = self.add_row(linear.iter().copied(), right, false, triplets);
        let cone_terms = cone.clone().map(|row| by_row.column(row).collect()).collect();
        self.curved_rows.push(CurvedRow { row, slack, curvature, linear, right, cone, cone_terms });
        Some(())
    }

    pub fn columns(&self) -> usize {
        self.cost.len()
    }

    /// The first of the slack columns.
    pub fn first_slack(&self) -> usize {
        self.columns() - self.slack_rows.len()
    }

    pub fn has_crossed_bounds(&self) -> bool {
        self.lower.iter().zip(&self.upper).any(|(lower, upper)| lower - upper > CROSSING)
    }

    pub fn is_fixed(&self, column: usize) -> bool {
        self.upper[column] - self.lower[column] <= FIXED_WIDTH
    }

    /// The Hessians that make up that of the Lagrangian, each with its weight, for these multipliers of the curved rows.
    pub fn hessians(&self, multipliers: &[f64]) -> impl Iterator<Item = (&[Triplet], f64)> {
        let of_rows = self.curved_rows.iter().map(|curved| &curved.curvature[..]);
        of_rows.zip(multipliers.iter().copied()).chain([(&self.curvature[..], 1.0)])
    }

    /// Replaces each curved row by its tangent at `values`.
    pub fn linearise(&mut self, values: &[f64]) {
        let mut gradient = vec![0.0; values.len()];
        for curved in &self.curved_rows {
            add_product(&curved.curvature, 1.0, values, &mut gradient);
            self.right[curved.row] = curved.right;
            for &(column, coefficient) in &curved.linear {
                let added = std::mem::take(&mut gradient[column]);
                self.matrix.set(curved.row, column, coefficient + added);
                self.right[curved.row] += 0.5 * added * values[column];
            }
        }
    }

    /// The slope of the Lagrangian in each column, without the multipliers of the bounds.
    pub fn reduced_costs(&self, values: &[f64], duals: &[f64]) -> Vec<f64> {
        let mut costs: Vec<f64> =
            (0..self.columns()).map(|column| self.cost[column] + self.matrix.dot(column, duals)).collect();
        add_product(&self.curvature, 1.0, values, &mut costs);
        costs
    }

    /// Whether the sum of the rows with these `weights` cannot hold anywhere within the bounds, which proves that the
    /// problem is infeasible (Farkas's lemma). A curved row implies its tangent, so the tangent may stand for it.
    pub fn is_refuted_by(&self, weights: &[f64], values: &[f64]) -> bool {
        let least_term = |column: usize| {
            let slope = self.matrix.dot(column, weights);
            let far = FARTHEST * (1.0 + values[column].abs());
            slope * if slope > 0.0 { self.lower[column].max(-far) } else { self.upper[column].min(far) }
        };
        let excess = (0..self.columns()).map(least_term).sum::<f64>() - dot(&self.right, weights);
        excess > 0.0 && weights.iter().all(|weight| excess > LEAST_VIOLATION * weight.abs())
    }

    /// The solution of the cone problem, from an optimum at which this problem has been linearised.
    pub fn solution_of(&self, mut values: Vec<f64>, duals: &[f64]) -> ConicSolution {
        let mut reduced_costs = self.reduced_costs(&values, duals);
        let mut multipliers = vec![0.0; self.sides.len()];
        for &(row, origin) in &self.linear_rows {
            match origin {
                Origin::Row(index) => multipliers[row] = duals[index],
                // The first row that sets the bound on which a column presses takes the whole reduced cost.
                Origin::Bound { column, coefficient, is_equation } => {
                    let multiplier = -reduced_costs[column] / coefficient;
                    let bound = if coefficient > 0.0 { self.upper[column] } else { self.lower[column] };
                    if is_equation || (multiplier > 0.0 && self.sides[row] / coefficient == bound) {
                        multipliers[row] = multiplier;
                        reduced_costs[column] = 0.0;
                    }
                }
            }
        }
        // A cone's multipliers are `λ·(u_0, −u_1, −u_2, …) / b_0`, if its row has the dual `λ`.
        for CurvedRow { row: index, cone, cone_terms, .. } in &self.curved_rows {
            let factor = duals[*index] / self.sides[cone.start];
            for (row, terms) in cone.clone().zip(cone_terms) {
                let remainder = self.sides[row] - evaluate(terms, &values);
                multipliers[row] = remainder * if row == cone.start { factor } else { -factor };
            }
        }
        values.truncate(self.first_slack());
        ConicSolution { values, multipliers }
    }
}
