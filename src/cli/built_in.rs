//! The commands `cases` and `new`, which list the built-in cases and copy one out for editing.

use super::exit::Exit;
use super::terminal;
use crate::case::files::CASE_FILE;
use crate::case::{Document, built_in};
use crate::error::{Error, Result};
use crate::report::table::Table;
use std::io::Write;
use std::path::Path;

pub fn list() -> Result<Exit> {
    let mut table = Table::new("cases", "", ["case", "variants", "what it is"], 3);
    for name in built_in::case_names() {
        let document = Document::built_in(name)?;
        table.add_row(
            &[
                name.into(),
                document.variant_names().len().to_string(),
                document.schema()?.name.unwrap_or_default(),
            ],
            &[],
        );
    }
    let presets = built_in::preset_names().join(", ");
    terminal::print_wrapped(&format!("{}\nElasticity presets: {presets}\n", table.plain()))?;
    Ok(Exit::Done)
}

/// Writes the files of a built-in case into `folder`, unless any of them is there already.
pub fn copy_out(folder: &Path, case: &str) -> Result<Exit> {
    let files = built_in::case_files(case)?;
    if let Some(taken) =
        files.iter().map(|(name, _)| folder.join(name)).find(|path| path.symlink_metadata().is_ok())
    {
        return Err(Error::input(format!("{} exists, and will not be replaced", taken.display()))
            .mend("name a new folder"));
    }
    let write = || -> std::io::Result<()> {
        std::fs::create_dir_all(folder)?;
        for (name, contents) in &files {
            std::fs::File::create_new(folder.join(name))?.write_all(contents)?;
        }
        Ok(())
    };
    write().map_err(|error| Error::disk(folder, error))?;
    terminal::print(&format!(
        "Edit {}, then: elastihub run {}\n",
        folder.join(CASE_FILE).display(),
        folder.display()
    ))?;
    Ok(Exit::Done)
}
