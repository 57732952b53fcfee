//! Solves one changed case after another, each from the solver's state of the last.
//!
//! An answer must be that of a fresh `run`, whatever was solved before. So the loop always starts from the baseline, and
//! only two things are reused:
//!
//! - The first dispatch, with its search for modes, if only the customers' tariffs or response have changed.
//! - The simplex basis, on a long horizon. A dispatch has one least-norm optimum, which a warm solver finds to within
//!   rounding. A loop that does not converge can magnify that rounding, so a warm run that ends badly is repeated cold.

use super::run::{self, Keep};
use crate::case::Document;
use crate::equilibrium::{Engine, Outcome};
use crate::error::Result;
use crate::model::Model;
use crate::progress::Progress;
use crate::results::heading::Command;
use crate::results::run::Run;

/// Gives the answers of `run`, and keeps what makes the next one quicker.
#[derive(Default)]
pub struct Session {
    engine: Engine,
    /// A case shares its members' loads with any model that still holds them, and otherwise samples them again.
    last_model: Option<Model>,
}

impl Session {
    /// Finds and audits the equilibrium. An answer that fails its audit is returned too, and says so. The document's
    /// `cancel` stops the work.
    pub fn solve(&mut self, document: &Document, progress: &Progress, keep: Keep) -> Result<Run> {
        let model = &*self.last_model.insert(document.model()?);
        let attempt = |engine: &mut Engine| {
            let solved = run::solve_keeping(engine, model, Command::Run, progress, keep);
            // A search that was stopped may still give its best result so far. That must not be taken for the answer.
            document.cancel.check().map(|()| solved)
        };
        let is_warm = self.engine.prepare_exact_run();
        let mut solved = attempt(&mut self.engine)?;
        if is_warm && !(has_ended_well(&solved) && self.engine.suits_warm_start()) {
            self.engine = Engine::default();
            solved = attempt(&mut self.engine)?;
        }
        if !has_ended_well(&solved) {
            // The next case is likely to end badly too. It will start cold, and so need only one run.
            self.engine = Engine::default();
        }
        let (mut run, _) = solved.map_err(|error| run::explained(error, document, model, progress))?;
        run.arrange(document.table());
        Ok(run)
    }
}

fn has_ended_well(solved: &Result<(Run, Outcome)>) -> bool {
    let Ok((Run { summary, .. }, _)) = solved else { return false };
    summary.converged && summary.audit.passed && !summary.audit.solved_again
}

#[cfg(test)]
mod tests;
