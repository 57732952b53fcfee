//! Saves the rows of a sweep as they finish, so that an interrupted sweep can resume.
//!
//! Rows are written in the order of their runs, so the number of complete lines in the file says where to resume.

use super::shared_columns::{Selection, Unshared};
use crate::error::{Error, Result};
use crate::folder::Folder;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Seek, SeekFrom, Write};
use std::path::PathBuf;

const ROWS: &str = "runs.partial.csv";
/// This file says which sweep and shard the rows belong to.
const IDENTITY: &str = "sweep.json";

pub struct Journal {
    file: File,
    path: PathBuf,
    /// The run whose row is written next.
    pub next: usize,
    /// Rows that finished before an earlier run did, by run number.
    pending: BTreeMap<usize, String>,
    /// If an earlier release began the journal, new rows keep only the columns that it wrote.
    selection: Option<Selection>,
}

pub fn path(folder: &Folder) -> PathBuf {
    folder.path.join(ROWS)
}

/// Removes the journal once its rows are part of a saved result.
pub fn tidy(folder: &Folder) -> Result<()> {
    fs::remove_file(path(folder))
        .and_then(|()| fs::remove_file(folder.private(IDENTITY)))
        .map_err(|error| Error::disk(&folder.path, error))
}

impl Journal {
    /// Starts a journal, or resumes the folder's journal if that has the same `identity`. With `restart`, the rows of
    /// an existing journal are discarded. It also returns the columns of `header` that a resumed journal lacks.
    pub fn open(
        folder: &Folder,
        identity: &str,
        header: &str,
        first_run: usize,
        restart: bool,
    ) -> Result<(Self, Unshared)> {
        let path = path(folder);
        let disk = |error| Error::disk(&folder.path, error);
        match fs::read_to_string(folder.private(IDENTITY)) {
            Err(_) => folder.check([ROWS])?,
            Ok(_) if !path.exists() => {}
            Ok(_) if restart => fs::remove_file(&path).map_err(disk)?,
            Ok(earlier) if earlier == identity => {}
            Ok(_) => {
                return Err(Error::input(format!("cannot resume: {} is from a sweep whose case, data or settings have changed since", path.display()))
                    .mend("restore them to resume; or add --restart to discard those rows, or choose another folder with --out"));
            }
        }
        if !path.exists() {
            fs::write(folder.private(IDENTITY), identity).map_err(disk)?;
        }
        // The file is not opened in append mode, because Windows cannot truncate such a file.
        let mut file =
            File::options().read(true).write(true).create(true).truncate(false).open(&path).map_err(disk)?;
        let mut reader = BufReader::new(&file);
        let mut line = Vec::new();
        let mut lines = 0_usize;
        let mut length = 0;
        let mut unshared = Unshared::default();
        let mut selection = None;
        // The valid rows end at a line that a killed process left incomplete, or that a power failure left as zeros.
        while reader.read_until(b'\n', &mut line).map_err(disk)? > 0
            && line.ends_with(b"\n")
            && !line.contains(&0)
        {
            if lines == 0 && line != header.as_bytes() {
                let saved = String::from_utf8_lossy(&line);
                unshared = Unshared::among(&[&saved, header]);
                if selection.insert(unshared.selection(header)).apply(header) != saved {
                    let cause =
                        format!("cannot resume: {} was edited, or begun by a later release", path.display());
                    return Err(Error::input(cause).mend("add --restart to discard its rows"));
                }
            }
            lines += 1;
            length += line.len() as u64;
            line.clear();
        }
        file.set_len(length).and_then(|()| file.seek(SeekFrom::Start(length))).map_err(disk)?;
        if lines == 0 {
            file.write_all(header.as_bytes()).map_err(disk)?;
        }
        let next = first_run + lines.saturating_sub(1);
        Ok((Self { file, path, next, pending: BTreeMap::new(), selection }, unshared))
    }

    /// Takes the row of a run, and writes all rows that are now in sequence.
    pub fn add(&mut self, run: usize, line: String) -> Result<()> {
        let selected = self.selection.as_ref().map(|selection| selection.apply(&line));
        self.pending.insert(run, selected.unwrap_or(line));
        let mut ready = String::new();
        while let Some(line) = self.pending.remove(&self.next) {
            ready += &line;
            self.next += 1;
        }
        self.file.write_all(ready.as_bytes()).map_err(|error| Error::disk(&self.path, error))
    }
}
