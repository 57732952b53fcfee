//! Tests of the solvers on small problems, against answers worked by hand or found by enumeration.

use super::discrete::whole_horizon::solve_as_milp;
use super::discrete::{installed, modes};
use super::milp::StoppingCriteria;
use super::*;
use crate::cancel::CancelToken;
use ndarray::array;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use std::time::Duration;

/// A demand of 10, met by two sources that cost 2 and give up to `first_upper` and 6, and a third that costs 5 and
/// gives up to 3.
fn three_sources(first_upper: f64) -> Builder {
    let mut builder = Builder::default();
    let columns = [(2.0, first_upper), (2.0, 6.0), (5.0, 3.0)]
        .map(|(cost, upper)| (builder.column(0, cost, (0.0, upper), 1.0), 1.0));
    builder.row(0, 10.0, &columns);
    builder
}

fn assert_close(found: &[f64], expected: &[f64]) {
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6),
        "{found:?} is not {expected:?}"
    );
}

#[test]
fn ties_are_shared_and_duals_are_prices() {
    for shortcuts in [false, true] {
        let mut solver = Solver::new(shortcuts);
        for (first_upper, values, dual) in
            [(20.0, [5.0, 5.0, 0.0], 2.0), (4.5, [4.5, 5.5, 0.0], 2.0), (2.0, [2.0, 6.0, 2.0], 5.0)]
        {
            let solution = solver.solve(&three_sources(first_upper).finish()).unwrap();
            assert_close(&solution.values, &values);
            assert_close(&solution.duals, &[dual]);
        }
    }
}

#[test]
fn a_quadratic_column_lands_exactly_on_a_degenerate_bound() {
    // The first extra unit has a benefit of 2, which equals its cost, and each further unit has less.
    let mut builder = three_sources(20.0);
    let extra = builder.column(0, -2.0, (0.0, 5.0), 1.0);
    builder.add(0, extra, -1.0);
    builder.problem.quadratic[extra] = 0.01;
    assert_eq!(Solver::new(false).solve(&builder.finish()).unwrap().values[extra], 0.0);
}

#[test]
fn infeasible_and_unbounded_problems_are_told_apart() {
    assert_eq!(Solver::default().solve(&three_sources(0.5).finish()).unwrap_err(), Failure::Infeasible);
    let mut builder = three_sources(f64::INFINITY);
    let sale = builder.column(0, -3.0, (0.0, f64::INFINITY), 1.0);
    builder.add(0, sale, -1.0);
    assert_eq!(Solver::default().solve(&builder.finish()).unwrap_err(), Failure::Unbounded);
}

#[test]
fn an_either_or_rule_picks_the_cheaper_side() {
    let mut builder = three_sources(8.0);
    builder.layout.rules.push(Rule::EitherOr(0, 1));
    let mut discrete = DiscreteSolver::new(
        Solver::default(),
        Limits { gap: 0.0, time: Duration::from_secs(60), program: None, cancel: CancelToken::default() },
    );
    assert_close(&discrete.solve(&builder.finish()).unwrap().values, &[8.0, 0.0, 2.0]);
}

#[test]
fn flows_are_netted_only_where_they_undo_each_other_at_no_gain() {
    for (efficiency, cost, expected) in
        [(1.0, 0.0, [2.0, 0.0]), (0.9, 0.0, [3.0, 1.0]), (1.0, -1.0, [3.0, 1.0])]
    {
        let mut builder = Builder::default();
        let charge = builder.column(0, cost, (0.0, 5.0), 1.0);
        let discharge = builder.column(0, 0.0, (0.0, 5.0), 1.0);
        builder.row(0, 2.0, &[(charge, efficiency), (discharge, -1.0)]);
        builder.layout.rules.push(Rule::EitherOr(charge, discharge));
        let mut values = [3.0, 1.0];
        modes::net_opposite_flows(&builder.finish(), &mut values);
        assert_eq!(values, expected);
    }
}

#[test]
fn the_fast_path_answers_by_itself() {
    let problem = three_sources(4.5).finish();
    assert_close(&Solver::default().try_fast_path(&problem).unwrap().unwrap().values, &[4.5, 5.5, 0.0]);
    assert_eq!(
        Solver::default().try_fast_path(&three_sources(0.5).finish()).unwrap().err(),
        Some(Failure::Infeasible)
    );
}

#[test]
fn dense_algebra_matches_hand_worked_answers() {
    let triangular = ndarray::Array2::from_shape_fn((24, 24), |(row, column)| {
        [0.0, -0.2, 0.05][(row.cmp(&column) as i8 + 1) as usize]
    });
    assert_eq!(dense::eigenvalues(&triangular).unwrap(), vec![(-0.2, 0.0); 24]);
    let rotation = array![[0.0, -0.5], [0.5, 0.0]];
    assert_close(
        &[dense::spectral_radius(array![1.0, 0.3], 2, |vector| Some(rotation.dot(vector))).unwrap()],
        &[0.5],
    );
    let inverse = dense::inverse_of_definite(&array![[2.0, 1.0], [1.0, 1.0]]).unwrap();
    assert_close(&inverse.iter().copied().collect::<Vec<_>>(), &[1.0, -1.0, -1.0, 2.0]);
    assert!(dense::inverse_of_definite(&array![[1.0, 1.0], [1.0, 1.0]]).is_none());
}

#[test]
fn eigenvalues_are_found_where_plain_iteration_stalls() {
    // The eigenvalues of a cyclic shift are the roots of unity.
    for size in 3..=24 {
        let shift = ndarray::Array2::from_shape_fn((size, size), |(row, column)| {
            f64::from(row == (column + 1) % size)
        });
        let values = dense::eigenvalues(&shift).unwrap();
        let moduli: Vec<f64> = values.iter().map(|(real, imaginary)| real.hypot(*imaginary)).collect();
        assert_close(&moduli, &vec![1.0; size]);
        assert_close(&[values.iter().map(|(real, _)| real).sum()], &[0.0]);
    }
    // This matrix has one eigenvalue of multiplicity 23.
    let uniform = ndarray::Array2::eye(24) * -0.2 + 0.005;
    let mut values: Vec<f64> = dense::eigenvalues(&uniform).unwrap().iter().map(|(real, _)| *real).collect();
    values.sort_by(f64::total_cmp);
    assert_close(&values, &[vec![-0.2; 23], vec![-0.08]].concat());
}

/// Three steps of a load, an on/off unit with a minimum input, and a cyclic store with a minimum discharge. The seed
/// varies the magnitude of all values, whether the unit is far larger than the load, and the price of a backup supply.
fn small_hub(seed: u64) -> Problem {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut builder = Builder::default();
    let size = [1.0, 1e-5, 1e6][random.random_range(0..3)];
    let unit = size * [60.0, 80.0, 6e5][random.random_range(0..3)];
    let backup_price = [None, Some(9.0), Some(2e5)][random.random_range(0..3)];
    let min_input = size * random.random_range(20.0..45.0);
    let min_discharge = size * random.random_range(2.0..15.0);
    let levels = [0, 1, 2].map(|step| builder.column(step, 0.0, (0.0, 40.0 * size), 1.0));
    for step in 0..3 {
        let input = builder.column(step, random.random_range(1.0..5.0), (0.0, unit), 1.0);
        let on = builder.column(step, 0.0, (0.0, unit), AUXILIARY);
        let [charge, discharge] = [0, 1].map(|_| builder.column(step, 0.0, (0.0, 25.0 * size), 1.0));
        let load = size * random.random_range(5.0..60.0);
        let balance = builder.row(step, load, &[(input, 1.0), (charge, -1.0), (discharge, 1.0)]);
        if let Some(price) = backup_price {
            let bought = builder.column(step, price, (0.0, load), 1.0);
            builder.add(balance, bought, 1.0);
        }
        let level = [(levels[step], 1.0), (levels[(step + 2) % 3], -1.0), (charge, -0.9), (discharge, 1.1)];
        builder.row(step, 0.0, &level);
        builder.at_most(step, 0.0, &[(input, 1.0), (on, -1.0)]);
        builder.at_most(step, 0.0, &[(input, -1.0), (on, min_input / unit)]);
        builder.layout.rules.extend([
            Rule::IntegerMultiple { column: on, unit },
            Rule::EitherOr(charge, discharge),
            Rule::SemiContinuous { column: discharge, minimum: min_discharge },
        ]);
    }
    builder.finish()
}

/// The optimal cost in `modes` by the reference solver, or `None` if they are infeasible.
fn cost_in(problem: &Problem, mut modes: modes::Modes) -> Option<f64> {
    let solution = modes::solve_in_modes(&mut Solver::new(false), problem, &mut modes, None).ok()?;
    Some(problem.linear_cost(&solution.values))
}

/// The minimum cost of a `small_hub` over all its modes: in each step on or off, and charging or discharging.
fn enumerated(problem: &Problem) -> Option<f64> {
    let mut costs = Vec::new();
    for bits in 0..64 {
        let mut modes = Vec::new();
        for step in 0..3 {
            let on = bits >> step & 1;
            let charges = bits >> (step + 3) & 1;
            modes.extend([Some(on), Some(charges), Some(1 - charges)]);
        }
        costs.extend(cost_in(problem, modes));
    }
    costs.into_iter().min_by(f64::total_cmp)
}

#[test]
#[cfg(not(feature = "highs"))]
fn the_search_agrees_with_enumeration() {
    let mut feasible = 0;
    let mut infeasible = 0;
    for seed in 0..60 {
        let problem = small_hub(seed);
        let stop = StoppingCriteria {
            gap: 1e-7,
            deadline: CancelToken::default().deadline_after(Duration::from_secs(3600)),
            nodes: None,
        };
        match (solve_as_milp(&problem, vec![0], None, &stop), enumerated(&problem)) {
            (Ok(found), Some(optimum)) => {
                assert_close(
                    &[cost_in(&problem, found.point.modes).unwrap() / optimum, found.bound / optimum],
                    &[1.0; 2],
                );
                feasible += 1;
            }
            (Err(Failure::Infeasible), None) => infeasible += 1,
            (found, optimum) => {
                panic!("seed {seed}: {:?} against {optimum:?}", found.map(|found| found.bound))
            }
        }
    }
    assert!(feasible > 0 && infeasible > 0, "{feasible} feasible and {infeasible} infeasible");
}

#[test]
fn a_search_with_no_time_is_not_called_infeasible() {
    let stop = StoppingCriteria {
        gap: 0.0,
        deadline: CancelToken::default().deadline_after(Duration::ZERO),
        nodes: None,
    };
    assert_eq!(solve_as_milp(&small_hub(0), vec![0], None, &stop).err(), Some(Failure::LimitReached));
}

#[test]
#[ignore = "needs cbc and glpsol"]
fn installed_programs_give_the_cheapest_modes() {
    // Their integrality tolerance lets flow through a unit that is far too large, so such hubs are left out.
    let is_plain = |problem: &Problem| problem.upper[3] < 1e3 * problem.upper[0];
    for problem in (0..20).map(small_hub).filter(is_plain) {
        let optimum = enumerated(&problem);
        for program in [Program::Cbc, Program::Glpk] {
            let modes = installed::choose_modes(program, &problem, 0.0, Duration::from_secs(60)).unwrap();
            let cost = modes.and_then(|modes| cost_in(&problem, modes));
            assert_eq!(cost.is_some(), optimum.is_some(), "{program:?}");
            assert_close(&[cost.unwrap_or(1.0) / optimum.unwrap_or(1.0)], &[1.0]);
        }
    }
}

#[test]
fn the_export_holds_no_number_that_other_solvers_refuse() {
    let mut builder = three_sources(1e30);
    builder.problem.cost[2] = 1e20;
    builder.at_most(0, 1e30, &[(0, 1.0)]);
    builder.row(0, 4e16, &[(1, 2e16)]);
    builder.layout.rules.push(Rule::EitherOr(0, 2));
    let text = export::lp_file("A test", &builder.finish(), &vec!["x".into(); 4], &vec!["row".into(); 3]);
    let numbers: Vec<f64> = text.split_whitespace().filter_map(|word| word.parse().ok()).collect();
    assert!(numbers.contains(&10.0) && numbers.iter().all(|number| number.abs() < 1e15), "{text}");
}

#[test]
fn a_matrix_sorts_its_entries_and_adds_up_repeats() {
    let triplets =
        vec![(2, 3, 1.0), (1, 0, 2.0), (2, 0, 3.0), (2, 3, 4.0), (1, 0, 5.0), (2, 2, 6.0), (0, 3, 7.0)];
    let matrix = Matrix::from_triplets(3, 5, triplets);
    assert_eq!(matrix.starts, [0, 2, 2, 3, 5, 5]);
    assert_eq!(
        matrix::terms(&matrix.entries).collect::<Vec<_>>(),
        [(1, 7.0), (2, 3.0), (2, 6.0), (0, 7.0), (2, 5.0)]
    );
}
