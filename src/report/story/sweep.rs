//! The story of a sweep: how far each metric moves, and with which key.

mod effects;

use super::Story;
use super::phrases::{MAX_LISTED, MAX_NAMED, count};
use super::studies::{self, Subject};
use crate::report::findings::{assumptions, listed};
use crate::report::pareto;
use crate::report::peak_sweep::{self, PeakSweep};
use crate::report::swept::{self, Range};
use crate::report::view::View;
use crate::results::sweep::{DesignKind, SweepResult};
use crate::sorting::Order;
use crate::statistics::extent;
use crate::words::rounded;
use effects::Effect;
use indexmap::IndexSet;

/// The answer describes this many metrics, and the terminal's table has the others.
const IN_ANSWER: usize = 2;
/// A key is named alone only if the next has less than this share of its effect.
const CLEAR_LEAD: f64 = 0.9;
/// A key that explains less than this share of a metric's range on average moves it only together with others.
const LEAST_EFFECT: f64 = 0.01;

pub fn story(sweep: &SweepResult, view: &View) -> Story {
    let setup = &sweep.setup;
    let mut story = Story::default();
    story.scope.say([scope(sweep, view)]);
    story.cautions.say(setup.shard.map(|shard| {
        format!("This is only shard {} of {}; `elastihub merge` joins them.", shard.number, shard.count)
    }));

    let ranges = ranked(sweep);
    let mut sentences = [pareto::sentences(sweep, view), peak_sweep::sentences(sweep, view)].concat();
    let is_told = |range: &&Range| PeakSweep::new(sweep, range.metric).is_some();
    let (told, untold): (Vec<&Range>, Vec<&Range>) = ranges.iter().partition(is_told);
    let mut of_metrics =
        untold.into_iter().chain(told).take(MAX_LISTED).map(|range| describe(sweep, range, view));
    if sentences.is_empty() {
        sentences.extend(of_metrics.by_ref().take(IN_ANSWER));
    }
    if sentences.is_empty() {
        sentences.push("No run that converged has any of the chosen results.".into());
    }
    story.answer.say(sentences);
    story.why.detail(of_metrics);
    story.why.say(assumptions::of_sweep(sweep));

    let statuses =
        sweep.statuses.iter().flat_map(|(status, runs)| std::iter::repeat_n(*status, sweep.runs.min(*runs)));
    story.checks.say([studies::convergence(statuses, "run")]);
    story.checks.say((!sweep.converged).then(|| "The ranges are of the runs that converged.".into()));
    story.checks.say([studies::audit_outcome(sweep.audit)]);
    story
}

/// Returns the metrics that have values, the most telling first, so that the page leads with those of the answer.
pub fn ranked_metrics(sweep: &SweepResult) -> Vec<&str> {
    ranked(sweep).iter().map(|range| range.metric).collect()
}

fn ranked(sweep: &SweepResult) -> Vec<Range<'_>> {
    let mut ranges: Vec<Range> =
        sweep.setup.metrics.iter().filter_map(|metric| Range::new(sweep, metric)).collect();
    // What does not move says least, and the CSI has no scale on which a reader could judge its range.
    ranges.order_by_key(|range| (range.is_flat(), range.metric.ends_with(".csi")));
    // The other metrics are mostly of one load, so the hub's cost adds more to the first than they do.
    if let Some(others) = ranges.get_mut(1..) {
        others.order_by_key(|range| range.is_flat() || range.metric != "hub_cost");
    }
    ranges
}

/// The ends of a key's range as the user gave them, which samples only come near to.
fn ends(sweep: &SweepResult, key: &str) -> Option<(f64, f64)> {
    match sweep.setup.sampled_ranges.get(key) {
        Some(&[low, high]) => Some((low, high)),
        None => extent(sweep.extract.numbers(key)?.iter().copied()),
    }
}

fn scope(sweep: &SweepResult, view: &View) -> String {
    let setup = &sweep.setup;
    let describe = |key: &String| {
        let (name, unit) = swept::key(key, view);
        match sweep.extract.numbers(key).filter(|values| values.iter().all(|value| value.is_finite())) {
            Some(_) => match ends(sweep, key) {
                Some((low, high)) if low < high => {
                    format!("`{name}` from {} to {}{unit}", rounded(low), rounded(high))
                }
                _ => format!("`{name}`"),
            },
            None => {
                let values: IndexSet<String> = sweep.extract.texts(key).into_iter().collect();
                format!("`{name}` ({})", count(values.len(), "value"))
            }
        }
    };
    let mut keys: Vec<String> = setup.keys.iter().take(MAX_NAMED).map(describe).collect();
    keys.extend((setup.keys.len() > MAX_NAMED).then(|| count(setup.keys.len() - MAX_NAMED, "more key")));
    let how = match setup.design {
        DesignKind::Grid if setup.keys.len() > 1 && setup.shard.is_none() => "over every combination of",
        DesignKind::Grid => "over",
        DesignKind::LatinHypercube | DesignKind::Sobol => "over samples of",
    };
    let tariff = if setup.designs_tariff { ", each under the tariff designed for it" } else { "" };
    format!("{} {how} {}{tariff}.", count(sweep.runs, "run"), listed(&keys))
}

fn describe(sweep: &SweepResult, range: &Range, view: &View) -> String {
    let subject = Subject::new(range.metric, view);
    let Range { least, most, .. } = *range;
    if range.is_flat() {
        let verb = if sweep.runs > 1 { "stays at" } else { "is" };
        return format!("{} {verb} {}.", subject.words, subject.amount(least));
    }
    let mut effects: Vec<Effect> =
        sweep.setup.keys.iter().filter_map(|key| Effect::new(sweep, key, &range.values)).collect();
    if let ([effect], DesignKind::Grid) = (&effects[..], sweep.setup.design)
        && sweep.setup.keys.len() == 1
    {
        return along_one_key(sweep, effect, &subject, view);
    }
    let sobol = |effect: &Effect| {
        let mut rows = sweep.indices.iter().flatten();
        rows.find(|row| row.metric == range.metric && row.key == effect.key).map(|row| row.total)
    };
    // Sobol's total index also counts what a key does together with others, so it is the better measure.
    let weight = |effect: &Effect| {
        sobol(effect).map_or(effect.size() / (most - least), |index| index.value.max(0.0).sqrt())
    };
    effects.order_by(|first, second| weight(second).total_cmp(&weight(first)));
    effects.retain(|effect| weight(effect) >= LEAST_EFFECT);
    let name = |effect: &Effect| swept::key(effect.key, view).0;
    let cause = match &effects[..] {
        [] => String::new(),
        [first, second, ..]
            if sobol(first).zip(sobol(second)).is_some_and(|(one, other)| one.low < other.high) =>
        {
            format!(
                " The samples do not show whether it moves more with `{}` or `{}`.",
                name(first),
                name(second)
            )
        }
        [first, second, ..] if weight(second) >= CLEAR_LEAD * weight(first) => {
            format!(" It moves about as much with `{}` as with `{}`.", name(first), name(second))
        }
        [first, ..] => {
            let most = if sweep.setup.keys.len() > 1 { " most" } else { "" };
            format!(
                " It moves{most} with `{}`{}.",
                name(first),
                direction(sweep, first, view).unwrap_or_default()
            )
        }
    };
    format!("{} ranges from {} to {}.{cause}", subject.words, rounded(least), subject.amount(most))
}

/// Says which way a metric goes with a key. The ends are named, since "rises" is ambiguous for a negative elasticity.
fn direction(sweep: &SweepResult, effect: &Effect, view: &View) -> Option<String> {
    if let Some(verb) = effect.trend() {
        let (low, high) = ends(sweep, effect.key)?;
        return Some(format!(
            ", and on average {verb} as that goes from {} to {}",
            rounded(low),
            rounded(high)
        ));
    }
    let [lowest, highest] = effect.extremes().map(|group| swept::setting(sweep, effect.key, group.run, view));
    let has_own_values =
        sweep.setup.design == DesignKind::Grid || sweep.extract.numbers(effect.key).is_none();
    has_own_values.then(|| format!(", and on average is lowest at `{lowest}` and highest at `{highest}`"))
}

/// Describes a metric along the only key of a grid, where each value of the key is one run.
fn along_one_key(sweep: &SweepResult, effect: &Effect, subject: &Subject, view: &View) -> String {
    let (key, unit) = swept::key(effect.key, view);
    let setting = |run: usize| swept::setting(sweep, effect.key, run, view);
    if let (Some(verb), [first, .., last]) = (effect.trend(), &effect.groups[..]) {
        // A negative change that "falls" grows in size, which is easily misread.
        let verb = if first.mean.min(last.mean) < 0.0 { "goes" } else { verb };
        return format!(
            "{} {verb} from {} to {} as `{key}` goes from {} to {}{unit}.",
            subject.words,
            rounded(first.mean),
            subject.amount(last.mean),
            setting(first.run),
            setting(last.run)
        );
    }
    let [lowest, highest] = effect.extremes();
    format!(
        "{} ranges from {} at `{key}` = {} to {} at {}.",
        subject.words,
        rounded(lowest.mean),
        setting(lowest.run),
        subject.amount(highest.mean),
        setting(highest.run)
    )
}
