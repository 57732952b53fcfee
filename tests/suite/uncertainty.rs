//! Tests the reserve, the `flexibility` study and the `scenarios` study.

use crate::support::*;
use rand::{RngExt, SeedableRng};

/// The engine's power costs 20 against the grid's 50, so without a reserve it would give its full 10. The
/// reserve must cover 20 % of the wind, which is 1 and then 2, and each unit that is held back costs 30.
const ISLAND: &str = r#"
supply = { grid = { carrier = "power", price = 50 }, gas = { carrier = "gas", price = 10 } }
converter.engine = { input = "gas", output.power = 0.5, max_input = 20 }
source.wind = { carrier = "power", available = [5, 10] }
load.town = { carrier = "power", baseline = 30 }
reserve = { carrier = "power", envelope = 0.2 }
"#;

#[test]
fn a_reserve_holds_a_converter_back_at_a_cost() {
    let solution = solve(ISLAND, &[]);
    solution
        .shows("converter.engine.flexibility_up", &[1.0, 2.0])
        .shows("converter.engine.flexibility_down", &[9.0, 8.0])
        .has("reserve.cost", 90.0);
}

#[test]
fn a_store_offers_the_lesser_of_its_rate_and_its_stock() {
    let store = "storage.store={ carrier = 'power', capacity = 10, initial_level = 4, max_charge = 3, max_discharge = 5, discharge_efficiency = 0.5 }";
    solve(ISLAND, &[store])
        .shows("storage.store.flexibility_up", &[2.0, 2.0])
        .shows("storage.store.flexibility_down", &[3.0, 3.0])
        .has("reserve.cost", 0.0);
}

#[test]
fn the_information_gap_curve_is_the_one_worked_by_hand() {
    // The hub's cost is 1650 + 450 × envelope, so an allowance of 3 % buys an envelope of 0.11. The engine's
    // range runs out at an envelope of 0.5.
    let desk = Desk::with_case(ISLAND);
    desk.json("flexibility hub.toml --allowance 0,0.03,0.09,0.5 --out out");
    for (found, expected) in
        desk.numbers("out/information_gap.csv", "envelope").into_iter().zip([0.0, 0.11, 0.33, 0.5])
    {
        assert_close(found, expected, 1e-4);
    }
}

#[test]
fn fresh_samples_are_covered_as_often_as_the_confidence() {
    let mut random = rand::rngs::ChaCha8Rng::seed_from_u64(8);
    for (confidence, envelope) in [(0.8, 0.05), (0.95, 0.05), (0.9, 0.0)] {
        let reserve = format!(
            "reserve={{ carrier = 'power', envelope = {envelope}, confidence = {confidence}, load_error = 0.05 }}"
        );
        let solution = solve(ISLAND, &[&reserve, "converter.engine.max_input=12", "load.town.baseline=25"]);
        let [up, down, wind] =
            ["reserve.up", "reserve.down", "source.wind.available"].map(|name| solution.column(name));
        let mut covered = |step: usize| {
            let error = 25.0 * 0.05 * random.sample::<f64, _>(rand_distr::StandardNormal)
                - wind[step] * envelope * random.random_range(-1.0..1.0);
            (-down[step]..=up[step]).contains(&error)
        };
        assert!((0..40_000).filter(|draw| covered(draw % 2)).count() as f64 >= confidence * 40_000.0);
    }
}

#[test]
fn scenarios_give_the_spread_of_an_uncertain_elasticity() {
    // The price is twice the reference, so demand is 100 − 20 × the random factor on the elasticity. It is
    // therefore normal, with a mean of 80 and a standard deviation of 5.
    let desk = Desk::with_case(
        "supply.grid = { carrier = 'power', price = 100 }\nload.town = { carrier = 'power', baseline = [100], reference_price = 50, elasticity.self = -0.2 }\n\
         uncertainty.errors.response = { key = 'load.town.elasticity', deviation = 0.25 }",
    );
    desk.json("scenarios hub.toml --all-samples --out all");
    for (band, expected) in [("p05", 80.0 - 1.645 * 5.0), ("mean", 80.0), ("p95", 80.0 + 1.645 * 5.0)] {
        assert_close(desk.numbers("all/bands.csv", &format!("load.town.served.{band}"))[0], expected, 0.012);
    }
    let reduced = desk.json("scenarios hub.toml --out few");
    assert_eq!(
        (
            reduced["reduction"]["kept"].as_u64(),
            desk.json("scenarios hub.toml --jobs 1")["spread"] == reduced["spread"]
        ),
        (Some(10), true)
    );
    assert_close(desk.numbers("few/scenarios.csv", "probability").iter().sum(), 1.0, 1e-12);
    desk.refuses(
        2,
        "scenarios hub.toml --set uncertainty.errors.response.key=load.town.baselin",
        &["did you mean `load.town.baseline`"],
    );
}
