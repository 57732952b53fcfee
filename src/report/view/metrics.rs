//! The label and the unit of a metric, which is a number of a summary that is named by its path.

use super::View;
use crate::results::members::STATISTICS;

impl View<'_> {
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
            "comfort_index" | "spending_index" => "ratio",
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
                    (Some((load, group)), _) => {
                        format!("{}, group {}", self.name("load", load), self.group(group))
                    }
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
