//! Customers: how they respond to a tariff, what they pay, and how well off that leaves them.
//!
//! The rest of the program reaches them through one interface, [`Behaviour`]. It has three implementations, and
//! [`behaviour()`] picks the one that fits a load:
//!
//! - `closed_form` serves a load whose bill is simply a price for each step. Its response is a formula, in `response`.
//! - `member_wise` serves a `population`, whose *members* are metered customers who each respond to their own whole
//!   bill. `member` finds the response of one of them.
//! - `choice` serves a population that chooses among tariffs. It divides the members' customers among them, and asks
//!   `member_wise` for each.
//!
//! A population's members may own a `device`, such as panels or a vehicle. `reference` then solves for their baselines.
//!
//! A load's *baseline* is its demand at its *reference price*. `welfare` measures surplus and satisfaction, `revenue`
//! adjusts a tariff until it collects a stated amount, and `fit` estimates an elasticity from data. `evidence` finds
//! the steps in which a response goes beyond what pricing trials found.

mod accounts;
mod behaviour;
mod between;
mod choice;
mod closed_form;
mod customer;
pub mod device;
mod elasticity;
pub mod evidence;
pub mod fit;
pub mod impact;
mod member;
mod member_wise;
mod population;
mod reference;
mod response;
pub mod revenue;
#[cfg(test)]
mod tests;
pub mod welfare;

pub use accounts::{Accounts, Delivery, Service, Statement};
pub use behaviour::{Behaviour, MemberAnswer, Offer};
pub use between::linked_loads;
pub use choice::{Inertia, Menu};
pub use customer::Customer;
pub use elasticity::{Elasticity, Form, LEAST_PRICE_RATIO};
pub use impact::find_group;
pub use member::{AffineDemand, AffinePrice, CrossPrice, MemberProblem};
pub use population::{Member, Members, MeteredUnder, Population};
pub use response::Response;

/// How the customers of one load behave under an offer.
pub fn behaviour<'a>(offer: Offer<'a>) -> Box<dyn Behaviour + 'a> {
    let customer = offer.customer();
    match (customer.population(), &customer.menu) {
        (Some(population), Some(menu)) => Box::new(choice::Choosing::new(offer, population, menu)),
        (Some(population), None) => Box::new(member_wise::MemberWise::new(offer, customer, population)),
        (None, _) => Box::new(closed_form::ClosedForm(offer)),
    }
}
