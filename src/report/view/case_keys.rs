//! The label and the unit of a key of the case, such as one that a sweep varies.

use super::{View, in_words};
use crate::case::keys;
use crate::case::schema::{self, Unit};
use crate::model::Units;
use crate::report::Theme;

/// What stands in place of the unit of a pure number.
const RATIO: &str = "ratio";

/// A key counts blocks from 0, and a reader from 1.
fn name_of_block(index: &str) -> String {
    const ORDINALS: [&str; 5] = ["first", "second", "third", "fourth", "fifth"];
    match index.parse::<usize>() {
        Ok(index) if index < ORDINALS.len() => format!("the {} block", ORDINALS[index]),
        Ok(index) => format!("block number {}", index.saturating_add(1)),
        Err(_) => format!("block {index}"),
    }
}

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
            None if self.has_theme() => self.key_in_words(&keys::split(key)),
            None => key.into(),
        }
    }

    fn key_in_words(&self, parts: &[String]) -> String {
        match parts {
            [kind, name, table, field]
                if table == "elasticity" && (field == "substitution" || field == "daily") =>
            {
                format!("{}: {field} elasticity", self.name(kind, name))
            }
            [kind, name, table, field]
                if table == "elasticity" && (field.starts_with("self") || field.starts_with("cross")) =>
            {
                match field.split_once('_') {
                    Some((which, _)) => format!("{}: {which}-elasticity scale", self.name(kind, name)),
                    None => format!("{}: {field}-elasticity", self.name(kind, name)),
                }
            }
            [kind, name, table, device, fields @ ..] if table == "device" && !fields.is_empty() => {
                let field = if fields == ["share"] {
                    "share of customers".into()
                } else {
                    in_words(&fields.join("_"))
                };
                format!("{}, {}: {field}", self.name(kind, name), self.name("device", device))
            }
            [table, pollutant, fields @ ..] if table == "emission_price" || table == "emission_cap" => {
                let field = match fields {
                    [] => in_words(table),
                    [field] if field == "free" => "free quota".into(),
                    [field] if field == "scale" => "factor on the price".into(),
                    [field] => in_words(field),
                    [.., block, field] => {
                        format!(
                            "{} of {}",
                            if field == "up_to" { "end" } else { field },
                            name_of_block(block)
                        )
                    }
                };
                format!("{}: {field}", self.name("pollutant", pollutant))
            }
            [design, kind, name, fields @ ..] if design == "design" && kind == "offer" => {
                format!("{}: {}", self.name(kind, name), in_words(&fields.join("_")))
            }
            [kind, name, fields @ ..] if !fields.is_empty() => {
                format!("{}: {}", self.name(kind, name), in_words(&fields.join("_")))
            }
            _ => in_words(&parts.join("_")),
        }
    }
}
