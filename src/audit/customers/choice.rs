//! Checks how a load's customers divide among the tariffs on offer, and the results of those on each.
//!
//! With `V_k` a member's benefit less its bill and its devices' costs on tariff `k`, scaled to 8760 hours, and tariff 0 the default:
//!
//! ```text
//! share_k / share_0 = exp((V_k − V_0 − switching cost) / spread)        Σ_k share_k = 1
//! ```
//!
//! A load with one tariff is the case of a single share of 1, so `population` treats all loads alike.

use super::member::{CheckedMember, MemberChecker, Totals};
use super::member_table::{ExpectedCell, MemberTable};
use crate::audit::ledger::Ledger;
use crate::audit::tolerance::{LOOP_ERROR_FACTOR, NOISE, TOLERANCE, agree, max_abs};
use crate::demand::{Inertia, Member, Members};
use crate::hub::Series;
use crate::results::choice::{ChoiceSummary, share_column};

/// Checks any member of one load under every tariff on offer.
pub struct MenuChecker<'a> {
    /// One for each tariff, with the default first.
    pub tariffs: Vec<MemberChecker<'a>>,
    /// This is `None` if the load has one tariff.
    logit: Option<Logit>,
}

/// The reported switching cost and the spread, both as money over the run.
#[derive(Clone, Copy)]
struct Logit {
    switching_cost: f64,
    spread: f64,
}

/// What a member does on one tariff, and the share of its customers that take it.
pub struct OnTariff {
    pub share: f64,
    pub checked: CheckedMember,
}

fn reported<'a>(ledger: &Ledger<'a>, load: usize) -> Option<&'a ChoiceSummary> {
    ledger.record.summary.loads.get(&ledger.hub.loads[load].name)?.choice.as_ref()
}

impl<'a> MenuChecker<'a> {
    pub fn new(ledger: &Ledger, load: usize, tariffs: Vec<MemberChecker<'a>>) -> Self {
        let years = ledger.hours * ledger.steps as f64 / 8760.0;
        let switching_cost = reported(ledger, load).map_or(f64::NAN, |choice| choice.switching_cost);
        let menu = ledger.model.customers[load].menu.as_ref().filter(|_| tariffs.len() > 1);
        let logit =
            menu.map(|menu| Logit { switching_cost: years * switching_cost, spread: years * menu.spread });
        Self { tariffs, logit }
    }

    pub fn members(&self) -> &'a Members {
        self.tariffs[0].members
    }

    pub fn has_choice(&self) -> bool {
        self.logit.is_some()
    }

    pub fn check(&self, member: &Member) -> Vec<OnTariff> {
        let mut parts: Vec<OnTariff> = self
            .tariffs
            .iter()
            .map(|checker| OnTariff { share: 1.0, checked: checker.check(member) })
            .collect();
        let Some(Logit { switching_cost, spread }) = self.logit else { return parts };
        let utility = |(index, (checker, part)): (usize, (&MemberChecker, &OnTariff))| {
            let totals = checker.totals(member, &part.checked, &part.checked.response.demand);
            let device_cost = part.checked.devices.as_ref().map_or(0.0, |devices| devices.cost);
            totals.benefit_change
                - device_cost
                - totals.bill.total
                - if index > 0 { switching_cost } else { 0.0 }
        };
        let utilities: Vec<f64> = self.tariffs.iter().zip(&parts).enumerate().map(utility).collect();
        for (part, own) in parts.iter_mut().zip(&utilities) {
            part.share = 1.0 / utilities.iter().map(|other| ((other - own) / spread).exp()).sum::<f64>();
        }
        parts
    }

    fn names(&self) -> impl Iterator<Item = &'a str> + '_ {
        self.tariffs.iter().map(|checker| checker.customer.tariff.name.as_str())
    }

    /// Checks the shares in a member's row of `members.csv`.
    pub fn check_row(&self, ledger: &mut Ledger, table: &MemberTable, member: usize, shares: &[f64]) {
        for (name, &value) in self.names().zip(shares).filter(|_| self.has_choice()) {
            let cell = ExpectedCell { column: &share_column(name), value, size: 1.0 };
            table.check_row(ledger, member, &[cell], TOLERANCE);
        }
    }

    /// Checks the summary's shares against the members' `shares`, which has a list for each tariff, and checks its
    /// switching cost and scale against the case.
    pub fn check_shares(&self, ledger: &mut Ledger, load: usize, shares: &[Series]) {
        let Some(menu) = &ledger.model.customers[load].menu else { return };
        let subject = ledger.load_summary_subject(load);
        let Some(found) = reported(ledger, load) else {
            return ledger.findings.add(subject, "choice", "is missing from the summary".into());
        };
        let mut expect = |name: &str, found: Option<f64>, expected: f64, size: f64| {
            let found = found.unwrap_or(f64::NAN);
            if !agree(found, expected, TOLERANCE * size) {
                ledger.findings.add(
                    subject,
                    &format!("choice.{name}"),
                    format!("is {found}, and should be {expected}"),
                );
            }
        };
        let members = self.members();
        let share_among = |indices: &[usize], shares: &[f64]| {
            let weight = |member: &usize| members.list[*member].weight;
            indices.iter().map(|member| weight(member) * shares[*member]).sum::<f64>()
                / indices.iter().map(weight).sum::<f64>()
        };
        let everyone: Vec<usize> = (0..members.list.len()).collect();
        let customers = members.customer_count();
        let groups = members.by_group();
        for (name, shares) in self.names().zip(shares) {
            let share = share_among(&everyone, shares);
            expect(&format!("shares.{name}"), found.shares.get(name).copied(), share, 1.0);
            let count = found.tariffs.get(name).map(|tariff| tariff.customers);
            expect(&format!("tariffs.{name}.customers"), count, share * customers, customers);
            for (group, indices) in &groups {
                let found = found.groups.get(group).and_then(|group| *group.shares.get(name)?);
                expect(&format!("groups.{group}.shares.{name}"), found, share_among(indices, shares), 1.0);
            }
        }
        match menu.inertia {
            Inertia::SwitchingCost(cost) => expect("switching_cost", Some(found.switching_cost), cost, cost),
            Inertia::Enrolment(share) => {
                expect("enrolment", Some(1.0 - share_among(&everyone, &shares[0])), share, 1.0)
            }
        }
        if menu.revenue.is_none() {
            expect("scale", Some(found.scale), 1.0, 1.0);
        }
    }

    /// The shares of every member as `members.csv` gives them, with a list for each tariff.
    pub fn shares_in(&self, table: &MemberTable) -> Vec<Series> {
        let of_tariff = |name: &str| {
            let column = share_column(name);
            (0..self.members().list.len()).map(|member| table.number(&column, member)).collect()
        };
        self.names().map(of_tariff).collect()
    }
}

/// Weighted sums over the customers on one tariff. The series are by step.
#[derive(Default)]
pub struct TariffSums {
    customers: f64,
    baseline: Series,
    demand: Series,
    totals: Totals,
    bill_before_response: f64,
}

impl TariffSums {
    pub fn add_load(&mut self, member: &Member, part: &OnTariff) {
        let weight = member.weight * part.share;
        self.customers += weight;
        for (sums, values) in
            [(&mut self.baseline, &*member.baseline), (&mut self.demand, &part.checked.response.demand)]
        {
            sums.resize(values.len(), 0.0);
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
        }
    }

    pub fn add_bills(&mut self, weight: f64, totals: &Totals, bill_before_response: f64) {
        self.totals.add(weight, totals);
        self.bill_before_response += weight * bill_before_response;
    }

    /// Checks the columns and the mean changes of the customers on the tariff of this `name`.
    pub fn check(&self, ledger: &mut Ledger, load: usize, name: &str, members: &Members) {
        let allowance = NOISE * max_abs(&members.imports).max(max_abs(&members.exports));
        for (field, sums) in [("baseline", &self.baseline), ("demand", &self.demand)] {
            let at = |step: usize| sums.get(step).copied().unwrap_or(f64::NAN);
            ledger.expect(ledger.load_subject(load), &["choice", name, field], allowance, at);
        }
        let Some(found) = reported(ledger, load).and_then(|choice| choice.tariffs.get(name)) else { return };
        let reference_bill = self.totals.reference_bill.unwrap_or(f64::NAN);
        let tolerance = TOLERANCE + LOOP_ERROR_FACTOR * ledger.record.summary.residual;
        for (field, found, total) in [
            ("structural_change", found.structural_change, self.bill_before_response - reference_bill),
            ("bill_change", found.bill_change, self.totals.bill.total - reference_bill),
            ("surplus_change", found.surplus_change, self.totals.surplus_change.unwrap_or(f64::NAN)),
        ] {
            let found = found.unwrap_or(f64::NAN);
            let expected = total / self.customers;
            let size = (self.totals.size + self.bill_before_response.abs()) / self.customers;
            // The mean over a vanishing number of customers has no digits left to compare.
            if self.customers > NOISE * members.customer_count() && !agree(found, expected, tolerance * size)
            {
                let detail = format!("is {found}, and should be {expected}");
                ledger.findings.add(
                    ledger.load_summary_subject(load),
                    &format!("choice.tariffs.{name}.{field}"),
                    detail,
                );
            }
        }
    }
}
