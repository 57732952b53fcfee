//! Prints the synthetic series of the built-in case `year`, which vary with the season, the day of the week,
//! the hour and seeded random weather.
//!
//!     cargo run --example generate_year > cases/year/year.csv

use rand::{RngExt, SeedableRng};
use std::f64::consts::TAU;

/// A bell curve of height 1 around the hour `centre`.
fn bell(hour: f64, centre: f64, width: f64) -> f64 {
    (-((hour - centre) / width).powi(2) / 2.0).exp()
}

fn main() {
    let mut random = rand::rngs::ChaCha8Rng::seed_from_u64(2025);
    // Each of these weather variables is an AR(1) process with a variance of 1 and a memory of about a day.
    let [mut chill, mut wind, mut cloud] = [0.0_f64; 3];
    println!("# Generated, not measured.\ntime,spot_price,electric_load,heat_load,solar");
    for moment in jiff::civil::date(2025, 1, 1).at(0, 0, 0, 0).series(jiff::Span::new().hours(1)).take(8760) {
        for weather in [&mut chill, &mut wind, &mut cloud] {
            *weather = 0.97 * *weather + 0.243 * random.sample::<f64, _>(rand_distr::StandardNormal);
        }
        let hour = f64::from(moment.hour());
        let winter = (TAU * f64::from(moment.day_of_year() - 15) / 365.0).cos();
        let working = if moment.weekday().to_monday_one_offset() <= 5 { 1.0 } else { 0.6 };
        let daylight = (1.0 - ((hour - 12.0) / (6.0 - 2.0 * winter)).powi(2)).max(0.0);
        let solar = daylight * (0.6 - 0.25 * winter) * (0.75 - 0.2 * cloud).clamp(0.15, 1.1);
        let electric = 8.0
            + 0.9 * winter
            + working * (3.5 * bell(hour, 11.0, 3.5) + 3.0 * bell(hour, 19.0, 2.2))
            + 0.2 * chill;
        let temperature = 10.0 - 9.0 * winter + 3.0 * bell(hour, 15.0, 4.0) - 3.0 * chill;
        let heat = (1.8 + 0.75 * (16.0 - temperature).max(0.0)) * (0.9 + 0.25 * bell(hour, 7.0, 2.0));
        let price = 52.0 + 7.0 * (electric - 10.0) - 45.0 * solar - 14.0 * wind;
        println!("{},{price:.1},{electric:.2},{heat:.2},{solar:.3}", moment.strftime("%Y-%m-%d %H:%M"));
    }
}
