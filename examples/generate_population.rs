//! Writes the generated homes of the built-in case `population`: `cargo run --example generate_population cases/population`.
//!
//! Each home is a daily shape, with a size, habits and noise of its own, and what its kind adds. Nothing is measured.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::f64::consts::PI;
use std::fmt::Write;

/// Each kind of home, how many are drawn, how many customers each stands for, and how elastic they are.
const KINDS: [(&str, usize, u32, f64); 5] = [
    ("flat", 24, 16, 0.7),
    ("house", 24, 14, 1.0),
    ("heat pump", 12, 10, 1.2),
    ("electric car", 12, 8, 1.6),
    ("solar roof", 8, 8, 1.0),
];
const DAYS: usize = 30;

/// A bump round an hour of the day.
fn bump(hour: f64, centre: f64, width: f64) -> f64 {
    let apart = (hour - centre + 36.0) % 24.0 - 12.0;
    (-(apart / width).powi(2) / 2.0).exp()
}

/// In kW, by the hour of April 2025. `weather` has each day's cold and sun, from 0 to 1.
fn home(kind: &str, weather: &[[f64; 2]], random: &mut ChaCha8Rng) -> Vec<f64> {
    let size = if kind == "flat" { 0.55 } else { 1.0 } * random.random_range(-0.55..0.55_f64).exp();
    let (evening, at_home, more) =
        (random.random_range(17.5..21.0), random.random_range(0.0..0.5), random.random_range(0.6..1.4));
    let mut loads = Vec::new();
    for (day, [cold, sun]) in weather.iter().enumerate() {
        let (is_weekend, charges) = ((day + 1) % 7 >= 5, random.random_bool(0.5));
        for hour in (0..24).map(f64::from) {
            let by_day = (at_home + if is_weekend { 0.3 } else { 0.0 }) * bump(hour, 13.0, 3.0);
            let usual = 0.22 + 0.35 * bump(hour, 7.5, 1.2) + by_day + 0.9 * bump(hour, evening, 1.8);
            let own = match kind {
                "heat pump" => cold * (1.1 + 0.6 * bump(hour, 5.0, 3.0)),
                "electric car" if charges && (0.0..4.0).contains(&((hour - evening + 22.0) % 24.0)) => 3.4,
                "solar roof" => -2.6 * sun * (PI * (hour - 6.5) / 13.0).sin().max(0.0).powi(2),
                _ => 0.0,
            };
            loads.push(size * usual * random.random_range(0.6..1.4) + more * own);
        }
    }
    loads
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = std::path::PathBuf::from(std::env::args().nth(1).ok_or("name the folder to write to")?);
    let mut random = ChaCha8Rng::seed_from_u64(2025);
    let weather: Vec<[f64; 2]> =
        (0..DAYS).map(|_| [random.random_range(0.2..1.0), random.random_range(0.2..1.0)]).collect();
    let (mut meters, mut attributes, mut homes) =
        ("time".to_string(), "member,kind,customers,responsiveness\n".to_string(), Vec::new());
    for (kind, count, customers, responsiveness) in KINDS {
        for _ in 0..count {
            homes.push(home(kind, &weather, &mut random));
            write!(meters, ",home-{}", homes.len())?;
            writeln!(attributes, "home-{},{kind},{customers},{responsiveness}", homes.len())?;
        }
    }
    for step in 0..DAYS * 24 {
        write!(meters, "\n2025-04-{:02} {:02}:00", step / 24 + 1, step % 24)?;
        homes.iter().try_for_each(|home| write!(meters, ",{:.2}", home[step]))?;
    }
    std::fs::write(folder.join("meters.csv"), meters + "\n")?;
    Ok(std::fs::write(folder.join("attributes.csv"), attributes)?)
}
