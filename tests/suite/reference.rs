//! Tests against the answers of an independent implementation, which are in `tests/reference`, and against
//! published results.

use crate::support::*;
use elastihub::{Case, Solution};
use serde_json::Value;
use std::path::Path;

/// Asserts that the solution has each number and series in `expected`, to a relative 1e-4. `name` is the
/// dotted path so far.
fn compare(solution: &Solution, name: &str, expected: &Value) {
    match expected {
        Value::Object(fields) => fields.iter().for_each(|(field, value)| {
            compare(solution, format!("{name}.{field}").trim_start_matches('.'), value)
        }),
        Value::Array(values) => solution
            .column(name)
            .iter()
            .zip(values)
            .for_each(|(found, value)| assert_close(found / number(value), 1.0, 1e-4)),
        Value::Null => assert_eq!(solution.figure(name), None),
        Value::Bool(truth) => assert_eq!(solution.get(name), f64::from(*truth)),
        _ => {
            let scale = if name == "hub_margin" { solution.get("hub_cost") } else { number(expected) };
            assert!(
                (solution.get(name) - number(expected)).abs() <= 1e-4 * scale.abs(),
                "{name}: {} is not {expected}",
                solution.get(name)
            );
        }
    }
}

/// Checks the entries of `expected.json`, and returns their count. `year` selects those for `year.toml`, or
/// else all the others, and `shortcuts` sets `solver.shortcuts`.
pub fn check_entries(folder: &Path, year: bool, shortcuts: bool) -> usize {
    let entries: Vec<Value> =
        serde_json::from_slice(&std::fs::read(folder.join("expected.json")).unwrap()).unwrap();
    let check = |entry: &Value| {
        let mut case = Case::load(folder.join(entry["case"].as_str().unwrap())).unwrap();
        entry["set"].as_object().unwrap().iter().for_each(|(key, value)| _ = case.set(key, value).unwrap());
        let solution = case
            .set("loop.inelastic", entry["inelastic"] == true)
            .unwrap()
            .set("solver.shortcuts", shortcuts)
            .unwrap()
            .solve()
            .unwrap();
        ["summary", "timeseries"]
            .into_iter()
            .filter_map(|part| entry.get(part))
            .for_each(|part| compare(&solution, "", part));
        if entry.get("relaxed_cost").is_some() {
            solution.warns("either-or rules bind");
        }
    };
    entries.iter().filter(|entry| (entry["case"] == "year.toml") == year).map(check).count()
}

#[test]
fn the_reference_days_match_by_either_solver_path() {
    for shortcuts in [true, false] {
        assert_eq!(check_entries(&root().join("tests/reference"), false, shortcuts), 7);
    }
}

#[test]
fn the_default_case_is_the_reference_hub() {
    Case::built_in("responsive").unwrap().solve().unwrap().has("hub_cost", 150_207.449);
}

#[test]
fn compare_gives_the_costs_that_akkas_published() {
    let desk = Desk::new();
    desk.json("compare akkas");
    assert_eq!(desk.texts("output/akkas/compare.csv", "variant"), ["case-1", "case-2", "case-3"]);
    for (found, published) in desk
        .numbers("output/akkas/compare.csv", "hub_cost")
        .into_iter()
        .zip([109_787.40, 106_332.56, 105_675.76])
    {
        assert!((found - published).abs() < 0.1, "{found}");
    }
}

#[test]
fn every_variant_of_the_built_in_days_converges_under_every_rule() {
    let desk = Desk::new();
    for name in ["responsive", "akkas", "shayanfar", "saadati", "mansouri", "tariffs"] {
        for rule in RULES {
            assert_eq!(
                desk.json(&format!("compare {name} --set pricing.rule={rule}"))["converged"],
                true,
                "{name} {rule}"
            );
        }
    }
    assert!(
        desk.numbers("output/shayanfar/compare.csv", "hub_cost").is_sorted_by(|first, second| first > second)
    );
}
