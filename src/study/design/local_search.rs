//! Improves a tariff by trials, for a case in which the linear model is not exact. It proves nothing.
//!
//! This is a trust-region method. Each round fits the linear model to trials at and around the current tariff, solves
//! the cone problem within a box about that tariff, and runs the optimum. A trial that is feasible and better becomes
//! the current tariff, and any other shrinks the box. Distances between levels are given as shares of the price scale.

use super::cone_problem::{ConeProblem, LevelBox, Optimum};
use super::context::Context;
use super::limits::Duals;
use super::linear_model::LinearModel;
use super::trial::Trial;
use crate::cancel::Deadline;
use crate::case::design::{Limits, Schedule};
use crate::model::Limit;
use crate::parallel;
use crate::solver::Failure;

/// Finite differences take one trial for each level. With more levels than this, the slopes are not measured.
const MAX_DIFFERENCED_LEVELS: usize = 30;
const FINITE_DIFFERENCE: f64 = 1e-3;
const FIRST_RADIUS: f64 = 0.5;
/// The search ends when the box, or a move towards feasibility, is smaller than this.
const LEAST_RADIUS: f64 = 1e-4;
const MAX_ROUNDS: usize = 40;
/// An infeasible tariff is no answer at all, so it gets this many rounds even when the time is up.
const ROUNDS_PAST_DEADLINE: usize = 3;
/// Within a round, the model's values are corrected and the problem is solved again up to this many times.
const MAX_CORRECTIONS: usize = 8;
/// After this many corrections the margin is taken to jump, as it does where a unit switches on or off.
const SMOOTH_CORRECTIONS: usize = 3;
/// A trial confirms the model if its surplus is off by less than this share of the predicted gain.
const PREDICTION_ERROR: f64 = 0.3;
/// If a trial fails, the tariff is moved back towards the middle of the box by each of these shares in turn.
const BACKTRACKING: [f64; 4] = [0.0, 0.02, 0.15, 0.5];
/// The number of intervals in each pass of the scan over spreads.
const SCAN_INTERVALS: [u32; 3] = [12, 4, 4];
const MAX_SECANT_TRIALS: usize = 5;
/// The secant method aims this share of the money scale above the margin's target, and stops within that share of its
/// aim.
const SECANT_TOLERANCE: f64 = 1e-6;

pub struct LocalSearch<'a> {
    pub context: &'a Context<'a>,
    pub schedule: &'a Schedule,
    pub limits: Limits,
    pub deadline: &'a Deadline,
}

/// A trial, and the duals of the cone problem that proposed its levels.
pub struct Iterate {
    pub trial: Trial,
    pub duals: Duals,
}

enum Proposal {
    /// The model has nothing better in the box. These are its duals.
    Stationary(Duals),
    Tried(Box<Iterate>),
    Failed,
}

impl LocalSearch<'_> {
    /// Returns the best feasible tariff that it finds. If it finds none, it returns the last that it tried.
    pub fn improve(&self, model: &LinearModel, start: Iterate) -> Iterate {
        let context = self.context;
        let least_radius = LEAST_RADIUS * context.scales.price;
        let mut radius = FIRST_RADIUS * context.scales.price;
        let mut current = start;
        let mut fitted = self.fitted(model, &current.trial);
        for round in 1..=MAX_ROUNDS {
            let Trial { levels, surplus, .. } = &current.trial;
            let is_feasible = context.is_feasible(self.limits, &current.trial);
            let is_out_of_time = self.deadline.has_passed() && (is_feasible || round > ROUNDS_PAST_DEADLINE);
            if is_out_of_time || radius < least_radius {
                break;
            }
            context.progress.say(format!("round {round} with the true model"));
            // The feasible tariffs may be far from an infeasible one, which therefore gets a wider box.
            let half_width = if is_feasible { radius } else { 4.0 * radius };
            let region = LevelBox {
                low: levels.iter().map(|level| level - half_width).collect(),
                high: levels.iter().map(|level| level + half_width).collect(),
            };
            let to_beat = is_feasible.then(|| surplus + 0.1 * context.tolerance(*surplus));
            let is_progress = |trial: &Trial| {
                to_beat
                    .is_none_or(|to_beat| context.is_feasible(self.limits, trial) && trial.surplus > to_beat)
            };
            match self.propose(fitted.clone(), &region, to_beat) {
                Proposal::Stationary(duals) => return Iterate { duals, ..current },
                Proposal::Tried(next) if is_progress(&next.trial) => {
                    let moves = next.trial.levels.iter().zip(levels).map(|(new, old)| (new - old).abs());
                    if !is_feasible && moves.fold(0.0, f64::max) < least_radius {
                        return *next;
                    }
                    current = *next;
                    fitted = self.fitted(model, &current.trial);
                }
                Proposal::Tried(_) | Proposal::Failed => radius /= 3.0,
            }
        }
        current
    }

    /// The model with the values of the trial `centre`, and with the slopes measured there if time allows.
    pub fn fitted(&self, model: &LinearModel, centre: &Trial) -> LinearModel {
        let mut fitted = model.clone();
        let count = centre.levels.len();
        if count <= MAX_DIFFERENCED_LEVELS {
            // A backward difference is used if a trial of the forward one fails.
            for share in [FINITE_DIFFERENCE, -FINITE_DIFFERENCE] {
                let increment = share * self.context.scales.price;
                let perturbed = |level: usize| {
                    if self.deadline.has_passed() {
                        return None;
                    }
                    let mut levels = centre.levels.clone();
                    levels[level] += increment;
                    self.context.trial(self.schedule, &levels).ok()
                };
                if let Some(trials) =
                    parallel::map(0..count, perturbed).into_iter().collect::<Option<Vec<Trial>>>()
                {
                    fitted.match_slopes(centre, &trials, increment);
                    break;
                }
            }
        }
        fitted.match_values(centre);
        fitted
    }

    /// Solves the model in `region`, runs its optimum, and corrects the model's values by that trial, until a trial is
    /// feasible. `to_beat` is the surplus that counts as progress, or `None` if no feasible tariff is known yet.
    fn propose(&self, mut model: LinearModel, region: &LevelBox, to_beat: Option<f64>) -> Proposal {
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
            let Some(Optimum { levels, value: predicted, duals, .. }) = optimum else { break };
            if correction == 0 && to_beat.is_some_and(|to_beat| predicted <= to_beat) {
                return Proposal::Stationary(duals);
            }
            let Some(trial) = self.trial_with_backtracking(&levels, region) else { break };
            // A feasible trial that gains nothing is worth one correction, if the model predicted it badly.
            let needs_no_correction = to_beat.is_none_or(|to_beat| {
                trial.surplus > to_beat
                    || correction > 0
                    || (trial.surplus - predicted).abs() < PREDICTION_ERROR * (predicted - to_beat)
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
    fn trial_with_backtracking(&self, levels: &[f64], region: &LevelBox) -> Option<Trial> {
        BACKTRACKING.into_iter().find_map(|share| {
            let middles = region.low.iter().zip(&region.high).map(|(low, high)| (low + high) / 2.0);
            let moved: Vec<f64> =
                levels.iter().zip(middles).map(|(level, middle)| level + share * (middle - level)).collect();
            self.context.trial(self.schedule, &self.context.snapped(self.limits, &moved)).ok()
        })
    }

    /// Either-or rules make the margin jump, which slopes cannot predict. So this tries the tariffs `mean + spread ·
    /// (levels − mean)`, each shifted to the margin's target, and returns the best that is feasible. The first pass has
    /// spreads from 0 (flat) to 1.5, and each later pass has a finer grid about the best so far.
    pub fn scan_spreads(&self, levels: &[f64]) -> Option<Trial> {
        let mean = levels.iter().sum::<f64>() / levels.len() as f64;
        let try_spread = |&spread: &f64| {
            let levels: Vec<f64> = levels.iter().map(|level| mean + spread * (level - mean)).collect();
            Some((spread, self.shifted_to_margin(&levels)?))
        };
        let mut centre = 0.75;
        let mut half_width = 0.75;
        let mut best: Option<Trial> = None;
        for intervals in SCAN_INTERVALS {
            let spread =
                |index: u32| centre + half_width * (2.0 * f64::from(index) / f64::from(intervals) - 1.0);
            let spreads: Vec<f64> = (0..=intervals).map(spread).collect();
            for (spread, trial) in parallel::map(&spreads, try_spread).into_iter().flatten() {
                if best.as_ref().is_none_or(|best| trial.surplus > best.surplus) {
                    centre = spread;
                    best = Some(trial);
                }
            }
            if best.is_none() {
                break;
            }
            half_width *= 1.5 / f64::from(intervals);
        }
        best
    }

    /// Adds one amount to all levels, by the secant method, until the hub just keeps its margin. Returns the best
    /// feasible trial on the way.
    fn shifted_to_margin(&self, levels: &[f64]) -> Option<Trial> {
        let context = self.context;
        let target = self.limits.get(Limit::Margin)?;
        let tolerance = SECANT_TOLERANCE * context.scales.money;
        // If demand did not respond, the margin would rise with the shift at the rate of the baseline's energy. That is
        // the first slope, and later ones are clamped around it, since a secant across a jump can have any slope.
        let energy = context.scales.money / context.scales.price;
        let mut shift = 0.0;
        let mut previous = None;
        let mut best: Option<Trial> = None;
        for _ in (0..MAX_SECANT_TRIALS).take_while(|_| !self.deadline.has_passed()) {
            let shifted: Vec<f64> = levels.iter().map(|level| level + shift).collect();
            let Ok(trial) = context.trial(self.schedule, &context.snapped(self.limits, &shifted)) else {
                break;
            };
            let excess = trial.results.hub_margin? - target - tolerance;
            if context.is_feasible(self.limits, &trial)
                && best.as_ref().is_none_or(|best| trial.surplus > best.surplus)
            {
                best = Some(trial);
            }
            if excess.abs() < tolerance {
                break;
            }
            let slope = previous
                .map_or(energy, |(last_shift, last_excess)| (excess - last_excess) / (shift - last_shift));
            previous = Some((shift, excess));
            shift -= excess / slope.clamp(0.1 * energy, 3.0 * energy);
        }
        best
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
