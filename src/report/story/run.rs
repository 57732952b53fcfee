//! The story of one equilibrium.

use super::{Story, against, gains_or_loses};
use crate::model::PriceRule;
use crate::report::figures::largest;
use crate::report::findings::{cash, customers, describe_gain};
use crate::report::view::View;
use crate::results::json::{defined, or_nan};
use crate::results::run::Run;
use crate::results::summary::{LoadFigures, Optimality};
use crate::words::rounded;

/// With the rest counted as one.
const MOST_LOADS: usize = 4;

pub fn story(run: &Run, view: &View) -> Story {
    let summary = &run.summary;
    let (loads, rest) =
        largest::split(summary.loads.iter().map(|entry| (entry, entry.1.with_hub.energy)), MOST_LOADS);
    let sum = |figure: fn(&LoadFigures) -> f64| summary.loads.values().map(figure).sum::<f64>();
    let (energy, baseline) = (sum(|load| load.with_hub.energy), sum(|load| load.baseline_energy));
    let mut what = vec![format!(
        "Customers take {} {}, which is {} their baseline.",
        rounded(energy),
        view.energy,
        against(baseline, energy)
    )];
    what.extend(loads.iter().filter_map(|(name, load)| {
        let before = crate::statistics::peak(run.timeseries.numbers(&format!("load.{name}.baseline"))?);
        let [from, to] = [before, load.with_hub.peak].map(rounded);
        (from != to).then(|| {
            format!("The peak of `{}` goes from {from} to {to} {}.", view.name("load", name), view.power)
        })
    }));
    let margin =
        if summary.hub_margin.abs() > 1e-7 * summary.hub_cost.abs() { summary.hub_margin } else { 0.0 };
    let [cost, payments, margin] =
        [summary.hub_cost, summary.payments, margin].map(|amount| cash(amount, view));
    what.push(format!(
        "The hub's cost is {cost} and it is paid {payments}, which leaves a margin of {margin}."
    ));
    what.extend(
        run.reserve
            .as_ref()
            .and_then(|reserve| reserve.cost)
            .map(|cost| format!("Holding the reserve costs {}.", cash(cost, view))),
    );

    let mut who: Vec<String> = loads.iter().map(|(name, load)| fortune(name, load, view)).collect();
    let paid: f64 = rest.iter().map(|(_, load)| load.with_hub.payment).sum();
    who.extend(
        (!rest.is_empty())
            .then(|| format!("The {} pay {}.", largest::others(rest.len(), "load"), cash(paid, view))),
    );
    who.extend(customers(summary, view).into_iter().take(8));

    let mut why: Vec<String> =
        loads.iter().filter_map(|(name, load)| response(run, name, load, view)).collect();
    why.extend(largest_purchase(run, view));
    why.push(String::from(match run.heading.price_rule {
        PriceRule::Traced => {
            "The hub's price is what each unit cost, traced through its converters and stores."
        }
        PriceRule::InputPrice => {
            "The hub's price is that of its inputs, with no losses and no running costs."
        }
        PriceRule::Marginal => "The hub's price is what one more unit would cost.",
    }));
    Story { what, who, why, trust: trust(run) }
}

fn fortune(name: &str, load: &LoadFigures, view: &View) -> String {
    let payment = load.with_hub.payment;
    let mut text = format!("`{}` pays {}", view.name("load", name), cash(payment, view));
    text.extend(
        load.without_hub
            .as_ref()
            .map(|alone| format!(", {} without the hub", against(alone.payment, payment))),
    );
    text.extend(defined(load.with_hub.surplus_change).map(|change| {
        format!(", and {} of surplus against its reference price", gains_or_loses(change, view))
    }));
    text + "."
}

/// Where a load falls most and rises most, with its prices there.
fn response(run: &Run, name: &str, load: &LoadFigures, view: &View) -> Option<String> {
    let column = |field: &str| run.timeseries.numbers(&format!("load.{name}.{field}"));
    let (demand, baseline, price, reference) =
        (column("demand")?, column("baseline")?, column("price")?, column("reference_price")?);
    let (times, change) = (run.timeseries.texts("time"), |step: usize| demand[step] - baseline[step]);
    let part = |sign: f64, verb: &str| {
        let steps = (0..demand.len())
            .filter(|&step| sign * change(step) > 1e-6 * baseline[step].abs() && price[step].is_finite());
        let step =
            steps.max_by(|&first, &second| (sign * change(first)).total_cmp(&(sign * change(second))))?;
        let when = times.get(step).map_or_else(|| format!("in step {step}"), |time| format!("at {time}"));
        let [size, price, reference] = [change(step).abs(), price[step], reference[step]].map(rounded);
        Some(format!(
            "{verb} most {when}, by {size} {}, at a price of {price} against a reference of {reference}",
            view.power
        ))
    };
    let parts: Vec<String> = [part(-1.0, "falls"), part(1.0, "rises")].into_iter().flatten().collect();
    let average = rounded(load.with_hub.average_price);
    (!parts.is_empty()).then(|| {
        format!(
            "`{}` pays {average} {} on average. Its demand {}.",
            view.name("load", name),
            view.price,
            parts.join(", and ")
        )
    })
}

fn largest_purchase(run: &Run, view: &View) -> Option<String> {
    let spent = |name: &String| {
        let column =
            |field: &str| run.timeseries.numbers(&format!("supply.{name}.{field}")).unwrap_or_default();
        run.heading.step_hours
            * column("import").iter().zip(column("price")).map(|(import, price)| import * price).sum::<f64>()
    };
    let supplies = run.summary.supplies.iter().map(|(name, profile)| (name, profile.energy, spent(name)));
    let (name, energy, spent) =
        supplies.filter(|supply| supply.2 > 0.0).max_by(|first, second| first.2.total_cmp(&second.2))?;
    let (name, price) = (view.name("supply", name), rounded(spent / energy));
    Some(format!(
        "The hub spends most on `{name}`: {}, at {price} {} on average.",
        cash(spent, view),
        view.price
    ))
}

fn trust(run: &Run) -> Vec<String> {
    let (summary, audit) = (&run.summary, &run.summary.audit);
    let mut found = vec![format!(
        "The loop {} after {} iteration{}, at a residual of {} against a tolerance of {:.0e}.",
        if summary.converged { "converged" } else { "had NOT CONVERGED" },
        summary.iterations,
        if summary.iterations == 1 { "" } else { "s" },
        format!("{:.1e}", or_nan(summary.residual)).replace("0.0e0", "0"),
        run.tolerance
    )];
    found.push(match defined(summary.gap).filter(|gap| *gap > 0.0) {
        Some(gap) => format!("The cost is within a gap of {} % of the optimum.", rounded(100.0 * gap)),
        None => "The search left no gap.".into(),
    });
    found.push(String::from(match (audit.passed, audit.optimality) {
        (false, _) if audit.findings.is_empty() => {
            "This result is from before the audit; `elastihub audit` checks it."
        }
        (false, _) => "The answer FAILED its audit.",
        (true, Optimality::Proved) => {
            "The audit, which shares no code with the solver, passed, and proved the dispatch the cheapest."
        }
        (true, Optimality::InItsModes) => {
            "The audit passed, and proved the dispatch the cheapest in its either-or modes."
        }
        (true, Optimality::InEachWindow) => {
            "The audit passed; on a rolling horizon only each window is an optimum."
        }
        (true, Optimality::Unchecked) => {
            "The audit passed, but could not check that the dispatch is the cheapest."
        }
    }));
    found.extend(defined(run.loop_gain).map(|gain| describe_gain(gain, run.heading.price_rule)));
    found
}
