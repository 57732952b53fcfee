//! Following long work from another thread, and stopping it.

use crate::cancel::CancelToken;
use crate::progress::Progress;
use std::sync::Arc;

/// Follows the studies of a case from another thread, and can stop them. Its clones share their state.
///
/// ```
/// let watch = elastihub::Watch::new();
/// let case = elastihub::Case::built_in("year")?.watched_by(&watch);
/// watch.stop();
/// assert_eq!(case.solve().unwrap_err().kind(), elastihub::ErrorKind::Interrupted);
/// # Ok::<(), elastihub::Error>(())
/// ```
#[derive(Clone)]
#[non_exhaustive]
pub struct Watch {
    pub(super) progress: Arc<Progress>,
    pub(super) cancel: CancelToken,
}

impl Watch {
    /// A watch that prints nothing. Its caller asks it for the progress.
    pub fn new() -> Self {
        Self::of(Progress::new(false))
    }

    pub(crate) fn of(progress: Progress) -> Self {
        Self { progress: Arc::new(progress), cancel: CancelToken::default() }
    }

    /// Makes the work end soon with [`Interrupted`](crate::ErrorKind::Interrupted), and any later work at once.
    pub fn stop(&self) {
        self.cancel.cancel();
    }

    /// The number of runs that are done and the number of all runs, if the study counts them.
    pub fn count(&self) -> Option<(u64, u64)> {
        self.progress.count()
    }

    /// A few words on what is being done.
    pub fn message(&self) -> String {
        self.progress.message()
    }
}

impl Default for Watch {
    fn default() -> Self {
        Self::new()
    }
}

impl std::fmt::Debug for Watch {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Watch").finish_non_exhaustive()
    }
}
