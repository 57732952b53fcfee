//! The reference solve, by Clarabel's interior-point method. It defines the answer that the fast path must reproduce.
//!
//! A first solve finds an optimum `x*`. An interior-point method ends inside the set of all optima, so the columns that
//! it leaves at a bound are there in every optimum. A second solve breaks the tie among the other columns:
//!
//! ```text
//! minimise    ½·Σ_j weight_j·x_j²
//! subject to  A·x = A·x*,   lower ≤ x ≤ upper
//!             x_j = x*_j    for each column that is at a bound or has a quadratic cost
//! ```

use crate::solver::conic::{Accuracy, clarabel_failure, clarabel_matrix};
use crate::solver::problem::{Failure, Problem, Solution};
use clarabel::solver::{DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use std::ops::Range;

/// The accuracies that are tried in turn until Clarabel converges.
const ATTEMPTS: [Accuracy; 3] = [
    Accuracy { target: 1e-12, accepted: 1e-10, regularisation: 1e-10 },
    Accuracy { target: 1e-10, accepted: 1e-8, regularisation: 1e-8 },
    Accuracy { target: 1e-8, accepted: 1e-7, regularisation: 1e-7 },
];
/// Upper bounds above this many typical values harm the scaling, so they are left out unless they turn out to bind.
const HUGE_BOUND: f64 = 1e5;
/// A value within this share of the typical value of a bound is put on it, and an empty row may miss by as much.
const PRIMAL_TOLERANCE: f64 = 1e-8;
/// A column whose bounds differ by no more than this share of the typical value is fixed.
const FIXED_WIDTH: f64 = 1e-12;
/// `fix_degenerate_columns` looks at columns whose distance from a bound, in typical values, is in this range.
const DEGENERATE_DISTANCES: Range<f64> = 1e-9..1e-3;
/// The duals must put such a column nearer to the bound than this share of its distance.
const DEGENERATE_SHARE: f64 = 0.1;
/// Fixing such columns may raise the cost by this share.
const COST_TOLERANCE: f64 = 1e-10;

struct Optimum {
    values: Vec<f64>,
    duals: Vec<f64>,
    /// For each column, whether one of its bounds has a multiplier larger than its slack.
    is_at_bound: Vec<bool>,
}

/// Finds the least-norm optimum.
pub fn solve(problem: &Problem) -> Result<Solution, Failure> {
    let mut first = optimum(problem)?;
    if let Some(exact) = fix_degenerate_columns(problem, &first) {
        first = Optimum { duals: first.duals, ..exact };
    }
    let mut face = problem.clone();
    face.cost.fill(0.0);
    face.quadratic.clone_from(&problem.layout.weight);
    face.right.fill(0.0);
    for (column, &value) in first.values.iter().enumerate() {
        // The right sides are computed from the optimum's own values, so that it is feasible to the last digit.
        problem.matrix.subtract(column, -value, &mut face.right);
        if first.is_at_bound[column] || problem.quadratic[column] > 0.0 {
            face.fix(column, value);
        }
    }
    let second = optimum(&face);
    let tie_unbroken = second.is_err();
    let mut values = second.map_or(first.values, |second| second.values);
    problem.snap_to_bounds(&mut values, PRIMAL_TOLERANCE * problem.typical_value());
    Ok(Solution { values, duals: first.duals, tie_unbroken })
}

/// The values of some optimum, without the tie-break.
pub fn any_optimum(problem: &Problem) -> Result<Vec<f64>, Failure> {
    optimum(problem).map(|optimum| optimum.values)
}

/// A bound is degenerate if a column lies on it although its multiplier is zero. An interior-point method leaves a
/// quadratic column about the square root of its tolerance away from such a bound. The duals say where the column
/// belongs, so this fixes it there and solves again. Returns `None` if there is no such column or if the cost rises.
fn fix_degenerate_columns(problem: &Problem, approximate: &Optimum) -> Option<Optimum> {
    let typical = problem.typical_value();
    let mut fixed: Option<Problem> = None;
    for column in (0..problem.columns()).filter(|&column| problem.quadratic[column] > 0.0) {
        let net_price = problem.matrix.dot(column, &approximate.duals) - problem.cost[column];
        let implied = problem.clamp(column, net_price / problem.quadratic[column]);
        for bound in [problem.lower[column], problem.upper[column]] {
            let distance = (approximate.values[column] - bound).abs();
            if DEGENERATE_DISTANCES.contains(&(distance / typical))
                && (implied - bound).abs() < DEGENERATE_SHARE * distance
            {
                fixed.get_or_insert_with(|| problem.clone()).fix(column, bound);
            }
        }
    }
    let exact = optimum(&fixed?).ok()?;
    let mut rise = 0.0;
    let mut magnitude = 0.0;
    for (column, (new, old)) in exact.values.iter().zip(&approximate.values).enumerate() {
        rise += (new - old) * (problem.cost[column] + 0.5 * problem.quadratic[column] * (new + old));
        magnitude += (problem.cost[column] * old).abs();
    }
    (rise <= COST_TOLERANCE * magnitude).then_some(exact)
}

/// Solves without the huge bounds, and again with them if they might matter.
fn optimum(problem: &Problem) -> Result<Optimum, Failure> {
    let huge = HUGE_BOUND * problem.typical_value();
    let has_huge = problem.upper.iter().any(|upper| upper.is_finite() && *upper > huge);
    match run_clarabel(problem, huge) {
        Ok(result) if !has_huge || result.values.iter().all(|value| *value < huge) => Ok(result),
        Err(failure) if !has_huge || failure == Failure::Infeasible => Err(failure),
        _ => run_clarabel(problem, f64::MAX),
    }
}

/// Scales the problem, removes its fixed columns and empty rows, and solves it without the bounds beyond `max_bound`.
fn run_clarabel(problem: &Problem, max_bound: f64) -> Result<Optimum, Failure> {
    let scale = problem.scale();
    let cost_scale = if problem.cost.iter().any(|cost| *cost != 0.0) { scale.cost } else { scale.value };
    let mut right = problem.right.clone();
    let mut free = Vec::new();
    let mut is_used = vec![false; right.len()];
    for column in 0..problem.columns() {
        if problem.upper[column] - problem.lower[column] > FIXED_WIDTH * scale.value {
            free.push(column);
            problem.matrix.nonzero(column).for_each(|(row, _)| is_used[row] = true);
        } else {
            problem.matrix.subtract(column, problem.lower[column], &mut right);
        }
    }
    if right
        .iter()
        .zip(&is_used)
        .any(|(right, is_used)| !is_used && right.abs() > PRIMAL_TOLERANCE * scale.value)
    {
        return Err(Failure::Infeasible);
    }
    let rows: Vec<usize> = (0..right.len()).filter(|&row| is_used[row]).collect();
    let mut result = Optimum {
        values: problem.lower.clone(),
        duals: vec![0.0; right.len()],
        is_at_bound: vec![true; problem.columns()],
    };
    if free.is_empty() {
        return Ok(result);
    }

    // Clarabel's columns are free, so each bound becomes a row after the equations.
    let mut scaled_right: Vec<f64> = rows.iter().map(|&row| right[row] / scale.value).collect();
    let mut triplets = Vec::new();
    let mut curvature = Vec::new();
    let mut column_of_bound = Vec::new();
    for (index, &column) in free.iter().enumerate() {
        for (row, value) in problem.matrix.column(column) {
            if let Ok(row) = rows.binary_search(&row) {
                triplets.push((row, index, value));
            }
        }
        if problem.quadratic[column] > 0.0 {
            curvature.push((index, index, problem.quadratic[column] * scale.value / cost_scale));
        }
        for (sign, bound) in [(-1.0, problem.lower[column]), (1.0, problem.upper[column])] {
            if sign * bound <= max_bound {
                triplets.push((scaled_right.len(), index, sign));
                scaled_right.push(sign * bound / scale.value);
                column_of_bound.push(column);
            }
        }
    }
    let curvature = clarabel_matrix(free.len(), free.len(), curvature);
    let matrix = clarabel_matrix(scaled_right.len(), free.len(), triplets);
    let cost: Vec<f64> = free.iter().map(|&column| problem.cost[column] / cost_scale).collect();
    let cones =
        [SupportedConeT::ZeroConeT(rows.len()), SupportedConeT::NonnegativeConeT(column_of_bound.len())];

    let mut status = SolverStatus::Unsolved;
    for accuracy in ATTEMPTS {
        let mut solver =
            DefaultSolver::new(&curvature, &cost, &matrix, &scaled_right, &cones, accuracy.settings())
                .map_err(|error| Failure::Numerical(error.to_string()))?;
        solver.solve();
        let answer = &solver.solution;
        status = answer.status;
        match status {
            SolverStatus::Solved | SolverStatus::AlmostSolved => {}
            SolverStatus::PrimalInfeasible | SolverStatus::DualInfeasible => break,
            _ => continue,
        }
        // Clarabel calls the values `x`, the multipliers `z` and the slacks `s`.
        for (&column, value) in free.iter().zip(&answer.x) {
            result.values[column] = problem.clamp(column, value * scale.value);
            result.is_at_bound[column] = false;
        }
        for (&row, multiplier) in rows.iter().zip(&answer.z) {
            result.duals[row] = -multiplier * cost_scale;
        }
        for (row, &column) in (rows.len()..).zip(&column_of_bound) {
            result.is_at_bound[column] |= answer.z[row] > answer.s[row];
        }
        return Ok(result);
    }
    Err(clarabel_failure(status))
}
