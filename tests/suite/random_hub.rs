//! Generates random hubs with one fixed layout, as the text of a case file: a grid connection, solar power, a
//! CHP unit, a boiler, a heat pump, two stores, and elastic loads of electricity and heat.

use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

/// Returns a hub of 24 steps. `unit` is the number of its power units in a megawatt, and `order` seeds the
/// shuffling of its tables. Neither should change the answer.
///
/// One hub in four has so much heat from its CHP unit, or such low prices, that a store would gain by
/// charging and discharging at once. Another one in four has a battery that is too costly to use.
pub fn random_hub(seed: u64, unit: f64, order: u64) -> String {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut draw = |low: f64, high: f64| random.random_range(low..high);
    let has_surplus = seed % 4 == 1;
    let has_idle_battery = seed % 4 == 2;
    let has_stepped_prices = draw(0.0, 1.0) < 0.5;
    let step = ["1h", "1h", "30min", "2h"][seed as usize / 4 % 4];
    let mut wave = |mean: f64, peak: f64, noise: f64| -> Vec<f64> {
        (0..24)
            .map(|hour| {
                mean * (1.0
                    + 0.45 * ((f64::from(hour) - peak) * std::f64::consts::PI / 12.0).cos()
                    + draw(-noise, noise))
            })
            .collect()
    };
    let electric = wave(120.0 * unit, 18.0, 0.1);
    let heat = wave(if has_surplus { 30.0 } else { 60.0 } * unit, 6.0, 0.1);
    let market = wave(55.0 / unit, 19.0, 0.15);
    let levels = [draw(30.0, 45.0), draw(45.0, 70.0), draw(80.0, 160.0)];
    let level = |hour: usize| levels[usize::from(hour > 7) + usize::from(hour > 16)] / unit;
    let prices: Vec<f64> = (0..24)
        .map(|hour| {
            if seed % 8 == 5 && hour < 4 {
                -market[hour] / 3.0
            } else if has_stepped_prices {
                level(hour)
            } else {
                market[hour]
            }
        })
        .collect();
    let sun: Vec<f64> =
        (0..24).map(|hour| ((f64::from(hour) - 6.0) * std::f64::consts::PI / 12.0).sin().max(0.0)).collect();
    let mut tables = vec![
        format!(
            "supply.grid = {{ carrier = 'outside', price = {prices:?}, max = {:?} }}",
            unit * draw(150.0, 260.0)
        ),
        format!("supply.gas = {{ carrier = 'gas', price = {:?} }}", draw(12.0, 30.0) / unit),
        format!("supply.peaker = {{ carrier = 'power', price = {:?} }}", draw(200.0, 300.0) / unit),
        format!(
            "source.sun = {{ carrier = 'power', available = {sun:?}, rating = {:?} }}",
            unit * draw(0.0, 60.0)
        ),
        "converter.transformer = { input = 'outside', output.power = 0.98 }".into(),
        format!("converter.boiler = {{ input = 'gas', output.heat = {} }}", draw(0.85, 0.95)),
        format!(
            "converter.pump = {{ input = 'power', output.heat = {}, max_input = {:?} }}",
            draw(2.5, 3.5),
            unit * draw(2.0, 10.0)
        ),
        format!(
            "converter.chp = {{ input = 'gas', output = {{ power = {}, heat = {} }}, max_input = {:?}, cost = {:?} }}",
            draw(0.3, 0.42),
            draw(0.35, 0.45),
            unit * draw(60.0, 200.0),
            draw(0.0, 2.0) / unit
        ),
    ];
    for (name, carrier) in [("battery", "power"), ("tank", "heat")] {
        let [capacity, charge, discharge] =
            [draw(100.0, 300.0), draw(20.0, 100.0), draw(20.0, 100.0)].map(|size| size * unit);
        let extra = match (has_idle_battery && name == "battery", draw(0.0, 3.0) as u8) {
            (true, _) => format!("cost = {:?}", 500.0 / unit),
            (_, 0) => format!("standing_loss = {:?}", 0.1 * unit),
            (_, 1) => format!(
                "self_discharge = 0.002, min_level = {:?}, initial_level = {:?}",
                0.1 * capacity,
                0.4 * capacity
            ),
            _ => format!("cost = {:?}", 0.5 / unit),
        };
        tables.push(format!(
            "storage.{name} = {{ carrier = '{carrier}', capacity = {capacity:?}, max_charge = {charge:?}, max_discharge = {discharge:?}, \
             charge_efficiency = {}, discharge_efficiency = {}, exclusive = {}, {extra} }}",
            draw(0.85, 0.98),
            draw(0.85, 0.98),
            has_surplus || seed % 4 == 3,
        ));
    }
    let self_elasticity = draw(0.05, 0.6);
    let elasticity = format!(
        "elasticity = {{ self = {}, cross = {} }}, limits = [0.3, 1.7]",
        -self_elasticity,
        self_elasticity * draw(0.0, 0.02)
    );
    tables.push(format!("load.electric = {{ carrier = 'power', baseline = {electric:?}, reference_price = {:?}, {elasticity} }}", draw(50.0, 75.0) / unit));
    let elasticity = format!("elasticity.self = {}, limits = [0.3, 1.7]", -draw(0.0, 0.25));
    tables.push(format!(
        "load.heating = {{ carrier = 'heat', baseline = {heat:?}, reference_price = {:?}, {elasticity} }}",
        draw(22.0, 40.0) / unit
    ));
    tables.shuffle(&mut ChaCha8Rng::seed_from_u64(order));
    format!("time.step = '{step}'\n{}\n", tables.join("\n"))
}
