//! Tests of the bounds and points of cut-and-dive, against the MILP of the whole horizon and against enumeration.

use super::{Reviewed, Reviewer};
use crate::cancel::{CancelToken, Deadline};
use crate::solver::discrete::modes::{Modes, solve_in_modes, violated_rules};
use crate::solver::discrete::whole_horizon::solve_as_milp;
use crate::solver::milp::StoppingCriteria;
use crate::solver::{Builder, Problem, Rule, Solver};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use std::time::Duration;

const GAP: f64 = 1e-6;

/// A load, a generator, a cyclic store, and a grid whose export price may exceed its import price.
fn trading_hub(seed: u64, steps: usize) -> Problem {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut builder = Builder::default();
    let levels: Vec<usize> = (0..steps).map(|step| builder.column(step, 0.0, (0.0, 20.0), 1.0)).collect();
    let export_price = random.random_range(2.0..5.0);
    let max_export = random.random_range(5.0..60.0);
    for step in 0..steps {
        let import = builder.column(step, random.random_range(-0.5..5.0), (0.0, 50.0), 1.0);
        let export = builder.column(step, -export_price, (0.0, max_export), 1.0);
        let unit = builder.column(step, 3.0, (0.0, random.random_range(0.0..25.0)), 1.0);
        let [charge, discharge] = [0, 1].map(|_| builder.column(step, 0.0, (0.0, 8.0), 1.0));
        let flows = [(import, 1.0), (export, -1.0), (unit, 0.9), (charge, -1.0), (discharge, 1.0)];
        builder.row(step, random.random_range(2.0..20.0), &flows);
        let before = levels[(step + steps - 1) % steps];
        builder.row(step, 0.0, &[(levels[step], 1.0), (before, -1.0), (charge, -0.9), (discharge, 1.1)]);
        builder.layout.rules.extend([Rule::EitherOr(import, export), Rule::EitherOr(charge, discharge)]);
    }
    builder.finish()
}

fn deadline() -> Deadline {
    CancelToken::default().deadline_after(Duration::from_secs(3600))
}

fn cost_in(problem: &Problem, mut modes: Modes) -> Option<f64> {
    let solution = solve_in_modes(&mut Solver::default(), problem, &mut modes, None).ok()?;
    Some(problem.linear_cost(&solution.values))
}

fn optimum(problem: &Problem) -> f64 {
    let rules = problem.layout.rules.len();
    if rules <= 6 {
        let modes = |bits: u32| (0..rules).map(|rule| Some(bits >> rule & 1)).collect();
        return (0..1 << rules)
            .filter_map(|bits| cost_in(problem, modes(bits)))
            .fold(f64::INFINITY, f64::min);
    }
    let stop = StoppingCriteria { gap: GAP / 10.0, deadline: deadline(), nodes: None };
    problem.linear_cost(&solve_as_milp(problem, (0..rules).collect(), None, &stop).unwrap().point.values)
}

/// Searches `first`, and then reviews its modes on `problem`. Checks that the result brackets the optimum, and returns
/// the gap that remains as a share of the optimum.
fn checked_gap(first: &Problem, problem: &Problem, context: &str) -> f64 {
    let (mut reviewer, found) = Reviewer::first_search(first, GAP, &deadline()).unwrap();
    let mut modes = found.point.unwrap().modes;
    let mut solver = Solver::default();
    let current = solve_in_modes(&mut solver, problem, &mut modes.clone(), None).unwrap_or_else(|_| {
        reviewer.repair(problem, &mut modes).unwrap();
        solve_in_modes(&mut solver, problem, &mut modes.clone(), None).unwrap()
    });
    let reviewed =
        Reviewed { problem, current: &current.values, modes: &modes, midway: None, last_gap: f64::INFINITY };
    let found = reviewer.review(&reviewed, GAP, &deadline()).unwrap();
    let values = found.point.map_or(current.values, |point| point.values);
    assert!(violated_rules(problem, &values).is_empty(), "{context}");
    let cost = problem.linear_cost(&values);
    let optimum = optimum(problem);
    let size = 1.0 + optimum.abs();
    assert!(
        found.bound <= optimum + GAP * size && optimum <= cost + GAP * size,
        "{context}: {} {optimum} {cost}",
        found.bound
    );
    (cost - found.bound) / size
}

#[test]
fn the_search_brackets_the_optimum() {
    // The longest horizon has several segments, and the shortest can be enumerated.
    let is_closed = |&seed: &u64| {
        let problem = trading_hub(seed, [3, 12, 60][seed as usize % 3]);
        checked_gap(&problem, &problem, &format!("seed {seed}")) <= 2.0 * GAP
    };
    let closed = (0..24).filter(is_closed).count();
    assert!(closed >= 16, "{closed} closed");
}

#[test]
fn cuts_that_were_saved_at_one_demand_give_a_true_bound_at_another() {
    for seed in 0..8 {
        let first = trading_hub(seed, 30);
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut problem = first.clone();
        problem.right.iter_mut().for_each(|demand| *demand *= random.random_range(0.8..1.2));
        let gap = checked_gap(&first, &problem, &format!("seed {seed}"));
        assert!(gap < 1e-2, "seed {seed}: {gap}");
    }
}

#[test]
fn a_row_and_a_column_that_span_the_horizon_leave_the_bound_true() {
    const STEPS: usize = 52;
    for seed in 0..4 {
        let hub = trading_hub(seed, STEPS);
        let mut builder = Builder::extending(&hub);
        // The peak of the imports has a price, and all flows together are limited to less than they would be.
        let peak = builder.column(0, 3.0, (0.0, f64::INFINITY), 1.0);
        for step in 0..STEPS {
            let [import, _] = hub.layout.rules[2 * step].columns();
            builder.at_most(step, 0.0, &[(import, 1.0), (peak, -1.0)]);
        }
        let flows: Vec<_> = (STEPS..hub.columns()).map(|column| (column, 1.0)).collect();
        let total = builder.at_most(0, 1.3 * hub.right.iter().sum::<f64>(), &flows);
        let problem = builder.finish();
        assert!(problem.spanning_rows()[total]);
        let gap = checked_gap(&problem, &problem, &format!("seed {seed}"));
        assert!(gap < 1e-2, "seed {seed}: {gap}");
    }
}
