//! Submits a sweep to a Slurm cluster, as a job array of shards and a merge job that waits for the array.

use super::definition::Sweep;
use super::sbatch_options::Options;
use crate::error::{Error, Result};
use crate::folder::Folder;
use crate::results::Content;
use crate::words::shell_quoted;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

/// More arrays than this would flood the queue, which the cluster's limit on array size is meant to prevent.
const MAX_ARRAYS: usize = 100;
/// `scontrol` tries for minutes to reach a controller that is down, so it is given only this long.
const SCONTROL_TIMEOUT: Duration = Duration::from_secs(10);

/// The Slurm job numbers of a submitted sweep.
#[derive(serde::Serialize)]
pub struct Submitted {
    /// If the shards needed several arrays, their job numbers are separated by commas.
    #[serde(rename = "array_job")]
    pub array: String,
    #[serde(rename = "merge_job")]
    pub merge: String,
}

/// Submits the jobs, each of which runs `program`. The `options` go to `sbatch` for every job, and the
/// `merge_arguments` go to this program's `merge` command.
pub fn submit(
    sweep: &Sweep,
    program: io::Result<PathBuf>,
    out: &Path,
    shards: usize,
    options: &[String],
    merge_arguments: &[String],
) -> Result<Submitted> {
    let options = Options::new(options)?;
    let per_array = shards_per_array(shards)?;
    let absolute = |path: io::Result<PathBuf>| {
        let path = path.map_err(|error| Error::other(format!("cannot find a path for the jobs: {error}")))?;
        path.to_str()
            .map(String::from)
            .ok_or_else(|| Error::input(format!("{} is not valid Unicode", path.display())).mend("rename it"))
    };
    let program = shell_quoted(&absolute(program)?);
    let out = absolute(std::path::absolute(out))?;
    // The jobs read a copy of the case, so that editing it while they queue cannot mix two sweeps.
    let work_folder = Path::new(&out).join(format!("slurm-{}-{shards}", &sweep.fingerprint[..8]));
    let case =
        sweep.files.iter().map(|(name, bytes)| (name.clone(), Content::Bytes(bytes.clone()))).collect();
    Folder::open(&work_folder)?.replace(&case, |_| false)?;

    // Slurm expands `%` in the whole path of a log, the working folder included.
    let log = |name: &str| format!("--output={}/{name}", work_folder.to_string_lossy().replace('%', "%%"));
    let mut arrays: Vec<String> = Vec::new();
    for offset in (0..shards).step_by(per_array) {
        // Slurm limits how high a task's index may be, so each array counts from 1 again and adds its offset.
        let task = match offset {
            0 => "${SLURM_ARRAY_TASK_ID}".into(),
            _ => format!("$((SLURM_ARRAY_TASK_ID + {offset}))"),
        };
        let shard = format!(
            "exec {program} sweep case.toml --shard \"{task}/{shards}\" --out \"shards/{task}\" --jobs \"${{SLURM_CPUS_PER_TASK:-1}}\""
        );
        let mut job_options =
            vec![format!("--array=1-{}", per_array.min(shards - offset)), log("shard-%A-%a.log")];
        job_options.extend(options.dependency.clone());
        let job =
            sbatch(&work_folder, &options.shared, &job_options, &shard).map_err(|error| {
                match arrays.is_empty() {
                    true => error,
                    false => error.within(&format!(
                        "only the first {offset} shards were submitted, as job {}",
                        arrays.join(",")
                    )),
                }
            })?;
        arrays.push(job);
    }
    let array = arrays.join(",");
    let arguments: String =
        merge_arguments.iter().map(|argument| format!(" {}", shell_quoted(argument))).collect();
    // The merge runs even if a shard failed (`afterany`), so that its log names the shards that are missing.
    let job_options = [format!("--dependency=afterany:{}", arrays.join(":")), log("merge-%j.log")];
    let command = format!("exec {program} merge shards --out {}{arguments}", shell_quoted(&out));
    let merge = sbatch(&work_folder, &options.shared, &job_options, &command).map_err(|error| {
        error.within(&format!("the array was submitted as job {array}, but its merge was not"))
    })?;
    Ok(Submitted { array, merge })
}

/// Returns how many shards go into one array: all of them, or as many as the cluster allows.
fn shards_per_array(shards: usize) -> Result<usize> {
    let settings = cluster_settings().unwrap_or_default();
    let setting = |name: &str| {
        let value = settings.split_once(name)?.1.trim_start().strip_prefix('=')?.trim_start();
        value.split(|letter: char| !letter.is_ascii_digit()).next()?.parse::<usize>().ok()
    };
    let Some(size) = setting("MaxArraySize") else { return Ok(shards) };
    // A task's index must be below MaxArraySize, and ours start at 1.
    let per_array = size.saturating_sub(1).min(setting("max_array_tasks").unwrap_or(usize::MAX));
    if shards > per_array.saturating_mul(MAX_ARRAYS) {
        let mend = match per_array {
            0 => "submit each part yourself with --shard I/N, and then run merge".into(),
            _ => {
                format!("give --slurm at most {}, or {per_array} for a single array", per_array * MAX_ARRAYS)
            }
        };
        let cause = format!("the cluster's MaxArraySize of {size} is too small for {shards} shards");
        return Err(Error::input(cause).mend(mend));
    }
    Ok(per_array.min(shards))
}

/// Returns the output of `scontrol show config`, or `None` if the program is missing or does not answer.
fn cluster_settings() -> Option<String> {
    let mut child = Command::new("scontrol")
        .args(["show", "config"])
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .ok()?;
    let mut output = child.stdout.take()?;
    let (sender, receiver) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        let mut bytes = Vec::new();
        sender.send(output.read_to_end(&mut bytes).map(|_| bytes)).is_ok()
    });
    let printed = receiver.recv_timeout(SCONTROL_TIMEOUT);
    // The process has usually ended by now, so an error from stopping it is of no interest.
    let _ = child.kill().and_then(|()| child.wait());
    Some(String::from_utf8_lossy(&printed.ok()?.ok()?).into())
}

/// Submits a shell `command` as a job, and returns the job's number.
fn sbatch(work_folder: &Path, options: &[String], job_options: &[String], command: &str) -> Result<String> {
    let failed = |cause: String| {
        Error::other(format!("sbatch failed: {cause}")).mend(if cause.contains("job array") {
            "give --slurm fewer shards than the cluster's MaxArraySize, which `scontrol show config` prints"
        } else {
            "run this on a login node of a Slurm cluster, and check the options after --"
        })
    };
    let mut child = Command::new("sbatch")
        .args(["--parsable", "--job-name=elastihub"])
        .args(job_options)
        .args(options)
        // This variable would turn the merge into a job array too.
        .env_remove("SBATCH_ARRAY_INX")
        .current_dir(work_folder)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .map_err(|error| failed(error.to_string()))?;
    let script =
        format!("#!/bin/sh\ncd {} || exit 1\n{command}\n", shell_quoted(&work_folder.to_string_lossy()));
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
        let stderr = String::from_utf8_lossy(&output.stderr);
        let silent = format!("job {job} ended with an error; its log is in {}", work_folder.display());
        Err(failed(if stderr.trim().is_empty() { silent } else { stderr.trim().into() }))
    }
}
