//! Extends the proof of the best margin or welfare to the tariffs under which demand is clipped. Where that fails, it
//! looks among them for a better tariff, and says what is left unproven.

use super::clipping_bound::{Clip, Clipping, Gain};
use super::cone_problem::{ConeProblem, Objective, Optimum};
use super::family::{Candidate, Family};
use super::partition::{contract, expand};
use crate::cancel::Deadline;
use crate::case::design::Limits;
use crate::demand::Customer;
use crate::model::{Goal, Limit};
use crate::words::{rounded_down, rounded_up};

/// Each round of a local search takes a trial for each level. So with more levels than this, it starts only from a
/// tariff that is better already.
const FEW_LEVELS: usize = 8;

impl Family<'_> {
    /// `tariff` is the run of `optimum`, which is the best of the tariffs that clip no demand.
    pub fn with_clipped_tariffs(
        &self,
        tariff: Candidate,
        optimum: &Optimum,
        limits: Limits,
        deadline: &Deadline,
    ) -> Candidate {
        let context = self.context;
        let clipping = Clipping::new(context, &self.schedule, &self.model, &limits);
        let Some(first) = clipping.clips.first() else { return tariff };
        if let Some(doubt) = self.endless_margin(&clipping, limits) {
            return Candidate { bound: Err(vec![doubt]), ..tariff };
        }
        let customer = |clip: &Clip| &context.model.customers[context.responding[clip.index]];
        let open = clipping.clips.iter().find(|clip| clipping.ranges[clip.level][1].is_infinite());
        let is_uneven =
            |clip: &Clip| shifts_when_clipped(customer(clip)) || clips_member_by_member(customer(clip));
        if let Some(open) =
            open.filter(|_| clipping.has_open_cross_effects || clipping.clips.iter().any(is_uneven))
        {
            let cap = context.spec.name_of(Limit::Cap(self.offer_of_level(open.level)));
            let condition = format!(
                "the proof covers the tariffs that keep all demand within the loads' `limits`, and so above zero; without a `{cap}`, a price could go on rising after some demand has ended, which the linear form may reward"
            );
            return Candidate { condition: Some(condition), ..tariff };
        }

        // The duals of one partition say nothing of another, so windows are bounded from a level for every hour.
        let hourly = self
            .schedule
            .has_windows()
            .then(|| ConeProblem::new(context, &self.model, limits).solve(Objective::Bound));
        let centre = match &hourly {
            Some(hourly) => hourly.as_ref().ok(),
            None => Some(optimum),
        };
        let centre =
            centre.filter(|_| !clipping.clips.iter().any(|clip| shifts_when_clipped(customer(clip))));
        let gains = centre.map(|centre| clipping.gains(centre)).unwrap_or_default();
        let largest = gains.iter().max_by(|first, second| first.amount.total_cmp(&second.amount));
        let bound = centre.map_or(f64::INFINITY, |centre| {
            let total: f64 = gains.iter().map(|gain| gain.amount.max(0.0)).sum();
            centre.value + total + largest.map_or(f64::NEG_INFINITY, |gain| gain.amount.min(0.0))
        });
        let mut best =
            Candidate { bound: tariff.bound.clone().map(|unclipped| unclipped.max(bound)), ..tariff };
        if bound <= best.value() + context.tolerance(best.value()) {
            return best;
        }
        best = self.best_that_clips(best, &clipping, &gains, limits, deadline);
        if best.bound.is_ok() && bound > best.value() && !best.proof(context).proven {
            let is_cause = |clip: &&Clip| {
                largest.is_some_and(|gain| {
                    gain.level == clip.level && clip.grows_with_level() == (gain.at >= clip.onset())
                })
            };
            let cause = clipping.clips.iter().find(is_cause).unwrap_or(first);
            best.bound = Err(vec![self.describe_clipping(&clipping, cause, "may do better")]);
        }
        best
    }

    /// A local search for margin does not get to the higher prices at which linear demand is clipped, as the margin
    /// first falls on the way. So this starts another search there. It adds to `doubts` if those prices have no end.
    pub fn with_clipped_starts(
        &self,
        tariff: Candidate,
        limits: Limits,
        doubts: &mut Vec<String>,
        deadline: &Deadline,
    ) -> Candidate {
        if limits.goal != Goal::Margin {
            return tariff;
        }
        let clipping = Clipping::new(self.context, &self.schedule, &self.model, &limits);
        doubts.extend(self.endless_margin(&clipping, limits));
        if clipping.clips.is_empty() && self.model.is_concave(limits.goal) {
            return tariff;
        }
        self.best_that_clips(tariff, &clipping, &[], limits, deadline)
    }

    /// The best of `best` and the local searches from the [levels that clip](Self::clipping_levels).
    fn best_that_clips(
        &self,
        mut best: Candidate,
        clipping: &Clipping,
        gains: &[Gain],
        limits: Limits,
        deadline: &Deadline,
    ) -> Candidate {
        let context = self.context;
        for levels in self.clipping_levels(&best, clipping, gains) {
            let Ok(start) = self.run(limits, &best.groups, &best.trial.prices.with_levels(levels)) else {
                continue;
            };
            let beats_best = |tariff: &Candidate| {
                let is_better = tariff.value() > best.value() + context.tolerance(best.value());
                context.is_feasible(limits, &tariff.trial)
                    && (is_better || !context.is_feasible(limits, &best.trial))
            };
            let is_cheap_to_search = !gains.is_empty() && start.trial.prices.levels.len() <= FEW_LEVELS;
            if !beats_best(&start) && !is_cheap_to_search {
                continue;
            }
            let found = self.improved(start, limits, deadline);
            if beats_best(&found) {
                best = Candidate { bound: best.bound, is_timed_out: deadline.has_passed(), ..found };
            }
        }
        best
    }

    /// The doubt that a level has no upper end, while some of the demand that pays it never ends.
    fn endless_margin(&self, clipping: &Clipping, limits: Limits) -> Option<String> {
        let context = self.context;
        let is_open = |clip: &&Clip| {
            clipping.ranges[clip.level][1].is_infinite()
                && clip.is_at_lower_limit()
                && clip.grows_with_level()
        };
        let keeps_paying = |clip: &&Clip| {
            let level = self.model.layout.levels()[clip.level];
            let load = context.responding[clip.index];
            let has_least = context.is_designed(load) && context.model.customers[load].limits[0] > 0.0;
            let is_inelastic = |&load: &usize| {
                !context.model.customers[load].responds()
                    && context.model.hub.loads[load].baseline[clip.step] > 0.0
            };
            has_least || context.spec.offers[level.offer].loads.iter().any(is_inelastic)
        };
        let clip = clipping
            .clips
            .iter()
            .filter(is_open)
            .find(keeps_paying)
            .filter(|_| limits.goal == Goal::Margin)?;
        Some(self.describe_clipping(clipping, clip, "raise the margin without bound"))
    }

    fn offer_of_level(&self, level: usize) -> usize {
        self.model.layout.levels()[level].offer
    }

    /// Says where clipping of the kind of `cause` begins, and which floor or cap keeps all prices from there.
    fn describe_clipping(&self, clipping: &Clipping, cause: &Clip, effect: &str) -> String {
        let context = self.context;
        let offer = self.offer_of_level(cause.level);
        let is_upwards = cause.grows_with_level();
        let is_alike =
            |clip: &&Clip| self.offer_of_level(clip.level) == offer && clip.grows_with_level() == is_upwards;
        let onsets = clipping.clips.iter().filter(is_alike).map(Clip::onset);
        let (onset, beyond, limit) = match is_upwards {
            true => (rounded_down(onsets.fold(f64::INFINITY, f64::min)), "above", Limit::Cap(offer)),
            false => (rounded_up(onsets.fold(f64::NEG_INFINITY, f64::max)), "below", Limit::Floor(offer)),
        };
        let load = &context.model.hub.loads[context.responding[cause.index]].name;
        let end = if cause.is_at_lower_limit() { "lower" } else { "upper" };
        let opening = format!(
            "the demand of load `{load}` can stop at the {end} end of its `limits`, and prices that go on from there {effect}"
        );
        let [low, high] = clipping.ranges[cause.level];
        match (low..=high).contains(&cause.onset()) {
            true => format!(
                "{opening}; that takes a price {beyond} {onset}, which `{}` = {onset} rules out",
                context.spec.name_of(limit)
            ),
            false => format!("{opening}; a narrower range from `floor` to `cap` rules that out"),
        }
    }

    /// Starts for a search among the tariffs that clip: each level where its gain is highest, and all levels at their
    /// upper ends.
    fn clipping_levels(&self, tariff: &Candidate, clipping: &Clipping, gains: &[Gain]) -> Vec<Vec<f64>> {
        let groups = &tariff.groups;
        let mut gaining = tariff.trial.prices.levels.clone();
        let mut highest_gains = vec![0.0; gaining.len()];
        for gain in gains {
            let group = groups[gain.level];
            if gain.amount > highest_gains[group] {
                highest_gains[group] = gain.amount;
                gaining[group] = gain.at;
            }
        }
        let own = expand(groups, &tariff.trial.prices.levels);
        let upper_end = |(level, [_, high]): (&f64, &[f64; 2])| if high.is_finite() { *high } else { *level };
        let highest: Vec<f64> = own.iter().zip(&clipping.ranges).map(upper_end).collect();
        let mut starts = vec![expand(groups, &gaining), expand(groups, &contract(groups, &highest))];
        starts.dedup();
        starts.retain(|levels| *levels != own);
        starts
    }
}

/// Whether what one step's limit cuts off goes to the other steps of the day, which the bound leaves out.
fn shifts_when_clipped(customer: &Customer) -> bool {
    customer.elasticity.as_ref().is_some_and(|elasticity| elasticity.conserve_energy)
}

/// Whether the members reach their limits at different prices.
fn clips_member_by_member(customer: &Customer) -> bool {
    customer.listed_members().is_some()
}
