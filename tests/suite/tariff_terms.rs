//! Tests periods within the hour and on dates, network charges, billing days, and the kinds of demand charge.

mod calendar;
mod demand_charges;
mod exports;
mod prices;
mod ratchets;

use crate::bills::desk;
use crate::support::*;
use serde_json::Value;

fn bill(meter: &str, tariff: &str) -> Value {
    desk(meter, "plan.toml", tariff).json("bill meter.csv --tariff plan.toml --column home")
}

/// Asserts one part of a bill.
#[track_caller]
fn assert_part(bill: &Value, part: &str, expected: f64) {
    assert!(is_close(number(&bill[part]), expected, 1e-9), "`{part}` is not {expected} in {bill}");
}

fn warns(bill: &Value, words: &str) -> bool {
    bill["warnings"].as_array().unwrap().iter().any(|warning| warning.as_str().unwrap().contains(words))
}

/// Four hours from 16:00 on 15 January 2024. Demand is the baseline × (1.5 − price / 20).
const EVENING: &str = "time = { start = '2024-01-15 16:00', step = '1h' }
supply.grid = { carrier = 'power', price = [4, 8, 12, 6] }
[load.home]
carrier = 'power'
baseline = [10, 10, 10, 10]
reference_price = 10
elasticity.self = -0.5
tariff = 'plan'";

/// Solves the evening under the tariff with these keys.
#[track_caller]
fn evening(tariff: &str, settings: &[&str]) -> elastihub::Solution {
    solve(&format!("{EVENING}\n[tariff.plan]\n{tariff}"), settings)
}

#[test]
fn a_mistaken_term_is_refused_with_its_key_and_a_mend() {
    let period = |keys: &str| format!("periods = [{{ name = 'a', {keys} }}, {{ name = 'b' }}]");
    let charge = |keys: &str| format!("demand_charges = [{{ price = 1, {keys} }}]");
    for (tariff, words) in [
        (period("times = ['16:30']"), ["periods[0].times[0]", "16:30-19:00"]),
        (period("times = ['16:60-17:00']"), ["periods[0].times[0]", "24-hour clock"]),
        (period("times = ['24:00-01:00']"), ["periods[0].times[0]", "24-hour clock"]),
        (period("times = ['16:30-16:30']"), ["ends when it begins", "00:00-24:00"]),
        (period("times = ['16:30-17:00'], hours = [3]"), ["periods[0].times", "keep one"]),
        (period("hours = [16.5, 19]"), ["periods[0].hours[0]", "times = ["]),
        (charge("hours = ['16:30-19:00']"), ["demand_charges[0].hours[0]", "times = ["]),
        ("ratio = 2\nhours = '16-19'".into(), ["plan.hours", "times = ["]),
        (charge("highest = 1.5"), ["highest", "a whole number"]),
        (period("dates = ['2024-02-30']"), ["periods[0].dates[0]", "not a date"]),
        ("ratio = 2\ndearest = 1\ndates = [2024-01-15]".into(), ["dearest", "remove"]),
        ("incentive.price = 1".into(), ["incentive", "`hours"]),
        ("network_charge = [{ name = 'a' }]".into(), ["network_charge[0]", "price"]),
        ("network_charge = [{ name = 'a', ratio = 2 }]".into(), ["network_charge[0]", "give it a `price`"]),
        ("network_charge = [{ name = 'a', hours = [16], price = 1 }]".into(), ["no period", "last period"]),
        (
            "ratio = 2\ndearest = 1\nnetwork_charge = [{ name = 'a', price = 1 }]".into(),
            ["dearest", "`dates`"],
        ),
        ("billing_day = 32".into(), ["billing_day", "1 to 31"]),
        (charge("highest = 0"), ["highest", "1 to 100"]),
        (charge("averaging = 15"), ["averaging", "counts hours"]),
        (charge("averaging = '90min'"), ["averaging", "\"30min\""]),
        (charge("ratchet = { share = 1, months = [13] }"), ["ratchet.months", "1 to 12"]),
        (charge("averaging = '2h' }, { price = 1"), ["averaging times differ", "responds_to"]),
    ] {
        let error = case(&format!("{EVENING}\n[tariff.plan]\n{tariff}"), &[]).solve().expect_err(&tariff);
        assert!(words.iter().all(|word| error.to_string().contains(word)), "{tariff}: {error}");
    }
}

#[test]
fn a_term_without_effect_gets_a_warning() {
    let charge = |keys: &str| format!("demand_charges = [{{ price = 1, {keys} }}]");
    for (tariff, key) in [
        ("billing_day = 10".into(), "billing_day"),
        ("billing_day = 10\nbilling_period = 'day'\nminimum.day = 1".into(), "billing_day"),
        ("tax_on = 'imports'".into(), "tax_on"),
        ("tax_on = 'imports'\ntax = 0.1".into(), "tax_on"),
        ("averaging = '2h'".into(), "averaging"),
        ("system_load = [1, 2, 3, 4]".into(), "system_load"),
        ("dates = [2024-01-15]".into(), "dates"),
        ("ratio = 2\ndates = [2024-01-16]".into(), "ratio"),
        ("ratio = 2\ndearest = 1\nprice = 5".into(), "price"),
        (
            charge("ratchet = { share = 1, repeat_year = true }") + "\nbilling_period = 'day'",
            "demand_charges[0].ratchet.repeat_year",
        ),
        ("incentive = { price = 1, dates = [2024-01-16] }".into(), "incentive"),
        (charge("dates = [2024-01-16]"), "demand_charges[0]"),
        (charge("different_days = true"), "demand_charges[0].different_days"),
        (charge("highest = 2, different_days = true"), "demand_charges[0].highest"),
    ] {
        evening(&tariff, &[]).warns(&format!("`tariff.plan.{key}` has no effect"));
    }
}
