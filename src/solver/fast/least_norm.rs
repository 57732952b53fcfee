//! The least-norm point of a face, by Newton's method on its dual.
//!
//! Each free column is `clamp(Aᵀ·multipliers / weight)` by construction, so a point that satisfies the rows is the
//! least-norm one. While the same columns are clamped, a new right side costs one back-substitution. Each block of the
//! face is solved alone, so that a hard week costs nothing in the rest of the year.

use super::blocks::Blocks;
use super::factor::Factor;
use super::interior::{Interior, Pace};
use super::line::{Kink, Member, search};
use super::point::Point;
use crate::solver::matrix::Matrix;
use crate::solver::problem::Problem;

/// The scaled error within which a row holds.
pub const FEASIBLE: f64 = 1e-10;
/// A multiplier past this, for each hundred rows of its block, is running off along a ray: the face is empty.
const RUNAWAY: f64 = 1e7;
/// Keeps dependent rows apart.
const DAMPING: f64 = 1e-10;
const SOFTNESS: f64 = 1e-3;
/// More steps than these cost more than a new face, and than the interior-point method.
const FEW_STEPS: usize = 15;
const MANY_STEPS: usize = 45;

#[derive(Clone, Copy)]
pub enum Patience {
    /// For a face that may well be empty.
    Little,
    Much,
}

#[derive(Clone)]
pub struct LeastNorm {
    factor: Factor,
    /// The columns whose pattern `factor` has analysed: those that have been free so far, which are few of a year's.
    analysed: Vec<bool>,
    multipliers: Vec<f64>,
    /// The free columns that `blocks` were found for.
    free: Vec<usize>,
    blocks: Blocks,
    /// For each of the blocks' columns, the weight that `factor` holds.
    factored: Vec<f64>,
    scratch: Scratch,
}

#[derive(Clone, Default)]
struct Scratch {
    /// Less what the other columns take.
    right: Vec<f64>,
    residual: Vec<f64>,
    direction: Vec<f64>,
    multipliers: Vec<f64>,
    members: Vec<Member>,
    kinks: Vec<Kink>,
}

impl LeastNorm {
    pub fn new(matrix: &Matrix) -> Self {
        let by_row = || vec![0.0; matrix.rows];
        Self {
            factor: Factor::default(),
            analysed: vec![false; matrix.columns()],
            multipliers: by_row(),
            free: Vec::new(),
            blocks: Blocks::default(),
            factored: Vec::new(),
            scratch: Scratch { residual: by_row(), direction: by_row(), ..Scratch::default() },
        }
    }

    /// Keeps only where to start from.
    pub fn rest(&mut self) {
        (self.factor, self.blocks) = Default::default();
        (self.free, self.factored, self.scratch.members, self.scratch.kinks) = Default::default();
        self.analysed.fill(false);
    }

    /// Takes a factor of the whole matrix, and so never has to analyse a part.
    pub fn share(&mut self, whole: &Factor) {
        self.analysed.fill(true);
        (self.factor, self.blocks) = (whole.clone(), Blocks::default());
    }

    fn analyse(&mut self, matrix: &Matrix, free: &[usize]) -> Option<()> {
        if free.iter().all(|&column| self.analysed[column]) {
            return Some(());
        }
        let (mut used, mut is_touched) = (self.analysed.clone(), vec![false; matrix.rows]);
        free.iter().for_each(|&column| used[column] = true);
        for column in (0..used.len()).filter(|&column| used[column]) {
            matrix.rows_of(column).for_each(|row| is_touched[row] = true);
        }
        let rows: Vec<usize> = (0..matrix.rows).filter(|&row| is_touched[row]).collect();
        // The old factor goes first, so that two are never held at once.
        self.rest();
        (self.factor, self.analysed) = (Factor::of_part(matrix, &used, &rows)?, used);
        Some(())
    }

    pub fn discard_factor(&mut self) {
        self.factor.clear();
        self.blocks.list.iter_mut().for_each(|block| block.is_factored = false);
    }

    /// Sets the free linear columns of `point`; false if some block had no feasible point.
    pub fn solve(&mut self, problem: &Problem, point: &mut Point, patience: Patience) -> bool {
        let matrix = &*problem.matrix;
        self.scratch.right.clone_from(&problem.right);
        let mut free = Vec::with_capacity(self.free.len());
        for index in 0..problem.columns() {
            if !point.free[index] || problem.quadratic[index] != 0.0 {
                if point.values[index] != 0.0 {
                    matrix.subtract(index, point.values[index], &mut self.scratch.right);
                }
            } else if matrix.column(index).len() == 0 {
                point.values[index] = problem.upper[index].min(0.0).max(problem.lower[index]);
            } else {
                free.push(index);
            }
        }
        if free != self.free || self.blocks.list.is_empty() {
            if self.analyse(matrix, &free).is_none() {
                return false;
            }
            self.blocks = Blocks::new(matrix, &free, self.factor.order());
            self.factored.resize(free.len(), 0.0);
            self.free = free;
            self.factor.clear();
        }
        let mut rows = self.scratch.right.iter().zip(&self.blocks.is_touched);
        if !rows.all(|(right, is_touched)| *is_touched || right.abs() <= FEASIBLE) {
            return false;
        }
        let is_solved = (0..self.blocks.list.len()).all(|block| match patience {
            Patience::Little => self.solve_block(problem, point, block, FEW_STEPS),
            Patience::Much => {
                self.solve_block(problem, point, block, MANY_STEPS)
                    || self.solve_from_inside(problem, point, block, Pace::AtOnce)
                    || self.solve_from_inside(problem, point, block, Pace::WithGap)
            }
        });
        if !is_solved {
            // What ran off must not reach another block.
            self.discard_factor();
        }
        is_solved
    }

    /// Newton's method is quickest from nearby, and the interior-point method gets there from anywhere.
    fn solve_from_inside(&mut self, problem: &Problem, point: &mut Point, block: usize, pace: Pace) -> bool {
        let (mut part, rows) = self.blocks.apart(block, problem, &self.scratch.right);
        // Along a store that spans seasons the multipliers add up its levels, and would dwarf the method's tolerances.
        let widest = part.upper.iter().filter(|upper| **upper < 1e6).fold(0.0, |most, upper| upper.max(most));
        let unit = (widest.min(rows.len() as f64) * rows.len() as f64 / 1e4).max(1.0);
        part.quadratic.iter_mut().for_each(|curvature| *curvature /= unit);
        let Some(mut factor) = Factor::new(&part.matrix) else { return false };
        let mut interior = Interior::new(&part, 200, pace);
        for accuracy in [1e-9, 1e-14] {
            interior.advance(&part, &mut factor, accuracy);
            for (&row, dual) in rows.iter().zip(interior.point(&part).duals) {
                self.multipliers[row] = dual * unit;
            }
            self.discard_factor();
            if interior.is_near_optimum() && self.solve_block(problem, point, block, MANY_STEPS) {
                return true;
            }
        }
        rows.iter().for_each(|&row| self.multipliers[row] = 0.0);
        // Rounding in such multipliers can keep Newton's method from the last digits, which the point inside has.
        let Some(values) = interior.converged_values(&part, FEASIBLE) else { return false };
        for (&column, value) in
            self.blocks.columns[self.blocks.list[block].columns.clone()].iter().zip(values)
        {
            point.values[column] = value;
        }
        true
    }

    fn solve_block(&mut self, problem: &Problem, point: &mut Point, block: usize, most_steps: usize) -> bool {
        let Scratch { right, residual, direction, multipliers, members, kinks } = &mut self.scratch;
        let (matrix, block) = (&*problem.matrix, &mut self.blocks.list[block]);
        let (rows, places) = (&self.blocks.rows[block.rows.clone()], &self.blocks.places[block.rows.clone()]);
        let factored = &mut self.factored[block.columns.clone()];
        let runaway = RUNAWAY * (1.0 + rows.len() as f64 / 100.0);
        members.clear();
        members.extend(self.blocks.columns[block.columns.clone()].iter().map(|&index| {
            let (lower, upper, ease) =
                (problem.lower[index], problem.upper[index], 1.0 / problem.layout.weight[index]);
            Member {
                index,
                lower,
                upper,
                ease,
                unclamped: ease * matrix.dot(index, &self.multipliers),
                rate: 0.0,
            }
        }));
        multipliers.clear();
        multipliers.extend(rows.iter().map(|&row| self.multipliers[row]));
        for step in 0..most_steps {
            for &row in rows {
                residual[row] = right[row];
            }
            let mut has_changed = false;
            for (member, factored) in members.iter().zip(factored.iter()) {
                point.values[member.index] = member.value();
                matrix.subtract(member.index, member.value(), residual);
                has_changed |= member.weight() != *factored;
            }
            if rows.iter().all(|&row| residual[row].abs() <= FEASIBLE) {
                for (&row, &multiplier) in rows.iter().zip(multipliers.iter()) {
                    self.multipliers[row] = multiplier;
                }
                return true;
            }
            // Exact steps end at once while nothing changes, and soon show an empty face. Softened ones let many
            // columns leave their bounds together.
            let error = || rows.iter().fold(0.0, |most, &row| residual[row].abs().max(most));
            let softness = if step < 2 { 0.0 } else { SOFTNESS * error() };
            if has_changed || !block.is_factored || softness > 0.0 {
                for (member, factored) in members.iter().zip(factored.iter_mut()) {
                    *factored =
                        if softness > 0.0 { member.softened_weight(softness) } else { member.weight() };
                }
                let weighted = members.iter().map(|member| member.index).zip(factored.iter().copied());
                self.factor.compute_part(matrix, weighted, places.iter().copied(), DAMPING, 0.0);
                block.is_factored = true;
            }
            for &row in rows {
                direction[row] = residual[row];
            }
            self.factor.solve_part(direction, places.iter().copied());
            let slope = rows.iter().map(|&row| residual[row] * direction[row]).sum();
            let floor = 0.1 * FEASIBLE * rows.iter().fold(0.0, |most, &row| direction[row].abs().max(most));
            let length = search(matrix, members, direction, slope, floor, kinks);
            for (multiplier, &row) in multipliers.iter_mut().zip(rows) {
                *multiplier += length * direction[row];
                if !(-runaway..runaway).contains(multiplier) {
                    return false;
                }
            }
            for member in members.iter_mut() {
                member.unclamped += length * member.rate;
            }
        }
        false
    }
}
