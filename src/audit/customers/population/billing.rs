//! The second pass over a load's members, which works out what each is served, what it pays, and its row of results.

use super::breakdown::Breakdown;
use crate::audit::customers::choice::OnTariff;
use crate::audit::customers::device_results::DeviceColumns;
use crate::audit::customers::household::NamedFlaw;
use crate::audit::customers::member::{MemberChecker, Totals};
use crate::audit::customers::member_table::ExpectedCell;
use crate::audit::customers::savings;
use crate::audit::tolerance::{Sum, max_abs};
use crate::demand::Member;
use crate::hub::Series;

/// What the hub did with the load as a whole. Each series is by step.
pub struct Delivery<'a> {
    pub demand: &'a [f64],
    pub served: &'a [f64],
    /// What the members export together.
    pub exports: &'a [f64],
    /// Smaller imports count as none.
    pub least_imports: f64,
    pub hub_price: &'a [f64],
    /// The number of customers that all the members stand for.
    pub customers: f64,
    /// This is `None` if the members have no rows that give such amounts.
    pub breakdown: Option<Breakdown>,
    /// This is `None` if the load has no devices.
    pub devices: Option<DeviceColumns<'a>>,
    /// Whether any tariff on offer has net metering.
    pub has_banks: bool,
}

/// A member's results on one tariff.
pub struct Billed<'a> {
    /// The share of its customers that take the tariff.
    pub share: f64,
    pub totals: Totals,
    pub bill_before_response: f64,
    /// The numbers that its row of `members.csv` would have if all of them did.
    pub row: Vec<ExpectedCell<'a>>,
    /// What is wrong with the claims on which its savings rest.
    pub flaws: Vec<NamedFlaw>,
}

pub fn mean_row<'a>(parts: &[Billed<'a>]) -> Vec<ExpectedCell<'a>> {
    let cell = |index: usize| ExpectedCell {
        column: parts[0].row[index].column,
        value: parts.iter().map(|part| part.share * part.row[index].value).sum(),
        size: parts.iter().map(|part| part.row[index].size).fold(0.0, f64::max),
    };
    (0..parts[0].row.len()).map(cell).collect()
}

pub fn bill_member<'a>(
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
        match imports <= delivery.least_imports || asked < 0.0 {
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
