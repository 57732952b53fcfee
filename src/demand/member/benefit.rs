//! The change in a member's benefit, `∫ perceived price · d(demand)`, from its baseline to its choice.
//!
//! It is the integral of `welfare.rs`, for a customer who faces the member's perceived price. The substitution form
//! and two common cases of the others have closed forms, which matters with many members.

use super::{Choice, MemberProblem};
use crate::demand::elasticity::substitution::Consumer;
use crate::demand::elasticity::{CrossPrice, Elasticity, Form};
use crate::demand::population::Member;
use crate::demand::response::Response;
use crate::demand::welfare::{PricePath, SubstitutionResponse};
use crate::hub::Series;

impl MemberProblem<'_> {
    /// A household's benefit is that of its consumption, and is measured from what it consumes under the reference tariff.
    pub fn benefit(&self, member: &Member, choice: &Choice) -> f64 {
        let at_reference = member.household.as_ref().map_or(0.0, |household| household.at_reference.benefit);
        self.benefit_of_consumption(&member.consumer(), &choice.of_consumption()) - at_reference
    }

    fn benefit_of_consumption(&self, member: &Member, choice: &Choice) -> f64 {
        let Some(elasticity) = self.elasticity.as_ref().filter(|_| !choice.wanted.is_empty()) else {
            return 0.0;
        };
        let baseline = &member.baseline[..];
        let Choice { demand, reference, perceived, .. } = choice;
        if let Some(function) = &elasticity.substitution {
            let response = SubstitutionResponse {
                demand: function,
                consumer: Consumer { baseline, reference, scale: member.elasticity_scale },
                limits: self.limits,
                price: perceived,
                cross_prices: self.cross_prices,
                shares: &choice.wanted,
            };
            return self.axis.hours() * response.benefit_change();
        }
        let price = |step: usize| if perceived[step].is_nan() { reference[step] } else { perceived[step] };
        let steps = (0..baseline.len()).filter(|&step| baseline[step] > 0.0);
        let steps_are_independent = !elasticity.has_cross_terms
            && !elasticity.hourly.conserve_energy
            && self.other_loads_effect.is_empty();
        let sum: f64 = match elasticity.hourly.form {
            // Price and demand both move in straight lines, so each step's area is a trapezium.
            Form::Linear if !steps.clone().any(|step| self.is_clipped(member, choice, step)) => steps
                .map(|step| (reference[step] + price(step)) / 2.0 * (demand[step] - baseline[step]))
                .sum(),
            form if steps_are_independent => {
                let area = |step: usize| {
                    let own_elasticity = member.elasticity_scale * elasticity.own[step];
                    reference[step]
                        * baseline[step]
                        * area_under_curve(form, own_elasticity, demand[step] / baseline[step])
                };
                steps.map(area).sum()
            }
            _ => {
                let spent_more =
                    steps.map(|step| price(step) * demand[step] - reference[step] * baseline[step]);
                spent_more.sum::<f64>()
                    + self.surplus_change(elasticity.hourly, member, choice) / self.axis.hours()
            }
        };
        self.axis.hours() * sum
    }

    /// The change in surplus if the member paid its perceived price for every unit that it imports.
    fn surplus_change(&self, elasticity: &Elasticity, member: &Member, choice: &Choice) -> f64 {
        let scale = member.elasticity_scale;
        let [least, most] = self.limits;
        let imports: Series = member.baseline.iter().map(|load| load.max(0.0)).collect();
        let shares = choice.wanted.iter().zip(&imports);
        let demand = shares.clone().map(|(share, load)| share.clamp(least, most) * load).collect();
        let wanted = shares.map(|(share, load)| share * load).collect();
        let scaled = |other: &CrossPrice| CrossPrice { strength: scale * other.strength, ..other.clone() };
        let path = PricePath {
            axis: self.axis,
            elasticity: &Elasticity { matrix: (scale * &elasticity.matrix).into(), ..elasticity.clone() },
            limits: self.limits,
            baseline: &imports,
            reference: &choice.reference,
            price: &choice.perceived,
            cross_prices: &self
                .cross_prices
                .iter()
                .filter(|other| !other.reference.is_empty())
                .map(scaled)
                .collect::<Vec<_>>(),
            end: &Response::new(demand, wanted),
        };
        path.surplus_change()
    }
}

/// `∫ (price / reference) · d(share)` from 1 to `share`, on a demand curve with this own-price `elasticity` alone.
fn area_under_curve(form: Form, elasticity: f64, share: f64) -> f64 {
    match form {
        _ if share == 1.0 || elasticity == 0.0 => 0.0,
        Form::Linear => (share - 1.0) * (1.0 + (share - 1.0) / (2.0 * elasticity)),
        Form::Constant => {
            // This is (share^power − 1) / power, in a form that stays accurate as the power goes to zero.
            let power = 1.0 + 1.0 / elasticity;
            if power == 0.0 { share.ln() } else { (power * share.ln()).exp_m1() / power }
        }
    }
}
