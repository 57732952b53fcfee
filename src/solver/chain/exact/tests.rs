use super::solve;
use crate::solver::chain::random::{Shape, random_chain};
use crate::solver::chain::{ByStep, Chain, Feed, Flow, Quotas, Run, Store};

/// Checks each of `count` random chains that the method takes on, and returns how many it did.
fn solved_of(count: u64, shape: impl Fn(usize) -> Shape) -> usize {
    let is_solved = |&seed: &u64| {
        let mut chain = random_chain(seed, shape(Shape::random(seed).steps));
        let consumption = chain.flows.iter_mut().find(|flow| matches!(flow.curvature, ByStep::Each(_)));
        if let Some(flow) = consumption.filter(|_| seed % 3 == 0) {
            flow.upper = ByStep::Same(f64::INFINITY);
        }
        let Some(solution) = solve(&chain) else { return false };
        let breach = chain.worst_breach(&solution);
        assert!(breach.size < 1e-8, "seed {seed}: {breach:?}");
        // The conditions prove the optimum. Clarabel, which is slow, confirms that they are the right conditions.
        if seed % 4 == 0 && chain.steps() < 100 {
            let excess = chain.cost_of(&solution) - chain.cost_of(&chain.solve_by_clarabel().unwrap());
            assert!(excess.abs() < 1e-6 * chain.typical_cost(), "seed {seed}: {excess}");
        }
        true
    };
    (0..count).filter(is_solved).count()
}

#[test]
fn random_batteries_are_solved_exactly() {
    assert!(solved_of(200, |steps| Shape { steps, batteries: 1, ..Shape::default() }) > 110);
    assert!(solved_of(20, |steps| Shape { steps: 200 + steps, batteries: 1, ..Shape::default() }) > 10);
}

#[test]
fn random_quotas_and_lone_markets_are_always_solved() {
    assert_eq!(solved_of(100, |steps| Shape { steps, vehicles: 1, ..Shape::default() }), 100);
    assert_eq!(solved_of(50, |steps| Shape { steps, ..Shape::default() }), 50);
}

#[test]
fn several_devices_are_solved_where_they_move_no_price() {
    assert!(solved_of(100, |steps| Shape { steps, batteries: 1, vehicles: 2, ..Shape::default() }) > 5);
}

fn linear(sign: f64, upper: f64, cost: ByStep<'static>) -> Flow<'static> {
    Flow { sign, lower: ByStep::Same(0.0), upper: ByStep::Same(upper), cost, curvature: ByStep::Same(0.0) }
}

/// A meter that pays nothing for exports.
fn meter(load: &[f64], prices: &[f64]) -> Chain<'static> {
    let import = linear(1.0, f64::INFINITY, ByStep::Each(prices.to_vec().into()));
    let export = linear(-1.0, f64::INFINITY, ByStep::Same(0.0));
    Chain { right: load.to_vec(), flows: vec![import, export], ..Chain::default() }
}

fn with_battery(mut chain: Chain<'static>, capacity: f64, charge_efficiency: f64) -> Chain<'static> {
    chain.flows.extend([-1.0, 1.0].map(|sign| linear(sign, f64::INFINITY, ByStep::Same(0.0))));
    chain.stores.push(Store {
        feeds: vec![
            Feed { flow: 2, gain: ByStep::Same(charge_efficiency) },
            Feed { flow: 3, gain: ByStep::Same(-1.0) },
        ],
        retention: 1.0,
        drain: ByStep::Same(0.0),
        lower: 0.0,
        upper: capacity,
        curvature: 0.0,
    });
    chain
}

#[test]
fn a_battery_that_never_fills_carries_the_cheap_price_round_the_horizon() {
    let solution = solve(&with_battery(meter(&[3.0, 1.0], &[5.0, 1.0]), 1000.0, 0.5)).unwrap();
    assert_eq!(solution.flows, [[0.0, 7.0], [0.0, 0.0], [0.0, 6.0], [3.0, 0.0]]);
    assert_eq!(solution.price, [2.0, 1.0]);
    assert_eq!(solution.stores[0].value, [2.0, 2.0]);
    assert_eq!(solution.stores[0].level, [0.0, 3.0]);
}

#[test]
fn a_lossless_battery_moves_no_more_than_pays() {
    let idle = solve(&with_battery(meter(&[1.0, 2.0, 3.0], &[1.0; 3]), 5.0, 1.0)).unwrap();
    assert_eq!(idle.flows[2..], [[0.0; 3]; 2]);

    let sunny = solve(&with_battery(meter(&[2.0, 2.0, -1.0, 2.0], &[1.0; 4]), 5.0, 1.0)).unwrap();
    assert_eq!(sunny.flows[2], [0.0, 0.0, 1.0, 0.0]);
    assert_eq!(sunny.flows[3].iter().sum::<f64>(), 1.0);
}

#[test]
fn a_run_that_wraps_takes_the_surplus_and_then_the_cheapest_steps() {
    let mut chain = meter(&[1.0, -0.5, 1.0, 1.0], &[2.0, 9.0, 1.0, 3.0]);
    chain.flows.push(linear(-1.0, 2.0, ByStep::Same(0.0)));
    chain.flows[2].upper = ByStep::Each(vec![2.0, 2.0, 0.0, 2.0].into());
    chain.quotas.push(Quotas { flow: 2, runs: vec![Run { first: 3, steps: 3, total: 3.5 }] });
    let solution = solve(&chain).unwrap();
    assert_eq!(solution.flows[2], [2.0, 0.5, 0.0, 1.0]);
    assert_eq!(solution.price, [2.0, 3.0, 1.0, 3.0]);
    assert_eq!(solution.quota_values, [[3.0]]);

    chain.quotas[0].runs[0].total = 6.5;
    assert!(solve(&chain).is_none());
}

#[test]
fn steps_in_which_all_prices_are_zero_do_not_turn_the_method_away() {
    for home in 0..20 {
        let wave = |step: usize, rate: f64| (rate * (step + 7 * home) as f64).sin();
        let is_noon = |step: usize| (10..15).contains(&(step % 24));
        let load = |step: usize| if is_noon(step) { wave(step, 1.7) - 2.0 } else { 0.0 };
        let price = |step: usize| {
            if is_noon(step) && wave(step, 0.9) < 0.6 { 0.0 } else { 0.1 + 0.05 * wave(step, 0.37) }
        };
        let loads: Vec<f64> = (0..2400).map(load).collect();
        let prices: Vec<f64> = (0..2400).map(price).collect();
        let mut chain = with_battery(meter(&loads, &prices), 3.0 + 0.37 * home as f64, 0.93);
        for flow in &mut chain.flows[2..] {
            flow.upper = ByStep::Same(3.3);
            flow.curvature = ByStep::Same(0.02 / 3.3);
        }
        // Consumption that is worth 1.2 for its first unit, and nothing beyond its satiation.
        let curvature = (0..2400).map(|step| 1.0 / (0.6 + 0.4 * wave(step, 2.3))).collect();
        let consumption = linear(-1.0, f64::INFINITY, ByStep::Same(-1.2));
        chain.flows.push(Flow { curvature: ByStep::Each(curvature), ..consumption });
        let solution = solve(&chain).unwrap_or_else(|| panic!("home {home}"));
        assert!(chain.worst_breach(&solution).size < 1e-8);
    }
}
