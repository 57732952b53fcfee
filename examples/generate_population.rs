//! Writes the synthetic homes of the built-in case `population`.
//!
//! Each home has a daily load shape with its own size, habits and noise, plus the load of its equipment, such
//! as a heat pump. None of the data are measured. Run it as
//! `cargo run --example generate_population cases/population`.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use std::f64::consts::PI;
use std::fmt::Write;

struct Kind {
    name: &'static str,
    /// The number of homes that are generated.
    count: usize,
    /// The number of customers that each of these homes stands for.
    customers: u32,
    /// The factor on the load's elasticities.
    responsiveness: f64,
}

const KINDS: [Kind; 5] = [
    Kind { name: "flat", count: 24, customers: 16, responsiveness: 0.7 },
    Kind { name: "house", count: 24, customers: 14, responsiveness: 1.0 },
    Kind { name: "heat pump", count: 12, customers: 10, responsiveness: 1.2 },
    Kind { name: "electric car", count: 12, customers: 8, responsiveness: 1.6 },
    Kind { name: "solar roof", count: 8, customers: 8, responsiveness: 1.0 },
];
const DAYS: usize = 30;

/// How cold and how sunny a day is, each from 0 to 1.
struct Weather {
    cold: f64,
    sun: f64,
}

/// A bell curve of height 1 around the hour `centre`, which wraps round midnight.
fn bump(hour: f64, centre: f64, width: f64) -> f64 {
    let apart = (hour - centre + 36.0) % 24.0 - 12.0;
    (-(apart / width).powi(2) / 2.0).exp()
}

/// Returns one home's net load in kW, for each hour of April 2025.
fn home(kind: &str, weather: &[Weather], random: &mut ChaCha8Rng) -> Vec<f64> {
    let size = if kind == "flat" { 0.55 } else { 1.0 } * random.random_range(-0.55..0.55_f64).exp();
    let evening_peak = random.random_range(17.5..21.0);
    let at_home = random.random_range(0.0..0.5);
    let equipment_size = random.random_range(0.6..1.4);
    let mut loads = Vec::new();
    for (day, Weather { cold, sun }) in weather.iter().enumerate() {
        let is_weekend = (day + 1) % 7 >= 5;
        let charges_car = random.random_bool(0.5);
        for hour in (0..24).map(f64::from) {
            let by_day = (at_home + if is_weekend { 0.3 } else { 0.0 }) * bump(hour, 13.0, 3.0);
            let household = 0.22 + 0.35 * bump(hour, 7.5, 1.2) + by_day + 0.9 * bump(hour, evening_peak, 1.8);
            let equipment = match kind {
                "heat pump" => cold * (1.1 + 0.6 * bump(hour, 5.0, 3.0)),
                "electric car"
                    if charges_car && (0.0..4.0).contains(&((hour - evening_peak + 22.0) % 24.0)) =>
                {
                    3.4
                }
                "solar roof" => -2.6 * sun * (PI * (hour - 6.5) / 13.0).sin().max(0.0).powi(2),
                _ => 0.0,
            };
            loads.push(size * household * random.random_range(0.6..1.4) + equipment_size * equipment);
        }
    }
    loads
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = std::path::PathBuf::from(std::env::args().nth(1).ok_or("name the folder to write to")?);
    let mut random = ChaCha8Rng::seed_from_u64(2025);
    let weather: Vec<Weather> = (0..DAYS)
        .map(|_| Weather { cold: random.random_range(0.2..1.0), sun: random.random_range(0.2..1.0) })
        .collect();
    let mut meters = "time".to_string();
    let mut attributes = "member,kind,customers,responsiveness\n".to_string();
    let mut homes = Vec::new();
    for Kind { name: kind, count, customers, responsiveness } in KINDS {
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
