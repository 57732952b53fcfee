//! One household's response to its whole bill.

use super::{Choice, MemberProblem};
use crate::demand::device::{Household, Schedule};
use crate::demand::population::Member;
use crate::solver::chain::Accuracy;
use std::sync::Arc;

impl<'a> MemberProblem<'a> {
    /// The choice of a household, with its schedule. `consumer` is the member with its consumption as its baseline.
    pub(super) fn solve_household(&self, consumer: &Member, _: &Household, _: Accuracy) -> Choice<'a> {
        let choice = self.choose_consumption(consumer);
        let schedule = Schedule { consumption: choice.demand.clone(), ..Schedule::default() };
        Choice { schedule: Some(Arc::new(schedule)), ..choice }
    }
}
