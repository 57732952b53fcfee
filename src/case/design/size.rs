//! Refuses a design with a price for every step whose problem would be too large to solve.
//!
//! No price acts beyond its own day, so time and memory grow in proportion to the days. But with cross-elasticities a
//! day's prices are all tied to each other, and its time grows with the cube of their number.

use super::DesignSpec;
use super::offers::Written;
use crate::case::keys::join;
use crate::demand::Elasticity;
use crate::error::{Error, Result};
use crate::model::{Limit, Model};

/// This allows steps of five minutes, on a day of 25 hours.
const MAX_STEPS_PER_DAY: usize = 300;
/// This allows three offers for a year of quarter hours.
const MAX_PRICES: usize = 110_000;
/// The largest number of slopes of demand and terms of bills. It allows one load with cross-elasticities for a year of
/// quarter hours.
const MAX_TERMS: usize = 4_000_000;

impl DesignSpec {
    pub(super) fn check_size(&self, written: &[Written], model: &Model) -> Result<()> {
        let by_step: Vec<usize> =
            (0..self.offers.len()).filter(|&offer| self.schedule.offers[offer].is_per_step()).collect();
        let Some(&first) = by_step.first() else { return Ok(()) };
        let axis = &model.hub.axis;
        let longest_day = axis.days.iter().map(|day| day.len()).max().unwrap_or(0);
        let terms = by_step.iter().map(|&offer| self.terms_of(offer, model)).sum();
        let sizes = [
            (longest_day, MAX_STEPS_PER_DAY, "steps in a day", "longer steps"),
            (by_step.len() * axis.steps(), MAX_PRICES, "prices", "a shorter horizon or longer steps"),
            (terms, MAX_TERMS, "slopes of demand and terms of bills", "a shorter horizon or longer steps"),
        ];
        let Some((size, most, what, remedy)) = sizes.into_iter().find(|(size, most, ..)| size > most) else {
            return Ok(());
        };
        let table = if written[first].own.periods.is_some() { &written[first].key } else { "design" };
        Err(Error::input(format!("a price for every step would take {size} {what}, and the limit is {most}"))
            .at_key(join(table, "periods"))
            .mend(format!("use {remedy}, or give a list of periods")))
    }

    /// How many slopes of demand and terms of limited bills the levels of an offer have, if each step has its own.
    fn terms_of(&self, offer: usize, model: &Model) -> usize {
        let axis = &model.hub.axis;
        let pairs_of_steps: usize = axis.days.iter().map(|day| day.len().pow(2)).sum();
        let limits_bills = self.involves(Limit::MaxBillRise(offer));
        let of_load = |&load: &usize| {
            let customer = &model.customers[load];
            let is_tied = customer.elasticity.as_ref().is_some_and(ties_steps);
            let slopes = if is_tied { pairs_of_steps } else { axis.steps() };
            slopes + if limits_bills { customer.member_count() * axis.steps() } else { 0 }
        };
        self.offers[offer].loads.iter().map(of_load).sum()
    }
}

/// Whether the price in one step moves the demand in other steps.
fn ties_steps(elasticity: &Elasticity) -> bool {
    elasticity.conserve_energy
        || elasticity.substitution.is_some()
        || elasticity.matrix.indexed_iter().any(|((hour, other), value)| hour != other && *value != 0.0)
}
