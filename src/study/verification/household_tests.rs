//! Feeds the audit wrong claims of a household.

use super::MemberSearch;
use super::tests::{findings, model};
use crate::audit::{Claimant, Claims, Situation};
use crate::demand::device::{Household, Operation, Schedule};
use crate::demand::{Customer, Member, MemberAnswer};
use crate::model::Model;
use crate::study::calibration::calibrated;
use std::sync::Arc;

/// A day of six steps. The home exports at noon, and its battery, its car and its house all reach their limits.
const HOME: &str = "time.step = '4h'
supply.grid = { carrier = 'power', price = 0.1 }
[tariff.plan]
kind = 'given'
price = [0.12, 0.1, 0.2, 0.22, 0.45, 0.3]
export_price = 0.05
tax = 0.1
[load.home]
carrier = 'power'
baseline = [1, 0.8, 1.2, 1, 3, 2]
reference_price = 0.2
elasticity.self = -0.2
tariff = 'plan'
smoothing = 0.1
device.roof = { kind = 'solar', rating = 7, available = [0, 0.1, 0.9, 1, 0.05, 0] }
device.cell = { kind = 'battery', capacity = 9, max_charge = 3, max_discharge = 2.5, charge_efficiency = 0.9, cost = 0.01 }
device.car = { kind = 'vehicle', energy = 12, arrive = 18, depart = 8, max_charge = 2 }
[load.home.device.pump]
kind = 'heat-pump'
max_input = 2
efficiency = 3
temperature = [4, 3, 8, 10, 7, 5]
set_point = 20
heat_loss = 0.2
heat_capacity = 8
below = 1
above = 1.5
discomfort = 0.001";

/// The positions of the devices of [`HOME`], which are in the order of their names.
const CAR: usize = 0;
const CELL: usize = 1;
const PUMP: usize = 2;
const ROOF: usize = 3;

/// The calibrated model of [`HOME`], with each text replaced by another.
fn home(changes: &[(&str, &str)]) -> Model {
    let change = |text: String, (old, new): &(&str, &str)| {
        assert!(text.contains(old), "{old}");
        text.replacen(old, new, 1)
    };
    calibrated(&model(&changes.iter().fold(HOME.into(), change))).unwrap().into_owned()
}

fn is_own_tariff(situation: Situation) -> bool {
    situation.customer.tariff.name == "plan"
}

/// A faulty search, which answers for a slightly different household or tariff.
struct Misreading {
    search: MemberSearch,
    customer: Customer,
}

impl Claimant for Misreading {
    fn claims<'a>(&'a self, situation: Situation<'a>) -> Claims<'a> {
        let right = self.search.claims(situation);
        if !is_own_tariff(situation) {
            return right;
        }
        let population = self.customer.population().unwrap();
        let wrong = self.search.claims(Situation { customer: &self.customer, population, ..situation });
        Box::new(move |member| match member.household.as_ref().unwrap().index {
            Some(index) => wrong(&population.members.list[index]),
            None => right(member),
        })
    }
}

/// Asserts that the home with these `changes` passes, and that a search with each fault gets the finding beside it.
fn catches(changes: &[(&str, &str)], faults: &[(&str, &str, &str)]) {
    let right = home(changes);
    assert_eq!(findings(&right, &right, &MemberSearch::of(&right)), "");
    for &(old, new, finding) in faults {
        let wrong = home(&[changes, &[(old, new)]].concat());
        let faulty = Misreading { search: MemberSearch::of(&right), customer: wrong.customers[0].clone() };
        let found = findings(&right, &right, &faulty);
        let (name, words) = finding.split_once(": ").unwrap();
        let is_named = |line: &str| line.contains(&format!("`loads.home.{name}`")) && line.contains(words);
        assert!(found.lines().any(is_named), "{new}: {found}");
    }
}

#[test]
fn a_flow_past_a_limit_or_a_broken_balance_is_caught() {
    catches(
        &[],
        &[
            ("capacity = 9", "capacity = 9.01", "devices.cell: of member"),
            ("charge_efficiency = 0.9", "charge_efficiency = 0.901", "devices.cell: of member"),
            ("energy = 12", "energy = 11.99", "devices.car: does not take the energy"),
            ("depart = 8", "depart = 9", "devices.car: lacks a flow"),
            ("arrive = 18", "arrive = 14", "devices.car: lacks a flow"),
            ("above = 1.5", "above = 1.51", "devices.pump: leaves its comfort band"),
            ("heat_loss = 0.2", "heat_loss = 0.1999", "devices.pump: of member"),
            ("rating = 7", "rating = 7.001", "demand: is not its consumption plus"),
        ],
    );
    catches(
        &[("smoothing = 0.1", "smoothing = 0"), ("max_discharge = 2.5", "max_discharge = 1")],
        &[
            ("max_discharge = 1", "max_discharge = 1.001", "devices.cell: passes its limits"),
            ("max_charge = 2 }", "max_charge = 2.001 }", "devices.car: passes its limits"),
        ],
    );
}

#[test]
fn a_feasible_schedule_that_is_not_the_best_is_caught() {
    catches(
        &[],
        &[
            ("capacity = 9", "capacity = 8.99", "devices.cell: could do better"),
            ("cost = 0.01", "cost = 0.0101", "devices.cell: could do better"),
            ("above = 1.5", "above = 1.49", "devices.pump: could do better"),
            ("discomfort = 0.001", "discomfort = 0.00101", "devices.pump: could do better"),
            ("smoothing = 0.1", "smoothing = 0.101", "devices.car: could do better"),
            ("self = -0.2", "self = -0.201", "consumption: is not the response"),
            ("export_price = 0.05", "export_price = 0.0501", "perceived_price: what its exports earn"),
            ("tax = 0.1", "tax = 0.1\ntax_on = 'imports'", "perceived_price: what its exports earn"),
            ("tax = 0.1", "tax = 0.101", "perceived_price: is not its mean price"),
        ],
    );
}

#[test]
fn a_misread_bill_is_caught_at_a_net_load_of_either_sign() {
    catches(
        &[("tax = 0.1", "demand_charges = [{ price = 0.5 }]\nbilling_period = 'day'")],
        &[
            ("price = 0.5 }", "price = 0.501 }", "perceived_price: bears more"),
            ("price = 0.5 }", "price = 0.499 }", "perceived_price: bears less"),
        ],
    );
    // So many panels leave a surplus in the bank, where a further unit is worth nothing.
    let netted = [("export_price = 0.05", "net_metering = true"), ("rating = 7", "rating = 30")];
    catches(&netted, &[("net_metering = true", "export_price.retail = 1", "perceived_price: of member")]);
}

#[test]
fn a_battery_that_ignores_its_ties_to_the_panels_or_keeps_ties_that_it_lacks_is_caught() {
    let dull = ("rating = 7", "rating = 0.8");
    let from_sun = ("cost = 0.01", "cost = 0.01, charge_from_grid = false");
    catches(
        &[dull, from_sun],
        &[("from_grid = false", "from_grid = true", "devices: charge more than the panels")],
    );
    catches(&[dull], &[(from_sun.0, from_sun.1, "devices.cell: could do better")]);
    let paid = ("export_price = 0.05", "export_price.retail = 1");
    let small = ("1, 3, 2]", "1, 0.3, 2]");
    let kept_in = ("cost = 0.01", "cost = 0.01, export = false");
    catches(
        &[paid, small, kept_in],
        &[("export = false", "export = true", "devices: export more than the panels")],
    );
    catches(&[paid, small], &[(kept_in.0, kept_in.1, "perceived_price: what its exports earn")]);
}

#[test]
fn panels_are_curtailed_only_where_that_pays() {
    let with_price = |price| [("export_price = 0.05", price)];
    catches(
        &with_price("export_price = -0.02"),
        &[("-0.02", "0.001", "perceived_price: what its exports earn")],
    );
    catches(
        &with_price("export_price = 0.0"),
        &[("export_price = 0.0", "export_price = -0.02", "perceived_price: no reason to curtail")],
    );
}

#[test]
fn a_wrong_rule_is_caught() {
    let rules = [
        ("kind = 'battery'", "kind = 'battery', control = 'self-consumption'"),
        ("kind = 'vehicle'", "kind = 'vehicle', control = 'timer'"),
        ("kind = 'heat-pump'", "kind = 'heat-pump'\ncontrol = 'thermostat'"),
    ];
    catches(
        &rules,
        &[
            ("'timer'", "'on-arrival'", "devices.car: does not follow its rule"),
            ("'thermostat'", "'smart'", "devices.pump: does not follow its rule"),
            ("max_input = 2", "max_input = 1", "devices.pump: does not follow its rule"),
            ("max_discharge = 2.5", "max_discharge = 0.5", "devices.cell: does not follow its rule"),
        ],
    );
    let on_arrival = [("kind = 'vehicle'", "kind = 'vehicle', control = 'on-arrival'")];
    catches(&on_arrival, &[("'on-arrival'", "'timer'", "devices.car: does not follow its rule")]);
}

/// A search whose answers are changed afterwards, where `applies` says so.
struct Tampering {
    search: MemberSearch,
    applies: fn(bool, &Household) -> bool,
    change: fn(&mut Schedule),
}

impl Claimant for Tampering {
    fn claims<'a>(&'a self, situation: Situation<'a>) -> Claims<'a> {
        let claims = self.search.claims(situation);
        let is_own = is_own_tariff(situation);
        Box::new(move |member: &Member| -> MemberAnswer {
            let mut answer = claims(member);
            if (self.applies)(is_own, member.household.as_ref().unwrap()) {
                (self.change)(Arc::make_mut(answer.schedule.as_mut().unwrap()));
            }
            answer
        })
    }
}

fn raise_values(schedule: &mut Schedule, position: usize) {
    let (Operation::Battery { value, .. }
    | Operation::Vehicle { value, .. }
    | Operation::HeatPump { value, .. }) = &mut schedule.operations[position]
    else {
        unreachable!("panels have no values")
    };
    value.iter_mut().for_each(|value| *value *= 1.001);
}

#[test]
fn wrong_multipliers_and_costs_are_caught_in_every_claim_on_which_a_result_rests() {
    let right = home(&[]);
    let tampered = |applies, change| {
        findings(&right, &right, &Tampering { search: MemberSearch::of(&right), applies, change })
    };
    type Change = fn(&mut Schedule);
    let changes: [(Change, &str); 6] = [
        (|schedule| raise_values(schedule, CAR), "`loads.home.devices.car`"),
        (|schedule| raise_values(schedule, CELL), "`loads.home.devices.cell`"),
        (|schedule| raise_values(schedule, PUMP), "`loads.home.devices.pump`"),
        (|schedule| schedule.operations.swap(CELL, ROOF), "`loads.home.devices.cell`"),
        (|schedule| schedule.consumption[2] = f64::NAN, "`loads.home.demand` in step 2"),
        (|schedule| schedule.device_cost *= 1.001, "`loads.home.device_cost`"),
    ];
    for (change, name) in changes {
        let found = tampered(|is_own, household| is_own && household.index.is_some(), change);
        assert!(found.contains(name), "{name}: {found}");
    }
    let found = tampered(|is_own, _| !is_own, |schedule| raise_values(schedule, CAR));
    assert!(found.contains("`loads.home.baseline.devices.car`"), "{found}");
    let found = tampered(|_, household| household.index.is_none(), |schedule| schedule.device_cost *= 1.001);
    assert!(found.contains("`loads.home.yearly_saving.cell.device_cost`"), "{found}");
}

#[test]
fn a_baseline_that_the_reference_tariff_does_not_give_is_caught() {
    type Change = fn(&mut Member, &mut Household);
    let changes: [(Change, &str); 3] = [
        (|member, _| Arc::make_mut(&mut member.baseline)[4] += 0.001, "`loads.home.baseline` in step 4"),
        (|_, household| household.at_reference.device_cost += 0.001, "`loads.home.baseline.device_cost`"),
        (|_, household| household.at_reference.benefit += 0.001, "`loads.home.baseline.benefit`"),
    ];
    for (change, name) in changes {
        let mut wrong = home(&[]);
        let mut population = wrong.customers[0].population().unwrap().clone();
        let mut member = population.members.list[0].clone();
        let mut household = Household::clone(member.household.as_ref().unwrap());
        change(&mut member, &mut household);
        member.household = Some(household.into());
        population.members = crate::demand::Members::new(vec![member], false).into();
        wrong.customers[0].set_population(population);
        let found = findings(&wrong, &wrong, &MemberSearch::of(&wrong));
        assert!(found.contains(name), "{name}: {found}");
    }
}
