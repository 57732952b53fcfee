//! Tests the plain loop that a run can follow beside its own, and the figure `convergence`.

use crate::mixed::seeds;
use crate::mixed_hub::{BILLED, EQUIPPED, OPERATED, PLAINLY, REGULATED, mixed_hub};
use crate::support::*;
use serde_json::Value;

/// The town wants 9.24 at the dear price and 11.76 at the cheap one. So its only equilibrium is at the cheap supply's
/// limit, and a loop that answers the last price jumps across that for ever.
const STEP: &str = r#"
time.steps = 1
pricing.rule = "marginal"
supply.cheap = { carrier = "power", price = 20, max = 10 }
supply.dear = { carrier = "power", price = 80 }
load.town = { carrier = "power", baseline = 10.5, reference_price = 50, elasticity.self = -0.2 }
"#;

#[track_caller]
fn assert_begins_with(found: &[f64], expected: &[f64]) {
    assert!(found.len() >= expected.len(), "{found:?}");
    found.iter().zip(expected).for_each(|(found, expected)| assert_close(*found, *expected, 1e-5));
}

#[test]
fn a_plain_loop_that_oscillates_is_saved_and_drawn_again() {
    let desk = Desk::with_case(STEP);
    let summary = desk.json("run hub.toml --compare-plain --set loop.damping=0.9 --out out");
    assert_eq!(summary["plain_loop"]["ending"], "oscillated");
    assert_close(number(&summary["hub_cost"]), 200.0, 1e-5);
    let column = |name: &str| desk.numbers("out/plain_iterations.csv", name);
    assert_begins_with(&column("residual"), &[0.12, 0.24, 0.24, 0.24]);
    assert_begins_with(&column("hub_cost"), &[240.0, 184.8, 340.8, 184.8]);
    assert_begins_with(&column("carriers.power.price"), &[80.0, 20.0, 80.0, 20.0]);
    desk.run("plot out");
    desk.run("audit out");
    assert!(desk.read("out/figures/convergence.svg").contains("the plain loop oscillates"));
    let series = desk.texts("out/figures/convergence.csv", "series");
    assert_eq!(series.iter().filter(|name| *name == "plain loop").count(), 3 * column("residual").len());

    let summary = desk.json("run hub.toml --out out");
    assert!(summary.get("plain_loop").is_none() && !desk.path("out/plain_iterations.csv").exists());
}

#[test]
fn a_plain_loop_that_fails_says_why_and_leaves_the_answer() {
    let desk = Desk::with_case(STEP);
    for (limit, iterations, words) in
        [(11, 1, "cannot serve its next demand"), (10, 0, "cannot serve the baseline")]
    {
        let settings = format!("--set supply.dear=none --set supply.cheap.max={limit}");
        let summary = desk.json(&format!("run hub.toml --compare-plain {settings} --out out"));
        assert_eq!(
            summary["plain_loop"],
            serde_json::json!({ "ending": "infeasible", "iterations": iterations })
        );
        assert_close(number(&summary["loads"]["town"]["energy"]), limit.into(), 1e-5);
        desk.run("plot out");
        assert!(desk.read("out/figures/convergence.svg").contains(words), "{words}");
    }
}

#[test]
fn a_plain_loop_that_diverges_or_meets_a_solver_failure_says_so() {
    // The second iteration answers a price of a tenth of the reference or less, and so wants 10^7 times the baseline.
    let desk = Desk::with_case(STEP);
    let settings = "--set supply.cheap.price=1 --set load.town.elasticity={self=-7,form='constant'}";
    desk.exits(4, &format!("run hub.toml --compare-plain {settings} --out out --format svg"), &[]);
    assert_begins_with(&desk.numbers("out/plain_iterations.csv", "residual"), &[1.0 - 1.6_f64.powi(-7), 1e7]);
    assert!(desk.read("out/figures/convergence.svg").contains("diverges, and was stopped in iteration 2"));

    // No small case makes a solver give up, so the saved ending is changed.
    desk.write("out/summary.json", desk.read("out/summary.json").replace("\"diverged\"", "\"failed\""));
    desk.run("plot out --format svg");
    assert!(desk.read("out/figures/convergence.svg").contains("fails, as the dispatch of iteration 3"));
}

#[test]
fn a_study_that_does_not_follow_the_plain_loop_warns() {
    let desk = Desk::with_case(&format!(
        "{STEP}loop.compare_plain = true
        plan = {{ interest = 0.05, lifetime = 10 }}
        variant.same = {{}}
        scenario.only.probability = 1
        source.sun = {{ carrier = 'power', available = 1, size = {{ cost = 1, max = 1 }} }}"
    ));
    for command in ["compare", "sweep --vary supply.dear.price=70,80", "scenarios", "plan"] {
        let said = desk.exits(0, &format!("{command} hub.toml --no-figures"), &[]).stderr;
        assert!(String::from_utf8_lossy(&said).contains("`loop.compare_plain` has no effect"), "{command}");
    }
}

#[test]
fn under_traced_prices_it_is_the_plain_method() {
    let desk = Desk::new();
    let summary = desk.json("run responsive --compare-plain --out both");
    desk.run("run responsive --set loop.method=plain --no-figures --out plain");
    assert_eq!(summary["plain_loop"]["ending"], "converged");
    for name in ["residual", "hub_cost", "carriers.electricity.price"] {
        let expected = desk.numbers("plain/iterations.csv", name);
        let found = desk.numbers("both/plain_iterations.csv", name);
        assert_eq!(found.len(), expected.len());
        assert_begins_with(&found, &expected);
    }
    let load = &summary["loads"]["electric"];
    let last_price = desk.numbers("both/iterations.csv", "carriers.electricity.price").pop().unwrap();
    assert_close(last_price, number(&load["cost_to_serve"]) / number(&load["energy"]), 1e-9);
}

#[test]
fn a_residual_of_zero_is_marked() {
    let desk = Desk::with_case(STEP);
    desk.run("run hub.toml --inelastic --out out");
    assert!(desk.read("out/figures/convergence.svg").contains("exactly 0"));
}

#[test]
fn following_the_plain_loop_changes_no_answer() {
    let mut compared = 0;
    for seed in [0, BILLED, REGULATED, EQUIPPED, OPERATED]
        .into_iter()
        .flat_map(|first| seeds(0..2).map(move |seed| first + seed))
    {
        let text = mixed_hub(seed, PLAINLY);
        let summary = |compare: bool| {
            let solution = case(&text, &[&format!("loop.compare_plain={compare}")]).solve();
            let mut summary: Value =
                serde_json::from_str(&solution.map_err(|error| error.to_string())?.summary_json()).unwrap();
            assert_eq!(summary.as_object_mut().unwrap().remove("plain_loop").is_some(), compare);
            Ok::<_, String>(summary)
        };
        let alone = summary(false);
        assert_eq!(alone, summary(true), "seed {seed}");
        assert!(!alone.as_ref().is_err_and(|error| error.contains("audit")), "seed {seed}: {alone:?}");
        compared += usize::from(alone.is_ok());
    }
    assert!(compared > 0);
}
