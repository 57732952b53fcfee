//! What a member's change of demand is worth to it.

use super::{Choice, Setting};
use crate::demand::population::Member;
use crate::demand::{Customer, Elasticity, Form, Response, welfare};
use crate::hub::{Hub, Series};

impl Setting<'_> {
    /// The integral of the perceived price over demand, from the baseline, as prices move in a straight line.
    pub fn benefit(&self, member: &Member, choice: &Choice) -> f64 {
        let Some(kernel) = self.kernel.as_ref().filter(|_| !choice.wanted.is_empty()) else { return 0.0 };
        let (baseline, elasticity) = (&member.baseline[..], kernel.elasticity);
        let Choice { demand, reference, perceived, .. } = choice;
        let price = |step: usize| if perceived[step].is_nan() { reference[step] } else { perceived[step] };
        let steps = (0..baseline.len()).filter(|&step| baseline[step] > 0.0);
        let is_alone = !kernel.has_cross && !elasticity.conserve_energy && self.from_outside.is_empty();
        let sum: f64 = match elasticity.form {
            Form::Linear if !steps.clone().any(|step| self.is_clipped(member, choice, step)) => steps
                .map(|step| (reference[step] + price(step)) / 2.0 * (demand[step] - baseline[step]))
                .sum(),
            form if is_alone => {
                let own = |step: usize| member.elasticity_scale * kernel.own[step];
                steps
                    .map(|step| {
                        reference[step]
                            * baseline[step]
                            * under_own_curve(form, own(step), demand[step] / baseline[step])
                    })
                    .sum()
            }
            _ => {
                let spent = steps.map(|step| price(step) * demand[step] - reference[step] * baseline[step]);
                spent.sum::<f64>()
                    + self.surplus_at_perceived_prices(elasticity, member, choice) / self.axis.hours()
            }
        };
        self.axis.hours() * sum
    }

    /// As for a plain load that has this member's baseline, prices and elasticity.
    fn surplus_at_perceived_prices(&self, elasticity: &Elasticity, member: &Member, choice: &Choice) -> f64 {
        let scale = member.elasticity_scale;
        let imports: Series = member.baseline.iter().map(|load| load.max(0.0)).collect();
        let times_imports = |share: &dyn Fn(f64) -> f64| {
            choice.wanted.iter().zip(&imports).map(|(wanted, load)| share(*wanted) * load).collect()
        };
        let end = Response::new(
            times_imports(&|share| share.clamp(self.limits[0], self.limits[1])),
            times_imports(&|share| share),
        );
        let between = self
            .watched
            .iter()
            .enumerate()
            .map(|(place, other)| (place + 1, scale * other.strength))
            .collect();
        let elasticity = Elasticity { matrix: scale * &elasticity.matrix, between, ..elasticity.clone() };
        let mut customers = vec![Customer {
            elasticity: Some(elasticity),
            limits: self.limits,
            ..Customer::at(choice.reference.to_vec())
        }];
        customers.extend(self.watched.iter().map(|other| Customer::at(other.reference.clone())));
        let prices: Vec<Series> = [&choice.perceived]
            .into_iter()
            .chain(self.watched.iter().map(|other| &other.price))
            .cloned()
            .collect();
        welfare::surplus_change(
            &Hub::of_baselines(self.axis.clone(), vec![imports; prices.len()]),
            &customers,
            &prices,
            0,
            &end,
        )
        .unwrap_or(0.0)
    }
}

/// The integral of the price ratio over the share, from 1 to `share`, on the curve of one elasticity.
fn under_own_curve(form: Form, elasticity: f64, share: f64) -> f64 {
    match form {
        _ if share == 1.0 || elasticity == 0.0 => 0.0,
        Form::Linear => (share - 1.0) * (1.0 + (share - 1.0) / (2.0 * elasticity)),
        Form::Constant => {
            let (power, log) = (1.0 + 1.0 / elasticity, share.ln());
            if power == 0.0 { log } else { (power * log).exp_m1() / power }
        }
    }
}
