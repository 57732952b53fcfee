//! Tests result folders: that they hold all that is needed to run them again, and that saving never destroys
//! a user's files.

use crate::support::*;

#[test]
fn a_result_folder_runs_again_after_it_is_moved() {
    let desk = Desk::new();
    desk.run("new mine --from saadati");
    let first = desk.json("run mine --variant real-time --set supply.gas.price=33 --out first");
    std::fs::remove_dir_all(desk.path("mine")).unwrap();
    std::fs::rename(desk.path("first"), desk.path("moved")).unwrap();
    assert_eq!(desk.json("run moved --out moved"), first);
    let compared = desk.json("compare akkas --set load.heating.shift.enabled=true --out compared");
    assert_eq!(compared["variants"][1]["hub_cost"], compared["variants"][2]["hub_cost"]);
    assert_eq!(desk.json("compare compared"), compared);
}

#[test]
fn a_new_result_replaces_the_old_one_and_nothing_else() {
    let desk = Desk::new();
    desk.write("out/figures/mine.png", "mine");
    desk.run("run --out out --format svg");
    let before = desk.read("out/summary.json");
    desk.refuses(3, "run akkas --out out --set supply.gas.max=1", &["infeasible"]);
    assert_eq!(desk.read("out/summary.json"), before);
    desk.json("compare akkas --out out");
    assert!(
        ["iterations.csv", "report.html", "figures/load.svg"]
            .iter()
            .all(|old| !desk.path("out").join(old).exists())
    );
    assert_eq!(desk.read("out/figures/mine.png"), "mine");
}

#[test]
fn files_of_others_and_edited_files_are_never_replaced() {
    let desk = Desk::new();
    desk.run("new mine");
    desk.write("mine/day.csv", desk.read("mine/day.csv") + "\n");
    desk.refuses(2, "new mine", &["exists"]);
    desk.refuses(2, "run mine --out mine", &["case.toml", "not written by elastihub"]);
    desk.write("theirs/timeseries.csv", "theirs");
    desk.refuses(2, "run --out theirs --no-figures", &["timeseries.csv"]);
    desk.refuses(2, "check --export theirs/timeseries.csv", &["not written by elastihub"]);
    assert_eq!(desk.read("theirs/timeseries.csv"), "theirs");
    desk.json("run --out out");
    desk.write("out/case.toml", desk.read("out/case.toml") + "# my note\n");
    desk.refuses(2, "run --out out", &["was changed"]);
    desk.json("check --export model.lp");
    desk.json("check akkas --export model.lp");
    assert!(desk.read("model.lp").contains("load.electric.shift.up.23"));
}

#[test]
#[cfg(unix)]
fn a_broken_link_leaves_the_old_result_and_bars_no_later_run() {
    let desk = Desk::new();
    desk.json("run akkas --out out");
    let before = desk.read("out/summary.json");
    std::os::unix::fs::symlink("gone/figures", desk.path("out/figures")).unwrap();
    desk.refuses(2, "run akkas --variant case-1 --out out --format svg", &["figures", "no folder"]);
    assert_eq!(desk.read("out/summary.json"), before);
    desk.json("run akkas --variant case-1 --out out");
    assert_ne!(desk.read("out/summary.json"), before);
}

const FILED: &str = r#"
time.series = "base.csv"
supply.grid = { carrier = "power", price = 10 }
load.site = { carrier = "power", baseline.column = "load" }
"#;

/// Writes a case whose load comes from a file, and three such files. At a price of 10, their three steps cost
/// 30, 60 and 150.
fn filed(more: &str) -> Desk {
    let desk = Desk::with_case(&format!("{more}\n{FILED}"));
    for (name, load) in [("base.csv", 1), ("a/load.csv", 2), ("b/load.csv", 5)] {
        desk.write(name, format!("load\n{load}\n{load}\n{load}\n"));
    }
    desk
}

#[test]
fn every_swept_file_is_copied_and_fingerprinted() {
    for (more, flags) in [
        ("", "--vary load.site.baseline.file=a/load.csv,b/load.csv"),
        ("", "--vary time.'series'='a/load.csv','b/load.csv'"),
        ("", "--vary load.site.baseline={file='a/load.csv'},{file='b/load.csv'}"),
        ("sweep.vary.'load.site.baseline' = [{ file = 'a/load.csv' }, { file = 'b/load.csv' }]", ""),
        ("sweep.vary.time.series = 'a/load.csv, b/load.csv'", ""),
    ] {
        let desk = filed(more);
        desk.json(&format!("sweep hub.toml {flags} --out first"));
        desk.json(&format!("sweep hub.toml {flags} --shard 1/2 --out parts/1"));
        desk.write("b/load.csv", "load\n7\n7\n7\n");
        desk.json(&format!("sweep hub.toml {flags} --shard 2/2 --out parts/2"));
        desk.refuses(2, "merge parts", &["foreign"]);
        desk.json("sweep first --out again");
        let costs = desk.numbers("again/runs.csv", "hub_cost");
        assert!(
            is_close(costs[0], 60.0, 1e-6) && is_close(costs[1], 150.0, 1e-6),
            "{more} {flags}: {costs:?}"
        );
    }
}

#[test]
fn the_sized_case_names_the_copy_of_its_own_file() {
    let desk = filed(
        "variant.other.'time.series' = 'a/load.csv'\nplan = { interest = 0, lifetime = 1, repeat = 1 }",
    );
    desk.json("plan hub.toml --set load.site.baseline.file=b/load.csv --set source.own={carrier='power',available=1,size.cost=99} --out plan");
    assert_close(number(&desk.json("run plan/sized.toml")["hub_cost"]), 150.0, 1e-6);
}

#[test]
fn no_command_deletes_or_replaces_a_file_that_it_read() {
    let desk = Desk::new();
    desk.write("flat.toml", "price = 0.2");
    desk.run("run year --set time.start=2025-03-01 --set time.end=2025-03-22 --out out --no-figures");
    for (shard, folder) in [(1, "first"), (2, "second")] {
        desk.run(&format!("sweep --vary supply.gas.price=20:30:2 --shard {shard}/2 --out {folder}"));
    }
    let results = "time.series=out/timeseries.csv";
    for (command, file) in [
        (
            "bill out/timeseries.csv --column load.electric.demand --tariff flat.toml --out out",
            "out/timeseries.csv",
        ),
        (
            "fit out/timeseries.csv --load load.electric.demand --price load.electric.price --out out",
            "out/timeseries.csv",
        ),
        ("fit out/inputs/year.csv --load electric_load --price spot_price --out out", "out/inputs/year.csv"),
        ("run out --set supply.gas.price=99 --out out", "out/case.toml"),
        ("sweep out --vary supply.gas.price=20:30:2 --out out", "out/case.toml"),
        ("check out --out out", "out/case.toml"),
        (&format!("run hub.toml --set {results} --out out"), "out/timeseries.csv"),
        ("merge first second --out first", "first/runs.csv"),
    ] {
        desk.write("hub.toml", "supply.grid = { carrier = 'a', price = 1 }\nload.a = { carrier = 'a', baseline = 'load.electric.demand' }");
        let before = desk.read(file);
        desk.refuses(2, &format!("{command} --no-figures"), &["was read for this result", "--out"]);
        assert_eq!(desk.read(file), before, "{command}");
    }
    // A folder may be solved again in place, because that leaves its case and its data unchanged.
    desk.run("run out --out out --no-figures");

    let data =
        elastihub::DataFile::new(desk.path("out/timeseries.csv")).option("column", "'load.electric.demand'");
    let bills = elastihub::bill(&data, &[desk.path("flat.toml")]).unwrap();
    assert!(bills.save(desk.path("out")).unwrap_err().to_string().contains("would delete it"));
}
