//! The label and the unit of a key of the case, such as one that a sweep varies.

use super::{View, in_words};
use crate::case::keys;

/// A key counts blocks from 0, and a reader from 1.
fn name_of_block(index: &str) -> String {
    const ORDINALS: [&str; 5] = ["first", "second", "third", "fourth", "fifth"];
    match index.parse::<usize>() {
        Ok(index) if index < ORDINALS.len() => format!("the {} block", ORDINALS[index]),
        Ok(index) => format!("block number {}", index.saturating_add(1)),
        Err(_) => format!("block {index}"),
    }
}

impl View<'_> {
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
            (_, [design, kind, name, fields @ ..]) if design == "design" && kind == "offer" => {
                format!("{}: {}", self.name(kind, name), in_words(&fields.join("_")))
            }
            (_, [kind, name, fields @ ..]) if !fields.is_empty() => {
                format!("{}: {}", self.name(kind, name), in_words(&fields.join("_")))
            }
            _ => in_words(&parts.join("_")),
        };
        // A reader knows that an elasticity has no unit.
        let unit = self.unit_of_key(key).filter(|_| !(self.has_theme() && key.contains(".elasticity.")));
        unit.map_or(name.clone(), |unit| format!("{name} ({unit})"))
    }

    /// Infers the unit of a key of the case from its name.
    pub fn unit_of_key(&self, key: &str) -> Option<String> {
        let is_of_price = key.starts_with("emission_price.");
        if key.starts_with("emission_cap.")
            || (is_of_price && (key.ends_with(".free") || key.ends_with(".up_to")))
        {
            return (!self.mass.is_empty()).then(|| self.mass.clone());
        } else if is_of_price && keys::split(key).get(2).is_some_and(|field| field == "scale") {
            return None;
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
}
