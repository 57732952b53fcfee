//! Checks the cutting planes and the fast path against Clarabel on the embedded dispatch, on random hubs.

use super::assembly::Method;
use super::{ConeProblem, Objective, Optimum};
use crate::case::Document;
use crate::case::files::Origin;
use crate::case::keys::parse_value;
use crate::model::{Goal, Limit};
use crate::progress::Progress;
use crate::random_hub::random_hub;
use crate::solver::Failure;
use crate::study::design::context::Context;
use crate::study::design::linear_model::LinearModel;
use crate::study::design::run_own_tariff;
use std::collections::HashSet;

const PERIODS: &str = "{ loads = ['electric'], periods = [{ name = 'night', hours = [0, 1, 2, 3, 4, 5] }, { name = 'late', hours = [6, 7, 8, 9] }, { name = 'day' }] }";

const BY_STEP: &str =
    "{ periods = 'step', offer = { electric = {}, heating = { floor = 10, max_mean_price = 35 } } }";

/// Each hub gets one of these sets of keys.
const ADDITIONS: [&[(&str, &str)]; 9] = [
    &[],
    &[("design.max_peak", "175")],
    &[("design.min_csi", "0.03")],
    &[("design.cap", "45"), ("design.margin", "60000")],
    &[("design.max_system_peak", "180"), ("design.max_ratio", "1.3")],
    &[
        ("supply.peaker.max", "0"),
        ("supply.grid.max", "130"),
        ("load.electric.elasticity", "{ self = -0.8 }"),
        ("load.electric.tariff", "{ kind = 'flat', price = 80 }"),
    ],
    &[("load.electric.shift", "{ up = 0.1, down = 0.2 }"), ("load.electric.lost_load_price", "150")],
    &[("supply.grid.demand_charge", "90"), ("load.electric.limits", "[0.95, 1.05]")],
    &[
        ("supply.gas.emissions.co2", "0.2"),
        ("supply.grid.emissions.co2", "0.5"),
        ("emission_cap.co2", "1500"),
    ],
];

/// What the comparisons have covered.
#[derive(Default)]
struct Coverage {
    binding: HashSet<&'static str>,
    optima: usize,
    infeasible: usize,
    /// The optima that only the hub's capacity keeps from being better.
    at_capacity: usize,
}

/// Compares the two methods under each objective. Returns `None` if the hub cannot serve the case's own demand.
fn compare_on(document: &Document, seed: u64, coverage: &mut Coverage) -> Option<()> {
    let model = document.model().unwrap();
    let spec = document.design_spec(&model).unwrap();
    let own_run = run_own_tariff(document, &model).ok()?;
    let progress = Progress::new(false);
    let context = &Context::new(document, &model, &spec, &own_run, &progress).unwrap();
    let linear = LinearModel::new(context, &spec.schedule, false);
    let limits = spec.limits.with(Limit::Margin, spec.limits.get(Limit::Margin).unwrap_or(0.0));
    let tangent = linear.surplus.tangent(&vec![context.scales.price; linear.surplus.size()]);
    let own_groups: Vec<usize> = (0..tangent.size()).collect();
    let goals =
        [Goal::Surplus, Goal::Margin, Goal::Welfare].map(|goal| (limits.for_goal(goal), Objective::Bound));
    let relaxations = limits.stated().map(|(limit, _)| (limits, Objective::LeastRelaxation(limit)));
    let at_any_margin = (limits.without(Limit::Margin), Objective::SurplusEstimate(&tangent));
    for (index, (limits, objective)) in
        goals.into_iter().chain(relaxations).chain([at_any_margin]).enumerate()
    {
        let problem = ConeProblem { groups: Some(&own_groups), ..ConeProblem::new(context, &linear, limits) };
        let place = format!("seed {seed}, problem {index}");
        let solve = |method| problem.solve_by(method, objective, &context.deadline());
        match (solve(Method::CuttingPlanes), solve(Method::Embedded)) {
            (Ok(cut), Ok(embedded)) => {
                let money = context.scales.money;
                assert!(
                    (cut.value - embedded.value).abs() < 1e-6 * money,
                    "{place}: {} and {}",
                    cut.value,
                    embedded.value
                );
                // The Lagrangian bounds the objective at every feasible tariff.
                let bound = cut.lagrangian.as_ref().unwrap().function.at(&embedded.prices.levels);
                assert!(bound > embedded.value - 1e-5 * money, "{place}: the bound is {bound}");
                if matches!(objective, Objective::Bound) {
                    compare_levels_and_duals(context, &cut, &embedded, &place, coverage);
                }
                let without_hub = ConeProblem { has_dispatch: false, ..problem };
                if matches!(objective, Objective::SurplusEstimate(_)) {
                    let relaxed = without_hub.solve_by(Method::CuttingPlanes, objective, &context.deadline());
                    coverage.at_capacity += usize::from(relaxed.unwrap().value > cut.value + 1e-3 * money);
                }
                coverage.optima += 1;
            }
            (Err(Failure::Infeasible), Err(Failure::Infeasible)) => coverage.infeasible += 1,
            (cut, embedded) => panic!("{place}: {:?} against {:?}", cut.err(), embedded.err()),
        }
    }
    Some(())
}

/// The bound is strictly concave in the levels, so they are unique. So is the dual of a limit that binds alone.
fn compare_levels_and_duals(
    context: &Context,
    cut: &Optimum,
    embedded: &Optimum,
    place: &str,
    coverage: &mut Coverage,
) {
    for (first, second) in cut.prices.levels.iter().zip(&embedded.prices.levels) {
        assert!((first - second).abs() < 1e-3 * context.scales.price, "{place}: levels {first} and {second}");
    }
    let binding: Vec<Limit> =
        Limit::all().filter(|&limit| context.is_binding(limit, embedded.duals[limit])).collect();
    if binding.iter().filter(|limit| **limit != Limit::Margin).count() > 1 {
        return;
    }
    for limit in binding {
        let [first, second] = [cut, embedded]
            .map(|optimum| optimum.duals[limit] * context.scale_of(limit) / context.scales.money);
        assert!(
            (first - second).abs() < 1e-3 * second.max(1.0),
            "{place}: duals {first} and {second} of {}",
            limit.name()
        );
        coverage.binding.insert(limit.name());
    }
    let [first, second] = [cut, embedded].map(|optimum| optimum.duals.shadow_cost / context.scales.money);
    assert!(
        (first - second).abs() < 1e-2 * second.abs().max(1.0),
        "{place}: shadow costs {first} and {second}"
    );
}

/// Random hubs with this table `[design]`, each with its seed.
fn hubs(design: &str) -> impl Iterator<Item = (u64, Document)> {
    (0..std::env::var("ELASTIHUB_HUBS").map_or(27, |count| count.parse().unwrap())).map(move |seed| {
        let text = random_hub(seed, 1.0, 0);
        let mut document =
            Document::parse(text.as_bytes(), String::new(), "", Origin::Folder("".into())).unwrap();
        // The cone problem has no either-or rules, and the case's own run is quicker without them.
        let common =
            [("design", design), ("storage.battery.exclusive", "false"), ("storage.tank.exclusive", "false")];
        for (key, value) in common.iter().chain(ADDITIONS[seed as usize % ADDITIONS.len()]) {
            document.set(key, parse_value(value)).unwrap();
        }
        (seed, document)
    })
}

#[test]
fn cutting_planes_agree_with_the_embedded_dispatch() {
    let mut coverage = Coverage::default();
    for (seed, document) in hubs(PERIODS) {
        compare_on(&document, seed, &mut coverage);
    }
    let Coverage { binding, optima, infeasible, at_capacity } = coverage;
    assert!(optima > 100 && infeasible > 0 && at_capacity > 0, "{optima}, {infeasible}, {at_capacity}");
    for limit in [Limit::Margin, Limit::MaxPeak(0), Limit::MinCsi(0), Limit::Cap(0), Limit::DemandLimits] {
        assert!(binding.contains(limit.name()), "{} never binds: {binding:?}", limit.name());
    }
}

#[test]
fn the_fast_path_agrees_with_clarabel_on_prices_for_every_step() {
    let mut coverage = Coverage::default();
    let mut handed_over = 0;
    for (seed, document) in hubs(BY_STEP) {
        let model = document.model().unwrap();
        let spec = document.design_spec(&model).unwrap();
        let Ok(own_run) = run_own_tariff(&document, &model) else { continue };
        let progress = Progress::new(false);
        let context = &Context::new(&document, &model, &spec, &own_run, &progress).unwrap();
        let linear = LinearModel::new(context, &spec.schedule, false);
        let limits = spec.limits.with(Limit::Margin, spec.limits.get(Limit::Margin).unwrap_or(0.0));
        for goal in [Goal::Surplus, Goal::Margin, Goal::Welfare] {
            let problem = ConeProblem::new(context, &linear, limits.for_goal(goal));
            let assembly = problem.assemble(Method::Embedded, Objective::Bound);
            let place = format!("seed {seed}, {}", goal.name());
            let deadline = &context.deadline();
            match (assembly.conic.clone().try_fast_path(deadline), assembly.conic.clone().solve(deadline)) {
                (Some(Ok(fast)), Ok(reference)) => {
                    let [fast, reference] = [fast, reference].map(|point| assembly.optimum(&point));
                    let error = (fast.value - reference.value).abs() / context.scales.money;
                    assert!(error < 1e-7, "{place}: {} and {}", fast.value, reference.value);
                    compare_levels_and_duals(context, &fast, &reference, &place, &mut coverage);
                    coverage.optima += 1;
                }
                (Some(Err(Failure::Infeasible)), Err(Failure::Infeasible)) => coverage.infeasible += 1,
                (Some(fast), reference) => panic!("{place}: {:?} against {:?}", fast.err(), reference.err()),
                (None, _) => handed_over += 1,
            }
        }
    }
    let Coverage { binding, optima, infeasible, .. } = coverage;
    assert!(
        optima > 50 && infeasible > 0 && handed_over <= optima / 30,
        "{optima}, {infeasible}, {handed_over}"
    );
    assert!(binding.len() >= 3, "too few limits bind: {binding:?}");
}
