//! Adds the columns that mark the front to `runs.csv`, one line at a time, so that memory does not grow with it.

use crate::error::{Error, Result};
use crate::folder::Folder;
use crate::results::pareto::MARKS;
use crate::results::{Answer, Content, RUNS, Results};
use crate::sheet::push_number;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::path::Path;

/// The marked rows wait in this private file of the folder until the result is saved.
const MARKED: &str = "marked.csv";

/// Replaces the rows of a sweep that has a front by a marked copy in the `folder`.
pub fn add(mut results: Results, folder: &Folder) -> Result<Results> {
    if let Answer::Sweep(sweep) = &results.answer
        && sweep.pareto.is_some()
        && let Some(Content::CopyOf(rows)) = results.files.get_mut(RUNS)
    {
        let marks = MARKS.map(|name| sweep.extract.numbers(name).unwrap_or_default());
        let marked = folder.private(MARKED);
        copy_with_marks(rows, &marked, marks).map_err(|error| Error::disk(&marked, error))?;
        *rows = marked;
    }
    Ok(results)
}

/// Removes the copy that [`add`] made, if it made one, once the result is saved.
pub fn tidy(folder: &Folder) -> Result<()> {
    let marked = folder.private(MARKED);
    if marked.exists() {
        fs::remove_file(&marked).map_err(|error| Error::disk(&marked, error))
    } else {
        Ok(())
    }
}

/// If the rows have the marks of another front, the copy goes without those.
fn copy_with_marks(rows: &Path, copy: &Path, marks: [&[f64]; MARKS.len()]) -> io::Result<()> {
    let mut lines = BufReader::new(File::open(rows)?).lines();
    let mut copy = BufWriter::new(File::create(copy)?);
    let header = lines.next().transpose()?.unwrap_or_default();
    let headings = format!(",{}", MARKS.join(","));
    let old_marks = if header.ends_with(&headings) { MARKS.len() } else { 0 };
    writeln!(copy, "{}{headings}", header.trim_end_matches(&headings))?;
    for (run, line) in lines.enumerate() {
        let mut line = line?;
        for _ in 0..old_marks {
            line.truncate(line.rfind(',').unwrap_or(0));
        }
        for column in marks {
            line.push(',');
            push_number(&mut line, column.get(run).copied().unwrap_or(f64::NAN));
        }
        writeln!(copy, "{line}")?;
    }
    copy.flush()
}
