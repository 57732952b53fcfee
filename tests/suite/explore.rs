//! The command `explore` and its server. The page itself is tested in a browser, under `tests/browser`.

mod client;
mod controls;
mod guards;

use crate::support::*;
use client::Served;
use serde_json::{Value, json};

/// A price of 60 is 20 % above the reference, so the town takes 90 in place of 100, which costs 5400.
const HOUR: &str = r#"
name = "A town's hour"
supply.grid = { carrier = "power", price = 60, max = 120 }
load.town = { carrier = "power", baseline = [100], reference_price = 50, elasticity.self = -0.5 }
"#;

#[track_caller]
fn result(answer: &Value, key: &str) -> f64 {
    let results = answer["frame"]["results"].as_array().unwrap_or_else(|| panic!("{answer}"));
    number(&results.iter().find(|result| result["key"] == key).unwrap()["value"])
}

/// Runs an answer's command in a shell, and asserts that it gives the same results, or fails in the same way.
#[cfg(unix)]
fn agrees_with_its_command(desk: &Desk, answer: &Value) {
    let command = answer["command"].as_str().unwrap_or_else(|| panic!("{answer}"));
    let script = format!("elastihub() {{ \"$0\" \"$@\" --json --no-figures; }}; {command}");
    let mut shell = std::process::Command::new("sh");
    let output = shell.args(["-c", &script, PROGRAM]).current_dir(desk.path("")).output().unwrap();
    if let Some(message) = answer["error"]["message"].as_str() {
        assert_eq!(String::from_utf8_lossy(&output.stderr), format!("error: {message}\n"), "{command}");
        return;
    }
    let summary: Value = serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
    let frame = &answer["frame"];
    assert_eq!(frame["sound"], output.status.success(), "{command}");
    assert_eq!(frame["iterations"], summary["iterations"], "{command}");
    let results = frame["results"].as_array().unwrap();
    assert!(!results.is_empty());
    for result in results {
        let key = result["key"].as_str().unwrap();
        let expected = key.split('.').fold(&summary, |table, name| &table[name]);
        let [found, expected] = [&result["value"], expected].map(|value| value.as_f64().unwrap_or(f64::NAN));
        assert!(is_close(found, expected, 1e-6), "{command}: {key} is {found}, not {expected}");
    }
}

#[test]
fn a_move_gives_the_answer_worked_by_hand_and_a_failure_gives_its_message() {
    let desk = Desk::with_case(&format!("{HOUR}\nvariant.dear.supply.grid.price = 70"));
    let served = Served::start(&desk, "hub.toml --variant dear --set load.town.elasticity.self=-1");
    assert_close(result(&served.answer(json!({})), "hub_cost"), 60.0 * 70.0, 1e-6);
    let invalid = served.answer(json!({ "supply.grid.max": -1 }));
    assert_eq!(invalid["error"]["kind"], "invalid");
    let infeasible = served.answer(json!({ "supply.grid.max": 10 }));
    assert_eq!(infeasible["error"]["kind"], "infeasible");
    assert_close(result(&served.answer(json!({ "supply.grid.price": 55 })), "hub_cost"), 90.0 * 55.0, 1e-6);
}

#[test]
fn a_start_without_an_answer_can_be_left_but_an_invalid_one_is_refused() {
    let desk = Desk::with_case(HOUR);
    desk.refuses(2, "explore hub.toml --no-open --set supply.grid.max=-1", &["supply.grid.max"]);
    let served = Served::start(&desk, "hub.toml --set supply.grid.max=10");
    assert_eq!(served.answer(json!({}))["error"]["kind"], "infeasible");
    assert_close(result(&served.answer(json!({ "supply.grid.max": 200 })), "hub_cost"), 5400.0, 1e-6);
    desk.refuses(
        1,
        &format!("explore hub.toml --no-open --port {}", served.port),
        &["cannot listen", "--port"],
    );
}

#[test]
fn a_curve_has_the_results_worked_by_hand() {
    let desk = Desk::with_case(HOUR);
    let served = Served::start(&desk, "hub.toml --vary supply.grid.price=40:80:5");
    let request = json!({
        "state": { "set": { "supply.grid.price": 70 } },
        "curve": { "key": "supply.grid.price", "result": "hub_cost" },
        "format": "csv",
    });
    desk.write("curve.csv", served.post("figure", &request.to_string()).body);
    let prices = desk.numbers("curve.csv", "x");
    assert!([40.0, 50.0, 60.0, 70.0, 80.0].iter().all(|price| prices.contains(price)), "{prices:?}");
    for (price, cost) in prices.iter().zip(desk.numbers("curve.csv", "value")) {
        assert_close(cost, price * (150.0 - price), 1e-5);
    }
}

#[test]
fn a_newer_move_stops_a_slow_solve_of_its_own_tab_and_no_other() {
    // With this damping, any response takes all 10,000 iterations, and so many seconds. The start has no response.
    let desk = Desk::with_case(
        r#"time.steps = 20000
        loop = { method = "plain", damping = 1e-5, max_iterations = 10000 }
        supply.grid = { carrier = "power", price = 50 }
        load.town = { carrier = "power", baseline = 100, reference_price = 50, elasticity.self = -0.5 }"#,
    );
    let served = Served::start(&desk, "hub.toml");
    let ask = |page: &str, number: u32, price: f64| {
        let state = json!({ "set": { "supply.grid.price": price } });
        served.ask("answer", json!({ "page": page, "number": number, "state": state }))
    };
    let is_iterating =
        |page: &str| served.ask("progress", json!({ "page": page })).to_string().contains("residual");
    assert!(served.answer(json!({}))["frame"].is_object());
    std::thread::scope(|scope| {
        let [first, second] = ["first", "second"].map(|page| {
            let slow = scope.spawn(move || ask(page, 1, 60.0));
            while !is_iterating(page) {
                assert!(!slow.is_finished());
                std::thread::sleep(std::time::Duration::from_millis(5));
            }
            slow
        });
        assert_close(result(&ask("first", 2, 50.0), "hub_cost"), 20000.0 * 5000.0, 1e-6);
        assert_eq!(first.join().unwrap(), json!({ "superseded": true }));
        assert!(is_iterating("second"));
        served.ask("leave", json!({ "page": "second" }));
        assert_eq!(second.join().unwrap(), json!({ "superseded": true }));
    });
}

/// Moves a few random controls of a mixed hub, one after another, so that each solve starts from the last.
#[cfg(unix)]
fn moves_agree_with_their_commands(seed: u64) {
    use crate::mixed_hub::{PLAINLY, mixed_hub};
    use rand::seq::IndexedRandom;
    use rand::{RngExt, SeedableRng};
    let desk = Desk::with_case(&mixed_hub(seed, PLAINLY));
    let served = Served::start(&desk, "hub.toml");
    let listed = served.ask("controls", json!({}));
    let mut random = rand::rngs::ChaCha8Rng::seed_from_u64(seed);
    let mut set = json!({});
    for control in listed["controls"].as_array().unwrap().sample(&mut random, 3) {
        set[control["key"].as_str().unwrap()] = match control["choices"].as_array() {
            Some(choices) => choices.choose(&mut random).unwrap()["value"].clone(),
            None => {
                let [low, high, step] = ["low", "high", "step"].map(|name| number(&control[name]));
                (low + step * random.random_range(0.0..=(high - low) / step).floor()).into()
            }
        };
        println!("seed {seed}: {set}");
        agrees_with_its_command(&desk, &served.answer(set.clone()));
    }
}

#[test]
#[cfg(unix)]
fn the_answers_on_mixed_hubs_are_those_of_their_commands() {
    use crate::mixed_hub::{BILLED, EQUIPPED, OPERATED, REGULATED};
    for seed in crate::mixed::seeds(0..1) {
        [0, BILLED, REGULATED, EQUIPPED, OPERATED]
            .iter()
            .for_each(|tier| moves_agree_with_their_commands(tier + seed));
    }
}
