//! Tests the change in consumer surplus against integrals that are worked by hand, for price changes of any
//! size.

use crate::support::*;

/// Demand is 10 − price / 20, which is 8 at the reference price and zero at 200. The tariff is given, so the
/// hub's own price plays no part.
const TOWN: &str = r#"
supply.grid = { carrier = "power", price = 40 }
[load.town]
carrier = "power"
baseline = [8, 8]
reference_price = 40
elasticity.self = -0.25
tariff.kind = "given"
"#;

/// Asserts the change in surplus when the second hour's price moves from 40 to `price`.
#[track_caller]
fn check(price: f64, settings: &[&str], expected: f64) {
    let price = format!("load.town.tariff.price=[40, {price:e}]");
    let found = solve(TOWN, &[&[price.as_str()], settings].concat()).get("loads.town.surplus_change");
    assert!(is_close(found, expected, 2e-6), "{price} {settings:?}: {found} is not {expected}");
}

#[test]
fn linear_demand_loses_its_triangle_however_high_the_spike() {
    // Demand falls from 8 to 4 over a rise of 80. Beyond a price of 200 the whole triangle of 8 × 160 / 2 is
    // lost.
    check(120.0, &[], -480.0);
    for price in [201.0, 9000.0, 1e9] {
        check(price, &[], -640.0);
        // Demand reaches its lower limit of 4 at a price of 120, and pays any further rise in full.
        check(price, &["load.town.limits=[0.5, 2]"], -480.0 - 4.0 * (price - 120.0));
        // Conserving energy gives each hour half of the reduction back, so this hour's demand falls half as
        // fast.
        check(price.max(400.0), &["load.town.elasticity.conserve_energy=true"], -1280.0);
    }
    // The other hour reaches its upper limit of 10 at a price of 120. From there this hour's demand stays at
    // 6.
    check(
        9000.0,
        &["load.town.elasticity.conserve_energy=true", "load.town.limits=[0, 1.25]"],
        -560.0 - 6.0 * 8880.0,
    );
    // Demand reaches its upper limit of 12 at a price of −40.
    check(-500.0, &["load.town.limits=[0, 1.5]"], 800.0 + 12.0 * 460.0);
    // When both prices rise, the cross term leaves an elasticity of −0.2, and both demands reach zero at a
    // price of 240.
    let both = ["load.town.tariff.price=[9000, 9000]", "load.town.elasticity.cross=0.05"];
    check(0.0, &both, -2.0 * 800.0);
}

#[test]
fn constant_elasticity_has_its_power_law() {
    let constant = ["load.town.elasticity.form=constant", "load.town.elasticity.self=-2"];
    // Demand is 8 × (40 / price)², whose integral from 40 is 320 × (1 − 40 / price).
    for price in [20.0, 80.0, 9000.0, 1e9] {
        check(price, &constant, -320.0 * (1.0 - 40.0 / price));
    }
    // Demand reaches its lower limit of 2 at a price of 80. A price below 4, a tenth of the reference, counts
    // as 4, where demand is 800.
    check(9000.0, &[constant[0], constant[1], "load.town.limits=[0.25, 2]"], -160.0 - 2.0 * 8920.0);
    check(-10.0, &constant, 2880.0 + 800.0 * 14.0);
    // With the day's energy conserved, the dear hour's demand is 8 × (1 + (40 / price)²) / 2.
    check(
        9000.0,
        &[constant[0], constant[1], "load.town.elasticity.conserve_energy=true"],
        -4.0 * 8960.0 - 160.0 * (1.0 - 40.0 / 9000.0),
    );
    // The other load's price rises equally, so its elasticity of 1 turns the exponent from −3 into −2.
    let other =
        "load.other={carrier='power',baseline=1,reference_price=40,tariff={kind='given',price=[40,9000]}}";
    let linked = [constant[0], "load.town.elasticity.self=-3", "load.town.elasticity.between.other=1", other];
    check(9000.0, &linked, -320.0 * (1.0 - 40.0 / 9000.0));
}
