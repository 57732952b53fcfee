//! Surplus and satisfaction, against integrals worked by hand.

use super::quadrature::Parabola;
use super::*;
use crate::demand::elasticity::tests::{axis, uniform};
use crate::demand::{Elasticity, Form};
use crate::tariff::tests::assert_close;

/// Asserts the surplus change of hourly steps with a baseline of 4 and a reference price of 10. `wanted` is
/// the response to `price` before the limits.
#[track_caller]
fn assert_surplus(
    elasticity: &Elasticity,
    limits: [f64; 2],
    price: &[f64],
    cross_prices: &[CrossPrice],
    wanted: &[f64],
    expected: f64,
) {
    let steps = price.len();
    let demand = wanted.iter().map(|wanted| wanted.clamp(4.0 * limits[0], 4.0 * limits[1])).collect();
    let path = PricePath {
        axis: &axis(60, steps),
        elasticity,
        limits,
        baseline: &vec![4.0; steps],
        reference: &vec![10.0; steps],
        price,
        cross_prices,
        end: &Response::new(demand, wanted.to_vec()),
    };
    let found = path.surplus_change();
    assert!((found / expected - 1.0).abs() < 1e-6, "{found} is not {expected}");
}

const NO_LIMITS: [f64; 2] = [0.0, f64::INFINITY];

#[test]
fn a_linear_demand_curve_loses_a_trapezium() {
    // The price rises by 4, and the demand falls from 4 to 3.2. The step with no price counts for nothing.
    assert_surplus(
        &uniform(Form::Linear, -0.5, 0.0),
        NO_LIMITS,
        &[14.0, f64::NAN],
        &[],
        &[3.2, 4.0],
        -4.0 * 3.6,
    );
}

#[test]
fn a_limit_puts_a_corner_in_the_demand_curve() {
    // The demand falls from 4 to its limit of 2 as the price goes to 20, and stays there until 30.
    assert_surplus(
        &uniform(Form::Linear, -0.5, 0.0),
        [0.5, 2.0],
        &[30.0],
        &[],
        &[0.0],
        -(10.0 * 3.0 + 10.0 * 2.0),
    );
}

#[test]
fn conserving_energy_stops_both_steps_when_one_meets_its_limit() {
    let elasticity = Elasticity { conserve_energy: true, ..uniform(Form::Linear, -1.0, 0.0) };
    // The first step gives half of its fall to the second. It reaches its limit of 3 at a price of 15, and
    // stays there.
    assert_surplus(&elasticity, [0.75, 2.0], &[20.0, 10.0], &[], &[1.0, 5.0], -(5.0 * 3.5 + 5.0 * 3.0));
}

#[test]
fn unit_elasticity_loses_a_logarithm_even_after_a_price_spike() {
    // The demand is 40 / price, whose integral is 40 · ln(price / 10).
    for price in [20.0, 1e7] {
        let expected = -40.0 * (price / 10.0_f64).ln();
        assert_surplus(
            &uniform(Form::Constant, -1.0, 0.0),
            NO_LIMITS,
            &[price],
            &[],
            &[40.0 / price],
            expected,
        );
    }
}

#[test]
fn another_loads_price_moves_along_the_same_path() {
    // Both prices double, and their effects cancel all the way, so the demand stays at 4.
    let cross_prices = [CrossPrice { strength: 1.0, price: vec![6.0], reference: vec![3.0] }];
    assert_surplus(&uniform(Form::Constant, -1.0, 0.0), NO_LIMITS, &[20.0], &cross_prices, &[4.0], -40.0);
}

#[test]
fn a_parabola_is_clipped_exactly() {
    // 4x² reaches 1 at x = 1/2, with an area of 1/6 before that and 1/2 after.
    let parabola = Parabola { start: 0.0, slope: 0.0, curvature: 4.0 };
    assert_close(
        &[parabola.clipped_mean([-1.0, 1.0]), parabola.clipped_mean([-9.0, 9.0])],
        &[2.0 / 3.0, 4.0 / 3.0],
    );
}

#[test]
fn both_indices_measure_the_distance_from_the_baseline() {
    // The baseline has a norm of 10, and the change one of 5. Steps of 4 hours double the distance.
    assert_eq!(relative_change(&[6.0, 8.0], &[9.0, 4.0]), Some(0.5));
    assert_eq!(satisfaction_index(4.0, &[6.0, 8.0], &[9.0, 4.0]), Some(0.1));
    assert_eq!(satisfaction_index(4.0, &[6.0, 8.0], &[6.0, 8.0]), None);
}

#[test]
fn the_comfort_index_counts_movement_in_both_directions() {
    assert_eq!(comfort_index(&[6.0, 2.0], &[5.0, 3.0]), Some(0.75));
    assert_eq!(comfort_index(&[6.0, -2.0], &[6.0, 0.0]), Some(0.75));
    assert_eq!(comfort_index(&[6.0, 2.0], &[6.0, 2.0]), Some(1.0));
    assert_eq!(comfort_index(&[6.0, 2.0], &[0.0, 8.0]), Some(0.0));
    assert_eq!(comfort_index(&[0.0, 0.0], &[1.0, 0.0]), None);
}

#[test]
fn the_spending_index_rises_as_the_bill_falls() {
    assert_eq!(spending_index(80.0, -20.0), Some(1.25));
    assert_eq!(spending_index(80.0, 20.0), Some(0.75));
    assert_eq!(spending_index(80.0, 200.0), Some(0.0));
    assert_eq!(spending_index(80.0, -200.0), Some(2.0));
    assert_eq!(spending_index(0.0, 5.0), None);
    assert_eq!(spending_index(-80.0, 5.0), None);
}
