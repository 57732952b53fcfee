//! `results.xlsx`: its cells are read back with calamine and compared with the CSV and JSON files beside it.

use crate::support::*;
use calamine::{Data, Range, Reader, Xlsx};
use elastihub::{Report, Style};
use serde_json::Value;
use std::collections::HashMap;
use std::io::{Cursor, Read};
use std::path::Path;
use std::process::Command;

const TOWN: &str = "
    units = { power = 'kW', currency = 'EUR' }
    time.steps = 4
    supply.grid = { carrier = 'power', price = [10, 20, 30, 15] }
    load.town = { carrier = 'power', baseline = 5, reference_price = 12, elasticity.self = -0.2 }
    variant = { low = {}, high = { 'load.town.elasticity.self' = -0.3 } }
";
const SWEEP: &str = "sweep hub.toml --vary load.town.elasticity.self=-0.3:-0.1:4 --no-figures";
/// Names that a spreadsheet would take for a formula, a number, a date, or the escape of a character.
const NAMES: [&str; 6] = ["=1+1", "@SUM(A1)", "007", "2025-01-02", "a_x0041_b", "<家 & \"hof\">"];

struct Book(Vec<u8>);

impl Book {
    fn of(folder: &Path) -> Self {
        Self(std::fs::read(folder.join("results.xlsx")).unwrap())
    }

    fn sheets(&self) -> HashMap<String, Range<Data>> {
        Xlsx::new(Cursor::new(&self.0)).unwrap().worksheets().into_iter().collect()
    }

    fn xml_of_sheets(&self) -> Vec<String> {
        let mut archive = zip::ZipArchive::new(Cursor::new(&self.0)).unwrap();
        let xml = |number: usize| {
            let mut text = String::new();
            archive
                .by_name(&format!("xl/worksheets/sheet{number}.xml"))
                .ok()?
                .read_to_string(&mut text)
                .unwrap();
            Some(text)
        };
        (1..).map_while(xml).collect()
    }
}

#[track_caller]
fn column(sheet: &Range<Data>, heading: &str) -> Vec<Data> {
    let headings = sheet.headers().unwrap();
    let index = headings.iter().position(|own| own == heading).unwrap_or_else(|| panic!("{headings:?}"));
    sheet.rows().skip(1).map(|row| row[index].clone()).collect()
}

fn stamp(cell: &Data) -> String {
    let Data::DateTime(time) = cell else { panic!("{cell:?} is no date") };
    let seconds = ((time.as_f64() - 25_569.0) * 86_400.0).round() as i64;
    jiff::Timestamp::from_second(seconds).unwrap().strftime("%Y-%m-%d %H:%M").to_string()
}

fn numbers_of(value: &Value, name: &str, found: &mut Vec<(String, f64)>) {
    let within = |key: &str| format!("{name}.{key}").trim_start_matches('.').to_string();
    match value {
        Value::Object(fields) => {
            fields.iter().for_each(|(key, field)| numbers_of(field, &within(key), found))
        }
        Value::Array(items) => items
            .iter()
            .enumerate()
            .for_each(|(index, item)| numbers_of(item, &within(&index.to_string()), found)),
        _ => found.extend(value.as_f64().map(|number| (name.into(), number))),
    }
}

/// Asserts that the workbook has every cell of the folder's CSV files and every number of its summary, each with a
/// unit. A number may differ by the share `tolerance`.
fn assert_agrees(book: &Book, folder: &Path, tolerance: f64) {
    let sheets = book.sheets();
    let is_same = |found: f64, expected: f64| (found - expected).abs() <= tolerance * expected.abs();
    let files = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    for file in files.filter(|file| file.extension().is_some_and(|extension| extension == "csv")) {
        let sheet = &sheets[file.file_stem().unwrap().to_str().unwrap()];
        let headings = sheet.headers().unwrap();
        let mut reader = csv::Reader::from_path(&file).unwrap();
        let names = reader.headers().unwrap().clone();
        let records: Vec<_> = reader.records().map(Result::unwrap).collect();
        assert_eq!(sheet.height(), 1 + records.len(), "{file:?}");
        for (index, name) in names.iter().enumerate() {
            let name = name.trim_start_matches('\'');
            let place = format!("`{name}` of {file:?}");
            let is_own = |heading: &&String| *heading == name || heading.starts_with(&format!("{name} ("));
            let heading = headings.iter().find(is_own).expect(&place);
            for (cell, record) in column(sheet, heading).iter().zip(&records) {
                let written = &record[index];
                match cell {
                    Data::Float(number) => {
                        assert!(
                            is_same(*number, written.parse().unwrap()),
                            "{place}: {number}, not {written}"
                        );
                        assert!(heading != name, "{place} has no unit");
                    }
                    Data::DateTime(_) => assert_eq!(stamp(cell), written[..16], "{place}"),
                    _ => {
                        assert_eq!(cell.to_string(), written.trim_start_matches('\''), "{place}");
                        assert!(written.is_empty() || heading == name, "{place} has a unit, and holds text");
                    }
                }
            }
        }
    }
    let mut expected = Vec::new();
    let summary = serde_json::from_slice(&std::fs::read(folder.join("summary.json")).unwrap()).unwrap();
    numbers_of(&summary, "", &mut expected);
    let rows: HashMap<String, &[Data]> =
        sheets["Summary"].rows().map(|row| (row[3].to_string(), row)).collect();
    for (name, number) in expected {
        let row = rows.get(&name).unwrap_or_else(|| panic!("`{name}` of {folder:?} is missing"));
        assert!(matches!(row[1], Data::Float(found) if is_same(found, number)), "{row:?}, not {number}");
        assert!(
            row[0] != Data::Empty && row[2] != Data::Empty,
            "{row:?} of {folder:?} has no label or no unit"
        );
    }
}

/// A population with awkward names and attributes, over the night in which the clocks go back.
fn awkward_desk() -> Desk {
    let desk = Desk::with_case(
        r#"name = "=HYPERLINK(\"x\") \u0001"
        units = { power = "kW", currency = "EUR" }
        time = { start = "2025-10-26 01:00", timezone = "Europe/Berlin", steps = 4 }
        supply."=grid" = { carrier = "power", price = [0.1, 0.2, 0.3, 0.15] }
        [load."+homes"]
        carrier = "power"
        baseline = 2
        reference_price = 0.12
        elasticity.self = -0.2
        members = { attributes = "homes.csv", group_by = "kind", elasticity_scale = "keen" }"#,
    );
    let row = |(index, name): (usize, &&str)| {
        format!("\"{}\",={},0123{index},{}\n", name.replace('"', "\"\""), index % 2, [0.5, 1.5][index % 2])
    };
    desk.write(
        "homes.csv",
        "member,kind,postcode,keen\n".to_string() + &NAMES.iter().enumerate().map(row).collect::<String>(),
    );
    desk.run("run hub.toml --no-figures --workbook --out out");
    desk
}

#[test]
fn every_kind_of_saved_result_reads_back() {
    let kinds = "bill check compare design fit flexibility plan-exact plan-genetic plan-variants population scenarios sweep-sobol";
    let recent = kinds.split(' ').map(|kind| format!("format-1-6a824dd/{kind}"));
    for folder in recent.chain(["format-1/run".into(), "format-1/fit".into()]) {
        let folder = root().join("tests").join(folder);
        let book = Book(Report::open(&folder).unwrap().workbook(&Style::default()).unwrap());
        // A comparison that is read back works out its differences again, which may change their last digit.
        assert_agrees(&book, &folder, 1e-15);
    }
}

#[test]
fn names_stay_text_and_times_are_dates() {
    let desk = awkward_desk();
    let book = Book::of(&desk.path("out"));
    assert_agrees(&book, &desk.path("out"), 0.0);
    for xml in book.xml_of_sheets() {
        roxmltree::Document::parse(&xml).unwrap();
        assert!(!xml.contains("<f>") && xml.contains("state=\"frozen\""), "{xml}");
    }
    let sheets = book.sheets();
    assert_eq!(column(&sheets["members"], "member"), NAMES.map(|name| Data::String(name.into())));
    assert_eq!(column(&sheets["members"], "postcode")[1], Data::String("01231".into()));
    assert_eq!(column(&sheets["members"], "keen (as given)")[1], Data::Float(1.5));
    let hours = |heading: &str| -> Vec<String> {
        column(&sheets["timeseries"], heading).iter().map(|cell| stamp(cell)[11..].into()).collect()
    };
    assert_eq!(hours("time (local clock)"), ["01:00", "02:00", "02:00", "03:00"]);
    assert_eq!(hours("time_utc (UTC)"), ["23:00", "00:00", "01:00", "02:00"]);
    assert_eq!(column(&sheets["timeseries"], "supply.=grid.price (EUR/kWh)")[2], Data::Float(0.3));
    assert_eq!(column(&sheets["timeseries"], "load.+homes.baseline (kW)")[0], Data::Float(12.0));
    let summary: String = sheets["Summary"].cells().map(|(_, _, cell)| cell.to_string()).collect();
    assert!(summary.starts_with("=HYPERLINK(\"x\") "), "{summary}");
    assert!(
        summary.contains("Own-price elasticity: -0.2.") && summary.contains("0.5 for “=0” and 1.5 for “=1”"),
        "{summary}"
    );
}

#[test]
fn the_reports_tables_hold_unrounded_numbers() {
    let solution =
        solve(TOWN, &["load.town.without_hub='grid'", "load.town.tariff={ kind = 'flat', price = 13.579 }"]);
    let sheets = Book(solution.workbook(&Style::default()).unwrap()).sheets();
    let table = &sheets["Report - loads"];
    let headings = table.rows().position(|row| row[0] == "load").unwrap() as u32;
    let payments = column(&table.range((headings, 0), table.end().unwrap()), "payment (EUR)");
    let [with_hub, without] =
        ["payment", "without_hub.payment"].map(|name| solution.get(&format!("loads.town.{name}")));
    assert_close(with_hub, 4.0 * 13.579 * 5.0 * (1.0 - 0.2 * (13.579 / 12.0 - 1.0)), 1e-6);
    assert_eq!(payments[..2], [with_hub, without].map(Data::Float));
    let Data::Float(change) = payments[2] else { panic!("{payments:?}") };
    assert_close(change, with_hub / without - 1.0, 1e-12);
}

#[test]
fn a_caution_stands_above_the_answer_and_on_each_table_of_the_report() {
    let bytes = case(TOWN, &["loop.max_iterations=1"]).solve().unwrap().workbook(&Style::default()).unwrap();
    let sheets = Book(bytes).sheets();
    let mut cautioned = 0;
    for (name, sheet) in sheets.iter().filter(|(name, _)| name.starts_with(char::is_uppercase)) {
        assert!(sheet.rows().take(3).any(|row| row[0].to_string().contains("converge")), "{name}");
        cautioned += 1;
    }
    assert!(cautioned > 1);
}

#[test]
fn every_command_that_writes_a_result_takes_the_flag() {
    let desk = Desk::with_case(TOWN);
    for file in ["meter.csv", "flat.toml"] {
        desk.write(file, std::fs::read(root().join("tests/format-1-6a824dd").join(file)).unwrap());
    }
    desk.run(&format!("{SWEEP} --shard 1/2 --out shards/1"));
    for (line, folder) in [
        ("compare hub.toml --no-figures", "output/hub"),
        ("check hub.toml --no-figures", "output/hub-check"),
        ("bill meter.csv --column load --tariff flat.toml --no-figures", "output/meter-bills"),
        ("fit meter.csv --load load --price price --no-figures", "output/meter"),
        (&format!("{SWEEP} --shard 2/2 --out shards/2"), "shards/2"),
        ("merge shards --no-figures --out whole", "whole"),
        (&format!("{SWEEP} --pareto hub_cost,max:loads.town.energy --out front"), "front"),
    ] {
        assert!(desk.run(&format!("{line} --workbook")).contains("results.xlsx"), "{line}");
        assert_agrees(&Book::of(&desk.path(folder)), &desk.path(folder), 0.0);
    }
}

#[test]
fn a_workbook_is_never_stale_and_never_lost_by_drawing() {
    let desk = Desk::with_case(TOWN);
    let out = desk.path("out");
    desk.run(&format!("{SWEEP} --metric hub_cost --out out"));
    desk.run("plot out --format svg --workbook");
    let first = Book::of(&out);
    assert_agrees(&first, &out, 0.0);
    desk.run("audit out");
    desk.run("plot out --format svg");
    desk.exits(3, "run hub.toml --out out --workbook --set supply.grid.max=1", &[]);
    assert!(Book::of(&out).0 == first.0);
    desk.run("plot out --format svg --pareto hub_cost,max:loads.town.energy");
    assert_agrees(&Book::of(&out), &out, 0.0);

    let report = Report::open(&out).unwrap();
    assert!(report.files().iter().all(|(name, _)| name != "results.xlsx"));
    report.with_workbook(&Style::default()).unwrap().save(desk.path("copy")).unwrap();
    assert_agrees(&Book::of(&desk.path("copy")), &out, 0.0);
    desk.run("run hub.toml --no-figures --out out");
    assert!(!out.join("results.xlsx").exists());
}

#[test]
fn a_workbook_that_the_user_wrote_or_edited_is_left_alone() {
    let desk = Desk::with_case(TOWN);
    let run = "run hub.toml --no-figures --out";
    desk.write("own/results.xlsx", "mine");
    desk.refuses(2, &format!("{run} own --workbook"), &["results.xlsx was not written by elastihub"]);
    desk.run(&format!("{run} own"));
    assert_eq!(desk.read("own/results.xlsx"), "mine");

    desk.run(&format!("{run} edited --workbook"));
    desk.write("edited/results.xlsx", "mine");
    let summary = desk.read("edited/summary.json");
    for line in [&format!("{run} edited --inelastic"), "plot edited --format svg --workbook"] {
        desk.refuses(2, line, &["results.xlsx was changed", "move it away"]);
    }
    desk.run("plot edited --format svg");
    desk.run("audit edited");
    Report::open(desk.path("edited")).unwrap();
    assert_eq!(
        [desk.read("edited/results.xlsx"), desk.read("edited/summary.json")],
        ["mine".into(), summary]
    );
}

#[test]
#[cfg(unix)]
fn a_full_disk_gives_a_message_and_keeps_the_earlier_result() {
    let desk = Desk::with_case(TOWN);
    desk.run("run hub.toml --no-figures --workbook --out out");
    let before = Book::of(&desk.path("out"));
    // A limit on the size of files stands in for the disk. The sheet of so many steps needs a temporary file.
    let script = "trap '' XFSZ; ulimit -f 100; exec \"$0\" \"$@\"";
    let line =
        "run hub.toml --no-figures --workbook --out out --set time.steps=5000 --set supply.grid.price=10";
    let mut shell = Command::new("sh");
    shell.args(["-c", script, PROGRAM]).args(line.split(' ')).current_dir(desk.path(""));
    let output = shell.output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(
        message.contains("cannot write results.xlsx: File too large") && !message.contains("panicked"),
        "{message}"
    );
    assert_eq!(output.status.code(), Some(1));
    assert!(Book::of(&desk.path("out")).0 == before.0);
}

#[test]
#[ignore = "slow"]
fn the_results_of_the_richest_cases_all_have_units() {
    let desk = Desk::new();
    for line in [
        "run community --variant both",
        "run timers",
        "run reform --variant opt-in --set time.steps=168",
        "flexibility saadati --variant reserve --allowance 0.01",
        "design best-tariff --frontier max_peak=60:66:2",
    ] {
        desk.run(&format!("{line} --no-figures --workbook --out out"));
        assert_agrees(&Book::of(&desk.path("out")), &desk.path("out"), 0.0);
    }
}

#[test]
#[ignore = "needs LibreOffice"]
fn libreoffice_opens_the_workbook_and_finds_the_same_cells() {
    let desk = awkward_desk();
    let profile = format!("-env:UserInstallation=file://{}", desk.path("profile").display());
    let arguments =
        [&profile, "--headless", "--convert-to", "xlsx", "--outdir", "converted", "out/results.xlsx"];
    let output = Command::new("soffice").args(arguments).current_dir(desk.path("")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let converted = Book::of(&desk.path("converted"));
    // LibreOffice saves 15 digits.
    assert_agrees(&converted, &desk.path("out"), 1e-14);
    assert!(converted.xml_of_sheets().iter().all(|xml| !xml.contains("</f>")));
}
