//! Writes the error for a design that has no tariff. It names the limits that conflict, and for each the nearest value
//! at which there would be a tariff.

mod wording;

use super::bills::{BaselineBill, Payer};
use super::cone_problem::Optimum;
use super::context::Context;
use super::family::{Candidate, Family, NoTariff};
use super::least_emissions::{UnmetCap, cap_key, caps, unmet_cap};
use super::limits::{FEASIBILITY_TOLERANCE, Slack, lowest, relaxed};
use super::local_search::LocalSearch;
use super::partition::expand;
use super::trial::Trial;
use super::warnings::incomplete_reference_bill;
use crate::cancel::Deadline;
use crate::case::Document;
use crate::case::design::{DesignSpec, Limits, Prices};
use crate::error::{Error, ErrorKind};
use crate::model::Limit;
use crate::parallel;
use crate::statistics::extent;
use crate::words::joined;
use wording::{describe_bill, describe_limit, describe_remedy};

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
    /// Whether the remedies are the values of one tariff, and so end the conflict only together.
    are_remedies_joint: bool,
    /// The tariff that came nearest, with each level of the family's schedule.
    prices: Option<Prices>,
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

/// `document` is the case of the `family`.
pub fn explain(document: &Document, family: &Family, limits: Limits, reason: NoTariff) -> Error {
    if let Some(error) = bill_over_limit_at_any_levels(family, limits) {
        return error;
    }
    let by_cap = |conflict: &Conflict| {
        unmet_cap(document, family.context).map(|cap| conflict.error_of_cap(family.context, &cap))
    };
    let conflict = match reason {
        NoTariff::Failed(error) if error.kind() == ErrorKind::Infeasible => {
            return by_cap(&Conflict::default()).unwrap_or(error);
        }
        NoTariff::Failed(error) => return error,
        NoTariff::OutOfTime => {
            return Error::other(
                "the search stopped at `solver.time_limit` before it found a tariff within the limits",
            )
            .mend("raise `solver.time_limit`, loosen the limits, or give `design.periods`");
        }
        NoTariff::Infeasible => Some(Conflict {
            is_proven: !family.may_be_met_by_clipping(limits),
            ..Conflict::in_linear_model(family, limits)
        }),
        NoTariff::NotFound(last) => Conflict::at_tariff(family, limits, &last),
    };
    let Some(mut conflict) = conflict else {
        return Error::other("no tariff that was tried gave a run that converged and passed its audit")
            .mend("run the case, and mend what it warns of");
    };
    conflict.drop_negative_floors(family.context, limits);
    by_cap(&conflict).unwrap_or_else(|| conflict.error(family, limits))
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
        let others: Vec<Limit> = Limit::all().filter(binds).collect();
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
            are_remedies_joint: false,
            prices: Some(optimum.prices),
            is_proven: true,
            is_timed_out: deadline.has_passed(),
        }
    }

    /// The limits that are reached or broken where a local search ended, or `None` if none is broken there.
    fn at_tariff(family: &Family, limits: Limits, last: &Candidate) -> Option<Self> {
        let trial @ Trial { results, prices, .. } = &last.trial;
        let broken = family.context.broken_limits(limits, results, trial);
        let slack = |limit: Limit| family.context.slack(limit, limits.get(limit)?, results, trial);
        if broken.is_empty() {
            return None;
        }
        let tight: Vec<Limit> =
            Limit::all().filter(|&limit| slack(limit).is_some_and(Slack::is_tight)).collect();
        let reached: Vec<(Limit, f64)> =
            broken.iter().filter_map(|&limit| Some((limit, slack(limit)?.achieved))).collect();
        // A limit that is broken alone is at its nearest value already.
        let sole = if reached.len() == 1 { &reached[..] } else { &[] };
        let others = tight.iter().copied().filter(|limit| sole.iter().all(|(broken, _)| broken != limit));
        let separate = [sole, &nearest_by_trials(family, limits, last, others.collect())].concat();
        Some(Self {
            limits: tight,
            are_remedies_joint: separate.is_empty(),
            remedies: if separate.is_empty() { reached } else { separate },
            prices: Some(prices.with_levels(expand(&last.groups, &prices.levels))),
            is_proven: false,
            is_timed_out: last.is_timed_out,
        })
    }

    /// Paying customers to take energy is no remedy that a user expects, so it is offered only if there is no other, or
    /// if the case allows such prices already.
    fn drop_negative_floors(&mut self, context: &Context, limits: Limits) {
        let is_negative = |limits: Limits, floor: Limit| {
            (0..context.model.hub.steps())
                .any(|step| context.spec.bound_in_step(limits, floor, step).is_some_and(|bound| bound < 0.0))
        };
        let is_expected = |&(limit, value): &(Limit, f64)| {
            !matches!(limit, Limit::Floor(_))
                || is_negative(limits, limit)
                || !is_negative(limits.with(limit, value), limit)
        };
        if !self.are_remedies_joint && self.remedies.iter().any(is_expected) {
            self.remedies.retain(is_expected);
        }
    }

    fn describe_remedies(&self, spec: &DesignSpec) -> String {
        let values: Vec<String> =
            self.remedies.iter().map(|&(limit, value)| describe_remedy(spec, limit, value)).collect();
        values.join(if self.are_remedies_joint { " with " } else { ", or " })
    }

    /// The error for a conflict that a higher emission cap would end.
    fn error_of_cap(
        &self,
        context: &Context,
        UnmetCap { pollutant, cap, least, is_proven }: &UnmetCap,
    ) -> Error {
        let key = cap_key(pollutant);
        let unit = context.model.units.mass.as_ref().map(|mass| format!(" {mass}")).unwrap_or_default();
        let found =
            if *is_proven { "that such a tariff can reach" } else { "that were found for such a tariff" };
        let cause = format!(
            "{} `{key}` = {cap} within the design's limits; the least emissions {found} are {least}{unit}",
            self.opening()
        );
        let mut mend = format!("raise `{key}` to {least} or more");
        if self.remedies.is_empty() {
            mend += ", or give the hub a cleaner supply";
        } else {
            mend += &format!(", or keep it and allow {}", self.describe_remedies(context.spec));
        }
        Error::new(ErrorKind::Infeasible, cause).at_key(key).mend(mend)
    }

    fn opening(&self) -> &'static str {
        if self.is_proven {
            "no tariff meets"
        } else {
            "the search, which proves nothing here, found no tariff that meets"
        }
    }

    fn error(&self, family: &Family, limits: Limits) -> Error {
        let context = family.context;
        let mut names: Vec<String> =
            self.limits.iter().map(|&limit| describe_limit(context, limit, limits)).collect();
        if self.remedies.is_empty() {
            names.extend(
                caps(context).map(|trading| format!("`{}` = {}", cap_key(&trading.pollutant), trading.cap)),
            );
        }
        let mut cause = match &names[..] {
            [first, others @ ..] if !others.is_empty() => {
                format!("{} {first} together with {}", self.opening(), joined(others))
            }
            _ => format!("{} {}", self.opening(), joined(&names)),
        };
        let mut mend = String::new();
        if !self.remedies.is_empty() {
            let nearest = match (self.is_timed_out, self.is_proven) {
                (true, _) => "the search stopped at `solver.time_limit`, and the nearest that it came",
                (false, true) => "the nearest that can be had",
                (false, false) => "the nearest that it came",
            };
            let which = if self.are_remedies_joint { "those limits" } else { "one limit" };
            cause += &format!("; {nearest} is {}", self.describe_remedies(context.spec));
            mend += &format!("loosen {which} that far");
            if !family.schedule.offers.iter().all(|offer| offer.is_per_step()) {
                mend += ", or allow more periods";
            }
        } else if self.is_timed_out {
            cause += "; the search for the nearest values stopped at `solver.time_limit`";
            mend += "loosen the limits, or raise `solver.time_limit`";
        } else {
            mend += "no one of them alone is the obstacle: loosen several";
        }
        if let Some(&limit) = self.limits.iter().find(|limit| matches!(limit, Limit::MaxBillRise(_)))
            && let Some(prices) = &self.prices
            && let Some((bill, _)) = largest_bill_rise(family, limit, prices)
        {
            cause +=
                &format!(". The bill that rises most is that of {}", describe_bill(context, bill, limits));
        }
        if self.limits.iter().any(|limit| limit.is_on_bills()) {
            mend.extend(incomplete_reference_bill(context).map(|warning| format!("; {warning}")));
        }
        let key = self.remedies.first().map_or("design".into(), |&(limit, _)| context.spec.key_of(limit));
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
        let levels = family.model.layout.limited_by(limit, &optimum.prices.levels);
        if !matches!(limit, Limit::MaxRatio(_)) {
            let amount = -optimum.value / context.scales.money * context.scale_of(limit);
            return Some(Nearest { limit, value: relaxed(limit, value, amount, lowest(levels)), optimum });
        }
        // The cone problem relaxes the ratio by a price. Solving again at the optimum's own ratio is Dinkelbach's
        // method.
        let (low, high) = extent(levels.iter().copied())?;
        value = Some(high / low).filter(|ratio| (1.0..MAX_RATIO).contains(ratio))?;
        round += 1;
        if round == RATIO_ROUNDS || deadline.has_passed() {
            return Some(Nearest { limit, value, optimum });
        }
    }
}

/// For each of the `candidates` that can end the conflict alone, the nearest value that a search from `last` reaches.
/// Only under the substitution form do so few rounds find it.
fn nearest_by_trials(
    family: &Family,
    limits: Limits,
    last: &Candidate,
    candidates: Vec<Limit>,
) -> Vec<(Limit, f64)> {
    let context = family.context;
    if !context.is_curved {
        return Vec::new();
    }
    let search = LocalSearch { context, schedule: &last.schedule, limits, deadline: &context.deadline() };
    let model = family.model.grouped(&last.groups);
    let lowest = search.lowest_responsive_levels();
    let nearest = |limit: Limit| Some((limit, search.nearest_value(&model, &last.trial, limit, &lowest)?));
    parallel::map(candidates, nearest).into_iter().flatten().filter(|(_, value)| value.is_finite()).collect()
}

/// The error for a bill that is over its limit even if energy is free, because of the charges that a design keeps, or of
/// the lowest fixed charge that it may choose.
fn bill_over_limit_at_any_levels(family: &Family, limits: Limits) -> Option<Error> {
    let context = family.context;
    let layout = &family.model.layout;
    let cheapest = Prices {
        levels: layout.levels().iter().map(|level| level.range(&limits)[0].min(0.0)).collect(),
        fixed: limits.get(Limit::MinFixed).unwrap_or(0.0),
    };
    // The cone problem finds better remedies for a group, unless it has a minimum bill, which that problem lacks.
    let of_groups = family
        .model
        .bills
        .iter()
        .filter(|bill| matches!(bill.payer, Payer::Group(_)) && bill.minimum.is_some());
    let is_over = |(bill, rise): &(&BaselineBill, f64)| {
        limits.get(bill.limit()).is_some_and(|max_rise| *rise > max_rise + FEASIBILITY_TOLERANCE)
    };
    let (bill, rise) = layout
        .offers()
        .filter_map(|offer| largest_bill_rise(family, Limit::MaxBillRise(offer), &cheapest))
        .chain(of_groups.map(|bill| (bill, bill.rise_at(&cheapest))))
        .find(is_over)?;
    let limit = bill.limit();
    let cause = format!(
        "no tariff meets {}: whatever the levels, it is broken by the bill of {}",
        describe_limit(context, limit, limits),
        describe_bill(context, bill, limits)
    );
    let place =
        if cheapest.fixed > 0.0 { "`design.fixed` or the load's tariff" } else { "the load's tariff" };
    let mut mend = format!("lower those charges in {place}");
    if matches!(bill.payer, Payer::Member(_)) {
        mend += ", or leave that customer out";
    }
    if rise.is_finite() {
        let name = context.spec.name_of(limit);
        mend += &format!(", or raise `{name}` to at least {}", limit.rounded_to_looser(rise));
    }
    mend.extend(incomplete_reference_bill(context).map(|warning| format!("; {warning}")));
    Some(Error::new(ErrorKind::Infeasible, cause).at_key(context.spec.key_of(limit)).mend(mend))
}

/// The bill under this limit that rises most at these prices, and its rise as a share of its reference.
fn largest_bill_rise<'a>(
    family: &'a Family,
    limit: Limit,
    prices: &Prices,
) -> Option<(&'a BaselineBill, f64)> {
    let of_members = family.model.bills.iter().filter(|bill| bill.limit() == limit);
    let rises = of_members.map(|bill| (bill, bill.rise_at(prices)));
    rises.filter(|(_, rise)| !rise.is_nan()).max_by(|(_, a), (_, b)| a.total_cmp(b))
}
