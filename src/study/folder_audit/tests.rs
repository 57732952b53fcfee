//! Changes every number of every kind of result in turn. The audit must notice, or the manual must list the number as
//! not checked.
//!
//! This is a unit test, and does not go through the command, so that each study is solved again only once.

use super::*;
use crate::case::Billing;
use crate::results::{Content, SUMMARY};
use rayon::prelude::*;
use serde_json::Value;
use std::collections::BTreeSet;
use std::fs;

const CASE: &str = "emission_price.co2 = 0.01
reserve = { carrier = 'power', envelope = 0.05 }
supply.grid = { carrier = 'power', price = [0.1, 0.3], max = 900, emissions.co2 = 0.4 }
storage.battery = { carrier = 'power', capacity = 20, max_charge = 10, charge_efficiency = 0.9 }
tariff.today.price = 0.25
tariff.offer.periods = [{ name = 'peak', hours = [1], price = 0.35 }, { name = 'rest', price = 0.15 }]
[load.homes]
carrier = 'power'
members = { file = 'meters.csv', attributes = 'who.csv', weight = 'homes' }
reference_price.tariff = 'today'
elasticity.self = -0.2
without_hub = 'grid'
tariff = 'offer'
";
/// What gives the members of [`CASE`] devices.
const DEVICES: &str = "device.roof = { kind = 'solar', rating = 9, available = [1, 0.1] }
device.cell = { kind = 'battery', capacity = 2, max_charge = 1, cost = 0.01, share = 0.4 }
device.car = { kind = 'vehicle', energy = 2, arrive = 0, depart = 2, max_charge = 2 }
";
const METERS: &str = "a,b\n1,3\n2.5,2\n";
const ATTRIBUTES: &str = "member,homes,postcode\na,100.0,1000001\nb,50,1000002\n";

/// A temporary folder for a case and its result.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("meters.csv", METERS);
        folder.write("who.csv", ATTRIBUTES);
        folder
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    fn case(&self, more: &str) -> Document {
        self.write("hub.toml", format!("{CASE}{more}"));
        Document::open(&self.0.path().join("hub.toml")).unwrap()
    }

    fn findings(&self, fresh: Option<&Results>) -> Result<Vec<String>> {
        let saved = Saved::open(self.0.path())?;
        let mut verdict = Verdict::default();
        fresh.into_iter().for_each(|fresh| verdict.compare_results(&saved, fresh));
        if verdict.findings.is_empty() {
            verdict.check_saved_values(
                &saved,
                &Answer::read(&saved)?,
                &Progress::new(false),
                &CancelToken::default(),
            )?;
        }
        Ok(verdict.findings)
    }

    /// Returns the names of the results whose change the audit misses, and the number of changes that were tried.
    fn unnoticed(&self, results: &Results) -> (BTreeSet<String>, usize) {
        let mut texts = Vec::new();
        for (name, content) in results.contents() {
            let bytes = match content {
                Content::Bytes(bytes) => bytes,
                Content::CopyOf(path) => fs::read(path).unwrap(),
            };
            self.write(&name, &bytes);
            texts.push((name, String::from_utf8(bytes).unwrap()));
        }
        let fresh = open_case(self.0.path(), CASE_FILE, &CancelToken::default())
            .ok()
            .and_then(|case| solve_again(&results.answer, &case, &Progress::new(false)).unwrap());
        assert_eq!(self.findings(fresh.as_ref()).unwrap(), [""; 0]);
        let mut unnoticed = BTreeSet::new();
        let mut count = 0;
        for (file, text) in texts.iter().filter(|(file, _)| !file.starts_with("inputs/")) {
            let mut try_one = |name: String, changed: String| {
                self.write(file, changed);
                count += 1;
                if self.findings(fresh.as_ref()).is_ok_and(|findings| findings.is_empty()) {
                    unnoticed.insert(name);
                }
            };
            if file == SUMMARY {
                change_summary(text, &mut try_one);
            } else if file.ends_with(".csv") {
                change_table(file, text, &mut try_one);
            }
            self.write(file, text);
        }
        (unnoticed, count)
    }
}

/// Returns a slightly wrong value: a truth is negated, a count goes up by one, and another number grows by 1 % plus
/// 0.01.
fn changed(value: &Value) -> Option<Value> {
    match value {
        Value::Bool(truth) => Some((!truth).into()),
        _ if value.is_u64() => Some((value.as_u64()? + 1).into()),
        _ => value.as_f64().map(|number| (number + number.signum() * (0.01 * number.abs() + 0.01)).into()),
    }
}

/// Collects the JSON pointer of every leaf under `value`.
fn pointers(pointer: String, value: &Value, all: &mut Vec<String>) {
    match value {
        Value::Object(fields) => {
            fields.iter().for_each(|(key, value)| pointers(format!("{pointer}/{key}"), value, all))
        }
        Value::Array(items) => items
            .iter()
            .enumerate()
            .for_each(|(index, item)| pointers(format!("{pointer}/{index}"), item, all)),
        _ => all.push(pointer),
    }
}

fn change_summary(text: &str, try_one: &mut dyn FnMut(String, String)) {
    let summary: Value = serde_json::from_str(text).unwrap();
    let mut all = Vec::new();
    pointers(String::new(), &summary, &mut all);
    for pointer in all {
        let mut wrong = summary.clone();
        let value = wrong.pointer_mut(&pointer).unwrap();
        if let Some(other) = changed(value) {
            *value = other;
            try_one(pointer[1..].replace('/', "."), wrong.to_string());
        }
    }
}

fn change_table(file: &str, text: &str, try_one: &mut dyn FnMut(String, String)) {
    let sheet = Sheet::from_csv(text.as_bytes(), |_| true).unwrap();
    for name in sheet.columns.keys() {
        let cells = sheet.texts(name);
        for (row, cell) in cells.iter().enumerate() {
            let Some(other) = serde_json::from_str(cell).ok().as_ref().and_then(changed) else { continue };
            let mut cells = cells.clone();
            cells[row] = other.to_string();
            let mut wrong = sheet.clone();
            wrong.add_texts(name, cells);
            try_one(format!("{file}.{name}"), String::from_utf8(wrong.to_csv()).unwrap());
        }
    }
}

/// Tells whether the manual lists a result of this command as not checked, by its own name or that of a table that
/// holds it.
fn is_listed(command: &str, name: &str) -> bool {
    let manual = fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/reference/audit.md")).unwrap();
    let section = manual.split("## What is not checked").nth(1).unwrap().split("\n## ").next().unwrap();
    let quoted =
        |cell: &str| cell.split('`').skip(1).step_by(2).map(String::from).collect::<Vec<_>>().into_iter();
    section.lines().filter_map(|line| line.strip_prefix('|')?.split_once('|')).any(|(commands, others)| {
        let mut listed = quoted(others.split('|').next().unwrap_or_default());
        quoted(commands).any(|listed| listed == command)
            && listed.any(|listed| format!(".{name}.").contains(&format!(".{listed}.")))
    })
}

fn solve(command: &str, folder: &Folder) -> Result<Results> {
    let progress = &Progress::new(false);
    let sampled =
        "[uncertainty]\nsamples = 2\nerrors.price = { key = 'supply.grid.price', deviation = 0.1 }\n";
    match command {
        "run" => crate::study::run::run(&folder.case(""), progress),
        "run with devices" => {
            let mut case = folder.case(DEVICES);
            case.set("tariff.offer.net_metering", true.into())?;
            crate::study::run::run(&case, progress)
        }
        "flexibility" => flexibility::flexibility(&folder.case(""), &[0.01], progress),
        "compare" => {
            let variants = "[variant.offer]\n[variant.today]\n'load.homes.tariff' = 'today'";
            compare::compare(&folder.case(variants), progress)
        }
        "scenarios" => scenarios::scenarios(&folder.case(sampled), false, progress),
        "plan" => {
            let mut case = folder.case(&format!("{sampled}[plan]\ninterest = 0\nlifetime = 1"));
            // A year of the full load would cost so much that a cent is within the tolerance.
            case.set("load.homes.members.scale", 0.001.into())?;
            case.set("storage.battery.size", toml::toml! { cost = 10 max = 30 }.into())?;
            plan::plan(&case, progress)
        }
        "design" => design::design(&folder.case(""), None, progress),
        "sweep" => {
            let sweep = Sweep::new(folder.case("[sweep.vary]\n'load.homes.elasticity.self' = [-0.1]"))?;
            sweep.run(&crate::folder::Folder::open(&folder.0.path().join("work"))?, None, false, progress)
        }
        _ => {
            folder.write("flat.toml", "price = 0.2\nfixed.day = 1");
            folder.write(
                "blocks.toml",
                "blocks = [{ up_to = 4, price = 0.1 }, { price = 0.9 }]\nbilling_period = 'day'\ntax = 0.1",
            );
            let path = |name: &str| folder.0.path().join(name);
            let none = toml::Table::new();
            let billing = Billing::read(
                &path("meters.csv"),
                none.clone(),
                &none,
                &["flat.toml", "blocks.toml"].map(path),
            )?;
            crate::study::bill::bill("meters.csv", billing)
        }
    }
}

#[test]
fn each_number_of_each_result_is_checked_or_listed_in_the_manual() {
    let commands =
        ["run", "run with devices", "flexibility", "compare", "scenarios", "plan", "design", "sweep", "bill"];
    let missed = |command: &str| {
        let folder = Folder::new();
        let results = match solve(command, &folder) {
            Ok(results) => results,
            Err(error) => return vec![format!("{command}: {error}")],
        };
        let (unnoticed, count) = folder.unnoticed(&results);
        assert!(count > 50, "{command} has only {count} numbers");
        unnoticed
            .iter()
            .filter(|name| !is_listed(command.trim_end_matches(" with devices"), name))
            .map(|name| format!("{command}: {name}"))
            .collect()
    };
    let missed: Vec<String> = commands.into_par_iter().flat_map_iter(missed).collect();
    assert!(missed.is_empty(), "neither checked nor listed:\n{}", missed.join("\n"));
}
