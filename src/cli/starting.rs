//! The commands for getting started: `cases` and `new`.

use super::output::print;
use crate::case::{Document, built_in, files};
use crate::error::{Error, Result};
use crate::report::table::Table;
use std::io::Write;
use std::path::Path;

pub fn list() -> Result<u8> {
    let mut table = Table::new("cases", "", ["case", "variants", "what it is"], 3);
    for name in built_in::case_names() {
        let document = Document::built_in(name)?;
        table.rows.push(vec![
            name.into(),
            document.variant_names().len().to_string(),
            document.schema()?.name.unwrap_or_default(),
        ]);
    }
    let presets: Vec<&str> = built_in::preset_names();
    print(&crate::report::wrapped(&format!(
        "{}\nElasticity presets: {}\n",
        table.plain(),
        presets.join(", ")
    )))
    .map(|()| 0)
}

pub fn copy_out(folder: &Path, case: &str) -> Result<u8> {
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
    print(&format!(
        "Edit {}, then: elastihub run {}\n",
        folder.join(files::CASE_FILE).display(),
        folder.display()
    ))
    .map(|()| 0)
}
