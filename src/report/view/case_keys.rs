//! The label and the unit of a key of the case, such as one that a sweep varies.

use super::{View, in_words};
use crate::case::keys;
use crate::case::schema::{self, Unit};
use crate::model::Units;
use crate::report::Theme;

/// What stands in place of the unit of a pure number.
const RATIO: &str = "ratio";

/// Returns the label for a key of a case that has no result yet. It has no unit, unless the user's own label has.
pub fn label_of_key(key: &str, theme: &Theme) -> String {
    View { theme: Some(theme), ..View::default() }.name_of_key(key)
}

/// Returns the label for a name in such a case. `kind` says what it names, such as `load` or `variant`.
pub fn label_of_name(kind: &str, name: &str, theme: &Theme) -> String {
    View { theme: Some(theme), ..View::default() }.name(kind, name)
}

impl View<'_> {
    /// Returns the label, with its unit, for a key of the case that a sweep varies.
    pub fn describe_key(&self, key: &str) -> String {
        let name = self.name_of_key(key);
        let ends_in_own_unit = self.own_label(key).is_some_and(|label| label.ends_with([')', ']']));
        // A reader knows that an elasticity has no unit, nor has what a label calls a factor.
        let is_plainly_pure =
            self.has_theme() && (key.contains(".elasticity.") || key.starts_with("emission_price."));
        match self.unit_of_key(key) {
            Some(unit) if !(ends_in_own_unit || (is_plainly_pure && unit == RATIO)) => {
                format!("{name} ({unit})")
            }
            _ => name,
        }
    }

    /// Returns the unit that the schema states for a key of the case, if that unit has a name.
    pub fn unit_of_key(&self, key: &str) -> Option<String> {
        match schema::describe(key)?.unit? {
            Unit::Ratio | Unit::Factor | Unit::Elasticity => Some(RATIO.into()),
            Unit::Count => Some("count".into()),
            unit => Some(unit.written(&self.units())).filter(|written| !written.is_empty()),
        }
    }

    pub(super) fn units(&self) -> Units {
        Units { power: self.power.clone(), currency: self.money.clone(), mass: Some(self.mass.clone()) }
    }

    fn own_label(&self, key: &str) -> Option<&String> {
        self.theme?.labels.get(&keys::split(key).join("."))
    }

    fn name_of_key(&self, key: &str) -> String {
        match self.own_label(key) {
            Some(label) => label.clone(),
            None if self.has_theme() => {
                let parts = keys::split(key);
                self.key_in_words(&parts.iter().map(String::as_str).collect::<Vec<_>>())
            }
            None => key.into(),
        }
    }

    /// Names what the key belongs to, and then its fields.
    fn key_in_words(&self, parts: &[&str]) -> String {
        let (owner, fields) = match *parts {
            [table @ ("emission_price" | "emission_cap"), pollutant, ref fields @ ..] => {
                let fields = match fields {
                    [] => in_words(table),
                    ["free"] => "free quota".into(),
                    ["scale"] => "factor on the price".into(),
                    _ => self.fields_in_words(fields),
                };
                return format!("{}: {fields}", self.name("pollutant", pollutant));
            }
            ["load", load, "device", device, ref fields @ ..] if !fields.is_empty() => {
                let owner = format!("{}, {}", self.name("load", load), self.name("device", device));
                (owner, if fields == ["share"] { &["share_of_customers"][..] } else { fields })
            }
            ["design", kind @ "offer", name, ref fields @ ..] | [kind, name, ref fields @ ..]
                if !fields.is_empty() =>
            {
                (self.name(kind, name), fields)
            }
            _ => return self.fields_in_words(parts),
        };
        format!("{owner}: {}", self.fields_in_words(fields))
    }

    fn fields_in_words(&self, fields: &[&str]) -> String {
        let spelt =
            |fields: &[&str]| fields.iter().map(|field| in_words(field)).collect::<Vec<_>>().join(" ");
        match *fields {
            ["tariff", ref inner @ ..] if matches!(inner, [_, _, _, ..] | ["fixed" | "minimum", _]) => {
                self.fields_in_words(inner)
            }
            [list @ ("periods" | "network_charge" | "blocks" | "demand_charges"), item, ref inner @ ..]
                if !inner.is_empty() =>
            {
                format!("{} of {}", self.fields_in_words(inner), self.item_in_words(list, item))
            }
            ["up_to"] => "end".into(),
            ["fixed", time] => format!("fixed charge per {time}"),
            ["minimum", time] => format!("minimum bill per {time}"),
            ["limits", "0"] => "lowest share of the baseline".into(),
            ["limits", "1"] => "highest share of the baseline".into(),
            ["elasticity", which @ ("substitution" | "daily")] => format!("{which} elasticity"),
            ["elasticity", which @ ("self" | "cross")] => format!("{which}-elasticity"),
            ["elasticity", "self_scale"] => "self-elasticity scale".into(),
            ["elasticity", "cross_scale"] => "cross-elasticity scale".into(),
            ["elasticity", "between", load] => {
                format!("elasticity to the price of {}", self.name("load", load))
            }
            ["output", carrier, ref inner @ ..] => {
                format!("{} efficiency {}", self.name("carrier", carrier), spelt(inner)).trim_end().into()
            }
            ["max_output", carrier, ref inner @ ..] => {
                format!("max {} output {}", self.name("carrier", carrier), spelt(inner)).trim_end().into()
            }
            _ => spelt(fields),
        }
    }

    /// Names an item of a list, by its name or its place. A key counts places from 0, and a reader from 1.
    fn item_in_words(&self, list: &str, item: &str) -> String {
        const ORDINALS: [&str; 5] = ["first", "second", "third", "fourth", "fifth"];
        let noun = in_words(list.trim_end_matches('s'));
        match item.parse::<usize>() {
            Ok(index) if index < ORDINALS.len() => format!("the {} {noun}", ORDINALS[index]),
            Ok(index) => format!("{noun} number {}", index.saturating_add(1)),
            Err(_) => format!("the {} {noun}", self.name("period", item)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_is_labelled_in_words_with_the_unit_of_the_schema() {
        let mut theme = Theme::default();
        theme.labels.insert("storage.tank.capacity".into(), "Tank".into());
        theme.labels.insert("storage.tank.cost".into(), "Wear [ct/kWh]".into());
        let mut view = View { theme: Some(&theme), money: "EUR".into(), ..View::default() };
        view.set_power("kW");
        for (key, label) in [
            ("storage.tank.capacity", "Tank (kWh)"),
            ("storage.tank.cost", "Wear [ct/kWh]"),
            ("storage.tank.standing_loss", "tank: standing loss (kW)"),
            ("converter.chp.output.Wärme", "CHP: Wärme efficiency (ratio)"),
            ("converter.chp.max_output.heat.scale", "CHP: max heat output scale (ratio)"),
            ("supply.grid.price.offset", "grid: price offset (EUR/kWh)"),
            ("load.homes.elasticity.self", "homes: self-elasticity"),
            ("load.homes.elasticity.preset", "homes: elasticity preset"),
            ("load.homes.elasticity.band.hours", "homes: elasticity band hours (h)"),
            ("load.homes.device.ev.share", "homes, EV: share of customers (ratio)"),
            ("load.homes.tariff.markup", "homes: tariff markup (ratio)"),
            ("load.homes.tariff.fixed.month", "homes: fixed charge per month (EUR)"),
            ("load.homes.tariff.periods.off_peak.price", "homes: price of the off peak period (EUR/kWh)"),
            (
                "tariff.offer.demand_charges.1.blocks.6.up_to",
                "offer: end of block number 7 of the second demand charge (kW)",
            ),
            ("emission_price.co2.blocks.0.price", "CO₂: price of the first block (EUR/unit)"),
            ("emission_price.co2.scale", "CO₂: factor on the price"),
            ("emission_cap.co2", "CO₂: emission cap"),
            ("design.offer.homes.max_peak", "homes: max peak (kW)"),
            ("loop.damping", "loop damping (ratio)"),
            ("variant", "variant"),
        ] {
            assert_eq!(view.describe_key(key), label);
        }
    }
}
