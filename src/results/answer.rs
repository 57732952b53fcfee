//! `Answer` is the result of any command, so that saving, drawing and auditing need only one entry point each.
//! `Results` adds the files that are saved with it.

use super::bills::{BILLS, Bills};
use super::check::Check;
use super::compare::Comparison;
use super::design::Design;
use super::fit::Fit;
use super::flexibility::Flexibility;
use super::heading::{Command, Heading};
use super::json;
use super::overview::{Audits, Overview};
use super::plan::Plan;
use super::plan_variants::PlanVariants;
use super::run::Run;
use super::saved::{SUMMARY, Saved};
use super::scenarios::Scenarios;
use super::status::Status;
use super::sweep::SweepResult;
use crate::error::Result;
use crate::sheet::Sheet;
use indexmap::IndexMap;
use serde::Serialize;
use std::path::PathBuf;

/// The name of a case's file, in a case's folder and in a result's.
pub const CASE_FILE: &str = "case.toml";

/// The content of a file that is to be saved in a result folder.
#[derive(Clone, Debug)]
pub enum Content {
    Bytes(Vec<u8>),
    /// A file on disk that is too large to hold in memory.
    CopyOf(PathBuf),
}

/// Everything that goes into a result folder, apart from the report.
#[derive(Clone, Debug)]
pub struct Results {
    pub answer: Answer,
    /// The files that are saved with the answer, such as the case as it was run, by their paths in the folder.
    pub files: IndexMap<String, Content>,
    /// The input files from which the answer was computed. Saving it must not replace them.
    pub sources: Vec<PathBuf>,
}

impl Results {
    pub fn new(answer: Answer, files: impl IntoIterator<Item = (String, Vec<u8>)>) -> Self {
        let files = files.into_iter().map(|(name, bytes)| (name, Content::Bytes(bytes))).collect();
        Self { answer, files, sources: Vec::new() }.in_case_order()
    }

    /// Puts the answer in the order of the case among the files, if there is one.
    pub fn in_case_order(mut self) -> Self {
        if let Some(Content::Bytes(case)) = self.files.get(CASE_FILE) {
            self.answer.arrange(case);
        }
        self
    }

    /// Sets `sources`, leaving out any path that does not exist.
    pub fn read_from(self, sources: Vec<PathBuf>) -> Self {
        Self { sources: sources.iter().filter_map(|path| path.canonicalize().ok()).collect(), ..self }
    }

    /// Returns the bytes of one of the `files`, or `None` if there is no such file or it cannot be read.
    pub fn file(&self, name: &str) -> Option<Vec<u8>> {
        match self.files.get(name)? {
            Content::Bytes(bytes) => Some(bytes.clone()),
            Content::CopyOf(path) => std::fs::read(path).ok(),
        }
    }

    /// Returns every file to save, by its path in the folder.
    pub fn contents(&self) -> IndexMap<String, Content> {
        let mut contents = IndexMap::new();
        for (name, sheet) in self.answer.sheets() {
            contents.insert(name.into(), Content::Bytes(sheet.to_csv()));
        }
        contents.extend(self.files.clone());
        contents.insert(SUMMARY.into(), Content::Bytes(json::pretty(&self.answer).into_bytes()));
        contents
    }
}

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum Answer {
    Run(Box<Run>),
    Flexibility(Box<Flexibility>),
    Compare(Box<Comparison>),
    Scenarios(Box<Scenarios>),
    Sweep(Box<SweepResult>),
    Plan(Box<Plan>),
    PlanVariants(Box<PlanVariants>),
    Check(Box<Check>),
    Fit(Box<Fit>),
    Bill(Box<Bills>),
    Design(Box<Design>),
}

/// What a reader must know about an answer before trusting its numbers.
#[derive(Default)]
pub struct Caveats<'a> {
    /// `None` for a sweep, which has a status for each run, and for a fit or a bill, which solve no hub.
    pub status: Option<Status>,
    pub audit_failed: bool,
    pub flags: &'a [String],
    pub warnings: &'a [String],
}

impl<'a> Caveats<'a> {
    fn of_run(run: &'a Run) -> Self {
        Self {
            status: Some(run.status),
            audit_failed: run.status == Status::Failed,
            flags: &run.summary.flags,
            warnings: &run.summary.warnings,
        }
    }

    fn of_study(
        status: Option<Status>,
        audit: Option<Audits>,
        flags: &'a [String],
        warnings: &'a [String],
    ) -> Self {
        Self { status, audit_failed: audit.is_some_and(|audit| !audit.passed), flags, warnings }
    }

    fn of_overview(overview: &'a Overview) -> Self {
        Self::of_study(Some(overview.status), overview.audit, &overview.flags, &overview.warnings)
    }
}

impl Answer {
    pub fn read(saved: &Saved) -> Result<Self> {
        Ok(match saved.command {
            Command::Run => Self::Run(Run::read(saved)?.into()),
            Command::Flexibility => Self::Flexibility(Flexibility::read(saved)?.into()),
            Command::Design => Self::Design(Design::read(saved)?.into()),
            Command::Compare => Self::Compare(Comparison::read(saved)?.into()),
            Command::Scenarios => Self::Scenarios(Scenarios::read(saved)?.into()),
            Command::Sweep => Self::Sweep(SweepResult::read(saved)?.into()),
            Command::Plan => Self::Plan(Plan::read(saved)?.into()),
            Command::PlanVariants => Self::PlanVariants(PlanVariants::read(saved)?.into()),
            Command::Check => Self::Check(Check::read(saved)?.into()),
            Command::Bill => Self::Bill(Bills::read(saved)?.into()),
            Command::Fit => Self::Fit(Fit::read(saved)?.into()),
        })
    }

    /// Returns `None` for a fit and a bill, which have no case.
    pub fn heading(&self) -> Option<&Heading> {
        match self {
            Self::Run(run) => Some(&run.heading),
            Self::Flexibility(flexibility) => Some(&flexibility.run.heading),
            Self::Design(design) => Some(&design.run.heading),
            Self::Compare(comparison) => Some(&comparison.heading),
            Self::Scenarios(scenarios) => Some(&scenarios.heading),
            Self::Sweep(sweep) => Some(&sweep.setup.heading),
            Self::Plan(plan) => Some(&plan.heading),
            Self::PlanVariants(plans) => Some(&plans.heading),
            Self::Check(check) => Some(&check.heading),
            Self::Fit(_) | Self::Bill(_) => None,
        }
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Fit(fit) => &fit.name,
            Self::Bill(bills) => &bills.name,
            _ => self.heading().map_or("", |heading| &heading.name),
        }
    }

    pub fn is_shard(&self) -> bool {
        matches!(self, Self::Sweep(sweep) if sweep.setup.shard.is_some())
    }

    pub fn caveats(&self) -> Caveats<'_> {
        match self {
            Self::Run(run) => Caveats::of_run(run),
            Self::Flexibility(flexibility) => Caveats::of_run(&flexibility.run),
            Self::Design(design) => Caveats::of_run(&design.run),
            Self::Compare(comparison) => Caveats::of_overview(&comparison.overview),
            Self::Scenarios(scenarios) => Caveats::of_overview(&scenarios.overview),
            Self::PlanVariants(plans) => Caveats::of_overview(&plans.overview),
            Self::Sweep(sweep) => Caveats::of_study(None, sweep.audit, &sweep.flags, &sweep.warnings),
            Self::Plan(plan) => {
                let summary = &plan.summary;
                Caveats::of_study(Some(plan.status), summary.audit, &summary.flags, &summary.warnings)
            }
            Self::Check(check) => Caveats::of_study(Some(check.status), None, &[], &check.warnings),
            Self::Bill(bills) => Caveats::of_study(None, None, &bills.flags, &bills.warnings),
            Self::Fit(fit) => Caveats { warnings: &fit.warnings, ..Caveats::default() },
        }
    }

    /// Returns the CSV tables to write, each with its file name.
    pub fn sheets(&self) -> Vec<(&str, Sheet)> {
        match self {
            Self::Run(run) => run.sheets(),
            Self::Flexibility(flexibility) => flexibility.sheets(),
            Self::Design(design) => design.sheets(),
            Self::Compare(comparison) => comparison.sheets(),
            Self::Scenarios(scenarios) => scenarios.sheets(),
            Self::Sweep(sweep) => sweep.sheets(),
            Self::Plan(plan) => plan.sheets(),
            Self::PlanVariants(plans) => plans.sheets(),
            Self::Check(check) => check.sheets(),
            Self::Bill(bills) => vec![(BILLS, bills.table.clone())],
            Self::Fit(fit) => fit.data.iter().map(|data| (super::fit::DATA, data.clone())).collect(),
        }
    }
}
