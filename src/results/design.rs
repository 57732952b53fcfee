//! The result of `design`: a run of the chosen tariff, and the case for it.

use super::run::Run;
use super::saved::Saved;
use super::status::Status;
use crate::case::design::Limit;
use crate::error::Result;
use crate::sheet::Sheet;
use crate::words::rounded;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;

pub const PROFILES: &str = "design.csv";
pub const FRONTIER: &str = "frontier.csv";

#[derive(Clone, Debug, Serialize)]
pub struct Design {
    #[serde(flatten)]
    pub run: Run,
    pub design: Figures,
    #[serde(skip)]
    pub profiles: Sheet,
    #[serde(skip)]
    pub frontier: Option<Sheet>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Figures {
    pub loads: Vec<String>,
    pub surplus_change: f64,
    pub hub_margin: f64,
    pub levels: IndexMap<String, f64>,
    /// As a tariff writes them.
    pub periods: Vec<Value>,
    #[serde(flatten)]
    pub proof: Proof,
    pub share_of_hourly_gain: Option<f64>,
    pub binding: Vec<String>,
    pub limits: IndexMap<String, LimitFigures>,
    pub tariffs: Tariffs,
    /// The name of the tariff behind `tariffs.today`, if it has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub own_tariff: Option<String>,
    pub sensitivity: Vec<Scaled>,
    pub frontier: Option<Frontier>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Proof {
    pub proven: bool,
    /// How much more surplus another tariff may leave, as a share.
    pub gap: Option<f64>,
    /// Why nothing is proven.
    pub doubts: Vec<String>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct LimitFigures {
    pub limit: Option<f64>,
    /// The design's own.
    pub value: Option<f64>,
    pub binds: bool,
    /// The surplus that a unit of it costs, and that the whole of it does with the periods held.
    pub marginal_cost: f64,
    pub cost: Option<f64>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Tariffs {
    /// The tariff that the loads are on in the case itself, which need not be the one that their surplus is measured from.
    pub today: Standing,
    pub flat: Option<Standing>,
    pub designed: Standing,
    /// With a price for every step.
    pub hourly: Option<Standing>,
}

/// How the designed loads and the hub fare under one tariff.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Standing {
    pub status: Status,
    pub surplus_change: Option<f64>,
    pub hub_margin: Option<f64>,
    pub hub_cost: Option<f64>,
    /// Of the load or member that is furthest out.
    pub peak: Option<f64>,
    pub csi: Option<f64>,
    pub bill_rise: Option<f64>,
    pub broken_limits: Vec<Limit>,
    pub flags: Vec<String>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Scaled {
    pub elasticity_scale: f64,
    #[serde(flatten)]
    pub standing: Standing,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Frontier {
    pub key: Limit,
    pub values: Vec<f64>,
}

impl Proof {
    pub fn flag(&self, is_timed_out: bool) -> Option<String> {
        let stopped = if is_timed_out { ", stopped by the clock" } else { "" };
        match self.gap {
            _ if self.proven => None,
            Some(gap) => Some(format!("design within {} %{stopped}", rounded(100.0 * gap))),
            None => Some(format!("design not proven{stopped}")),
        }
    }
}

impl Standing {
    pub const FIGURES: [&str; 6] = ["surplus_change", "hub_margin", "hub_cost", "peak", "csi", "bill_rise"];

    pub fn figures(&self) -> [Option<f64>; 6] {
        [self.surplus_change, self.hub_margin, self.hub_cost, self.peak, self.csi, self.bill_rise]
    }

    pub fn without_figures(status: Status) -> Self {
        Self {
            status,
            surplus_change: None,
            hub_margin: None,
            hub_cost: None,
            peak: None,
            csi: None,
            bill_rise: None,
            broken_limits: Vec::new(),
            flags: Vec::new(),
        }
    }
}

impl Tariffs {
    /// Undefined where a price for every step gains no more than `noise`.
    pub fn share_of_hourly_gain(&self, noise: f64) -> Option<f64> {
        let (flat, hourly) = (self.flat.as_ref()?.surplus_change?, self.hourly.as_ref()?.surplus_change?);
        (hourly - flat > noise)
            .then_some(((self.designed.surplus_change? - flat) / (hourly - flat)).clamp(0.0, 1.0))
    }
}

impl Figures {
    /// Whether the case's own tariff is the one that the surplus is measured from, as far as its results show.
    pub fn is_own_tariff_the_reference(&self) -> bool {
        let Standing { surplus_change, bill_rise, hub_cost, .. } = self.tariffs.today;
        let is_nothing =
            |change: Option<f64>, size: f64| change.is_none_or(|change| change.abs() <= 1e-6 * size);
        is_nothing(surplus_change, hub_cost.unwrap_or(0.0).abs()) && is_nothing(bill_rise, 1.0)
    }

    /// What tables and figures call the case's own tariff. Only the reference tariff is "today".
    pub fn own_label(&self) -> &str {
        let unnamed = if self.is_own_tariff_the_reference() { "today" } else { "case's own" };
        self.own_tariff.as_deref().unwrap_or(unnamed)
    }

    /// The design and its rivals.
    pub fn named(&self) -> impl Iterator<Item = (&str, &Standing)> {
        let all = [
            (self.own_label(), Some(&self.tariffs.today)),
            ("best flat", self.tariffs.flat.as_ref()),
            ("designed", Some(&self.tariffs.designed)),
            ("best for every step", self.tariffs.hourly.as_ref()),
        ];
        all.into_iter().filter_map(|(name, standing)| Some((name, standing?)))
    }
}

/// When a period holds, such as "22–6 h, weekday".
pub fn describe_period(period: &Value) -> String {
    let mut runs: Vec<(u64, u64)> = Vec::new();
    for hour in
        period["hours"].as_array().into_iter().flatten().filter_map(Value::as_u64).map(|hour| hour.min(23))
    {
        match runs.last_mut() {
            Some((_, end)) if *end % 24 == hour => *end = hour + 1,
            _ => runs.push((hour, hour + 1)),
        }
    }
    let listed = |value: &Value| value.to_string().replace(['"', '[', ']'], "").replace(',', " ");
    let mut parts: Vec<String> = runs.into_iter().map(|(start, end)| format!("{start}–{end} h")).collect();
    parts.extend(
        period
            .get("days")
            .map(listed)
            .into_iter()
            .chain(period.get("months").map(|months| format!("months {}", listed(months)))),
    );
    if parts.is_empty() { "the rest".into() } else { parts.join(", ") }
}

impl Design {
    pub(super) fn read(saved: &Saved) -> Result<Self> {
        let (run, design, profiles) =
            (Run::read(saved)?, saved.keys().get::<Figures>("design")?, saved.table(PROFILES)?);
        profiles.require_clock(run.heading.steps)?;
        for load in &design.loads {
            for field in [
                "baseline",
                "today.price",
                "today.served",
                "today.marginal_cost",
                "designed.price",
                "designed.served",
                "designed.marginal_cost",
            ] {
                profiles.numbers(&format!("load.{load}.{field}"))?;
            }
        }
        let frontier = |along: &Frontier| {
            let table = saved.table(FRONTIER)?;
            table.require_rows(along.values.len())?;
            table.statuses()?;
            table.require("flags")?;
            Standing::FIGURES
                .into_iter()
                .chain([along.key.name()])
                .try_for_each(|column| table.numbers(column).map(drop))?;
            Ok::<_, crate::error::Error>(table.sheet)
        };
        Ok(Self {
            frontier: design.frontier.as_ref().map(frontier).transpose()?,
            run,
            design,
            profiles: profiles.sheet,
        })
    }

    pub(super) fn sheets(&self) -> Vec<(&str, Sheet)> {
        let mut sheets = self.run.sheets();
        sheets.push((PROFILES, self.profiles.clone()));
        sheets.extend(self.frontier.clone().map(|sheet| (FRONTIER, sheet)));
        sheets
    }
}
