//! Finds a member's perceived price, by solving `d = D(p)` and `p ∈ ∂bill(d)` (see the parent module).
//!
//! Plain fixed-point iteration would cycle, because the bill's slope jumps at every kink. So the price is
//! split, as `tariff/slopes.rs` explains, into
//!
//! ```text
//! p_t = (1 + tax) · (price_t + block slope of t's class + peak slope_t) + incentive_t
//! ```
//!
//! and each iteration solves for one kind of slope after the other (block Gauss-Seidel), with the kinks
//! treated exactly:
//!
//! 1. Evaluate the true demand `D(p)`.
//! 2. Update the block slopes by a damped Newton iteration, with the peak slopes held (`blocks`).
//! 3. Solve for the peak slopes of all demand charges together, with the cross-price effects held (`peaks`).
//!    That is a convex problem in the peak levels (`shaving`), which `network_simplex` solves.
//!
//! It stops when the price no longer moves. The two updates only use models of the demand, but the models
//! agree with `D` at the current price, so a price that they leave unchanged satisfies the true conditions.
//! `substitution` has the models for that form, and `acceleration` speeds up its peak slopes.

mod acceleration;
mod blocks;
mod network_simplex;
mod peaks;
mod shaving;
mod substitution;

use super::MemberProblem;
use super::step_elasticity::StepElasticity;
use crate::demand::elasticity::Form;
use crate::demand::population::{Member, add_to};
use crate::demand::response::conserve;
use crate::hub::Series;
use crate::tariff::{Slopes, View};
use acceleration::PeakAcceleration;
use blocks::Damping;
use shaving::ShavingStart;
use substitution::PEAK_TOLERANCE;

const MAX_ITERATIONS: usize = 2000;
/// The search stops when no price moves by more than this share of its size, or of its reference if that is larger.
const TOLERANCE: f64 = 1e-11;
/// The bounds on `ω` in [`Search::solve_average`], which keep a poor estimate from stalling or derailing it.
const LEAST_RELAXATION: f64 = 1e-3;
const MAX_RELAXATION: f64 = 4.0;
/// An average price above this has run away. A ratchet's charge is spread over ever less energy as demand falls, so
/// very elastic demand may have no price that agrees with it.
const RUNAWAY_PRICE: f64 = 1e30;

pub struct Search<'a> {
    pub problem: &'a MemberProblem<'a>,
    pub elasticity: &'a StepElasticity<'a>,
    pub form: Form,
    pub member: &'a Member,
    pub reference: &'a [f64],
}

/// The demand function, evaluated at one price. Each series is by step.
pub struct Trial {
    pub price: Series,
    /// Under the substitution form, this and `own` are filled only for the peak-shaving problem.
    effect: Series,
    /// The member's elasticity to each step's own price. It is empty under the forms in which that does not vary.
    own: Series,
    /// The peak slopes within the price. Only the substitution form keeps them, and empty stands for zeros.
    peak_slopes: Series,
    /// The shares of the baseline before the limits.
    pub wanted: Series,
    pub demand: Series,
}

/// How one step's demand responds at a trial's prices.
pub struct LocalElasticity {
    /// The elasticity to its own price.
    pub own: f64,
    /// The sum of the sizes of its elasticities to the prices of other steps.
    pub cross: f64,
}

impl Trial {
    /// A step's share of the baseline under a form that is not linear, before a day's energy is conserved.
    pub fn unshifted_share(&self, step: usize) -> f64 {
        self.effect.get(step).map_or(self.wanted[step], |effect| Form::Constant.share(*effect))
    }
}

impl Search<'_> {
    /// The member's elasticities in each step, at the prices of a `trial`.
    pub fn local_elasticities(&self, trial: &Trial) -> Vec<LocalElasticity> {
        let scale = self.member.elasticity_scale;
        let Some(demand) = &self.elasticity.substitution else {
            let steps = self.elasticity.own.iter().zip(self.elasticity.cross_sizes());
            return steps
                .map(|(own, cross)| LocalElasticity { own: scale * own, cross: scale.abs() * cross })
                .collect();
        };
        let spending = self.spending(trial);
        let mut elasticities = Vec::with_capacity(spending.len());
        for day in &demand.days {
            let numbers = demand.on(day, scale);
            let spending = &spending[day.steps.clone()];
            let total: f64 = spending.iter().sum();
            elasticities.extend(spending.iter().map(|&spent| match spent > 0.0 {
                true => LocalElasticity {
                    own: numbers.of_part(spent / total),
                    cross: (numbers.daily - numbers.within).abs() * (1.0 - spent / total),
                },
                false => LocalElasticity { own: 0.0, cross: 0.0 },
            }));
        }
        elasticities
    }

    /// Evaluates `D(price)`.
    pub fn respond(&self, price: Series) -> Trial {
        let baseline = &self.member.baseline[..];
        let form = self.form;
        let [least, most] = self.problem.limits;
        let mut effect = Series::new();
        let mut wanted: Series = match &self.elasticity.substitution {
            Some(demand) => demand.shares(self.consumer(), &price, &self.problem.other_loads_effect),
            None => {
                effect = self.price_effect(&price);
                effect.iter().map(|effect| form.share(*effect)).collect()
            }
        };
        if self.elasticity.hourly.conserve_energy {
            let imports: Series = baseline.iter().map(|load| load.max(0.0)).collect();
            for day in &self.problem.axis.days {
                conserve(&mut wanted[day.clone()], &imports[day.clone()], [least, most]);
            }
        }
        let demand =
            |(share, load): (&f64, &f64)| if *load > 0.0 { share.max(least).min(most) * load } else { *load };
        let demand = wanted.iter().zip(baseline).map(demand).collect();
        Trial { demand, price, effect, own: Series::new(), peak_slopes: Series::new(), wanted }
    }

    /// The price effect in each step, under the linear or the constant form.
    fn price_effect(&self, price: &[f64]) -> Series {
        let form = self.form;
        let deviation: Series = price
            .iter()
            .zip(self.reference)
            .map(|(price, reference)| form.deviation(*price, *reference))
            .collect();
        let mut effect = self.elasticity.apply(&deviation);
        add_to(&mut effect, 1.0, &self.problem.other_loads_effect);
        effect.iter_mut().for_each(|effect| *effect *= self.member.elasticity_scale);
        effect
    }

    /// Solves for marginal prices, from a `price` that has these `slopes`. Returns the last trial, and
    /// whether it converged.
    pub fn solve_marginal(&self, mut price: Series, mut slopes: Slopes) -> (Trial, bool) {
        let rates = &self.problem.rates;
        let mut damping = vec![Damping::default(); slopes.blocks.len()];
        let mut start = ShavingStart::default();
        let substitution = self.elasticity.substitution.as_ref().filter(|_| !rates.charges.peaks.is_empty());
        let tolerance = if substitution.is_some() { PEAK_TOLERANCE } else { TOLERANCE };
        let mut acceleration = PeakAcceleration::new();
        for iteration in 0.. {
            let mut trial = self.respond(price);
            let usage = rates.usage(&trial.demand);
            if let Some(demand) = substitution {
                self.prepare_shaving(demand, &mut trial, &slopes.peaks);
            }
            let sensitivity = self.update_block_slopes(&trial, &usage, &mut slopes, &mut damping);
            if !rates.charges.peaks.is_empty() {
                match self.solve_peak_slopes(&trial, &sensitivity, &usage, &mut slopes, iteration, &mut start)
                {
                    Some(peak_slopes) => slopes.peaks = peak_slopes,
                    None => return (trial, false),
                }
            }
            price = rates.perceived(&slopes);
            let has_settled =
                self.is_near(&trial.price, &price, tolerance) && damping.iter().all(Damping::has_settled);
            if has_settled || self.must_stop(iteration) {
                return (trial, has_settled);
            }
            if substitution.is_some() {
                acceleration.extrapolate(&trial.peak_slopes, &mut slopes.peaks, iteration);
                price = rates.perceived(&slopes);
            }
        }
        unreachable!("the iterations are limited")
    }

    /// Solves for average prices. They are continuous in demand, so fixed-point iteration serves, with
    /// Aitken's relaxation:
    ///
    /// ```text
    /// r = average price(D(p)) − p        ω ← ω · r_last · (r_last − r) / ‖r_last − r‖²        p ← p + ω · r
    /// ```
    pub fn solve_average(&self, mut price: Series) -> (Trial, bool) {
        let rates = &self.problem.rates;
        let mut relaxation = 1.0;
        let mut last_residual = Series::new();
        for iteration in 0.. {
            let trial = self.respond(price);
            let average = rates.perceived(&rates.slopes(&trial.demand, View::Average));
            if average.iter().any(|price| *price > RUNAWAY_PRICE) {
                return (trial, false);
            }
            let has_settled = self.is_near(&trial.price, &average, TOLERANCE);
            if has_settled || self.must_stop(iteration) {
                return (trial, has_settled);
            }
            price = trial.price;
            let residual: Series =
                average.iter().zip(&price).map(|(average, price)| zero_if_nan(average - price)).collect();
            let mut numerator = 0.0;
            let mut denominator = 0.0;
            for (residual, last) in residual.iter().zip(&last_residual) {
                numerator += last * (last - residual);
                denominator += (last - residual).powi(2);
            }
            if denominator > 0.0 {
                let estimate: f64 = relaxation * numerator / denominator;
                relaxation =
                    if numerator > 0.0 { estimate.clamp(LEAST_RELAXATION, MAX_RELAXATION) } else { 1.0 };
            }
            add_to(&mut price, relaxation, &residual);
            last_residual = residual;
        }
        unreachable!("the iterations are limited")
    }

    /// Steps with no price (NaN) count as near.
    fn is_near(&self, price: &[f64], next: &[f64], tolerance: f64) -> bool {
        let is_far = |((price, next), reference): ((&f64, &f64), &f64)| {
            (next - price).abs() > tolerance * next.abs().max(*reference)
        };
        !price.iter().zip(next).zip(self.reference).any(is_far)
    }

    fn must_stop(&self, iteration: usize) -> bool {
        iteration == MAX_ITERATIONS || self.problem.cancel.is_cancelled()
    }
}

/// A step with no price has no change of price.
fn zero_if_nan(change: f64) -> f64 {
    if change.is_nan() { 0.0 } else { change }
}
