//! Opens the case that a command names.

use super::arguments::Study;
use crate::case::built_in::DEFAULT_CASE;
use crate::case::{Document, keys};
use crate::error::{Error, Result};

/// The case with its variant and settings applied.
pub fn open(study: &Study, settings: &[(&str, Option<toml::Value>)]) -> Result<Document> {
    if let Some(jobs) = study.jobs {
        rayon::ThreadPoolBuilder::new()
            .num_threads(jobs.into())
            .build_global()
            .map_err(|error| Error::other(format!("cannot start {jobs} threads: {error}")))?;
    }
    let mut document =
        study.case.as_deref().map_or_else(|| Document::built_in(DEFAULT_CASE), Document::open)?;
    if let Some(variant) = &study.variant {
        document = document.variant(variant)?;
    }
    for (key, value) in &study.set {
        document.set(key, keys::parse_value(value))?;
    }
    for (key, value) in
        settings.iter().cloned().chain([("loop.inelastic", study.inelastic.then_some(true.into()))])
    {
        if let Some(value) = value {
            document.set(key, value)?;
        }
    }
    Ok(document)
}
