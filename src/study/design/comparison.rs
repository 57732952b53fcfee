//! Finds the two *rivals* that a design is compared with: the best flat tariff, and the best price for every step. Both
//! meet the same limits as the design, whose objective therefore lies between theirs.

use super::context::Context;
use super::family::{Candidate, Family, NoTariff};
use crate::case::design::{Limits, Schedule};
use crate::error::ErrorKind;
use crate::model::Limit;
use crate::results::design::{TariffOutcome, Tariffs};
use crate::results::status::Status;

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

impl Missing {
    /// What is reported in place of the tariff's results.
    pub fn outcome(&self) -> TariffOutcome {
        match self {
            Self::Ended(status) => TariffOutcome::unsolved(*status),
            Self::Skipped(_) => TariffOutcome::unsolved(Status::Failed),
            Self::OutOfTime => TariffOutcome {
                flags: vec!["stopped by the clock".into()],
                ..TariffOutcome::unsolved(Status::Failed)
            },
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

/// The better of what was `searched` and of the tariffs that are known. No tariff is best if the objective has no bound.
pub fn no_worse_than_known(
    family: &Family,
    searched: Result<Candidate, NoTariff>,
    flat: Option<&Candidate>,
    limits: Limits,
) -> Result<Candidate, NoTariff> {
    match &searched {
        Err(NoTariff::Failed(error)) if error.kind() == ErrorKind::Unbounded => searched,
        _ => family.no_worse_than_known(searched, flat, limits),
    }
}

/// The best tariff of a family, for a caller that reports no flat tariff. The best flat tariff is then sought only as a
/// fallback, if the search proves nothing.
pub fn best_alone(family: &Family, limits: Limits) -> Result<Candidate, NoTariff> {
    let context = family.context;
    match family.best(limits, &context.deadline()) {
        Ok(tariff) if tariff.proof(context).proven => Ok(tariff),
        searched => no_worse_than_known(family, searched, best_flat(context, limits).ok().as_ref(), limits),
    }
}

fn best_per_step(context: &Context, limits: Limits) -> Result<Candidate, Missing> {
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

/// Whether a design is itself the best price for every step.
pub fn is_all_per_step(design: &Candidate) -> bool {
    design.schedule.offers.iter().all(|offer| offer.is_per_step())
}

pub struct Rivals {
    pub flat: Result<Candidate, Missing>,
    pub per_step: Result<Candidate, Missing>,
}

impl Rivals {
    /// Seeks the best price for every step. The design is one choice of such prices, so the best cannot be worse, and if
    /// their search ends below the design, its result is discarded.
    pub fn new(
        context: &Context,
        design: &Candidate,
        flat: Result<Candidate, Missing>,
        limits: Limits,
    ) -> Self {
        if is_all_per_step(design) {
            return Self { flat, per_step: Ok(design.clone()) };
        }
        let least = design.value() - 2.0 * context.tolerance(design.value());
        let per_step = match best_per_step(context, limits) {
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
    pub fn outcomes(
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
        // The case's own prices are held against the limits on prices only in a side-by-side comparison. So here those
        // are checked on the design's prices, which always meet them.
        Tariffs {
            today: context.with_broken_limits(limits, own, &design.trial),
            flat: results_of(&self.flat),
            designed: design.results(context),
            hourly: results_of(&self.per_step),
            monopoly: None,
            cost_recovering: None,
            marginal: None,
        }
    }
}
