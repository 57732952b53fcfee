//! A household's consumption as a flow of its chain.
//!
//! The chain needs each step's consumption to follow a straight line in that step's own price:
//!
//! ```text
//! consumption_t = baseline_t · clamp(intercept_t + slope_t · max(price_t, floor_t), least, most)
//! ```
//!
//! The floor is that of the forms which are not linear. The line is the demand function itself under the linear form
//! without cross effects. Otherwise it is drawn through the true response to the last price, so a price that repeats
//! itself is exact, whatever the slope. The slope is that of Newton's method, and the cross effects lag behind. It is
//! made steeper where they are strong, as they would otherwise overshoot.

use super::super::search::Search;
use super::MemberProblem;
use super::smart::DRAWS;
use crate::demand::elasticity::{Form, LEAST_PRICE_RATIO};
use crate::demand::population::Member;
use crate::hub::Series;
use crate::solver::chain::{ByStep, Flow};

/// A line is at least this share as steep as a step's own and cross elasticities together. Any share above a half makes
/// the lagged iteration converge if the cross effects are symmetric.
const LEAST_STEEPNESS: f64 = 0.6;
/// A step that is less elastic than this is held at its last response, as its benefit would be too curved to solve for.
const LEAST_ELASTICITY: f64 = 1e-10;

pub struct Consumption<'a> {
    pub baseline: &'a [f64],
    /// The demand function. It is `None` if the consumption does not respond.
    function: Option<Search<'a>>,
}

/// The line of the module's equation, by step. It is empty if the consumption does not respond.
#[derive(Default)]
pub struct Line {
    intercept: Series,
    slope: Series,
}

/// The true response to a price.
#[derive(Default)]
pub struct Wanted {
    /// The shares of the baseline before the limits. It is empty if the consumption does not respond.
    pub shares: Series,
    /// The most by which a line has missed them within the limits, as a share of the baseline or of the demand.
    pub miss: f64,
}

impl<'a> Consumption<'a> {
    pub fn new(problem: &'a MemberProblem<'a>, member: &'a Member, reference: &'a [f64]) -> Self {
        let responds = member.elasticity_scale != 0.0 && !reference.is_empty();
        let elasticity = problem.elasticity.as_ref().filter(|_| responds);
        let function = elasticity.map(|elasticity| Search {
            problem,
            elasticity,
            form: elasticity.hourly.form,
            member,
            reference,
        });
        Self { baseline: &member.baseline, function }
    }

    pub fn responds(&self) -> bool {
        self.function.is_some()
    }

    /// Whether one line is right at all prices.
    pub fn is_linear(&self) -> bool {
        self.function.as_ref().is_none_or(|function| {
            function.elasticity.is_falling_line && function.member.elasticity_scale > 0.0
        })
    }

    /// The line through the response to `price`, which is not needed if the consumption [`Self::is_linear`].
    pub fn line(&self, price: &[f64]) -> Line {
        match &self.function {
            None => Line::default(),
            Some(function) if self.is_linear() => function.exact_line(),
            Some(function) => function.line_through(price),
        }
    }

    /// Returns the flow of the steps that follow the `line`, if there are any. The other steps' consumption is added
    /// to `fixed`.
    pub fn flow(&self, line: &Line, fixed: &mut [f64]) -> Option<Flow<'static>> {
        let Some(function) = &self.function else {
            fixed.iter_mut().zip(self.baseline).for_each(|(fixed, load)| *fixed += load);
            return None;
        };
        let [least, most] = function.problem.limits;
        let steps = || {
            self.baseline
                .iter()
                .zip(&line.slope)
                .zip(&line.intercept)
                .map(|((load, slope), intercept)| (*load, *slope, *intercept))
        };
        let is_free = |load: f64, slope: f64| load > 0.0 && slope != 0.0;
        let free_steps = steps().filter(|&(load, slope, _)| is_free(load, slope)).count();
        if free_steps < fixed.len() {
            for (fixed, (load, _, share)) in
                fixed.iter_mut().zip(steps()).filter(|(_, (load, slope, _))| !is_free(*load, *slope))
            {
                *fixed += if load > 0.0 { load * share.max(least).min(most) } else { load };
            }
        }
        if free_steps == 0 {
            return None;
        }
        let bound = |share: f64| match share == 0.0 || (share == f64::INFINITY && free_steps == fixed.len()) {
            true => ByStep::Same(share),
            false => ByStep::Each(
                steps()
                    .map(|(load, slope, _)| if is_free(load, slope) { load * share } else { 0.0 })
                    .collect(),
            ),
        };
        let at_floor = |((load, slope, intercept), step): ((f64, f64, f64), usize)| match is_free(load, slope)
        {
            true => load * (intercept + slope * function.floor(step)).max(least).min(most),
            false => 0.0,
        };
        let curvature: Series = steps()
            .map(|(load, slope, _)| if is_free(load, slope) { -1.0 / (load * slope) } else { 0.0 })
            .collect();
        let cost = steps()
            .zip(&curvature)
            .map(|((load, _, intercept), curvature)| -intercept * load * curvature)
            .collect();
        Some(Flow {
            sign: DRAWS,
            lower: bound(least),
            upper: if function.form == Form::Linear {
                bound(most)
            } else {
                ByStep::Each(steps().zip(0..).map(at_floor).collect())
            },
            cost: ByStep::Each(cost),
            curvature: ByStep::Each(curvature.into()),
        })
    }

    /// The true response to the `price` that was found with this `line`.
    pub fn wanted(&self, line: &Line, price: &[f64]) -> Wanted {
        let Some(function) = &self.function else { return Wanted::default() };
        if self.is_linear() {
            let terms = line.intercept.iter().zip(&line.slope).zip(price);
            return Wanted {
                shares: terms.map(|((intercept, slope), price)| intercept + slope * price).collect(),
                miss: 0.0,
            };
        }
        let [least, most] = function.problem.limits;
        let shares = function.respond(price.to_vec()).wanted;
        let miss = |step: usize| {
            let on_line = line.share(step, price[step].max(function.floor(step))).max(least).min(most);
            let share = shares[step].max(least).min(most);
            (on_line - share).abs() / share.max(1.0)
        };
        let miss = (0..price.len()).filter(|&step| self.baseline[step] > 0.0).map(miss).fold(0.0, f64::max);
        Wanted { shares, miss }
    }
}

impl Line {
    #[inline]
    fn share(&self, step: usize, price: f64) -> f64 {
        if self.slope[step] == 0.0 {
            self.intercept[step]
        } else {
            self.intercept[step] + self.slope[step] * price
        }
    }
}

impl Search<'_> {
    /// The price below which a step's consumption rises no further.
    #[inline]
    fn floor(&self, step: usize) -> f64 {
        if self.form == Form::Linear { f64::NEG_INFINITY } else { LEAST_PRICE_RATIO * self.reference[step] }
    }

    fn exact_line(&self) -> Line {
        let scale = self.member.elasticity_scale;
        let steps = || self.elasticity.own.iter().zip(self.reference);
        let responds = |own: f64, reference: f64| reference > 0.0 && scale * own < -LEAST_ELASTICITY;
        let intercept = |(&own, &reference)| if responds(own, reference) { 1.0 - scale * own } else { 1.0 };
        let slope = |(&own, &reference)| if responds(own, reference) { scale * own / reference } else { 0.0 };
        let mut line =
            Line { intercept: steps().map(intercept).collect(), slope: steps().map(slope).collect() };
        line.intercept
            .iter_mut()
            .zip(&self.problem.other_loads_effect)
            .for_each(|(share, effect)| *share += scale * effect);
        line
    }

    fn line_through(&self, price: &[f64]) -> Line {
        let trial = self.respond(price.to_vec());
        let elasticities = self.local_elasticities(&trial);
        let mut line = Line { intercept: trial.wanted.clone(), slope: vec![0.0; price.len()] };
        for (step, elasticity) in elasticities.into_iter().enumerate() {
            let steepness = (-elasticity.own).max(LEAST_STEEPNESS * (elasticity.cross - elasticity.own));
            if steepness > LEAST_ELASTICITY && self.reference[step] > 0.0 {
                let price = price[step].max(self.floor(step));
                line.slope[step] = match self.form {
                    Form::Linear => -steepness / self.reference[step],
                    Form::Constant => -steepness * trial.unshifted_share(step).max(LEAST_ELASTICITY) / price,
                };
                line.intercept[step] -= line.slope[step] * price;
            }
        }
        line
    }
}
