//! Measures homes with their own devices over an hourly year, against one cold HiGHS solve for each home.
//!
//!     cargo bench --bench devices [-- TABLE… --sample HOMES --repeats COUNT]
//!
//! The tables are `battery`, `all`, `tariffs`, `growth`, `memory` and `dynamic`, and all are made if none is named.
//! HiGHS solves all 200 homes, or the first `--sample` of them. `ELASTIHUB_PROGRAM` names another build to time.

mod homes;
mod timing;

use homes::{CAR_AND_HEAT_PUMP, PANELS_AND_BATTERY, TIME_OF_USE, YEAR};
use std::io::Result;
use std::path::Path;
use std::process::Command;
use std::time::Instant;
use timing::{median, program, program_path};

const HOMES: usize = 200;
const TABLES: [&str; 6] = ["battery", "all", "tariffs", "growth", "memory", "dynamic"];
const RUN: &str = "run case.toml --jobs 2 --out out";

const MARKET: &str = "supply.market = { carrier = 'power', price = 'wholesale' }";
/// Three supplies of rising price. The homes' load often exhausts the first two, so it moves the price.
const MERIT_ORDER: &str = "supply.base = { carrier = 'power', price = 'wholesale', max = 70 }
supply.middle = { carrier = 'power', price = { file = 'series.csv', column = 'wholesale', scale = 1.6 }, max = 60 }
supply.top = { carrier = 'power', price = { file = 'series.csv', column = 'wholesale', scale = 3 } }";
const LOAD: &str = "[load.homes]
carrier = 'power'
members = { file = 'meters.csv', attributes = 'attributes.csv' }
reference_price = 0.2
elasticity = { self = -0.2 }
tariff = 'offer'";
const NET_METERED_BLOCKS: &str = "blocks = [{ up_to = 200, price = 0.14 }, { price = 0.26 }]
net_metering = { true_up = 12, price = 0.03 }";

#[derive(Clone, Copy, PartialEq)]
enum Devices {
    Battery,
    All,
}

struct Bench<'a> {
    folder: &'a Path,
    sample: usize,
    repeats: usize,
}

impl Bench<'_> {
    fn write_case(&self, hub: &str, tariff: &str, devices: Devices) -> Result<()> {
        let more = if devices == Devices::All { CAR_AND_HEAT_PUMP } else { "" };
        let case = format!(
            "time.series = 'series.csv'\n{hub}\n[tariff.offer]\n{tariff}\n{LOAD}\n{PANELS_AND_BATTERY}\n{more}"
        );
        std::fs::write(self.folder.join("case.toml"), case)
    }

    /// The median CPU seconds of a whole run.
    fn seconds(&self, options: &str) -> f64 {
        median(self.repeats, || program(self.folder, &format!("{RUN} {options}")))
    }

    /// The numbers that a script of this folder prints.
    fn python(&self, script: &str, arguments: &[&str]) -> Result<Vec<f64>> {
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches").join(script);
        let output = Command::new("python3").arg(script).args(arguments).current_dir(self.folder).output()?;
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        Ok(String::from_utf8_lossy(&output.stdout).split_whitespace().flat_map(str::parse).collect())
    }

    /// Makes sure that both sides describe the same homes: without its quadratic terms, a run gives HiGHS's bills.
    fn check_bills(&self, devices: Devices, mean_bill: f64) -> Result<()> {
        homes::write(self.folder, self.sample, YEAR)?;
        let linear = "--no-figures --set load.homes.smoothing=0 --set load.homes.elasticity.self=0";
        let pump = if devices == Devices::All { "--set load.homes.device.pump.discomfort=0" } else { "" };
        program(self.folder, &format!("{RUN} {linear} {pump}"));
        let summary: serde_json::Value =
            serde_json::from_slice(&std::fs::read(self.folder.join("out/summary.json"))?)?;
        let ours =
            summary["loads"]["homes"]["payment"].as_f64().expect("a load has a payment") / self.sample as f64;
        assert!((ours - mean_bill).abs() < 0.01, "the mean bill is {ours}, and by HiGHS {mean_bill}");
        Ok(())
    }

    fn against_highs(&self, name: &str, devices: Devices) -> Result<()> {
        homes::write(self.folder, HOMES, YEAR)?;
        self.write_case(MARKET, TIME_OF_USE, devices)?;
        let printed = self.python("cold_homes.py", &[".", name, &self.sample.to_string()])?;
        let [seconds, mean_bill] = printed[..] else { panic!("the script prints two numbers") };
        let highs = seconds * HOMES as f64;
        println!("| {HOMES} homes, {name} | HiGHS, s | Ours, s | Times as fast |\n|---|--:|--:|--:|");
        for (row, options) in [("Without figures", "--no-figures"), ("With figures", "")] {
            let ours = self.seconds(options);
            println!("| {row} | {highs:.1} | {ours:.2} | {:.0} |", highs / ours);
        }
        self.check_bills(devices, mean_bill)
    }

    /// Prints a row of the CPU seconds with each set of devices.
    fn row(&self, name: &str, tariff: &str, options: &str) -> Result<()> {
        print!("| {name} |");
        for devices in [Devices::Battery, Devices::All] {
            self.write_case(MARKET, tariff, devices)?;
            print!(" {:.2} |", self.seconds(&format!("--no-figures {options}")));
        }
        println!();
        Ok(())
    }

    fn tariffs(&self) -> Result<()> {
        let homes = HOMES / 10;
        homes::write(self.folder, homes, YEAR)?;
        println!("| {homes} homes | Panels and a battery, s | All four devices, s |\n|---|--:|--:|");
        self.row("Time of use", TIME_OF_USE, "")?;
        self.row("With a demand charge", &format!("{TIME_OF_USE}\ndemand_charges = [{{ price = 10 }}]"), "")?;
        self.row("Blocks with net metering", NET_METERED_BLOCKS, "")?;
        self.row("Substitution elasticities", TIME_OF_USE, "--set load.homes.elasticity={preset='arcturus'}")
    }

    fn growth(&self) -> Result<()> {
        println!("| Homes, and hours | Panels and a battery, s | All four devices, s |\n|---|--:|--:|");
        for (homes, hours) in [(50, YEAR), (200, YEAR), (800, YEAR), (200, YEAR / 4), (200, 4 * YEAR)] {
            homes::write(self.folder, homes, hours)?;
            self.row(&format!("{homes}, {hours}"), TIME_OF_USE, "")?;
        }
        Ok(())
    }

    fn memory(&self) -> Result<()> {
        homes::write(self.folder, 10_000, YEAR)?;
        self.write_case(MARKET, TIME_OF_USE, Devices::Battery)?;
        let program = program_path();
        let command: Vec<&str> = [program.as_str()].into_iter().chain(RUN.split(' ')).collect();
        let start = Instant::now();
        let memory = self.python("peak_memory.py", &command)?[0];
        let elapsed = start.elapsed().as_secs_f64();
        println!("10,000 homes with panels and a battery: {elapsed:.1} s elapsed, and {memory:.0} MB");
        Ok(())
    }

    fn dynamic(&self) -> Result<()> {
        homes::write(self.folder, HOMES, YEAR)?;
        self.write_case(MERIT_ORDER, "kind = 'dynamic'\nexport_price = 0.03", Devices::Battery)?;
        println!("| {HOMES} homes on a dynamic tariff | Elapsed, s | CPU time, s |\n|---|--:|--:|");
        for rule in ["traced", "marginal"] {
            let start = Instant::now();
            let seconds = program(self.folder, &format!("{RUN} --set pricing.rule={rule}"));
            println!("| Under {rule} prices | {:.1} | {seconds:.1} |", start.elapsed().as_secs_f64());
        }
        Ok(())
    }
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let option = |name: &str| {
        let value = arguments.iter().skip_while(|argument| *argument != name).nth(1)?;
        Some(value.parse::<usize>().expect("an option takes a whole number").max(1))
    };
    let scratch = tempfile::tempdir()?;
    let sample = option("--sample").map_or(HOMES, |sample| sample.min(HOMES));
    let bench = Bench { folder: scratch.path(), sample, repeats: option("--repeats").unwrap_or(3) };
    let named: Vec<&str> =
        arguments.iter().map(String::as_str).filter(|word| TABLES.contains(word)).collect();
    for &table in if named.is_empty() { &TABLES[..] } else { &named } {
        match table {
            "battery" => bench.against_highs(table, Devices::Battery)?,
            "all" => bench.against_highs(table, Devices::All)?,
            "tariffs" => bench.tariffs()?,
            "growth" => bench.growth()?,
            "memory" => bench.memory()?,
            _ => bench.dynamic()?,
        }
        println!();
    }
    Ok(())
}
