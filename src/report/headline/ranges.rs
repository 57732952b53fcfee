//! The headlines of the studies that give each result a range: sweeps and scenarios.

use super::{Headline, greatest, name_of};
use crate::report::story::ranked_metrics;
use crate::report::view::View;
use crate::results::scenarios::Scenarios;
use crate::results::status::Status;
use crate::results::summary::without_noise;
use crate::results::sweep::SweepResult;
use crate::sorting::Order;
use crate::statistics::{extent, quantile};
use crate::words::rounded;

pub fn of_sweep(sweep: &SweepResult, view: &View) -> Vec<Headline> {
    let converged = sweep.statuses.get(&Status::Converged).copied().unwrap_or(0);
    let runs = Headline::count("Runs that converged", converged).noting(format!("of {}", sweep.runs));
    if let Some(pareto) = &sweep.pareto
        && let Some(compromise) = &pareto.compromise
    {
        let at_compromise = pareto.objectives.iter().map(|extent| {
            let result = &extent.objective.result;
            let [best, worst] = [extent.best, extent.worst].map(rounded);
            let note = format!("at the compromise; the front runs from {best} to {worst}");
            of_metric(result, compromise.results.get(result).copied(), view).noting(note)
        });
        let front = Headline::count("Runs on the front", pareto.non_dominated);
        return at_compromise.chain([front.noting(format!("of {} compared", pareto.compared))]).collect();
    }
    let mut ranges = Vec::new();
    for metric in ranked_metrics(sweep) {
        let mut values = sweep.converged_values(metric).unwrap_or_default();
        values.retain(|value| value.is_finite());
        let Some((low, high)) = extent(values.iter().copied()) else { continue };
        let median = quantile(values.iter().map(|value| (*value, 1.0)), 0.5);
        ranges.push(Range { headline: of_metric(metric, Some(median), view), low, high });
    }
    if let [only] = &ranges[..]
        && only.varies()
    {
        let at = |value: f64, note: &str| {
            Headline::new(&only.headline.label, value, &only.headline.unit).noting(note)
        };
        let median = at(only.headline.value, "the median of the runs");
        return vec![
            at(only.low, "the least of the runs"),
            median,
            at(only.high, "the most of the runs"),
            runs,
        ];
    }
    let mut headlines = Vec::from_iter(strongest_key(sweep, view));
    headlines.extend(with_ranges(ranges, "the median of the runs, which range from"));
    headlines.push(runs);
    headlines
}

/// The key with the greatest total Sobol index for the first metric.
fn strongest_key(sweep: &SweepResult, view: &View) -> Option<Headline> {
    let metric = *ranked_metrics(sweep).first()?;
    let indices = sweep.indices.iter().flatten().filter(|indices| indices.metric == metric);
    let strongest = greatest(indices, |indices| indices.total.value)?;
    let key = view.describe_key(&strongest.key);
    let label = format!("{}: largest Sobol index", of_metric(metric, None, view).label);
    let note = format!("the share of its variance that involves `{}`", key.trim_end_matches(" (ratio)"));
    Some(Headline::new(label, (100.0 * strongest.total.value).round() / 100.0, "").noting(note))
}

pub fn of_scenarios(result: &Scenarios, view: &View) -> Vec<Headline> {
    let range = |metric: &str, period: &str, [low, middle, high]: [f64; 3]| {
        let mut headline = of_metric(metric, Some(middle), view);
        if result.periods > 1 {
            headline.label += &format!(", {}", name_of("period", period, view));
        }
        Range { headline, low, high }
    };
    let mut headlines = if result.intervals.is_empty() {
        // Only one load has room, so the largest comes first, after the results of the whole hub.
        let energy_of_owner = |metric: &str| {
            let name = format!("{}.energy", metric.rsplit_once('.')?.0);
            result.spread.iter().find(|other| other.metric == name).map(|energy| energy.mean)
        };
        let mut spreads: Vec<_> = result
            .spread
            .iter()
            .map(|all| (all, energy_of_owner(&all.metric).unwrap_or(f64::INFINITY)))
            .collect();
        spreads.order_by(|(_, first), (_, second)| second.total_cmp(first));
        let ranges = spreads
            .into_iter()
            .map(|(all, _)| range(&all.metric, &all.period, [all.low, all.mean, all.high]));
        with_ranges(ranges.collect(), "the mean; with 90 % probability from")
    } else {
        let intervals = result.intervals.iter();
        let ranges = intervals.map(|all| range(&all.metric, &all.period, [all.low, all.median, all.high]));
        with_ranges(ranges.collect(), "the median; with 95 % probability from")
    };
    let count = Headline::count("Scenarios", result.scenarios);
    headlines.push(match &result.reduction {
        Some(reduction) => count.noting(format!("reduced from {} samples", reduction.samples)),
        None => count,
    });
    headlines
}

/// A typical value, with the ends of the range around it.
struct Range {
    headline: Headline,
    low: f64,
    high: f64,
}

impl Range {
    fn varies(&self) -> bool {
        without_noise(self.high - self.low, self.high) != 0.0 && rounded(self.low) != rounded(self.high)
    }
}

/// Notes each range after the `opening` words. Results that do not vary are left out, unless none varies.
fn with_ranges(mut ranges: Vec<Range>, opening: &str) -> Vec<Headline> {
    if ranges.iter().any(Range::varies) {
        ranges.retain(Range::varies);
    }
    let noted = |range: Range| {
        let note = match range.varies() {
            true => format!("{opening} {} to {}", rounded(range.low), rounded(range.high)),
            false => "the same throughout".into(),
        };
        range.headline.noting(note)
    };
    ranges.into_iter().map(noted).collect()
}

fn of_metric(metric: &str, value: Option<f64>, view: &View) -> Headline {
    // Alone, this result is no change from anything.
    let is_welfare = metric == "welfare_change";
    let metric = view.metric(metric);
    let mut label = match metric.owner.as_str() {
        _ if is_welfare => "Welfare (only its differences count)".into(),
        "" => metric.name.clone(),
        owner => format!("{} of `{owner}`", metric.name),
    };
    if let Some(initial) = label.get_mut(..1) {
        initial.make_ascii_uppercase();
    }
    Headline::new(label, value, &metric.unit_after_value(view))
}
