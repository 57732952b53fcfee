//! Measures the program's CPU time against two yardsticks on the same machine: one solve of the same dispatch
//! by HiGHS with no warm start ("cold HiGHS"), and PyPSA.
//!
//!     cargo bench --bench yardstick
//!
//! It needs Python with highspy and PyPSA. `ELASTIHUB_DATA` puts the real year in the place of the generated one, and
//! `ELASTIHUB_PROGRAM` names another build to time.

mod side_by_side;
mod timing;

use side_by_side::{Bench, Times, side_by_side};

/// The sweep in `Bench::days` has 30 × 20 points.
const SWEEP_POINTS: f64 = 600.0;
const EXCLUSIVE_STORES: &str = "--set storage.battery.exclusive=true --set storage.heat_tank.exclusive=true";
const MARGINAL: &str = "--set pricing.rule=marginal";
const TWO_SIZES: &str = "--set plan={interest=0.05,lifetime=20} --set converter.chp.size={cost=5e5,max=40} \
    --set converter.heat_pump.size={cost=3e5,max=10}";
const THREE_MORE_SIZES: &str = "--set converter.boiler.size={cost=8e4,max=60} \
    --set storage.battery.size={cost=6e4,max=100} --set storage.heat_tank.size={cost=5e3,max=400}";
/// With no dump, the stores waste the surplus heat, so their either-or rules bind for much of the year.
const SIX_STORES: &str = "--set dump={} \
    --set converter.engine={input='gas',output={electricity=0.42,heat=0.43},max_input=8} \
    --set converter.electric_boiler={input='electricity',output={heat=0.99},max_input=4} \
    --set converter.electrolyser={input='electricity',output={hydrogen=0.68,heat=0.15},max_input=3} \
    --set converter.fuel_cell={input='hydrogen',output={electricity=0.5,heat=0.35},max_input=2} \
    --set storage.flow_battery={carrier='electricity',capacity=24,max_charge=3,max_discharge=3,\
    charge_efficiency=0.87,discharge_efficiency=0.87} \
    --set storage.pit={carrier='heat',capacity=600,max_charge=5,max_discharge=5,\
    charge_efficiency=0.9,discharge_efficiency=0.9} \
    --set storage.hydrogen_tank={carrier='hydrogen',capacity=200,max_charge=2,max_discharge=2,charge_efficiency=0.95} \
    --set storage.gas_holder={carrier='gas',capacity=300,max_charge=10,max_discharge=10,charge_efficiency=0.99}";
/// The export price is above the import price in most hours, so the batteries buy and sell by turns.
const TWO_BATTERIES: &str = "--set supply.grid.export.price=80 \
    --set storage.second_battery={carrier='electricity',capacity=32,max_charge=8,max_discharge=8,\
    charge_efficiency=0.92,discharge_efficiency=0.92}";

impl Bench<'_> {
    /// Returns the optimality gap of the last result, in per cent.
    fn gap(&self) -> String {
        let text = std::fs::read_to_string(self.folder.join("out/summary.json")).expect("a summary");
        let summary: serde_json::Value = serde_json::from_str(&text).expect("JSON");
        summary["gap"].as_f64().map_or("–".into(), |gap| format!("{:.3}", 100.0 * gap))
    }

    /// Prints the table for hubs of one day.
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
            let line = format!("sweep {case} {sweep} --jobs 1");
            let Times { yardstick, ours: point } = side_by_side(7, || Times {
                yardstick: self.cold_highs(&case, 101),
                ours: self.program(&line, 1) / SWEEP_POINTS,
            });
            println!("| {name} | {:.2} | {:.2} | {:.2} |", 1e3 * yardstick, 1e3 * point, point / yardstick);
        }
    }

    /// Prints the table for a year, and returns the CPU seconds of a plain run.
    fn years(&self, year: &str) -> f64 {
        println!("\n| A year | Yardstick | Its time, s | Ours, s | Ratio | Target | Memory, MB |");
        println!("|---|---|--:|--:|--:|--:|--:|");
        let row = |name: &str, against: &str, Times { yardstick, ours }: Times, target: &str, line: &str| {
            let ratio = ours / yardstick;
            let memory = self.memory(line);
            println!(
                "| {name} | {against} | {yardstick:.2} | {ours:.2} | {ratio:.2} | {target} | {memory:.0} |"
            );
            ours
        };
        let against_highs = |name: &str, line: &str, points: f64, target: &str| {
            let times = side_by_side(3, || Times {
                yardstick: self.cold_highs(year, 1),
                ours: self.program(line, 1) / points,
            });
            row(name, "cold HiGHS", times, target, line)
        };
        let plain = format!("run {year}");
        let run = against_highs("`run`", &plain, 1.0, "1");
        row(
            "`run`",
            "a PyPSA loop",
            Times { yardstick: self.python("pypsa_loop.py", &["out"]), ours: run },
            "",
            &plain,
        );
        let sweep = format!("sweep {year} --vary load.electric.elasticity.self=-0.4:-0.05:12");
        against_highs("One point of a 12-point `sweep`", &sweep, 12.0, "0.4");
        against_highs("`run` with the stores' rules", &format!("{plain} {EXCLUSIVE_STORES}"), 1.0, "4");
        against_highs(
            "One point of the `sweep` with the stores' rules",
            &format!("{sweep} {EXCLUSIVE_STORES}"),
            12.0,
            "",
        );
        against_highs("`run` under marginal prices", &format!("{plain} {MARGINAL}"), 1.0, "");
        timing::program(self.folder, &format!("{plain} --inelastic --no-figures --out baseline"));
        let line = format!("plan {year} {TWO_SIZES}");
        let plan = self.program(&line, 3);
        let pypsa = self.python("pypsa_loop.py", &["baseline", "out"]);
        row("`plan` of two converters", "PyPSA", Times { yardstick: pypsa, ours: plan }, "0.2", &line);
        let [one, ten] =
            [1, 10].map(|years| format!("{plain} --set time.series={}", self.repeat_series(years)));
        let times =
            side_by_side(7, || Times { yardstick: self.program(&one, 5), ours: self.program(&ten, 1) });
        row("Ten years", "one year", times, "11", &ten);
        run
    }

    /// Writes the series of the run in `baseline`, repeated `years` times and without time stamps. Returns
    /// the file's path.
    fn repeat_series(&self, years: usize) -> String {
        let text = std::fs::read_to_string(self.folder.join("baseline/inputs/year.csv")).expect("the series");
        let lines = text
            .lines()
            .filter_map(|line| Some(line.split_once(',')?.1))
            .filter(|line| !line.starts_with(' '));
        let lines: Vec<String> = lines.map(|line| format!("{line}\n")).collect();
        let repeated = lines[0].clone() + &lines[1..].concat().repeat(years);
        let file = self.folder.join(format!("years-{years}.csv"));
        std::fs::write(&file, repeated).expect("a scratch file");
        file.display().to_string()
    }

    /// Prints the table of the years whose either-or rules are hardest, at a gap of 0.1 % and at the default one.
    fn hard_years(&self, year: &str) {
        println!(
            "\n| A hard year | `solver.gap` | Cold HiGHS, s | Ours, s | Ratio | Target | Gap, % | Memory, MB |"
        );
        println!("|---|--:|--:|--:|--:|--:|--:|--:|");
        for (name, changes) in
            [("Six stores and no dump", SIX_STORES), ("Two batteries that trade", TWO_BATTERIES)]
        {
            let case = format!("{year} {EXCLUSIVE_STORES} {changes}");
            for (allowed, target) in [("1e-3", "20"), ("1e-4", "")] {
                let line = format!("run {case} --set solver.gap={allowed}");
                let times = Times { yardstick: self.cold_highs(&case, 3), ours: self.program(&line, 1) };
                let ratio = times.ratio();
                let Times { yardstick, ours } = times;
                let gap = self.gap();
                let memory = self.memory(&line);
                println!(
                    "| {name} | {allowed} | {yardstick:.2} | {ours:.1} | {ratio:.1} | {target} | {gap} | {memory:.0} |"
                );
            }
        }
    }

    /// Prints the table of other studies of the year, each also as a multiple of `run`, the time of a plain
    /// run.
    fn studies(&self, year: &str, run: f64) {
        println!(
            "\n| A study of the year | CPU time, s | In plain runs | Gap, % | Memory, MB |\n|---|--:|--:|--:|--:|"
        );
        let errors = "uncertainty={samples=50,errors.load={key='load.electric.baseline',deviation=0.05,correlation=0.9}}";
        for (name, line) in [
            (
                "`flexibility`, 8 allowances",
                format!("flexibility {year} --set reserve={{carrier='electricity',envelope=0.2}}"),
            ),
            ("`scenarios`, 10 of them", format!("scenarios {year} --set {errors}")),
            ("`plan` of five sizes", format!("plan {year} {TWO_SIZES} {THREE_MORE_SIZES}")),
            ("`compare year`: with foresight, and rolling", "compare year".into()),
            ("`run year` with no dump for its heat", "run year --set dump.cooler=none".into()),
            (
                "An export price of 60, above the import's in many hours",
                format!("run {year} --set supply.grid.export.price=60"),
            ),
            ("An export price of 80", format!("run {year} --set supply.grid.export.price=80")),
            ("A monthly demand charge", format!("run {year} --set supply.grid.demand_charge=8000")),
            (
                "That under marginal prices",
                format!("run {year} --set supply.grid.demand_charge=8000 {MARGINAL}"),
            ),
            (
                "Load that shifts by up to four hours",
                format!("run {year} --set load.electric.shift={{up=0.15,down=0.15,max_delay=4}}"),
            ),
            ("A heat store for a season", format!("run {year} --set storage.heat_tank.capacity=20000")),
        ] {
            let seconds = self.program(&line, 1);
            let gap = self.gap();
            let memory = self.memory(&line);
            println!("| {name} | {seconds:.1} | {:.1} | {gap} | {memory:.0} |", seconds / run);
        }
    }
}

fn main() {
    let scratch = tempfile::tempdir().expect("a scratch folder");
    let year = side_by_side::year();
    let bench = Bench { folder: scratch.path() };
    bench.days();
    bench.studies(&year, bench.years(&year));
    bench.hard_years(&year);
}
