//! Tests the figures of a design's frontier, of a plan's risk, and of prices with a spike.

use crate::planning::ENGINE;
use crate::support::*;

/// Returns the positions and the values of one series of a figure, without its gaps.
fn series(desk: &Desk, figure: &str, name: &str) -> Vec<(f64, f64)> {
    let file = format!("out/figures/{figure}.csv");
    let rows = desk
        .texts(&file, "series")
        .into_iter()
        .zip(desk.numbers(&file, "x"))
        .zip(desk.numbers(&file, "value"));
    rows.filter(|((series, _), value)| series == name && !value.is_nan())
        .map(|((_, x), value)| (x, value))
        .collect()
}

#[test]
fn a_frontier_joins_only_windows_of_the_same_hours() {
    let desk = Desk::new();
    desk.run("design best-tariff --frontier max_ratio=1.05:2.55:2 --out out --format svg");
    let windows = desk.texts("out/frontier.csv", "windows");
    assert_eq!(windows, ["0–17 h; 17–21 h; 21–24 h", "16–17 h; 17–21 h; 21–16 h"]);
    let [first, second, third] =
        [1, 2, 3].map(|window| desk.numbers("out/frontier.csv", &format!("levels.window-{window}")));
    assert_eq!(series(&desk, "frontier", "17–21 h"), [(1.05, second[0]), (2.55, second[1])]);
    assert_eq!(series(&desk, "frontier", "16–17 h"), [(2.55, first[1])]);
    assert!(series(&desk, "frontier", "window-1").is_empty());
    // The map's rows are named by the middles of their hours.
    assert_eq!(series(&desk, "frontier", "3.5"), [(1.05, first[0]), (2.55, third[1])]);
}

#[test]
fn the_marks_of_risk_are_those_that_the_plan_weighs() {
    let scenario = |name: &str, probability: f64, load: u8| {
        format!(
            "scenario.{name} = {{ probability = {probability}, set.'load.town.baseline' = [{load}, 0, 0] }}\n"
        )
    };
    let scenarios = scenario("low", 0.5, 1) + &scenario("middle", 0.4, 2) + &scenario("high", 0.1, 10);
    let desk =
        Desk::with_case(&(ENGINE.replace("repeat = 1", "repeat = 2").replace("600", "6000") + &scenarios));
    let marks = |flags: &str| {
        let plan =
            desk.json(&format!("plan hub.toml --out out --set plan.risk={{level=0.8,weight=0.5}} {flags}"));
        desk.run("plot out --format svg");
        let names = ["mean", "value at risk (VaR) at 80 %", "mean of the highest 20 % (CVaR)"];
        let marks = names.map(|name| series(&desk, "operating_cost", name)[0].0);
        assert_close(marks[2], number(&plan["conditional_value_at_risk"]), 1e-9);
        marks
    };
    // No engine pays, so the years cost 100, 200 and 1000. The dearest fifth is half at 200 and half at 1000.
    for (mark, expected) in marks("").into_iter().zip([230.0, 200.0, 600.0]) {
        assert_close(mark, expected, 1e-6);
    }
    desk.run("audit out");
    let elastic = "--set load.town.reference_price=40 --set load.town.elasticity.self=-0.4";
    marks(&format!("{elastic} --method real-coded --set plan.generations=1 --set plan.population=4"));
    assert!(desk.read("out/figures/operating_cost.svg").contains("less the customers"));
}

#[test]
fn a_price_spike_is_compressed_unless_the_style_gives_a_range() {
    let desk = Desk::with_case(
        "supply.grid = { carrier = 'power', price = [20, 25, 30, 35, 40, 3210, 30, 20] }
         load.town = { carrier = 'power', baseline = 1 }",
    );
    let drawn = |flags: &str| {
        desk.run(&format!("run hub.toml --out out --format svg {flags}"));
        desk.read("out/figures/prices.svg")
    };
    let svg = drawn("");
    assert!(["compressed scale", "\n3210\n", "\n30\n"].iter().all(|text| svg.contains(text)), "{svg}");
    let svg = drawn("--set style.figure.prices.y_range=[0,4000]");
    assert!(!svg.contains("compressed scale") && svg.contains("\n2000\n"));
}
