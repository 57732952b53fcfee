//! Checks the solver's fast path against its reference solve, on dispatch problems that change as they do during a
//! run.

use super::{Formulation, Purpose};
use crate::case::Document;
use crate::case::files::Origin;
use crate::case::keys::parse_value;
use crate::random_hub;
use crate::solver::{Failure, Problem, Solver, Wanted, reference};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// Keys that give a case more kinds of equation.
const ADDITIONS: [(&str, &str); 5] = [
    ("load.electric.shift", "{ up = 0.1, down = 0.2 }"),
    ("supply.grid.demand_charge", "90"),
    ("converter.chp.max_ramp", "15"),
    ("load.electric.transfer", "{ up = 0.1, down = 0.1, delay = 4, cost = 1 }"),
    ("load.heating.lost_load_price", "300"),
];

/// The seeds to try. `ELASTIHUB_HUBS` replaces their usual number.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("ELASTIHUB_HUBS").map_or(usual, |count| count.parse().unwrap())
}

/// Solves a chain of changed problems with each kind of fast solver, and compares every answer with the full
/// solve's. Returns how many were infeasible.
fn compare_on_changes(document: &Document, seed: u64, changes: usize) -> usize {
    let hub = document.model().unwrap().hub;
    let mut formulation = Formulation::new(&hub, &Purpose::default());
    let mut solvers =
        [Wanted::Prices, Wanted::Values, Wanted::Cost].map(|wanted| Solver::default().wanting(wanted));
    let mut demand = hub.baselines();
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut infeasible = 0;
    for change in 0..changes {
        // The changes are of every size, so that some keep the optimal face and others do not.
        let size = 0.3 * 0.1_f64.powf(random.random_range(0.0..4.0));
        demand.iter_mut().flatten().for_each(|demand| *demand *= 1.0 + size * random.random_range(-1.0..1.0));
        formulation.set(&demand, &[]);
        let mut problem = formulation.problem.clone();
        if random.random_bool(0.2) {
            solvers.iter_mut().for_each(Solver::release_memory);
        }
        // Some rounds change costs, bounds or the matrix too. The others test the shortcut for a change of
        // demand alone.
        match change % 8 {
            2 => problem.cost.iter_mut().for_each(|cost| *cost *= random.random_range(0.8..1.2)),
            3 => {
                let fixed = |column: &usize| problem.lower[*column] == 0.0 && random.random_bool(0.03);
                let fixed: Vec<usize> = (0..problem.columns()).filter(fixed).collect();
                fixed.into_iter().for_each(|column| problem.upper[column] = 0.0);
            }
            4 => {
                let entries = &mut std::sync::Arc::make_mut(&mut problem.matrix).entries;
                entries
                    .iter_mut()
                    .filter(|entry| entry.value.abs() < 1.0)
                    .for_each(|entry| entry.value *= 0.97);
            }
            // Quadratic costs come twice in a row, so that the second solve starts from the first.
            5 | 6 => {
                let typical = hub.loads[0].baseline[0];
                for (quadratic, cost) in problem.quadratic.iter_mut().zip(&problem.cost).step_by(3) {
                    *quadratic = 0.2 * cost.abs() / typical;
                }
            }
            _ => {}
        }
        let context = format!("hub {seed}, change {change}");
        infeasible += usize::from(!compare(&mut solvers, &problem, change % 8 == 3, &context));
    }
    infeasible
}

/// Asserts that each solver agrees with the reference solve. Returns false if the problem is infeasible.
fn compare(solvers: &mut [Solver], problem: &Problem, has_fixed_columns: bool, context: &str) -> bool {
    let whole = reference::solve(problem);
    for solver in solvers {
        let context = format!("{context}, {:?}", solver.wanted);
        let Some(fast) = solver.try_fast_path(problem) else {
            // Columns fixed at zero can leave the problem with no interior, which only the interior-point
            // method needs.
            assert!(solver.wanted == Wanted::Prices && has_fixed_columns, "{context}: no fast answer");
            continue;
        };
        match (fast, &whole) {
            (Ok(fast), Ok(whole)) => {
                let costs = [&fast, whole].map(|solution| {
                    let terms = problem.cost.iter().zip(&problem.quadratic).zip(&solution.values);
                    terms
                        .map(|((cost, curvature), value)| value * (cost + 0.5 * curvature * value))
                        .sum::<f64>()
                });
                assert!((costs[0] / costs[1] - 1.0).abs() < 1e-8, "{context}: {costs:?}");
                let flows = (0..problem.columns()).filter(|&column| problem.layout.weight[column] == 1.0);
                let apart = flows
                    .map(|column| (fast.values[column] - whole.values[column]).abs())
                    .fold(0.0, f64::max);
                let is_close = apart < 1e-4 * problem.typical_value();
                assert!(is_close || solver.wanted == Wanted::Cost, "{context}: flows are {apart} apart");
            }
            (Err(Failure::Infeasible), Err(Failure::Infeasible)) => {}
            (fast, _) => panic!("{context}: {:?} against {:?}", fast.err(), whole.as_ref().err()),
        }
    }
    whole.is_ok()
}

#[test]
fn the_fast_path_equals_the_full_solve_on_random_hubs_and_changes() {
    let mut infeasible = 0;
    for seed in seeds(40) {
        let text = random_hub::random_hub(seed, 1.0, 0);
        let mut document =
            Document::parse(text.as_bytes(), String::new(), "", Origin::Folder("".into())).unwrap();
        if let Some((key, value)) = ADDITIONS.get(seed as usize % 8) {
            document.set(key, parse_value(value)).unwrap();
        }
        infeasible += compare_on_changes(&document, seed, 12);
    }
    assert!(infeasible > 0);
}

#[test]
#[ignore = "a long trial, which CI runs"]
fn the_fast_path_equals_the_full_solve_on_weeks() {
    for seed in seeds(6).take(60) {
        let mut document = Document::built_in("year").unwrap();
        let start = format!("2025-{:02}-05", 1 + 5 * seed % 12);
        let large_tank = ("storage.heat_tank.capacity", "4000");
        let addition = ADDITIONS.get(seed as usize % 6).copied().unwrap_or(large_tank);
        // The longer ones are pivoted in several batches.
        let steps = if seed % 2 == 0 { "200" } else { "400" };
        for (key, value) in [("time.steps", steps), ("time.start", &start), addition] {
            document.set(key, parse_value(value)).unwrap();
        }
        compare_on_changes(&document, seed, 7);
    }
}

/// Identical and lossless storages make the problem degenerate for weeks, and a gas storage gives one pivot
/// hundreds of bounds to pass.
#[test]
fn the_fast_path_equals_the_full_solve_with_many_tied_stores() {
    let store = |carrier: &str, capacity: f64, rate: f64, efficiency: f64| {
        format!(
            "{{ carrier = '{carrier}', capacity = {capacity}, max_charge = {rate}, max_discharge = {rate}, \
             charge_efficiency = {efficiency}, discharge_efficiency = {efficiency} }}"
        )
    };
    for seed in seeds(2).take(24) {
        let mut document = Document::built_in("year").unwrap();
        for (key, value) in [
            ("time.steps", "300".into()),
            ("time.start", format!("2025-{:02}-05", 1 + 5 * seed % 12)),
            ("storage.twin", store("electricity", 16.0, 4.0, 0.95)),
            ("storage.heat_tank", store("heat", 50.0, 10.0, 1.0)),
            ("storage.gas_holder", store("gas", 100.0, 10.0, 0.995)),
        ] {
            document.set(key, parse_value(&value)).unwrap();
        }
        compare_on_changes(&document, seed, 5);
    }
}
