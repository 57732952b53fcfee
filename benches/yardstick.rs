//! The program's CPU time against one cold HiGHS solve of the same dispatch, and against PyPSA, in the same run.
//!
//!     cargo bench --bench yardstick
//!
//! It needs Python with highspy and PyPSA. `ELASTIHUB_DATA` puts the real year in the place of the generated one, and
//! `ELASTIHUB_PROGRAM` names another build to time.

mod timing;

use std::path::Path;
use std::process::Command;
use timing::median;

const SWEEP_POINTS: f64 = 600.0;
const RULES: &str = "--set storage.battery.exclusive=true --set storage.heat_tank.exclusive=true";
const TWO_SIZES: &str = "--set plan={interest=0.05,lifetime=20} --set converter.chp.size={cost=5e5,max=40} \
    --set converter.heat_pump.size={cost=3e5,max=10}";
const THREE_MORE: &str = "--set converter.boiler.size={cost=8e4,max=60} \
    --set storage.battery.size={cost=6e4,max=100} --set storage.heat_tank.size={cost=5e3,max=400}";

struct Bench<'a>(&'a Path);

impl Bench<'_> {
    /// The CPU seconds of a command that writes a result.
    fn program(&self, line: &str, repeats: usize) -> f64 {
        median(repeats, || timing::program(self.0, &format!("{line} --no-figures --out out")))
    }

    /// The gap of the last result, in per cent.
    fn gap(&self) -> String {
        let text = std::fs::read_to_string(self.0.join("out/summary.json")).expect("a summary");
        let summary: serde_json::Value = serde_json::from_str(&text).expect("JSON");
        summary["gap"].as_f64().map_or("–".into(), |gap| format!("{:.3}", 100.0 * gap))
    }

    fn python(&self, script: &str, arguments: &[&str]) -> f64 {
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches").join(script);
        let output = Command::new("python3").arg(script).args(arguments).current_dir(self.0).output();
        let output = output.expect("Python starts");
        let seconds =
            String::from_utf8_lossy(&output.stdout).lines().last().and_then(|line| line.parse().ok());
        seconds.unwrap_or_else(|| panic!("{}", String::from_utf8_lossy(&output.stderr)))
    }

    fn cold_highs(&self, case: &str, repeats: usize) -> f64 {
        self.program(&format!("check {case} --export model.lp"), 1);
        self.python("cold_highs.py", &["model.lp", &repeats.to_string()])
    }

    fn days(&self) {
        let sweep = "--vary load.electric.elasticity.self=-0.5:-0.02:30 --vary load.electric.elasticity.cross=0:0.008:20";
        let reference = |name: &str| format!("{}/tests/reference/{name}.toml", env!("CARGO_MANIFEST_DIR"));
        let elastic = "--set load.electric.reference_price=50 --set load.electric.elasticity.self=-0.2";
        println!("| One point of a swept day | Cold HiGHS, ms | Ours, ms | Ratio |\n|---|--:|--:|--:|");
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
            let yardstick = self.cold_highs(&case, 101);
            let point = self.program(&format!("sweep {case} {sweep} --jobs 1"), 5) / SWEEP_POINTS;
            println!("| {name} | {:.2} | {:.2} | {:.2} |", 1e3 * yardstick, 1e3 * point, point / yardstick);
        }
    }

    /// Gives the time of a plain run.
    fn years(&self, year: &str) -> f64 {
        println!(
            "\n| A year | Yardstick | Its time, s | Ours, s | Ratio | Target |\n|---|---|--:|--:|--:|--:|"
        );
        let row = |name: &str, (against, yardstick): (&str, f64), ours: f64, target: &str| {
            println!(
                "| {name} | {against} | {yardstick:.2} | {ours:.2} | {:.2} | {target} |",
                ours / yardstick
            );
        };
        let (highs, run) =
            (("cold HiGHS", self.cold_highs(year, 5)), self.program(&format!("run {year}"), 5));
        row("`run`", highs, run, "1");
        row("`run`", ("a PyPSA loop", self.python("pypsa_loop.py", &["out"])), run, "");
        let sweep = format!("sweep {year} --vary load.electric.elasticity.self=-0.4:-0.05:12");
        row("One point of a 12-point `sweep`", highs, self.program(&sweep, 3) / 12.0, "0.4");
        row("`run` with the stores' rules", highs, self.program(&format!("run {year} {RULES}"), 3), "4");
        row(
            "One point of that with the rules",
            highs,
            self.program(&format!("{sweep} {RULES}"), 1) / 12.0,
            "",
        );
        row(
            "`run` under marginal prices",
            highs,
            self.program(&format!("run {year} --set pricing.rule=marginal"), 3),
            "",
        );
        timing::program(self.0, &format!("run {year} --inelastic --no-figures --out baseline"));
        let plan = self.program(&format!("plan {year} {TWO_SIZES}"), 3);
        row(
            "`plan` of two converters",
            ("PyPSA", self.python("pypsa_loop.py", &["baseline", "out"])),
            plan,
            "0.2",
        );
        let [one, ten] = [1, 10].map(|years| {
            self.repeat_series(years);
            self.program(&format!("run {year} --set time.series={}", self.0.join("years.csv").display()), 3)
        });
        row("Ten years", ("one year", one), ten, "11");
        run
    }

    /// Writes the series of the run in `baseline` so many times over, without their stamps.
    fn repeat_series(&self, years: usize) {
        let text = std::fs::read_to_string(self.0.join("baseline/inputs/year.csv")).expect("the series");
        let lines = text
            .lines()
            .filter_map(|line| Some(line.split_once(',')?.1))
            .filter(|line| !line.starts_with(' '));
        let lines: Vec<String> = lines.map(|line| format!("{line}\n")).collect();
        let repeated = lines[0].clone() + &lines[1..].concat().repeat(years);
        std::fs::write(self.0.join("years.csv"), repeated).expect("a scratch file");
    }

    fn studies(&self, year: &str, run: f64) {
        println!("\n| A study of the year | CPU time, s | In plain runs | Gap, % |\n|---|--:|--:|--:|");
        let errors = "uncertainty={samples=50,errors.load={key='load.electric.baseline',deviation=0.05,correlation=0.9}}";
        for (name, line) in [
            (
                "`flexibility`, 8 allowances",
                format!("flexibility {year} --set reserve={{carrier='electricity',envelope=0.2}}"),
            ),
            ("`scenarios`, 10 of them", format!("scenarios {year} --set {errors}")),
            ("`plan` of five sizes", format!("plan {year} {TWO_SIZES} {THREE_MORE}")),
            ("`compare year`: with foresight, and rolling", "compare year".into()),
            ("`run year` with no dump for its heat", "run year --set dump.cooler=none".into()),
            (
                "An export price of 60, above the import's in many hours",
                format!("run {year} --set supply.grid.export.price=60"),
            ),
            ("An export price of 80", format!("run {year} --set supply.grid.export.price=80")),
            ("A monthly demand charge", format!("run {year} --set supply.grid.demand_charge=8000")),
            ("A heat store for a season", format!("run {year} --set storage.heat_tank.capacity=20000")),
        ] {
            let seconds = self.program(&line, 1);
            println!("| {name} | {seconds:.1} | {:.1} | {} |", seconds / run, self.gap());
        }
    }
}

fn main() {
    let scratch = tempfile::tempdir().expect("a scratch folder");
    let generated = "year --set storage.battery.exclusive=false --set storage.heat_tank.exclusive=false";
    let year = std::env::var("ELASTIHUB_DATA")
        .map_or(generated.into(), |data| format!("{data}/reference/year.toml"));
    let bench = Bench(scratch.path());
    bench.days();
    bench.studies(&year, bench.years(&year));
}
