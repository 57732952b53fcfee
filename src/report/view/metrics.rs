//! The label and the unit of a metric, which is a number of a summary that is named by its path.

use super::{View, with_unit};
use crate::report::unit::{self, Unit};
use crate::results::members::STATISTICS;

/// A metric in words. `loads.town.peak` has the owner "town", the name "peak" and the unit of power.
pub struct Metric {
    /// It is empty for a result of the whole hub.
    pub owner: String,
    pub name: String,
    pub unit: Option<Unit>,
}

impl Metric {
    /// Returns a label such as "town: peak (kW)".
    pub fn label(&self, view: &View) -> String {
        let Self { owner, name, unit } = self;
        let name = with_unit(name, &unit.as_ref().map(|unit| unit.after_name(view)).unwrap_or_default());
        if owner.is_empty() { name } else { format!("{owner}: {name}") }
    }

    /// Returns the unit as it follows a value in a sentence.
    pub fn unit_after_value(&self, view: &View) -> String {
        self.unit.as_ref().map(|unit| unit.after_value(view)).unwrap_or_default()
    }

    pub fn is_count(&self) -> bool {
        self.unit.as_ref().is_some_and(Unit::is_count)
    }
}

impl View<'_> {
    pub fn metric(&self, metric: &str) -> Metric {
        let (owner, name) = self.name_design_metric(metric).unwrap_or_else(|| self.name_metric(metric));
        Metric { owner, name, unit: unit::of_result(metric) }
    }

    /// Returns the label, with its unit, for a metric of the summary. `loads.town.peak` becomes "town: peak (kW)".
    pub fn describe_metric(&self, metric: &str) -> String {
        self.metric(metric).label(self)
    }

    /// Returns the owner and the name of a metric, in words.
    fn name_metric(&self, metric: &str) -> (String, String) {
        let (mut owner, field) = metric.rsplit_once('.').unwrap_or(("", metric));
        let mut name = match field {
            "csi" => "CSI".into(),
            "peak_change_percent" => "change of the peak".into(),
            "losers_share" => "share who pay more".into(),
            "winners_share" => "share who pay less".into(),
            _ => field.replace('_', " "),
        };
        if let Some(load) = owner.strip_suffix(".without_hub") {
            owner = load;
            name += " without the hub";
        } else if let Some(load) = owner.strip_suffix(".peak_period") {
            owner = load;
            name += " in the peak period";
        }
        if let Some((members, threshold)) = self.describe_threshold(metric) {
            owner = members;
            name = threshold;
        }
        // The hour or the step of a peak is named with that peak, as in "power: hour of the baseline peak".
        if let Some((carrier, moment)) = owner.rsplit_once('.').filter(|_| ["hour", "step"].contains(&field))
            && let Some(peak) = moment.strip_suffix("_at").filter(|peak| peak.ends_with("peak"))
        {
            owner = carrier;
            name = format!("{name} of the {}", peak.replace('_', " "));
        }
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
            None if owner == "emissions" => return (self.name("pollutant", field), "emissions".into()),
            None if owner == "costs" => return (String::new(), format!("cost of {name}")),
            _ => owner.into(),
        };
        (owner, name)
    }

    /// The same for a column that `sweep --design` adds. Any other metric gives `None`.
    fn name_design_metric(&self, metric: &str) -> Option<(String, String)> {
        let result = metric.strip_prefix("design.")?;
        Some(match result.split_once('.').unwrap_or((result, "")) {
            ("offers", offer) => {
                (self.name("offer", offer.strip_suffix(".mean_price")?), "mean price".into())
            }
            ("levels", period) => (self.name("period", period), "level".into()),
            ("fixed", time) => (String::new(), format!("fixed charge for a {time}")),
            ("gap", _) => (String::new(), "gap of the design".into()),
            ("proven", _) => (String::new(), "proof of the design".into()),
            _ => (String::new(), result.replace('_', " ")),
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
