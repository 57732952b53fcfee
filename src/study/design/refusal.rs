//! Writes the error for a design that has no tariff. It names the limits that conflict, and for each the nearest value
//! at which there would be a tariff.

use super::cone_problem::Optimum;
use super::limits::{FEASIBILITY_TOLERANCE, Slack, lowest, relaxed};
use super::linear_model::BaselineBill;
use super::partition::expand;
use super::search::{Candidate, Family, NoTariff};
use super::trial::Trial;
use super::warnings::incomplete_reference_bill;
use crate::cancel::Deadline;
use crate::case::design::Limits;
use crate::error::{Error, ErrorKind};
use crate::model::{Limit, Model};
use crate::statistics::extent;
use crate::words::rounded;

/// Dinkelbach's method converges superlinearly, so this many rounds find the least ratio.
const RATIO_ROUNDS: usize = 6;
/// The largest `max_ratio` that a case may state.
const MAX_RATIO: f64 = 1e6;

/// Limits that cannot all be met.
#[derive(Default)]
struct Conflict {
    limits: Vec<Limit>,
    /// Each limit that can end the conflict by itself, with the nearest value at which it does.
    remedies: Vec<(Limit, f64)>,
    /// The tariff that came nearest, with an entry for each level of the family's schedule.
    levels: Option<Vec<f64>>,
    /// Whether the conflict is proven, or is only where a local search ended.
    is_proven: bool,
    is_timed_out: bool,
}

/// The value of one limit at which the others can just be met, and the tariff that meets them.
struct Nearest {
    limit: Limit,
    value: f64,
    optimum: Optimum,
}

pub fn explain(family: &Family, limits: Limits, reason: NoTariff) -> Error {
    if let Some(error) = bill_over_limit_at_any_levels(family, limits) {
        return error;
    }
    match reason {
        NoTariff::Failed(error) => error,
        NoTariff::OutOfTime => Error::other(
            "the search stopped at `solver.time_limit` before it found a tariff within the limits",
        )
        .mend("raise `solver.time_limit`, loosen the limits, or give `design.periods`"),
        NoTariff::Infeasible => Conflict::in_linear_model(family, limits).error(family, limits),
        NoTariff::NotFound(last) => match Conflict::at_tariff(family, limits, &last) {
            Some(conflict) => conflict.error(family, limits),
            None => Error::other("no tariff that was tried gave a run that converged and passed its audit")
                .mend("run the case, and mend what it warns of"),
        },
    }
}

impl Conflict {
    /// Relaxes the margin first. If no margin is low enough, it drops the margin and relaxes the first other limit that
    /// helps. The limits that bind at that optimum are the rest of the conflict. All these searches share one time
    /// limit.
    fn in_linear_model(family: &Family, limits: Limits) -> Self {
        let context = family.context;
        let deadline = &context.deadline();
        let at_any_margin = limits.without(Limit::Margin);
        let first = nearest(family, limits, Limit::Margin, deadline).or_else(|| {
            at_any_margin.stated().find_map(|(limit, _)| nearest(family, at_any_margin, limit, deadline))
        });
        let Some(Nearest { limit, value, optimum }) = first else {
            let limits = at_any_margin.stated().map(|(limit, _)| limit).collect();
            return Self { limits, is_proven: true, is_timed_out: deadline.has_passed(), ..Self::default() };
        };
        let binds = |other: &Limit| *other != limit && context.is_binding(*other, optimum.duals[*other]);
        let others: Vec<Limit> = Limit::ALL.into_iter().filter(binds).collect();
        // Where possible, a limit's nearest value is one at which the margin is kept too, as that helps the user most.
        let keeping_margin = |limit: Limit| Some(nearest(family, limits, limit, deadline)?.value);
        let value = if limit == Limit::Margin { value } else { keeping_margin(limit).unwrap_or(value) };
        let mut remedies = vec![(limit, value)];
        for &other in others.iter().filter(|other| **other != Limit::DemandLimits) {
            remedies.extend(keeping_margin(other).map(|value| (other, value)));
        }
        Self {
            limits: [limit].into_iter().chain(others).collect(),
            remedies,
            levels: Some(optimum.levels),
            is_proven: true,
            is_timed_out: deadline.has_passed(),
        }
    }

    /// The limits that are reached or broken where a local search ended, or `None` if none is broken there.
    fn at_tariff(family: &Family, limits: Limits, last: &Candidate) -> Option<Self> {
        let Trial { results, levels, .. } = &last.trial;
        let broken = family.context.broken_limits(limits, results, levels);
        let slack = |limit: Limit| family.context.slack(limit, limits.get(limit)?, results, levels);
        (!broken.is_empty()).then(|| Self {
            limits: Limit::ALL
                .into_iter()
                .filter(|&limit| slack(limit).is_some_and(Slack::is_tight))
                .collect(),
            remedies: broken.iter().filter_map(|&limit| Some((limit, slack(limit)?.achieved))).collect(),
            levels: Some(expand(&last.groups, levels)),
            is_proven: false,
            is_timed_out: last.is_timed_out,
        })
    }

    fn error(&self, family: &Family, limits: Limits) -> Error {
        let opening = if self.is_proven {
            "no tariff meets"
        } else {
            "the search, which proves nothing here, found no tariff that meets"
        };
        let names: Vec<String> = self.limits.iter().map(|&limit| describe_limit(limit, limits)).collect();
        let mut cause = format!("{opening} {}", names.join(" together with "));
        let mut mend = String::new();
        if !self.remedies.is_empty() {
            let nearest = match (self.is_timed_out, self.is_proven) {
                (true, _) => "the search stopped at `solver.time_limit`, and the nearest that it came",
                (false, true) => "the nearest that can be had",
                (false, false) => "the nearest that it came",
            };
            let values: Vec<String> =
                self.remedies.iter().map(|&(limit, value)| describe_remedy(limit, value)).collect();
            cause += &format!("; {nearest} is {}", values.join(", or "));
            mend += "loosen one limit that far, or allow more periods";
        } else if self.is_timed_out {
            cause += "; the search for the nearest values stopped at `solver.time_limit`";
            mend += "loosen the limits, or raise `solver.time_limit`";
        } else {
            mend += "no one of them alone is the obstacle: loosen several";
        }
        if self.limits.contains(&Limit::MaxBillRise) {
            if let Some((bill, _)) = self.levels.as_ref().and_then(|levels| largest_bill_rise(family, levels))
            {
                cause += &format!(
                    ". The bill that rises most is that of {}",
                    describe_bill(&family.context.model, bill)
                );
            }
            mend.extend(incomplete_reference_bill(family.context).map(|warning| format!("; {warning}")));
        }
        let key = match self.remedies.first() {
            None | Some((Limit::DemandLimits, _)) => "design".into(),
            Some((limit, _)) => limit.key(),
        };
        Error::new(ErrorKind::Infeasible, cause).at_key(key).mend(mend)
    }
}

/// Finds the least relaxation of `limit` in the linear model, or `None` if no relaxation of it alone is enough.
fn nearest(family: &Family, limits: Limits, limit: Limit, deadline: &Deadline) -> Option<Nearest> {
    let context = family.context;
    let mut value = limits.get(limit)?;
    let mut round = 0;
    loop {
        let optimum = family
            .choose(&family.model, limits.with(limit, value), Some(limit), deadline)
            .ok()?
            .solution
            .best;
        if limit != Limit::MaxRatio {
            let amount = -optimum.value / context.scales.money * context.scale_of(limit);
            return Some(Nearest {
                limit,
                value: relaxed(limit, value, amount, lowest(&optimum.levels)),
                optimum,
            });
        }
        // The cone problem relaxes the ratio by a price. Solving again at the optimum's own ratio is Dinkelbach's
        // method.
        let (low, high) = extent(optimum.levels.iter().copied())?;
        value = Some(high / low).filter(|ratio| (1.0..MAX_RATIO).contains(ratio))?;
        round += 1;
        if round == RATIO_ROUNDS || deadline.has_passed() {
            return Some(Nearest { limit, value, optimum });
        }
    }
}

/// The error for a bill that is over `max_bill_rise` even if energy is free, because of the charges that a design
/// keeps.
fn bill_over_limit_at_any_levels(family: &Family, limits: Limits) -> Option<Error> {
    let max_rise = limits.get(Limit::MaxBillRise)?;
    let cheapest = vec![limits.get(Limit::Floor)?.min(0.0); family.schedule.level_count()];
    let (bill, rise) =
        largest_bill_rise(family, &cheapest).filter(|(_, rise)| *rise > max_rise + FEASIBILITY_TOLERANCE)?;
    let cause = format!(
        "no tariff meets {}: whatever the levels, it is broken by the bill of {}",
        describe_limit(Limit::MaxBillRise, limits),
        describe_bill(&family.context.model, bill)
    );
    let mut mend = "lower those charges in the load's tariff, or leave that customer out".to_string();
    if rise.is_finite() {
        mend += &format!(
            ", or raise `max_bill_rise` to at least {}",
            rounded_to_feasible(Limit::MaxBillRise, rise)
        );
    }
    mend.extend(incomplete_reference_bill(family.context).map(|warning| format!("; {warning}")));
    Some(Error::new(ErrorKind::Infeasible, cause).at_key(Limit::MaxBillRise.key()).mend(mend))
}

/// The bill that rises most at these levels, and its rise as a share of its reference.
fn largest_bill_rise<'a>(family: &'a Family, levels: &[f64]) -> Option<(&'a BaselineBill, f64)> {
    let rises = family
        .model
        .bills
        .iter()
        .map(|bill| (bill, (bill.at(levels) - bill.reference) / bill.reference.abs()));
    rises.filter(|(_, rise)| !rise.is_nan()).max_by(|(_, a), (_, b)| a.total_cmp(b))
}

/// Says whose bill it is, and how much of it does not depend on the levels.
fn describe_bill(model: &Model, bill: &BaselineBill) -> String {
    let load = format!("load `{}`", model.hub.loads[bill.load].name);
    let owner = match model.customers[bill.load].listed_members() {
        Some(members) => format!("member `{}` of {load}", members.list[bill.member].name),
        None => load,
    };
    let money = |amount: f64| format!("{} {}", rounded(amount), model.units.currency).trim_end().to_string();
    match bill.minimum.unwrap_or(bill.other_charges) {
        charges if charges > 0.0 => format!(
            "{owner}, which pays {} in fixed, minimum and other charges that no level moves, against a whole reference bill of {}",
            money(charges),
            money(bill.reference)
        ),
        _ => owner,
    }
}

fn describe_limit(limit: Limit, limits: Limits) -> String {
    match limits.get(limit) {
        Some(value) if limit != Limit::DemandLimits => format!("`{}` = {}", limit.name(), rounded(value)),
        _ => "the loads' own `limits`".into(),
    }
}

fn describe_remedy(limit: Limit, value: f64) -> String {
    let value = rounded_to_feasible(limit, value);
    match limit {
        Limit::DemandLimits => format!("`limits` wider by {value} of the baseline"),
        _ => format!("`{}` = {value}", limit.name()),
    }
}

/// Writes a limit's value to six significant digits. It rounds towards the looser side, so that the user can copy the
/// value.
fn rounded_to_feasible(limit: Limit, value: f64) -> String {
    if value == 0.0 || !value.is_finite() {
        return value.to_string();
    }
    let decimals = 5 - value.abs().log10().floor() as i32;
    let scaled = value * 10_f64.powi(decimals);
    let digits = match limit {
        Limit::Margin | Limit::MinCsi | Limit::Floor => scaled.floor(),
        Limit::MaxPeak | Limit::Cap | Limit::MaxRatio | Limit::MaxBillRise | Limit::DemandLimits => {
            scaled.ceil()
        }
    };
    format!("{:.*}", decimals.max(0) as usize, digits / 10_f64.powi(decimals))
}
