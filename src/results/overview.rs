//! What the results of many solves share.

use super::saved::Keys;
use super::status::Status;
use crate::error::Result;
use serde::{Deserialize, Serialize, Serializer};

/// The audits of many answers.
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

/// The worst status of a table's rows, and their flags and warnings.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Overview {
    pub status: Status,
    pub converged: bool,
    /// Results of the first release have none.
    pub audit: Option<Audits>,
    pub flags: Vec<String>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Variant<T: Serialize> {
    #[serde(rename = "variant")]
    pub name: String,
    pub status: Status,
    /// `None` if it could not be solved.
    #[serde(flatten, serialize_with = "figures_or_unsolved")]
    pub figures: Option<T>,
}

impl<T: Serialize> Variant<T> {
    pub(super) fn read(keys: &Keys, figures: impl FnOnce(&Keys) -> Result<T>) -> Result<Self> {
        let status = keys.get("status")?;
        // One that failed only its audit still has its figures, and its flags among them.
        let is_solved = matches!(status, Status::Converged | Status::NotConverged) || keys.has("flags");
        Ok(Self {
            name: keys.get("variant")?,
            status,
            figures: is_solved.then(|| figures(keys)).transpose()?,
        })
    }
}

/// What stands for the figures of a solve that gave none.
#[derive(Default, Serialize)]
pub struct Unsolved {
    converged: bool,
}

fn figures_or_unsolved<S: Serializer>(
    figures: &Option<impl Serialize>,
    output: S,
) -> std::result::Result<S::Ok, S::Error> {
    match figures {
        Some(figures) => figures.serialize(output),
        None => Unsolved::default().serialize(output),
    }
}

/// How sampled scenarios were reduced to a few.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct Reduction {
    pub samples: usize,
    pub kept: usize,
    pub distance: f64,
    pub distance_of_one: f64,
}
