//! The story of a single run.

use super::Story;
use super::phrases::{MAX_LISTED, MAX_NAMED, gains_or_loses, peak_change, relative_to};
use crate::model::PriceRule;
use crate::report::findings;
use crate::report::largest::{self, others_label};
use crate::report::trials;
use crate::report::view::View;
use crate::results::devices::{Households, Stage};
use crate::results::json::defined;
use crate::results::run::Run;
use crate::results::summary::{LoadSummary, Summary, without_noise};
use crate::sorting::Order;
use crate::statistics::peak;
use crate::words::rounded;

/// A change of demand below this share of the baseline is within the loop's tolerance, and is not described.
const NO_CHANGE: f64 = 1e-6;
/// A part of a change is named from this share of the largest part on.
const LEAST_PART: f64 = 0.01;

pub fn story(run: &Run, view: &View) -> Story {
    let summary = &run.summary;
    let loads = largest::loads(summary, MAX_NAMED);
    let mut story = Story { checks: super::checks::of_run(run), ..Story::default() };
    story.answer.say(findings::devices::of_hub(run, view));
    story.answer.say([energy_taken(summary, view)]);
    // The sentences on devices have told the carriers' peaks, which are those of the loads if each has one.
    let are_peaks_told = summary.has_devices() && summary.loads.len() == summary.carriers.len();
    for &(name, load) in &loads.shown {
        if let Some(baseline) =
            run.timeseries.numbers(&format!("load.{name}.baseline")).filter(|_| !are_peaks_told)
        {
            let label = view.name("load", name);
            story.answer.say(peak_change(&label, peak(baseline), load.with_hub.peak, view));
        }
        story.who.say([payment(name, load, view)]);
        story.who.say(findings::assumptions::surplus(name, load, view));
        story.why.say(response(run, name, load, view));
    }
    story.answer.say([format!(
        "The hub's cost is {} and it is paid {}, which leaves a margin of {}.",
        view.cash(summary.hub_cost),
        view.cash(summary.payments),
        view.cash(without_noise(summary.hub_margin, summary.hub_cost))
    )]);
    story.answer.say(findings::reserve_cost(run, view));
    story.answer.say(super::emissions::sentences(summary, view));

    if !loads.others.is_empty() {
        let paid = loads.others.iter().map(|(_, load)| load.with_hub.payment).sum();
        story.who.say([format!("The {} pay {}.", others_label(loads.others.len(), "load"), view.cash(paid))]);
    }
    story.who.say(findings::customers(summary, view).into_iter().take(MAX_LISTED));
    story.who.say(findings::devices::savings(run, view));

    story.checks.say(trials::sentences(summary, view));

    story.why.say(largest_purchase(run, view));
    if findings::devices::are_all_prices_stated(summary) {
        return story;
    }
    story.why.say([String::from(match run.heading.price_rule {
        PriceRule::Traced => {
            "The hub's price is what each unit cost, traced through its converters and stores."
        }
        PriceRule::InputPrice => {
            "The hub's price is that of its inputs, with no losses and no running costs."
        }
        PriceRule::Marginal => "The hub's price is what one more unit would cost.",
    })]);
    story
}

fn energy_taken(summary: &Summary, view: &View) -> String {
    let baseline = summary.loads.values().map(|load| load.baseline_energy).sum();
    let taken = format!("Customers take {} {}", rounded(summary.energy()), view.energy);
    // A net energy may be near zero, and a percentage of it would then say nothing.
    if summary.households().any(|(_, households)| households.exports > 0.0) {
        format!("{taken} net of their exports, against {} in the baseline.", rounded(baseline))
    } else {
        format!("{taken}, which is {} their baseline.", relative_to(baseline, summary.energy()))
    }
}

/// Says what a load pays, and how that compares with having no hub and with its reference price.
fn payment(name: &str, load: &LoadSummary, view: &View) -> String {
    let payment = load.with_hub.payment;
    let mut text = format!("`{}` pays {}", view.name("load", name), view.cash(payment));
    if let Some(without_hub) = &load.without_hub {
        text += &match without_hub.payment.min(payment) < 0.0 {
            // A percentage of a credit would be misread.
            true => format!(", against {} without the hub", view.cash(without_hub.payment)),
            false => format!(", {} without the hub", relative_to(without_hub.payment, payment)),
        };
    }
    if let Some(change) = defined(load.with_hub.surplus_change) {
        text += &format!(
            ", and {} of surplus against its reference price",
            gains_or_loses(without_noise(change, payment), view)
        );
    }
    text + "."
}

/// Says at which time steps a load's demand falls most and rises most, and why: by its prices there or, with
/// devices, by the parts that moved. Devices answer the prices of other steps too, so one price would explain nothing.
fn response(run: &Run, name: &str, load: &LoadSummary, view: &View) -> Option<String> {
    let column = |field: &str| run.timeseries.numbers(&format!("load.{name}.{field}"));
    let demand = column("demand")?;
    let baseline = column("baseline")?;
    let price = column("price")?;
    let reference = column("reference_price")?;
    let times = run.timeseries.texts("time");
    // A net load may be zero where much flows behind the meters.
    let least_size = load.households.as_ref().map_or(0.0, |_| peak(baseline).max(peak(demand)));
    let mut clauses = Vec::new();
    for (verb, sign) in [("falls", -1.0), ("rises", 1.0)] {
        let change = |step: usize| sign * (demand[step] - baseline[step]);
        let moved = (0..demand.len()).filter(|&step| {
            change(step) > NO_CHANGE * baseline[step].abs().max(least_size) && price[step].is_finite()
        });
        let Some(step) = moved.max_by(|&first, &second| change(first).total_cmp(&change(second))) else {
            continue;
        };
        let when = times.get(step).map_or_else(|| format!("in step {step}"), |time| format!("at {time}"));
        let [size, price, reference] = [change(step), price[step], reference[step]].map(rounded);
        let cause = match &load.households {
            Some(households) => format!(" ({})", moved_parts(run, name, households, step, view)),
            None => format!(", at a price of {price} against a reference of {reference}"),
        };
        clauses.push(format!("{verb} most {when}, by {size} {}{cause}", view.power));
    }
    let name = view.name("load", name);
    let average = rounded(load.with_hub.average_price);
    let basis = if load.households.is_some() { " for what it imports, after any credits" } else { "" };
    (!clauses.is_empty()).then(|| {
        format!(
            "`{name}` pays {average} {} on average{basis}. Its demand {}.",
            view.price,
            clauses.join(", and ")
        )
    })
}

/// Lists how much each device and the consumption changed in a step, the largest first.
fn moved_parts(run: &Run, load: &str, households: &Households, step: usize, view: &View) -> String {
    let change = |fields: [String; 2]| {
        let [before, after] = fields.map(|field| {
            run.timeseries.numbers(&format!("load.{load}.{field}")).map_or(0.0, |column| column[step])
        });
        after - before
    };
    let of_device = |device: &String| {
        (
            format!("`{}`", view.name("device", device)),
            change(Stage::BOTH.map(|stage| stage.device_field(device))),
        )
    };
    let mut parts: Vec<(String, f64)> = households.devices.keys().map(of_device).collect();
    parts.push(("consumption".into(), change(Stage::BOTH.map(|stage| stage.consumption_field().into()))));
    parts.order_by(|(_, first), (_, second)| second.abs().total_cmp(&first.abs()));
    let least = LEAST_PART * parts[0].1.abs();
    let named = parts.iter().filter(|(_, change)| change.abs() >= least).take(MAX_NAMED);
    let signed = |(name, change): &(String, f64)| {
        format!("{name} {}{}", if *change > 0.0 { "+" } else { "" }, rounded(*change))
    };
    named.map(signed).collect::<Vec<_>>().join(", ")
}

/// Names the supply on which the hub spends most.
fn largest_purchase(run: &Run, view: &View) -> Option<String> {
    let cost = |supply: &str| {
        let column =
            |field: &str| run.timeseries.numbers(&format!("supply.{supply}.{field}")).unwrap_or_default();
        let costs = column("import").iter().zip(column("price")).map(|(import, price)| import * price);
        run.heading.step_hours * costs.sum::<f64>()
    };
    let costs = run.summary.supplies.keys().map(|name| (name, cost(name))).filter(|(_, cost)| *cost > 0.0);
    let (name, cost) = costs.max_by(|(_, first), (_, second)| first.total_cmp(second))?;
    Some(format!(
        "The hub spends most on `{}`: {}, at {} {} on average.",
        view.name("supply", name),
        view.cash(cost),
        rounded(cost / run.summary.supplies[name].energy),
        view.price
    ))
}
