//! Checks the method against the optimality conditions, Clarabel and answers worked by hand.

use super::solve;
use crate::solver::chain::random::{IMPORT, Shape, random_chain};
use crate::solver::chain::{Accuracy, ByStep, Chain, Flow, Quotas, Run, SideColumn, SideRow, Variable};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

fn flow(sign: f64, upper: f64, cost: ByStep<'static>) -> Flow<'static> {
    Flow { sign, lower: ByStep::Same(0.0), upper: ByStep::Same(upper), cost, curvature: ByStep::Same(0.0) }
}

fn column(chain: &mut Chain, cost: f64) -> Variable {
    chain.side.columns.push(SideColumn { lower: 0.0, upper: f64::INFINITY, cost });
    Variable::Side(chain.side.columns.len() - 1)
}

fn at_most_zero(chain: &mut Chain, terms: Vec<(Variable, f64)>) {
    chain.side.rows.push(SideRow { terms, right: 0.0, is_equation: false });
}

fn import(step: usize) -> Variable {
    Variable::Flow { flow: IMPORT, step }
}

/// A car takes 6 units in a stay that passes the end of the horizon, at up to 4 a step.
fn car() -> Chain<'static> {
    let prices = ByStep::Each(vec![1.0, 2.0, 9.0, 5.0].into());
    let charger =
        Flow { upper: ByStep::Each(vec![4.0, 4.0, 0.0, 4.0].into()), ..flow(-1.0, 0.0, ByStep::Same(0.0)) };
    Chain {
        right: vec![1.0; 4],
        flows: vec![flow(1.0, f64::INFINITY, prices), charger],
        quotas: vec![Quotas { flow: 1, runs: vec![Run { first: 3, steps: 3, total: 6.0 }] }],
        ..Chain::default()
    }
}

fn assert_near(found: &[f64], expected: &[f64]) {
    let is_near = found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-8);
    assert!(is_near && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

fn assert_optimal(chain: &Chain, seed: u64) {
    let solution = solve(chain, Accuracy::Full).unwrap_or_else(|| panic!("seed {seed} fails"));
    let breach = chain.worst_breach(&solution);
    assert!(breach.size < 1e-6, "seed {seed}: {} at {}", breach.size, breach.place);
}

#[test]
fn a_car_charges_in_the_cheapest_steps_and_sits_exactly_on_its_bounds() {
    let solution = solve(&car(), Accuracy::Full).unwrap();
    assert_near(&solution.flows[1], &[4.0, 2.0, 0.0, 0.0]);
    assert_eq!([solution.flows[1][0], solution.flows[1][3]], [4.0, 0.0]);
    assert_near(&solution.price, &[1.0, 2.0, 9.0, 5.0]);
    assert_near(&solution.quota_values[0], &[2.0]);
}

#[test]
fn a_demand_charge_spreads_the_car_over_the_steps_in_which_that_pays() {
    // A unit less of peak costs 1 in the second step until the two are level, and then 4 + 3 in the last.
    let mut chain = car();
    let peak = column(&mut chain, 3.0);
    (0..4).for_each(|step| at_most_zero(&mut chain, vec![(import(step), 1.0), (peak, -1.0)]));
    let solution = solve(&chain, Accuracy::Full).unwrap();
    assert_near(&solution.flows[1], &[3.0, 3.0, 0.0, 0.0]);
    assert_near(&solution.side_values, &[4.0]);
    assert_near(&solution.side_duals, &[-2.0, -1.0, 0.0, 0.0]);
}

#[test]
fn a_chain_without_an_optimum_gets_no_answer() {
    let mut too_much = car();
    too_much.quotas[0].runs[0].total = 12.1;
    let mut all_fixed = car();
    all_fixed.flows.iter_mut().for_each(|flow| flow.upper = ByStep::Same(0.0));
    let mut unbounded = car();
    unbounded.flows.push(flow(-1.0, f64::INFINITY, ByStep::Same(-3.0)));
    for chain in [too_much, all_fixed, unbounded] {
        assert!(solve(&chain, Accuracy::Full).is_none());
        assert!(solve(&chain, Accuracy::OfCost).is_none());
    }
}

#[test]
fn random_chains_meet_the_optimality_conditions() {
    for seed in 0..300 {
        assert_optimal(&random_chain(seed, Shape::random(seed)), seed);
    }
}

#[test]
fn limits_far_beyond_the_flows_do_no_harm() {
    for seed in 0..100 {
        let mut chain = random_chain(seed, Shape { side_rows: true, ..Shape::random(seed) });
        chain.side.rows.iter_mut().filter(|row| !row.is_equation).for_each(|row| row.right *= 1e7);
        assert_optimal(&chain, seed);
    }
}

#[test]
fn many_stores_and_quotas_meet_the_optimality_conditions() {
    for seed in 0..10 {
        let shape = Shape { batteries: 4, houses: 3, vehicles: 3, ..Shape::random(seed) };
        assert_optimal(&random_chain(seed, shape), seed);
    }
}

#[test]
fn the_cost_alone_is_that_of_clarabel() {
    for seed in 300..340 {
        let chain = random_chain(seed, Shape::random(seed));
        let found = chain.cost_of(&solve(&chain, Accuracy::OfCost).unwrap());
        let expected = chain.cost_of(&chain.solve_by_clarabel().unwrap());
        assert!(
            (found - expected).abs() < 1e-5 * chain.typical_cost().max(expected.abs()),
            "seed {seed}: {found} is not {expected}"
        );
    }
}

/// The horizons are long enough for days to lie both within segments and across them.
#[test]
fn daily_peaks_under_a_threshold_and_ratchets_meet_the_optimality_conditions() {
    const DAY: usize = 12;
    const MONTH: usize = 5 * DAY;
    for seed in 0..10 {
        let steps = MONTH * (1 + seed as usize);
        let mut chain = random_chain(seed, Shape { steps, side_rows: false, ..Shape::random(seed) });
        let charge = 10.0 * chain.flows[IMPORT].cost.at(0).abs();
        let mut thresholds = Vec::new();
        for month in (0..steps).step_by(MONTH) {
            let threshold = column(&mut chain, charge);
            for day in (month..month + MONTH).step_by(DAY) {
                let peak = column(&mut chain, 0.0);
                for step in (day..day + DAY).step_by(2) {
                    at_most_zero(
                        &mut chain,
                        vec![(import(step), 0.5), (import(step + 1), 0.5), (peak, -1.0)],
                    );
                }
                let excess = column(&mut chain, charge / 3.0);
                at_most_zero(&mut chain, vec![(peak, 1.0), (threshold, -1.0), (excess, -1.0)]);
            }
            for &earlier in &thresholds {
                at_most_zero(&mut chain, vec![(earlier, 0.9), (threshold, -1.0)]);
            }
            thresholds.push(threshold);
        }
        assert_optimal(&chain, seed);
    }
}

/// Rows of any pattern, with terms near each other or far apart, or with columns alone. They hold at the optimum
/// without them and with every column half way, so there is a solution.
#[test]
fn side_rows_of_any_pattern_meet_the_optimality_conditions() {
    for seed in 0..60 {
        let mut draws = ChaCha8Rng::seed_from_u64(seed);
        let steps = draws.random_range(1..300);
        let mut chain = random_chain(seed, Shape { steps, side_rows: false, ..Shape::random(seed) });
        let plain = solve(&chain, Accuracy::Full).unwrap();
        let power = plain.flows.iter().flatten().sum::<f64>() / steps as f64;
        let price = chain.flows[IMPORT].cost.at(0).abs();
        let columns = draws.random_range(1..20);
        for _ in 0..columns {
            let cost = price * draws.random_range(-1.0..1.0);
            chain.side.columns.push(SideColumn { lower: 0.0, upper: 2.0 * power, cost });
        }
        for _ in 0..draws.random_range(1..30) {
            let mut row = SideRow { terms: Vec::new(), right: 0.0, is_equation: false };
            let first = draws.random_range(0..steps);
            let reach = [1, 5, steps][draws.random_range(0..3)];
            for _ in 0..draws.random_range(0..5) {
                let flow = draws.random_range(0..chain.flows.len());
                let step = (first + draws.random_range(0..reach)) % steps;
                let coefficient = draws.random_range(-1.0..1.0);
                row.terms.push((Variable::Flow { flow, step }, coefficient));
                row.right += coefficient * plain.flows[flow][step];
            }
            for _ in 0..draws.random_range(1..4) {
                let coefficient = draws.random_range(-1.0..1.0);
                row.terms.push((Variable::Side(draws.random_range(0..columns)), coefficient));
                row.right += coefficient * power;
            }
            row.is_equation = draws.random_bool(0.2);
            chain.side.rows.push(row);
        }
        assert_optimal(&chain, seed);
    }
}
