//! Hands one member's choice to `demand/evidence.rs`, which finds the steps that are beyond the evidence of trials.

use super::{Choice, MemberProblem};
use crate::demand::evidence::{Extrapolation, Reaction};
use crate::demand::population::Member;

impl MemberProblem<'_> {
    /// Adds the member's `choice`, times its weight, to the `sums`.
    pub fn add_extrapolation(&self, member: &Member, choice: &Choice, sums: &mut Extrapolation) {
        let Some(elasticity) = self.elasticity.as_ref().filter(|_| !choice.wanted.is_empty()) else { return };
        let reaction = Reaction {
            axis: self.axis,
            elasticity: elasticity.hourly,
            elasticity_scale: member.elasticity_scale,
            limits: self.limits,
            cross_prices: self.cross_prices,
            price: &choice.perceived,
            reference: &choice.reference,
            baseline: member.consumption(),
            demand: choice.schedule.as_ref().map_or(&choice.demand, |schedule| &schedule.consumption),
            apply: &|deviation| elasticity.apply(deviation),
        };
        sums.add(&reaction, member.weight);
    }
}
