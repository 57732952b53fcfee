//! Verifies the baselines of a load with devices. A member's baseline is its net load under the reference tariff, so it
//! rests on a claim like any other. Changes in its benefit and its devices' costs are measured from that claim too.

use super::claim::Situation;
use super::device_results::DeviceSums;
use super::household::sizes::is_near;
use super::member::{CheckedMember, MemberChecker, report};
use super::population::BATCH;
use super::response::DemandFunction;
use super::subgradient::Flaw;
use crate::audit::ledger::Ledger;
use crate::audit::tolerance::{NOISE, TOLERANCE};
use crate::demand::{Customer, Member};
use crate::parallel;
use crate::results::devices::Stage;

/// Checks the members of the `sample`, and the columns of the baseline's parts if those are all.
pub fn check(ledger: &mut Ledger, load: usize, customer: &Customer, sample: &[usize]) {
    let Some(devices) = customer.devices() else { return };
    let Some((customer, quote)) = &customer.on_reference_tariff(ledger.steps) else { return };
    let Some(population) = customer.population() else { return };
    let axis = &ledger.hub.axis;
    // Other loads are at their reference prices too.
    let alone = customer.clone().without_cross_prices();
    let situation = Situation { axis, customer, population, quote, watched: &[] };
    let checker = MemberChecker::new(ledger, situation, DemandFunction::new(axis, &alone, &[], &[]));
    let members = &population.members.list;
    let mut sums = (sample.len() == members.len()).then(|| DeviceSums::new(devices, ledger.steps));
    let cancel = &ledger.model.settings.limits.cancel;
    for batch in sample.chunks(BATCH).take_while(|_| !cancel.is_cancelled()) {
        let checked = parallel::map(batch.iter(), |&index| check_member(&checker, &members[index]));
        for (member, checked) in batch.iter().map(|&index| &members[index]).zip(checked) {
            report(ledger, load, member, &checked.flaws);
            sums.iter_mut().for_each(|sums| sums.add(member.weight, member, &checked));
        }
    }
    sums.iter().for_each(|sums| sums.check(ledger, load, devices, Stage::Before));
}

fn check_member(checker: &MemberChecker, member: &Member) -> CheckedMember {
    let mut checked = checker.check_aside(member);
    for (name, _) in &mut checked.flaws {
        name.insert_str(0, "baseline.");
    }
    let Some((devices, household)) = checked.devices.as_ref().zip(member.household.as_ref()) else {
        return checked;
    };
    if !checked.flaws.is_empty() {
        return checked;
    }
    let mut differs = |name: &str, step: usize| {
        checked.flaws.push((name.into(), Flaw { step, what: "is not what the reference tariff gives" }));
    };
    let mut net_loads = member.baseline.iter().zip(&checked.response.demand);
    if let Some(step) = net_loads.position(|(found, load)| !is_near(*found, *load, devices.power_size)) {
        differs("baseline", step);
    }
    let before = household.at_reference;
    let least_size = NOISE / TOLERANCE * devices.money_size;
    if !is_near(before.device_cost, devices.cost, devices.cost.abs() + least_size) {
        differs("baseline.device_cost", 0);
    }
    if !is_near(checked.benefit_change, 0.0, before.benefit.abs() + least_size) {
        differs("baseline.benefit", 0);
    }
    checked
}
