//! Checks the members of one load, and sums their demands and their bills.
//!
//! ```text
//! demand_t = max(Σ members weight · import_t − Σ members weight · export_t, 0)
//! ```
//!
//! It takes two passes. The first verifies each member's claim and sums the demands. The second shares what the hub
//! served among the members, which needs that sum, and bills each of them.

use super::member::{CheckedMember, MemberChecker, Totals};
use super::member_table::{ExpectedCell, MemberTable};
use super::response::Response;
use super::subgradient::Flaw;
use crate::audit::ledger::Ledger;
use crate::audit::tolerance::{LOOP_ERROR_FACTOR, NOISE, Sum, TOLERANCE, max_abs};
use crate::demand::Member;
use crate::hub::{Load, Series};
use crate::parallel;

/// The audit of a run checks a sample of at most about this many members × steps, and that of a folder checks them all.
/// About this many at most are kept in memory between the passes.
const MAX_VALUES: usize = 1_000_000;
/// Members are checked in parallel in batches of this size, because each holds several series.
const BATCH: usize = 64;

/// The results of the first pass.
struct Sums {
    imports: Series,
    clipped: Vec<Option<bool>>,
    /// The two prices are means over the members, weighted by their baseline imports.
    perceived_price: Series,
    import_price: Series,
    /// As many members of the sample as [`MAX_VALUES`] allows. The second pass works the others out again.
    kept: Vec<CheckedMember>,
}

/// What the hub did with the load as a whole. Each series is by step.
struct Delivery<'a> {
    demand: &'a [f64],
    served: &'a [f64],
    hub_price: &'a [f64],
    /// The number of customers that all the members stand for.
    customers: f64,
}

/// Returns the load's response, unless only a sample was checked, and its totals. `served` is `None` for the case
/// without the hub, in which members get what they ask for and have no rows in `members.csv`.
pub fn check(
    ledger: &mut Ledger,
    load: usize,
    checker: &MemberChecker,
    served: Option<&[f64]>,
) -> (Option<Response>, Totals) {
    let members = checker.members;
    let stride = if ledger.record.is_thorough { 1 } else { members.search_size().div_ceil(MAX_VALUES) };
    let sample: Vec<usize> = (0..members.list.len()).step_by(stride).collect();
    let is_complete = sample.len() == members.list.len();
    let sums = sum_demands(ledger, load, checker, &sample);
    let summed: Series = sums
        .imports
        .iter()
        .zip(&members.exports)
        .map(|(import, export)| (import - export).max(0.0))
        .collect();

    // A sample does not give the load's demand. The reported one stands in, which is as accurate as the loop was.
    let reported = served.map(|_| ledger.column(ledger.load_subject(load), &["demand"]));
    let demand = reported.as_deref().filter(|_| !is_complete).unwrap_or(&summed);
    let tolerance =
        TOLERANCE + if is_complete { 0.0 } else { LOOP_ERROR_FACTOR * ledger.record.summary.residual };
    let hub_price = ledger.hub_price(ledger.hub.loads[load].carrier);
    let delivery = Delivery {
        demand,
        served: served.unwrap_or(demand),
        hub_price: &hub_price,
        customers: members.customer_count(),
    };
    let table = served.and_then(|_| MemberTable::find(ledger, load, members));
    let cancel = &ledger.model.settings.limits.cancel;
    let bill = |(position, &index): (usize, &usize)| {
        cancel.check().ok()?;
        let member = &members.list[index];
        Some(match sums.kept.get(position) {
            Some(checked) => bill_member(checker, member, checked, &delivery),
            None => bill_member(checker, member, &checker.check(member), &delivery),
        })
    };
    // A cancelled audit bills no members. Its caller reports the cancellation in place of any findings.
    let billed: Option<Vec<_>> = parallel::map(sample.iter().enumerate(), bill).into_iter().collect();
    let mut totals = Totals::default();
    for (&index, (member_totals, row)) in sample.iter().zip(billed.unwrap_or_default()) {
        totals.add(members.list[index].weight, &member_totals);
        if let Some(table) = &table {
            table.check_row(ledger, index, &row, tolerance);
        }
    }
    if let Some(table) = table {
        let table_totals = table.check_statistics(ledger);
        if !is_complete {
            totals = table_totals;
        }
    }
    if is_complete && served.is_some() {
        check_mean_prices(ledger, load, checker, &sums);
    }
    (is_complete.then_some(Response { demand: summed, clipped: sums.clipped }), totals)
}

fn sum_demands(ledger: &mut Ledger, load: usize, checker: &MemberChecker, sample: &[usize]) -> Sums {
    let members = checker.members;
    let subject = ledger.load_summary_subject(load);
    let cancel = &ledger.model.settings.limits.cancel;
    let mut sums = Sums {
        imports: vec![0.0; ledger.steps],
        clipped: vec![Some(false); ledger.steps],
        perceived_price: vec![0.0; ledger.steps],
        import_price: vec![0.0; ledger.steps],
        kept: Vec::new(),
    };
    for batch in sample.chunks(BATCH).take_while(|_| !cancel.is_cancelled()) {
        let checked: Vec<CheckedMember> =
            parallel::map(batch.iter(), |&index| checker.check(&members.list[index]));
        for (member, checked) in batch.iter().map(|&index| &members.list[index]).zip(checked) {
            for (name, Flaw { step, what }) in &checked.flaws {
                ledger.findings.add_at(subject, name, *step, format!("of member `{}` {what}", member.name));
            }
            let Response { demand, clipped } = &checked.response;
            let import_prices = checker.tariff.import_prices(&checker.tariff.usage(demand));
            for (step, import_price) in import_prices.iter().enumerate() {
                sums.imports[step] += member.weight * demand[step].max(0.0);
                // The load is clipped if any member is.
                sums.clipped[step] = match (sums.clipped[step], clipped[step]) {
                    (Some(true), _) | (_, Some(true)) => Some(true),
                    (Some(false), Some(false)) => Some(false),
                    _ => None,
                };
                let share = member.weight * member.baseline[step].max(0.0) / members.imports[step];
                sums.perceived_price[step] += share * checked.perceived[step];
                sums.import_price[step] += share * import_price;
            }
            if sums.kept.len() * ledger.steps <= MAX_VALUES {
                sums.kept.push(checked);
            }
        }
    }
    sums
}

/// Checks the load's reported prices against the members' means. A step in which no member imports has no mean.
fn check_mean_prices(ledger: &mut Ledger, load: usize, checker: &MemberChecker, sums: &Sums) {
    let subject = ledger.load_subject(load);
    let Load { programmes, lost_load_price, .. } = &ledger.hub.loads[load];
    let is_served_as_asked =
        programmes.is_empty() && lost_load_price.is_none() && ledger.record.summary.converged;
    let loop_error = LOOP_ERROR_FACTOR * ledger.model.settings.tolerance;
    let mut check = |field: &str, means: &[f64], tolerance: f64, applies: &dyn Fn(usize) -> bool| {
        let found = ledger.column(subject, &[field]);
        let expected =
            |step: usize| if applies(step) && !means[step].is_nan() { means[step] } else { found[step] };
        ledger.expect(subject, &[field], tolerance * max_abs(means), expected);
    };
    check("perceived_price", &sums.perceived_price, NOISE, &|_| true);
    // The price of a step outside the blocks is checked with the tariff. In blocks it depends on what is served.
    let applies = |step: usize| is_served_as_asked && checker.customer.tariff.is_in_blocks(step);
    check("price", &sums.import_price, loop_error, &applies);
}

/// Returns a member's totals, and the numbers that its row of `members.csv` should have.
fn bill_member(
    checker: &MemberChecker,
    member: &Member,
    checked: &CheckedMember,
    delivery: &Delivery,
) -> (Totals, [ExpectedCell; 11]) {
    let hours = checker.tariff.hours;
    let exports = &checker.members.exports;
    let demand = &checked.response.demand;
    // What the hub moved or shed falls on the members in proportion to their imports, or equally if nobody imports.
    let served_in = |step: usize| match delivery.demand[step] + exports[step] {
        0.0 => demand[step] + delivery.served[step] / delivery.customers,
        imports => {
            demand[step] + demand[step].max(0.0) * (delivery.served[step] - delivery.demand[step]) / imports
        }
    };
    let served: Series = (0..demand.len()).map(served_in).collect();
    let totals = checker.totals(member, checked, &served);
    let mut cost_to_serve = Sum::default();
    for (step, price) in delivery.hub_price.iter().enumerate() {
        // A step in which the members' exports cover all their imports costs the hub nothing.
        if !price.is_nan() && (delivery.served[step] > 0.0 || exports[step] == 0.0) {
            cost_to_serve += hours * served[step] * price;
        }
    }
    let at_baseline = checker.tariff.bill(&member.baseline);
    let reference_bill = totals.reference_bill.unwrap_or(f64::NAN);
    let energy = |load: &[f64]| hours * load.iter().sum::<f64>();
    let money_size = totals.size + cost_to_serve.size;
    let power_size = max_abs(&member.baseline).max(max_abs(&served));
    let cell = |column, value, size| ExpectedCell { column, value, size };
    let row = [
        cell("weight", member.weight, member.weight),
        cell("baseline_energy", energy(&member.baseline), power_size * hours),
        cell("energy", energy(&served), power_size * hours),
        cell("peak", served.iter().fold(0.0, |most, load| load.max(most)), power_size),
        cell("reference_bill", reference_bill, money_size),
        cell("bill", totals.bill.total, money_size),
        cell("bill_change", totals.bill.total - reference_bill, money_size),
        cell("structural_change", at_baseline.bill.total - reference_bill, money_size.max(at_baseline.size)),
        cell("surplus_change", totals.surplus_change.unwrap_or(f64::NAN), money_size),
        cell("cost_to_serve", cost_to_serve.net, money_size),
        cell("cross_subsidy", totals.bill.payment() - cost_to_serve.net, money_size),
    ];
    (totals, row)
}
