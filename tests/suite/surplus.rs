//! Consumer surplus against integrals worked by hand, for price moves of any size.

use crate::support::*;

/// The tariff is given, so that the hub's own price plays no part.
const TOWN: &str = r#"
supply.grid = { carrier = "power", price = 40 }
[load.town]
carrier = "power"
baseline = [8, 8]
reference_price = 40
elasticity.self = -0.25
tariff.kind = "given"
"#;

#[track_caller]
fn check(price: f64, settings: &[&str], expected: f64) {
    let price = format!("load.town.tariff.price=[40, {price:e}]");
    let found = solve(TOWN, &[&[price.as_str()], settings].concat()).get("loads.town.surplus_change");
    assert!(is_close(found, expected, 2e-6), "{price} {settings:?}: {found} is not {expected}");
}

#[test]
fn linear_demand_loses_its_triangle_however_high_the_spike() {
    check(120.0, &[], -480.0);
    for price in [201.0, 9000.0, 1e9] {
        check(price, &[], -640.0);
        // Demand stops at 4 when the price is 120.
        check(price, &["load.town.limits=[0.5, 2]"], -480.0 - 4.0 * (price - 120.0));
        // The other hour takes half of what this one would lose, so that it falls half as fast.
        check(price.max(400.0), &["load.town.elasticity.conserve_energy=true"], -1280.0);
    }
    // The other hour is full at 10 when the price is 120, and this one then stays at 6.
    check(
        9000.0,
        &["load.town.elasticity.conserve_energy=true", "load.town.limits=[0, 1.25]"],
        -560.0 - 6.0 * 8880.0,
    );
    // Demand stops at 12 when the price is −40.
    check(-500.0, &["load.town.limits=[0, 1.5]"], 800.0 + 12.0 * 460.0);
    // With both prices rising, the cross term leaves a slope of −0.2, and both hours reach zero at 240.
    let both = ["load.town.tariff.price=[9000, 9000]", "load.town.elasticity.cross=0.05"];
    check(0.0, &both, -2.0 * 800.0);
}

#[test]
fn constant_elasticity_has_its_power_law() {
    let constant = ["load.town.elasticity.form=constant", "load.town.elasticity.self=-2"];
    for price in [20.0, 80.0, 9000.0, 1e9] {
        check(price, &constant, -320.0 * (1.0 - 40.0 / price));
    }
    // Demand stops at 2 when the price is 80, and at 800 when it is at its floor of 4.
    check(9000.0, &[constant[0], constant[1], "load.town.limits=[0.25, 2]"], -160.0 - 2.0 * 8920.0);
    check(-10.0, &constant, 2880.0 + 800.0 * 14.0);
    // The dear hour's share is (1 + (40 / price)²) / 2 after the shift that keeps the day's energy.
    check(
        9000.0,
        &[constant[0], constant[1], "load.town.elasticity.conserve_energy=true"],
        -4.0 * 8960.0 - 160.0 * (1.0 - 40.0 / 9000.0),
    );
    // Another load's price, rising alike, takes the exponent from −3 to −2.
    let other =
        "load.other={carrier='power',baseline=1,reference_price=40,tariff={kind='given',price=[40,9000]}}";
    let linked = [constant[0], "load.town.elasticity.self=-3", "load.town.elasticity.between.other=1", other];
    check(9000.0, &linked, -320.0 * (1.0 - 40.0 / 9000.0));
}
