//! The program's CPU time against one cold HiGHS solve of the same dispatch, measured in the same run.
//!
//!     cargo bench --features highs
//!
//! `ELASTIHUB_PROGRAM` names another build to time, such as the default one. `ELASTIHUB_DATA` adds the real year.

mod timing;

use highs::{HighsModelStatus, RowProblem, Sense};
use nix::sys::resource::UsageWho;
use std::collections::HashMap;
use std::path::Path;
use std::process::Command;
use std::time::Instant;
use timing::{median, processor_seconds};

const SWEEP_POINTS: f64 = 600.0;

/// The CPU seconds of a command that writes a result.
fn program(folder: &Path, line: &str) -> f64 {
    timing::program(folder, &format!("{line} --no-figures --out out"))
}

/// An exported model without its either-or rules.
fn linear_programme(text: &str) -> RowProblem {
    let section =
        |from: &str, to: &str| text.split_once(from).expect("a section").1.split(to).next().unwrap_or("");
    let terms = |words: &[&str]| {
        words
            .chunks(2)
            .map(|pair| (pair[1].to_string(), pair[0].parse().expect("a factor")))
            .collect::<Vec<(String, f64)>>()
    };
    let costs: HashMap<String, f64> =
        terms(&section(" cost:", "Subject To").split_whitespace().collect::<Vec<_>>()).into_iter().collect();
    let (mut problem, mut columns) = (RowProblem::default(), HashMap::new());
    for line in section("Bounds\n", "General").lines() {
        let (name, lower, upper) = match line.split_whitespace().collect::<Vec<_>>()[..] {
            [lower, "<=", name, "<=", upper] if !name.starts_with("mode.") => (name, lower, upper),
            [name, ">=", lower] => (name, lower, "inf"),
            _ => continue,
        };
        let [lower, upper] = [lower, upper].map(|bound| bound.parse::<f64>().expect("a bound"));
        columns.insert(name, problem.add_column(costs.get(name).copied().unwrap_or(0.0), lower..=upper));
    }
    for row in section("Subject To", "Bounds").split("\n rule.").next().unwrap_or("").split("\n row.").skip(1)
    {
        let words: Vec<&str> = row.split_whitespace().collect();
        let right: f64 = words[words.len() - 1].parse().expect("a right side");
        problem.add_row(
            right..=right,
            terms(&words[1..words.len() - 2])
                .into_iter()
                .map(|(name, factor)| (columns[name.as_str()], factor)),
        );
    }
    problem
}

/// The CPU seconds of the solve alone, on a model that is already loaded.
fn cold_highs(folder: &Path, case: &str, repeats: usize) -> f64 {
    program(folder, &format!("check {case} --export model.lp"));
    let problem =
        linear_programme(&std::fs::read_to_string(folder.join("model.lp")).expect("an exported model"));
    median(repeats, || {
        let mut model = problem.clone().optimise(Sense::Minimise);
        model.make_quiet();
        let before = processor_seconds(UsageWho::RUSAGE_SELF);
        assert_eq!(model.solve().status(), HighsModelStatus::Optimal);
        processor_seconds(UsageWho::RUSAGE_SELF) - before
    })
}

/// The CPU seconds that PyPSA takes for the dispatches of the result in `out`; `None` without PyPSA.
fn pypsa(folder: &Path) -> Option<f64> {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/pypsa_loop.py");
    let output = Command::new("python3").arg(script).arg(folder.join("out")).output().ok()?;
    String::from_utf8_lossy(&output.stdout).lines().last()?.parse().ok()
}

fn main() {
    let scratch = tempfile::tempdir().expect("a scratch folder");
    let folder = scratch.path();
    let sweep = |rows: usize| {
        format!(
            "--vary load.electric.elasticity.self=-0.5:-0.02:{rows} --vary load.electric.elasticity.cross=0:0.008:20"
        )
    };
    let reference = |name: &str| format!("{}/tests/reference/{name}.toml", env!("CARGO_MANIFEST_DIR"));
    let elastic = "--set load.electric.reference_price=50 --set load.electric.elasticity.self=-0.2";

    println!(
        "One equilibrium within a {SWEEP_POINTS}-point sweep, on one thread\n\n| Hub | Cold HiGHS, ms | Equilibrium, ms | Ratio |\n|---|--:|--:|--:|"
    );
    for (name, case) in [
        ("responsive, traced", "responsive".to_string()),
        ("responsive, input-price", "responsive --variant input-price".into()),
        ("responsive, marginal", "responsive --variant marginal".into()),
        (
            "responsive, marginal and flat",
            "responsive --variant marginal --set load.electric.tariff.kind=flat".into(),
        ),
        ("cycling-traced", reference("cycling-traced")),
        ("cycling-input-price", reference("cycling-input-price")),
        ("cycling-traced, marginal", reference("cycling-traced") + " --set pricing.rule=marginal"),
        ("akkas, elastic", format!("akkas {elastic}")),
        ("shayanfar, elastic", format!("shayanfar {elastic}")),
        ("a day of year", "year --set time.steps=24".into()),
    ] {
        let yardstick = cold_highs(folder, &case, 101);
        let point =
            median(5, || program(folder, &format!("sweep {case} {} --jobs 1", sweep(30)))) / SWEEP_POINTS;
        println!("| {name} | {:.2} | {:.2} | {:.2} |", 1e3 * yardstick, 1e3 * point, point / yardstick);
    }

    println!(
        "\nA whole `run` without figures\n\n| Hub | Steps | Cold HiGHS, ms | Run, ms | Ratio | PyPSA loop ÷ run |\n|---|--:|--:|--:|--:|--:|"
    );
    let relaxed = "year --set storage.battery.exclusive=false --set storage.heat_tank.exclusive=false";
    let mut hubs = vec![
        ("generated year", relaxed.to_string()),
        ("generated year, marginal", format!("{relaxed} --set pricing.rule=marginal")),
    ];
    hubs.extend(
        std::env::var("ELASTIHUB_DATA").map(|data| ("real year", format!("{data}/reference/year.toml"))),
    );
    for ((name, hub), steps) in hubs.iter().flat_map(|hub| [24, 168, 720, 8760].map(|steps| (hub, steps))) {
        let (case, repeats) = (format!("{hub} --set time.steps={steps}"), if steps > 1000 { 3 } else { 11 });
        let (yardstick, run) =
            (cold_highs(folder, &case, repeats), median(repeats, || program(folder, &format!("run {case}"))));
        let against_pypsa = pypsa(folder).map_or("–".into(), |seconds| format!("{:.0}", seconds / run));
        println!(
            "| {name} | {steps} | {:.1} | {:.0} | {:.1} | {against_pypsa} |",
            1e3 * yardstick,
            1e3 * run,
            run / yardstick
        );
    }

    let [one, two] = [1, 2].map(|jobs| {
        median(3, || {
            let start = Instant::now();
            program(folder, &format!("sweep responsive {} --jobs {jobs}", sweep(1000)));
            start.elapsed().as_secs_f64()
        })
    });
    println!(
        "\nA 20,000-point sweep takes {one:.2} s on one thread and {two:.2} s on two: {:.2} times as fast.",
        one / two
    );
}
