//! `design` on cases that can be worked by hand, and its files and refusals.

use crate::support::*;
use elastihub::{Case, ErrorKind, Watch};
use serde_json::Value;

/// Demand is 150 − 5·price in each hour, and costs 4 and 12.
const CASE: &str = "supply.grid = { carrier = 'power', price = [4, 12] }
load.town = { carrier = 'power', baseline = 100, reference_price = 10, elasticity.self = -0.5 }
design.periods = [{ name = 'night', hours = [0] }, { name = 'day' }]";

fn design(settings: &str) -> Value {
    Desk::with_case(CASE).json(&format!("design hub.toml {settings}"))["design"].take()
}

/// Writes a design and its report into `out`, and returns its summary.
fn drawn(desk: &Desk, line: &str) -> Value {
    desk.run(&format!("design {line} --out out --format svg"));
    serde_json::from_str(&desk.read("out/summary.json")).unwrap()
}

#[track_caller]
fn assert_levels(design: &Value, expected: [f64; 2]) {
    let found = ["night", "day"].map(|name| number(&design["levels"][name]));
    assert!(
        found.iter().zip(expected).all(|(found, expected)| is_close(*found, expected, 1e-4)),
        "{found:?}"
    );
}

#[test]
fn the_levels_are_the_costs_at_no_margin_and_ramsey_prices_above_it() {
    let at_cost = design("");
    assert_levels(&at_cost, [4.0, 12.0]);
    assert_close(number(&at_cost["surplus_change"]), 690.0 - 190.0, 1e-7);
    assert_eq!(
        [&at_cost["gap"], &at_cost["proven"], &at_cost["binding"][0]],
        [&Value::from(0.0), &true.into(), &"margin".into()]
    );
    assert_close(number(&at_cost["tariffs"]["flat"]["surplus_change"]), 420.0, 1e-7);
    assert_close(number(&at_cost["share_of_hourly_gain"]), 1.0, 1e-5);
    // Each level goes the same share k of the way to 30, for a margin of 5000·k·(1 − k).
    let ramsey = design("--set design.margin=800");
    assert_levels(&ramsey, [9.2, 15.6]);
    assert_close(number(&ramsey["limits"]["margin"]["marginal_cost"]), 0.8 / 0.6, 1e-4);
}

#[test]
fn each_limit_binds_where_it_should_and_has_its_cost() {
    // With the night held at 6 the hub gains 240, which takes the day to the root of (p − 12)·(150 − 5p) = −240.
    let day = 21.0 - 129_f64.sqrt();
    for setting in ["floor=6", "max_peak=120"] {
        let found = design(&format!("--set design.{setting}"));
        let name = setting.split('=').next().unwrap();
        assert_levels(&found, [6.0, day]);
        assert_eq!(found["binding"][1], name);
        assert_close(number(&found["limits"][name]["cost"]), 500.0 - number(&found["surplus_change"]), 1e-5);
    }
    assert_levels(&design(&format!("--set design.cap={day}")), [6.0, day]);
    assert_levels(&design(&format!("--set design.max_ratio={}", day / 6.0)), [6.0, day]);
    let limited = design("--set load.town.limits=[0.5,1.2]");
    assert_levels(&limited, [6.0, day]);
    assert_eq!(
        (&limited["binding"][1], &limited["tariffs"]["designed"]["flags"]),
        (&"demand_limits".into(), &Value::Array(Vec::new()))
    );
    // The baseline pays 2000 today, so the levels add up to 15.7 at most.
    let rise = design("--set design.max_bill_rise=-0.215");
    assert_close(number(&rise["levels"]["night"]) + number(&rise["levels"]["day"]), 15.7, 1e-6);
    assert!(number(&rise["hub_margin"]).abs() < 1e-3 && rise["binding"][1] == "max_bill_rise");
}

#[test]
fn a_limit_that_leaves_the_hub_more_than_its_margin_is_still_proven() {
    // The norm of the change in demand may be 1 / 0.2 = 5, so both prices fall by 1/√2.
    let tight = design("--set design.min_csi=0.2");
    assert_levels(&tight, [10.0 - 0.5_f64.sqrt(); 2]);
    assert_eq!((&tight["proven"], &tight["binding"]), (&true.into(), &Value::from(vec!["min_csi"])));
    assert_levels(&design("--set design.margin=-1e6"), [0.0, 0.0]);
}

#[test]
fn a_refusal_names_the_limits_and_their_nearest_values() {
    let desk = Desk::with_case(CASE);
    for (settings, words) in [
        ("design.margin=2000", &["`margin` = 2000", "is `margin` = 12", "design.margin"][..]),
        ("design.cap=7", &["`margin` = -230", "`cap` = 8.0", "together with"]),
        ("design.max_peak=40 --set load.town.limits=[0.5,2]", &["`max_peak` = 50.0", "own `limits`"]),
        ("design.margin=1000 --set design.min_csi=1", &["`min_csi` = 0.0"]),
    ] {
        desk.refuses(3, &format!("design hub.toml --set {settings}"), words);
    }
    for (settings, words) in [
        ("--set design.windows=2", &["in place of `periods`"][..]),
        ("--set design={windows=3}", &["1 to 2 windows"]),
        ("--set design.loads=['twon']", &["no load `twon`", "town"]),
        ("--set design.periods=[{name='a',hours=[0]}]", &["design.periods", "belongs to no period"]),
        ("--set design.max_ratio=0.5", &["design.max_ratio"]),
        ("--inelastic", &["responds to its price"]),
        ("--frontier peak=1:2:3", &["no limit `peak`", "max_peak"]),
        ("--frontier cap=1:2", &["KEY=LOW:HIGH:COUNT"]),
    ] {
        desk.refuses(2, &format!("design hub.toml {settings}"), words);
    }
}

#[test]
fn the_constant_form_is_searched_with_the_true_model_and_marked() {
    // At no margin the best prices are the costs under any form.
    let desk = Desk::with_case(CASE);
    let summary = drawn(&desk, "hub.toml --set load.town.elasticity.form=constant");
    let levels = ["night", "day"].map(|name| number(&summary["design"]["levels"][name]));
    assert!(is_close(levels[0], 4.0, 1e-2) && is_close(levels[1], 12.0, 1e-2), "{levels:?}");
    assert_close(
        number(&summary["design"]["surplus_change"]),
        2000.0 * (2.0 - 0.4_f64.sqrt() - 1.2_f64.sqrt()),
        1e-4,
    );
    assert_eq!(
        (&summary["design"]["gap"], &summary["flags"][0]),
        (&Value::Null, &"design not proven".into())
    );
    assert!(
        desk.read("out/figures/design.svg").contains("not proven")
            && desk.read("out/tables/design.md").contains("not proven")
    );
}

#[test]
#[ignore = "a long trial, which CI runs"]
fn the_folder_runs_again_is_audited_and_has_its_frontier() {
    let desk = Desk::new();
    let summary = drawn(&desk, "best-tariff --frontier max_peak=40:70:4");
    let again = desk.json("run out/designed.toml --out again");
    assert_eq!(
        (&again["loads"], &again["hub_margin"]),
        (&summary["loads"], &summary["design"]["hub_margin"])
    );
    assert_eq!(
        desk.texts("out/frontier.csv", "status"),
        ["infeasible", "converged", "converged", "converged"]
    );
    assert!(desk.numbers("out/frontier.csv", "surplus_change")[1..].is_sorted());
    let report = desk.read("out/report.html");
    desk.run("plot out --format svg");
    assert_eq!(desk.read("out/report.html"), report);
    assert!(desk.run("audit out").contains("is sound"));
    let mut wrong = summary.clone();
    wrong["design"]["tariffs"]["hourly"]["surplus_change"] = 6000.into();
    desk.write("out/summary.json", wrong.to_string());
    desk.refuses(1, "audit out", &["design.tariffs.hourly.surplus_change"]);
}

#[test]
fn members_keep_their_fixed_charge_and_each_bill_its_limit() {
    let desk = Desk::new();
    let summary =
        desk.json("design population --set design.max_bill_rise=0.03 --set time.steps=168 --out out");
    let [rises, bills] =
        ["structural_change", "reference_bill"].map(|column| desk.numbers("out/members.csv", column));
    let highest = rises.iter().zip(bills).map(|(rise, bill)| rise / bill.abs()).fold(f64::MIN, f64::max);
    assert_close(highest, 0.03, 1e-5);
    assert_close(number(&summary["loads"]["homes"]["bill"]["fixed"]), 1000.0 * 10.0 * 7.0 / 30.0, 1e-9);
    assert_eq!(summary["design"]["proven"], true);
}

#[test]
fn a_search_that_the_clock_stops_gives_its_best_with_the_gap() {
    let summary = Desk::new().json("design best-tariff --set design.windows=6 --set solver.time_limit=1e-6");
    assert!(
        number(&summary["design"]["gap"]) > 1e-4
            && summary["flags"].to_string().contains("stopped by the clock")
    );
}

#[test]
fn a_limit_that_another_makes_redundant_costs_nothing() {
    // With the floor at 6 the peak is 120 anyway, so that loosening either alone gains nothing.
    let both = design("--set design.floor=6 --set design.max_peak=120");
    assert_eq!(both["binding"], Value::from(vec!["margin"]));
}

#[test]
fn a_true_demand_that_the_hub_cannot_serve_is_no_refusal() {
    // Demand is 100·√(10 / price), so the grid's 140 holds the night at 10 / 1.96, above the linear model's 4.
    let found = design(
        "--set load.town.elasticity.form=constant --set supply.grid.max=140 --set load.town.tariff.kind=flat",
    );
    assert_close(number(&found["levels"]["night"]), 10.0 / 1.96, 1e-2);
}

#[test]
fn load_that_the_hub_shifts_is_billed_in_the_surplus() {
    let settings = "--set load.town.tariff={kind='flat',price=10} --set load.town.shift={up=0.2,down=0.2}";
    let summary = Desk::with_case(CASE).json(&format!("design hub.toml {settings}"));
    let town = &summary["loads"]["town"];
    let gain = number(&town["benefit_change"]) - number(&town["bill_change"]);
    assert_close(number(&summary["design"]["surplus_change"]), gain, 1e-6);
    assert!(gain > 0.0, "{gain}");
}

#[test]
fn the_fixed_amount_that_meets_a_revenue_is_kept() {
    // The case's own levels are the costs, so no design at its margin does better.
    let found = design("--set load.town.tariff={kind='given',price=[4,12],revenue=2000,adjust='fixed'}");
    assert_levels(&found, [4.0, 12.0]);
    assert_close(
        number(&found["surplus_change"]),
        number(&found["tariffs"]["today"]["surplus_change"]),
        1e-5,
    );
}

#[test]
fn only_the_reference_tariff_is_called_today() {
    let desk = Desk::with_case(CASE);
    for (settings, name, row) in [
        ("load.town.tariff={kind='flat',price=10}", "today's tariff", "today"),
        ("load.town.tariff={kind='flat',price=13}", "the case's own tariff", "case's own"),
        ("tariff.offer.price=13 --set load.town.tariff=offer", "tariff `offer`", "offer"),
    ] {
        let said = desk.run(&format!("design hub.toml --no-figures --set {settings}"));
        assert!(said.split_whitespace().collect::<Vec<_>>().join(" ").contains(name), "{said}");
        assert!(said.lines().any(|line| line.trim_start().starts_with(&format!("{row}  "))), "{said}");
        assert_eq!(said.contains("today"), row == "today", "{said}");
    }
}

#[test]
fn a_bill_that_no_level_can_hold_to_its_limit_is_named() {
    let desk = Desk::with_case(&CASE.replace("baseline = 100", "members.file = 'meters.csv'"));
    desk.write("meters.csv", "time,full,vacant\n2026-01-01 00:00,100,0\n2026-01-01 01:00,100,0\n");
    let line = |charge: &str, limit: &str| {
        format!(
            "design hub.toml --no-figures --set tariff.today={{price=10,fixed.day=12}} --set load.town.reference_price={{tariff='today'}} \
             --set load.town.tariff={{price=10,{charge}.day=36}} --set design.max_bill_rise={limit}"
        )
    };
    for charge in ["fixed", "minimum"] {
        desk.refuses(
            3,
            &line(charge, "0.05"),
            &["member `vacant` of load `town`", "pays 3", "at least 2.0000"],
        );
        desk.run(&line(charge, "2.00000"));
    }
    // Where the levels could hold a bill, but not at the margin, that bill is named too.
    desk.refuses(3, "design hub.toml --set design.max_bill_rise=-0.5", &["`margin`", "member `full`"]);
}

#[test]
fn many_windows_with_no_time_beat_three_and_each_stopped_search_is_named() {
    let desk = Desk::new();
    let three = desk.json("design best-tariff");
    let many = desk.json(
        "design best-tariff --set design.windows=12 --set solver.time_limit=1e-6 --frontier cap=200:300:2",
    );
    assert!(number(&many["design"]["surplus_change"]) > number(&three["design"]["surplus_change"]));
    assert_eq!(many["design"]["levels"].as_object().unwrap().len(), 12);
    let warnings = many["warnings"].to_string();
    assert!(
        ["for the design", "2 point(s) of the frontier", "every step"]
            .iter()
            .all(|part| warnings.contains(part)),
        "{warnings}"
    );
    let refused =
        "design best-tariff --set design.windows=12 --set solver.time_limit=1e-6 --set design.margin=1e6";
    desk.refuses(3, refused, &["`margin`", "stopped at `solver.time_limit`"]);
}

#[test]
fn a_watch_stops_the_search_for_windows_and_the_frontier() {
    let stopped_when = |settings: &[(&str, &str)], is_due: fn(&Watch) -> bool| {
        let watch = Watch::new();
        let mut case = Case::built_in("best-tariff").unwrap().watched_by(&watch);
        for (key, value) in [("solver.time_limit", "86400")].iter().chain(settings) {
            case.set(key, value).unwrap();
        }
        let work =
            std::thread::spawn(move || case.design_along("cap=120:300:200").err().map(|error| error.kind()));
        while !is_due(&watch) && !work.is_finished() {
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        watch.stop();
        assert_eq!(work.join().unwrap(), Some(ErrorKind::Interrupted));
    };
    stopped_when(&[("design.windows", "12"), ("design.max_peak", "56")], |watch| {
        watch.message().contains("windows solved")
    });
    stopped_when(&[], |watch| watch.count().is_some());
}

#[test]
fn a_price_for_every_step_is_refused_beyond_its_limits_of_size() {
    let desk = Desk::with_case(
        "supply.grid = { carrier = 'power', price = 50 }
load.town = { carrier = 'power', baseline = 10, reference_price = 60, elasticity = { self = -0.2, cross = 0.001 } }
design.periods = 'step'\n",
    );
    for (time, size) in [
        ("{step='1min',steps=1440}", "1440 steps in a day"),
        ("{step='1h',steps=120000}", "120000 prices"),
        ("{step='5min',steps=14400}", "4147200 slopes"),
    ] {
        desk.refuses(2, &format!("design hub.toml --set time={time}"), &[size, "design.periods"]);
    }
}
