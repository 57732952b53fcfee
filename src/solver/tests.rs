use super::mixed::Effort;
use super::*;
use crate::cancel::CancelToken;
use ndarray::array;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::time::Duration;

/// Ten units from two sources that cost 2, the first up to `most`, and a third that costs 5 up to 3.
fn three_sources(most: f64) -> Builder {
    let mut builder = Builder::default();
    let columns = [(2.0, most), (2.0, 6.0), (5.0, 3.0)]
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
        for (most, values, dual) in
            [(20.0, [5.0, 5.0, 0.0], 2.0), (4.5, [4.5, 5.5, 0.0], 2.0), (2.0, [2.0, 6.0, 2.0], 5.0)]
        {
            let solution = solver.solve(&three_sources(most).finish()).unwrap();
            assert_close(&solution.values, &values);
            assert_close(&solution.duals, &[dual]);
        }
    }
}

#[test]
fn a_curved_column_rests_exactly_on_a_bound_that_costs_nothing() {
    // The first extra unit is worth just the 2 that it costs, and each further one less.
    let mut builder = three_sources(20.0);
    let extra = builder.column(0, -2.0, (0.0, 5.0), 1.0);
    builder.add(0, extra, -1.0);
    builder.problem.quadratic[extra] = 0.01;
    assert_eq!(Solver::new(false).solve(&builder.finish()).unwrap().values[extra], 0.0);
}

#[test]
fn infeasible_and_unbounded_twins_are_told_apart() {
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
    let mut discrete = Discrete::new(
        Solver::default(),
        Limits { gap: 0.0, time: Duration::from_secs(60), program: None, cancel: CancelToken::default() },
    );
    assert_close(&discrete.solve(&builder.finish()).unwrap().values, &[8.0, 0.0, 2.0]);
}

#[test]
fn the_fast_path_answers_by_itself() {
    let problem = three_sources(4.5).finish();
    assert_close(&Solver::default().shortcut(&problem).unwrap().unwrap().values, &[4.5, 5.5, 0.0]);
    assert_eq!(
        Solver::default().shortcut(&three_sources(0.5).finish()).unwrap().err(),
        Some(Failure::Infeasible)
    );
}

#[test]
fn dense_algebra_matches_hand_worked_answers() {
    let triangular = ndarray::Array2::from_shape_fn((24, 24), |(row, column)| {
        [0.0, -0.2, 0.05][(row.cmp(&column) as i8 + 1) as usize]
    });
    assert_eq!(dense::eigenvalues(&triangular).unwrap(), vec![(-0.2, 0.0); 24]);
    let turn = array![[0.0, -0.5], [0.5, 0.0]];
    assert_close(
        &[dense::spectral_radius(array![1.0, 0.3], 2, |vector| Some(turn.dot(vector))).unwrap()],
        &[0.5],
    );
    let inverse = dense::inverse_of_definite(&array![[2.0, 1.0], [1.0, 1.0]]).unwrap();
    assert_close(&inverse.iter().copied().collect::<Vec<_>>(), &[1.0, -1.0, -1.0, 2.0]);
    assert!(dense::inverse_of_definite(&array![[1.0, 1.0], [1.0, 1.0]]).is_none());
}

#[test]
fn eigenvalues_are_found_where_plain_iteration_stalls() {
    // A cyclic shift has the roots of one.
    for size in 3..=24 {
        let shift = ndarray::Array2::from_shape_fn((size, size), |(row, column)| {
            f64::from(row == (column + 1) % size)
        });
        let values = dense::eigenvalues(&shift).unwrap();
        let moduli: Vec<f64> = values.iter().map(|(real, imaginary)| real.hypot(*imaginary)).collect();
        assert_close(&moduli, &vec![1.0; size]);
        assert_close(&[values.iter().map(|(real, _)| real).sum()], &[0.0]);
    }
    // One eigenvalue 23 times over.
    let uniform = ndarray::Array2::eye(24) * -0.2 + 0.005;
    let mut values: Vec<f64> = dense::eigenvalues(&uniform).unwrap().iter().map(|(real, _)| *real).collect();
    values.sort_by(f64::total_cmp);
    assert_close(&values, &[vec![-0.2; 23], vec![-0.08]].concat());
}

/// Three steps of a load, a unit with a least input, and a cyclic store with a least discharge. Some seeds have a
/// unit far larger than the load, a dear last resort or none, and flows far from one.
fn small_hub(seed: u64) -> Problem {
    let (mut random, mut builder) = (ChaCha8Rng::seed_from_u64(seed), Builder::default());
    let size = [1.0, 1e-5, 1e6][random.random_range(0..3)];
    let unit = size * [60.0, 80.0, 6e5][random.random_range(0..3)];
    let last_resort = [None, Some(9.0), Some(2e5)][random.random_range(0..3)];
    let (least, least_discharge) =
        (size * random.random_range(20.0..45.0), size * random.random_range(2.0..15.0));
    let stocks = [0, 1, 2].map(|step| builder.column(step, 0.0, (0.0, 40.0 * size), 1.0));
    for step in 0..3 {
        let input = builder.column(step, random.random_range(1.0..5.0), (0.0, unit), 1.0);
        let on = builder.column(step, 0.0, (0.0, unit), AUXILIARY);
        let [charge, discharge] = [0, 1].map(|_| builder.column(step, 0.0, (0.0, 25.0 * size), 1.0));
        let load = size * random.random_range(5.0..60.0);
        let balance = builder.row(step, load, &[(input, 1.0), (charge, -1.0), (discharge, 1.0)]);
        if let Some(price) = last_resort {
            let bought = builder.column(step, price, (0.0, load), 1.0);
            builder.add(balance, bought, 1.0);
        }
        let level = [(stocks[step], 1.0), (stocks[(step + 2) % 3], -1.0), (charge, -0.9), (discharge, 1.1)];
        builder.row(step, 0.0, &level);
        builder.at_most(step, 0.0, &[(input, 1.0), (on, -1.0)]);
        builder.at_most(step, 0.0, &[(input, -1.0), (on, least / unit)]);
        builder.layout.rules.extend([
            Rule::Whole { column: on, unit },
            Rule::EitherOr(charge, discharge),
            Rule::Threshold { column: discharge, minimum: least_discharge },
        ]);
    }
    builder.finish()
}

fn cost_in(problem: &Problem, mut modes: modes::Modes) -> Option<f64> {
    let solution = modes::settle(&mut Solver::new(false), problem, &mut modes, None).ok()?;
    Some(problem.linear_cost(&solution.values))
}

/// The least cost of a `small_hub` over all its modes: in each step on or off, and charging or discharging.
fn enumerated(problem: &Problem) -> Option<f64> {
    let mut costs = Vec::new();
    for bits in 0..64 {
        let mut modes = Vec::new();
        for step in 0..3 {
            let (on, charges) = (bits >> step & 1, bits >> (step + 3) & 1);
            modes.extend([Some(on), Some(charges), Some(1 - charges)]);
        }
        costs.extend(cost_in(problem, modes));
    }
    costs.into_iter().min_by(f64::total_cmp)
}

#[test]
#[cfg(not(feature = "highs"))]
fn the_search_agrees_with_enumeration() {
    let (mut feasible, mut infeasible) = (0, 0);
    for seed in 0..60 {
        let problem = small_hub(seed);
        let effort = Effort {
            gap: 1e-7,
            deadline: CancelToken::default().deadline_after(Duration::from_secs(3600)),
            nodes: None,
        };
        match (modes::branch(&problem, vec![0], None, &effort), enumerated(&problem)) {
            (Ok(found), Some(least)) => {
                assert_close(
                    &[cost_in(&problem, found.choice.modes).unwrap() / least, found.bound / least],
                    &[1.0; 2],
                );
                feasible += 1;
            }
            (Err(Failure::Infeasible), None) => infeasible += 1,
            (found, least) => panic!("seed {seed}: {:?} against {least:?}", found.map(|found| found.bound)),
        }
    }
    assert!(feasible > 0 && infeasible > 0, "{feasible} feasible and {infeasible} infeasible");
}

#[test]
fn a_search_with_no_time_is_not_called_infeasible() {
    let effort =
        Effort { gap: 0.0, deadline: CancelToken::default().deadline_after(Duration::ZERO), nodes: None };
    assert_eq!(modes::branch(&small_hub(0), vec![0], None, &effort).err(), Some(Failure::TooLarge));
}

#[test]
#[ignore = "needs cbc and glpsol"]
fn installed_programs_give_the_cheapest_modes() {
    // Their tolerance on integers lets flow through a unit that is far too large, so those hubs are left out.
    let is_plain = |problem: &Problem| problem.upper[3] < 1e3 * problem.upper[0];
    for problem in (0..20).map(small_hub).filter(is_plain) {
        let least = enumerated(&problem);
        for program in [Program::Cbc, Program::Glpk] {
            let modes = program.modes(&problem, 0.0, Duration::from_secs(60)).unwrap();
            let cost = modes.and_then(|modes| cost_in(&problem, modes));
            assert_eq!(cost.is_some(), least.is_some(), "{program:?}");
            assert_close(&[cost.unwrap_or(1.0) / least.unwrap_or(1.0)], &[1.0]);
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
    let text = export::lp_text(&builder.finish(), &vec!["x".into(); 4], &vec!["row".into(); 3]);
    let numbers: Vec<f64> = text.split_whitespace().filter_map(|word| word.parse().ok()).collect();
    assert!(numbers.contains(&10.0) && numbers.iter().all(|number| number.abs() < 1e15), "{text}");
}

/// A load, a unit whose by-product must be used, a grid that may pay more than it asks, and a cyclic store.
fn trading_hub(seed: u64, steps: usize) -> Problem {
    let (mut random, mut builder) = (ChaCha8Rng::seed_from_u64(seed), Builder::default());
    let stocks: Vec<usize> = (0..steps).map(|step| builder.column(step, 0.0, (0.0, 20.0), 1.0)).collect();
    let (paid, most_export) = (random.random_range(2.0..5.0), random.random_range(5.0..60.0));
    for step in 0..steps {
        let import = builder.column(step, random.random_range(-0.5..5.0), (0.0, 50.0), 1.0);
        let export = builder.column(step, -paid, (0.0, most_export), 1.0);
        let unit = builder.column(step, 3.0, (0.0, random.random_range(0.0..25.0)), 1.0);
        let [charge, discharge] = [0, 1].map(|_| builder.column(step, 0.0, (0.0, 8.0), 1.0));
        let flows = [(import, 1.0), (export, -1.0), (unit, 0.9), (charge, -1.0), (discharge, 1.0)];
        builder.row(step, random.random_range(2.0..20.0), &flows);
        let before = stocks[(step + steps - 1) % steps];
        builder.row(step, 0.0, &[(stocks[step], 1.0), (before, -1.0), (charge, -0.9), (discharge, 1.1)]);
        builder.layout.rules.extend([Rule::EitherOr(import, export), Rule::EitherOr(charge, discharge)]);
    }
    builder.finish()
}

#[test]
fn the_search_of_long_horizons_brackets_the_optimum() {
    let deadline = &CancelToken::default().deadline_after(Duration::from_secs(3600));
    let mut closed = 0;
    for seed in 0..24 {
        // The longer ones fall into stretches, and the shortest can be enumerated.
        let problem = trading_hub(seed, [3, 12, 60][seed as usize % 3]);
        let least = if seed % 3 == 0 {
            let modes = |bits: u32| (0..6).map(|rule| Some(bits >> rule & 1)).collect();
            (0..64).filter_map(|bits| cost_in(&problem, modes(bits))).fold(f64::INFINITY, f64::min)
        } else {
            let all = (0..problem.layout.rules.len()).collect();
            let found = modes::branch(
                &problem,
                all,
                None,
                &Effort { gap: 1e-7, deadline: deadline.clone(), nodes: None },
            )
            .unwrap();
            problem.linear_cost(&found.choice.values)
        };
        let found = long::Long::new(&problem).unwrap().search(&problem, None, 1e-6, deadline).unwrap();
        let choice = found.choice.unwrap();
        assert!(modes::broken(&problem, &choice.values).is_empty(), "seed {seed}");
        let (cost, slack) = (problem.linear_cost(&choice.values), 1e-6 * (1.0 + least.abs()));
        assert!(
            found.bound <= least + slack && least <= cost + slack,
            "seed {seed}: {} {least} {cost}",
            found.bound
        );
        closed += usize::from(cost - found.bound <= 2.0 * slack);
    }
    assert!(closed >= 16, "{closed} closed");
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
