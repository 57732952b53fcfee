//! What is assumed of the hub in one version of a case: how it sets its prices, and how far ahead it sees.

use super::versions::Version;
use super::{Aspect, Statements, Subject};
use crate::model::PriceRule;
use crate::results::json::word;

pub const PRICES: &str = "Prices";

pub fn statements(version: &Version) -> [(Subject, Statements); 2] {
    let foresight = match version.file.solver.rolling {
        Some(_) => "one window at a time, and sees no further ahead than `solver.rolling` allows",
        None => "and knows all prices, weather and demand in advance",
    };
    let dispatch = format!(
        "The hub runs at the least cost, {foresight}. Of equally cheap ways to run, it takes the most even one (the \
         least sum of squares)."
    );
    [
        (Subject::Hub(PRICES), vec![(Aspect::Main, prices(version.file.pricing.rule))]),
        (Subject::Hub("Operation"), vec![(Aspect::Main, dispatch)]),
    ]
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
        "The hub's price in each step is {meaning} (the rule `{}`). Customers pay it unless their tariff sets other \
         prices.",
        word(rule)
    )
}
