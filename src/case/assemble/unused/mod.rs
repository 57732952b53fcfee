//! Keys that a case may hold, but that have no effect where they stand. A value that asks for nothing, such as a zero
//! or a limit that is never reached, is no such key.

mod elasticity;
mod loads;
mod reserve;

pub use elasticity::unused_in_elasticity;

use super::enabled;
use super::listing::all_series;
use crate::case::Document;
use crate::case::components::{Table, each_table};
use crate::case::keys::join;
use crate::case::schema::{CaseFile, Series};
use crate::demand::Customer;
use crate::hub::Hub;
use crate::model::Settings;
use crate::time::Axis;
use toml::Value;

/// The tables that serde also reads from a list of their values in order; `*` is any name or item.
const TABLES: [&str; 35] = [
    "units",
    "time",
    "pricing",
    "loop",
    "solver",
    "solver.rolling",
    "sweep",
    "plan",
    "plan.risk",
    "reserve",
    "supply.*.export",
    "supply.*.demand_charges.*",
    "source.*.wind",
    "source.*.size",
    "converter.*.size",
    "storage.*.size",
    "load.*.tariff",
    "load.*.tariff.incentive",
    "load.*.tariff.periods.*",
    "load.*.tariff.fixed",
    "load.*.tariff.minimum",
    "load.*.tariff.blocks.*",
    "load.*.tariff.demand_charges.*",
    "load.*.members",
    "tariff.*",
    "tariff.*.periods.*",
    "tariff.*.fixed",
    "tariff.*.minimum",
    "tariff.*.blocks.*",
    "tariff.*.demand_charges.*",
    "load.*.elasticity.band",
    "load.*.shift",
    "load.*.transfer",
    "load.*.curtail",
    "dump.*",
];

pub struct Review<'a> {
    pub file: &'a CaseFile,
    pub document: &'a Document,
    pub hub: &'a Hub,
    pub customers: &'a [Customer],
    pub warnings: Vec<String>,
}

pub fn keys(
    file: &CaseFile,
    document: &Document,
    hub: &Hub,
    customers: &[Customer],
    settings: &Settings,
) -> Vec<String> {
    let mut review = Review { file, document, hub, customers, warnings: Vec::new() };
    review.series();
    review.settings(settings);
    each_table!(file, hub, |key, table, checked| table.note_unused(checked, &key, &mut review));
    review.reserve();
    review.loads();
    for pattern in TABLES {
        let (first, rest) = pattern.split_once('.').unwrap_or((pattern, ""));
        if let Some(value) = document.table.get(first) {
            review.listed_tables(value, &mut vec![first.into()], rest);
        }
    }
    review.warnings
}

/// For tariffs with no hub.
pub fn unused_in_tariffs(file: &CaseFile, document: &Document, axis: &Axis) -> Vec<String> {
    let hub = &Hub::of_baselines(axis.clone(), Vec::new());
    let mut review = Review { file, document, hub, customers: &[], warnings: Vec::new() };
    for (name, table) in &file.tariff {
        review.tariff(&join("tariff", name), table, true);
        review.note_written(&join("tariff", name), &["incentive"], "nobody responds");
    }
    review.warnings
}

fn no_effect(parent: &str, field: &str, why: &str) -> String {
    format!("`{parent}.{field}` has no effect, as {why}")
}

impl Review<'_> {
    pub fn note(&mut self, parent: &str, field: &str, why: &str) {
        self.warnings.push(no_effect(parent, field, why));
    }

    /// Notes those of the `fields` that the case has.
    pub fn note_written(&mut self, parent: &str, fields: &[&str], why: &str) {
        let Some(table) = self.document.get(parent) else { return };
        for field in fields.iter().filter(|field| table.get(field).is_some()) {
            self.note(parent, field, why);
        }
    }

    fn series(&mut self) {
        let file = self.file;
        let mut reads_default_file = enabled!(file.load)
            .any(|(.., load)| load.members.as_ref().is_some_and(|members| members.file.is_none()));
        for (mut key, mut series) in all_series(self.file) {
            while let Series::Table(table) = series {
                if table.values.is_none() && table.daily.is_none() {
                    reads_default_file |= table.file.is_none();
                    break;
                }
                self.note_written(
                    &key,
                    &crate::case::schema::SeriesTable::FILE_OPTIONS,
                    "the values are not from a file",
                );
                self.note_written(&key, &["convert"], "the values are not from a file");
                if table.daily.is_some()
                    && table.energy_per_step == Some(true)
                    && self.hub.axis.hours() != 1.0
                {
                    self.note(&key, "energy_per_step", "`daily` values are for whole hours");
                }
                let Some(inner) = &table.values else { break };
                (key, series) = (key + ".values", inner);
            }
            reads_default_file |= matches!(series, Series::Column(_));
        }
        if !reads_default_file {
            self.note_written("time", &["series"], "no series names a column of it");
        }
        if !self.hub.axis.dated {
            self.note_written("time", &["timezone"], "the run has no dates; set `time.start`");
        }
    }

    fn settings(&mut self, settings: &Settings) {
        let file = self.file;
        if enabled!(file.load).all(|(.., load)| load.elasticity.is_none()) {
            self.note_written(
                "loop",
                &["method", "damping", "tolerance", "max_iterations"],
                "no load has an `elasticity`",
            );
        }
        if settings
            .rolling
            .is_some_and(|rolling| rolling.commit >= self.hub.steps() && rolling.look_ahead > 0)
        {
            self.note("solver.rolling", "look_ahead", "`commit` covers the whole horizon");
        }
        let errors: Vec<_> = file
            .uncertainty
            .iter()
            .flat_map(|table| &table.errors)
            .filter(|(_, error)| error.enabled)
            .collect();
        for (place, (name, error)) in errors.iter().enumerate() {
            let key = join("uncertainty.errors", name);
            if error.correlation != 0.0 && error.key.ends_with(".elasticity") {
                self.note(&key, "correlation", "an elasticity has one factor for all steps");
            }
            if let Some((later, _)) = errors[place + 1..].iter().find(|(_, other)| other.key == error.key) {
                self.note(&key, "key", &format!("the error `{later}` on the same series replaces this one"));
            }
        }
        if file
            .uncertainty
            .as_ref()
            .is_some_and(|table| table.keep.is_some_and(|keep| keep > table.samples.unwrap_or(1000)))
        {
            self.note("uncertainty", "keep", "fewer `samples` are drawn");
        }
    }

    fn listed_tables(&mut self, value: &Value, key: &mut Vec<String>, pattern: &str) {
        let (next, rest) = pattern.split_once('.').unwrap_or((pattern, ""));
        let mut descend = |review: &mut Self, name: String, inner: &Value| {
            key.push(name);
            review.listed_tables(inner, key, rest);
            key.pop();
        };
        match value {
            Value::Array(_) if pattern.is_empty() => self.warnings.push(format!(
                "`{}` is a list, whose items are taken as a table's values in order; write {{ key = value }}",
                key.join(".")
            )),
            Value::Array(items) if next == "*" => {
                for (place, item) in items.iter().enumerate() {
                    descend(self, place.to_string(), item);
                }
            }
            Value::Table(table) => {
                for (name, inner) in table.iter().filter(|(name, _)| next == "*" || *name == next) {
                    descend(self, name.clone(), inner);
                }
            }
            _ => {}
        }
    }
}
