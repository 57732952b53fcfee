//! The phrases that the stories of several studies share.

use super::phrases::{NOT_AUDITED, count};
use crate::report::findings::listed;
use crate::report::view::View;
use crate::results::json::word;
use crate::results::overview::{Audits, Reduction};
use crate::results::status::Status;
use crate::results::summary::without_noise;
use crate::words::rounded;
use indexmap::IndexMap;

/// The endings of a metric's name that follow its owner in a sentence, as in "The share of `homes` who pay more".
const QUALIFIERS: [&str; 4] = [" without the hub", " in the peak period", " who pay more", " who pay less"];

/// Writes a difference of money as "12 EUR more", "12 EUR less" or "no more". `scale` is the size of the payments.
pub fn more_or_less(difference: f64, scale: f64, view: &View) -> String {
    match without_noise(difference, scale) {
        0.0 => "no more".into(),
        loss if loss < 0.0 => format!("{} less", view.cash(-loss)),
        gain => format!("{} more", view.cash(gain)),
    }
}

/// Says how many of a study's runs converged, and how the others ended. The `noun` is what the study calls them.
pub fn convergence(statuses: impl Iterator<Item = Status>, noun: &str) -> String {
    let mut counts = IndexMap::<Status, usize>::new();
    statuses.for_each(|status| *counts.entry(status).or_default() += 1);
    let total = counts.values().sum();
    let converged = counts.shift_remove(&Status::Converged).unwrap_or(0);
    match total {
        _ if converged < total => {}
        1 => return format!("The {noun} converged."),
        2 => return format!("Both {noun}s converged."),
        _ => return format!("All {} converged.", count(total, noun)),
    }
    let others: Vec<String> =
        counts.iter().map(|(status, runs)| format!("{runs} {}", word(*status).replace('-', " "))).collect();
    format!("Of {}, {converged} converged ({}).", count(total, noun), listed(&others))
}

pub fn audit_outcome(audits: Option<Audits>) -> String {
    match audits {
        Some(Audits { failures: 0, .. }) => {
            "The built-in audit, separate from the solver, found no fault in the results.".into()
        }
        Some(Audits { failures, .. }) => {
            format!("{} FAILED the built-in audit.", count(failures, "result"))
        }
        None => NOT_AUDITED.into(),
    }
}

/// Counts the scenarios and the periods. The horizon that the scope begins with is that of the first period.
pub fn ensemble(scenarios: usize, periods: usize) -> String {
    match (scenarios, periods) {
        (_, 1) => count(scenarios, "scenario"),
        (1, _) => format!("That is the first of the {periods} periods that are run"),
        _ => format!(
            "That is the first of the {periods} periods that are run in each of {}",
            count(scenarios, "scenario")
        ),
    }
}

/// Says how well the scenarios that were kept stand for all samples.
pub fn reduction(Reduction { samples, kept, distance, distance_of_one }: Reduction) -> Option<String> {
    let lost = distance / distance_of_one;
    (kept < samples && lost.is_finite()).then(|| {
        format!(
            "Only {} stand{} for the {samples} samples, so extremes may be missed: about {:.0} % of the variation between \
             samples is lost.",
            count(kept, "scenario"),
            if kept == 1 { "s" } else { "" },
            100.0 * lost.min(1.0)
        )
    })
}

/// A metric as the subject of a sentence.
pub struct Subject {
    /// The words that begin the sentence, such as "The peak of `town`".
    pub words: String,
    /// The unit is empty for ratios and counts.
    unit: String,
}

impl Subject {
    pub fn new(metric: &str, view: &View) -> Self {
        let metric = view.metric(metric);
        let qualifier = QUALIFIERS.into_iter().find(|words| metric.name.ends_with(words)).unwrap_or_default();
        let name = metric.name.trim_end_matches(qualifier);
        // The verbs that follow are in the singular.
        let name = match name.ends_with('s') && !name.ends_with("surplus") && !name.contains(" of ") {
            true if metric.is_count() => format!("number of {name}"),
            true => format!("amount of {name}"),
            false => name.into(),
        };
        let words = match (metric.owner.as_str(), name.strip_prefix("hub ")) {
            ("", Some(result)) => format!("The hub's {result}{qualifier}"),
            ("", None) => format!("The {name}{qualifier}"),
            (owner, _) => format!("The {name} of `{owner}`{qualifier}"),
        };
        Self { words, unit: metric.unit_after_value(view) }
    }

    /// Formats a value of the metric with its unit.
    pub fn amount(&self, value: f64) -> String {
        format!("{} {}", rounded(value), self.unit).trim_end().into()
    }
}
