//! The curtailment of sources and its cost, against small cases that are worked by hand.

use crate::support::*;

/// The sun has 6 to spare in the first step, and the grid gives 8 at 20 in the second.
const SUNNY: &str = r#"
supply.grid = { carrier = "power", price = 20 }
source.sun = { carrier = "power", available = [1, 0.125], rating = 16, curtailment_cost = 5 }
load.town = { carrier = "power", baseline = [10, 10] }
"#;

#[test]
fn curtailment_is_the_hubs_cost_and_raises_no_price() {
    let prices = [[0.0, 16.0], [0.0, 16.0], [-5.0, 20.0]];
    for (rule, prices) in RULES.into_iter().zip(prices) {
        solve(SUNNY, &[&format!("pricing.rule={rule}")])
            .has("hub_cost", 190.0)
            .has("costs.curtailment", 30.0)
            .has("margin.curtailment", -30.0)
            .shows("load.town.price", &prices);
    }
}

#[test]
fn curtailment_is_reported_with_or_without_a_cost() {
    for cost in ["5", "none"] {
        solve(SUNNY, &[&format!("source.sun.curtailment_cost={cost}"), "time.step=30min"])
            .shows("source.sun.curtailed", &[6.0, 0.0])
            .has("sources.sun.available_energy", 9.0)
            .has("sources.sun.energy", 6.0)
            .has("sources.sun.curtailed_energy", 3.0)
            .has("sources.sun.curtailed_share", 1.0 / 3.0);
    }
}

#[test]
fn the_hub_pays_to_export_where_curtailing_costs_more() {
    let export = "supply.grid.export={price=-3, max=4}";
    solve(SUNNY, &[export]).has("hub_cost", 160.0 + 12.0 + 10.0);
    solve(SUNNY, &[export, "source.sun.curtailment_cost=[2, 9]"]).has("hub_cost", 160.0 + 12.0);
}

#[test]
fn a_plan_counts_the_curtailment_that_a_larger_source_brings() {
    // Beyond 10, a unit of rating costs 1, saves 2.5 in the second step, and is curtailed in the first.
    let desk = Desk::with_case(&format!("plan = {{ interest = 0, lifetime = 1, repeat = 1 }}\n{SUNNY}"));
    for (cost, size, total) in [(5, 10.0, 185.0), (1, 80.0, 150.0)] {
        let plan = desk.json(&format!(
            "plan hub.toml --out plan --set source.sun.size={{cost=1,max=200}} --set source.sun.curtailment_cost={cost}"
        ));
        assert_close(number(&plan["sizes"]["source"]["sun"]), size, 1e-5);
        assert_close(number(&plan["total_cost"]), total, 1e-6);
    }
}

#[test]
fn a_comparison_says_how_much_of_the_gain_is_avoided_curtailment() {
    // Selling 4 of the 6 spare units earns 4, and avoids 20 of curtailment cost.
    let desk = Desk::with_case(&format!(
        "{SUNNY}load.shop = {{ carrier = 'power', baseline = [0, 1], reference_price = 10, elasticity.self = -0.1 }}
        pricing.rule = 'marginal'
        variant = {{ plain = {{}}, selling = {{ 'supply.grid.export' = {{ price = [1, 0], max = 4 }} }} }}"
    ));
    let compare = |flags: &str| {
        desk.run(&format!("compare hub.toml --no-figures{flags}"))
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
    };
    let shown = compare("");
    assert!(shown.contains("24.00") && shown.contains("gain of `selling` includes 20.00"), "{shown}");
    assert!(!compare(" --set source.sun.curtailment_cost=0").contains("curtailment_cost"));
}

#[test]
fn throwing_energy_away_to_save_the_curtailment_cost_is_warned_of() {
    let store =
        "storage.cell={carrier='power', capacity=1, max_charge=4, max_discharge=9, charge_efficiency=0.5}";
    solve(SUNNY, &["dump.heater={carrier='power', max=4}"])
        .warns("h in `dump.heater`")
        .warns("curtailed: 4 ");
    // Of the 4 that it takes, 2 fill it, and 2 come back as 1.
    solve(SUNNY, &[store, "storage.cell.exclusive=false"])
        .warns("curtailed: 1 ")
        .warns("`storage.cell` at once");
    solve(SUNNY, &[store]).warns("the `curtailment_cost` of `source.sun` seems to be the cause");
    assert!(solve(SUNNY, &["dump.heater={carrier='power', cost=6}"]).warnings().is_empty());
}

#[test]
fn a_plan_says_that_a_size_is_at_its_max() {
    let desk = Desk::with_case(&format!("plan = {{ interest = 0, lifetime = 1, repeat = 1 }}\n{SUNNY}"));
    for (max, is_at_max) in [(8, true), (200, false)] {
        let plan = desk.json(&format!("plan hub.toml --out plan --set source.sun.size={{cost=1,max={max}}}"));
        assert_eq!(plan["warnings"].to_string().contains("`source.sun` is at its `max`"), is_at_max);
    }
}
