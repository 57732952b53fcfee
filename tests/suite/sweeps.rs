//! Tests that a sweep gives the same rows whether it runs on one thread or many, in shards, or after an
//! interruption, and how it reports failures.

use crate::support::*;

#[test]
fn swept_points_equal_single_runs() {
    let desk = Desk::new();
    for (first, second) in [
        ("load.electric.elasticity.self=-0.9:0:4", "load.electric.elasticity.cross=0,0.004"),
        ("pricing.rule=traced,marginal,input-price", "converter.chp.max_input=60,150"),
        ("load.electric.tariff.kind=flat,dynamic", "supply.grid.price.scale=0.5:1.5:3"),
    ] {
        desk.json(&format!("sweep --vary {first} --vary {second} --out sweep"));
        let keys = [first, second].map(|range| range.split_once('=').unwrap().0);
        let [firsts, seconds] = keys.map(|key| desk.texts("sweep/runs.csv", key));
        for (row, payment) in desk.numbers("sweep/runs.csv", "loads.electric.payment").into_iter().enumerate()
        {
            let single = desk
                .json(&format!("run --set {}={} --set {}={}", keys[0], firsts[row], keys[1], seconds[row]));
            assert_close(payment, number(&single["loads"]["electric"]["payment"]), 1e-5);
        }
    }
}

pub const SAMPLED: &str = "sweep --vary load.electric.elasticity.self=-0.9:-0.1 --vary storage.battery.capacity=0:300 --seed 7 --no-figures";

#[test]
fn a_latin_hypercube_has_a_point_in_each_stratum() {
    let desk = Desk::new();
    desk.run(&format!("{SAMPLED} --samples 30 --out out"));
    let mut strata: Vec<usize> = desk
        .numbers("out/runs.csv", "storage.battery.capacity")
        .iter()
        .map(|capacity| (capacity / 10.0) as usize)
        .collect();
    strata.sort_unstable();
    assert_eq!(strata, (0..30).collect::<Vec<_>>());
}

#[test]
fn threads_shards_and_the_saved_case_give_the_plain_sweep() {
    let desk = Desk::new();
    desk.run(&format!("{SAMPLED} --sobol 16 --jobs 1 --out plain"));
    desk.run("sweep plain --jobs 3 --no-figures --out again");
    desk.same_runs("plain", "again");
    for shard in 1..=3 {
        desk.run(&format!("{SAMPLED} --sobol 16 --shard {shard}/3 --out parts/{shard}"));
    }
    desk.run("merge parts/3 parts/1 parts/2 --out merged --no-figures");
    desk.same_runs("plain", "merged");
    assert_close(
        desk.numbers("merged/sobol.csv", "total")[0],
        desk.numbers("plain/sobol.csv", "total")[0],
        1e-4,
    );

    desk.run(&format!("{SAMPLED} --sobol 16 --shard 2/3 --set supply.gas.price=25 --out other"));
    desk.refuses(
        2,
        "merge parts/1 parts/1 parts/3 other",
        &["2/3 is missing", "1/3 is doubled", "other is foreign"],
    );
    desk.refuses(2, &format!("{SAMPLED} --sobol 16 --shard 2/3 --out parts/1"), &["another part"]);
}

#[test]
#[ignore = "a long trial, which CI runs"]
fn a_killed_sweep_resumes_but_not_onto_changed_data() {
    let desk = Desk::new();
    desk.run("new hub");
    let line = |out: &str| format!("{SAMPLED} hub --samples 3000 --out {out}");
    let mut child = desk.command(&line("killed"), &[]).spawn().unwrap();
    let rows =
        || std::fs::read_to_string(desk.path("killed/runs.partial.csv")).unwrap_or_default().lines().count();
    while rows() < 20 && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(!desk.path("killed/summary.json").exists());
    // Mark one finished row, to show that it is kept and not solved again. Also append half a row, which must
    // be discarded.
    desk.write(
        "killed/runs.partial.csv",
        desk.read("killed/runs.partial.csv").replacen(",,\n", ",,kept\n", 1) + "-0.3,12",
    );

    let data = desk.read("hub/day.csv");
    desk.write("hub/day.csv", data.replace("52.1", "52.2"));
    desk.refuses(2, &line("killed"), &["changed", "--restart"]);
    desk.write("hub/day.csv", data);
    desk.run(&line("killed"));
    desk.run(&line("plain"));
    desk.same_runs("plain", "killed");
    assert!(desk.read("killed/runs.csv").contains("kept") && !desk.path("killed/runs.partial.csv").exists());
}

#[test]
fn a_failed_point_is_a_marked_row() {
    let desk = Desk::new();
    desk.run("sweep --vary supply.grid.min=0,219 --vary loop.max_iterations=1,50 --out out --format svg");
    assert_eq!(
        desk.texts("out/runs.csv", "status"),
        ["not-converged", "converged", "infeasible", "infeasible"]
    );
    assert!(desk.read("out/figures/sweep_hub_cost.svg").contains("infeasible in 2 of 4"));
    assert_eq!(
        desk.numbers("out/figures/sweep_hub_cost.csv", "value")
            .iter()
            .filter(|value| value.is_finite())
            .count(),
        1
    );
}

#[test]
fn a_bad_design_is_refused_before_anything_is_solved() {
    let desk = Desk::new();
    for (flags, words) in [
        ("--vary load.electric.elasticity.slef=0:1:3", "did you mean `self`"),
        ("--vary supply.gas.price=1:9:0", "empty"),
        ("--vary supply.gas.price=", "empty"),
        ("--vary supply.gas.price=1:9", "--samples"),
        ("--vary supply.gas.price=1:9:99999999999 --vary supply.grid.max=1:9:99999999999", "limit"),
        ("--vary storage.battery.charge_efficiency=0.5:95:3", "0.95"),
        ("--metric hub_margn", "did you mean `hub_margin`"),
    ] {
        desk.refuses(2, &format!("sweep {flags}"), &[words]);
    }
    assert!(!desk.path("output").exists());
    assert_eq!(
        desk.json("sweep")["keys"],
        serde_json::json!(["load.electric.elasticity.self", "load.electric.elasticity.cross"])
    );
}
