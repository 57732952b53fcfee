//! Mehrotra's interior-point method on the normal equations. It only proposes; nothing here is trusted.
//!
//! With bounds kept out of the linear system and the pattern analysed once, it takes a small part of a general
//! conic solver's time on these problems.

use super::factor::Factor;
use super::point::{Point, largest, reduced_cost};
use crate::solver::problem::Problem;

/// One side of a column's range: the distance to it and its multiplier.
#[derive(Clone, Copy, Default)]
struct Side {
    slack: f64,
    inverse: f64,
    multiplier: f64,
    /// The wanted change in slack × multiplier.
    target: f64,
    change: f64,
}

#[derive(Clone, Copy, Default)]
struct Column {
    index: usize,
    bounded: bool,
    lower: Side,
    /// With no upper bound its multiplier, inverse and target stay zero, so that it drops out of every formula.
    upper: Side,
    residual: f64,
    force: f64,
    change: f64,
}

/// How soon the rows are made to hold.
#[derive(Clone, Copy, PartialEq)]
pub enum Pace {
    AtOnce,
    /// No sooner than the gap closes. Where the rows force columns onto their bounds, the duals can otherwise run off.
    WithGap,
}

pub struct Interior {
    pace: Pace,
    columns: Vec<Column>,
    sides: f64,
    right: Vec<f64>,
    duals: Vec<f64>,
    weights: Vec<f64>,
    residual: Vec<f64>,
    dual_change: Vec<f64>,
    iterations_left: usize,
    gap: f64,
    infeasibility: f64,
}

impl Interior {
    pub fn new(problem: &Problem, most_iterations: usize, pace: Pace) -> Self {
        let mut right = problem.right.clone();
        let mut columns = Vec::with_capacity(problem.columns());
        // A store may hold the flows of many steps, and from nearly empty it takes a hundred iterations to fill it.
        let furthest = if right.len() > 300 { right.len() as f64 / 4.0 } else { 1.0 };
        for index in 0..problem.columns() {
            problem.matrix.subtract(index, problem.lower[index], &mut right);
            let range = problem.upper[index] - problem.lower[index];
            if range > 1e-11 {
                let bounded = range < 1e6;
                let slack = (range / 2.0).min(if bounded { furthest } else { 1.0 });
                let cost = problem.cost[index] + problem.quadratic[index] * (problem.lower[index] + slack);
                let side = |slack: f64, cost: f64| Side {
                    slack,
                    multiplier: cost.max(0.0) + 0.5 / slack.max(0.05),
                    ..Side::default()
                };
                let upper = if bounded { side(range - slack, -cost) } else { Side::default() };
                columns.push(Column { index, bounded, lower: side(slack, cost), upper, ..Column::default() });
            }
        }
        let by_row = vec![0.0; right.len()];
        Self {
            pace,
            sides: columns.iter().map(|column| 1.0 + f64::from(column.bounded)).sum::<f64>().max(1.0),
            columns,
            right,
            duals: by_row.clone(),
            residual: by_row.clone(),
            dual_change: by_row,
            weights: vec![0.0; problem.columns()],
            iterations_left: most_iterations,
            gap: f64::INFINITY,
            infeasibility: f64::INFINITY,
        }
    }

    /// Iterates until the mean complementarity is below `accuracy`; false if it stalls or diverges first.
    pub fn advance(&mut self, problem: &Problem, factor: &mut Factor, accuracy: f64) -> bool {
        loop {
            self.measure(problem);
            if self.gap < accuracy && self.infeasibility < 1e-6 {
                return true;
            }
            if self.iterations_left == 0 || !(1e-19..1e12).contains(&self.gap) {
                return false;
            }
            self.iterations_left -= 1;
            factor.compute(&problem.matrix, &self.weights, 1e-15);
            let (primal, dual) = self.direction(problem, factor);
            self.centre(primal.min(1.0), dual.min(1.0));
            let (primal, dual) = self.direction(problem, factor);
            let caution = (1.0 - self.gap).clamp(0.99, 0.9999);
            self.step((caution * primal).min(1.0), (caution * dual).min(1.0));
        }
    }

    pub fn is_near_optimum(&self) -> bool {
        self.gap < 1e-6 && self.infeasibility < 1e-4
    }

    /// The values as they stand, if no gap is left and every row holds within `tolerance`.
    pub fn converged_values(&self, problem: &Problem, tolerance: f64) -> Option<Vec<f64>> {
        let mut values = problem.lower.clone();
        for column in &self.columns {
            values[column.index] += column.lower.slack;
        }
        (self.gap < 1e-13 && self.infeasibility < 1e-7 && largest(&self.residual) <= tolerance)
            .then_some(values)
    }

    pub fn point(&self, problem: &Problem) -> Point {
        let mut point = Point {
            values: problem.lower.clone(),
            duals: self.duals.clone(),
            free: vec![false; problem.columns()],
        };
        for column in &self.columns {
            if column.bounded
                && column.upper.multiplier > column.upper.slack
                && column.upper.slack < column.lower.slack
            {
                point.values[column.index] = problem.upper[column.index];
            } else if column.lower.slack > column.lower.multiplier {
                point.values[column.index] += column.lower.slack;
                point.free[column.index] = true;
            }
        }
        point
    }

    fn measure(&mut self, problem: &Problem) {
        self.residual.copy_from_slice(&self.right);
        let (mut products, mut worst) = (0.0, 0.0_f64);
        for column in &mut self.columns {
            let Column { index, lower, upper, .. } = column;
            problem.matrix.subtract(*index, lower.slack, &mut self.residual);
            let reduced = reduced_cost(problem, *index, problem.lower[*index] + lower.slack, &self.duals);
            column.residual = reduced - lower.multiplier + upper.multiplier;
            worst = worst.max(column.residual.abs());
            lower.inverse = 1.0 / lower.slack;
            upper.inverse = if column.bounded { 1.0 / upper.slack } else { 0.0 };
            lower.target = -lower.slack * lower.multiplier;
            upper.target = -upper.slack * upper.multiplier;
            products -= lower.target + upper.target;
            // The small constant keeps the system well enough conditioned to the end.
            let stiffness = lower.multiplier * lower.inverse + upper.multiplier * upper.inverse + 1e-10;
            self.weights[*index] = 1.0 / (problem.quadratic[*index] + stiffness);
        }
        self.gap = products / self.sides;
        self.infeasibility = largest(&self.residual).max(worst);
    }

    /// The Newton direction for the sides' targets, and the longest primal and dual steps along it.
    fn direction(&mut self, problem: &Problem, factor: &mut Factor) -> (f64, f64) {
        self.dual_change.copy_from_slice(&self.residual);
        for column in &mut self.columns {
            column.force = column.lower.target * column.lower.inverse
                - column.upper.target * column.upper.inverse
                - column.residual;
            problem.matrix.subtract(
                column.index,
                self.weights[column.index] * column.force,
                &mut self.dual_change,
            );
        }
        factor.solve(&mut self.dual_change);
        let (mut primal, mut dual) = (0.5_f64, 0.5);
        for column in &mut self.columns {
            let change = self.weights[column.index]
                * (column.force + problem.matrix.dot(column.index, &self.dual_change));
            column.change = change;
            for (side, change) in [(&mut column.lower, change), (&mut column.upper, -change)] {
                side.change = (side.target - side.multiplier * change) * side.inverse;
                if -change * side.inverse > primal {
                    primal = -change * side.inverse;
                }
                if -side.change > dual * side.multiplier {
                    dual = -side.change / side.multiplier;
                }
            }
        }
        (1.0 / primal, 1.0 / dual)
    }

    /// Aims at a point of the central path, the nearer the less the predictor achieved.
    fn centre(&mut self, primal: f64, dual: f64) {
        let product = |side: &Side, change: f64| {
            (side.slack + primal * change) * (side.multiplier + dual * side.change)
        };
        let predicted: f64 = self
            .columns
            .iter()
            .map(|column| product(&column.lower, column.change) + product(&column.upper, -column.change))
            .sum();
        let aim = (predicted / self.sides / self.gap).min(1.0).powi(3) * self.gap;
        if self.pace == Pace::WithGap {
            let share = 1.0 - aim / self.gap;
            self.residual.iter_mut().for_each(|residual| *residual *= share);
        }
        for column in &mut self.columns {
            column.lower.target += aim - column.change * column.lower.change;
            if column.bounded {
                column.upper.target += aim + column.change * column.upper.change;
            }
        }
    }

    fn step(&mut self, primal: f64, dual: f64) {
        for column in &mut self.columns {
            column.lower.slack += primal * column.change;
            column.upper.slack -= primal * column.change;
            column.lower.multiplier += dual * column.lower.change;
            column.upper.multiplier += dual * column.upper.change;
        }
        for (value, change) in self.duals.iter_mut().zip(&self.dual_change) {
            *value += dual * change;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::problem::Builder;

    #[test]
    fn a_store_that_must_be_full_and_then_empty_has_no_interior_and_is_solved_with_the_gap() {
        // Five steps that each need 2, from a supply of 1 and a store of 5. It is filled evenly in the ten before.
        let (mut builder, mut flows, mut before) = (Builder::default(), Vec::new(), None);
        for step in 0..150 {
            let is_peak = step % 15 >= 10;
            let [flow, level] = [1.0, 5.0].map(|most| builder.column(step, 0.0, (0.0, most), 1.0));
            builder.problem.quadratic[flow] = 1.0;
            let terms = [(flow, 1.0), (level, -1.0)].into_iter().chain(before.replace((level, 1.0)));
            builder.row(step, if is_peak { 2.0 } else { 0.0 }, &terms.collect::<Vec<_>>());
            flows.push((flow, if is_peak { 1.0 } else { 0.5 }));
        }
        let problem = builder.finish();
        let mut interior = Interior::new(&problem, 200, Pace::WithGap);
        assert!(interior.advance(&problem, &mut Factor::new(&problem.matrix).unwrap(), 1e-14));
        let values = interior.converged_values(&problem, 1e-10).unwrap();
        assert!(flows.into_iter().all(|(flow, expected)| (values[flow] - expected).abs() < 1e-7));
    }
}
