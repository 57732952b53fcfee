//! The label, the group and the help of a control.
//!
//! The keys that a newcomer meets first have plain words in `phrases.toml`. Any other has the label that a sweep's figure gives it, and
//! the schema's description.

use super::subject::{Adjustable, Offered, Subject};
use crate::case::keys;
use crate::case::schema::{self, Unit};
use crate::demand::Customer;
use crate::explore::protocol::{Choice, Control, ControlKind};
use crate::model::Model;
use crate::report::{Theme, label_of_key, label_of_name};
use crate::tariff::Adjust;
use indexmap::IndexMap;
use std::sync::LazyLock;

/// For each kind of table and each key within it, the label and perhaps the help.
type Phrases = IndexMap<String, IndexMap<String, Vec<String>>>;

static PHRASES: LazyLock<Phrases> =
    LazyLock::new(|| toml::from_str(include_str!("phrases.toml")).expect("the tests read this file"));

const RULE_HELP: &str = "How the hub's dispatch becomes its price. Traced: the average cost of the energy that is delivered in that step. Marginal: what one more unit would cost. Input price: what the hub pays for its inputs in that step, with stored energy free.";

const METHOD_HELP: &str = "How the loop chooses the next demand to serve. The plain loop moves towards what customers last wanted. The accelerated one extrapolates from several iterations, and usually needs fewer.";

/// The headings of the controls, in the order in which the page shows them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Group {
    Case,
    Customers,
    Tariffs,
    Devices,
    Prices,
    Equipment,
    Method,
}

impl Group {
    pub fn of(key: &str) -> Self {
        let parts = keys::split(key);
        match parts.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            ["variant"] => Self::Case,
            ["load", _, "device", ..] => Self::Devices,
            ["tariff", ..] | ["load", _, "tariff", ..] => Self::Tariffs,
            ["load", ..] => Self::Customers,
            ["supply", _, "max" | "min", ..] | ["supply", _, "export", "max", ..] => Self::Equipment,
            ["supply" | "emission_price" | "emission_cap" | "pricing", ..] => Self::Prices,
            ["loop" | "solver", ..] => Self::Method,
            _ => Self::Equipment,
        }
    }

    pub fn heading(self) -> &'static str {
        match self {
            Self::Case => "Case",
            Self::Customers => "Customers",
            Self::Devices => "Customers' devices",
            Self::Tariffs => "Tariffs",
            Self::Prices => "The hub's prices",
            Self::Equipment => "The hub's equipment",
            Self::Method => "Method",
        }
    }
}

pub struct Wording {
    pub label: String,
    pub group: &'static str,
    pub help: String,
}

pub fn control(
    Adjustable { key, start, unset, values }: Adjustable,
    subject: &Subject,
    theme: &Theme,
) -> Control {
    let Wording { label, group, help } = of(&key, subject, theme);
    let units = &subject.model.units;
    let unit = match schema::describe(&key).and_then(|facts| facts.unit) {
        Some(Unit::Factor) => "×".into(),
        Some(unit @ Unit::MoneyPerPower) => unit.written(units) + billing_period(&key, subject),
        unit => unit.map_or(String::new(), |unit| unit.written(units)),
    };
    let choice = |value: String| {
        let label = match (keys::parse_value(&value).as_str(), PHRASES["choices"].get(&value)) {
            (Some(name), _) if key.ends_with(".tariff") => label_of_name("tariff", name, theme),
            (_, Some(texts)) => texts[0].clone(),
            (Some(word), None) => word.replace('-', " "),
            (None, None) => value.clone(),
        };
        Choice { value, label }
    };
    let kind = match values {
        Offered::Range(stops) => stops.slider(unit),
        Offered::Points(points) => ControlKind::Points { unit, points },
        Offered::Choices(choices) => {
            ControlKind::Choice { choices: choices.into_iter().map(choice).collect() }
        }
    };
    Control { key, label, group: group.into(), help, start, unset, kind }
}

/// The end of the unit of a demand charge. It is empty for any other key.
fn billing_period(key: &str, subject: &Subject) -> &'static str {
    let Some((table, _)) = key.rsplit_once(".demand_charge") else { return "" };
    match subject.text(&keys::join(table, "billing_period")).as_deref() {
        Some("day") => " a day",
        Some("horizon") => " for the run",
        _ => " a month",
    }
}

pub fn of(key: &str, subject: &Subject, theme: &Theme) -> Wording {
    let model = &subject.model;
    let parts = keys::split(key);
    let usual = label_of_key(key, theme);
    let (label, help) = match key {
        "pricing.rule" => ("price rule".into(), RULE_HELP.into()),
        "loop.method" => ("method of the loop".into(), METHOD_HELP.into()),
        _ => plain_words(&parts, &usual, model, theme).unwrap_or((usual.clone(), String::new())),
    };
    let is_labelled = theme.labels.contains_key(&parts.join("."));
    let described = || schema::describe(key).map(|facts| facts.description).unwrap_or_default();
    let mut label = capitalised(if is_labelled { &usual } else { &label });
    let mut help = if help.is_empty() { described() } else { help };
    if let Some(name) = qualification(key, subject) {
        let texts = &PHRASES["qualifications"][name];
        label += &texts[0];
        help = texts[1].replace('*', &help);
    }
    if parts.iter().skip(2).any(|part| part == "periods") {
        help += " To change the period's hours, use --set or a variant.";
    }
    Wording { label, group: Group::of(key).heading(), help }
}

/// Where the usual words for a key would mislead in this case, the name of the phrase that corrects them.
fn qualification(key: &str, subject: &Subject) -> Option<&'static str> {
    let model = &subject.model;
    let parts = keys::split(key.strip_suffix(".scale").unwrap_or(key));
    let parts: Vec<&str> = parts.iter().map(String::as_str).collect();
    let is_reference = |name: &str| {
        let mut references = model.customers.iter().filter_map(Customer::metered_under);
        references.any(|reference| reference.tariff.name == name)
    };
    let fields = match parts[..] {
        ["load", _, "device", _, "share"] => {
            return subject.lists_owners(key.strip_suffix(".share")?).then_some("listed owners");
        }
        ["tariff", name, ..] if !model.customers.iter().any(|customer| customer.refers_to(name)) => {
            return Some("unused tariff");
        }
        ["tariff", name, ..] if is_reference(name) => return Some("reference tariff"),
        ["tariff", _, ref fields @ ..] | ["load", _, "tariff", ref fields @ ..] => fields,
        _ => return None,
    };
    let adjust = model.hub.loads.iter().zip(&model.customers).find_map(|(load, customer)| {
        let tariff = match parts[0] {
            "tariff" => customer.tariffs().find(|tariff| tariff.name == parts[1])?,
            _ => Some(&customer.tariff).filter(|_| load.name == parts[1])?,
        };
        Some(tariff.revenue.as_ref().or(customer.revenue())?.adjust)
    })?;
    let is_energy_price = matches!(fields, ["price"] | ["periods" | "blocks", .., "price"]);
    match (adjust, fields) {
        (Adjust::Scale, _) if is_energy_price => Some("scaled price"),
        (Adjust::Adder, _) if is_energy_price => Some("shifted price"),
        (Adjust::Fixed, ["fixed", _]) => Some("adjusted fixed charge"),
        (_, [] | ["revenue", ..]) => None,
        _ => Some("same revenue"),
    }
}

/// The label and the help from [`PHRASES`]. For a key that is not there, they are the end of its `usual` label, and no
/// help.
fn plain_words(parts: &[String], usual: &str, model: &Model, theme: &Theme) -> Option<(String, String)> {
    let parts: Vec<&str> = parts.iter().map(String::as_str).collect();
    let name = |kind: &str, name: &str| label_of_name(kind, name, theme);
    let as_tariff =
        |name: String| if name.to_lowercase().contains("tariff") { name } else { name + " tariff" };
    let (kind, owner, fields) = match parts[..] {
        ["load", load, "device", device, ref fields @ ..] => match model.hub.loads.len() {
            1 => ("device", name("device", device), fields),
            _ => ("device", format!("{}, {}", name("load", load), name("device", device)), fields),
        },
        ["load", load, "tariff", ref fields @ ..] if !fields.is_empty() => {
            ("tariff", as_tariff(name("load", load)), fields)
        }
        ["tariff", tariff, ref fields @ ..] => ("tariff", as_tariff(name("tariff", tariff)), fields),
        [kind @ ("emission_price" | "emission_cap"), pollutant, ref fields @ ..] => {
            (kind, name("pollutant", pollutant), fields.strip_suffix(&["price"]).unwrap_or(fields))
        }
        ["solver", ..] => return None,
        ["reserve", "enabled"] => ("reserve", "reserve".into(), &parts[1..]),
        [kind, owner, ref fields @ ..] => (kind, name(kind, owner), fields),
        _ => return None,
    };
    let (before, whole, remark) = match fields {
        [whole @ .., "scale"] => ("factor on the ", whole, " This factor multiplies all its values."),
        [whole @ .., "mean"] => ("mean ", whole, " The owners' values are drawn around this mean."),
        _ => ("", fields, ""),
    };
    let Some((words, help)) = look_up(kind, whole, theme) else {
        return Some((format!("{owner}: {}", usual.rsplit_once(": ")?.1), String::new()));
    };
    Some((format!("{owner}: {before}{words}"), help.map_or(String::new(), |help| format!("{help}{remark}"))))
}

fn look_up(kind: &str, fields: &[&str], theme: &Theme) -> Option<(String, Option<&'static String>)> {
    PHRASES.get(kind).into_iter().flatten().chain(&PHRASES["any"]).find_map(|(pattern, texts)| {
        let pattern: Vec<&str> = pattern.split_terminator('.').collect();
        let fits = |(expected, field): (&&str, &&str)| *expected == "*" || expected == field;
        if pattern.len() != fields.len() || !pattern.iter().zip(fields).all(fits) {
            return None;
        }
        let place = pattern.iter().position(|part| *part == "*");
        let name = place.map(|place| name_of_entry(fields[place - 1], fields[place], theme));
        Some((texts[0].replace('*', &name.unwrap_or_default()), texts.get(1)))
    })
}

/// The words for an entry of the table or the list `holder`. A key counts a list's items from 0, and a reader from 1.
fn name_of_entry(holder: &str, entry: &str, theme: &Theme) -> String {
    match (holder, entry.parse::<usize>().map(|index| index.saturating_add(1))) {
        ("periods", Ok(number)) => format!("period {number}"),
        ("blocks" | "demand_charges", Ok(number)) => number.to_string(),
        ("periods", _) => label_of_name("period", entry, theme),
        ("between", _) => label_of_name("load", entry, theme),
        _ => label_of_name("carrier", entry, theme),
    }
}

/// A first word that has capitals of its own, such as "mCHP", is left as it is.
fn capitalised(label: &str) -> String {
    let first_word = label.split_whitespace().next().unwrap_or_default();
    let mut letters = label.chars();
    match letters.next() {
        Some(first) if !first_word.contains(char::is_uppercase) => {
            first.to_uppercase().chain(letters).collect()
        }
        _ => label.into(),
    }
}
