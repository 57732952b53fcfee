//! The parts of a result that are shared by studies of many runs.

use super::saved::Keys;
use super::status::Status;
use crate::error::Result;
use serde::{Deserialize, Serialize, Serializer};

/// The outcome of auditing every run of a study.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct Audits {
    pub passed: bool,
    pub failures: usize,
}

impl Audits {
    pub fn with_failures(failures: usize) -> Self {
        Self { passed: failures == 0, failures }
    }
}

/// The worst status among a study's runs, with their flags (short cautions) and warnings.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Overview {
    pub status: Status,
    pub converged: bool,
    /// Results of the first release have no audit.
    pub audit: Option<Audits>,
    pub flags: Vec<String>,
    pub warnings: Vec<String>,
}

/// One variant of a case, with the summary of its run or plan.
#[derive(Clone, Debug, Serialize)]
#[serde(bound = "T: Serialize")]
pub struct Variant<T> {
    #[serde(rename = "variant")]
    pub name: String,
    pub status: Status,
    /// `None` if the variant could not be solved.
    #[serde(flatten, serialize_with = "summary_or_unsolved")]
    pub summary: Option<T>,
}

impl<T> Variant<T> {
    pub(super) fn read(keys: &Keys, read_summary: fn(&Keys) -> Result<T>) -> Result<Self> {
        let status = keys.get("status")?;
        // A variant that was solved but failed its audit still has a summary, and every summary has `flags`.
        let is_solved = matches!(status, Status::Converged | Status::NotConverged) || keys.has("flags");
        Ok(Self {
            name: keys.get("variant")?,
            status,
            summary: is_solved.then(|| read_summary(keys)).transpose()?,
        })
    }
}

/// What is written in place of the summary of a run that could not be solved.
#[derive(Default, Serialize)]
pub struct Unsolved {
    converged: bool,
}

fn summary_or_unsolved<S: Serializer>(
    summary: &Option<impl Serialize>,
    output: S,
) -> std::result::Result<S::Ok, S::Error> {
    match summary {
        Some(summary) => summary.serialize(output),
        None => Unsolved::default().serialize(output),
    }
}

/// How sampled scenarios were reduced to a few.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct Reduction {
    pub samples: usize,
    pub kept: usize,
    /// The Kantorovich distance between the samples and the kept scenarios; see `study::sampling`.
    pub distance: f64,
    /// The same distance if only one scenario were kept, for scale.
    pub distance_of_one: f64,
}
