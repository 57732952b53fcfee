//! Costs many powers of ten above the rest, such as a price that means "never".
//!
//! No solver sees both ends of such a range. So the cost is split in two: a mild one, in which the penalties are
//! brought down to just above the other costs, and the remainder. A point that is optimal for both is optimal for
//! their sum, and the sum of the two sets of duals proves it.

use super::Solver;
use super::problem::{Failure, Problem, Solution};

/// Costs within this many doublings of the usual one need no help.
const WIDEST_RANGE: usize = 20;
/// The doublings that the mild cost leaves between the penalties and the rest.
const KEPT_GAP: usize = 10;

pub struct Split {
    pub mild: Problem,
    /// The penalties less their mild part, and no other cost.
    pub remainder: Problem,
}

fn doublings(cost: f64) -> usize {
    (cost.abs().to_bits() >> 52) as usize
}

impl Split {
    /// Splits at the widest gap between the costs, if their range calls for it.
    pub fn new(problem: &Problem) -> Option<Self> {
        let priced = |column: &usize| problem.cost[*column] != 0.0 && problem.quadratic[*column] == 0.0;
        let sizes = || (0..problem.columns()).filter(priced).map(|column| doublings(problem.cost[column]));
        let (least, most) =
            sizes().fold((usize::MAX, 0), |(least, most), size| (least.min(size), most.max(size)));
        if most <= least.saturating_add(WIDEST_RANGE) {
            return None;
        }
        let mut sorted: Vec<usize> = sizes().collect();
        sorted.sort_unstable();
        // A few prices that are nearly zero do not make penalties of all the others.
        let counted = &sorted[sorted.len() / 20..];
        let gap = counted.windows(2).max_by_key(|pair| pair[1] - pair[0])?;
        if most <= counted[0] + WIDEST_RANGE || gap[1] - gap[0] <= KEPT_GAP {
            return None;
        }
        let kept_share = 0.5_f64.powi((gap[1] - gap[0] - KEPT_GAP) as i32);
        let (mut mild, mut remainder) = (problem.clone(), problem.clone());
        remainder.cost.fill(0.0);
        remainder.quadratic.fill(0.0);
        for column in (0..problem.columns()).filter(priced) {
            if doublings(problem.cost[column]) >= gap[1] {
                mild.cost[column] *= kept_share;
                remainder.cost[column] = problem.cost[column] - mild.cost[column];
            }
        }
        Some(Self { mild, remainder })
    }

    /// Whether `values` pay any penalty that the bounds would let them avoid.
    pub fn is_paid(&self, values: &[f64]) -> bool {
        let Problem { cost, lower, upper, .. } = &self.remainder;
        (0..values.len()).any(|column| {
            (cost[column] > 0.0 && values[column] > lower[column])
                || (cost[column] < 0.0 && values[column] < upper[column])
        })
    }
}

impl Solver {
    pub(super) fn solve_split(&mut self, problem: &Problem, split: &Split) -> Result<Solution, Failure> {
        let mut solution = match self.solve(&split.mild) {
            Ok(solution) if split.is_paid(&solution.values) => solution,
            Err(Failure::Unbounded | Failure::Numerical(_)) => return self.solve_finely(problem),
            answer => return answer,
        };
        let (shortcuts, remainder) = (self.takes_shortcuts(), &split.remainder);
        let least =
            self.for_penalties.get_or_insert_with(|| Box::new(Self::new(shortcuts))).solve(remainder)?;
        let (paid, unavoidable) =
            (remainder.linear_cost(&solution.values), remainder.linear_cost(&least.values));
        let penalty = remainder.scale().cost;
        if paid - unavoidable > 1e-8 * (unavoidable.abs() + penalty * remainder.typical_value()) {
            return self.solve_finely(problem);
        }
        for (dual, more) in solution.duals.iter_mut().zip(least.duals) {
            // Rounding at the size of a penalty would bury an ordinary price.
            if more.abs() > 1e-8 * penalty {
                *dual += more;
            }
        }
        Ok(solution)
    }
}
