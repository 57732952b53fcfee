//! Checks one load's results in the summary, with the hub and without it.
//!
//! ```text
//! bill_change    = bill − bill of the baseline at the reference prices
//! surplus_change = benefit_change − device_cost_change − bill_change
//! cross_subsidy  = payment − cost_to_serve
//! ```
//!
//! The expected [`Money`] comes from the load's members if it has any, and otherwise from its price in each step. From
//! there on, all loads are checked in the same way.

use super::indices;
use crate::audit::components::Flows;
use crate::audit::customers::CheckedLoad;
use crate::audit::customers::bill::ExpectedBill;
use crate::audit::customers::member::Totals;
use crate::audit::customers::substitution::{self, Consumer};
use crate::audit::findings::Subject;
use crate::audit::ledger::Ledger;
use crate::audit::tolerance::{Sum, TOLERANCE, TOTAL_TOLERANCE, max_abs};
use crate::demand::Form;
use crate::hub::ProgrammeKind;
use crate::results::devices::Stage;
use crate::results::summary::{LoadOutcome, LoadSummary};
use crate::tariff::Bill;
use std::borrow::Cow;

/// Sums over members are only as accurate as their responses. This factor on their size relaxes [`TOTAL_TOLERANCE`]
/// to [`TOLERANCE`].
const MEMBER_SIZE_FACTOR: f64 = TOLERANCE / TOTAL_TOLERANCE;
/// The surplus may be off by this many times the loop's error in demand, valued at the largest change in price.
const SURPLUS_ERROR_FACTOR: f64 = 10.0;
/// A load whose relative change is below this counts as unchanged, and need not have a satisfaction index (`csi`).
const UNCHANGED: f64 = 1e-9;

/// The series of a load, with the hub or without it, from which its results follow.
struct Use<'a> {
    /// Its consumption under the reference prices and now. Without devices, those are its baseline and its demand.
    before: &'a [f64],
    after: &'a [f64],
    /// What it asks the hub for, which is negative where its devices export.
    demand: &'a [f64],
    /// What it is served, less what its devices export.
    net_load: &'a [f64],
    /// The energy by which its mean price is measured, if that is not the net energy.
    imports: Option<f64>,
}

/// What a load should pay and gain. A value is `None` if it is undefined, or if the audit cannot work it out.
#[derive(Default)]
struct Money {
    payment: Sum,
    incentive: Sum,
    bill: Bill,
    reference_bill: Option<Sum>,
    bill_change: Option<Sum>,
    benefit_change: Option<Sum>,
    surplus_change: Option<Sum>,
}

impl Money {
    fn of_members(ledger: &Ledger, load: usize, totals: &Totals) -> Self {
        let sum = |net: f64| Sum { net, size: MEMBER_SIZE_FACTOR * totals.size };
        let has_reference = ledger.model.customers[load].reference_price.is_some();
        Self {
            payment: sum(totals.bill.payment()),
            incentive: sum(totals.incentive),
            bill: totals.bill,
            reference_bill: totals.reference_bill.filter(|_| has_reference).map(sum),
            bill_change: has_reference
                .then(|| sum(totals.bill.total - totals.reference_bill.unwrap_or(f64::NAN))),
            benefit_change: Some(sum(totals.benefit_change)),
            surplus_change: has_reference.then(|| sum(totals.surplus_change.unwrap_or(f64::NAN))),
        }
    }

    /// Returns the bill of a load without members, which pays `price` for what it is `served`.
    fn at_prices(ledger: &Ledger, load: usize, served: &[f64], price: &[f64], incentive: Sum) -> Self {
        let mut payment = ledger.cost(|step| served[step], |step| price[step]);
        payment += -incentive.net;
        let reference_bill = reference_bill(ledger, load);
        let bill_change = reference_bill.map(|before| payment - before);
        Self {
            payment,
            incentive,
            bill: Bill::of_energy(payment.net),
            reference_bill,
            bill_change,
            ..Self::default()
        }
    }
}

/// Returns what the load pays to the hub.
pub fn check(ledger: &mut Ledger, flows: &Flows, load: usize, checked: &CheckedLoad) -> Sum {
    let hub_load = &ledger.hub.loads[load];
    let load_flows = &flows.loads[load];
    let subject = ledger.load_summary_subject(load);
    let Some(found) = ledger.record.summary.loads.get(&hub_load.name) else {
        ledger.findings.add(subject, "", "is missing from the summary".into());
        return Sum::default();
    };
    let members = checked.with_hub.totals.as_ref();
    let money = match members {
        Some(totals) => Money::of_members(ledger, load, totals),
        None => money_without_members(ledger, flows, load, found, checked),
    };
    // The first release reported no bill for a load without members.
    if let Some(bill) = found.bill.or(members.map(|_| Bill::default()))
        && let Some(difference) = ExpectedBill::new(money.bill, money.payment.size).difference(&bill)
    {
        ledger.findings.add(subject, "bill", difference);
    }
    if let Some(expected) = money.benefit_change {
        ledger.expect_total(subject, "benefit_change", found.benefit_change, expected);
    }
    let net_load = ledger.net_load(load);
    let [before, after] = Stage::BOTH.map(|stage| consumption(ledger, load, stage));
    let imports = found.households.as_ref().map(|households| households.imports);
    let demand = ledger.column(ledger.load_subject(load), &["demand"]);
    let used = Use { before: &before, after: &after, demand: &demand, net_load: &net_load, imports };
    check_outcome(ledger, subject, &found.with_hub, used, &money);
    ledger.expect_total(subject, "incentive", found.incentive, money.incentive);
    check_programmes(ledger, flows, load, found, checked);
    let hub_price = ledger.hub_price(hub_load.carrier);
    let cost_to_serve = ledger.cost(|step| net_load[step], |step| hub_price[step]);
    for (name, found, expected) in [
        ("cost_to_serve", found.cost_to_serve, cost_to_serve),
        ("cross_subsidy", found.cross_subsidy, money.payment - cost_to_serve),
        ("baseline_energy", found.baseline_energy, ledger.cost(|step| hub_load.baseline[step], |_| 1.0)),
        ("unserved_energy", found.unserved_energy, Sum::of(ledger.energy(load_flows.unserved))),
    ] {
        ledger.expect_total(subject, name, found, expected);
    }
    if let Some(found) = &found.without_hub {
        check_without_hub(ledger, load, found, checked);
    }
    money.payment
}

/// Returns a load's reported consumption, which is all its demand if it has no devices.
fn consumption<'a>(ledger: &mut Ledger<'a>, load: usize, stage: Stage) -> Cow<'a, [f64]> {
    let field = if ledger.hub.loads[load].may_export { stage.consumption_field() } else { stage.net_field() };
    ledger.column(ledger.load_subject(load), &[field])
}

fn check_without_hub(ledger: &mut Ledger, load: usize, found: &LoadOutcome, checked: &CheckedLoad) {
    let recomputed = checked.without_hub.as_ref();
    // A sample of the members says nothing about their sum, and this case has no rows to take the sum from.
    if recomputed.is_some_and(|recomputed| recomputed.response.is_none()) {
        return;
    }
    let demand = ledger.column(ledger.load_subject(load), &["without_hub", "demand"]);
    let price = ledger.column(ledger.load_subject(load), &["without_hub", "price"]);
    let money = match recomputed.and_then(|recomputed| recomputed.totals.as_ref()) {
        Some(totals) => Money::of_members(ledger, load, totals),
        None => Money {
            surplus_change: linear_surplus(ledger, load, &demand, &price)
                .filter(|_| found.clipped_steps == 0)
                .or_else(|| substitution_surplus(ledger, load, &demand, &price)),
            ..Money::at_prices(ledger, load, &demand, &price, Sum::default())
        },
    };
    let subject = Subject::new("without_hub of loads", &ledger.hub.loads[load].name);
    let with_devices = recomputed.filter(|_| ledger.hub.loads[load].may_export);
    let used = Use {
        before: &consumption(ledger, load, Stage::Before),
        after: with_devices.map_or(&demand[..], |recomputed| &recomputed.consumption),
        demand: &demand,
        net_load: &demand,
        imports: with_devices.and_then(|recomputed| Some(recomputed.totals.as_ref()?.imports)),
    };
    check_outcome(ledger, subject, found, used, &money);
}

/// Returns the cost of the load's baseline at its reference prices, if it has any.
fn reference_bill(ledger: &Ledger, load: usize) -> Option<Sum> {
    let reference = ledger.model.customers[load].reference_price.as_ref()?;
    Some(ledger.cost(|step| ledger.hub.loads[load].baseline[step], |step| reference[step]))
}

/// Works out what a load without members should pay and gain. An elastic load's benefit is known only where demand is
/// linear in price, or in the substitution form. So the expected surplus is taken from the benefit and the bill change that were `found`.
fn money_without_members(
    ledger: &mut Ledger,
    flows: &Flows,
    load: usize,
    found: &LoadSummary,
    checked: &CheckedLoad,
) -> Money {
    let perceived = &*checked.perceived;
    let demand = &flows.loads[load].demand;
    let price = ledger.column(ledger.load_subject(load), &["price"]);
    let reduction = |step: usize| (ledger.hub.loads[load].baseline[step] - demand[step]).max(0.0);
    let incentive = ledger.model.customers[load].tariff.incentive.as_ref();
    let incentive =
        incentive.map_or(Sum::default(), |incentive| ledger.cost(reduction, |step| incentive[step]));
    let mut money = Money::at_prices(ledger, load, &flows.loads[load].served, &price, incentive);
    money.benefit_change = Some(Sum::default());
    if let Some(before) = reference_bill(ledger, load) {
        let spending_change = ledger.cost(|step| demand[step], |step| perceived[step]) - before;
        if ledger.is_elastic(load) {
            let is_on_demand_curve = ledger.record.summary.converged && found.with_hub.clipped_steps == 0;
            let surplus = linear_surplus(ledger, load, demand, perceived)
                .filter(|_| is_on_demand_curve)
                .or_else(|| {
                    substitution_surplus(ledger, load, &checked.with_hub.response.as_ref()?.demand, perceived)
                });
            money.benefit_change = surplus.map(|surplus| surplus + spending_change);
        }
        let net = found.benefit_change - found.with_hub.bill_change.unwrap_or(f64::NAN);
        money.surplus_change = Some(Sum { net, size: net.abs() + spending_change.size });
    }
    money
}

/// Returns the change in consumer surplus of a load whose demand is linear in price:
///
/// ```text
/// Σ_t hours · (baseline_t + demand_t) / 2 · (reference_t − price_t)
/// ```
fn linear_surplus(ledger: &Ledger, load: usize, demand: &[f64], price: &[f64]) -> Option<Sum> {
    let customer = &ledger.model.customers[load];
    let baseline = &ledger.hub.loads[load].baseline;
    let reference = customer.reference_price.as_ref()?;
    if ledger.is_elastic(load) && customer.elasticity.as_ref()?.form != Form::Linear {
        return None;
    }
    let price_fall = |step: usize| reference[step] - price[step];
    let mut surplus = ledger.cost(|step| (baseline[step] + demand[step]) / 2.0, price_fall);
    // The reported surplus is that of the exact response, which the demand meets only within the loop's tolerance.
    let largest_fall = (0..ledger.steps).map(|step| price_fall(step).abs()).fold(0.0, f64::max);
    let loop_error = ledger.model.settings.tolerance * ledger.hub.energy(baseline) * largest_fall;
    surplus.size += SURPLUS_ERROR_FACTOR * loop_error / TOTAL_TOLERANCE + reference_bill(ledger, load)?.size;
    Some(surplus)
}

/// Returns the change in consumer surplus of a load in the substitution form, whose `response` to `price` is given.
fn substitution_surplus(ledger: &Ledger, load: usize, response: &[f64], price: &[f64]) -> Option<Sum> {
    let customer = &ledger.model.customers[load];
    let reference = customer.reference_price.as_deref().filter(|_| ledger.is_elastic(load))?;
    let consumer = Consumer { baseline: &ledger.hub.loads[load].baseline, price, reference, scale: 1.0 };
    let benefit = substitution::benefit(&ledger.hub.axis, customer, consumer)?;
    let spending_change =
        ledger.cost(|step| response[step], |step| price[step]) - reference_bill(ledger, load)?;
    let size = benefit.change.abs() + benefit.error / TOTAL_TOLERANCE;
    Some(Sum { net: benefit.change, size } - spending_change)
}

/// Checks the results that a load has both with the hub and without it.
fn check_outcome(ledger: &mut Ledger, subject: Subject, found: &LoadOutcome, used: Use, money: &Money) {
    let Use { before, after, demand, net_load, imports } = used;
    let energy = ledger.cost(|step| net_load[step], |_| 1.0);
    let paid_for = imports.unwrap_or(energy.net);
    let average_price = Sum { net: money.payment.net / paid_for, size: money.payment.size / paid_for };
    let squared_change: f64 = before.iter().zip(after).map(|(before, after)| (before - after).powi(2)).sum();
    let change = (squared_change / before.iter().map(|before| before.powi(2)).sum::<f64>()).sqrt();
    // A change is a difference of two series, and has their rounding error.
    let relative_change = Sum { net: change, size: change + TOLERANCE };
    let has_csi = found.csi.is_some() || change > UNCHANGED;
    let index = 1.0 / (ledger.hours * squared_change).sqrt();
    let csi = has_csi.then_some(Sum { net: index, size: index * (1.0 + TOLERANCE / change) });
    let peak = net_load.iter().copied().fold(0.0, f64::max);
    for (name, found, expected) in [
        ("energy", Some(found.energy), Some(energy)),
        ("peak", Some(found.peak), Some(Sum { net: peak, size: max_abs(net_load) })),
        ("payment", Some(found.payment), Some(money.payment)),
        ("average_price", Some(found.average_price), Some(average_price)),
        ("relative_change", found.relative_change, Some(relative_change)),
        ("csi", found.csi, csi),
        ("surplus_change", found.surplus_change, money.surplus_change),
        ("bill_change", found.bill_change, money.bill_change),
    ] {
        if let Some(expected) = expected {
            ledger.expect_total(subject, name, found.unwrap_or(f64::NAN), expected);
        }
    }
    let changes =
        (0..ledger.steps).map(|step| (after[step] - before[step]) + (net_load[step] - demand[step]));
    let comfort = indices::comfort(before, changes);
    let spending = indices::spending(money.reference_bill.zip(money.bill_change));
    indices::check(ledger, subject, found, comfort, spending);
}

/// Checks the rewards of a load's programmes, and the value of curtailed energy that never rebounds. That energy is
/// valued at the perceived price if the load is elastic, or else at the reference price, or else at the reward.
fn check_programmes(
    ledger: &mut Ledger,
    flows: &Flows,
    load: usize,
    found: &LoadSummary,
    checked: &CheckedLoad,
) {
    let Some(found) = found.programmes else { return };
    let mean_perceived;
    let unit_value = if !ledger.is_elastic(load) {
        ledger.model.customers[load].reference_price.as_deref()
    } else if checked.with_hub.totals.is_some() {
        mean_perceived = ledger.column(ledger.load_subject(load), &["perceived_price"]);
        Some(&*mean_perceived)
    } else {
        Some(&*checked.perceived)
    };
    let mut reward = Sum::default();
    let mut curtailed_value = Sum::default();
    for (programme, moves) in ledger.hub.loads[load].programmes.iter().zip(&flows.loads[load].programmes) {
        let reward_for_down = programme.reward * ledger.energy(moves.down);
        reward += reward_for_down;
        if let ProgrammeKind::Curtail { rebound } = &programme.kind {
            let lost_share = rebound.iter().fold(1.0, |lost, (_, share)| lost - share).max(0.0);
            curtailed_value += unit_value.map_or(reward_for_down, |value| {
                lost_share * ledger.cost(|step| ledger.at(moves.down, step), |step| value[step].max(0.0)).net
            });
        } else {
            reward += programme.reward * ledger.energy(moves.up);
        }
    }
    let subject = ledger.load_summary_subject(load);
    ledger.expect_total(subject, "programmes.reward", found.reward, reward);
    ledger.expect_total(subject, "programmes.curtailed_value", found.curtailed_value, curtailed_value);
}
