//! The audit of a folder that `bill` wrote.

use super::Verdict;
use super::comparison::first_other_text;
use crate::cancel::CancelToken;
use crate::case::Billing;
use crate::error::Result;
use crate::results::SUMMARY;
use crate::results::bills::{BILLS, Bills};
use crate::results::json::to_json;
use crate::results::saved::Saved;
use crate::sheet::Sheet;
use crate::statistics::peak;
use crate::study::bill::{Ledger, bills_of};
use crate::tariff::Bill;
use serde_json::Value;

/// A bill is plain arithmetic, so it must come out the same to this share of its size, which is far less than a cent.
const AGREEMENT: f64 = 1e-10;
/// The texts of the summary that are no results.
const MESSAGES: [&str; 3] = ["version", "flags", "warnings"];

/// Imports and exports may cancel in a bill, so no size is taken as less than one unit of money.
fn differs(found: f64, expected: f64, size: f64) -> bool {
    let same = (found - expected).abs() <= AGREEMENT * (expected.abs() + size.max(1.0));
    !same
}

impl Verdict {
    pub(super) fn bills(&mut self, saved: &Saved, found: &Bills, cancel: &CancelToken) -> Result<()> {
        let Some(rows) = Ledger::of_table(found) else {
            self.findings
                .push(format!("{BILLS} lacks a row for each member and tariff, or a part of a bill"));
            return Ok(());
        };
        self.parts_add_up(&rows);
        let expected = match Billing::of_folder(&saved.folder)? {
            Some(billing) => {
                let (fresh, findings) = bills_of(&found.name, &billing, usize::MAX, cancel)?;
                self.findings.extend(findings);
                self.checked
                    .push("Worked out every member's bill again from the meters and the tariffs.".into());
                fresh
            }
            None => {
                self.checked.push(
                    "The folder has no copy of the meters and the tariffs, so no bill was worked out again; \
                     run `bill` again for a folder that has."
                        .into(),
                );
                rows.summed_up(found.clone())
            }
        };
        self.same_rows(&found.table, &expected.table);
        let size = peak(expected.table.numbers("total").unwrap_or_default());
        self.same_summary("", &saved.summary, &to_json(&expected), size);
        self.checked.push("Checked that each bill's parts add up, and the summary against the rows.".into());
        Ok(())
    }

    fn parts_add_up(&mut self, rows: &Ledger) {
        for (tariff, bills) in rows.tariffs.iter().zip(&rows.bills) {
            for (member, bill) in rows.members.iter().zip(bills) {
                let Bill { energy, demand, fixed, minimum, tax, total } = *bill;
                let sum = energy + demand + fixed + minimum + tax;
                if differs(total, sum, peak(&bill.parts())) {
                    self.findings.push(format!(
                        "`total` of `{member}` under `{tariff}` is {total} in {BILLS}, and its parts add up to {sum}"
                    ));
                }
            }
        }
    }

    fn same_rows(&mut self, found: &Sheet, expected: &Sheet) {
        if found.rows() != expected.rows() {
            let cause = format!("{BILLS} has {} rows, and should have {}", found.rows(), expected.rows());
            return self.findings.push(cause);
        }
        for name in expected.columns.keys() {
            let row = match (found.numbers(name), expected.numbers(name)) {
                (Some(found), Some(expected)) => {
                    (0..expected.len()).find(|&row| differs(found[row], expected[row], 0.0))
                }
                _ => first_other_text(name, found, expected),
            };
            let Some(row) = row else { continue };
            let cell =
                |sheet: &Sheet, name: &str| sheet.texts(name).get(row).cloned().unwrap_or("missing".into());
            self.findings.push(format!(
                "`{name}` of `{}` under `{}` is {} in {BILLS}, and should be {}",
                cell(expected, "member"),
                cell(expected, "tariff"),
                cell(found, name),
                cell(expected, name)
            ));
        }
    }

    /// `size` is that of the largest bill.
    fn same_summary(&mut self, name: &str, found: &Value, expected: &Value, size: f64) {
        let within = |field: &str| [name, ".", field].concat().trim_start_matches('.').to_string();
        match (found, expected) {
            (Value::Object(fields), Value::Object(_)) => {
                for (field, value) in fields.iter().filter(|(field, _)| !MESSAGES.contains(&field.as_str())) {
                    self.same_summary(&within(field), value, &expected[field], size);
                }
            }
            (Value::Array(items), Value::Array(others)) if items.len() == others.len() => {
                for (place, (item, other)) in items.iter().zip(others).enumerate() {
                    self.same_summary(&within(&place.to_string()), item, other, size);
                }
            }
            _ => {
                let numbers = found.as_f64().zip(expected.as_f64());
                if numbers.map_or(found != expected, |(found, expected)| differs(found, expected, size)) {
                    let [found, expected] =
                        [found, expected].map(|value| crate::error::shorten(&value.to_string(), 60));
                    self.findings.push(format!("`{name}` is {found} in {SUMMARY}, and should be {expected}"));
                }
            }
        }
    }
}
