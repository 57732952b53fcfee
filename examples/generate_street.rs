//! Writes the synthetic homes of the built-in case `timers`: what they use apart from their cars.
//!
//! Each home has a daily load shape with its own size, habits and noise. None of the data are measured. Run it as
//! `cargo run --example generate_street cases/timers`.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use std::fmt::Write;

const HOMES: usize = 100;
/// The week begins on Monday 13 January 2025.
const FIRST_DAY: usize = 13;
const DAYS: usize = 7;

/// A bell curve of height 1 around the hour `centre`, which wraps round midnight.
fn bump(hour: f64, centre: f64, width: f64) -> f64 {
    let apart = (hour - centre + 36.0) % 24.0 - 12.0;
    (-(apart / width).powi(2) / 2.0).exp()
}

/// Returns one home's load in kW, for each hour of the week. The mean home uses about 13 kWh a day, and 1 kW in the evening.
fn home(random: &mut ChaCha8Rng) -> Vec<f64> {
    let size = random.random_range(-0.55..0.55_f64).exp();
    let evening_peak = random.random_range(17.0..20.0);
    let at_home = random.random_range(0.0..0.4);
    let mut loads = Vec::new();
    for day in 0..DAYS {
        let by_day = at_home + if day >= 5 { 0.2 } else { 0.0 };
        for hour in (0..24).map(f64::from) {
            let morning = 0.35 * bump(hour, 7.5, 1.2);
            let usual =
                0.22 + morning + by_day * bump(hour, 12.5, 2.5) + 0.85 * bump(hour, evening_peak, 2.0);
            loads.push(size * usual * random.random_range(0.6..1.4));
        }
    }
    loads
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = std::path::PathBuf::from(std::env::args().nth(1).ok_or("name the folder to write to")?);
    let mut random = ChaCha8Rng::seed_from_u64(2025);
    let homes: Vec<Vec<f64>> = (0..HOMES).map(|_| home(&mut random)).collect();
    let mut meters = "# Generated, not measured.\ntime".to_string();
    (1..=HOMES).try_for_each(|number| write!(meters, ",home-{number}"))?;
    for step in 0..DAYS * 24 {
        write!(meters, "\n2025-01-{:02} {:02}:00", FIRST_DAY + step / 24, step % 24)?;
        homes.iter().try_for_each(|home| write!(meters, ",{:.2}", home[step]))?;
    }
    Ok(std::fs::write(folder.join("meters.csv"), meters + "\n")?)
}
