//! The search, on revenue curves whose roots and maxima are known.

use super::*;

/// Asserts where the search from `start` ends, and whether it meets the target. Adjustments cannot be
/// negative.
#[track_caller]
fn assert_found(revenue: fn(f64) -> f64, target: f64, start: f64, expected: f64, is_met: bool) {
    let attempt = |adjustment: f64| {
        assert!(adjustment >= 0.0);
        let collected = revenue(adjustment);
        Trial { adjustment, excess: collected - target, size: collected.abs() + target.abs(), outcome: () }
    };
    let found = search(start, 0.0, 10.0, attempt);
    let tolerance = if is_met { 1e-8 } else { 1e-2 };
    assert!((found.adjustment - expected).abs() < tolerance, "{} is not {expected}", found.adjustment);
    assert_eq!(found.is_met(), is_met);
}

/// The revenue from a demand of `10 − price`, which is at most 25, at a price of 5.
fn one_customer(price: f64) -> f64 {
    price * (10.0 - price).max(0.0)
}

#[test]
fn the_lower_of_two_roots_is_found_from_either_side() {
    // 2 · 8 = 8 · 2 = 16.
    assert_found(one_customer, 16.0, 0.0, 2.0, true);
    assert_found(one_customer, 16.0, 6.0, 2.0, true);
    // 4.9 · 5.1 = 24.99, just under the maximum.
    assert_found(one_customer, 24.99, 0.0, 4.9, true);
}

#[test]
fn a_target_that_is_too_high_ends_at_the_most_revenue() {
    assert_found(one_customer, 30.0, 0.0, 5.0, false);
    assert_found(one_customer, 1e6, 0.0, 5.0, false);
}

#[test]
fn a_minimum_bill_neither_hides_the_root_nor_can_be_undercut() {
    let with_minimum = |price: f64| one_customer(price).max(20.0);
    // 3 · 7 = 21.
    assert_found(with_minimum, 21.0, 0.0, 3.0, true);
    assert_found(with_minimum, 15.0, 1.0, 0.0, false);
}

#[test]
fn a_second_maximum_is_found_beyond_the_first() {
    // The second customer takes 0.1 · (1 − price / 2000). Both together give about 25.5 near a price of 5,
    // but the second alone gives 50 at 1000, and 32 at 400.
    let two_customers = |price: f64| one_customer(price) + price * 0.1 * (1.0 - price / 2000.0).max(0.0);
    assert_found(two_customers, 32.0, 0.0, 400.0, true);
}
