//! Tests identities that must hold for any hub, on the random hubs of `random_hub.rs`. `ELASTIHUB_HUBS` sets
//! how many hubs are tried.

use crate::random_hub::random_hub;
use crate::support::*;
use elastihub::Solution;
use serde_json::Value;

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("ELASTIHUB_HUBS").map_or(24, |count| count.parse().unwrap())
}

/// Whether an either-or rule binds, so that the dispatch needed binary variables.
fn binds(solution: &Solution) -> bool {
    solution.warnings().iter().any(|warning| warning.contains("either-or"))
}

/// Asserts that every carrier balances in every step, and that the parts of the cost and of the margin add
/// up.
fn assert_consistent(solution: &Solution, context: &str) {
    let summary: Value = serde_json::from_str(&solution.summary_json()).unwrap();
    let flows = summary["flows"].as_array().unwrap();
    for (carrier, step) in flows.iter().flat_map(|flow| (0..24).map(move |step| (&flow["carrier"], step))) {
        let signed = |flow: &Value| {
            solution.column(flow["column"].as_str().unwrap())[step]
                * if flow["into_carrier"] == true { 1.0 } else { -1.0 }
        };
        let net: f64 = flows.iter().filter(|flow| flow["carrier"] == *carrier).map(signed).sum();
        assert!(net.abs() < 1e-5, "{context}: {carrier} is off by {net} in step {step}");
    }
    let total = |part: &str| summary[part].as_object().unwrap().values().map(number).sum::<f64>();
    assert_close(total("costs"), solution.get("hub_cost"), 1e-7);
    assert!(
        (total("margin") - solution.get("hub_margin")).abs() < 1e-7 * solution.get("hub_cost").abs(),
        "{context}"
    );
    if summary["price_rule"] == "traced" {
        assert!(
            solution.get("margin.price_rule").abs() < 1e-6 * solution.get("hub_cost").abs(),
            "{context}: cost is left untraced"
        );
    }
}

/// Asserts that demand is the linear response to the reported prices, which is computed here independently.
fn assert_responds(solution: &Solution, text: &str, context: &str) {
    let table: toml::Table = text.parse().unwrap();
    let load = &table["load"]["electric"];
    let [self_elasticity, cross, reference] =
        [&load["elasticity"]["self"], &load["elasticity"]["cross"], &load["reference_price"]]
            .map(|value| value.as_float().unwrap());
    let [price, demand, baseline] =
        ["price", "demand", "baseline"].map(|field| solution.column(&format!("load.electric.{field}")));
    let (hours, day, clock) = (solution.get("step_hours"), solution.column("day"), solution.column("hour"));
    let error = |step: usize| {
        let entry = |other: usize| match () {
            _ if other == step => self_elasticity + cross * (hours - 1.0).max(0.0),
            _ if day[other] != day[step] || clock[other].floor() == clock[step].floor() => 0.0,
            _ => cross * hours,
        };
        (baseline[step]
            * (1.0 + (0..24).map(|other| entry(other) * (price[other] / reference - 1.0)).sum::<f64>())
                .clamp(0.3, 1.7)
            - demand[step])
            .abs()
    };
    assert!(
        (0..24).map(error).sum::<f64>() < 2e-6 * baseline.iter().sum::<f64>(),
        "{context}: demand is not the response"
    );
}

/// Returns the summary with the keys of each object sorted, as a summary follows the order of its case. It is text, so
/// that numbers must agree in every digit.
fn sorted_summary(solution: &Solution) -> String {
    let mut summary: Value = serde_json::from_str(&solution.summary_json()).unwrap();
    summary.sort_all_objects();
    summary.to_string()
}

#[test]
fn random_hubs_settle_balance_and_ignore_order_and_units() {
    let (mut binding, mut idle) = (0, 0);
    for (seed, rule) in seeds().flat_map(|seed| RULES.map(|rule| (seed, rule))) {
        let (text, setting, context) =
            (random_hub(seed, 1.0, 0), format!("pricing.rule={rule}"), format!("hub {seed}, {rule}"));
        let solution = solve(&text, &[&setting]);
        assert_consistent(&solution, &context);
        assert_responds(&solution, &text, &context);
        if rule == "traced" {
            assert_close(solution.get("payments"), solution.get("hub_cost"), 1e-6);
        }
        let reordered = solve(&random_hub(seed, 1.0, 1), &[&setting]);
        assert_eq!(sorted_summary(&reordered), sorted_summary(&solution), "{context}");
        idle += usize::from(solution.column("storage.battery.charge").iter().all(|charge| *charge == 0.0));
        if binds(&solution) {
            binding += 1;
            for store in ["battery", "tank"] {
                let [charge, discharge] = ["charge", "discharge"]
                    .map(|direction| solution.column(&format!("storage.{store}.{direction}")));
                assert!(
                    charge.iter().zip(discharge).all(|(charge, discharge)| charge.min(*discharge) < 1e-6),
                    "{context}"
                );
            }
            continue;
        }
        let in_kilowatts = solve(&random_hub(seed, 1000.0, 0), &[&setting]);
        let prices: Vec<f64> =
            in_kilowatts.column("load.electric.price").iter().map(|price| 1000.0 * price).collect();
        solution.has("hub_cost", in_kilowatts.get("hub_cost")).shows("load.electric.price", &prices);
    }
    assert!(binding >= 6 && idle >= 6, "{binding} binding and {idle} idle");
}

#[test]
fn every_tariff_converges_under_every_rule_and_levels_recover_cost() {
    let periods = "periods = [{ name = 'night', hours = [0, 1, 2, 3, 4, 5] }, { name = 'day' }]";
    let tariffs = [
        "kind = 'flat'".to_string(),
        format!("kind = 'time-of-use', {periods}"),
        "kind = 'critical-peak', dearest = 4, ratio = 2".into(),
        "cap = 110, floor = 30, recover_cost = true".into(),
        "markup = 0.1, cap = 70, incentive = { hours = [9, 10], price = 20 }".into(),
        "kind = 'flat', cap = 55, adder = 3".into(),
        "kind = 'given', price = 50".into(),
    ];
    for (seed, rule) in seeds().filter(|seed| seed % 2 == 0).flat_map(|seed| RULES.map(|rule| (seed, rule))) {
        for (index, tariff) in tariffs.iter().enumerate() {
            let form = format!(
                "load.electric.elasticity.form={}",
                if seed % 3 == 0 { "constant" } else { "linear" }
            );
            let solution = solve(
                &random_hub(seed, 1.0, 0),
                &[&format!("pricing.rule={rule}"), &format!("load.electric.tariff={{ {tariff} }}"), &form],
            );
            assert_consistent(&solution, &format!("hub {seed}, {rule}, {tariff}"));
            // The first two tariffs have one price in each of their periods, and the first four recover the
            // hub's cost.
            if index < 2 {
                let (price, clock) = (solution.column("load.electric.price"), solution.column("hour"));
                assert!(
                    (0..24)
                        .all(|step| price[step]
                            == price[if index == 1 && clock[step] >= 6.0 { 23 } else { 0 }])
                );
            }
            if index < 4 && rule == "traced" {
                assert_close(solution.get("payments"), solution.get("hub_cost"), 1e-6);
            }
        }
    }
}

#[test]
fn every_component_and_programme_keeps_the_books_inside_the_loop() {
    let additions: [&[&str]; 8] = [
        &[
            "load.electric.shift={ up = 0.15, down = 0.15, cost = 1 }",
            "load.heating.curtail={ down = 0.2, cost = 5, rebound = [0.5, 0.2] }",
            "load.heating.lost_load_price=300",
        ],
        &["supply.grid.demand_charge=90", "converter.chp.max_ramp=15"],
        &[
            "supply.grid.carrier=power",
            "converter.transformer.enabled=false",
            "supply.grid.export={ price = 25, max = 30 }",
            "source.sun.rating=250",
        ],
        &[
            "dump.cooler={ carrier = 'heat', cost = 1 }",
            "converter.chp.emissions.co2=0.2",
            "emission_price.co2=20",
        ],
        &["converter.chp.min_input=40", "converter.chp.start_cost=200", "dump.cooler.carrier=heat"],
        &["load.electric.transfer={ up = 0.1, down = 0.1, delay = 4, cost = 1 }"],
        &["reserve={ carrier = 'power', envelope = 0.2, confidence = 0.9, load_error = 0.03 }"],
        &[
            "solver.rolling={ commit = 6, look_ahead = 8 }",
            "load.electric.shift={ up = 0.1, down = 0.1, cost = 1 }",
        ],
    ];
    for (seed, rule) in seeds().filter(|seed| seed % 4 == 0).flat_map(|seed| RULES.map(|rule| (seed, rule))) {
        for settings in additions {
            let (text, context) = (random_hub(seed, 1.0, 0), format!("hub {seed}, {rule}, {settings:?}"));
            let solution = solve(&text, &[settings, &[&format!("pricing.rule={rule}")]].concat());
            assert_consistent(&solution, &context);
            assert_responds(&solution, &text, &context);
        }
    }
}
