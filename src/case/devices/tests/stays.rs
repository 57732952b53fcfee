//! Stays by the hours of arrival and departure.

use super::*;

fn with_car(settings: &[&str]) -> Model {
    let car = r#"device.car = { kind = "vehicle", energy = 12, arrive = 18, depart = 7, max_charge = 2 }"#;
    model(&[&[car], settings].concat(), &[])
}

#[test]
fn a_stay_covers_parts_of_steps_and_the_last_goes_on_at_the_start() {
    for step in ["15min", "1h", "3h"] {
        let time = format!(r#"time = {{ start = "2024-01-01", end = "2024-01-03", step = "{step}" }}"#);
        let model = with_car(&[&time, r#"device.car.arrive = "18:20""#, "device.car.depart = 6.75"]);
        assert_eq!(stays(&model), [[18.333333333, 30.75, 12.0], [42.333333333, 54.75, 12.0]], "{step}");
        assert_eq!(model.warnings, Vec::<String>::new());
    }
}

#[test]
fn a_stay_that_comes_round_to_its_first_step_keeps_its_length() {
    for (steps, step) in [(24, "1h"), (1, "24h")] {
        let time = format!(r#"time = {{ steps = {steps}, step = "{step}" }}"#);
        let [start, end, _] =
            stays(&with_car(&[&time, "device.car.arrive = 18.5", "device.car.depart = 18.25"]))[0];
        assert!((end - start - 23.75).abs() < 1e-6, "{start} to {end}");
    }
}

#[test]
fn a_run_that_is_not_whole_days_has_the_vehicle_at_home_by_the_clock() {
    // From 23:00 the vehicle is at home for 8 hours, and the run ends at 20:00, 2 hours after an arrival.
    let from_night = with_car(&[r#"time = { start = "2024-01-01 23:00", steps = 21 }"#]);
    assert_eq!(stays(&from_night), [[19.0, 29.0, 12.0]]);
    // At noon it is away, so the stay ends with the run.
    let from_noon = with_car(&[r#"time = { start = "2024-01-01 12:00", steps = 8 }"#]);
    assert_eq!(stays(&from_noon), [[6.0, 8.0, 4.0]]);
    assert_warns(&from_noon, "takes less than its `energy`");
}

#[test]
fn a_night_is_an_hour_shorter_in_spring_and_longer_in_autumn() {
    let two_days = |start: &str, end: &str| {
        let time = format!(r#"time = {{ start = "{start}", end = "{end}", timezone = "Europe/Oslo" }}"#);
        with_car(&[&time, "device.car.energy = 26"])
    };
    let spring = two_days("2024-03-30", "2024-04-01");
    assert_eq!(stays(&spring), [[18.0, 30.0, 24.0], [41.0, 54.0, 26.0]]);
    assert_warns(&spring, "change of the clocks");
    assert_eq!(stays(&two_days("2024-10-26", "2024-10-28")), [[18.0, 32.0, 26.0], [43.0, 56.0, 26.0]]);
}

#[test]
fn days_are_those_of_arrival_and_a_holiday_is_no_weekday() {
    let week = r#"time = { start = "2024-01-01", steps = 168, holidays = ["2024-01-03"] }"#;
    let arrivals = |days: &str| -> Vec<f64> {
        let model = with_car(&[week, &format!("device.car.days = {days}")]);
        stays(&model).iter().map(|[start, ..]| (start - 18.0) / 24.0).collect()
    };
    assert_eq!(arrivals(r#""weekday""#), [0.0, 1.0, 3.0, 4.0]);
    assert_eq!(arrivals(r#"["saturday", "holiday"]"#), [2.0, 5.0]);
}
