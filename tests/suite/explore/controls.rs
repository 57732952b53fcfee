//! Checks the default controls of many cases against runs through the library.

use super::client::Served;
use crate::mixed::seeds;
use crate::mixed_hub::{BILLED, EQUIPPED, OPERATED, PLAINLY, REGULATED, mixed_hub};
use crate::support::*;
use elastihub::{Case, ErrorKind};
use rayon::prelude::*;
use serde_json::{Value, json};

/// The values of a control that are furthest from its start.
fn extremes(control: &Value) -> Vec<&Value> {
    let mut values = match control["choices"].as_array() {
        Some(choices) => choices.iter().map(|choice| &choice["value"]).collect(),
        None => vec![&control["low"], &control["high"]],
    };
    values.retain(|value| **value != control["start"]);
    values
}

/// The faults of each default control: an end of its range with no answer, or no effect on the results. Every end must be
/// valid input. A start with no answer has nothing to check.
fn faults_of_defaults(what: &str, case: &Case, served: &Served) -> Vec<Option<String>> {
    let results = |case: &Case| {
        let summary: Value = serde_json::from_str(&case.solve()?.summary_json()).unwrap();
        Ok::<_, elastihub::Error>(["hub_cost", "emissions", "loads"].map(|name| summary[name].clone()))
    };
    let Ok(start) = results(case) else { return Vec::new() };
    let controls = served.ask("controls", json!({}));
    let controls = controls["controls"].as_array().unwrap();
    assert!((2..=12).contains(&controls.len()), "{what}: {controls:?}");
    let fault = |control: &Value| {
        let key = control["key"].as_str().unwrap();
        let mut has_effect = false;
        for value in extremes(control) {
            match results(case.clone().set(key, value).unwrap()) {
                Ok(moved) => has_effect |= moved != start,
                Err(error) if error.kind() == ErrorKind::Input => panic!("{what}: {key} = {value}: {error}"),
                Err(error) => return Some(format!("{what}: {key} = {value}: {error}")),
            }
        }
        (!has_effect).then(|| format!("{what}: {key} has no effect"))
    };
    controls.iter().filter(|control| control["key"] != "variant").map(fault).collect()
}

fn check_built_in(name: &str, variant: Option<&str>) {
    let case = Case::built_in(name).unwrap();
    let case = variant.map_or(case.clone(), |variant| case.variant(variant).unwrap());
    let flags = variant.map_or(name.into(), |variant| format!("{name} --variant {variant}"));
    let desk = Desk::new();
    let faults = faults_of_defaults(&flags, &case, &Served::start(&desk, &flags));
    assert!(!faults.is_empty() && faults.iter().all(Option::is_none), "{faults:?}");
}

fn check_mixed(seeds: Vec<u64>) {
    let check = |&seed: &u64| {
        let text = mixed_hub(seed, PLAINLY);
        let desk = Desk::with_case(&text);
        faults_of_defaults(&format!("seed {seed}"), &case(&text, &[]), &Served::start(&desk, "hub.toml"))
    };
    let checked: Vec<Option<String>> = seeds.par_iter().flat_map(check).collect();
    let faults: Vec<&String> = checked.iter().flatten().collect();
    // A slow hub runs out of time for its trial runs, and a price rule is offered even if the loop fails under it.
    assert!(faults.len() * 10 < checked.len(), "of {} controls: {faults:#?}", checked.len());
}

#[test]
fn default_controls_have_an_effect_and_valid_ends() {
    check_built_in("responsive", None);
    check_built_in("best-tariff", None);
    check_mixed([2, BILLED, REGULATED, EQUIPPED + 2, OPERATED].into());
}

#[test]
#[ignore = "slow"]
fn so_do_those_of_cases_too_large_for_trial_runs_and_of_more_hubs() {
    let cases = [("population", "today"), ("population", "demand"), ("timers", "timer")];
    cases.par_iter().for_each(|(name, variant)| check_built_in(name, Some(variant)));
    let tiers = [0, BILLED, REGULATED, EQUIPPED, OPERATED];
    check_mixed(seeds(6..8).flat_map(|seed| tiers.map(|tier| tier + seed)).collect());
}
