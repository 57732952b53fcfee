//! Stores whose limits vary, and stores that are drained, against small cases that are worked by hand.

use crate::audit::changed;
use crate::support::*;

/// The town costs 1300. The fleet drives 6 units away in the last two steps, and charges 4 of them at 10 and 2 at 20.
const FLEET: &str = r#"
supply.grid = { carrier = "power", price = [10, 20, 50, 50] }
load.town = { carrier = "power", baseline = [10, 10, 10, 10] }
[storage.fleet]
carrier = "power"
capacity = 10
max_charge = [4, 4, 0, 0]
max_discharge = 0
min_level = [0, 7, 0, 0]
drain = [0, 0, 3, 3]
"#;

fn refusal(settings: &[&str]) -> String {
    case(FLEET, settings).solve().unwrap_err().to_string()
}

#[track_caller]
fn assert_says(message: &str, words: &[&str]) {
    assert!(words.iter().all(|word| message.contains(word)), "{words:?} not all in: {message}");
}

#[test]
fn a_fleet_charges_for_its_driving_and_no_customer_pays_for_that() {
    for rule in RULES {
        let solution = solve(FLEET, &[&format!("pricing.rule={rule}")]);
        solution
            .has("hub_cost", 1380.0)
            .shows("storage.fleet.level", &[5.0, 7.0, 4.0, 1.0])
            .shows("storage.fleet.drain", &[0.0, 0.0, 3.0, 3.0])
            .shows("load.town.price", &[10.0, 20.0, 50.0, 50.0])
            .has("margin.drains", -80.0)
            .has("margin.price_rule", 0.0);
        assert_eq!(solution.warnings(), [""; 0]);
    }
}

#[test]
fn a_drain_is_a_power_whatever_the_step() {
    solve(FLEET, &["time.step=30min", "storage.fleet.min_level=0"]).has("hub_cost", 690.0);
}

#[test]
fn a_drain_and_a_discharge_share_the_losses() {
    let hub = r#"
        supply.grid = { carrier = "power", price = [10, 50] }
        load.town = { carrier = "power", baseline = [10, 10] }
        storage.fleet = { carrier = "power", capacity = 10, initial_level = 0, drain = [0, 4] }"#;
    // It charges 10 at 10. The 6 that it does not need go to the town, with 4 from the grid at 50.
    solve(hub, &[]).shows("load.town.price", &[10.0, 26.0]).has("margin.drains", -40.0);
    // It loses 1 in each step, so it charges 11 and discharges 5. The drain bears 4/9 of each loss, and the other 5/9
    // of the first loss come back to the first step's 21 units.
    let first = 210.0 / (21.0 - 5.0 / 9.0);
    solve(hub, &["storage.fleet.standing_loss=1"])
        .shows("load.town.price", &[first, (250.0 + (5.0 + 5.0 / 9.0) * first) / 10.0])
        .has("margin.drains", -(4.0 + 8.0 / 9.0) * first)
        .has("margin.price_rule", 0.0);
}

#[test]
fn a_building_is_heated_ahead_within_its_comfort_band() {
    let hub = r#"
        supply.grid = { carrier = "power", price = [10, 60, 50] }
        converter.pump = { input = "power", output.heat = 2 }
        load.lights = { carrier = "power", baseline = 1 }
        [storage.building]
        carrier = "heat"
        capacity = 9
        initial_level = 1
        final_level = "free"
        min_level = [2, 2, 4]
        max_level = [6, 9, 9]
        max_discharge = 0
        drain = 2"#;
    // It takes 7 of heat at 5 and 2 at 25. Of the 8 units in it after the first charge, the first was free.
    let solution = solve(hub, &[]);
    solution
        .shows("storage.building.level", &[6.0, 4.0, 4.0])
        .has("hub_cost", 120.0 + 85.0)
        .has("payments", 120.0);
    assert_close(solution.get("margin.drains") + solution.get("margin.stored_energy"), -85.0, 1e-6);
    assert_eq!(solution.warnings(), [""; 0]);
}

#[test]
fn a_rolling_horizon_opens_at_the_least_level_of_the_last_step() {
    let settings = ["solver.rolling={commit=2, look_ahead=2}", "storage.fleet.min_level=[0, 7, 0, 2]"];
    solve(FLEET, &settings).shows("storage.fleet.level", &[6.0, 8.0, 5.0, 2.0]);
    // It cannot discharge, so it must be allowed to end above that level.
    solve(FLEET, &settings[..1]).shows("storage.fleet.level", &[4.0, 7.0, 4.0, 1.0]);
}

#[test]
fn a_fleet_offers_reserve_only_within_each_steps_limits() {
    let settings = ["reserve={carrier='power', envelope=0}", "storage.fleet.max_discharge=[9, 9, 0, 0]"];
    solve(FLEET, &settings)
        .shows("storage.fleet.flexibility_up", &[5.0, 0.0, 0.0, 0.0])
        .shows("storage.fleet.flexibility_down", &[0.0, 2.0, 0.0, 0.0]);
}

#[test]
fn limits_that_cross_are_refused_with_the_worst_step() {
    let message = refusal(&["storage.fleet.min_level=[5, 7, 0, 0]", "storage.fleet.max_level=4"]);
    assert_says(&message, &["cross", "in step 1", "steps 0 to 1", "`max_level` to 7", "`min_level` to 4"]);
    let message = refusal(&["storage.fleet.min_level=[0, 7, 0, 3]", "storage.fleet.initial_level=1"]);
    assert_says(&message, &["must end at its initial level", "start at 3"]);
}

#[test]
fn a_refusal_gives_a_least_level_for_all_steps_and_tidy_numbers() {
    let start = ["storage.fleet.initial_level=0", "storage.fleet.final_level=free"];
    // It can hold 8 after the second step, and the drain leaves 2 of that after the last.
    let with = |levels| [start[0], start[1], "storage.fleet.drain=[0, 0, 3, 3]", levels];
    assert_says(&refusal(&with("storage.fleet.min_level=[0, 9, 9, 9]")), &["there to 2, as in every step"]);
    solve(FLEET, &with("storage.fleet.min_level=[0, 2, 2, 2]"));
    let message = refusal(&["storage.fleet.min_level=3", "storage.fleet.initial_level=1"]);
    assert_says(&message, &["starts below `min_level`", "from 3 to"]);
    let text = FLEET.replace("min_level = [0, 7, 0, 0]", "min_level = [0.3, 7, 1, 1]");
    let message = case(&text, &["storage.fleet.min_level.offset=-0.4"]).solve().unwrap_err().to_string();
    assert_says(&message, &["-0.1 is out of range", "by the setting storage.fleet.min_level.offset"]);
}

#[test]
fn a_level_out_of_reach_is_refused_with_the_nearest_values_that_work() {
    let fixed_start = ["storage.fleet.initial_level=0", "storage.fleet.final_level=free"];
    for (setting, words, mend) in [
        (
            "min_level=[0, 9, 0, 0]",
            ["step 1", "`min_level` there to 8", "1.125 times"],
            "max_charge.scale=1.125",
        ),
        ("drain=[0, 0, 5, 5]", ["step 3", "after its `drain`", "`drain` to 0.8 times"], "drain.scale=0.8"),
        (
            "max_level=[9, 9, 3, 9]",
            ["step 2", "above its `max_level`", "there to 4"],
            "max_level=[9, 9, 4, 9]",
        ),
    ] {
        let [setting, mend] = [setting, mend].map(|text| format!("storage.fleet.{text}"));
        assert_says(&refusal(&[fixed_start[0], fixed_start[1], &setting]), &words);
        solve(FLEET, &[fixed_start[0], fixed_start[1], &setting, &mend]);
    }
    // From full it would last for many days, but it must end as it began.
    let message = refusal(&["storage.fleet.capacity=100", "storage.fleet.drain=2.5"]);
    assert_says(&message, &["cannot make up for its `drain`", "lower `drain` to 2,", "1.25 times"]);
}

#[test]
fn a_plan_scales_the_limits_and_not_the_drain() {
    // The rate is 0.4 of the size, so 7.5 is the least that can charge the drain. Up to 15, each further unit moves
    // 0.4 from a price of 20 to one of 10, and so saves 4.
    let desk = Desk::with_case(&format!("plan = {{ interest = 0, lifetime = 1, repeat = 1 }}\n{FLEET}"));
    for (cost, size, total) in [(5, 7.5, 1390.0 + 37.5), (3, 15.0, 1360.0 + 45.0)] {
        let plan =
            desk.json(&format!("plan hub.toml --out plan --set storage.fleet.size={{cost={cost},max=50}}"));
        assert_close(number(&plan["sizes"]["storage"]["fleet"]), size, 1e-5);
        assert_close(number(&plan["total_cost"]), total, 1e-6);
    }
    desk.json("run plan/sized.toml --out sized");
    assert_close(desk.numbers("sized/timeseries.csv", "storage.fleet.min_level")[1], 10.5, 1e-5);
}

#[test]
fn levels_and_drains_are_converted_from_the_units_of_their_file() {
    let desk = Desk::with_case(&format!(
        "units.power = 'kW'\ntime = {{ step = '30min', series = 'day.csv' }}\n{FLEET}"
    ));
    desk.write("day.csv", "least (MWh),driven (MWh)\n0,0\n0.007,0\n0,0.0015\n0,0.0015\n");
    desk.exits(
        0,
        "run hub.toml --out out --no-figures --set",
        &["storage.fleet.min_level='least (MWh)'", "--set", "storage.fleet.drain='driven (MWh)'"],
    );
    assert_close(desk.numbers("out/timeseries.csv", "storage.fleet.min_level")[1], 7.0, 1e-9);
    assert_close(desk.numbers("out/timeseries.csv", "storage.fleet.drain")[2], 3.0, 1e-9);
}

#[test]
fn the_audit_finds_a_changed_drain_or_limit_and_the_figures_show_them() {
    let desk = Desk::with_case(FLEET);
    desk.run("run hub.toml --out out");
    assert_says(&desk.read("out/figures/balance_power.svg"), &["its limits", "fleet drain"]);
    assert_says(&desk.read("out/figures/sankey.svg"), &["drain"]);
    let table = desk.read("out/timeseries.csv");
    for name in ["storage.fleet.drain", "storage.fleet.min_level"] {
        desk.write("out/timeseries.csv", changed(&table, 1, name));
        desk.refuses(1, "audit out", &[name, "step 1"]);
    }
    desk.write("out/timeseries.csv", table);
    let mut summary: serde_json::Value = serde_json::from_str(&desk.read("out/summary.json")).unwrap();
    summary["margin"]["drains"] = (-70.0).into();
    summary["margin"]["price_rule"] = (-10.0).into();
    desk.write("out/summary.json", summary.to_string());
    desk.refuses(1, "audit out", &["margin.drains"]);
}
