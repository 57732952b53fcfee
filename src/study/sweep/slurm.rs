//! Hands a sweep to Slurm: a job array of shards, and a merge that waits for it.

use super::definition::Sweep;
use super::sbatch_options::Options;
use crate::error::{Error, Result};
use crate::folder::Folder;
use crate::results::Content;
use std::io::{Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

/// More would flood the queue, which is what a cluster's limit on arrays is there to prevent.
const MOST_ARRAYS: usize = 100;
/// How long `scontrol` may take; it tries for minutes to reach a controller that is down.
const PATIENCE: Duration = Duration::from_secs(10);

#[derive(serde::Serialize)]
pub struct Submitted {
    /// The array's job, or those of several with commas between.
    #[serde(rename = "array_job")]
    pub array: String,
    #[serde(rename = "merge_job")]
    pub merge: String,
}

/// One word for a POSIX shell, whatever it holds.
fn quoted(word: &str) -> String {
    format!("'{}'", word.replace('\'', "'\\''"))
}

/// `options` go to `sbatch` for every job, and `merge_arguments` to this program's `merge`.
pub fn submit(
    sweep: &Sweep,
    program: std::io::Result<std::path::PathBuf>,
    out: &Path,
    shards: usize,
    options: &[String],
    merge_arguments: &[String],
) -> Result<Submitted> {
    let options = Options::new(options)?;
    let per_array = shards_per_array(shards)?;
    let absolute = |path: std::io::Result<std::path::PathBuf>| {
        let path = path.map_err(|error| Error::other(format!("cannot find a path for the jobs: {error}")))?;
        path.to_str()
            .map(String::from)
            .ok_or_else(|| Error::input(format!("{} is not valid Unicode", path.display())).mend("rename it"))
    };
    let (program, out) = (quoted(&absolute(program)?), absolute(std::path::absolute(out))?);
    // The jobs read a copy of the case, so that editing it while they queue cannot mix two sweeps.
    let work = Path::new(&out).join(format!("slurm-{}-{shards}", &sweep.fingerprint[..8]));
    let case =
        sweep.files.iter().map(|(name, bytes)| (name.clone(), Content::Bytes(bytes.clone()))).collect();
    Folder::open(&work)?.replace(&case, |_| false)?;

    // Slurm expands `%` in the whole path of a log, the working folder included.
    let log = |name: &str| format!("--output={}/{name}", work.to_string_lossy().replace('%', "%%"));
    let mut arrays: Vec<String> = Vec::new();
    for before in (0..shards).step_by(per_array) {
        // The limit is on a task's number, so each array counts from 1 again.
        let task = match before {
            0 => "${SLURM_ARRAY_TASK_ID}".into(),
            _ => format!("$((SLURM_ARRAY_TASK_ID + {before}))"),
        };
        let shard = format!(
            "exec {program} sweep case.toml --shard \"{task}/{shards}\" --out \"shards/{task}\" --jobs \"${{SLURM_CPUS_PER_TASK:-1}}\""
        );
        let mut own = vec![format!("--array=1-{}", per_array.min(shards - before)), log("shard-%A-%a.log")];
        own.extend(options.dependency.clone());
        let job = sbatch(&work, &options.shared, &own, &shard).map_err(|error| match arrays.is_empty() {
            true => error,
            false => error.within(&format!(
                "only the first {before} shards were submitted, as job {}",
                arrays.join(",")
            )),
        })?;
        arrays.push(job);
    }
    let array = arrays.join(",");
    let arguments: String = merge_arguments.iter().map(|argument| format!(" {}", quoted(argument))).collect();
    // After any end, not only a good one, so that the merge's log names the shards that failed.
    let own = [format!("--dependency=afterany:{}", arrays.join(":")), log("merge-%j.log")];
    let merge = sbatch(
        &work,
        &options.shared,
        &own,
        &format!("exec {program} merge shards --out {}{arguments}", quoted(&out)),
    )
    .map_err(|error| {
        error.within(&format!("the array was submitted as job {array}, but its merge was not"))
    })?;
    Ok(Submitted { array, merge })
}

/// All the shards, or as many as the cluster lets an array hold.
fn shards_per_array(shards: usize) -> Result<usize> {
    let settings = cluster_settings().unwrap_or_default();
    let setting = |name: &str| {
        let value = settings.split_once(name)?.1.trim_start().strip_prefix('=')?.trim_start();
        value.split(|letter: char| !letter.is_ascii_digit()).next()?.parse::<usize>().ok()
    };
    let Some(size) = setting("MaxArraySize") else { return Ok(shards) };
    // Tasks are numbered below MaxArraySize, and ours from 1.
    let most = size.saturating_sub(1).min(setting("max_array_tasks").unwrap_or(usize::MAX));
    if shards > most.saturating_mul(MOST_ARRAYS) {
        let mend = match most {
            0 => "submit each part yourself with --shard I/N, and then run merge".into(),
            _ => format!("give --slurm at most {}, or {most} for a single array", most * MOST_ARRAYS),
        };
        let cause = format!("the cluster's MaxArraySize of {size} is too small for {shards} shards");
        return Err(Error::input(cause).mend(mend));
    }
    Ok(most.min(shards))
}

/// What `scontrol show config` prints; `None` if it is missing or does not answer.
fn cluster_settings() -> Option<String> {
    let mut child = Command::new("scontrol")
        .args(["show", "config"])
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .ok()?;
    let (mut output, (sender, receiver)) = (child.stdout.take()?, std::sync::mpsc::channel());
    std::thread::spawn(move || {
        let mut bytes = Vec::new();
        sender.send(output.read_to_end(&mut bytes).map(|_| bytes)).is_ok()
    });
    let printed = receiver.recv_timeout(PATIENCE);
    // It has usually ended by now, and then there is nothing to stop.
    let _ = child.kill().and_then(|()| child.wait());
    Some(String::from_utf8_lossy(&printed.ok()?.ok()?).into())
}

fn sbatch(work: &Path, options: &[String], own: &[String], command: &str) -> Result<String> {
    let failed = |cause: String| {
        Error::other(format!("sbatch failed: {cause}")).mend(if cause.contains("job array") {
            "give --slurm fewer shards than the cluster's MaxArraySize, which `scontrol show config` prints"
        } else {
            "run this on a login node of a Slurm cluster, and check the options after --"
        })
    };
    let mut child = Command::new("sbatch")
        .args(["--parsable", "--job-name=elastihub"])
        .args(own)
        .args(options)
        // It would make an array of the merge.
        .env_remove("SBATCH_ARRAY_INX")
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
