//! Tests each kind of hub component against a small case that is worked by hand.

use crate::support::*;

/// Without other components, this hub costs 10 × 10 + 10 × 50 = 600.
const GRID: &str = r#"
supply.grid = { carrier = "power", price = [10, 50] }
load.town = { carrier = "power", baseline = [10, 10] }
"#;

const STORE: &str = r#"storage.store = { carrier = "power", capacity = 4, charge_efficiency = 0.8, discharge_efficiency = 0.5 }"#;

#[test]
fn a_store_passes_on_its_cost_under_each_rule() {
    // The store takes 5 units at a price of 10, holds 4, and delivers 2 in the second step, where the grid
    // supplies the other 8 at 50. The rows are the prices under the rules `traced`, `input-price` and
    // `marginal`.
    let prices = [[10.0, (400.0 + 50.0) / 10.0], [150.0 / 14.0, 40.0], [10.0, 50.0]];
    for (rule, prices) in RULES.into_iter().zip(prices) {
        let solution = solve(GRID, &[STORE, &format!("pricing.rule={rule}")]);
        solution
            .has("hub_cost", 550.0)
            .shows("storage.store.level", &[4.0, 0.0])
            .shows("load.town.price", &prices);
    }
}

#[test]
fn a_store_loses_by_the_hour_whatever_the_step() {
    let store = r#"storage.store = { carrier = "power", capacity = 9, initial_level = 8, final_level = "free", max_charge = 0, max_discharge = 0 }"#;
    solve(GRID, &[store, "storage.store.self_discharge=0.75", "time.step=30min"])
        .shows("storage.store.level", &[4.0, 2.0]);
    solve(GRID, &[store, "storage.store.standing_loss=1", "time.step=2h"])
        .shows("storage.store.level", &[6.0, 4.0])
        .has("hub_cost", 1200.0);
}

/// The store must be filled with 4 units, which cost 10 each to buy and 1 each to charge. No customer pays
/// for them.
#[test]
fn stock_left_at_the_end_is_itemised() {
    let solution = solve(
        GRID,
        &[
            r#"storage.store = { carrier = "power", capacity = 4, initial_level = 0, final_level = 4, cost = 1 }"#,
        ],
    );
    solution
        .has("hub_cost", 644.0)
        .has("margin.stored_energy", -44.0)
        .has("hub_margin", -44.0)
        .has("margin.price_rule", 0.0);
}

#[test]
fn a_tie_goes_to_the_least_sum_of_squares() {
    // Every split of the 6 stored units between the two dear steps costs the same. If d is discharged first,
    // the sum of squares has d² + (6 − d)² from discharging, (6 − d)² from the level, and (10 − d)² + (4 +
    // d)² from imports. It is smallest at d = 3.6.
    let settings = [
        "supply.grid.price=[10, 50, 50]",
        "load.town.baseline=10",
        r#"storage.store = { carrier = "power", capacity = 6 }"#,
    ];
    solve(GRID, &settings).shows("storage.store.discharge", &[0.0, 3.6, 2.4]);
}

/// A full cycle charges 5 and discharges 2. A higher minimum for either rate leaves the store unused.
#[test]
fn minimum_rates_are_all_or_nothing() {
    solve(GRID, &[STORE, "storage.store.min_discharge=3"]).has("hub_cost", 600.0).warns("either-or");
    solve(GRID, &[STORE, "storage.store.min_charge=6"]).has("hub_cost", 600.0);
    solve(GRID, &[STORE, "storage.store.min_charge=5"]).has("hub_cost", 550.0);
}

#[test]
fn an_ice_store_charges_at_the_price_of_electricity() {
    let ice =
        r#"storage.ice = { carrier = "cold", charge_from = "power", capacity = 9, charge_efficiency = 3 }"#;
    let solution = solve(GRID, &[ice, r#"load.rooms = { carrier = "cold", baseline = [0, 6] }"#]);
    solution
        .shows("storage.ice.charge", &[2.0, 0.0])
        .shows("load.rooms.price", &[f64::NAN, 20.0 / 6.0])
        .has("hub_margin", 0.0);
}

/// The CHP unit burns 10 units of gas at 12 + 4 each, so 160 is shared between 4 of power and 4 of heat.
const CHP: &str = r#"
supply.gas = { carrier = "gas", price = 12 }
converter.chp = { input = "gas", output = { power = 0.4, heat = 0.4 }, cost = 4 }
load.town = { carrier = "power", baseline = [4] }
load.rooms = { carrier = "heat", baseline = [4] }
"#;

#[test]
fn a_converter_splits_its_cost_by_weight_and_not_onto_what_is_dumped() {
    solve(CHP, &[]).shows("load.town.price", &[20.0]).shows("load.rooms.price", &[20.0]);
    solve(CHP, &["converter.chp.cost_weight.power=3"])
        .shows("load.town.price", &[30.0])
        .shows("load.rooms.price", &[10.0]);
    solve(CHP, &["pricing.rule=input-price"])
        .shows("load.town.price", &[12.0])
        .has("hub_margin", 96.0 - 160.0);
    let dumped = solve(CHP, &["load.rooms.baseline=[1]", r#"dump.cooler = { carrier = "heat", cost = 2 }"#]);
    dumped
        .shows("load.rooms.price", &[32.0])
        .shows("dump.cooler.input", &[3.0])
        .has("margin.dumps", -6.0)
        .has("hub_margin", -6.0);
}

/// The 10 units of gas emit 2 of CO₂ and 0.1 of methane, which add 40 + 40 to the cost of 160.
#[test]
fn emissions_are_counted_and_priced() {
    let solution = solve(
        CHP,
        &[
            "converter.chp.emissions.co2=0.2",
            "supply.gas.emissions.methane=0.01",
            "emission_price={ co2 = 20, methane = 400 }",
        ],
    );
    solution
        .has("emissions.co2", 2.0)
        .has("emissions.methane", 0.1)
        .has("costs.emissions", 80.0)
        .shows("load.town.price", &[30.0]);
}

/// The hub buys 10 units at 10 in the first step. In the second it takes 15 of sun at 1, and sells 5 at 20.
/// If it may do both at once, it also buys 8 more at 10 in the first step and sells them at 20.
#[test]
fn a_hub_buys_or_sells_but_not_both() {
    let settings = [
        "supply.grid.export={ price = 20, max = 8 }",
        r#"source.sun = { carrier = "power", available = [0, 15], cost = 1 }"#,
    ];
    let solution = solve(GRID, &settings);
    solution
        .shows("supply.grid.import", &[10.0, 0.0])
        .shows("supply.grid.export", &[0.0, 5.0])
        .has("hub_cost", 15.0)
        .has("margin.exports", 95.0);
    solve(GRID, &[settings[0], settings[1], "supply.grid.export.exclusive=false"]).has("hub_cost", -65.0);
    solve(GRID, &[settings[0], settings[1], "supply.grid.export.max=none"]).has("hub_cost", 15.0);
}

#[test]
fn an_import_minimum_displaces_free_energy() {
    let settings = [r#"source.sun = { carrier = "power", available = 9 }"#, "supply.grid.min=3"];
    solve(GRID, &settings).shows("source.sun.output", &[7.0, 7.0]);
    solve(GRID, &[settings[0], settings[1], "supply.grid.export.price=0", "source.sun.available=[9, 12]"])
        .shows("supply.grid.import", &[3.0, 0.0]);
}

/// The store moves 3 units to the first step, so the peak is 9. The cost of 16 × 10 + 9 × 100 is spread over
/// 16 units.
#[test]
fn a_demand_charge_shaves_each_periods_peak_and_is_spread_over_the_import() {
    let settings = [
        "supply.grid.price=10",
        "supply.grid.demand_charge=100",
        "load.town.baseline=[4, 12]",
        r#"storage.store = { carrier = "power", capacity = 3 }"#,
    ];
    solve(GRID, &settings)
        .shows("supply.grid.import", &[7.0, 9.0])
        .has("hub_cost", 1060.0)
        .shows("load.town.price", &[66.25, 66.25]);
    let daily = solve(
        GRID,
        &[settings[0], settings[1], settings[2], "time.step=24h", "supply.grid.billing_period=day"],
    );
    daily.has("costs.demand_charges", 1600.0).has("hub_margin", 0.0);
}

#[test]
fn a_heat_pump_heats_or_cools() {
    let text = r#"
    supply = { grid = { carrier = "power", price = 30 }, heat = { carrier = "heat", price = 20 }, cold = { carrier = "cold", price = 25 } }
    converter.pump = { input = "power", output = { heat = [3, 2], cold = 2 }, exclusive = true }
    load = { warm = { carrier = "heat", baseline = 6 }, cool = { carrier = "cold", baseline = 4 } }"#;
    // Compared with buying heat and cold, heating saves 60 in the first step and 30 in the second, and
    // cooling saves 40 in each. The pump does whichever saves more.
    solve(text, &[])
        .shows("converter.pump.output.heat", &[6.0, 0.0])
        .shows("converter.pump.output.cold", &[0.0, 4.0])
        .has("hub_margin", 0.0);
}

#[test]
fn a_reversible_converter_has_its_limit_on_one_side() {
    let link = r#"converter.link = { input = "outside", output = { power = 0.8 }, max_output = { power = 10 }, reversible = true }"#;
    let solution = solve(
        GRID,
        &[
            link,
            "supply.grid.carrier=outside",
            "supply.grid.export.price=5",
            r#"source.sun = { carrier = "power", available = [0, 30] }"#,
        ],
    );
    solution.shows("supply.grid.import", &[12.5, 0.0]).shows("supply.grid.export", &[0.0, 8.0]);
}

/// The engine makes power at a cost of 20, and between 4 and 10 units when it is on. The last load is too
/// small for it.
const ENGINE: &str = r#"
supply = { grid = { carrier = "power", price = [50, 15, 50, 50] }, gas = { carrier = "gas", price = 10 } }
converter.engine = { input = "gas", output = { power = 0.5 }, max_input = 20, min_input = 8 }
load.town = { carrier = "power", baseline = [10, 10, 10, 3] }
"#;

/// Running at the minimum through the cheap step costs 4 × (20 − 15) = 20 more, which is less than a second
/// start.
#[test]
fn a_start_cost_keeps_a_converter_at_its_minimum() {
    solve(ENGINE, &[]).shows("converter.engine.input", &[20.0, 0.0, 20.0, 0.0]);
    let solution = solve(ENGINE, &["converter.engine.start_cost=48"]);
    solution
        .shows("converter.engine.input", &[20.0, 8.0, 20.0, 0.0])
        .has("costs.starts", 48.0)
        .shows("load.town.price", &[22.0, 17.8, 22.0, 50.0]);
    solve(ENGINE, &["converter.engine.start_cost=48", "converter.engine.initially_on=true"])
        .has("costs.starts", 0.0);
}

#[test]
fn a_ramp_limit_is_per_hour() {
    let ramped = [
        "converter.engine.min_input=0",
        "converter.engine.max_ramp=6",
        "supply.grid.price=50",
        "load.town.baseline=[1, 10, 10, 10]",
    ];
    solve(ENGINE, &ramped).shows("converter.engine.input", &[2.0, 8.0, 14.0, 20.0]);
    solve(ENGINE, &[&ramped[..], &["time.step=30min"]].concat())
        .shows("converter.engine.input", &[2.0, 5.0, 8.0, 11.0]);
    solve(ENGINE, &ramped[1..]).shows("converter.engine.input", &[0.0, 8.0, 14.0, 20.0]);
}

#[test]
fn weather_gives_the_papers_power_curves() {
    let available = |source: &str| {
        solve(
            GRID,
            &[
                "supply.grid.price=9",
                "load.town.baseline=1",
                "source.own={ carrier = 'power', rating = 8 }",
                source,
            ],
        )
    };
    let wind = "source.own.wind={ speed = [2, 8, 13, 25], cut_in = 4, rated_speed = 12, cut_out = 25";
    available(&format!("{wind} }}")).shows("source.own.available", &[0.0, 1.0, 8.0, 0.0]);
    available(&format!("{wind}, curve = 'linear' }}")).shows("source.own.available", &[0.0, 4.0, 8.0, 0.0]);
    // The cell is at 45 °C, which is 20 above its rating. Its voltage is then 40 − 2, and its current 0.8 ×
    // (10 + 0.2).
    let panel = "open_circuit_voltage = 40, short_circuit_current = 10, voltage_coefficient = 0.1, current_coefficient = 0.01, nominal_temperature = 45";
    available(&format!("source.own.pv={{ irradiance = [0, 800], temperature = 20, {panel} }}"))
        .shows("source.own.available", &[0.0, 8.0 * 38.0 * 8.16 / 400.0]);
    let collector = "source.own.solar_heat={ irradiance = [100, 700], temperature = 20, fluid_temperature = 60, heat_loss = 4, optical_efficiency = 0.8 }";
    available(collector).shows("source.own.available", &[0.0, 4.0]);
}

#[test]
fn lost_load_is_reported_and_stays_out_of_the_price() {
    let solution = solve(GRID, &["supply.grid.max=[10, 6]", "load.town.lost_load_price=1000"]);
    solution
        .shows("load.town.served", &[10.0, 6.0])
        .shows("load.town.price", &[10.0, 50.0])
        .has("margin.lost_load", -4000.0)
        .warns("shed");
}

/// Returns a hub with negative prices around noon, at which its lossy store would gain by charging and
/// discharging at once.
fn negative_prices(days: usize) -> String {
    let prices: Vec<f64> = (0..24 * days)
        .map(|step| {
            if (9..16).contains(&(step % 24)) {
                -5.0 - (step * 7 % 23) as f64
            } else {
                30.0 + (step * 5 % 17) as f64
            }
        })
        .collect();
    format!(
        "supply.grid = {{ carrier = 'power', price = {prices:?} }}\nload.town = {{ carrier = 'power', baseline = 10 }}\n\
         storage.store = {{ carrier = 'power', capacity = 8, initial_level = 0, max_charge = 8, max_discharge = 2, charge_efficiency = 0.5, discharge_efficiency = 0.5 }}"
    )
}

#[test]
fn with_negative_prices_the_cost_is_that_of_the_whole_integer_problem() {
    for days in [1, 7, 30] {
        let solution = solve(&negative_prices(days), &[]);
        // At its full rates the store's level moves by 4 in a step, so an optimum uses only the levels 0, 4
        // and 8. Dynamic programming over those levels gives the exact cost, with imports of 18, 10 or 8 in a
        // step.
        let mut cheapest = [0.0, f64::INFINITY, f64::INFINITY];
        for price in solution.column("supply.grid.price") {
            let moves = |level: usize| {
                [(level.wrapping_sub(1), 18.0), (level, 10.0), (level + 1, 8.0)].map(|(from, import)| {
                    cheapest.get(from).map_or(f64::INFINITY, |cost| cost + import * price)
                })
            };
            cheapest = [0, 1, 2].map(|level| moves(level).into_iter().fold(f64::INFINITY, f64::min));
        }
        assert_close(solution.get("hub_cost"), cheapest[0], 1e-4);
        assert!(
            solution.get("gap") < 1e-3
                && solution.get("hub_cost") * (1.0 - solution.get("gap")) <= cheapest[0] + 1e-6
        );
        assert!(
            solution
                .column("storage.store.charge")
                .iter()
                .zip(solution.column("storage.store.discharge"))
                .all(|(charge, discharge)| charge * discharge == 0.0)
        );
        assert!(
            solve(&negative_prices(days), &["storage.store.exclusive=false"]).get("hub_cost")
                < 0.99 * cheapest[0]
        );
    }
}

#[test]
fn a_rolling_horizon_uses_only_what_it_sees() {
    let settings = [
        "supply.grid.price=[10, 20, 20, 50]",
        "load.town.baseline=10",
        r#"storage.store = { carrier = "power", capacity = 10, charge_efficiency = 0.5, cost = 1 }"#,
    ];
    // Storing pays only against the last hour's price of 50, so the store charges only once that hour is in
    // view.
    for (look_ahead, charge) in [(1, [0.0, 0.0, 20.0, 0.0]), (3, [20.0, 0.0, 0.0, 0.0]), (0, [0.0; 4])] {
        let rolling = format!("solver.rolling={{ commit = 1, look_ahead = {look_ahead} }}");
        solve(GRID, &[&settings[..], &[&rolling]].concat())
            .shows("storage.store.charge", &charge)
            .has("hub_margin", 0.0);
    }
}
