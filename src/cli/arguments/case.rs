//! The flags of every command that solves a case: which case, and what to change in it.

use super::output::OutputFlags;
use super::values::name_and_value;
use crate::case::built_in::DEFAULT_CASE;
use crate::case::{Document, keys};
use crate::error::{Error, Result};
use clap::{Args, value_parser};
use std::path::PathBuf;

#[derive(Args)]
pub struct CaseFlags {
    #[command(flatten)]
    pub input: InputFlags,
    #[command(flatten)]
    pub output: OutputFlags,
}

#[derive(Args)]
pub struct InputFlags {
    /// A case file, a folder with case.toml, or a built-in case's name [default: responsive]
    pub case: Option<PathBuf>,
    /// Change any dotted key of the case; `none` removes it
    #[arg(long, value_name = "KEY=VALUE", value_parser = name_and_value)]
    pub set: Vec<(String, String)>,
    /// Apply one of the case's variants
    #[arg(long, value_name = "NAME")]
    pub variant: Option<String>,
    /// Dispatch the baseline only
    #[arg(long)]
    pub inelastic: bool,
    /// Threads to use [default: all cores]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub jobs: Option<u16>,
}

impl InputFlags {
    /// Starts the threads, and opens the case as it is written.
    pub fn open_unchanged(&self) -> Result<Document> {
        if let Some(jobs) = self.jobs {
            rayon::ThreadPoolBuilder::new()
                .num_threads(jobs.into())
                .build_global()
                .map_err(|error| Error::other(format!("cannot start {jobs} threads: {error}")))?;
        }
        self.case.as_deref().map_or_else(|| Document::built_in(DEFAULT_CASE), Document::open)
    }

    /// Each `--set` in its order, and then the setting that `--inelastic` stands for.
    pub fn settings(&self) -> Vec<(String, String)> {
        let inelastic = self.inelastic.then(|| ("loop.inelastic".into(), "true".into()));
        self.set.iter().cloned().chain(inelastic).collect()
    }
}

impl CaseFlags {
    /// Starts the threads, and opens the case with its variant and settings applied. `command_settings` are the keys
    /// that the command's own flags set.
    pub fn open(&self, command_settings: Vec<(&str, toml::Value)>) -> Result<Document> {
        let mut document = self.input.open_unchanged()?;
        if let Some(variant) = &self.input.variant {
            document = document.variant(variant)?;
        }
        for (key, value) in self.input.settings() {
            document.set(&key, keys::parse_value(&value))?;
        }
        for (key, value) in command_settings {
            document.set(key, value)?;
        }
        Ok(document)
    }
}
