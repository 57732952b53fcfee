//! Generates small towns whose homes own a random mix of devices, and pay the hub's price.

use crate::support::case;
use elastihub::Case;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use std::f64::consts::PI;

struct Dice(ChaCha8Rng);

impl Dice {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    fn has(&mut self, chance: f64) -> bool {
        self.between(0.0, 1.0) < chance
    }

    fn one_of<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.0.random_range(0..options.len())]
    }

    /// The size of one kind of device in each home. It is zero in a home that has none.
    fn sizes(&mut self, homes: usize, shares: &[f64], low: f64, high: f64) -> Vec<f64> {
        let share = self.one_of(shares);
        (0..homes).map(|_| if self.has(share) { self.between(low, high) } else { 0.0 }).collect()
    }
}

fn by_hour(value: impl FnMut(f64) -> f64) -> Vec<f64> {
    (0..24).map(f64::from).map(value).collect()
}

/// A daily wave from −1 to 1, which is highest at the hour `peak`.
fn wave(hour: f64, peak: f64) -> f64 {
    ((hour - peak) * PI / 12.0).cos()
}

/// Three supplies at rising prices, the first two of which run out at the peak. Some hubs can export, some have a store,
/// and some also serve shops, which have no devices.
fn hub(dice: &mut Dice, homes: f64) -> Vec<String> {
    let price = by_hour(|hour| 0.12 + 0.04 * wave(hour, 18.0));
    let limit = homes * dice.between(0.8, 1.8);
    let export = dice.one_of(&["", ", export.price = 0.04"]);
    let mut lines = vec![
        "time = { step = '1h', steps = 24 }".into(),
        format!("supply.base = {{ carrier = 'power', price = {price:?}, max = {limit}{export} }}"),
        format!("supply.middle = {{ carrier = 'power', price = 0.24, max = {} }}", 0.4 * limit),
        format!("supply.top = {{ carrier = 'power', price = {} }}", dice.one_of(&[0.45, 0.45, 1.35])),
    ];
    if dice.has(0.4) {
        let capacity = homes * dice.between(1.0, 5.0);
        let power = 0.8 * homes;
        lines.push(format!(
            "storage.store = {{ carrier = 'power', capacity = {capacity}, max_charge = {power}, max_discharge = {power}, \
             charge_efficiency = 0.95, discharge_efficiency = 0.95 }}"
        ));
    }
    if dice.has(0.4) {
        let baseline = by_hour(|_| homes * dice.between(0.3, 0.6));
        lines.push(format!(
            "load.shops = {{ carrier = 'power', baseline = {baseline:?}, reference_price = 0.2, elasticity.self = -0.3 }}"
        ));
    }
    lines
}

/// Returns a day of one to four homes, on the dynamic tariff `new`.
pub fn random_town(seed: u64) -> Case {
    let mut dice = Dice(ChaCha8Rng::seed_from_u64(seed));
    let homes = dice.one_of(&[1, 2, 4]);
    let mut lines = hub(&mut dice, homes as f64);
    let roofs = dice.sizes(homes, &[0.0, 0.5, 1.0, 1.0], 1.5, 8.0);
    let mut batteries = dice.sizes(homes, &[0.0, 0.6, 1.0], 4.0, 12.0);
    let cars = dice.sizes(homes, &[0.0, 0.6], 4.0, 12.0);
    let pumps = dice.sizes(homes, &[0.0, 0.0, 0.5], 1.5, 3.0);
    let is_owned = |sizes: &[f64]| sizes.iter().any(|size| *size > 0.0);
    if !is_owned(&cars) && !is_owned(&pumps) {
        batteries[0] = 8.0;
    }
    let export_price = match is_owned(&roofs) || is_owned(&batteries) {
        true => dice.one_of(&["", ", export_price = 0.03", ", export_price.retail = 0.8"]),
        false => "",
    };
    lines.push(format!("tariff.new = {{ adder = {}{export_price} }}", dice.one_of(&[0.0, 0.0, 0.05])));
    lines.push(format!(
        "[load.homes]\ncarrier = 'power'\nmembers = {{ file = 'meters.csv', attributes = 'homes.csv' }}\n\
         reference_price = 0.2\ntariff = 'new'\nsmoothing = {}\n{}",
        dice.one_of(&[0.1, 0.1, 0.1, 0.03]),
        dice.one_of(&["", "elasticity.self = -0.1", "elasticity.self = -0.3"])
    ));
    let sun = by_hour(|hour| wave(hour, 12.0).max(0.0) * dice.between(0.5, 0.8));
    let temperature = by_hour(|hour| 5.0 + 5.0 * wave(hour, 15.0));
    let devices = [
        (&roofs, format!("device.roof = {{ kind = 'solar', rating.attribute = 'roof', available = {sun:?} }}")),
        (
            &batteries,
            "device.battery = { kind = 'battery', capacity.attribute = 'battery', max_charge = 3, max_discharge = 4, \
             charge_efficiency = 0.95, discharge_efficiency = 0.93, cost = 0.005 }"
                .into(),
        ),
        (
            &cars,
            "device.car = { kind = 'vehicle', energy.attribute = 'car', arrive.attribute = 'home_at', depart = 7, max_charge = 7 }"
                .into(),
        ),
        (
            &pumps,
            format!(
                "device.pump = {{ kind = 'heat-pump', max_input.attribute = 'pump', temperature = {temperature:?}, set_point = 20, \
                 heat_loss = 0.2, heat_capacity = 7, efficiency = 3, discomfort = 0.003 }}"
            ),
        ),
    ];
    lines.extend(devices.into_iter().filter(|(sizes, _)| is_owned(sizes)).map(|(_, table)| table));

    let mut attributes = vec!["member,roof,battery,car,pump,home_at".to_string()];
    for home in 0..homes {
        let sizes = [&roofs, &batteries, &cars, &pumps].map(|sizes| sizes[home].to_string()).join(",");
        attributes.push(format!("home{home},{sizes},{}", dice.one_of(&[16, 17, 18, 19, 20])));
    }
    let mut meters = vec![(0..homes).map(|home| format!("home{home}")).collect::<Vec<_>>().join(",")];
    for typical in by_hour(|hour| 0.8 + 0.5 * wave(hour, 18.0)) {
        let readings: Vec<String> =
            (0..homes).map(|_| format!("{:.3}", typical + dice.between(0.0, 0.5))).collect();
        meters.push(readings.join(","));
    }
    let mut town = case(&lines.join("\n"), &[]);
    town.attach("homes.csv", attributes.join("\n")).attach("meters.csv", meters.join("\n"));
    town
}
