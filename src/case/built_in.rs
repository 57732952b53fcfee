//! The cases and elasticity presets that are compiled into the program, from the folders `cases` and `elasticity`.

use super::files::CASE_FILE;
use crate::error::{Error, Result, suggest};
use crate::sorting::Order;
use include_dir::{Dir, include_dir};

static CASES: Dir = include_dir!("$CARGO_MANIFEST_DIR/cases");
static PRESETS: Dir = include_dir!("$CARGO_MANIFEST_DIR/elasticity");

/// The case that a command runs if it is given none.
pub const DEFAULT_CASE: &str = "responsive";

/// The cases that have no folder, each with the case whose data files it shares. Such a case is the file `NAME.toml` in
/// the folder of the other.
const SHARING_CASES: [(&str, &str); 2] = [("reform", "population"), ("rooftop", "year")];

/// The names of the built-in cases, with the default first.
pub fn case_names() -> Vec<&'static str> {
    let mut names: Vec<&str> = CASES.dirs().filter_map(|folder| folder.path().to_str()).collect();
    names.extend(SHARING_CASES.map(|(name, _)| name));
    names.order_by_key(|name| (*name != DEFAULT_CASE, *name));
    names
}

/// The name and contents of each file of a built-in case. Its own file is always called [`CASE_FILE`].
pub fn case_files(case: &str) -> Result<Vec<(&'static str, &'static [u8])>> {
    let shared = SHARING_CASES.into_iter().find(|(name, _)| *name == case).map(|(_, folder)| folder);
    let folder = CASES.get_dir(shared.unwrap_or(case)).ok_or_else(|| {
        Error::input(format!("there is no case file, folder or built-in case `{case}`"))
            .mend(suggest(case, case_names()))
    })?;
    let name_in_case = |file: &'static str| {
        let sharing = SHARING_CASES.into_iter().find(|(name, _)| file.strip_suffix(".toml") == Some(name));
        match sharing {
            Some((name, _)) => (name == case).then_some(CASE_FILE),
            None => (file != CASE_FILE || shared.is_none()).then_some(file),
        }
    };
    Ok(folder
        .files()
        .filter_map(|file| Some((name_in_case(file.path().file_name()?.to_str()?)?, file.contents())))
        .collect())
}

/// The contents of one file of a built-in case. It is an error if there is no such case.
pub fn case_file(case: &str, file: &str) -> Result<Option<&'static [u8]>> {
    Ok(case_files(case)?.into_iter().find(|(name, _)| *name == file).map(|(_, contents)| contents))
}

pub fn preset_names() -> Vec<&'static str> {
    PRESETS.files().filter_map(|file| file.path().to_str()?.strip_suffix(".toml")).collect()
}

/// The TOML text of an elasticity preset.
pub fn preset(name: &str) -> Option<&'static [u8]> {
    let file_name = format!("{name}.toml");
    PRESETS.files().find(|file| file.path().to_str() == Some(&file_name)).map(|file| file.contents())
}
