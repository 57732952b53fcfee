//! Generates homes with devices for `benches/devices.rs`, as files that both elastihub and `cold_homes.py` read.

use jiff::{SignedDuration, civil::date};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use std::f64::consts::TAU;
use std::fs::File;
use std::io::{BufWriter, Result, Write};
use std::path::Path;

pub const YEAR: usize = 8760;

/// The same prices as the columns `price` and `export_price` of `series.csv`.
pub const TIME_OF_USE: &str = "periods = [
  { name = 'peak', hours = [17, 18, 19, 20], price = 0.38 },
  { name = 'night', hours = [0, 1, 2, 3, 4, 5], price = 0.11 },
  { name = 'rest', price = 0.18 },
]
export_price = 0.05";

pub const PANELS_AND_BATTERY: &str = "[load.homes.device.roof]
kind = 'solar'
rating.attribute = 'panels'
available = 'sun'
[load.homes.device.battery]
kind = 'battery'
capacity.attribute = 'capacity'
max_charge.attribute = 'power'
max_discharge.attribute = 'power'
charge_efficiency.attribute = 'efficiency'
discharge_efficiency.attribute = 'efficiency'";

pub const CAR_AND_HEAT_PUMP: &str = "[load.homes.device.car]
kind = 'vehicle'
energy.attribute = 'energy'
arrive.attribute = 'arrive'
depart.attribute = 'depart'
max_charge.attribute = 'charger'
[load.homes.device.pump]
kind = 'heat-pump'
max_input.attribute = 'pump'
efficiency = 'cop'
temperature = 'temperature'
set_point.attribute = 'set_point'
heat_loss.attribute = 'heat_loss'
heat_capacity.attribute = 'heat_capacity'
below.attribute = 'band'
above.attribute = 'band'
discomfort = 0.003";

/// Each attribute's name, the range from which it is drawn, and its decimals.
const ATTRIBUTES: [(&str, f64, f64, usize); 13] = [
    ("panels", 3.0, 8.0, 2),
    ("capacity", 5.0, 15.0, 1),
    ("power", 2.5, 5.0, 1),
    ("efficiency", 0.92, 0.97, 3),
    ("energy", 5.0, 15.0, 1),
    ("arrive", 16.0, 21.0, 0),
    ("depart", 6.0, 8.0, 0),
    ("charger", 3.7, 11.0, 1),
    ("pump", 2.0, 4.0, 1),
    ("set_point", 19.0, 21.0, 1),
    ("heat_loss", 0.12, 0.28, 3),
    ("heat_capacity", 5.0, 10.0, 1),
    ("band", 1.0, 2.0, 1),
];

fn stamp(hour: usize) -> String {
    let time = date(2018, 1, 1).at(0, 0, 0, 0) + SignedDuration::from_hours(hour as i64);
    time.strftime("%F %R").to_string()
}

/// A wave that is 1 at the hour `crest`, and repeats after `period` hours.
fn wave(hour: usize, crest: f64, period: usize) -> f64 {
    ((hour as f64 - crest) * TAU / period as f64).cos()
}

/// Writes the three files. The first homes and the first hours are the same whatever their numbers.
pub fn write(folder: &Path, homes: usize, hours: usize) -> Result<()> {
    let create = |name: &str| File::create(folder.join(name)).map(BufWriter::new);
    let mut draws: Vec<ChaCha8Rng> = (1..=homes as u64).map(ChaCha8Rng::seed_from_u64).collect();
    write_series(create("series.csv")?, hours)?;
    write_attributes(create("attributes.csv")?, &mut draws)?;
    write_meters(create("meters.csv")?, &mut draws, hours)
}

fn write_series(mut file: impl Write, hours: usize) -> Result<()> {
    let mut draws = ChaCha8Rng::seed_from_u64(0);
    let mut clearness = 0.0;
    let mut spell = 0.0;
    writeln!(file, "time,sun,temperature,cop,price,export_price,wholesale")?;
    for hour in 0..hours {
        if hour % 24 == 0 {
            clearness = draws.random_range(0.25..1.0);
            spell = 0.7 * spell + draws.random_range(-3.0..3.0);
        }
        let summer = wave(hour, 4200.0, YEAR);
        let height = (0.65 * wave(hour, 12.0, 24) + 0.2 * summer).max(0.0);
        let sun = height * clearness * draws.random_range(0.8..1.0);
        let temperature: f64 = 11.0 + 9.0 * summer + 4.0 * wave(hour, 15.0, 24) + spell;
        let cop = 2.8 + 0.06 * temperature;
        let price = match hour % 24 {
            17..=20 => 0.38,
            0..=5 => 0.11,
            _ => 0.18,
        };
        let wholesale = 0.11 + 0.04 * wave(hour, 18.0, 24) - 0.002 * spell + draws.random_range(-0.01..0.01);
        writeln!(file, "{},{sun:.3},{temperature:.1},{cop:.2},{price},0.05,{wholesale:.4}", stamp(hour))?;
    }
    file.flush()
}

fn write_attributes(mut file: impl Write, draws: &mut [ChaCha8Rng]) -> Result<()> {
    writeln!(file, "member,{}", ATTRIBUTES.map(|(name, ..)| name).join(","))?;
    for (home, draws) in draws.iter_mut().enumerate() {
        let cells = ATTRIBUTES
            .map(|(_, low, high, decimals)| format!("{:.decimals$}", draws.random_range(low..high)));
        writeln!(file, "home-{home},{}", cells.join(","))?;
    }
    file.flush()
}

fn write_meters(mut file: impl Write, draws: &mut [ChaCha8Rng], hours: usize) -> Result<()> {
    let means: Vec<f64> = draws.iter_mut().map(|draws| draws.random_range(0.3..1.1)).collect();
    write!(file, "time")?;
    (0..draws.len()).try_for_each(|home| write!(file, ",home-{home}"))?;
    for hour in 0..hours {
        write!(file, "\n{}", stamp(hour))?;
        let habit = 1.0 + 0.5 * wave(hour, 19.0, 24);
        for (draws, mean) in draws.iter_mut().zip(&means) {
            let watts = (1e3 * mean * habit * draws.random_range(0.4..1.6)) as u32;
            write!(file, ",{}.{:03}", watts / 1000, watts % 1000)?;
        }
    }
    file.flush()
}
