//! Finds the least-norm point of a face (defined in `mod.rs`), by a semismooth Newton method on the dual problem.
//!
//! With `F` the free linear columns, and `r` the right sides minus the terms of all other columns:
//!
//! ```text
//! minimise    ½·Σ_(j in F) weight_j·x_j²
//! subject to  A_F·x = r,   lower ≤ x ≤ upper
//!
//! x_j(λ) = clamp(a_j·λ / weight_j, lower_j, upper_j)
//! (A_F·W·A_Fᵀ)·Δλ = r − A_F·x(λ),      W_j = 1/weight_j if column j is not clamped, and 0 if it is
//! ```
//!
//! `x(λ)` satisfies every optimality condition except the rows, so it is the answer as soon as they hold. While the
//! same columns stay clamped, a new right side costs only one solve with the old factors. Each independent block of the
//! face is solved alone, so that one hard block does not slow the others.

use super::blocks::Blocks;
use super::interior_point::{InteriorPoint, ResidualReduction, UNBOUNDED_WIDTH};
use super::ldl::{DependentRows, Ldl};
use super::line_search::{FreeColumn, Kink, best_length};
use super::point::Point;
use crate::solver::matrix::Matrix;
use crate::solver::problem::Problem;

/// A row holds if its scaled residual is within this.
pub const PRIMAL_TOLERANCE: f64 = 1e-10;
/// Newton's method gives up if a multiplier exceeds `DIVERGENCE · (1 + rows / 100)`, as it does on an empty face.
const DIVERGENCE: f64 = 1e7;
const REGULARISATION: DependentRows = DependentRows::Regularise(1e-10);
/// The first iterations use the exact `W`. They converge at once if little has changed, and soon expose an empty face.
const EXACT_ITERATIONS: usize = 2;
/// Later ones smooth `W` over this share of the residual, which lets many columns leave their bounds together.
const SMOOTHING: f64 = 1e-3;
/// With more Newton iterations than this, it would be quicker to find new duals.
const BRIEF_ITERATIONS: usize = 15;
/// With more Newton iterations than this, it would be quicker to use the interior-point method.
const FULL_ITERATIONS: usize = 45;
/// The interior-point method hands its duals to Newton's method at each of these gaps in turn.
const INTERIOR_ACCURACIES: [f64; 2] = [1e-9, 1e-14];
const INTERIOR_ITERATIONS: usize = 200;
/// The interior-point method gets a problem that is scaled to keep its multipliers below about this size.
const MAX_INTERIOR_MULTIPLIER: f64 = 1e4;

#[derive(Clone, Copy)]
pub enum Effort {
    /// Only a few Newton iterations are tried, because the face may well be empty.
    Brief,
    Full,
}

#[derive(Clone)]
pub struct LeastNorm {
    ldl: Ldl,
    /// For each column, whether `ldl` has analysed it. On a large problem, only those that have been free are.
    is_analysed: Vec<bool>,
    /// The multipliers `λ` of the last solve, which are the warm start of the next.
    multipliers: Vec<f64>,
    /// The free columns that `blocks` were found for.
    free: Vec<usize>,
    blocks: Blocks,
    /// For each column of the blocks, the entry of `W` that `ldl` was computed with.
    factorised_weights: Vec<f64>,
    scratch: Scratch,
}

/// Vectors that are kept to avoid allocation.
#[derive(Clone, Default)]
struct Scratch {
    /// These three have an entry for each row of the problem: `r`, `r − A_F·x` and `Δλ`.
    right: Vec<f64>,
    residual: Vec<f64>,
    direction: Vec<f64>,
    /// These belong to the block that is being solved.
    multipliers: Vec<f64>,
    columns: Vec<FreeColumn>,
    kinks: Vec<Kink>,
}

impl LeastNorm {
    pub fn new(matrix: &Matrix) -> Self {
        let zeros = || vec![0.0; matrix.rows];
        Self {
            ldl: Ldl::default(),
            is_analysed: vec![false; matrix.columns()],
            multipliers: zeros(),
            free: Vec::new(),
            blocks: Blocks::default(),
            factorised_weights: Vec::new(),
            scratch: Scratch { residual: zeros(), direction: zeros(), ..Scratch::default() },
        }
    }

    /// Frees the factors and the blocks, and keeps the warm start.
    pub fn release_memory(&mut self) {
        self.ldl = Ldl::default();
        self.is_analysed.fill(false);
        self.blocks = Blocks::default();
        self.free = Vec::new();
        self.factorised_weights = Vec::new();
        self.scratch.columns = Vec::new();
        self.scratch.kinks = Vec::new();
    }

    /// Takes over the symbolic analysis of the whole matrix, which then serves every face.
    pub fn share_analysis(&mut self, whole: &Ldl) {
        self.is_analysed.fill(true);
        self.ldl = whole.clone();
        self.blocks = Blocks::default();
    }

    /// Discards the numeric factors, and keeps their symbolic analysis.
    pub fn discard_factors(&mut self) {
        self.ldl.clear();
        self.blocks.list.iter_mut().for_each(|block| block.is_factorised = false);
    }

    /// Extends the symbolic analysis to the `free` columns. Returns `None` if it fails.
    fn analyse(&mut self, matrix: &Matrix, free: &[usize]) -> Option<()> {
        if free.iter().all(|&column| self.is_analysed[column]) {
            return Some(());
        }
        let mut is_used = self.is_analysed.clone();
        free.iter().for_each(|&column| is_used[column] = true);
        let mut is_touched = vec![false; matrix.rows];
        for column in (0..is_used.len()).filter(|&column| is_used[column]) {
            matrix.rows_of(column).for_each(|row| is_touched[row] = true);
        }
        let rows: Vec<usize> = (0..matrix.rows).filter(|&row| is_touched[row]).collect();
        // The old factors are freed first, so that two sets are never held at once.
        self.release_memory();
        self.ldl = Ldl::of_columns(matrix, &is_used, &rows)?;
        self.is_analysed = is_used;
        Some(())
    }

    /// Sets the free linear columns of `point` to the least-norm values. Returns false if it finds no feasible point.
    pub fn solve(&mut self, problem: &Problem, point: &mut Point, effort: Effort) -> bool {
        let matrix = &*problem.matrix;
        self.scratch.right.clone_from(&problem.right);
        let mut free = Vec::with_capacity(self.free.len());
        for column in 0..problem.columns() {
            if !point.is_free[column] || problem.quadratic[column] != 0.0 {
                if point.values[column] != 0.0 {
                    matrix.subtract(column, point.values[column], &mut self.scratch.right);
                }
            } else if matrix.column(column).len() == 0 {
                point.values[column] = problem.upper[column].min(0.0).max(problem.lower[column]);
            } else {
                free.push(column);
            }
        }
        if free != self.free || self.blocks.list.is_empty() {
            if self.analyse(matrix, &free).is_none() {
                return false;
            }
            self.blocks = Blocks::new(matrix, &free, self.ldl.order());
            self.factorised_weights.resize(free.len(), 0.0);
            self.free = free;
            self.ldl.clear();
        }
        let mut rows = self.scratch.right.iter().zip(&self.blocks.is_in_block);
        if !rows.all(|(right, is_in_block)| *is_in_block || right.abs() <= PRIMAL_TOLERANCE) {
            return false;
        }
        let is_solved = (0..self.blocks.list.len()).all(|block| match effort {
            Effort::Brief => self.run_newton(problem, point, block, BRIEF_ITERATIONS),
            Effort::Full => {
                self.run_newton(problem, point, block, FULL_ITERATIONS)
                    || self.run_interior_point(problem, point, block, ResidualReduction::Full)
                    || self.run_interior_point(problem, point, block, ResidualReduction::WithGap)
            }
        });
        if !is_solved {
            // The factors may hold numbers that have diverged, which must not spread to another block.
            self.discard_factors();
        }
        is_solved
    }

    /// Solves one block by the interior-point method, which needs no warm start, and finishes by Newton's method.
    fn run_interior_point(
        &mut self,
        problem: &Problem,
        point: &mut Point,
        block: usize,
        reduction: ResidualReduction,
    ) -> bool {
        let (mut subproblem, rows) = self.blocks.subproblem(block, problem, &self.scratch.right);
        // Along a chain of rows, each multiplier exceeds the last by the value of the column that links them.
        let finite_uppers = subproblem.upper.iter().filter(|upper| **upper < UNBOUNDED_WIDTH);
        let largest_value =
            finite_uppers.fold(0.0, |largest, upper| upper.max(largest)).min(rows.len() as f64);
        let unit = (largest_value * rows.len() as f64 / MAX_INTERIOR_MULTIPLIER).max(1.0);
        subproblem.quadratic.iter_mut().for_each(|curvature| *curvature /= unit);
        let Some(mut ldl) = Ldl::new(&subproblem.matrix) else { return false };
        let mut method = InteriorPoint::new(&subproblem, INTERIOR_ITERATIONS, reduction);
        for accuracy in INTERIOR_ACCURACIES {
            method.iterate(&subproblem, &mut ldl, accuracy);
            for (&row, dual) in rows.iter().zip(method.point(&subproblem).duals) {
                self.multipliers[row] = dual * unit;
            }
            self.discard_factors();
            if method.is_near_optimum() && self.run_newton(problem, point, block, FULL_ITERATIONS) {
                return true;
            }
        }
        rows.iter().for_each(|&row| self.multipliers[row] = 0.0);
        // Rounding error in large multipliers can stall Newton's method, while the interior point's values are
        // accurate.
        let Some(values) = method.converged_values(&subproblem, PRIMAL_TOLERANCE) else { return false };
        for (&column, value) in self.blocks.columns_of(block).iter().zip(values) {
            point.values[column] = value;
        }
        true
    }

    /// Solves one block by the iteration of the module comment, and returns whether it converged.
    fn run_newton(
        &mut self,
        problem: &Problem,
        point: &mut Point,
        block: usize,
        max_iterations: usize,
    ) -> bool {
        let Scratch { right, residual, direction, multipliers, columns, kinks } = &mut self.scratch;
        let matrix = &*problem.matrix;
        let block = &mut self.blocks.list[block];
        let rows = &self.blocks.rows[block.rows.clone()];
        let positions = self.blocks.positions[block.rows.clone()].iter().copied();
        let weights = &mut self.factorised_weights[block.columns.clone()];
        let divergence = DIVERGENCE * (1.0 + rows.len() as f64 / 100.0);
        let max_in_block =
            |vector: &[f64]| rows.iter().fold(0.0, |largest, &row| vector[row].abs().max(largest));
        columns.clear();
        let indices = self.blocks.columns[block.columns.clone()].iter();
        columns.extend(indices.map(|&index| FreeColumn::new(problem, index, &self.multipliers)));
        multipliers.clear();
        multipliers.extend(rows.iter().map(|&row| self.multipliers[row]));
        for iteration in 0..max_iterations {
            for &row in rows {
                residual[row] = right[row];
            }
            let mut weights_changed = false;
            for (column, weight) in columns.iter().zip(weights.iter()) {
                point.values[column.index] = column.value();
                matrix.subtract(column.index, column.value(), residual);
                weights_changed |= column.newton_weight() != *weight;
            }
            if rows.iter().all(|&row| residual[row].abs() <= PRIMAL_TOLERANCE) {
                for (&row, &multiplier) in rows.iter().zip(multipliers.iter()) {
                    self.multipliers[row] = multiplier;
                }
                return true;
            }
            let smoothing =
                if iteration < EXACT_ITERATIONS { 0.0 } else { SMOOTHING * max_in_block(residual) };
            if weights_changed || !block.is_factorised || smoothing > 0.0 {
                for (column, weight) in columns.iter().zip(weights.iter_mut()) {
                    *weight = if smoothing > 0.0 {
                        column.smoothed_weight(smoothing)
                    } else {
                        column.newton_weight()
                    };
                }
                let weighted = columns.iter().map(|column| column.index).zip(weights.iter().copied());
                self.ldl.factorise_block(matrix, weighted, positions.clone(), REGULARISATION);
                block.is_factorised = true;
            }
            for &row in rows {
                direction[row] = residual[row];
            }
            self.ldl.solve_block(direction, positions.clone());
            let slope = rows.iter().map(|&row| residual[row] * direction[row]).sum();
            // A residual of a tenth of the tolerance would give about this slope.
            let negligible_slope = 0.1 * PRIMAL_TOLERANCE * max_in_block(direction);
            let length = best_length(matrix, columns, direction, slope, negligible_slope, kinks);
            for (multiplier, &row) in multipliers.iter_mut().zip(rows) {
                *multiplier += length * direction[row];
                if !(-divergence..divergence).contains(multiplier) {
                    return false;
                }
            }
            for column in columns.iter_mut() {
                column.unclamped += length * column.rate;
            }
        }
        false
    }
}
