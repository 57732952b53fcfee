//! Costs many powers of ten above the rest, such as a price that means "never".
//!
//! No solver sees both ends of such a range. So the cost is split in two: a mild one, in which the penalties are
//! cut down to well above the other costs, and the remainder. An optimum of the mild cost that pays no penalty is the
//! true one. Otherwise the remainder is minimised first. Its reduced costs then stand in for it: they are zero for all
//! that its optima are free to do, and so are penalties that need not be paid.

use super::problem::Problem;

/// Costs within this factor of the low ones are ordinary.
const ORDINARY_RANGE: f64 = 1e5;
/// A mild penalty is this many times the highest ordinary cost.
const MILD: f64 = 1e3;

pub struct Split {
    pub mild: Problem,
    /// The penalties less their mild part, and no other cost.
    pub remainder: Problem,
}

impl Split {
    /// `None` if the costs need no help.
    pub fn new(problem: &Problem) -> Option<Self> {
        let priced = |column: &usize| problem.cost[*column] != 0.0 && problem.quadratic[*column] == 0.0;
        let sizes = || (0..problem.columns()).filter(priced).map(|column| problem.cost[column].abs());
        let (least, most) =
            sizes().fold((f64::MAX, 0.0), |(least, most), size| (size.min(least), size.max(most)));
        if most <= ORDINARY_RANGE * least {
            return None;
        }
        // A few prices that are nearly zero do not make penalties of all the others.
        let mut sorted: Vec<f64> = sizes().collect();
        let low = *sorted.select_nth_unstable_by(sizes().count() / 20, f64::total_cmp).1;
        let mild = MILD * sizes().filter(|size| *size <= ORDINARY_RANGE * low).fold(0.0, f64::max);
        (most > 2.0 * mild).then(|| Self::at(problem, mild))
    }

    /// Cuts the costs above twice `mild` down to it.
    fn at(problem: &Problem, mild: f64) -> Self {
        let mut split = Self { mild: problem.clone(), remainder: problem.clone() };
        split.remainder.quadratic.fill(0.0);
        for (column, &cost) in problem.cost.iter().enumerate() {
            if cost.abs() > 2.0 * mild && problem.quadratic[column] == 0.0 {
                split.mild.cost[column] = mild.copysign(cost);
            }
            split.remainder.cost[column] = cost - split.mild.cost[column];
        }
        split
    }

    /// Whether `values` pay any penalty that the bounds would let them avoid.
    pub fn is_paid(&self, values: &[f64]) -> bool {
        let Problem { cost, lower, upper, .. } = &self.remainder;
        (0..values.len()).any(|column| {
            (cost[column] > 0.0 && values[column] > lower[column])
                || (cost[column] < 0.0 && values[column] < upper[column])
        })
    }

    /// Sets to zero those duals of the remainder that are only rounding, which would bury an ordinary price.
    pub fn drop_noise(&self, duals: &mut [f64]) {
        let penalties = self.remainder.cost.iter().filter(|cost| **cost != 0.0);
        let noise = 1e-8 * penalties.fold(f64::MAX, |least, cost| cost.abs().min(least));
        for dual in duals.iter_mut().filter(|dual| dual.abs() < noise) {
            *dual = 0.0;
        }
    }

    /// The mild cost plus the remainder's reduced costs at its optimal `duals`, split anew.
    pub fn guided_by(&self, duals: &[f64]) -> Self {
        let Problem { matrix, cost: penalties, .. } = &self.remainder;
        let mut guided = self.mild.clone();
        let mut mild = 0.0;
        for (column, &penalty) in penalties.iter().enumerate() {
            let size: f64 = matrix.column(column).map(|(row, factor)| (factor * duals[row]).abs()).sum();
            let reduced = penalty - matrix.dot(column, duals);
            mild = if penalty == 0.0 { mild } else { guided.cost[column].abs() };
            guided.cost[column] += if reduced.abs() > 1e-8 * size { reduced } else { 0.0 };
        }
        // A curved column that the penalties drive to a bound has no use for its curvature, and its cost can be cut too.
        for column in 0..guided.columns() {
            let pull = |bound: f64| guided.cost[column] + guided.quadratic[column] * bound;
            if pull(guided.lower[column]) > 20.0 * mild || pull(guided.upper[column]) < -20.0 * mild {
                guided.quadratic[column] = 0.0;
            }
        }
        Self::at(&guided, 10.0 * mild)
    }
}
