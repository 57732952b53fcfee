//! Warns of prices that look as if they were in another unit than the prices around them, such as cents among euros, or
//! a price for a kWh among prices for a MWh.

use crate::case::keys::join;
use crate::case::schema::{self, CaseFile};
use crate::demand::Customer;
use crate::hub::{Carrier, Hub, Load, OtherInput, Supply};
use crate::statistics::peak;
use crate::tariff::{Adjust, ExportCredit, Revenue, Shape, Target, Tariff};
use crate::words::rounded;
use std::collections::HashSet;

/// A suspicious ratio of two prices. It is above any retail margin, and well below the 100 between cents and euros.
const FAR: f64 = 20.0;
/// The suspicious ratio for prices that may truly differ widely, as those of two carriers do.
const VERY_FAR: f64 = 200.0;
/// The suspicious ratio of a levy or a credit to a retail price. These are mostly a tenth of it, so one in cents is
/// less than `FAR` above it.
const FAR_ABOVE_RETAIL: f64 = 4.0;
/// A tariff with more different prices than this passes on a market's, which may be far below its levies.
const MOST_RETAIL_PRICES: usize = 24;
/// A markup of this or more, which is 300 %, was probably meant as a percentage.
const SUSPICIOUS_MARKUP: f64 = 3.0;
/// The hours of the shortest month.
const MONTH_HOURS: f64 = 28.0 * 24.0;
/// A month's demand charge usually equals the price of energy for 20 to 500 hours. One that equals it for less than this
/// many hours is probably per kW beside a price per MWh.
const FEWEST_DEMAND_HOURS: f64 = 0.25;
/// About this many prices of a long series are sampled to find its usual range.
const SAMPLE_SIZE: usize = 200;
/// Prices are followed through at most this many converters. Few chains are longer, and a loop of converters must not
/// widen a range without end.
const LONGEST_CHAIN: usize = 3;

/// The factors by which a price may be below or above another without a warning.
#[derive(Clone, Copy)]
struct Leeway {
    below: f64,
    above: f64,
}

const NEAR: Leeway = Leeway { below: FAR, above: FAR };
const NOT_FAR_ABOVE: Leeway = Leeway { below: f64::INFINITY, above: FAR };
const NOT_FAR_ABOVE_RETAIL: Leeway = Leeway { below: f64::INFINITY, above: FAR_ABOVE_RETAIL };
const NOT_FAR_BELOW: Leeway = Leeway { below: FAR, above: f64::INFINITY };
/// A price of lost load that is below half the cost of serving it would shed the whole load.
const LOST_LOAD: Leeway = Leeway { below: 2.0, above: f64::INFINITY };
const EXPORT: Leeway = Leeway { below: VERY_FAR, above: FAR };
const NOT_VERY_FAR_BELOW: Leeway = Leeway { below: VERY_FAR, above: f64::INFINITY };
const NOT_VERY_FAR_ABOVE: Leeway = Leeway { below: f64::INFINITY, above: VERY_FAR };

/// The range of a price's usual values, without its spikes and without its values near zero.
#[derive(Clone, Copy)]
struct PriceRange {
    low: f64,
    high: f64,
}

impl PriceRange {
    /// The lower and upper quartile of the prices above zero, or `None` if there are none.
    fn of(prices: &[f64]) -> Option<Self> {
        // The stride is odd so that it does not sample the same hour of every day.
        let sample = prices.iter().copied().step_by((prices.len() / SAMPLE_SIZE) | 1);
        let mut sorted: Vec<f64> = sample.filter(|price| *price > 0.0 && price.is_finite()).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        let quarter = sorted.len() / 4;
        Some(Self { low: *sorted.get(quarter)?, high: sorted[sorted.len() - 1 - quarter] })
    }

    fn spanning(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The range of this price both before and after the tariff's markup, additions, floor and cap.
    fn with_adjustments_of(self, tariff: &Tariff) -> Self {
        let added =
            tariff.adder.max(0.0) + Self::of(&tariff.network_charge).map_or(0.0, |charge| charge.high);
        let adjusted = |price: f64| {
            (price * (1.0 + tariff.markup) + added).clamp(tariff.floor, tariff.cap) + tariff.non_bypassable()
        };
        self.spanning(Self { low: adjusted(self.low), high: adjusted(self.high) })
    }

    /// A warning if this price, which is at `key`, is too far from `other`. The message calls the other price `what`.
    fn compare(self, key: &str, other: Self, what: &str, leeway: Leeway) -> Option<String> {
        let (price, other_price) = if self.high * leeway.below < other.low {
            (self.high, other.low)
        } else if self.low > other.high * leeway.above {
            (self.low, other.high)
        } else {
            return None;
        };
        Some(format!(
            "`{key}` is about {}, and {what} is about {}; check that they are in one unit",
            rounded(price),
            rounded(other_price)
        ))
    }
}

pub fn warnings(file: &CaseFile, hub: &Hub, customers: &[Customer]) -> Vec<String> {
    let mut warnings = supply_warnings(hub);
    let costs = carrier_costs(hub);
    for (load, customer) in hub.loads.iter().zip(customers) {
        warnings.extend(load_warnings(hub, load, &file.load[&load.name], customer, costs[load.carrier.0]));
        for tariff in customer.tariffs() {
            let revenues = tariff.revenue.iter().chain(customer.revenue());
            warnings.extend(revenues.filter_map(|revenue| tax_warning(tariff, revenue)));
        }
    }
    warnings
}

/// A warning if `tariff` must collect the `revenue` of another, and only one of the two has a tax. A revenue is without
/// tax, so the bills then differ by the tax.
fn tax_warning(tariff: &Tariff, revenue: &Revenue) -> Option<String> {
    let Target::Of(other) = &revenue.target else { return None };
    let (taxed, untaxed) = match (tariff.tax() > 0.0, other.tax() > 0.0) {
        (true, false) => (tariff, &**other),
        (false, true) => (&**other, tariff),
        _ => return None,
    };
    Some(format!(
        "`{}` is met before tax, and tariff `{}` has a `tax` of {} % while `{}` has none, so customers' bills differ by that tax; give both the same `tax` unless that is meant",
        revenue.key,
        taxed.name,
        rounded(100.0 * taxed.tax()),
        untaxed.name
    ))
}

/// Whether only converters with several inputs take the carrier. It may then be CO₂ or water, in a unit of its own.
fn is_ingredient(hub: &Hub, carrier: Carrier) -> bool {
    let modes = hub.converters.iter().flat_map(|converter| &converter.modes);
    let mut takers = modes.filter(|mode| mode.input_carriers().any(|input| input == carrier)).peekable();
    takers.peek().is_some()
        && takers.all(|mode| !mode.other_inputs.is_empty())
        && hub.loads.iter().all(|load| load.carrier != carrier)
}

/// Compares each supply's export price with its import price, and its import price with the cheapest supply's.
fn supply_warnings(hub: &Hub) -> Vec<String> {
    let mut warnings = Vec::new();
    let priced: Vec<(&Supply, PriceRange)> =
        hub.supplies.iter().filter_map(|supply| Some((supply, PriceRange::of(&supply.price)?))).collect();
    let is_comparable = |supply: &Supply| !is_ingredient(hub, supply.carrier);
    let cheapest = priced
        .iter()
        .filter(|(supply, _)| is_comparable(supply))
        .min_by(|(_, first), (_, second)| first.high.total_cmp(&second.high));
    for &(supply, price) in &priced {
        let key = join("supply", &supply.name);
        if let Some(export) = supply.export.as_ref().and_then(|export| PriceRange::of(&export.price)) {
            warnings.extend(export.compare(
                &format!("{key}.export.price"),
                price,
                "the import's price",
                EXPORT,
            ));
        }
        // A supply that has a cheaper one on its own carrier may be a last resort, at any price.
        let is_last_resort =
            priced.iter().any(|(other, range)| other.carrier == supply.carrier && range.low < price.low);
        if let Some((other, lowest)) = cheapest.filter(|_| !is_last_resort && is_comparable(supply)) {
            let what = format!("`{}.price`", join("supply", &other.name));
            warnings.extend(price.compare(&format!("{key}.price"), *lowest, &what, NOT_VERY_FAR_ABOVE));
        }
    }
    warnings
}

/// Compares the prices in a load's table with each other, and with the `cost` of the load's carrier.
fn load_warnings(
    hub: &Hub,
    load: &Load,
    table: &schema::Load,
    customer: &Customer,
    cost: Option<PriceRange>,
) -> Vec<String> {
    let key = join("load", &load.name);
    let tariff = &customer.tariff;
    let mut warnings = Vec::new();
    let mut compare = |field: &str, price: Option<PriceRange>, other: Option<PriceRange>, leeway: Leeway| {
        if let Some((price, other)) = price.zip(other) {
            warnings.extend(price.compare(&format!("{key}.{field}"), other, "the load's price", leeway));
        }
    };
    let mut price = cost;
    let stated = stated_prices(tariff);
    let states_prices = stated.is_some();
    if let Some(stated) = stated {
        price = PriceRange::of(&stated);
        let has_own_price = table.tariff.own().is_some_and(|own| own.price.is_some());
        let named = if customer.menu.is_some() { "choice.tariffs" } else { "tariff" };
        compare(if has_own_price { "tariff.price" } else { named }, price, cost, NEAR);
    }
    for other in customer.tariffs().skip(1) {
        compare("choice.tariffs", stated_prices(other).as_deref().and_then(PriceRange::of), cost, NEAR);
    }
    // A tariff that states its prices has been compared with those, by `in_tariff`.
    if !states_prices {
        for (field, term, leeway) in price_terms(tariff) {
            compare(&format!("tariff.{field}"), term, cost, leeway);
        }
    }
    compare("lost_load_price", load.lost_load_price.as_deref().and_then(PriceRange::of), cost, LOST_LOAD);

    // The reference may be near the price either before or after the tariff's adjustments. Otherwise a cap or an adder
    // in the wrong unit would put the blame on the reference.
    let billed = price.map(|price| price.with_adjustments_of(tariff));
    let reference = customer.reference_price.as_deref().filter(|_| customer.metered_under().is_none());
    compare("reference_price", reference.and_then(PriceRange::of), billed, NEAR);
    // Another tariff may collect far more or less of its revenue through energy, so being near the cost is enough.
    let usual = billed.into_iter().chain(cost).reduce(PriceRange::spanning);
    let reference_tariff = customer.metered_under().map(|under| &under.tariff);
    let billed_by = |other: &Tariff| Some(PriceRange::of(&stated_prices(other)?)?.with_adjustments_of(other));
    compare("reference_price", reference_tariff.and_then(billed_by), usual, NEAR);
    if let Some(Target::Of(other)) = customer.revenue().map(|revenue| &revenue.target)
        && reference_tariff.is_none_or(|reference| reference.name != other.name)
    {
        let field = if customer.menu.is_some() { "choice.revenue" } else { "tariff.revenue" };
        compare(field, billed_by(other), usual, NEAR);
    }

    if let Some(programme) = table.price_based.as_ref().filter(|programme| programme.enabled) {
        let watched = hub.supplies.iter().find(|supply| supply.name == programme.supply);
        let watched_price = watched.and_then(|supply| PriceRange::of(&supply.price));
        compare(
            "price_based.reference_price",
            PriceRange::of(programme.reference_price.as_slice()),
            watched_price,
            NEAR,
        );
    }
    warnings
}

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
fn price_terms(tariff: &Tariff) -> [(&'static str, Option<PriceRange>, Leeway); 6] {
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
fn stated_prices(tariff: &Tariff) -> Option<Vec<f64>> {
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

/// The range of a supply's price, both without and with its demand charges and emission costs.
fn supply_cost(hub: &Hub, supply: &Supply) -> Option<PriceRange> {
    let has_extras =
        !supply.demand_charges.is_empty() || supply.emissions.cost.iter().any(|cost| *cost != 0.0);
    let full = has_extras
        .then(|| PriceRange::of(&supply.full_price(hub.axis.hours(), &vec![1.0; hub.steps()])))
        .flatten();
    PriceRange::of(&supply.price).into_iter().chain(full).reduce(PriceRange::spanning)
}

/// The range of what a unit of each carrier may cost, by any path through the converters.
fn carrier_costs(hub: &Hub) -> Vec<Option<PriceRange>> {
    let mut costs: Vec<Option<PriceRange>> = vec![None; hub.carriers.len()];
    let widen = |cost: &mut Option<PriceRange>, by: Option<PriceRange>| {
        *cost = cost.iter().copied().chain(by).reduce(PriceRange::spanning)
    };
    for supply in &hub.supplies {
        widen(&mut costs[supply.carrier.0], supply_cost(hub, supply));
    }
    // A source's running cost may rightly be far below any price, so it counts only in a hub that has no supply.
    for source in hub.sources.iter().filter(|_| hub.supplies.is_empty()) {
        widen(&mut costs[source.carrier.0], PriceRange::of(&source.cost));
    }
    for _ in 0..LONGEST_CHAIN {
        let before = costs.clone();
        for converter in &hub.converters {
            let running = converter.cost[0].max(0.0) + converter.emissions.cost[0].max(0.0);
            for mode in &converter.modes {
                let total: f64 = mode.outputs.iter().map(|output| peak(&output.efficiency)).sum();
                let Some(input) = before[mode.input.0].filter(|_| total > 0.0) else { continue };
                let other_cost =
                    |other: &OtherInput| Some(peak(&other.ratio) * before[other.carrier.0]?.high);
                let others: f64 = mode.other_inputs.iter().filter_map(other_cost).sum();
                let cost =
                    PriceRange { low: input.low / total, high: (input.high + others + running) / total };
                for output in &mode.outputs {
                    widen(&mut costs[output.carrier.0], Some(cost));
                }
            }
        }
    }
    costs
}
