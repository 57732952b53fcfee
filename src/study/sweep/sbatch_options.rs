//! Parses the options that the user passes to `sbatch` after `--`, and refuses those that would break the sweep's jobs.

use crate::error::{Error, Result};

/// The short options that take no value, and so may be joined to the next one, as in `-vQ`.
const SWITCHES: &str = "hHOQsvVW";

#[derive(Default)]
pub struct Options {
    /// The options that every job gets.
    pub shared: Vec<String>,
    /// The user's `--dependency`. Only the shards get it, because the merge has a dependency of its own on them.
    pub dependency: Option<String>,
}

impl Options {
    pub fn new(words: &[String]) -> Result<Self> {
        let mut options = Self::default();
        let mut words = words.iter();
        let mut value_may_follow = false;
        while let Some(word) = words.next() {
            let is_value = std::mem::take(&mut value_may_follow);
            if let Some(long) = word.strip_prefix("--") {
                let (name, value) =
                    long.split_once('=').map_or((long, None), |(name, value)| (name, Some(value)));
                // sbatch accepts any prefix of an option's name that is long enough to be unambiguous.
                let abbreviates =
                    |full: &str, min_letters: usize| name.len() >= min_letters && full.starts_with(name);
                if abbreviates("dependency", 3) {
                    options.wait_for(word, value.or_else(|| words.next().map(String::as_str)))?;
                } else if abbreviates("array", 2) {
                    return Err(sets_array(word));
                } else if abbreviates("wrap", 2) || name.is_empty() {
                    return Err(replaces_script(word));
                } else if abbreviates("test-only", 2)
                    || abbreviates("help", 3)
                    || abbreviates("usage", 3)
                    || abbreviates("version", 4)
                {
                    return Err(submits_nothing(word));
                } else if !abbreviates("quiet", 2) {
                    // `--quiet` is dropped, because it would hide the job's number.
                    options.shared.push(word.clone());
                    value_may_follow = value.is_none();
                }
            } else if let Some(letters) = word.strip_prefix('-').filter(|letters| !letters.is_empty()) {
                let with_value = letters.trim_start_matches(|letter| SWITCHES.contains(letter));
                for switch in letters[..letters.len() - with_value.len()].chars() {
                    match switch {
                        'h' | 'V' => return Err(submits_nothing(word)),
                        'Q' => {}
                        _ => options.shared.push(format!("-{switch}")),
                    }
                }
                if let Some(value) = with_value.strip_prefix('d') {
                    let attached = Some(value).filter(|value| !value.is_empty());
                    options.wait_for(word, attached.or_else(|| words.next().map(String::as_str)))?;
                } else if with_value.starts_with('a') {
                    return Err(sets_array(word));
                } else if !with_value.is_empty() {
                    options.shared.push(format!("-{with_value}"));
                    value_may_follow = with_value.len() == 1;
                }
            } else if is_value && word != ":" {
                options.shared.push(word.clone());
            } else {
                return Err(replaces_script(word));
            }
        }
        Ok(options)
    }

    fn wait_for(&mut self, word: &str, jobs: Option<&str>) -> Result<()> {
        let missing =
            || Error::input(format!("`{word}` names no dependency")).mend("write --dependency=afterok:JOB");
        self.dependency = Some(format!("--dependency={}", jobs.ok_or_else(missing)?));
        Ok(())
    }
}

fn sets_array(word: &str) -> Error {
    Error::input(format!(
        "the sbatch option `{word}` would replace the array of shards, and make one of the merge"
    ))
    .mend("remove --array; --slurm N sets the number of shards")
}

fn replaces_script(word: &str) -> Error {
    Error::input(format!("`{word}` would make sbatch run something else than the sweep"))
        .mend("give only options after --, each as --name=value")
}

fn submits_nothing(word: &str) -> Error {
    Error::input(format!("with `{word}` sbatch submits no job for the merge to wait for")).mend("remove it")
}
