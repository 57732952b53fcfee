//! Improves a tariff by trials, for a case in which the linear model is not exact. It proves nothing.
//!
//! This is a trust-region method. Each round fits the linear model to trials at and around the current tariff, solves
//! the cone problem within a box about that tariff, and runs the optimum. A trial that is feasible and better becomes
//! the current tariff, and any other shrinks the box. Distances between levels are given as shares of the price scale,
//! and the fixed charge may move by the same share of its own scale.
//!
//! Under the substitution form each round also linearises the demand anew, and corrects the curvature by the duals of
//! the round before. The search is then sequential quadratic programming, and needs few rounds.

use super::cone_problem::{ConeProblem, LevelBox, Optimum};
use super::context::Context;
use super::limits::Duals;
use super::linear_model::{Differences, LinearModel};
use super::trial::Trial;
use crate::cancel::Deadline;
use crate::case::design::{Limits, Prices, Schedule};
use crate::model::{Goal, Limit};
use crate::parallel;
use crate::solver::Failure;

/// Finite differences take one trial for each level. With more levels than this for each offer, the slopes are not
/// measured.
const MAX_DIFFERENCED_LEVELS: usize = 30;
const FINITE_DIFFERENCE: f64 = 1e-3;
const FIRST_RADIUS: f64 = 0.5;
/// The feasible tariffs may be far from an infeasible one, whose box is therefore this many times as wide.
const WIDENING: f64 = 4.0;
/// The search ends when the box, or a move towards feasibility, is smaller than this.
const LEAST_RADIUS: f64 = 1e-4;
/// Under the substitution form no price is so high that demand ends. The search gives up at this multiple of the price
/// scale.
const HIGHEST_LEVEL: f64 = 1e3;
/// The range of the shadow cost's share of the price, within which it is trusted to give the curvature.
const COST_SHARES: [f64; 2] = [0.05, 3.0];
const MAX_ROUNDS: usize = 40;
/// With devices, the search for a feasible tariff ends after this many rounds that came no nearer to one.
const MAX_IDLE_ROUNDS: usize = 3;
/// The search for the nearest value of a limit has at most this many rounds.
const MAX_RELAXATIONS: usize = 12;
/// An infeasible tariff is no answer at all, so it gets this many rounds even when the time is up.
const ROUNDS_PAST_DEADLINE: usize = 3;
/// Within a round, the model's values are corrected and the problem is solved again up to this many times.
const MAX_CORRECTIONS: usize = 8;
/// After this many corrections the margin is taken to jump, as it does where a unit switches on or off.
const SMOOTH_CORRECTIONS: usize = 3;
/// A trial confirms the model if its value is off by less than this share of the predicted gain.
const PREDICTION_ERROR: f64 = 0.3;
/// If a trial fails, the tariff is moved back towards the middle of the box by each of these shares in turn.
const BACKTRACKING: [f64; 4] = [0.0, 0.02, 0.15, 0.5];

pub struct LocalSearch<'a> {
    pub context: &'a Context<'a>,
    pub schedule: &'a Schedule,
    pub limits: Limits,
    pub deadline: &'a Deadline,
}

/// A trial, and the duals of the cone problem that proposed its levels.
#[derive(Clone)]
pub struct Iterate {
    pub trial: Trial,
    pub duals: Duals,
}

enum Proposal {
    /// The model has nothing better in the box. These are its duals.
    Stationary(Box<Duals>),
    Tried(Box<Iterate>),
    Failed,
}

impl LocalSearch<'_> {
    /// Returns the best feasible tariff that it finds with each level at or above its `lowest`. If it finds none, it
    /// returns the last that it tried. With devices the slopes may lead away from the limits, so it returns the nearest.
    pub fn improve_above(&self, model: &LinearModel, start: Iterate, lowest: &[f64]) -> Iterate {
        let context = self.context;
        let least_radius = LEAST_RADIUS * context.scales.price;
        let mut radius = FIRST_RADIUS * context.scales.price;
        let mut current = start;
        let mut fitted = self.fitted(model, &current);
        let mut nearest = current.clone();
        let mut idle_rounds = 0;
        for round in 1..=MAX_ROUNDS {
            let prices = &current.trial.prices;
            let value = self.value(&current.trial);
            let is_feasible = context.is_feasible(self.limits, &current.trial);
            let is_out_of_time = self.deadline.has_passed() && (is_feasible || round > ROUNDS_PAST_DEADLINE);
            if is_out_of_time || radius < least_radius || (!is_feasible && idle_rounds == MAX_IDLE_ROUNDS) {
                break;
            }
            context.progress.say(format!("round {round} with the true model"));
            let region = self.region(prices, if is_feasible { radius } else { WIDENING * radius }, lowest);
            let to_beat = is_feasible.then(|| value + 0.1 * context.tolerance(value));
            let is_progress = |trial: &Trial| {
                to_beat.is_none_or(|to_beat| {
                    context.is_feasible(self.limits, trial) && self.value(trial) > to_beat
                })
            };
            match self.propose(fitted.clone(), prices, &region, to_beat) {
                Proposal::Stationary(duals) => return Iterate { duals: *duals, ..current },
                Proposal::Tried(next) if is_progress(&next.trial) => {
                    if !is_feasible && self.distance(&next.trial.prices, prices) < least_radius {
                        current = *next;
                        break;
                    }
                    current = *next;
                    if self.is_nearer(&current.trial, &nearest.trial) {
                        nearest = current.clone();
                        idle_rounds = 0;
                    } else if context.has_devices() {
                        idle_rounds += 1;
                    }
                    fitted = self.fitted(model, &current);
                }
                Proposal::Tried(_) | Proposal::Failed => radius /= 3.0,
            }
        }
        let has_strayed = !context.is_feasible(self.limits, &current.trial)
            && self.is_nearer(&nearest.trial, &current.trial);
        if context.has_devices() && has_strayed { nearest } else { current }
    }

    pub fn value(&self, trial: &Trial) -> f64 {
        trial.value(self.limits.goal)
    }

    /// Whether a trial breaks the limits by clearly less than another.
    pub fn is_nearer(&self, trial: &Trial, other: &Trial) -> bool {
        let violation = |trial: &Trial| self.context.violation(self.limits, trial);
        violation(trial) < (1.0 - LEAST_RADIUS) * violation(other)
    }

    /// The value that one round from `start` is expected to reach, or `None` if it would find no feasible tariff.
    pub fn estimate(&self, model: &LinearModel, start: &Iterate, lowest: &[f64]) -> Option<f64> {
        let fitted = self.fitted(model, start);
        let region = self.region(&start.trial.prices, FIRST_RADIUS * self.context.scales.price, lowest);
        let problem =
            ConeProblem { within: Some(&region), ..ConeProblem::new(self.context, &fitted, self.limits) };
        Some(problem.local_optimum(self.deadline).ok()?.best.value)
    }

    /// The tightest value of `limit` at which a trial meets all the other limits. Each round solves the model for the
    /// least relaxation of that limit.
    pub fn nearest_value(
        &self,
        model: &LinearModel,
        start: &Trial,
        limit: Limit,
        lowest: &[f64],
    ) -> Option<f64> {
        let context = self.context;
        let value = self.limits.get(limit)?;
        let of_others = Self { limits: self.limits.without(limit), ..*self };
        let mut current = Iterate { trial: start.clone(), duals: Duals::default() };
        let mut nearest: Option<f64> = None;
        for _ in (0..MAX_RELAXATIONS).take_while(|_| !self.deadline.has_passed()) {
            let centre = &current.trial.prices;
            let fitted = self.fitted(model, &current);
            let region = self.region(centre, WIDENING * FIRST_RADIUS * context.scales.price, lowest);
            let problem =
                ConeProblem { within: Some(&region), ..ConeProblem::new(context, &fitted, self.limits) };
            let Ok(relaxed) = problem.least_relaxation(limit) else { break };
            let Some(trial) = of_others.trial_with_backtracking(&relaxed.best.prices, centre) else { break };
            if context.is_feasible(of_others.limits, &trial) {
                let achieved = context.slack(limit, value, &trial.results, &trial)?.achieved;
                let gain = nearest
                    .map_or(f64::INFINITY, |nearest| (nearest - value).abs() - (achieved - value).abs());
                if gain > 0.0 {
                    nearest = Some(achieved);
                }
                if gain < LEAST_RADIUS * (achieved - value).abs() {
                    break;
                }
            }
            current = Iterate { trial, duals: relaxed.best.duals };
        }
        nearest
    }

    /// The trust region about `centre`. The substitution form responds to ratios of prices, so there a high level may
    /// move further.
    fn region(&self, centre: &Prices, radius: f64, lowest: &[f64]) -> LevelBox {
        let Context { scales, is_curved, .. } = *self.context;
        let half_width =
            |level: f64| if is_curved { radius * (level / scales.price).max(1.0) } else { radius };
        let highest = if is_curved { HIGHEST_LEVEL * scales.price } else { f64::INFINITY };
        let fixed_width = radius / scales.price * scales.fixed.max(centre.fixed.abs());
        LevelBox {
            low: centre
                .levels
                .iter()
                .zip(lowest)
                .map(|(&level, lowest)| (level - half_width(level)).max(lowest.min(level)))
                .collect(),
            high: centre
                .levels
                .iter()
                .map(|&level| (level + half_width(level)).min(highest.max(level)))
                .collect(),
            fixed: Some([centre.fixed - fixed_width, centre.fixed + fixed_width]),
        }
    }

    /// The largest difference between two tariffs, as a price of energy.
    fn distance(&self, first: &Prices, second: &Prices) -> f64 {
        let scales = self.context.scales;
        let of_fixed = (first.fixed - second.fixed).abs() / scales.fixed * scales.price;
        first
            .levels
            .iter()
            .zip(&second.levels)
            .map(|(one, other)| (one - other).abs())
            .fold(of_fixed, f64::max)
    }

    /// The model with the values of the trial at `centre`, and with the slopes there if they can be had.
    pub fn fitted(&self, model: &LinearModel, centre: &Iterate) -> LinearModel {
        let context = self.context;
        let trial = &centre.trial;
        let levels = &trial.prices.levels;
        // The best margin or welfare can lie so far from the reference price that the curvature there is no guide.
        let is_linearised =
            context.is_curved || (self.limits.goal != Goal::Surplus && !context.has_linear_forms());
        let mut fitted =
            if is_linearised { model.linearised_at(context, self.schedule, levels) } else { model.clone() };
        if levels.len() <= MAX_DIFFERENCED_LEVELS * self.schedule.offers.len() {
            if trial.is_smooth && context.has_exact_tangents() {
                // A trial that is clipped has its slopes measured, so the search may go beyond the loads' `limits`.
                fitted.drop_demand_limits();
            } else if let Some(differences) = self.differences(trial) {
                fitted.match_slopes(trial, &differences);
            }
        }
        if is_linearised {
            fitted.scale_curvature_of_payments(self.curvature_factor(centre), levels);
        }
        fitted.match_values(trial);
        fitted
    }

    /// Runs the tariffs next to `centre`, if time allows. A backward difference is used if a forward one fails.
    fn differences(&self, centre: &Trial) -> Option<Differences> {
        let context = self.context;
        let count = centre.prices.levels.len();
        let has_fixed = context.spec.fixed_unit.is_some();
        [FINITE_DIFFERENCE, -FINITE_DIFFERENCE].into_iter().find_map(|share| {
            let increment = share * context.scales.price;
            let perturbed = |index: usize| {
                if self.deadline.has_passed() {
                    return None;
                }
                let mut prices = centre.prices.clone();
                match prices.levels.get_mut(index) {
                    Some(level) => *level += increment,
                    None => prices.fixed += share * context.scales.fixed,
                }
                context.trial(self.schedule, &prices).ok()
            };
            let trials = parallel::map(0..count + usize::from(has_fixed), perturbed);
            let mut by_level: Vec<Trial> = trials.into_iter().collect::<Option<_>>()?;
            let by_fixed = by_level.pop_if(|_| has_fixed);
            Some(Differences { by_level, increment, by_fixed })
        })
    }

    /// What is left of the payments' curvature once the bend of the demand itself is counted.
    ///
    /// With slopes `D`, a linear demand gives the payments the curvature `2 D`. The true margin has the further term
    /// `(price − cost) · demand″`, where the cost includes the duals of the limits. At an optimum that cost is about
    /// the same share `θ` of every level, and `price · demand″` is about `−D`. The sum is then `(1 + θ) D`.
    fn curvature_factor(&self, Iterate { trial, duals }: &Iterate) -> f64 {
        let context = self.context;
        let sales_of = |(&load, demand): (&usize, &Vec<f64>)| {
            let price = self.schedule.by_step(context.spec.offer_of(load)?, &trial.prices.levels);
            Some(context.model.hub.value(demand, &price))
        };
        let sales: f64 = context.responding.iter().zip(&trial.demand).filter_map(sales_of).sum();
        let value_of_money = if self.limits.goal == Goal::Surplus { duals[Limit::Margin] } else { 1.0 };
        if sales <= 0.0 || !context.is_binding(Limit::Margin, value_of_money) {
            return 1.0;
        }
        let [least, most] = COST_SHARES;
        // The welfare is concave only if the payments outweigh the surplus, whose curvature grows with the tax.
        let taxes = context.spec.loads.iter().map(|&load| context.model.customers[load].tariff.tax());
        let least = least + if self.limits.goal == Goal::Welfare { taxes.fold(0.0, f64::max) } else { 0.0 };
        (1.0 + (duals.shadow_cost / (value_of_money * sales)).min(most).max(least)) / 2.0
    }

    /// Solves the model in `region`, runs its optimum, and corrects the model's values by that trial, until a trial is
    /// feasible. `to_beat` is the value that counts as progress, or `None` if no feasible tariff is known yet.
    fn propose(
        &self,
        mut model: LinearModel,
        centre: &Prices,
        region: &LevelBox,
        to_beat: Option<f64>,
    ) -> Proposal {
        let context = self.context;
        let mut limits = self.limits;
        let mut proposal = Proposal::Failed;
        for correction in 0..MAX_CORRECTIONS {
            if to_beat.is_some() && self.deadline.has_passed() {
                break;
            }
            let problem = ConeProblem { within: Some(region), ..ConeProblem::new(context, &model, limits) };
            let result = problem.local_optimum(self.deadline);
            let is_model_infeasible = matches!(result, Err(Failure::Infeasible));
            let optimum = match result {
                Ok(solution) => Some(solution.best),
                Err(_) if is_model_infeasible && to_beat.is_none() => least_infeasible(problem),
                Err(_) => None,
            };
            let Some(Optimum { prices, value: predicted, duals, .. }) = optimum else { break };
            if correction == 0 && to_beat.is_some_and(|to_beat| predicted <= to_beat) {
                return Proposal::Stationary(duals.into());
            }
            let Some(trial) = self.trial_with_backtracking(&prices, centre) else { break };
            // A feasible trial that gains nothing is worth one correction, if the model predicted it badly.
            let needs_no_correction = to_beat.is_none_or(|to_beat| {
                self.value(&trial) > to_beat
                    || correction > 0
                    || (self.value(&trial) - predicted).abs() < PREDICTION_ERROR * (predicted - to_beat)
            });
            let is_done =
                is_model_infeasible || (context.is_feasible(self.limits, &trial) && needs_no_correction);
            model.match_values(&trial);
            // Corrections alone would circle round a jump in the margin, so the target is raised by half the shortfall.
            if correction >= SMOOTH_CORRECTIONS
                && let Some((target, margin)) = limits.get(Limit::Margin).zip(trial.results.hub_margin)
            {
                limits = limits.with(Limit::Margin, target + 0.5 * (target - margin).max(0.0));
            }
            proposal = Proposal::Tried(Iterate { trial, duals }.into());
            if is_done {
                break;
            }
        }
        proposal
    }

    /// The true demand may be a little more than the hub can serve. A trial nearer to the current tariff can still
    /// correct the model.
    fn trial_with_backtracking(&self, prices: &Prices, centre: &Prices) -> Option<Trial> {
        BACKTRACKING.into_iter().find_map(|share| {
            let between = |(price, middle): (&f64, &f64)| price + share * (middle - price);
            let moved = Prices {
                levels: prices.levels.iter().zip(&centre.levels).map(between).collect(),
                fixed: between((&prices.fixed, &centre.fixed)),
            };
            self.context.trial_within(self.limits, self.schedule, &moved).ok()
        })
    }
}

/// The tariff that comes nearest to the margin. If the other limits conflict among themselves, this drops the margin
/// and relaxes the first limit that ends the conflict.
fn least_infeasible(problem: ConeProblem) -> Option<Optimum> {
    problem.limits.stated().find_map(|(limit, _)| {
        let limits =
            if limit == Limit::Margin { problem.limits } else { problem.limits.without(Limit::Margin) };
        Some(ConeProblem { limits, ..problem }.least_relaxation(limit).ok()?.best)
    })
}
