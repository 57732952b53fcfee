//! Adjusts a tariff until it collects its revenue requirement from the loads that are on it.
//!
//! The adjustment `a` is a factor on the prices, an addition to them, or a fixed charge. It solves
//!
//! ```text
//! Σ_loads payment(a) = target        where target is a stated amount, or Σ_loads cost to serve(a)
//! ```
//!
//! with the customers responding to each `a`. The search for the root is in `demand::revenue`.

use super::prices::Prices;
use crate::demand::revenue::{self, Trial};
use crate::demand::{Response, Service};
use crate::error::{Error, ErrorKind, Reason, Result};
use crate::hub::Series;
use crate::tariff::{Adjust, Adjustment, Quote, Rates, Revenue, Target, Tariff};
use crate::words::money;
use std::cell::RefCell;

/// The search for a factor starts here and not at zero, where a constant elasticity has no response.
const LEAST_SCALE: f64 = 1e-9;
/// An addition to the prices goes no lower than minus this multiple of the highest price.
const LOWEST_ADDER: f64 = 10.0;

/// What one adjustment led to.
#[derive(Clone)]
struct Collection {
    responses: Vec<Response>,
    collected: f64,
    target: f64,
}

/// Leaves the adjusted quotes in `prices`, and returns the response of each of `loads` to them. If the revenue cannot be
/// met, the quotes are those that come nearest, and they say so.
pub fn meet(revenue: &Revenue, loads: &[usize], prices: &mut Prices, services: &[Service]) -> Vec<Response> {
    let size = Size::of(loads, prices);
    // The slope is that of the revenue if nobody responded.
    let (start, lowest, slope) = match revenue.adjust {
        Adjust::Scale => (LEAST_SCALE, 0.0, size.spending),
        Adjust::Adder => (0.0, -LOWEST_ADDER * size.highest_price, size.energy),
        Adjust::Fixed => (0.0, f64::NEG_INFINITY, size.customers),
    };
    let prices = RefCell::new(prices);
    let best = revenue::search(start, lowest, slope, |adjustment| {
        let outcome = collect(revenue, adjustment, loads, &mut prices.borrow_mut(), services);
        let Collection { collected, target, .. } = outcome;
        Trial { adjustment, excess: collected - target, size: collected.abs() + target.abs(), outcome }
    });
    let prices = prices.into_inner();
    for &load in loads {
        prices.adjust(load, Adjustment::of(revenue.adjust, best.adjustment));
        prices.quotes[load].missed_revenue =
            (!best.is_met()).then_some([best.outcome.collected, best.outcome.target]);
    }
    best.outcome.responses
}

fn collect(
    revenue: &Revenue,
    adjustment: f64,
    loads: &[usize],
    prices: &mut Prices,
    services: &[Service],
) -> Collection {
    let mut responses = Vec::new();
    let mut collected = 0.0;
    let mut cost_to_serve = 0.0;
    for &load in loads {
        prices.adjust(load, Adjustment::of(revenue.adjust, adjustment));
        let paid = prices.behaviour(load).respond_and_pay(&services[load]);
        collected += paid.payment;
        cost_to_serve += prices.model.hub.value(&paid.served, &prices.hub_prices[load]);
        responses.push(paid.response);
    }
    let target = if let Target::Amount(amount) = revenue.target { amount } else { cost_to_serve };
    Collection { responses, collected, target }
}

/// How large the loads on a tariff are at their baselines, which tells the search how far to move.
#[derive(Default)]
struct Size {
    customers: f64,
    energy: f64,
    /// The cost of that energy at the highest price that each step can have.
    spending: f64,
    highest_price: f64,
}

impl Size {
    fn of(loads: &[usize], prices: &Prices) -> Self {
        let hub = &*prices.model.hub;
        let mut size = Self::default();
        for &load in loads {
            let customer = &prices.customers[load];
            let imports = customer.baseline_imports(&hub.loads[load].baseline);
            let highest = highest_prices(&customer.tariff, &prices.quotes[load], hub.axis.hours());
            size.customers += customer.customer_count();
            size.energy += hub.energy(imports);
            size.spending += hub.value(imports, &highest);
            size.highest_price = highest.iter().fold(size.highest_price, |most, price| price.abs().max(most));
        }
        size
    }
}

/// By step, the price before the cap. A step that is billed in blocks gets the price of the dearest block.
fn highest_prices(tariff: &Tariff, quote: &Quote, hours: f64) -> Series {
    let rates = Rates::new(tariff, quote, hours);
    let block_prices = rates.blocks.iter().flatten().flat_map(|blocks| &blocks.prices);
    let dearest_block = block_prices.fold(0.0, |most, price| price.max(most));
    let of_step =
        |(step, price): (usize, &f64)| if tariff.is_in_blocks(step) { dearest_block } else { *price };
    quote.uncapped.iter().enumerate().map(of_step).collect()
}

/// Refuses an equilibrium whose `quote` missed the tariff's revenue.
pub fn check(tariff: &Tariff, quote: &Quote, currency: &str) -> Result<()> {
    let (Some(revenue), Some([collected, target])) = (&tariff.revenue, quote.missed_revenue) else {
        return Ok(());
    };
    let falls_short = collected < target;
    let mend = if falls_short {
        "ask for no more than that, or set adjust = \"fixed\", which moves nobody"
    } else if revenue.adjust == Adjust::Fixed {
        "ask for more, or lower the minimum"
    } else {
        "ask for more, lower the fixed, minimum and demand charges, or set adjust = \"fixed\""
    };
    let name = &tariff.name;
    let bound = if falls_short { "most" } else { "least" };
    let [collected, target] = [collected, target].map(|amount| format!("{} {currency}", money(amount)));
    let cause = match revenue.target {
        Target::Cost => format!(
            "tariff `{name}` cannot collect its customers' cost once they respond: at the nearest it collects {collected} of {target}"
        ),
        _ => format!(
            "tariff `{name}` cannot collect a revenue of {target} once customers respond: the {bound} that can be had is {collected}"
        ),
    };
    Err(Error::new(ErrorKind::Infeasible, cause)
        .because(Reason::UnmetRevenue)
        .at_key(&revenue.key)
        .mend(mend))
}
