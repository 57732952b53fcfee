//! The result of any command.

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
use crate::case::Document;
use crate::case::files::{CASE_FILE, Origin};
use crate::error::Result;
use crate::sheet::Sheet;
use indexmap::IndexMap;
use serde::Serialize;
use std::path::PathBuf;

#[derive(Clone, Debug)]
pub enum Content {
    Bytes(Vec<u8>),
    /// A file too large to hold.
    CopyOf(PathBuf),
}

/// An answer, and the files that go with it, such as the case as run.
#[derive(Clone, Debug)]
pub struct Results {
    pub answer: Answer,
    pub files: IndexMap<String, Content>,
    /// The files on disk that it was worked out from, which saving it must not replace.
    pub sources: Vec<PathBuf>,
}

impl Results {
    pub fn new(answer: Answer, files: impl IntoIterator<Item = (String, Vec<u8>)>) -> Self {
        let files = files.into_iter().map(|(name, bytes)| (name, Content::Bytes(bytes))).collect();
        Self { answer, files, sources: Vec::new() }
    }

    pub fn read_from(self, sources: Vec<PathBuf>) -> Self {
        Self { sources: sources.iter().filter_map(|path| path.canonicalize().ok()).collect(), ..self }
    }

    /// Every file of the result itself, without its report.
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

/// What a reader must know of any answer before trusting its figures.
#[derive(Default)]
pub struct Standing<'a> {
    /// A sweep has one only for each row, and a fit has none.
    pub status: Option<Status>,
    pub audit_failed: bool,
    pub flags: &'a [String],
    pub warnings: &'a [String],
}

impl<'a> Standing<'a> {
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

    fn of_rows(overview: &'a Overview) -> Self {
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

    /// A fit and a bill have no hub, and so no heading.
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

    pub fn standing(&self) -> Standing<'_> {
        match self {
            Self::Run(run) => Standing::of_run(run),
            Self::Flexibility(flexibility) => Standing::of_run(&flexibility.run),
            Self::Design(design) => Standing::of_run(&design.run),
            Self::Compare(comparison) => Standing::of_rows(&comparison.overview),
            Self::Scenarios(scenarios) => Standing::of_rows(&scenarios.overview),
            Self::PlanVariants(plans) => Standing::of_rows(&plans.overview),
            Self::Sweep(sweep) => Standing::of_study(None, sweep.audit, &sweep.flags, &sweep.warnings),
            Self::Plan(plan) => {
                let figures = &plan.figures;
                Standing::of_study(Some(plan.status), figures.audit, &figures.flags, &figures.warnings)
            }
            Self::Check(check) => Standing::of_study(Some(check.status), None, &[], &check.warnings),
            Self::Bill(bills) => Standing::of_study(None, None, &bills.flags, &bills.warnings),
            Self::Fit(fit) => Standing { warnings: &fit.warnings, ..Standing::default() },
        }
    }

    /// The tables to write, by file name.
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

impl Results {
    /// The case as run, if there is one, without its data.
    pub fn case(&self) -> Option<Document> {
        let Content::Bytes(bytes) = self.files.get(CASE_FILE)? else { return None };
        Document::parse(bytes, CASE_FILE.into(), "case", Origin::Folder("".into())).ok()
    }

    /// What a style may name in a result that has no case.
    pub fn names(&self) -> Vec<String> {
        match &self.answer {
            Answer::Bill(bills) => {
                bills.tariffs.iter().map(|tariff| format!("tariff.{}", tariff.name)).collect()
            }
            Answer::Check(check) => {
                check.elasticities.iter().map(|own| format!("load.{}", own.load)).collect()
            }
            _ => Vec::new(),
        }
    }
}
