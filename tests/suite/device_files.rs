//! Devices whose numbers and series come from files, from the case to its result folder.

use crate::real_data::data;
use crate::support::*;

const CAR_PARK: &str = r#"
units.power = "kW"
supply.grid = { carrier = "power", price = 0.1 }

[load.flats]
carrier = "power"
members = { attributes = "users.csv" }
reference_price = 0.2
tariff.periods = [{ name = "night", hours = [0, 1, 2, 3, 4, 5], price = 0.1 }, { name = "day", price = 0.3 }]

[load.flats.device.car]
kind = "vehicle"
control = "timer"
sessions = "sessions.csv"
max_charge = { attribute = "charging_power_kw" }
"#;

fn car_park() -> Desk {
    let desk = Desk::new();
    desk.write("case.toml", CAR_PARK);
    desk.write("users.csv", "user,charging_power_kw\nann,4\nbo,2\ncy,7\n");
    let sessions = "user,plug-in,plug-out,kWh\nann,2024-01-01 18:00,2024-01-02 07:00,6\nbo,2024-01-02 09:30,2024-01-02 12:00,3\n";
    desk.write("sessions.csv", sessions);
    desk
}

#[test]
fn a_result_folder_carries_its_sessions_and_runs_again() {
    let desk = car_park();
    let summary = desk.json("run case.toml --out first");
    // Ann's timer waits for midnight, and Bo's has no cheaper step to wait for.
    let mut expected = vec![0.0; 48];
    for (step, power) in [(24, 4.0), (25, 2.0), (33, 1.0), (34, 2.0)] {
        expected[step] = power;
    }
    assert_eq!(desk.numbers("first/timeseries.csv", "load.flats.device.car"), expected);
    assert_close(number(&summary["loads"]["flats"]["bill"]["total"]), 6.0 * 0.1 + 3.0 * 0.3, 1e-9);
    assert_eq!(desk.texts("first/members.csv", "group"), ["car", "car", "none"]);

    std::fs::remove_file(desk.path("sessions.csv")).unwrap();
    assert_eq!(desk.json("run first --out second")["loads"], summary["loads"]);
}

#[test]
fn a_sweep_reaches_a_share_and_the_mean_of_a_draw() {
    let desk = car_park();
    let car = r#"device.car = { kind = "vehicle", control = "on-arrival", energy = { mean = 5, deviation = 0 }, arrive = 18, depart = 7, max_charge = 3 }"#;
    let start = CAR_PARK.split("[load.flats.device").next().unwrap();
    desk.write("case.toml", format!("time.steps = 24\n{start}{car}"));
    desk.run(
        "sweep case.toml --out swept --no-figures --vary load.flats.device.car.share=0,0.34,1 --vary load.flats.device.car.energy.mean=5,8",
    );
    let [shares, means, energies] =
        ["load.flats.device.car.share", "load.flats.device.car.energy.mean", "loads.flats.energy"]
            .map(|name| desk.numbers("swept/runs.csv", name));
    assert_eq!(energies.len(), 6);
    for ((share, mean), energy) in shares.iter().zip(means).zip(energies) {
        assert_close(energy, (3.0 * share).round() * mean, 1e-9);
    }
}

/// The cells of each row of a plain CSV file, below its heading.
fn rows_of(name: &str) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(data(name)).unwrap();
    text.lines().skip(1).map(|line| line.split(',').map(String::from).collect()).collect()
}

#[test]
#[ignore = "needs ELASTIHUB_DATA"]
fn the_norwegian_sessions_of_the_real_data_run_as_they_are() {
    const SESSIONS: &str = "data/homes/norway_ev_sessions.csv";
    const USERS: &str = "data/homes/norway_ev_users.csv";
    let settings = [
        format!("load.flats.members.attributes = {:?}", data(USERS)),
        format!("load.flats.device.car.sessions = {:?}", data(SESSIONS)),
        r#"time = { start = "2019-10-01", end = "2019-12-01", timezone = "Europe/Oslo" }"#.into(),
    ];
    let solution = solve(CAR_PARK, &settings.each_ref().map(String::as_str));

    // Each session that begins in the run takes its energy, or as much of it as its charger delivers.
    let powers: std::collections::HashMap<String, f64> = rows_of(USERS)
        .into_iter()
        .map(|row| (row[0].clone(), row[1].parse().unwrap_or(f64::INFINITY)))
        .collect();
    let seconds = |text: &str| {
        let clock: jiff::civil::DateTime = text.parse().ok()?;
        Some(clock.in_tz("Europe/Oslo").ok()?.timestamp().as_second())
    };
    let mut energy = 0.0;
    let mut without_end = 0;
    let sessions = rows_of(SESSIONS);
    let within: Vec<_> =
        sessions.iter().filter(|row| ("2019-10".."2019-12").contains(&row[2].as_str())).collect();
    for row in &within {
        let hours =
            seconds(&row[3]).map_or(f64::INFINITY, |end| (end - seconds(&row[2]).unwrap()) as f64 / 3600.0);
        energy += row[4].parse::<f64>().unwrap().min(hours * powers[&row[1]]);
        without_end += usize::from(row[3].is_empty());
    }
    assert!(within.len() > 4000);
    // The program rounds stamps to the minute.
    assert_close(solution.get("loads.flats.energy"), energy, 1e-4);
    solution.warns(&format!("in the run, {without_end} have no plug-out"));
}

#[test]
#[ignore = "needs ELASTIHUB_DATA"]
fn the_fontana_homes_of_the_real_data_run_as_they_are() {
    const HOMES: &str = "data/homes/fontana_17_homes_pv_load.csv";
    let case = format!(
        r#"
        time.series = {:?}
        supply.grid = {{ carrier = "power", price = 0.1 }}
        [load.homes]
        carrier = "power"
        members = {{ column = "load_*" }}
        tariff = {{ kind = "flat", price = 0.2, export_price = 0.05 }}
        device.roof = {{ kind = "solar", available = {{ column = "pv_*" }} }}
        "#,
        data(HOMES)
    );
    let mut output = 0.0;
    let mut bill = 0.0;
    for row in rows_of(HOMES) {
        for pair in row[1..35].chunks(2) {
            let [load, panels] = [0, 1].map(|column| pair[column].parse::<f64>().unwrap());
            output += panels;
            bill += (load - panels) * if load > panels { 0.2 } else { 0.05 };
        }
    }
    let solution = solve(&case, &[]);
    solution.has("loads.homes.devices.roof.energy", -output).has("loads.homes.bill.total", bill);
    assert!(
        !solution.warnings().iter().any(|warning| warning.contains("left out")),
        "{:?}",
        solution.warnings()
    );
}

#[test]
fn loads_that_watch_each_other_are_judged_by_their_consumption() {
    // The panels make the homes' net load negative, which is no sign of a convex benefit.
    let case = r#"
        time.steps = 2
        supply.grid = { carrier = "power", price = 0.1 }
        [load.homes]
        carrier = "power"
        baseline = 1
        reference_price = 0.2
        elasticity = { self = -0.2, between.shops = 0.05 }
        tariff = { kind = "flat", price = 0.2 }
        device.roof = { kind = "solar", available = 3 }
        [load.shops]
        carrier = "power"
        baseline = 1
        reference_price = 0.2
        elasticity = { self = -0.2, between.homes = 0.05 }
        tariff = { kind = "flat", price = 0.2 }
    "#;
    let solution = solve(case, &["load.homes.tariff.price = 0.22"]);
    solution.shows("load.shops.demand", &[1.0 + 0.05 * 0.1; 2]);
    assert!(
        !solution.warnings().iter().any(|warning| warning.contains("concave")),
        "{:?}",
        solution.warnings()
    );
}
