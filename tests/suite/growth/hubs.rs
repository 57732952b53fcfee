//! Generates a hub in which one kind of component is divided into ever more, smaller ones. The tests in
//! `growth.rs` solve these hubs, and `benches/growth.rs` times them.

use std::f64::consts::TAU;

/// The kind of component that is divided.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Stores,
    DemandCharges,
    Converters,
    Supplies,
    Loads,
}

/// A hub with `count` components of the kind `part`, whose total size does not depend on that count.
#[derive(Clone, Copy)]
pub struct Divided {
    pub part: Part,
    pub count: usize,
    pub steps: usize,
    /// Whether the components are all alike. Otherwise their sizes, prices and efficiencies vary.
    pub is_identical: bool,
    /// Whether prices fall below zero at night, so that the rule against charging and discharging at once
    /// binds. Demand is then inelastic.
    pub rules_bind: bool,
}

impl Divided {
    pub fn new(part: Part, count: usize, steps: usize) -> Self {
        Self { part, count, steps, is_identical: false, rules_bind: false }
    }

    pub fn to_toml(self) -> String {
        let count = |part: Part, usual: usize| if part == self.part { self.count } else { usual };
        // `vary` gives a fixed number from 0 to 1 for each key of each component.
        let vary =
            |index: usize, key: usize| if self.is_identical { 0.5 } else { irregular(8 * index + key) };
        let share = |index: usize, key: usize, count: usize| (0.5 + vary(index, key)) / count as f64;
        let price = self.daily(if self.rules_bind { 5.0 } else { 45.0 }, 25.0, 11);
        let mut text =
            format!("format = 1\n[supply.grid]\ncarrier = 'power'\nprice = {price:?}\nmax = 400\n");
        for index in 0..count(Part::DemandCharges, 0) {
            let first = (24.0 * vary(index, 0)) as usize;
            let length = 6 + (14.0 * vary(index, 1)) as usize;
            let hours: Vec<usize> = (first..first + length).map(|hour| hour % 24).collect();
            let price = 40.0 * share(index, 2, self.count);
            text += &format!("[[supply.grid.demand_charges]]\nprice = {price}\nhours = {hours:?}\n");
        }
        let stores = count(Part::Stores, 2);
        for index in 0..stores {
            text += &format!(
                "[storage.s{index}]\ncarrier = 'power'\ncapacity = {}\nmax_charge = {}\nmax_discharge = {}\n\
                 charge_efficiency = {}\ndischarge_efficiency = {}\n",
                200.0 * share(index, 0, stores),
                50.0 * share(index, 1, stores),
                50.0 * share(index, 2, stores),
                0.88 + 0.1 * vary(index, 3),
                0.88 + 0.1 * vary(index, 4),
            );
        }
        if self.part == Part::Converters {
            text += "[supply.gas]\ncarrier = 'gas'\nprice = 20\n";
        }
        for index in 0..count(Part::Converters, 0) {
            let efficiency = 0.3 + 0.3 * vary(index, 0);
            let limit = 200.0 * share(index, 1, self.count);
            text += &format!(
                "[converter.c{index}]\ninput = 'gas'\noutput.power = {efficiency}\nmax_input = {limit}\n"
            );
        }
        for index in 0..count(Part::Supplies, 0) {
            let price = 30.0 + 40.0 * vary(index, 0);
            let limit = 100.0 * share(index, 1, self.count);
            text += &format!("[supply.p{index}]\ncarrier = 'power'\nprice = {price}\nmax = {limit}\n");
        }
        let loads = count(Part::Loads, 1);
        for index in 0..loads {
            let size = share(index, 0, loads);
            let baseline = self.daily(100.0 * size, 40.0 * size, 9);
            text += &format!("[load.l{index}]\ncarrier = 'power'\nbaseline = {baseline:?}\n");
            if !self.rules_bind {
                text += "reference_price = 45\nelasticity = { self = -0.1 }\n";
            }
        }
        text
    }

    /// Returns a noisy daily sine wave that rises through its mean at the hour `rise`.
    fn daily(self, mean: f64, swing: f64, rise: usize) -> Vec<f64> {
        let wave = |step: usize| (TAU * (step as f64 - rise as f64) / 24.0).sin();
        (0..self.steps)
            .map(|step| mean + swing * (wave(step) + 0.6 * irregular(step + 1000 * rise) - 0.3))
            .collect()
    }
}

/// Hashes the index to a number from 0 to 1, with the mixing steps of SplitMix64.
fn irregular(index: usize) -> f64 {
    let mixed = (index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ (mixed >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    (mixed >> 11) as f64 / (1_u64 << 53) as f64
}
