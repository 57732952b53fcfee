//! The results that a frame shows. Each is a number of the run's summary under its dotted name, so that a reader can
//! find it in the output of `run --json`. A report's headlines cannot serve, as they are sums and extremes whose
//! meaning changes with the numbers.
//!
//! This file orders the results and writes their values. `hub` and `load` name them.

mod hub;
mod load;

use super::Framer;
use super::focus::{Focus, population};
use crate::report::story::phrases::{MAX_NAMED, duration};
use crate::report::unit::{self, Unit};
use crate::report::view::View;
use crate::results::json::{defined, or_nan, visit_numbers};
use crate::results::run::Run;
use crate::results::summary::{Summary, without_noise};
use crate::words::{rounded, with_decimals};
use hub::HubResults;
use indexmap::IndexMap;
use load::{LoadResults, bill};
use serde::Serialize;

/// More numbers than this cannot be followed while they move.
const MAX_HEADLINES: usize = 6;
/// An amount is written with this many significant digits, but with no more decimals than `MAX_DECIMALS`.
const DIGITS: i32 = 4;
const MAX_DECIMALS: i32 = 8;
/// A result keeps the decimals that it had at the start, for as long as that gives it from one to this many digits.
const MAX_DIGITS: i32 = 7;
/// Money is written to the cent from 1 up to this amount.
const MAX_WITH_CENTS: f64 = 1000.0;

/// One result with its value.
#[derive(Clone, Debug, Serialize)]
pub struct Reading {
    /// Its name in the summary.
    pub key: String,
    pub label: String,
    pub unit: String,
    pub value: Option<f64>,
    /// The factor that turns the value into the `unit`. It is 100 for a share.
    pub scale: f64,
    /// The value times the scale, without a solver's noise. It is NaN if there is no value.
    #[serde(skip)]
    pub(super) shown: f64,
    /// That number with so many `decimals`, and without its unit.
    pub text: String,
    pub decimals: usize,
    pub change: Change,
    /// What it is against the baseline, the reference prices or having no hub. It may be empty.
    pub note: String,
    /// Whether it has a tile. The others can be chosen for a curve.
    pub headline: bool,
    pub help: String,
}

/// How a result is compared with its reference.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Change {
    Percent,
    Difference,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Amount,
    /// An amount that may be near zero or below it, so that a change in percent would mislead.
    Balance,
    Share,
    Index,
    Count,
}

struct Candidate {
    key: String,
    label: String,
    kind: Kind,
    note: String,
    help: String,
}

impl Kind {
    fn of(self, key: impl Into<String>, label: impl Into<String>, help: &str) -> Candidate {
        Candidate { key: key.into(), label: label.into(), kind: self, note: String::new(), help: help.into() }
    }
}

impl Framer {
    pub(super) fn readings(&self, run: &Run, view: &View) -> Vec<Reading> {
        let mut found = IndexMap::<String, (Candidate, Option<f64>)>::new();
        for candidate in candidates(run, &self.focus, view) {
            found.entry(candidate.key.clone()).or_insert((candidate, None));
        }
        visit_numbers(run, |key, number| {
            if let Some((_, value)) = found.get_mut(key) {
                *value = defined(number);
            }
        });
        // Beside an amount for a month or a year, a total would pass for one of those.
        let is_rate = |key: &String| matches!(unit::of_result(key), Some(Unit::Per(..)));
        let has_rates = found.keys().take(MAX_HEADLINES).any(is_rate);
        let horizon = duration(run.heading.steps as f64 * run.heading.step_hours);
        let reading = |(index, (mut candidate, value)): (usize, (Candidate, Option<f64>))| {
            if has_rates
                && matches!(unit::of_result(&candidate.key), Some(Unit::Money | Unit::Energy | Unit::Mass))
            {
                candidate.label += &format!(" over {horizon}");
            }
            let at_start = self.decimals.get(&candidate.key).copied();
            Reading { headline: index < MAX_HEADLINES, ..candidate.read(value, at_start, &run.summary, view) }
        };
        found.into_values().enumerate().map(reading).collect()
    }
}

impl Candidate {
    fn noting(self, note: impl Into<String>) -> Self {
        Self { note: note.into(), ..self }
    }

    fn read(
        self,
        value: Option<f64>,
        start_decimals: Option<usize>,
        summary: &Summary,
        view: &View,
    ) -> Reading {
        let Self { key, label, kind, note, help } = self;
        let unit = unit::of_result(&key);
        let scale = if kind == Kind::Share { 100.0 } else { 1.0 };
        let total = match unit {
            Some(Unit::Money) => summary.costs.turnover(),
            Some(Unit::Energy) => summary.energy(),
            _ => 0.0,
        };
        let shown = value.map(|value| scale * without_noise(value, total));
        let size = shown.map_or(0.0, f64::abs);
        let is_money = matches!(unit, Some(Unit::Money | Unit::Per(&Unit::Money, _)));
        let decimals = match kind {
            Kind::Share => 1,
            Kind::Index => 3,
            Kind::Count => 0,
            _ if size == 0.0 || (is_money && (1.0..MAX_WITH_CENTS).contains(&size)) => 2,
            _ => (DIGITS - 1 - size.log10().floor() as i32).clamp(0, MAX_DECIMALS) as usize,
        };
        let fits = |decimals: &usize| {
            size == 0.0 || (1.0..10f64.powi(MAX_DIGITS)).contains(&(size * 10f64.powi(*decimals as i32)))
        };
        let decimals = start_decimals.filter(fits).unwrap_or(decimals);
        Reading {
            key,
            label,
            unit: match kind {
                Kind::Share => "%".into(),
                _ => unit.map(|unit| unit.after_value(view)).unwrap_or_default(),
            },
            value,
            scale,
            shown: or_nan(shown),
            text: shown.map_or(rounded(f64::NAN), |shown| with_decimals(shown, decimals)),
            decimals,
            change: if kind == Kind::Amount { Change::Percent } else { Change::Difference },
            note,
            headline: false,
            help,
        }
    }
}

/// Lists the results with the most telling first. A result may come twice, and then has its first place.
fn candidates(run: &Run, focus: &Focus, view: &View) -> Vec<Candidate> {
    let summary = &run.summary;
    let hub = HubResults { summary, view };
    let mut all = Vec::new();
    let subject = focus.subject(run).map(|subject| LoadResults { subject, summary, view });
    if let Some(load) = &subject {
        if population(load.subject.load).is_some() {
            all.extend(load.members());
            all.push(load.peak());
            all.extend(load.device_saving().into_iter().chain(load.surplus()));
            all.extend([hub.cost(), hub.margin()]);
        } else if load.subject.load.households.is_some() {
            all.extend([load.bill(), load.peak()]);
            all.extend(load.device_saving().into_iter().chain(load.meter()));
            all.push(hub.cost());
        } else if summary.loads.len() > MAX_NAMED {
            // One of many loads says little of the hub.
            all.extend([hub.cost(), load.carrier_energy(), load.peak()]);
            all.extend(hub.totals());
        } else if load.subject.is_flexible {
            all.extend([load.bill(), load.energy(), load.peak(), load.comfort()]);
            all.extend(load.surplus());
            all.push(hub.cost());
        } else {
            all.extend([hub.cost(), load.bill(), load.mean_price(), load.peak()]);
            all.extend(hub.emissions().take(1).chain(hub.purchases()));
        }
    }
    all.extend([hub.cost()].into_iter().chain(hub.emissions()));
    if let Some(load) = &subject {
        all.extend([load.mean_price(), load.peak(), load.energy(), load.bill(), load.comfort()]);
        all.extend(
            load.surplus().into_iter().chain(load.satisfaction()).chain(load.meter()).chain(load.groups()),
        );
    }
    all.extend(
        hub.totals().into_iter().chain(hub.purchases()).chain(hub.peak_purchases()).chain(hub.prices()),
    );
    all.extend(summary.loads.iter().take(MAX_NAMED).map(|(name, load)| bill(name, load, view)));
    all.extend([
        Kind::Balance.of(
            "unserved_energy",
            "Demand not served",
            "Energy that customers wanted, and did not get.",
        ),
        Kind::Count.of("iterations", "Iterations of the loop", "The rounds of pricing and response."),
    ]);
    all
}
