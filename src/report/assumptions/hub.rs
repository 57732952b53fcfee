//! What is assumed of the hub in one version of a case: how it sets its prices, how far ahead it sees, what is
//! uncertain, and how investments are paid for.

use super::versions::Version;
use super::{Aspect, Statements, Subject, listed, tariffs};
use crate::case::keys::join;
use crate::case::schema::{Distribution, ForecastError};
use crate::model::PriceRule;
use crate::results::Answer;
use crate::results::json::or_nan;
use crate::words::rounded;
use indexmap::{IndexMap, IndexSet};

pub const PRICES: &str = "Prices";
const FROM_FIT: &str = "Drawn from the uncertainty of a fit";

pub fn statements(version: &Version) -> Vec<(Subject, Statements)> {
    let foresight = match version.file.solver.rolling {
        Some(_) => "one window at a time, and sees no further ahead than `solver.rolling` allows",
        None => "and knows all prices, weather and demand in advance",
    };
    let dispatch = format!(
        "The hub runs at the least cost, {foresight}. Of equally cheap ways to run, it takes the most even one (the \
         least sum of squares)."
    );
    let sets_prices = tariffs::follow_the_hub(version);
    // How equipment is run matters to the hub's cost, whatever the customers pay.
    let has_equipment =
        ["converter", "storage", "source"].iter().any(|kind| version.document.get(kind).is_some());
    let topics = [
        (PRICES, sets_prices.then(|| prices(version.file.pricing.rule))),
        ("Operation", (sets_prices || has_equipment).then_some(dispatch)),
        ("Uncertainty", uncertainty(version)),
        ("Investment", investment(version)),
    ];
    let stated = |(topic, text): (&'static str, Option<String>)| {
        let mut statements = vec![(Aspect::Main, text?)];
        if topic == PRICES {
            statements.extend(cost_split(version).map(|text| (Aspect::CostSplit, text)));
        }
        Some((Subject::Hub(topic), statements))
    };
    topics.into_iter().filter_map(stated).collect()
}

/// Says how traced prices divide the cost of converters that make several outputs at once. No division is the true one,
/// yet it can decide most of a load's saving.
fn cost_split(version: &Version) -> Option<String> {
    if version.file.pricing.rule != PriceRule::Traced {
        return None;
    }
    let view = version.view;
    let mut splits = Vec::new();
    for (name, converter) in version.file.converter.iter() {
        if !converter.enabled || converter.exclusive || converter.output.len() < 2 {
            continue;
        }
        let is_swept = !version.swept(&format!("{}.cost_weight", join("converter", name))).is_empty();
        let weighted = converter.output.keys().map(|carrier| {
            let weight = converter.cost_weight.get(carrier).copied().unwrap_or(1.0);
            format!("{} for `{}`", rounded(weight), view.name("carrier", carrier))
        });
        let weights = if is_swept {
            " (with the weights that the sweep varies)".into()
        } else if converter.cost_weight.is_empty() {
            String::new()
        } else {
            format!(" (weighted {})", listed(&Vec::from_iter(weighted)))
        };
        splits.push(format!("`{}`{weights}", view.name("converter", name)));
    }
    (!splits.is_empty()).then(|| {
        format!(
            "The cost of {} is split among the outputs by their useful energy. That is a convention, and another \
             split would move cost from one carrier's customers to another's.",
            listed(&splits)
        )
    })
}

pub fn prices(rule: PriceRule) -> String {
    let meaning = match rule {
        PriceRule::Traced => {
            "the average cost of the energy, followed from its purchase through converters and stores"
        }
        PriceRule::Marginal => "the cost of supplying one more unit",
        PriceRule::InputPrice => {
            "the price of what it buys in that step, averaged over the energy that it supplies"
        }
    };
    format!(
        "The hub's price in each step is {meaning}. Customers pay it unless their tariff sets other prices."
    )
}

fn uncertainty(version: &Version) -> Option<String> {
    let mut keys_by_cause = IndexMap::<String, IndexSet<String>>::new();
    let mut add =
        |cause: String, key: &str| keys_by_cause.entry(cause).or_default().insert(format!("`{key}`"));
    match &version.results.answer {
        // These are drawn even if `[uncertainty]` does not name them.
        Answer::Scenarios(scenarios) => {
            scenarios.fits.iter().flat_map(|fit| &fit.keys).for_each(|key| _ = add(FROM_FIT.into(), key))
        }
        _ if version.is_plan() => {}
        _ => return None,
    }
    for error in
        version.file.uncertainty.iter().flat_map(|table| table.errors.values()).filter(|error| error.enabled)
    {
        add(cause(error), &error.key);
    }
    let sentence =
        |(cause, keys): (String, IndexSet<String>)| format!("{cause}: {}.", listed(&Vec::from_iter(keys)));
    let sentences: Vec<String> = keys_by_cause.into_iter().map(sentence).collect();
    (!sentences.is_empty()).then(|| sentences.join(" "))
}

fn cause(error: &ForecastError) -> String {
    let distribution = match error.distribution {
        _ if error.is_covariance() => return FROM_FIT.into(),
        Distribution::Normal => {
            format!("normal, standard deviation {} %", rounded(100.0 * or_nan(error.deviation)))
        }
        Distribution::Weibull => format!("Weibull, shape {}", rounded(or_nan(error.shape))),
    };
    format!("Multiplied by a random factor ({distribution})")
}

fn investment(version: &Version) -> Option<String> {
    let plan = version.file.plan.as_ref().filter(|_| version.is_plan())?;
    let interest = rounded(100.0 * plan.interest);
    Some(format!("Investments are paid off over {} years, at {interest} % interest.", rounded(plan.lifetime)))
}
