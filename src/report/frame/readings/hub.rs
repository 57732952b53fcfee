//! The results of the hub as a whole.

use super::{Candidate, Kind};
use crate::report::headline::name_of;
use crate::report::story::phrases::{MAX_LISTED, MAX_NAMED};
use crate::report::view::View;
use crate::results::members::TariffSummary;
use crate::results::summary::Summary;

pub(super) struct HubResults<'a> {
    pub summary: &'a Summary,
    pub view: &'a View<'a>,
}

impl HubResults<'_> {
    pub fn cost(&self) -> Candidate {
        let help = "What it costs to run the hub, without the cost of building it.";
        Kind::Amount.of("hub_cost", "The hub's cost", help)
    }

    pub fn margin(&self) -> Candidate {
        Kind::Balance.of("hub_margin", "The hub's margin", "What customers pay the hub, less the hub's cost.")
    }

    pub fn totals(&self) -> [Candidate; 3] {
        let welfare = "The customers' surplus against their reference prices, plus the hub's whole margin and all public \
                       revenue. A load without a reference price counts with its whole bill as a loss. So the level \
                       means little, but a difference between two settings is a true gain or loss.";
        [
            Kind::Amount.of("payments", "Paid to the hub", "What all customers pay, before tax."),
            self.margin(),
            Kind::Balance.of("welfare_change", "Welfare (from an arbitrary zero)", welfare),
        ]
    }

    pub fn emissions(&self) -> impl Iterator<Item = Candidate> {
        self.summary.emissions.keys().take(MAX_NAMED).map(|pollutant| {
            let label = format!("Emissions of {}", name_of("pollutant", pollutant, self.view));
            Kind::Amount.of(format!("emissions.{pollutant}"), label, "The total over the run.")
        })
    }

    pub fn purchases(&self) -> impl Iterator<Item = Candidate> {
        self.summary.supplies.keys().take(MAX_NAMED).map(|supply| {
            let label = format!("Bought from {}", name_of("supply", supply, self.view));
            Kind::Amount.of(format!("supplies.{supply}.energy"), label, "What the hub imports over the run.")
        })
    }

    pub fn peak_purchases(&self) -> impl Iterator<Item = Candidate> {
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
    pub fn prices(&self) -> Vec<Candidate> {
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
