//! The audit of a saved result folder.

use super::Watch;
use crate::error::Result;
use crate::study::folder_audit;
use std::path::Path;

/// What [`audit`] found.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Verdict {
    /// Whether the result is sound.
    pub passed: bool,
    /// What was checked, in sentences.
    pub checked: Vec<String>,
    /// What is wrong, in sentences.
    pub findings: Vec<String>,
    /// The result's own flags: a sound result may still be one that did not converge.
    pub flags: Vec<String>,
}

/// Checks a result folder against its case, without trusting the solver. A study of many runs is solved again,
/// and `watch` can follow or stop that.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// elastihub::Case::built_in("responsive")?.solve()?.save(&folder)?;
/// assert!(elastihub::audit(&folder, &elastihub::Watch::new())?.passed);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn audit(folder: impl AsRef<Path>, watch: &Watch) -> Result<Verdict> {
    let verdict = folder_audit::audit_folder(folder.as_ref(), &watch.progress, &watch.cancel);
    let folder_audit::Verdict { passed, checked, findings, flags } = watch.cancel.check().and(verdict)?;
    Ok(Verdict { passed, checked, findings, flags })
}
