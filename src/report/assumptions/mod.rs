//! The assumptions behind a result in plain words, for the HTML report and the workbook.
//!
//! They are read from the case that is saved with the result, and nothing is solved. `versions` lists the forms in
//! which that case was run, such as its variants. `loads`, `elasticity`, `tariffs` and `hub` make statements about one
//! version, and this file joins them: what holds in every version is said once, and the rest with the versions' names.
//! `charges` and `times` put a tariff's keys into words. `study` has what belongs to one command.

mod charges;
mod elasticity;
mod hub;
mod loads;
mod study;
mod tariffs;
#[cfg(test)]
mod tests;
mod times;
mod versions;

use super::view::View;
use crate::results::{Answer, Results};
use crate::words::{joined, rounded};
use indexmap::{IndexMap, IndexSet};

/// So many loads, versions or values are named in one list. The case has the others.
const MAX_LISTED: usize = 12;
/// The versions that agree with most others are not named if there are more than this many.
const MAX_NAMED_MAJORITY: usize = 3;

/// A short heading, and whole sentences in which keys and names stand between backticks.
#[derive(Clone, Debug)]
pub struct Assumption {
    pub topic: String,
    pub text: String,
}

impl Assumption {
    fn new(topic: &str, text: impl Into<String>) -> Self {
        Self { topic: topic.into(), text: text.into() }
    }

    fn of_loads(labels: &[String], text: impl Into<String>) -> Self {
        Self::new(&format!("{}: {}", if labels.len() == 1 { "Load" } else { "Loads" }, listed(labels)), text)
    }
}

/// What a statement is about.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Subject {
    Load(String),
    Tariff(String),
    /// The tariff that this load is on.
    TariffOf(String),
    Hub(&'static str),
}

/// The sentences on one subject in one version. Those of the same aspect are compared among the versions.
type Statements = Vec<(Aspect, String)>;

/// The aspects, in the order in which they are stated.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Aspect {
    Main,
    Source,
    Members,
    Reference,
    Perception,
    Limits,
    Devices,
    Programmes,
    Charges,
    Revenue,
    CostSplit,
    Solved,
}

/// For each aspect of a subject, its sentences with the names of the versions in which they hold.
type Gathered = std::collections::BTreeMap<Aspect, IndexMap<String, Vec<String>>>;

/// Returns the assumptions in reading order.
pub fn of(results: &Results, view: &View) -> Vec<Assumption> {
    let answer = &results.answer;
    let mut all = match answer {
        Answer::Bill(_) | Answer::Fit(_) => Vec::new(),
        Answer::Check(check) => {
            let of_load = |checked| elasticity::of_check(checked, view);
            let guide = elasticity::guide_of_check(&check.elasticities);
            let prices = Assumption::new(hub::PRICES, hub::prices(check.heading.price_rule));
            check.elasticities.iter().map(of_load).chain(guide).chain([prices]).collect()
        }
        _ => of_case(results, view),
    };
    all.extend(study::assumptions(answer, view));
    all
}

fn of_case(results: &Results, view: &View) -> Vec<Assumption> {
    let mut subjects = IndexMap::<Subject, Gathered>::new();
    let mut count = 0;
    let mut readings = IndexSet::new();
    versions::visit(results, view, &mut |version| {
        count += 1;
        readings.extend(elasticity::readings(version));
        let statements = [loads::statements, tariffs::statements, hub::statements].map(|of| of(version));
        for (subject, statements) in statements.into_iter().flatten() {
            let gathered = subjects.entry(subject).or_default();
            for (aspect, sentence) in statements {
                gathered.entry(aspect).or_default().entry(sentence).or_default().push(version.name());
            }
        }
    });
    if count == 0 {
        let unknown = "They cannot be listed, as this result has no `case.toml` that can be read.";
        let prices = results.answer.heading().map(|heading| hub::prices(heading.price_rule));
        let prices = prices.map(|text| Assumption::new(hub::PRICES, text));
        return [Assumption::new(elasticity::TOPIC, unknown)].into_iter().chain(prices).collect();
    }
    // Loads of which the same is said share an entry.
    let mut loads_by_text = IndexMap::<String, Vec<String>>::new();
    let mut loads_by_tariff = IndexMap::<String, Vec<String>>::new();
    let mut of_tariffs = tariffs::designed(&results.answer, view);
    let mut named = Vec::new();
    let mut of_hub = Vec::new();
    for (subject, gathered) in &subjects {
        // A named tariff is described for the versions that use it, as the loads' entries say which those are.
        let uses = gathered.get(&Aspect::Main).map_or(0, |said| said.values().map(Vec::len).sum());
        let text = join_aspects(gathered, if matches!(subject, Subject::Tariff(_)) { uses } else { count });
        match subject {
            Subject::Load(name) => loads_by_text.entry(text).or_default().push(view.name("load", name)),
            Subject::TariffOf(load) => loads_by_tariff.entry(text).or_default().push(view.name("load", load)),
            Subject::Tariff(name) => {
                named.push(Assumption::new(&format!("Tariff: {}", view.name("tariff", name)), text));
            }
            Subject::Hub(topic) => of_hub.push(Assumption::new(topic, text)),
        }
    }
    let own = if matches!(results.answer, Answer::Design(_)) { "Stated tariff" } else { "Tariff" };
    for (text, loads) in loads_by_tariff {
        of_tariffs.push(Assumption::new(&format!("{own} of {}", listed(&loads)), text));
    }
    of_tariffs.extend(named);
    if of_tariffs.len() > MAX_LISTED {
        let others = of_tariffs.split_off(MAX_LISTED).len();
        of_tariffs.push(Assumption::new("Other tariffs", format!("`case.toml` describes {others} more.")));
    }
    let mut all = of_tariffs;
    for (text, loads) in loads_by_text.iter().take(MAX_LISTED) {
        all.push(Assumption::of_loads(loads, text));
    }
    let others: usize = loads_by_text.values().skip(MAX_LISTED).map(Vec::len).sum();
    if others > 0 {
        all.push(Assumption::new("Other loads", format!("`case.toml` describes {others} more.")));
    }
    all.extend(elasticity::guide(readings));
    all.extend(of_hub);
    all
}

/// Joins all that is said of one subject in `count` versions.
fn join_aspects(gathered: &Gathered, count: usize) -> String {
    let mut parts = Vec::new();
    let mut follows_difference = false;
    for said in gathered.values() {
        let shared = said.iter().find(|(_, versions)| versions.len() == count);
        parts.push(match shared {
            // Without these words the sentence would seem to be about the version that was named last.
            Some((sentence, _)) if follows_difference => format!("In every case: {sentence}"),
            Some((sentence, _)) => sentence.clone(),
            None => differences(said, count),
        });
        follows_difference = shared.is_none();
    }
    parts.join(" ")
}

/// Joins the sentences on an aspect in which the versions differ. `said` has each sentence with its versions.
fn differences(said: &IndexMap<String, Vec<String>>, count: usize) -> String {
    let is_everywhere = said.values().map(Vec::len).sum::<usize>() == count;
    let majority = said
        .iter()
        .max_by_key(|(_, versions)| versions.len())
        .filter(|(_, versions)| versions.len() > MAX_NAMED_MAJORITY)
        .filter(|_| is_everywhere && said.len() <= MAX_LISTED)
        .map(|(sentence, _)| sentence);
    let named = said.iter().take(MAX_LISTED).filter(|(sentence, _)| Some(*sentence) != majority);
    let mut parts: Vec<String> =
        named.map(|(sentence, versions)| format!("For {}: {sentence}", listed(versions))).collect();
    parts.extend(majority.map(|sentence| format!("Otherwise: {sentence}")));
    if said.len() > MAX_LISTED {
        parts.push(format!("`case.toml` has {} more.", said.len() - MAX_LISTED));
    }
    parts.join(" ")
}

/// Lists the items, as in "a, b and c", and counts those of a long list that it leaves out.
fn listed(items: &[String]) -> String {
    match items.len().saturating_sub(MAX_LISTED) {
        0 => joined(items),
        more => format!("{} and {more} more", items[..MAX_LISTED].join(", ")),
    }
}

/// The least and the greatest of some numbers.
#[derive(Clone, Copy)]
struct Span {
    low: f64,
    high: f64,
}

impl Span {
    /// Returns `None` if no value is finite.
    fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let points = values.into_iter().filter(|value| value.is_finite());
        points
            .map(|value| Self { low: value, high: value })
            .reduce(|all, next| Self { low: all.low.min(next.low), high: all.high.max(next.high) })
    }

    /// Returns "0.1", or "from 0.1 to 0.3".
    fn words(values: impl IntoIterator<Item = f64>) -> String {
        match Self::of(values).map(|span| [span.low, span.high].map(rounded)) {
            Some([low, high]) if low != high => format!("from {low} to {high}"),
            Some([only, _]) => only,
            None => "undefined".into(),
        }
    }
}
