//! A page with sliders that needs no server, as `elastihub explore --save` writes it.

use super::Case;
use crate::error::Result;
use crate::explore::{Controls, Invocation, saved};
use crate::report::Theme;
use std::path::Path;

/// A page on which the reader moves a case's numbers, and sees the equilibrium move. It is one file that works offline.
#[derive(Clone)]
#[non_exhaustive]
pub struct Page(String);

impl Page {
    /// The whole page.
    pub fn html(&self) -> &str {
        &self.0
    }

    /// Writes the page to a file whose name ends in `.html`. The only file that it replaces is another such page.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        saved::write(path.as_ref(), &self.0)
    }
}

impl std::fmt::Debug for Page {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Page").field("bytes", &self.0.len()).finish_non_exhaustive()
    }
}

impl Case {
    /// Computes a page over up to four controls, on all of Rayon's threads. Each of `vary` is `KEY` or `KEY=VALUES`, as
    /// `--vary` takes it, and without any the case gets its most telling controls. Where it is free to choose the
    /// points, it aims at a few seconds and 3 MB. The page has no members' names and no meter data.
    ///
    /// ```
    /// let page = elastihub::Case::built_in("responsive")?.explore(&["supply.gas.price=20,30"])?;
    /// assert!(page.html().starts_with("<!DOCTYPE html>"));
    /// # Ok::<(), elastihub::Error>(())
    /// ```
    pub fn explore(&self, vary: &[&str]) -> Result<Page> {
        let vary: Vec<String> = vary.iter().map(ToString::to_string).collect();
        self.watched(|document, progress| {
            let controls = Controls::new(document.clone(), &vary, Invocation::default())?;
            let theme = Theme::new(Some(document), None, Vec::new())?;
            let announce = |line: &str| progress.say(line.into());
            Ok(Page(saved::page(&controls, theme, saved::FOR_A_NOTEBOOK, &announce, progress)?.html))
        })
    }
}
