//! What a member is said to do. Results keep no member's steps, so the audit asks for them, and trusts no answer.

use crate::demand::{Customer, Member, Population, Watched};
use crate::hub::Series;
use crate::tariff::Quote;
use crate::time::Axis;

/// What all the members of one load face.
#[derive(Clone, Copy)]
pub struct Situation<'a> {
    pub axis: &'a Axis,
    pub customer: &'a Customer,
    pub population: &'a Population,
    pub quote: &'a Quote,
    pub watched: &'a [Watched],
}

/// One member's answer.
pub struct Claim {
    pub demand: Series,
    pub perceived: Series,
    /// The price that it perceived at its baseline; empty without one.
    pub reference: Series,
    /// It is used only where demand is not a straight line in price.
    pub benefit_change: f64,
    /// Only a result that did not converge may have a member who has not.
    pub has_settled: bool,
}

/// The claim of any member in one situation.
pub type Claims<'a> = Box<dyn Fn(&Member) -> Claim + Sync + 'a>;

/// Whoever answers for the members.
pub trait Claimant {
    fn claims<'a>(&'a self, situation: Situation<'a>) -> Claims<'a>;
}
