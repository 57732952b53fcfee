//! The dual simplex method for long horizons. `basis` states the method, and says why there are two of them.
//!
//! A pivot costs only what it touches, which is a few time steps. So the time of a solve grows about linearly with the
//! horizon. Each solve starts from the last basis, whatever has changed, so a small change costs few pivots.
//!
//! Each row has an *artificial* column, a unit vector that is fixed at zero, which fills any gap in the basis. The
//! artificial column of row `i` has the index `columns + i`. All numbers are in the units of the scaled problem.
//!
//! An optimum from here is only a proposal, which `continuous::fast_path` verifies. This file prepares and ends a
//! solve. `crash` and `warm_start` give its first basis, `pivot` has the iterations, and `recompute` works out the duals
//! and the values of a basis.

mod columns;
mod crash;
mod pivot;
mod recompute;
mod warm_start;

pub use warm_start::Basis;

use super::basis::ColumnStatus;
use super::basis::hypersparse::HypersparseFactors;
use super::basis::ratio_test::Breakpoint;
use super::matrix::{Matrix, SparseVector};
use super::problem::Problem;
use columns::{BasicColumn, Column, MAX_WIDTH};
use std::sync::Arc;

/// The work limits of a cold and of a warm solve, as entries visited per entry of the matrix. In that unit, most cold
/// solves need about 15, and the interior-point method, which takes over at the limit, costs about 200.
const COLD_WORK: usize = 45;
const WARM_WORK: usize = 400;
/// The work limit counts this many more entries than the matrix has, so that a small problem is not given up early.
const EXTRA_ENTRIES: usize = 5000;
/// A solve alternates between pivoting and checking the unperturbed costs at most this many times.
const MAX_ROUNDS: usize = 8;
/// Rows are priced in sections of this many, and each section chooses its own leaving row.
const SECTION_ROWS: usize = 48;
/// A basic column that moves by less than this, per unit move of the nonbasic columns, counts as fixed.
const MIN_MOVE: f64 = 1e-12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SimplexStatus {
    Optimal,
    /// A combination of rows proves that no point within the bounds comes near to satisfying them.
    Infeasible,
    /// The method met numerical trouble, or the problem is unbounded or only just infeasible.
    Inconclusive,
    /// The work limit was reached, because each pivot touches too much of the horizon.
    TooDense,
}

/// Whether a computation uses the problem's own costs or the perturbed ones.
#[derive(Clone, Copy, PartialEq)]
enum Costs {
    Original,
    Perturbed,
}

#[derive(Clone)]
pub struct Simplex {
    by_column: Arc<Matrix>,
    by_row: Arc<Matrix>,
    columns: Vec<Column>,
    /// The basic column of each row.
    basic: Vec<BasicColumn>,
    factors: HypersparseFactors,
    /// The costs of the columns, followed by those of the artificial columns if a `Basis` gave them. An artificial
    /// column is fixed at zero, so it may have any cost. While it is basic, that cost is its row's dual.
    costs: Vec<f64>,
    right: Vec<f64>,
    duals: Vec<f64>,
    /// For each row, the sum of its nonbasic terms.
    nonbasic_sums: Vec<f64>,
    /// For each section of rows, whether one of its basic columns may be out of bounds.
    may_be_infeasible: Vec<bool>,
    /// Whether the columns hold the current reduced costs of the perturbed costs.
    has_perturbed_reduced_costs: bool,
    /// Whether `duals` belong to this basis, and are known to be feasible for the original costs.
    has_feasible_duals: bool,
    /// Whether nothing but the right sides has changed since the last optimum.
    only_right_changed: bool,
    /// Whether the last solve left every nonbasic column as it was.
    only_basic_values_changed: bool,
    /// Whether the last solve computed new duals.
    pub has_new_duals: bool,
    is_cold: bool,
    /// The entries that this solve has visited, and their limit.
    work: usize,
    max_work: usize,
    scratch: Scratch,
}

/// The vectors of one pivot, which are kept to avoid allocation.
#[derive(Clone)]
struct Scratch {
    /// A row of `B⁻¹`, and that row times the matrix.
    inverse_row: SparseVector,
    pivot_row: SparseVector,
    /// `B⁻¹` times the entering column, and `B⁻¹` times the moves of the columns that flip.
    pivot_column: SparseVector,
    flip_column: SparseVector,
    breakpoints: Vec<Breakpoint>,
}

impl Simplex {
    /// Starts cold, from a crash basis.
    pub fn new(problem: &Problem) -> Self {
        let matrix = &problem.matrix;
        let by_row = matrix.transposed();
        let crash = crash::basic_columns(problem, &by_row).into_iter().enumerate();
        let basic = crash.map(|(row, column)| BasicColumn::new(column.unwrap_or(matrix.columns() + row)));
        Self { is_cold: true, ..Self::with_basic(matrix, by_row, basic.collect()) }
    }

    fn with_basic(matrix: &Arc<Matrix>, by_row: Matrix, basic: Vec<BasicColumn>) -> Self {
        let column = Column { lower: 0.0, upper: 0.0, reduced_cost: 0.0, status: ColumnStatus::AtLower };
        let mut simplex = Self {
            by_column: Arc::clone(matrix),
            by_row: Arc::new(by_row),
            columns: vec![column; matrix.columns()],
            basic,
            factors: HypersparseFactors::default(),
            costs: vec![0.0; matrix.columns()],
            right: vec![0.0; matrix.rows],
            duals: vec![0.0; matrix.rows],
            nonbasic_sums: vec![0.0; matrix.rows],
            may_be_infeasible: vec![true; matrix.rows.div_ceil(SECTION_ROWS)],
            has_perturbed_reduced_costs: false,
            has_feasible_duals: false,
            only_right_changed: false,
            only_basic_values_changed: false,
            has_new_duals: true,
            is_cold: false,
            work: 0,
            max_work: 0,
            scratch: Scratch {
                inverse_row: SparseVector::new(matrix.rows),
                pivot_row: SparseVector::new(matrix.columns()),
                pivot_column: SparseVector::new(matrix.rows),
                flip_column: SparseVector::new(matrix.rows),
                breakpoints: Vec::new(),
            },
        };
        simplex.refactorise();
        simplex
    }

    /// The caller must call this before a solve whose bounds or costs differ from those of the last.
    pub fn note_changed_columns(&mut self) {
        self.only_right_changed = false;
    }

    /// Solves a scaled `problem` that has this method's matrix. Quadratic costs are ignored.
    pub fn solve(&mut self, problem: &Problem) -> SimplexStatus {
        self.has_new_duals = false;
        self.right.clone_from(&problem.right);
        self.only_basic_values_changed =
            self.only_right_changed && self.compute_basic_values() && !self.may_be_infeasible.contains(&true);
        if self.only_basic_values_changed {
            return SimplexStatus::Optimal;
        }
        if !std::mem::take(&mut self.only_right_changed) {
            self.load_columns(problem);
        }
        let work_per_entry = if std::mem::take(&mut self.is_cold) { COLD_WORK } else { WARM_WORK };
        self.work = 0;
        self.max_work = work_per_entry * (self.by_column.entries.len() + EXTRA_ENTRIES);
        if !self.has_perturbed_reduced_costs {
            self.compute_reduced_costs(Costs::Perturbed);
        }
        for _ in 0..MAX_ROUNDS {
            if !self.compute_values() {
                return SimplexStatus::Inconclusive;
            }
            if self.may_be_infeasible.contains(&true) {
                if let Err(status) = self.pivot_to_feasible(&problem.layout.row_step) {
                    return status;
                }
            } else if !self.check_duals() {
                self.compute_reduced_costs(Costs::Original);
            } else if self.uses_artificial_bound() {
                return SimplexStatus::Inconclusive;
            } else {
                self.only_right_changed = true;
                return SimplexStatus::Optimal;
            }
        }
        SimplexStatus::Inconclusive
    }

    pub fn duals(&self) -> &[f64] {
        &self.duals
    }

    pub fn values(&self) -> Vec<f64> {
        let mut values: Vec<f64> = self.columns.iter().map(Column::nonbasic_value).collect();
        self.write_basic_values(&mut values);
        values
    }

    /// Updates `values`, an optimum of the previous solve, for the last solve. If only basic values have changed, the
    /// nonbasic columns keep the values that the caller gave them.
    pub fn update_values(&self, values: &mut Vec<f64>) {
        if self.only_basic_values_changed {
            self.write_basic_values(values);
        } else {
            *values = self.values();
        }
    }

    /// Which free columns (those with zero reduced cost) can move while all other nonbasic columns stay fixed.
    pub fn movable(&self, is_free: &[bool]) -> Vec<bool> {
        let mut movable = vec![false; is_free.len()];
        let mut moves = vec![0.0; self.basic.len()];
        for (index, column) in self.columns.iter().enumerate() {
            if is_free[index] && column.status != ColumnStatus::Basic {
                movable[index] = true;
                // The columns move by pseudo-random amounts, so that the effects of two do not cancel.
                self.by_column.subtract(index, pseudo_random(index), &mut moves);
            }
        }
        self.factors.lu.solve(&mut moves);
        for (basic, change) in self.basic.iter().zip(moves).filter(|(basic, _)| basic.column < is_free.len())
        {
            movable[basic.column] = is_free[basic.column] && change.abs() > MIN_MOVE;
        }
        movable
    }

    fn uses_artificial_bound(&self) -> bool {
        self.columns
            .iter()
            .any(|column| column.status == ColumnStatus::AtUpper && column.width() == MAX_WIDTH)
    }

    fn write_basic_values(&self, values: &mut [f64]) {
        for basic in self.basic.iter().filter(|basic| basic.column < self.columns.len()) {
            values[basic.column] = basic.value.min(basic.upper).max(basic.lower);
        }
    }

    fn load_columns(&mut self, problem: &Problem) {
        for ((column, &lower), upper) in self.columns.iter_mut().zip(&problem.lower).zip(&problem.upper) {
            // While a column was fixed, its reduced cost could have either sign.
            self.has_feasible_duals &= (column.upper > column.lower) == (*upper > lower);
            column.lower = lower;
            column.upper = upper.max(lower);
        }
        let costs = &mut self.costs[..problem.columns()];
        if *costs != problem.cost {
            costs.copy_from_slice(&problem.cost);
            self.has_perturbed_reduced_costs = false;
            self.has_feasible_duals = false;
        }
    }
}

/// A number from 1 to 2 that is a hash of `index`, and so does not repeat with any period of the horizon.
fn pseudo_random(index: usize) -> f64 {
    let mixed = (index as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    1.0 + ((mixed ^ mixed >> 32).wrapping_mul(0xD6E8_FEB8_6659_FD93) >> 11) as f64 / (1_u64 << 53) as f64
}
