//! The `audit` command, which checks a result folder.
//!
//! The folder of a run holds its flows, which are checked as they are, and that of `bill` holds the inputs of its
//! bills. That of `fit` holds its measurements. Every other study is solved again, with the usual audit of each
//! equilibrium, and must give the same results.
//! `flexibility` and `design` also save the flows of a run, and get both checks. `found` is always the saved value.

mod agreement;
mod bills;
mod design_limits;
mod design_offers;
mod fit;
mod run;
#[cfg(test)]
mod tests;

use super::sweep::{Sweep, summarise};
use super::{compare, design, flexibility, plan, scenarios};
use crate::cancel::CancelToken;
use crate::case::Document;
use crate::case::files::CASE_FILE;
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::results::heading::Command;
use crate::results::json::word;
use crate::results::saved::Saved;
use crate::results::sweep::{Setup, Shard};
use crate::results::{Answer, RUNS, Results, SUMMARY};
use crate::sheet::Sheet;
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

const MAX_FINDINGS: usize = 12;

#[derive(Default)]
pub struct Verdict {
    pub passed: bool,
    /// Sentences that tell the user which checks were made.
    pub checked: Vec<String>,
    pub findings: Vec<String>,
    /// The result's own flags are repeated, because a result can pass the audit and yet not have converged.
    pub flags: Vec<String>,
}

pub fn audit_folder(folder: &Path, progress: &Progress, cancel: &CancelToken) -> Result<Verdict> {
    let saved = Saved::open(folder)?;
    if saved.command == Command::Fit && !saved.keys().has("method") {
        return Err(Error::input(format!(
            "{} is a fit of an earlier release, which has no dispatch to audit and no copy of its measurements",
            folder.display()
        ))
        .mend("run `fit` again"));
    }
    if saved.command == Command::Check {
        return Err(Error::input(format!(
            "{} is the result of `{}`, which has no dispatch or bill to audit",
            folder.display(),
            word(saved.command)
        ))
        .mend(
            "name the folder of a run, a comparison, a sweep, a scenario study, a plan, a design, a bill or a fit",
        ));
    }
    let mut verdict = Verdict::default();
    match Answer::read(&saved) {
        Ok(answer) => verdict.check(&saved, &answer, progress, cancel)?,
        Err(error) => verdict.findings.push(error.cause().into()),
    }
    let more = verdict.findings.len().saturating_sub(MAX_FINDINGS);
    verdict.findings.truncate(MAX_FINDINGS);
    verdict.findings.extend((more > 0).then(|| format!("and {more} more")));
    verdict.passed = verdict.findings.is_empty();
    Ok(verdict)
}

/// Solves the study again. Returns `None` for a kind of result that is checked in another way.
fn solve_again(answer: &Answer, document: &Document, progress: &Progress) -> Result<Option<Results>> {
    Ok(Some(match answer {
        Answer::Run(_) | Answer::Sweep(_) | Answer::Check(_) | Answer::Fit(_) | Answer::Bill(_) => {
            return Ok(None);
        }
        Answer::Flexibility(found) => {
            let allowances: Vec<f64> = found.information_gap.iter().map(|point| point.allowance).collect();
            flexibility::flexibility(document, &allowances, progress)?
        }
        Answer::Design(found) => {
            let mut fresh = design::design(document, found.design.frontier.clone(), progress)?;
            // The tables of earlier releases, which name no objective, have fewer columns.
            if let (None, Answer::Design(solved)) = (found.design.objective, &mut fresh.answer) {
                solved.keep_columns_of(found);
            }
            fresh
        }
        Answer::Compare(_) => compare::compare(document, progress)?,
        Answer::Scenarios(found) => {
            let mut fresh = scenarios::repeat(document, found, progress)?;
            // An interval may be of a tiny difference between large sums, which two solves give only roughly. So its
            // numbers are checked against the saved runs, and those are compared with the fresh ones.
            if let Answer::Scenarios(solved) = &mut fresh.answer {
                for (solved, saved) in solved.intervals.iter_mut().zip(&found.intervals) {
                    *solved = saved.clone();
                }
            }
            fresh
        }
        Answer::Plan(_) => plan::plan(document, progress)?,
        Answer::PlanVariants(_) => plan::plan_variants(document, progress)?,
    }))
}

fn open_case(folder: &Path, name: &str, cancel: &CancelToken) -> Result<Document> {
    let mut document = Document::open(&folder.join(name))?;
    document.cancel = cancel.clone();
    Ok(document)
}

impl Verdict {
    fn check(
        &mut self,
        saved: &Saved,
        answer: &Answer,
        progress: &Progress,
        cancel: &CancelToken,
    ) -> Result<()> {
        self.check_saved_values(saved, answer, progress, cancel)?;
        if !matches!(saved.command, Command::Bill | Command::Fit)
            && let Some(fresh) = solve_again(answer, &open_case(&saved.folder, CASE_FILE, cancel)?, progress)?
        {
            self.compare_results(saved, &fresh);
            self.checked.push("Solved and audited the study again, and compared its figures.".into());
        }
        Ok(())
    }

    /// Makes all the checks that do not need the result of [`solve_again`].
    fn check_saved_values(
        &mut self,
        saved: &Saved,
        answer: &Answer,
        progress: &Progress,
        cancel: &CancelToken,
    ) -> Result<()> {
        self.flags = answer.caveats().flags.to_vec();
        let case = |name: &str| open_case(&saved.folder, name, cancel);
        match answer {
            Answer::Run(run) => self.check_run(&case(CASE_FILE)?.model()?, run),
            Answer::Flexibility(found) => self.check_run(&case(CASE_FILE)?.model()?, &found.run),
            Answer::Design(found) => {
                let designed = case(design::DESIGNED)?;
                self.check_run(&designed.model()?, &found.run)?;
                self.check_design_limits(&case(CASE_FILE)?, &designed, found)
            }
            Answer::Bill(bills) => self.check_bills(saved, bills, cancel),
            Answer::Sweep(found) => {
                let sweep = Sweep::new(case(CASE_FILE)?)?;
                self.check_sweep_rows(&saved.folder, found.setup.shard, &sweep, progress)?;
                // An earlier release may have chosen other metrics.
                let setup =
                    Setup { metrics: found.setup.metrics.clone(), ..sweep.setup(found.setup.shard, None) };
                if setup.objectives != found.setup.objectives {
                    self.findings
                        .push(format!("`objectives` in {SUMMARY} are not the case's `sweep.pareto`"));
                }
                if let Some(pareto) = &found.pareto {
                    self.findings.extend(crate::audit::check_front(pareto, &found.extract));
                    self.checked.push("Checked the Pareto front and its compromise against the runs.".into());
                }
                // The counts, the Sobol indices and the front follow from the rows.
                self.compare_results(saved, &summarise(setup, &saved.folder.join(RUNS), Vec::new())?);
                Ok(())
            }
            Answer::Compare(found) => {
                self.findings.extend(crate::audit::check_welfare(found));
                Ok(())
            }
            Answer::Scenarios(found) => {
                self.findings.extend(crate::audit::check_intervals(found));
                Ok(())
            }
            Answer::Plan(_) | Answer::PlanVariants(_) => Ok(()),
            Answer::Fit(found) => {
                self.check_fit(saved, found);
                Ok(())
            }
            Answer::Check(_) => Ok(()),
        }
    }

    /// Solves each run of a sweep again, and compares it with its row of `runs.csv`.
    fn check_sweep_rows(
        &mut self,
        folder: &Path,
        shard: Option<Shard>,
        sweep: &Sweep,
        progress: &Progress,
    ) -> Result<()> {
        /// Rows are taken in batches, so that memory does not grow with the sweep.
        const BATCH: usize = 2000;
        // A missing file has no rows, which the comparison then reports.
        let written = File::open(folder.join(RUNS)).map(|file| BufReader::new(file).lines());
        let mut lines = written.into_iter().flatten().map_while(io::Result::ok);
        let header = lines.next().unwrap_or_default();
        let runs = Shard::runs(shard, sweep.runs());
        progress.count_to(runs.len(), 0);
        for first in runs.clone().step_by(BATCH) {
            let batch = first..(first + BATCH).min(runs.end);
            let text: Vec<String> =
                [header.clone()].into_iter().chain(lines.by_ref().take(batch.len())).collect();
            sweep.document().cancel.check()?;
            let fresh = Sheet::from_csv(sweep.rows_as_csv(batch, progress).as_bytes(), |_| true)?;
            match Sheet::from_csv(text.join("\n").as_bytes(), |_| true) {
                Ok(found) => self.compare_tables(RUNS, &found, &fresh),
                Err(error) => self.findings.push(format!("{RUNS}: {}", error.cause())),
            }
            if self.findings.len() > MAX_FINDINGS {
                return Ok(());
            }
        }
        self.findings.extend(lines.next().map(|_| format!("{RUNS} has more rows than the sweep has runs")));
        self.checked
            .push(format!("Solved and audited all {} runs again, and compared their figures.", runs.len()));
        Ok(())
    }
}
