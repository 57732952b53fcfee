//! Writes a page to disk: whole or not at all, and never over a file that `explore` did not write.

use crate::error::{Error, Result};
use crate::explore::page::OPENING;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::Path;
use tempfile::NamedTempFile;

/// Checks before a long computation that the page could be written.
pub fn check(path: &Path) -> Result<()> {
    check_name(path)?;
    // The folders that are missing are made only once there is a page to put in them.
    let existing = path.ancestors().skip(1).find(|folder| folder.exists()).unwrap_or(Path::new("."));
    draft_in(existing).map(drop).map_err(|error| unwritable(path, &error))
}

pub fn write(path: &Path, html: &str) -> Result<()> {
    check_name(path)?;
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let replace = || {
        fs::create_dir_all(folder)?;
        let mut draft = draft_in(folder)?;
        draft.write_all(html.as_bytes())?;
        draft.as_file().sync_all()?;
        draft.persist(path).map_err(|failure| failure.error)
    };
    replace().map(drop).map_err(|error| unwritable(path, &error))
}

fn check_name(path: &Path) -> Result<()> {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    if extension != "html" && extension != "htm" {
        let cause = format!("a browser would not open `{}` as a page", path.display());
        return Err(Error::input(cause).mend("end the file's name in .html"));
    }
    // Only a plain file is opened, because a pipe would block.
    if path.symlink_metadata().is_ok_and(|metadata| !metadata.is_file() || !is_page(path)) {
        let cause = format!("{} exists, and is not a page that `explore` wrote", path.display());
        return Err(Error::input(cause).mend("move it away, or choose another name"));
    }
    Ok(())
}

fn is_page(path: &Path) -> bool {
    let mut opening = [0; OPENING.len()];
    File::open(path).and_then(|mut file| file.read_exact(&mut opening)).is_ok()
        && opening == OPENING.as_bytes()
}

/// The file is created as any other is. A usual temporary file could be read only by its owner.
fn draft_in(folder: &Path) -> std::io::Result<NamedTempFile> {
    tempfile::Builder::new().prefix(".elastihub").make_in(folder, |path| File::create_new(path))
}

fn unwritable(path: &Path, error: &std::io::Error) -> Error {
    Error::disk(path, error).mend("choose a folder that you may write to, and check the free space")
}
