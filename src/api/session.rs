//! Solving a case again and again as it changes.

use super::{Case, Solution};
use crate::error::Result;
use crate::results::{Answer, Results};
use crate::study::{self, run::Keep};

/// Solves one case after another, and starts the solver from where the last one left it. That saves time if the cases
/// are long and differ only in their numbers. Any case may follow any other.
///
/// ```
/// let mut case = elastihub::Case::built_in("responsive")?;
/// let mut session = elastihub::Session::new();
/// let mut peaks = Vec::new();
/// for elasticity in [-0.1, -0.2] {
///     case.set("load.electric.elasticity.self", elasticity)?;
///     peaks.push(session.solve(&case)?.figure("loads.electric.peak"));
/// }
/// assert_ne!(peaks[0], peaks[1]);
/// # Ok::<(), elastihub::Error>(())
/// ```
#[derive(Default)]
#[non_exhaustive]
pub struct Session(study::session::Session);

impl Session {
    /// A session that has solved nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives the result or the error of [`Case::solve`], to within rounding, whatever was solved before.
    pub fn solve(&mut self, case: &Case) -> Result<Solution> {
        let report = case.study(|document, progress| {
            let run = self.0.solve(document, progress, Keep::Answer)?;
            Ok(Results::new(Answer::Run(run.into()), document.portable()?))
        })?;
        Solution(report).if_sound()
    }
}

impl std::fmt::Debug for Session {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Session").finish_non_exhaustive()
    }
}
