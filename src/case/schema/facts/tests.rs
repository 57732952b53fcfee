//! The schema's units on keys worked out by hand, and its ranges and defaults against the checks of a case.

use super::*;
use crate::case::Document;
use crate::case::files::Origin;
use crate::error::Result;
use crate::model::Units;
use crate::progress::Progress;
use crate::report::Theme;
use crate::study;
use std::collections::BTreeSet;
use toml::Table;

/// This stands in for the open end of a range.
const LARGE: f64 = 1000.0;

/// The keys that refuse some numbers within their range, because of another key of their sample or a rule of their own.
const NARROWED: &str = "
    converter.cell.cost_weight.power converter.engine.min_input design.cap design.floor design.max_mean_price
    design.offer.homes.cap design.offer.homes.floor design.offer.homes.max_mean_price
    emission_price.so2.blocks.1.price load.farm.baseline load.homes.baseline load.homes.choice.enrolment
    load.homes.elasticity.covariance.matrix.0.0 load.homes.elasticity.periods.0.hours.0
    load.homes.elasticity.periods.1.hours.0 load.homes.tariff.averaging load.homes.tariff.cap
    load.homes.tariff.demand_charges.1.averaging load.mill.baseline load.mill.tariff.dearest
    load.rooms.baseline load.shops.baseline load.town.device.roof.available
    load.town.device.van.sessions.header_row load.town.members.header_row load.town.members.year
    load.town.smoothing reserve.confidence scenario.only.probability source.mill.wind.cut_in
    source.mill.wind.rated_speed source.roof.size.max storage.levels.capacity storage.levels.final_level
    storage.levels.initial_level storage.levels.max_level storage.levels.min_level storage.rates.max_charge
    storage.rates.max_discharge supply.grid.max supply.other.price.header_row supply.other.price.year";

/// A number in one of the cases of `samples.toml`.
struct Sample {
    case: Document,
    key: String,
    facts: KeyFacts,
}

fn samples() -> Vec<Sample> {
    let tables: Table = include_str!("samples.toml").parse().unwrap();
    let mut base = Document::parse(b"", "case.toml".into(), "case", Origin::Folder("".into())).unwrap();
    let rows: String = (0..24).map(|hour| format!("2024-01-01 {hour:02}:00,1,2\n")).collect();
    base.attach("meters.csv", format!("time,ann,bo\n{rows}").into());
    base.attach("homes.csv", "member,income\nann,low\nbo,high\n".into());
    base.attach("sessions.csv", "user,plugin,plugout,kwh\nann,2024-01-01 01:00,2024-01-01 03:00,5\n".into());

    let mut samples = Vec::new();
    for (name, table) in &tables {
        let mut case = base.clone();
        let mut numeric_keys = Vec::new();
        for (key, value) in keys::settings(table.as_table().unwrap()) {
            // The tables on the way replace a plain number of the base.
            if let Some((outer, _)) = key.rsplit_once('.').filter(|(outer, _)| case.number(outer).is_some()) {
                case.write(outer, Table::new().into()).unwrap();
            }
            list_numbers(&key, &value, &mut numeric_keys);
            case.write(&key, value).unwrap();
        }
        check(&case).unwrap_or_else(|error| panic!("the sample `{name}`: {error}"));
        for key in numeric_keys {
            let facts = describe(&key).unwrap_or_else(|| panic!("`{key}` is not found"));
            samples.push(Sample { case: case.clone(), key, facts });
        }
        if name == "base" {
            base = case;
        }
    }
    samples
}

/// Lists the keys of the numbers within `value`. The first number of a list stands for the others, unless their ranges differ.
fn list_numbers(key: &str, value: &toml::Value, found: &mut Vec<String>) {
    match value {
        toml::Value::Table(table) => {
            table.iter().for_each(|(name, inner)| list_numbers(&keys::join(key, name), inner, found))
        }
        toml::Value::Array(items) => {
            let is_sampled = |(index, item): &(usize, &toml::Value)| {
                *index == 0 || item.is_table() || key.ends_with(".limits")
            };
            for (index, item) in items.iter().enumerate().filter(is_sampled) {
                list_numbers(&format!("{key}.{index}"), item, found);
            }
        }
        _ => found.extend(keys::as_number(value).map(|_| key.to_string())),
    }
}

/// Puts the case through the checks of whichever command reads its tables.
fn check(case: &Document) -> Result<()> {
    let model = case.model()?;
    let has = |table: &str| case.get(table).is_some();
    if has("design") {
        case.design_spec(&model)?;
    } else if has("plan") {
        study::plan::plan(case, &Progress::new(false))?;
    } else if has("uncertainty") {
        study::scenarios::scenarios(case, true, &Progress::new(false))?;
    } else if has("sweep") {
        study::sweep::Sweep::new(case.clone())?;
    }
    Theme::new(Some(case), None, Vec::new()).map(drop)
}

impl Sample {
    fn with(&self, number: f64) -> Document {
        let mut case = self.case.clone();
        let value = if number.fract() == 0.0 { toml::Value::Integer(number as i64) } else { number.into() };
        case.write(&self.key, value).unwrap();
        case
    }
}

/// Every schema within `schema`, with the name under which it stands.
fn parts_of(name: &'static str, schema: &'static Value) -> Vec<(&'static str, &'static Value)> {
    let named = schema.as_object().into_iter().flatten().flat_map(|(name, inner)| parts_of(name, inner));
    let listed = items(schema).iter().flat_map(|inner| parts_of(name, inner));
    std::iter::once((name, schema)).chain(named).chain(listed).collect()
}

#[test]
fn every_key_that_takes_a_number_states_its_unit() {
    let is_label = |form: &&Value| form["$ref"] == "#/$defs/Label" || form["$ref"] == "#/$defs/Labels";
    let tables = parts_of("", &SCHEMA).into_iter().filter(|(name, _)| *name == "properties");
    let mut numeric_keys = 0;
    for (name, field) in tables.flat_map(|(_, fields)| fields.as_object().unwrap()) {
        let schema = innermost_entry(field);
        let place = Place::new(schema, None);
        if (place.has_type("number") || place.has_type("integer")) && !place.forms.iter().any(is_label) {
            assert!(
                StatedUnit::deserialize(&schema["x-unit"]).is_ok(),
                "`{name}` needs an annotation: {field}"
            );
            numeric_keys += 1;
        }
    }
    assert!(numeric_keys > 200, "only {numeric_keys} were found");
}

#[test]
fn the_samples_have_every_key_with_a_unit() {
    let mut unseen = parts_of("", &SCHEMA);
    unseen.retain(|(_, schema)| schema.get("x-unit").is_some());
    for Sample { key, facts, .. } in samples() {
        assert!(facts.unit.is_some() && !facts.description.is_empty(), "`{key}`: {facts:?}");
        let mut outer = String::new();
        for part in keys::split(&key) {
            outer = keys::join(&outer, &part);
            let own = Place::of(&outer).unwrap().forms[0];
            unseen.retain(|(_, schema)| !std::ptr::eq(*schema, own));
        }
    }
    assert!(unseen.is_empty(), "add these to samples.toml: {unseen:#?}");
}

#[test]
fn a_number_outside_its_range_is_refused() {
    let mut accepted = Vec::new();
    for sample in samples() {
        let (least, most) = sample.facts.allowed.clone().into_inner();
        let margin = if sample.facts.is_whole { 1.0 } else { 1e-3 };
        let below = if least == f64::MIN_POSITIVE { 0.0 } else { least - margin };
        let fraction = sample.facts.is_whole.then(|| sample.case.number(&sample.key).unwrap() + 0.5);
        for number in
            [below, most + margin].into_iter().chain(fraction).filter(|number| number.abs() < LARGEST)
        {
            if check(&sample.with(number)).is_ok() {
                accepted.push(format!("{} = {number}", sample.key));
            }
        }
    }
    assert_eq!(accepted, Vec::<String>::new());
}

#[test]
fn the_ends_of_a_range_are_accepted_unless_other_keys_narrow_it() {
    let mut narrowed = BTreeSet::new();
    let mut causes = String::new();
    for sample in samples() {
        let KeyFacts { allowed, usual, unit, .. } = &sample.facts;
        let usual = usual.iter().flat_map(|usual| [*usual.start(), *usual.end()]);
        assert!(usual.clone().all(|end| allowed.contains(&end)), "`{}`", sample.key);
        let ends = [allowed.start(), allowed.end()]
            .map(|end| if end.abs() < LARGEST { *end } else { end.signum() * LARGE });
        // A range that is open at zero has no first number, and a count above `LARGE` asks for too much work.
        let can_be_tried =
            |end: &f64| *end != f64::MIN_POSITIVE && !(*unit == Some(Unit::Count) && *end > LARGE);
        for number in ends.into_iter().chain(usual).filter(can_be_tried) {
            if let Err(error) = check(&sample.with(number)) {
                causes += &format!("{} = {number}: {}\n", sample.key, error.cause());
                narrowed.insert(sample.key.clone());
            }
        }
    }
    assert!(narrowed.iter().eq(NARROWED.split_whitespace()), "{causes}");
}

/// A study's own keys leave no trace in the model, so this says nothing of their defaults.
#[test]
fn a_default_gives_the_same_model_as_no_key() {
    let model = |case: Document| {
        let mut model = case.model().ok()?;
        model.warnings.clear();
        Some(format!("{model:?}"))
    };
    let mut compared = 0;
    let mut different = Vec::new();
    for sample in samples() {
        let Some(default) = sample.facts.default else { continue };
        let mut without = sample.case.clone();
        without.write(&sample.key, keys::REMOVE.into()).unwrap();
        // Some keys have a default only beside certain others, as `rating` has with `available`.
        let Some(expected) = model(without) else { continue };
        compared += 1;
        if model(sample.with(default)) != Some(expected) {
            different.push(sample.key);
        }
    }
    assert_eq!(different, Vec::<String>::new());
    assert!(compared > 60, "only {compared} were compared");
}

#[test]
fn a_unit_depends_on_where_its_key_stands() {
    let units = Units { power: "MW".into(), currency: "EUR".into(), mass: Some("t".into()) };
    for (key, expected) in [
        ("supply.grid.price", "EUR/MWh"),
        ("supply.grid.price.7", "EUR/MWh"),
        ("supply.grid.price.offset", "EUR/MWh"),
        ("supply.grid.price.scale", ""),
        ("supply.grid.max.values.daily[3]", "MW"),
        ("supply.grid.emissions.co2", "t/MWh"),
        ("supply.grid.demand_charges.0.price", "EUR/MW"),
        // A user's name that is also a key of the format means nothing.
        ("converter.size.output.price", ""),
        ("converter.\"a.b\".max_output.scale", "MW"),
        ("converter.chp.max_output.heat.scale", ""),
        ("converter.chp.size.max", "MW"),
        ("converter.chp.size.cost", "EUR/MW"),
        ("storage.tank.size.max", "MWh"),
        ("storage.tank.size.cost", "EUR/MWh"),
        ("tariff.offer.periods.peak.blocks.0.up_to", "MWh"),
        ("tariff.offer.periods.1.blocks.0.price", "EUR/MWh"),
        ("load.homes.tariff.demand_charges.0.blocks.0.up_to", "MW"),
        ("load.homes.tariff.demand_charges.0.blocks.0.price", "EUR/MW"),
        ("load.homes.tariff.fixed.month", "EUR"),
        ("load.homes.tariff.export_price.retail", ""),
        ("emission_price.co2", "EUR/t"),
        ("emission_price.co2.blocks.0.up_to", "t"),
        ("emission_price.co2.blocks.0.price", "EUR/t"),
        ("load.homes.members.offset", "MW"),
        ("load.homes.members.consumption_bands", ""),
        ("load.homes.members.consumption_bands.0", "MWh"),
        ("load.homes.device.car.energy.mean", "MWh"),
        ("load.homes.device.car.energy.values", "MWh"),
        ("load.homes.device.car.arrive.deviation", "h"),
        ("load.homes.device.pump.heat_loss", "MW/°C"),
        ("source.roof.solar_heat.heat_loss", "W/(m²·K)"),
    ] {
        let unit = describe(key).and_then(|facts| facts.unit);
        assert_eq!(unit.map(|unit| unit.written(&units)).as_deref(), Some(expected), "{key}");
    }
}

#[test]
fn only_a_number_has_a_unit_and_only_a_key_of_the_format_is_found() {
    for key in [
        "storage.tank.size",
        "load.homes.limits",
        "load.homes.baseline.column",
        "load.homes.baseline.file",
        "load.homes.elasticity.preset",
        "load.homes.members",
        "time.step",
    ] {
        assert_eq!(describe(key).unwrap().unit, None, "{key}");
    }
    for key in [
        "storage.tank.volume",
        "storage.tank.capacity.scale",
        "load.homes.limits.low",
        "variant.a.b",
        ".",
        "\"",
    ] {
        assert_eq!(describe(key), None, "{key}");
    }
}

#[test]
fn series_choices_and_the_keys_of_a_table_are_found() {
    let facts = |key| describe(key).unwrap();
    assert!(facts("load.homes.reference_price").is_series && facts("converter.chp.output.heat").is_series);
    assert!(!facts("storage.tank.capacity").is_series && !facts("supply.grid.price.scale").is_series);
    assert_eq!(facts("pricing.rule").choices, ["traced", "input-price", "marginal"]);
    assert_eq!(facts("load.homes.responds_to").choices, ["marginal", "average"]);
    assert_eq!(keys_under("load.homes.shift"), ["enabled", "up", "down", "cost", "max_delay"]);
    assert_eq!(keys_under("tariff.offer.blocks.0"), ["up_to", "price"]);
    assert!(keys_under("").contains(&"loop".into()) && keys_under("load").is_empty());
}
