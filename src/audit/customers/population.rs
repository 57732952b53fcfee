//! Checks the members of one load, and sums their demands and their bills.
//!
//! ```text
//! demand_t = max(Σ members weight · import_t − Σ members weight · export_t, 0)
//! ```
//!
//! The demand of a load with devices is that difference also where it is negative.
//!
//! It takes two passes. The first verifies each member's claim and sums the demands. The second shares what the hub
//! served among the members, which needs that sum, and bills each of them. Where customers choose
//! among tariffs, each of a member's results is the mean over the tariffs, by its shares.

mod breakdown;
pub mod months;

use super::Recomputed;
use super::choice::{MenuChecker, OnTariff, TariffSums};
use super::device_results::{DeviceColumns, DeviceSums, total};
use super::household::NamedFlaw;
use super::member::{MemberChecker, Totals, report};
use super::member_table::{ExpectedCell, MemberTable};
use super::response::Response;
use super::savings;
use crate::audit::ledger::Ledger;
use crate::audit::tolerance::{LOOP_ERROR_FACTOR, NOISE, Sum, TOLERANCE, max_abs};
use crate::demand::Member;
use crate::hub::{Load, Series};
use crate::parallel;
use crate::tariff::Tariff;
use breakdown::Breakdown;

/// The audit of a run checks a sample of at most about this many members × steps, and that of a folder checks them all.
/// About this many at most are kept in memory between the passes.
const MAX_VALUES: usize = 1_000_000;
/// Members are checked in parallel in batches of this size, because each holds several series.
pub const BATCH: usize = 64;

/// The results of the first pass.
struct Sums {
    imports: Series,
    exports: Series,
    /// It is `None` if the load has no devices.
    devices: Option<DeviceSums>,
    clipped: Vec<Option<bool>>,
    /// The two prices are means over the members, weighted by their baseline imports.
    perceived_price: Series,
    import_price: Series,
    /// As many members of the sample as [`MAX_VALUES`] allows. The second pass works the others out again.
    kept: Vec<Vec<OnTariff>>,
    /// The sums over the customers on each tariff. It is empty if they have no choice.
    by_tariff: Vec<TariffSums>,
}

/// What the hub did with the load as a whole. Each series is by step.
struct Delivery<'a> {
    demand: &'a [f64],
    served: &'a [f64],
    /// What the members export together.
    exports: &'a [f64],
    hub_price: &'a [f64],
    /// The number of customers that all the members stand for.
    customers: f64,
    /// This is `None` if the members have no rows that give such amounts.
    breakdown: Option<Breakdown>,
    /// This is `None` if the load has no devices.
    devices: Option<DeviceColumns<'a>>,
    /// Whether any tariff on offer has net metering.
    has_banks: bool,
}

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
    let is_complete = sample.len() == members.list.len();
    if !is_complete && served.is_none() {
        sum_demands(ledger, load, checker, sample, false);
        return Recomputed::default();
    }
    let mut sums = sum_demands(ledger, load, checker, sample, true);
    let least = if customer.devices().is_some() { f64::NEG_INFINITY } else { 0.0 };
    let exports = if is_complete && customer.devices().is_some() { &sums.exports } else { &members.exports };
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
    let asked: Series = demand.iter().map(|demand| demand.max(0.0)).collect();
    let delivery = Delivery {
        demand,
        served: served.filter(|_| is_complete || customer.devices().is_none()).unwrap_or(&asked),
        exports,
        devices: customer.devices().filter(|_| served.is_some()).map(DeviceColumns::new),
        has_banks: served.is_some()
            && customer.tariffs().any(Tariff::has_net_metering),
        hub_price: &hub_price,
        customers: members.customer_count(),
        breakdown: has_impacts.then(|| Breakdown::new(ledger, load, members)),
    };
    let cancel = &ledger.model.settings.limits.cancel;
    let with_savings = savings::sample(ledger, customer, sample);
    let bill = |(position, &index): (usize, &usize)| {
        cancel.check().ok()?;
        let member = &members.list[index];
        let wants_savings = with_savings.binary_search(&index).is_ok();
        let billed = |parts: &[OnTariff]| -> Vec<Billed> {
            let on_each = checker.tariffs.iter().zip(parts);
            on_each
                .map(|(checker, part)| bill_member(checker, member, part, &delivery, wants_savings))
                .collect()
        };
        Some(sums.kept.get(position).map_or_else(|| billed(&checker.check(member)), |parts| billed(parts)))
    };
    // A cancelled audit bills no members. Its caller reports the cancellation in place of any findings.
    let billed: Option<Vec<_>> = parallel::map(sample.iter().enumerate(), bill).into_iter().collect();
    let mut totals = Totals::default();
    let mut shares = vec![Vec::new(); checker.tariffs.len()];
    let mut rows = Vec::new();
    for (&index, parts) in sample.iter().zip(billed.unwrap_or_default()) {
        let weight = members.list[index].weight;
        for (part, shares) in parts.iter().zip(&mut shares) {
            totals.add(weight * part.share, &part.totals);
            shares.push(part.share);
            report(ledger, load, &members.list[index], &part.flaws);
        }
        for (part, sums) in parts.iter().zip(&mut sums.by_tariff) {
            sums.add_bills(weight * part.share, &part.totals, part.bill_before_response);
        }
        let row = mean_row(&parts);
        if let Some(table) = &table {
            table.check_row(ledger, index, &row, tolerance);
            for (name, part) in table.tariffs_on_offer.iter().zip(&parts) {
                for cell in
                    part.row.iter().filter(|cell| ["bill_change", "structural_change"].contains(&cell.column))
                {
                    let column = &format!("{}.{name}", cell.column);
                    table.check_row(ledger, index, &[ExpectedCell { column, ..*cell }], tolerance);
                }
            }
            checker.check_row(ledger, table, index, &parts.iter().map(|part| part.share).collect::<Series>());
        }
        rows.push(row);
    }
    // The sums of the summary are those of the table. A load that has none needs the audit's rows of all its members.
    let cell = |column: &str, member: usize| match &table {
        Some(table) => Sum::of(table.number(column, member)),
        None => rows[member]
            .iter()
            .find(|cell| cell.column == column)
            .map_or(Sum::of(f64::NAN), ExpectedCell::sum),
    };
    if served.is_some() && (table.is_some() || rows.len() == members.list.len()) {
        delivery.devices.iter().for_each(|devices| devices.check_summary(ledger, load, members, &cell));
        if delivery.has_banks {
            let subject = ledger.load_summary_subject(load);
            let found = ledger.record.summary.loads.get(subject.name).and_then(|load| load.banked_energy);
            let expected = total(members, &|member| cell("banked_energy", member));
            ledger.expect_total(subject, "banked_energy", found.unwrap_or(f64::NAN), expected);
        }
    }
    if let Some(devices) = &delivery.devices {
        devices.check_columns(ledger, load, sums.devices.as_ref().filter(|_| is_complete));
        table.iter().for_each(|table| devices.check_ownership(ledger, members, table));
    }
    if table.is_none() && !is_complete {
        totals = Totals::as_reported(ledger, load);
    }
    if let Some(table) = table {
        let table_totals = table.check_statistics(ledger);
        if !is_complete {
            totals = table_totals;
            shares = checker.shares_in(&table);
        }
    }
    if checker.has_choice() && shares[0].len() == members.list.len() {
        checker.check_shares(ledger, load, &shares);
    }
    if is_complete && served.is_some() {
        check_mean_prices(ledger, load, checker, &sums);
        for (checker, sums) in checker.tariffs.iter().zip(&sums.by_tariff) {
            sums.check(ledger, load, &checker.customer.tariff.name, members);
        }
    }
    let response = is_complete.then_some(Response { demand: summed, clipped: sums.clipped });
    let consumption = sums.devices.map(|devices| devices.consumption).unwrap_or_default();
    Recomputed { response, totals: Some(totals), imports: sums.imports, consumption }
}

/// Verifies the members of the `sample`, and sums their demands if those are all. The claims are kept if the caller
/// `bills` them.
fn sum_demands(
    ledger: &mut Ledger,
    load: usize,
    checker: &MenuChecker,
    sample: &[usize],
    bills: bool,
) -> Sums {
    let members = checker.members();
    let is_complete = sample.len() == members.list.len();
    let cancel = &ledger.model.settings.limits.cancel;
    let mut sums = Sums {
        imports: vec![0.0; ledger.steps],
        exports: vec![0.0; ledger.steps],
        devices: ledger.model.customers[load].devices().map(|devices| DeviceSums::new(devices, ledger.steps)),
        clipped: vec![Some(false); ledger.steps],
        perceived_price: vec![0.0; ledger.steps],
        import_price: vec![0.0; ledger.steps],
        kept: Vec::new(),
        by_tariff: checker
            .tariffs
            .iter()
            .filter(|_| checker.has_choice())
            .map(|_| TariffSums::default())
            .collect(),
    };
    for batch in sample.chunks(BATCH).take_while(|_| !cancel.is_cancelled()) {
        let checked: Vec<Vec<OnTariff>> =
            parallel::map(batch.iter(), |&index| checker.check(&members.list[index]));
        for (member, mut parts) in batch.iter().map(|&index| &members.list[index]).zip(checked) {
            for (checker, part) in checker.tariffs.iter().zip(&mut parts) {
                report(ledger, load, member, &part.checked.flaws);
                if is_complete {
                    sums.add(checker, member, part);
                }
                part.checked.drop_series();
            }
            sums.by_tariff.iter_mut().zip(&parts).for_each(|(sums, part)| sums.add_load(member, part));
            if bills && sums.kept.len() * parts.len() * ledger.steps <= MAX_VALUES {
                sums.kept.push(parts);
            }
        }
    }
    sums
}

impl Sums {
    fn add(&mut self, checker: &MemberChecker, member: &Member, OnTariff { share, checked }: &OnTariff) {
        let weight = share * member.weight;
        let Response { demand, clipped } = &checked.response;
        self.devices.iter_mut().for_each(|sums| sums.add(weight, member, checked));
        let import_prices = checker.tariff.import_prices(&checker.tariff.usage(demand));
        for (step, import_price) in import_prices.iter().enumerate() {
            self.imports[step] += weight * demand[step].max(0.0);
            self.exports[step] += weight * (-demand[step]).max(0.0);
            // The load is clipped if any member is.
            self.clipped[step] = match (self.clipped[step], clipped[step]) {
                (Some(true), _) | (_, Some(true)) => Some(true),
                (Some(false), Some(false)) => Some(false),
                _ => None,
            };
            let share = weight * member.baseline[step].max(0.0) / checker.members.imports[step];
            self.perceived_price[step] += share * checked.perceived[step];
            self.import_price[step] += share * import_price;
        }
    }
}

/// Checks the load's reported prices against the members' means. A step in which no member imports has no mean.
fn check_mean_prices(ledger: &mut Ledger, load: usize, checker: &MenuChecker, sums: &Sums) {
    let subject = ledger.load_subject(load);
    let Load { programmes, lost_load_price, .. } = &ledger.hub.loads[load];
    let is_served_as_asked =
        programmes.is_empty() && lost_load_price.is_none() && ledger.record.summary.converged;
    let loop_error = LOOP_ERROR_FACTOR * ledger.model.settings.tolerance;
    let mut check = |field: &str, means: &[f64], tolerance: f64, applies: &dyn Fn(usize) -> bool| {
        let found = ledger.column(subject, &[field]);
        let expected =
            |step: usize| if applies(step) && !means[step].is_nan() { means[step] } else { found[step] };
        // Members that stop on the limit of a free block pay only a rounding error of the next block's price.
        let rounding = NOISE * max_abs(&sums.perceived_price);
        ledger.expect(subject, &[field], (tolerance * max_abs(means)).max(rounding), expected);
    };
    check("perceived_price", &sums.perceived_price, NOISE, &|_| true);
    // The price of a step outside the blocks is checked with the tariff. In blocks it depends on what is served.
    let applies = |step: usize| match checker
        .tariffs
        .iter()
        .any(|checker| checker.customer.tariff.is_in_blocks(step))
    {
        true => is_served_as_asked,
        false => checker.has_choice(),
    };
    check("price", &sums.import_price, loop_error, &applies);
}

/// A member's results on one tariff.
struct Billed<'a> {
    /// The share of its customers that take the tariff.
    share: f64,
    totals: Totals,
    bill_before_response: f64,
    /// The numbers that its row of `members.csv` would have if all of them did.
    row: Vec<ExpectedCell<'a>>,
    /// What is wrong with the claims on which its savings rest.
    flaws: Vec<NamedFlaw>,
}

fn mean_row<'a>(parts: &[Billed<'a>]) -> Vec<ExpectedCell<'a>> {
    let cell = |index: usize| ExpectedCell {
        column: parts[0].row[index].column,
        value: parts.iter().map(|part| part.share * part.row[index].value).sum(),
        size: parts.iter().map(|part| part.row[index].size).fold(0.0, f64::max),
    };
    (0..parts[0].row.len()).map(cell).collect()
}

fn bill_member<'a>(
    checker: &MemberChecker,
    member: &Member,
    part: &OnTariff,
    delivery: &'a Delivery,
    wants_savings: bool,
) -> Billed<'a> {
    let checked = &part.checked;
    let hours = checker.tariff.hours;
    let exports = delivery.exports;
    let demand = &checked.response.demand;
    // What the hub moved or shed falls on the members in proportion to their imports, or equally if nobody imports.
    // That is so too if the load as a whole exports.
    let served_in = |step: usize| {
        let asked = delivery.demand[step];
        let imports = asked + exports[step];
        let moved = delivery.served[step] - asked.max(0.0);
        match imports == 0.0 || asked < 0.0 {
            true => demand[step] + moved / delivery.customers,
            false => demand[step] + demand[step].max(0.0) * moved / imports,
        }
    };
    let served: Series = (0..demand.len()).map(served_in).collect();
    let totals = checker.totals(member, checked, &served);
    // A step in which the members' exports cover all their imports costs the hub nothing, unless it takes the rest.
    let has_cost = |step: usize| {
        !delivery.hub_price[step].is_nan()
            && (checked.devices.is_some() || delivery.served[step] > 0.0 || exports[step] == 0.0)
    };
    let mut cost_to_serve = Sum::default();
    for step in (0..served.len()).filter(|&step| has_cost(step)) {
        cost_to_serve += hours * served[step] * delivery.hub_price[step];
    }
    let at_baseline = checker.tariff.bill(&member.baseline);
    let reference_bill = totals.reference_bill.unwrap_or(f64::NAN);
    let energy = |load: &[f64]| hours * load.iter().sum::<f64>();
    let money_size = totals.size + cost_to_serve.size;
    let behind_meter = checked.devices.as_ref().map_or(0.0, |devices| devices.power_size);
    let power_size = max_abs(&member.baseline).max(max_abs(&served)).max(behind_meter);
    let cell = ExpectedCell::new;
    let mut row = vec![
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
    if let Some(breakdown) = &delivery.breakdown {
        row.extend(breakdown.cells(member, &served, &has_cost, power_size));
        row.extend(breakdown.monthly_cells(checker, member, checked, &served, money_size));
    }
    if delivery.has_banks {
        let gross_energy = hours * served.iter().map(|load| load.abs()).sum::<f64>();
        row.push(cell("banked_energy", checker.tariff.banked_energy(&served), gross_energy));
    }
    let mut flaws = Vec::new();
    if let Some(columns) = &delivery.devices {
        row.extend(columns.cells(member, checked, &served, hours, money_size));
        if wants_savings {
            row.extend(savings::cells(checker, member, checked, columns, &mut flaws));
        }
    }
    Billed { share: part.share, totals, bill_before_response: at_baseline.bill.total, row, flaws }
}
