//! The wording of a report: the units of a result, and the labels and colours for the names in it.
//!
//! A view with a theme turns `heat_pump` into "heat pump", or into the user's own label. A view without one leaves
//! names as the case writes them, which the terminal and the CSV files need so that they can be typed and matched.
//!
//! `case_keys` labels the keys of a case, `metrics` the numbers of a summary, and `groups` the groups of members. `inks`
//! gives each carrier, component and variant its colour.

mod case_keys;
mod groups;
mod inks;
mod metrics;

pub use case_keys::{label_of_key, label_of_name};
pub use groups::{GROUP_PREFIX, unknown_groups};
pub use inks::ink_name;

use super::figure::{Colour, Ink};
use super::theme::{Theme, Window};
use crate::case::schema;
use crate::results::Answer;
use crate::results::case_order::CaseOrder;
use crate::results::choice::TariffPrices;
use crate::results::compare::Comparison;
use crate::results::design::DesignSummary;
use crate::results::json::word;
use crate::results::overview::Variant;
use crate::results::plan::Asset;
use crate::results::status::Status;
use crate::results::summary::Summary;
use crate::words::money;
use indexmap::{IndexMap, IndexSet};
use inks::Inks;
use std::cell::Cell;

const ACRONYMS: [(&str, &str); 13] = [
    ("chp", "CHP"),
    ("cchp", "CCHP"),
    ("pv", "PV"),
    ("ev", "EV"),
    ("tou", "TOU"),
    ("csi", "CSI"),
    ("ac", "AC"),
    ("dc", "DC"),
    ("co2", "CO₂"),
    ("h2", "H₂"),
    ("no2", "NO₂"),
    ("so2", "SO₂"),
    ("nox", "NOx"),
];

#[derive(Default)]
pub struct View<'a> {
    /// The units of power, energy, money, price and mass. Each is empty if the result does not state it.
    pub power: String,
    pub energy: String,
    pub money: String,
    pub price: String,
    pub mass: String,
    theme: Option<&'a Theme>,
    /// The order in which the case lists its parts. A summary's maps are in it already.
    pub order: CaseOrder,
    inks: Inks,
    /// The names of the groupings of the result's members.
    groupings: IndexSet<String>,
    /// The span of time to draw, if the user chose one.
    pub window: Option<Window>,
    /// A figure sets this when it finds that no time step lies in the window.
    pub window_is_empty: Cell<bool>,
}

/// The summary of a single run, or of one variant in a comparison. Some tables and figures take a list of either.
pub struct LabelledRun<'a> {
    /// The variant's name in the case, and its label for the reader. Both are `None` for a single run.
    pub variant: Option<&'a str>,
    pub label: Option<String>,
    pub summary: &'a Summary,
}

impl<'a> LabelledRun<'a> {
    pub fn single(summary: &'a Summary) -> [Self; 1] {
        [Self { variant: None, label: None, summary }]
    }

    /// Lists the variants of a comparison that were solved.
    pub fn variants(comparison: &'a Comparison, view: &View) -> Vec<Self> {
        let mut runs = Vec::new();
        for compared in &comparison.variants {
            if let Some(summary) = compared.summary() {
                let label = view.variant_with_status(&compared.variant);
                runs.push(Self { variant: Some(&compared.variant.name), label: Some(label), summary });
            }
        }
        runs
    }
}

/// Returns `name (unit)`, or the name alone if the unit is empty.
pub fn with_unit(name: &str, unit: &str) -> String {
    if unit.is_empty() { name.into() } else { format!("{name} ({unit})") }
}

/// Turns an identifier such as `heat_pump` into words. Any other name is taken to be the user's own wording already.
fn in_words(name: &str) -> String {
    if !name.bytes().all(|letter| letter.is_ascii_lowercase() || letter.is_ascii_digit() || letter == b'_') {
        return name.into();
    }
    let spell =
        |word| ACRONYMS.into_iter().find(|&(lower, _)| lower == word).map_or(word, |(_, upper)| upper);
    name.split('_').map(spell).collect::<Vec<_>>().join(" ")
}

/// Finds the theme's entry for `kind.name`, or else for `name` alone. A variant also takes the entry for the tariff of
/// its name, because `compare --tariffs` makes a variant of each tariff.
fn look_up<'a, T>(entries: &'a IndexMap<String, T>, kind: &str, name: &str) -> Option<&'a T> {
    let of_kind = |kind: &str| entries.get(&format!("{kind}.{name}"));
    of_kind(kind).or_else(|| of_kind("tariff").filter(|_| kind == "variant")).or_else(|| entries.get(name))
}

impl<'a> View<'a> {
    pub fn new(answer: &Answer, theme: Option<&'a Theme>) -> Self {
        let mut view = Self::without_inks(answer, theme);
        // Nothing is drawn from a view without a theme.
        if theme.is_some() {
            view.inks = Inks::new(answer, &view.order);
        }
        view
    }

    /// Returns a view for words alone. Choosing the inks takes longer than drawing a small figure.
    pub fn without_inks(answer: &Answer, theme: Option<&'a Theme>) -> Self {
        let mut view = Self { theme, groupings: groups::groupings(answer), ..Self::default() };
        if let Answer::Bill(bills) = answer {
            view.money = bills.currency.clone();
        }
        if let Some(heading) = answer.heading() {
            view.set_power(&heading.units.power);
            view.money = heading.units.currency.clone();
            view.price = format!("{}/{}", view.money, view.energy);
            view.mass = heading.units.mass.clone().unwrap_or_default();
            view.order = heading.order.clone();
        }
        view
    }

    /// Sets the unit of power, and that of energy with it.
    pub fn set_power(&mut self, power: &str) {
        self.power = power.into();
        self.energy = self.units().energy();
    }

    pub fn has_theme(&self) -> bool {
        self.theme.is_some()
    }

    /// Formats an amount of money with its currency.
    pub fn cash(&self, amount: f64) -> String {
        format!("{} {}", money(amount), self.money).trim_end().into()
    }

    /// Returns the unit of a pollutant's price.
    pub fn emission_price(&self) -> String {
        schema::Unit::MoneyPerMass.written(&self.units())
    }

    /// Returns the unit of the customer satisfaction index.
    pub fn csi_unit(&self) -> String {
        schema::Unit::Satisfaction.written(&self.units())
    }

    pub fn size_unit(&self, asset: Asset) -> &str {
        if asset.is_store() { &self.energy } else { &self.power }
    }

    /// Returns the label for a name. `kind` says what it names, such as `load`, `carrier` or `variant`.
    pub fn name(&self, kind: &str, name: &str) -> String {
        let Some(theme) = self.theme else { return name.into() };
        look_up(&theme.labels, kind, name).cloned().unwrap_or_else(|| in_words(name))
    }

    /// Returns plainer `words` for a name of the program's own, unless the style labels it. Data files keep the name.
    pub fn reworded(&self, kind: &str, name: &str, words: &str) -> String {
        self.theme
            .map_or(name, |theme| look_up(&theme.labels, kind, name).map_or(words, String::as_str))
            .into()
    }

    /// Returns the label for a component that is written as `kind.name`.
    pub fn component(&self, component: &str) -> String {
        let (kind, name) = component.split_once('.').unwrap_or(("", component));
        self.name(kind, name)
    }

    /// Returns the label for a tariff. A tariff that is written inside a load goes by that load's name.
    pub fn tariff(
        &self,
        TariffPrices { tariff, offered_to, .. }: &TariffPrices,
        summary: &Summary,
    ) -> String {
        let name = self.name(if summary.loads.contains_key(*tariff) { "load" } else { "tariff" }, tariff);
        match offered_to {
            Some(load) => format!("{name} for {}", self.name("load", load)),
            None => name,
        }
    }

    /// Returns the label for the tariff that the designed loads have in the case.
    pub fn own_tariff(&self, design: &DesignSummary) -> String {
        design.own_tariff.as_ref().map_or(design.own_label().into(), |name| self.name("tariff", name))
    }

    /// Returns the label for a variant, followed by its status unless it converged.
    pub fn variant_with_status<T>(&self, variant: &Variant<T>) -> String {
        let name = self.name("variant", &variant.name);
        if variant.status == Status::Converged { name } else { format!("{name} [{}]", word(variant.status)) }
    }

    /// Returns the ink (colour and dash pattern) that a name has in all figures, in the user's colour if there is one.
    /// What has no ink of its own, such as a period, takes the palette's entry `index`.
    pub fn ink(&self, kind: &str, name: &str, index: usize) -> Ink {
        let of_carrier = || self.colour("carrier", self.inks.carrier_of(kind, name)?);
        self.inks
            .get(kind, name)
            .unwrap_or(Ink::Series(index))
            .recoloured(self.colour(kind, name).or_else(of_carrier))
    }

    pub fn colour(&self, kind: &str, name: &str) -> Option<Colour> {
        look_up(&self.theme?.colours, kind, name).copied()
    }
}
