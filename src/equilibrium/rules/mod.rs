//! The price rules, each one type.

mod lagged;
mod marginal;
mod rule;

pub use rule::Rule;

use crate::demand::Customer;
use crate::model::{Model, PriceRule};
use crate::pricing::trace;

pub fn named(model: &Model, customers: &[Customer]) -> Box<dyn Rule> {
    match model.settings.rule {
        PriceRule::Traced => Box::new(lagged::Lagged::new(&model.hub, customers, trace::full_cost)),
        PriceRule::InputPrice => Box::new(lagged::Lagged::new(&model.hub, customers, trace::input_price)),
        PriceRule::Marginal => Box::new(marginal::Marginal::new(model, customers)),
    }
}
