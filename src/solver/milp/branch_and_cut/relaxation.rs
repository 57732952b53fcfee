//! The LP relaxation of the present node, with its basis. `node_simplex` has the method that solves it.
//!
//! Each row gets a slack column that takes over its bounds, and every infinite bound is replaced by a huge one:
//!
//! ```text
//! minimise    c·x
//! subject to  A·x + s = 0,     l ≤ (x, s) ≤ u
//! ```
//!
//! So any basis becomes dual feasible if columns move to their other bound. And any duals `y`, however inaccurate, give
//! the valid lower bound `Σ_j min(d_j·l_j, d_j·u_j)`, where `d` are the reduced costs of `y`.

use super::model::{ActivityRange, Bounds, Constraint, HUGE, Model};
use crate::solver::basis::ColumnStatus;
use crate::solver::basis::lu::LuFactors;
use crate::solver::basis::ratio_test::Breakpoint;
use crate::solver::matrix::{DROP_TOLERANCE, Entry, Matrix, Term};

/// A reduced cost may have the wrong sign by this much.
pub const DUAL_TOLERANCE: f64 = 1e-9;
/// A reduced cost up to this size is not a reason to flip its column. If its sign is wrong, the cost is shifted
/// instead.
const MAX_SHIFT: f64 = 10.0 * DUAL_TOLERANCE;
/// In a lower bound, a coefficient up to this size counts as zero if it would multiply an infinite bound.
const MAX_IGNORED: f64 = 100.0 * DUAL_TOLERANCE;
/// A factorisation counts as the work of this many pivots.
const FACTORISATION_WORK: u64 = 4;

/// The data that pivots change. The model's columns come first, followed by the slack of each row.
#[derive(Clone, Default)]
pub struct SimplexState {
    pub bounds: Vec<Bounds>,
    pub values: Vec<f64>,
    pub statuses: Vec<ColumnStatus>,
    /// The basic column of each row.
    pub basic: Vec<usize>,
    pub reduced_costs: Vec<f64>,
    /// The costs, with the small shifts that keep the duals feasible and that break ties.
    pub shifted_costs: Vec<f64>,
    /// For each basic column, its steepest-edge weight, which is the squared norm of its row of `B⁻¹`.
    pub weights: Vec<f64>,
}

/// A saved state, to which a trial solve returns.
pub struct Snapshot {
    state: SimplexState,
    factorisations: u64,
    updates: usize,
}

/// The statuses of all columns at two bits each, because every open node keeps a copy.
#[derive(Clone, Default)]
pub struct PackedBasis(pub Vec<u8>);

/// The vectors of one pivot, which are kept to avoid allocation.
#[derive(Default)]
pub struct Scratch {
    /// A vector with an entry for each row.
    pub column: Vec<f64>,
    /// A row of `B⁻¹`, and that row times the matrix.
    pub inverse_row: Vec<f64>,
    pub pivot_row: Vec<f64>,
    /// The nonbasic columns that are nonzero in `pivot_row`.
    pub row_pattern: Vec<usize>,
    /// The nonzero entries of `B⁻¹` times the entering column.
    pub pivot_column: Vec<Term>,
    pub breakpoints: Vec<Breakpoint>,
}

#[derive(Default)]
pub struct Relaxation {
    pub state: SimplexState,
    /// The model's rows, followed by the cuts.
    pub rows: Vec<Constraint>,
    /// The matrix with the slack columns.
    pub by_column: Matrix,
    pub by_row: Matrix,
    pub factors: LuFactors,
    pub scratch: Scratch,
    /// The costs divided by `cost_unit`, which is their geometric mean.
    pub costs: Vec<f64>,
    pub cost_unit: f64,
    pub offset: f64,
    /// The effort so far, as pivots times rows. Unlike time, it is the same on every machine.
    pub work: u64,
    /// Whether the values must be computed again before the next pivot.
    pub has_stale_values: bool,
    model_bounds: Vec<Bounds>,
    /// The number of factorisations so far, which tells whether the factors of a snapshot still exist.
    factorisations: u64,
}

/// A valid lower bound on the cost, and the reduced costs of the duals that prove it.
pub struct DualBound {
    pub value: f64,
    pub reduced_costs: Vec<f64>,
}

fn finite(bounds: Bounds) -> Bounds {
    Bounds { lower: bounds.lower.max(-HUGE), upper: bounds.upper.min(HUGE) }
}

impl Relaxation {
    pub fn new(model: &Model) -> Self {
        let priced = model.columns.iter().filter(|column| column.cost.abs() > DUAL_TOLERANCE);
        let logarithms: Vec<f64> = priced.map(|column| libm::log(column.cost.abs())).collect();
        let cost_unit = libm::exp(logarithms.iter().sum::<f64>() / logarithms.len().max(1) as f64);
        let model_bounds = model.bounds();
        let state = SimplexState {
            bounds: model_bounds.iter().copied().map(finite).collect(),
            statuses: vec![ColumnStatus::AtLower; model.columns.len()],
            weights: vec![1.0; model.columns.len()],
            ..SimplexState::default()
        };
        let costs = model.columns.iter().map(|column| column.cost / cost_unit).collect();
        let mut relaxation =
            Self { state, costs, cost_unit, offset: model.offset, model_bounds, ..Self::default() };
        relaxation.add_rows(model.rows.clone());
        relaxation
    }

    /// The number of columns without the slacks.
    pub fn columns(&self) -> usize {
        self.model_bounds.len()
    }

    pub fn values(&self) -> &[f64] {
        &self.state.values[..self.columns()]
    }

    /// The cost of the present values. It is a lower bound only if no cost has been shifted.
    pub fn cost(&self) -> f64 {
        let sum: f64 = self.values().iter().zip(&self.costs).map(|(value, cost)| value * cost).sum();
        self.offset + self.cost_unit * sum
    }

    /// Adds rows, with their slacks in the basis.
    pub fn add_rows(&mut self, rows: Vec<Constraint>) {
        for row in rows {
            // An infinite side is replaced by one just beyond the row's range, where it cannot bind.
            let activity = ActivityRange::of(&row, &self.model_bounds);
            let lower = row.lower.max(activity.min().min(row.upper) - 1.0);
            let upper = row.upper.min(activity.max().max(row.lower) + 1.0);
            self.state.bounds.push(finite(Bounds { lower: -upper, upper: -lower }));
            self.state.statuses.push(ColumnStatus::Basic);
            self.state.weights.push(1.0);
            self.rows.push(row);
        }
        self.rebuild();
    }

    /// Removes and returns those rows from `first` on whose slack is basic, so that they do not bind.
    pub fn remove_nonbinding_rows(&mut self, first: usize) -> Vec<Constraint> {
        let mut kept = self.columns() + first;
        let mut removed = Vec::new();
        let SimplexState { bounds, statuses, weights, .. } = &mut self.state;
        for (row, slack) in self.rows.split_off(first).into_iter().zip(kept..) {
            if statuses[slack] == ColumnStatus::Basic {
                removed.push(row);
            } else {
                bounds[kept] = bounds[slack];
                statuses[kept] = statuses[slack];
                weights[kept] = weights[slack];
                self.rows.push(row);
                kept += 1;
            }
        }
        bounds.truncate(kept);
        statuses.truncate(kept);
        weights.truncate(kept);
        self.rebuild();
        removed
    }

    /// Builds the matrix from `rows`, and factorises.
    fn rebuild(&mut self) {
        let rows = self.rows.len();
        let total = self.columns() + rows;
        let mut by_row = Matrix { rows: total, starts: vec![0], entries: Vec::new() };
        for (slack, constraint) in (self.columns()..).zip(&self.rows) {
            by_row.entries.extend(constraint.terms.iter().map(|&(column, value)| Entry::new(column, value)));
            by_row.entries.push(Entry::new(slack, 1.0));
            by_row.starts.push(by_row.entries.len() as u32);
        }
        self.by_column = by_row.transposed();
        self.by_row = by_row;
        self.costs.resize(total, 0.0);
        self.state.values.resize(total, 0.0);
        self.scratch = Scratch {
            column: vec![0.0; rows],
            inverse_row: vec![0.0; rows],
            pivot_row: vec![0.0; total],
            ..Scratch::default()
        };
        self.refactorise_without_shifts();
    }

    pub fn refactorise_without_shifts(&mut self) {
        self.state.shifted_costs.clone_from(&self.costs);
        self.refactorise();
    }

    /// Factorises the basis that the statuses give, and computes the reduced costs.
    pub fn refactorise(&mut self) {
        let first_slack = self.columns();
        let SimplexState { statuses, basic, reduced_costs, shifted_costs, .. } = &mut self.state;
        let proposed: Vec<usize> =
            (0..statuses.len()).filter(|&column| statuses[column] == ColumnStatus::Basic).collect();
        *basic = self.factors.factorise(&self.by_column, &self.by_row, &proposed, first_slack);
        self.factors.transpose_upper(self.by_column.rows);
        self.factorisations += 1;
        // The factorisation may have replaced dependent columns by slacks.
        proposed.iter().for_each(|&column| statuses[column] = ColumnStatus::AtLower);
        basic.iter().for_each(|&column| statuses[column] = ColumnStatus::Basic);
        let mut duals: Vec<f64> = basic.iter().map(|&column| shifted_costs[column]).collect();
        self.factors.solve_transposed(&mut duals);
        reduced_costs.clone_from(shifted_costs);
        for (row, &dual) in duals.iter().enumerate().filter(|(_, dual)| **dual != 0.0) {
            self.by_row.subtract(row, dual, reduced_costs);
        }
        basic.iter().for_each(|&column| reduced_costs[column] = 0.0);
        self.has_stale_values = true;
        self.work += FACTORISATION_WORK * self.rows.len() as u64;
    }

    /// Puts each nonbasic column at the bound that its reduced cost calls for, and solves for the basic ones.
    pub fn compute_values(&mut self) {
        use ColumnStatus::{AtLower, AtUpper, Basic};
        let SimplexState { bounds, values, statuses, reduced_costs, shifted_costs, basic, .. } =
            &mut self.state;
        let basic_values = &mut self.scratch.column;
        basic_values.fill(0.0);
        for (column, status) in statuses.iter_mut().enumerate().filter(|(_, status)| **status != Basic) {
            let Bounds { lower, upper } = bounds[column];
            if reduced_costs[column].abs() > MAX_SHIFT {
                *status = if reduced_costs[column] > 0.0 { AtLower } else { AtUpper };
            } else {
                // The column may lie at either bound, so it avoids a huge one.
                if lower <= -HUGE || upper >= HUGE {
                    *status = if upper >= HUGE { AtLower } else { AtUpper };
                }
                if (reduced_costs[column] < 0.0) == (*status == AtLower) {
                    shifted_costs[column] -= std::mem::take(&mut reduced_costs[column]);
                }
            }
            values[column] = if *status == AtLower { lower } else { upper };
            if values[column] != 0.0 {
                self.by_column.subtract(column, values[column], basic_values);
            }
        }
        self.factors.solve(basic_values);
        for (&column, &value) in basic.iter().zip(basic_values.iter()) {
            values[column] = value;
        }
        self.has_stale_values = false;
    }

    /// Uses the `node`'s bounds for integer and fixed columns. The others keep the model's, as the rows imply the rest.
    pub fn set_bounds(&mut self, model: &Model, node: &[Bounds]) {
        for (column, &bounds) in node.iter().enumerate() {
            let is_taken = model.columns[column].is_integer || bounds.is_fixed();
            let bounds = finite(if is_taken { bounds } else { self.model_bounds[column] });
            if bounds != self.state.bounds[column] {
                self.state.bounds[column] = bounds;
                self.has_stale_values |= self.state.statuses[column] != ColumnStatus::Basic;
            }
        }
    }

    /// The dual of a row in units of `cost_unit`, which can be read from the reduced cost of its slack.
    fn scaled_dual(&self, row: usize) -> f64 {
        let slack = self.columns() + row;
        self.state.shifted_costs[slack] - self.state.reduced_costs[slack]
    }

    /// For each row, the rise in cost per unit of its activity.
    pub fn duals(&self) -> Vec<f64> {
        (0..self.rows.len()).map(|row| self.cost_unit * self.scaled_dual(row)).collect()
    }

    /// The lower bound of the present duals. It is computed from the unshifted costs and the rows, not from the
    /// factors.
    pub fn dual_bound(&self) -> DualBound {
        let mut reduced_costs = self.costs.clone();
        for row in 0..self.rows.len() {
            let dual = self.scaled_dual(row);
            if dual.abs() > DROP_TOLERANCE {
                self.by_row.subtract(row, dual, &mut reduced_costs);
            }
        }
        let value = self.offset + self.cost_unit * self.minimum_within_bounds(&reduced_costs, 1.0);
        reduced_costs.truncate(self.columns());
        reduced_costs.iter_mut().for_each(|reduced_cost| *reduced_cost *= self.cost_unit);
        DualBound { value: if value.is_nan() { f64::NEG_INFINITY } else { value }, reduced_costs }
    }

    /// The minimum of `sign · Σ coefficient_j·x_j` within the bounds, over the columns and the slacks.
    pub fn minimum_within_bounds(&self, coefficients: &[f64], sign: f64) -> f64 {
        let mut sum = 0.0;
        for (column, (coefficient, bounds)) in coefficients.iter().zip(&self.state.bounds).enumerate() {
            let coefficient = sign * coefficient;
            let bound = if coefficient > 0.0 { bounds.lower } else { bounds.upper };
            if bound.abs() < HUGE {
                sum += coefficient * bound;
            } else if coefficient.abs() <= MAX_IGNORED {
                sum += coefficient * self.state.values[column];
            } else {
                return f64::NEG_INFINITY;
            }
        }
        sum
    }

    pub fn snapshot(&self) -> Snapshot {
        Snapshot {
            state: self.state.clone(),
            factorisations: self.factorisations,
            updates: self.factors.update_count(),
        }
    }

    /// Returns to the snapshot. If that takes a new factorisation, the snapshot is renewed, so that the next is cheap.
    pub fn restore(&mut self, snapshot: &mut Snapshot) {
        self.state = snapshot.state.clone();
        self.has_stale_values = false;
        if self.factorisations == snapshot.factorisations {
            self.factors.updates.truncate(snapshot.updates);
        } else {
            self.refactorise();
            self.compute_values();
            *snapshot = self.snapshot();
        }
    }

    pub fn basis(&self) -> PackedBasis {
        let pack =
            |four: &[ColumnStatus]| four.iter().rev().fold(u8::MAX, |byte, status| byte << 2 | *status as u8);
        PackedBasis(self.state.statuses.chunks(4).map(pack).collect())
    }

    /// Returns to a saved basis. The slacks of rows that were added since then are basic.
    pub fn load_basis(&mut self, PackedBasis(bytes): &PackedBasis) {
        for (column, status) in self.state.statuses.iter_mut().enumerate() {
            let loaded = match bytes.get(column / 4).unwrap_or(&u8::MAX) >> (column % 4 * 2) & 3 {
                0 => ColumnStatus::AtLower,
                1 => ColumnStatus::AtUpper,
                _ => ColumnStatus::Basic,
            };
            if loaded != *status {
                *status = loaded;
                self.state.weights[column] = 1.0;
            }
        }
        self.refactorise_without_shifts();
    }
}
