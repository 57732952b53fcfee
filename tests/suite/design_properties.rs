//! What must hold of a design on any hub. `ELASTIHUB_SEEDS=FIRST..END` tries others.

use crate::mixed::seeds;
use crate::mixed_hub::{BILLED, PLAINLY, mixed_hub};
use crate::support::*;
use elastihub::{Case, Solution};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use serde_json::Value;

/// Twelve steps of a hub with a store and a limit, two elastic loads, and some of the design's limits.
fn random_case(random: &mut ChaCha8Rng) -> String {
    let mut list = |low: f64, high: f64| format!("{:.1?}", [0; 12].map(|_| random.random_range(low..high)));
    let (price, town, works) = (list(20.0, 110.0), list(50.0, 130.0), list(10.0, 50.0));
    let mut draw = |low: f64, high: f64| random.random_range(low..high);
    let mut text = format!(
        "time.step = '2h'
supply.grid = {{ carrier = 'power', price = {price}, max = {} }}
supply.peaker = {{ carrier = 'power', price = 200 }}
storage.battery = {{ carrier = 'power', capacity = {}, max_charge = 20, max_discharge = 20, charge_efficiency = 0.9 }}
load.town = {{ carrier = 'power', baseline = {town}, reference_price = {}, elasticity = {{ self = {}, cross = {} }}, limits = [0.5, 1.4], tariff.kind = 'flat' }}
load.works = {{ carrier = 'power', baseline = {works}, reference_price = 60, elasticity = {{ self = -0.2, between.town = 0.03 }}, tariff = {{ kind = 'flat', tax = 0.2 }} }}
[design]\n",
        draw(110.0, 170.0), draw(1.0, 100.0), draw(50.0, 100.0), draw(-0.7, -0.2), draw(0.0, 0.005),
    );
    for (key, low, high) in [
        ("margin", -9e3, 2e4),
        ("min_csi", 0.004, 0.03),
        ("max_peak", 105.0, 135.0),
        ("floor", 30.0, 55.0),
        ("cap", 85.0, 130.0),
        ("max_ratio", 1.0, 2.0),
        ("max_bill_rise", 0.0, 0.4),
    ] {
        if draw(0.0, 1.0) < 0.25 {
            text += &format!("{key} = {}\n", draw(low, high));
        }
    }
    text
}

/// `None` where nothing meets the limits.
fn designed(desk: &Desk, settings: &str) -> Option<Value> {
    let output = desk
        .command(&format!("design hub.toml --json --no-figures --out out {settings}"), &[])
        .output()
        .unwrap();
    assert!(
        matches!(output.status.code(), Some(0 | 3)),
        "{}{}",
        desk.read("hub.toml"),
        String::from_utf8_lossy(&output.stderr)
    );
    serde_json::from_slice(&output.stdout).ok()
}

fn meets(limits: &Value, run: &Solution, prices: &[f64], slack: f64) -> bool {
    let (low, high) =
        prices.iter().fold((f64::MAX, f64::MIN), |(low, high), price| (price.min(low), price.max(high)));
    let bill = |prices: &[f64]| {
        run.column("load.town.baseline").iter().zip(prices).map(|(load, price)| load * price).sum::<f64>()
    };
    let rise = bill(prices) / bill(run.column("load.town.reference_price")) - 1.0;
    let holds = |name: &str, figure: f64, sign: f64, size: f64| {
        limits[name]["limit"].as_f64().is_none_or(|limit| sign * (figure - limit) <= slack * size)
    };
    run.get("clipped_steps") == 0.0
        && holds("margin", run.get("hub_margin"), -1.0, 1e5)
        && holds("min_csi", run.get("loads.town.csi"), -1.0, 0.1)
        && holds("max_peak", run.get("loads.town.peak"), 1.0, 100.0)
        && holds("floor", low, -1.0, 0.0)
        && holds("cap", high, 1.0, 0.0)
        && holds("max_ratio", high / low, 1.0, 1.0)
        && holds("max_bill_rise", rise, 1.0, 1.0)
}

#[test]
fn no_random_tariff_within_the_limits_beats_the_design_and_more_windows_never_do_worse() {
    let rivals_of = |seed: u64| {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let desk = Desk::with_case(&random_case(&mut random));
        let all = [1, 2, 4, 3].map(|windows| designed(&desk, &format!("--set design.windows={windows}")));
        let surplus = [0, 1, 3, 2].map(|place| {
            all[place].as_ref().map_or(f64::MIN, |found| number(&found["design"]["surplus_change"]))
        });
        assert!(
            surplus.windows(2).all(|pair| pair[1] >= pair[0] - 0.02 - 2e-5 * pair[0].abs()),
            "seed {seed}: {surplus:?}"
        );
        let Some(summary) = &all[3] else { return 0 };
        let mut case = Case::load(desk.path("out/designed.toml")).unwrap();
        let own = case.solve().unwrap();
        let (limits, best) = (&summary["design"]["limits"], own.column("load.town.price"));
        assert!(
            meets(limits, &own, best, 1e-6)
                && is_close(own.get("loads.town.surplus_change"), surplus[2], 1e-9),
            "seed {seed}"
        );
        let mut rivals = 0;
        // Most lie near the design, where a better one would be; a third have other windows.
        for attempt in 0..90 {
            let (reach, cuts) = ([30.0, 3.0, 0.2][attempt % 3], [0; 3].map(|_| random.random_range(0..12)));
            let moves = [0; 12].map(|_| random.random_range(-reach..reach));
            let leader = |step: usize| match attempt < 30 {
                true => cuts.into_iter().min_by_key(|cut| (step + 12 - cut) % 12).unwrap(),
                false => best.iter().position(|price| *price == best[step]).unwrap(),
            };
            let prices: Vec<f64> = (0..12).map(|step| best[leader(step)] + moves[leader(step)]).collect();
            let run = case
                .set("load.town.tariff", format!("{{ kind = 'given', price = {prices:?} }}"))
                .unwrap()
                .solve()
                .unwrap();
            if meets(limits, &run, &prices, 0.0) {
                let found = run.get("loads.town.surplus_change");
                assert!(
                    found <= surplus[2] + 0.02 + 2e-5 * found.abs(),
                    "seed {seed}: {prices:?} gives {found}, above {}",
                    surplus[2]
                );
                rivals += 1;
            }
        }
        rivals
    };
    let seeds = seeds(0..12);
    let rivals: usize = seeds.clone().into_par_iter().map(rivals_of).sum();
    println!("{rivals} rivals met the limits");
    assert!(rivals > 10 * seeds.count());
}

#[test]
fn a_mixed_hub_gets_a_design_that_keeps_its_margin_and_runs_again() {
    let ending = |seed: u64| {
        let desk = Desk::with_case(&mixed_hub(seed, PLAINLY));
        let output = desk
            .command("design hub.toml --json --no-figures --out out --set solver.time_limit=2", &[])
            .output()
            .unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        match output.status.code() {
            Some(0) => {}
            Some(2)
                if message.contains("responds to its price")
                    || message.contains("cannot hold its prices") =>
            {
                return "not for a design";
            }
            Some(3) => return "infeasible",
            _ => {
                println!("seed {seed}: {message}");
                return "faulty";
            }
        }
        let summary: Value = serde_json::from_slice(&output.stdout).unwrap();
        let (design, again) =
            (&summary["design"], desk.json("run out/designed.toml --out again --set solver.time_limit=2"));
        let size = number(&summary["hub_cost"]).abs() + number(&summary["payments"]).abs();
        let keeps =
            number(&design["hub_margin"]) >= number(&design["limits"]["margin"]["limit"]) - 1e-6 * size;
        if !keeps || (number(&again["hub_margin"]) - number(&design["hub_margin"])).abs() > 1e-4 * size {
            println!("seed {seed}: {design}");
            return "faulty";
        }
        if design["proven"] == true { "proven" } else { "not proven" }
    };
    let all: std::collections::BTreeSet<u64> = seeds(0..5).chain(seeds(BILLED..BILLED + 5)).collect();
    let mut counts = std::collections::BTreeMap::<&str, usize>::new();
    all.into_par_iter()
        .map(ending)
        .collect::<Vec<_>>()
        .into_iter()
        .for_each(|ending| *counts.entry(ending).or_default() += 1);
    println!("{counts:?}");
    assert!(!counts.contains_key("faulty") && counts.contains_key("not proven"));
}
