//! The bills that a design limits. Each is for a baseline, before any response, and so is affine in the prices:
//!
//! ```text
//! bill(x, f) = other charges + (1 + tax) · (Σ_k energy_k · x_k + count · f)
//! ```
//!
//! `x` are the levels, and `f` is the fixed charge, which is paid `count` times. A group's bill is the weighted sum of
//! its members' bills. A minimum bill can only add to a bill, which the local search measures in its trials.
//! `energy_k` is net of the exports that earn the level, or a share of it. Under net metering that holds only for a
//! customer who never has a surplus, so those bills are measured in trials too.

use super::context::Context;
use super::trial::Trial;
use crate::case::design::{MemberIndex, Prices, Schedule};
use crate::demand::{Member, MemberProblem};
use crate::model::Limit;
use crate::solver::Terms;
use crate::tariff::{ExportCredit, Tariff};

/// A bill within this share of its minimum is at that minimum.
const AT_MINIMUM: f64 = 1e-9;

/// The share of its step's level that a unit of export takes off a bill, before tax. Net metering credits all of it, as
/// long as there is no surplus.
pub fn credited_share(tariff: &Tariff) -> f64 {
    match tariff.charges.as_ref().map(|charges| &charges.exports) {
        Some(ExportCredit::RetailShare(share)) => *share,
        Some(ExportCredit::NetMetering(_)) => 1.0,
        _ => 0.0,
    }
}

/// The same share with the tax that it saves.
pub fn credited_share_with_tax(tariff: &Tariff) -> f64 {
    credited_share(tariff) * tariff.charges.as_ref().map_or(1.0, |charges| charges.tax_factor_of_exports())
}

/// What one customer's baseline is billed in the context's model, where the designed prices are zero.
pub struct KeptCharges {
    pub weight: f64,
    /// What the hub receives, and what the customer pays with tax. Both leave out any top-up to a minimum bill.
    pub payment: f64,
    pub billed: f64,
    /// The minimum bill, if it applies.
    minimum: Option<f64>,
    /// The bill under the reference tariff.
    pub reference: f64,
}

impl KeptCharges {
    /// The charges of each member, by load. A load that does not respond to the design has none.
    pub fn of_loads(context: &Context) -> Vec<Vec<Self>> {
        let hub = &*context.model.hub;
        let mut by_load: Vec<Vec<Self>> = hub.loads.iter().map(|_| Vec::new()).collect();
        for &load in &context.responding {
            let customer = &context.model.customers[load];
            let population = customer.as_population(&hub.loads[load].baseline);
            let problem = MemberProblem::new(&hub.axis, customer, &population, &context.quotes[load], &[]);
            let of_member = |member: &Member| {
                let bill = problem.rates.bill(&member.baseline);
                Self {
                    weight: member.weight,
                    payment: bill.payment() - bill.minimum,
                    billed: bill.total - (1.0 + customer.tariff.tax()) * bill.minimum,
                    minimum: (bill.minimum > 0.0).then_some(bill.total),
                    reference: problem.reference_bill(member).unwrap_or(0.0),
                }
            };
            by_load[load] = population.members.list.iter().map(of_member).collect();
        }
        by_load
    }
}

#[derive(Clone, Copy)]
pub enum Payer {
    Member(MemberIndex),
    /// The index of a group among those that the design names.
    Group(usize),
}

impl Payer {
    pub fn describe(self, context: &Context) -> String {
        let MemberIndex { load, member } = match self {
            Self::Member(index) => index,
            Self::Group(group) => return format!("group `{}`", context.spec.groups[group].name),
        };
        let name = &context.model.hub.loads[load].name;
        match context.model.customers[load].listed_members() {
            Some(members) => format!("member `{}` of load `{name}`", members.list[member].name),
            None => format!("load `{name}`"),
        }
    }
}

/// What the baseline of one customer, or of all in a group, is billed with tax.
#[derive(Clone)]
pub struct BaselineBill {
    pub payer: Payer,
    /// The limit on this bill.
    limit: Limit,
    /// The energy that is billed at each level, multiplied by 1 + tax.
    pub energy: Terms,
    /// What each unit of the chosen fixed charge adds.
    pub per_fixed: f64,
    /// The charges that do not depend on the prices.
    pub other_charges: f64,
    /// The bill at prices of zero, if a minimum bill applies there.
    pub minimum: Option<f64>,
    /// Whether net metering takes exports off some of the imports.
    pub is_netted: bool,
    /// The bill under the reference tariff.
    pub reference: f64,
}

impl BaselineBill {
    /// The bill of each group, and with `needs_members` that of each member of the designed loads.
    pub fn all(
        context: &Context,
        schedule: &Schedule,
        kept: &[Vec<KeptCharges>],
        needs_members: bool,
    ) -> Vec<Self> {
        let hub = &*context.model.hub;
        let loads = context.model.customers.iter().zip(&hub.loads);
        let populations: Vec<_> =
            loads.map(|(customer, load)| customer.as_population(&load.baseline)).collect();
        let sum = |payer: Payer, limit: Limit, members: &[MemberIndex]| {
            let mut energy = vec![0.0; schedule.level_count()];
            let mut bill = Self {
                payer,
                limit,
                energy: Vec::new(),
                per_fixed: 0.0,
                other_charges: 0.0,
                minimum: None,
                is_netted: false,
                reference: 0.0,
            };
            let mut at_zero = 0.0;
            let mut has_minimum = false;
            for &MemberIndex { load, member } in members {
                let charges = &kept[load][member];
                let weight = if matches!(payer, Payer::Group(_)) { charges.weight } else { 1.0 };
                let tariff = &context.model.customers[load].tariff;
                let with_tax = weight * (1.0 + tariff.tax());
                let credited = weight * credited_share_with_tax(tariff);
                let baseline = &populations[load].members.list[member].baseline;
                let Some(offer) = context.spec.offer_of(load) else { continue };
                for (level, power) in schedule.level_of_step(offer).zip(baseline.iter()) {
                    energy[level] +=
                        hub.axis.hours() * power * if *power < 0.0 { credited } else { with_tax };
                }
                bill.is_netted |= tariff.has_net_metering() && baseline.iter().any(|power| *power < 0.0);
                bill.per_fixed += with_tax * context.fixed_counts[load];
                bill.other_charges += weight * charges.billed;
                bill.reference += weight * charges.reference;
                at_zero += weight * charges.minimum.unwrap_or(charges.billed);
                has_minimum |= charges.minimum.is_some();
            }
            let energy = energy.into_iter().enumerate().filter(|(_, energy)| *energy != 0.0).collect();
            Self { energy, minimum: has_minimum.then_some(at_zero), ..bill }
        };
        let mut bills = Vec::new();
        for &load in context.spec.loads.iter().filter(|_| needs_members) {
            let limit = context.spec.offer_of(load).map(Limit::MaxBillRise);
            let Some(limit) = limit.filter(|&limit| context.spec.involves(limit)) else { continue };
            for member in (0..kept[load].len()).filter(|&member| kept[load][member].weight > 0.0) {
                let index = MemberIndex { load, member };
                bills.push(sum(Payer::Member(index), limit, &[index]));
            }
        }
        let groups = context.spec.groups.iter().enumerate();
        bills.extend(
            groups.map(|(index, group)| {
                sum(Payer::Group(index), Limit::MaxGroupBillRise(index), &group.members)
            }),
        );
        bills
    }

    pub fn limit(&self) -> Limit {
        self.limit
    }

    /// The rise of the bill at these prices, as a share of its reference.
    pub fn rise_at(&self, prices: &Prices) -> f64 {
        let bill = self.before_minimum(prices).max(self.minimum.unwrap_or(f64::NEG_INFINITY));
        (bill - self.reference) / self.reference.abs()
    }

    fn before_minimum(&self, prices: &Prices) -> f64 {
        let energy_charge: f64 =
            self.energy.iter().map(|&(level, energy)| energy * prices.levels[level]).sum();
        self.other_charges + self.per_fixed * prices.fixed + energy_charge
    }

    /// The same bill with its levels merged into `count` groups. `groups` gives the group of each level.
    pub fn grouped(&self, groups: &[usize], count: usize) -> Self {
        let mut by_group = vec![0.0; count];
        for &(level, energy) in &self.energy {
            by_group[groups[level]] += energy;
        }
        Self { energy: by_group.into_iter().enumerate().collect(), ..*self }
    }

    fn in_trial(&self, trial: &Trial) -> f64 {
        match self.payer {
            Payer::Member(MemberIndex { load, member }) => trial.baseline_bills[load][member],
            Payer::Group(group) => {
                self.reference + trial.results.groups[group].bill_rise.unwrap_or(0.0) * self.reference.abs()
            }
        }
    }

    /// Whether a trial can correct this bill. Without a minimum or netting it is exact already. At its minimum it has no
    /// slopes, and a model without them would not see where it begins to rise.
    fn learns_from(&self, trial: &Trial) -> bool {
        self.minimum
            .map_or(self.is_netted, |minimum| self.in_trial(trial) > minimum + AT_MINIMUM * minimum.abs())
    }

    /// Replaces the slopes by finite differences. `by_level[k]` differs from `centre` in level `k` alone, and
    /// `by_fixed` in the fixed charge.
    pub fn match_slopes(&mut self, centre: &Trial, by_level: &[Trial], by_fixed: Option<&Trial>) {
        if !self.learns_from(centre) {
            return;
        }
        let slope =
            |trial: &Trial, increment: f64| (self.in_trial(trial) - self.in_trial(centre)) / increment;
        let of_level = |(level, trial): (usize, &Trial)| {
            (level, slope(trial, trial.prices.levels[level] - centre.prices.levels[level]))
        };
        let energy = by_level.iter().enumerate().map(of_level).collect();
        let per_fixed = by_fixed.map_or(0.0, |trial| slope(trial, trial.prices.fixed - centre.prices.fixed));
        self.energy = energy;
        self.per_fixed = per_fixed;
    }

    /// Shifts the bill so that it has the trial's value at the trial's prices.
    pub fn match_value(&mut self, trial: &Trial) {
        if self.learns_from(trial) {
            self.other_charges += self.in_trial(trial) - self.before_minimum(&trial.prices);
        }
    }
}
