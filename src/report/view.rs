//! The wording of a report: the units of a result, and the labels and colours for the names in it.
//!
//! A view with a theme turns `heat_pump` into "heat pump", or into the user's own label. A view without one leaves
//! names as the case writes them, which the terminal and the CSV files need so that they can be typed and matched.

use super::figure::{Colour, Ink};
use super::theme::{Theme, Window};
use crate::case::keys;
use crate::results::Answer;
use crate::results::choice::TariffPrices;
use crate::results::compare::Comparison;
use crate::results::json::word;
use crate::results::overview::Variant;
use crate::results::plan::Asset;
use crate::results::status::Status;
use crate::results::summary::Summary;
use crate::words::money;
use indexmap::IndexMap;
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

/// The last parts of the names of statistics over members.
const STATISTICS: [&str; 6] = ["mean", "p05", "p25", "median", "p75", "p95"];

#[derive(Default)]
pub struct View<'a> {
    /// The units of power, energy, money, price and mass. Each is empty if the result does not state it.
    pub power: String,
    pub energy: String,
    pub money: String,
    pub price: String,
    pub mass: String,
    theme: Option<&'a Theme>,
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
        let mut view = Self { theme, ..Self::default() };
        if let Answer::Bill(bills) = answer {
            view.money = bills.currency.clone();
        }
        if let Some(heading) = answer.heading() {
            let power = &heading.units.power;
            view.energy = if power.ends_with('W') { format!("{power}h") } else { format!("{power}·h") };
            view.power = power.into();
            view.money = heading.units.currency.clone();
            view.price = format!("{}/{}", view.money, view.energy);
            view.mass = heading.units.mass.clone().unwrap_or_default();
        }
        view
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
        format!("{}/{}", self.money, if self.mass.is_empty() { "unit" } else { &self.mass })
    }

    /// Returns the unit of the customer satisfaction index.
    pub fn csi_unit(&self) -> String {
        format!("1/({}·√h)", self.power)
    }

    pub fn size_unit(&self, asset: Asset) -> &str {
        if asset.is_store() { &self.energy } else { &self.power }
    }

    /// Returns the label for a name. `kind` says what it names, such as `load`, `carrier` or `variant`.
    pub fn name(&self, kind: &str, name: &str) -> String {
        let Some(theme) = self.theme else { return name.into() };
        look_up(&theme.labels, kind, name).cloned().unwrap_or_else(|| in_words(name))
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

    /// Returns the label for a variant, followed by its status unless it converged.
    pub fn variant_with_status<T>(&self, variant: &Variant<T>) -> String {
        let name = self.name("variant", &variant.name);
        if variant.status == Status::Converged { name } else { format!("{name} [{}]", word(variant.status)) }
    }

    /// Returns the ink (colour and dash pattern) with this index in the palette, or in the user's colour for the name.
    pub fn ink(&self, kind: &str, name: &str, index: usize) -> Ink {
        Ink::Series(index).recoloured(self.colour(kind, name))
    }

    pub fn colour(&self, kind: &str, name: &str) -> Option<Colour> {
        look_up(&self.theme?.colours, kind, name).copied()
    }

    /// Returns the label, with its unit, for a key of the case that a sweep varies.
    pub fn describe_key(&self, key: &str) -> String {
        let parts = keys::split(key);
        let label = self.theme.and_then(|theme| theme.labels.get(&parts.join(".")));
        let name = match (label, &parts[..]) {
            // The user's label ends in a unit of its own.
            (Some(label), _) if label.ends_with([')', ']']) => return label.clone(),
            (Some(label), _) => label.clone(),
            _ if self.theme.is_none() => key.into(),
            (_, [kind, name, table, field])
                if table == "elasticity" && (field == "substitution" || field == "daily") =>
            {
                format!("{}: {field} elasticity", self.name(kind, name))
            }
            (_, [kind, name, table, field])
                if table == "elasticity" && (field.starts_with("self") || field.starts_with("cross")) =>
            {
                match field.split_once('_') {
                    Some((which, _)) => format!("{}: {which}-elasticity scale", self.name(kind, name)),
                    None => format!("{}: {field}-elasticity", self.name(kind, name)),
                }
            }
            (_, [kind, name, table, device, fields @ ..]) if table == "device" && !fields.is_empty() => {
                let field = if fields == ["share"] {
                    "share of customers".into()
                } else {
                    in_words(&fields.join("_"))
                };
                format!("{}, {}: {field}", self.name(kind, name), self.name("device", device))
            }
            (_, [table, pollutant, fields @ ..]) if table == "emission_price" || table == "emission_cap" => {
                let field = match fields {
                    [] => in_words(table),
                    [field] if field == "free" => "free quota".into(),
                    [field] => in_words(field),
                    [.., block, field] => {
                        format!("{} of block {block}", if field == "up_to" { "end" } else { field })
                    }
                };
                format!("{}: {field}", self.name("pollutant", pollutant))
            }
            (_, [design, kind, name, fields @ ..]) if design == "design" && kind == "offer" => {
                format!("{}: {}", self.name(kind, name), in_words(&fields.join("_")))
            }
            (_, [kind, name, fields @ ..]) if !fields.is_empty() => {
                format!("{}: {}", self.name(kind, name), in_words(&fields.join("_")))
            }
            _ => in_words(&parts.join("_")),
        };
        self.unit_of_key(key).map_or(name.clone(), |unit| format!("{name} ({unit})"))
    }

    /// Infers the unit of a key of the case from its name.
    fn unit_of_key(&self, key: &str) -> Option<String> {
        let is_of_price = key.starts_with("emission_price.");
        if key.starts_with("emission_cap.")
            || (is_of_price && (key.ends_with(".free") || key.ends_with(".up_to")))
        {
            return (!self.mass.is_empty()).then(|| self.mass.clone());
        } else if is_of_price {
            return Some(self.emission_price());
        }
        // A mean or a deviation of a device's number has that number's unit.
        let is_of_device = key.contains(".device.");
        let bare = key.strip_suffix(".mean").or(key.strip_suffix(".deviation")).filter(|_| is_of_device);
        let key = bare.unwrap_or(key);
        let size = if key.starts_with("storage.") { &self.energy } else { &self.power };
        let unit = match key.rsplit('.').next().unwrap_or("") {
            "cost" if key.contains(".size.") => return Some(format!("{}/{size}", self.money)),
            _ if key.contains(".size.") => size,
            "share" if is_of_device => "ratio",
            "energy" if is_of_device => &self.energy,
            "arrive" | "depart" => "h",
            "set_point" | "below" | "above" if is_of_device => "°C",
            "smoothing" | "retail" => "ratio",
            "non_bypassable" | "max_mean_price" => &self.price,
            "max_peak" | "max_system_peak" => &self.power,
            "max_ratio" | "max_bill_rise" => "ratio",
            "margin" if key.starts_with("design.") => &self.money,
            "demand_charge" => return Some(format!("{}/{}", self.money, self.power)),
            _ if key.contains(".elasticity.")
                || key.contains(".output.")
                || key.contains(".other_inputs.") =>
            {
                "ratio"
            }
            "price" if key.contains("demand_charges") => {
                return Some(format!("{}/{}", self.money, self.power));
            }
            "up_to" if key.contains("demand_charges") => &self.power,
            "up_to" => &self.energy,
            "revenue" | "day" | "month" | "year" if key.contains("tariff") => &self.money,
            "price" | "export_price" | "cost" | "curtailment_cost" | "reference_price"
            | "lost_load_price" | "adder" | "floor" | "cap" => &self.price,
            "min" | "max" | "min_input" | "max_input" | "max_charge" | "max_discharge" | "min_charge"
            | "min_discharge" | "drain" | "baseline" | "rating" => &self.power,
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

    /// Returns the label, with its unit, for a metric of the summary. `loads.town.peak` becomes "town: peak (kW)".
    pub fn describe_metric(&self, metric: &str) -> String {
        if let Some(label) = self.describe_design_metric(metric) {
            return label;
        }
        let (mut owner, field) = metric.rsplit_once('.').unwrap_or(("", metric));
        let mut name = if field == "csi" { "CSI".into() } else { field.replace('_', " ") };
        let mut impact_unit = self.unit_of_impact(owner, field);
        if let Some((members, threshold)) = self.describe_threshold(metric) {
            owner = members;
            name = threshold;
            impact_unit = Some("ratio".into());
        }
        // The hour or the step of a peak is named with that peak, as in "power: hour of the baseline peak".
        if let Some((carrier, moment)) = owner.rsplit_once('.').filter(|_| impact_unit.is_some())
            && let Some(peak) = moment.strip_suffix("_at").filter(|peak| peak.ends_with("peak"))
        {
            owner = carrier;
            name = format!("{name} of the {}", peak.replace('_', " "));
        }
        let csi_unit = self.csi_unit();
        let is_of_trading = owner.starts_with("emission_trading.");
        let mass = if self.mass.is_empty() { "as in the case" } else { &self.mass };
        let emission_price = self.emission_price();
        let unit = match field {
            _ if owner == "emissions" => mass,
            "free" | "traded" | "cap" if is_of_trading => mass,
            "marginal_price" | "cap_shadow_price" if is_of_trading => &emission_price,
            _ if impact_unit.is_some() => impact_unit.as_deref().unwrap_or_default(),
            _ if owner.ends_with(".levels") => &self.price,
            _ if owner.ends_with(".bill") => &self.money,
            _ if owner.ends_with(".shares") => "ratio",
            "scale" | "curtailed_share" | "winners_share" | "losers_share" => "ratio",
            "gap" | "residual" | "load_factor" | "relative_change" => "ratio",
            "count" | "customers" | "owners" | "better_off" | "worse_off" => "count",
            "iterations" | "clipped_steps" | "filled_gaps" | "converged" => "count",
            _ if field.starts_with("winners") || field.starts_with("losers") => "count",
            "price_ratio" | "reference_ratio" | "load_change" => "ratio",
            "hours" => "h",
            "csi" => &csi_unit,
            "peak" => &self.power,
            "adder" | "average_price" => &self.price,
            "energy" | "baseline_energy" | "unserved_energy" | "banked_energy" | "available_energy"
            | "curtailed_energy" => &self.energy,
            "consumption" | "stated_consumption" | "imports" | "exports" if owner.starts_with("loads.") => {
                &self.energy
            }
            _ => &self.money,
        };
        // A statistic of members is named with what it is taken of, as in "homes, group low: mean bill change".
        if STATISTICS.contains(&field)
            && let Some((members, result)) = owner.rsplit_once('.').filter(|_| owner.contains(".members."))
        {
            owner = members;
            name = format!("{name} {}", result.replace('_', " "));
        }
        let owner = match owner.split_once('.') {
            Some(("loads", load)) => {
                match (load.split_once(".members.groups."), load.split_once(".devices.")) {
                    (Some((load, group)), _) => format!("{}, group {group}", self.name("load", load)),
                    (_, Some((load, device))) => {
                        format!("{}, {}", self.name("load", load), self.name("device", device))
                    }
                    _ => self.name("load", load.strip_suffix(".members").unwrap_or(load)),
                }
            }
            Some(("emission_trading", pollutant)) => self.name("pollutant", pollutant),
            Some(("carriers", carrier)) if self.has_theme() => self.name("carrier", carrier),
            Some(("sources", source)) if self.has_theme() => self.name("source", source),
            Some(("supplies", supply)) if self.has_theme() => self.name("supply", supply),
            None if owner == "emissions" => {
                return format!("{}: emissions ({unit})", self.name("pollutant", field));
            }
            None if owner == "costs" => return format!("cost of {name} ({unit})"),
            _ => owner.into(),
        };
        if owner.is_empty() { format!("{name} ({unit})") } else { format!("{owner}: {name} ({unit})") }
    }

    /// Returns the label for a column that `sweep --design` adds, and `None` for any other metric.
    fn describe_design_metric(&self, metric: &str) -> Option<String> {
        let result = metric.strip_prefix("design.")?;
        let (name, unit) = match result.split_once('.').unwrap_or((result, "")) {
            ("offers", offer) => (
                format!("{}: mean price", self.name("offer", offer.strip_suffix(".mean_price")?)),
                &*self.price,
            ),
            ("levels", period) => (format!("{}: level", self.name("period", period)), &*self.price),
            ("fixed", time) => (format!("fixed charge for a {time}"), &*self.money),
            ("mean_price", _) => ("mean price".into(), &*self.price),
            ("gap", _) => ("gap of the design".into(), "ratio"),
            ("proven", _) => ("proof of the design".into(), "count"),
            _ => (result.replace('_', " "), &*self.money),
        };
        Some(format!("{name} ({unit})"))
    }

    /// Returns the unit of a result on bill impacts or on a carrier's peak, and `None` for any other metric.
    fn unit_of_impact(&self, owner: &str, field: &str) -> Option<String> {
        // A statistic has the unit of what it is taken of. The user names the parts that come before.
        let is_statistic = STATISTICS.contains(&field);
        let result = if is_statistic { owner.rsplit('.').next()? } else { field };
        Some(match result {
            _ if owner.ends_with(".levels") || owner.ends_with(".shares") => return None,
            "step" if owner.ends_with("peak_at") => "count".into(),
            "hour" if owner.ends_with("peak_at") => "h".into(),
            "months" => "count".into(),
            "overpaying_share" | "underpaying_share" => "ratio".into(),
            "baseline_energy_per_month" => self.energy.clone(),
            _ if result.starts_with("customers_") => "count".into(),
            _ if result.ends_with("change_percent") => "%".into(),
            _ if result.ends_with("_at_peak") || result == "baseline_peak" => self.power.clone(),
            _ => return None,
        })
    }

    /// Splits a metric such as `….members.share_rising_over.percent.10` into its owner and its name in words.
    fn describe_threshold<'m>(&self, metric: &'m str) -> Option<(&'m str, String)> {
        let (owner, remainder) = metric.rsplit_once(".share_rising_over")?;
        let (stage, remainder) = remainder.split_once('.')?;
        let rise = match remainder.split_once('.')? {
            ("percent", threshold) => format!("{threshold} %"),
            (_, threshold) => format!("{threshold} {} a month", self.money),
        };
        Some((owner, format!("share rising over {rise}{}", stage.replace('_', " "))))
    }
}
