//! Checks that a study's saved summary and tables agree with the `fresh` ones from solving it again.
//!
//! ```text
//! |saved − fresh| ≤ AGREEMENT · |fresh| + ROUNDING · size
//! ```
//!
//! The size matters for a result that is a small difference of large numbers; see [`rounding_scale`].

use super::Verdict;
use crate::results::added_later::{is_added_later, is_bounded_index};
use crate::results::json::{number, to_json};
use crate::results::members::{MEMBERS, STATISTICS};
use crate::results::plan::GENERATIONS;
use crate::results::run::{ITERATIONS, MULTIPLIERS, PLAIN_ITERATIONS, TIMESERIES};
use crate::results::saved::Saved;
use crate::results::{Content, RUNS, Results, SUMMARY};
use crate::sheet::Sheet;
use crate::study::audited::AUDIT_FAILED;
use serde_json::Value;

/// The case with the sizes that `plan` chose.
const SIZED: &str = "sized.toml";
/// Two solves of one case must agree to this share of each result.
const AGREEMENT: f64 = 2e-5;
/// A result that is a difference of larger ones agrees to this share of their size.
const ROUNDING: f64 = 1e-6;
/// These values describe how an answer was reached, and may differ from one solve to the next.
const INCIDENTAL: [&str; 9] = [
    "iterations",
    "residual",
    "gap",
    "bound",
    "loop_gain",
    "plain_loop",
    "audit",
    "generations",
    "has_base_case",
];
/// The entries under these keys are named by the user, so a load called "gap" must not be taken as incidental.
const USER_NAMED: [&str; 11] = [
    "offers",
    "loads",
    "tariffs",
    "carriers",
    "supplies",
    "sources",
    "emissions",
    "groups",
    "levels",
    "opening_levels",
    "storage",
];
/// These texts of a summary are results. All other texts are messages and labels, and are not compared.
const TEXT_RESULTS: [&str; 11] = [
    "objective",
    "held_down_by",
    "status",
    "same_as",
    "of_variant",
    "binding",
    "broken_limits",
    "price_rule",
    "component",
    "carrier",
    "residual_shared_by",
];

fn is_incidental(name: &str) -> bool {
    name.split('.').next().is_some_and(|first| INCIDENTAL.contains(&first))
}

/// Whether a column has a dual of the emissions. At a kink of the cost that is not unique, so in a study of many runs it
/// depends on the warm start. The audit of each run has checked it.
fn is_emission_dual(name: &str) -> bool {
    name.starts_with("emission_trading.")
        && [".marginal_price", ".cap_shadow_price"].iter().any(|end| name.ends_with(end))
}

/// Applies the test at the head of this file. Two undefined values agree.
pub(super) fn differs(found: f64, fresh: f64, size: f64) -> bool {
    let same = (found - fresh).abs() <= AGREEMENT * fresh.abs() + ROUNDING * size;
    !same && (found.is_finite() || fresh.is_finite())
}

/// Returns the size of the numbers from which a result was computed: the total `cost` for a difference of costs, 1 for
/// a ratio, and otherwise 0. Only the last parts of the dotted name decide, because the user chooses the earlier ones.
fn rounding_scale(name: &str, cost: f64) -> f64 {
    let mut parts = name.rsplit('.');
    let last = parts.next().unwrap_or_default();
    let parent = parts.next().unwrap_or_default();
    let field = if STATISTICS.contains(&last) { parent } else { last };
    let has = |words: &[&str]| words.iter().any(|word| field.contains(word));
    let is_ratio = has(&[
        "relative",
        "share",
        "above_exact",
        "marginal_cost",
        "percent",
        "load_change",
        "bill_rise",
        "_index",
    ]);
    let is_money = ["margin", "costs"].contains(&parent)
        || has(&[
            "margin",
            "cost",
            "subsidy",
            "change",
            "saving",
            "value_of",
            "incentive",
            "alignment",
            "welfare",
            "revenue",
        ]);
    if is_money && !is_ratio && cost.is_finite() { cost.abs() } else { f64::from(is_ratio) }
}

/// The statistics of members are amounts for one customer, so they are measured against the cost for one customer.
fn per_customer(cost: f64, customers: Option<f64>) -> f64 {
    cost / customers.unwrap_or(1.0).max(1.0)
}

impl Verdict {
    /// Compares the summary, the tables, and the sized case of a plan.
    pub(super) fn compare_results(&mut self, saved: &Saved, Results { answer: fresh, files, .. }: &Results) {
        self.compare_json(
            "",
            &saved.summary,
            &without_later_spreads(to_json(fresh), &saved.summary),
            f64::NAN,
        );
        for (name, sheet) in fresh.sheets() {
            // `check_sweep_rows` compares a sweep's rows. The other tables only show how an answer was reached.
            if [RUNS, ITERATIONS, PLAIN_ITERATIONS, MULTIPLIERS, GENERATIONS].contains(&name) {
                continue;
            }
            match saved.table(name) {
                Ok(found) => self.compare_tables(name, &found.sheet, &sheet),
                Err(error) => self.findings.push(error.cause().into()),
            }
        }
        let caveats = fresh.caveats();
        if caveats.audit_failed {
            let failures = caveats.warnings.iter().filter(|warning| warning.contains(AUDIT_FAILED));
            self.findings.extend(failures.cloned());
        }
        if let Some(Content::Bytes(sized)) = files.get(SIZED) {
            let parse = |bytes: &[u8]| to_json(&String::from_utf8_lossy(bytes).parse::<toml::Table>().ok());
            let found = parse(&std::fs::read(saved.folder.join(SIZED)).unwrap_or_default());
            let before = self.findings.len();
            self.compare_json("", &found, &parse(sized), f64::NAN);
            if found.is_null() || self.findings.drain(before..).count() > 0 {
                self.findings.push(format!("{SIZED} is not the case with the planned sizes"));
            }
        }
    }

    /// Compares two JSON values under the dotted `name`, recursively. Only the saved fields are visited, so that a
    /// folder from an earlier release need not have the results that were added since.
    fn compare_json(&mut self, name: &str, found: &Value, fresh: &Value, cost: f64) {
        let child = |field: &str| if name.is_empty() { field.to_string() } else { format!("{name}.{field}") };
        let last = name.rsplit('.').next().unwrap_or_default();
        let is_different = match (found, fresh) {
            (Value::Object(fields), Value::Object(_)) => {
                let cost = match last {
                    "members" => per_customer(cost, fresh["customers"].as_f64()),
                    _ => fresh["hub_cost"].as_f64().or(fresh["total_cost"].as_f64()).unwrap_or(cost),
                };
                let is_result = |field: &str| USER_NAMED.contains(&last) || !is_incidental(field);
                for (field, value) in fields.iter().filter(|(field, _)| is_result(field)) {
                    self.compare_json(&child(field), value, &fresh[field], cost);
                }
                false
            }
            _ if TEXT_RESULTS.contains(&last) && !found.is_number() => found != fresh,
            (Value::Array(found), Value::Array(fresh)) => {
                for (index, (found, fresh)) in found.iter().zip(fresh).enumerate() {
                    self.compare_json(&child(&index.to_string()), found, fresh, cost);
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
            _ => differs(number(found), number(fresh), rounding_scale(name, cost)),
        };
        if is_different {
            self.findings.push(format!("`{name}` is {found} in {SUMMARY}, and solving again gives {fresh}"));
        }
    }

    pub(super) fn compare_tables(&mut self, file: &str, found: &Sheet, fresh: &Sheet) {
        if found.rows() != fresh.rows() {
            let finding = format!("{file} has {} rows, and should have {}", found.rows(), fresh.rows());
            return self.findings.push(finding);
        }
        for (row, passed) in fresh.numbers("audit.passed").unwrap_or_default().iter().enumerate() {
            if *passed == 0.0 {
                let label = row_name(fresh, row);
                self.findings.push(format!("{file}, {label}: {}", fresh.texts("warnings")[row]));
            }
        }
        for name in fresh.columns.keys() {
            // The user names the members' attributes, and the variants with which a time series' columns begin.
            let has_user_names = [MEMBERS, TIMESERIES].contains(&file);
            let is_message = ["flags", "warnings"].contains(&name.as_str());
            let may_differ = is_incidental(name) || is_emission_dual(name) || is_message;
            if name == "audit_failed" || (!has_user_names && may_differ) {
                continue;
            }
            if !found.columns.contains_key(name) {
                if !is_added_later(name) {
                    self.findings.push(format!("the column `{name}` is missing from {file}"));
                }
            } else if let Some(row) = first_difference(name, found, fresh) {
                let label = row_name(fresh, row);
                let (found, fresh) = (&found.texts(name)[row], &fresh.texts(name)[row]);
                self.findings.push(format!("`{name}` is {found} in {file}, {label}, and should be {fresh}"));
            }
        }
    }
}

/// Drops from the `fresh` summary of scenarios the spread of each result that the release of the `saved` one did not have.
fn without_later_spreads(mut fresh: Value, saved: &Value) -> Value {
    if let Some(Value::Array(spreads)) = fresh.get_mut("spread") {
        let is_saved = |metric: &Value| {
            saved["spread"].as_array().into_iter().flatten().any(|spread| spread["metric"] == *metric)
        };
        spreads.retain(|spread| {
            is_saved(&spread["metric"]) || !spread["metric"].as_str().is_some_and(is_bounded_index)
        });
    }
    fresh
}

fn row_name(sheet: &Sheet, row: usize) -> String {
    match ["run", "variant", "scenario", "step"].into_iter().find(|name| sheet.columns.contains_key(*name)) {
        Some(label) => format!("{label} {}", sheet.texts(label)[row]),
        None => format!("row {}", row + 1),
    }
}

/// Returns the first row in which a text column differs. Reading a CSV file may change a cell, as when `1.0` becomes
/// the number 1, so a difference counts only if it remains after the fresh table is written and read back.
pub(super) fn first_text_difference(name: &str, found: &Sheet, fresh: &Sheet) -> Option<usize> {
    let found = found.texts(name);
    let first_in = |fresh: &Sheet| {
        fresh.texts(name).iter().enumerate().position(|(row, text)| found.get(row) != Some(text))
    };
    let first = first_in(fresh)?;
    Sheet::from_csv(&fresh.to_csv()[..], |column| column == name).map_or(Some(first), |read| first_in(&read))
}

/// Returns the first row in which a column differs between two tables of the same length.
fn first_difference(name: &str, found: &Sheet, fresh: &Sheet) -> Option<usize> {
    let (Some(written), Some(solved)) = (found.numbers(name), fresh.numbers(name)) else {
        return first_text_difference(name, found, fresh);
    };
    let costs = fresh.numbers("hub_cost").or(fresh.numbers("total_cost"));
    let customers = name
        .split_once(".members.")
        .and_then(|(load, _)| fresh.numbers(&format!("{load}.members.customers")));
    let largest = solved.iter().fold(0.0, |most, value| value.abs().max(most));
    let size = |row: usize| match costs {
        Some(costs) => rounding_scale(name, per_customer(costs[row], customers.map(|counts| counts[row]))),
        None => largest,
    };
    (0..solved.len().min(written.len())).find(|&row| differs(written[row], solved[row], size(row)))
}
