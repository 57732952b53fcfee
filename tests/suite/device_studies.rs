//! Tests devices where they meet tariff choice, revenues, reference tariffs and the studies, on cases worked by hand.

use crate::support::*;
use serde_json::Value;

/// Four hours. The panels give 4 in the second, of which the home uses 1. Without smoothing, a lossless battery stores
/// 2 of the rest, so that under the reference price the home imports 3 and exports 1.
const HOME: &str = "supply.grid = { carrier = 'power', price = 0.1 }
tariff.flat = { price = 0.2 }
tariff.paid = { price = 0.2, export_price = 0.15 }
[load.home]
carrier = 'power'
baseline = [1, 1, 2, 2]
reference_price = 0.2
smoothing = 0
tariff = 'flat'
device.roof = { kind = 'solar', rating = 4, available = [0, 1, 0, 0] }
device.store = { kind = 'battery', capacity = 2, max_charge = 5, max_discharge = 5, charge_efficiency = 1, discharge_efficiency = 1 }";

/// A day of six-hour steps, in which the hub pays most in the evening. The car's 12 may be charged in any step but the third.
const TOWN: &str = "time = { step = '6h', steps = 4 }
supply.grid = { carrier = 'power', price = [0.05, 0.1, 0.1, 0.3] }
[load.town]
carrier = 'power'
baseline = [1, 2, 2, 3]
reference_price = 0.2
elasticity = { self = -0.2, cross = 0 }
tariff = { kind = 'flat', price = 0.2 }
device.car = { kind = 'vehicle', energy = 12, arrive = 18, depart = 12, max_charge = 3 }
device.roof = { kind = 'solar', rating = 3, available = [0, 0.2, 1, 0] }";

#[test]
fn each_device_saves_what_the_home_would_pay_without_it() {
    // The home pays 0.6. It would pay 1.2 with the battery alone, and 1.0 with the panels alone.
    let per_year = 8760.0 / 4.0;
    solve(HOME, &[])
        .has("loads.home.bill.total", 0.6)
        .has("loads.home.bill_change", 0.0)
        .has("loads.home.devices.roof.yearly_saving", 0.6 * per_year)
        .has("loads.home.devices.store.yearly_saving", 0.4 * per_year);
    // Each stored unit now saves only the difference between the two prices.
    solve(HOME, &["load.home.tariff='paid'"])
        .has("loads.home.bill_change", -0.15)
        .has("loads.home.devices.store.yearly_saving", 2.0 * 0.05 * per_year);
}

#[test]
fn customers_choose_a_tariff_by_their_surplus_with_their_devices() {
    // The offer is worth 0.15 over the run, which is one spread.
    let text = HOME.replace("tariff = 'flat'", "choice = { tariffs = ['flat', 'paid'], spread = 328.5 }");
    let share = 1.0 / (1.0 + (-1.0_f64).exp());
    solve(&text, &[])
        .has("loads.home.bill_change", -0.15 * share)
        .has("loads.home.surplus_change", 0.15 * share)
        .has("loads.home.devices.store.yearly_saving", 2190.0 * (0.1 * share + 0.4 * (1.0 - share)));
}

#[test]
fn a_revenue_of_another_tariff_is_what_that_collects_with_the_devices() {
    // The flat tariff collects 0.6, so the other must charge (0.6 + 0.15) / 3 for each import.
    solve(HOME, &["load.home.tariff='paid'", "tariff.paid.revenue.tariff='flat'"])
        .has("loads.home.payment", 0.6)
        .shows("load.home.price", &[0.25; 4]);
}

#[test]
fn a_reference_tariff_that_follows_the_hub_changes_nothing() {
    let settings = [
        "loop.tolerance=1e-9",
        "supply.grid.max=2.5",
        "supply.peaker={ carrier = 'power', price = 0.4 }",
        "tariff.spot={ kind = 'dynamic', export_price = 0.02 }",
        "load.town.tariff='spot'",
        "load.town.reference_price={ tariff = 'spot' }",
    ];
    for control in ["smart", "timer"] {
        let control = format!("load.town.device.car.control='{control}'");
        let solution = solve(TOWN, &[&settings[..], &[&control]].concat());
        solution
            .shows("load.town.demand", solution.column("load.town.baseline"))
            .has("loads.town.bill_change", 0.0)
            .has("loads.town.surplus_change", 0.0);
    }
}

#[test]
fn a_coincident_charge_falls_on_the_peak_that_the_devices_make() {
    // Consumption peaks in the third step, where the panels cancel it. With the car, the last step has 1 + 2.
    let settings = [
        "load.town.baseline=[1, 2, 3, 1]",
        "load.town.elasticity.self=0",
        "load.town.device.car.control='on-arrival'",
        "load.town.tariff={ kind = 'flat', price = 0.2, billing_period = 'horizon', demand_charges = [{ price = 10, coincident = true }] }",
    ];
    solve(TOWN, &settings)
        .shows("load.town.demand", &[1.0, 1.4, 0.0, 3.0])
        .has("loads.town.bill.demand", 30.0);
}

#[test]
fn a_design_moves_the_cars_and_says_that_it_is_not_proven() {
    let periods = "design.periods = [{ name = 'night', hours = [0, 1, 2, 3, 4, 5] }, { name = 'day' }]";
    let desk = Desk::with_case(&format!("{periods}\n{TOWN}"));
    let found = desk.json("design hub.toml --out out");
    let design = &found["design"];
    assert_eq!(design["proven"], false);
    assert!(design["doubts"][0].as_str().unwrap().contains("devices"), "{design}");
    assert!(number(&design["levels"]["night"]) < number(&design["levels"]["day"]));
    let car = desk.numbers("out/timeseries.csv", "load.town.device.car");
    assert_close(car[0], 2.0, 1e-5);
    desk.run("audit out");
    // Much smoothing takes a large part of the gain, and the output must say so.
    assert!(desk.run("design hub.toml --no-figures --set load.town.smoothing=2").contains("assumption"));

    // No tariff on a grid around it keeps the margin and leaves more surplus.
    let margin = number(&design["tariffs"]["today"]["hub_margin"]);
    assert!(number(&design["hub_margin"]) > margin - 1e-5);
    let mut feasible = 0;
    for (night, day) in (0..6).flat_map(|night| (0..6).map(move |day| (night, day))) {
        let [night, day] = [0.04 + 0.03 * f64::from(night), 0.16 + 0.03 * f64::from(day)];
        let tariff = format!("load.town.tariff={{ kind = 'given', price = [{night}, {day}, {day}, {day}] }}");
        let other = solve(TOWN, &[&tariff]);
        if other.get("hub_margin") >= margin {
            feasible += 1;
            assert!(
                other.get("loads.town.surplus_change") < number(&design["surplus_change"]) + 1e-4,
                "{tariff}"
            );
        }
    }
    assert!(feasible > 5);
}

#[test]
fn a_design_holds_the_csi_of_consumption() {
    let desk = Desk::with_case(&format!("design.windows = 2\n{TOWN}"));
    let csi = |found: Value| number(&found["design"]["tariffs"]["designed"]["csi"]);
    let limit = 1.5 * csi(desk.json("design hub.toml --out free"));
    let limited = csi(desk.json(&format!("design hub.toml --out limited --set design.min_csi={limit}")));
    assert_close(limited, limit, 1e-2);
    assert!(limited > limit * (1.0 - 1e-5));
}

#[test]
fn an_exact_plan_sizes_for_the_baseline_with_devices() {
    // The baseline is 1, −3, 2 and 2. A cheaper supply of size 2 serves it all, and the hub has no use for the export.
    let plan = "plan = { interest = 0, lifetime = 1, repeat = 2190 }
source.hydro = { carrier = 'power', available = 1, size = { cost = 100, max = 10 } }";
    let desk = Desk::with_case(&format!("{plan}\n{HOME}"));
    let found = desk.json("plan hub.toml --out out --set load.home.device.store.capacity=0");
    let text = found.to_string();
    assert!(text.contains("holds demand at its baseline"), "{text}");
    assert_close(number(&found["sizes"]["source"]["hydro"]), 2.0, 1e-5);
    // At a negative price an unpaid export earns more than an import costs, but devices that are held decide nothing.
    let negative = "--set supply.grid.price=[0.1,-0.1,0.1,0.1] --set pricing.rule=marginal";
    let held =
        desk.json(&format!("plan hub.toml --out held --set load.home.device.store.capacity=0 {negative}"));
    assert!(!held.to_string().contains("exports earn more"), "{held}");
}

#[test]
fn a_reserve_has_a_cost_although_the_homes_export() {
    // The engine serves the imports for 0.04, and must hold back 0.5 of its 2 in the two hours that need them all.
    let settings = [
        "load.home.device.store.capacity=0",
        "supply.gas={ carrier = 'gas', price = 0.02 }",
        "converter.engine={ input = 'gas', output.power = 0.5, max_input = 4 }",
        "source.wind={ carrier = 'power', available = [0, 0, 1, 1] }",
        "load.home.baseline=[1, 1, 3, 3]",
        "reserve={ carrier = 'power', envelope = 0.5 }",
    ];
    solve(HOME, &settings).has("reserve.cost", 2.0 * 0.5 * (0.1 - 0.04));
}

#[test]
fn scenarios_solve_the_reference_anew_for_each() {
    let scenarios = "scenario.dull = { probability = 0.5, set.'load.home.device.roof.rating' = 2 }
scenario.bright = { probability = 0.5 }";
    let desk = Desk::with_case(&format!("{scenarios}\n{HOME}"));
    desk.json("scenarios hub.toml --out out --set load.home.tariff=paid");
    let mut changes = desk.numbers("out/scenarios.csv", "loads.home.bill_change");
    changes.sort_by(f64::total_cmp);
    // In dull weather the battery takes the whole surplus, so the export price changes nothing.
    assert_close(changes[0], -0.15, 1e-6);
    assert_close(changes[1], 0.0, 1e-6);
}

#[test]
fn a_design_that_fails_with_timers_names_the_peak_of_a_flat_tariff() {
    // Charging on arrival gives a peak of 1 + 2. A cheap night sends the car to a step that has 1.5 already.
    let periods = "design.periods = [{ name = 'night', hours = [0, 1, 2, 3, 4, 5] }, { name = 'day' }]";
    let desk = Desk::with_case(&format!("{periods}\n{TOWN}"));
    let settings = "--set load.town.baseline=[1.5,2,2,1] --set load.town.elasticity.self=0 --set load.town.device.car.control=timer";
    desk.refuses(
        3,
        &format!("design hub.toml {settings} --set design.max_peak=2.5"),
        &["the nearest that it came", "max_peak` = 3"],
    );
}

#[test]
fn a_household_is_billed_for_what_it_asks_although_the_loop_is_cut_short() {
    let settings = [
        "loop.max_iterations=2",
        "supply.grid.max=2.5",
        "supply.peaker={ carrier = 'power', price = 0.4 }",
        "load.town.tariff={ kind = 'dynamic' }",
    ];
    let solution = case(TOWN, &settings).solve().unwrap();
    assert!(!solution.converged());
    let parts = ["consumption", "device.car", "device.roof"]
        .map(|part| solution.column(&format!("load.town.{part}")));
    let imports = (0..4).map(|step| 6.0 * parts.iter().map(|part| part[step]).sum::<f64>().max(0.0));
    solution.has("loads.town.imports", imports.sum());
}
