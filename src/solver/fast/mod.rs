//! The fast path. It proposes duals, and returns an answer only with a proof that it is the optimum.
//!
//! Duals fix every column whose reduced cost is not zero at the matching bound, and leave the rest: a *face*.
//! Any feasible point of that face meets all optimality conditions, and then the face is the whole set of optima.
//! So the proof is finding the face's least-norm point, which is also the answer. Duals come from the last solve
//! while they pass, and else from an interior-point method. If those fail too, the caller does the full solve.
//!
//! What it gains over Clarabel (`solver.shortcuts = false`), and what is lost without each part, in median
//! milliseconds of CPU time for the whole program:
//!
//! | | The default day | A 50-point sweep of it | 720 steps of `year` |
//! |---|--:|--:|--:|
//! | Clarabel alone | 134 | 1090 | 3040 |
//! | The fast path | 8.5 | 28 | 98 |
//! | Without resuming from the last face | 17 | 99 | 241 |
//! | Without the interior-point method on a new face | 8.3 | 28 | 3650 |
//!
//! `reprice` gains nothing on these, but under marginal prices the 720 steps take 96 with it and 1380 without.
//! The two finer accuracies of a restart gained nothing on any of them. They run only where the first has failed,
//! and the full solve would be next.

mod factor;
mod interior;
mod least_norm;
mod point;
mod reprice;

use super::problem::{Matrix, Problem, Scale, Solution};
use factor::Factor;
use interior::Interior;
use least_norm::LeastNorm;
use point::{Point, TIE, largest, reduced_cost};
use std::sync::Arc;

/// More steps than this cost more than starting afresh.
const NEWTON_STEPS: usize = 15;

#[derive(Clone)]
pub struct Shortcut {
    scaled: Problem,
    scale: Scale,
    /// The largest cost and right side of the problem that `scale` was taken from.
    extremes: [f64; 2],
    factor: Factor,
    least_norm: LeastNorm,
    /// Whether `point` was proved optimal for the last problem.
    proved: bool,
    point: Point,
}

impl Shortcut {
    pub fn new(problem: &Problem) -> Option<Self> {
        let factor = Factor::new(&problem.matrix)?;
        Some(Self {
            scaled: problem.clone(),
            scale: Scale { value: 1.0, cost: 1.0 },
            extremes: [1.0; 2],
            least_norm: LeastNorm::new(factor.clone(), problem),
            factor,
            proved: false,
            point: Point::default(),
        })
    }

    /// Takes on a problem whose matrix has the pattern already analysed; false for any other.
    pub fn adopt(&mut self, problem: &Problem) -> bool {
        let (old, new): (&Matrix, &Matrix) = (&self.scaled.matrix, &problem.matrix);
        if Arc::ptr_eq(&self.scaled.matrix, &problem.matrix) {
            return true;
        }
        if old.rows != new.rows
            || old.starts != new.starts
            || old.entries.iter().zip(&new.entries).any(|((old_row, _), (new_row, _))| old_row != new_row)
        {
            return false;
        }
        self.least_norm.discard_factor();
        self.scaled.matrix = Arc::clone(&problem.matrix);
        self.scaled.weight.clone_from(&problem.weight);
        true
    }

    pub fn forget(&mut self) {
        self.proved = false;
    }

    pub fn solve(&mut self, problem: &Problem) -> Option<Solution> {
        self.proved = (self.proved && self.resume(problem)) || self.restart(problem);
        self.proved.then(|| {
            let mut values: Vec<f64> =
                self.point.values.iter().map(|value| value * self.scale.value).collect();
            super::full::snap(problem, &mut values, least_norm::FEASIBLE * self.scale.value);
            let duals = self.point.duals.iter().map(|dual| dual * self.scale.cost).collect();
            Solution { values, duals, tie_unbroken: false }
        })
    }

    fn resume(&mut self, problem: &Problem) -> bool {
        // The tolerances follow the scale, and would prove nothing of a problem of another size.
        let mut sizes = self.extremes.into_iter().zip([largest(&problem.cost), largest(&problem.right)]);
        if sizes.any(|(old, new)| old > 30.0 * new || new > 30.0 * old) {
            return false;
        }
        self.rescale(problem);
        self.find_face() && self.least_norm.solve(&self.scaled, &mut self.point, NEWTON_STEPS)
    }

    fn restart(&mut self, problem: &Problem) -> bool {
        (self.scale, self.extremes) = (problem.scale(), [largest(&problem.cost), largest(&problem.right)]);
        self.rescale(problem);
        let mut interior = Interior::new(&self.scaled, 150);
        for accuracy in [1e-10, 1e-12, 1e-14] {
            let reached = interior.advance(&self.scaled, &mut self.factor, accuracy);
            self.point = interior.point(&self.scaled);
            if interior.is_near_optimum() && self.find_face() && self.solve_new_face() {
                return true;
            }
            if !reached {
                break;
            }
        }
        false
    }

    /// Newton's method is quickest from nearby, and the interior-point method gets there from anywhere.
    fn solve_new_face(&mut self) -> bool {
        if self.least_norm.solve(&self.scaled, &mut self.point, NEWTON_STEPS) {
            return true;
        }
        let mut face = Problem { quadratic: self.scaled.weight.clone(), ..self.scaled.clone() };
        face.cost.fill(0.0);
        for (column, &value) in self.point.values.iter().enumerate() {
            if !self.point.free[column] || self.scaled.quadratic[column] > 0.0 {
                (face.lower[column], face.upper[column]) = (value, value);
            }
        }
        let mut interior = Interior::new(&face, 50);
        for accuracy in [1e-9, 1e-14] {
            interior.advance(&face, &mut self.factor, accuracy);
            self.least_norm.start_from(interior.point(&face).duals);
            if interior.is_near_optimum()
                && self.least_norm.solve(&self.scaled, &mut self.point, 3 * NEWTON_STEPS)
            {
                return true;
            }
        }
        false
    }

    fn rescale(&mut self, problem: &Problem) {
        let times = |scaled: &mut [f64], values: &[f64], factor: f64| {
            for (scaled, value) in scaled.iter_mut().zip(values) {
                *scaled = value * factor;
            }
        };
        let Scale { value, cost } = self.scale;
        times(&mut self.scaled.right, &problem.right, 1.0 / value);
        times(&mut self.scaled.lower, &problem.lower, 1.0 / value);
        times(&mut self.scaled.upper, &problem.upper, 1.0 / value);
        times(&mut self.scaled.cost, &problem.cost, 1.0 / cost);
        times(&mut self.scaled.quadratic, &problem.quadratic, value / cost);
    }

    /// Sets `point` to the face of its duals; false if they are not feasible.
    fn find_face(&mut self) -> bool {
        let (problem, point) = (&self.scaled, &mut self.point);
        reprice::polish(problem, &mut self.factor, point);
        for column in 0..problem.columns() {
            let (lower, upper) = (problem.lower[column], problem.upper[column]);
            let curved = problem.quadratic[column] > 0.0;
            let value = if curved { point.values[column].min(upper).max(lower) } else { lower };
            let reduced = reduced_cost(problem, column, value, &point.duals);
            let tied = reduced.abs() <= TIE * (1.0 + problem.cost[column].abs());
            point.free[column] = tied && upper > lower;
            point.values[column] = match (tied || upper <= lower, reduced > 0.0) {
                (true, _) => value,
                (false, true) => lower,
                (false, false) => upper,
            };
            if !(point.values[column].is_finite() && reduced.is_finite())
                || (curved && point.values[column] != value)
            {
                return false;
            }
        }
        true
    }

    pub fn undetermined_duals(&mut self) -> Vec<bool> {
        if !self.proved {
            return Vec::new();
        }
        let weights: Vec<f64> = self.point.free.iter().map(|&free| f64::from(free)).collect();
        self.factor.compute(&self.scaled.matrix, &weights, 0.0, 1e-11);
        self.factor.null_vector().iter().map(|entry| entry.abs() > 1e-7).collect()
    }
}
