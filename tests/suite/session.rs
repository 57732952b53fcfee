//! Tests that a session answers as a fresh run does, whatever it has solved before.
//!
//! `ELASTIHUB_SEEDS=FIRST..END` tries other walks.

use crate::mixed::seeds;
use crate::mixed_hub::{BILLED, EQUIPPED, OPERATED, PLAINLY, REGULATED, mixed_hub};
use crate::support::*;
use elastihub::{Case, ErrorKind, Session, Solution, Watch};
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use serde_json::Value;
use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

const MOVES: usize = 8;
/// A warm solver may differ from a cold one by its rounding.
const ROUNDING: f64 = 1e-7;
/// The loop's gain divides that rounding by a small finite difference.
const GAIN_ROUNDING: f64 = 1e-3;

/// Returns the first place at which two summaries differ by more than rounding.
fn difference(key: &str, warm: &Value, fresh: &Value) -> Option<String> {
    match (warm, fresh) {
        (Value::Object(warm), Value::Object(fresh)) if warm.keys().eq(fresh.keys()) => {
            warm.iter().find_map(|(name, value)| difference(&format!("{key}.{name}"), value, &fresh[name]))
        }
        (Value::Array(warm), Value::Array(fresh)) if warm.len() == fresh.len() => {
            warm.iter().zip(fresh).find_map(|(warm, fresh)| difference(key, warm, fresh))
        }
        _ => {
            let tolerance = if key == ".loop_gain" { GAIN_ROUNDING } else { ROUNDING };
            let numbers = warm.as_f64().zip(fresh.as_f64());
            let is_same = numbers.map_or(warm == fresh, |(warm, fresh)| is_close(warm, fresh, tolerance));
            (!is_same).then(|| format!("{key} is {warm}, not {fresh}"))
        }
    }
}

fn compare_solutions(warm: &Solution, fresh: &Solution) -> Result<(), String> {
    let summary = |solution: &Solution| serde_json::from_str(&solution.summary_json()).unwrap();
    if let Some(difference) = difference("", &summary(warm), &summary(fresh)) {
        return Err(difference);
    }
    for table in ["timeseries", "iterations"] {
        for (name, _) in fresh.table(table).unwrap().columns() {
            let pairs = warm.series(name).into_iter().flatten().zip(fresh.series(name).into_iter().flatten());
            if let Some(pair) = pairs.into_iter().find(|(warm, fresh)| !is_close(**warm, **fresh, ROUNDING)) {
                return Err(format!("{name} has {pair:?}"));
            }
        }
    }
    Ok(())
}

/// Solves the case in the session and afresh. Returns how both ended, or else how they differ.
fn compare(session: &mut Session, case: &Case) -> Result<&'static str, String> {
    match (session.solve(case), case.solve()) {
        (Ok(warm), Ok(fresh)) => {
            compare_solutions(&warm, &fresh)?;
            Ok(if fresh.converged() { "converged" } else { "not converged" })
        }
        (Err(warm), Err(fresh)) if warm.to_string() == fresh.to_string() => {
            Ok(if fresh.kind() == ErrorKind::Infeasible { "infeasible" } else { "refused" })
        }
        (warm, fresh) => Err(format!("the errors are {:?} and {:?}", warm.err(), fresh.err())),
    }
}

/// Stops a solve as soon as its loop has begun. A quick one may have ended by then.
fn interrupt(session: &mut Session, case: &Case) -> Option<ErrorKind> {
    let watch = Watch::new();
    let case = case.clone().watched_by(&watch);
    let has_ended = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !has_ended.load(Ordering::Relaxed) && !watch.message().starts_with("iteration") {
                std::thread::sleep(Duration::from_micros(100));
            }
            watch.stop();
        });
        let solved = catch_unwind(AssertUnwindSafe(|| session.solve(&case)));
        has_ended.store(true, Ordering::Relaxed);
        solved.unwrap().err().map(|error| error.kind())
    })
}

/// Lists each number within `value`, by its dotted key. Lists are left out.
fn list_numbers(key: &str, value: &toml::Value, numbers: &mut Vec<(String, f64)>) {
    match value {
        toml::Value::Float(number) => numbers.push((key.into(), *number)),
        toml::Value::Integer(number) => numbers.push((key.into(), *number as f64)),
        toml::Value::Table(table) => {
            table.iter().for_each(|(name, value)| list_numbers(&format!("{key}.{name}"), value, numbers))
        }
        _ => {}
    }
}

/// Changes a case at random, move after move. Returns how the moves ended.
fn walk(session: &mut Session, mut present: Case, seed: u64) -> Result<Vec<&'static str>, String> {
    let mut numbers = Vec::new();
    for kind in ["supply", "source", "converter", "storage", "load", "tariff"] {
        if let Some(text) = present.get(kind) {
            list_numbers(kind, &text.parse().unwrap(), &mut numbers);
        }
    }
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut endings = Vec::new();
    for count in 0..MOVES {
        let (key, start) = numbers.choose(&mut random).unwrap();
        let mut moved = present.clone();
        let is_wild = random.random_bool(0.1);
        let factor = if is_wild {
            *[-1.0, 0.0, 10.0].choose(&mut random).unwrap()
        } else {
            random.random_range(0.6..1.2)
        };
        moved.set(key, start * factor).unwrap();
        if random.random_bool(0.1) {
            moved.set("pricing.rule", ["traced", "marginal"].choose(&mut random).unwrap()).unwrap();
        }
        if random.random_bool(0.2) {
            interrupt(session, &moved);
        }
        let ending =
            compare(session, &moved).map_err(|fault| format!("seed {seed}, move {count}: {fault}"))?;
        if ending == "converged" {
            present = moved;
        }
        endings.push(ending);
    }
    Ok(endings)
}

/// Takes a walk from the case of each seed, and returns all the ways in which moves ended. A session goes on from one
/// case to the next.
fn walks(seeds: BTreeSet<u64>, start: fn(u64) -> Case) -> BTreeSet<&'static str> {
    let of_some = |seeds: &[u64]| {
        let mut session = Session::new();
        seeds.iter().map(|&seed| walk(&mut session, start(seed), seed)).collect::<Vec<_>>()
    };
    let walks: Vec<_> = Vec::from_iter(seeds).par_chunks(3).flat_map(of_some).collect();
    let faults: Vec<&str> = walks.iter().filter_map(|walk| Some(walk.as_ref().err()?.as_str())).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    walks.into_iter().flatten().flatten().collect()
}

#[test]
fn a_session_answers_as_fresh_runs_do_on_walks_through_mixed_hubs() {
    let ranges = [
        0..9,
        BILLED + 2..BILLED + 4,
        REGULATED + 1..REGULATED + 3,
        EQUIPPED + 6..EQUIPPED + 7,
        OPERATED..OPERATED + 1,
    ];
    let endings =
        walks(ranges.into_iter().flat_map(seeds).collect(), |seed| case(&mixed_hub(seed, PLAINLY), &[]));
    assert!(endings.is_superset(&["converged", "infeasible", "refused"].into()), "{endings:?}");
}

/// Two weeks are long enough for the solver to start warm. In every other walk, negative prices make the stores'
/// either-or rules bind.
#[test]
fn a_session_answers_as_fresh_runs_do_on_walks_through_two_weeks() {
    let two_weeks = |seed: u64| {
        let mut case = Case::built_in("year").unwrap();
        case.set("time.steps", 336).unwrap();
        case.set("supply.grid.price.offset", if seed.is_multiple_of(2) { 20 } else { -30 }).unwrap();
        case
    };
    assert!(walks(seeds(0..2).collect(), two_weeks).contains("converged"));
}

#[test]
fn a_stopped_solve_gives_no_answer_and_leaves_the_session_usable() {
    let case = Case::built_in("responsive").unwrap();
    let mut session = Session::new();
    session.solve(&case).unwrap();
    let mut endless = case.clone();
    endless
        .set("loop", "{ method = 'plain', damping = 1e-3, tolerance = 1e-12, max_iterations = 10000 }")
        .unwrap();
    assert_eq!(interrupt(&mut session, &endless), Some(ErrorKind::Interrupted));
    assert_eq!(compare(&mut session, &case), Ok("converged"));
}

#[test]
fn a_warm_answer_saves_the_case_that_gave_it() {
    let mut case = Case::built_in("responsive").unwrap();
    let mut session = Session::new();
    session.solve(&case).unwrap();
    case.set("supply.gas.price", 31).unwrap();
    let solution = session.solve(&case).unwrap();
    let again = Case::from_files(solution.files()).unwrap().solve().unwrap();
    assert_close(again.get("hub_cost"), solution.get("hub_cost"), ROUNDING);
    assert_eq!(Case::from_files(solution.files()).unwrap().get("supply.gas.price").as_deref(), Some("31"));
}

/// At the reference price the loop ends after one dispatch, which both reuse from the run before. The load then sits at
/// the cheap supply's limit once a day. At the other price it is below that limit.
#[test]
fn a_reused_dispatch_warns_of_prices_that_are_not_unique_as_a_fresh_one_does() {
    const DAYS: usize = 42;
    let desk = Desk::with_case(
        "supply.cheap = { carrier = 'power', price = 20, max = 10 }
        supply.dear = { carrier = 'power', price = 80 }
        tariff.plan = { kind = 'flat', price = 50 }
        [load.homes]
        carrier = 'power'
        members = { file = 'meters.csv', residual = 'energy' }
        reference_price = 50
        elasticity.self = -0.2
        tariff = 'plan'",
    );
    let day = format!("4,6\n{}", "3,4\n".repeat(23));
    desk.write("meters.csv", format!("a,b\n{}", day.repeat(DAYS)));
    let warning = format!("not unique in {DAYS} step");
    let expected = [false, true, false];

    desk.run("sweep hub.toml --vary tariff.plan.price=60,50,61 --jobs 1 --no-figures --out out");
    let runs = desk.read("out/runs.csv");
    assert_eq!(runs.lines().skip(1).map(|run| run.contains(&warning)).collect::<Vec<_>>(), expected);

    let mut case = Case::load(desk.path("hub.toml")).unwrap();
    let mut session = Session::new();
    let warns = |price| {
        case.set("tariff.plan.price", price).unwrap();
        session.solve(&case).unwrap().warnings().iter().any(|text| text.contains(&warning))
    };
    assert_eq!([60, 50, 61].map(warns), expected);
}
