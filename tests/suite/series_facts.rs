//! Tests that what a file states about its series, namely its unit, its resolution and its time zone, is
//! respected by everything that uses the series.

use crate::support::{Desk, assert_close, number};
use serde_json::Value;

const PEAK: &str = "periods = [{ name = 'peak', hours = [16, 17, 18, 19, 20], price = 0.4 }, { name = 'rest', price = 0.1 }]";

/// Returns a table from 1 July 2025 with a row every `minutes`. `row` gives the text after each time stamp,
/// from the minutes since the start.
fn table(heading: &str, days: usize, minutes: usize, row: impl Fn(usize) -> String) -> String {
    let line = |since: usize| {
        format!("2025-07-{:02} {:02}:{:02}{}\n", 1 + since / 1440, since / 60 % 24, since % 60, row(since))
    };
    format!("{heading}\n") + &(0..days * 1440).step_by(minutes).map(line).collect::<String>()
}

fn warnings(summary: &Value) -> Vec<&str> {
    summary["warnings"].as_array().unwrap().iter().filter_map(Value::as_str).collect()
}

/// Returns the warning that has these words, and asserts that there is exactly one.
#[track_caller]
fn warning<'a>(summary: &'a Value, words: &str) -> &'a str {
    let found: Vec<&str> = warnings(summary).into_iter().filter(|warning| warning.contains(words)).collect();
    assert_eq!(found.len(), 1, "`{words}` in {:?}", warnings(summary));
    found[0]
}

/// Returns the first option that a message advises.
fn offered(message: &str) -> &str {
    message.split("option `").nth(1).and_then(|rest| rest.split('`').next()).unwrap()
}

fn home(power: &str, load: &str) -> String {
    format!(
        "units = {{ power = '{power}', currency = 'EUR' }}\nsupply.grid = {{ carrier = 'power', price = 0.2 }}\nload.home = {{ carrier = 'power', {load} }}\n"
    )
}

/// The home takes 2 kW however its unit is stated. That is 48 kWh in a day, which cost 12.
#[test]
fn one_load_in_any_stated_unit_has_one_energy_and_one_bill() {
    let desk = Desk::new();
    desk.write("flat.toml", "price = 0.25\nunits.power = 'kW'");
    for minutes in [15, 30, 60] {
        let hours = minutes as f64 / 60.0;
        for (unit, value) in [
            ("kW", 2.0),
            ("W", 2e3),
            ("MW", 2e-3),
            ("kWh", 2.0 * hours),
            ("Wh", 2e3 * hours),
            ("MWh", 2e-3 * hours),
        ] {
            for text in [
                table(&format!("time,use ({unit})"), 1, minutes, |_| format!(",{value}")),
                table(&format!("time,use\n,{unit}"), 1, minutes, |_| format!(",{value}")),
                table("time,use,Einheit", 1, minutes, |_| format!(",{value},{unit}")),
                table(&format!("Unit:,({unit})\n\ntime,use"), 1, minutes, |_| format!(",{value}")),
            ] {
                desk.write("meter.csv", &text);
                let bill = desk.json("bill meter.csv --tariff flat.toml --out bill");
                assert!((number(&bill["total"]) - 12.0).abs() < 1e-9, "{bill}\n{text}");
                assert_eq!(warnings(&bill).len(), usize::from(!unit.starts_with('k')), "{bill}\n{text}");
                desk.write("hub.toml", home("kW", "baseline.file = 'meter.csv'"));
                assert_close(number(&desk.json("run hub.toml")["loads"]["home"]["energy"]), 48.0, 1e-9);
            }
        }
    }
}

#[test]
fn the_advice_on_units_gives_the_right_bill_as_it_stands() {
    let desk = Desk::new();
    desk.write("flat.toml", "price = 0.25");
    for (heading, value, given) in [
        ("use (Wh)", 500.0, ""),
        ("use (MWh)", 0.0005, ""),
        ("use", 0.5, ""),
        ("use (kWh)", 0.05, "--scale 10"),
    ] {
        desk.write("meter.csv", table(&format!("time,{heading}"), 1, 15, |_| format!(",{value}")));
        let command = format!("bill meter.csv --tariff flat.toml --out out {given}");
        let first = desk.json(&command);
        let advised = desk.json(&format!("{command} {}", offered(warning(&first, "option"))));
        assert_close(number(&advised["total"]), 12.0, 1e-9);
        assert_eq!(warnings(&advised), [""; 0]);
    }
}

#[test]
fn a_scale_that_already_turns_energy_into_power_is_not_applied_twice() {
    let desk = Desk::new();
    desk.write("meter.csv", table("time,use (Wh)", 1, 15, |_| ",500".into()));
    for options in [
        "scale = 0.004",
        "scale = 0.001",
        "scale = 0.001, energy_per_step = true",
        "scale = 0.004, energy_per_step = false",
    ] {
        desk.write("hub.toml", home("kW", &format!("baseline = {{ file = 'meter.csv', {options} }}")));
        let run = desk.json("run hub.toml");
        assert_close(number(&run["loads"]["home"]["energy"]), 48.0, 1e-9);
        assert_eq!(warnings(&run), [""; 0]);
    }
}

#[test]
fn a_price_is_converted_and_is_never_taken_for_energy() {
    let desk = Desk::with_case(&home("kW", "baseline = 2"));
    for (heading, value, warned) in [
        ("spot [EUR/MWh]", 250.0, 1),
        ("spot (ct/kWh)", 25.0, 1),
        ("spot (EUR/kWh)", 0.25, 0),
        ("rate_kwh", 0.25, 0),
    ] {
        desk.write("price.csv", table(&format!("time,{heading}"), 1, 15, |_| format!(",{value}")));
        let run = desk.json("run hub.toml --set supply.grid.price={file='price.csv'}");
        assert_close(number(&run["hub_cost"]), 12.0, 1e-6);
        assert_eq!(warnings(&run).len(), warned, "{run}");
    }
}

#[test]
fn a_cost_or_a_temperature_is_no_member_and_a_changing_unit_is_refused() {
    let desk = Desk::new();
    desk.write("flat.toml", "price = 0.25");
    desk.write(
        "meter.csv",
        table("time,use (kWh),Cost (£),outside (°C),kVArh", 1, 60, |since| {
            format!(",2,0.5,1{},0.3", since % 7)
        }),
    );
    let bill = desk.json("bill meter.csv --tariff flat.toml");
    assert_close(number(&bill["total"]), 12.0, 1e-9);
    warning(&bill, "Cost");
    desk.write("meter.csv", table("time,kWh,kW", 1, 30, |_| ",1,2".into()));
    warning(&desk.json("bill meter.csv --tariff flat.toml"), "one meter's energy and power");
    desk.write("meter.csv", table("Consumption in kWh\nContracted: 9 kW\ntime,home", 1, 30, |_| ",1".into()));
    assert_close(number(&desk.json("bill meter.csv --tariff flat.toml")["total"]), 12.0, 1e-9);
    desk.write(
        "meter.csv",
        table("time,use,unit", 1, 60, |since| if since < 600 { ",2,kWh" } else { ",2000,Wh" }.into()),
    );
    desk.refuses(2, "bill meter.csv --tariff flat.toml", &["meter.csv:12", "from kWh to Wh"]);
    desk.refuses(2, "bill meter.csv --column use --tariff flat.toml", &["meter.csv:12", "from kWh to Wh"]);
}

/// The home takes 3 kW from 16:00 to 21:00 in California, which is seven hours behind UTC, and otherwise 1 kW.
fn stamped_in_utc(mark: &str) -> String {
    table("time,home", 3, 60, |since| {
        format!("{mark},{}", if (16..21).contains(&((since / 60 + 17) % 24)) { 3 } else { 1 })
    })
}

#[test]
fn hours_of_a_tariff_need_a_local_clock() {
    let desk = Desk::new();
    desk.write("peak.toml", PEAK);
    desk.write("zoned.toml", format!("{PEAK}\ntime.timezone = 'America/Los_Angeles'"));
    desk.write("flat.toml", "price = 0.25");
    for (mark, flags) in [("Z", ""), ("+00:00", ""), ("", "--timezone UTC")] {
        desk.write("meter.csv", stamped_in_utc(mark));
        let bill = |more: &str| desk.json(&format!("bill meter.csv {flags} {more}"));
        assert!(warning(&bill("--tariff peak.toml"), "local clock").contains("--local-zone"));
        assert_eq!(warnings(&bill("--tariff flat.toml")), [""; 0]);
        assert_eq!(warnings(&bill("--tariff peak.toml --local-zone UTC")), [""; 0]);
        for named in [
            "--tariff peak.toml --local-zone America/Los_Angeles",
            "--tariff zoned.toml",
            "--tariff peak.toml --tariff zoned.toml",
        ] {
            let bill = bill(named);
            assert_close(number(&bill["total"]), 3.0 * (15.0 * 0.4 + 19.0 * 0.1), 1e-9);
            assert_eq!(warnings(&bill), [""; 0]);
        }
    }
    desk.write("meter.csv", stamped_in_utc("-07:00"));
    assert_eq!(warnings(&desk.json("bill meter.csv --tariff peak.toml")), [""; 0]);
}

#[test]
fn all_else_that_goes_by_the_hour_needs_a_local_clock_too() {
    let desk = Desk::with_case(&home(
        "kW",
        "baseline.file = 'meter.csv', reference_price = 0.2, elasticity.self = -0.1",
    ));
    desk.write("meter.csv", stamped_in_utc("Z"));
    let daily = format!("{{daily={:?}}}", Vec::from_iter((0..24).map(|hour| 0.2 + f64::from(hour) / 100.0)))
        .replace(' ', "");
    for (key, value) in [
        ("supply.grid.price", daily.as_str()),
        ("supply.grid", "{carrier='power',price=0.2,demand_charges=[{price=1,hours=[17]}]}"),
        ("load.home.tariff", "{kind='critical-peak',ratio=2,hours=[17]}"),
        ("load.home.elasticity", "{preset='aalami-2010'}"),
    ] {
        let run = desk.json(&format!("run hub.toml --set {key}={value}"));
        assert!(warning(&run, "local clock").contains(key), "{run}");
    }
    warning(&desk.json("design hub.toml --set design.windows=1"), "local clock");
    // No load is on this tariff, so its hours need no time zone.
    let spare = desk.json(&format!("run hub.toml --set tariff.spare.price={daily}"));
    assert!(!spare.to_string().contains("local clock"));

    let row = |since: usize| format!("Z,{},{}", 1.0 / (2.0 + (since / 60 % 5) as f64), 2 + since / 60 % 5);
    desk.write("trial.csv", table("time,load,price", 28, 60, row));
    assert!(
        warning(&desk.json("fit trial.csv --load load --price price"), "local clock")
            .contains("--local-zone")
    );
    let fit = desk.json("fit trial.csv --load load --price price --local-zone America/Chicago");
    assert!(!fit.to_string().contains("local clock"));
    assert_close(number(&fit["self"]), -1.0, 1e-9);
}

#[test]
fn periods_and_demand_charges_need_steps_that_are_fine_enough() {
    let desk = Desk::new();
    let schedule = vec![Vec::from_iter((0..24).map(|hour| u8::from((16..21).contains(&hour)))); 12];
    let record = serde_json::json!({
        "energyweekdayschedule": schedule, "energyweekendschedule": schedule,
        "energyratestructure": [[{ "rate": 0.1 }], [{ "rate": 0.4 }]],
    });
    desk.write("record.json", record.to_string());
    desk.write("peak.toml", PEAK);
    desk.write("demand.toml", "price = 0.1\ndemand_charges = [{ price = 10 }]");
    desk.write(
        "weekend.toml",
        "periods = [{ name = 'end', days = 'weekend', price = 0.1 }, { name = 'rest', price = 0.2 }]",
    );
    desk.write("days.csv", table("time,kWh", 31, 1440, |_| ",24".into()));
    for tariff in ["record.json", "peak.toml"] {
        let bill = desk.json(&format!("bill days.csv --tariff {tariff}"));
        assert_close(number(&bill["total"]), 31.0 * (5.0 * 0.4 + 19.0 * 0.1), 1e-9);
        assert!(warning(&bill, "step").contains("only an estimate"));
    }
    warning(&desk.json("bill days.csv --tariff demand.toml"), "true peak");
    warning(&desk.json("bill days.csv --tariff demand.toml --step 1h"), "true peak");
    assert_eq!(warnings(&desk.json("bill days.csv --tariff weekend.toml")), [""; 0]);
    desk.write("months.csv", "month,kWh\n2025-06,720\n2025-07,744\n2025-08,744\n");
    warning(&desk.json("bill months.csv --tariff weekend.toml"), "steps of 1 month");

    desk.write("hub.toml", home("kW", "baseline.file = 'days.csv'"));
    warning(&desk.json("run hub.toml --set supply.grid.demand_charge=5"), "true peak");
    desk.write(
        "hub.toml",
        home("kW", "baseline = 1, tariff = 'offer'")
            + &format!("time = {{ step = '3h', steps = 8 }}\n[tariff.offer]\n{PEAK}"),
    );
    assert!(warning(&desk.json("run hub.toml"), "takes the price at its start").contains("\"60min\""));
    let advised = desk.json("run hub.toml --set time.step=60min --set time.steps=24");
    assert_close(number(&advised["payments"]), 5.0 * 0.4 + 19.0 * 0.1, 1e-6);
    assert_eq!(warnings(&advised), [""; 0]);
}

#[test]
fn a_column_of_hours_keeps_the_length_of_its_day() {
    let desk = Desk::with_case(&home("kW", "baseline.file = 'day.csv'"));
    let hours = |range: std::ops::Range<usize>| {
        "hour,load\n".to_string()
            + &range.map(|hour| format!("{hour},{}\n", 1 + hour % 2)).collect::<String>()
    };
    for (first, step) in [(0, "15min"), (1, "30min"), (0, "2h")] {
        desk.write("day.csv", hours(first..first + 24));
        let run = desk.json(&format!("run hub.toml --set time.step={step}"));
        assert_close(number(&run["loads"]["home"]["energy"]), 36.0, 1e-9);
        assert_eq!(warnings(&run), [""; 0]);
    }
    // These 96 rows could be four days of hours, or one day of quarter hours.
    desk.write("day.csv", hours(0..96));
    let run = desk.json("run hub.toml --set time.step=15min");
    let option = offered(warning(&run, "counts hours"));
    desk.write(
        "hub.toml",
        home("kW", &format!("baseline = {{ file = 'day.csv', column = 'load', {option} }}")),
    );
    let advised = desk.json("run hub.toml --set time.step=15min");
    assert_close(number(&advised["loads"]["home"]["energy"]), 36.0, 1e-9);
    assert_eq!(warnings(&advised), [""; 0]);
}

#[test]
fn every_key_of_a_tariffs_file_is_applied_refused_or_named() {
    let desk = Desk::new();
    desk.write("meter.csv", table("time,home", 1, 60, |_| ",2".into()));
    for (text, words) in [
        ("tax = 0.2\n[tariff.flat]\nprice = 0.2", ["t.toml:1", "`tax` stands outside"]),
        ("[tariff.flat]\nprice = 0.2\n[tarif.other]\nprice = 0.3", ["t.toml:3", "did you mean `tariff`"]),
        ("price = 0.2\ntime.holiday = ['2025-07-01']", ["t.toml:2", "did you mean `holidays`"]),
        ("price = 0.2\ntime.timezone = 'Mars'", ["t.toml:2", "not a time zone"]),
    ] {
        desk.write("t.toml", text);
        desk.refuses(2, "bill meter.csv --tariff t.toml", &words);
    }
    desk.write("t.toml", home("kW", "baseline = 1") + "time.step = '2h'\ntariff.flat.price = 0.25");
    let bill = desk.json("bill meter.csv --tariff t.toml");
    assert_close(number(&bill["total"]), 12.0, 1e-9);
    assert!(warning(&bill, "no effect").ends_with("`time.step`, `supply`, `load`"));

    let schedule = vec![[0; 24]; 12];
    let record = |tiers: Value| {
        serde_json::json!({ "energyweekdayschedule": schedule, "energyweekendschedule": schedule, "energyratestructure": [tiers] }).to_string()
    };
    desk.write(
        "r.json",
        record(serde_json::json!([{ "rate": 0.2, "max": 5 }, { "rate": null, "adj": 0.01 }])),
    );
    desk.refuses(2, "bill meter.csv --tariff r.json", &["r.json", "null", "tier 1 of period 0"]);
    desk.write(
        "r.json",
        record(serde_json::json!([{ "rate": 0.2, "max": 5, "sell": 0.1 }, { "rate": 0.3, "sell": 0.02 }])),
    );
    desk.write("meter.csv", table("time,home", 1, 60, |since| if since < 720 { ",2" } else { ",-1" }.into()));
    assert!(
        !warning(&desk.json("bill meter.csv --tariff r.json"), "`sell` of later tiers")
            .contains("usenetmetering")
    );
}

#[test]
fn a_portals_file_bills_only_its_loads_in_their_own_units() {
    let desk = Desk::new();
    desk.write("flat.toml", "price = 0.25");
    let fields = "Identifiant;Type;Unite\n123;Courbe de charge;W\nHorodate;Valeur";
    for (heading, row, total, named) in [
        ("time,a (kWh),b (kWh),Total (kWh)", ",1,0.5,1.5", 18.0, "the sum of the others"),
        (
            "time,Usage (kWh),Standing charge (p),Amount,Power factor,CO2 (g)",
            ",1,0.55,0.2,0.95,25.5",
            12.0,
            "are no members",
        ),
        ("time,a (kWh),b (Wh),c (MWh)", ",1,1000,0.001", 36.0, "`b (Wh)` is in Wh"),
        (fields, ";2000", 12.0, "is in W"),
    ] {
        desk.write("meter.csv", table(heading, 1, 30, |_| row.into()));
        let bill = desk.json("bill meter.csv --tariff flat.toml");
        assert_close(number(&bill["total"]), total, 1e-9);
        warning(&bill, named);
    }
    desk.write("meter.csv", table("time,Read Value,Read Type", 1, 30, |_| ",1,Active Import (kWh)".into()));
    assert_close(number(&desk.json("bill meter.csv --tariff flat.toml")["total"]), 12.0, 1e-9);

    // No single scale suits both columns, so a given scale draws a warning.
    desk.write("meter.csv", table("time,a (kWh),b (Wh)", 1, 30, |_| ",1,1000".into()));
    warning(&desk.json("bill meter.csv --tariff flat.toml --scale 0.001"), "is not converted");
    let first = desk.json("bill meter.csv --tariff flat.toml");
    let advised = desk.json(&format!("bill meter.csv --tariff flat.toml {}", offered(warning(&first, "Wh"))));
    assert_close(number(&advised["total"]), 24.0, 1e-9);
    assert_eq!(warnings(&advised), [""; 0]);
}

/// The home takes 2 kW, which is 0.048 MWh in the day, at 25 ct/kWh.
#[test]
fn a_sensitivity_scales_the_series_as_it_is_converted() {
    let desk = Desk::new();
    desk.write("data.csv", table("time,use (kWh),spot (ct/kWh)", 1, 15, |_| ",0.5,25".into()));
    let case = home("MW", "baseline = 'use'").replace("0.2", "'spot'") + "time.series = 'data.csv'";
    desk.write("hub.toml", &case);
    for key in ["supply.grid.price.scale", "load.home.baseline.scale"] {
        desk.run(&format!("sweep hub.toml --vary {key}=0.5:2:4 --out swept --no-figures"));
        for (cost, expected) in
            desk.numbers("swept/runs.csv", "hub_cost").into_iter().zip([6.0, 12.0, 18.0, 24.0])
        {
            assert_close(cost, expected, 1e-6);
        }
        assert_close(
            number(&desk.json(&format!("run hub.toml --set {key}=1.2 --out one"))["hub_cost"]),
            14.4,
            1e-6,
        );
        desk.run("audit one");
        desk.run("audit swept");
    }
    // A scale in the case file may be the user's own conversion, so none is added. Here 0.5 stands for 500
    // homes in MWh.
    desk.write("hub.toml", case.replace("'use'", "{ column = 'use', scale = 0.5, energy_per_step = true }"));
    let run = desk.json("run hub.toml");
    assert_close(number(&run["hub_cost"]), 500.0 * 12.0, 1e-6);
    warning(&run, "is not converted");
}
