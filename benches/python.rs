//! Measures how much longer a one-day `run()` takes when it is called from Python than from Rust.
//!
//!     pip install . && cargo bench --bench python

use std::process::Command;
use std::time::Instant;

const RUNS: usize = 300;
const ROUNDS: usize = 5;

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn from_rust(name: &str) -> f64 {
    let case = elastihub::Case::built_in(name).expect("a built-in case");
    let time = |_| {
        let start = Instant::now();
        std::hint::black_box(case.solve().expect("an answer").figure("hub_cost"));
        start.elapsed().as_secs_f64()
    };
    median((0..RUNS).map(time).collect())
}

fn from_python(name: &str) -> f64 {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/python_run.py");
    let output =
        Command::new("python3").args([script, name, &RUNS.to_string()]).output().expect("Python starts");
    let seconds = String::from_utf8_lossy(&output.stdout).trim().parse();
    seconds.unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&output.stderr)))
}

fn main() {
    println!("| Case | Rust, ms | Python, ms | More, ms |\n|---|--:|--:|--:|");
    for name in ["responsive", "akkas", "tariffs"] {
        // The two alternate, so that a busy spell of the machine slows both alike.
        let (rust, python) = (0..ROUNDS).map(|_| (from_rust(name), from_python(name))).unzip();
        let [rust, python] = [rust, python].map(|seconds| 1e3 * median(seconds));
        println!("| {name} | {rust:.2} | {python:.2} | {:.2} |", python - rust);
    }
}
