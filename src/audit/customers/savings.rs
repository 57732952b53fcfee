//! Works out what each device saves its owner, from a verified claim of the household with which it is compared.
//!
//! ```text
//! yearly_saving       = (bill of the other household − bill) · 8760 h / the run's hours
//! yearly_surplus_gain = the same for benefit − device cost − bill, with the sign reversed
//! ```
//!
//! The other household has no such panels or battery, charges such a vehicle on arrival, or runs such a heat pump by
//! a thermostat. Both are billed for what they ask for.

use super::device_results::DeviceColumns;
use super::household::NamedFlaw;
use super::member::{CheckedMember, MemberChecker};
use super::member_table::ExpectedCell;
use crate::audit::ledger::Ledger;
use crate::audit::tolerance::TOLERANCE;
use crate::demand::device::{Control, Equipment, Household};
use crate::demand::{Customer, Member};
use crate::results::devices::HOURS_IN_A_YEAR;

/// Each saving takes a solve, so the audit of a run checks those of about this many members. That of a folder checks all.
const MEMBERS_IN_A_RUN: usize = 2;
/// A saving may miss by this share of the terms of the two bills. It is reported from a solve in which only the sum of
/// all costs is right to [`TOLERANCE`], which leaves a part of them right to about the square root of that.
const BILL_TOLERANCE: f64 = 1e-3;
/// The surplus is that sum, but for a minimum bill, an incentive and a cap on export prices.
const SURPLUS_TOLERANCE: f64 = 1e-4;

/// Returns the indices of the members whose savings are checked, in rising order.
pub fn sample(ledger: &Ledger, customer: &Customer, checked: &[usize]) -> Vec<usize> {
    let wants_savings = customer.devices().is_some_and(|devices| devices.wants_savings);
    let Some(population) = customer.population().filter(|_| wants_savings) else { return Vec::new() };
    if ledger.record.is_thorough {
        return checked.to_vec();
    }
    let is_owner = |index: &usize| {
        population.members.list[*index]
            .household
            .as_ref()
            .is_some_and(|household| !household.devices.is_empty())
    };
    let owners: Vec<usize> = checked.iter().copied().filter(is_owner).collect();
    owners.iter().copied().step_by(owners.len().div_ceil(MEMBERS_IN_A_RUN).max(1)).collect()
}

/// Returns the household with which the device of this `table` is compared, if the member has one with a saving.
fn alternative(member: &Member, table: usize) -> Option<Household> {
    let household = member.household.as_deref()?;
    let position = household.devices.iter().position(|device| device.table == table)?;
    let mut devices = household.devices.clone();
    let device = &mut devices[position];
    match (&device.equipment, device.control) {
        (_, Control::OnArrival | Control::Thermostat) => return None,
        (Equipment::Vehicle(_), _) => device.control = Control::OnArrival,
        (Equipment::HeatPump(_), _) => device.control = Control::Thermostat,
        (Equipment::Solar(_) | Equipment::Battery(_), _) => _ = devices.remove(position),
    }
    Some(Household { devices, index: None, ..household.clone() })
}

/// What a household pays and gains, with the size of the terms.
struct Gains {
    bill: f64,
    surplus: f64,
    size: f64,
}

impl Gains {
    fn of(checker: &MemberChecker, member: &Member, checked: &CheckedMember) -> Self {
        let totals = checker.totals(member, checked, &checked.response.demand);
        let device_cost = checked.devices.as_ref().map_or(0.0, |devices| devices.cost);
        let bill = totals.bill.total;
        Self { bill, surplus: totals.benefit_change - device_cost - bill, size: totals.size }
    }
}

/// Returns the savings that the member's row should have, and adds what is wrong with the other households' claims to
/// `flaws`. A saving may be anything, or missing, if the other household finds no answer.
pub fn cells<'a>(
    checker: &MemberChecker,
    member: &Member,
    checked: &CheckedMember,
    columns: &'a DeviceColumns,
    flaws: &mut Vec<NamedFlaw>,
) -> Vec<ExpectedCell<'a>> {
    let per_year = HOURS_IN_A_YEAR / (checker.tariff.hours * member.baseline.len() as f64);
    let own = Gains::of(checker, member, checked);
    let mut cells = Vec::new();
    for (table, names) in columns.by_table.iter().enumerate() {
        let mut other = Gains { bill: f64::NAN, surplus: f64::NAN, size: 0.0 };
        if let Some(household) = alternative(member, table) {
            let member = Member { household: Some(household.into()), ..member.clone() };
            let checked = checker.check_aside(&member);
            other = Gains::of(checker, &member, &checked);
            if !checked.has_settled {
                other.size = f64::INFINITY;
            }
            let named = |(name, flaw): NamedFlaw| (format!("{}.{name}", names.saving), flaw);
            flaws.extend(checked.flaws.into_iter().map(named));
        }
        let size = per_year * (own.size + other.size) / TOLERANCE;
        cells.extend([
            ExpectedCell::new(&names.saving, per_year * (other.bill - own.bill), BILL_TOLERANCE * size),
            ExpectedCell::new(
                &names.gain,
                per_year * (own.surplus - other.surplus),
                SURPLUS_TOLERANCE * size,
            ),
        ]);
    }
    cells
}
