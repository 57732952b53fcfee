//! The versions in which a result's case was run: its variants, the choices that a sweep makes, its representative
//! periods and its own scenarios.

use crate::case::schema::{CaseFile, Load, PlanMethod};
use crate::case::{Document, keys};
use crate::report::view::View;
use crate::results::summary::Summary;
use crate::results::sweep::{SweepResult, VARIANT};
use crate::results::{Answer, Results};
use indexmap::IndexSet;
use toml::Value;

/// The keys of a load about which nothing is stated.
const UNSTATED: [&str; 4] = ["baseline", "lost_load_price", "without_hub", "carrier"];

/// The case with the settings of one version applied.
pub struct Version<'a> {
    pub results: &'a Results,
    pub view: &'a View<'a>,
    pub document: &'a Document,
    pub file: CaseFile,
    choices: &'a [&'a Choice],
}

/// One of the alternatives that make up a version.
struct Choice {
    label: String,
    change: Change,
}

enum Change {
    Variant(String),
    /// The overrides in the table at this key.
    Settings(String),
    Set {
        key: String,
        value: Value,
    },
}

impl Version<'_> {
    /// Returns the labels of the choices that set it apart from the other versions.
    pub fn name(&self) -> String {
        let labels: Vec<String> = self.choices.iter().map(|choice| format!("`{}`", choice.label)).collect();
        labels.join(" with ")
    }

    pub fn variant(&self) -> Option<&str> {
        self.choices.iter().find_map(|choice| match &choice.change {
            Change::Variant(name) => Some(name.as_str()),
            _ => None,
        })
    }

    pub fn is_plan(&self) -> bool {
        matches!(self.results.answer, Answer::Plan(_) | Answer::PlanVariants(_))
    }

    /// Whether every load is held at its baseline, as it is with `--inelastic` and in an exact plan.
    pub fn holds_demand(&self) -> bool {
        let method = self.file.plan.as_ref().map(|plan| plan.method).unwrap_or_default();
        self.file.iteration.inelastic || (self.is_plan() && method == PlanMethod::Exact)
    }

    /// Returns the enabled loads, in the order of the case's file.
    pub fn loads(&self) -> impl Iterator<Item = (&String, &Load)> {
        let names =
            self.document.get("load").and_then(Value::as_table).into_iter().flat_map(toml::Table::keys);
        names.filter_map(|name| Some((name, self.file.load.get(name).filter(|load| load.enabled)?)))
    }

    /// Returns its results, if it was solved as one run.
    pub fn summary(&self) -> Option<&Summary> {
        match &self.results.answer {
            Answer::Run(run) => Some(&run.summary),
            Answer::Flexibility(result) => Some(&result.run.summary),
            Answer::Design(result) => Some(&result.run.summary),
            Answer::Compare(comparison) => {
                let name = self.variant()?;
                comparison.variants.iter().find(|compared| compared.variant.name == name)?.summary()
            }
            _ => None,
        }
    }

    /// Whether a design replaces this load's tariff.
    pub fn is_designed(&self, load: &str) -> bool {
        matches!(&self.results.answer, Answer::Design(result) if result.design.loads.iter().any(|name| name == load))
    }

    /// Returns each key at or below `key` that a sweep gives numbers, with those numbers.
    pub fn swept(&self, key: &str) -> Vec<(&str, &[f64])> {
        let Answer::Sweep(sweep) = &self.results.answer else { return Vec::new() };
        let parts = keys::split(key);
        let within = sweep.setup.keys.iter().filter(|varied| keys::split(varied).starts_with(&parts));
        within.filter_map(|varied| Some((varied.as_str(), sweep.extract.numbers(varied)?))).collect()
    }
}

/// Calls `visitor` with each version whose case can be read. Only one is in memory at a time.
pub fn visit(results: &Results, view: &View, visitor: &mut dyn FnMut(&Version)) {
    let Some(case) = results.case() else { return };
    let alternatives = alternatives(&results.answer, &case, view);
    descend(&case, &alternatives, &[], &mut |document, choices| {
        if let Ok(file) = document.schema() {
            visitor(&Version { results, view, document, file, choices });
        }
    });
}

/// Takes each choice of the first list in turn, and goes on with the other lists.
fn descend<'a>(
    case: &Document,
    alternatives: &'a [Vec<Choice>],
    made: &[&'a Choice],
    visitor: &mut dyn FnMut(&Document, &[&Choice]),
) {
    let Some((first, others)) = alternatives.split_first() else { return visitor(case, made) };
    for choice in first {
        let changed = match &choice.change {
            Change::Variant(name) => case.variant(name),
            Change::Settings(key) => case.with_settings(key),
            Change::Set { key, value } => {
                let mut changed = case.clone();
                changed.set(key, value.clone()).map(|()| changed)
            }
        };
        if let Ok(changed) = changed {
            descend(&changed, others, &[made, &[choice]].concat(), visitor);
        }
    }
}

/// Returns the lists from each of which a version takes one choice, in the order in which the study applied them.
fn alternatives(answer: &Answer, case: &Document, view: &View) -> Vec<Vec<Choice>> {
    let variants = |names: Vec<String>| -> Vec<Choice> {
        let choice =
            |name: String| Choice { label: view.name("variant", &name), change: Change::Variant(name) };
        names.into_iter().map(choice).collect()
    };
    let periods = || overrides("period", case, view);
    let scenarios = || overrides("scenario", case, view);
    let mut lists = match answer {
        Answer::Compare(_) => vec![variants(case.variant_names())],
        Answer::PlanVariants(_) => vec![variants(case.variant_names()), periods(), scenarios()],
        Answer::Plan(_) | Answer::Scenarios(_) => vec![periods(), scenarios()],
        Answer::Sweep(sweep) => {
            let names =
                sweep.setup.keys.iter().filter(|key| *key == VARIANT).flat_map(|key| texts(sweep, key));
            let others = sweep.setup.keys.iter().map(|key| swept_choices(sweep, key));
            [variants(names.collect())].into_iter().chain(others).collect()
        }
        _ => Vec::new(),
    };
    lists.retain(|choices| !choices.is_empty());
    lists
}

/// Returns the distinct values that a sweep gave a key, as text.
pub fn texts(sweep: &SweepResult, key: &str) -> Vec<String> {
    sweep.extract.texts(key).into_iter().collect::<IndexSet<_>>().into_iter().collect()
}

/// Returns the values of a key that a sweep gives no numbers, such as a preset's name.
fn swept_choices(sweep: &SweepResult, key: &str) -> Vec<Choice> {
    if sweep.extract.numbers(key).is_some() || !is_stated(key) {
        return Vec::new();
    }
    let choice = |text: String| Choice {
        label: format!("{key} = {text}"),
        change: Change::Set { key: key.into(), value: keys::parse_value(&text) },
    };
    texts(sweep, key).into_iter().map(choice).collect()
}

/// Returns the case's periods or scenarios, unless none of them changes a key about which something is stated.
fn overrides(kind: &str, case: &Document, view: &View) -> Vec<Choice> {
    let mut choices = Vec::new();
    let mut matters = false;
    for name in case.get(kind).and_then(Value::as_table).into_iter().flat_map(toml::Table::keys) {
        let key = keys::join(kind, name) + ".set";
        let settings = case.get(&key).and_then(Value::as_table).map(keys::settings).unwrap_or_default();
        matters |= settings.iter().any(|(key, _)| is_stated(key));
        choices.push(Choice { label: view.name(kind, name), change: Change::Settings(key) });
    }
    if matters { choices } else { Vec::new() }
}

fn is_stated(key: &str) -> bool {
    match &keys::split(key)[..] {
        [table, _, field, ..] if table == "load" => !UNSTATED.contains(&field.as_str()),
        [table, ..] => ["load", "tariff", "loop", "pricing", "solver"].contains(&table.as_str()),
        [] => false,
    }
}
