//! The audit of a written folder.
//!
//! A run's folder holds its flows, which are checked as they stand. The other studies keep only figures, so they are
//! solved again, under the audit, and their figures must come out the same.

use super::sweep::{Sweep, conclude};
use super::{audited, compare, design, flexibility, plan, scenarios};
use crate::audit::{self, Columns, Record};
use crate::case::files::CASE_FILE;
use crate::case::{Document, Model};
use crate::error::{Error, ErrorKind, Result};
use crate::progress::{Progress, Stop};
use crate::results::heading::Command;
use crate::results::json::{number, to_json, word};
use crate::results::plan::GENERATIONS;
use crate::results::run::{ITERATIONS, MULTIPLIERS, Run, TIMESERIES};
use crate::results::saved::Saved;
use crate::results::status::Status;
use crate::results::summary::{Audit, Optimality, Summary};
use crate::results::sweep::Shard;
use crate::results::{Answer, Content, RUNS, Results, SUMMARY};
use crate::sheet::Sheet;
use serde_json::Value;
use std::path::Path;

const SIZED: &str = "sized.toml";
const MOST_FINDINGS: usize = 12;
/// Figures that tell how an answer was reached, and not what it is.
const INCIDENTAL: [&str; 8] =
    ["iterations", "residual", "gap", "bound", "loop_gain", "audit", "generations", "tolerance"];

#[derive(Default)]
pub struct Verdict {
    pub passed: bool,
    /// What was done, in sentences.
    pub checked: Vec<String>,
    pub findings: Vec<String>,
    /// The result's own flags: a sound result may still be one that did not converge.
    pub flags: Vec<String>,
}

pub fn recheck(folder: &Path, progress: &Progress, stop: Stop) -> Result<Verdict> {
    let saved = Saved::open(folder)?;
    if matches!(saved.command, Command::Check | Command::Fit | Command::Bill) {
        return Err(Error::input(format!(
            "{} is the result of `{}`, which has no dispatch to audit",
            folder.display(),
            word(saved.command)
        ))
        .mend("name the folder of a run, a comparison, a sweep, a scenario study or a plan"));
    }
    let mut document = Document::open(&folder.join(CASE_FILE))?;
    document.stop = stop;
    let mut verdict = Verdict::default();
    match Answer::read(&saved) {
        Ok(answer) => verdict.answer(&saved, &answer, document, progress)?,
        Err(error) => verdict.findings.push(error.cause().into()),
    }
    let more = verdict.findings.len().saturating_sub(MOST_FINDINGS);
    verdict.findings.truncate(MOST_FINDINGS);
    verdict.findings.extend((more > 0).then(|| format!("and {more} more")));
    verdict.passed = verdict.findings.is_empty();
    Ok(verdict)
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
    let is_share = ["relative", "share", "above_exact"].iter().any(|word| name.contains(word));
    let is_money = money.iter().any(|word| name.contains(word)) && !is_share;
    if is_money && cost.is_finite() { cost.abs() } else { f64::from(is_share) }
}

impl Verdict {
    fn answer(
        &mut self,
        saved: &Saved,
        answer: &Answer,
        document: Document,
        progress: &Progress,
    ) -> Result<()> {
        self.flags = answer.standing().flags.to_vec();
        let fresh = match answer {
            Answer::Run(run) => return self.run(&document.model()?, run),
            Answer::Sweep(sweep) => {
                self.sweep(&saved.folder, sweep.setup.shard, document, progress)?;
                // The counts and the Sobol indices follow from the rows.
                self.study(saved, &conclude(sweep.setup.clone(), &saved.folder.join(RUNS), Vec::new())?);
                return Ok(());
            }
            Answer::Check(_) | Answer::Fit(_) | Answer::Bill(_) => return Ok(()),
            Answer::Flexibility(found) => {
                self.run(&document.model()?, &found.run)?;
                let allowances: Vec<f64> =
                    found.information_gap.iter().map(|point| point.allowance).collect();
                flexibility::flexibility(&document, &allowances, progress)?
            }
            Answer::Design(found) => {
                self.run(&Document::open(&saved.folder.join(design::DESIGNED))?.model()?, &found.run)?;
                design::design(&document, found.design.frontier.clone(), progress)?
            }
            Answer::Compare(_) => compare::compare(&document, progress)?,
            Answer::Scenarios(found) => scenarios::scenarios(&document, found.reduction.is_some(), progress)?,
            Answer::Plan(_) => plan::plan(&document, progress)?,
            Answer::PlanVariants(_) => plan::plan_variants(&document, progress)?,
        };
        self.study(saved, &fresh);
        self.checked.push("Solved and audited the study again, and compared its figures.".into());
        Ok(())
    }

    fn run(&mut self, model: &Model, run: &Run) -> Result<()> {
        let (summary, steps, model) =
            (&run.summary, &run.timeseries, &*super::calibration::calibrated(model)?);
        let record = Record {
            summary,
            members: run.members.as_ref(),
            is_thorough: true,
            steps: Columns::new(steps.all_numbers()),
            multipliers: run.multipliers.as_ref().map(|sheet| Columns::new(sheet.all_numbers())),
            rules_bind: summary.audit.rules_bind,
        };
        let Audit { findings, optimality, bound, .. } = audit::check(model, &record);
        self.findings.extend(findings);
        self.incidentals(model, run, bound);
        self.checked.push("Checked the flows, prices, demand, costs and payments against the case.".into());
        self.same_table(TIMESERIES, steps, &crate::equilibrium::timeseries::clock(&model.hub));
        if (run.status == Status::Converged)
            != (summary.converged && self.flags.iter().all(|flag| flag != audited::AUDIT_FAILED))
        {
            self.findings.push(format!(
                "`status` is {}, which the rest of the summary contradicts",
                to_json(&run.status)
            ));
        }
        match optimality {
            Optimality::Proved => {
                self.checked.push("The multipliers prove that no dispatch is cheaper.".into())
            }
            _ if !self.findings.is_empty() => {}
            _ => self.seek_cheaper(model, summary, steps)?,
        }
        Ok(())
    }

    /// What a run says of itself beside its flows.
    fn incidentals(&mut self, model: &Model, run: &Run, bound: Option<f64>) {
        let (hub, summary) = (&*model.hub, &run.summary);
        let clipped = |load: &crate::hub::Load| {
            run.timeseries
                .numbers(&format!("load.{}.clipped", load.name))
                .unwrap_or_default()
                .iter()
                .sum::<f64>()
        };
        let last = |column: &str| {
            run.iterations.numbers(column).and_then(<[f64]>::last).copied().unwrap_or(f64::NAN)
        };
        let mut pairs = vec![
            ("steps", run.heading.steps as f64, hub.steps() as f64),
            ("step_hours", run.heading.step_hours, hub.axis.hours()),
            ("clipped_steps", summary.clipped_steps as f64, hub.loads.iter().map(clipped).sum()),
            ("iterations", summary.iterations as f64, last("iteration")),
        ];
        pairs.extend(summary.audit.bound.zip(bound).map(|(found, bound)| ("audit.bound", found, bound)));
        if let Some((found, reserve)) = run.reserve.as_ref().zip(hub.reserve.as_ref()) {
            pairs.extend([
                ("reserve.envelope", found.envelope, reserve.envelope),
                ("reserve.load_margin", found.load_margin, reserve.load_margin),
            ]);
        }
        for (name, found, expected) in
            pairs.into_iter().filter(|&(_, found, expected)| differs(found, expected, 0.0))
        {
            self.findings.push(format!("`{name}` is {found} in {SUMMARY}, and should be {expected}"));
        }
        if summary.gap > 1.001 * model.settings.limits.gap
            && !self.flags.iter().any(|flag| flag.starts_with("gap "))
        {
            self.findings.push(format!("`gap` is {}, above `solver.gap`, and no flag says so", summary.gap));
        }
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
        let fresh = match audited::dispatch(
            &mut Default::default(),
            model,
            &model.hub.loads.iter().map(demand).collect::<Vec<_>>(),
        ) {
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

    fn sweep(
        &mut self,
        folder: &Path,
        shard: Option<Shard>,
        document: Document,
        progress: &Progress,
    ) -> Result<()> {
        /// Rows are taken in batches, so that memory does not grow with the sweep.
        const BATCH: usize = 2000;
        let sweep = Sweep::new(document)?;
        let written = std::fs::File::open(folder.join(RUNS))
            .map(|file| std::io::BufRead::lines(std::io::BufReader::new(file)));
        let mut lines = written.into_iter().flatten().map_while(std::result::Result::ok);
        let (header, runs) = (lines.next().unwrap_or_default(), Shard::runs(shard, sweep.runs()));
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

    fn study(&mut self, saved: &Saved, Results { answer: fresh, files, .. }: &Results) {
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
            let failures = standing.warnings.iter().filter(|warning| warning.contains(audited::AUDIT_FAILED));
            self.findings.extend(failures.cloned());
        }
        if let Some(Content::Bytes(sized)) = files.get(SIZED) {
            let parse = |bytes: &[u8]| to_json(&String::from_utf8_lossy(bytes).parse::<toml::Table>().ok());
            let (found, before) =
                (parse(&std::fs::read(saved.folder.join(SIZED)).unwrap_or_default()), self.findings.len());
            self.same_figures("", &found, &parse(sized), f64::NAN);
            if found.is_null() || self.findings.drain(before..).count() > 0 {
                self.findings.push(format!("{SIZED} is not the case with the planned sizes"));
            }
        }
    }

    /// Takes any two summaries as JSON, so that a figure which a later release added is not asked of an earlier result.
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
            if is_incidental(name) || ["flags", "warnings", "audit_failed"].contains(&name.as_str()) {
                continue;
            }
            let is_added_later =
                name.contains(".bill.") || name.starts_with("tariffs.") || name == "welfare_change";
            if is_added_later && !found.columns.contains_key(name) {
                continue;
            }
            if !found.columns.contains_key(name) {
                self.findings.push(format!("the column `{name}` is missing from {file}"));
            } else if let Some(row) = first_difference(name, found, fresh) {
                let place = row_name(fresh, row);
                let (found, fresh) = (&found.texts(name)[row], &fresh.texts(name)[row]);
                self.findings.push(format!("`{name}` is {found} in {file}, {place}, and should be {fresh}"));
            }
        }
    }
}

fn row_name(sheet: &Sheet, row: usize) -> String {
    match ["run", "variant", "scenario", "step"].into_iter().find(|name| sheet.columns.contains_key(*name)) {
        Some(label) => format!("{label} {}", sheet.texts(label)[row]),
        None => format!("row {}", row + 1),
    }
}

/// The first row in which two tables of one length differ in a column.
fn first_difference(name: &str, found: &Sheet, fresh: &Sheet) -> Option<usize> {
    let (Some(written), Some(solved)) = (found.numbers(name), fresh.numbers(name)) else {
        return found.texts(name).iter().zip(fresh.texts(name)).position(|(found, fresh)| *found != fresh);
    };
    let costs = fresh.numbers("hub_cost").or(fresh.numbers("total_cost"));
    let largest = solved.iter().fold(0.0, |most, value| value.abs().max(most));
    let size = |row: usize| costs.map_or(largest, |costs| size_of(name, costs[row]));
    (0..solved.len().min(written.len())).find(|&row| differs(written[row], solved[row], size(row)))
}
