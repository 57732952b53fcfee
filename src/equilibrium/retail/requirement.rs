//! Adjusts a tariff until it collects its revenue requirement from the loads that are on it.
//!
//! The adjustment `a` is a factor on the prices, an addition to them, or a fixed charge. It solves
//!
//! ```text
//! Σ_loads payment(a) = target        where target is a stated amount, or Σ_loads cost to serve(a)
//! ```
//!
//! with the customers responding to each `a`, and choosing anew if they may choose among tariffs.
//! The cost to serve is the energy served, less any surplus that devices export, valued at the hub's prices. The
//! search for the root is in `demand::revenue`.

use super::prices::Prices;
use super::resumption::{Root, resume};
use crate::demand::revenue::{self, Trial};
use crate::demand::{Customer, Response, Service};
use crate::error::{Error, ErrorKind, Reason, Result};
use crate::hub::{Series, asked_for};
use crate::tariff::{Adjust, Adjustment, Quote, Rates, Revenue, Target, Tariff};
use crate::words::money;
use std::cell::RefCell;

/// The search for a factor climbs from below. It starts just above zero, so that positive prices stay positive for
/// the constant-elasticity model, which works with their logarithms.
const STARTING_SCALE: f64 = 1e-9;
/// A negative addition to the prices takes off at most this multiple of the highest price.
const MOST_DISCOUNT_MULTIPLE: f64 = 10.0;

/// The loads' responses at one adjustment, the revenue that they pay, and the revenue that is required.
#[derive(Clone)]
struct Collection {
    responses: Vec<Response>,
    collected: f64,
    target: f64,
}

/// Adjusts the tariff that `loads` share, leaves its prices in `prices.quotes`, and returns each load's response to them.
/// If the revenue cannot be met, the adjustment that comes nearest is kept, and `missed_revenue` is set for [`check`].
///
/// `services` says how the last dispatch shifted or curtailed each load, since customers pay for what they are served.
/// Households are slow to ask, so their search goes on from the `root` of the last one, and leaves its own there.
pub fn meet(
    revenue: &Revenue,
    loads: &[usize],
    prices: &mut Prices,
    services: &[Service],
    root: &mut Option<Root>,
) -> Vec<Response> {
    let has_devices = loads.iter().any(|&load| prices.customers[load].devices().is_some());
    let totals = BaselineTotals::of(loads, prices);
    // The slope estimates d(revenue)/d(adjustment) if nobody responded. It sets the search's first step.
    let (start, lowest, slope) = match revenue.adjust {
        Adjust::Scale => (STARTING_SCALE, 0.0, totals.spending),
        Adjust::Adder => (0.0, -MOST_DISCOUNT_MULTIPLE * totals.highest_price, totals.energy),
        Adjust::Fixed => (0.0, f64::NEG_INFINITY, totals.customers),
    };
    // The search takes a `Fn`, but each trial writes its adjustment into the prices.
    let prices = RefCell::new(prices);
    let attempt = |adjustment: f64| {
        let outcome = collect(revenue, adjustment, loads, &mut prices.borrow_mut(), services);
        let Collection { collected, target, .. } = outcome;
        Trial { adjustment, excess: collected - target, size: collected.abs() + target.abs(), outcome }
    };
    let resumed = root.as_mut().and_then(|root| resume(root, lowest, attempt));
    let best = resumed.unwrap_or_else(|| {
        let mut best = revenue::search(start, lowest, slope, attempt);
        let mut slope = slope;
        // Customers whose exports earn the retail price may sell more than they buy. Revenue then falls as prices rise.
        if has_devices && !best.is_met() {
            let mirrored = |trial: Trial<Collection>| Trial { excess: -trial.excess, ..trial };
            let falling = revenue::search(start, lowest, slope, |adjustment| mirrored(attempt(adjustment)));
            if falling.is_met() {
                best = mirrored(falling);
                slope = -slope;
            }
        }
        *root = (has_devices && best.is_met()).then_some(Root { adjustment: best.adjustment, slope });
        best
    });
    // The last trial need not be the best one, so the best adjustment is applied again.
    let prices = prices.into_inner();
    for &load in loads {
        prices.adjust(load, Adjustment::of(revenue.adjust, best.adjustment));
        prices.quotes[load].missed_revenue =
            (!best.is_met()).then_some([best.outcome.collected, best.outcome.target]);
    }
    best.outcome.responses
}

/// Applies one adjustment, lets the loads respond, and adds up their bills.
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
        if paid.response.devices.is_some() {
            let surplus: Series = paid.response.demand.iter().map(|demand| asked_for(-demand)).collect();
            cost_to_serve -= prices.model.hub.value(&surplus, &prices.hub_prices[load]);
        }
        responses.push(paid.response);
    }
    // A `Target::Of` has been turned into an amount before the loop, so only `Target::Cost` is left.
    let target = if let Target::Amount(amount) = revenue.target { amount } else { cost_to_serve };
    Collection { responses, collected, target }
}

/// Totals over the loads on a tariff, at their baseline demand and before any adjustment.
#[derive(Default)]
struct BaselineTotals {
    customers: f64,
    energy: f64,
    /// The cost of that energy at the highest price that each step can have.
    spending: f64,
    highest_price: f64,
}

impl BaselineTotals {
    fn of(loads: &[usize], prices: &Prices) -> Self {
        let hub = &*prices.model.hub;
        let mut totals = Self::default();
        for &load in loads {
            let customer = &prices.customers[load];
            let imports = customer.baseline_imports(&hub.loads[load].baseline);
            let highest = highest_prices(&customer.tariff, &prices.quotes[load], hub.axis.hours());
            totals.customers += customer.customer_count();
            totals.energy += hub.energy(imports);
            totals.spending += hub.value(imports, &highest);
            totals.highest_price =
                highest.iter().fold(totals.highest_price, |most, price| price.abs().max(most));
        }
        totals
    }
}

/// The price in each step, before the tariff's floor and cap. A step that is billed in blocks gets the
/// price of the dearest block.
fn highest_prices(tariff: &Tariff, quote: &Quote, hours: f64) -> Series {
    let rates = Rates::new(tariff, quote, hours);
    let block_prices = rates.blocks.iter().flatten().flat_map(|blocks| &blocks.prices);
    let dearest_block = block_prices.fold(0.0, |most, price| price.max(most));
    let of_step =
        |(step, price): (usize, &f64)| if tariff.is_in_blocks(step) { dearest_block } else { *price };
    quote.uncapped.iter().enumerate().map(of_step).collect()
}

/// Refuses an equilibrium whose `quote` missed the tariff's revenue.
pub fn check(customer: &Customer, quote: &Quote, currency: &str) -> Result<()> {
    let (Some(revenue), Some([collected, target])) = (customer.revenue(), quote.missed_revenue) else {
        return Ok(());
    };
    let falls_short = collected < target;
    let remedy = if customer.menu.is_some() {
        match falls_short {
            true => "ask for no more than that, or raise the fixed charges",
            false => "ask for more, or lower the fixed, minimum and demand charges",
        }
    } else if falls_short {
        "ask for no more than that, or set adjust = \"fixed\", which moves nobody"
    } else if revenue.adjust == Adjust::Fixed {
        "ask for more, or lower the minimum"
    } else {
        "ask for more, lower the fixed, minimum and demand charges, or set adjust = \"fixed\""
    };
    let subject = match customer.menu {
        Some(_) => "the choice of tariffs".into(),
        None => format!("tariff `{}`", customer.tariff.name),
    };
    let bound = if falls_short { "most" } else { "least" };
    let [collected, target] = [collected, target].map(|amount| format!("{} {currency}", money(amount)));
    let cause = match revenue.target {
        Target::Cost => format!(
            "{subject} cannot collect its customers' cost once they respond: at the nearest it collects {collected} of {target}"
        ),
        _ => format!(
            "{subject} cannot collect a revenue of {target} once customers respond: the {bound} that can be had is {collected}"
        ),
    };
    Err(Error::new(ErrorKind::Infeasible, cause)
        .because(Reason::UnmetTarget)
        .at_key(&revenue.key)
        .mend(remedy))
}
