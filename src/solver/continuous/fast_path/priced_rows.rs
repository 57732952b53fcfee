//! Lets the simplex method solve a long horizon with a few *spanning* inequalities, such as a limit on a year's total.
//!
//! While such a row binds, every pivot touches the whole horizon. So the simplex method never sees it bind. The row's
//! slack is made free and stays basic, at a cost that gives the row the dual `−price`. That is a Lagrangian relaxation:
//!
//! ```text
//! a · x ≤ b + Σ_k z_k        becomes        minimise  c · x + price · a · x        subject to the other rows
//! ```
//!
//! The `z_k` are the *purchases*: columns that appear in this row alone, and ease it at a cost. They are held at their
//! lower bounds, since comparing their cost with the price gives their optimum. The *excess* `a · x − b − Σ z_k` falls
//! as the price rises, and the optimal price is where it changes sign. That is mostly a kink of the dual function,
//! which is found exactly as the crossing of the tangents on either side. The result is optimal duals, and `least_norm`
//! then finds the point of their face that meets the row.

use super::least_norm::PRIMAL_TOLERANCE;
use crate::solver::problem::Problem;
use crate::solver::sparse_simplex::{Simplex, SimplexStatus};

/// A free slack has this lower bound, which no row's sum reaches.
const FREE: f64 = -1e12;
/// With several rows, the prices are sought in turn at most this many times.
const MAX_PASSES: usize = 3;
const MAX_TRIALS: usize = 80;
/// A price is `ordinary` if it adds the typical cost to the dearest column of its row. A search from zero first tries
/// this share of that, and one that passes `HUGE_PRICE` times that suspects that the row cannot hold.
const FIRST_PRICE: f64 = 0.1;
const HUGE_PRICE: f64 = 1e4;
/// The first move of a price, as a share of it, is this many times the excess as a share of the row's sum.
const MOVE_PER_EXCESS: f64 = 30.0;
const LEAST_MOVE: f64 = 1e-4;
/// Each further move in the same direction is this many times as long.
const GROWTH: f64 = 4.0;
/// Two points count as equally cheap if their costs differ by no more than this times `1 + distance`.
const SAME_COST: f64 = 3e-10;

#[derive(Clone)]
pub struct PricedRow {
    row: usize,
    slack: usize,
    /// Each has the coefficient −1.
    purchases: Vec<usize>,
    ordinary_price: f64,
}

/// The spanning rows that have a slack.
pub fn priced_rows(problem: &Problem) -> Vec<PricedRow> {
    let matrix = &problem.matrix;
    let spanning = problem.spanning_rows().into_iter().enumerate().filter(|(_, spans)| *spans);
    let priced = |(row, _): (usize, bool)| {
        let alone_with = |coefficient: f64| {
            (0..problem.columns())
                .filter(move |&column| matrix.only_entry(column) == Some((row, coefficient)))
        };
        let slack = alone_with(1.0).find(|&column| problem.cost[column] == 0.0)?;
        let shared = matrix.triplets().filter(|entry| entry.0 == row && matrix.column(entry.1).len() > 1);
        let largest = shared.map(|(_, _, coefficient)| coefficient.abs()).fold(0.0, f64::max);
        let purchases = alone_with(-1.0).collect();
        (largest > 0.0).then_some(PricedRow { row, slack, purchases, ordinary_price: 1.0 / largest })
    };
    spanning.filter_map(priced).collect()
}

/// Like `Simplex::solve`, but an optimum is one of the duals only: its values need not meet the priced rows.
pub fn solve_priced(simplex: &mut Simplex, problem: &Problem, rows: &[PricedRow]) -> SimplexStatus {
    let mut search = Search { simplex, problem, relaxed: problem.clone() };
    for row in rows {
        search.relaxed.lower[row.slack] = FREE;
        search.relaxed.cost[row.slack] = search.simplex.noted_dual(row.row).min(0.0);
        row.purchases.iter().for_each(|&column| search.relaxed.fix(column, problem.lower[column]));
        search.simplex.make_basic(row.slack, &row.purchases);
    }
    // A row stays settled until the price of another one moves.
    let mut settled = 0;
    for row in rows.iter().cycle().take(MAX_PASSES * rows.len()) {
        let before = search.relaxed.cost[row.slack];
        if let Err(status) = search.settle(row) {
            return status;
        }
        settled = if search.relaxed.cost[row.slack] == before { settled + 1 } else { 1 };
        if settled == rows.len() {
            return SimplexStatus::Optimal;
        }
    }
    SimplexStatus::TooDense
}

struct Search<'a> {
    simplex: &'a mut Simplex,
    problem: &'a Problem,
    /// The problem with free slacks at the present prices, and with no purchases.
    relaxed: Problem,
}

/// An optimum of the relaxed problem at one price.
struct Trial {
    price: f64,
    values: Vec<f64>,
    /// This is `a · x − b`.
    activity: f64,
    /// It is zero if the price is optimal.
    excess: f64,
}

/// How much more one trial costs than another without the row's price, and how far apart they are.
struct Difference {
    cost: f64,
    distance: f64,
}

impl Search<'_> {
    /// Moves one row's price to its optimum, and leaves the simplex method solved there.
    fn settle(&mut self, row: &PricedRow) -> Result<(), SimplexStatus> {
        let Problem { cost, upper, .. } = self.problem;
        let unlimited = row.purchases.iter().filter(|&&column| upper[column].is_infinite());
        let highest = unlimited.map(|&column| cost[column]).fold(f64::INFINITY, f64::min);
        let first = self.trial(row, (-self.relaxed.cost[row.slack]).min(highest))?;
        let share = MOVE_PER_EXCESS * first.excess.abs() / (first.activity.abs() + 1.0);
        let mut stride = match first.price > 0.0 {
            true => first.price * share.clamp(LEAST_MOVE, 1.0),
            false => FIRST_PRICE * row.ordinary_price,
        };
        let mut too_low = None;
        let mut too_high = None;
        let mut trial = first;
        for count in 0..MAX_TRIALS {
            if trial.excess == 0.0 {
                return Ok(());
            }
            let from = trial.price;
            let is_too_low = trial.excess > 0.0;
            *(if is_too_low { &mut too_low } else { &mut too_high }) = Some(trial);
            let (Some(low), Some(high)) = (&too_low, &too_high) else {
                if is_too_low && from > HUGE_PRICE * row.ordinary_price {
                    return Err(self.test_feasibility(row));
                }
                let towards = if is_too_low { from + stride } else { (from - stride).max(0.0) };
                stride *= GROWTH;
                trial =
                    self.trial(row, self.first_purchase_between(row, from, towards).unwrap_or(towards))?;
                continue;
            };
            // No purchase lies between the two, as the search has stopped at each. Interpolation is quick where the
            // excess has many small jumps, and the tangents find a large one.
            let is_crossing = count % 2 == 1;
            let price = if is_crossing {
                self.difference(row, low, high).cost / (low.activity - high.activity)
            } else {
                low.price + (high.price - low.price) * low.excess / (low.excess - high.excess)
            };
            trial = self.trial(row, price.max(low.price).min(high.price))?;
            if is_crossing && self.is_as_cheap(row, low, &trial) && self.is_as_cheap(row, high, &trial) {
                return Ok(());
            }
        }
        Err(SimplexStatus::TooDense)
    }

    fn trial(&mut self, row: &PricedRow, price: f64) -> Result<Trial, SimplexStatus> {
        self.relaxed.cost[row.slack] = -price;
        self.simplex.note_dual(row.row, -price);
        self.simplex.note_changed_columns();
        let status = self.simplex.solve(&self.relaxed);
        if status != SimplexStatus::Optimal {
            return Err(status);
        }
        let Problem { cost, lower, upper, .. } = self.problem;
        let values = self.simplex.values();
        let activity = lower[row.slack] - values[row.slack];
        let room = |is_bought: &dyn Fn(f64) -> bool| -> f64 {
            let bought = row.purchases.iter().filter(|&&column| is_bought(cost[column]));
            bought.map(|&column| upper[column] - lower[column]).sum()
        };
        // A purchase whose cost is the price may take any value, and so may the slack at a price of zero.
        let least = if price > 0.0 { room(&|cost| cost < price) } else { f64::NEG_INFINITY };
        let excess = activity - activity.max(least).min(room(&|cost| cost <= price));
        Ok(Trial {
            price,
            values,
            activity,
            excess: if excess.abs() > PRIMAL_TOLERANCE { excess } else { 0.0 },
        })
    }

    /// The cost of the first purchase that a price meets on its way `from` one value `to` another.
    fn first_purchase_between(&self, row: &PricedRow, from: f64, to: f64) -> Option<f64> {
        let costs = row.purchases.iter().map(|&column| self.problem.cost[column]);
        let between = costs.filter(|cost| from.min(to) < *cost && *cost < from.max(to));
        between.min_by(|first, second| (first - from).abs().total_cmp(&(second - from).abs()))
    }

    /// The changes are summed column by column, as the difference of two whole costs would have too few digits.
    fn difference(&self, row: &PricedRow, from: &Trial, to: &Trial) -> Difference {
        let mut cost = 0.0;
        let mut distance = 0.0;
        for column in (0..from.values.len()).filter(|column| *column != row.slack) {
            let change = to.values[column] - from.values[column];
            cost += self.relaxed.cost[column] * change;
            distance += change.abs();
        }
        Difference { cost, distance }
    }

    /// Whether `other` is optimal at the price of `optimum` too.
    fn is_as_cheap(&self, row: &PricedRow, other: &Trial, optimum: &Trial) -> bool {
        let Difference { cost, distance } = self.difference(row, optimum, other);
        cost + optimum.price * (other.activity - optimum.activity) <= SAME_COST * (1.0 + distance)
    }

    /// At a huge price the row's sum is about as low as it can be, so few pivots with the row in force prove that it
    /// cannot hold. If it can, the caller's other methods take over.
    fn test_feasibility(&mut self, row: &PricedRow) -> SimplexStatus {
        self.relaxed.lower[row.slack] = self.problem.lower[row.slack];
        for &column in &row.purchases {
            self.relaxed.upper[column] = self.problem.upper[column];
        }
        self.simplex.note_changed_columns();
        match self.simplex.solve(&self.relaxed) {
            SimplexStatus::Infeasible => SimplexStatus::Infeasible,
            _ => SimplexStatus::Inconclusive,
        }
    }
}

impl PricedRow {
    /// Whether the row's slack column is still a slack in this problem, which must have the same matrix.
    pub fn has_slack_in(&self, problem: &Problem) -> bool {
        problem.cost[self.slack] == 0.0 && problem.upper[self.slack].is_infinite()
    }

    /// Turns the free slack of the relaxed `values` into purchases, in their order, and a slack within its bounds.
    pub fn buy(&self, problem: &Problem, values: &mut [f64]) {
        let mut needed = problem.lower[self.slack] - values[self.slack];
        for &column in &self.purchases {
            values[column] = problem.clamp(column, problem.lower[column] + needed);
            needed -= values[column] - problem.lower[column];
        }
        values[self.slack] = problem.lower[self.slack] - needed.min(0.0);
    }

    /// The columns that are in this row alone.
    pub fn own_columns(&self) -> impl Iterator<Item = usize> {
        self.purchases.iter().copied().chain([self.slack])
    }
}

#[cfg(test)]
mod tests {
    use super::super::{FastPath, Wanted};
    use crate::solver::problem::{AUXILIARY, Builder, Failure, Problem};

    const STEPS: usize = 300;

    /// Each step needs one unit, which is free if it counts towards the total, and otherwise costs 1, 2 or 3 in turn, up
    /// to a half. The total may be `limit`, and `more` beyond that at 2.5 each.
    fn limited(limit: f64, more: f64) -> Problem {
        let mut builder = Builder::default();
        let mut total = Vec::new();
        for step in 0..STEPS {
            let counted = builder.column(step, 0.0, (0.0, 1.0), 1.0);
            let other = builder.column(step, (1 + step % 3) as f64, (0.0, 0.5), 1.0);
            builder.row(step, 1.0, &[(counted, 1.0), (other, 1.0)]);
            total.push((counted, 1.0));
        }
        total.push((builder.column(0, 2.5, (0.0, more), AUXILIARY), -1.0));
        builder.at_most(0, limit, &total);
        builder.finish()
    }

    #[test]
    fn the_price_of_a_spanning_row_is_found_from_any_other() {
        for wanted in [Wanted::Values, Wanted::Cost] {
            let mut path = FastPath::new(&limited(0.0, 0.0));
            for (limit, more, cost, price) in [
                (230.0, 0.0, 50.0 + 2.0 * 20.0, 2.0),
                (400.0, 0.0, 0.0, 0.0),
                (170.0, f64::INFINITY, 150.0 + 2.5 * 30.0, 2.5),
                (170.0, 10.0, 150.0 + 25.0 + 3.0 * 20.0, 3.0),
                (290.0, 10.0, 10.0, 1.0),
            ] {
                let problem = limited(limit, more);
                assert!(path.adopt(&problem));
                let solution = path.solve(&problem, wanted).unwrap().unwrap();
                assert!((problem.linear_cost(&solution.values) - cost).abs() < 1e-6, "{limit}");
                assert!((solution.duals[STEPS] + price).abs() < 1e-8, "{limit}");
                // The interior-point method would have dropped the simplex method.
                assert!(
                    path.simplex.is_some() && path.priced_rows.as_ref().is_some_and(|rows| rows.len() == 1)
                );
            }
            assert_eq!(path.solve(&limited(140.0, 5.0), wanted).unwrap().unwrap_err(), Failure::Infeasible);
        }
    }
}
