//! Checks a load's results for its tariff's peak period, which is the steps with the highest price of energy.
//!
//! ```text
//! price_ratio = mean price in the peak period / mean price in the other steps of its days
//! load_change = Σ demand / Σ baseline − 1, over the peak period
//! ```
//!
//! A peak period that fills its days is compared with all other days. A load with devices is measured by its
//! consumption. Folders of earlier releases lack these results.

use crate::audit::customers::bill::PricedTariff;
use crate::audit::customers::tariffs::{self, ReportedTariff};
use crate::audit::ledger::Ledger;
use crate::audit::tolerance::Sum;
use crate::results::devices::Stage;

/// A price within this share of the highest belongs to the peak period.
const SAME_LEVEL: f64 = 1e-3;

pub fn check(ledger: &mut Ledger, load: usize) {
    let hub = ledger.hub;
    let results = ledger.record.summary.loads.get(&hub.loads[load].name);
    let Some(found) = results.and_then(|results| results.peak_period.as_ref()) else { return };
    let subject = ledger.load_summary_subject(load);
    let has_choice = ledger.model.customers[load].menu.is_some();
    let is_meant = |offer: &ReportedTariff| found.tariff.as_ref() == has_choice.then_some(&offer.tariff.name);
    let Some(offer) = tariffs::reported(ledger, load).into_iter().find(is_meant) else {
        return ledger.findings.add(subject, "peak_period.tariff", "is not a tariff on offer".into());
    };
    let fields = match hub.loads[load].may_export {
        true => Stage::BOTH.map(Stage::consumption_field),
        false => Stage::BOTH.map(Stage::net_field),
    };
    let [baseline, demand] = fields.map(|field| match &found.tariff {
        Some(tariff) => ledger.column(ledger.load_subject(load), &["choice", tariff, field]),
        None => ledger.column(ledger.load_subject(load), &[field]),
    });
    let price = first_prices(&offer, ledger.hours);
    let highest = price.iter().copied().fold(0.0, f64::max);
    let is_peak = |step: usize| highest - price[step] <= SAME_LEVEL * highest;
    let peak: Vec<usize> = (0..ledger.steps).filter(|&step| is_peak(step)).collect();
    let mut others = Vec::new();
    for day in hub.axis.days.iter().filter(|&day| day.clone().any(is_peak)) {
        others.extend(day.clone().filter(|&step| !is_peak(step)));
    }
    if others.is_empty() {
        others.extend((0..ledger.steps).filter(|&step| !is_peak(step)));
    }
    let mut charges = offer.tariff.charges.iter().flat_map(|charges| &charges.peaks);
    if found.has_demand_charge != charges.any(|charge| charge.steps().any(is_peak)) {
        ledger.findings.add(subject, "peak_period.has_demand_charge", "is at odds with the tariff".into());
    }
    let ratio = |prices: &[f64]| mean(prices, &peak) / mean(prices, &others);
    let reference = ledger.model.customers[load].reference_price.as_deref();
    let share = mean(&demand, &peak) / mean(&baseline, &peak);
    for (name, found, expected) in [
        ("peak_period.hours", found.hours, Sum::of(ledger.hours * peak.len() as f64)),
        ("peak_period.price_ratio", found.price_ratio, Sum::of(ratio(&price))),
        (
            "peak_period.reference_ratio",
            found.reference_ratio.unwrap_or(f64::NAN),
            Sum::of(reference.map_or(f64::NAN, ratio)),
        ),
        ("peak_period.load_change", found.load_change, Sum::of(share) - Sum::of(1.0)),
    ] {
        ledger.expect_total(subject, name, found, expected);
    }
}

/// Returns the mean over those of the `steps` that have a value.
fn mean(values: &[f64], steps: &[usize]) -> f64 {
    let known = || steps.iter().map(|&step| values[step]).filter(|value| !value.is_nan());
    known().sum::<f64>() / known().count() as f64
}

/// Returns each step's reported price, or that of its first block, with tax and any incentive.
fn first_prices(ReportedTariff { tariff, quote, .. }: &ReportedTariff, hours: f64) -> Vec<f64> {
    let mut prices = quote.price.clone();
    if let Some(charges) = &tariff.charges {
        let priced = PricedTariff::new(tariff, quote, hours);
        for cycle in &charges.cycles {
            for step in cycle.steps.clone() {
                if let Some(class) = usize::from(charges.class[step]).checked_sub(1) {
                    prices[step] += priced.block_price(cycle.blocks[class].prices[0]);
                }
                prices[step] *= 1.0 + charges.tax;
            }
        }
    }
    for (price, incentive) in prices.iter_mut().zip(tariff.incentive.iter().flatten()) {
        *price += incentive;
    }
    prices
}
