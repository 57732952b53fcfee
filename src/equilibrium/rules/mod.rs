//! The price rules. Each implements [`Rule`], which says what the loop's state is and how a dispatch becomes prices.

mod lagged;
mod marginal;
mod periods;
mod rule;

pub use rule::Rule;

use crate::demand::Customer;
use crate::model::{Model, PriceRule};
use crate::pricing::trace;
use lagged::Lagged;
use marginal::Marginal;

/// The rule that the model's settings name.
pub fn of(model: &Model, customers: &[Customer]) -> Box<dyn Rule> {
    match model.settings.rule {
        PriceRule::Traced => Box::new(Lagged::new(model, customers, trace::full_cost)),
        PriceRule::InputPrice => Box::new(Lagged::new(model, customers, trace::input_price)),
        PriceRule::Marginal => Box::new(Marginal::new(model, customers)),
    }
}
