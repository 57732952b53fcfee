//! Tests the warnings of studies. A study must pass on the warnings of its runs, name any key that it varies
//! to no effect, and give no false warning.

mod fits;
mod revenues;

use crate::support::*;
use elastihub::{Report, Sweep};
use serde_json::Value;

/// The price is twice the reference, so demand is 8 in each step. There is only one other step, so a `cross`
/// above 0.2 outweighs `self`.
const TOWN: &str = "
supply.grid = { carrier = 'power', price = [100, 100] }
supply.spare = { carrier = 'power', price = 10, enabled = false }
load.town = { carrier = 'power', baseline = [10, 10], reference_price = 50, elasticity.self = -0.2 }
";

/// Returns the warning that has these words, and asserts that there is exactly one.
#[track_caller]
fn only<'a>(warnings: &[&'a str], words: &str) -> &'a str {
    match warnings.iter().filter(|warning| warning.contains(words)).collect::<Vec<_>>()[..] {
        [warning] => warning,
        _ => panic!("`{words}` is not once in {warnings:#?}"),
    }
}

fn sweep(text: &str, settings: &[&str], sweep: Sweep) -> Report {
    case(text, settings).sweep(&sweep).unwrap().into()
}

/// Runs the program and returns its summary's warnings. It asserts that standard error has exactly the same
/// ones.
#[track_caller]
fn said(desk: &Desk, status: i32, line: &str) -> Vec<String> {
    let output = desk.exits(status, line, &["--json", "--no-figures"]);
    let summary: Value = serde_json::from_slice(&output.stdout).unwrap();
    let warnings: Vec<String> = serde_json::from_value(summary["warnings"].clone()).unwrap();
    let printed: String = warnings.iter().map(|warning| format!("warning: {warning}\n")).collect();
    assert_eq!(String::from_utf8(output.stderr).unwrap(), printed);
    warnings
}

#[test]
fn a_sweep_counts_a_warning_whether_whole_merged_or_resumed() {
    let desk = Desk::with_case(TOWN);
    let command = "sweep hub.toml --vary load.town.elasticity.cross=0,0.25,0.3,0.35,0.4";
    let whole = said(&desk, 0, &format!("{command} --out whole"));
    let opening =
        "in 4 of 5 runs, all where `load.town.elasticity.cross` is from 0.25 to 0.4: load `town`: a uniform";
    assert!(matches!(&whole[..], [only] if only.starts_with(opening)), "{whole:?}");
    desk.run("plot whole --format svg");
    assert_eq!(desk.read("whole/report.html").matches("in 4 of 5 runs").count(), 1);

    assert!(
        said(&desk, 0, &format!("{command} --shard 1/2 --out parts/1"))[0]
            .starts_with("in 1 of 2 runs (run 1)")
    );
    assert!(said(&desk, 0, &format!("{command} --shard 2/2 --out parts/2"))[0].starts_with("in 3 of 3 runs"));
    assert_eq!(said(&desk, 0, "merge parts --out merged"), whole);

    // Write the files that a sweep would leave if it were killed after three runs.
    let summary: Value = serde_json::from_str(&desk.read("whole/summary.json")).unwrap();
    let identity = serde_json::json!({ "fingerprint": summary["fingerprint"], "shard": null });
    desk.write("resumed/.elastihub/sweep.json", identity.to_string());
    desk.write(
        "resumed/runs.partial.csv",
        desk.read("whole/runs.csv").split_inclusive('\n').take(4).collect::<String>(),
    );
    assert_eq!(said(&desk, 0, &format!("{command} --out resumed")), whole);
}

#[test]
fn every_study_counts_warnings_that_differ_in_their_numbers_as_one() {
    // The grid cannot carry the demand of 10 in three of the four runs, and each sheds another amount.
    let mut text = "supply.grid = { carrier = 'power', price = 100, max = 20 }
        load.town = { carrier = 'power', baseline = [10, 10], lost_load_price = 900 }
        source.sun = { carrier = 'power', available = [1, 0], size = { cost = 1e9, max = 1 }, enabled = false }
        plan = { interest = 0, lifetime = 1, repeat = 1 }\n"
        .to_string();
    for (name, limit) in [("a", 20), ("b", 9), ("c", 8), ("d", 7)] {
        let setting = format!("'supply.grid.max' = {limit}");
        text += &format!(
            "variant.{name} = {{ {setting} }}\nscenario.{name} = {{ probability = 0.25, set = {{ {setting} }} }}\n"
        );
    }
    let desk = Desk::with_case(&text);
    for (command, start) in [
        (
            "sweep hub.toml --vary supply.grid.max=20,9,8,7",
            "in 3 of 4 runs (run 1, run 2, run 3), all where `supply.grid.max` is from 7 to 9, for example in run 1",
        ),
        ("compare hub.toml", "in 3 of 4 variants (b, c, d), for example in b"),
        ("scenarios hub.toml", "in 3 of 4 scenarios (b, c, d), for example in b"),
    ] {
        assert_eq!(said(&desk, 0, command), [format!("{start}: load `town` is shed: 2 p.u.h is unserved")]);
    }
    let plans =
        said(&desk, 0, "plan hub.toml --all-variants --set scenario=none --set source.sun.enabled=true");
    let plans: Vec<&str> = plans.iter().map(String::as_str).collect();
    assert!(only(&plans, "sheds").starts_with("in 3 of 4 variants (b, c, d)"));
}

#[test]
fn each_row_of_a_sweep_has_the_warnings_of_a_single_run() {
    let settings = ["load.town.limits=[0.5, 1.5]"];
    for (key, values) in [
        ("load.town.elasticity.self", ["-20", "-0.2", "0.1"]),
        ("load.town.elasticity.self", ["-0.2", "-20", "-30"]),
        ("load.town.elasticity.cross_scale", ["1", "2", "0"]),
        ("load.town.limits", ["[0.9, 1]", "[0, 2]", "[0.95, 1]"]),
    ] {
        let rows = sweep(TOWN, &settings, Sweep::new().vary_over(key, values)).table("runs").unwrap();
        let alone =
            values.map(|value| solve(TOWN, &[settings[0], &format!("{key}={value}")]).warnings().join(" | "));
        assert_eq!(rows.texts("warnings"), alone, "{key}");
    }
}

#[test]
fn a_run_that_fails_keeps_the_warnings_of_its_case() {
    let settings = ["load.town.elasticity=none", "loop.damping=0.5"];
    let runs = sweep(TOWN, &settings, Sweep::new().vary("supply.grid.max", "1,2,20"));
    assert!(only(&runs.warnings(), "loop.damping").starts_with("in 3 of 3 runs"));
    assert!(only(&runs.warnings(), "infeasible").starts_with("in 2 of 3 runs"));
}

#[test]
fn a_sweep_names_each_key_without_effect_and_no_other() {
    let settings = ["plan={ interest = 0.05, lifetime = 10 }", "design.windows=2"];
    for idle in ["plan.interest", "design.margin", "supply.spare.price"] {
        for keys in [
            &[idle][..],
            &[idle, "supply.grid.price"],
            &["load.town.baseline.scale", idle, "supply.grid.price"],
        ] {
            let over = |range| keys.iter().fold(Sweep::new(), |sweep, key| sweep.vary(key, range));
            let with_scale = [settings[0], settings[1], "load.town.reference_price=0.5"];
            for design in [over("0.4:0.6:3"), over("0.4:0.6").samples(4), over("0.4:0.6").sobol(2)] {
                let runs = sweep(TOWN, &[&with_scale[..], &["supply.grid.price=0.6"]].concat(), design);
                assert!(
                    only(&runs.warnings(), "varying").starts_with(&format!("varying `{idle}` has no effect"))
                );
            }
        }
    }
    // The spare supply's price matters only in the last corner of this grid.
    let corner =
        Sweep::new().vary("supply.spare.enabled", "false,true").vary("supply.spare.price", "300,200,90");
    assert_eq!(sweep(TOWN, &[], corner).warnings(), [""; 0]);
}

#[test]
fn a_variant_a_scenario_or_an_uncertain_key_that_changes_nothing_is_named() {
    let variants =
        "variant={ base = {}, dear = { 'supply.grid.price' = 120 }, idle = { 'supply.spare.price' = 5 } }";
    let comparison = case(TOWN, &[variants]).compare().unwrap();
    assert!(
        only(&comparison.warnings(), "no effect").starts_with("the variants `base` and `idle` give the same")
    );

    let stated = "scenario={ base.probability = 0.5, idle = { probability = 0.5, set = { 'supply.spare.price' = 5 } } }";
    let study = case(TOWN, &[stated]).scenarios(false).unwrap();
    assert!(
        only(&study.warnings(), "no effect").starts_with("the scenarios `base` and `idle` give the same")
    );

    let errors = "uncertainty={ samples = 4, errors = { grid = { key = 'supply.grid.price', deviation = 0.1 }, \
                  spare = { key = 'supply.spare.price', deviation = 0.1 } } }";
    let study = case(TOWN, &[errors]).scenarios(false).unwrap();
    assert!(only(&study.warnings(), "no effect").contains("`supply.spare.price`"));
    assert_eq!(
        case(TOWN, &[errors, "supply.spare.enabled=true", "supply.spare.max=1"])
            .scenarios(false)
            .unwrap()
            .warnings(),
        [""; 0]
    );
}

#[test]
fn the_first_load_of_a_sweep_is_the_first_in_the_file() {
    let annex =
        "load.annex = { carrier = 'power', baseline = 1, reference_price = 50, elasticity.self = -0.1 }";
    let text = format!("{TOWN}{annex}");
    let summary = |settings: &[&str], design| -> Value {
        serde_json::from_str(&sweep(&text, settings, design).summary_json()).unwrap()
    };
    assert_eq!(summary(&[], Sweep::new().samples(2))["keys"][0], "load.town.elasticity.self");
    let prices = || Sweep::new().vary("supply.grid.price", "50,60");
    assert_eq!(summary(&[], prices())["metrics"][0], "loads.town.csi");
    assert_eq!(summary(&["load.town.elasticity=none"], prices())["metrics"][0], "loads.annex.csi");
    assert_eq!(
        summary(&["load.town.elasticity=none", "load.annex.elasticity=none"], prices())["metrics"][0],
        "loads.town.csi"
    );
}

#[test]
fn clipping_without_the_hub_is_flagged_as_that() {
    let settings = [
        "supply.dear={ carrier = 'power', price = 200 }",
        "load.town.without_hub=dear",
        "load.town.limits=[0.7, 1]",
    ];
    let runs = sweep(TOWN, &settings, Sweep::new().vary("supply.grid.price", "60,70"));
    assert_eq!(runs.flags(), ["clipped without the hub in 2 of 2 runs"]);
}

#[test]
fn elasticities_between_loads_are_checked_together() {
    // Both loads spend the same at their reference prices, so the joint matrix has the eigenvalues −0.2 ±
    // `between`.
    let heating =
        "load.heating = { carrier = 'power', baseline = 20, reference_price = 25, elasticity.self = -0.2 }";
    let desk = Desk::with_case(&format!("{TOWN}{heating}"));
    for (between, is_concave) in [(0.19, true), (-0.19, true), (0.21, false), (-0.21, false)] {
        let options = format!(
            "hub.toml --set load.town.elasticity.between.heating={between} --set load.heating.elasticity.between.town={between}"
        );
        for command in ["check", "run"] {
            let warnings = said(&desk, 0, &format!("{command} {options}"));
            assert_eq!(
                warnings.iter().any(|warning| warning.contains("`between` outweighs")),
                !is_concave,
                "{between}"
            );
        }
        let checked = &desk.json(&format!("check {options}"))["elasticities"][0];
        assert_eq!([&checked["concave"], &checked["symmetric"]], [is_concave, true]);
        assert_close(number(&checked["uniform_rise"][1]), between - 0.2, 1e-12);
    }
    let one_sided = desk.json("check hub.toml --set load.town.elasticity.between.heating=0.05");
    assert_eq!(one_sided["elasticities"][1]["symmetric"], false);
}

#[test]
fn check_keeps_to_the_limit_on_variants() {
    let variants = |count| (0..count).map(|index| format!("variant.v{index} = {{}}\n")).collect::<String>();
    Desk::with_case(&(variants(200) + TOWN)).run("check hub.toml --no-figures");
    Desk::with_case(&(variants(201) + TOWN)).refuses(2, "check hub.toml", &["201 variants", "200"]);
}

#[test]
fn a_store_that_keeps_or_loses_energy_is_no_dead_end() {
    let text = "supply.grid = { carrier = 'power', price = [-10, 40] }
        load.site = { carrier = 'power', baseline = 0 }
        converter.charger = { input = 'power', output.ev = 1, max_input = 10 }
        storage.fleet = { carrier = 'ev', capacity = 30, initial_level = 6, final_level = 18 }";
    for (settings, cost) in [
        (&[][..], -100.0 + 80.0),
        (&["storage.fleet.final_level=free"], -100.0),
        (&["storage.fleet.final_level=6", "storage.fleet.standing_loss=2"], -40.0),
        (&["converter=none", "storage.fleet.charge_from=power"], -120.0),
    ] {
        assert_eq!(solve(text, settings).has("hub_cost", cost).warnings(), [""; 0], "{settings:?}");
    }
    solve(text, &["converter=none", "storage.fleet.final_level=free"])
        .warns("nothing takes the carrier `ev`");
    assert!(case(text, &["converter=none"]).solve().unwrap_err().to_string().contains("nothing feeds"));
}

#[test]
fn members_are_told_from_customers_and_their_groups_go_by_number() {
    let desk = Desk::with_case(
        "supply.grid = { carrier = 'power', price = 0.5 }
         [load.homes]
         carrier = 'power'
         members = { file = 'meters.csv', attributes = 'homes.csv', weight = 'homes', group_by = 'band' }
         reference_price = 1
         elasticity.self = -0.1
         tariff = { kind = 'flat', price = 1, minimum.day = 36 }",
    );
    desk.write("meters.csv", "time,a,b,c\n2025-01-01 00:00,9,1,5\n2025-01-01 01:00,9,1,5\n");
    desk.write("homes.csv", "member,homes,band\na,3,10\nb,250,1\nc,7,2\n");
    let warnings = said(&desk, 0, "run hub.toml");
    let warnings: Vec<&str> = warnings.iter().map(String::as_str).collect();
    assert!(
        only(&warnings, "minimum bill")
            .starts_with("1 of 3 member(s) of load `homes`, who stand for 250 customer(s),")
    );
    let printed = desk.run("run hub.toml --no-figures");
    let groups: Vec<&str> =
        printed.lines().filter_map(|line| line.trim().strip_prefix("· ")?.split(' ').next()).collect();
    assert_eq!(groups[..3], ["1", "2", "10"]);
    assert!(printed.contains("3 meters stand for the 260 customers of `homes`"), "{printed}");
}
