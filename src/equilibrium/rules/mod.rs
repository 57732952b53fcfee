//! The price rules. Each implements [`Rule`], which says what the loop's state is and how a dispatch becomes prices.

mod lagged;
mod marginal;
mod periods;
mod rule;
mod stand_in;

pub use rule::Rule;

use crate::demand::Customer;
use crate::model::{Method, Model, PriceRule};
use crate::tariff::Shape;
use lagged::Lagged;
use marginal::Marginal;
use periods::leading_tariff;
use stand_in::StandIn;

/// The rule that the model's settings name, in the form that suits its customers.
pub fn of(model: &Model, customers: &[Customer]) -> Box<dyn Rule> {
    let with_devices = || customers.iter().filter(|customer| devices_follow_hub(customer));
    let is_dynamic = |customer: &Customer| matches!(leading_tariff(customer).1.shape, Shape::Dynamic);
    // A tariff with a few levels leaves a few unknowns, which the methods for customers without devices find sooner.
    match (model.settings.rule, model.settings.method) {
        (_, Method::Plain) if with_devices().next().is_some() => plain(model, customers),
        _ if with_devices().any(is_dynamic) => Box::new(StandIn::new(model, customers)),
        (PriceRule::Marginal, _) => Box::new(Marginal::new(model, customers)),
        _ => plain(model, customers),
    }
}

/// The loop in which customers simply answer the last prices.
pub fn plain(model: &Model, customers: &[Customer]) -> Box<dyn Rule> {
    Box::new(Lagged::new(model, customers))
}

/// Whether the customers have devices, and a tariff that passes the hub's prices on to them.
pub fn devices_follow_hub(customer: &Customer) -> bool {
    customer.devices().is_some_and(|devices| !devices.tables.is_empty())
        && !matches!(leading_tariff(customer).1.shape, Shape::Given(_))
}
