//! The master problem of a cutting-plane method. It is a [`Conic`] with many rows and columns, reduced to the few
//! columns `x` that decide all the others.
//!
//! Each of the first columns `d_j` is *defined* by a row, in one of two ways:
//!
//! ```text
//! a_j · x − d_j = b_j                  so that  d_j = n_j(x),            where n_j(x) = a_j · x − b_j
//! a_j · x − d_j ≤ b_j,  d_j ≥ 0        and then d_j = max(0, n_j(x)), as no other row may favour a larger d_j
//! ```
//!
//! The definitions are substituted into the other rows. An inequality with a defined column is *lazy*: it joins the
//! master only once a solution breaks it. A long cone is replaced by the triangular factor of its rows, which has the
//! same norm. So the master stays small, and its optimum and its duals are those of the whole problem.

use super::{Accuracy, Conic, ConicSolution, Terms};
use crate::cancel::Deadline;
use crate::solver::matrix::{Matrix, Term};
use crate::solver::problem::Failure;
use clarabel::solver::SupportedConeT;
use std::ops::Range;
use std::sync::Arc;

/// On the boundary of a cone, the error of a point is about the square root of the gap. A master is quick to solve, so
/// these attempts with tighter tolerances come before the usual ones. Which regularisation avoids a stall is a matter
/// of chance.
const CLOSE_ATTEMPTS: [Accuracy; 3] = [
    Accuracy { target: 1e-13, accepted: 1e-10, regularisation: 1e-8 },
    Accuracy { target: 1e-13, accepted: 1e-10, regularisation: 1e-10 },
    Accuracy { target: 1e-12, accepted: 1e-9, regularisation: 1e-6 },
];
/// A lazy row may be broken by this much, which is the accuracy that the master is solved to.
const LAZY_TOLERANCE: f64 = 1e-10;
/// This many of the most broken rows are added at once, for each column. A vertex needs one row for each.
const ROWS_PER_COLUMN: usize = 2;

/// The row that defines a column.
#[derive(Clone, Copy)]
pub struct Definition {
    pub row: usize,
    /// Whether the column is the positive part `max(0, n_j)`.
    pub is_positive_part: bool,
}

/// The affine function `constant + slopes · n` of the definitions.
#[derive(Default)]
pub struct Cut {
    pub constant: f64,
    pub slopes: Vec<f64>,
}

impl Cut {
    pub fn at(&self, defined: &[f64]) -> f64 {
        self.constant + crate::solver::dot(&self.slopes, defined)
    }
}

/// An optimum of the master.
pub struct MasterPoint {
    /// The value of each `n_j`.
    pub defined: Vec<f64>,
    /// The value of each column of the whole problem.
    pub values: Vec<f64>,
    /// The dual of each row of the master.
    multipliers: Vec<f64>,
}

/// A row in the master's columns alone.
#[derive(Clone, PartialEq)]
struct DenseRow {
    factors: Vec<f64>,
    side: f64,
}

impl DenseRow {
    fn terms(&self) -> Terms {
        self.factors.iter().copied().enumerate().collect()
    }
}

/// What a row of the master stands for.
enum Origin {
    /// A linear row of the whole problem, with the terms in defined columns that were substituted into it.
    Row { row: usize, substituted: Terms },
    /// The first row of the cone that has these rows in the whole problem.
    Cone(Range<usize>),
    /// A cut, multiplied by `factor`.
    Cut { cut: Arc<Cut>, factor: f64 },
}

pub struct Master {
    /// The rows of the whole problem, one in each column of this matrix, and their right-hand sides.
    rows: Matrix,
    sides: Vec<f64>,
    definitions: Vec<Definition>,
    lazy_rows: Vec<usize>,
    /// The lazy rows that have joined the master.
    joined: Vec<DenseRow>,
    reduced: Conic,
    /// Rows of `reduced`, each with its origin.
    origins: Vec<(usize, Origin)>,
}

impl Master {
    /// The first columns of `whole` have these `definitions`, and no cost. The inequalities `also_lazy` are lazy even
    /// if they have no such column. A positive part must not be in a cone or in an equation.
    pub fn new(whole: Conic, definitions: Vec<Definition>, also_lazy: impl Iterator<Item = usize>) -> Self {
        let Conic { cost, curvature, mut triplets, rhs, cones } = whole;
        let first = definitions.len();
        triplets.iter_mut().for_each(|(row, column, _)| std::mem::swap(row, column));
        let mut rows = Matrix::default();
        rows.refill(cost.len(), rhs.len(), triplets.iter().copied());
        let mut is_definition = vec![false; rhs.len()];
        definitions.iter().for_each(|definition| is_definition[definition.row] = true);
        let mut is_lazy = vec![false; rhs.len()];
        also_lazy.for_each(|row| is_lazy[row] = true);

        let curvature = curvature.iter().map(|&(row, column, value)| (row - first, column - first, value));
        let mut master = Self {
            rows,
            sides: rhs,
            definitions,
            lazy_rows: Vec::new(),
            joined: Vec::new(),
            reduced: Conic { cost: cost[first..].into(), curvature: curvature.collect(), ..Conic::default() },
            origins: Vec::new(),
        };
        let mut start = 0;
        for cone in cones {
            let (count, is_equation) = match cone {
                SupportedConeT::ZeroConeT(count) => (count, true),
                SupportedConeT::NonnegativeConeT(count) => (count, false),
                SupportedConeT::SecondOrderConeT(count) => {
                    master.add_cone(start..start + count);
                    start += count;
                    continue;
                }
                _ => unreachable!("`Conic` makes no other cones"),
            };
            for row in (start..start + count).filter(|&row| !is_definition[row]) {
                if !is_equation && (is_lazy[row] || master.defined_terms(row).next().is_some()) {
                    master.lazy_rows.push(row);
                } else {
                    let substituted: Terms = master.defined_terms(row).collect();
                    let dense = master.dense_row(row, substituted.iter().copied());
                    let index = match is_equation {
                        true => master.reduced.equal(dense.terms(), dense.side),
                        false => master.reduced.at_most(dense.terms(), dense.side),
                    };
                    master.origins.push((index, Origin::Row { row, substituted }));
                }
            }
            start += count;
        }
        master
    }

    /// Adds the row `cut ≤ column`, or `cut ≤ 0` if there is no column.
    pub fn add_cut(&mut self, cut: Arc<Cut>, column: Option<usize>) {
        let mut dense = DenseRow { factors: vec![0.0; self.reduced.cost.len()], side: -cut.constant };
        self.substitute(
            cut.slopes.iter().copied().enumerate().filter(|(_, slope)| *slope != 0.0),
            &mut dense,
        );
        if let Some(column) = column {
            dense.factors[column - self.definitions.len()] -= 1.0;
        }
        let largest =
            dense.factors.iter().fold(dense.side.abs(), |largest, factor| factor.abs().max(largest));
        let factor = if largest > 0.0 { 1.0 / largest } else { 1.0 };
        let terms = dense.factors.iter().map(|value| value * factor).enumerate();
        let index = self.reduced.at_most(terms, dense.side * factor);
        self.origins.push((index, Origin::Cut { cut, factor }));
    }

    /// Solves the master, with as many of the lazy rows as it needs to meet them all.
    pub fn solve(&mut self, deadline: &Deadline) -> Result<MasterPoint, Failure> {
        loop {
            let ConicSolution { values: kept, multipliers } =
                self.reduced.clone().solve_after(&CLOSE_ATTEMPTS, deadline)?;
            let mut values = vec![0.0; self.definitions.len()];
            values.extend(kept);
            let defined: Vec<f64> =
                self.definitions.iter().map(|definition| -self.slack(definition.row, &values)).collect();
            for ((value, &defined), definition) in values.iter_mut().zip(&defined).zip(&self.definitions) {
                *value = if definition.is_positive_part { defined.max(0.0) } else { defined };
            }
            let point = MasterPoint { defined, values, multipliers };
            if !self.add_broken_rows(&point) {
                return Ok(point);
            }
        }
    }

    /// The solution of the whole problem. The cuts count as its rows, so they are part of the definitions' duals.
    pub fn whole_solution(
        &self,
        MasterPoint { values, multipliers: duals, .. }: MasterPoint,
    ) -> ConicSolution {
        let mut multipliers = vec![0.0; self.sides.len()];
        // A defined column has no cost, so the dual of its definition balances those of its other rows.
        let pass_on = |multipliers: &mut [f64], dual: f64, terms: &mut dyn Iterator<Item = Term>| {
            terms.for_each(|(column, factor)| multipliers[self.definitions[column].row] += dual * factor);
        };
        for (index, origin) in &self.origins {
            let dual = duals[*index];
            match origin {
                Origin::Row { row, substituted } => {
                    multipliers[*row] += dual;
                    pass_on(&mut multipliers, dual, &mut substituted.iter().copied());
                }
                Origin::Cut { cut, factor } => {
                    pass_on(&mut multipliers, dual * factor, &mut cut.slopes.iter().copied().enumerate());
                }
                Origin::Cone(rows) => {
                    // By complementarity, the duals of a cone's other rows point against their slacks.
                    let radius = self.slack(rows.start, &values).max(f64::MIN_POSITIVE);
                    for row in rows.clone() {
                        let share = if row == rows.start { 1.0 } else { -self.slack(row, &values) / radius };
                        multipliers[row] = dual * share;
                        pass_on(&mut multipliers, dual * share, &mut self.defined_terms(row));
                    }
                }
            }
        }
        ConicSolution { values, multipliers }
    }

    fn slack(&self, row: usize, values: &[f64]) -> f64 {
        self.sides[row] - self.rows.dot(row, values)
    }

    fn defined_terms(&self, row: usize) -> impl Iterator<Item = Term> {
        self.rows.column(row).filter(|(column, _)| *column < self.definitions.len())
    }

    /// Adds a multiple of a row to `dense`, without its defined columns.
    fn add_multiple(&self, row: usize, multiple: f64, dense: &mut DenseRow) {
        for (column, factor) in self.rows.column(row) {
            if let Some(column) = column.checked_sub(self.definitions.len()) {
                dense.factors[column] += multiple * factor;
            }
        }
        dense.side += multiple * self.sides[row];
    }

    fn substitute(&self, defined_terms: impl Iterator<Item = Term>, dense: &mut DenseRow) {
        defined_terms
            .for_each(|(column, factor)| self.add_multiple(self.definitions[column].row, factor, dense));
    }

    /// A row with `substituted` in the place of its defined columns.
    fn dense_row(&self, row: usize, substituted: impl Iterator<Item = Term>) -> DenseRow {
        let mut dense = DenseRow { factors: vec![0.0; self.reduced.cost.len()], side: 0.0 };
        self.add_multiple(row, 1.0, &mut dense);
        self.substitute(substituted, &mut dense);
        dense
    }

    fn add_cone(&mut self, rows: Range<usize>) {
        let columns = self.reduced.cost.len();
        let dense = |row: usize| self.dense_row(row, self.defined_terms(row));
        let others = rows.clone().skip(1).map(dense);
        let others =
            if others.len() > columns + 1 { triangular_factor(others, columns) } else { others.collect() };
        let cone = [dense(rows.start)].into_iter().chain(others).map(|row| (row.terms(), row.side));
        let index = self.reduced.cone(cone);
        self.origins.push((index, Origin::Cone(rows)));
    }

    /// Adds the lazy rows that `point` breaks most, and returns whether any of them is new.
    fn add_broken_rows(&mut self, point: &MasterPoint) -> bool {
        let slacks = self.lazy_rows.iter().map(|&row| (self.slack(row, &point.values), row));
        let mut broken: Vec<(f64, usize)> = slacks.filter(|(slack, _)| *slack < -LAZY_TOLERANCE).collect();
        let most = ROWS_PER_COLUMN * self.reduced.cost.len();
        if broken.len() > most {
            broken.select_nth_unstable_by(most, |first, second| first.0.total_cmp(&second.0));
            broken.truncate(most);
        }
        let known = self.joined.len();
        for (_, row) in broken {
            // A positive part is at least zero and at least its definition, so the row holds with either in its place.
            let is_nonzero = |&(column, _): &Term| {
                !self.definitions[column].is_positive_part || point.defined[column] > 0.0
            };
            let substituted: Terms = self.defined_terms(row).filter(is_nonzero).collect();
            let dense = self.dense_row(row, substituted.iter().copied());
            if !self.joined.contains(&dense) {
                let index = self.reduced.at_most(dense.terms(), dense.side);
                self.origins.push((index, Origin::Row { row, substituted }));
                self.joined.push(dense);
            }
        }
        self.joined.len() > known
    }
}

/// At most `columns + 1` rows whose slacks have the same norm at every point as those of `rows`. They are the `R` of a
/// QR factorisation by Givens rotations, in which the right-hand sides are the last column.
fn triangular_factor(rows: impl Iterator<Item = DenseRow>, columns: usize) -> Vec<DenseRow> {
    let mut triangle = vec![vec![0.0_f64; columns + 1]; columns + 1];
    for DenseRow { factors: mut row, side } in rows {
        row.push(side);
        for (pivot, upper) in triangle.iter_mut().enumerate() {
            let length = (upper[pivot].powi(2) + row[pivot].powi(2)).sqrt();
            if row[pivot] == 0.0 || length == 0.0 {
                continue;
            }
            let cosine = upper[pivot] / length;
            let sine = row[pivot] / length;
            for (upper, lower) in upper[pivot..].iter_mut().zip(&mut row[pivot..]) {
                (*upper, *lower) = (cosine * *upper + sine * *lower, cosine * *lower - sine * *upper);
            }
        }
    }
    let filled = triangle.iter().filter(|row| row.iter().any(|entry| *entry != 0.0));
    filled.map(|row| DenseRow { factors: row[..columns].into(), side: row[columns] }).collect()
}
