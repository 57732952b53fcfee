//! Tests the indices of comfort and spending on cases that are worked by hand, and the figure `csi`.

use crate::support::*;

/// The hub buys at 40, which is 20 % below the reference. Without it the town pays 20 % and 100 % above the reference.
const TOWN: &str = r#"
supply.grid = { carrier = "power", price = [60, 100] }
supply.local = { carrier = "power", price = 40 }
load.town = { carrier = "power", baseline = [10, 30], reference_price = 50, elasticity.self = -0.2, without_hub = "grid" }
"#;

const INELASTIC: &str = r#"
time.steps = 4
supply.grid = { carrier = "power", price = [90, 50, 50, 10] }
load.town = { carrier = "power", baseline = 10, reference_price = 50 }
"#;

/// With the hub the town takes 10.4 and 31.2, and pays 1664. Without it, it takes 9.6 and 24, and pays 2976. Its baseline
/// of 40 would cost 2000.
#[test]
fn both_indices_compare_the_hub_with_buying_directly() {
    solve(TOWN, &[])
        .has("loads.town.comfort_index", 0.96)
        .has("loads.town.spending_index", 1.168)
        .has("loads.town.without_hub.comfort_index", 0.84)
        .has("loads.town.without_hub.spending_index", 0.512);
}

/// A tax of a quarter brings the price to the reference.
#[test]
fn tax_is_spending() {
    solve(TOWN, &["load.town.tariff.tax=0.25"])
        .has("loads.town.comfort_index", 1.0)
        .has("loads.town.spending_index", 1.0);
}

/// The programme moves 2 from the first hour to the last, and the bill falls from 2000 to 1840.
#[test]
fn a_programme_lowers_comfort_although_the_csi_misses_it() {
    let solution = solve(INELASTIC, &["load.town.shift={ up = 0.3, down = 0.2, cost = 25 }"]);
    assert_eq!(solution.figure("loads.town.csi"), None);
    solution.has("loads.town.comfort_index", 0.9).has("loads.town.spending_index", 1.08);
}

#[test]
fn load_that_is_shed_lowers_comfort_and_is_not_billed() {
    solve(INELASTIC, &["supply.grid.max=8", "load.town.lost_load_price=500"])
        .has("loads.town.comfort_index", 0.8)
        .has("loads.town.spending_index", 1.2);
}

#[test]
fn an_index_is_held_to_its_range_or_undefined() {
    solve(INELASTIC, &["supply.grid.price=200"]).has("loads.town.spending_index", 0.0);
    solve(INELASTIC, &["supply.grid.price=-20"]).has("loads.town.spending_index", 2.0);
    let indices = |setting: &str| {
        let solution = solve(INELASTIC, &[setting]);
        ["comfort_index", "spending_index"].map(|index| solution.figure(&format!("loads.town.{index}")))
    };
    assert_eq!(indices("load.town.reference_price=none"), [Some(1.0), None]);
    assert_eq!(indices("load.town.baseline=0"), [None, None]);
}

/// In the sunny hour energy is free under both tariffs, and the home consumes 1.2 and exports the rest. In the dark hour
/// its price rises from 20 to 30, and it consumes 0.9 in place of 1.
#[test]
fn with_devices_comfort_is_of_the_consumption() {
    let text = r#"
        supply.grid = { carrier = "power", price = [10, 10] }
        [load.home]
        carrier = "power"
        baseline = 1
        reference_price = 20
        elasticity.self = -0.2
        tariff = { kind = "flat", price = 30 }
        device.roof = { kind = "solar", rating = 3, available = [0, 1] }
    "#;
    solve(text, &[])
        .shows("load.home.baseline", &[1.0, -1.8])
        .has("loads.home.comfort_index", 1.0 - 0.1 / 2.2)
        .has("loads.home.spending_index", 0.65);
}

#[test]
fn the_figure_leads_with_the_comparison_and_prints_each_value() {
    let desk = Desk::with_case(TOWN);
    desk.run("run hub.toml --out out");
    let check = || {
        let panels = desk.texts("out/figures/csi.csv", "panel");
        let values = desk.numbers("out/figures/csi.csv", "value");
        assert_eq!(
            panels,
            ["Comfort index", "Spending index", "Comfort index", "Spending index", "CSI", "CSI"]
        );
        let expected = [0.96, 1.168, 0.84, 0.512, 1.0 / 0.4_f64.hypot(1.2), 1.0 / 0.4_f64.hypot(6.0)];
        values.iter().zip(expected).for_each(|(found, expected)| assert_close(*found, expected, 1e-5));
    };
    check();
    let figure = desk.read("out/figures/csi.svg");
    for words in ["0.960", "1.168", "0.840", "0.512", "0.7906", "0.1663", "higher is better"] {
        assert!(figure.contains(words), "{words}");
    }
    assert!(!figure.contains("like for like"));

    // An earlier release saved neither index, and the figure works them out.
    let saved = desk.read("out/summary.json");
    let lines: Vec<&str> = saved.lines().filter(|line| !line.contains("_index\"")).collect();
    assert_eq!(lines.len() + 4, saved.lines().count());
    desk.write("out/summary.json", lines.join("\n"));
    desk.run("plot out");
    check();
    desk.run("audit out");
}

#[test]
fn the_figure_says_where_the_comparison_needs_care() {
    let desk = Desk::with_case(TOWN);
    desk.run("run hub.toml --set load.town.tariff.tax=0.25 --out out");
    let figure = desk.read("out/figures/csi.svg");
    for words in ["not like for like", "unchanged with the hub"] {
        assert!(figure.contains(words), "{words}");
    }
    assert!(desk.read("out/report.html").contains("The bill without the hub has no tax."));
}

#[test]
fn studies_report_both_indices() {
    let desk = Desk::with_case(TOWN);
    let sweep = desk.json("sweep hub.toml --vary supply.local.price=40,50 --out out");
    for (index, values) in [("comfort_index", [0.96, 1.0]), ("spending_index", [1.168, 1.0])] {
        let name = format!("loads.town.{index}");
        assert!(sweep["metrics"].as_array().unwrap().contains(&name.as_str().into()), "{name}");
        let found = desk.numbers("out/runs.csv", &name);
        values.iter().zip(found).for_each(|(expected, found)| assert_close(found, *expected, 1e-5));
    }
}
