//! Finds the limits that hold a monopoly's prices down.
//!
//! Left alone, a monopoly raises each price until the loss of demand outweighs the gain. Where a limit stops it sooner,
//! the price says more about that limit than about the customers, and on inelastic demand it says nothing else.

use super::family::{Candidate, Family};
use super::limits::Slack;
use crate::case::design::Limits;
use crate::model::{Goal, Limit};
use crate::statistics::peak;
use crate::words::joined;

/// A price or a demand within this share of its scale of a bound lies on it.
const ON_BOUND: f64 = 1e-5;

/// A limit without which the hub would charge more.
struct Hold {
    limit: Limit,
    /// The number of levels that it holds down, and the number to which it applies.
    held: usize,
    levels: usize,
}

pub fn names(family: &Family, tariff: &Candidate, limits: Limits) -> Vec<String> {
    holds(family, tariff, limits).iter().map(|hold| family.context.spec.name_of(hold.limit)).collect()
}

pub fn warning(family: &Family, tariff: &Candidate, limits: Limits) -> Option<String> {
    let describe = |&Hold { limit, held, levels }: &Hold| {
        let key = family.context.spec.name_of(limit);
        match limit {
            Limit::MaxFixed => "the top of `design.fixed` (the fixed charge)".into(),
            Limit::DemandLimits => "the least demand that the loads' `limits` allow".into(),
            Limit::Cap(_) if levels > 1 => {
                format!("the price cap (`{key}`, reached by {held} of {levels} prices)")
            }
            _ => format!("the {} (`{key}`)", limit.in_words()),
        }
    };
    let parts: Vec<String> = holds(family, tariff, limits).iter().map(describe).collect();
    (!parts.is_empty()).then(|| {
        format!(
            "the hub would charge more if the limits let it, so its margin depends on where they are set; prices are held down by {}",
            joined(&parts)
        )
    })
}

fn holds(family: &Family, tariff: &Candidate, limits: Limits) -> Vec<Hold> {
    if limits.goal != Goal::Margin {
        return Vec::new();
    }
    let context = family.context;
    let trial = &tariff.trial;
    let levels = &trial.prices.levels;
    let near = ON_BOUND * context.scales.price;
    let range = |level: usize| trial.layout.levels()[level].range(&limits);
    let is_at_cap = |level: usize| levels[level] > range(level)[1] - near;
    let is_at_floor = |level: usize| levels[level] < range(level)[0] + near;
    let hold = |(limit, value): (Limit, f64)| {
        let is_tight = context.slack(limit, value, &trial.results, trial).is_none_or(Slack::is_tight);
        // The duals of a local search may belong to its trust region, so there a level on its cap is evidence enough.
        let is_stopped = tariff.bound.is_err() && matches!(limit, Limit::Cap(_));
        if !is_tight || !(is_stopped || context.is_binding(limit, tariff.duals[limit])) {
            return None;
        }
        let own = limit.offer().map_or(0..levels.len(), |offer| trial.layout.levels_of(offer));
        let count = |is_held: &dyn Fn(usize) -> bool| own.clone().filter(|&level| is_held(level)).count();
        let held = match limit {
            // A level whose floor equals its cap is fixed, and the duals cannot tell which way it would move.
            Limit::Cap(_) => count(&|level| is_at_cap(level) && !is_at_floor(level)),
            Limit::MaxMeanPrice(_) | Limit::MaxBillRise(_) | Limit::MaxGroupBillRise(_) => {
                count(&|level| !is_at_cap(level))
            }
            Limit::MaxRatio(_) => {
                let highest = peak(&levels[own.clone()]);
                count(&|level| levels[level] > highest - near && !is_at_cap(level))
            }
            Limit::MinCsi(_) => {
                let reference = context.reference_levels(&trial.layout);
                count(&|level| levels[level] > reference[level] + near && !is_at_cap(level))
            }
            Limit::DemandLimits => {
                let is_at_least_demand = at_least_demand(family, tariff);
                count(&|level| is_at_least_demand[level] && !is_at_cap(level))
            }
            Limit::MaxFixed => 1,
            Limit::Margin | Limit::Floor(_) | Limit::MinFixed | Limit::MaxPeak(_) | Limit::MaxSystemPeak => 0,
        };
        (held > 0).then_some(Hold { limit, held, levels: own.len() })
    };
    limits.stated().filter_map(hold).collect()
}

/// For each level, whether a load's demand is at its lower limit in one of its steps. A level at which nothing is sold
/// does not count, since a higher price would earn no more.
fn at_least_demand(family: &Family, tariff: &Candidate) -> Vec<bool> {
    let context = family.context;
    let near = ON_BOUND * context.scales.power;
    let mut is_at_limit = vec![false; tariff.schedule.level_count()];
    let mut sells = is_at_limit.clone();
    for (index, &load) in context.responding.iter().enumerate() {
        let Some(offer) = context.spec.offer_of(load) else { continue };
        let responds = context.model.customers[load].responds();
        for (step, level) in tariff.schedule.level_of_step(offer).enumerate() {
            let demand = tariff.trial.demand[index][step];
            let has_baseline = context.model.hub.loads[load].baseline[step] > 0.0;
            is_at_limit[level] |=
                responds && has_baseline && demand < family.model.loads[index].least[step] + near;
            sells[level] |= demand > near;
        }
    }
    is_at_limit.into_iter().zip(sells).map(|(is_at_limit, sells)| is_at_limit && sells).collect()
}
