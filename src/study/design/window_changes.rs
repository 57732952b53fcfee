//! Changes the windows of a tariff that the local search has found. The first windows came from the linear model at the
//! reference price, and may not be the best for the true demand.

use super::clustering::{Hour, cluster};
use super::family::{Candidate, Family};
use super::local_search::{Iterate, LocalSearch};
use super::partition::expand;
use super::trial::Trial;
use super::windowing::Part;
use crate::cancel::Deadline;
use crate::case::design::Limits;
use crate::demand::LEAST_PRICE_RATIO;
use crate::parallel;

/// The windows are chosen again at most this many times.
const MAX_CHOICES: usize = 3;
/// The edges of the windows are moved by at most this many hours in all.
const MAX_SHIFTS: usize = 24;

impl Family<'_> {
    /// Returns `best` itself if no other windows are found to be better, or if the family has given periods.
    ///
    /// Under the substitution form a quadratic model misjudges an hour whose level changes much. So the search first
    /// finds the best level for each hour, and takes windows from those in two ways: by clustering, which knows the
    /// shape of the demand, and by the cone problem, which knows the hub and the limits. At the end each edge is also
    /// tried an hour earlier and later.
    pub fn with_best_windows(&self, mut best: Candidate, limits: Limits, deadline: &Deadline) -> Candidate {
        if self.windowing.parts.iter().all(|part| part.windows == 1) {
            return best;
        }
        let context = self.context;
        let by_hour = LocalSearch { context, schedule: &self.schedule, limits, deadline };
        if context.is_curved {
            let hourly_optimum = by_hour.improve_above_floor(&self.model, self.as_hourly(&best));
            best = self.clustered(&hourly_optimum, &best, &by_hour).unwrap_or(best);
            best = self.chosen_around(&hourly_optimum, &best, &by_hour).unwrap_or(best);
        }
        for _ in 0..MAX_CHOICES {
            let Some(better) = self.chosen_around(&self.as_hourly(&best), &best, &by_hour) else { break };
            best = better;
        }
        for _ in (0..MAX_SHIFTS).filter(|_| context.is_curved) {
            let Some(better) = self.with_shifted_edge(&best, limits, deadline) else { break };
            best = better;
        }
        best
    }

    /// Joins the hours of the tariff `hourly` into windows. Returns the new tariff if it beats `current`.
    fn clustered(&self, hourly: &Iterate, current: &Candidate, by_hour: &LocalSearch) -> Option<Candidate> {
        let LocalSearch { context, limits, deadline, .. } = *by_hour;
        let Trial { prices, demand, .. } = &hourly.trial;
        let mut levels = prices.levels.clone();
        let mut window_of_level: Vec<usize> = (0..levels.len()).collect();
        for Part { offer, hours: range, windows } in &self.windowing.parts {
            let loads = &context.spec.offers[*offer].loads;
            let least_level = LEAST_PRICE_RATIO * context.reference_prices[*offer];
            let hour = |level: &f64| Hour { level: level.max(least_level), demand: 0.0 };
            let mut hours: Vec<Hour> = prices.levels[range.clone()].iter().map(hour).collect();
            for (_, demand) in context.responding.iter().zip(demand).filter(|(load, _)| loads.contains(load))
            {
                for (&hour, power) in self.schedule.offers[*offer].level_of_step.iter().zip(demand) {
                    hours[hour].demand += power;
                }
            }
            let substitution_of =
                |&load: &usize| context.model.customers[load].elasticity.as_ref()?.substitution;
            let substitution = loads.iter().find_map(substitution_of)?;
            let (groups, clustered) = cluster(&hours, *windows, substitution.within);
            window_of_level[range.clone()].copy_from_slice(&groups);
            levels[range.clone()].copy_from_slice(&clustered);
        }
        let groups = self.windowing.groups_of_levels(&window_of_level)?;
        if groups == current.groups || deadline.has_passed() {
            return None;
        }
        let start = self.run(limits, &groups, &prices.with_levels(levels)).ok()?;
        self.improved_beyond(Candidate { duals: hourly.duals, ..start }, current, limits, deadline)
    }

    /// Chooses the windows with the slopes of each hour at `centre`. Returns the new tariff if it beats `current`.
    fn chosen_around(
        &self,
        centre: &Iterate,
        current: &Candidate,
        by_hour: &LocalSearch,
    ) -> Option<Candidate> {
        let LocalSearch { context, limits, deadline, .. } = *by_hour;
        if deadline.has_passed() {
            return None;
        }
        let fitted = by_hour.fitted(&self.model, centre);
        let choice = self.choose(&fitted, limits, None, &context.halfway_to(deadline)).ok()?;
        if choice.groups == current.groups {
            return None;
        }
        self.improved_beyond(self.run_choice(limits, &choice).ok()?, current, limits, deadline)
    }

    /// Moves the edge that promises most by one hour. Returns the new tariff if it beats `current`.
    fn with_shifted_edge(
        &self,
        current: &Candidate,
        limits: Limits,
        deadline: &Deadline,
    ) -> Option<Candidate> {
        let context = self.context;
        let prices = &current.trial.prices;
        let estimate = |shifted: Vec<usize>| {
            if deadline.has_passed() {
                return None;
            }
            let groups = self.windowing.groups_of_levels(&shifted)?;
            let start =
                self.run(limits, &groups, &prices.with_levels(expand(&shifted, &prices.levels))).ok()?;
            let search = LocalSearch { context, schedule: &start.schedule, limits, deadline };
            let iterate = Iterate { trial: start.trial.clone(), duals: current.duals };
            let estimate = search.estimate(
                &self.model.grouped(&groups),
                &iterate,
                &search.lowest_responsive_levels(),
            )?;
            Some((estimate, Candidate { duals: current.duals, ..start }))
        };
        let estimates =
            parallel::map(self.windowing.shifted_edges(&current.groups), estimate).into_iter().flatten();
        let (estimate, start) = estimates.max_by(|(first, _), (second, _)| first.total_cmp(second))?;
        if estimate <= current.value() + context.tolerance(current.value())
            && context.is_feasible(limits, &current.trial)
        {
            return None;
        }
        self.improved_beyond(start, current, limits, deadline)
    }

    /// Improves `start`, and returns it if it then meets the limits and beats `current`.
    fn improved_beyond(
        &self,
        start: Candidate,
        current: &Candidate,
        limits: Limits,
        deadline: &Deadline,
    ) -> Option<Candidate> {
        let context = self.context;
        let changed = self.improved(start, limits, deadline);
        let is_better = changed.value() > current.value() || !context.is_feasible(limits, &current.trial);
        (is_better && context.is_feasible(limits, &changed.trial)).then_some(changed)
    }

    /// The same tariff, with its level for each hour.
    fn as_hourly(&self, Candidate { groups, trial, duals, .. }: &Candidate) -> Iterate {
        let prices = trial.prices.with_levels(expand(groups, &trial.prices.levels));
        Iterate { trial: Trial { prices, layout: self.model.layout.clone(), ..trial.clone() }, duals: *duals }
    }
}
