//! States what a tariff's table charges: its prices of energy, and the other parts of a bill.

use super::times::window;
use super::{Span, listed};
use crate::case::schema::{
    BillingPeriod, Block, DemandCharge, ExportPrice, NetMeteringChoice, PerTime, Period, Ratchet, Series,
    Tariff, TariffKind, TaxBase,
};
use crate::report::view::View;
use crate::sorting::Order;
use crate::tariff::Adjust;
use crate::words::rounded;

pub fn amount(value: f64, unit: &str) -> String {
    format!("{} {unit}", rounded(value)).trim_end().into()
}

/// Returns a price that may differ from step to step.
pub fn series(prices: &Series, view: &View) -> String {
    match prices {
        Series::Number(price) => amount(*price, &view.price),
        Series::List(prices) => format!("{} {}", Span::words(prices.iter().copied()), view.price),
        Series::Column(column) => format!("the series `{column}`"),
        Series::Table(_) => "a series that the case gives".into(),
    }
}

/// Whether the revenue sets the size of all prices, so that the table gives only their ratios.
pub fn is_scaled(tariff: &Tariff) -> bool {
    tariff.revenue.is_some() && tariff.adjust.unwrap_or_default() == Adjust::Scale
}

pub fn energy(tariff: &Tariff, kind: TariffKind, view: &View) -> String {
    if let Some(file) = &tariff.urdb {
        return format!("Prices and charges are those of the record `{file}` of the Utility Rate Database.");
    }
    let in_blocks = tariff.blocks.as_ref().map(|all| energy_blocks(all, tariff, view));
    let stated = in_blocks.clone().or_else(|| tariff.price.as_ref().map(|price| series(price, view)));
    let unstated = if is_scaled(tariff) { "set by the revenue" } else { "set to cover the hub's mean price" };
    let base = stated.as_deref().unwrap_or(unstated);
    match kind {
        TariffKind::Dynamic => "The price of energy is the hub's price in each step.".into(),
        TariffKind::Given => format!("The price of energy is given for each step: {base}."),
        TariffKind::Flat => format!("The price of energy at all times is {base}."),
        TariffKind::CriticalPeak => {
            let when = match tariff.dearest {
                Some(hours) => format!("the {} in which the hub's price is highest", amount(hours, "h")),
                None => window(tariff.critical_time_keys()).unwrap_or_default(),
            };
            let ratio = rounded(tariff.ratio.unwrap_or(1.0));
            format!(
                "The ordinary price of energy is {base}, and {ratio} times that in the critical hours ({when})."
            )
        }
        TariffKind::TimeOfUse => {
            let all = tariff.periods.as_deref().unwrap_or_default();
            let price = |period: &Period| match period {
                Period { price: Some(price), .. } => amount(*price, &view.price),
                Period { blocks: Some(all), .. } => energy_blocks(all, tariff, view),
                Period { ratio: Some(1.0), .. } => "the base price".into(),
                Period { ratio: Some(ratio), .. } => format!("{} times the base price", rounded(*ratio)),
                _ => in_blocks.clone().unwrap_or("the hub's mean price".into()),
            };
            let mut text = format!("Energy costs {}.", periods(all, &price, view));
            if all.iter().any(|period| period.ratio.is_some()) {
                text += &format!(" The base price is {base}.");
            }
            text
        }
    }
}

/// Lists each period with its `price` and its times.
pub fn periods(all: &[Period], price: &dyn Fn(&Period) -> String, view: &View) -> String {
    let always = if all.len() > 1 { "all other times" } else { "all times" };
    let describe = |entries: &[Period]| {
        let times = entries.iter().map(|entry| window(entry.time_keys()).unwrap_or(always.into()));
        let name = view.name("period", &entries[0].name);
        format!("{} in `{name}` ({})", price(&entries[0]), listed(&times.collect::<Vec<_>>()))
    };
    // Entries of one name share a price, which any of them may state.
    let mut sorted = all.to_vec();
    let first = |period: &Period| all.iter().position(|other| other.name == period.name);
    sorted.order_by_key(|period| (first(period), !period.states_level()));
    listed(&sorted.chunk_by(|first, second| first.name == second.name).map(describe).collect::<Vec<_>>())
}

fn billing_period(tariff: &Tariff) -> &'static str {
    match tariff.billing_period.unwrap_or_default() {
        BillingPeriod::Day => "each day",
        BillingPeriod::Month => "each month",
        BillingPeriod::Horizon => "the whole time",
    }
}

fn energy_blocks(all: &[Block], tariff: &Tariff, view: &View) -> String {
    format!("{}, counted over {}", blocks(all, &view.price, &view.energy), billing_period(tariff))
}

fn blocks(all: &[Block], price_unit: &str, unit: &str) -> String {
    let describe = |block: &Block| match block.up_to {
        Some(end) => format!("{} up to {}", amount(block.price, price_unit), amount(end, unit)),
        None if all.len() > 1 => format!("{} beyond", amount(block.price, price_unit)),
        None => amount(block.price, price_unit),
    };
    listed(&all.iter().map(describe).collect::<Vec<_>>())
}

/// Returns a sentence for each key that changes the price of energy.
pub fn changes_of_price(tariff: &Tariff, view: &View) -> Vec<String> {
    let price = |price: f64| amount(price, &view.price);
    let network = |all: &Vec<Period>| periods(all, &|period| price(period.price.unwrap_or(0.0)), view);
    let sentences = [
        (tariff.markup != 0.0).then(|| format!("Markup: {} %.", rounded(100.0 * tariff.markup))),
        (tariff.adder != 0.0).then(|| format!("Added to every price: {}.", price(tariff.adder))),
        tariff.network_charge.as_ref().map(|all| format!("Network charge: {}.", network(all))),
        tariff.floor.map(|floor| format!("No price is below {}.", price(floor))),
        tariff.cap.map(|cap| format!("No price is above {}.", price(cap))),
        tariff.recover_cost.then(|| "All prices move alike until these limits cost the hub nothing.".into()),
    ];
    sentences.into_iter().flatten().collect()
}

/// Returns a sentence for each other part of the bill.
pub fn others(tariff: &Tariff, view: &View) -> Vec<String> {
    let price = |price: f64| amount(price, &view.price);
    let demand: Vec<String> =
        tariff.demand_charges.iter().map(|charge| demand_charge(charge, tariff, view)).collect();
    let taxed = if tariff.tax_on == Some(TaxBase::Imports) { "the bill before exports" } else { "the bill" };
    let sentences = [
        tariff.non_bypassable.map(|charge| format!("Charge on all imports: {}.", price(charge))),
        per_time(tariff.fixed, view).map(|charge| format!("Fixed charge: {charge}.")),
        per_time(tariff.minimum, view).map(|bill| format!("Minimum bill: {bill}.")),
        (!demand.is_empty()).then(|| format!("Demand charge: {}.", listed(&demand))),
        tariff.incentive.as_ref().map(|reward| {
            let when = window(reward.time_keys()).unwrap_or("all times".into());
            format!("Reward for using less than the baseline: {} ({when}).", price(reward.price))
        }),
        exports(tariff, view),
        tariff.tax.map(|tax| format!("Tax: {} % on top of {taxed}.", rounded(100.0 * tax))),
    ];
    sentences.into_iter().flatten().collect()
}

fn per_time(amounts: Option<PerTime>, view: &View) -> Option<String> {
    let PerTime { day, month, year } = amounts.filter(PerTime::is_stated)?;
    let describe = |(value, time): (Option<f64>, &str)| Some(format!("{} a {time}", view.cash(value?)));
    let stated = [(day, "day"), (month, "month"), (year, "year")].into_iter().filter_map(describe);
    Some(listed(&stated.collect::<Vec<_>>()))
}

fn demand_charge(charge: &DemandCharge, tariff: &Tariff, view: &View) -> String {
    let unit = format!("{} per {}", view.money, view.power);
    let price = match &charge.blocks {
        Some(all) => blocks(all, unit.trim_start(), &view.power),
        None => amount(charge.price.unwrap_or(0.0), unit.trim_start()),
    };
    let peak = if charge.coincident { "load at the system's peak" } else { "peak" };
    let mut terms = Vec::from_iter(window(charge.time_keys()));
    terms.extend(
        charge.highest.filter(|count| *count > 1).map(|count| format!("the mean of the {count} highest")),
    );
    terms.extend(charge.ratchet.as_ref().map(|(Ratchet::Share(share) | Ratchet::Table { share, .. })| {
        format!("at least {} % of earlier peaks", rounded(100.0 * share))
    }));
    let terms = if terms.is_empty() { String::new() } else { format!(" ({})", terms.join("; ")) };
    format!("{price} on the customer's {peak} in {}{terms}", billing_period(tariff))
}

fn exports(tariff: &Tariff, view: &View) -> Option<String> {
    let banked = match tariff.net_metering {
        Some(NetMeteringChoice::Table(table)) => table.price.unwrap_or(0.0),
        _ => 0.0,
    };
    if tariff.has_net_metering() {
        let price = amount(banked, &view.price);
        return Some(format!("Exports come off imports, and what is left over is paid {price} once a year."));
    }
    Some(match tariff.export_price.as_ref()? {
        ExportPrice::Series(prices) => format!("Export price: {}.", series(prices, view)),
        ExportPrice::Share { retail } => {
            format!("Export price: {} % of the import price.", rounded(100.0 * retail))
        }
    })
}
