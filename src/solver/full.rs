//! The full solve, by Clarabel: the optimum, then the least-norm point of its face.

use super::matrix::Matrix;
use super::problem::{Failure, Problem, Solution};
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

/// Upper bounds this far above the typical value are left out unless they turn out to bind.
const REMOTE: f64 = 1e5;

struct Optimum {
    values: Vec<f64>,
    duals: Vec<f64>,
    /// Whether a bound of the column has a multiplier larger than its slack.
    pinned: Vec<bool>,
}

pub fn solve(problem: &Problem) -> Result<Solution, Failure> {
    let mut first = optimum(problem)?;
    if let Some(sharp) = sharpened(problem, &first) {
        first = Optimum { duals: first.duals, ..sharp };
    }
    let mut face = problem.clone();
    face.cost.fill(0.0);
    face.quadratic.clone_from(&problem.layout.weight);
    face.right.fill(0.0);
    for (column, &value) in first.values.iter().enumerate() {
        // Holding the optimum's own values keeps the face feasible to the last digit.
        problem.matrix.subtract(column, -value, &mut face.right);
        if first.pinned[column] || problem.quadratic[column] > 0.0 {
            (face.lower[column], face.upper[column]) = (value, value);
        }
    }
    let second = optimum(&face);
    let tie_unbroken = second.is_err();
    let mut values = second.map_or(first.values, |second| second.values);
    snap(problem, &mut values, 1e-8 * problem.typical_value());
    Ok(Solution { values, duals: first.duals, tie_unbroken })
}

/// Where a curved column rests on a bound that costs nothing, an interior-point method stays the square root of its
/// tolerance away. A load at its limit does so at every equilibrium. The duals say where such a column belongs, so
/// it is held there and the rest is solved again. `None` if there is no such column, or if that is no better.
fn sharpened(problem: &Problem, rough: &Optimum) -> Option<Optimum> {
    let (scale, mut held) = (problem.scale(), None);
    for column in (0..problem.columns()).filter(|&column| problem.quadratic[column] > 0.0) {
        let worth = problem.matrix.dot(column, &rough.duals) - problem.cost[column];
        let best = (worth / problem.quadratic[column]).max(problem.lower[column]).min(problem.upper[column]);
        for bound in [problem.lower[column], problem.upper[column]] {
            let miss = (rough.values[column] - bound).abs();
            if (1e-9..1e-3).contains(&(miss / scale.value)) && (best - bound).abs() < 0.1 * miss {
                let held: &mut Problem = held.get_or_insert_with(|| problem.clone());
                (held.lower[column], held.upper[column]) = (bound, bound);
            }
        }
    }
    let sharp = optimum(&held?).ok()?;
    let (mut rise, mut size) = (0.0, 0.0);
    for (column, (new, old)) in sharp.values.iter().zip(&rough.values).enumerate() {
        rise += (new - old) * (problem.cost[column] + 0.5 * problem.quadratic[column] * (new + old));
        size += (problem.cost[column] * old).abs();
    }
    (rise <= 1e-10 * size).then_some(sharp)
}

/// Any optimum, with no tie-break.
pub fn any_optimum(problem: &Problem) -> Result<Vec<f64>, Failure> {
    optimum(problem).map(|optimum| optimum.values)
}

/// Rounding noise beside a bound must not count as a flow.
pub(super) fn snap(problem: &Problem, values: &mut [f64], tolerance: f64) {
    for ((value, &lower), &upper) in values.iter_mut().zip(&problem.lower).zip(&problem.upper) {
        if *value < lower + tolerance {
            *value = lower;
        } else if *value > upper - tolerance {
            *value = upper;
        }
    }
}

fn optimum(problem: &Problem) -> Result<Optimum, Failure> {
    let remote = REMOTE * problem.typical_value();
    let has_remote = problem.upper.iter().any(|upper| upper.is_finite() && *upper > remote);
    match run(problem, remote) {
        Ok(found) if !has_remote || found.values.iter().all(|value| *value < remote) => Ok(found),
        Err(failure) if !has_remote || failure == Failure::Infeasible => Err(failure),
        _ => run(problem, f64::MAX),
    }
}

fn run(problem: &Problem, largest_bound: f64) -> Result<Optimum, Failure> {
    let scale = problem.scale();
    let cost_scale = if problem.cost.iter().any(|cost| *cost != 0.0) { scale.cost } else { scale.value };
    let mut right = problem.right.clone();
    let mut free = Vec::new();
    let mut used = vec![false; right.len()];
    for column in 0..problem.columns() {
        if problem.upper[column] - problem.lower[column] > 1e-12 * scale.value {
            free.push(column);
            for (row, _) in problem.matrix.nonzero(column) {
                used[row] = true;
            }
        } else {
            problem.matrix.subtract(column, problem.lower[column], &mut right);
        }
    }
    if right.iter().zip(&used).any(|(right, used)| !used && right.abs() > 1e-8 * scale.value) {
        return Err(Failure::Infeasible);
    }
    let rows: Vec<usize> = (0..right.len()).filter(|&row| used[row]).collect();
    let mut found = Optimum {
        values: problem.lower.clone(),
        duals: vec![0.0; right.len()],
        pinned: vec![true; problem.columns()],
    };
    if free.is_empty() {
        return Ok(found);
    }

    let mut sides: Vec<f64> = rows.iter().map(|&row| right[row] / scale.value).collect();
    let (mut triplets, mut curvature, mut bound_of) = (Vec::new(), Vec::new(), Vec::new());
    for (place, &column) in free.iter().enumerate() {
        for (row, value) in problem.matrix.column(column) {
            if let Ok(row) = rows.binary_search(&row) {
                triplets.push((row, place, value));
            }
        }
        if problem.quadratic[column] > 0.0 {
            curvature.push((place, place, problem.quadratic[column] * scale.value / cost_scale));
        }
        for (sign, bound) in [(-1.0, problem.lower[column]), (1.0, problem.upper[column])] {
            if sign * bound <= largest_bound {
                triplets.push((sides.len(), place, sign));
                sides.push(sign * bound / scale.value);
                bound_of.push(column);
            }
        }
    }
    let curvature = compressed(Matrix::from_triplets(free.len(), free.len(), curvature));
    let constraints = compressed(Matrix::from_triplets(sides.len(), free.len(), triplets));
    let cost: Vec<f64> = free.iter().map(|&column| problem.cost[column] / cost_scale).collect();
    let cones = [SupportedConeT::ZeroConeT(rows.len()), SupportedConeT::NonnegativeConeT(bound_of.len())];

    let mut last = SolverStatus::Unsolved;
    for (tolerance, regularisation) in [(1e-12, 1e-10), (1e-10, 1e-8), (1e-8, 1e-7)] {
        let mut solver = DefaultSolver::new(
            &curvature,
            &cost,
            &constraints,
            &sides,
            &cones,
            settings(tolerance, regularisation),
        )
        .map_err(|error| Failure::Numerical(error.to_string()))?;
        solver.solve();
        let answer = &solver.solution;
        last = answer.status;
        match last {
            SolverStatus::Solved | SolverStatus::AlmostSolved => {}
            SolverStatus::PrimalInfeasible => return Err(Failure::Infeasible),
            SolverStatus::DualInfeasible => return Err(Failure::Unbounded),
            _ => continue,
        }
        for (&column, value) in free.iter().zip(&answer.x) {
            found.values[column] =
                (value * scale.value).max(problem.lower[column]).min(problem.upper[column]);
            found.pinned[column] = false;
        }
        for (&row, dual) in rows.iter().zip(&answer.z) {
            found.duals[row] = -dual * cost_scale;
        }
        for (place, &column) in bound_of.iter().enumerate() {
            found.pinned[column] |= answer.z[rows.len() + place] > answer.s[rows.len() + place];
        }
        return Ok(found);
    }
    Err(match last {
        SolverStatus::AlmostPrimalInfeasible => Failure::Infeasible,
        SolverStatus::AlmostDualInfeasible => Failure::Unbounded,
        status => Failure::Numerical(format!("Clarabel ended with {status:?}")),
    })
}

pub(super) fn settings(tolerance: f64, regularisation: f64) -> DefaultSettings<f64> {
    let accepted = (100.0 * tolerance).min(1e-7);
    DefaultSettings {
        verbose: false,
        tol_gap_abs: tolerance,
        tol_gap_rel: tolerance,
        tol_feas: tolerance,
        reduced_tol_gap_abs: accepted,
        reduced_tol_gap_rel: accepted,
        reduced_tol_feas: accepted,
        static_regularization_constant: regularisation,
        ..DefaultSettings::default()
    }
}

pub(super) fn compressed(matrix: Matrix) -> CscMatrix<f64> {
    let ((starts, rows), values) =
        (matrix.pattern(), matrix.entries.iter().map(|entry| entry.value).collect());
    CscMatrix::new(matrix.rows, matrix.columns(), starts, rows, values)
}
