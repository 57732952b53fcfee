//! What the tests share.

use elastihub::{Case, Solution};
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_elastihub");
pub const RULES: [&str; 3] = ["traced", "input-price", "marginal"];

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Every file in a folder and its subfolders.
pub fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

/// The case of `text` with `settings`, each written as `key = value`.
pub fn case(text: &str, settings: &[&str]) -> Case {
    let mut case = Case::from_toml(text).unwrap_or_else(|error| panic!("{error}"));
    for (key, value) in settings.iter().map(|setting| setting.split_once('=').unwrap()) {
        case.set(key, value).unwrap_or_else(|error| panic!("{error}"));
    }
    case
}

#[track_caller]
pub fn solve(text: &str, settings: &[&str]) -> Solution {
    let solution =
        case(text, settings).solve().unwrap_or_else(|error| panic!("{error}\n{text}\n{settings:?}"));
    assert!(solution.converged(), "{:?}\n{text}\n{settings:?}", solution.warnings());
    solution
}

/// NaN stands for a result that does not exist, and is close only to itself.
pub fn is_close(found: f64, expected: f64, tolerance: f64) -> bool {
    (found - expected).abs() <= tolerance * expected.abs().max(1.0) || (found.is_nan() && expected.is_nan())
}

/// Whether two columns have the same length, and agree to five digits.
fn are_close(found: &[f64], expected: &[f64]) -> bool {
    found.len() == expected.len()
        && found.iter().zip(expected).all(|(found, expected)| is_close(*found, *expected, 1e-5))
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!(is_close(found, expected, tolerance), "{found} is not {expected}");
}

/// Assertions on a solution, to five digits.
pub trait Checks {
    fn has(&self, name: &str, expected: f64) -> &Self;
    fn shows(&self, name: &str, expected: &[f64]) -> &Self;
    fn warns(&self, words: &str) -> &Self;
    fn get(&self, name: &str) -> f64;
    fn column(&self, name: &str) -> &[f64];
}

impl Checks for Solution {
    #[track_caller]
    fn has(&self, name: &str, expected: f64) -> &Self {
        assert!(is_close(self.get(name), expected, 1e-5), "{name} is {}, not {expected}", self.get(name));
        self
    }

    #[track_caller]
    fn shows(&self, name: &str, expected: &[f64]) -> &Self {
        let found = self.column(name);
        assert!(are_close(found, expected), "{name} is {found:?}, not {expected:?}");
        self
    }

    #[track_caller]
    fn warns(&self, words: &str) -> &Self {
        assert!(
            self.warnings().iter().any(|warning| warning.contains(words)),
            "no `{words}` in {:?}",
            self.warnings()
        );
        self
    }

    #[track_caller]
    fn get(&self, name: &str) -> f64 {
        self.figure(name).unwrap_or_else(|| panic!("no figure {name}"))
    }

    #[track_caller]
    fn column(&self, name: &str) -> &[f64] {
        self.series(name).unwrap_or_else(|| panic!("no series {name}"))
    }
}

/// An empty working folder for the program.
pub struct Desk(tempfile::TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn with_case(text: &str) -> Self {
        let desk = Self::new();
        desk.write("hub.toml", text);
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// Reads a folder's HTML report without the marks that keep a number with its unit.
    pub fn page(&self, folder: &str) -> String {
        let html = self.read(&format!("{folder}/report.html"));
        html.split("<span class=\"n\">")
            .enumerate()
            .map(|(index, piece)| piece.replacen("</span>", "", index.min(1)))
            .collect()
    }

    /// `line` is split at spaces, and `more` is passed as it is.
    pub fn command(&self, line: &str, more: &[&str]) -> Command {
        let mut command = Command::new(PROGRAM);
        command.args(line.split_whitespace()).args(more).current_dir(self.0.path());
        command
    }

    #[track_caller]
    pub fn exits(&self, status: i32, line: &str, more: &[&str]) -> Output {
        let output = self.command(line, more).output().unwrap();
        assert_eq!(
            output.status.code(),
            Some(status),
            "{line} {more:?}\n{}",
            String::from_utf8_lossy(&output.stderr)
        );
        output
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> String {
        String::from_utf8(self.exits(0, line, &[]).stdout).unwrap()
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json --no-figures"))).unwrap()
    }

    /// Asserts the exit status, and that the message has all the `words`.
    #[track_caller]
    pub fn refuses(&self, status: i32, line: &str, words: &[&str]) {
        let message = String::from_utf8(self.exits(status, line, &[]).stderr).unwrap();
        assert!(words.iter().all(|word| message.contains(word)), "{words:?} not all in: {message}");
    }

    #[track_caller]
    pub fn texts(&self, file: &str, name: &str) -> Vec<String> {
        let mut reader = csv::Reader::from_path(self.path(file)).unwrap();
        let index = reader
            .headers()
            .unwrap()
            .iter()
            .position(|header| header == name)
            .unwrap_or_else(|| panic!("no column {name}"));
        reader.records().map(|record| record.unwrap()[index].to_string()).collect()
    }

    /// An empty cell, which is a result that does not exist, gives NaN. Any other cell must be a number.
    #[track_caller]
    pub fn numbers(&self, file: &str, name: &str) -> Vec<f64> {
        let number = |cell: &String| match cell.parse::<f64>() {
            Ok(number) if !number.is_nan() => number,
            _ if cell.is_empty() => f64::NAN,
            _ => panic!("`{cell}` in column {name} of {file} is no number"),
        };
        self.texts(file, name).iter().map(number).collect()
    }

    /// Asserts that two sweeps have the same rows in the same order.
    #[track_caller]
    pub fn same_runs(&self, first: &str, second: &str) {
        let [first, second] = [first, second].map(|folder| format!("{folder}/runs.csv"));
        assert_eq!(self.texts(&first, "status"), self.texts(&second, "status"));
        for name in ["run", "hub_cost", "loads.electric.payment", "loads.electric.csi"] {
            let [first, second] = [&first, &second].map(|file| self.numbers(file, name));
            assert!(first.iter().any(|value| value.is_finite()), "{name} has no values to compare");
            assert!(are_close(&first, &second), "{name} differs: {first:?} and {second:?}");
        }
    }
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}
