//! Finds the two *rivals* that a design is compared with: the best flat tariff, and the best price for every step. Both
//! meet the same limits as the design, whose surplus therefore lies between theirs.

use super::context::Context;
use super::family::{Candidate, Family, NoTariff};
use crate::case::design::{Limits, Schedule};
use crate::equilibrium::Outcome;
use crate::model::Limit;
use crate::results::design::{TariffOutcome, Tariffs};
use crate::results::status::Status;
use crate::sheet::Sheet;
use crate::summarise::timeseries;

// A price for every step is sought only if its cone problem is within these sizes, which allow about an hourly year.
const MAX_STEPS: usize = 9000;
const MAX_SLOPES: usize = 500_000;
const MAX_BILL_TERMS: usize = 700_000;

/// Why a search that is reported beside the design has no tariff.
pub enum Missing {
    /// The search ended with this status.
    Ended(Status),
    /// The search was not made, or its result was discarded, for this reason.
    Skipped(&'static str),
    OutOfTime,
}

impl From<NoTariff> for Missing {
    fn from(reason: NoTariff) -> Self {
        match reason {
            NoTariff::Failed(error) => Self::Ended(Status::of_error(error.kind())),
            _ if reason.is_timed_out() => Self::OutOfTime,
            _ => Self::Ended(Status::Infeasible),
        }
    }
}

/// Whether the time limit ended a search, with or without a tariff.
pub fn is_timed_out(result: &Result<Candidate, Missing>) -> bool {
    matches!(result, Ok(Candidate { is_timed_out: true, .. }) | Err(Missing::OutOfTime))
}

fn best_with(context: &Context, schedule: Schedule, limits: Limits) -> Result<Candidate, Missing> {
    let family = Family::new(context, schedule, limits.has_any(Limit::MaxBillRise));
    Ok(family.best(limits, &context.deadline())?)
}

pub fn best_flat(context: &Context, limits: Limits) -> Result<Candidate, Missing> {
    best_with(context, Schedule::flat(context.spec.offers.len(), context.model.hub.steps()), limits)
}

pub fn best_per_step(context: &Context, limits: Limits) -> Result<Candidate, Missing> {
    let axis = &context.model.hub.axis;
    let customers = || context.spec.loads.iter().map(|&load| &context.model.customers[load]);
    let bills: usize = customers().map(|customer| customer.member_count()).sum();
    let slopes = context.responding.len() * axis.days.iter().map(|day| day.len().pow(2)).sum::<usize>();
    if axis.steps() > MAX_STEPS
        || slopes > MAX_SLOPES
        || (limits.has_any(Limit::MaxBillRise) && bills * axis.steps() > MAX_BILL_TERMS)
    {
        return Err(Missing::Skipped("it is worked out only for short horizons and few members"));
    }
    if customers().any(|customer| customer.devices().is_some()) {
        return Err(Missing::Skipped("the response of devices to so many prices cannot be measured"));
    }
    if customers()
        .any(|customer| customer.tariff.charges.as_ref().is_some_and(|charges| charges.has_blocks()))
    {
        return Err(Missing::Skipped("blocks go by periods"));
    }
    best_with(context, Schedule::per_step(context.spec.offers.len(), axis.steps()), limits)
}

pub struct Rivals {
    pub flat: Result<Candidate, Missing>,
    pub per_step: Result<Candidate, Missing>,
}

impl Rivals {
    /// The design is one choice of a price for every step, so the best such prices cannot be worse. If their search
    /// ends below the design, its result is discarded.
    pub fn new(
        context: &Context,
        design: &Candidate,
        flat: Result<Candidate, Missing>,
        per_step: Result<Candidate, Missing>,
    ) -> Self {
        let least = design.value() - 2.0 * context.tolerance(design.value());
        let per_step = match per_step {
            Ok(rival) if rival.value() < least && rival.is_timed_out => Err(Missing::OutOfTime),
            Ok(rival) if rival.value() < least => Err(Missing::Skipped("its search ended below the design")),
            result => result,
        };
        Self { flat, per_step }
    }

    pub fn warning(&self) -> Option<String> {
        let why = match self.per_step.as_ref().err()? {
            Missing::Ended(_) => return None,
            Missing::Skipped(why) => why,
            Missing::OutOfTime => "its search stopped at `solver.time_limit`",
        };
        Some(format!("the best price for every step, and so `share_of_hourly_gain`, is unknown, as {why}"))
    }

    /// The results of the case's `own` tariff, the design and the rivals.
    pub fn side_by_side(
        &self,
        context: &Context,
        limits: Limits,
        own: TariffOutcome,
        design: &Candidate,
    ) -> Tariffs {
        let results_of = |rival: &Result<Candidate, Missing>| match rival {
            Ok(tariff) => Some(tariff.results(context)),
            Err(Missing::Ended(status)) => Some(TariffOutcome::unsolved(*status)),
            Err(Missing::Skipped(_) | Missing::OutOfTime) => None,
        };
        // The ranges of the levels and of the fixed charge do not apply to the case's own prices. So those are checked
        // on the design's prices, which always meet them.
        Tariffs {
            today: context.with_broken_limits(limits, own, &design.trial),
            flat: results_of(&self.flat),
            designed: design.results(context),
            hourly: results_of(&self.per_step),
        }
    }

    /// The table of `design.csv`: each designed load's price, demand and marginal cost in every step, under the case's
    /// own tariff and under the design.
    pub fn profiles(&self, context: &Context, own: &Outcome, designed: &Outcome) -> Sheet {
        let hub = &*context.model.hub;
        let mut sheet = timeseries::clock(hub);
        for &index in &context.spec.loads {
            let load = &hub.loads[index];
            sheet.add(format!("load.{}.baseline", load.name), load.baseline.clone());
            for (tariff, outcome) in [("today", own), ("designed", designed)] {
                let column = |field: &str| format!("load.{}.{tariff}.{field}", load.name);
                let dispatch = &outcome.last.dispatch;
                sheet.add(column("price"), outcome.price(index).clone());
                sheet.add(column("served"), dispatch.net[index].clone());
                sheet.add(column("marginal_cost"), dispatch.marginal_price(hub, load.carrier));
            }
        }
        if let Ok(per_step) = &self.per_step {
            sheet.add("hourly.price", per_step.schedule.by_step(0, &per_step.trial.prices.levels));
        }
        sheet
    }
}
