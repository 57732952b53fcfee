//! Checks the members of one load, and sums their demands and their bills.
//!
//! ```text
//! demand_t = max(Σ members weight · import_t − Σ members weight · export_t, 0)
//! ```
//!
//! The demand of a load with devices is that difference also where it is negative.
//!
//! It takes two passes. The first, in `sums`, verifies each member's claim and sums the demands. The second, in
//! `billing`, shares what the hub served among the members, which needs that sum, and bills each of them. Where customers
//! choose among tariffs, each of a member's results is the mean over the tariffs, by its shares.

mod billing;
mod breakdown;
pub mod months;
mod sums;

use super::Recomputed;
use super::choice::{MenuChecker, OnTariff};
use super::device_results::{DeviceColumns, total};
use super::member::{Totals, report};
use super::member_table::{ExpectedCell, MemberTable};
use super::response::Response;
use super::savings;
use crate::audit::ledger::Ledger;
use crate::audit::tolerance::{LOOP_ERROR_FACTOR, Sum, TOLERANCE, max_abs};
use crate::demand::Members;
use crate::hub::{Load, Series};
use crate::parallel;
use crate::tariff::Tariff;
use billing::{Billed, Delivery, bill_member, mean_row};
use breakdown::Breakdown;
use sums::{check_mean_prices, sum_demands};

/// The audit of a run checks a sample of at most about this many members × steps, and that of a folder checks them all.
/// About this many at most are kept in memory between the passes.
const MAX_VALUES: usize = 1_000_000;
/// Members are checked in parallel in batches of this size, because each holds several series.
pub const BATCH: usize = 64;
/// The members' imports count as none in a step in which they are below this share of the load's largest power.
const NO_IMPORTS: f64 = 1e-7;

/// Returns the indices of the members that are checked.
pub fn sample(ledger: &mut Ledger, load: usize, checker: &MenuChecker, has_hub: bool) -> Vec<usize> {
    let members = checker.members();
    let Load { programmes, may_export, .. } = &ledger.hub.loads[load];
    // What the hub moves or sheds is shared by imports. With devices, their sum is known only if all members are checked.
    let needs_imports = has_hub && *may_export && {
        let unserved = ledger.column(ledger.load_subject(load), &["unserved"]);
        !programmes.is_empty() || max_abs(&unserved) > ledger.negligible
    };
    let values = members.search_size() * checker.tariffs.len();
    let stride = if ledger.record.is_thorough || needs_imports { 1 } else { values.div_ceil(MAX_VALUES) };
    (0..members.list.len()).step_by(stride).collect()
}

/// Checks the members of the `sample`. `served` is `None` for the case without the hub, in which members get what they
/// ask for and have no rows in `members.csv`.
pub fn check(
    ledger: &mut Ledger,
    load: usize,
    checker: &MenuChecker,
    sample: &[usize],
    served: Option<&[f64]>,
) -> Recomputed {
    let members = checker.members();
    let customer = &ledger.model.customers[load];
    let has_devices = customer.devices().is_some();
    let has_hub = served.is_some();
    let is_complete = sample.len() == members.list.len();
    let mut sums = sum_demands(ledger, load, checker, sample, is_complete || has_hub);
    if !is_complete && !has_hub {
        return Recomputed::default();
    }
    let least = if has_devices { f64::NEG_INFINITY } else { 0.0 };
    let exports = if is_complete && has_devices { &sums.exports } else { &members.exports };
    let summed: Series =
        sums.imports.iter().zip(exports).map(|(import, export)| (import - export).max(least)).collect();

    // A sample does not give the load's demand. The reported one stands in, which is as accurate as the loop was.
    let reported = served.map(|_| ledger.column(ledger.load_subject(load), &["demand"]));
    let demand = reported.as_deref().filter(|_| !is_complete).unwrap_or(&summed);
    let tolerance =
        TOLERANCE + if is_complete { 0.0 } else { LOOP_ERROR_FACTOR * ledger.record.summary.residual };
    let hub_price = ledger.hub_price(ledger.hub.loads[load].carrier);
    let table = served.and_then(|_| MemberTable::find(ledger, load, members));
    let has_impacts = table.as_ref().is_some_and(|table| table.has_impacts);
    // Households get what they ask for if the hub serves the reported demand. They are sampled only then.
    let is_as_asked = |served: &&[f64]| {
        served
            .iter()
            .zip(reported.iter().flat_map(|demand| demand.iter()))
            .all(|(served, demand)| *served == demand.max(0.0))
    };
    let asked: Series = demand.iter().map(|demand| demand.max(0.0)).collect();
    let served =
        served.filter(|served| !has_devices || (is_complete && !is_as_asked(served))).unwrap_or(&asked);
    let delivery = Delivery {
        demand,
        served,
        exports,
        least_imports: NO_IMPORTS * max_abs(demand).max(max_abs(exports)).max(max_abs(served)),
        hub_price: &hub_price,
        customers: members.customer_count(),
        breakdown: has_impacts.then(|| Breakdown::new(ledger, load, members)),
        devices: customer.devices().filter(|_| has_hub).map(DeviceColumns::new),
        has_banks: has_hub && customer.tariffs().any(Tariff::has_net_metering),
    };
    let mut totals = Totals::default();
    let mut shares = vec![Vec::new(); checker.tariffs.len()];
    let mut rows = Vec::new();
    for (&index, parts) in
        sample.iter().zip(bill_sample(ledger, load, checker, sample, &sums.kept, &delivery))
    {
        let weight = members.list[index].weight;
        for (part, shares) in parts.iter().zip(&mut shares) {
            totals.add(weight * part.share, &part.totals);
            shares.push(part.share);
            report(ledger, load, &members.list[index], &part.flaws);
        }
        for (part, sums) in parts.iter().zip(&mut sums.by_tariff) {
            sums.add_bills(weight * part.share, &part.totals, part.bill_before_response);
        }
        match &table {
            Some(table) => check_row(ledger, checker, table, index, &parts, tolerance),
            None => rows.push(mean_row(&parts)),
        }
    }
    // The summary's sums are those of the table. A load that has none needs the audit's rows of all its members.
    if let Some(table) = &table {
        check_sums(ledger, load, members, &delivery, &|column, member| Sum::of(table.number(column, member)));
    } else if has_hub && rows.len() == members.list.len() {
        let cell = |column: &str, member: usize| {
            rows[member]
                .iter()
                .find(|cell| cell.column == column)
                .map_or(Sum::of(f64::NAN), ExpectedCell::sum)
        };
        check_sums(ledger, load, members, &delivery, &cell);
    }
    if let Some(devices) = &delivery.devices {
        devices.check_columns(ledger, load, sums.devices.as_ref().filter(|_| is_complete));
        table.iter().for_each(|table| devices.check_ownership(ledger, members, table));
    }
    if let Some(table) = table {
        let table_totals = table.check_statistics(ledger);
        if !is_complete {
            totals = table_totals;
            shares = checker.shares_in(&table);
        }
    } else if !is_complete {
        totals = Totals::as_reported(ledger, load);
    }
    if checker.has_choice() && shares[0].len() == members.list.len() {
        checker.check_shares(ledger, load, &shares);
    }
    if is_complete && has_hub {
        check_mean_prices(ledger, load, checker, &sums);
        for (checker, sums) in checker.tariffs.iter().zip(&sums.by_tariff) {
            sums.check(ledger, load, &checker.customer.tariff.name, members);
        }
    }
    Recomputed {
        response: is_complete.then_some(Response { demand: summed, clipped: sums.clipped }),
        totals: Some(totals),
        imports: sums.imports,
        consumption: sums.devices.map(|devices| devices.consumption).unwrap_or_default(),
    }
}

/// Bills each member of the `sample` on each tariff. The claims of the first ones were `kept` by the first pass.
fn bill_sample<'a>(
    ledger: &Ledger,
    load: usize,
    checker: &MenuChecker,
    sample: &[usize],
    kept: &[Vec<OnTariff>],
    delivery: &'a Delivery,
) -> Vec<Vec<Billed<'a>>> {
    let cancel = &ledger.model.settings.limits.cancel;
    let with_savings = savings::sample(ledger, &ledger.model.customers[load], sample);
    let bill = |(position, &index): (usize, &usize)| {
        cancel.check().ok()?;
        let member = &checker.members().list[index];
        let wants_savings = with_savings.binary_search(&index).is_ok();
        let billed = |parts: &[OnTariff]| -> Vec<Billed> {
            let on_each = checker.tariffs.iter().zip(parts);
            on_each
                .map(|(checker, part)| bill_member(checker, member, part, delivery, wants_savings))
                .collect()
        };
        Some(kept.get(position).map_or_else(|| billed(&checker.check(member)), |parts| billed(parts)))
    };
    // A cancelled audit bills no members. Its caller reports the cancellation in place of any findings.
    parallel::map(sample.iter().enumerate(), bill).into_iter().collect::<Option<_>>().unwrap_or_default()
}

/// Checks the row of the member with this `index` against its results on each tariff.
fn check_row(
    ledger: &mut Ledger,
    checker: &MenuChecker,
    table: &MemberTable,
    index: usize,
    parts: &[Billed],
    tolerance: f64,
) {
    table.check_row(ledger, index, &mean_row(parts), tolerance);
    for (name, part) in table.tariffs_on_offer.iter().zip(parts) {
        for cell in part.row.iter().filter(|cell| ["bill_change", "structural_change"].contains(&cell.column))
        {
            let column = &format!("{}.{name}", cell.column);
            table.check_row(ledger, index, &[ExpectedCell { column, ..*cell }], tolerance);
        }
    }
    checker.check_row(ledger, table, index, &parts.iter().map(|part| part.share).collect::<Series>());
}

/// Checks the summary's totals of the devices and of the banks. `cell` gives the number in one column of a member's row.
fn check_sums(
    ledger: &mut Ledger,
    load: usize,
    members: &Members,
    delivery: &Delivery,
    cell: &dyn Fn(&str, usize) -> Sum,
) {
    delivery.devices.iter().for_each(|devices| devices.check_summary(ledger, load, members, cell));
    if delivery.has_banks {
        let subject = ledger.load_summary_subject(load);
        let found = ledger.record.summary.loads.get(subject.name).and_then(|load| load.banked_energy);
        let expected = total(members, &|member| cell("banked_energy", member));
        ledger.expect_total(subject, "banked_energy", found.unwrap_or(f64::NAN), expected);
    }
}
