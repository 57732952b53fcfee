//! The user's options for `sbatch`, sorted so that none undoes ours.

use crate::error::{Error, Result};

/// The short options that take no value, and so may share a dash with the next.
const SWITCHES: &str = "hHOQsvVW";

#[derive(Default)]
pub struct Options {
    /// For every job.
    pub shared: Vec<String>,
    /// What the shards wait for. The merge waits for them, and so for this too.
    pub dependency: Option<String>,
}

impl Options {
    pub fn new(words: &[String]) -> Result<Self> {
        let (mut options, mut words) = (Self::default(), words.iter());
        let mut value_may_follow = false;
        while let Some(word) = words.next() {
            let follows = std::mem::take(&mut value_may_follow);
            if let Some(long) = word.strip_prefix("--") {
                let (name, value) =
                    long.split_once('=').map_or((long, None), |(name, value)| (name, Some(value)));
                // sbatch takes any start of a name that no other option shares.
                let is = |full: &str, least: usize| name.len() >= least && full.starts_with(name);
                if is("dependency", 3) {
                    options.wait_for(word, value.or_else(|| words.next().map(String::as_str)))?;
                } else if is("array", 2) {
                    return Err(sets_array(word));
                } else if is("wrap", 2) || name.is_empty() {
                    return Err(replaces_script(word));
                } else if is("test-only", 2) || is("help", 3) || is("usage", 3) || is("version", 4) {
                    return Err(submits_nothing(word));
                } else if !is("quiet", 2) {
                    // --quiet would hide the job's number, and we show nothing of what sbatch prints anyway.
                    options.shared.push(word.clone());
                    value_may_follow = value.is_none();
                }
            } else if let Some(letters) = word.strip_prefix('-').filter(|letters| !letters.is_empty()) {
                let valued = letters.trim_start_matches(|letter| SWITCHES.contains(letter));
                for switch in letters[..letters.len() - valued.len()].chars() {
                    match switch {
                        'h' | 'V' => return Err(submits_nothing(word)),
                        'Q' => {}
                        _ => options.shared.push(format!("-{switch}")),
                    }
                }
                if let Some(value) = valued.strip_prefix('d') {
                    let attached = Some(value).filter(|value| !value.is_empty());
                    options.wait_for(word, attached.or_else(|| words.next().map(String::as_str)))?;
                } else if valued.starts_with('a') {
                    return Err(sets_array(word));
                } else if !valued.is_empty() {
                    options.shared.push(format!("-{valued}"));
                    value_may_follow = valued.len() == 1;
                }
            } else if follows && word != ":" {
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
