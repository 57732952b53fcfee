//! The sentences on why a run came out as it did: where demand moved, what the hub buys, and how it sets its price.

use super::phrases::{MAX_NAMED, before_tax, count, duration, pays_tax};
use crate::model::PriceRule;
use crate::report::findings::impacts::cents;
use crate::report::findings::listed;
use crate::report::view::View;
use crate::results::devices::{Households, Stage};
use crate::results::heading::Heading;
use crate::results::run::Run;
use crate::results::summary::{LoadSummary, Summary, without_noise};
use crate::sorting::Order;
use crate::statistics::peak;
use crate::words::rounded;

/// A change of demand below this share of the baseline is within the loop's tolerance, and is not described.
const NO_CHANGE: f64 = 1e-6;
/// A part of a change or of a cost is named from this share of the largest part, or of the whole, on.
const LEAST_PART: f64 = 0.01;

/// Says at which time steps a load's demand falls most and rises most, and why: by its prices there or, with
/// devices, by the parts that moved. Devices answer the prices of other steps too, so one price would explain nothing.
pub fn response(run: &Run, name: &str, load: &LoadSummary, view: &View) -> Option<String> {
    let column = |field: &str| run.timeseries.numbers(&format!("load.{name}.{field}"));
    let demand = column("demand")?;
    let baseline = column("baseline")?;
    // Like the reference price, the perceived price includes tax. Results of the first release have none.
    let price = column("perceived_price").or_else(|| column("price"))?;
    let tax = if pays_tax(load) { " with tax," } else { "" };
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
            None => format!(", at a price of {price}{tax} against a reference of {reference}"),
        };
        clauses.push(format!("{verb} most {when}, by {size} {}{cause}", view.power));
    }
    let name = view.name("load", name);
    let average = rounded(load.with_hub.average_price);
    let basis = if load.households.is_some() { " for what it imports, after any credits" } else { "" };
    (!clauses.is_empty()).then(|| {
        format!(
            "`{name}` pays {average} {} on average{}{basis}. Its demand {}.",
            view.price,
            before_tax([load]),
            clauses.join(", and ")
        )
    })
}

/// Says what a population's mean bill is made of, and how much of its change is due to the response.
pub fn bills(name: &str, load: &LoadSummary, view: &View) -> Vec<String> {
    let Some((members, bill)) = load.members.as_ref().zip(load.bill) else { return Vec::new() };
    let Some(months) = members.impacts.as_ref().map(|impacts| impacts.months) else { return Vec::new() };
    let monthly = |amount: f64| format!("{} {}", cents(amount / months), view.money).trim_end().to_string();
    let parts = [
        (bill.energy, "for energy"),
        (bill.demand, "of demand charges"),
        (bill.fixed, "of fixed charges"),
        (bill.minimum, "to reach the minimum bill"),
        (bill.tax, "of tax"),
    ];
    let parts = parts.iter().filter(|(amount, _)| without_noise(*amount, bill.total) != 0.0);
    let parts: Vec<String> =
        parts.map(|(amount, part)| format!("{} {part}", monthly(amount / members.customers))).collect();
    let name = view.name("load", name);
    let mut sentences = Vec::new();
    if parts.len() > 1 {
        let weight = if bill.fixed > 0.0 { " Fixed charges weigh most on those who use least." } else { "" };
        sentences.push(format!("The mean monthly bill of `{name}` consists of {}.{weight}", listed(&parts)));
    }
    if let Some((at_old_use, in_all)) = members.structural_change.mean.zip(members.bill_change.mean) {
        let [of_prices, of_response] = [at_old_use, in_all - at_old_use]
            .map(|change| without_noise(change, bill.total / members.customers));
        let moves = |change: f64| match change {
            0.0 => "leaves it as it is".into(),
            _ => {
                format!("{} it by {}", if change < 0.0 { "lowers" } else { "raises" }, monthly(change.abs()))
            }
        };
        sentences.extend((of_response != 0.0).then(|| {
            format!(
                "Two things move the mean monthly bill of `{name}`: the new tariff at the old use {}, and the \
                 customers' response {}.",
                moves(of_prices),
                moves(of_response)
            )
        }));
    }
    sentences
}

/// Says that the `cost` is high for the length of the run, if the hub pays demand charges for parts of months.
pub fn part_months(cost: &str, heading: &Heading, summary: &Summary, view: &View) -> Option<String> {
    let months = heading.months_charged?;
    let charges = summary.costs.demand_charges;
    (charges > LEAST_PART * summary.hub_cost.abs()).then(|| {
        format!(
            "Demand charges make up {} of {cost}. The monthly ones are billed in full for {}, although the \
             run covers only {}.",
            view.cash(charges),
            count(months, "month"),
            duration(heading.steps as f64 * heading.step_hours)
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

/// Names the supply on which the hub spends most, if it has several.
pub fn largest_purchase(run: &Run, view: &View) -> Option<String> {
    let cost = |supply: &str| {
        let column =
            |field: &str| run.timeseries.numbers(&format!("supply.{supply}.{field}")).unwrap_or_default();
        let costs = column("import").iter().zip(column("price")).map(|(import, price)| import * price);
        run.heading.step_hours * costs.sum::<f64>()
    };
    let costs = run.summary.supplies.keys().map(|name| (name, cost(name))).filter(|(_, cost)| *cost > 0.0);
    let largest = costs.max_by(|(_, first), (_, second)| first.total_cmp(second));
    let (name, cost) = largest.filter(|_| run.summary.supplies.len() > 1)?;
    Some(format!(
        "The hub spends most on `{}`: {}, at {} {} on average.",
        view.name("supply", name),
        view.cash(cost),
        rounded(cost / run.summary.supplies[name].energy),
        view.price
    ))
}

/// Returns `None` for the default rule, the average cost, which leaves the hub no margin that needs explaining.
pub fn price_rule(rule: PriceRule) -> Option<String> {
    let price = match rule {
        PriceRule::Traced => return None,
        PriceRule::InputPrice => "that of its inputs, with no losses and no running costs",
        PriceRule::Marginal => "what one more unit would cost it, and not its average cost",
    };
    Some(format!("The hub's own price is {price}."))
}
