//! Divides a bill among calendar months, from the manual: a charge for energy falls in the month of its step, and the
//! rest of each billing period's bill is spread evenly over that period's steps.

use crate::audit::customers::bill::PricedTariff;
use crate::audit::tolerance::{TOTAL_TOLERANCE, within};
use crate::demand::Member;
use crate::demand::impact::Month;
use crate::hub::Series;
use crate::tariff::{Quote, Tariff};

/// Returns the part of a load's bill that falls on each step, with tax.
pub fn bill_by_step(tariff: &PricedTariff, load: &[f64]) -> Series {
    let charges = &*tariff.charges;
    let import_prices = tariff.import_prices(&tariff.usage(load));
    let is_netted = charges.net_metering().is_some();
    let for_energy = |step: usize| {
        let is_export = load[step] < 0.0;
        let price = match is_export {
            true if is_netted => import_prices[step] - charges.non_bypassable,
            true => tariff.export_price(step),
            false => import_prices[step],
        };
        let tax = if is_export && charges.taxes_imports_alone && !is_netted { 0.0 } else { charges.tax };
        if price.is_nan() { 0.0 } else { tariff.hours * load[step] * (price + price * tax) }
    };
    let mut amounts: Series = (0..load.len()).map(for_energy).collect();
    for (cycle, total) in charges.cycles.iter().zip(tariff.cycle_totals(load)) {
        let amounts = &mut amounts[cycle.steps.clone()];
        let rest = (total - amounts.iter().sum::<f64>()) / amounts.len() as f64;
        amounts.iter_mut().for_each(|amount| *amount += rest);
    }
    amounts
}

pub fn in_month(amounts: &[f64], month: &Month) -> f64 {
    amounts[month.steps.clone()].iter().sum()
}

/// Returns a finding if `found` is not the bill of the member's baseline in each of the `months`.
pub fn check_monthly_bills(
    tariff: &Tariff,
    quote: &Quote,
    hours: f64,
    member: &Member,
    months: &[Month],
    found: &[f64],
) -> Option<String> {
    if months.is_empty() {
        return None;
    }
    let tariff = PricedTariff::new(tariff, quote, hours);
    let amounts = bill_by_step(&tariff, &member.baseline);
    let tolerance = TOTAL_TOLERANCE * tariff.bill(&member.baseline).size;
    months.iter().zip(found).find_map(|(month, found)| {
        let expected = in_month(&amounts, month);
        (!within((found - expected).abs(), tolerance)).then(|| {
            format!(
                "the bill of `{}` is {found} in month {}, and the tariff gives {expected}",
                member.name, month.name
            )
        })
    })
}
