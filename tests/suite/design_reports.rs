//! What a design reports beside its prices: the three ways to price, its warnings, its files, and its place in sweeps and
//! plans. All cases can be worked by hand.

use crate::support::*;
use elastihub::{Design, Sweep};
use serde_json::Value;

/// In each of two hours, power's demand is 150 − 5·price and costs 4 and 12. Heat's is 75 − 5·price and costs 2. The
/// surplus of such a load is demand² / 10, which is 1000 and 250 an hour at the reference prices.
const CASE: &str = "supply.grid = { carrier = 'power', price = [4, 12], emissions.co2 = 0.5 }
supply.main = { carrier = 'heat', price = 2 }
load.town = { carrier = 'power', baseline = 100, reference_price = 10, elasticity.self = -0.5, tariff = 'power' }
load.homes = { carrier = 'heat', baseline = 50, reference_price = 5, elasticity.self = -0.5, tariff = 'heat' }
tariff = { power.price = 10, heat.price = 5 }
design.objective = 'margin'
design.offer.town.periods = 'step'
design.offer.homes.periods = [{ name = 'all' }]
";

fn design(settings: &[&str]) -> Design {
    case(CASE, settings).design().unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
fn assert_results(design: &Design, tariff: &str, expected: &[(&str, f64)]) {
    for (name, value) in expected {
        let found = design.figure(&format!("design.tariffs.{tariff}.{name}")).unwrap_or(f64::NAN);
        assert!((found - value).abs() < 0.02, "{tariff}.{name} is {found}, not {value}");
    }
}

/// What `design` prints, without its line breaks and its padding, and then its page.
fn in_one_line(desk: &Desk, settings: &str) -> String {
    let printed = desk.run(&format!("design hub.toml --out page --format svg {settings}"));
    printed.split_whitespace().collect::<Vec<_>>().join(" ") + &desk.page("page").replace("&#39;", "'")
}

fn held_down(design: &Design) -> Vec<&str> {
    design.warnings().into_iter().filter(|warning| warning.contains("held down")).collect()
}

#[test]
fn the_three_ways_to_price_are_those_of_the_textbook_under_every_objective_and_price_rule() {
    for (objective, rule) in [("margin", "traced"), ("surplus", "marginal"), ("welfare", "input-price")] {
        let found = design(&[&format!("design.objective={objective}"), &format!("pricing.rule={rule}")]);
        // A monopoly prices halfway from the cost to where demand ends, and sells 65 and 45 of power, and 32.5 of heat.
        let monopoly = [
            ("hub_margin", 1250.0 + 422.5),
            ("surplus_change", -1375.0 - 288.75),
            ("welfare", 8.75),
            ("emissions.co2", 55.0),
            ("offers.town.mean_price", 19.0),
            ("offers.homes.mean_price", 8.5),
            ("offers.town.peak", 65.0),
        ];
        assert_results(&found, "monopoly", &monopoly);
        // Marginal prices sell twice as much, and recover a cost that is linear.
        let at_cost = [
            ("hub_margin", 0.0),
            ("welfare", 845.0),
            ("emissions.co2", 110.0),
            ("offers.town.mean_price", 8.0),
        ];
        assert_results(&found, "marginal", &at_cost);
        assert_results(&found, "cost_recovering", &at_cost);
        assert_eq!(held_down(&found), [""; 0]);
    }
}

#[test]
fn marginal_prices_ignore_the_limits_and_say_which_they_break() {
    // With one level for power, cost is recovered at 8. The cap leaves the monopoly 10, and 12 is above it.
    let found = design(&["design.offer.town={ periods = [{ name = 'all' }], cap = 10 }"]);
    assert_results(&found, "cost_recovering", &[("surplus_change", 420.0 + 345.0), ("hub_margin", 0.0)]);
    assert_results(&found, "monopoly", &[("hub_margin", 400.0 + 422.5)]);
    assert_results(&found, "marginal", &[("welfare", 845.0)]);
    let summary: Value = serde_json::from_str(&found.summary_json()).unwrap();
    assert_eq!(summary["design"]["tariffs"]["marginal"]["broken_limits"], Value::from(["town.cap"]));
}

#[test]
fn marginal_prices_keep_the_reference_that_the_cases_own_rule_gives() {
    // The traced price of the baseline is 7, the mean of 4 and 10, so demand is 150 − 50/7 · price. The marginal price is
    // 10, at which demand falls to 550/7.
    let text = "supply.cheap = { carrier = 'power', price = [4], max = 50 }
        supply.dear = { carrier = 'power', price = 10 }
        tariff.old.kind = 'dynamic'
        load.town = { carrier = 'power', baseline = 100, reference_price.tariff = 'old', elasticity.self = -0.5 }
        design = { objective = 'welfare', periods = 'step' }";
    assert_results(
        &case(text, &[]).design().unwrap(),
        "marginal",
        &[("peak", 550.0 / 7.0), ("hub_margin", 300.0)],
    );
}

#[test]
fn a_way_to_price_that_does_not_exist_keeps_its_column() {
    let desk = Desk::with_case(CASE);
    let unbounded =
        "design hub.toml --set design.objective=surplus --set load.homes.elasticity=none --no-figures";
    let printed = desk.run(unbounded);
    assert!(printed.contains("There are no monopoly prices") && printed.contains("unbounded"), "{printed}");
    let summary = desk.json("design hub.toml --set design.offer.town.cap=3 --set design.offer.homes.cap=2");
    let tariffs = &summary["design"]["tariffs"];
    assert_eq!(tariffs["cost_recovering"]["status"], "infeasible");
    assert!(tariffs["cost_recovering"]["hub_margin"].is_null());
    assert_close(number(&tariffs["monopoly"]["hub_margin"]), -135.0 * (1.0 + 9.0), 1e-6);
}

#[test]
fn a_design_needs_no_feasible_tariff_to_start_from_unless_it_takes_its_margin_from_it() {
    // Today's demand of 200 emits 100. At 50 the monopoly sells 60 and 40, and marginal prices of 16 and 24 sell 70 and 30.
    let desk = Desk::with_case(&format!("{CASE}emission_cap.co2 = 50"));
    let printed = desk.run("design hub.toml --out out --format svg");
    assert!(printed.contains("infeasible") && !printed.contains("today"), "{printed}");
    let summary: Value = serde_json::from_str(&desk.read("out/summary.json")).unwrap();
    assert_close(number(&summary["hub_margin"]), 14.0 * 60.0 + 10.0 * 40.0 + 422.5, 1e-5);
    assert_close(
        number(&summary["design"]["tariffs"]["marginal"]["offers"]["town"]["mean_price"]),
        20.0,
        1e-4,
    );
    assert!(
        summary["warnings"].to_string().contains("within `emission_cap.co2` under the case's own tariff")
    );
    assert!(desk.run("audit out").contains("is sound"));
    desk.refuses(3, "design hub.toml --set design.objective=surplus", &["own tariff", "cap of 50"]);
}

#[test]
fn marginal_prices_include_a_non_bypassable_charge() {
    assert_results(
        &design(&["tariff.power.non_bypassable=1"]),
        "marginal",
        &[("hub_margin", 0.0), ("welfare", 845.0)],
    );
}

#[test]
fn a_price_that_welfare_does_not_depend_on_draws_a_warning() {
    let warns = |settings: &[&str]| {
        let found = design(&[&["design.objective=welfare", "design.cap=30"], settings].concat());
        found.warnings().iter().any(|warning| warning.contains("offer `homes` moves no demand"))
    };
    assert!(warns(&["load.homes.elasticity=none"]));
    assert!(!warns(&[]) && !warns(&["load.homes.elasticity=none", "tariff.heat.tax=0.1"]));
}

#[test]
fn a_warning_names_the_limits_that_hold_a_monopoly_down_and_no_others() {
    for (settings, words) in [
        (&["design.offer.town.cap=19"][..], "the price cap (`town.cap`, reached by 1 of 2 prices)"),
        (&["design.offer.town.cap=[16, 20]"], "(`town.cap`, reached by 2 of 2 prices)"),
        (&["design.offer.town.max_mean_price=15"], "the cap on the mean price (`town.max_mean_price`)"),
        (&["load.homes.elasticity=none", "design.offer.homes.cap=30"], "the price cap (`homes.cap`)"),
    ] {
        let found = design(settings);
        assert!(
            matches!(held_down(&found)[..], [warning] if warning.contains(words)),
            "{:?}",
            found.warnings()
        );
    }
    // These are a cap that is not reached, limits that push prices up, and a cap on prices that no monopoly sets.
    for settings in [
        &["design.offer.town.cap=21.5"][..],
        &["design.offer.town.floor=20"],
        &["design.offer.town.max_peak=50"],
        &["design.offer.town.cap=11", "design.objective=welfare"],
    ] {
        assert_eq!(held_down(&design(settings)), [""; 0], "{settings:?}");
    }
}

#[test]
fn the_report_says_what_welfare_leaves_out() {
    let desk = Desk::with_case(CASE);
    assert!(!in_one_line(&desk, "").contains("welfare_change"));
    // Carbon adds 2 to the cost of power, so the monopoly sells 60 and 40, and pays 200 for it.
    let priced = "design hub.toml --set emission_price.co2=4";
    let printed = in_one_line(&desk, "--set emission_price.co2=4");
    assert!(printed.contains("as it adds 200.00 c.u. for emission payments"), "{printed}");
    let summary = desk.json(priced);
    assert_close(number(&summary["welfare_change"]) - number(&summary["design"]["welfare"]), 200.0, 1e-5);
    // Today's margin of 700 pays 400 for carbon. The monopoly has 1462.5, and takes 1480 and 288.75 from the customers.
    assert!(printed.contains("welfare with payments (c.u.) 700.00 -106.25"), "{printed}");
    // With a quota of 60, it sells 10.
    let printed = in_one_line(&desk, "--set emission_price.co2={free=60,price=4}");
    assert!(printed.contains("as it subtracts 40.00 c.u. for the hub's income from emissions"), "{printed}");
}

#[test]
fn the_report_says_which_prices_break_the_limits_and_which_earn_more_than_the_cost() {
    // At the floor of 11, the town buys 95 in each hour, at a mean cost of 8. Heat is held at its cost.
    let limits = "--set design.offer.town.floor=11 --set design.offer.homes.floor=2";
    let desk = Desk::with_case(CASE);
    let printed = in_one_line(&desk, limits);
    for words in [
        "those best for customers still leave the hub 570.00 c.u.",
        "Against marginal prices, which break the limits, monopoly prices",
    ] {
        assert!(printed.contains(words), "{printed}");
    }
    let broken = |line: &str| desk.json(line)["design"]["tariffs"]["today"]["broken_limits"].clone();
    assert_eq!(broken(&format!("design hub.toml {limits}")), Value::from(["town.floor"]));
    assert_eq!(broken("design hub.toml"), Value::Array(Vec::new()));
    let printed = in_one_line(&desk, "--set design.offer.town.max_peak=60 --set units.power=MW");
    assert!(printed.contains("cap on the peak of town (MW) 60 "), "{printed}");
    let printed = in_one_line(&desk, "");
    assert!(!printed.contains("still leave") && !printed.contains("which break"), "{printed}");
}

#[test]
fn a_refusal_gives_the_least_emission_cap_that_works() {
    let desk = Desk::with_case(CASE);
    for (settings, least) in [
        // At a price of 19.99 the town buys 50.05 in each hour, and emits as much in the two.
        ("design.offer.town.cap=19.99", "50.05"),
        ("design.offer.town={windows=2,max_mean_price=19.9975}", "50.02"),
        // Each hour's margin falls from the monopoly's by a fifth of the square of the demand that it forgoes. So the
        // 72.5 that can be spared allow √181.25 = 13.463 less in each, from emissions of 55.
        ("design.objective=surplus --set design.margin=1600", "41.54"),
        // Twice the reference price leaves 100 / √2.
        ("design.cap=20 --set load.town.elasticity.form=constant", "70.72"),
    ] {
        let line =
            |cap: &str| format!("design hub.toml --no-figures --set emission_cap.co2={cap} --set {settings}");
        desk.refuses(3, &line("35"), &["`emission_cap.co2` = 35", &format!("to {least} or more")]);
        desk.run(&line(least));
    }
}

#[test]
fn a_refusal_offers_only_what_a_user_can_do() {
    let desk = Desk::with_case(CASE);
    let refusal = |settings: &str| {
        let line = format!("design hub.toml --set design.offer.homes.periods=step {settings}");
        String::from_utf8(desk.exits(3, &line, &[]).stderr).unwrap()
    };
    // At its cap the town buys 90, and 2 less for each unit by which heat is cheaper than 5. Free heat leaves 80.
    let peak = "--set design.offer.town.cap=12 --set design.offer.town.max_peak=70";
    let message = refusal(&format!("{peak} --set load.town.elasticity.between.homes=0.1"));
    assert!(message.contains("`town.max_peak` = 80") && message.contains("`town.cap` = 14"), "{message}");
    assert!(!message.contains("floor` = -") && !message.contains("more periods"), "{message}");
    // Neither the peak nor the emissions can be met.
    let message = refusal(&format!(
        "{peak} --set emission_cap.co2=35 --set design.offer.homes.cap=5 --set design.offer.homes.max_peak=9"
    ));
    assert!(message.contains("`emission_cap.co2` = 35") && !message.contains("own `limits`"), "{message}");
}

#[test]
fn the_warning_of_asymmetry_names_loads_that_respond_to_each_other() {
    // The town spends four times as much as the homes, so these elasticities give equal slopes.
    let warns = |back: &str| {
        let found = design(&[
            "load.town.elasticity.between.homes=0.02",
            &format!("load.homes.elasticity.between.town={back}"),
        ]);
        found.warnings().iter().any(|warning| warning.contains("loads `homes` and `town` are not symmetric"))
    };
    assert!(warns("0.02") && !warns("0.08"));
}

#[test]
fn the_folder_has_each_offers_prices_and_its_frontier_and_the_audit_checks_them() {
    let desk = Desk::with_case(CASE);
    desk.run("design hub.toml --set design.offer.town.cap=[30,20] --frontier homes.cap=5:9:3 --out out --format svg");
    for (file, column, expected) in [
        ("design", "offer.town.monopoly.price", &[17.0, 20.0][..]),
        ("design", "offer.town.cap", &[30.0, 20.0]),
        ("design", "offer.homes.reference_price", &[5.0, 5.0]),
        ("design", "offer.town.marginal.demand", &[130.0, 90.0]),
        ("design", "offer.homes.cost_recovering.price", &[2.0, 2.0]),
        ("frontier", "levels.homes.all", &[5.0, 7.0, 8.5]),
        ("frontier", "hub_margin", &[1245.0 + 300.0, 1245.0 + 400.0, 1245.0 + 422.5]),
        ("frontier", "offers.town.mean_price", &[18.5; 3]),
    ] {
        let found = desk.numbers(&format!("out/{file}.csv"), column);
        assert!(
            found.iter().zip(expected).all(|(found, expected)| is_close(*found, *expected, 1e-3)),
            "{column}: {found:?}"
        );
    }
    // Only the first offer's two panels have a legend, and that offer is the first in the file.
    let side_by_side = desk.read("out/figures/design_side_by_side.svg");
    assert_eq!(side_by_side.matches("cost-recovering").count(), 2);
    assert!(desk.read("out/figures/design.svg").contains("town, designed"));
    assert!(desk.read("out/figures/design_homes.svg").contains("homes, designed"));
    assert!(desk.read("out/tables/design_limits.md").contains("the margin that they cost"));
    assert!(desk.run("audit out").contains("is sound"));

    let sound = desk.read("out/summary.json");
    for pointer in
        ["/welfare", "/offers/town/mean_price", "/offers/homes/levels/all", "/tariffs/marginal/welfare"]
    {
        let mut wrong: Value = serde_json::from_str(&sound).unwrap();
        *wrong["design"].pointer_mut(pointer).unwrap() = 3.into();
        desk.write("out/summary.json", wrong.to_string());
        let verdict = String::from_utf8(desk.exits(1, "audit out", &[]).stderr).unwrap();
        assert!(verdict.contains(&format!("`design{}`", pointer.replace('/', "."))), "{pointer}: {verdict}");
    }
    desk.write("out/summary.json", sound);
    let mut tighter: toml::Table = desk.read("out/case.toml").parse().unwrap();
    tighter["design"]["offer"]["town"]["cap"][1] = 19.into();
    desk.write("out/case.toml", tighter.to_string());
    let verdict = String::from_utf8(desk.exits(1, "audit out", &[]).stderr).unwrap();
    assert!(verdict.contains("design.offer.town.cap"), "{verdict}");
}

#[test]
fn the_frontier_of_a_single_offer_needs_no_name_and_can_be_read_again() {
    let desk = Desk::with_case(CASE);
    desk.run("design hub.toml --set design.offer.homes=none --frontier cap=15:20:2 --out out --no-figures");
    assert_eq!(desk.numbers("out/frontier.csv", "town.cap"), [15.0, 20.0]);
    assert!(desk.run("audit out").contains("is sound"));
}

#[test]
fn a_sweep_designs_at_each_point_only_if_asked() {
    // Each unit of the carbon price adds a half to the cost of power, and a quarter to the monopoly's price.
    let sweep = Sweep::new().vary("emission_price.co2", "0,4").vary("design.offer.homes.cap", "5,9");
    let designed = case(CASE, &[]).sweep(&sweep.clone().design()).unwrap();
    let rows = designed.rows().unwrap();
    for (column, expected) in [
        ("design.offers.town.mean_price", [19.0, 19.0, 20.0, 20.0]),
        ("design.levels.homes.all", [5.0, 8.5, 5.0, 8.5]),
        ("design.hub_margin", [1550.0, 1672.5, 1340.0, 1462.5]),
        ("emissions.co2", [55.0, 55.0, 50.0, 50.0]),
        ("design.proven", [1.0; 4]),
    ] {
        let found = rows.numbers(column).unwrap();
        assert!(
            found.iter().zip(expected).all(|(found, expected)| is_close(*found, expected, 1e-4)),
            "{column}: {found:?}"
        );
    }
    let says_no_effect = |warning: &&str| warning.contains("`design.offer.homes.cap` has no effect");
    assert!(!designed.warnings().iter().any(says_no_effect));
    let plain = case(CASE, &[]).sweep(&sweep).unwrap();
    assert!(
        plain.warnings().into_iter().find(says_no_effect).is_some_and(|warning| warning.contains("--design"))
    );
}

#[test]
fn a_sweep_of_designs_marks_a_point_without_one_and_is_audited() {
    let desk = Desk::with_case(CASE);
    let settings = "--set design.objective=surplus --vary design.margin=0,1e6";
    desk.command(&format!("sweep hub.toml --design {settings} --out out --no-figures"), &[])
        .output()
        .unwrap();
    assert_eq!(desk.texts("out/runs.csv", "status"), ["converged", "infeasible"]);
    assert_close(desk.numbers("out/runs.csv", "design.surplus_change")[0], 845.0, 1e-5);
    assert!(desk.run("audit out").contains("is sound"));
    desk.refuses(2, "sweep hub.toml --design --vary design.offer.town.max_ratio=0.5,2", &["max_ratio"]);
}

#[test]
fn a_designed_case_can_be_planned_and_a_planned_one_designed_for() {
    // A unit of the source saves 16 a year and costs 5, so it covers the lesser load, and more where that saves over 5.
    let plan = "plan = { interest = 0, lifetime = 1, repeat = 1 }
        source.own = { carrier = 'power', available = 1, size = { cost = 5, max = 20 } }";
    let sized = case(&format!("{CASE}{plan}"), &[]).plan().unwrap().case().unwrap();
    assert_close(sized.design().unwrap().hub_margin(), 1672.5 + 20.0 * 16.0, 1e-6);
    let designed = case(&format!("{CASE}{plan}"), &[]).design().unwrap().case().unwrap();
    assert_close(designed.plan().unwrap().size("source.own").unwrap(), 20.0, 1e-5);
    let rows = designed.sweep(&Sweep::new().vary("supply.main.price", "2,3")).unwrap().rows().unwrap();
    let margins = rows.numbers("hub_margin").unwrap();
    assert_close(margins[0] - margins[1], 65.0, 1e-4);
}
