//! The keys and the controls that each kind of device takes.

use crate::case::document::Document;
use crate::case::keys;
use crate::case::schema::{Device, Entry};
use crate::demand::device::{Control, Kind};
use crate::error::{Error, Result, suggest};

const COMMON_KEYS: [&str; 5] = ["enabled", "kind", "control", "share", "seed"];

struct Terms {
    kind: Kind,
    name: &'static str,
    /// The first is the device's size.
    keys: &'static [&'static str],
    rules: &'static [(Control, &'static str)],
}

const KINDS: [Terms; 4] = [
    Terms { kind: Kind::Solar, name: "solar", keys: &["rating", "available", "pv"], rules: &[] },
    Terms {
        kind: Kind::Battery,
        name: "battery",
        keys: &[
            "capacity",
            "max_charge",
            "max_discharge",
            "charge_efficiency",
            "discharge_efficiency",
            "cost",
            "charge_from_grid",
            "export",
        ],
        rules: &[(Control::SelfConsumption, "self-consumption")],
    },
    Terms {
        kind: Kind::Vehicle,
        name: "vehicle",
        keys: &["energy", "arrive", "depart", "max_charge", "days", "sessions"],
        rules: &[(Control::Timer, "timer"), (Control::OnArrival, "on-arrival")],
    },
    Terms {
        kind: Kind::HeatPump,
        name: "heat-pump",
        keys: &[
            "max_input",
            "efficiency",
            "temperature",
            "set_point",
            "heat_loss",
            "heat_capacity",
            "below",
            "above",
            "discomfort",
            "cooling",
        ],
        rules: &[(Control::Thermostat, "thermostat")],
    },
];

fn terms(kind: Kind) -> &'static Terms {
    KINDS.iter().find(|terms| terms.kind == kind).expect("every kind is listed")
}

/// The key that states the size of a device.
pub fn size_key(kind: Kind) -> &'static str {
    terms(kind).keys[0]
}

/// What to write in place of a `field` that a device of this kind does not take.
fn advice(field: &str, own: &Terms) -> String {
    if own.kind == Kind::Battery && (field == "efficiency" || field.starts_with("round")) {
        return "write `charge_efficiency` and `discharge_efficiency`, whose product is the efficiency of a round trip".into();
    }
    suggest(field, own.keys.iter().chain(&COMMON_KEYS))
}

/// If the `error` is about an unknown key of a device, makes it suggest only the keys of that device's kind. The schema
/// has those of all kinds in one table.
pub fn with_own_keys(document: &Document, error: Error) -> Error {
    let parts = keys::split(error.unplaced_key().unwrap_or_default());
    let [load, owner, device, name, field] = &parts[..] else { return error };
    let is_known = COMMON_KEYS.contains(&field.as_str())
        || KINDS.iter().any(|terms| terms.keys.contains(&field.as_str()));
    if load != "load" || device != "device" || is_known {
        return error;
    }
    let kind_key = keys::join(&format!("{}.device", keys::join(load, owner)), name) + ".kind";
    let kind = document.get(&kind_key).and_then(toml::Value::as_str);
    match KINDS.iter().find(|terms| Some(terms.name) == kind) {
        Some(own) => error.mend(advice(field, own)),
        None => error,
    }
}

/// Refuses a key or a control of another kind, and returns the device's control.
pub fn check(document: &Document, entry: &Entry<Device>) -> Result<Control> {
    let Entry { name, key, table } = entry;
    let own = terms(table.kind);
    let stated = document.get(key).and_then(toml::Value::as_table).into_iter().flat_map(toml::Table::keys);
    for field in stated.map(String::as_str).filter(|field| !COMMON_KEYS.contains(field)) {
        if let Some(other) =
            KINDS.iter().find(|terms| terms.keys.contains(&field) && !own.keys.contains(&field))
        {
            return Err(Error::input(format!(
                "`{field}` is a key of the kind \"{}\", and device `{name}` is of the kind \"{}\"",
                other.name, own.name
            ))
            .at_key(format!("{key}.{field}"))
            .mend(format!("remove it; {}", advice(field, own))));
        }
    }
    let control = table.control.unwrap_or(Control::Smart);
    if control != Control::Smart && own.rules.iter().all(|(rule, _)| *rule != control) {
        let choices: String = own.rules.iter().map(|(_, rule)| format!(" or \"{rule}\"")).collect();
        let mend =
            if own.rules.is_empty() { "remove the key".into() } else { format!("write \"smart\"{choices}") };
        return Err(Error::input(format!(
            "device `{name}` is of the kind \"{}\", which has no such control",
            own.name
        ))
        .at_key(format!("{key}.control"))
        .mend(mend));
    }
    Ok(control)
}
