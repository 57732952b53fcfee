//! Hands a sweep to Slurm: a job array of shards, and a merge that waits for it.

use super::Sweep;
use crate::error::{Error, Result};
use crate::folder::Folder;
use crate::results::Content;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

pub struct Submitted {
    pub array: String,
    pub merge: String,
}

/// One word for a POSIX shell, whatever it holds.
fn quoted(word: &str) -> String {
    format!("'{}'", word.replace('\'', "'\\''"))
}

/// `options` go to `sbatch` for both jobs, and `merge_arguments` to this program's `merge`.
pub fn submit(
    sweep: &Sweep,
    out: &Path,
    shards: usize,
    options: &[String],
    merge_arguments: &[String],
) -> Result<Submitted> {
    let absolute = |path: std::io::Result<std::path::PathBuf>| {
        let path = path.map_err(|error| Error::other(format!("cannot find a path for the jobs: {error}")))?;
        path.to_str()
            .map(String::from)
            .ok_or_else(|| Error::input(format!("{} is not valid Unicode", path.display())).mend("rename it"))
    };
    let (program, out) = (quoted(&absolute(std::env::current_exe())?), absolute(std::path::absolute(out))?);
    // The jobs read a copy of the case, so that editing it while they queue cannot mix two sweeps.
    let work = Path::new(&out).join(format!("slurm-{}-{shards}", &sweep.fingerprint[..8]));
    let case =
        sweep.files.iter().map(|(name, bytes)| (name.clone(), Content::Bytes(bytes.clone()))).collect();
    Folder::open(&work)?.replace(&case, |_| false)?;

    // Slurm expands `%` in the whole path of a log, the working folder included.
    let log = |name: &str| format!("--output={}/{name}", work.to_string_lossy().replace('%', "%%"));
    let task = "${SLURM_ARRAY_TASK_ID}";
    let shard = format!(
        "exec {program} sweep case.toml --shard \"{task}/{shards}\" --out \"shards/{task}\" --jobs \"${{SLURM_CPUS_PER_TASK:-1}}\""
    );
    let array = sbatch(&work, options, &[format!("--array=1-{shards}"), log("shard-%A-%a.log")], &shard)?;
    let arguments: String = merge_arguments.iter().map(|argument| format!(" {}", quoted(argument))).collect();
    // After any end, not only a good one, so that the merge's log names the shards that failed.
    let own = [format!("--dependency=afterany:{array}"), log("merge-%j.log")];
    let merge = sbatch(
        &work,
        options,
        &own,
        &format!("exec {program} merge shards --out {}{arguments}", quoted(&out)),
    )
    .map_err(|error| {
        error.within(&format!("the array was submitted as job {array}, but its merge was not"))
    })?;
    Ok(Submitted { array, merge })
}

fn sbatch(work: &Path, options: &[String], own: &[String], command: &str) -> Result<String> {
    let failed = |cause: String| {
        Error::other(format!("sbatch failed: {cause}"))
            .mend("run this on a login node of a Slurm cluster, and check the options after --")
    };
    let mut child = Command::new("sbatch")
        .args(["--parsable", "--job-name=elastihub"])
        .args(own)
        .args(options)
        .current_dir(work)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .map_err(|error| failed(error.to_string()))?;
    let script = format!("#!/bin/sh\ncd {} || exit 1\n{command}\n", quoted(&work.to_string_lossy()));
    // If sbatch refuses its options it stops reading, and its own message below says more than a broken pipe.
    let _ = child.stdin.take().map(|mut input| input.write_all(script.as_bytes()));
    let output = child.wait_with_output().map_err(|error| failed(error.to_string()))?;
    let job: String = String::from_utf8_lossy(&output.stdout)
        .lines()
        .last()
        .unwrap_or("")
        .chars()
        .take_while(char::is_ascii_digit)
        .collect();
    if output.status.success() && !job.is_empty() {
        Ok(job)
    } else {
        let said = String::from_utf8_lossy(&output.stderr);
        let silent = format!("job {job} ended with an error; its log is in {}", work.display());
        Err(failed(if said.trim().is_empty() { silent } else { said.trim().into() }))
    }
}
