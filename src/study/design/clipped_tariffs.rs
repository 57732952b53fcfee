//! Extends the proof of the best margin or welfare to the tariffs under which demand is clipped. Where that fails, it
//! looks among them for a better tariff, and says what is left unproven.

use super::clipping_bound::{Clip, Clipping, Gain, clips_member_by_member};
use super::cone_problem::{ConeProblem, Objective, Optimum};
use super::family::{Candidate, Family};
use super::partition::{contract, expand};
use super::pinned_demand::PinnedSearch;
use crate::cancel::Deadline;
use crate::case::design::Limits;
use crate::demand::Customer;
use crate::model::Goal;

/// Each round of a local search takes a trial for each level. So with more levels than this, it starts only from a
/// tariff that is better already.
const FEW_LEVELS: usize = 8;
/// A limit on the mean or on bills lets only some levels rise. So searches start from these shares of the levels that
/// may gain by clipping, taking those that may gain most.
const GAINING_SHARES: [f64; 5] = [1.0, 0.75, 0.5, 0.25, 0.125];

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
        let mut open = clipping.clips.iter().filter(|clip| clipping.ranges[clip.level][1].is_infinite());
        let escapes_bound = |clip: &Clip| {
            clipping.has_open_cross_effects
                || shifts_when_clipped(customer(clip))
                || clips_member_by_member(customer(clip))
        };
        if open.any(escapes_bound) {
            return Candidate { bound: Err(vec![self.describe_open_levels(&clipping)]), ..tariff };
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

    /// Whether a tariff that clips demand might meet the limits where no other does. A price below the one at which
    /// demand stops rising adds no load, and leaves room under a mean for higher prices elsewhere.
    pub fn may_be_met_by_clipping(&self, limits: Limits) -> bool {
        let context = self.context;
        let is_stated = |clip: &Clip| {
            let [least, most] = context.model.customers[context.responding[clip.index]].limits;
            if clip.is_at_lower_limit() { least > 0.0 } else { most.is_finite() }
        };
        limits.goal != Goal::Surplus
            && Clipping::new(context, &self.schedule, &self.model, &limits).clips.iter().any(is_stated)
    }

    /// Searches the tariffs that clip demand, when the linear model shows that no other meets the limits.
    pub fn best_if_clipped(&self, limits: Limits, deadline: &Deadline) -> Option<Candidate> {
        let clipping = &Clipping::new(self.context, &self.schedule, &self.model, &limits);
        let groups = &self.windowing.even_groups();
        let search = PinnedSearch { family: self, clipping, limits, groups, deadline };
        let starts: Vec<Vec<f64>> = [true, false]
            .into_iter()
            .filter_map(|has_dispatch| search.optimum_without_limits(has_dispatch))
            .collect();
        let doubt = "only tariffs that clip demand to the loads' `limits` meet the design's limits".into();
        Some(Candidate {
            bound: Err(vec![doubt]),
            is_timed_out: deadline.has_passed(),
            ..search.best_from(&starts)?
        })
    }

    /// The best of `best` and the searches that start where demand is clipped.
    fn best_that_clips(
        &self,
        mut best: Candidate,
        clipping: &Clipping,
        gains: &[Gain],
        limits: Limits,
        deadline: &Deadline,
    ) -> Candidate {
        let context = self.context;
        let beats = |tariff: &Candidate, best: &Candidate| {
            let is_better = tariff.value() > best.value() + context.tolerance(best.value());
            context.is_feasible(limits, &tariff.trial)
                && (is_better || !context.is_feasible(limits, &best.trial))
        };
        let groups = best.groups.clone();
        let own = expand(&groups, &best.trial.prices.levels);
        let at_gains = |share: f64| levels_at_gains(&groups, &own, gains, share);
        let highest = highest_levels(&groups, &own, clipping);
        if context.has_linear_forms() && !context.has_devices() && !clipping.clips.is_empty() {
            let search = PinnedSearch { family: self, clipping, limits, groups: &groups, deadline };
            let mut starts = vec![own.clone(), highest.clone()];
            starts
                .extend(search.optimum_without_limits(true).into_iter().chain(GAINING_SHARES.map(at_gains)));
            if let Some(found) = search.best_from(&starts).filter(|found| beats(found, &best)) {
                best = Candidate { bound: best.bound, is_timed_out: best.is_timed_out, ..found };
            }
        }
        // The local search also follows what pins leave out: curved demand, members, and levels without an upper end.
        let mut starts = vec![at_gains(1.0), highest];
        starts.dedup();
        for levels in starts.into_iter().filter(|levels| *levels != own && !deadline.has_passed()) {
            let Ok(start) = self.run(limits, &groups, &best.trial.prices.with_levels(levels)) else {
                continue;
            };
            let is_cheap_to_search = !gains.is_empty() && start.trial.prices.levels.len() <= FEW_LEVELS;
            if !beats(&start, &best) && !is_cheap_to_search {
                continue;
            }
            let found = self.improved(start, limits, deadline);
            if beats(&found, &best) {
                best = Candidate { bound: best.bound, is_timed_out: best.is_timed_out, ..found };
            }
        }
        Candidate { is_timed_out: best.is_timed_out || deadline.has_passed(), ..best }
    }

    /// Whether the margin is sought within limits under which clipped demand raises it without bound.
    pub fn is_margin_endless(&self, limits: Limits) -> bool {
        let clipping = || Clipping::new(self.context, &self.schedule, &self.model, &limits);
        limits.goal == Goal::Margin && self.endless_clip(&clipping(), limits).is_some()
    }

    fn endless_margin(&self, clipping: &Clipping, limits: Limits) -> Option<String> {
        let clip = self.endless_clip(clipping, limits)?;
        Some(self.describe_clipping(clipping, clip, "raise the margin without bound"))
    }

    /// A clip whose level has no upper end, while some of the demand that pays it never ends.
    fn endless_clip<'a>(&self, clipping: &'a Clipping, limits: Limits) -> Option<&'a Clip> {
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
        clipping.clips.iter().filter(is_open).find(keeps_paying).filter(|_| limits.goal == Goal::Margin)
    }

    /// The doubt that levels without an upper end may do better in ways that the bound leaves out.
    fn describe_open_levels(&self, clipping: &Clipping) -> String {
        let layout = &self.model.layout;
        let is_open = |offer: &usize| {
            clipping.ranges[layout.levels_of(*offer)].iter().any(|[_, high]| high.is_infinite())
        };
        let name = |offer: usize| Some(format!("`{}`", self.context.spec.offers[offer].name.as_ref()?));
        let names: Vec<String> = layout.offers().filter(is_open).filter_map(name).collect();
        let lack = match &names[..] {
            [] => "the design has".into(),
            [only] => format!("offer {only} has"),
            [others @ .., last] => format!("the offers {} and {last} have", others.join(", ")),
        };
        format!(
            "{lack} no `cap`, so a price can go on rising after some demand has ended, which the linear form may reward; the result is the best of the tariffs that keep all demand within the loads' `limits`; {}",
            self.describe_safe_range(clipping)
        )
    }

    /// Says where clipping of the kind of `cause` occurs, and which floors and caps would rule out all clipping.
    fn describe_clipping(&self, clipping: &Clipping, cause: &Clip, effect: &str) -> String {
        let load = &self.context.model.hub.loads[self.context.responding[cause.index]].name;
        let end = if cause.is_at_lower_limit() { "lower" } else { "upper" };
        format!(
            "the demand of load `{load}` can stop at the {end} end of its `limits`, and prices that go on from there {effect}; {}",
            self.describe_safe_range(clipping)
        )
    }
}

/// The `own` levels, with this `share` of those that gain moved to where their gain is highest.
fn levels_at_gains(groups: &[usize], own: &[f64], gains: &[Gain], share: f64) -> Vec<f64> {
    let mut gaining: Vec<&Gain> = gains.iter().filter(|gain| gain.amount > 0.0).collect();
    gaining.sort_by(|first, second| second.amount.total_cmp(&first.amount));
    gaining.truncate((share * gaining.len() as f64).ceil() as usize);
    let mut levels = contract(groups, own);
    // Of the levels of one group, that with the highest gain comes last and decides.
    for gain in gaining.into_iter().rev() {
        levels[groups[gain.level]] = gain.at;
    }
    expand(groups, &levels)
}

/// Each level at its upper end, or at its `own` value if it has none.
fn highest_levels(groups: &[usize], own: &[f64], clipping: &Clipping) -> Vec<f64> {
    let upper_end = |(level, [_, high]): (&f64, &[f64; 2])| if high.is_finite() { *high } else { *level };
    let highest: Vec<f64> = own.iter().zip(&clipping.ranges).map(upper_end).collect();
    expand(groups, &contract(groups, &highest))
}

/// Whether what one step's limit cuts off goes to the other steps of the day, which the bound leaves out.
fn shifts_when_clipped(customer: &Customer) -> bool {
    customer.elasticity.as_ref().is_some_and(|elasticity| elasticity.conserve_energy)
}
