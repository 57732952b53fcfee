//! Who owns a device, and with which numbers.

use super::*;
use crate::case::devices::draw::uniform;
use std::sync::Arc;

const FROM_ROWS: &str = r#"members = { attributes = "homes.csv" }"#;

fn town(size: usize) -> String {
    (0..size).fold("member\n".into(), |text: String, member| format!("{text}h{member}\n"))
}

fn names(model: &Model, table: usize) -> Vec<String> {
    owned(model, table).into_iter().map(|(name, _)| name).collect()
}

fn sizes(model: &Model, table: usize) -> Vec<f64> {
    owned(model, table).iter().map(|(_, equipment)| equipment.size()).collect()
}

#[test]
fn a_draw_is_the_start_of_a_standard_hash() {
    // SHA-256 of no bytes begins with e3b0c44298fc1 (FIPS 180-4).
    assert_eq!(uniform(&[]), (0xe3b0c44298fc1_u64 as f64 + 0.5) / 2f64.powi(52));
}

#[test]
fn a_seed_gives_other_owners_and_draws_and_batteries_still_go_to_panels() {
    let town = town(40);
    let roof = r#"device.roof = { kind = "solar", available = 0.5, share = 0.5 }"#;
    let battery =
        r#"device.store = { kind = "battery", capacity = { mean = 8, deviation = 2 }, share = 0.25 }"#;
    let [plain, zero, one] = ["share = 0.25", "seed = 0", "seed = 1"].map(|setting| {
        model(&[FROM_ROWS, roof, battery, &format!("device.store.{setting}")], &[("homes.csv", &town)])
    });
    assert_eq!((names(&plain, 1), sizes(&plain, 1)), (names(&zero, 1), sizes(&zero, 1)));
    assert_ne!(names(&one, 1), names(&plain, 1));
    assert!(sizes(&one, 1).iter().all(|size| !sizes(&plain, 1).contains(size)));
    assert_eq!(names(&one, 1).iter().filter(|name| names(&plain, 0).contains(name)).count(), 10);
}

#[test]
fn a_larger_share_keeps_the_owners_and_batteries_go_to_homes_with_panels() {
    let town = town(40);
    let mut earlier: Vec<String> = Vec::new();
    for count in [0, 4, 10, 20, 40] {
        let share = f64::from(count) / 40.0;
        let settings = [
            FROM_ROWS,
            &format!(r#"device.battery = {{ kind = "battery", capacity = 5, share = {share} }}"#),
            r#"device.car = { kind = "vehicle", energy = 5, arrive = 18, depart = 7, max_charge = 3, share = 0.5 }"#,
            r#"device.roof = { kind = "solar", available = 1, share = 0.5 }"#,
        ];
        let model = model(&settings, &[("homes.csv", &town)]);
        let [batteries, cars, panels] = [0, 1, 2].map(|table| names(&model, table));
        assert_eq!(batteries.len(), count as usize);
        assert!(earlier.iter().all(|name| batteries.contains(name)));
        assert_eq!(batteries.iter().filter(|name| panels.contains(name)).count(), batteries.len().min(20));
        assert_ne!(cars, panels);
        assert_eq!(model.warnings, Vec::<String>::new());
        earlier = batteries;
    }
}

#[test]
fn a_share_counts_customers_and_says_when_it_is_missed() {
    let homes = "member,homes,kw\na,10,0\nb,10,4\nc,80,\n";
    let battery = r#"device.battery = { kind = "battery", capacity = 5, share = 0.1 }"#;
    let roof = r#"device.roof = { kind = "solar", rating.attribute = "kw", available = 1, share = 0.5 }"#;
    let model = model(&[FROM_ROWS, r#"members.weight = "homes""#, battery, roof], &[("homes.csv", homes)]);
    assert_eq!([names(&model, 0), names(&model, 1)], [["b"], ["b"]]);
    assert_warns(
        &model,
        "is 50 %, and 10 % of the customers own the device, as the other members have no size",
    );
    let grouping = &model.customers[0].listed_members().unwrap().reporting.groupings[0];
    assert_eq!(grouping.name, "owns");
    assert_eq!(grouping.labels, ["none", "battery + roof", "none"]);
}

#[test]
fn draws_have_their_mean_and_deviation_stay_in_range_and_go_by_name() {
    let battery = r#"device.battery = { kind = "battery", capacity = 10, charge_efficiency = { mean = 0.98, deviation = 0.1 } }"#;
    let drawn = |town: &str| {
        model(&[FROM_ROWS, battery, "device.battery.capacity.deviation = 2"], &[("homes.csv", town)])
    };
    let large = drawn(&town(1000));
    let capacities = sizes(&large, 0);
    let mean = capacities.iter().sum::<f64>() / 1000.0;
    let deviation = (capacities.iter().map(|size| (size - mean).powi(2)).sum::<f64>() / 1000.0).sqrt();
    // Three standard errors.
    assert!((mean - 10.0).abs() < 0.19 && (deviation - 2.0).abs() < 0.14, "{mean}, {deviation}");
    for (_, equipment) in owned(&large, 0) {
        assert!(
            matches!(equipment, Equipment::Battery(battery) if (0.5..1.0).contains(&battery.charge_efficiency))
        );
    }
    assert_eq!(sizes(&drawn("member\nh7\nh3\n"), 0), [capacities[7], capacities[3]]);
}

#[test]
fn a_drawn_energy_is_held_to_what_the_stay_delivers() {
    let car = r#"device.car = { kind = "vehicle", energy = { mean = 12, deviation = 3 }, arrive = 1, depart = 5, max_charge = 3 }"#;
    let model = model(&[FROM_ROWS, car], &[("homes.csv", &town(30))]);
    let held = sizes(&model, 0).iter().filter(|energy| **energy == 12.0).count();
    assert!(sizes(&model, 0).iter().all(|energy| *energy <= 12.0));
    assert_warns(&model, &format!("(the first of {held}) cannot get its `energy`"));
}

#[test]
fn attributes_are_read_as_people_save_them_and_equal_stays_are_shared() {
    let homes = "Our street\nName;Car (Wh);Home at\na;7500,5;18:30\nb;n/a;\nc;7500,5;18,5\nd;0;away\ne;7500,5;6:30 PM\nTotal;22501,5;\n";
    let car = r#"device.car = { kind = "vehicle", energy.attribute = "car (wh)", arrive.attribute = "Home at", depart = 7, max_charge = 3 }"#;
    let model = model(&[FROM_ROWS, car], &[("homes.csv", homes)]);
    assert_eq!(names(&model, 0), ["a", "c", "e"]);
    assert_eq!(stays(&model)[0], [18.5, 31.0, 7.5005]);
    let vehicles = owned(&model, 0);
    let is_shared = |pair: &[(String, Equipment)]| matches!(pair, [(_, Equipment::Vehicle(first)), (_, Equipment::Vehicle(second))] if Arc::ptr_eq(&first.stays, &second.stays));
    assert!(vehicles.windows(2).all(is_shared));
    assert_warns(&model, "is in Wh, and is converted to kWh");
}

#[test]
fn panels_find_their_members_in_a_wide_or_a_long_file() {
    let files = [
        ("both.csv", "load_a,pv_b,load_b,pv_a,load_c,pv_c\n1.5,0.5,2.5,0.25,1.5,0\n1.5,3,2.5,4,1.5,0\n"),
        ("wide.csv", "b,a\n0.5,0.25\n3,4\n"),
        ("long.csv", "home,kw\nb,0.5\nb,3\na,0.25\na,4\n"),
    ];
    let members = r#"members = { file = "both.csv", column = "load_*" }"#;
    for available in [
        r#"{ file = "both.csv", column = "pv_*" }"#,
        r#"{ file = "both.csv", generation = "pv_*" }"#,
        r#"{ file = "wide.csv" }"#,
        r#"{ file = "long.csv", member = "home", column = "kw" }"#,
    ] {
        let roof = format!(r#"device.roof = {{ kind = "solar", available = {available} }}"#);
        let model = model(&["time = {}", "baseline = none", members, &roof], &files);
        let output = |(name, equipment): &(String, Equipment)| match equipment {
            Equipment::Solar(solar) => format!("{name} {:?}", solar.available),
            _ => String::new(),
        };
        assert_eq!(
            owned(&model, 0).iter().map(output).collect::<Vec<_>>(),
            ["a [0.25, 4.0]", "b [0.5, 3.0]"]
        );
        assert_eq!(model.warnings.is_empty(), available.contains("both"), "{:?}", model.warnings);
    }
}

#[test]
fn a_load_without_a_reference_price_takes_the_mean_of_its_stated_prices() {
    let tariff = "tariff.periods = [{ name = \"night\", hours = [0, 1, 2, 3, 4, 5], price = -0.04 }, \
        { name = \"day\", blocks = [{ up_to = 5, price = 0.2 }, { price = 0.9 }] }]";
    let battery = r#"device.battery = { kind = "battery", capacity = 5 }"#;
    let model = model(&["reference_price = none", "tariff = {}", tariff, battery], &[]);
    let nominal = model.customers[0].devices().unwrap().nominal_price.unwrap();
    assert!((nominal - (0.25 * 0.04 + 0.75 * 0.2)).abs() < 1e-12, "{nominal}");
}
