//! Searches the tariffs under which some linear demand is clipped to a load's `limits`.
//!
//! Once it is settled which demands are clipped, each of them is *pinned* to its limit, and the problem is quadratic
//! again. With the price `p`, the linear demand `d` and the other symbols of `linear_model.rs`, a pinned step has
//!
//! ```text
//! demand   = limit
//! payment  = h p · limit
//! benefit  = a constant
//! d(x) stays beyond the limit
//! ```
//!
//! The benefit is constant only without cross effects, and members reach their limits one by one. So each optimum is
//! run, and counts only if that run is better. The next round pins what is clipped at the new prices, and takes a
//! demand that ended on its kink to the other side. This ends at a local optimum, and proves nothing.

use super::clipping_bound::{Clip, Clipping};
use super::cone_problem::{ConeProblem, HalfSpace, Objective};
use super::family::{Candidate, Family};
use super::linear_model::LinearModel;
use super::partition::expand;
use crate::cancel::Deadline;
use crate::case::design::Limits;
use crate::model::Goal;
use crate::solver::{Matrix, Quadratic};

/// Every start gets one round, and the best so many of them go on.
const FOLLOWED_STARTS: usize = 2;
const MAX_ROUNDS: usize = 20;
/// A linear demand within this share of its baseline of a limit lies on the kink.
const ON_KINK: f64 = 1e-4;

/// A feasible tariff, and for each clip whether it was pinned in the problem that gave this tariff.
struct Round {
    tariff: Candidate,
    is_pinned: Vec<bool>,
}

pub struct PinnedSearch<'a> {
    pub family: &'a Family<'a>,
    pub clipping: &'a Clipping<'a>,
    pub limits: Limits,
    /// The periods that every tariff of the search has, as in [`Candidate::groups`].
    pub groups: &'a [usize],
    pub deadline: &'a Deadline,
}

impl PinnedSearch<'_> {
    /// The best feasible tariff that is reached from these levels, which need not meet the limits themselves.
    pub fn best_from(&self, starts: &[Vec<f64>]) -> Option<Candidate> {
        let mut tried = vec![vec![false; self.clipping.clips.len()]];
        let mut rounds = Vec::new();
        for levels in starts {
            let is_pinned = self.pinned_at(levels, &tried[0]);
            if !tried.contains(&is_pinned) {
                tried.push(is_pinned.clone());
                rounds.extend(self.round(levels, is_pinned));
            }
        }
        rounds.sort_by(|first, second| second.tariff.value().total_cmp(&first.tariff.value()));
        let ends = rounds.into_iter().take(FOLLOWED_STARTS).map(|round| self.ascend(round));
        ends.max_by(|first, second| first.value().total_cmp(&second.value()))
    }

    /// The best levels if demand went on along its line beyond the loads' `limits`. Without the dispatch, they ignore
    /// what the hub can serve and what that costs.
    pub fn optimum_without_limits(&self, has_dispatch: bool) -> Option<Vec<f64>> {
        let mut model = self.family.model.clone();
        model.drop_demand_limits();
        let problem = ConeProblem { has_dispatch, ..self.problem(&model) };
        Some(problem.solve(Objective::Bound).ok()?.prices.levels)
    }

    fn problem<'b>(&'b self, model: &'b LinearModel) -> ConeProblem<'b> {
        ConeProblem {
            groups: self.family.schedule.has_windows().then_some(self.groups),
            abandon_at: Some(self.deadline),
            ..ConeProblem::new(self.family.context, model, self.limits)
        }
    }

    fn ascend(&self, mut best: Round) -> Candidate {
        for _ in 1..MAX_ROUNDS {
            let levels = expand(self.groups, &best.tariff.trial.prices.levels);
            let Some(next) = self.round(&levels, self.pinned_at(&levels, &best.is_pinned)) else { break };
            let gain = next.tariff.value() - best.tariff.value();
            if gain > 0.0 {
                best = next;
            }
            if gain < self.family.context.tolerance(best.tariff.value()) {
                break;
            }
        }
        best.tariff
    }

    /// The clips to pin at these levels. One whose level has no upper end is never pinned, as nothing would then hold
    /// that level.
    fn pinned_at(&self, levels: &[f64], was_pinned: &[bool]) -> Vec<bool> {
        let is_pinned = |(clip, was_pinned): (&Clip, &bool)| {
            let HalfSpace { terms, side } = self.clipping.clipped_side(clip);
            let excess = side - terms.iter().map(|&(level, factor)| factor * levels[level]).sum::<f64>();
            let is_on_kink = excess.abs() <= ON_KINK * self.baseline(clip).abs();
            self.clipping.ranges[clip.level][1].is_finite()
                && if is_on_kink { !was_pinned } else { excess > 0.0 }
        };
        self.clipping.clips.iter().zip(was_pinned).map(is_pinned).collect()
    }

    fn baseline(&self, clip: &Clip) -> f64 {
        let context = self.family.context;
        context.model.hub.loads[context.responding[clip.index]].baseline[clip.step]
    }

    /// Solves the problem with these pins, and runs its optimum.
    fn round(&self, centre: &[f64], is_pinned: Vec<bool>) -> Option<Round> {
        if self.deadline.has_passed() {
            return None;
        }
        let clips = self.clipping.clips.iter().zip(&is_pinned);
        let pins: Vec<&Clip> = clips.filter(|(_, is_pinned)| **is_pinned).map(|(clip, _)| clip).collect();
        let model = self.pinned_model(&pins, centre);
        let sides: Vec<HalfSpace> = pins.iter().map(|clip| self.clipping.clipped_side(clip)).collect();
        let problem = ConeProblem { half_spaces: &sides, ..self.problem(&model) };
        let optimum = problem.solve(Objective::Bound).ok()?;
        let tariff = self.family.run(self.limits, self.groups, &optimum.prices).ok()?;
        let is_feasible = self.family.context.is_feasible(self.limits, &tariff.trial);
        is_feasible.then_some(Round { tariff: Candidate { duals: optimum.duals, ..tariff }, is_pinned })
    }

    /// The model with these pins, whose objective is right but for a constant. A pinned level can still move other
    /// demand, which is not concave, so curvature is added about the `centre`.
    fn pinned_model(&self, pins: &[&Clip], centre: &[f64]) -> LinearModel {
        let mut model = self.family.model.clone();
        let mut is_pinned: Vec<Vec<bool>> =
            model.loads.iter().map(|load| vec![false; load.least.len()]).collect();
        for clip in pins {
            let load = &mut model.loads[clip.index];
            load.net.offset[clip.step] = clip.limit;
            load.least[clip.step] = f64::NAN;
            load.most[clip.step] = f64::NAN;
            is_pinned[clip.index][clip.step] = true;
        }
        for (load, is_pinned) in model.loads.iter_mut().zip(is_pinned) {
            let kept = load.net.slopes.triplets().filter(|&(step, _, _)| !is_pinned[step]).collect();
            load.net.slopes = Matrix::from_triplets(is_pinned.len(), centre.len(), kept);
        }
        // Both goals include the payments, so those take the whole change.
        model.payments = model.payments.plus(1.0, &self.change_of_objective(pins));
        let correction = match self.limits.goal {
            Goal::Welfare => model.surplus_and_payments().concavifying_term(centre),
            _ => model.payments.concavifying_term(centre),
        };
        if let Some(correction) = correction {
            model.payments = model.payments.plus(1.0, &correction);
        }
        model
    }

    /// What the pins add to the goal before the cost of the dispatch, without the constants.
    fn change_of_objective(&self, pins: &[&Clip]) -> Quadratic {
        let context = self.family.context;
        let hours = context.model.hub.axis.hours();
        let mut linear = vec![0.0; self.clipping.ranges.len()];
        let mut curvature = Vec::new();
        for clip in pins {
            let load = context.responding[clip.index];
            let customer = &context.model.customers[load];
            let is_designed = context.is_designed(load);
            let kept_price = context.quotes[load].price[clip.step];
            let offset = self.family.model.loads[clip.index].net.offset[clip.step];
            // Adds h · (constant + per_level · the clip's level) · (d − from).
            let mut add = |constant: f64, per_level: f64, from: f64| {
                linear[clip.level] += hours * per_level * (offset - from);
                for (level, slope) in self.clipping.slopes(clip) {
                    linear[level] += hours * constant * slope;
                    let entry = hours * per_level * slope;
                    curvature.extend([(clip.level, level, entry), (level, clip.level, entry)]);
                }
            };
            add(-kept_price, if is_designed { -1.0 } else { 0.0 }, clip.limit);
            if let Some(reference) = &customer.reference_price
                && is_designed
                && self.limits.goal == Goal::Welfare
            {
                let with_tax = 1.0 + customer.tariff.tax();
                add(with_tax * kept_price, with_tax, clip.limit);
                add(
                    -0.5 * (reference[clip.step] + with_tax * kept_price),
                    -0.5 * with_tax,
                    self.baseline(clip),
                );
            }
        }
        Quadratic::new(0.0, linear, curvature)
    }
}
