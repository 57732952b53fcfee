//! The one interface to customers: given a tariff's prices, what do they take, what do they pay, and what do they gain?
//!
//! A new way of responding is a new implementation of [`Behaviour`]. The loop, the summary and the studies need not change.

use super::accounts::{Accounts, Delivery, Service};
use super::customer::Customer;
use super::device::Schedule;
use super::response::Response;
use crate::cancel::CancelToken;
use crate::hub::{Hub, Series};
use crate::tariff::Quote;
use std::sync::Arc;

/// The prices that the customers of one load face.
#[derive(Clone, Copy)]
pub struct Offer<'a> {
    pub hub: &'a Hub,
    /// The customers of all loads, as one load may respond to the prices of another.
    pub customers: &'a [Customer],
    /// The index of the load that is asked.
    pub load: usize,
    /// The prices of that load's tariff, and of any others on offer to it.
    pub quote: &'a Quote,
    /// For every load, its quoted price with tax and incentives, as `Tariff::perceived` gives it.
    pub perceived: &'a [Series],
    /// Once this is cancelled, answers come at once and mean nothing, so the caller must check it too.
    pub cancel: &'a CancelToken,
}

impl<'a> Offer<'a> {
    pub fn customer(&self) -> &'a Customer {
        &self.customers[self.load]
    }
}

/// What the customers of one load do under an [`Offer`]. Each method takes more work than the one before it.
pub trait Behaviour {
    /// The net load that they choose. The loop asks this in every iteration.
    fn respond(&self) -> Response;

    /// The net load that they choose, and what they pay if the hub serves it as `service` says. The search for a tariff
    /// that collects a stated revenue asks this for each candidate.
    fn respond_and_pay(&self, service: &Service) -> PaidResponse;

    /// Their bills and benefits, and the prices that they perceived. This is asked once, at the equilibrium.
    fn accounts(&self, delivery: Delivery) -> Accounts;
}

pub struct PaidResponse {
    pub response: Response,
    /// What the hub receives: the bills, less tax and incentives.
    pub payment: f64,
    /// By step, the power that the hub serves.
    pub served: Series,
}

/// One member's answer to an offer, with all that the audit needs to check it.
pub struct MemberAnswer {
    /// By step, the power that the member takes. It is negative where the member exports.
    pub net_load: Series,
    /// The change in what its consumption is worth to it, from its baseline.
    pub benefit_change: f64,
    /// By step, the price that it responded to. It proves the answer: the price must be a subgradient of the bill at
    /// `net_load`, and `net_load` must be the response to the price.
    pub perceived: Series,
    /// By step, the price that it perceived at its baseline. It is empty if the load has no reference price.
    pub reference: Series,
    /// False if the search for that price did not converge.
    pub has_settled: bool,
    /// What it does with its devices, if it has a household. Its consumption is then the response to the price.
    pub schedule: Option<Arc<Schedule>>,
}
