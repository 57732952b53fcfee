//! Households' answers against published ones.

use crate::real_data::data;
use crate::support::*;

/// Haessig's solar home control bench: 30 days of one Ausgrid home, with its panels scaled from 1.04 to 4 kWp.
const SOLAR_HOME: &str = r#"
units = { power = "kW", currency = "EUR" }
time = { start = "2011-11-29 00:00", step = "30min", steps = 1440 }
supply.grid = { carrier = "power", price = 0.1 }

[load.home]
carrier = "power"
baseline = { file = "home.csv", column = "load_kw" }
smoothing = 0
tariff.periods = [{ name = "night", times = ["00:00-06:00"], price = 0.1 }, { name = "day", price = 0.2 }]
device.roof = { kind = "solar", rating = 3.8461538461538463, available = { file = "home.csv", column = "pv_kw" } }
device.battery = { kind = "battery", capacity = 8 }
"#;

#[test]
#[ignore = "needs ELASTIHUB_DATA"]
fn a_solar_home_in_real_data_pays_the_published_costs_with_foresight_and_by_its_rule() {
    let desk = Desk::with_case(SOLAR_HOME);
    desk.write("home.csv", std::fs::read(data("data/homes/ausgrid_home12_2011_2012.csv")).unwrap());
    for (control, published) in [("smart", 0.353_733_59), ("self-consumption", 0.563_306_92)] {
        let line = format!("run hub.toml --out {control} --set load.home.device.battery.control={control}");
        let cost_a_day = number(&desk.json(&line)["loads"]["home"]["bill"]["total"]) / 30.0;
        assert!((cost_a_day - published).abs() < 1e-8, "{control}: {cost_a_day}");
    }
}

#[test]
fn a_battery_answers_overlapping_demand_charges_with_different_averaging_times() {
    let desk = Desk::with_case(
        "time = { start = '2024-01-15', step = '30min' }
        supply.grid = { carrier = 'power', price = 0.1 }
        [load.home]
        carrier = 'power'
        baseline = [6, 2, 0, 0]
        smoothing = 0
        reference_price = 0.2
        tariff.kind = 'flat'
        tariff.price = 0.2
        tariff.demand_charges = [{ price = 10, averaging = '30min' }, { price = 5, averaging = '1h' }]
        device.battery = { kind = 'battery', capacity = 9, max_discharge = 1 }",
    );
    // The battery takes 1 off each of the first two half hours, which leaves a peak of 5 and an hourly mean of 3.
    let found = desk.json("run hub.toml --out out");
    assert_close(number(&found["loads"]["home"]["bill"]["demand"]), 10.0 * 5.0 + 5.0 * 3.0, 1e-6);
    desk.run("audit out");
}
