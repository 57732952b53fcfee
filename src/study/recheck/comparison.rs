//! A study's saved results against those of solving it again.

use super::Verdict;
use crate::results::json::{number, to_json};
use crate::results::members::MEMBERS;
use crate::results::plan::GENERATIONS;
use crate::results::run::{ITERATIONS, MULTIPLIERS, TIMESERIES};
use crate::results::saved::Saved;
use crate::results::{Content, RUNS, Results, SUMMARY};
use crate::sheet::Sheet;
use crate::study::audited::AUDIT_FAILED;
use serde_json::Value;

const SIZED: &str = "sized.toml";
/// Two solves of one case must agree to this share of each result.
const AGREEMENT: f64 = 2e-5;
/// A result that is a difference of larger ones agrees to this share of their size.
const ROUNDING: f64 = 1e-6;
/// Results that tell how an answer was reached, and not what it is.
const INCIDENTAL: [&str; 7] = ["iterations", "residual", "gap", "bound", "loop_gain", "audit", "generations"];
/// The keys whose values are the names that the user gave, which must not be taken for ours.
const NAMED: [&str; 8] =
    ["loads", "tariffs", "carriers", "supplies", "emissions", "groups", "levels", "storage"];
/// The texts of a summary that are results. The others are messages and labels.
const WORDS: [&str; 7] =
    ["status", "same_as", "binding", "broken_limits", "price_rule", "component", "carrier"];
const QUANTILES: [&str; 6] = ["mean", "p05", "p25", "median", "p75", "p95"];

fn is_incidental(name: &str) -> bool {
    name.split('.').next().is_some_and(|first| INCIDENTAL.contains(&first))
}

/// `size` is that of the results beside it, against which a difference of nearly equal ones is rounding.
pub(super) fn differs(found: f64, fresh: f64, size: f64) -> bool {
    let same = (found - fresh).abs() <= AGREEMENT * fresh.abs() + ROUNDING * size;
    !same && (found.is_finite() || fresh.is_finite())
}

/// The size against which a result's last digits are rounding: for a difference of costs, that of the `cost`.
/// Only the end of its name counts, as the parts before it may be any of the user's.
fn size_of(name: &str, cost: f64) -> f64 {
    let mut parts = name.rsplit('.');
    let last = parts.next().unwrap_or_default();
    let parent = parts.next().unwrap_or_default();
    let field = if QUANTILES.contains(&last) { parent } else { last };
    let has = |words: &[&str]| words.iter().any(|word| field.contains(word));
    let is_ratio = has(&["relative", "share", "above_exact", "marginal_cost"]);
    let is_money = ["margin", "costs"].contains(&parent)
        || has(&["margin", "cost", "subsidy", "change", "saving", "value_of", "incentive"]);
    if is_money && !is_ratio && cost.is_finite() { cost.abs() } else { f64::from(is_ratio) }
}

/// The results of members are those of one customer, and so is the cost that they are measured against.
fn for_each_customer(cost: f64, customers: Option<f64>) -> f64 {
    cost / customers.unwrap_or(1.0).max(1.0)
}

impl Verdict {
    pub(super) fn study(&mut self, saved: &Saved, Results { answer: fresh, files, .. }: &Results) {
        self.same_figures("", &saved.summary, &to_json(fresh), f64::NAN);
        for (name, sheet) in fresh.sheets() {
            if [RUNS, ITERATIONS, MULTIPLIERS, GENERATIONS].contains(&name) {
                continue;
            }
            match saved.table(name) {
                Ok(found) => self.same_table(name, &found.sheet, &sheet),
                Err(error) => self.findings.push(error.cause().into()),
            }
        }
        let standing = fresh.standing();
        if standing.audit_failed {
            let failures = standing.warnings.iter().filter(|warning| warning.contains(AUDIT_FAILED));
            self.findings.extend(failures.cloned());
        }
        if let Some(Content::Bytes(sized)) = files.get(SIZED) {
            let parse = |bytes: &[u8]| to_json(&String::from_utf8_lossy(bytes).parse::<toml::Table>().ok());
            let found = parse(&std::fs::read(saved.folder.join(SIZED)).unwrap_or_default());
            let before = self.findings.len();
            self.same_figures("", &found, &parse(sized), f64::NAN);
            if found.is_null() || self.findings.drain(before..).count() > 0 {
                self.findings.push(format!("{SIZED} is not the case with the planned sizes"));
            }
        }
    }

    /// Takes any two summaries as JSON, so that a result which a later release added is not asked of an earlier folder.
    fn same_figures(&mut self, name: &str, found: &Value, fresh: &Value, cost: f64) {
        let within =
            |field: &str| if name.is_empty() { field.to_string() } else { format!("{name}.{field}") };
        let last = name.rsplit('.').next().unwrap_or_default();
        let is_different = match (found, fresh) {
            (Value::Object(fields), Value::Object(_)) => {
                let cost = match last {
                    "members" => for_each_customer(cost, fresh["customers"].as_f64()),
                    _ => fresh["hub_cost"].as_f64().or(fresh["total_cost"].as_f64()).unwrap_or(cost),
                };
                let is_result = |field: &str| NAMED.contains(&last) || !is_incidental(field);
                for (field, value) in fields.iter().filter(|(field, _)| is_result(field)) {
                    self.same_figures(&within(field), value, &fresh[field], cost);
                }
                false
            }
            _ if WORDS.contains(&last) && !found.is_number() => found != fresh,
            (Value::Array(found), Value::Array(fresh)) => {
                for (place, (found, fresh)) in found.iter().zip(fresh).enumerate() {
                    self.same_figures(&within(&place.to_string()), found, fresh, cost);
                }
                if found.len() != fresh.len() && !found.iter().chain(fresh).all(Value::is_string) {
                    self.findings.push(format!(
                        "`{name}` has {} items in {SUMMARY}, and solving again gives {}",
                        found.len(),
                        fresh.len()
                    ));
                }
                false
            }
            _ => differs(number(found), number(fresh), size_of(name, cost)),
        };
        if is_different {
            self.findings.push(format!("`{name}` is {found} in {SUMMARY}, and solving again gives {fresh}"));
        }
    }

    pub(super) fn same_table(&mut self, file: &str, found: &Sheet, fresh: &Sheet) {
        if found.rows() != fresh.rows() {
            return self.findings.push(format!(
                "{file} has {} rows, and should have {}",
                found.rows(),
                fresh.rows()
            ));
        }
        for (row, passed) in fresh.numbers("audit.passed").unwrap_or_default().iter().enumerate() {
            if *passed == 0.0 {
                self.findings.push(format!(
                    "{file}, {}: {}",
                    row_name(fresh, row),
                    fresh.texts("warnings")[row]
                ));
            }
        }
        for name in fresh.columns.keys() {
            // Members' attributes may have any name, and so may the variants that start the columns of a time series.
            let has_any_names = [MEMBERS, TIMESERIES].contains(&file);
            let is_message = ["flags", "warnings"].contains(&name.as_str());
            if name == "audit_failed" || (!has_any_names && (is_incidental(name) || is_message)) {
                continue;
            }
            if !found.columns.contains_key(name) {
                if !is_added_later(name) {
                    self.findings.push(format!("the column `{name}` is missing from {file}"));
                }
            } else if let Some(row) = first_difference(name, found, fresh) {
                let place = row_name(fresh, row);
                let (found, fresh) = (&found.texts(name)[row], &fresh.texts(name)[row]);
                self.findings.push(format!("`{name}` is {found} in {file}, {place}, and should be {fresh}"));
            }
        }
    }
}

/// Whether the tables of earlier releases lack this column.
fn is_added_later(name: &str) -> bool {
    name.contains(".bill.")
        || name.contains(".programmes.")
        || name.starts_with("tariffs.")
        || name == "welfare_change"
}

fn row_name(sheet: &Sheet, row: usize) -> String {
    match ["run", "variant", "scenario", "step"].into_iter().find(|name| sheet.columns.contains_key(*name)) {
        Some(label) => format!("{label} {}", sheet.texts(label)[row]),
        None => format!("row {}", row + 1),
    }
}

/// The first row in which a column that was read from a file has another text than it should. Reading may respell a
/// cell, as `1.0` is the number 1 and a cell is one line, so the fresh table is read in the same way.
pub(super) fn first_other_text(name: &str, found: &Sheet, fresh: &Sheet) -> Option<usize> {
    let found = found.texts(name);
    let first_in = |fresh: &Sheet| {
        fresh.texts(name).iter().enumerate().position(|(row, text)| found.get(row) != Some(text))
    };
    let first = first_in(fresh)?;
    Sheet::from_csv(&fresh.to_csv()[..], |column| column == name).map_or(Some(first), |read| first_in(&read))
}

/// The first row in which two tables of one length differ in a column.
fn first_difference(name: &str, found: &Sheet, fresh: &Sheet) -> Option<usize> {
    let (Some(written), Some(solved)) = (found.numbers(name), fresh.numbers(name)) else {
        return first_other_text(name, found, fresh);
    };
    let costs = fresh.numbers("hub_cost").or(fresh.numbers("total_cost"));
    let customers = name
        .split_once(".members.")
        .and_then(|(load, _)| fresh.numbers(&format!("{load}.members.customers")));
    let largest = solved.iter().fold(0.0, |most, value| value.abs().max(most));
    let size = |row: usize| match costs {
        Some(costs) => size_of(name, for_each_customer(costs[row], customers.map(|all| all[row]))),
        None => largest,
    };
    (0..solved.len().min(written.len())).find(|&row| differs(written[row], solved[row], size(row)))
}
