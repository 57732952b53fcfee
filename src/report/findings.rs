//! The findings are the few sentences that state a result, which the terminal prints above the tables. The HTML report
//! builds its longer `story` on some of them.

pub mod assumptions;
mod check;
pub mod devices;
pub mod impacts;

use super::trials;
use super::view::View;
use crate::model::PriceRule;
use crate::results::Answer;
use crate::results::bills::Bills;
use crate::results::choice::TariffPrices;
use crate::results::json::{defined, or_nan, word};
use crate::results::run::Run;
use crate::results::summary::Summary;
use crate::words::rounded;

/// `list_names` gives up to this many names in full, and shortens a longer list.
const MAX_LIST: usize = 10;
/// A shortened list gives this many items, and counts the others.
const SHORT_LIST: usize = 6;
/// A loop gain below this is printed as zero.
const NO_GAIN: f64 = 5e-4;

pub fn findings(answer: &Answer) -> Vec<String> {
    let view = &View::new(answer, None);
    let sentences = match answer {
        Answer::Run(run) => equilibrium(run, view).into_iter().chain(optimality_gap(run)).collect(),
        Answer::Check(result) => check::sentences(result),
        Answer::Bill(result) => bills(result, view),
        _ => Vec::new(),
    };
    sentences.iter().map(|sentence| without_double_stops(sentence)).collect()
}

/// Removes the second full stop where a sentence ends in a unit such as `c.u.`, which brings its own.
pub fn without_double_stops(text: &str) -> String {
    let mut text = text.replace("u.. ", "u. ");
    if text.ends_with("..") {
        text.pop();
    }
    text
}

/// Lists names as "`a`, `b` and `c`".
pub fn list_names(names: &[String]) -> String {
    listed(&names.iter().map(|name| format!("`{name}`")).collect::<Vec<_>>())
}

/// Lists items as "a, b and c".
pub fn listed(items: &[String]) -> String {
    match items {
        [first @ .., last] if !first.is_empty() && items.len() <= MAX_LIST => {
            format!("{} and {last}", first.join(", "))
        }
        _ => short_list(items),
    }
}

fn short_list(items: &[String]) -> String {
    if items.len() <= SHORT_LIST {
        return items.join(", ");
    }
    format!("{} and {} more", items[..SHORT_LIST].join(", "), items.len() - SHORT_LIST)
}

fn equilibrium(run: &Run, view: &View) -> Vec<String> {
    let summary = &run.summary;
    let prices =
        if devices::are_all_prices_stated(summary) { "stated".into() } else { word(run.heading.price_rule) };
    let mut sentences = vec![
        format!(
            "{} after {} iteration(s) under {prices} prices (residual {:.1e}).",
            if summary.converged { "Converged" } else { "NOT CONVERGED" },
            summary.iterations,
            or_nan(summary.residual)
        ),
        format!(
            "Hub cost {}, payments {}, margin {}.",
            view.cash(summary.hub_cost),
            view.cash(summary.payments),
            view.cash(summary.hub_margin)
        ),
    ];
    sentences.extend(devices::of_hub(run, view));
    sentences.extend(customers(summary, view));
    let surpluses = summary.loads.iter().filter_map(|(name, load)| assumptions::surplus(name, load, view));
    sentences.extend(surpluses.take(SHORT_LIST));
    sentences.extend(devices::savings(run, view));
    sentences.extend(trials::sentences(summary, view));
    sentences.extend(loop_gain(run));
    sentences.extend(reserve_cost(run, view));
    sentences
}

/// Says what was added to each tariff to meet its revenue target, and how the customers of each load fare.
pub fn customers(summary: &Summary, view: &View) -> Vec<String> {
    let mut sentences = Vec::new();
    for TariffPrices { tariff: name, prices: tariff, .. } in summary.tariff_prices() {
        let opening = format!("Tariff `{name}` meets its revenue with");
        if let Some(adder) = tariff.adder {
            sentences.push(format!("{opening} {} {} added to its prices.", rounded(adder), view.price));
        }
        if let Some(fixed) = tariff.fixed {
            sentences.push(format!("{opening} {} added to each customer's bill.", view.cash(fixed)));
        }
    }
    for (name, choice) in summary.choices() {
        let Some((default, staying)) = choice.shares.first() else { continue };
        let mut sentence = format!(
            "Of the customers of `{name}`, {} % leave the default tariff `{default}`, at a switching cost of {} a year.",
            rounded(100.0 * (1.0 - staying)),
            view.cash(choice.switching_cost)
        );
        if choice.scale != 1.0 {
            let factor = rounded(choice.scale);
            sentence +=
                &format!(" To meet their revenue, all tariffs' prices of energy are multiplied by {factor}.");
        }
        sentences.push(sentence);
    }
    sentences.extend(impacts::of_run(summary, view));
    sentences.extend(devices::banked_energy(summary, view));
    sentences
}

pub fn loop_gain(run: &Run) -> Option<String> {
    let gain = defined(run.loop_gain)?;
    // Devices are mostly studied under prices that their load does not move, and the gain then says nothing.
    if run.summary.has_devices() && gain < NO_GAIN {
        return None;
    }
    let is_of_plain_loop = run.summary.households().any(|(_, households)| households.follows_hub);
    let meaning = match run.heading.price_rule {
        _ if is_of_plain_loop && devices::are_smart(&run.summary) && gain >= 1.0 => {
            ": devices that followed yesterday's prices would herd into the hours that were cheap, and never settle at this equilibrium"
        }
        PriceRule::Marginal if !is_of_plain_loop => {
            ", of the lagged response only; customers reacting to yesterday's marginal prices may still oscillate"
        }
        // The gain is local, and devices respond very differently further from the equilibrium.
        _ if is_of_plain_loop && gain < 1.0 => {
            ": customers reacting day after day would return to this equilibrium after a small disturbance"
        }
        _ if gain < 1.0 => ": customers reacting day after day would settle",
        _ => ": customers reacting day after day would oscillate or run away, and not settle",
    };
    Some(format!("Loop gain {gain:.3}{meaning}."))
}

pub fn reserve_cost(run: &Run, view: &View) -> Option<String> {
    Some(format!("Holding the reserve costs {}.", view.cash(run.reserve.as_ref()?.cost?)))
}

pub fn optimality_gap(run: &Run) -> Option<String> {
    let gap = defined(run.summary.gap).filter(|gap| *gap > 0.0)?;
    Some(format!("The cost is within a gap of {} % of the optimum.", rounded(100.0 * gap)))
}

fn bills(bills: &Bills, view: &View) -> Vec<String> {
    let mut sentences = vec![format!(
        "{} over {}, with a net energy of {}. Nobody responds.",
        impacts::customers_and_members(bills.customers.unwrap_or(bills.members as f64), bills.members, ""),
        horizon(bills.steps, bills.step_hours, bills.start.as_deref()),
        rounded(bills.net_energy)
    )];
    if bills.tariffs.len() > 1
        && let Some(cheapest) =
            bills.tariffs.iter().min_by(|first, second| first.bill.total.total_cmp(&second.bill.total))
    {
        let total = view.cash(cheapest.bill.total);
        sentences.push(format!("In all, `{}` is the cheapest: {total}.", cheapest.name));
    }
    let with_bank = bills.tariffs.iter().filter(|tariff| tariff.banked_energy > Some(0.0));
    sentences.extend(with_bank.take(SHORT_LIST).map(|tariff| {
        let energy = rounded(tariff.banked_energy.unwrap_or_default());
        format!(
            "Under `{}`, an energy of {energy} is still banked at the end, in the meters' unit, and no bill pays for it.",
            tariff.name
        )
    }));
    if bills.tariffs.iter().any(|tariff| tariff.banked_energy > Some(0.0)) {
        sentences.push(
            "Only a true-up settles a bank. End the run with its month, or set `true_up` to the run's last month.".into(),
        );
    }
    sentences.extend(impacts::of_bills(bills, view));
    sentences
}

fn horizon(steps: usize, step_hours: f64, start: Option<&str>) -> String {
    let start = start.map(|start| format!(" from {start}")).unwrap_or_default();
    format!("{steps} steps of {} h{start}", rounded(step_hours))
}
