//! Tests the audit of a population's members and of bills, and the members' response to overlapping demand
//! charges. The audit is tried on wrong responses in `src/study/verification/tests.rs`, and changed results in
//! `src/study/folder_audit/tests.rs`.

use crate::audit::changed;
use crate::files::{lines, stamp};
use crate::support::*;
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use serde_json::Value;

#[test]
fn the_audit_names_neither_the_members_search_nor_the_code_that_bills() {
    let files = files_under(&root().join("src/audit"));
    assert!(files.len() > 10);
    for file in files {
        let text = std::fs::read_to_string(&file).unwrap();
        let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
        for word in
            code.flat_map(|line| line.split(|letter: char| !letter.is_alphanumeric() && letter != '_'))
        {
            let is_foreign = [
                "MemberProblem",
                "Search",
                "MemberSearch",
                "Rates",
                "Slopes",
                "choose",
                "study",
                "equilibrium",
            ]
            .contains(&word);
            assert!(!is_foreign, "{} names `{word}`", file.display());
        }
    }
}

/// Demand is the baseline × (1.5 − price / 2). Each step lasts a day, and is one billing period.
const DAYS: &str = "time.step = '24h'
supply.grid = { carrier = 'power', price = 0.5 }
load.home = { carrier = 'power', reference_price = 1, elasticity.self = -0.5, tariff = 'plan' }
tariff.plan = { price = 1, billing_period = 'day' }";

#[test]
fn under_a_ratchet_near_one_the_periods_share_their_charges() {
    let under = |baseline: &str, ratchet: f64| {
        let charge = format!("tariff.plan.demand_charges = [{{ price = 4.8, ratchet = {ratchet} }}]");
        solve(DAYS, &[&format!("load.home.baseline = {baseline}"), &charge])
    };
    // A charge of 4.8 adds 0.2 to the price over a day's 24 hours. Holding a day with baseline b at the level
    // P takes a surcharge of 2 (1 − P/b), and the surcharges add up to the charges. With both days at P, that
    // gives 2 (1 − P/10) + 2 (1 − P/9.9) = 0.4.
    let level = 1.8 / (1.0 / 10.0 + 1.0 / 9.9);
    under("[10, 9.9]", 1.0).shows("load.home.demand", &[level, level]);
    // If the second day is higher, however slightly, the ratchet does not bind and each day bears its own
    // charge.
    under("[10, 10.0001]", 1.0).shows("load.home.demand", &[9.0, 9.00009]);
    // With a ratchet s, the second day is held at s·P, and 2 (1 − P/10) + 2 s (1 − s·P/9) = 0.2 (1 + s).
    let share: f64 = 0.999;
    let level = 0.9 * (1.0 + share) / (0.1 + share.powi(2) / 9.0);
    under("[10, 9]", share).shows("load.home.demand", &[level, share * level]);
    // The third day stays below the ratchet, so the first two bear its charge too.
    let level = 1.7 / (1.0 / 10.0 + 1.0 / 9.9);
    under("[10, 9.9, 3]", 1.0).shows("load.home.demand", &[level, level, 3.0]);
}

/// Returns a case with three members over four days, under up to eight demand charges with ratchets and
/// blocks. Coarsely rounded loads give tied peaks.
fn random_charges(seed: u64, desk: &Desk) -> String {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let grain = *[1.0, 0.1, 1e-4].choose(&mut random).unwrap();
    let rows: Vec<String> = (0..24)
        .map(|_| {
            [0; 3]
                .map(|_| (grain * (random.random_range(-0.5..6.0_f64) / grain).round()).to_string())
                .join(",")
        })
        .collect();
    desk.write("meters.csv", format!("a,b,c\n{}\n", rows.join("\n")));
    let mut charges = Vec::new();
    for _ in 0..random.random_range(1..=8) {
        let first = 4 * random.random_range(0..6);
        let hours: Vec<u32> = (first..first + 4 * random.random_range(1..=6)).map(|hour| hour % 24).collect();
        let ratchet =
            ["", "", ", ratchet = 1", ", ratchet = 0.999", ", ratchet = 0.8"].choose(&mut random).unwrap();
        let highest_price = *[1.0, 1.0, 8.0].choose(&mut random).unwrap();
        let [low, high] = [0; 2].map(|_| random.random_range(0.0..highest_price));
        let price = match random.random_range(0..4) {
            0 => format!(
                "blocks = [{{ up_to = {}, price = {low} }}, {{ price = {high} }}]",
                random.random_range(2..6)
            ),
            _ => format!("price = {low}"),
        };
        charges.push(format!("{{ hours = {hours:?}, {price}{ratchet} }}"));
    }
    let mut pick = |choices: &[&'static str]| *choices.choose(&mut random).unwrap();
    format!(
        "time.step = '4h'
        supply.grid = {{ carrier = 'power', price = 0.5 }}
        [load.homes]
        carrier = 'power'
        members = {{ file = '{}', cumulative = false, missing = 'none', scale = 1 }}
        reference_price = 1
        elasticity = {{ self = {}, form = '{}' }}
        {}
        [load.homes.tariff]
        billing_period = 'day'
        tax = 0.1
        {}
        demand_charges = [{}]",
        desk.path("meters.csv").display(),
        pick(&["-0.02", "-0.2", "-0.9"]),
        pick(&["linear", "constant"]),
        pick(&["", "", "limits = [0.8, 1.1]"]),
        pick(&["price = 0.7", "price = 1", "blocks = [{ up_to = 55, price = 0.6 }, { price = 1.3 }]"]),
        charges.join(", ")
    )
}

/// The audit checks each member's optimality conditions, so passing it shows that the responses are right.
#[test]
fn members_settle_under_any_overlapping_demand_charges() {
    let fault = |seed: u64| {
        let desk = Desk::new();
        let text = random_charges(seed, &desk);
        match case(&text, &[]).solve() {
            Ok(solution) if solution.converged() && solution.get("audit.solved_again") == 0.0 => None,
            Ok(solution) => Some(format!("seed {seed}: {:?}\n{text}", solution.warnings())),
            Err(error) => Some(format!("seed {seed}: {error}\n{text}")),
        }
    };
    let seeds: Vec<u64> = crate::mixed::seeds(0..400).collect();
    let faults: Vec<String> = seeds.into_par_iter().filter_map(fault).collect();
    assert!(
        faults.is_empty(),
        "{} faults, the first:\n{}",
        faults.len(),
        faults[..faults.len().min(4)].join("\n\n")
    );
}

const HOMES: &str = "supply.grid = { carrier = 'power', price = 0.05 }
tariff.today.price = 0.2
tariff.offer.price = 0.25
[load.homes]
carrier = 'power'
members = { file = 'meters.csv', attributes = 'who.csv' }
reference_price.tariff = 'today'
elasticity.self = -0.2
tariff = 'offer'";

#[test]
fn an_attribute_is_sound_however_it_is_spelt_and_not_once_it_is_changed() {
    let desk = Desk::with_case(HOMES);
    desk.write("meters.csv", "a,b\n1,2\n3,4\n");
    desk.write(
        "who.csv",
        "member,give,code,mixed,gap,note,bill\na,1.0,007,1.50,1e3,\"two\nlines\",+2.0\nb,,1000002,high,NaN,=1,-0.0\n",
    );
    for command in ["run hub.toml", "compare hub.toml --tariffs today,offer"] {
        desk.json(&format!("{command} --out out"));
        desk.run("audit out");
        let table = desk.read("out/members.csv");
        for name in ["give", "code", "mixed", "gap", "note", "attribute.bill"] {
            desk.write("out/members.csv", changed(&table, 0, name));
            desk.refuses(1, "audit out", &[name.trim_start_matches("attribute.")]);
        }
        desk.write("out/members.csv", table.replace("1000002", "1000003"));
        desk.refuses(1, "audit out", &["code"]);
        desk.write("out/members.csv", table);
    }
}

#[test]
fn a_bill_that_cancels_is_zero_and_sound() {
    let desk = Desk::with_case(
        "supply.grid = { carrier = 'power', price = 0.05 }
        load.town = { carrier = 'power', baseline = 9 }
        load.home = { carrier = 'power', members.file = 'meters.csv', reference_price.tariff = 'plain', tariff = 'blocks' }
        tariff.plain = { price = 0.2, export_price = 0.1 }
        tariff.blocks = { blocks = [{ up_to = 1000, price = 0.2 }, { price = 0.5 }], export_price = 0.1 }",
    );
    desk.write("plain.toml", "price = 0.2\nexport_price = 0.1");
    desk.write(
        "blocks.toml",
        "blocks = [{ up_to = 1000, price = 0.2 }, { price = 0.5 }]\nexport_price = 0.1",
    );
    // Each home imports its size for 18 hours at 0.2, and exports twice that energy in the other 6 hours at
    // 0.1.
    let sizes = [1.0, 0.7, 1.1, 0.3];
    let row = |hour: i64| {
        let factor = if (9..15).contains(&hour) { -6.0 } else { 1.0 };
        sizes.iter().fold(stamp(60 * hour), |row, size| format!("{row},{:.1}", factor * size))
    };
    desk.write("meters.csv", lines("time,a,b,c,d", 0..24, row));
    let bills = desk.json("bill meters.csv --tariff plain.toml --tariff blocks.toml --out bills");
    assert_eq!(desk.numbers("bills/bills.csv", "total"), [0.0; 8]);
    let run = desk.json("run hub.toml --out run");
    for members in [&bills["tariffs"][1]["against_first"], &run["loads"]["home"]["members"]] {
        assert_eq!([&members["winners"], &members["losers"]], [0, 0]);
    }
    desk.run("audit bills");
    desk.run("audit run");
}

/// Bills two meters under two tariffs. Each tariff has its own folder, with a file of prices of the same
/// name.
fn billed() -> Desk {
    let desk = Desk::new();
    desk.write("meters.csv", lines("time,007,shop", 0..4, |step| format!("{},{step},500", stamp(30 * step))));
    for (name, price) in [("low", 2), ("high", 3)] {
        desk.write(
            &format!("{name}/{name}.toml"),
            "price = { file = 'prices.csv', column = 'price' }\ntax = 0.1",
        );
        desk.write(
            &format!("{name}/prices.csv"),
            lines("time,price", 0..4, |step| format!("{},{price}", stamp(30 * step))),
        );
    }
    desk.json("bill meters.csv --energy-per-step --tariff low/low.toml --tariff high/high.toml --out out");
    desk
}

#[test]
fn a_folder_of_bills_is_audited_from_its_own_copies() {
    let desk = billed();
    std::fs::remove_file(desk.path("meters.csv")).unwrap();
    ["low", "high"].iter().for_each(|name| std::fs::remove_dir_all(desk.path(name)).unwrap());
    assert!(desk.run("audit out").contains("every member's bill"));
    for (file, old, new) in [
        ("out/inputs/meters.csv", ",500\n", ",500.001\n"),
        ("out/inputs/2-prices.csv", ",3\n", ",3.001\n"),
        ("out/inputs/billing.toml", "tax = 0.1", "tax = 0.11"),
        ("out/inputs/billing.toml", "energy_per_step = true", "energy_per_step = false"),
        // This changes a row by one cent in such a way that its parts still add up.
        ("out/bills.csv", "4000,0,0,0,400,4400", "4000.01,0,0,0,400,4400.01"),
    ] {
        let text = desk.read(file);
        assert!(text.contains(old), "{text}");
        desk.write(file, text.replace(old, new));
        desk.refuses(1, "audit out", &["in bills.csv, and should be"]);
        desk.write(file, text);
    }
}

#[test]
fn a_folder_of_bills_with_no_copies_is_checked_within_itself_and_says_so() {
    let desk = billed();
    std::fs::remove_dir_all(desk.path("out/inputs")).unwrap();
    assert!(desk.run("audit out").contains("no copy of the meters"));
    let table = desk.read("out/bills.csv");
    for name in ["energy", "demand", "fixed", "minimum", "tax", "total", "net_energy", "cheapest"] {
        desk.write("out/bills.csv", changed(&table, 3, name));
        desk.exits(1, "audit out", &[]);
    }
    desk.write("out/bills.csv", table);
    let summary: Value = serde_json::from_str(&desk.read("out/summary.json")).unwrap();
    for pointer in ["/total", "/tariffs/1/bill/tax", "/tariffs/1/against_first/bill_change/median"] {
        let mut wrong = summary.clone();
        *wrong.pointer_mut(pointer).unwrap() = (number(summary.pointer(pointer).unwrap()) + 0.01).into();
        desk.write("out/summary.json", wrong.to_string());
        desk.refuses(1, "audit out", &[&pointer[1..].replace('/', ".")]);
    }
}

#[test]
fn the_mean_perceived_price_counts_a_household_that_exports_by_its_consumption() {
    let desk = Desk::new();
    desk.write("meters.csv", "a,b\n3,1\n3,1\n");
    desk.write("sizes.csv", "member,panels\na,10\nb,0\n");
    let text = format!(
        "supply.grid = {{ carrier = 'power', price = 0.1 }}
        [load.homes]
        carrier = 'power'
        members = {{ file = '{}', attributes = '{}', cumulative = false }}
        reference_price = 0.3
        tariff = {{ price = 0.3, export_price = 0.1 }}
        device.roof = {{ kind = 'solar', rating = {{ attribute = 'panels' }}, available = [0, 1] }}",
        desk.path("meters.csv").display(),
        desk.path("sizes.csv").display()
    );
    // In the sun, three quarters of the consumption is at the export price.
    solve(&text, &[]).shows("load.homes.perceived_price", &[0.3, 0.75 * 0.1 + 0.25 * 0.3]);
}

/// So many members × steps that a run checks only a sample of them.
#[test]
#[ignore = "takes some seconds"]
fn a_sample_of_households_passes_in_a_run_and_all_of_them_in_its_folder() {
    let sizes: String = (0..130).map(|member| format!("m{member},{}\n", member % 7)).collect();
    let by_day = |values: [f64; 4]| format!("{:?}", values.repeat(2190));
    let desk = Desk::with_case(&format!(
        "supply.grid = {{ carrier = 'power', price = 0.1 }}
        [load.homes]
        carrier = 'power'
        members.attributes = 'sizes.csv'
        baseline = {}
        reference_price = 0.2
        elasticity.self = -0.1
        tariff = {{ price = 0.3, export_price = 0.05 }}
        device.roof = {{ kind = 'solar', rating = {{ attribute = 'panels' }}, available = {} }}",
        by_day([1.0, 0.5, 0.7, 2.0]),
        by_day([0.0, 0.6, 0.9, 0.1])
    ));
    desk.write("sizes.csv", format!("member,panels\n{sizes}"));
    let summary = desk.json("run hub.toml --out out");
    assert_eq!([&summary["audit"]["passed"], &summary["audit"]["solved_again"]], [true, false]);
    assert!(desk.run("audit out").contains("is sound"));
}

#[test]
fn households_answer_a_price_that_is_a_rounding_error_below_zero() {
    let text = "supply.grid = { carrier = 'power', price = 1 }
        [load.home]
        carrier = 'power'
        baseline = [18, 27]
        reference_price = 0.1
        tariff = { kind = 'given', price = -1e-21 }
        device.roof = { kind = 'solar', rating = 30, available = [0.3, 0.5] }
        device.van = { kind = 'vehicle', max_charge = 6, energy = 4, arrive = 0, depart = 2 }
        [load.home.device.pump]
        kind = 'heat-pump'
        max_input = 2.3
        temperature = [2, 3]
        efficiency = 2.5
        set_point = 21
        heat_loss = 0.7
        heat_capacity = 14";
    // With no price to follow, smoothing spreads the vehicle's energy evenly.
    solve(text, &[]).shows("load.home.device.van", &[2.0, 2.0]);
}
