//! Tests that each search stops at its time limit or on an interrupt, and returns the best answer that it
//! has.
//!
//! No test depends on the machine's speed, because every limit is either a microsecond or an hour.

use crate::support::*;
use elastihub::{ErrorKind, Watch};
use serde_json::Value;

const NO_TIME: &str = "--set solver.time_limit=1e-6";
const AN_HOUR: &str = "--set solver.time_limit=1h";
const TIMED_OUT: &str = "stopped at the time limit";

/// The engine saves 60 on each unit that it makes, and a unit of its capacity costs 90. Capacity therefore
/// pays if it is used for two hours or more, which is up to the second highest load. The best plan costs 30 ×
/// 90 for capacity, 90 × 40 for gas and 10 × 100 for the grid, or 7300.
const ENGINE: &str = "format = 1
    plan = { interest = 0, lifetime = 1, repeat = 1 }
    supply.grid = { carrier = 'power', price = 100 }
    supply.gas = { carrier = 'gas', price = 20 }
    load.site = { carrier = 'power', baseline = [10, 20, 30, 40] }
    [converter.engine]
    input = 'gas'
    output = { power = 0.5 }
    size = { cost = 90, max = 100, step = 1, output = 'power' }";

/// The battery's capacity can either hold the reserve or earn from the price spread, so a reserve has a cost.
const RESERVE: &str = "format = 1
    supply.grid = { carrier = 'power', price = [10, 100, 10, 100] }
    source.wind = { carrier = 'power', available = [10, 10, 10, 10] }
    storage.battery = { carrier = 'power', capacity = 30, max_charge = 40, max_discharge = 40 }
    load.site = { carrier = 'power', baseline = [50, 50, 50, 50] }
    reserve = { carrier = 'power', envelope = 0.1 }";

/// At a negative price the battery would earn by charging and discharging at once.
fn wasteful_battery(steps: usize) -> String {
    let price: Vec<i32> = (0..steps).map(|step| [-30, -20, -25, 40, 15, -5][step % 6]).collect();
    format!(
        "format = 1
        supply.grid = {{ carrier = 'power', price = {price:?} }}
        load.site = {{ carrier = 'power', baseline = 50 }}
        [storage.battery]
        carrier = 'power'
        capacity = 30
        max_charge = 20
        max_discharge = 20
        charge_efficiency = 0.8
        discharge_efficiency = 0.8"
    )
}

#[track_caller]
fn assert_says(summary: &Value, list: &str, words: &str) {
    assert!(summary[list].to_string().contains(words), "no `{words}` in {}", summary[list]);
}

fn is_silent_on_time(summary: &Value) -> bool {
    !summary["warnings"].to_string().contains("time_limit")
        && !summary["flags"].to_string().contains(TIMED_OUT)
}

#[test]
fn a_search_for_modes_with_no_time_gives_a_sound_answer_and_a_true_gap() {
    // These horizons are solved as one MILP, by windows, by diving, and by a rolling horizon, in that order.
    let rolling = "--set solver.rolling={commit='6h',look_ahead='6h'}";
    for (steps, horizon) in [(12, ""), (48, ""), (300, ""), (24, rolling)] {
        let desk = Desk::with_case(&wasteful_battery(steps));
        let timed_out = desk.json(&format!("run hub.toml {horizon} {NO_TIME}"));
        assert_eq!(timed_out["audit"]["passed"], true);
        assert_says(&timed_out, "warnings", "a longer `solver.time_limit`");
        if horizon.is_empty() {
            let best = number(&desk.json(&format!("run hub.toml {AN_HOUR}"))["hub_cost"]);
            let cost = number(&timed_out["hub_cost"]);
            assert!(
                cost - number(&timed_out["gap"]) * cost.abs() <= best + 1e-6,
                "{steps}: {timed_out} against {best}"
            );
        }
    }
}

#[test]
fn with_no_time_a_unit_that_is_needed_in_part_is_switched_on() {
    // The load is a fifth of the boiler's minimum, so rounding would switch it off and leave the load
    // unserved.
    let hub = "format = 1
        supply.gas = { carrier = 'gas', price = 20 }
        converter.boiler = { input = 'gas', output = { heat = 1 }, min_input = 50, max_input = 100 }
        dump.air = { carrier = 'heat' }
        load.site = { carrier = 'heat', baseline = [10, 10] }";
    solve(hub, &["solver.time_limit=1e-6"]).has("hub_cost", 2.0 * 50.0 * 20.0);
}

#[test]
fn an_exact_plan_with_no_time_gives_sizes_and_a_true_bound() {
    let desk = Desk::with_case(ENGINE);
    let complete = desk.json(&format!("plan hub.toml {AN_HOUR}"));
    assert_close(number(&complete["total_cost"]), 7300.0, 1e-6);
    assert!(is_silent_on_time(&complete));
    let timed_out = desk.json(&format!("plan hub.toml {NO_TIME}"));
    assert!(
        number(&timed_out["bound"]) <= 7300.0 && number(&timed_out["total_cost"]) > 7300.0,
        "{timed_out}"
    );
    assert_says(&timed_out, "flags", TIMED_OUT);
    assert_says(&timed_out, "warnings", "the search for sizes reached `solver.time_limit`");
}

#[test]
fn a_plan_that_needs_no_search_is_not_said_to_have_stopped() {
    let desk = Desk::with_case(&ENGINE.replace("step = 1, ", ""));
    let plan = desk.json(&format!("plan hub.toml {NO_TIME}"));
    assert_close(number(&plan["total_cost"]), 7300.0, 1e-6);
    assert!(is_silent_on_time(&plan), "{plan}");
}

#[test]
fn values_of_information_are_left_out_rather_than_wrong() {
    let scenarios = "
        [scenario.cheap]
        probability = 0.5
        set = { 'supply.grid.price' = 50 }
        [scenario.dear]
        probability = 0.5
        set = { 'supply.grid.price' = 150 }";
    let desk = Desk::with_case(&format!("{ENGINE}{scenarios}"));
    assert!(number(&desk.json(&format!("plan hub.toml {AN_HOUR}"))["value_of_perfect_information"]) > 0.0);
    let timed_out = desk.json(&format!("plan hub.toml {NO_TIME} --out timed-out"));
    assert!(timed_out["value_of_perfect_information"].is_null());
    assert_says(&timed_out, "warnings", "the values of information are left out");
    desk.run("plot timed-out");
    desk.run("audit timed-out");
}

#[test]
fn a_genetic_search_with_no_time_gives_the_one_plan_that_it_tried() {
    let desk = Desk::with_case(ENGINE);
    for method in ["real-coded", "binary-coded"] {
        let plan = desk.json(&format!("plan hub.toml --method {method} {NO_TIME} --out {method}"));
        assert_close(number(&plan["total_cost"]), 100.0 * 90.0 + 100.0 * 40.0, 1e-6);
        assert!(plan["generations"] == 1 && plan["above_exact"].is_null(), "{plan}");
        assert_says(&plan, "warnings", "stopped at `solver.time_limit` in generation 1");
        desk.run(&format!("plot {method}"));
        desk.run(&format!("audit {method}"));
    }
}

#[test]
fn flexibility_with_no_time_gives_envelopes_that_are_paid_for() {
    let desk = Desk::with_case(RESERVE);
    let complete = desk.json(&format!("flexibility hub.toml --allowance 0.1 {AN_HOUR}"));
    assert!(number(&complete["information_gap"][0]["envelope"]) > 0.0 && is_silent_on_time(&complete));
    let timed_out = desk.json(&format!("flexibility hub.toml --allowance 0.1 {NO_TIME} --out hasty"));
    assert_eq!(timed_out["information_gap"][0]["envelope"], 0.0);
    assert_close(
        number(&timed_out["information_gap"][0]["hub_cost"]),
        2.0 * (70.0 * 10.0 + 10.0 * 100.0),
        1e-6,
    );
    assert_says(&timed_out, "flags", TIMED_OUT);
    desk.run("audit hasty");
}

#[test]
fn the_cost_of_a_reserve_says_when_its_own_search_stopped() {
    let desk = Desk::with_case(&format!(
        "{}\n[reserve]\ncarrier = 'power'\nload_error = 0.01\nconfidence = 0.9",
        wasteful_battery(12)
    ));
    assert_says(&desk.json(&format!("run hub.toml {NO_TIME}")), "warnings", "`reserve.cost` may be too low");
    assert!(is_silent_on_time(&desk.json(&format!("run hub.toml {AN_HOUR}"))));
}

#[test]
fn a_diagnosis_with_no_time_names_only_what_is_certain() {
    // The second step is 30 short. Rounding the boiler to off in the first step would report a false
    // shortfall of 10 there.
    let desk = Desk::with_case(
        "format = 1
        supply.gas = { carrier = 'gas', price = 20 }
        converter.boiler = { input = 'gas', output = { heat = 1 }, min_input = 50, max_input = 100 }
        dump.air = { carrier = 'heat' }
        load.site = { carrier = 'heat', baseline = [10, 130] }",
    );
    let error_with =
        |limit: &str| desk.command(&format!("run hub.toml {limit}"), &[]).output().unwrap().stderr;
    let timed_out = String::from_utf8(error_with(NO_TIME)).unwrap();
    assert!(timed_out.contains("shortfall of up to 30 "), "{timed_out}");
    assert_eq!(timed_out.as_bytes(), error_with(AN_HOUR));
}

#[test]
fn a_rolling_hub_is_not_called_feasible_by_a_search_that_found_nothing() {
    // The first window stores nothing for the second, so the rolling horizon fails. With full foresight, the
    // boiler's minimum still leaves a surplus in the last step, but only a search can prove that.
    let desk = Desk::with_case(
        "format = 1
        solver.rolling = { commit = '2h', look_ahead = '0h' }
        supply.grid = { carrier = 'power', price = 20, max = 10 }
        storage.battery = { carrier = 'power', capacity = 20, initial_level = 0 }
        load.site = { carrier = 'power', baseline = [0, 0, 15, 15] }
        supply.gas = { carrier = 'gas', price = 20 }
        converter.boiler = { input = 'gas', output = { heat = 1 }, min_input = 50, max_input = 100 }
        load.house = { carrier = 'heat', baseline = [60, 60, 60, 10] }",
    );
    let error_with = |limit: &str| {
        String::from_utf8(desk.command(&format!("run hub.toml {limit}"), &[]).output().unwrap().stderr)
            .unwrap()
    };
    assert!(error_with(AN_HOUR).contains("the hub is infeasible"), "{}", error_with(AN_HOUR));
    let timed_out = error_with(NO_TIME);
    assert!(
        timed_out.contains("stopped at `solver.time_limit`") && !timed_out.contains("is feasible"),
        "{timed_out}"
    );
}

#[test]
fn every_study_ends_when_it_is_stopped() {
    let watch = Watch::new();
    let watched = |text: &str, settings: &[&str]| case(text, settings).watched_by(&watch);
    let (run, reserve) = (watched(&wasteful_battery(300), &[]), watched(RESERVE, &[]));
    let (exact, genetic) = (watched(ENGINE, &[]), watched(ENGINE, &["plan.method=real-coded"]));
    watch.stop();
    let errors =
        [run.solve().err(), reserve.flexibility(&[0.1]).err(), exact.plan().err(), genetic.plan().err()];
    assert_eq!(errors.map(|error| error.map(|error| error.kind())), [Some(ErrorKind::Interrupted); 4]);
}
