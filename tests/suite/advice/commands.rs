//! Tests the flags that the messages of commands offer. A placeholder in a message, such as N, is filled in
//! as a user would.

use super::{outcome, shell_words};
use crate::files::{lines, stamp};
use crate::support::{Desk, assert_close, number};
use serde_json::Value;

/// Two steps with a load of 2 at a price of 5, so that the hub's cost is 20.
const HUB: &str = "time.steps = 2\nsupply.grid = { carrier = 'power', price = 5 }\nload.home = { carrier = 'power', baseline = 2 }";

/// Runs `line`, and then runs it again with the advice of its message: so many `words` from the last mention
/// of `flag`, followed by the user's own `more`. Returns the summary of the second run.
#[track_caller]
fn follow(desk: &Desk, line: &str, flag: &str, words: usize, more: &str) -> Value {
    let message = outcome(desk, &format!("{line} --json --no-figures"), &[]).1;
    let offer = &message[message.rfind(flag).unwrap_or_else(|| panic!("no {flag} in: {message}"))..];
    let offer = offer.split([' ', '\n', ',', ';']).take(words).collect::<Vec<_>>().join(" ");
    let line = line.split(flag).next().unwrap();
    let typed = shell_words(format!("{offer} {more}").trim());
    let (summary, message) = outcome(desk, &format!("{line} --json --no-figures"), &typed);
    assert!(!message.contains(flag), "{message}");
    summary.unwrap_or_else(|| panic!("{line} {typed:?}: {message}"))
}

#[test]
fn the_flags_that_a_sweep_offers_lead_to_its_runs() {
    let desk = Desk::with_case(HUB);
    let costs = |folder: &str| {
        let costs = desk.numbers(&format!("{folder}/runs.csv"), "hub_cost");
        for (cost, price) in
            costs.iter().zip(desk.numbers(&format!("{folder}/runs.csv"), "supply.grid.price"))
        {
            assert_close(*cost, 4.0 * price, 1e-6);
        }
        costs.len()
    };
    follow(&desk, "sweep hub.toml --out grid", "--vary", 1, "supply.grid.price=1:3:3");
    assert_eq!(costs("grid"), 3);
    // Sobol indices of one key take three runs for each sample.
    for (flag, folder, runs) in [("--samples", "random", 4), ("--sobol", "even", 12)] {
        follow(&desk, &format!("sweep hub.toml --vary supply.grid.price=1:3 --out {folder}"), flag, 1, "4");
        assert_eq!(costs(folder), runs);
    }
    let sweep = "sweep hub.toml --vary supply.grid.price=1:4:4";
    desk.json(&format!("{sweep} --shard 1/2 --out first"));
    follow(&desk, &format!("{sweep} --shard 2/2 --out first"), "--out", 1, "second");
    desk.json("merge first second --out whole");
    assert_eq!(costs("whole"), 4);
}

#[test]
fn the_folder_that_is_offered_in_place_of_a_foreign_one_gets_the_result() {
    let desk = Desk::with_case(HUB);
    desk.write("mine/summary.json", "my own");
    assert_close(
        number(&follow(&desk, "run hub.toml --out mine", "--out", 1, "other")["hub_cost"]),
        20.0,
        1e-6,
    );
    assert_eq!(desk.read("mine/summary.json"), "my own");
}

#[test]
fn the_window_that_a_bill_offers_makes_tariffs_comparable() {
    let desk = Desk::new();
    let hours =
        |count: i64, value: &str| lines("time,v", 0..count, |hour| format!("{},{value}", stamp(hour * 60)));
    desk.write("meter.csv", hours(48, "2"));
    desk.write("prices.csv", hours(24, "3"));
    desk.write("flat.toml", "price = 1");
    desk.write("spot.toml", "price = { file = 'prices.csv' }");
    follow(&desk, "bill meter.csv --tariff flat.toml --tariff spot.toml --out out", "--end", 1, "2024-01-16");
    assert_eq!(desk.numbers("out/bills.csv", "total"), [48.0, 144.0]);
}

#[test]
fn the_method_that_a_plan_offers_is_one_that_it_takes() {
    let desk = Desk::with_case(
        "time.steps = 2\nsupply.grid = { carrier = 'power', price = 5 }\nsupply.gas = { carrier = 'gas', price = 1 }\n\
         load.home = { carrier = 'power', baseline = 2, reference_price = 5, elasticity = { self = -0.1 } }\n\
         converter.engine = { input = 'gas', output = { power = 0.5 }, size = { cost = 1e6, max = 5 } }\n\
         plan = { interest = 0, lifetime = 1 }",
    );
    // The engine is too dear to build, so the price stays at the reference and demand at its baseline.
    let exact = desk.json("plan hub.toml --out exact");
    let searched = follow(&desk, "plan hub.toml --out out", "--method", 2, "");
    assert_close(number(&searched["total_cost"]), number(&exact["total_cost"]), 1e-3);
}
