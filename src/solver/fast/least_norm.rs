//! The least-norm point of a face, by Newton's method on its dual.
//!
//! Each free column is `clamp(Aᵀ·multipliers / weight)` by construction, so a point that satisfies the rows is the
//! least-norm one. While the same columns are clamped, a new right side costs one back-substitution. The face falls
//! into independent blocks, and each takes its own step length.

use super::factor::Factor;
use super::point::{Point, largest};
use crate::solver::problem::Problem;

/// The scaled error within which a row holds.
pub const FEASIBLE: f64 = 1e-10;
/// A multiplier past this is running off along a ray: the face is empty.
const RUNAWAY: f64 = 1e7;
const DAMPING: f64 = 1e-3;

#[derive(Clone)]
pub struct LeastNorm {
    factor: Factor,
    /// The weights that `factor` was computed for.
    factored: Vec<f64>,
    damping: f64,
    multipliers: Vec<f64>,
    /// The free columns that `block_of_row` was computed for.
    blocked: Vec<usize>,
    block_of_row: Vec<usize>,
}

/// A free column.
struct Member {
    index: usize,
    ease: f64,
    unclamped: f64,
    rate: f64,
}

/// The dual objective of one block along the Newton direction.
#[derive(Clone, Copy, Default)]
struct Line {
    open: bool,
    slope: f64,
    curvature: f64,
    /// How far `slope` and `curvature` have been carried; in the end, the step.
    length: f64,
}

/// Where a column meets a bound along a block's line, and what that does to the curvature.
struct Kink {
    length: f64,
    block: usize,
    change: f64,
}

impl LeastNorm {
    pub fn new(factor: Factor, problem: &Problem) -> Self {
        let rows = problem.right.len();
        Self {
            factor,
            factored: Vec::new(),
            damping: 0.0,
            multipliers: vec![0.0; rows],
            blocked: Vec::new(),
            block_of_row: (0..rows).collect(),
        }
    }

    pub fn discard_factor(&mut self) {
        self.factored.clear();
    }

    pub fn start_from(&mut self, multipliers: Vec<f64>) {
        self.multipliers = multipliers;
    }

    /// Sets the free linear columns of `point`; false if no feasible point was found in `most_steps`.
    pub fn solve(&mut self, problem: &Problem, point: &mut Point, most_steps: usize) -> bool {
        let matrix = &*problem.matrix;
        let mut multipliers = self.multipliers.clone();
        let mut right = problem.right.clone();
        let mut members = Vec::with_capacity(problem.columns());
        for index in 0..problem.columns() {
            if point.free[index] && problem.quadratic[index] == 0.0 {
                let ease = 1.0 / problem.weight[index];
                members.push(Member {
                    index,
                    ease,
                    unclamped: ease * matrix.dot(index, &multipliers),
                    rate: 0.0,
                });
            } else if point.values[index] != 0.0 {
                matrix.subtract(index, point.values[index], &mut right);
            }
        }
        self.find_blocks(problem, &members);
        let (mut residual, mut direction) = (right.clone(), right.clone());
        let mut weights = vec![0.0; problem.columns()];
        let mut lines = vec![Line::default(); right.len()];
        for step in 0..most_steps {
            residual.copy_from_slice(&right);
            for member in &members {
                let value =
                    member.unclamped.min(problem.upper[member.index]).max(problem.lower[member.index]);
                point.values[member.index] = value;
                weights[member.index] =
                    if (value - member.unclamped).abs() < 1e-12 { member.ease } else { 0.0 };
                matrix.subtract(member.index, value, &mut residual);
            }
            let error = largest(&residual);
            if error <= FEASIBLE {
                self.multipliers = multipliers;
                return true;
            }
            // Undamped steps are exact while nothing changes, and soon show an empty face. Damped ones let many
            // columns leave their bounds at once.
            let damping = if step < 2 { 1e-10 } else { (DAMPING * error.min(1.0)).max(1e-10) };
            if weights != self.factored || damping != self.damping {
                self.factor.compute(matrix, &weights, damping, 0.0);
                self.factored.clone_from(&weights);
                self.damping = damping;
            }
            direction.copy_from_slice(&residual);
            self.factor.solve(&mut direction);
            lines.fill(Line::default());
            for (row, &block) in self.block_of_row.iter().enumerate() {
                lines[block].open |= residual[row].abs() > 0.5 * FEASIBLE;
                lines[block].slope += residual[row] * direction[row];
            }
            self.search(problem, &mut members, &direction, &mut lines);
            for (row, &block) in self.block_of_row.iter().enumerate() {
                multipliers[row] += lines[block].length * direction[row];
            }
            if !(0.0..RUNAWAY).contains(&largest(&multipliers)) {
                return false;
            }
            for member in &mut members {
                member.unclamped +=
                    self.block(problem, member).map_or(0.0, |block| lines[block].length * member.rate);
            }
        }
        false
    }

    fn block(&self, problem: &Problem, member: &Member) -> Option<usize> {
        problem.matrix.rows_of(member.index).next().map(|row| self.block_of_row[row])
    }

    /// Exact line search: the slope falls piecewise linearly, with a kink wherever a column meets a bound.
    fn search(&self, problem: &Problem, members: &mut [Member], direction: &[f64], lines: &mut [Line]) {
        let mut kinks = Vec::new();
        for member in members {
            member.rate = 0.0;
            let Some(block) = self.block(problem, member).filter(|&block| lines[block].open) else {
                continue;
            };
            let pull = problem.matrix.dot(member.index, direction);
            member.rate = pull * member.ease;
            if pull == 0.0 {
                continue;
            }
            let reach = |bound: f64| (bound - member.unclamped) / member.rate;
            let (lower, upper) = (reach(problem.lower[member.index]), reach(problem.upper[member.index]));
            let (enters, leaves, curvature) = (lower.min(upper), lower.max(upper), pull * member.rate);
            if leaves <= 0.0 {
                continue;
            }
            if enters > 0.0 {
                kinks.push(Kink { length: enters, block, change: curvature });
            } else {
                lines[block].curvature += curvature;
            }
            if leaves.is_finite() {
                kinks.push(Kink { length: leaves, block, change: -curvature });
            }
        }
        // Mostly a block's step ends before its first kink, and then none of its kinks needs sorting.
        let mut kinked = vec![false; lines.len()];
        for &Kink { length, block, .. } in &kinks {
            kinked[block] |= lines[block].slope > lines[block].curvature * length;
        }
        kinks.retain(|kink| kinked[kink.block]);
        kinks.sort_unstable_by(|first, second| first.length.total_cmp(&second.length));
        let floors: Vec<f64> = lines.iter().map(|line| 1e-12 * line.slope).collect();
        for Kink { length, block, change } in kinks {
            let line = &mut lines[block];
            let slope = line.slope - line.curvature * (length - line.length);
            if kinked[block] && slope > 0.0 {
                // A slope that only rounding keeps above zero marks a solution at this very kink.
                let open = slope > floors[block];
                *line = Line { open, slope, curvature: line.curvature + change, length };
                kinked[block] = open;
            } else {
                kinked[block] = false;
            }
        }
        for line in lines.iter_mut().filter(|line| line.open) {
            line.length += line.slope / line.curvature.max(1e-300);
        }
    }

    fn find_blocks(&mut self, problem: &Problem, members: &[Member]) {
        if members.iter().map(|member| member.index).eq(self.blocked.iter().copied()) {
            return;
        }
        self.blocked = members.iter().map(|member| member.index).collect();
        let parents = &mut self.block_of_row;
        for (row, parent) in parents.iter_mut().enumerate() {
            *parent = row;
        }
        let root = |parents: &mut [usize], mut row: usize| {
            while parents[row] != row {
                parents[row] = parents[parents[row]];
                row = parents[row];
            }
            row
        };
        for pair in members.iter().flat_map(|member| problem.matrix.column(member.index).windows(2)) {
            let ((first, _), (second, _)) = (pair[0], pair[1]);
            let (first, second) = (root(parents, first), root(parents, second));
            parents[first.max(second)] = first.min(second);
        }
        for row in 0..parents.len() {
            parents[row] = parents[parents[row]];
        }
    }
}
