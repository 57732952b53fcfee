//! Tests extreme cases against results that are worked by hand: huge numbers that stand for "no limit" or
//! "never", components of very different sizes, and the first and last time steps.

use crate::support::*;
use elastihub::ErrorKind;

/// The grid supplies the first hour's 15 at a price of 10, and 5 more for the battery. In the second hour the
/// engine makes the remaining 15 at a cost of 25. The hub's cost is 200 + 375 = 575.
const HUB: &str = "supply.grid = { carrier = 'power', price = [10, 50], export.price = 1 }
supply.gas = { carrier = 'gas', price = 10 }
converter.engine = { input = 'gas', output = { power = 0.4, heat = 0.5 } }
dump.vent.carrier = 'heat'
storage.battery = { carrier = 'power', capacity = 5 }
load.site = { carrier = 'power', baseline = [15, 20] }";

#[test]
fn a_limit_that_is_never_reached_changes_nothing() {
    for limit in ["1e9", "1e15", "1e30"] {
        for key in [
            "supply.grid.max",
            "supply.grid.export.max",
            "supply.gas.max",
            "converter.engine.max_input",
            "converter.engine.max_output.heat",
            "converter.engine.max_ramp",
            "dump.vent.max",
            "storage.battery.max_charge",
            "storage.battery.max_discharge",
        ] {
            solve(HUB, &[&format!("{key}={limit}")]).has("hub_cost", 575.0);
            let switched = [
                "converter.engine.max_input=1e12",
                "converter.engine.min_input=8",
                "converter.engine.start_cost=30",
            ];
            solve(HUB, &[&switched[..], &[&format!("{key}={limit}")]].concat()).has("hub_cost", 605.0);
        }
    }
}

#[test]
fn a_store_far_larger_than_its_flows_keeps_their_cost_and_their_price() {
    for capacity in [1e4, 1e9, 1e12, 1e15] {
        let size = format!("storage.battery.capacity={capacity:e}");
        for level in
            [format!("storage.battery.initial_level={:e}", capacity / 2.0), "storage.battery.cost=0".into()]
        {
            solve(HUB, &[&size, &level]).has("hub_cost", 350.0).shows("load.site.price", &[10.0, 10.0]);
            solve(HUB, &[&size, &level, "storage.battery.max_discharge=5"])
                .has("hub_cost", 575.0)
                .has("payments", 575.0);
        }
    }
}

#[test]
fn a_price_that_means_never_changes_nothing_or_is_paid_as_little_as_can_be() {
    for price in [1e9, 1e12, 1e15] {
        for setting in [
            format!("load.site.lost_load_price={price:e}"),
            format!("supply.last={{ carrier = 'power', price = {price:e} }}"),
            format!("source.last={{ carrier = 'power', available = 50, cost = {price:e} }}"),
            format!("dump.last={{ carrier = 'power', cost = {price:e} }}"),
            format!("load.site.shift={{ up = 0.1, down = 0.1, cost = {price:e} }}"),
            format!(
                "converter.last={{ input = 'gas', output.power = 1, max_input = 9, min_input = 1, start_cost = {price:e} }}"
            ),
        ] {
            solve(HUB, &[&setting]).has("hub_cost", 575.0);
        }
        // One unit cannot be served. The other 34 are still bought as cheaply as possible: 20 from the grid
        // at 10, 9 from 22.5 of gas at 10, and 5 from the grid at 50.
        let short = ["supply.grid.max=[20, 5]", "converter.engine.max_input=22.5", "pricing.rule=marginal"];
        solve(HUB, &[&short[..], &[&format!("load.site.lost_load_price={price:e}")]].concat())
            .has("unserved_energy", 1.0)
            .has("costs.purchases", 675.0);
    }
}

#[test]
fn a_remote_limit_holds_where_the_optimum_does_reach_it() {
    let selling = ["supply.grid.export.price=[1, 45]", "converter.engine.max_ramp=1e15"];
    assert_eq!(
        case(HUB, &["supply.grid.export.price=[1, 45]"]).solve().unwrap_err().kind(),
        ErrorKind::Unbounded
    );
    // Each unit that is sold earns 45, and costs 25 to make.
    solve(HUB, &[&selling[..], &["supply.grid.export.max=1e7"]].concat())
        .has("hub_cost", 575.0 - 20.0 * 1e7)
        .has("loads.site.energy", 35.0);
    solve(HUB, &[&selling[..], &["supply.grid.export.max=1e9"]].concat())
        .has("hub_cost", 575.0 - 20.0 * 1e9)
        .warns("meant as no limit");
}

#[test]
fn a_small_part_beside_a_large_one_is_dispatched_and_settles_at_its_own_size() {
    for size in [1e3, 1e6, 1e9] {
        let region = [
            "supply.bulk={ carrier = 'bulk', price = [7, 9] }".to_string(),
            format!("load.region={{ carrier = 'bulk', baseline = {:e} }}", 20.0 * size),
        ];
        solve(HUB, &[&region[0], &region[1]])
            .has("loads.site.payment", 575.0)
            .shows("storage.battery.charge", &[5.0, 0.0]);
        // Both prices are twice the reference, so the home takes 2 × (1 − 0.3) in each hour.
        let home = "load.home={ carrier = 'bulk', baseline = 2, reference_price = [3.5, 4.5], elasticity.self = -0.3 }";
        for rule in RULES {
            solve(HUB, &[&region[0], &region[1], home, &format!("pricing.rule={rule}")])
                .has("loads.home.energy", 2.8);
        }
    }
}

/// The engine can just serve the load, at a cost of 10 against the grid's 50.
const ENGINE: &str = "supply.grid = { carrier = 'power', price = 50 }
supply.gas = { carrier = 'gas', price = 10 }
converter.engine = { input = 'gas', output.power = 1, max_input = 10 }
load.town = { carrier = 'power', baseline = [10, 10, 10, 10] }";

#[test]
fn a_ramp_holds_from_a_cold_start_and_across_a_reversal() {
    let input = "converter.engine.input";
    solve(ENGINE, &["converter.engine.max_ramp=3"]).shows(input, &[10.0; 4]);
    solve(ENGINE, &["converter.engine.max_ramp=3", "converter.engine.initially_on=false"])
        .shows(input, &[3.0, 6.0, 9.0, 10.0]);
    solve(ENGINE, &["converter.engine.max_ramp=3", "converter.engine.min_input=5"])
        .shows(input, &[5.0, 8.0, 10.0, 10.0]);
    solve(
        ENGINE,
        &[
            "converter.engine.max_ramp=3",
            "converter.engine.min_input=5",
            "converter.engine.initially_on=true",
        ],
    )
    .shows(input, &[10.0; 4]);
    let link = "supply = { north = { carrier = 'north', price = [10, 50] }, south = { carrier = 'south', price = [50, 10] } }
converter.link = { input = 'north', output.south = 1, reversible = true, max_input = 10, max_ramp = 5 }
load = { north = { carrier = 'north', baseline = 10 }, south = { carrier = 'south', baseline = 10 } }";
    solve(link, &[]).has("hub_cost", 1000.0);
}

#[test]
fn least_times_on_and_off_hold_and_end_with_the_horizon() {
    let switched = ["converter.engine.min_input=4", "supply.grid.price=[50, 5, 50, 5]"];
    let with = |more: &[&str]| solve(ENGINE, &[&switched[..], more].concat());
    with(&[]).shows("converter.engine.input", &[10.0, 0.0, 10.0, 0.0]).has("hub_cost", 300.0);
    with(&["converter.engine.min_up_time=2"])
        .shows("converter.engine.input", &[10.0, 4.0, 10.0, 0.0])
        .has("hub_cost", 320.0);
    with(&["converter.engine.min_down_time='90min'"])
        .shows("converter.engine.input", &[10.0, 4.0, 10.0, 0.0]);
    with(&["converter.engine.min_up_time=9"]).shows("converter.engine.input", &[10.0, 4.0, 10.0, 4.0]);
    // The engine is already on, and could stop at once. But a restart for the dear step would commit it to
    // three steps, so it is cheaper to stay on at the minimum.
    let running = [
        "supply.grid.price=[5, 50, 5, 5]",
        "converter.engine.initially_on=true",
        "converter.engine.min_up_time=3",
    ];
    with(&running).shows("converter.engine.input", &[4.0, 10.0, 0.0, 0.0]);
    with(&["supply.grid.price=[5, 50, 5, 5]", "converter.engine.min_down_time=2"])
        .shows("converter.engine.input", &[0.0, 10.0, 0.0, 0.0]);
}

#[test]
fn emissions_follow_their_series_and_an_export_is_credited() {
    let priced =
        ["emission_price.co2=100", "supply.grid.price=5", "supply.grid.emissions.co2=[0, 0.1, 0, 0.02]"];
    solve(ENGINE, &priced)
        .shows("converter.engine.input", &[0.0, 10.0, 0.0, 0.0])
        .has("emissions.co2", 0.2)
        .has("hub_cost", 270.0);
    // The engine's power costs 10, so selling at 8 pays only in the hour in which the emission credit adds 5.
    let credited = [
        "emission_price.co2=100",
        "converter.engine.max_input=12",
        "supply.grid.export={ price = 8, emission_credit.co2 = [0, 0.05, 0, 0] }",
    ];
    solve(ENGINE, &credited)
        .shows("supply.grid.export", &[0.0, 2.0, 0.0, 0.0])
        .has("emissions.co2", -0.1)
        .has("hub_cost", 394.0)
        .has("margin.exports", 6.0)
        .has("margin.price_rule", 0.0);
}

#[test]
fn a_demand_charge_prices_the_peak_of_its_window_with_or_without_the_hub() {
    let hub = "supply.grid = { carrier = 'power', price = 50, demand_charge = 2, demand_charges = [{ price = 40, hours = [0, 1] }] }
load.site = { carrier = 'power', baseline = [10, 15, 25, 10], without_hub = 'grid' }";
    // The general charge of 2 × 25 is spread over all 60 units. The window's charge of 40 × 15 is spread over
    // its 25 units.
    let spread = 50.0 + 50.0 / 60.0;
    solve(hub, &[])
        .has("costs.demand_charges", 650.0)
        .shows("load.site.price", &[spread + 24.0, spread + 24.0, spread, spread])
        .has("loads.site.without_hub.payment", 3650.0);
    // This hub only passes the grid on, so elastic customers also fare the same with it as without it.
    let elastic = solve(
        hub,
        &[
            "load.site.reference_price=50",
            "load.site.elasticity.self=-0.3",
            "supply.grid.emissions.co2=0.5",
            "emission_price.co2=10",
        ],
    );
    elastic
        .has("loads.site.without_hub.payment", elastic.get("loads.site.payment"))
        .has("loads.site.without_hub.energy", elastic.get("loads.site.energy"));
    solve(hub, &["supply.grid.demand_charges.0.hours=[20]"]).warns("demand_charges[0]");
}

#[test]
fn a_converter_that_makes_nothing_takes_nothing() {
    solve(ENGINE, &["supply.gas.price=-20", "converter.engine.output.power=[1, 0, 1, 1]"])
        .shows("converter.engine.input", &[10.0, 0.0, 10.0, 10.0]);
}

#[test]
fn reserve_is_held_only_by_what_could_run() {
    let standby = [
        "source.wind={ carrier = 'power', available = 10 }",
        "load.town.baseline=[20]",
        "reserve={ carrier = 'power', envelope = 0.2 }",
        "supply.oil={ carrier = 'oil', price = 90 }",
        "converter.standby={ input = 'oil', output.power = 1, max_input = 5 }",
    ];
    let cost = |more: &[&str]| solve(ENGINE, &[&standby[..], more].concat()).get("hub_cost");
    assert_close(cost(&[]), 100.0, 1e-6);
    // The reserve is 2 units. Each one that the standby generator cannot offer must be held back on the
    // engine, and replaced from the grid for 40 more.
    assert_close(cost(&["supply.oil.max=0"]), 180.0, 1e-6);
    assert_close(cost(&["supply.oil.max=0.5"]), 160.0, 1e-6);
    assert_close(cost(&["supply.oil.max=2", "converter.standby.min_input=3"]), 180.0, 1e-6);
    assert_close(
        cost(&["supply.oil.max=0", "storage.drum={ carrier = 'oil', capacity = 9, initial_level = 1 }"]),
        140.0,
        1e-6,
    );
    assert_close(
        cost(&[
            "supply.oil.carrier=crude",
            "supply.oil.max=1",
            "converter.still={ input = 'crude', output.oil = 0.5 }",
        ]),
        160.0,
        1e-6,
    );
    let shared = [
        "converter.standby.input=gas",
        "supply.oil.enabled=false",
        "supply.gas.max=11",
        "converter.standby.cost=1",
    ];
    assert_close(cost(&shared), 140.0, 1e-6);
}

#[test]
fn a_rolling_window_that_is_too_short_is_blamed_and_not_the_hub() {
    let hub = "supply.grid = { carrier = 'power', price = 10 }
storage.battery = { carrier = 'power', capacity = 6, initial_level = 0, final_level = 6, max_charge = 2 }
load.site = { carrier = 'power', baseline = [1, 1, 1, 1] }
solver.rolling = { commit = 2, look_ahead = 0 }";
    let message = |settings: &[&str]| case(hub, settings).solve().unwrap_err().to_string();
    assert!(
        message(&[]).contains("window is too short") && message(&[]).contains("\"120min\""),
        "{}",
        message(&[])
    );
    solve(hub, &["solver.rolling.look_ahead='120min'"]).has("hub_cost", 100.0);
    let hopeless = message(&["storage.battery.max_charge=1"]);
    assert!(hopeless.contains("the hub is infeasible") && !hopeless.contains("rolling"), "{hopeless}");
}

#[test]
fn a_price_without_bound_leaves_no_demand_and_the_boiler_off() {
    let hub = "time.steps = 1
supply.gas = { carrier = 'gas', price = 30 }
converter.boiler = { input = 'gas', output.heat = 1, max_input = 20, min_input = 10 }
dump.vent.carrier = 'heat'
load.homes = { carrier = 'heat', baseline = 5, reference_price = 30, elasticity.self = -0.5 }";
    solve(hub, &[]).has("hub_cost", 0.0).has("loads.homes.energy", 0.0);
}

#[test]
fn a_hub_with_no_equilibrium_says_why() {
    // The boiler serves up to 10 at a price of 30, at which customers want 12. More than 10 needs the main
    // unit, at a price of 300, at which they want nothing.
    let hub = "time.steps = 1
supply.gas = { carrier = 'gas', price = 30 }
converter.boiler = { input = 'gas', output.heat = 1, max_input = 10 }
converter.main = { input = 'gas', output.heat = 0.1, min_input = 105, max_input = 200 }
dump.vent.carrier = 'heat'
load.homes = { carrier = 'heat', baseline = 12, reference_price = 30, elasticity.self = -0.25 }";
    case(hub, &[]).solve().unwrap().warns("no equilibrium in the cheapest modes");
    // Without the vent, the main unit cannot serve less than 10.5 and the boiler no more. No commitment then
    // serves demand on both sides of that point.
    let stuck = case(hub, &["dump.vent.enabled=false", "converter.boiler.max_input=10.5"]).solve().unwrap();
    assert!(!stuck.converged());
    stuck.warns("jumps between 30 and 300");
}

#[test]
fn hard_loops_reach_their_equilibria() {
    // A separate model confirms the first cost. The second is known only roughly, from a loop that stalled
    // close to it.
    for (name, cost, known_to) in [("steep-response", 205_879.87, 1e-4), ("watched-tariff", 211_971.16, 1e-3)]
    {
        let solution =
            elastihub::Case::load(root().join(format!("tests/hard/{name}.toml"))).unwrap().solve().unwrap();
        assert!(solution.converged(), "{:?}", solution.warnings());
        assert_close(solution.get("hub_cost"), cost, known_to);
    }
}

#[test]
fn a_price_at_its_daily_mean_forces_no_shift_whatever_the_rounding() {
    // In floating point, the mean of three times 0.1 is not exactly 0.1. The gas price that the programme
    // follows is flat, so no shift is forced, and the hub freely moves 1 unit from the price of 30 to that of
    // 10.
    let programme = "load.town.price_based={ up = 0.1, down = 0.1, supply = 'gas', up_elasticity = 1, down_elasticity = 1 }";
    let settings = [
        "load.town.baseline=[10, 10, 10]",
        "supply.gas.price=0.1",
        "supply.gas.max=0",
        "supply.grid.price=[10, 20, 30]",
        programme,
    ];
    solve(ENGINE, &settings).has("hub_cost", 580.0);
}

#[test]
fn a_baseline_that_cannot_be_served_is_no_obstacle_to_an_equilibrium_that_can() {
    let hub = "supply.grid = { carrier = 'power', price = 100, max = 8 }
load.site = { carrier = 'power', baseline = [10, 10], reference_price = 50, elasticity.self = -0.5 }";
    for rule in RULES {
        solve(hub, &[&format!("pricing.rule={rule}")]).has("loads.site.energy", 10.0);
    }
    solve(hub, &["supply.grid.price=20", "supply.grid.min=13", "supply.grid.max=20"])
        .has("loads.site.energy", 26.0);
    assert!(
        case(hub, &["supply.grid.max=4"]).solve().unwrap_err().to_string().contains("its prices call for")
    );
}

#[test]
fn constant_elasticity_settles_under_any_spike() {
    let hub = "supply.grid = { carrier = 'power', price = [50, 1e15, 1e9] }
load.site = { carrier = 'power', baseline = 10, reference_price = 50, elasticity = { self = -0.5, form = 'constant' } }";
    for rule in RULES {
        let cost = [50.0_f64, 1e15, 1e9].iter().map(|price| 10.0 * (50.0 * price).sqrt()).sum();
        solve(hub, &[&format!("pricing.rule={rule}")]).has("hub_cost", cost);
    }
}

#[test]
fn a_step_across_midnight_is_in_the_windows_of_both_days() {
    // 7 March 2025 is a Friday, so the first step reaches into Saturday. It is in the weekend's window, but
    // its hour 0 is not on a weekday.
    let hub = "time = { start = '2025-03-07 23:00', step = '2h' }
supply.grid = { carrier = 'power', price = 0, demand_charges = [{ price = 1, days = 'weekend' }, { price = 10, days = 'weekday', hours = [0] }] }
load.site = { carrier = 'power', baseline = [9, 2] }";
    solve(hub, &[]).has("hub_cost", 9.0);
}

#[test]
fn reserve_that_rests_on_a_doubtful_asset_says_so() {
    let reserve = [
        "source.wind={ carrier = 'power', available = 10 }",
        "load.town.baseline=[20]",
        "reserve={ carrier = 'power', envelope = 0.2 }",
    ];
    let with = |more: &[&str]| solve(ENGINE, &[&reserve[..], more].concat());
    with(&["storage.cell={ carrier = 'power', capacity = 9, max_charge = 0 }"])
        .warns("nothing can charge it");
    with(&["storage.cell={ carrier = 'power', capacity = 90, initial_level = 1, min_discharge = 50 }"])
        .warns("`min_discharge`");
    with(&["converter.chp={ input = 'gas', output = { power = 0.4, heat = 0.5 }, max_input = 9 }"])
        .warns("`converter.chp`, but its other output");
    assert!(with(&["storage.cell={ carrier = 'power', capacity = 9 }"]).warnings().is_empty());
}

#[test]
fn cost_that_only_goes_round_a_store_is_no_fault() {
    // The tank loses 10 % an hour for four hours, and is topped up to 5 in the last, at a price of 10.
    let tank = "storage.tank={ carrier = 'heat', capacity = 9, initial_level = 5, self_discharge = 0.1 }";
    solve(ENGINE, &[tank, "converter.boiler={ input = 'gas', output.heat = 1 }"])
        .has("hub_cost", 400.0 + 50.0 * (1.0 - 0.9_f64.powi(4)));
}

#[test]
fn an_either_or_rule_holds_for_a_tiny_flow() {
    let hub = "supply.grid = { carrier = 'power', price = 10 }
converter.pump = { input = 'power', output = { heat = 3, cold = 2 }, exclusive = true, max_input = 5 }
load.heating = { carrier = 'heat', baseline = [6] }
load.cooling = { carrier = 'cold', baseline = 1e-9, lost_load_price = 400 }";
    solve(hub, &[]).has("hub_cost", 20.0).warns("`cooling` is shed");
}

#[test]
fn a_loop_of_converters_that_gains_is_named() {
    let pump = "converter.pump={ input = 'power', output.heat = 4, max_input = 9 }";
    let turbine =
        |efficiency: f64| format!("converter.orc={{ input = 'heat', output.power = {efficiency} }}");
    solve(ENGINE, &[pump, &turbine(0.3)]).warns("`orc`, `pump` form a loop");
    assert!(solve(ENGINE, &[pump, &turbine(0.2)]).warnings().is_empty());
}

#[test]
fn averaging_says_what_it_hides_of_a_source_an_emission_or_a_limit() {
    let desk = Desk::with_case(
        "time = { step = '1h', series = 'half.csv' }
supply.grid = { carrier = 'power', price = 50, emissions.co2 = 'swing', export.price = 'swing' }
source.sun = { carrier = 'power', available = 'swing' }
converter.rod = { input = 'power', output.heat = 1, max_input = 6 }
load.site = { carrier = 'heat', baseline = 'swing' }",
    );
    desk.write(
        "half.csv",
        "time,swing\n2025-01-01 00:00,1\n2025-01-01 00:30,9\n2025-01-01 01:00,1\n2025-01-01 01:30,9\n",
    );
    let words = [
        "limit of `converter.rod`",
        "`supply.grid.emissions.co2` within",
        "`source.sun.available` is averaged",
        "`supply.grid.export.price` within",
    ];
    desk.refuses(0, "run hub.toml --no-figures", &words);
}

#[test]
fn conserved_constant_demand_meets_a_limit_at_a_scarcity_price() {
    // Both cheap hours are held to the supply's limit of 12.5, and the dearest hour's demand falls to zero.
    // That leaves 7 of the day's 32 for the remaining hour.
    let hub = "supply.grid = { carrier = 'power', price = [8, 29, 8, 39], max = 12.5 }
load.site = { carrier = 'power', baseline = [3, 12, 10, 7], reference_price = 50, elasticity = { self = -1.5, form = 'constant', conserve_energy = true } }";
    solve(hub, &["pricing.rule=marginal"]).shows("load.site.demand", &[12.5, 7.0, 12.5, 0.0]);
}

/// This guards against a loop that never settles. If all binary variables are chosen anew whenever demand
/// outgrows one step's mode, the prices of other steps keep moving too.
#[cfg(not(feature = "highs"))]
#[test]
fn a_long_run_settles_where_selling_pays_more_than_buying_costs() {
    let summary = Desk::new().json(
        "run year --set time.start=2025-10-01 --set time.steps=500 --set supply.grid.export.price=90 \
         --set loop.max_iterations=18",
    );
    assert_eq!(summary["converged"], true);
    assert!(summary["gap"].as_f64().unwrap() < 1e-3);
}
