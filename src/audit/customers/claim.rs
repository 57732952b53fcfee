//! How the audit learns what each member does. Results do not keep the members' demands by step, so the audit asks a
//! [`Claimant`] for each member's *claim*: its demand, with the prices that it perceives there. The audit verifies the
//! claim, and so needs to know nothing of how it was found.

use crate::demand::{CrossPrice, Customer, Member, MemberAnswer, Population};
use crate::tariff::Quote;
use crate::time::Axis;

/// What all the members of one load respond to.
#[derive(Clone, Copy)]
pub struct Situation<'a> {
    pub axis: &'a Axis,
    pub customer: &'a Customer,
    pub population: &'a Population,
    pub quote: &'a Quote,
    /// The prices of other loads to which they have a cross-elasticity.
    pub watched: &'a [CrossPrice],
}

/// Gives the claim of any member in one situation.
pub type Claims<'a> = Box<dyn Fn(&Member) -> MemberAnswer + Sync + 'a>;

pub trait Claimant {
    fn claims<'a>(&'a self, situation: Situation<'a>) -> Claims<'a>;
}
