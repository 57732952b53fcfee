//! The results of one load, with notes that compare them with the baseline or with having no hub.

use super::{Candidate, Kind};
use crate::report::findings::change::percent_apart;
use crate::report::findings::devices::alternative;
use crate::report::findings::impacts::group_in_words;
use crate::report::frame::focus::{Subject, population};
use crate::report::headline::name_of;
use crate::report::populations;
use crate::report::story::phrases::MAX_LISTED;
use crate::report::view::View;
use crate::results::json::defined;
use crate::results::summary::{LoadSummary, Summary};
use crate::words::rounded;

/// What a note compares with. A tile has room for about 40 letters.
const REFERENCE: &str = "at reference prices";
const AGAINST_REFERENCE: &str = "against reference prices";
const BASELINE: &str = "in the baseline";
const WITHOUT_HUB: &str = "without the hub";

/// Compares an amount with what it was on this `basis`. A percentage of a credit would be misread.
fn compared(amount: f64, before: Option<f64>, basis: &str) -> String {
    let Some(before) = defined(before) else { return String::new() };
    match percent_apart(before, amount) {
        _ if before <= 0.0 || amount < 0.0 => format!("against {} {basis}", rounded(before)),
        Some(size) => format!("{size} {} than {basis}", if amount < before { "less" } else { "more" }),
        None => format!("the same as {basis}"),
    }
}

pub(super) fn bill(name: &str, load: &LoadSummary, view: &View) -> Candidate {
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

pub(super) struct LoadResults<'a> {
    pub subject: Subject<'a>,
    pub summary: &'a Summary,
    pub view: &'a View<'a>,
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

    pub fn bill(&self) -> Candidate {
        bill(self.subject.name, self.subject.load, self.view)
    }

    pub fn energy(&self) -> Candidate {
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

    pub fn mean_price(&self) -> Candidate {
        self.result(
            Kind::Amount,
            "average_price",
            &self.label("Mean price", "for"),
            "The bill before tax, for each unit of energy.",
        )
    }

    pub fn peak(&self) -> Candidate {
        let carrier = self.subject.carrier;
        let label = format!("Customers' {} peak", name_of("carrier", carrier, self.view));
        let help =
            "The highest demand of all its loads together. What the hub buys may peak higher or lower.";
        let basis = if self.summary.has_devices() { REFERENCE } else { BASELINE };
        let profile = self.summary.carriers.get(carrier);
        let note = profile.map(|profile| compared(profile.peak, profile.baseline_peak, basis));
        Kind::Amount.of(format!("carriers.{carrier}.peak"), label, help).noting(note.unwrap_or_default())
    }

    pub fn carrier_energy(&self) -> Candidate {
        let carrier = self.subject.carrier;
        let label = format!("Demand for {}", name_of("carrier", carrier, self.view));
        Kind::Amount.of(
            format!("carriers.{carrier}.energy"),
            label,
            "The total of all its loads over the run.",
        )
    }

    pub fn comfort(&self) -> Candidate {
        let help = "From 0 to 1, where 1 means that no load leaves the baseline.";
        self.result(Kind::Index, "comfort_index", &self.label("Comfort index", "of"), help)
    }

    pub fn surplus(&self) -> Option<Candidate> {
        let help = "What customers gain against their reference prices: the fall of their bill, plus the change in \
                    the value of the energy that they use.";
        self.subject.load.reference_bill()?;
        let surplus = self.result(Kind::Balance, "surplus_change", &self.label("Surplus", "of"), help);
        Some(surplus.noting(AGAINST_REFERENCE))
    }

    pub fn satisfaction(&self) -> Vec<Candidate> {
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

    pub fn members(&self) -> Vec<Candidate> {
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

    pub fn groups(&self) -> Vec<Candidate> {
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

    pub fn device_saving(&self) -> Option<Candidate> {
        let name = self.subject.device?;
        let device = self.subject.load.households.as_ref()?.devices.get(name)?;
        let label = format!("Saved a year with {}", name_of("device", name, self.view));
        let help = format!(
            "What its mean owner saves on the bill, against {}. It leaves out the price of the device.",
            alternative(device.kind)
        );
        Some(self.result(Kind::Balance, &format!("devices.{name}.yearly_saving"), &label, &help))
    }

    pub fn meter(&self) -> Vec<Candidate> {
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
