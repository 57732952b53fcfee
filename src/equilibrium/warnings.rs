//! What a reader of a result must know before trusting it.

use super::outcome::Outcome;
use crate::model::Model;
use crate::results::summary::Summary;
use crate::tariff::{Adjustment, Quote, Tariff};
use crate::words::{money, rounded};

/// A charge that is below zero by less than this share of its kind is a rounded zero.
const ROUNDING: f64 = 1e-7;
/// A marginal price equals the price of lost load where load is shed, so a smaller share of the loss is not warned of.
const LEAST_MISSED_LOSS: f64 = 1e-3;

/// Customers who pay a price for energy lose at least that much when they go without it.
fn is_shed_below_price(model: &Model, outcome: &Outcome, load: usize) -> bool {
    let dispatch = &outcome.last.dispatch;
    let shedding = dispatch.columns.loads[load].unserved.zip(model.hub.loads[load].lost_load_price.as_ref());
    shedding.is_some_and(|(unserved, values)| {
        let steps = dispatch.of(unserved).iter().zip(values).zip(outcome.price(load));
        let missed: f64 = steps
            .clone()
            .filter(|(_, price)| price.is_finite())
            .map(|((shed, value), price)| shed * (price - value))
            .sum();
        missed > LEAST_MISSED_LOSS * steps.map(|((shed, value), _)| shed * value).sum::<f64>()
    })
}

pub fn add(summary: &mut Summary, model: &Model, outcome: &Outcome) {
    let (hub, last) = (&*model.hub, &outcome.last);
    let (mut flags, mut warnings) = (Vec::new(), Vec::new());
    let mut flag = |flag: &str, warning: String| {
        flags.extend(Some(flag.to_string()).filter(|flag| !flag.is_empty() && !flags.contains(flag)));
        // Loads that share a tariff would each say the same of it.
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    };
    if let Some(trouble) = &outcome.trouble {
        flag("not converged", trouble.clone());
    }
    for (place, (name, load)) in summary.loads.iter().enumerate() {
        if load.with_hub.clipped_steps > 0 {
            flag(
                "demand clipped",
                format!("load `{name}` is clipped at its limits in {} step(s)", load.with_hub.clipped_steps),
            );
        }
        if let Some(alone) = load.without_hub.as_ref().filter(|alone| alone.clipped_steps > 0) {
            flag(
                "clipped without the hub",
                format!(
                    "without the hub, load `{name}` is clipped at its limits in {} step(s)",
                    alone.clipped_steps
                ),
            );
        }
        if load.unserved_energy > 0.0 {
            flag(
                "load shed",
                format!(
                    "load `{name}` is shed: {} {}h is unserved",
                    rounded(load.unserved_energy),
                    model.units.power
                ),
            );
        }
        if load.unserved_energy > 0.0 && is_shed_below_price(model, outcome, place) {
            flag(
                "",
                format!(
                    "load `{name}` is shed at a `lost_load_price` below the price that its customers pay, so the cost understates their loss and the welfare is overstated"
                ),
            );
        }
        if last.responses[place].floored_steps > 0 {
            let count = last.responses[place].floored_steps;
            flag(
                "demand clipped",
                format!(
                    "load `{name}` sees a price under a tenth of its reference in {count} step(s); constant elasticity is clipped there"
                ),
            );
        }
        for (name, warning) in of_members(name, outcome, place) {
            flag(name, warning);
        }
        if let Some((name, warning)) =
            below_zero(model, &outcome.customers[place].tariff, &last.quotes[place])
        {
            flag(name, warning);
        }
        if !last.quotes[place].recovers {
            flag("", format!("load `{name}`: no price between the tariff's floor and cap recovers the cost"));
        }
    }
    for (asset, why) in
        hub.reserve.iter().flat_map(|held| crate::dispatch::flexibility::doubts(hub, held, &last.dispatch))
    {
        flag(
            "reserve in doubt",
            format!(
                "the reserve counts on `{asset}`, but {why}; leave it out of `[reserve]` to see the cost without it"
            ),
        );
    }
    let usual: f64 = hub.loads.iter().map(|load| crate::statistics::peak(&load.baseline)).sum();
    let largest =
        if outcome.honoured > 0.0 { crate::statistics::peak(&last.dispatch.solution.values) } else { 0.0 };
    if outcome.honoured >= 1e6 * usual && usual > 0.0 && largest >= 0.999 * outcome.honoured {
        flag(
            "remote limit reached",
            format!(
                "flows make money up to a limit of {:e} or more, far above the loads; if that was meant as no limit, the hub is unbounded",
                outcome.honoured
            ),
        );
    }
    if !outcome.alone.settled {
        flag(crate::results::summary::UNSETTLED_ALONE, "without the hub, demand and the demand charge on it do not settle, so the `without_hub` figures are no equilibrium".into());
    }
    if summary.gap > model.settings.limits.gap * (1.0 + 1e-6) {
        let advice = match outcome.review.ran_out_of_time {
            true => "; a longer `solver.time_limit` may close it",
            false => "; time was not the limit, but a shorter horizon or `solver.program` may close it",
        };
        let gap = rounded(100.0 * summary.gap);
        flag(
            &format!("gap {gap} %"),
            match outcome.review.adopted {
                true => format!(
                    "there is no equilibrium in the cheapest modes: this one is up to {gap} % dearer than other modes would be at its demand, but their prices lead to another demand"
                ),
                false => format!(
                    "the search for modes stopped at a gap of {gap} %: the cost may be that much above the optimum{advice}"
                ),
            },
        );
    }
    if outcome.review.rules_bind {
        // A by-product with nowhere to go is the usual cause: the store would burn it off if it could.
        let by_product = |carrier| {
            hub.converters
                .iter()
                .flat_map(|converter| &converter.modes)
                .any(|mode| mode.outputs.len() > 1 && mode.yield_on(carrier).is_some())
        };
        let all_cost_money = |step: usize| hub.supplies.iter().all(|supply| supply.price[step] > 0.0);
        let worthless = |carrier| {
            last.dispatch
                .marginal_price(hub, carrier)
                .iter()
                .enumerate()
                .any(|(step, price)| *price < 0.0 && all_cost_money(step))
        };
        let stuck = hub.storages.iter().map(|storage| storage.carrier).find(|&carrier| {
            by_product(carrier) && worthless(carrier) && !hub.dumps.iter().any(|dump| dump.carrier == carrier)
        });
        let advice = stuck.map(|carrier| {
            format!(
                "; surplus `{}` seems to be the cause, and a dump for it would remove that",
                hub.carriers[carrier.0]
            )
        });
        flag(
            "",
            format!(
                "either-or rules bind, so equally cheap modes may give other hourly prices, and with them another equilibrium{}",
                advice.unwrap_or_default()
            ),
        );
    }
    if outcome.undetermined_prices > 0 {
        flag(
            "",
            format!(
                "a marginal price is not unique in {} step(s), as a load sits exactly at a limit; one of the valid prices is shown",
                outcome.undetermined_prices
            ),
        );
    }
    for size in hub.sizes.iter().filter(|size| !size.stated) {
        let taken = if size.kind == "converter" { "no limit" } else { "a size of 1" };
        flag(
            "",
            format!(
                "`{}.{}` is sized only by `plan`, and states no capacity, so here it has {taken}",
                size.kind, size.name
            ),
        );
    }
    if last.dispatch.solution.tie_unbroken {
        flag(
            "tie-break failed",
            "the dispatch is optimal, but its tie-break failed, so hourly prices may not be repeatable"
                .into(),
        );
    }
    if model.filled_gaps > 0 {
        flags.push("gaps filled".into());
    }
    summary.flags = flags;
    summary.warnings.splice(0..0, warnings);
}

/// The flag and the warning of a tariff that meets its revenue only by a charge below zero.
fn below_zero(model: &Model, tariff: &Tariff, quote: &Quote) -> Option<(&'static str, String)> {
    tariff.revenue.as_ref()?;
    let (name, currency) = (&tariff.name, &model.units.currency);
    let Adjustment { adder, fixed, .. } = quote.adjustment;
    let cycles = || tariff.charges.iter().flat_map(|charges| &charges.cycles);
    let stated: f64 = cycles().map(|cycle| cycle.fixed).sum();
    // The search for the revenue leaves an error of a small share of a bill, which is no credit.
    let size = stated.abs()
        + model.hub.axis.hours()
            * quote.price.iter().map(|price| price.abs()).filter(|price| price.is_finite()).sum::<f64>();
    if fixed < 0.0 && stated + fixed < -ROUNDING * size {
        return Some((
            "negative fixed charge",
            format!(
                "tariff `{name}` meets its revenue only with a negative fixed charge, of {} {currency} for each customer over the run, as its other charges collect too much; lower them, or set adjust = \"scale\"",
                money(stated + fixed)
            ),
        ));
    }
    let in_blocks = cycles().flat_map(|cycle| &cycle.blocks).flat_map(|blocks| &blocks.prices);
    let lowest = in_blocks
        .map(|price| tariff.quote_block(*price, quote.adjustment))
        .chain(quote.price.iter().copied())
        .filter(|price| *price < ROUNDING * adder && *price - adder >= 0.0)
        .reduce(f64::min)
        .filter(|_| adder < 0.0)?;
    Some((
        "negative price",
        format!(
            "tariff `{name}` meets its revenue only with a negative price, of {} {currency}/{}h at the lowest; give it floor = 0, or set adjust = \"scale\"",
            rounded(lowest),
            model.units.power
        ),
    ))
}

/// Each warning with its flag, or none.
fn of_members(name: &str, outcome: &Outcome, load: usize) -> Vec<(&'static str, String)> {
    let (customer, mut found) = (&outcome.customers[load], Vec::new());
    let Some((population, accounts)) = customer.population.as_ref().zip(outcome.accounts[load].as_ref())
    else {
        return found;
    };
    let spilled = accounts
        .totals
        .imports
        .iter()
        .zip(&population.members.exports)
        .filter(|(import, export)| export > import)
        .count();
    if spilled > 0 {
        found.push(("export spilled", format!(
            "load `{name}` exports more than it takes in {spilled} step(s); its bills count that, but the hub takes none of it, and serves nothing there"
        )));
    }
    let members = &population.members;
    let who = |count: usize| match members.are_listed {
        true => format!("{count} of {} member(s) of load `{name}`", members.list.len()),
        false => format!("the customers of load `{name}`"),
    };
    if customer.elasticity.is_some() && accounts.topped_up > 0 {
        let statements = members.list.iter().zip(&accounts.statements);
        let customers: f64 =
            statements.filter(|(_, own)| own.bill.minimum > 0.0).map(|(member, _)| member.weight).sum();
        let mut who = who(accounts.topped_up);
        if members.list.iter().any(|member| member.weight != 1.0) {
            who += &format!(", who stand for {} customer(s),", rounded(customers));
        }
        found
            .push(("", format!("{who} pay a minimum bill, and respond to its prices as if there were none")));
    }
    if customer.elasticity.is_some() && accounts.unreferenced > 0 {
        found.push((
            "",
            format!(
                "{} were metered at a price of zero or less in some steps, whose price now moves nothing",
                who(accounts.unreferenced)
            ),
        ));
    }
    found
}
