//! What the benchmarks share.

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use std::path::Path;
use std::process::Command;

pub fn processor_seconds(who: UsageWho) -> f64 {
    let usage = getrusage(who).expect("the system reports usage");
    (usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6
}

pub fn median(repeats: usize, mut measure: impl FnMut() -> f64) -> f64 {
    let mut times: Vec<f64> = (0..repeats).map(|_| measure()).collect();
    times.sort_by(f64::total_cmp);
    times[repeats / 2]
}

pub fn program_path() -> String {
    std::env::var("ELASTIHUB_PROGRAM").unwrap_or(env!("CARGO_BIN_EXE_elastihub").into())
}

/// The CPU seconds of a whole command, start and files included.
pub fn program(folder: &Path, line: &str) -> f64 {
    let before = processor_seconds(UsageWho::RUSAGE_CHILDREN);
    let output = Command::new(program_path()).args(line.split_whitespace()).current_dir(folder).output();
    let output = output.expect("the program starts");
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    processor_seconds(UsageWho::RUSAGE_CHILDREN) - before
}
