//! Finds the best tariff of a family: it solves the linear model, runs the optimum, and goes on with the local search
//! if that trial disagrees with the model.

use super::family::{Candidate, Family, NoTariff};
use super::partition::expand;
use super::trial::Trial;
use crate::cancel::Deadline;
use crate::case::design::{Limits, Prices};
use crate::error::ErrorKind;
use crate::model::{Goal, Limit};
use crate::solver::Failure;

/// The doubt that remains if the hub's programmes could meet `max_system_peak`, and a run does not use them for that.
const UNHELPFUL_PROGRAMMES: &str =
    "the hub's programmes move load to cut its cost, and not to keep `max_system_peak`";
/// If the first trial fails, all levels are shifted by each of these shares of the price scale in turn. Higher prices
/// come first, because the usual cause is more demand than the hub can serve.
const RESCUE_SHIFTS: [f64; 7] = [0.05, 0.15, 0.4, 1.0, 3.0, -0.15, -0.5];

impl Family<'_> {
    pub fn best(&self, limits: Limits, deadline: &Deadline) -> Result<Candidate, NoTariff> {
        let mut doubts = self.doubts(limits.goal);
        if limits.goal == Goal::Surplus {
            return self.search(limits, doubts, deadline);
        }
        let rises = || self.costless_rise(limits).or_else(|| self.rise_at_far_prices(limits));
        if let Some(error) = (limits.goal == Goal::Margin).then(rises).flatten() {
            return Err(NoTariff::Failed(error));
        }
        if let Some(slopes) = self.rising_slopes() {
            if let Some(error) = self.rise_by_slopes(&slopes, limits) {
                return Err(NoTariff::Failed(error));
            }
            doubts.clone_from(&self.context.doubts);
            doubts.push(format!(
                "the {} is not concave: {}; {}",
                limits.goal.name(),
                slopes.cause,
                slopes.remedy
            ));
        }
        self.search(limits, doubts, deadline).map_err(|reason| match reason {
            NoTariff::Failed(error) if error.kind() == ErrorKind::Unbounded => {
                NoTariff::Failed(self.unbounded_together(limits))
            }
            reason => reason,
        })
    }

    /// `doubts` are those that are known before any trial.
    fn search(
        &self,
        limits: Limits,
        mut doubts: Vec<String>,
        deadline: &Deadline,
    ) -> Result<Candidate, NoTariff> {
        let context = self.context;
        let counts_on_programmes = limits.has(Limit::MaxSystemPeak)
            && context.systems.iter().any(|system| system.has_programmes(&context.model.hub));
        let start = match doubts.is_empty().then(|| self.choose(&self.model, limits, None, deadline)) {
            // The nearest values of this model might need programmes to help, so trials must find those that can be had.
            Some(Err(Failure::Infeasible)) if counts_on_programmes => {
                doubts.push(UNHELPFUL_PROGRAMMES.into());
                self.start_of_local_search(limits, deadline)?
            }
            Some(Err(Failure::Infeasible)) if self.may_be_met_by_clipping(limits) => {
                return self.best_if_clipped(limits, deadline).ok_or(NoTariff::Infeasible);
            }
            Some(choice) => {
                let choice = choice?;
                let tariff = self.run_choice(limits, &choice)?;
                let trial = &tariff.trial;
                let predicted = choice.solution.best.value;
                let is_as_predicted = (tariff.value() - predicted).abs() <= context.tolerance(predicted);
                let is_confirmed = is_as_predicted && context.is_feasible(limits, trial);
                if is_confirmed && limits.goal != Goal::Surplus {
                    return Ok(self.with_clipped_tariffs(tariff, &choice.solution.best, limits, deadline));
                }
                if is_confirmed && !trial.is_clipped {
                    return Ok(tariff);
                }
                let broken = context.broken_limits(limits, &trial.results, trial);
                let is_unhelped = counts_on_programmes && broken.contains(&Limit::MaxSystemPeak);
                doubts.push(
                    if is_unhelped { UNHELPFUL_PROGRAMMES } else { cause_of_disagreement(trial) }.into(),
                );
                tariff
            }
            None => self.start_of_local_search(limits, deadline)?,
        };
        let was_timed_out = start.is_timed_out;
        let best = self.with_best_windows(self.improved(start, limits, deadline), limits, deadline);
        let best = self.with_clipped_starts(best, limits, &mut doubts, deadline);
        let best =
            Candidate { bound: Err(doubts), is_timed_out: was_timed_out || deadline.has_passed(), ..best };
        if context.is_feasible(limits, &best.trial) { Ok(best) } else { Err(NoTariff::NotFound(best.into())) }
    }

    /// A first trial for a case in which the linear model is not exact. That model's infeasibility then proves nothing.
    fn start_of_local_search(&self, limits: Limits, deadline: &Deadline) -> Result<Candidate, NoTariff> {
        let context = self.context;
        // A search for windows could use up all the time, and the local search needs some.
        let deadline = if self.schedule.has_windows() { &context.halfway_to(deadline) } else { deadline };
        let nearest_to_margin = || self.choose(&self.model, limits, Some(Limit::Margin), deadline).ok();
        let choice = match self.choose(&self.model, limits, None, deadline) {
            Err(Failure::Infeasible) => nearest_to_margin(),
            Err(Failure::LimitReached) if self.schedule.has_windows() => nearest_to_margin(),
            result => Some(result?),
        };
        let is_timed_out = choice.as_ref().is_some_and(|choice| choice.is_timed_out);
        let (first, groups, prices) = match choice {
            Some(choice) => (self.run_choice(limits, &choice), choice.groups, choice.solution.best.prices),
            None => {
                let groups = self.windowing.even_groups();
                let layout = &self.model.layout;
                let flat = Prices { levels: context.reference_levels(layout), fixed: context.own_fixed };
                let prices = context.snapped(limits, layout, &flat);
                (self.run(limits, &groups, &prices), groups, prices)
            }
        };
        let run_shifted = |share: f64| {
            let shifted = prices.map_levels(|level| level + share * context.scales.price);
            self.run(limits, &groups, &shifted).ok()
        };
        let start = first.or_else(|reason| RESCUE_SHIFTS.into_iter().find_map(run_shifted).ok_or(reason))?;
        Ok(Candidate { is_timed_out, ..start })
    }

    /// A search that proves nothing, or runs out of time, can end below a known tariff: the best `flat` one, which
    /// belongs to every family, or the case's own. The local search then goes on from the better of those two.
    pub fn no_worse_than_known(
        &self,
        searched: Result<Candidate, NoTariff>,
        flat: Option<&Candidate>,
        limits: Limits,
    ) -> Result<Candidate, NoTariff> {
        let context = self.context;
        let is_proven = searched.as_ref().is_ok_and(|tariff| tariff.proof(context).proven);
        let own = if is_proven { None } else { self.own_tariff(limits) };
        let own = own.filter(|own| flat.is_none_or(|flat| own.value() > flat.value()));
        let Some(known) = own.as_ref().or(flat) else { return searched };
        let to_reach = known.value() - context.tolerance(known.value());
        let (groups, bound, was_timed_out) = match &searched {
            Ok(tariff) if tariff.value() >= to_reach => return searched,
            Ok(tariff) => (tariff.groups.clone(), tariff.bound.clone(), tariff.is_timed_out),
            Err(reason) => {
                let doubt = "the search found no tariff but a flat one or the case's own".into();
                (self.windowing.even_groups(), Err(vec![doubt]), reason.is_timed_out())
            }
        };
        let start = if own.is_some() {
            known.clone()
        } else {
            let schedule = self.schedule.joined(&groups);
            let flat = &known.trial.prices;
            let offers: Vec<usize> =
                context.spec.layout(&schedule).levels().iter().map(|level| level.offer).collect();
            let prices = flat.with_levels(expand(&offers, &flat.levels));
            let trial = context.trial(&schedule, &prices).map_err(NoTariff::Failed)?;
            Candidate { schedule, groups, trial, ..known.clone() }
        };
        let deadline = &context.deadline();
        let improved = self.improved(start, limits, deadline);
        // Under net metering each period has its own bank, so equal levels need not bill as the flat tariff does.
        let is_worse = searched.as_ref().is_ok_and(|tariff| improved.value() < tariff.value());
        if is_worse || !context.is_feasible(limits, &improved.trial) {
            return searched;
        }
        Ok(Candidate { bound, is_timed_out: was_timed_out || deadline.has_passed(), ..improved })
    }

    /// The case's own prices, if they form a tariff of this family and meet the limits.
    fn own_tariff(&self, limits: Limits) -> Option<Candidate> {
        let by_offer = self.context.own_prices.as_ref()?.iter().enumerate();
        let level_and_price =
            || by_offer.clone().flat_map(|(offer, prices)| self.schedule.level_of_step(offer).zip(prices));
        let mut levels = vec![f64::NAN; self.schedule.level_count()];
        for (level, &price) in level_and_price() {
            levels[level] = price;
        }
        if level_and_price().any(|(level, &price)| levels[level] != price) {
            return None;
        }
        let groups = self.windowing.groups_of_levels(&levels)?;
        let prices = Prices { levels, fixed: self.context.own_fixed };
        self.run(limits, &groups, &prices).ok().filter(|own| self.context.is_feasible(limits, &own.trial))
    }
}

/// Why a trial differs from a linear model that was expected to be exact.
fn cause_of_disagreement(trial: &Trial) -> &'static str {
    if trial.cost_of_rules > 0.0 {
        "either-or rules bind"
    } else if trial.is_clipped {
        "some members reach their `limits` before others"
    } else {
        "the run departs from the linear model, as where load is shed or exports are spilled"
    }
}
