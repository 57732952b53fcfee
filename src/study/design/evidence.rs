//! What a design is defended with: its rivals, the cost of its limits, and how it fares with other elasticities.

use super::search::{Best, Family, Shortfall};
use super::task::Task;
use crate::case::design::{Limit, Limits, Schedule};
use crate::equilibrium::{Outcome, timeseries};
use crate::model::Model;
use crate::results::design::{LimitFigures, Scaled, Standing, Tariffs};
use crate::results::status::Status;
use crate::sheet::Sheet;
use indexmap::IndexMap;
use rayon::prelude::*;

/// A price for every step is sought up to so many steps, slopes and terms of bills: about an hourly year.
const MOST_STEPS: usize = 9000;
const MOST_SLOPES: usize = 500_000;
const MOST_BILL_TERMS: usize = 700_000;

/// Why there is no rival of some kind.
pub enum Missing {
    Ended(Status),
    Skipped(&'static str),
    OutOfTime,
}

impl Missing {
    pub fn warning(&self) -> Option<String> {
        let why = match self {
            Self::Ended(_) => return None,
            Self::Skipped(why) => why,
            Self::OutOfTime => "its search stopped at `solver.time_limit`",
        };
        Some(format!("the best price for every step, and so `share_of_hourly_gain`, is unknown, as {why}"))
    }

    pub fn of(shortfall: Shortfall) -> Self {
        match shortfall {
            Shortfall::Failed(error) => Self::Ended(Status::of_error(error.kind())),
            Shortfall::OutOfTime => Self::OutOfTime,
            Shortfall::Nearest(nearest) if nearest.is_timed_out => Self::OutOfTime,
            Shortfall::Proven | Shortfall::Nearest(_) => Self::Ended(Status::Infeasible),
        }
    }
}

/// Whether the clock ended the search for a rival or for a point of a frontier.
pub fn is_timed_out(found: &Result<Best, Missing>) -> bool {
    matches!(found, Ok(Best { is_timed_out: true, .. }) | Err(Missing::OutOfTime))
}

fn rival(task: &Task, schedule: Schedule, limits: Limits) -> Result<Best, Missing> {
    Family::new(task, schedule, None, limits.get(Limit::MaxBillRise).is_some())
        .best(limits, &task.deadline())
        .map_err(Missing::of)
}

pub fn flat(task: &Task, limits: Limits) -> Result<Best, Missing> {
    rival(task, Schedule::flat(task.model.hub.steps()), limits)
}

pub fn each_step(task: &Task, limits: Limits) -> Result<Best, Missing> {
    let (axis, customers) =
        (&task.model.hub.axis, || task.brief.loads.iter().map(|&load| &task.model.customers[load]));
    let members: usize = customers()
        .map(|customer| customer.population.as_ref().map_or(1, |own| own.members.list.len()))
        .sum();
    let slopes = task.responding.len() * axis.days.iter().map(|day| day.len().pow(2)).sum::<usize>();
    if axis.steps() > MOST_STEPS
        || slopes > MOST_SLOPES
        || (limits.get(Limit::MaxBillRise).is_some() && members * axis.steps() > MOST_BILL_TERMS)
    {
        return Err(Missing::Skipped("it is worked out only for short horizons and few members"));
    }
    if customers()
        .any(|customer| customer.tariff.charges.as_ref().is_some_and(|charges| charges.has_blocks()))
    {
        return Err(Missing::Skipped("blocks go by periods"));
    }
    rival(task, Schedule::each_step(axis.steps()), limits)
}

/// A search that proves nothing, or runs out of time, can end below a tariff that is known: the best flat one, which
/// every family has, or the case's own. It then goes on from the better of those.
pub fn no_worse_than_known(
    family: &Family,
    best: Result<Best, Shortfall>,
    flat: Option<&Best>,
    limits: Limits,
) -> Result<Best, Shortfall> {
    let task = family.task;
    let is_proven = best.as_ref().is_ok_and(|best| super::proof(task, best).proven);
    let own = if is_proven { None } else { family.own_tariff(limits) };
    let own = own.filter(|own| task.accepts(limits, &own.trial));
    let known = own.iter().chain(flat).max_by(|one, other| one.trial.surplus.total_cmp(&other.trial.surplus));
    let Some(known) = known else { return best };
    let least = known.trial.surplus - task.allowance(known.trial.surplus);
    let (groups, bound, is_timed_out) = match best {
        Ok(best) if best.trial.surplus >= least => return Ok(best),
        Ok(best) => (best.groups, best.bound, best.is_timed_out),
        Err(shortfall) => {
            let doubt = "the search found no tariff but a flat one or the case's own".into();
            (family.even_groups(), Err(vec![doubt]), matches!(Missing::of(shortfall), Missing::OutOfTime))
        }
    };
    let start = if own.as_ref().is_some_and(|own| std::ptr::eq(own, known)) {
        known.clone()
    } else {
        let schedule =
            if family.windows.is_some() { family.schedule.joined(&groups) } else { family.schedule.clone() };
        let levels = vec![known.trial.levels[0]; schedule.levels()];
        let trial = task.trial(&schedule, &levels).map_err(Shortfall::Failed)?;
        Best { schedule, groups, trial, ..known.clone() }
    };
    let deadline = &task.deadline();
    let refined = family.refined(start, limits, deadline);
    Ok(Best { bound, is_timed_out: is_timed_out || deadline.has_passed(), ..refined })
}

pub fn tariffs(
    task: &Task,
    limits: Limits,
    today: Standing,
    flat: &Result<Best, Missing>,
    best: &Best,
    each_step: &Result<Best, Missing>,
) -> Tariffs {
    let standing = |best: &Best| {
        let mut standing = best.trial.standing.clone();
        standing.flags.extend(super::proof(task, best).flag(best.is_timed_out));
        standing
    };
    let rival = |rival: &Result<Best, Missing>| match rival {
        Ok(own) => Some(standing(own)),
        Err(Missing::Ended(status)) => Some(Standing::without_figures(*status)),
        Err(Missing::Skipped(_) | Missing::OutOfTime) => None,
    };
    // Today's levels may be many, and are not what the limits on levels are for.
    let broken = task.broken(limits, &today, &best.trial.levels);
    let hourly = rival(each_step);
    Tariffs {
        today: Standing { broken_limits: broken, ..today },
        flat: rival(flat),
        designed: standing(best),
        hourly,
    }
}

/// What each limit costs, and whether the clock ended any of the searches for that.
pub fn limits(family: &Family, best: &Best, limits: Limits) -> (IndexMap<String, LimitFigures>, bool) {
    let deadline = &family.task.deadline();
    let (task, trial) = (family.task, &best.trial);
    let has_worth = |limit: Limit, worth: f64| worth * task.unit_of(limit) > 1e-5 * task.units.money;
    let is_shared = best.bound.is_ok()
        && Limit::ALL.into_iter().filter(|&limit| has_worth(limit, best.worth[limit as usize])).count() > 1;
    let figures = |(limit, value): (Limit, f64)| {
        let (worth, room) =
            (best.worth[limit as usize], task.room((limit, value), &trial.standing, &trial.levels));
        let is_tight = room.is_none_or(|(_, room)| room < 1e-3);
        let worth = if is_tight && has_worth(limit, worth) && is_shared {
            measured_worth(family, best, limits, limit).filter(|found| *found < 0.97 * worth).unwrap_or(worth)
        } else {
            worth
        };
        let binds = is_tight && has_worth(limit, worth);
        let lowest = trial.levels.iter().copied().fold(f64::INFINITY, f64::min);
        let per_unit = match limit {
            Limit::MinCsi => worth / (value * value),
            Limit::MaxRatio => worth * lowest,
            _ => worth,
        };
        let without = (binds && !matches!(limit, Limit::Margin | Limit::DemandLimits))
            .then(|| family.narrowed(best).best(limits.with(limit, None), deadline).map_err(Missing::of));
        let figures = LimitFigures {
            limit: Some(value).filter(|_| limit != Limit::DemandLimits),
            value: room.map(|(figure, _)| figure).filter(|figure| figure.is_finite()),
            binds,
            marginal_cost: if binds { per_unit } else { 0.0 },
            cost: match &without {
                _ if !binds => Some(0.0),
                Some(Ok(freer)) => Some((freer.trial.surplus - trial.surplus).max(0.0)),
                _ => None,
            },
        };
        ((limit.name().to_string(), figures), without.as_ref().is_some_and(is_timed_out))
    };
    let (costs, timed_out): (Vec<_>, Vec<bool>) =
        limits.stated().collect::<Vec<_>>().into_par_iter().map(figures).unzip();
    (costs.into_iter().collect(), timed_out.contains(&true))
}

/// Where limits meet in one point their multipliers are not unique, and loosening one alone may gain less than its own says.
fn measured_worth(family: &Family, best: &Best, limits: Limits, limit: Limit) -> Option<f64> {
    let (task, value, outlook) = (family.task, limits.get(limit)?, family.outlook.grouped(&best.groups));
    let give = 1e-4 * task.unit_of(limit);
    let looser = match limit {
        Limit::Margin | Limit::Floor => value - give,
        Limit::MinCsi => 1.0 / (1.0 / value + give),
        Limit::MaxRatio => {
            value
                + give / best.trial.levels.iter().copied().reduce(f64::min).filter(|lowest| *lowest > 0.0)?
        }
        Limit::DemandLimits => return None,
        _ => value + give,
    };
    let surplus = |limits: Limits| {
        Some(super::programme::Programme::new(task, &outlook, limits).climb_from(&best.trial.levels)?.value)
    };
    Some((surplus(limits.with(limit, Some(looser)))? - surplus(limits)?).max(0.0) / give)
}

pub fn sensitivity(task: &Task, model: &Model, best: &Best, limits: Limits) -> Vec<Scaled> {
    let scaled = |elasticity_scale: f64| {
        let mut model = model.clone();
        for elasticity in model.customers.iter_mut().filter_map(|customer| customer.elasticity.as_mut()) {
            elasticity.matrix *= elasticity_scale;
            elasticity.between.iter_mut().for_each(|(_, strength)| *strength *= elasticity_scale);
        }
        let standing = match task.trial_of(&model, &best.trial.levels) {
            Ok(trial) => Standing {
                broken_limits: task.broken(limits, &trial.standing, &trial.levels),
                ..trial.standing
            },
            Err(error) => Standing::without_figures(Status::of_error(error.kind())),
        };
        Scaled { elasticity_scale, standing }
    };
    [0.5, 1.5].into_par_iter().map(scaled).collect()
}

/// By step, each designed load's price, demand and marginal cost, today and under the design.
pub fn profiles(task: &Task, today: &Outcome, designed: &Outcome, each_step: Option<&Best>) -> Sheet {
    let hub = &*task.model.hub;
    let mut sheet = timeseries::clock(hub);
    for &load in &task.brief.loads {
        let own = &hub.loads[load];
        sheet.add(format!("load.{}.baseline", own.name), own.baseline.clone());
        for (name, outcome) in [("today", today), ("designed", designed)] {
            let (column, dispatch) =
                (|field: &str| format!("load.{}.{name}.{field}", own.name), &outcome.last.dispatch);
            sheet.add(column("price"), outcome.price(load).clone());
            sheet.add(column("served"), dispatch.served[load].clone());
            sheet.add(column("marginal_cost"), dispatch.marginal_price(hub, own.carrier));
        }
    }
    each_step.into_iter().for_each(|best| sheet.add("hourly.price", best.trial.levels.clone()));
    sheet
}
