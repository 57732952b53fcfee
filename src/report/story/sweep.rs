//! The story of a sweep: the range of each metric, and the key that moves it most.

use super::Story;
use super::phrases::{MAX_LISTED, MAX_NAMED, Subject, audit_outcome};
use crate::report::view::View;
use crate::report::{findings, pareto, peak_sweep};
use crate::results::sweep::{DesignKind, SweepResult};
use crate::statistics::{extent, mean};
use crate::words::rounded;
use indexmap::IndexMap;

/// A metric whose range is below this share of its size varies only within the loop's tolerance.
const FLAT_TOLERANCE: f64 = 1e-6;
/// The range of a sampled key is divided into five bins. Scaling by a little less puts its maximum in the last bin.
const BIN_SCALE: f64 = 4.999;

pub fn story(sweep: &SweepResult, view: &View) -> Story {
    let mut story = Story::default();
    story.checks.say([findings::sweep(sweep)]);
    story.checks.say([audit_outcome(sweep.audit)]);
    story.checks.say(findings::assumptions::of_sweep(sweep));
    for metric in sweep.setup.metrics.iter().take(MAX_LISTED) {
        let values = sweep.converged_values(metric).unwrap_or_default();
        let Some((least, most)) = extent(values.iter().copied()) else { continue };
        let subject = Subject::new(metric, view);
        let paragraph = if metric.starts_with("loads.") { &mut story.who } else { &mut story.answer };
        if most - least <= FLAT_TOLERANCE * most.abs().max(least.abs()) {
            paragraph.say([format!("{} stays at {}.", subject.words, subject.amount(least))]);
            continue;
        }
        paragraph.say([format!(
            "{} runs from {} to {}.",
            subject.words,
            rounded(least),
            subject.amount(most)
        )]);
        let effects =
            sweep.setup.keys.iter().filter_map(|key| Some((key, main_effect(sweep, key, &values)?)));
        if story.why.all().len() < MAX_NAMED
            && let Some((key, effect)) = effects.max_by(|(_, first), (_, second)| first.total_cmp(second))
        {
            story.why.say([format!(
                "{} moves most with `{}`: by {}, on average over the other keys.",
                subject.words,
                view.describe_key(key).trim_end_matches(" (ratio)"),
                subject.amount(effect)
            )]);
        }
    }
    if story.answer.is_empty() {
        std::mem::swap(&mut story.answer, &mut story.who);
    }
    story.answer.lead([pareto::sentences(sweep, view), peak_sweep::sentences(sweep, view)].concat());
    story
}

/// Groups the runs by their value of a key, and returns the range of the groups' means of `values`. A key that is
/// sampled, and not on a grid, is grouped by fifths of its range.
fn main_effect(sweep: &SweepResult, key: &str, values: &[f64]) -> Option<f64> {
    let mut groups = sweep.extract.texts(key);
    if sweep.setup.design != DesignKind::Grid
        && let Some(samples) = sweep.extract.numbers(key)
        && let Some((low, high)) = extent(samples.iter().copied())
    {
        groups = samples
            .iter()
            .map(|value| (BIN_SCALE * (value - low) / (high - low)).floor().to_string())
            .collect();
    }
    let mut by_group = IndexMap::<String, Vec<(f64, f64)>>::new();
    for (group, value) in groups.into_iter().zip(values) {
        by_group.entry(group).or_default().push((*value, 1.0));
    }
    extent(by_group.into_values().map(mean)).map(|(least, most)| most - least)
}
