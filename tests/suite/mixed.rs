//! Tests properties that must hold for any hub, on the random hubs of `mixed_hub.rs`.
//!
//! `ELASTIHUB_SEEDS=FIRST..END` tries other seeds, and `ELASTIHUB_KEEP=FOLDER` saves each hub's case file
//! there.

use crate::mixed_hub::{BILLED, EQUIPPED, OPERATED, PLAINLY, REGULATED, Writing, mixed_hub, tier};
use crate::support::*;
use elastihub::{ErrorKind, Solution};
use rayon::prelude::*;
use std::collections::{BTreeMap, BTreeSet};

/// Returns the seeds that `ELASTIHUB_SEEDS` names, or else the `usual` ones.
pub fn seeds(usual: std::ops::Range<u64>) -> std::ops::Range<u64> {
    let Ok(range) = std::env::var("ELASTIHUB_SEEDS") else { return usual };
    let (first, end) = range.split_once("..").unwrap();
    first.parse().unwrap()..end.parse().unwrap()
}

/// The library returns an error for an answer that fails its audit, so each `Solution` here has passed one.
enum Answer {
    Solved(Box<Solution>),
    Infeasible,
}

/// Solves one writing of a hub. `what` names that writing in messages and in saved files.
fn answer(seed: u64, writing: Writing, inelastic: bool, what: &str) -> Result<Answer, String> {
    let text = mixed_hub(seed, writing);
    if let Ok(folder) = std::env::var("ELASTIHUB_KEEP") {
        std::fs::write(format!("{folder}/{seed}-{what}.toml"), &text).unwrap();
    }
    match case(&text, &[&format!("loop.inelastic={inelastic}")]).solve() {
        Ok(solution) => Ok(Answer::Solved(Box::new(solution))),
        Err(error) if error.kind() == ErrorKind::Infeasible => Ok(Answer::Infeasible),
        Err(error) => Err(format!("{what}: {}", error.to_string().lines().next().unwrap())),
    }
}

/// Returns the sum of the absolute parts of the cost. It is the scale for tolerances, since the parts may
/// cancel.
fn gross_cost(solution: &Solution) -> f64 {
    let summary: serde_json::Value = serde_json::from_str(&solution.summary_json()).unwrap();
    summary["costs"].as_object().unwrap().values().map(|part| part.as_f64().unwrap().abs()).sum()
}

fn says(solution: &Solution, words: &str) -> bool {
    solution.warnings().iter().any(|warning| warning.contains(words))
}

/// Whether an either-or rule binds, so that the dispatch needed binary variables.
fn binds(solution: &Solution) -> bool {
    solution.get("audit.rules_bind") == 1.0
}

/// Checks each load's indices against its other results. Comfort is no higher than the change of energy allows, and
/// spending is on the side of 1 that the change of the bill gives.
fn examine_indices(solution: &Solution) -> Result<(), String> {
    let summary: serde_json::Value = serde_json::from_str(&solution.summary_json()).unwrap();
    for (name, load) in summary["loads"].as_object().unwrap() {
        for outcome in [load, &load["without_hub"]] {
            // With devices the energy is a net one, and comfort is not.
            let energy_change = match (outcome["energy"].as_f64(), load.get("devices")) {
                (Some(energy), None) => (energy / number(&load["baseline_energy"]) - 1.0).abs().min(1.0),
                _ => 0.0,
            };
            let comfort_fits = |index: f64| (0.0..=1.0 - energy_change + 1e-9).contains(&index);
            let spending_fits = |index: f64| {
                (0.0..=2.0).contains(&index) && (index - 1.0) * number(&outcome["bill_change"]) <= 0.0
            };
            if !outcome["comfort_index"].as_f64().is_none_or(comfort_fits)
                || !outcome["spending_index"].as_f64().is_none_or(spending_fits)
            {
                return Err(format!("plain: the indices of `{name}` do not fit its other results"));
            }
        }
    }
    Ok(())
}

/// Checks that a hub's cost does not depend on how it is written, and does not rise when its limits are
/// relaxed. Returns how its equilibrium ended, or else the fault.
fn examine(seed: u64) -> Result<&'static str, String> {
    let text = mixed_hub(seed, PLAINLY);
    let is_rolling = text.contains("solver.rolling");
    let equilibrium = answer(seed, PLAINLY, false, "plain")?;
    let outcome = match &equilibrium {
        Answer::Infeasible => "infeasible",
        Answer::Solved(solution) if says(solution, "no equilibrium in the cheapest modes") => {
            "only in dearer modes"
        }
        Answer::Solved(solution) if solution.converged() && solution.get("gap") > 1e-4 => {
            "converged, at a gap"
        }
        Answer::Solved(solution) if solution.converged() => "converged",
        Answer::Solved(solution) if says(solution, "jumps between") => "a price jumps",
        Answer::Solved(solution) if says(solution, "wants more than the hub can serve") => {
            "no price rations it"
        }
        Answer::Solved(solution) => return Err(format!("plain: {}", solution.warnings()[0])),
    };
    if let Answer::Solved(solution) = &equilibrium {
        examine_indices(solution)?;
    }
    // Ties between modes or between marginal prices can lead to different equilibria. Such hubs are compared
    // by their inelastic dispatch, whose cost is unique.
    let is_unique =
        |solution: &Solution| solution.converged() && !binds(solution) && !says(solution, "not unique");
    let inelastic = !matches!(&equilibrium, Answer::Solved(solution) if is_unique(solution));
    let dispatch = answer(seed, PLAINLY, true, "inelastic")?;
    // Devices answer prices even then, and without smoothing they may have several best answers.
    let has_devices = tier(seed) >= EQUIPPED;
    let is_ambiguous = has_devices
        && (text.contains("smoothing = 0.0\n")
            || (inelastic && !matches!(&dispatch, Answer::Solved(solution) if is_unique(solution))));
    let choice = seed as usize;
    let (power, money) = [(1e3, 1.0), (1e-3, 1e-2), (1e6, 1e3), (1e-6, 1e-6), (1.0, 1e2)][choice % 5];
    let mass = if seed >= OPERATED { [1e3, 1e-3, 1e6][choice % 3] } else { 1.0 };
    let writings = [
        ("units", Writing { power, money, mass, ..PLAINLY }),
        ("names", Writing { renamed: true, ..PLAINLY }),
        (
            "unused",
            Writing {
                no_limit: Some([1e9, 1e15, 1e30][choice % 3]),
                unused_at: Some([50.0, 1e9, 1e15][choice / 3 % 3]),
                ..PLAINLY
            },
        ),
    ];
    for (what, writing) in writings {
        match (if inelastic { &dispatch } else { &equilibrium }, answer(seed, writing, inelastic, what)?) {
            _ if is_ambiguous => {}
            (Answer::Infeasible, Answer::Infeasible) => {}
            // With a rolling horizon, tied modes in one window can leave different storage levels to the
            // next.
            (Answer::Solved(solution), _) if is_rolling && binds(solution) => {}
            (Answer::Infeasible, Answer::Solved(solution)) if is_rolling && binds(&solution) => {}
            (Answer::Solved(first), Answer::Solved(second)) => {
                let (cost, other) = (first.get("hub_cost"), second.get("hub_cost") / writing.money);
                let allowed = 1e-5 + first.get("gap") + second.get("gap");
                if !second.converged() || (cost - other).abs() > allowed * gross_cost(first) {
                    return Err(format!(
                        "{what}: the cost is {other}, not {cost}; converged: {}",
                        second.converged()
                    ));
                }
            }
            _ => return Err(format!("{what}: one writing is feasible and the other is not")),
        }
    }
    // Relaxing limits can raise the cost under a rolling horizon, so that check needs full foresight. It also
    // needs a demand that stays as it is.
    if let (Answer::Solved(tight), false) = (&dispatch, is_rolling || has_devices) {
        let Answer::Solved(loose) = answer(seed, Writing { slack: 1.3, ..PLAINLY }, true, "looser")? else {
            return Err("looser: infeasible".into());
        };
        if loose.get("hub_cost") > tight.get("hub_cost") + (1e-7 + loose.get("gap")) * gross_cost(tight) {
            return Err(format!(
                "looser: the cost rises from {} to {}",
                tight.get("hub_cost"),
                loose.get("hub_cost")
            ));
        }
    }
    if has_devices {
        examine_on_reference(seed)?;
    }
    Ok(outcome)
}

/// Checks that running the reference tariff changes nothing for anyone, unless the hub sheds load or has several
/// equilibria.
fn examine_on_reference(seed: u64) -> Result<(), String> {
    let writing = Writing { on_reference: true, ..PLAINLY };
    let Answer::Solved(solution) = answer(seed, writing, false, "reference")? else { return Ok(()) };
    let text = mixed_hub(seed, writing);
    let is_stated = solution.get("iterations") <= 1.0 && solution.converged();
    let may_differ = !solution.converged()
        || binds(&solution)
        || says(&solution, "not unique")
        || text.contains("solver.rolling");
    if solution.get("unserved_energy") > 0.0 || (may_differ && !is_stated) {
        return Ok(());
    }
    let summary: serde_json::Value = serde_json::from_str(&solution.summary_json()).unwrap();
    for (name, load) in summary["loads"].as_object().unwrap() {
        let [before, after] =
            ["baseline", "demand"].map(|field| solution.series(&format!("load.{name}.{field}")).unwrap());
        let power = before.iter().fold(0.0, |most: f64, power| most.max(power.abs()));
        let least_power = if name == "cottage" { 0.0 } else { 100.0 };
        let tolerance = 1e-4 * power.max(least_power);
        if let Some(step) = (0..before.len()).find(|&step| (after[step] - before[step]).abs() > tolerance) {
            return Err(format!(
                "reference: `{name}` moves from {} to {} in step {step}",
                before[step], after[step]
            ));
        }
        // Prices are about 100, and a step lasts about an hour.
        let money = 100.0 * tolerance * before.len() as f64;
        for key in ["/bill_change", "/surplus_change", "/members/bill_change/min", "/members/bill_change/max"]
        {
            let change = load.pointer(key).and_then(serde_json::Value::as_f64).unwrap_or(0.0);
            if change.abs() > money {
                return Err(format!("reference: `{name}{key}` is {change}"));
            }
        }
    }
    Ok(())
}

#[test]
fn hubs_that_once_failed_stay_mended() {
    for seed in [33, 185, 230, 251, 339, 360, 483, 512, 746, 1430, 2116, 4112, 7233, 8368, BILLED + 493] {
        examine(seed).unwrap_or_else(|fault| panic!("seed {seed}, {fault}"));
    }
}

#[test]
fn mixed_hubs_settle_pass_the_audit_and_ignore_how_they_are_written() {
    let examined = |seed: u64| {
        let outcome = std::panic::catch_unwind(|| examine(seed)).unwrap_or(Err("panic".into()));
        if outcome != Ok("converged") {
            println!("seed {seed}: {outcome:?}");
        }
        outcome.unwrap_or("faulty")
    };
    let mut counts = BTreeMap::<&str, usize>::new();
    for outcome in [
        seeds(0..120),
        seeds(BILLED..BILLED + 80),
        seeds(REGULATED..REGULATED + 60),
        seeds(EQUIPPED + 5..EQUIPPED + 18),
        seeds(OPERATED..OPERATED + 50),
    ]
    .into_iter()
    .flatten()
    .collect::<BTreeSet<_>>()
    .into_iter()
    .collect::<Vec<_>>()
    .into_par_iter()
    .with_max_len(1)
    .map(examined)
    .collect::<Vec<_>>()
    {
        *counts.entry(outcome).or_default() += 1;
    }
    println!("{counts:?}");
    assert!(!counts.contains_key("faulty") && 2 * counts["converged"] > counts.values().sum(), "{counts:?}");
}

#[test]
fn the_draws_of_a_fit_on_mixed_hubs_pass_the_audit_of_their_folder() {
    let is_drawn = |seed: &u64| {
        let text = mixed_hub(*seed, PLAINLY);
        if !text.contains("covariance") || text.contains("start_cost") {
            return false;
        }
        let desk = Desk::with_case(&text);
        let line = "scenarios hub.toml --set uncertainty.samples=3 --no-figures --out out";
        let output = desk.command(line, &[]).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(matches!(output.status.code(), Some(0 | 3 | 4)), "seed {seed}: {message}");
        output.status.success() && desk.run("audit out").contains("is sound")
    };
    assert!(seeds(REGULATED..REGULATED + 16).into_par_iter().filter(is_drawn).count() >= 4);
}

/// A Python script that solves each LP file with HiGHS, and prints its optimum or else its status.
const HIGHS: &str = "import highspy, sys
for file in sys.argv[1:]:
    h = highspy.Highs(); h.silent(); h.readModel(file)
    for key, value in dict(mip_rel_gap=1e-6, mip_feasibility_tolerance=1e-9, primal_feasibility_tolerance=1e-9).items(): h.setOptionValue(key, value)
    h.run(); print(h.getObjectiveValue() if h.getModelStatus() == highspy.HighsModelStatus.kOptimal else h.modelStatusToString(h.getModelStatus()))";

#[test]
#[ignore = "needs Python with highspy"]
fn highs_finds_the_same_cost_on_mixed_hubs() {
    // HiGHS has absolute tolerances, so it cannot judge a tiny component, or a huge price that stands for
    // "never".
    let highs_can_judge =
        |text: &str| !["solver.rolling", "cottage", "000000000.0"].iter().any(|word| text.contains(word));
    let desk = Desk::new();
    let without_devices = seeds(OPERATED..OPERATED + 150).filter(|seed| tier(*seed) < EQUIPPED);
    let cases: Vec<(u64, String)> = BTreeSet::from_iter(seeds(1000..1400).chain(without_devices))
        .into_iter()
        .map(|seed| (seed, mixed_hub(seed, PLAINLY)))
        .filter(|case| highs_can_judge(&case.1))
        .collect();
    for (seed, text) in &cases {
        desk.write(&format!("{seed}.toml"), text);
        desk.json(&format!("check {seed}.toml --export {seed}.lp"));
    }
    let files = cases.iter().map(|case| desk.path(&format!("{}.lp", case.0)));
    let printed = std::process::Command::new("python3").args(["-c", HIGHS]).args(files).output().unwrap();
    let optima: Vec<&str> = std::str::from_utf8(&printed.stdout).unwrap().lines().collect();
    assert!(optima.len() == cases.len() && !cases.is_empty(), "{}", String::from_utf8_lossy(&printed.stderr));
    let agrees = |(seed, optimum): &(u64, &str)| match (
        answer(*seed, PLAINLY, true, "inelastic").unwrap(),
        optimum.parse::<f64>(),
    ) {
        (Answer::Solved(solution), Ok(optimum)) => {
            let above = (solution.get("hub_cost") - optimum) / gross_cost(&solution);
            (-2e-6..=1e-6 + solution.get("gap")).contains(&above)
        }
        (Answer::Infeasible, _) => *optimum == "Infeasible",
        _ => false,
    };
    let disputed: Vec<(u64, &str)> =
        cases.iter().map(|case| case.0).zip(optima).filter(|pair| !agrees(pair)).collect();
    println!("{} hubs", cases.len());
    assert!(disputed.is_empty(), "{disputed:?}");
}
