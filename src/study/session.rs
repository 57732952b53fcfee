//! Solves one changed case after another, each from the solver's state of the last.

use super::run::{self, Keep};
use crate::case::Document;
use crate::equilibrium::Engine;
use crate::error::Result;
use crate::model::Model;
use crate::progress::Progress;
use crate::results::run::Run;

/// Gives the answers of `run`, and keeps what makes the next one quicker.
pub struct Session {
    engine: Engine,
    /// A case shares its members' loads with any model that still holds them, and otherwise samples them again.
    last_model: Option<Model>,
}

impl Default for Session {
    fn default() -> Self {
        Self { engine: Engine::for_sweep(), last_model: None }
    }
}

impl Session {
    /// Finds and audits the equilibrium. An answer that fails its audit is returned too, and says so. The document's
    /// `cancel` stops the work.
    pub fn solve(&mut self, document: &Document, progress: &Progress, keep: Keep) -> Result<Run> {
        let model = self.last_model.insert(document.model()?);
        let solved = run::of_case(&mut self.engine, document, model, progress, keep);
        // A search that was stopped may still give its best result so far. That must not be taken for the answer.
        document.cancel.check()?;
        let mut run = solved?;
        run.arrange(document.table());
        Ok(run)
    }
}
