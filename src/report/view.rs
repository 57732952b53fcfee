//! How a result is shown: its units, the words and colours for its names, and its window of time.

use super::figure::{Colour, Ink};
use super::theme::{Theme, Window};
use crate::results::Answer;
use std::cell::Cell;

const ACRONYMS: [(&str, &str); 12] = [
    ("chp", "CHP"),
    ("cchp", "CCHP"),
    ("pv", "PV"),
    ("ev", "EV"),
    ("tou", "TOU"),
    ("csi", "CSI"),
    ("ac", "AC"),
    ("dc", "DC"),
    ("co2", "CO₂"),
    ("no2", "NO₂"),
    ("so2", "SO₂"),
    ("nox", "NOx"),
];

#[derive(Default)]
pub struct View<'a> {
    pub power: String,
    pub energy: String,
    pub money: String,
    pub price: String,
    /// Without one, names are as the case writes them, which is how programs and commands need them.
    theme: Option<&'a Theme>,
    pub window: Option<Window>,
    /// Set where the window held no step.
    pub misses_window: Cell<bool>,
}

/// A key such as `heat_pump` as words. Any other name is the user's own text already.
fn in_words(name: &str) -> String {
    if !name.bytes().all(|letter| letter.is_ascii_lowercase() || letter.is_ascii_digit() || letter == b'_') {
        return name.into();
    }
    let word = |word| ACRONYMS.iter().find(|acronym| acronym.0 == word).map_or(word, |acronym| acronym.1);
    name.split('_').map(word).collect::<Vec<_>>().join(" ")
}

/// By its kind and name, or by its name alone. `compare --tariffs` makes a variant of each tariff.
fn find<'a, T>(entries: &'a indexmap::IndexMap<String, T>, kind: &str, name: &str) -> Option<&'a T> {
    let of = |kind: &str| entries.get(&format!("{kind}.{name}"));
    of(kind).or_else(|| of("tariff").filter(|_| kind == "variant")).or_else(|| entries.get(name))
}

impl<'a> View<'a> {
    pub fn of(answer: &Answer, theme: Option<&'a Theme>) -> Self {
        let plain = Self { theme, ..Self::default() };
        if let Answer::Bill(bills) = answer {
            return Self { money: bills.currency.clone(), ..plain };
        }
        let Some(heading) = answer.heading() else { return plain };
        let (power, money) = (&heading.units.power, &heading.units.currency);
        let energy = if power.ends_with('W') { format!("{power}h") } else { format!("{power}·h") };
        Self { power: power.into(), price: format!("{money}/{energy}"), energy, money: money.into(), ..plain }
    }

    pub fn is_worded(&self) -> bool {
        self.theme.is_some()
    }

    pub fn name(&self, kind: &str, name: &str) -> String {
        self.theme.map_or(name.into(), |theme| {
            find(&theme.labels, kind, name).cloned().unwrap_or_else(|| in_words(name))
        })
    }

    /// Of `KIND.NAME`.
    pub fn component(&self, component: &str) -> String {
        let (kind, name) = component.split_once('.').unwrap_or(("", component));
        self.name(kind, name)
    }

    pub fn ink(&self, kind: &str, name: &str, usual: Ink) -> Ink {
        self.colour(kind, name).map_or(usual, |colour| usual.in_colour(colour))
    }

    pub fn colour(&self, kind: &str, name: &str) -> Option<Colour> {
        find(&self.theme?.colours, kind, name).copied()
    }

    /// A swept key in words, or its label, with its unit unless the label has one.
    pub fn describe_key(&self, key: &str) -> String {
        let parts = crate::case::keys::split(key);
        let label = self.theme.and_then(|theme| theme.labels.get(&parts.join(".")));
        let name = match (label, &parts[..]) {
            (Some(label), _) if label.ends_with([')', ']']) => return label.clone(),
            (Some(label), _) => label.clone(),
            _ if self.theme.is_none() => key.into(),
            (_, [kind, name, table, field])
                if table == "elasticity" && (field.starts_with("self") || field.starts_with("cross")) =>
            {
                let (which, scale) =
                    field.split_once('_').map_or((field.as_str(), ""), |(which, _)| (which, " scale"));
                format!("{}: {which}-elasticity{scale}", self.name(kind, name))
            }
            (_, [kind, name, rest @ ..]) if !rest.is_empty() => {
                format!("{}: {}", self.name(kind, name), in_words(&rest.join("_")))
            }
            _ => in_words(&parts.join("_")),
        };
        self.unit_of(key).map_or(name.clone(), |unit| format!("{name} ({unit})"))
    }

    /// The unit that a key's last part implies.
    fn unit_of(&self, key: &str) -> Option<String> {
        let size = if key.starts_with("storage.") { &self.energy } else { &self.power };
        let unit = match key.rsplit('.').next().unwrap_or("") {
            "cost" if key.contains(".size.") => return Some(format!("{}/{size}", self.money)),
            _ if key.contains(".size.") => size,
            "demand_charge" => return Some(format!("{}/{}", self.money, self.power)),
            _ if key.contains(".elasticity.") || key.contains(".output.") => "ratio",
            "price" if key.contains("demand_charges") => {
                return Some(format!("{}/{}", self.money, self.power));
            }
            "up_to" if key.contains("demand_charges") => &self.power,
            "up_to" => &self.energy,
            "revenue" | "day" | "month" | "year" if key.contains("tariff") => &self.money,
            "price" | "export_price" | "cost" | "reference_price" | "lost_load_price" | "adder" | "floor"
            | "cap" => &self.price,
            "min" | "max" | "min_input" | "max_input" | "max_charge" | "max_discharge" | "min_charge"
            | "min_discharge" | "baseline" | "rating" => &self.power,
            "capacity" | "min_level" | "max_level" | "initial_level" | "final_level" => &self.energy,
            "scale"
            | "markup"
            | "tax"
            | "ratchet"
            | "up"
            | "down"
            | "ratio"
            | "charge_efficiency"
            | "discharge_efficiency"
            | "envelope" => "ratio",
            _ if key.contains(".max_output.") => &self.power,
            _ => return None,
        };
        Some(unit.into())
    }

    /// A summary figure's dotted name in words, with its unit.
    pub fn describe(&self, metric: &str) -> String {
        let (owner, figure) = metric.rsplit_once('.').unwrap_or(("", metric));
        let unit = match figure {
            _ if owner == "emissions" => "as in the case".into(),
            _ if owner.ends_with(".levels") => self.price.clone(),
            _ if owner.ends_with(".bill") => self.money.clone(),
            "scale" | "winners_share" | "losers_share" => "ratio".into(),
            "adder" => self.price.clone(),
            "count" | "customers" | "better_off" | "worse_off" => "count".into(),
            _ if figure.starts_with("winners") || figure.starts_with("losers") => "count".into(),
            "csi" => format!("1/({}·√h)", self.power),
            "peak" => self.power.clone(),
            "average_price" => self.price.clone(),
            "energy" | "baseline_energy" | "unserved_energy" => self.energy.clone(),
            "iterations" | "clipped_steps" | "filled_gaps" | "converged" => "count".into(),
            "gap" | "residual" | "load_factor" | "relative_change" => "ratio".into(),
            _ => self.money.clone(),
        };
        let owner = match owner.split_once('.') {
            Some(("loads", load)) => self.name("load", load),
            Some(("carriers", carrier)) if self.theme.is_some() => self.name("carrier", carrier),
            Some(("supplies", supply)) if self.theme.is_some() => self.name("supply", supply),
            _ => owner.into(),
        };
        let figure = if figure == "csi" { "CSI".into() } else { figure.replace('_', " ") };
        format!("{owner}{}{figure} ({unit})", if owner.is_empty() { "" } else { ": " })
    }
}
