//! Converters with `other_inputs`, against small cases that are worked by hand.

use crate::support::*;

/// A unit of hydrogen costs 10, and takes 2 of CO₂ at 3 with it. It makes 0.8 of methane, which so costs 20. In the
/// second step the CO₂ is enough for only 4 of methane, and the other 4 are bought at 50.
const METHANATION: &str = r#"
supply.hydrogen = { carrier = "hydrogen", price = 10 }
supply.capture = { carrier = "co2", price = 3, max = [100, 10] }
supply.pipeline = { carrier = "methane", price = 50 }
converter.reactor = { input = "hydrogen", other_inputs.co2 = 2, output.methane = 0.8, max_input = 30 }
load.town = { carrier = "methane", baseline = [8, 8] }
"#;

#[test]
fn the_cost_of_every_input_enters_the_price() {
    // Under `input-price` the output has the price of its inputs, 16, as if nothing were lost.
    let prices = [[20.0, 35.0], [16.0, 33.0], [20.0, 50.0]];
    for (rule, prices) in RULES.into_iter().zip(prices) {
        let solution = solve(METHANATION, &[&format!("pricing.rule={rule}")]);
        solution
            .has("hub_cost", 160.0 + 280.0)
            .shows("converter.reactor.other_input.co2", &[20.0, 10.0])
            .shows("load.town.price", &prices);
        assert_eq!(solution.warnings(), [""; 0]);
    }
}

#[test]
fn the_unit_of_a_further_input_changes_nothing() {
    let in_kilograms = [
        "converter.reactor.other_inputs.co2=2e3",
        "supply.capture.price=3e-3",
        "supply.capture.max=[1e5, 1e4]",
    ];
    let solution = solve(METHANATION, &in_kilograms);
    solution.has("hub_cost", 440.0).shows("load.town.price", &[20.0, 35.0]);
    assert_eq!(solution.warnings(), [""; 0]);
}

#[test]
fn each_mode_takes_the_further_inputs_at_the_ratio_of_its_step() {
    let hub = r#"
        supply = { grid = { carrier = "power", price = 12 }, well = { carrier = "water", price = 1 } }
        converter.pump = { input = "power", other_inputs.water = [3, 4], output = { heat = 3, cold = 2 }, exclusive = true }
        load = { warm = { carrier = "heat", baseline = [6, 0] }, cool = { carrier = "cold", baseline = [0, 6] } }"#;
    solve(hub, &[])
        .shows("converter.pump.other_input.water.for_heat", &[6.0, 0.0])
        .shows("converter.pump.other_input.water.for_cold", &[0.0, 12.0])
        .has("loads.warm.payment", 30.0)
        .has("loads.cool.payment", 48.0);
}

#[test]
fn an_efficiency_is_judged_against_all_the_inputs() {
    // Counted from its CO₂, the reactor gives 4 times its first input, and 4/6 of both.
    let by_co2 = "converter.reactor={ input = 'co2', other_inputs.hydrogen = 5, output.methane = 4 }";
    assert_eq!(solve(METHANATION, &[by_co2]).warnings(), [""; 0]);
    solve(METHANATION, &[by_co2, "converter.reactor.output.methane=9"]).warns("1.5 times");
    // The CO₂ that an engine gives is no energy.
    let engine =
        "converter.engine={ input = 'methane', output = { power = 0.4, co2 = 2 }, cost_weight.co2 = 0 }";
    let solution = solve(METHANATION, &[engine, "load.site={ carrier = 'power', baseline = 0.4 }"]);
    assert_eq!(solution.warnings(), [""; 0]);
}

#[test]
fn a_scarce_further_input_limits_the_reserve() {
    // The reactor could take 20 more and then 25 more, but has CO₂ for 40 and for none.
    solve(METHANATION, &["reserve={carrier='methane', envelope=0}"]).shows("reserve.up", &[16.0, 0.0]);
    // To hold 2 in reserve in the second step, it makes 2 less, which cost 30 more each.
    let held = [
        "source.wind={carrier='hydrogen', available=[0, 4], cost=99}",
        "reserve={carrier='methane', envelope=0.5, sources=['wind']}",
    ];
    solve(METHANATION, &held).has("hub_cost", 500.0).shows("reserve.up", &[16.0, 2.0]);
}

#[test]
fn a_further_input_must_be_a_carrier_of_its_own_that_something_feeds() {
    for (setting, words) in [
        ("other_inputs.hydrogen=1", "already the converter's `input`"),
        ("other_inputs.methane=0.1", "also an output"),
        ("reversible=true", "has one input"),
        ("other_inputs.water=1", "nothing feeds the carrier `water`"),
        ("other_inputs.co2=[2, -1]", "-1 is negative in step 1"),
    ] {
        let message =
            case(METHANATION, &[&format!("converter.reactor.{setting}")]).solve().unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}
