//! The fast path against hand-worked problems, and against Clarabel on random ones.

use super::*;
use crate::cancel::CancelToken;
use crate::solver::quadratic::dot;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use std::time::Duration;

fn never() -> Deadline {
    CancelToken::default().deadline_after(Duration::from_secs(86_400))
}

fn assert_near(actual: &[f64], expected: &[f64]) {
    let is_near = actual.iter().zip(expected).all(|(actual, expected)| (actual - expected).abs() < 1e-7);
    assert!(is_near && actual.len() == expected.len(), "{actual:?} is not {expected:?}");
}

/// Maximises `x + y` in the disc of radius 5 around the origin. The rows 3 and 4 are `x ≤ 4` and `2·x ≤ 6`.
fn disc() -> Conic {
    let mut conic = Conic::default();
    conic.columns(2);
    conic.cost.fill(-1.0);
    conic.cone([(vec![], 5.0), (vec![(0, 1.0)], 0.0), (vec![(1, 1.0)], 0.0)]);
    conic.at_most([(0, 1.0)], 4.0);
    conic.at_most([(0, 2.0)], 6.0);
    conic
}

#[test]
fn the_duals_of_a_cone_and_of_the_tighter_of_two_bounds_are_those_worked_by_hand() {
    // The optimum is y = √(radius² − x²) at x = 3, whose slopes are 5/4 in the radius and −3/4 in x.
    let solution = disc().try_fast_path(&never()).unwrap().unwrap();
    assert_near(&solution.values, &[3.0, 4.0]);
    assert_near(&solution.multipliers, &[1.25, 0.75, 1.0, 0.0, 0.125]);
}

#[test]
fn rows_that_miss_the_cone_and_bounds_that_cross_are_infeasible() {
    for (terms, side) in [(vec![(0, -1.0), (1, -1.0)], -7.01), (vec![(0, -1.0)], -3.01)] {
        let mut conic = disc();
        conic.at_most(terms, side);
        assert!(matches!(conic.try_fast_path(&never()), Some(Err(Failure::Infeasible))));
    }
}

#[test]
fn a_variable_radius_and_an_unbounded_problem_are_left_to_clarabel() {
    let mut variable = disc();
    let radius = variable.columns(1);
    variable.cost[radius] = 2.0;
    variable.add(0, radius, -1.0);
    assert!(variable.try_fast_path(&never()).is_none());

    let mut unbounded = disc();
    let free = unbounded.columns(1);
    unbounded.cost[free] = -1.0;
    assert!(unbounded.try_fast_path(&never()).is_none());
}

#[test]
fn a_deadline_that_has_passed_ends_the_solve() {
    let passed = CancelToken::default().deadline_after(Duration::ZERO);
    assert!(matches!(disc().try_fast_path(&passed), Some(Err(Failure::LimitReached))));
}

/// A bounded problem with fixed columns, equations, inequalities, a Hessian, a ball and a paraboloid.
fn random_problem(seed: u64) -> Conic {
    const COLUMNS: usize = 20;
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let terms = |random: &mut ChaCha8Rng| -> Vec<_> {
        let first = random.random_range(0..COLUMNS - 3);
        (first..first + 3).map(|column| (column, random.random_range(-1.0..1.0))).collect()
    };
    let mut conic = Conic::default();
    conic.columns(COLUMNS);
    for column in 0..COLUMNS {
        conic.cost[column] = random.random_range(-1.0..1.0);
        conic.at_most([(column, -2.0)], 2.0);
        conic.at_most([(column, 1.0)], random.random_range(0.0..2.0));
    }
    conic.equal([(7, 3.0)], -0.3);
    for _ in 0..4 {
        conic.equal(terms(random), random.random_range(-0.3..0.3));
        conic.at_most(terms(random), random.random_range(-0.4..0.6));
        let factor = terms(random);
        for &(row, first) in &factor {
            conic.curvature.extend(factor.iter().map(|&(column, second)| (row, column, first * second)));
        }
    }
    let rows = |random: &mut ChaCha8Rng| [0; 8].map(|_| (terms(random), random.random_range(-0.3..0.3)));
    conic.cone([(vec![], random.random_range(0.3..2.0))].into_iter().chain(rows(random)));
    let height = conic.columns(1);
    conic.cost[height] = random.random_range(0.1..2.0);
    conic.cone([0.5, -0.5].map(|side| (vec![(height, -1.0)], side)).into_iter().chain(rows(random)));
    conic
}

#[test]
fn random_problems_have_the_optimum_and_the_duals_that_clarabel_finds() {
    let mut solved = 0;
    let mut refused = 0;
    for conic in (0..60).map(random_problem) {
        match (conic.clone().try_fast_path(&never()), conic.clone().solve(&never())) {
            (Some(Ok(fast)), Ok(reference)) => {
                let cost = |solution: &ConicSolution| {
                    let values = &solution.values;
                    let terms = conic
                        .curvature
                        .iter()
                        .map(|&(row, column, value)| value * values[row] * values[column]);
                    dot(&conic.cost, values) + 0.5 * terms.sum::<f64>()
                };
                assert_near(&[cost(&fast)], &[cost(&reference)]);
                // Clarabel's multipliers of a cone have only half as many digits as its cost.
                let mut pairs = fast.multipliers.iter().zip(&reference.multipliers);
                assert!(pairs.all(|(ours, theirs)| (ours - theirs).abs() < 1e-3 * (1.0 + theirs.abs())));
                solved += 1;
            }
            (Some(Err(Failure::Infeasible)), Err(Failure::Infeasible)) => refused += 1,
            (None, _) => {}
            _ => panic!("only one of the methods found the problem infeasible"),
        }
    }
    assert!(solved >= 30 && refused >= 3 && solved + refused >= 57, "{solved} solved, {refused} refused");
}
