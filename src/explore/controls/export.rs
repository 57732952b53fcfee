//! The command and the files that repeat a state.

use super::{Controls, Invocation};
use crate::case::keys;
use crate::error::{Error, Result};
use crate::explore::protocol::State;
use crate::words::shell_quoted;
use std::io::{Cursor, Write};
use zip::result::ZipResult;
use zip::write::SimpleFileOptions;

/// The most characters of the case's label in a file's name.
const STEM_LENGTH: usize = 60;

impl Controls {
    /// The command that gives this state's result, for a POSIX shell. It is empty if the guard refuses the state.
    pub fn command(&self, state: &State) -> String {
        self.command_as(&self.invocation, state)
    }

    /// The same with other words for the case and its flags, for readers who must not see those that were typed.
    pub fn command_as(&self, invocation: &Invocation, state: &State) -> String {
        let Ok(settings) = self.settings(state) else { return String::new() };
        let mut words = vec!["elastihub".to_string(), "run".into()];
        match invocation.case.as_str() {
            "" => {}
            path if path.starts_with('-') => words.push(format!("./{path}")),
            case => words.push(case.into()),
        }
        match self.variant_name(state.variant.as_deref()) {
            "" => {}
            name if name.starts_with('-') => words.push(format!("--variant={name}")),
            name => words.extend(["--variant".into(), name.into()]),
        }
        for (key, value) in invocation.all_settings(&settings) {
            words.extend(["--set".into(), keys::setting(key, value)]);
        }
        words.extend(invocation.flags.iter().cloned());
        words.iter().map(|word| shell_word(word)).collect::<Vec<_>>().join(" ")
    }

    /// The name and the contents of a file with the case in this state: TOML, or a zip archive if it has data files.
    pub fn changed_case(&self, state: &State) -> Result<(String, Vec<u8>)> {
        let mut files = self.apply(state)?.portable()?;
        let plain = |letter: char| if letter.is_alphanumeric() || letter == '_' { letter } else { '-' };
        let label: String = self.document.label.chars().take(STEM_LENGTH).map(plain).collect();
        let stem = format!(
            "{}-changed",
            Some(label.trim_matches('-')).filter(|label| !label.is_empty()).unwrap_or("case")
        );
        if files.len() == 1 {
            return Ok((format!("{stem}.toml"), files.remove(0).1));
        }
        let archive =
            zipped(&stem, &files).map_err(|error| Error::other(format!("cannot pack the case: {error}")))?;
        Ok((format!("{stem}.zip"), archive))
    }
}

/// The word, quoted only if a shell would read something into it.
fn shell_word(word: &str) -> String {
    let is_plain = word.chars().all(|letter| letter.is_ascii_alphanumeric() || "_-+./=:".contains(letter));
    if is_plain && !word.starts_with('=') { word.into() } else { shell_quoted(word) }
}

fn zipped(folder: &str, files: &[(String, Vec<u8>)]) -> ZipResult<Vec<u8>> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (path, bytes) in files {
        archive.start_file(format!("{folder}/{path}"), SimpleFileOptions::default())?;
        archive.write_all(bytes)?;
    }
    Ok(archive.finish()?.into_inner())
}
