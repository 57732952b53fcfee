//! The results that a frame shows. Each is a number of the run's summary under its dotted name, so that a reader can
//! find it in the output of `run --json`. A report's headlines cannot serve, as they are sums and extremes whose
//! meaning changes with the numbers.

use super::Framer;
use super::focus::{Focus, Subject, population};
use crate::report::findings::change::percent_apart;
use crate::report::findings::devices::alternative;
use crate::report::findings::impacts::group_in_words;
use crate::report::headline::name_of;
use crate::report::populations;
use crate::report::story::phrases::{MAX_LISTED, MAX_NAMED, duration};
use crate::report::unit::{self, Unit};
use crate::report::view::View;
use crate::results::json::{defined, or_nan, visit_numbers};
use crate::results::members::TariffSummary;
use crate::results::run::Run;
use crate::results::summary::{LoadSummary, Summary, without_noise};
use crate::words::{rounded, with_decimals};
use indexmap::IndexMap;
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
/// What a note compares with. A tile has room for about 40 letters.
const REFERENCE: &str = "at reference prices";
const AGAINST_REFERENCE: &str = "against reference prices";
const BASELINE: &str = "in the baseline";
const WITHOUT_HUB: &str = "without the hub";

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

/// Compares an amount with what it was on this `basis`. A percentage of a credit would be misread.
fn compared(amount: f64, before: Option<f64>, basis: &str) -> String {
    let Some(before) = defined(before) else { return String::new() };
    match percent_apart(before, amount) {
        _ if before <= 0.0 || amount < 0.0 => format!("against {} {basis}", rounded(before)),
        Some(size) => format!("{size} {} than {basis}", if amount < before { "less" } else { "more" }),
        None => format!("the same as {basis}"),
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

struct HubResults<'a> {
    summary: &'a Summary,
    view: &'a View<'a>,
}

impl HubResults<'_> {
    fn cost(&self) -> Candidate {
        let help = "What it costs to run the hub, without the cost of building it.";
        Kind::Amount.of("hub_cost", "The hub's cost", help)
    }

    fn margin(&self) -> Candidate {
        Kind::Balance.of("hub_margin", "The hub's margin", "What customers pay the hub, less the hub's cost.")
    }

    fn totals(&self) -> [Candidate; 3] {
        let welfare = "The customers' surplus against their reference prices, plus the hub's whole margin and all public \
                       revenue. A load without a reference price counts with its whole bill as a loss. So the level \
                       means little, but a difference between two settings is a true gain or loss.";
        [
            Kind::Amount.of("payments", "Paid to the hub", "What all customers pay, before tax."),
            self.margin(),
            Kind::Balance.of("welfare_change", "Welfare (from an arbitrary zero)", welfare),
        ]
    }

    fn emissions(&self) -> impl Iterator<Item = Candidate> {
        self.summary.emissions.keys().take(MAX_NAMED).map(|pollutant| {
            let label = format!("Emissions of {}", name_of("pollutant", pollutant, self.view));
            Kind::Amount.of(format!("emissions.{pollutant}"), label, "The total over the run.")
        })
    }

    fn purchases(&self) -> impl Iterator<Item = Candidate> {
        self.summary.supplies.keys().take(MAX_NAMED).map(|supply| {
            let label = format!("Bought from {}", name_of("supply", supply, self.view));
            Kind::Amount.of(format!("supplies.{supply}.energy"), label, "What the hub imports over the run.")
        })
    }

    fn peak_purchases(&self) -> impl Iterator<Item = Candidate> {
        self.summary.supplies.keys().take(MAX_NAMED).map(|supply| {
            let label = format!("Peak purchase from {}", name_of("supply", supply, self.view));
            Kind::Amount.of(
                format!("supplies.{supply}.peak"),
                label,
                "The most that the hub imports in one step.",
            )
        })
    }

    /// Lists the price of each period of the tariffs, those on offer too.
    fn prices(&self) -> Vec<Candidate> {
        let help = "What customers pay before tax, after any adjustment to a fixed revenue.";
        let mut all = Vec::new();
        let mut add = |owner: &str, tariff: &str, prices: &TariffSummary| {
            for period in prices.levels.keys() {
                let mut label = format!("Price paid on {}", name_of("tariff", tariff, self.view));
                if prices.levels.len() > 1 {
                    label += &format!(" in {}", name_of("period", period, self.view));
                }
                all.push(Kind::Amount.of(format!("{owner}tariffs.{tariff}.levels.{period}"), label, help));
            }
        };
        self.summary.tariffs.iter().for_each(|(tariff, prices)| add("", tariff, prices));
        // The labels could not tell apart the same tariff as two loads are offered it.
        if let Some((load, choice)) = self.summary.choices().next() {
            let owner = format!("loads.{load}.choice.");
            choice.tariffs.iter().for_each(|(tariff, offer)| add(&owner, tariff, &offer.prices));
        }
        all.truncate(MAX_LISTED);
        all
    }
}

fn bill(name: &str, load: &LoadSummary, view: &View) -> Candidate {
    let field = if load.bill.is_some() { "bill.total" } else { "payment" };
    let label = format!("Paid by {}", name_of("load", name, view));
    let is_alike = load.parts_missing_without_hub().is_empty() && load.total_bill() == load.with_hub.payment;
    let note = match load.without_hub.as_ref().filter(|_| is_alike) {
        Some(direct) => compared(load.total_bill(), Some(direct.payment), WITHOUT_HUB),
        None => compared(load.total_bill(), load.reference_bill(), REFERENCE),
    };
    Kind::Amount
        .of(format!("loads.{name}.{field}"), label, "The bill for the whole run, with any tax.")
        .noting(note)
}

struct LoadResults<'a> {
    subject: Subject<'a>,
    summary: &'a Summary,
    view: &'a View<'a>,
}

impl LoadResults<'_> {
    fn result(&self, kind: Kind, field: &str, label: &str, help: &str) -> Candidate {
        kind.of(format!("loads.{}.{field}", self.subject.name), label, help)
    }

    /// Adds the load's name after the `link`, but only if there are several loads.
    fn label(&self, words: &str, link: &str) -> String {
        match self.summary.loads.len() {
            1 => words.into(),
            _ => format!("{words} {link} {}", name_of("load", self.subject.name, self.view)),
        }
    }

    fn bill(&self) -> Candidate {
        bill(self.subject.name, self.subject.load, self.view)
    }

    fn energy(&self) -> Candidate {
        let load = self.subject.load;
        if load.households.is_some() {
            return self.result(
                Kind::Balance,
                "energy",
                &self.label("Net energy", "of"),
                "Imports less exports.",
            );
        }
        let note = match &load.without_hub {
            Some(direct) => compared(load.with_hub.energy, Some(direct.energy), WITHOUT_HUB),
            None => compared(load.with_hub.energy, Some(load.baseline_energy), BASELINE),
        };
        self.result(Kind::Amount, "energy", &self.label("Energy used", "by"), "The total over the run.")
            .noting(note)
    }

    fn mean_price(&self) -> Candidate {
        self.result(
            Kind::Amount,
            "average_price",
            &self.label("Mean price", "for"),
            "The bill before tax, for each unit of energy.",
        )
    }

    fn peak(&self) -> Candidate {
        let carrier = self.subject.carrier;
        let label = format!("Customers' {} peak", name_of("carrier", carrier, self.view));
        let help =
            "The highest demand of all its loads together. What the hub buys may peak higher or lower.";
        let basis = if self.summary.has_devices() { REFERENCE } else { BASELINE };
        let profile = self.summary.carriers.get(carrier);
        let note = profile.map(|profile| compared(profile.peak, profile.baseline_peak, basis));
        Kind::Amount.of(format!("carriers.{carrier}.peak"), label, help).noting(note.unwrap_or_default())
    }

    fn carrier_energy(&self) -> Candidate {
        let carrier = self.subject.carrier;
        let label = format!("Demand for {}", name_of("carrier", carrier, self.view));
        Kind::Amount.of(
            format!("carriers.{carrier}.energy"),
            label,
            "The total of all its loads over the run.",
        )
    }

    fn comfort(&self) -> Candidate {
        let help = "From 0 to 1, where 1 means that no load leaves the baseline.";
        self.result(Kind::Index, "comfort_index", &self.label("Comfort index", "of"), help)
    }

    fn surplus(&self) -> Option<Candidate> {
        let help = "What customers gain against their reference prices: the fall of their bill, plus the change in \
                    the value of the energy that they use.";
        self.subject.load.reference_bill()?;
        let surplus = self.result(Kind::Balance, "surplus_change", &self.label("Surplus", "of"), help);
        Some(surplus.noting(AGAINST_REFERENCE))
    }

    fn satisfaction(&self) -> Vec<Candidate> {
        if self.subject.load.reference_bill().is_none() {
            return Vec::new();
        }
        let spending =
            "From 0 to 2. Above 1, the bill is below that of the baseline at the reference prices.";
        let csi = "1 / the distance of demand from the baseline. It is undefined if no load moves.";
        vec![
            self.result(Kind::Index, "spending_index", &self.label("Spending index", "of"), spending),
            self.result(Kind::Amount, "csi", &self.label("Customer satisfaction index", "of"), csi),
        ]
    }

    fn members(&self) -> Vec<Candidate> {
        let more = "The share of customers whose bill is above that at their reference prices.";
        let mean = "The bill of the mean customer, with any tax.";
        let impacts = self.subject.load.members.as_ref().and_then(|members| members.impacts.as_ref());
        let bills = impacts
            .and_then(|all| Some(compared(all.bill_per_month?, all.reference_bill_per_month, REFERENCE)));
        let mut all = vec![
            self.result(
                Kind::Share,
                "members.losers_share",
                &self.label("Customers who pay more", "in"),
                more,
            )
            .noting(AGAINST_REFERENCE),
            self.result(Kind::Amount, "members.bill_per_month", &self.label("Mean bill a month", "in"), mean)
                .noting(bills.unwrap_or_default()),
        ];
        if let Some((default, _)) = self.subject.load.choice.as_ref().and_then(|choice| choice.shares.first())
        {
            let label = format!("Customers who stay on {}", name_of("tariff", default, self.view));
            let help = "The share of customers who keep the default tariff.";
            all.push(self.result(Kind::Share, &format!("choice.shares.{default}"), &label, help));
        }
        all
    }

    fn groups(&self) -> Vec<Candidate> {
        let Some(members) = population(self.subject.load) else { return Vec::new() };
        let help = "Against the group's bills at the reference prices.";
        let mut all = Vec::new();
        for group in populations::groups(members, MAX_LISTED) {
            let who = group_in_words(&group, members, self.view);
            for (kind, field, words) in [
                (Kind::Share, "losers_share", "Share who pay more, of"),
                (Kind::Balance, "bill_change_per_month.mean", "Mean change of the monthly bill, for"),
            ] {
                let field = format!("members.groups.{}.{field}", group.name);
                all.push(self.result(kind, &field, &format!("{words} {who}"), help));
            }
        }
        all
    }

    fn device_saving(&self) -> Option<Candidate> {
        let name = self.subject.device?;
        let device = self.subject.load.households.as_ref()?.devices.get(name)?;
        let label = format!("Saved a year with {}", name_of("device", name, self.view));
        let help = format!(
            "What its mean owner saves on the bill, against {}. It leaves out the price of the device.",
            alternative(device.kind)
        );
        Some(self.result(Kind::Balance, &format!("devices.{name}.yearly_saving"), &label, &help))
    }

    fn meter(&self) -> Vec<Candidate> {
        if self.subject.load.households.is_none() {
            return Vec::new();
        }
        vec![
            self.result(
                Kind::Amount,
                "imports",
                &self.label("Imported by customers", "of"),
                "What customers draw through their meters.",
            ),
            self.result(
                Kind::Amount,
                "exports",
                &self.label("Exported by customers", "of"),
                "What customers feed back through their meters.",
            ),
        ]
    }
}
