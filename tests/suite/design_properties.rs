//! What must hold of a design, and of a refusal to design, on random hubs. `ELASTIHUB_SEEDS=FIRST..END` tries other
//! hubs.
//!
//! The checks do not use the design's own model. They run tariffs as ordinary cases, and work out the limits from the
//! results.

use crate::mixed::seeds;
use crate::mixed_hub::{BILLED, OPERATED, PLAINLY, REGULATED, mixed_hub};
use crate::support::*;
use elastihub::{Case, Solution};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};

const STEPS: usize = 12;

/// The keys of `[design]` that are limits, with their values.
type Limits = BTreeMap<&'static str, f64>;

/// A hub with a store, a limited grid and two elastic loads. The design is for the load `town`.
fn random_hub(random: &mut ChaCha8Rng) -> String {
    let mut series =
        |low: f64, high: f64| format!("{:.1?}", [0; STEPS].map(|_| random.random_range(low..high)));
    let price = series(20.0, 110.0);
    let town = series(50.0, 130.0);
    let works = series(10.0, 50.0);
    let [grid, capacity, reference, own, cross] =
        [110.0..170.0, 1.0..100.0, 50.0..100.0, -0.7..-0.2, 0.0..0.005]
            .map(|range| random.random_range::<f64, _>(range));
    format!(
        "time.step = '2h'
supply.grid = {{ carrier = 'power', price = {price}, max = {grid} }}
supply.peaker = {{ carrier = 'power', price = 200 }}
storage.battery = {{ carrier = 'power', capacity = {capacity}, max_charge = 20, max_discharge = 20, charge_efficiency = 0.9 }}
load.town = {{ carrier = 'power', baseline = {town}, reference_price = {reference}, elasticity = {{ self = {own}, cross = {cross} }}, limits = [0.5, 1.4], tariff.kind = 'flat' }}
load.works = {{ carrier = 'power', baseline = {works}, reference_price = 60, elasticity = {{ self = -0.2, between.town = 0.03 }}, tariff = {{ kind = 'flat', tax = 0.2 }} }}\n"
    )
}

fn random_limits(random: &mut ChaCha8Rng) -> Limits {
    let ranges = [
        ("margin", -9e3..2e4),
        ("min_csi", 0.004..0.03),
        ("max_peak", 105.0..135.0),
        ("floor", 30.0..55.0),
        ("cap", 85.0..130.0),
        ("max_ratio", 1.0..2.0),
        ("max_bill_rise", 0.0..0.4),
    ];
    let sometimes =
        |(key, range)| (random.random_range(0.0..1.0) < 0.25).then(|| (key, random.random_range(range)));
    ranges.into_iter().filter_map(sometimes).collect()
}

/// Moves each window's price by up to `distance`. The windows begin in the steps `starts`, and take the price of those
/// steps.
fn perturbed(prices: &[f64], starts: &[usize], distance: f64, random: &mut ChaCha8Rng) -> Vec<f64> {
    let moves = [0; STEPS].map(|_| random.random_range(-distance..distance));
    let start_of = |step: usize| *starts.iter().min_by_key(|start| (step + STEPS - **start) % STEPS).unwrap();
    (0..STEPS).map(start_of).map(|start| prices[start] + moves[start]).collect()
}

fn random_starts(windows: usize, random: &mut ChaCha8Rng) -> Vec<usize> {
    (0..windows).map(|_| random.random_range(0..STEPS)).collect()
}

/// The steps in which the price changes. A flat price has one window, which begins in the first step.
fn starts_of(prices: &[f64]) -> Vec<usize> {
    let starts: Vec<usize> =
        (0..STEPS).filter(|&step| prices[step] != prices[(step + STEPS - 1) % STEPS]).collect();
    if starts.is_empty() { vec![0] } else { starts }
}

/// The value that a run has for the quantity that a limit restricts.
fn achieved(key: &str, run: &Solution) -> f64 {
    let prices = run.column("load.town.price");
    let lowest = prices.iter().copied().fold(f64::MAX, f64::min);
    let highest = prices.iter().copied().fold(f64::MIN, f64::max);
    let bill = |prices: &[f64]| {
        run.column("load.town.baseline").iter().zip(prices).map(|(load, price)| load * price).sum::<f64>()
    };
    match key {
        "margin" => run.get("hub_margin"),
        "min_csi" => run.get("loads.town.csi"),
        "max_peak" => run.get("loads.town.peak"),
        "floor" => lowest,
        "cap" => highest,
        "max_ratio" => highest / lowest,
        "max_bill_rise" => bill(prices) / bill(run.column("load.town.reference_price")) - 1.0,
        _ => panic!("there is no limit {key}"),
    }
}

/// The typical size of a limit's quantity. It is negative for a lower limit.
fn signed_scale(key: &str) -> f64 {
    match key {
        "margin" => -1e5,
        "min_csi" => -0.1,
        "floor" => -100.0,
        "max_peak" | "cap" => 100.0,
        _ => 1.0,
    }
}

fn surplus(run: &Solution) -> f64 {
    run.get("loads.town.surplus_change")
}

/// Whether one surplus is above another by more than the gap that a design may leave.
fn beats(one: f64, other: f64) -> bool {
    one > other + 0.02 + 2e-5 * other.abs()
}

/// A random hub, on which tariffs can be both designed and run.
struct Problem {
    seed: u64,
    desk: Desk,
    /// The hub with the prices of `works` held at those of its own equilibrium, as a design holds them.
    case: Case,
    /// These include the default floor and margin.
    limits: Limits,
    /// The keys that the design is given.
    stated: Limits,
}

impl Problem {
    fn new(seed: u64, hub: &str, stated: Limits) -> Self {
        let own = solve(hub, &[]);
        let held = format!(
            "load.works.tariff={{ kind = 'given', price = {:?}, tax = 0.2 }}",
            own.column("load.works.price")
        );
        let mut limits = Limits::from([("floor", 0.0), ("margin", own.get("hub_margin"))]);
        limits.extend(&stated);
        Self { seed, desk: Desk::with_case(hub), case: case(hub, &[&held]), limits, stated }
    }

    fn run(&mut self, prices: &[f64]) -> Solution {
        self.case
            .set("load.town.tariff", format!("{{ kind = 'given', price = {prices:?} }}"))
            .unwrap()
            .solve()
            .unwrap()
    }

    /// The largest relative amount by which a run breaks a limit. It is zero or less if the run meets them all.
    fn violation(&self, run: &Solution) -> f64 {
        let excess = |(key, limit): (&&str, &f64)| (achieved(key, run) - limit) / signed_scale(key);
        self.limits.iter().map(excess).fold(0.01 * run.get("clipped_steps"), f64::max)
    }

    /// Designs a tariff, runs it, and checks that run against the limits and the design's summary. Returns the run and
    /// whether the design is proven, or else the message of the refusal.
    fn design(&mut self, windows: usize) -> Result<(Solution, bool), String> {
        let settings: String =
            self.stated.iter().map(|(key, value)| format!(" --set design.{key}={value}")).collect();
        let line =
            format!("design hub.toml --json --no-figures --out out --set design.windows={windows}{settings}");
        let output = self.desk.command(&line, &[]).output().unwrap();
        let context = format!("seed {}: {line}\n{}", self.seed, String::from_utf8_lossy(&output.stderr));
        if output.status.code() == Some(3) {
            assert!(context.contains("no tariff"), "{context}");
            return Err(context);
        }
        assert!(output.status.success(), "{context}");
        let design = serde_json::from_slice::<Value>(&output.stdout).unwrap()["design"].take();
        let written = Case::load(self.desk.path("out/designed.toml")).unwrap().solve().unwrap();
        assert!(is_close(surplus(&written), number(&design["surplus_change"]), 1e-9), "{context}");
        let run = self.run(written.column("load.town.price"));
        assert!(is_close(surplus(&run), surplus(&written), 1e-6), "{context}");
        assert!(self.violation(&run) <= 1e-6, "{context}");
        assert!(achieved("floor", &run) >= self.limits["floor"], "{context}");
        assert!(self.limits.get("cap").is_none_or(|cap| achieved("cap", &run) <= *cap), "{context}");
        assert!(starts_of(run.column("load.town.price")).len() <= windows, "{context}");
        Ok((run, design["proven"] == true))
    }

    /// Looks for prices in so many windows that meet the limits, by a random descent on the violation from `start`.
    fn feasible_prices(
        &mut self,
        start: &[f64],
        windows: usize,
        random: &mut ChaCha8Rng,
    ) -> Option<Vec<f64>> {
        let mut best = start.to_vec();
        let run = self.run(start);
        let mut least_violation = self.violation(&run);
        let floor = self.limits["floor"].max(1.0);
        let cap = self.limits.get("cap").copied().unwrap_or(f64::INFINITY);
        for attempt in 0..200 {
            let starts = if attempt % 2 == 0 { random_starts(windows, random) } else { starts_of(&best) };
            let mut prices = perturbed(&best, &starts, [20.0, 5.0, 1.0][attempt % 3], random);
            prices.iter_mut().for_each(|price| *price = price.clamp(floor, cap));
            let run = self.run(&prices);
            let violation = self.violation(&run);
            if violation <= 0.0 {
                return Some(prices);
            }
            if violation < least_violation {
                least_violation = violation;
                best = prices;
            }
        }
        None
    }

    /// Asserts that no random tariff of three windows meets the limits and beats the design. Returns how many met the
    /// limits.
    fn challenge(&mut self, design: &Solution, random: &mut ChaCha8Rng) -> usize {
        let best = design.column("load.town.price");
        let mut feasible = 0;
        // Most rivals lie near the design, where a better one would be. A third of them have other windows.
        for attempt in 0..90 {
            let starts = if attempt < 30 { random_starts(3, random) } else { starts_of(best) };
            let prices = perturbed(best, &starts, [30.0, 3.0, 0.2][attempt % 3], random);
            let run = self.run(&prices);
            if self.violation(&run) <= 0.0 {
                assert!(
                    !beats(surplus(&run), surplus(design)),
                    "seed {}: {prices:?} beats the design",
                    self.seed
                );
                feasible += 1;
            }
        }
        feasible
    }
}

/// What the checks of one hub came to, over its designs with different numbers of windows.
#[derive(Debug, Default)]
struct Tally {
    solved: usize,
    refused: usize,
    /// The solved problems for which the random descent found feasible prices too.
    also_found: usize,
    feasible_rivals: usize,
}

#[test]
#[ignore = "a long trial, which CI runs"]
fn no_random_tariff_beats_a_design_or_meets_limits_that_were_refused() {
    let check = |seed: u64| {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let hub = random_hub(random);
        let mut problem = Problem::new(seed, &hub, random_limits(random));
        let mut tally = Tally::default();
        let mut with_fewer_windows: Option<f64> = None;
        for windows in 1..=4 {
            let feasible = problem.feasible_prices(&[75.0; STEPS], windows, random);
            let Ok((design, _)) = problem.design(windows) else {
                assert_eq!(feasible, None, "seed {seed}: {windows} windows were refused");
                assert_eq!(with_fewer_windows, None, "seed {seed}: {windows} windows were refused");
                tally.refused += 1;
                continue;
            };
            tally.solved += 1;
            tally.also_found += usize::from(feasible.is_some());
            let fewer = with_fewer_windows.replace(surplus(&design));
            assert!(
                !fewer.is_some_and(|fewer| beats(fewer, surplus(&design))),
                "seed {seed}: {windows} windows do worse"
            );
            if windows == 3 {
                tally.feasible_rivals = problem.challenge(&design, random);
            }
        }
        tally
    };
    let tallies: Vec<Tally> = seeds(0..12).into_par_iter().map(check).collect();
    let total = |count: fn(&Tally) -> usize| tallies.iter().map(count).sum::<usize>();
    let sum = Tally {
        solved: total(|tally| tally.solved),
        refused: total(|tally| tally.refused),
        also_found: total(|tally| tally.also_found),
        feasible_rivals: total(|tally| tally.feasible_rivals),
    };
    println!("{sum:?}");
    // Each check above would pass if it had nothing to work on, or if the descent never found anything.
    assert!(sum.solved > sum.refused, "{sum:?}");
    assert!(4 * sum.also_found > 3 * sum.solved, "{sum:?}");
    assert!(sum.feasible_rivals > 10 * tallies.len(), "{sum:?}");
}

#[test]
fn limits_that_a_known_tariff_only_just_meets_are_never_refused() {
    seeds(0..8).into_par_iter().for_each(|seed| {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let hub = random_hub(random);
        let mut unlimited = Problem::new(seed, &hub, Limits::new());
        let reference = unlimited.run(&[75.0; STEPS]).column("load.town.reference_price").to_vec();
        let known = unlimited.run(&perturbed(&reference, &random_starts(2, random), 15.0, random));
        assert_eq!(known.get("clipped_steps"), 0.0, "seed {seed}");
        let limits = ["margin", "min_csi", "max_peak", "floor", "cap", "max_ratio", "max_bill_rise"]
            .into_iter()
            .filter(|key| *key == "margin" || random.random())
            .map(|key| (key, achieved(key, &known) + 1e-4 * signed_scale(key)));
        let mut problem = Problem::new(seed, &hub, limits.collect());
        let (design, is_proven) = problem.design(2).unwrap();
        assert!(
            !(is_proven && beats(surplus(&known), surplus(&design))),
            "seed {seed}: the known tariff is better"
        );
    });
}

#[test]
fn the_nearest_margin_of_a_refusal_can_be_had_and_no_random_tariff_earns_more() {
    seeds(0..6).into_par_iter().for_each(|seed| {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let hub = random_hub(random);
        let cap = random.random_range(90.0..160.0);
        let with_margin =
            |margin: f64| Problem::new(seed, &hub, Limits::from([("cap", cap), ("margin", margin)]));
        let Err(refusal) = with_margin(1e6).design(2) else {
            panic!("seed {seed}: a margin of 1e6 was earned")
        };
        let (_, named) = refusal.split_once("is `margin` = ").expect(&refusal);
        let nearest: f64 = named.split([',', ' ', '\n']).next().unwrap().parse().unwrap();
        // The hub's payments are about 200,000, so these two targets lie just on either side of the boundary.
        let (design, _) = with_margin(nearest - 20.0).design(2).unwrap();
        let mut beyond = with_margin(nearest + 20.0);
        assert!(beyond.design(2).is_err(), "seed {seed}");
        assert_eq!(beyond.feasible_prices(design.column("load.town.price"), 2, random), None, "seed {seed}");
    });
}

/// A tariff of two periods, the second from step 7 to step 9.
#[derive(Clone, Copy, Debug)]
struct TwoPart {
    levels: [f64; 2],
    fixed: f64,
}

/// A random hub whose town is four metered members in two groups, and pays tax.
struct Regulated {
    desk: Desk,
    case: Case,
    baselines: [[f64; STEPS]; 4],
}

impl Regulated {
    const WEIGHTS: [f64; 4] = [3.0, 1.0, 2.0, 0.5];
    const TAX: f64 = 0.1;
    const TODAY: TwoPart = TwoPart { levels: [75.0; 2], fixed: 300.0 };

    fn new(elasticity: &str, random: &mut ChaCha8Rng) -> Self {
        let hub = random_hub(random);
        let baselines =
            [6.0, 12.0, 22.0, 40.0].map(|size| [0; STEPS].map(|_| size * random.random_range(0.5..1.5)));
        let town = format!(
            "load.town = {{ carrier = 'power', reference_price.tariff = 'today', tariff = 'today', elasticity = {elasticity}, \
             members = {{ file = 'meters.csv', attributes = 'who.csv', weight = 'homes', group_by = 'size' }} }}
tariff.today = {{ price = 75, fixed.day = 300, tax = 0.1 }}
design.periods = [{{ name = 'peak', hours = [14, 15, 16, 17, 18, 19] }}, {{ name = 'rest' }}]"
        );
        let lines = hub.lines().map(|line| if line.starts_with("load.town") { town.as_str() } else { line });
        let text = lines.collect::<Vec<_>>().join("\n").replace("kind = 'flat', tax", "price = 60, tax");
        let desk = Desk::with_case(&text);
        let row = |step: usize| baselines.map(|baseline| baseline[step].to_string()).join(",") + "\n";
        desk.write("meters.csv", "a,b,c,d\n".to_string() + &(0..STEPS).map(row).collect::<String>());
        desk.write("who.csv", "member,homes,size\na,3,small\nb,1,small\nc,2,large\nd,0.5,large\n");
        Self { case: Case::load(desk.path("hub.toml")).unwrap(), desk, baselines }
    }

    fn prices(tariff: TwoPart) -> [f64; STEPS] {
        std::array::from_fn(|step| tariff.levels[usize::from((7..10).contains(&step))])
    }

    fn run(&mut self, tariff: TwoPart) -> Solution {
        let prices = Self::prices(tariff);
        let table = format!(
            "{{ kind = 'given', price = {prices:?}, fixed.day = {:?}, tax = {} }}",
            tariff.fixed,
            Self::TAX
        );
        self.case.set("load.town.tariff", table).unwrap().solve().unwrap()
    }

    /// The quantities that are limited from above, by their keys.
    fn achieved(&self, tariff: TwoPart, run: &Solution) -> [(&'static str, f64); 4] {
        let bill = |tariff: TwoPart, members: &std::ops::Range<usize>| -> f64 {
            let of_member = |member: usize| {
                let steps = self.baselines[member].iter().zip(Self::prices(tariff));
                Self::WEIGHTS[member]
                    * (tariff.fixed + steps.map(|(load, price)| 2.0 * load * price).sum::<f64>())
            };
            members.clone().map(of_member).sum()
        };
        let rise = |members| bill(tariff, &members) / bill(Self::TODAY, &members) - 1.0;
        let loads = run.column("load.town.served").iter().zip(run.column("load.works.served"));
        [
            ("max_group_bill_rise.small", rise(0..2)),
            ("max_group_bill_rise.large", rise(2..4)),
            ("max_bill_rise", (0..4).map(|member| rise(member..member + 1)).fold(f64::MIN, f64::max)),
            ("max_system_peak", loads.map(|(town, works)| town + works).fold(0.0, f64::max)),
        ]
    }
}

#[test]
fn no_random_tariff_beats_a_design_with_a_fixed_charge_and_a_regulators_limits() {
    let check = |seed: u64| {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let is_linear = seed.is_multiple_of(2);
        let elasticity =
            if is_linear { "{ self = -0.3, cross = 0.004 }" } else { "{ preset = 'arcturus-technology' }" };
        let mut problem = Regulated::new(elasticity, random);
        // The limits are those that a known tariff only just meets, so there is a design.
        let levels = [random.random_range(55.0..90.0), random.random_range(70.0..160.0)];
        let known = TwoPart { levels, fixed: random.random_range(100.0..4000.0) };
        let known_run = problem.run(known);
        let margin = known_run.get("hub_margin") - 1.0;
        let highest_fixed = known.fixed * random.random_range(1.0..4.0);
        let limits = problem.achieved(known, &known_run).map(|(key, value)| {
            (key, if random.random() { value + 1e-4 * value.abs().max(1.0) } else { f64::INFINITY })
        });
        let settings: String =
            limits.iter().map(|(key, value)| format!(" --set design.{key}={value}")).collect();
        let line = format!(
            "design hub.toml --set design.margin={margin} --set design.fixed.day=[0,{highest_fixed}]{settings}"
        );
        let design = problem.desk.json(&line)["design"].take();
        assert_eq!(design["proven"], is_linear, "seed {seed}: {design}");
        let levels = ["rest", "peak"].map(|period| number(&design["levels"][period]));
        let best = TwoPart { levels, fixed: number(&design["fixed"]["day"]) };
        let best_run = problem.run(best);
        let meets_limits = |problem: &Regulated, tariff: TwoPart, run: &Solution, tolerance: f64| {
            let mut pairs = problem.achieved(tariff, run).into_iter().zip(limits);
            pairs.all(|((_, value), (_, limit))| value <= limit + tolerance * value.abs().max(1.0))
        };
        assert!(meets_limits(&problem, best, &best_run, 1e-6), "seed {seed}: {design}");
        assert!(best_run.get("hub_margin") > margin - 0.1 && (0.0..=highest_fixed).contains(&best.fixed));
        assert!(!beats(surplus(&known_run), surplus(&best_run)), "seed {seed}: the known tariff is better");

        // Each rival gets the fixed charge that just earns the margin, which moves no demand.
        let customers: f64 = Regulated::WEIGHTS.iter().sum();
        let mut feasible = 0;
        for attempt in 0..40 {
            let distance = [20.0, 4.0, 0.5][attempt % 3];
            let levels = best.levels.map(|level| (level + random.random_range(-distance..distance)).max(0.0));
            let run = problem.run(TwoPart { levels, fixed: 0.0 });
            let rival = TwoPart { levels, fixed: ((margin - run.get("hub_margin")) / customers).max(0.0) };
            if rival.fixed <= highest_fixed && meets_limits(&problem, rival, &run, 0.0) {
                let left = surplus(&run) - (1.0 + Regulated::TAX) * customers * rival.fixed;
                assert!(!beats(left, surplus(&best_run)), "seed {seed}: {rival:?} beats {best:?}");
                feasible += 1;
            }
        }
        feasible
    };
    let feasible: Vec<usize> = seeds(0..8).into_par_iter().map(check).collect();
    assert!(feasible.iter().sum::<usize>() > 4 * feasible.len(), "{feasible:?}");
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Ending {
    Proven,
    NotProven,
    /// The case has no elastic load, a tariff whose prices a design cannot hold, or a choice of tariffs.
    Unsuitable,
    /// An ordinary run of the case is infeasible too.
    CaseInfeasible,
    /// The case runs, but no tariff of three windows was found to earn its margin.
    Refused,
}

fn design_mixed_hub(seed: u64) -> Ending {
    let desk = Desk::with_case(&mixed_hub(seed, PLAINLY));
    let attempt = |line: &str| {
        desk.command(line, &["--json", "--no-figures", "--set", "solver.time_limit=2"]).output().unwrap()
    };
    let output = attempt("design hub.toml --out out");
    let message = String::from_utf8_lossy(&output.stderr);
    match output.status.code() {
        Some(0) => {}
        Some(2)
            if ["responds to its price", "cannot hold its prices", "choose among tariffs"]
                .iter()
                .any(|words| message.contains(words)) =>
        {
            return Ending::Unsuitable;
        }
        Some(3) if attempt("run hub.toml --out own").status.code() == Some(3) => {
            return Ending::CaseInfeasible;
        }
        Some(3) if message.contains("no tariff") => {
            println!("seed {seed}: {message}");
            return Ending::Refused;
        }
        _ => panic!("seed {seed}: {message}"),
    }
    let summary: Value = serde_json::from_slice(&output.stdout).unwrap();
    let design = &summary["design"];
    let margin = number(&design["hub_margin"]);
    let scale = number(&summary["hub_cost"]).abs() + number(&summary["payments"]).abs();
    if design["objective"] == "surplus" {
        let target = number(&design["limits"]["margin"]["limit"]);
        assert!(margin >= target - 1e-6 * scale, "seed {seed}: {design}");
    }
    let again = desk.json("run out/designed.toml --out again --set solver.time_limit=2");
    assert!((number(&again["hub_margin"]) - margin).abs() <= 1e-4 * scale, "seed {seed}: {design}");
    if design["proven"] == true { Ending::Proven } else { Ending::NotProven }
}

#[test]
#[ignore = "a long trial, which CI runs"]
fn a_mixed_hub_gets_a_design_that_keeps_its_margin_and_runs_again() {
    let all: BTreeSet<u64> =
        [0, BILLED, REGULATED, OPERATED + 14].into_iter().flat_map(|first| seeds(first..first + 5)).collect();
    let endings: Vec<Ending> = all.into_par_iter().map(design_mixed_hub).collect();
    println!("{endings:?}");
    let count = |ending: Ending| endings.iter().filter(|other| **other == ending).count();
    let designed = count(Ending::Proven) + count(Ending::NotProven);
    assert!(count(Ending::NotProven) > 0 && designed >= 3 * count(Ending::Refused), "{endings:?}");
}
