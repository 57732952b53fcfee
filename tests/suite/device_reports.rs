//! What the results and the reports say of customers' devices, on days that are worked by hand.

use crate::support::*;

/// A home that uses 1 kW, and 3 kW at 18:00. The night costs 0.1 and the day 0.3, where all used to cost 0.2.
const HOME: &str = r#"
units = { power = "kW", currency = "USD" }
time = { steps = 48 }
supply.grid = { carrier = "power", price = 0.1 }

[load.home]
carrier = "power"
baseline = { daily = [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 3, 1, 1, 1, 1, 1] }
reference_price = 0.2
tariff.periods = [{ name = "night", hours = [23, 0, 1, 2, 3, 4, 5, 6], price = 0.1 }, { name = "day", price = 0.3 }]
"#;

const CAR: &str = r#"
device.car = { kind = "vehicle", control = "timer", energy = 4, arrive = 18, depart = 7, max_charge = 10 }
"#;

/// These panels put out 30 kWh at noon, which is more than the home uses in a day.
const PANELS: &str = r#"
tariff.export_price = 0.05

[load.home.device.roof]
kind = "solar"
rating = 30
available = { daily = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0] }
"#;

fn assert_says(printed: &str, sentences: &[&str]) {
    let text = printed.split_whitespace().collect::<Vec<_>>().join(" ");
    for sentence in sentences {
        assert!(text.contains(sentence), "`{sentence}` is not in\n{printed}");
    }
}

/// The values of one series of a figure, in the panels whose titles hold the word `stage`.
fn drawn(desk: &Desk, figure: &str, stage: &str, series: &str) -> Vec<f64> {
    let file = format!("out/figures/{figure}.csv");
    let names = desk.texts(&file, "panel").into_iter().zip(desk.texts(&file, "series"));
    let rows = names.zip(desk.numbers(&file, "value"));
    rows.filter(|((panel, name), _)| panel.contains(stage) && name == series)
        .map(|(_, value)| value)
        .collect()
}

#[test]
fn a_run_tells_the_old_and_the_new_peak_and_the_saving_and_draws_the_day_by_device() {
    let desk = Desk::with_case(&format!("{HOME}{CAR}"));
    assert_says(
        &desk.run("run hub.toml --format svg --out out"),
        &[
            "was 7 kW at 18:00 (step 18), and is now 5 kW at 23:00 (step 23) (-28.6 %). At that time `car` draws 4 kW.",
            // Each day, 4 kWh cost 0.2 less.
            "In a year, `home` saves 292.00 USD through `car` (against charging on arrival).",
            "The run's 2 days are scaled to a year",
        ],
    );
    for (stage, hour) in [("before", 18), ("after", 23)] {
        let mut expected = [0.0; 24];
        expected[hour] = 4.0;
        assert_eq!(drawn(&desk, "devices", stage, "car"), expected);
    }
    assert_eq!(drawn(&desk, "devices_peak", "after", "peak: 5 kW at 23:00"), [5.0]);

    // The saved result gives the same report, and is refused once it lacks a device's column.
    let report = desk.read("out/report.html");
    desk.run("plot out --format svg");
    assert_eq!(desk.read("out/report.html"), report);
    desk.write("out/timeseries.csv", desk.read("out/timeseries.csv").replace("baseline_device.car", "other"));
    desk.refuses(2, "plot out", &["load.home.baseline_device.car"]);
}

#[test]
fn a_home_that_exports_on_balance_is_reported_net_at_its_meter() {
    let desk = Desk::with_case(&format!("{HOME}{PANELS}"));
    let printed = desk.run("run hub.toml --format svg --out out");
    assert_says(&printed, &["import 50 kWh and export 58 kWh", "no use for 58 kWh (100.0 %)"]);
    let summary: serde_json::Value = serde_json::from_str(&desk.read("out/summary.json")).unwrap();
    let home = &summary["loads"]["home"];
    // A day's imports are 8 kWh at 0.1 and 17 kWh at 0.3, and its 29 kWh of exports earn 0.05.
    let bill = 0.8 + 5.1 - 1.45;
    assert_close(number(&home["energy"]), -8.0, 1e-9);
    assert_close(number(&home["average_price"]), bill / 25.0, 1e-9);
    assert_close(number(&home["devices"]["roof"]["yearly_saving"]), 365.0 * (0.3 + 1.45), 1e-9);
    assert!(summary["carriers"]["power"]["load_factor"].is_null());
    assert_eq!(summary["flags"], serde_json::json!([]));
    assert_close(drawn(&desk, "devices", "after", "roof")[12], -30.0, 1e-9);
    assert_close(drawn(&desk, "load", "home", "with the hub")[12], -29.0, 1e-9);
}

#[test]
fn a_run_reports_unpaid_credit_and_exports_that_earn_more_than_imports_cost() {
    let desk = Desk::with_case(&format!("{HOME}{PANELS}"));
    let netted = "run hub.toml --no-figures --set load.home.tariff.export_price=none --set load.home.tariff.net_metering=true";
    // Only the day's imports come off the day's exports, which leaves 2 · (29 − 17).
    assert_says(&desk.run(netted), &["net metering still has 24 kWh banked for `home`"]);
    let summary = desk.json("run hub.toml --set load.home.tariff.export_price=0.4");
    assert!(summary["warnings"].to_string().contains("as if exports earned the import price"), "{summary}");
}

#[test]
fn a_sweep_says_where_the_new_peak_overtakes_the_old_one() {
    // A car that is back at 9:00 takes its energy E then under the flat price, when the home uses nothing else.
    let quiet_morning = HOME.replace("[1, 1, 1, 1, 1, 1, 1, 1, 1, 1,", "[1, 1, 1, 1, 1, 1, 1, 1, 1, 0,");
    let desk = Desk::with_case(&format!("{quiet_morning}{}", CAR.replace("18", "9")));
    // So the old peak is the larger of 3 and E, and the new one the larger of 3 and 1 + E.
    assert_says(
        &desk.run("sweep hub.toml --vary load.home.device.car.energy=0.5:3.5:4 --format svg --out out"),
        &[
            "overtakes the peak under the reference tariff between 1.5 and 2.5. At 2.5 it is 3.5 kW at 23:00, against 3 at 18:00.",
            "Its time of day moves from 18:00 to 23:00 between 1.5 and 2.5.",
            "home, car: yearly saving (USD)",
        ],
    );
    assert_eq!(
        drawn(&desk, "sweep_carriers_power_peak", "(kW)", "before (reference tariff)"),
        [3.0, 3.0, 3.0, 3.5]
    );
}

#[test]
fn welfare_is_compared_between_ways_of_charging_but_not_between_needs() {
    let variants = r#"
        [variant.timer]
        [variant.plain]
        "load.home.device.car.control" = "on-arrival"
        [variant.longer]
        "load.home.device.car.energy" = 6
    "#;
    let dear_evening = "price = { daily = [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 1, 1, 1, 1, 1] } }\n\n[load";
    let desk =
        Desk::with_case(&format!("{}{CAR}{variants}", HOME.replace("price = 0.1 }\n\n[load", dear_evening)));
    assert_says(
        &desk.run("compare hub.toml --no-figures --out out"),
        &["The welfare of `longer` cannot be compared", "lowest in `timer`, with 5 kW at 23:00"],
    );
    // On each of two days, the hub buys 4 kWh for 1 more.
    assert_close(desk.numbers("out/compare.csv", "welfare_change")[1], -8.0, 1e-9);
}

#[test]
fn bills_are_shown_by_what_people_own_and_check_counts_the_owners() {
    let members = r#"members = { file = "meters.csv", attributes = "homes.csv", weight = "count" }"#;
    let home: Vec<&str> =
        HOME.lines().map(|line| if line.starts_with("baseline") { members } else { line }).collect();
    let desk =
        Desk::with_case(&(home.join("\n") + &CAR.replace("energy = 4", r#"energy = { attribute = "kwh" }"#)));
    desk.write("meters.csv", format!("a,b,c\n{}", "1,1,1\n".repeat(48)));
    desk.write("homes.csv", "member,count,kwh\na,3,4\nb,1,8\nc,6,\n");
    assert_says(&desk.run("check hub.toml"), &["vehicle, timer, owned by 4 of 10"]);
    // A month has 30 days. The mean car takes 5 kWh a day, and the rest of a day costs 4.8 before and 5.6 after.
    assert_says(
        &desk.run("run hub.toml --no-figures"),
        &["none 6 720 144.00 168.00", "car 4 870 174.00 183.00", "charging on arrival 4 40 365.00"],
    );
}

#[test]
fn a_change_of_a_credit_is_given_in_money_and_not_in_percent() {
    let home = HOME.replace("baseline =", "members = { attributes = \"homes.csv\" }\nbaseline =");
    let panels = PANELS.replace("rating = 30", "rating = { attribute = \"kw\" }");
    let generous = "[tariff.generous]\nprice = 0.2\nexport_price = 0.2";
    let desk = Desk::with_case(
        &format!("{home}{panels}{generous}")
            .replace("reference_price = 0.2", "reference_price.tariff = \"generous\""),
    );
    desk.write("homes.csv", "member,kw\na,30\nb,0\n");
    // With panels a day's bill goes from 0.2 · (25 − 29) to 4.45, and without them from 5.2 to 6.2.
    assert_says(
        &desk.run("run hub.toml --no-figures"),
        &["· roof 1 100.0 100.0 – – 157.50", "· none 1 100.0 100.0 +19.2 +19.2 30.00"],
    );
}

#[test]
fn a_gain_above_one_is_explained_as_herding() {
    // The hub's price rises with its load, and a smart car would move all its charging to the hours that were cheapest.
    let dearer = "supply.grid = { carrier = \"power\", price = 0.1, max = 1 }\nsupply.peak = { carrier = \"power\", price = 0.4 }";
    let lines = HOME.lines().filter(|line| !line.starts_with("tariff"));
    let home: Vec<&str> = lines.map(|line| if line.starts_with("supply") { dearer } else { line }).collect();
    let desk = Desk::with_case(&(home.join("\n") + &CAR.replace("timer", "smart")));
    assert_says(&desk.run("run hub.toml --no-figures"), &["would herd into the hours that were cheap"]);
}
