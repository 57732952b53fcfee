//! Result folders that earlier releases wrote must still be drawn, audited and run again with the same results, and any
//! damage to them must be named.

use crate::support::*;
use serde_json::Value;
use std::path::Path;

/// These folders under `tests/` each hold a result of every kind that one release wrote.
const FIRST_RELEASE: &str = "format-1";
const RELEASE_6A824DD: &str = "format-1-6a824dd";

/// A result that is run again may differ from the saved one by this share, which is the tolerance of the loop.
const TOLERANCE: f64 = 1e-6;

/// One kind of result folder.
struct Kind {
    folder: &'static str,
    /// The command that runs it again.
    command: &'static str,
    /// A file that its report must have.
    drawn: &'static str,
}

const fn kind(folder: &'static str, command: &'static str, drawn: &'static str) -> Kind {
    Kind { folder, command, drawn }
}

/// The kinds that every release has written.
const KINDS: [Kind; 13] = [
    kind("run", "run run", "figures/csi.svg"),
    kind("check", "check flexibility --set reserve=none", "figures/elasticity.svg"),
    kind("compare", "compare compare", "figures/winners.svg"),
    kind("sweep-grid", "sweep sweep-grid", "figures/tornado.svg"),
    kind("sweep-sobol", "sweep sweep-sobol", "figures/sobol.svg"),
    kind("shards/1", "sweep shards/1 --shard 1/2", "tables/ranges.md"),
    kind("shards/2", "sweep shards/2 --shard 2/2", "tables/ranges.md"),
    kind("scenarios", "scenarios scenarios", "figures/load_bands.svg"),
    kind("flexibility", "flexibility flexibility --allowance 0,0.01", "figures/information_gap.svg"),
    kind("plan-exact", "plan plan-exact", "figures/information.svg"),
    kind("plan-genetic", "plan plan-genetic", "figures/search.svg"),
    kind("plan-variants", "plan plan-variants --all-variants", "figures/sizes.svg"),
    kind("fit", "fit meter.csv --load load --price price", "tables/fit.md"),
];

/// The kinds that came after the first release.
const LATER_KINDS: [Kind; 4] = [
    kind("population", "run population", "figures/member_groups.svg"),
    kind("population-compare", "compare population-compare", "figures/bill_changes.svg"),
    kind("design", "design design --frontier max_peak=36:38:2", "figures/frontier.svg"),
    kind("bill", "bill meters.csv --tariff flat.toml --tariff peak.toml", "figures/bill_changes.svg"),
];

fn copy(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy(&entry.path(), &to.join(entry.file_name()));
        } else {
            std::fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

fn copy_of(release: &str) -> Desk {
    let desk = Desk::new();
    copy(&root().join("tests").join(release), &desk.path(""));
    desk
}

fn summary(desk: &Desk, folder: &str) -> Value {
    serde_json::from_str(&desk.read(&format!("{folder}/summary.json"))).unwrap()
}

fn tables(desk: &Desk, folder: &str) -> Vec<String> {
    let names =
        desk.path(folder).read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names.filter(|name| name.ends_with(".csv")).collect()
}

fn columns(desk: &Desk, file: &str) -> Vec<String> {
    desk.read(file).lines().next().unwrap().split(',').map(String::from).collect()
}

/// Returns the JSON pointer of everything inside `value`.
fn pointers(value: &Value, at: &str) -> Vec<String> {
    let inner: Vec<(String, &Value)> = match value {
        Value::Object(fields) => fields.iter().map(|(key, field)| (format!("{at}/{key}"), field)).collect(),
        Value::Array(items) => {
            items.iter().enumerate().map(|(index, item)| (format!("{at}/{index}"), item)).collect()
        }
        _ => Vec::new(),
    };
    inner
        .into_iter()
        .flat_map(|(pointer, value)| [vec![pointer.clone()], pointers(value, &pointer)].concat())
        .collect()
}

/// Asserts that `new` has every result of `old`, in its summary and its tables.
fn assert_same_results(desk: &Desk, old: &str, new: &str) {
    let before = summary(desk, old);
    let after = summary(desk, new);
    // A release may word its warnings anew.
    for pointer in pointers(&before, "").into_iter().filter(|pointer| !pointer.contains("/warnings/")) {
        let Some(found) = after.pointer(&pointer) else { panic!("{old}: no {pointer}") };
        match before.pointer(&pointer).unwrap() {
            Value::Number(was) => {
                assert!(
                    is_close(number(found), was.as_f64().unwrap(), TOLERANCE),
                    "{old}{pointer}: {was}, {found}"
                );
            }
            Value::Object(_) | Value::Array(_) => {}
            _ if ["/version", "/fingerprint", "/label"].contains(&pointer.as_str()) => {}
            was => assert_eq!(was, found, "{old}{pointer}"),
        }
    }
    for table in tables(desk, old) {
        let [before, after] = [old, new].map(|folder| format!("{folder}/{table}"));
        assert_same_table(desk, &before, &after);
    }
}

/// Asserts that the file `after` has every column of `before`, with the same cells.
fn assert_same_table(desk: &Desk, before: &str, after: &str) {
    for column in columns(desk, before).iter().filter(|column| *column != "warnings") {
        let was = desk.texts(before, column);
        let found = desk.texts(after, column);
        let same =
            was.len() == found.len() && was.iter().zip(&found).all(|(was, found)| is_same_cell(was, found));
        assert!(same, "{before}, {column}: {was:?}, {found:?}");
    }
}

/// Numbers must be close, and anything else must be equal.
fn is_same_cell(was: &str, found: &str) -> bool {
    match (was.parse(), found.parse()) {
        (Ok(was), Ok(found)) => is_close(found, was, TOLERANCE),
        _ => was == found,
    }
}

fn draw_audit_and_run_again(desk: &Desk, kinds: &[Kind]) {
    for &Kind { folder, command, drawn } in kinds {
        desk.run(&format!("plot {folder} --format svg"));
        assert!(desk.path(folder).join(drawn).exists(), "{folder} has no {drawn}");
        assert!(!desk.read(&format!("{folder}/report.html")).contains("NaN"), "{folder}");
        match folder {
            "check" | "fit" => desk.refuses(2, &format!("audit {folder}"), &["no dispatch"]),
            _ => assert!(desk.run(&format!("audit {folder}")).contains("is sound")),
        }
        // One of the compared variants is infeasible.
        let status = if folder == "compare" { 3 } else { 0 };
        desk.exits(status, &format!("{command} --out again/{folder} --no-figures"), &[]);
        assert_same_results(desk, folder, &format!("again/{folder}"));
    }
}

#[test]
fn each_kind_of_the_old_results_is_drawn_audited_and_run_again() {
    let desk = copy_of(FIRST_RELEASE);
    draw_audit_and_run_again(&desk, &KINDS);
    assert!(desk.page("run").contains("150,207.45"));
}

#[test]
fn each_kind_of_release_6a824dd_is_drawn_audited_and_run_again() {
    let desk = copy_of(RELEASE_6A824DD);
    draw_audit_and_run_again(&desk, &KINDS);
    draw_audit_and_run_again(&desk, &LATER_KINDS);
    assert!(desk.page("run").contains("cost is 22.17"));
}

#[test]
fn the_shards_merge_into_the_whole_sweep() {
    for release in [FIRST_RELEASE, RELEASE_6A824DD] {
        let desk = copy_of(release);
        desk.run("merge shards --out whole --format svg");
        assert_same_results(&desk, "sweep-grid", "whole");
        assert!(desk.path("whole/figures/tornado.svg").exists());
        desk.write(
            "shards/2/summary.json",
            desk.read("shards/2/summary.json").replace("\"metrics\"", "\"other\""),
        );
        desk.refuses(2, "merge shards --out whole", &["`metrics` is missing from summary.json"]);
    }
}

#[test]
fn a_sweep_that_an_earlier_release_began_is_merged_and_resumed() {
    for release in [FIRST_RELEASE, RELEASE_6A824DD] {
        let desk = copy_of(release);
        let assert_finished = |command: &str, new: &str| {
            let said = desk.exits(0, &format!("{command} --out {new} --no-figures"), &[]).stderr;
            assert!(String::from_utf8_lossy(&said).contains("an earlier release solved some"), "{command}");
            let [before, after] = ["sweep-grid", new].map(|folder| format!("{folder}/runs.csv"));
            assert_eq!(columns(&desk, &after), columns(&desk, &before));
            assert_same_table(&desk, &before, &after);
            assert!(desk.run(&format!("audit {new}")).contains("is sound"));
        };
        // The new shard is the first, so the merge begins with metrics that the old one lacks.
        desk.run("sweep shards/1 --shard 1/2 --out new --metric hub_cost --metric loads.homes.comfort_index --no-figures");
        assert_finished("merge new shards/2", "merged");

        let identity =
            serde_json::json!({ "fingerprint": summary(&desk, "sweep-grid")["fingerprint"], "shard": null });
        let begun: String = desk.read("sweep-grid/runs.csv").split_inclusive('\n').take(2).collect();
        std::fs::create_dir_all(desk.path("resumed/.elastihub")).unwrap();
        desk.write("resumed/.elastihub/sweep.json", identity.to_string());
        desk.write("resumed/runs.partial.csv", begun.replacen("hub_cost", "other", 1));
        desk.refuses(2, "sweep sweep-grid --out resumed", &["was edited"]);
        desk.write("resumed/runs.partial.csv", begun);
        assert_finished("sweep sweep-grid", "resumed");
    }
}

#[test]
fn any_missing_or_damaged_key_is_named() {
    // The keys of these maps are names from the case, so a reader cannot know that one is missing.
    let by_name = ["loads", "carriers", "supplies", "emissions", "statuses", "sizes", "investments"];
    let desk = copy_of(FIRST_RELEASE);
    for Kind { folder, .. } in KINDS {
        let whole = summary(&desk, folder);
        let file = format!("{folder}/summary.json");
        let is_refused = |summary: &Value, key: &str| {
            desk.write(&file, summary.to_string());
            desk.refuses(2, &format!("plot {folder} --format svg"), &["summary.json", key]);
        };
        for pointer in pointers(&whole, "") {
            let (parent, key) = pointer.rsplit_once('/').unwrap();
            // Only the first item of each list is damaged, because all items are read in the same way.
            if pointer.split('/').any(|part| part.parse().is_ok_and(|index: usize| index > 0)) {
                continue;
            }
            let dotted = pointer[1..].replace('/', ".");
            let mut changed = whole.clone();
            let value = changed.pointer_mut(&pointer).unwrap();
            *value = if value.is_boolean() { "damaged".into() } else { true.into() };
            is_refused(&changed, &format!("`{dotted}"));
            if let Some(fields) = changed.pointer_mut(parent).unwrap().as_object_mut()
                && !by_name.iter().any(|list| parent.ends_with(list))
            {
                fields.remove(key);
                is_refused(&changed, &format!("`{dotted}` is missing"));
            }
        }
    }
}

#[test]
fn a_missing_column_is_named_unless_the_report_has_no_use_for_it() {
    let desk = copy_of(FIRST_RELEASE);
    for Kind { folder, .. } in KINDS {
        let plot = format!("plot {folder} --format svg");
        let report = format!("{folder}/report.html");
        desk.run(&plot);
        let whole = desk.read(&report);
        for table in tables(&desk, folder) {
            let file = format!("{folder}/{table}");
            let text = desk.read(&file);
            let names = columns(&desk, &file);
            let (_, rows) = text.split_once('\n').unwrap();
            for (index, name) in names.iter().enumerate() {
                let mut renamed = names.clone();
                renamed[index] = "other".into();
                desk.write(&file, format!("{}\n{rows}", renamed.join(",")));
                let output = desk.command(&plot, &[]).output().unwrap();
                let said = String::from_utf8_lossy(&output.stderr);
                if output.status.success() {
                    assert!(desk.read(&report) == whole, "{file} lost {name} in silence");
                } else {
                    assert!(
                        said.contains(&format!("`{name}` is missing from {table}")),
                        "{file}, {name}: {said}"
                    );
                }
            }
            desk.write(&file, text);
        }
    }
}

#[test]
fn plot_and_audit_name_a_damaged_cell_a_lost_row_and_a_lost_table() {
    let desk = copy_of(FIRST_RELEASE);
    let edit = |file: &str, from: &str, to: &str| desk.write(file, desk.read(file).replacen(from, to, 1));
    edit("sweep-grid/runs.csv", ",converged,0,", ",done,0,");
    edit("flexibility/timeseries.csv", "\n1,", "\none,");
    edit("scenarios/summary.json", "\"mean\"", "\"average\"");
    desk.write("run/iterations.csv", desk.read("run/iterations.csv").trim_end().rsplit_once('\n').unwrap().0);
    std::fs::remove_file(desk.path("sweep-sobol/sobol.csv")).unwrap();
    for (folder, words) in [
        ("sweep-grid", "`status` in row 1 of runs.csv"),
        ("flexibility", "`step` in row 2 of timeseries.csv"),
        ("scenarios", "`spread.0.mean` is missing from summary.json"),
        ("run", "iterations.csv has 4 rows"),
        ("sweep-sobol", "sobol.csv"),
    ] {
        desk.refuses(2, &format!("plot {folder}"), &[words]);
        desk.refuses(1, &format!("audit {folder}"), &[words]);
    }
    edit("compare/compare.csv", "payments", "other");
    desk.refuses(1, "audit compare", &["`payments` is missing from compare.csv"]);
}
