//! Improves a tariff where the linear model is not the case's: its slopes are taken from true runs, and its optimum is
//! trusted only within a box, which shrinks when a true run does not bear it out. It proves nothing.

use super::outlook::Outlook;
use super::programme::{Optimum, Programme};
use super::task::Task;
use super::trial::Trial;
use crate::cancel::Deadline;
use crate::case::design::{Limit, Limits, Schedule};
use crate::solver::Failure;
use rayon::prelude::*;

/// Each level takes a run for its slopes. With more, the linear model's slopes stay.
const MOST_SLOPED_LEVELS: usize = 30;
const MOST_ROUNDS: usize = 40;
const MOST_CORRECTIONS: usize = 8;
/// A tariff that breaks a limit is no answer, so it gets this many rounds even when the time is up.
const ROUNDS_OWED: usize = 3;

pub struct Refiner<'a> {
    pub task: &'a Task<'a>,
    pub schedule: &'a Schedule,
    pub limits: Limits,
    pub deadline: &'a Deadline,
}

/// A true run, with the multipliers of the programme that led to it.
pub type Step = (Trial, [f64; 8]);

impl Refiner<'_> {
    /// The outlook with the true values at `centre`, and the true slopes if there is time for them.
    pub fn around(&self, outlook: &Outlook, centre: &Trial) -> Outlook {
        let (mut local, count) = (outlook.clone(), centre.levels.len());
        let beside = |step: f64| {
            let moved = |level: usize| {
                (!self.deadline.has_passed()).then_some(())?;
                let mut levels = centre.levels.clone();
                levels[level] += step;
                self.task.trial(self.schedule, &levels).ok()
            };
            Some((step, (0..count).into_par_iter().map(moved).collect::<Option<Vec<Trial>>>()?))
        };
        let steps = [1e-3, -1e-3].map(|share| share * self.task.units.price);
        if let Some((step, trials)) =
            steps.into_iter().filter(|_| count <= MOST_SLOPED_LEVELS).find_map(beside)
        {
            local.slope_through(centre, &trials, step);
        }
        local.shift_to(centre);
        local
    }

    /// The best tariff found within the limits; failing that, the last one tried.
    pub fn refine(&self, outlook: &Outlook, start: Step) -> Step {
        let (mut best, mut reach) = (start, 0.5 * self.task.units.price);
        let mut local = self.around(outlook, &best.0);
        for round in 1..=MOST_ROUNDS {
            let is_within = self.task.accepts(self.limits, &best.0);
            if (self.deadline.has_passed() && (is_within || round > ROUNDS_OWED))
                || reach < 1e-4 * self.task.units.price
            {
                break;
            }
            self.task.progress.say(format!("round {round} with the true model"));
            // Until the limits are met, they may lie anywhere.
            let reach_now = if is_within { reach } else { 4.0 * reach };
            let walls = [-reach_now, reach_now]
                .map(|reach| best.0.levels.iter().map(|level| level + reach).collect());
            let least = if is_within {
                best.0.surplus + 0.1 * self.task.allowance(best.0.surplus)
            } else {
                f64::NEG_INFINITY
            };
            match self.step(local.clone(), &walls, least) {
                Outcome::Stays(worth) => return (best.0, worth),
                Outcome::Reaches(next)
                    if !is_within || (self.task.accepts(self.limits, &next.0) && next.0.surplus > least) =>
                {
                    let moved = next
                        .0
                        .levels
                        .iter()
                        .zip(&best.0.levels)
                        .fold(0.0, |most, (new, old)| (new - old).abs().max(most));
                    if !is_within && moved < 1e-4 * self.task.units.price {
                        return *next;
                    }
                    best = *next;
                    local = self.around(outlook, &best.0);
                }
                _ => reach /= 3.0,
            }
        }
        best
    }

    /// Modes that change make the margin jump, which no slope foretells. So this tries tariffs of the same shape as `levels`,
    /// from flat to steeper, each lifted to the margin. Gives the best that meets the limits.
    pub fn scan(&self, levels: &[f64]) -> Option<Trial> {
        let mean = levels.iter().sum::<f64>() / levels.len() as f64;
        let (mut centre, mut width, mut best) = (0.75, 0.75, None::<Trial>);
        for count in [12, 4, 4] {
            let shares = (0..=count)
                .map(|place| centre + width * (2.0 * f64::from(place) / f64::from(count) - 1.0))
                .collect::<Vec<_>>();
            let tried = |&share: &f64| {
                Some((
                    share,
                    self.at_margin(levels.iter().map(|level| mean + share * (level - mean)).collect())?,
                ))
            };
            for (share, trial) in shares.par_iter().filter_map(tried).collect::<Vec<_>>() {
                if best.as_ref().is_none_or(|best| trial.surplus > best.surplus) {
                    (centre, best) = (share, Some(trial));
                }
            }
            best.as_ref()?;
            width *= 1.5 / f64::from(count);
        }
        best
    }

    /// Moves all levels alike, by secants, until the hub just keeps its margin.
    fn at_margin(&self, levels: Vec<f64>) -> Option<Trial> {
        let (task, target) = (self.task, self.limits.get(Limit::Margin)?);
        let usual = task.units.money / task.units.price;
        let (mut lift, mut last, mut best) = (0.0, None::<(f64, f64)>, None::<Trial>);
        for _ in (0..5).take_while(|_| !self.deadline.has_passed()) {
            let lifted: Vec<f64> = levels.iter().map(|level| level + lift).collect();
            let Ok(trial) = task.trial(self.schedule, &task.tidied(self.limits, &lifted)) else { break };
            let excess = trial.standing.hub_margin? - target - 1e-6 * task.units.money;
            if task.accepts(self.limits, &trial)
                && best.as_ref().is_none_or(|best| trial.surplus > best.surplus)
            {
                best = Some(trial);
            }
            if excess.abs() < 1e-6 * task.units.money {
                break;
            }
            let slope = last
                .replace((lift, excess))
                .map_or(usual, |(before, then)| (excess - then) / (lift - before));
            lift -= excess / slope.clamp(0.1 * usual, 3.0 * usual);
        }
        best
    }

    /// Solves, runs, and corrects the model's values until a run meets the limits.
    fn step(&self, mut local: Outlook, walls: &[Vec<f64>; 2], least: f64) -> Outcome {
        let (task, mut limits, mut last) = (self.task, self.limits, Outcome::Fails);
        for correction in 0..MOST_CORRECTIONS {
            let has_tariff = least > f64::NEG_INFINITY;
            if has_tariff && self.deadline.has_passed() {
                break;
            }
            let programme = Programme { within: Some(walls), ..Programme::new(task, &local, limits) };
            let (Optimum { levels, value, worth, .. }, is_short) = match programme.good_levels(self.deadline)
            {
                Ok(found) => (found.best, false),
                Err(Failure::Infeasible) if !has_tariff => {
                    let loosest = |(limit, _)| {
                        Programme {
                            limits: if limit == Limit::Margin {
                                limits
                            } else {
                                limits.with(Limit::Margin, None)
                            },
                            ..programme
                        }
                        .nearest(limit)
                        .ok()
                    };
                    let Some(nearest) = limits.stated().find_map(loosest) else { break };
                    (nearest.best, true)
                }
                Err(_) => break,
            };
            if correction == 0 && value <= least {
                return Outcome::Stays(worth);
            }
            // The true demand may be a little more than the hub can serve, and a point short of it still corrects the model.
            let short_by = |share: f64| {
                let back = levels.iter().enumerate().map(|(place, level)| {
                    level + share * ((walls[0][place] + walls[1][place]) / 2.0 - level)
                });
                task.trial(self.schedule, &task.tidied(self.limits, &back.collect::<Vec<_>>())).ok()
            };
            let Some(trial) = [0.0, 0.02, 0.15, 0.5].into_iter().find_map(short_by) else { break };
            let is_borne_out = (trial.surplus - value).abs() < 0.3 * (value - least) || correction > 0;
            let is_done =
                is_short || (task.accepts(self.limits, &trial) && (trial.surplus > least || is_borne_out));
            local.shift_to(&trial);
            // Where modes change, the margin jumps, and corrections alone would hover round its target.
            if let Some((target, margin)) =
                limits.get(Limit::Margin).zip(trial.standing.hub_margin).filter(|_| correction >= 3)
            {
                limits = limits.with(Limit::Margin, Some(target + 0.5 * (target - margin).max(0.0)));
            }
            last = Outcome::Reaches((trial, worth).into());
            if is_done {
                break;
            }
        }
        last
    }
}

enum Outcome {
    /// The model sees nothing better.
    Stays([f64; 8]),
    Reaches(Box<Step>),
    Fails,
}
