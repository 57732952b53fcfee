//! Tests time steps that are longer than those of the data, or that span a change of the clocks.

use crate::support::*;
use serde_json::Value;

const SITE: &str = r#"
supply.grid = { carrier = "power", price = 1 }
load.site = { carrier = "power", baseline = 10 }
"#;

/// Returns a file with one column of values, which start at 10:00 and lie `minutes` apart.
fn file(minutes: usize, values: &[f64]) -> String {
    let mut text = "time,value\n".to_string();
    for (row, value) in values.iter().enumerate() {
        text += &format!("2025-02-18 {}:{:02},{value}\n", 10 + row * minutes / 60, row * minutes % 60);
    }
    text
}

fn run(desk: &Desk, settings: &str) -> Value {
    let flags: String = settings.split_whitespace().map(|setting| format!(" --set {setting}")).collect();
    desk.json(&format!("run hub.toml --out out{flags}"))
}

#[test]
fn long_steps_keep_their_dates_through_both_changes_of_the_clock() {
    let berlin = ["time.timezone=Europe/Berlin", "supply.grid.demand_charge=100"];
    for (hours, steps) in [(24, 8), (12, 15), (6, 29), (2, 85)] {
        // Only the last step is in November, so October's peak is 5 and November's is 10.
        let baseline = format!("load.site.baseline=[{}10]", "5,".repeat(steps - 1));
        let step = format!("time.step={hours}h");
        let solution = solve(SITE, &[berlin[0], berlin[1], "time.start=2025-10-25", &step, &baseline]);
        assert!(solution.has("costs.demand_charges", 1500.0).warnings().is_empty());
    }
    let spring = [berlin[0], berlin[1], "time.start=2025-03-29", "time.end=2025-04-02", "time.step=24h"];
    solve(SITE, &spring).has("loads.site.energy", 4.0 * 240.0).has("costs.demand_charges", 2000.0);
    // The four days run from Saturday to Tuesday, so each period's price is the mean of two days.
    let tariff = "load.site.tariff={kind='time-of-use',periods=[{name='end',days='weekend'},{name='week'}]}";
    solve(
        SITE,
        &[berlin[0], "time.start=2025-10-25", "time.step=24h", "supply.grid.price=[1,3,10,20]", tariff],
    )
    .shows("load.site.price", &[2.0, 2.0, 15.0, 15.0]);
}

#[test]
fn files_keep_their_dates_and_their_energy_through_a_change_of_the_clock() {
    let desk = Desk::with_case(SITE);
    desk.write("days.csv", "date,value\n2025-10-24,9\n2025-10-25,1\n2025-10-26,2\n2025-10-27,3\n");
    for zone in ["", ",timezone='Europe/Berlin'"] {
        let settings = format!(
            "time={{timezone='Europe/Berlin',start=2025-10-25}} load.site.baseline={{file='days.csv'{zone}}}"
        );
        assert_eq!(run(&desk, &settings)["warnings"].to_string(), "[]");
        assert_eq!(desk.numbers("out/timeseries.csv", "load.site.baseline"), [1.0, 2.0, 3.0]);
    }
    // The file has 192 hours from midnight on 25 October in Berlin. The clocks go back, so the eighth step of
    // 24 hours starts at 23:00 on the 31st.
    let hours: String = (0..192)
        .map(|hour| format!("{},{}\n", 1_761_343_200 + hour * 3600, if hour < 168 { 5 } else { 10 }))
        .collect();
    desk.write("hours.csv", format!("unix,value\n{hours}"));
    let found = run(
        &desk,
        "time={timezone='Europe/Berlin',step='24h'} load.site.baseline={file='hours.csv',column='value'} supply.grid.demand_charge=100",
    );
    assert_close(number(&found["hub_cost"]), 168.0 * 5.0 + 240.0 + 1500.0, 1e-6);
}

#[test]
fn a_demand_charge_is_on_the_metered_peak_or_says_that_it_is_not() {
    let desk = Desk::with_case(SITE);
    desk.write("meter.csv", file(15, &[4.0, 4.0, 4.0, 20.0, 4.0, 4.0, 4.0, 4.0]));
    desk.write("price.csv", file(60, &[1.0, 2.0]));
    // The metered peak is 20. The hourly means are 8 and 4, which cost 8 × 1 + 4 × 2 = 16, plus 8 × 50 with
    // the demand charge.
    let files = "load.site.baseline={file='meter.csv'} supply.grid.price={file='price.csv'}";
    let metered = run(&desk, &format!("{files} supply.grid.demand_charge=50"));
    assert_close(number(&metered["costs"]["demand_charges"]), 1000.0, 1e-6);
    assert_eq!([&metered, &run(&desk, files)].map(|found| found["warnings"].to_string()), ["[]", "[]"]);
    for (settings, cost, words) in [
        ("supply.grid.demand_charge=50 time.step=1h", 416.0, "demand charge"),
        ("supply.grid.demand_charge=50 supply.grid.max=[99,99]", 416.0, "demand charge"),
        ("supply.grid.max=10", 16.0, "supply.grid.max"),
        ("time.step=1h supply.grid.price={file='meter.csv'}", 80.0, "moves with"),
    ] {
        let found = run(&desk, &format!("{files} {settings}"));
        assert_close(number(&found["hub_cost"]), cost, 1e-6);
        let warnings = found["warnings"].to_string();
        assert!(warnings.contains(words) && warnings.contains("reaches 20"), "{settings}: {warnings}");
    }
}

#[test]
fn output_is_worked_out_from_the_weather_before_it_is_averaged() {
    let desk = Desk::with_case(SITE);
    desk.write("wind.csv", file(10, &[2.0, 2.0, 2.0, 6.0, 6.0, 6.0]));
    desk.write("sun.csv", file(30, &[0.0, 1000.0]));
    desk.write("air.csv", file(20, &[-5.0, -5.0, 45.0]));
    let panel = "open_circuit_voltage=50,short_circuit_current=10,voltage_coefficient=0.1,current_coefficient=0,nominal_temperature=44";
    let turbine = "cut_in=4,rated_speed=12,cut_out=25";
    let gusts = format!("daily=[{}]", ["4,12"; 12].join(","));
    for (source, step, expected) in [
        (format!("wind={{speed={{file='wind.csv',scale=2}},{turbine}}}"), "1h", 4.0),
        (format!("wind={{speed={{{gusts}}},{turbine}}}"), "2h", 4.0),
        // The cell is at 25 °C, where a panel gives its rating.
        (format!("pv={{irradiance=1000,temperature=-5,{panel}}}"), "1h", 8.0),
        // The sun shines for ten minutes with the cell at 25 °C, and for twenty at 75 °C, where it has lost 5
        // of its 50 V.
        (
            format!("pv={{irradiance={{file='sun.csv'}},temperature={{file='air.csv'}},{panel}}}"),
            "1h",
            8.0 * (1.0 + 2.0 * 0.9) / 6.0,
        ),
        // The collector loses 4 × 50 = 200 W/m², but only in the sunny half hour, so it gives 8 × 0.8 / 2.
        (
            "solar_heat={irradiance={file='sun.csv'},temperature=10,fluid_temperature=60,heat_loss=4}".into(),
            "1h",
            3.2,
        ),
    ] {
        let found = run(
            &desk,
            &format!("time={{step='{step}',steps=1}} source.own={{carrier='power',rating=8,{source}}}"),
        );
        assert_close(desk.numbers("out/timeseries.csv", "source.own.available")[0], expected, 1e-6);
        assert_eq!(found["warnings"].to_string(), "[]");
    }
}
