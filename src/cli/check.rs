//! The command `check`, which validates and describes a case without solving it, and can export its dispatch as an LP
//! file.

use super::arguments::CaseFlags;
use super::destination::Destination;
use super::exit::Exit;
use crate::error::{Error, Result};
use crate::folder::hash;
use crate::results::{Answer, Results};
use crate::study;
use std::io::Write;
use std::path::Path;

pub fn check(flags: &CaseFlags, export: Option<&Path>) -> Result<Exit> {
    let document = flags.open(Vec::new())?;
    let model = document.model()?;
    let mut check = study::check::check(&document, &model)?;
    if document.get("design").is_some() {
        check.warnings.extend(document.design_spec(&model)?.warnings);
    }
    let has_figures = !check.elasticities.is_empty() && !flags.output.no_figures;
    let results = Results::new(Answer::Check(check.into()), []).read_from(document.sources());
    if let Some(path) = export {
        export_lp(path, &study::check::lp_text(&model)?)?;
    }
    // The check has a folder of its own, so that it never replaces the case's results.
    let destination = Destination::for_case(&flags.output, &format!("{}-check", document.label), &document)?;
    if flags.output.out.is_none() && !has_figures && !flags.output.figures.workbook {
        return destination.print_only(&results);
    }
    destination.deliver(&results)
}

/// Writes an LP file. Its first line holds the hash of the other lines. A later export replaces the file only if that
/// hash still matches, so it never overwrites another program's file or the user's edits.
fn export_lp(path: &Path, model: &str) -> Result<()> {
    let heading =
        |body: &[u8]| format!("\\ Written by elastihub; checksum {}\n", hash(body).unwrap_or_default());
    let is_unchanged_export = |bytes: Vec<u8>| {
        bytes
            .iter()
            .position(|byte| *byte == b'\n')
            .is_some_and(|end| bytes[..=end] == *heading(&bytes[end + 1..]).as_bytes())
    };
    if path.symlink_metadata().is_ok()
        && !(path.is_file() && std::fs::read(path).is_ok_and(is_unchanged_export))
    {
        return Err(Error::input(format!(
            "{} was not written by elastihub, or was changed, so it will not be replaced",
            path.display()
        ))
        .mend("name another file"));
    }
    let write = || {
        path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
        // The file is written under another name first, so that an interruption leaves no half-written file at `path`.
        let partial = path.with_extension(format!("partial-{}", std::process::id()));
        std::fs::File::create_new(&partial)?.write_all((heading(model.as_bytes()) + model).as_bytes())?;
        std::fs::rename(partial, path)
    };
    write().map_err(|error| Error::disk(path, error))
}
