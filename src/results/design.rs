//! The result of `design`: a run under the designed tariff, and the evidence that no other tariff does better.
//!
//! A *limit* is a constraint on the design, such as a cap on the peak load. The *reference* is the price at which the
//! baseline demand was measured, and changes of surplus are counted from it.

use super::run::Run;
use super::saved::Saved;
use super::status::Status;
use crate::error::Result;
use crate::sheet::Sheet;
use crate::words::rounded;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::ops::Range;

pub const PROFILES: &str = "design.csv";
pub const FRONTIER: &str = "frontier.csv";
/// A change below this share of its scale is within the loop's tolerance, and counts as none.
const NO_CHANGE: f64 = 1e-6;
/// The description of a period gives only the number of its dates if it has more than this many.
const MOST_LISTED_DATES: usize = 2;

#[derive(Clone, Debug, Serialize)]
pub struct Design {
    #[serde(flatten)]
    pub run: Run,
    pub design: DesignSummary,
    /// `design.csv`: prices, marginal costs and loads at each step, under the case's own tariff and the designed one.
    #[serde(skip)]
    pub profiles: Sheet,
    /// `frontier.csv`: the best tariff for each value of one limit.
    #[serde(skip)]
    pub frontier: Option<Sheet>,
}

/// The object `design` of the summary.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct DesignSummary {
    /// The loads whose tariff was designed.
    pub loads: Vec<String>,
    pub surplus_change: f64,
    pub hub_margin: f64,
    /// The price in each period.
    pub levels: IndexMap<String, f64>,
    /// The fixed charge of each customer, under the name of the time that it is for. It is empty unless it was chosen.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub fixed: IndexMap<String, f64>,
    /// The periods, in the form in which a tariff in a case writes them.
    pub periods: Vec<Value>,
    #[serde(flatten)]
    pub proof: Proof,
    /// The design's gain over the best flat tariff, as a share of what a price for every step gains.
    pub share_of_hourly_gain: Option<f64>,
    /// The names of the limits that bind.
    pub binding: Vec<String>,
    pub limits: IndexMap<String, LimitSummary>,
    /// How the groups that the limits name fare under the design.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub groups: IndexMap<String, GroupOutcome>,
    pub tariffs: Tariffs,
    /// The name of the tariff behind `tariffs.today`, if it has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub own_tariff: Option<String>,
    /// The outcome of the designed tariff if the elasticities are smaller or larger than stated.
    pub sensitivity: Vec<ScaledOutcome>,
    pub frontier: Option<Frontier>,
}

/// How close to the optimum the design is known to be.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Proof {
    pub proven: bool,
    /// A bound on how much more surplus another tariff could give, as a share of this design's surplus change.
    pub gap: Option<f64>,
    /// The reasons why optimality could not be proven.
    pub doubts: Vec<String>,
}

/// One limit on the design, and what it costs.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct LimitSummary {
    pub limit: Option<f64>,
    /// The value that the design reaches.
    pub value: Option<f64>,
    pub binds: bool,
    /// The surplus gained for each unit by which the limit is loosened.
    pub marginal_cost: f64,
    /// The surplus gained by removing the limit, with the same periods.
    pub cost: Option<f64>,
}

/// The designed tariff and those that it is compared with.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Tariffs {
    /// The tariff that the loads have in the case. It need not be the reference from which their surplus is measured.
    pub today: TariffOutcome,
    /// The best tariff with a single price.
    pub flat: Option<TariffOutcome>,
    pub designed: TariffOutcome,
    /// The best tariff with its own price for every step.
    pub hourly: Option<TariffOutcome>,
}

/// How the designed loads and the hub fare under one tariff.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct TariffOutcome {
    pub status: Status,
    pub surplus_change: Option<f64>,
    /// The change of the devices' costs, which the surplus counts. It is given only if the loads have devices.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub device_cost_change: Option<f64>,
    pub hub_margin: Option<f64>,
    pub hub_cost: Option<f64>,
    /// The highest peak and the lowest customer satisfaction index among the designed loads.
    pub peak: Option<f64>,
    pub csi: Option<f64>,
    /// The highest rise of any of their bills before customers respond, as a share of the reference bill.
    pub bill_rise: Option<f64>,
    /// The peak of the sum of all loads on their carrier. It is given only if the design limits it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub system_peak: Option<f64>,
    /// The mean fixed charge of a customer, for the same time as the design's. It is given only if the design has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fixed_charge: Option<f64>,
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub groups: IndexMap<String, GroupOutcome>,
    /// The results on which each offer's limits are checked. They are not saved.
    #[serde(skip)]
    pub by_offer: Vec<Extremes>,
    pub broken_limits: Vec<String>,
    pub flags: Vec<String>,
}

/// The highest peak, the lowest satisfaction index and the highest rise of a bill among some loads.
#[derive(Clone, Copy, Debug)]
pub struct Extremes {
    pub peak: Option<f64>,
    pub csi: Option<f64>,
    pub bill_rise: Option<f64>,
}

/// The total bill of a group of members, with tax. Its rises are shares of the reference bill, and are undefined if that
/// is zero.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct GroupOutcome {
    pub reference_bill: f64,
    /// The rise before the members respond, which is what a design limits.
    pub bill_rise: Option<f64>,
    pub bill_rise_after_response: Option<f64>,
}

/// The outcome of the designed tariff when the elasticities are multiplied by a factor.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct ScaledOutcome {
    pub elasticity_scale: f64,
    #[serde(flatten)]
    pub outcome: TariffOutcome,
}

/// The limit that a frontier varies, and the values that it takes.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Frontier {
    /// The name of the limit.
    pub key: String,
    pub values: Vec<f64>,
}

impl Proof {
    /// Returns the result's flag for a design that is not proven optimal.
    pub fn flag(&self, is_timed_out: bool) -> Option<String> {
        let stopped = if is_timed_out { ", stopped by the clock" } else { "" };
        match self.gap {
            _ if self.proven => None,
            Some(gap) => Some(format!("design within {} %{stopped}", rounded(100.0 * gap))),
            None => Some(format!("design not proven{stopped}")),
        }
    }
}

impl TariffOutcome {
    /// The names of the values that `metrics` returns, which are columns of `frontier.csv`.
    pub const METRICS: [&str; 6] = ["surplus_change", "hub_margin", "hub_cost", "peak", "csi", "bill_rise"];

    pub fn metrics(&self) -> [Option<f64>; 6] {
        [self.surplus_change, self.hub_margin, self.hub_cost, self.peak, self.csi, self.bill_rise]
    }

    pub fn unsolved(status: Status) -> Self {
        Self {
            status,
            surplus_change: None,
            device_cost_change: None,
            hub_margin: None,
            hub_cost: None,
            peak: None,
            csi: None,
            bill_rise: None,
            system_peak: None,
            fixed_charge: None,
            groups: IndexMap::new(),
            by_offer: Vec::new(),
            broken_limits: Vec::new(),
            flags: Vec::new(),
        }
    }
}

impl Tariffs {
    /// Returns (designed − flat) / (hourly − flat) of the surplus, or `None` if the denominator is at most `noise`.
    pub fn share_of_hourly_gain(&self, noise: f64) -> Option<f64> {
        let flat = self.flat.as_ref()?.surplus_change?;
        let hourly = self.hourly.as_ref()?.surplus_change?;
        (hourly - flat > noise)
            .then_some(((self.designed.surplus_change? - flat) / (hourly - flat)).clamp(0.0, 1.0))
    }
}

impl DesignSummary {
    /// The time that the chosen fixed charge is for, and that charge.
    pub fn fixed_charge(&self) -> Option<(&str, f64)> {
        self.fixed.first().map(|(unit, charge)| (unit.as_str(), *charge))
    }

    /// Whether the case's own tariff is the one that the surplus is measured from, as far as its results show.
    pub fn is_own_tariff_the_reference(&self) -> bool {
        let TariffOutcome { surplus_change, bill_rise, hub_cost, .. } = self.tariffs.today;
        let is_unchanged =
            |change: Option<f64>, size: f64| change.is_none_or(|change| change.abs() <= NO_CHANGE * size);
        is_unchanged(surplus_change, hub_cost.unwrap_or(0.0).abs()) && is_unchanged(bill_rise, 1.0)
    }

    /// Returns what tables and figures call the case's own tariff. It is "today" only if it is also the reference.
    pub fn own_label(&self) -> &str {
        let unnamed = if self.is_own_tariff_the_reference() { "today" } else { "case's own" };
        self.own_tariff.as_deref().unwrap_or(unnamed)
    }

    /// Returns the designed tariff and those that it is compared with, each with its label.
    pub fn named(&self) -> impl Iterator<Item = (&str, &TariffOutcome)> {
        let all = [
            (self.own_label(), Some(&self.tariffs.today)),
            ("best flat", self.tariffs.flat.as_ref()),
            ("designed", Some(&self.tariffs.designed)),
            ("best for every step", self.tariffs.hourly.as_ref()),
        ];
        all.into_iter().filter_map(|(name, outcome)| Some((name, outcome?)))
    }
}

/// Describes when a period applies, as in "22–6 h, weekday".
pub fn describe_period(period: &Value) -> String {
    let hours = period["hours"].as_array().into_iter().flatten().filter_map(Value::as_u64);
    let mut spans: Vec<Range<u64>> = Vec::new();
    for hour in hours.map(|hour| hour.min(23)) {
        match spans.last_mut() {
            Some(span) if span.end % 24 == hour => span.end = hour + 1,
            _ => spans.push(hour..hour + 1),
        }
    }
    let listed = |value: &Value| value.to_string().replace(['"', '[', ']'], "").replace(',', " ");
    let mut parts: Vec<String> = spans.iter().map(|span| format!("{}–{} h", span.start, span.end)).collect();
    parts.extend(period.get("times").map(|times| listed(times).replace('-', "–")));
    parts.extend(period.get("days").map(listed));
    parts.extend(period.get("months").map(|months| format!("months {}", listed(months))));
    parts.extend(period.get("dates").map(|dates| match dates.as_array() {
        Some(list) if list.len() > MOST_LISTED_DATES => format!("{} listed dates", list.len()),
        _ => listed(dates),
    }));
    if parts.is_empty() { "the rest".into() } else { parts.join(", ") }
}

impl Frontier {
    fn read_table(&self, saved: &Saved) -> Result<Sheet> {
        let table = saved.table(FRONTIER)?;
        table.require_rows(self.values.len())?;
        table.statuses()?;
        table.require("flags")?;
        table.require_numbers(&TariffOutcome::METRICS)?;
        table.numbers(&self.key)?;
        Ok(table.sheet)
    }
}

impl Design {
    pub(super) fn read(saved: &Saved) -> Result<Self> {
        let run = Run::read(saved)?;
        let design: DesignSummary = saved.keys().get("design")?;
        let profiles = saved.table(PROFILES)?;
        profiles.require_clock(run.heading.steps)?;
        for load in &design.loads {
            profiles.numbers(&format!("load.{load}.baseline"))?;
            for tariff in ["today", "designed"] {
                let column = |field| format!("load.{load}.{tariff}.{field}");
                profiles.require_numbers(&["price", "served", "marginal_cost"].map(column))?;
            }
        }
        let frontier = design.frontier.as_ref().map(|frontier| frontier.read_table(saved)).transpose()?;
        Ok(Self { run, design, profiles: profiles.sheet, frontier })
    }

    pub(super) fn sheets(&self) -> Vec<(&str, Sheet)> {
        let mut sheets = self.run.sheets();
        sheets.push((PROFILES, self.profiles.clone()));
        sheets.extend(self.frontier.clone().map(|sheet| (FRONTIER, sheet)));
        sheets
    }
}
