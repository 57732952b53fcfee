//! Tests the warnings of `fit` about its estimate, and about the time steps that it left out.

use super::said;
use crate::support::*;
use rand::{RngExt, SeedableRng};

/// The standard deviation of the logarithm of each day's load.
const DAILY_SPREAD: f64 = 0.2;

/// Writes a trial of twelve weeks in steps of six hours. The evening price is tripled on `events` days, and
/// the load does not respond.
fn trial(events: usize, seed: u64) -> Desk {
    let mut random = rand::rngs::ChaCha8Rng::seed_from_u64(seed);
    let mut text = "time,band,price,load\n".to_string();
    for (count, day) in jiff::civil::date(2025, 4, 1).series(jiff::Span::new().days(1)).take(84).enumerate() {
        let level = DAILY_SPREAD * random.sample::<f64, _>(rand_distr::StandardNormal);
        for hour in [0, 6, 12, 18] {
            let is_event = hour == 18 && count.is_multiple_of(3) && count / 3 < events;
            let band = if is_event {
                "high"
            } else if hour == 6 && count % 10 == 5 {
                "low"
            } else {
                "normal"
            };
            let price = if is_event { 0.6 } else { 0.2 };
            text += &format!("{day} {hour:02}:00,{band},{price},{}\n", level.exp());
        }
    }
    let desk = Desk::new();
    desk.write("trial.csv", text);
    desk
}

const FIT: &str = "fit trial.csv --load load --price price";

#[test]
fn an_estimate_from_few_event_days_has_an_honest_error() {
    for events in [1, 2, 3] {
        // The noise of the event days alone causes this standard error, and that of the other days adds a
        // little.
        let least_error = DAILY_SPREAD / 3_f64.ln() / (events as f64).sqrt();
        for seed in 0..4 {
            let fit = trial(events, seed).json(FIT);
            let ratio = number(&fit["standard_error"]) / least_error;
            assert!((0.8..2.0).contains(&ratio), "{events} days, seed {seed}: {ratio}");
            assert!(fit["warnings"].to_string().contains("rests in effect on"));
        }
    }
    assert!(!trial(25, 0).json(FIT)["warnings"].to_string().contains("rests in effect on"));
}

#[test]
fn steps_that_are_left_out_are_counted_by_their_cause() {
    let desk = trial(25, 0);
    let left_out = |options: &str| {
        let mut warnings = said(&desk, 0, &format!("{FIT} {options}"));
        warnings.retain(|warning| warning.contains("step(s)"));
        warnings
    };
    let filter = "--where band=normal --where band=high";
    assert_eq!(left_out(filter), ["8 step(s) were left out, as no row within --where has their values"]);
    assert!(
        left_out(&format!("{filter} --gaps interpolate"))[0]
            .starts_with("--gaps made up the load of 8 step(s)")
    );
    desk.write(
        "trial.csv",
        desk.read("trial.csv").replacen("low,0.2", "low,0", 3).replacen("low,0.2", "low,", 2),
    );
    assert_eq!(
        left_out(""),
        [
            "3 step(s) were left out, for a load or price that is not positive",
            "2 step(s) were left out, for a missing value"
        ]
    );
}
