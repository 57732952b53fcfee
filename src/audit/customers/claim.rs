//! How the audit learns what each member does. Results do not keep the members' demands by step, so the audit asks a
//! [`Claimant`] for them. It then verifies each claim, and so needs to know nothing of how the claim was found.

use crate::demand::{Customer, Member, Population, Watched};
use crate::hub::Series;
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
    pub watched: &'a [Watched],
}

/// What one member is said to do.
pub struct Claim {
    pub demand: Series,
    /// By step, the price that the member responded to.
    pub perceived: Series,
    /// By step, the price that it perceived at its baseline. This is empty if the load has no reference price.
    pub reference: Series,
    /// The audit takes this on trust only where demand is not linear in price. Elsewhere it computes its own.
    pub benefit_change: f64,
    /// Whether the member's search converged. It may fail to only in a run that did not converge.
    pub has_settled: bool,
}

/// Gives the claim of any member in one situation.
pub type Claims<'a> = Box<dyn Fn(&Member) -> Claim + Sync + 'a>;

/// The source of the members' claims.
pub trait Claimant {
    fn claims<'a>(&'a self, situation: Situation<'a>) -> Claims<'a>;
}
