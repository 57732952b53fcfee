//! The checked devices of small cases, against numbers that are worked by hand.

mod messages;
mod owners;
mod sessions;
mod stays;

use crate::case::Document;
use crate::case::files::Origin;
use crate::case::keys::parse_value;
use crate::demand::device::{Equipment, Stay};
use crate::error::Result;
use crate::model::Model;

const HOMES: &str = r#"
units.power = "kW"
time = { start = "2024-01-01", steps = 48 }
supply.grid = { carrier = "power", price = 0.1 }
[load.homes]
carrier = "power"
baseline = 1
reference_price = 0.2
tariff = { kind = "flat", price = 0.2 }
"#;

/// Two days from a Monday, with `settings` as `key = value`. A key that does not begin with `time`, `units` or `loop`
/// is one of the load.
fn try_model(settings: &[&str], files: &[(&str, &str)]) -> Result<Model> {
    let mut case = Document::parse(HOMES.as_bytes(), "case.toml".into(), "homes", Origin::Folder("".into()))?;
    for (name, text) in files {
        case.attach(name, text.as_bytes().to_vec());
    }
    for (key, value) in settings.iter().map(|setting| setting.split_once('=').unwrap()) {
        let is_of_case = ["time", "units", "loop"].iter().any(|table| key.starts_with(table));
        case.write(&format!("{}{key}", if is_of_case { "" } else { "load.homes." }), parse_value(value))?;
    }
    case.model()
}

#[track_caller]
fn model(settings: &[&str], files: &[(&str, &str)]) -> Model {
    try_model(settings, files).unwrap_or_else(|error| panic!("{error}"))
}

/// The device of this `table` that each member owns, by the member's name.
fn owned(model: &Model, table: usize) -> Vec<(String, Equipment)> {
    let members = &model.customers[0].population().unwrap().members.list;
    let device = |member: &crate::demand::Member| {
        let device = member.household.as_ref()?.devices.iter().find(|device| device.table == table)?;
        Some((member.name.clone(), device.equipment.clone()))
    };
    members.iter().filter_map(device).collect()
}

/// The hours since the run's start at which each stay of the first vehicle begins and ends, and its energy.
fn stays(model: &Model) -> Vec<[f64; 3]> {
    let Equipment::Vehicle(vehicle) = &owned(model, 0)[0].1 else { panic!("the device is no vehicle") };
    let step = model.hub.axis.hours();
    let times = |stay: &Stay| {
        let start = step * (stay.first_step as f64 + 1.0 - stay.first_share);
        let length = step * stay.plugged_in(model.hub.steps()).map(|(_, share)| share).sum::<f64>();
        [start, start + length, stay.energy].map(|number| (number * 1e9).round() / 1e9)
    };
    vehicle.stays.iter().map(times).collect()
}

#[track_caller]
fn assert_warns(model: &Model, words: &str) {
    assert!(
        model.warnings.iter().any(|warning| warning.contains(words)),
        "no `{words}` in {:#?}",
        model.warnings
    );
}
