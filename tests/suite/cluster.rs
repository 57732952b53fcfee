//! Tests what a sweep submits to Slurm. Small scripts take the place of `sbatch` and `scontrol`, and record
//! their calls.

#![cfg(unix)]

use crate::support::*;
use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Output};

const SWEEP: &str =
    "sweep akkas --vary supply.gas.price=10:14:5 --no-figures --workbook --out out --slurm 5 --";

/// A fake `sbatch`, which numbers the jobs from 1 and saves each one's options and script.
const SBATCH: &str = r#"#!/bin/sh
cd "$(dirname "$0")"
echo " $* " >> jobs
job=$(( $(wc -l < jobs) ))
cat > "job-$job"
case " $* " in *" --quiet "* | *" -Q "*) ;; *) echo "$job" ;; esac
"#;

/// Submits the sweep with these `sbatch` options, to a cluster whose `MaxArraySize` is `array_size`.
fn submit(array_size: usize, options: &str) -> (Desk, Output) {
    let desk = Desk::new();
    let scontrol = format!("#!/bin/sh\necho 'MaxArraySize            = {array_size}'\n");
    for (name, script) in [("bin/sbatch", SBATCH), ("bin/scontrol", &scontrol)] {
        desk.write(name, script);
        std::fs::set_permissions(desk.path(name), std::fs::Permissions::from_mode(0o755)).unwrap();
    }
    let path = format!("{}:{}", desk.path("bin").display(), std::env::var("PATH").unwrap());
    let output = desk.command(&format!("{SWEEP} {options}"), &[]).env("PATH", path).output().unwrap();
    (desk, output)
}

#[test]
fn the_shards_wait_for_the_users_job_and_the_merge_for_the_shards() {
    for options in
        ["--dependency=afterok:77", "--depend afterok:77 --quiet", "-d afterok:77", "-Qdafterok:77"]
    {
        let (desk, output) = submit(1001, &format!("-p short {options} --time 5"));
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let jobs = desk.read("bin/jobs");
        let [array, merge] = jobs.lines().collect::<Vec<_>>()[..] else { panic!("{jobs}") };
        assert!(array.contains(" --array=1-5 ") && array.contains(" --dependency=afterok:77 "), "{array}");
        assert!(merge.contains(" --dependency=afterany:1 ") && !merge.contains("afterok"), "{merge}");
        assert!(jobs.lines().all(|job| job.ends_with(" -p short --time 5 ")), "{jobs}");
        assert_eq!(
            ["bin/job-1", "bin/job-2"].map(|script| desk.read(script).contains("--workbook")),
            [false, true]
        );
    }
}

#[test]
fn what_would_undo_the_jobs_is_refused_before_any_is_submitted() {
    for (array_size, options, words) in [
        (1001, "--array=1-2", "--slurm"),
        (1001, "-va1-2", "--slurm"),
        (1001, "--wrap=true", "--wrap"),
        (1001, "--time=5 mine.sh", "mine.sh"),
        (1001, "--test-only", "no job"),
        (0, "--time=5", "MaxArraySize"),
    ] {
        let (desk, output) = submit(array_size, options);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && message.contains(words), "{options}: {message}");
        assert!(!desk.path("bin/jobs").exists());
    }
}

#[test]
fn shards_beyond_the_clusters_limit_go_in_further_arrays() {
    let (desk, output) = submit(3, "--time=5");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let jobs = desk.read("bin/jobs");
    let expected = [" --array=1-2 ", " --array=1-2 ", " --array=1-1 ", " --dependency=afterany:1:2:3 "];
    assert!(
        jobs.lines().count() == 4 && jobs.lines().zip(expected).all(|(job, option)| job.contains(option)),
        "{jobs}"
    );
    for (job, task) in [(1, "1"), (1, "2"), (2, "1"), (2, "2"), (3, "1"), (4, "")] {
        let script = desk.path(&format!("bin/job-{job}"));
        assert!(
            Command::new("sh")
                .arg(script)
                .env("SLURM_ARRAY_TASK_ID", task)
                .output()
                .unwrap()
                .status
                .success()
        );
    }
    assert_eq!(desk.numbers("out/runs.csv", "supply.gas.price"), [10.0, 11.0, 12.0, 13.0, 14.0]);
}
