//! Tests the hub's side of a load with devices, and their equilibrium with the hub's prices.

use crate::mixed::seeds;
use crate::random_town::random_town;
use crate::support::*;
use rayon::prelude::*;

/// The home exports 3 in its second step.
const PANELS: &str = "supply.grid = { carrier = 'power', price = 0.2 }
tariff.new = { price = 0.3, export_price = 0.1 }
[load.home]
carrier = 'power'
baseline = [1, 1]
reference_price = 0.2
tariff = 'new'
device.roof = { kind = 'solar', rating = 4, available = [0, 1] }";

/// Each flow x of this battery costs 0.1 · 0.2 · x² / (2 · 2), so it moves x for a difference in price of 0.02 · x.
const BATTERY: &str = "supply.grid = { carrier = 'power', price = [0.1, 0.3], max = 1.5 }
supply.peaker = { carrier = 'power', price = 0.5 }
tariff.new = { export_price.retail = 1 }
[load.home]
carrier = 'power'
baseline = [1, 1]
reference_price = 0.2
tariff = 'new'
device.battery = { kind = 'battery', capacity = 10, max_charge = 2, max_discharge = 2 }";

const LEVELS: &str = "tariff.new.periods = [{ name = 'peak', hours = [17, 18, 19, 20] }, { name = 'rest' }]";

#[test]
fn the_hub_takes_what_it_can_of_a_surplus_and_curtails_the_rest() {
    for rule in RULES {
        solve(PANELS, &[&format!("pricing.rule = {rule}"), "supply.grid.export = { price = 0.05, max = 1 }"])
            .shows("load.home.demand", &[1.0, -3.0])
            .shows("load.home.served", &[1.0, 0.0])
            .shows("load.home.export_used", &[0.0, 1.0])
            .shows("load.home.export_curtailed", &[0.0, 2.0])
            .shows("carrier.power.price", &[0.2, 0.0])
            .has("hub_cost", 0.2 - 0.05)
            .has("loads.home.payment", 0.3 - 3.0 * 0.1);
    }
}

#[test]
fn the_next_unit_is_free_where_a_whole_surplus_is_curtailed() {
    let solution = solve(PANELS, &["pricing.rule = marginal"]);
    solution.shows("load.home.export_curtailed", &[0.0, 3.0]).shows("carrier.power.price", &[0.2, 0.0]);
    assert!(
        !solution.warnings().iter().any(|warning| warning.contains("unique")),
        "{:?}",
        solution.warnings()
    );
}

#[test]
fn only_imports_can_be_shed() {
    solve(PANELS, &["supply.grid.max = 0.25", "load.home.lost_load_price = 2"])
        .shows("load.home.unserved", &[0.75, 0.0])
        .has("hub_cost", 0.25 * 0.2 + 0.75 * 2.0);
}

#[test]
fn a_battery_fills_the_cheap_supply_and_then_sets_the_marginal_price() {
    solve(BATTERY, &["pricing.rule = marginal"])
        .shows("load.home.demand", &[1.5, 0.5])
        .shows("load.home.price", &[0.3 - 0.02 * 0.5, 0.3]);
}

/// With x moved, the first step's mean cost is 0.5 − 0.6 / (1 + x), which must be 0.3 − 0.02 · x.
#[test]
fn a_battery_charges_until_the_traced_prices_differ_by_its_own_cost() {
    let moved = (-0.22 + (0.22_f64.powi(2) + 4.0 * 0.02 * 0.4).sqrt()) / (2.0 * 0.02);
    solve(BATTERY, &["load.home.baseline = [1, 1.7]"]).shows("load.home.demand", &[1.0 + moved, 1.7 - moved]);
}

/// A surplus would be free, and an import would cost 0.2. The battery takes just the surplus of 0.5.
#[test]
fn a_town_that_neither_imports_nor_exports_is_quoted_the_price_that_keeps_it_so() {
    let roof = "load.home.device.roof = { kind = 'solar', rating = 1.5, available = [0, 1] }";
    solve(BATTERY, &["supply.grid.price = 0.2", roof])
        .shows("load.home.demand", &[0.5, 0.0])
        .shows("carrier.power.price", &[0.2, f64::NAN])
        .shows("load.home.price", &[0.2, 0.2 - 0.02 * 0.5]);
}

#[test]
fn devices_that_follow_the_last_prices_herd() {
    let desk = Desk::with_case(BATTERY);
    assert!(number(&desk.json("run hub.toml --out marginal --set pricing.rule=marginal")["loop_gain"]) > 1.0);
    // The price of the first step rises by 0.6 / demand² for a unit of demand, and the battery answers with 1 / 0.02.
    let traced = desk.json("run hub.toml --out traced --set load.home.baseline=[1,1.7]");
    let demand = desk.numbers("traced/timeseries.csv", "load.home.demand")[0];
    assert_close(number(&traced["loop_gain"]), 0.6 / demand.powi(2) / 0.02, 1e-3);

    let plain = case(BATTERY, &["pricing.rule = marginal", "loop.method = plain"]).solve().unwrap();
    assert!(!plain.converged());
    plain.warns("it cycles").warns("load.home.smoothing");
}

/// The jump from 0.2996 to 0.3001 moves the battery by 0.025, which is less than a departure of 1 % of the load.
#[test]
fn devices_herd_at_a_small_jump_too() {
    let desk = Desk::with_case(
        &BATTERY.replace("[0.1, 0.3], max = 1.5", "[0.2996, 0.3], max = 10.01").replace("[1, 1]", "[10, 9]"),
    );
    let summary =
        desk.json("run hub.toml --out out --set pricing.rule=marginal --set supply.peaker.price=0.3001");
    assert_close(desk.numbers("out/timeseries.csv", "load.home.demand")[0], 10.01, 1e-6);
    assert!(number(&summary["loop_gain"]) > 1.0);
}

#[test]
fn a_loop_that_is_cut_short_reports_its_best_iteration() {
    let mut has_gone_back = false;
    for most in 4..12 {
        let desk = Desk::with_case(&BATTERY.replace("[1, 1]", "[1, 1.7]\nelasticity.self = -0.2"));
        desk.exits(4, &format!("run hub.toml --out out --no-figures --set loop.max_iterations={most}"), &[]);
        let summary: serde_json::Value = serde_json::from_str(&desk.read("out/summary.json")).unwrap();
        let residuals = desk.numbers("out/iterations.csv", "residual");
        let least = residuals[1..].iter().copied().fold(f64::INFINITY, f64::min);
        assert_close(number(&summary["residual"]) / least, 1.0, 1e-6);
        assert!(summary["warnings"].to_string().contains("still settling"));
        has_gone_back |= residuals[..most - 1].contains(&residuals[most - 1]);
    }
    assert!(has_gone_back);
}

/// An export makes the price negative, at which the panels switch off, and the import that follows makes it positive.
#[test]
fn panels_that_switch_off_below_zero_can_leave_no_equilibrium() {
    let tariff = "tariff.new = { adder = -0.05, export_price.retail = 1 }";
    let unsettled = case(PANELS, &[tariff]).solve().unwrap();
    assert!(!unsettled.converged());
    unsettled.warns("`floor = 0`");
    solve(PANELS, &[tariff, "tariff.new.floor = 0"]).shows("load.home.demand", &[1.0, -3.0]);
}

/// The meters import 8 and export 1, and their sum peaks at 4. So they pay 8 for energy, and a demand charge of 8.
#[test]
fn without_the_hub_members_who_export_pay_a_demand_charge_once() {
    let text = "supply.grid = { carrier = 'power', price = 1, demand_charge = 2 }
        load.homes = { carrier = 'power', members.file = 'meters.csv', without_hub = 'grid' }";
    let mut homes = case(text, &[]);
    homes.attach("meters.csv", "first,second\n4,-1\n4,0\n");
    homes.solve().unwrap().has("loads.homes.without_hub.payment", 16.0);

    solve(PANELS, &["supply.grid.demand_charge = 2", "load.home.without_hub = grid"])
        .shows("load.home.without_hub.demand", &[1.0, -3.0])
        .has("loads.home.without_hub.payment", 0.2 + 2.0);
}

/// Asserts that the towns settle under traced and marginal prices. The library refuses an answer that fails its audit.
fn assert_towns_settle(towns: std::ops::Range<u64>, settings: &[&str]) {
    let failure = |(seed, rule): (u64, &str)| {
        let mut town = random_town(seed);
        town.set("pricing.rule", rule).unwrap();
        for (key, value) in settings.iter().map(|setting| setting.split_once('=').unwrap()) {
            town.set(key, value).unwrap();
        }
        match town.solve() {
            Ok(solution) if solution.converged() => None,
            Ok(solution) => Some(format!("town {seed}, {rule}: {:?}", solution.warnings())),
            Err(error) => Some(format!("town {seed}, {rule}: {error}")),
        }
    };
    let runs: Vec<(u64, &str)> = towns.flat_map(|seed| [(seed, "traced"), (seed, "marginal")]).collect();
    let failures: Vec<String> = runs.into_par_iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "{settings:?}\n{}", failures.join("\n"));
}

#[test]
fn random_towns_settle() {
    assert_towns_settle(0..8, &[]);
}

#[test]
fn random_towns_settle_under_other_tariffs() {
    assert_towns_settle(8..11, &[LEVELS]);
    assert_towns_settle(11..13, &["tariff.new.cap = 0.2", "tariff.new.markup = 0.2", "tariff.new.tax = 0.2"]);
    assert_towns_settle(
        13..15,
        &["tariff.new.revenue = cost", "tariff.new.adjust = adder", "tariff.new.floor = 0"],
    );
    assert_towns_settle(15..17, &["tariff.old.price = 0.2", "tariff.new.revenue.tariff = old"]);
}

#[test]
#[ignore = "a long random trial"]
fn two_hundred_random_towns_settle() {
    assert_towns_settle(seeds(100..300), &[]);
}
