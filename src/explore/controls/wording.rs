//! The label, the group and the help of a control.
//!
//! The keys that a newcomer meets first have plain words here. Any other has the label that a sweep's figure gives it, and
//! the schema's description.

use super::subject::{Adjustable, Offered};
use crate::case::keys;
use crate::case::schema::{self, Unit};
use crate::explore::protocol::{Choice, Control, ControlKind};
use crate::model::Model;
use crate::report::{Theme, label_of_key, label_of_name};

/// The kind of table, the key within it, the label and the help. A `*` in the key stands for any name, which the `*` in
/// the label repeats. An empty help is taken from the schema.
const WORDS: [[&str; 4]; 55] = [
    [
        "load",
        "elasticity.self",
        "own-price elasticity",
        "How demand follows the price of its own hour. At −0.2, a price 10 % above the reference lowers demand by 2 %.",
    ],
    [
        "load",
        "elasticity.cross",
        "cross-price elasticity",
        "How demand follows the price of each other hour of the day. Above zero, load moves from dear hours to the others.",
    ],
    [
        "load",
        "elasticity.self_scale",
        "factor on the elasticity",
        "Multiplies the response to the price. At 2, customers are twice as elastic.",
    ],
    [
        "load",
        "elasticity.cross_scale",
        "factor on the cross-elasticities",
        "Multiplies the response to the prices of the day's other hours.",
    ],
    [
        "load",
        "elasticity.substitution",
        "elasticity of substitution",
        "How readily load moves from the dear hours of a day to the cheap ones. The further below zero, the more moves.",
    ],
    [
        "load",
        "elasticity.daily",
        "daily elasticity",
        "How a day's total demand follows that day's price level.",
    ],
    [
        "load",
        "elasticity.band.share",
        "share of the response that shifts",
        "Of the load that leaves a dear hour, this share moves to nearby hours. The rest is given up.",
    ],
    [
        "load",
        "elasticity.between.*",
        "elasticity to the price of *",
        "Above zero, customers turn to this load when the other one is dear.",
    ],
    ["load", "baseline", "demand", "The demand at the reference price."],
    ["load", "members", "demand", "Every member's metered demand."],
    ["load", "tariff", "tariff", "The tariff that these customers are on."],
    [
        "load",
        "shift.down",
        "share that may shift away",
        "The most that the hub may move out of a step, as a share of demand.",
    ],
    [
        "load",
        "shift.up",
        "share that may shift in",
        "The most that the hub may move into a step, as a share of demand.",
    ],
    [
        "load",
        "transfer.down",
        "share that may be put off",
        "The most that the hub may put off by the fixed delay, as a share of demand.",
    ],
    [
        "load",
        "transfer.up",
        "share that may be caught up",
        "The most postponed load that a step may take, as a share of demand.",
    ],
    [
        "load",
        "curtail.down",
        "share that may be curtailed",
        "The most that the hub may curtail in a step, as a share of demand.",
    ],
    [
        "load",
        "price_based.down",
        "share that may leave dear hours",
        "The most that may move out of a step, as a share of demand.",
    ],
    [
        "load",
        "price_based.up",
        "share that may join cheap hours",
        "The most that may move into a step, as a share of demand.",
    ],
    [
        "load",
        "choice.switching_cost",
        "felt cost of switching tariff",
        "What leaving the default tariff is felt to cost. The higher it is, the fewer customers switch.",
    ],
    ["load", "choice.enrolment", "share who switch tariff", ""],
    [
        "load",
        "choice.spread",
        "spread of tastes",
        "The larger it is, the less the customers' choice of tariff follows their savings.",
    ],
    ["device", "share", "share of customers who own one", "From 0 for nobody to 1 for all."],
    ["device", "rating", "rated power", "The size of an owner's panels."],
    ["device", "available", "output", "The power that an owner's panels can give."],
    ["device", "capacity", "capacity", "The energy that an owner's battery holds."],
    ["device", "energy", "energy per charge", "The energy that a vehicle takes at the plug in each stay."],
    ["device", "max_charge", "charging power", "The most power that it draws."],
    ["device", "max_discharge", "discharging power", "The most power that it supplies."],
    ["device", "set_point", "indoor temperature", "The temperature that the owners want."],
    ["device", "control", "control", "What decides when it runs."],
    [
        "tariff",
        "price",
        "price of energy",
        "What customers pay for each unit. Periods with a ratio pay a multiple of it.",
    ],
    ["tariff", "periods.*.price", "* price", "What customers pay for each unit in this period."],
    [
        "tariff",
        "periods.*.ratio",
        "* price ratio",
        "This period's price, as a multiple of the tariff's base price.",
    ],
    [
        "tariff",
        "blocks.*.price",
        "price of block *",
        "What customers pay for each unit within this block of their use.",
    ],
    ["tariff", "ratio", "critical price ratio", ""],
    ["tariff", "markup", "markup", ""],
    ["tariff", "adder", "amount added to the price", "It is added to the price of every unit."],
    ["tariff", "cap", "price cap", "The highest price that customers are billed."],
    ["tariff", "floor", "price floor", "The lowest price that customers are billed."],
    [
        "tariff",
        "incentive.price",
        "rebate",
        "What customers earn for each unit below their baseline in the rebate's hours.",
    ],
    ["tariff", "fixed.*", "fixed charge per *", "What each customer pays whatever it uses."],
    [
        "tariff",
        "demand_charges.*.price",
        "demand charge *",
        "What a customer pays for each unit of its peak in a billing period.",
    ],
    ["tariff", "export_price", "export price", "What customers earn for each unit that they feed in."],
    [
        "tariff",
        "export_price.retail",
        "export price, as a share of retail",
        "What a unit that is fed in earns, as a share of the price of a unit that is bought.",
    ],
    ["supply", "price", "price", "What the hub pays for each unit that it buys."],
    ["supply", "export.price", "export price", "What the hub earns for each unit that it sells."],
    ["supply", "max", "import limit", "The most power that the hub can buy."],
    ["source", "rating", "rated power", "The size of the plant."],
    ["source", "available", "output", "The power that the plant can give."],
    ["storage", "capacity", "capacity", "The energy that the store holds."],
    ["storage", "max_level", "highest level", "The most energy that the store may hold."],
    ["converter", "max_input", "size, as input", "The most power that it can take in."],
    ["converter", "max_output.*", "size, as * output", "The most power that it can put out."],
    ["converter", "output.*", "* efficiency", "The output for each unit of input."],
    ["emission_price", "", "emission price", "What the hub pays for each unit that it emits."],
];

const RULE_HELP: &str = "How the hub's dispatch becomes its price. Traced: what each unit really cost. Marginal: what one more unit would cost. Input price: what the hub pays for its inputs in that step, with stored energy free.";

/// The headings of the controls, in the order in which the page shows them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Group {
    Case,
    Customers,
    Devices,
    Tariffs,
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
    model: &Model,
    theme: &Theme,
) -> Control {
    let Wording { label, group, help } = of(&key, model, theme);
    let unit = match schema::describe(&key).and_then(|facts| facts.unit) {
        Some(Unit::Factor) => "×".into(),
        unit => unit.map_or(String::new(), |unit| unit.written(&model.units)),
    };
    let choice = |value: String| {
        let label = match keys::parse_value(&value).as_str() {
            Some(name) if key.ends_with(".tariff") => label_of_name("tariff", name, theme),
            Some(word) => word.replace('-', " "),
            None => value.clone(),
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

pub fn of(key: &str, model: &Model, theme: &Theme) -> Wording {
    let parts = keys::split(key);
    let is_labelled = theme.labels.contains_key(&parts.join("."));
    let plain = match key {
        "pricing.rule" => Some(("price rule".into(), RULE_HELP.into())),
        _ => plain_words(&parts, model, theme),
    };
    let (label, help) = plain.unzip();
    let label = label.filter(|_| !is_labelled).unwrap_or_else(|| label_of_key(key, theme));
    let described = || schema::describe(key).map(|facts| facts.description).unwrap_or_default();
    let help = help.filter(|help| !help.is_empty()).unwrap_or_else(described);
    Wording { label: capitalised(&label), group: Group::of(key).heading(), help }
}

/// The label and the help from [`WORDS`].
fn plain_words(parts: &[String], model: &Model, theme: &Theme) -> Option<(String, String)> {
    let parts: Vec<&str> = parts.iter().map(String::as_str).collect();
    let name = |kind: &str, name: &str| label_of_name(kind, name, theme);
    let (kind, owner, fields) = match parts[..] {
        ["load", load, "device", device, ref fields @ ..] => match model.hub.loads.len() {
            1 => ("device", name("device", device), fields),
            _ => ("device", format!("{}, {}", name("load", load), name("device", device)), fields),
        },
        ["load", load, "tariff", ref fields @ ..] if !fields.is_empty() => {
            ("tariff", name("load", load), fields)
        }
        ["emission_price", pollutant, "price"] => ("emission_price", name("pollutant", pollutant), &[][..]),
        ["emission_price", pollutant, ref fields @ ..] => {
            ("emission_price", name("pollutant", pollutant), fields)
        }
        [kind, owner, ref fields @ ..] => (kind, name(kind, owner), fields),
        _ => return None,
    };
    let (words, help) = match fields {
        [whole @ .., "scale"] => {
            let (words, help) = look_up(kind, whole, theme)?;
            (format!("factor on the {words}"), format!("{help} This factor multiplies all its values."))
        }
        [whole @ .., "mean"] => {
            let (words, help) = look_up(kind, whole, theme)?;
            (format!("mean {words}"), format!("{help} The owners' values are drawn around this mean."))
        }
        _ => look_up(kind, fields, theme).map(|(words, help)| (words, help.into()))?,
    };
    Some((format!("{owner}: {words}"), help))
}

fn look_up(kind: &str, fields: &[&str], theme: &Theme) -> Option<(String, &'static str)> {
    WORDS.iter().filter(|row| row[0] == kind).find_map(|[_, pattern, label, help]| {
        let pattern: Vec<&str> = pattern.split_terminator('.').collect();
        let fits = |(expected, field): (&&str, &&str)| *expected == "*" || expected == field;
        if pattern.len() != fields.len() || !pattern.iter().zip(fields).all(fits) {
            return None;
        }
        let Some(place) = pattern.iter().position(|part| *part == "*") else {
            return Some((label.to_string(), *help));
        };
        // A key counts a list's items from 0, and a reader from 1.
        let name = match (fields[place - 1], fields[place].parse::<usize>()) {
            ("periods", Ok(index)) => format!("period {}", index.saturating_add(1)),
            ("blocks" | "demand_charges", Ok(index)) => index.saturating_add(1).to_string(),
            ("periods", _) => label_of_name("period", fields[place], theme),
            ("between", _) => label_of_name("load", fields[place], theme),
            _ => label_of_name("carrier", fields[place], theme),
        };
        Some((label.replace('*', &name), *help))
    })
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
