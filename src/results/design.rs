//! The result of `design`: a run under the designed tariff, and the evidence that no other tariff does better.
//!
//! A *limit* is a constraint on the design, such as a cap on the peak load. The *reference* is the price at which the
//! baseline demand was measured, and changes of surplus are counted from it. An *offer* is one of several
//! tariffs that are designed together. A design that names no offers has a single one without a name.

mod outcome;
mod point;

pub use outcome::{Benchmark, Extremes, GroupOutcome, OfferOutcome, TariffOutcome, Tariffs};
pub use point::{DesignPoint, MeanPrice};

use super::run::Run;
use super::saved::Saved;
use crate::error::Result;
use crate::model::{Goal, Limit};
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
    /// `design.csv`: prices, marginal costs and loads at each step, under the design and the tariffs beside it.
    #[serde(skip)]
    pub profiles: Sheet,
    /// `frontier.csv`: the best tariff for each value of one limit.
    #[serde(skip)]
    pub frontier: Option<Sheet>,
}

/// The object `design` of the summary.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct DesignSummary {
    /// What was maximised. Results of earlier releases do not say, and maximise the surplus.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub objective: Option<Goal>,
    /// The loads whose tariff was designed.
    pub loads: Vec<String>,
    pub surplus_change: f64,
    pub hub_margin: f64,
    /// The sum of those two. Results of earlier releases have none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub welfare: Option<f64>,
    /// The plain mean of the price over the steps. Named offers each have their own instead.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mean_price: Option<f64>,
    /// The price in each period, named `OFFER.PERIOD` if there are offers. Prices for every step are in `design.csv`.
    pub levels: IndexMap<String, f64>,
    /// The fixed charge of each customer, under the name of the time that it is for. It is empty unless it was chosen.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub fixed: IndexMap<String, f64>,
    /// The periods, in the form in which a tariff in a case writes them. Named offers each have their own instead.
    pub periods: Vec<Value>,
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub offers: IndexMap<String, OfferSummary>,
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

/// The tariff of one offer. It has no levels or periods if every step has a price of its own.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct OfferSummary {
    pub loads: Vec<String>,
    pub levels: IndexMap<String, f64>,
    pub periods: Vec<Value>,
    pub mean_price: f64,
}

/// One tariff of the side-by-side comparison.
pub struct Compared<'a> {
    /// Its name in `design.csv`.
    pub key: &'static str,
    pub label: &'a str,
    pub benchmark: Option<Benchmark>,
    pub outcome: &'a TariffOutcome,
}

/// How close to the optimum the design is known to be.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Proof {
    pub proven: bool,
    /// A bound on how much more of the objective another tariff could give, as a share of what this design gives.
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
    /// What the objective gains for each unit by which the limit is loosened.
    pub marginal_cost: f64,
    /// What it gains if the limit is removed, with the same periods.
    pub cost: Option<f64>,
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
    /// Whether this is one of the flags that [`Self::flag`] gives.
    pub fn is_flag(flag: &str) -> bool {
        flag.starts_with("design within ") || flag.starts_with("design not proven")
    }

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

impl DesignSummary {
    pub fn objective(&self) -> Goal {
        self.objective.unwrap_or_default()
    }

    /// Each offer with its name, or else the whole design as one offer without a name.
    pub fn all_offers(&self) -> Vec<(Option<&str>, OfferSummary)> {
        if self.offers.is_empty() {
            let only = OfferSummary {
                loads: self.loads.clone(),
                levels: self.levels.clone(),
                periods: self.periods.clone(),
                mean_price: self.mean_price.unwrap_or(f64::NAN),
            };
            return vec![(None, only)];
        }
        self.offers.iter().map(|(name, offer)| (Some(name.as_str()), offer.clone())).collect()
    }

    /// The tariffs of the side-by-side comparison: the case's own, the design unless it is a benchmark, and the
    /// benchmarks. There are none if the benchmarks were not worked out.
    pub fn side_by_side(&self) -> Vec<Compared<'_>> {
        if !self.tariffs.has_benchmarks() {
            return Vec::new();
        }
        let mut all = vec![Compared {
            key: "today",
            label: self.own_label(),
            benchmark: None,
            outcome: &self.tariffs.today,
        }];
        if self.own_benchmark().is_none() {
            let outcome = &self.tariffs.designed;
            all.push(Compared { key: "designed", label: "designed", benchmark: None, outcome });
        }
        for benchmark in Benchmark::ALL {
            all.extend(self.tariffs.benchmark(benchmark).map(|outcome| Compared {
                key: benchmark.key(),
                label: benchmark.label(),
                benchmark: Some(benchmark),
                outcome,
            }));
        }
        all
    }

    /// Whether every offer has a price for every step.
    pub fn is_per_step(&self) -> bool {
        self.levels.is_empty()
    }

    /// The benchmark that the design itself is, if any.
    pub fn own_benchmark(&self) -> Option<Benchmark> {
        let margin = self.limits.get(Limit::Margin.name()).and_then(|margin| margin.limit);
        Benchmark::of_design(self.objective(), margin)
    }

    /// The time that the chosen fixed charge is for, and that charge.
    pub fn fixed_charge(&self) -> Option<(&str, f64)> {
        self.fixed.first().map(|(unit, charge)| (unit.as_str(), *charge))
    }

    /// Whether the case's own tariff is the one that the surplus is measured from, as far as its results show.
    pub fn is_own_tariff_the_reference(&self) -> bool {
        let TariffOutcome { surplus_change, bill_rise, hub_cost, .. } = self.tariffs.today;
        let is_unchanged =
            |change: Option<f64>, size: f64| change.is_none_or(|change| change.abs() <= NO_CHANGE * size);
        hub_cost.is_some()
            && is_unchanged(surplus_change, hub_cost.unwrap_or(0.0).abs())
            && is_unchanged(bill_rise, 1.0)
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
            ("a price each step", self.tariffs.hourly.as_ref().filter(|_| !self.is_per_step())),
        ];
        all.into_iter().filter_map(|(name, outcome)| Some((name, outcome?)))
    }
}

/// The name of an offer's column in `design.csv`, such as `offer.heat.monopoly.price` for the field `monopoly.price`.
pub fn offer_column(offer: Option<&str>, field: &str) -> String {
    offer.map_or(field.into(), |offer| format!("offer.{offer}.{field}"))
}

/// The kind of the limit with this name, such as `cap` for `heat.cap`.
pub fn limit_kind(name: &str) -> &str {
    let parts =
        if Limit::group_in(name).is_some() { name.split('.').next() } else { name.rsplit('.').next() };
    parts.unwrap_or(name)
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
        // Results of earlier releases have no columns for the offer.
        for (offer, _) in design.all_offers().into_iter().filter(|_| design.objective.is_some()) {
            profiles.numbers(&offer_column(offer, "designed.price"))?;
        }
        let frontier = design.frontier.as_ref().map(|frontier| frontier.read_table(saved)).transpose()?;
        Ok(Self { run, design, profiles: profiles.sheet, frontier })
    }

    /// Drops the columns of its own two tables that `other` lacks.
    pub fn keep_columns_of(&mut self, other: &Self) {
        let frontiers = self.frontier.as_mut().zip(other.frontier.as_ref());
        for (sheet, other) in frontiers.into_iter().chain([(&mut self.profiles, &other.profiles)]) {
            sheet.columns.retain(|name, _| other.columns.contains_key(name));
        }
    }

    pub(super) fn sheets(&self) -> Vec<(&str, Sheet)> {
        let mut sheets = self.run.sheets();
        sheets.push((PROFILES, self.profiles.clone()));
        sheets.extend(self.frontier.clone().map(|sheet| (FRONTIER, sheet)));
        sheets
    }
}
