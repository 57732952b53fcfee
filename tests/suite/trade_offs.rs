//! Tests the Pareto front and the compromise of a sweep, on a hub whose trade-off can be worked out by hand.

use crate::support::*;
use elastihub::Sweep;
use serde_json::{Value, json};

/// Coal emits 1 for each unit, gas 0.4 and wind nothing, and gas and wind can each serve half of the load. As the price
/// of CO₂ rises, gas replaces coal from 20 on, and wind replaces the rest from 60 on:
///
/// | Price | Cost without emissions | Emissions | Memberships |
/// |---|---|---|---|
/// | 0 to 20 | 200 | 10 | 1, 0 |
/// | 20 to 60 | 260 | 7 | 5/6, 3/8 |
/// | above 60 | 560 | 2 | 0, 1 |
const HUB: &str = "supply.coal = { carrier = 'power', price = 20, emissions.co2 = 1 }
supply.gas = { carrier = 'power', price = 32, max = 5, emissions.co2 = 0.4 }
supply.wind = { carrier = 'power', price = 80, max = 5 }
load.town = { carrier = 'power', baseline = [10], reference_price = 50 }
units = { mass = 't', power = 'MW', currency = 'USD' }
";
const PRICES: &str = "sweep hub.toml --vary emission_price.co2=0,10,30,50,70";
const PAIR: &str = "--pareto cost_without_emissions,emissions.co2";

fn on_one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn marks(desk: &Desk, folder: &str, column: &str) -> String {
    desk.texts(&format!("{folder}/runs.csv"), &format!("pareto.{column}")).join(",")
}

fn warns(summary: &Value, words: &str) -> bool {
    summary["warnings"].to_string().contains(words)
}

#[test]
fn a_carbon_price_traces_the_front_that_was_worked_by_hand() {
    let desk = Desk::with_case(HUB);
    // Dearer gas is used from a price of 25 on, and those runs are dominated.
    let shown = desk.run(&format!("{PRICES} --vary supply.gas.price=32,35 {PAIR} --out out --format svg"));
    assert_eq!(marks(&desk, "out", "non_dominated"), "1,1,1,1,1,0,1,0,1,0");
    assert_eq!(marks(&desk, "out", "compromise"), "0,0,0,0,1,0,0,0,0,0");
    assert_close(desk.numbers("out/runs.csv", "pareto.membership")[4], 3.0 / 8.0, 1e-6);
    let sentence = "the best compromise is run 4, with emission_price.co2 = 30 USD/t, supply.gas.price = 32 USD/MWh, \
                    where `cost without emissions` is 260 USD and `co2 emissions` is 7 t.";
    assert!(on_one_line(&shown).contains(sentence), "{shown}");

    let summary: Value = serde_json::from_str(&desk.read("out/summary.json")).unwrap();
    let pareto = &summary["pareto"];
    assert_eq!(
        ["compared", "non_dominated", "distinct", "ties"].map(|name| number(&pareto[name])),
        [10.0, 7.0, 3.0, 1.0]
    );
    assert_eq!(
        pareto["compromise"]["settings"],
        json!({"emission_price.co2": 30.0, "supply.gas.price": 32.0})
    );
    assert_close(number(&pareto["objectives"][0]["worst"]), 560.0, 1e-6);
    assert_eq!(pareto["objectives"][1]["end"]["run"], 8);
    assert_eq!(desk.numbers("out/pareto.csv", "run").len(), 7);
    let figure = desk.read("out/figures/pareto.svg");
    for words in [
        "compromise: ",
        "lowest cost without emissions: ",
        "(t), lower is better",
        "dominated",
        "Labels: CO₂ emission price (USD/t)",
    ] {
        assert!(figure.contains(words), "{words}");
    }
    desk.run("audit out");
    desk.run("plot out --format svg");
    assert_eq!(desk.read("out/figures/pareto.svg"), figure);
}

#[test]
fn a_cap_gives_the_points_between_and_its_infeasible_runs_are_left_out() {
    // Each unit abated costs 20 down to 7, and 60 from there. At a cap of 5 the memberships are 1/2 and 5/8, and at
    // 6 they are 2/3 and 1/2, whose sum is greater. Welfare is the reference bill of 500 less the cost.
    let sweep =
        Sweep::new().vary("emission_cap.co2", "0:10:11").pareto("emissions.co2", "max:welfare_change");
    let runs = case(HUB, &[]).sweep(&sweep).unwrap();
    assert_eq!(runs.front(), (2..=10).collect::<Vec<_>>());
    assert_eq!(runs.compromise(), Some(6));
    assert_eq!(runs.figure("pareto.left_out.infeasible"), Some(2.0));
    assert_close(runs.figure("pareto.compromise.results.welfare_change").unwrap(), 180.0, 1e-6);
    assert!(runs.rows().unwrap().numbers("pareto.non_dominated").unwrap()[1].is_nan());
    assert!(on_one_line(&runs.to_string()).contains("left out are 2 infeasible"), "{}", *runs);
    assert!(runs.warnings().iter().all(|warning| !warning.contains("welfare")));
}

#[test]
fn shards_and_a_later_choice_give_the_front_of_the_plain_sweep() {
    let desk = Desk::with_case(&format!(
        "{HUB}sweep.pareto = ['emissions.co2', 'max:welfare_change']\nstyle.labels.co2 = 'carbon'"
    ));
    let plain = desk.json(&format!("{PRICES} {PAIR} --out plain"));
    for shard in 1..=2 {
        assert!(
            desk.json(&format!("{PRICES} {PAIR} --shard {shard}/2 --out parts/{shard}"))["pareto"].is_null()
        );
    }
    assert_eq!(desk.json("merge parts --out merged")["pareto"]["compromise"]["run"], 2);

    desk.run("merge parts --out merged --format svg");
    assert!(desk.read("merged/figures/pareto.svg").contains("lowest carbon emissions"));

    let other = desk.json(&format!("{PRICES} --out later"));
    assert_eq!(other["objectives"], json!(["emissions.co2", "max:welfare_change"]));
    // An interrupted sweep resumes only if it has the same fingerprint.
    assert_eq!(other["fingerprint"], plain["fingerprint"]);
    desk.run(&format!("plot later {PAIR} --format svg"));
    assert_eq!(desk.read("later/runs.csv").lines().next(), desk.read("plain/runs.csv").lines().next());
    for folder in ["merged", "later"] {
        assert_eq!(marks(&desk, folder, "compromise"), "0,0,1,0,0");
        desk.run(&format!("audit {folder}"));
    }
    desk.run("plot later --metric supplies.wind.energy --format svg");
    assert_eq!(desk.numbers("later/figures/sweep_supplies_wind_energy.csv", "value")[3..], [0.0, 5.0]);
    desk.refuses(2, &format!("plot parts/1 {PAIR}"), &["only a shard"]);
}

#[test]
fn the_audit_finds_a_wrong_mark_and_a_wrong_summary() {
    let desk = Desk::with_case(HUB);
    let summary = desk.json(&format!("{PRICES} --vary supply.gas.price=32,35 {PAIR} --out out"));
    let rows = desk.read("out/runs.csv");
    for (run, marks, words) in [
        (5, "1,0.375,0", "run 5 is marked as non-dominated"),
        (8, "0,,0", "run 8 is not marked"),
        (6, "0,,0", "run 6 is not marked"),
        (6, "1,0.5,0", "run 6 has a wrong membership"),
        (0, "1,0,1", "run 0 is the compromise in only one"),
    ] {
        let mut lines: Vec<String> = rows.lines().map(String::from).collect();
        lines[run + 1] = format!("{},{marks}", lines[run + 1].rsplitn(4, ',').last().unwrap());
        desk.write("out/runs.csv", lines.join("\n") + "\n");
        desk.refuses(1, "audit out", &[words]);
    }
    desk.write("out/runs.csv", rows);
    for (pointer, value, words) in [
        ("/pareto/compromise/run", json!(0), "another run is a better one"),
        ("/pareto/compromise/run", json!(99), "no run 99"),
        ("/pareto/objectives/1/best", json!(1), "pareto.objectives.1.best"),
        ("/pareto/objectives/1/objective", json!("max:emissions.co2"), "pareto.objectives"),
    ] {
        let mut wrong = summary.clone();
        *wrong.pointer_mut(pointer).unwrap() = value;
        desk.write("out/summary.json", wrong.to_string());
        desk.refuses(1, "audit out", &[words]);
    }
}

#[test]
fn a_sweep_says_when_it_shows_no_trade_off() {
    let desk = Desk::with_case(HUB);
    let shown = desk.run(&format!("{PRICES} --pareto hub_cost,cost_without_emissions --no-figures"));
    assert!(on_one_line(&shown).contains("do not conflict: both are best in run 0"), "{shown}");
    // Marginal prices recover the cost of a single supply, so the margin is zero but for rounding.
    let flat = "sweep hub.toml --set pricing.rule=marginal --vary supply.coal.price=1:19:7 --pareto hub_cost,hub_margin";
    let summary = desk.json(flat);
    assert!(
        warns(&summary, "`hub_margin` is the same") && summary["pareto"]["non_dominated"] == 1,
        "{summary}"
    );
    assert!(warns(&desk.json(&format!("sweep hub.toml --vary emission_price.co2=0,70 {PAIR}")), "arbitrary"));
    let summary = desk.json(&format!("{PRICES} --pareto hub_cost,loads.town.csi --out none"));
    assert_eq!(summary["pareto"]["left_out"], json!({"undefined": 5}));
    assert!(warns(&summary, "no front") && summary["pareto"]["compromise"].is_null());
    desk.run("audit none");
    desk.run("plot none --format svg");
}

#[test]
fn a_forgotten_max_is_warned_of() {
    let desk = Desk::with_case(HUB);
    let sweep = "sweep hub.toml --vary emission_cap.co2=3:9:3 --pareto emissions.co2";
    let shown = on_one_line(&desk.run(&format!("{sweep},welfare_change --no-figures")));
    let sentence = "With `co2 emissions` minimised and `welfare change` minimised, the two do not conflict";
    assert!(shown.contains(sentence), "{shown}");
    for (direction, is_doubtful) in [("", true), ("max:", false), ("min:", false)] {
        let summary = desk.json(&format!("{sweep},{direction}welfare_change --out out"));
        assert_eq!(warns(&summary, "write `max:welfare_change`"), is_doubtful, "{summary}");
        assert_eq!(summary["objectives"][1], format!("{direction}welfare_change"));
    }
    desk.run("audit out");
}

#[test]
fn the_figure_does_not_repeat_a_cap_that_its_axis_shows() {
    let desk = Desk::with_case(HUB);
    desk.run(&format!("sweep hub.toml --vary emission_cap.co2=3,6,9,12 {PAIR} --out out --format svg"));
    let figure = desk.read("out/figures/pareto.svg");
    assert!(!figure.contains("Labels") && !figure.contains("emissions: "));
    assert!(figure.contains("compromise: CO₂ emission cap = 6 t"));
}

#[test]
fn the_error_of_the_loop_makes_no_front() {
    // Each run is the same equilibrium, reached in another way.
    let sweep = "sweep --vary loop.method=anderson,plain --vary loop.damping=0.4:1:3";
    let summary = Desk::new().json(&format!("{sweep} --pareto loads.electric.peak,max:loads.electric.csi"));
    assert_eq!(["non_dominated", "distinct"].map(|name| number(&summary["pareto"][name])), [6.0, 1.0]);
}

#[test]
fn flagged_runs_are_marked_and_changed_customers_are_warned_of() {
    let desk = Desk::with_case(HUB);
    let shedding = "--set load.town.lost_load_price=60 --vary emission_cap.co2=0:10:6";
    let shown = desk.run(&format!("sweep hub.toml {shedding} {PAIR} --out out --format svg"));
    assert!(on_one_line(&shown).contains("4 of them with a caution") && shown.contains("0 !"), "{shown}");
    assert!(desk.read("out/figures/pareto.svg").contains("flagged: load shed"));
    for (varied, words) in [("baseline.scale=1,2", "baseline"), ("reference_price=40,50", "reference price")]
    {
        let summary = desk.json(&format!("sweep hub.toml --vary load.town.{varied} --metric welfare_change"));
        assert!(warns(&summary, &format!("changes the {words} of load `town`")), "{summary}");
    }
}

#[test]
fn names_may_hold_commas_and_dots_and_a_wrong_one_is_refused_early() {
    let desk = Desk::with_case(
        &HUB.replace("supply.coal", "supply.'coal,no.1'").replace("supply.gas", "supply.'a,b'"),
    );
    for coal in ["coal,no.1", "\"coal,no.1\""] {
        let summary =
            desk.json(&format!("{PRICES} --pareto supplies.{coal}.energy,max:supplies.a,b.peak --out out"));
        assert_eq!(summary["objectives"], json!(["supplies.coal,no.1.energy", "max:supplies.a,b.peak"]));
        assert_eq!(summary["pareto"]["compromise"]["run"], 4);
    }
    for (flags, words) in [
        ("--pareto hub_cost,max:welfare_chnge", "did you mean `welfare_change`"),
        ("--pareto supplies.a,b.peek,hub_cost", "did you mean `supplies.a,b.peak`"),
        ("--pareto hub_cost,emissions", "`emissions.co2`"),
        ("--pareto hub_cost", "two results"),
        ("--pareto hub_cost,payments,hub_margin", "this names 3"),
        ("--pareto hub_cost,max:hub_cost", "against itself"),
        ("--set sweep.pareto=['hub_cost']", "this names 1"),
    ] {
        desk.refuses(2, &format!("{PRICES} {flags}"), &[words]);
    }
    assert!(!desk.path("output").exists());
}
