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

const BATTERY: &str = r#"
[load.home.device.store]
kind = "battery"
capacity = 10
max_charge = 10
max_discharge = 10
charge_efficiency = 1
discharge_efficiency = 1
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
            "falls by 28.6 %, from 7 kW at 18:00 (step 18) to 5 kW at 23:00 (step 23). At that time `car` draws 4 kW.",
            // Each day, 4 kWh cost 0.2 less.
            "In a year, `home` saves 292.00 USD through `car` (against charging on arrival).",
            "scaled from 2 days to a year",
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
    assert_says(
        &printed,
        &[
            "import 50 kWh and export 58 kWh",
            "Of the 58 kWh that reach the hub, it curtails 100.0 %",
            "give a supply an `export.price`",
        ],
    );
    for figure in ["sankey", "balance_power"] {
        assert!(desk.read(&format!("out/figures/{figure}.svg")).contains("curtailed"), "{figure}");
    }
    // Nothing here follows the hub's price, or is smoothed.
    assert!(
        !desk.run("run hub.toml --no-figures --out other --set pricing.rule=marginal").contains("own price")
    );
    assert!(!printed.contains("loop gain") && !printed.contains("smoothing"), "{printed}");
    let sold = desk.run("run hub.toml --no-figures --set supply.grid.export={price=0.01,max=20}");
    assert_says(&sold, &["Of the 58 kWh that reach the hub, it curtails 31.0 %"]);
    assert!(!sold.contains("export.price"), "{sold}");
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
    // Panels alone leave nothing to decide, so the export price cannot mislead their owner.
    let generous = "run hub.toml --set load.home.tariff.export_price=0.4";
    assert_eq!(desk.json(generous)["warnings"], serde_json::json!([]));
    let summary = Desk::with_case(&format!("{HOME}{PANELS}{BATTERY}")).json(generous);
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
        &desk.run("run hub.toml --format svg --out out"),
        &["rises most for those with no device, by 24.00 USD a month", "charging on arrival 4 40 365.00"],
    );
    assert_says(
        &desk.read("out/tables/bills_by_devices.md").replace('|', ""),
        &["none 6 720 144.00 168.00", "car 4 870 174.00 183.00"],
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
        &["· roof 1 100.0 100.0 157.50 –", "· none 1 100.0 100.0 30.00 +19.2"],
    );
}

#[test]
fn the_smoothing_is_named_under_peaks_and_picks_no_winner() {
    let variants = "[variant.timer]\n[variant.smart]\nload.home.device.car.control = 'smart'";
    let desk = Desk::with_case(&format!("{HOME}{CAR}{variants}"));
    let caveat = "spreading their power over equally cheap hours; vary `load.home.smoothing`";
    // Both charge at night. The smart car takes 0.5 kW for 16 hours, which costs 16 · 0.1 · 0.2 · 0.5² / 20.
    assert_says(
        &desk.run("compare hub.toml --format svg --out out"),
        &[
            "Without the devices' costs, both variants give the same welfare",
            "With them, `timer` gives the most welfare: 0.004 USD more than `smart`.",
            "Both variants cost the hub the same",
            "smart -0.004 0 ",
            caveat,
        ],
    );
    assert!(desk.page("out").contains("a rise of 0.004 USD in the devices"));
    assert_says(&desk.run("run hub.toml --variant smart --no-figures"), &[caveat]);
    let sweep = "sweep hub.toml --no-figures --out sweep --vary load.home.device.car.energy=2,4";
    assert!(!desk.run(sweep).contains("smoothing"));
    assert_says(&desk.run(&format!("{sweep} --vary variant=all")), &[caveat]);
}

#[test]
fn a_saving_that_comes_from_the_opening_charge_is_warned_of() {
    let desk = Desk::with_case(&format!("{HOME}{PANELS}{BATTERY}control = 'self-consumption'"));
    // The battery starts with 5 kWh. Each noon fills it, and the 13 kWh until midnight empty it.
    let warnings = |options: &str| desk.json(&format!("run hub.toml {options}"))["warnings"].to_string();
    assert_says(&warnings(""), &["ends emptier, by 5 kWh", "too high"]);
    for options in ["--set time.steps=1440", "--set load.home.device.store.control=smart"] {
        assert!(!warnings(options).contains("half full"), "{options}");
    }
}

#[test]
fn a_report_names_the_device_that_moved_and_sets_no_shielded_home_beside_pilots() {
    let elastic = "elasticity = { self = -0.1, cross = 0 }";
    let desk = Desk::with_case(&format!("{HOME}{CAR}"));
    desk.run("run hub.toml --format svg --out out");
    let report = desk.page("out").replace("<code>", "`").replace("</code>", "`");
    assert_says(&report, &["by 4 kW (`car` -4)", "by 4 kW (`car` +4)"]);
    let printed = |devices: &str| {
        Desk::with_case(&format!("{HOME}{elastic}{devices}")).run("run hub.toml --no-figures")
    };
    assert_says(&printed(CAR), &["pilots with homes found"]);
    assert_says(&printed(BATTERY), &["pricing pilots are no guide"]);
}

#[test]
fn a_comparison_shows_whole_groupings_and_none_that_repeat_the_total() {
    let members =
        "members = { file = 'meters.csv', attributes = 'homes.csv', group_by = ['street', 'kind'] }";
    let home: Vec<&str> =
        HOME.lines().map(|line| if line.starts_with("baseline") { members } else { line }).collect();
    let variants = "[tariff.same]\nprice = 0.2\n[variant.flat]\nload.home.tariff = 'same'\n[variant.a]\n[variant.b]\n[variant.c]";
    let desk = Desk::with_case(&format!("{}{CAR}{variants}", home.join("\n")));
    desk.write("meters.csv", format!("a,b,c,d,e\n{}", "1,1,1,1,2\n".repeat(48)));
    desk.write("homes.csv", "member,street,kind\na,s1,x\nb,s2,x\nc,s3,x\nd,s4,y\ne,s5,y\n");
    let printed = desk.run("compare hub.toml --no-figures");
    // Six groups fit under each of four variants, and the flat one changes no bill.
    assert_eq!(printed.matches("· s").count(), 3 * 5, "{printed}");
    assert!(!printed.contains("by kind") && !printed.contains("by devices"), "{printed}");
    assert_says(&printed, &["a (5 of 7 groups)"]);
    assert_says(
        &desk.run("check hub.toml"),
        &["5, such as `a`, for load.home.members", "time-of-use tariff"],
    );
}

#[test]
fn a_few_stated_scenarios_are_no_interval() {
    let scenario = |name: &str, energy: u32| {
        format!(
            "[scenario.{name}]\nprobability = 0.5\nset = {{ 'load.home.device.car.energy' = {energy} }}\n"
        )
    };
    let desk = Desk::with_case(&format!("{HOME}{CAR}{}{}", scenario("short", 4), scenario("long", 8)));
    let found = desk.json("scenarios hub.toml --metric carriers.power.peak");
    assert_says(&found["warnings"].to_string(), &["2 stated scenarios are too few"]);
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

#[test]
fn a_sweep_over_a_share_says_that_its_owners_are_one_draw() {
    let home = HOME.replace("baseline =", "members = { attributes = 'homes.csv' }\nbaseline =");
    let desk = Desk::with_case(&format!("{home}{CAR}"));
    desk.write("homes.csv", "member,kind\na,x\nb,x\nc,x\nd,x\n");
    let printed = desk.run("sweep hub.toml --no-figures --vary load.home.device.car.share=0.25,0.5");
    assert_says(&printed, &["one draw", "another `load.home.device.car.seed`"]);
}
