//! The audit of a written folder.
//!
//! A run's folder holds its flows, which are checked as they stand. The other studies keep only figures, so they are
//! solved again, under the audit, and their figures must come out the same.

use super::sweep::Sweep;
use super::{audited, compare, plan, reserve, scenarios};
use crate::audit::{self, Columns, Record};
use crate::case::files::CASE_FILE;
use crate::case::{Document, Model};
use crate::error::{Error, ErrorKind, Result};
use crate::progress::Progress;
use crate::results::summary::{Audit, Optimality, Summary};
use crate::results::{self, RUNS, Results, SUMMARY, items, number, read_sheet, text};
use crate::sheet::{Column, Sheet};
use serde::Serialize;
use serde_json::Value;
use std::path::Path;

const MOST_FINDINGS: usize = 12;
/// Figures that tell how an answer was reached, and not what it is.
const INCIDENTAL: [&str; 8] =
    ["iterations", "residual", "gap", "bound", "loop_gain", "audit", "generations", "tolerance"];

#[derive(Default, Serialize)]
pub struct Verdict {
    pub passed: bool,
    /// What was done, in sentences.
    pub checked: Vec<String>,
    pub findings: Vec<String>,
    /// The result's own flags: a sound result may still be one that did not converge.
    pub flags: Vec<String>,
}

pub fn recheck(folder: &Path, progress: &Progress) -> Result<Verdict> {
    let summary = results::read_summary(folder)?;
    let command = text(&summary["command"]);
    if ["check", "fit"].contains(&command) {
        return Err(Error::input(format!(
            "{} is the result of `{command}`, which has no dispatch to audit",
            folder.display()
        ))
        .mend("name the folder of a run, a comparison, a sweep, a scenario study or a plan"));
    }
    let document = Document::open(&folder.join(CASE_FILE))?;
    let mut verdict = Verdict {
        flags: results::texts(&summary["flags"]).into_iter().map(String::from).collect(),
        ..Verdict::default()
    };
    if ["run", "flexibility"].contains(&command) {
        verdict.run(folder, &document.model()?, &summary)?;
    }
    match command {
        "run" => {}
        "sweep" => verdict.sweep(folder, document, progress)?,
        _ => verdict.study(folder, &summary, &solve_again(&document, &summary, progress)?),
    }
    let more = verdict.findings.len().saturating_sub(MOST_FINDINGS);
    verdict.findings.truncate(MOST_FINDINGS);
    verdict.findings.extend((more > 0).then(|| format!("and {more} more")));
    verdict.passed = verdict.findings.is_empty();
    Ok(verdict)
}

fn solve_again(document: &Document, summary: &Value, progress: &Progress) -> Result<Results> {
    match text(&summary["command"]) {
        "compare" => compare::compare(document, progress),
        "scenarios" => scenarios::scenarios(document, !summary["reduction"].is_null(), progress),
        "plan" => plan::plan(document, progress),
        "plan-variants" => plan::plan_variants(document, progress),
        "flexibility" => {
            let allowances: Vec<f64> =
                items(&summary["information_gap"]).iter().map(|point| number(&point["allowance"])).collect();
            reserve::flexibility(document, &allowances, progress)
        }
        other => Err(Error::input(format!(
            "the summary is of the command `{other}`, which this program does not have"
        ))
        .in_file(SUMMARY)
        .mend("install a newer elastihub")),
    }
}

fn is_incidental(name: &str) -> bool {
    name.split('.').next().is_some_and(|first| INCIDENTAL.contains(&first))
}

/// `size` is that of the figures beside it, against which a difference of nearly equal ones is rounding.
fn differs(found: f64, fresh: f64, size: f64) -> bool {
    let same = (found - fresh).abs() <= 2e-5 * fresh.abs() + 1e-6 * size;
    !same && (found.is_finite() || fresh.is_finite())
}

/// The size against which a figure's last digits are rounding: for a difference of costs, that of the cost.
fn size_of(name: &str, cost: f64) -> f64 {
    let money = ["margin", "cost", "subsidy", "change", "saving", "value_of", "incentive"];
    let is_money =
        money.iter().any(|word| name.contains(word)) && !name.contains("relative") && !name.contains("share");
    if is_money && cost.is_finite() {
        cost.abs()
    } else {
        f64::from(name.contains("relative") || name.contains("share"))
    }
}

impl Verdict {
    fn table(&mut self, folder: &Path, name: &str) -> Option<Sheet> {
        read_sheet(&folder.join(name), false, &Value::Null)
            .map_err(|error| self.findings.push(format!("{name}: {}", error.cause())))
            .ok()
    }

    fn run(&mut self, folder: &Path, model: &Model, written: &Value) -> Result<()> {
        let summary: Summary = match serde_path_to_error::deserialize(written) {
            Ok(summary) => summary,
            Err(error) => {
                self.findings.push(format!(
                    "{SUMMARY}: `{}` cannot be read: {}",
                    error.path(),
                    error.inner()
                ));
                return Ok(());
            }
        };
        let Some(steps) = self.table(folder, "timeseries.csv") else { return Ok(()) };
        let multipliers =
            folder.join("multipliers.csv").exists().then(|| self.table(folder, "multipliers.csv")).flatten();
        let record = Record {
            summary: &summary,
            steps: Columns::new(steps.all_numbers()),
            multipliers: multipliers.as_ref().map(|sheet| Columns::new(sheet.all_numbers())),
            rules_bind: summary.audit.rules_bind,
        };
        let Audit { findings, optimality, .. } = audit::check(model, &record);
        self.findings.extend(findings);
        self.checked.push("Checked the flows, prices, demand, costs and payments against the case.".into());
        self.same_table("timeseries.csv", &steps, &crate::equilibrium::timeseries::clock(&model.hub));
        if (written["status"] == "converged")
            != (summary.converged && self.flags.iter().all(|flag| flag != audited::AUDIT_FAILED))
        {
            self.findings.push(format!(
                "`status` is {}, which the rest of the summary contradicts",
                written["status"]
            ));
        }
        match optimality {
            Optimality::Proved => {
                self.checked.push("The multipliers prove that no dispatch is cheaper.".into())
            }
            _ if !self.findings.is_empty() => {}
            _ => self.seek_cheaper(model, &summary, &steps)?,
        }
        Ok(())
    }

    /// Where multipliers prove too little, a cheaper dispatch that passes the audit would be proof of a fault.
    fn seek_cheaper(&mut self, model: &Model, summary: &Summary, steps: &Sheet) -> Result<()> {
        if model.settings.rolling.is_some() {
            self.checked.push(
                "On a rolling horizon a dispatch need not be the cheapest; it is checked within each window."
                    .into(),
            );
            return Ok(());
        }
        let demand = |load: &crate::hub::Load| {
            steps.numbers(&format!("load.{}.demand", load.name)).unwrap_or_default().to_vec()
        };
        let fresh = match audited::dispatch(model, &model.hub.loads.iter().map(demand).collect::<Vec<_>>()) {
            Ok(fresh) => fresh.summary.hub_cost,
            // A demand on the very edge of what the hub can serve; the flows above show that it can.
            Err(error) if error.kind() == ErrorKind::Infeasible => return Ok(()),
            Err(error) => return Err(error),
        };
        let allowed = summary.gap.max(model.settings.limits.gap)
            + 10.0 * model.settings.tolerance.max(summary.residual);
        if summary.hub_cost - fresh > allowed * summary.hub_cost.abs() + 1e-9 * summary.costs.purchases.abs()
        {
            self.findings.push(format!(
                "`hub_cost` is {}, and another dispatch of the same demand costs {fresh}",
                summary.hub_cost
            ));
        }
        self.checked.push("A new search found no dispatch that is cheaper by more than the gap.".into());
        Ok(())
    }

    fn sweep(&mut self, folder: &Path, document: Document, progress: &Progress) -> Result<()> {
        /// Rows are taken in batches, so that memory does not grow with the sweep.
        const BATCH: usize = 2000;
        let (sweep, summary) = (Sweep::new(document)?, results::read_summary(folder)?);
        let written = std::fs::File::open(folder.join(RUNS))
            .map(|file| std::io::BufRead::lines(std::io::BufReader::new(file)));
        let mut lines = written.into_iter().flatten().map_while(std::result::Result::ok);
        let (header, runs) = (lines.next().unwrap_or_default(), sweep.runs_of(&summary));
        progress.count_to(runs.len(), 0);
        for first in runs.clone().step_by(BATCH) {
            let batch = first..(first + BATCH).min(runs.end);
            let text: Vec<String> =
                [header.clone()].into_iter().chain(lines.by_ref().take(batch.len())).collect();
            let fresh = Sheet::from_csv(sweep.table(batch, progress).as_bytes(), |_| true)?;
            match Sheet::from_csv(text.join("\n").as_bytes(), |_| true) {
                Ok(found) => self.same_table(RUNS, &found, &fresh),
                Err(error) => self.findings.push(format!("{RUNS}: {}", error.cause())),
            }
            if self.findings.len() > MOST_FINDINGS {
                return Ok(());
            }
        }
        self.findings.extend(lines.next().map(|_| format!("{RUNS} has more rows than the sweep has runs")));
        self.checked
            .push(format!("Solved and audited all {} runs again, and compared their figures.", runs.len()));
        Ok(())
    }

    fn study(&mut self, folder: &Path, summary: &Value, fresh: &Results) {
        self.same_figures("", summary, &fresh.summary, f64::NAN);
        for (name, sheet) in fresh.sheets.iter().filter(|(name, _)| {
            !["iterations.csv", "multipliers.csv", "generations.csv"].contains(&name.as_str())
        }) {
            if let Some(found) = self.table(folder, name) {
                self.same_table(name, &found, sheet);
            }
        }
        if fresh.summary["audit"]["passed"] == false {
            self.findings.extend(
                results::texts(&fresh.summary["warnings"])
                    .into_iter()
                    .filter(|warning| warning.contains(audited::AUDIT_FAILED))
                    .map(String::from),
            );
        }
        self.checked.push("Solved and audited the study again, and compared its figures.".into());
    }

    /// Figures that a later release added are not asked of an earlier one's result.
    fn same_figures(&mut self, name: &str, found: &Value, fresh: &Value, cost: f64) {
        let within =
            |field: &str| if name.is_empty() { field.to_string() } else { format!("{name}.{field}") };
        match (found, fresh) {
            (Value::Object(fields), Value::Object(_)) => {
                let cost = fresh["hub_cost"].as_f64().or(fresh["total_cost"].as_f64()).unwrap_or(cost);
                for (field, value) in fields.iter().filter(|(field, _)| !is_incidental(field)) {
                    self.same_figures(&within(field), value, &fresh[field], cost);
                }
            }
            (Value::Array(found), Value::Array(fresh)) => {
                for (place, (found, fresh)) in found.iter().zip(fresh).enumerate() {
                    self.same_figures(&within(&place.to_string()), found, fresh, cost);
                }
            }
            _ if differs(number(found), number(fresh), size_of(name, cost)) => {
                self.findings
                    .push(format!("`{name}` is {found} in {SUMMARY}, and solving again gives {fresh}"));
            }
            _ => {}
        }
    }

    fn same_table(&mut self, file: &str, found: &Sheet, fresh: &Sheet) {
        if found.rows() != fresh.rows() {
            return self.findings.push(format!(
                "{file} has {} rows, and should have {}",
                found.rows(),
                fresh.rows()
            ));
        }
        let labels =
            ["run", "variant", "scenario", "step"].into_iter().find(|name| fresh.columns.contains_key(*name));
        let names = labels.map(|name| fresh.texts(name));
        let row_name = |row: usize| {
            labels
                .zip(names.as_ref())
                .map_or(format!("row {}", row + 1), |(kind, names)| format!("{kind} {}", names[row]))
        };
        for (row, _) in fresh
            .numbers("audit.passed")
            .into_iter()
            .flatten()
            .enumerate()
            .filter(|(_, passed)| **passed == 0.0)
        {
            self.findings.push(format!("{file}, {}: {}", row_name(row), fresh.texts("warnings")[row]));
        }
        let costs = fresh.numbers("hub_cost").or(fresh.numbers("total_cost"));
        let compared = |name: &&String| {
            found.columns.contains_key(*name)
                && !is_incidental(name)
                && !["flags", "warnings"].contains(&name.as_str())
        };
        for name in fresh.columns.keys().filter(compared) {
            let wrong = match (&found.columns[name], &fresh.columns[name]) {
                (Column::Numbers(found), Column::Numbers(fresh)) => {
                    let size = |row: usize| costs.map_or_else(|| 0.0, |costs| size_of(name, costs[row]));
                    let largest = if costs.is_none() {
                        fresh.iter().fold(0.0, |most, value| value.abs().max(most))
                    } else {
                        0.0
                    };
                    (0..fresh.len().min(found.len()))
                        .find(|&row| differs(found[row], fresh[row], size(row) + largest))
                }
                _ => {
                    found.texts(name).iter().zip(fresh.texts(name)).position(|(found, fresh)| *found != fresh)
                }
            };
            if let Some(row) = wrong {
                let (found, fresh) = (&found.texts(name)[row], &fresh.texts(name)[row]);
                self.findings
                    .push(format!("`{name}` is {found} in {file}, {}, and should be {fresh}", row_name(row)));
            }
        }
    }
}
