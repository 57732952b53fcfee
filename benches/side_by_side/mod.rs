//! Measures the program beside a yardstick on the same machine, such as one solve by HiGHS with no warm start.

use crate::timing::{self, median};
use std::path::Path;
use std::process::Command;

/// The real year if `ELASTIHUB_DATA` names its folder, and otherwise the generated one without its either-or rules.
pub fn year() -> String {
    let generated = "year --set storage.battery.exclusive=false --set storage.heat_tank.exclusive=false";
    let real = |data: String| {
        let path = Path::new(&data).join("reference/year.toml").canonicalize();
        path.expect("the real year").display().to_string()
    };
    std::env::var("ELASTIHUB_DATA").map_or(generated.into(), real)
}

/// The CPU seconds of the yardstick and of our program.
pub struct Times {
    pub yardstick: f64,
    pub ours: f64,
}

impl Times {
    pub fn ratio(&self) -> f64 {
        self.ours / self.yardstick
    }
}

/// Returns the round with the median ratio. Each round measures both times, because a machine's speed drifts.
pub fn side_by_side(rounds: usize, mut round: impl FnMut() -> Times) -> Times {
    let mut times: Vec<Times> = (0..rounds).map(|_| round()).collect();
    times.sort_by(|first, second| first.ratio().total_cmp(&second.ratio()));
    times.swap_remove(rounds / 2)
}

pub struct Bench<'a> {
    /// The scratch folder in which all commands run.
    pub folder: &'a Path,
}

impl Bench<'_> {
    /// Returns the median CPU seconds of a command, which writes its result to `out`.
    pub fn program(&self, line: &str, repeats: usize) -> f64 {
        median(repeats, || timing::program(self.folder, &format!("{line} --no-figures --out out")))
    }

    /// Returns the peak memory of a command, in MB.
    pub fn memory(&self, line: &str) -> f64 {
        let program = timing::program_path();
        let line = format!("{line} --no-figures --out out");
        self.python(
            "peak_memory.py",
            &[&*program].into_iter().chain(line.split_whitespace()).collect::<Vec<_>>(),
        )
    }

    /// Runs one of the scripts in `benches`, and returns the number on the last line that it prints.
    pub fn python(&self, script: &str, arguments: &[&str]) -> f64 {
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches").join(script);
        let output = Command::new("python3").arg(script).args(arguments).current_dir(self.folder).output();
        let output = output.expect("Python starts");
        let seconds =
            String::from_utf8_lossy(&output.stdout).lines().last().and_then(|line| line.parse().ok());
        seconds.unwrap_or_else(|| panic!("{}", String::from_utf8_lossy(&output.stderr)))
    }

    pub fn cold_highs(&self, case: &str, repeats: usize) -> f64 {
        self.program(&format!("check {case} --export model.lp"), 1);
        self.python("cold_highs.py", &["model.lp", &repeats.to_string()])
    }
}
