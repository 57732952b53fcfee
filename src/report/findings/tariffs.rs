//! The sentences on tariffs: how they meet their revenue, and who chooses which.

use super::impacts::percentage;
use crate::report::view::View;
use crate::results::choice::ChoiceSummary;
use crate::results::summary::Summary;
use crate::words::rounded;

/// Says what was added to each tariff, or by what the tariffs on offer were multiplied, to meet a revenue target.
pub fn adjustments(summary: &Summary, view: &View) -> Vec<String> {
    let mut sentences = Vec::new();
    let added = |amount: f64| if amount < 0.0 { "taken off" } else { "added to" };
    for tariff in summary.tariff_prices() {
        let opening = format!("Tariff `{}` meets its revenue with", view.tariff(&tariff, summary));
        if let Some(adder) = tariff.prices.adder {
            sentences.push(format!(
                "{opening} {} {} {} its prices.",
                rounded(adder.abs()),
                view.price,
                added(adder)
            ));
        }
        if let Some(fixed) = tariff.prices.fixed {
            sentences.push(format!(
                "{opening} {} {} each customer's bill.",
                view.cash(fixed.abs()),
                added(fixed)
            ));
        }
    }
    for (name, choice) in summary.choices().filter(|(_, choice)| choice.scale != 1.0) {
        sentences.push(format!(
            "To meet their revenue, the tariffs of `{}` have all their prices of energy multiplied by {}.",
            view.name("load", name),
            rounded(choice.scale)
        ));
    }
    sentences
}

pub fn enrolment(load: &str, choice: &ChoiceSummary, view: &View) -> Option<String> {
    let (default, staying) = choice.shares.first()?;
    Some(format!(
        "{} % of the customers of `{}` leave the default tariff `{}`.",
        percentage(Some(1.0 - staying)),
        view.name("load", load),
        view.name("tariff", default)
    ))
}

/// Says what holds customers on the default tariff, or draws them off it.
pub fn switching_cost(load: &str, choice: &ChoiceSummary, view: &View) -> Option<String> {
    let cost = Some(choice.switching_cost).filter(|cost| cost.is_finite() && *cost != 0.0)?;
    Some(format!(
        "A customer of `{}` is taken to feel leaving the default as a {} of {} a year (the switching cost).",
        view.name("load", load),
        if cost < 0.0 { "gain" } else { "loss" },
        view.cash(cost.abs())
    ))
}
