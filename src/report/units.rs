//! Names and figures with their units.

use crate::results::Answer;

/// The labels of a result's units.
#[derive(Default)]
pub struct Units {
    pub power: String,
    pub energy: String,
    pub money: String,
    pub price: String,
}

impl Units {
    pub fn of(answer: &Answer) -> Self {
        if let Answer::Bill(bills) = answer {
            return Self { money: bills.currency.clone(), ..Self::default() };
        }
        let Some(heading) = answer.heading() else { return Self::default() };
        let (power, money) = (&heading.units.power, &heading.units.currency);
        let energy = if power.ends_with('W') { format!("{power}h") } else { format!("{power}·h") };
        Self { power: power.into(), price: format!("{money}/{energy}"), energy, money: money.into() }
    }

    /// A case key, with the unit that its last part implies.
    pub fn describe_key(&self, key: &str) -> String {
        let unit = match key.rsplit('.').next().unwrap_or("") {
            _ if key.contains(".size.") => return key.into(),
            _ if key.contains(".elasticity.") || key.contains(".output.") => "ratio",
            "price" if key.contains("demand_charges") => {
                return format!("{key} ({}/{})", self.money, self.power);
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
            _ => return key.into(),
        };
        format!("{key} ({unit})")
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
        let owner = owner.strip_prefix("loads.").unwrap_or(owner);
        let figure = if figure == "csi" { "CSI".into() } else { figure.replace('_', " ") };
        format!("{owner}{}{figure} ({unit})", if owner.is_empty() { "" } else { ": " })
    }
}
