//! Helpers with which the benchmarks run the program and measure its time.

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use std::path::Path;
use std::process::Command;

/// Returns the CPU seconds that all finished child processes have used so far.
fn child_cpu_seconds() -> f64 {
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN).expect("the system reports usage");
    (usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6
}

/// Measures `repeats` times, and returns the median.
pub fn median(repeats: usize, mut measure: impl FnMut() -> f64) -> f64 {
    let mut times: Vec<f64> = (0..repeats).map(|_| measure()).collect();
    times.sort_by(f64::total_cmp);
    times[repeats / 2]
}

/// Returns the program to time: the one that `ELASTIHUB_PROGRAM` names, or else this build's.
pub fn program_path() -> String {
    std::env::var("ELASTIHUB_PROGRAM").unwrap_or(env!("CARGO_BIN_EXE_elastihub").into())
}

/// Runs the program in `folder` with the arguments in `line`. Returns its CPU seconds, including start-up and
/// files.
pub fn program(folder: &Path, line: &str) -> f64 {
    program_ending(folder, line, 0)
}

/// The same for a command that must end with this `exit_code`.
pub fn program_ending(folder: &Path, line: &str, exit_code: i32) -> f64 {
    let before = child_cpu_seconds();
    let output = Command::new(program_path()).args(line.split_whitespace()).current_dir(folder).output();
    let output = output.expect("the program starts");
    assert_eq!(output.status.code(), Some(exit_code), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    child_cpu_seconds() - before
}
