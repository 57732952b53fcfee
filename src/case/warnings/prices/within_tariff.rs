//! Compares the prices within one tariff with each other.

use super::range::{
    EXPORT, FAR, Leeway, NOT_FAR_ABOVE, NOT_FAR_ABOVE_RETAIL, NOT_FAR_BELOW, NOT_VERY_FAR_ABOVE,
    NOT_VERY_FAR_BELOW, PriceRange, VERY_FAR,
};
use crate::case::schema;
use crate::statistics::peak;
use crate::tariff::{Adjust, ExportCredit, Shape, Tariff};
use crate::words::rounded;
use std::collections::HashSet;

/// A tariff with more different prices than this passes on a market's prices, which may be far below its levies.
const MOST_RETAIL_PRICES: usize = 24;
/// A markup of this or more, which is 300 %, was probably meant as a percentage.
const SUSPICIOUS_MARKUP: f64 = 3.0;
/// The hours of the shortest month.
const MONTH_HOURS: f64 = 28.0 * 24.0;
/// A month's demand charge usually equals the price of energy for 20 to 500 hours. One that equals it for less than this
/// many hours is probably per kW beside a price per MWh.
const FEWEST_DEMAND_HOURS: f64 = 0.25;

/// Compares the numbers of the tariff at `key` with each other. The size of a currency is unknown, so no price is judged
/// alone. A step lasts `step_hours`.
pub fn in_tariff(key: &str, table: &schema::Tariff, tariff: &Tariff, step_hours: f64) -> Vec<String> {
    let mut warnings = Vec::new();
    if tariff.markup >= SUSPICIOUS_MARKUP {
        warnings.push(format!(
            "`{key}.markup` is a share, so {} adds {} %; check that it is no percentage",
            tariff.markup,
            100.0 * tariff.markup
        ));
    }
    let of_periods = |periods: &Option<Vec<schema::Period>>| {
        periods.iter().flatten().flat_map(|period| listed_prices(period.price, &period.blocks)).collect()
    };
    for (field, prices) in [
        ("periods", of_periods(&table.periods)),
        ("blocks", listed_prices(None, &table.blocks)),
        ("network_charge", of_periods(&table.network_charge)),
    ] {
        warnings.extend(gap_warning(&format!("{key}.{field}"), prices));
    }
    let stated = stated_prices(tariff).unwrap_or_default();
    let Some(price) = PriceRange::of(&stated) else { return warnings };
    let (export_price, true_up_price) = match tariff.charges.as_ref().map(|charges| &charges.exports) {
        Some(ExportCredit::Price(price)) if table.export_price.is_some() => (PriceRange::of(price), None),
        Some(ExportCredit::NetMetering(metering)) => (None, PriceRange::of(&[metering.price])),
        _ => (None, None),
    };
    let incentive = table.incentive.as_ref().map(|incentive| incentive.price);
    let payments = [
        ("export_price", export_price, EXPORT),
        ("net_metering.price", true_up_price, NOT_FAR_ABOVE),
        ("incentive.price", PriceRange::of(incentive.as_slice()), NOT_VERY_FAR_ABOVE),
    ];
    let retail = retail_price(tariff, &stated);
    for (field, term, leeway) in price_terms(tariff).into_iter().chain(payments) {
        let Some(term) = term else { continue };
        let key = format!("{key}.{field}");
        let compare =
            |price: PriceRange, leeway: Leeway| term.compare(&key, price, "the price of energy", leeway);
        let retail =
            retail.filter(|_| ["non_bypassable", "export_price", "net_metering.price"].contains(&field));
        warnings.extend(compare(price, leeway).or_else(|| compare(retail?, NOT_FAR_ABOVE_RETAIL)));
    }
    warnings.extend(demand_charge_warning(key, table, tariff, price, step_hours));
    warnings
}

/// The highest price of energy, without the non-bypassable charge, if the `stated` prices are a retail schedule.
fn retail_price(tariff: &Tariff, stated: &[f64]) -> Option<PriceRange> {
    let mut distinct = HashSet::new();
    let is_schedule = stated.iter().all(|price| {
        distinct.insert(price.to_bits());
        distinct.len() <= MOST_RETAIL_PRICES
    });
    let highest =
        peak(stated) * (1.0 + tariff.markup) + tariff.adder.max(0.0) + peak(&tariff.network_charge).max(0.0);
    PriceRange::of(&[highest]).filter(|_| is_schedule)
}

/// The keys that add to a tariff's price of energy or bound it, with their sizes and how far from it they may be.
pub fn price_terms(tariff: &Tariff) -> [(&'static str, Option<PriceRange>, Leeway); 6] {
    [
        ("adder", PriceRange::of(&[tariff.adder]), NOT_FAR_ABOVE),
        ("network_charge", PriceRange::of(&tariff.network_charge), NOT_FAR_ABOVE),
        ("network_charge", PriceRange::of(&[peak(&tariff.network_charge)]), NOT_VERY_FAR_BELOW),
        ("non_bypassable", PriceRange::of(&[tariff.non_bypassable()]), NOT_FAR_ABOVE),
        ("cap", PriceRange::of(&[tariff.cap]), NOT_FAR_BELOW),
        ("floor", PriceRange::of(&[tariff.floor]), NOT_FAR_ABOVE),
    ]
}

fn listed_prices(price: Option<f64>, blocks: &Option<Vec<schema::Block>>) -> Vec<f64> {
    price.into_iter().chain(blocks.iter().flatten().map(|block| block.price)).collect()
}

/// A warning if the `prices` that are listed at `key` fall into two groups that are very far apart.
fn gap_warning(key: &str, mut prices: Vec<f64>) -> Option<String> {
    prices.retain(|price| *price > 0.0);
    prices.sort_unstable_by(f64::total_cmp);
    let pair = prices.windows(2).find(|pair| pair[1] > VERY_FAR * pair[0])?;
    Some(format!(
        "`{key}` has a price of {} beside one of {}; check that they are in one unit",
        rounded(pair[1]),
        rounded(pair[0])
    ))
}

/// Compares the tariff's dearest demand charge with its `price` of energy. Their ratio is a number of hours. It is
/// suspicious if a unit of peak costs far more than using that unit throughout the billing period, or next to nothing.
fn demand_charge_warning(
    key: &str,
    table: &schema::Tariff,
    tariff: &Tariff,
    price: PriceRange,
    step_hours: f64,
) -> Option<String> {
    // A revenue moves the price of energy, so the stated one may be only nominal.
    let cycles = &tariff.charges.as_ref().filter(|_| tariff.revenue.is_none())?.cycles;
    let cycle_hours = cycles.iter().map(|cycle| cycle.steps.len()).max()? as f64 * step_hours;
    let highest_prices =
        table.demand_charges.iter().map(|charge| peak(&listed_prices(charge.price, &charge.blocks)));
    let (index, charge) = highest_prices.enumerate().max_by(|first, second| first.1.total_cmp(&second.1))?;
    let full_price = price.high + tariff.adder.max(0.0) + peak(&tariff.network_charge);
    let energy_price = if charge > FAR * cycle_hours.max(MONTH_HOURS) * full_price {
        full_price
    } else if cycle_hours >= MONTH_HOURS && charge > 0.0 && charge < FEWEST_DEMAND_HOURS * price.low {
        price.low
    } else {
        return None;
    };
    Some(format!(
        "`{key}.demand_charges[{index}]` has a price of {}, which is that of {} hours of energy at about {}; check that they are in one unit, such as per kW and per kWh",
        rounded(charge),
        rounded(charge / energy_price),
        rounded(energy_price)
    ))
}

/// All the energy prices of a tariff that states them. Prices that are scaled to meet a revenue are only ratios, and
/// give `None`.
pub fn stated_prices(tariff: &Tariff) -> Option<Vec<f64>> {
    let is_scaled = tariff.revenue.as_ref().is_some_and(|revenue| revenue.adjust == Adjust::Scale);
    let (Shape::Given(given), false) = (&tariff.shape, is_scaled) else { return None };
    let by_step = (0..given.len()).filter(|&step| !tariff.is_in_blocks(step)).map(|step| given[step]);
    let mut prices: Vec<f64> = by_step.collect();
    let Some(charges) = &tariff.charges else { return Some(prices) };
    for cycle in &charges.cycles {
        for (index, blocks) in cycle.blocks.iter().enumerate() {
            // The prices of blocks have the network charge in them, which is taken out again.
            let step = cycle.steps.clone().find(|&step| usize::from(charges.class[step]) == index + 1);
            let network_charge = step.and_then(|step| tariff.network_charge.get(step)).unwrap_or(&0.0);
            prices.extend(blocks.prices.iter().map(|price| price - network_charge / (1.0 + tariff.markup)));
        }
    }
    Some(prices)
}
