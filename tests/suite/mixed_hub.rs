//! Generates random hubs that mix every feature, as the text of a case file.
//!
//! The seed alone decides the hub, and `Writing` only changes how it is written down. Tests name seeds that
//! once failed, so the order of the random draws must not change.

mod billing;
mod devices;
mod operator;
mod regulation;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// How a hub is written down, which must not change its answer.
#[derive(Clone, Copy)]
pub struct Writing {
    /// The factor on every power, as a change of its unit would apply.
    pub power: f64,
    /// The factor on every sum of money.
    pub money: f64,
    /// The factor on every mass of emissions.
    pub mass: f64,
    /// Whether the names are changed so that they sort in the opposite order.
    pub renamed: bool,
    /// A huge number to write for each limit that the hub does not have.
    pub no_limit: Option<f64>,
    /// If given, components that no optimum uses are added, at this price.
    pub unused_at: Option<f64>,
    /// The factor on all upper limits. Unlike the other fields, it changes the hub: above 1 it relaxes it.
    pub slack: f64,
    /// Whether every load is put on its reference tariff. That changes the hub too.
    pub on_reference: bool,
}

pub const PLAINLY: Writing = Writing {
    power: 1.0,
    money: 1.0,
    mass: 1.0,
    renamed: false,
    no_limit: None,
    unused_at: None,
    slack: 1.0,
    on_reference: false,
};

/// From this seed on, the load `homes` has an itemised tariff, and is often a population with members.
pub const BILLED: u64 = 1_000_000;
/// From this seed on, hubs also have the features of `regulation.rs`.
pub const REGULATED: u64 = 2_000_000;
/// From this seed on, customers also have the devices of `devices.rs`.
pub const EQUIPPED: u64 = 3_000_000;
/// From this seed on, hubs have the features of `operator.rs`, on top of those of an earlier range. See [`tier`].
pub const OPERATED: u64 = 4_000_000;

/// The seed that decides which of the features before [`OPERATED`] a hub has. Later hubs take the ranges in turn, and
/// most often the plainest, in which a design can be proven.
pub fn tier(seed: u64) -> u64 {
    const TIERS: [u64; 7] = [0, BILLED, 0, REGULATED, 0, EQUIPPED, 0];
    if seed >= OPERATED { TIERS[seed as usize % TIERS.len()] } else { seed }
}

/// Draws a hub piece by piece, and appends each piece to `text`.
struct Generator {
    tier: u64,
    is_operated: bool,
    random: ChaCha8Rng,
    writing: Writing,
    steps: usize,
    /// The length of a time step.
    hours: f64,
    /// The size of the components now being written, relative to those of the main hub.
    size: f64,
    /// Whether components may have minimum rates and start costs, which always need binary variables.
    has_commitment: bool,
    is_dated: bool,
    /// Whether the load `homes` faces only prices that the case states.
    has_stated_prices: bool,
    /// The number of members that the load `homes` lists.
    members: usize,
    /// The names of the loads that have an elasticity.
    elastic_loads: Vec<String>,
    text: String,
}

pub fn mixed_hub(seed: u64, writing: Writing) -> String {
    let mut generator = Generator {
        tier: tier(seed),
        is_operated: seed >= OPERATED,
        random: ChaCha8Rng::seed_from_u64(seed),
        writing,
        steps: 0,
        hours: 1.0,
        size: 1.0,
        has_commitment: false,
        is_dated: false,
        has_stated_prices: false,
        members: 0,
        elastic_loads: Vec::new(),
        text: String::new(),
    };
    generator.steps = generator.pick(&[1, 2, 3, 6, 8, 12, 12, 24, 24, 24, 24, 30]);
    generator.hours = generator.pick(&[1.0, 1.0, 1.0, 1.0, 0.25, 0.5, 2.0, 4.0]);
    generator.has_commitment = generator.with_probability(0.35);
    generator.has_stated_prices = generator.equips(0.4);
    generator.settings();
    generator.supplies();
    generator.converters();
    generator.stores();
    generator.operated_components();
    generator.loads();
    generator.small_neighbour();
    if generator.tier >= BILLED {
        generator.itemised_tariff("plan", true);
        generator.itemised_tariff("old", false);
        generator.spot_tariff();
        generator.design_table();
    }
    generator.leader();
    generator.unused();
    generator.text
}

impl Generator {
    fn with_probability(&mut self, probability: f64) -> bool {
        self.random.random_bool(probability)
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.random_range(0..choices.len())]
    }

    /// Draws a number and rounds it to three digits, as people would write it. Round numbers also produce
    /// ties.
    fn uniform(&mut self, low: f64, high: f64) -> f64 {
        format!("{:.2e}", self.random.random_range(low..high)).parse().unwrap()
    }

    fn power(&mut self, low: f64, high: f64) -> f64 {
        self.uniform(low, high) * self.size * self.writing.power
    }

    fn price(&mut self, low: f64, high: f64) -> f64 {
        self.uniform(low, high) * self.writing.money / self.writing.power
    }

    /// Draws a daily cosine with noise. `swing` is its amplitude as a share of `mean`, and no value is
    /// negative.
    fn wave(&mut self, mean: f64, swing: f64) -> Vec<f64> {
        let peak = self.uniform(0.0, 24.0);
        let noise = self.pick(&[1e-9, 0.1, 0.3]);
        let steps = 0..self.steps;
        let value = |step: usize| {
            let phase = (step as f64 * self.hours - peak) * std::f64::consts::PI / 12.0;
            mean * ((1.0 + swing * phase.cos() + self.uniform(-noise, noise)) * 50.0).round().max(0.0) / 50.0
        };
        steps.map(value).collect()
    }

    /// Returns the name as it is written. Renaming mirrors the alphabet, so that `a` becomes `z`.
    fn name(&self, name: &str) -> String {
        let mirrored = |letter: char| {
            if letter.is_ascii_lowercase() { (b'a' + b'z' - letter as u8) as char } else { letter }
        };
        if self.writing.renamed { name.chars().map(mirrored).collect() } else { name.into() }
    }

    fn line(&mut self, line: impl AsRef<str>) {
        self.text += line.as_ref();
        self.text.push('\n');
    }

    fn number(&mut self, key: &str, value: f64) {
        self.line(format!("{key} = {value:?}"));
    }

    fn maybe_price(&mut self, key: &str, probability: f64, low: f64, high: f64) {
        if self.with_probability(probability) {
            let price = self.price(low, high);
            self.number(key, price);
        }
    }

    /// Writes an upper limit with the given probability, and otherwise the number that stands for none.
    fn limit(&mut self, key: &str, probability: f64, low: f64, high: f64) {
        let stated = self.with_probability(probability).then(|| self.power(low, high) * self.writing.slack);
        self.optional_limit(key, stated);
    }

    /// Writes the limit if there is one, or else `Writing::no_limit` if there is that.
    fn optional_limit(&mut self, key: &str, stated: Option<f64>) {
        let no_limit = self.writing.no_limit.map(|limit| limit * self.writing.power.max(1.0));
        if let Some(limit) = stated.or(no_limit) {
            self.number(key, limit);
        }
    }

    /// Starts a component's table. The keys that are written next belong to it.
    fn table(&mut self, kind: &str, name: &str, carrier: &str) {
        let key = if kind == "converter" { "input" } else { "carrier" };
        self.line(format!("[{kind}.{}]\n{key} = '{}'", self.name(name), self.name(carrier)));
    }

    /// Draws a whole number of time steps, and returns its length in hours.
    fn duration(&mut self, most_steps: usize) -> f64 {
        self.random.random_range(1..=most_steps) as f64 * self.hours
    }

    fn settings(&mut self) {
        let rule = self.pick(&["traced", "traced", "input-price", "marginal"]);
        let start = self.start();
        self.line(format!(
            "time = {{ step = '{}min', steps = {}{start} }}\npricing.rule = '{rule}'",
            self.hours * 60.0,
            self.steps
        ));
        let carbon = self.pick(&[0.0, 0.0, 30.0]);
        let limits_total = self.emission_terms(carbon);
        if self.with_probability(0.08) && !limits_total {
            let commit = self.duration(8);
            let look_ahead = self.duration(12);
            self.line(format!("solver.rolling = {{ commit = {commit:?}, look_ahead = {look_ahead:?} }}"));
        }
        if self.with_probability(0.12) {
            let envelope = self.uniform(0.0, 0.1);
            let error = self.uniform(0.0, 0.02);
            self.line(format!("reserve = {{ carrier = '{}', envelope = {envelope:?}, load_error = {error:?}, confidence = 0.9 }}", self.name("power")));
        }
    }

    fn supplies(&mut self) {
        self.table("supply", "grid", "power");
        let mean = self.price(50.0, 80.0);
        let swing = self.pick(&[0.0, 0.3, 0.6]);
        let mut prices = self.wave(mean, swing);
        // Some hubs get one step with a negative price, one with a price of zero, or one with a spike.
        for (probability, factor) in [(0.15, -0.3), (0.1, 0.0), (0.1, 40.0)] {
            if self.with_probability(probability) {
                prices[self.random.random_range(0..self.steps)] = factor * mean;
            }
        }
        self.line(format!("price = {prices:?}"));
        let room_for_devices = if self.tier >= EQUIPPED { 1.5 } else { 1.0 };
        let limit = room_for_devices * self.power(130.0, 320.0) * self.writing.slack;
        self.number("max", limit);
        if self.with_probability(0.08) {
            let minimum = self.power(1.0, 20.0);
            self.number("min", minimum);
        }
        let factors = self.wave(self.emission_factor(0.3), 0.5);
        self.line(format!("emissions.co2 = {factors:?}"));
        if self.with_probability(0.3) {
            let price = self.price(5.0, 45.0);
            let exclusive = self.with_probability(0.85);
            let maximum = self.power(10.0, 80.0) * self.writing.slack;
            let credit = self.pick(&[0.0, 0.2]);
            let credit = self.emission_factor(credit);
            self.line(format!("export = {{ price = {price:?}, max = {maximum:?}, exclusive = {exclusive}, emission_credit.co2 = {credit:?} }}"));
        }
        self.maybe_price("demand_charge", 0.15, 10.0, 200.0);
        if self.with_probability(0.12) {
            let price = self.price(10.0, 100.0);
            let period = self.pick(&["day", "month"]);
            self.line(format!("demand_charges = [{{ price = {price:?}, hours = [0, 1, 2, 7, 8, 17, 18] }}]\nbilling_period = '{period}'"));
        }
        self.table("supply", "gas", "gas");
        self.maybe_price("price", 1.0, 15.0, 35.0);
        self.limit("max", 0.2, 150.0, 400.0);
        self.number("emissions.co2", self.emission_factor(0.2));
        if self.with_probability(0.5) {
            self.table("source", "sun", "power");
            let profile = self.wave(0.4, 1.5);
            let rating = self.power(20.0, 200.0);
            self.line(format!("available = {profile:?}\nrating = {rating:?}"));
            self.maybe_price("cost", 0.3, 0.0, 5.0);
            self.curtailment_cost();
        }
        if self.with_probability(0.5) {
            self.table("dump", "vent", "heat");
            self.limit("max", 0.3, 10.0, 60.0);
            self.maybe_price("cost", 0.4, 0.0, 3.0);
        }
    }

    /// Writes a converter. `outputs` has typical efficiencies, and `maximum` a typical limit of the input, if
    /// it has one.
    fn converter(&mut self, name: &str, input: &str, outputs: &[(&str, f64)], maximum: Option<f64>) {
        self.table("converter", name, input);
        for (carrier, efficiency) in outputs {
            let efficiency = efficiency * self.uniform(0.9, 1.05);
            let key = format!("output.{}", self.name(carrier));
            match self.with_probability(0.15) {
                true => {
                    let series = self.wave(efficiency, 0.05);
                    self.line(format!("{key} = {series:?}"))
                }
                false => self.number(&key, efficiency),
            }
        }
        self.maybe_price("cost", 0.3, 0.0, 3.0);
        let Some(maximum) = maximum else { return self.limit("max_input", 0.0, 0.0, 1.0) };
        let maximum = self.power(0.6 * maximum, 1.4 * maximum);
        self.number("max_input", maximum * self.writing.slack);
        let ramps = self.with_probability(0.25);
        let ramp = maximum * self.uniform(0.2, 0.7) * self.writing.slack;
        self.optional_limit("max_ramp", ramps.then_some(ramp));
        if self.has_commitment && self.with_probability(0.45) {
            let minimum = maximum * self.uniform(0.1, 0.5);
            let on = self.with_probability(0.4);
            self.line(format!("min_input = {minimum:?}\ninitially_on = {on}"));
            let start_cost = self.pick(&[0.0, 50.0, 400.0]) * self.writing.money * self.size;
            self.number("start_cost", start_cost);
            for key in ["min_up_time", "min_down_time"] {
                if self.with_probability(0.3) {
                    let time = self.duration(4);
                    self.number(key, time);
                }
            }
        }
    }

    fn converters(&mut self) {
        self.converter("boiler", "gas", &[("heat", 0.9)], None);
        if self.with_probability(0.75) {
            self.converter("chp", "gas", &[("power", 0.36), ("heat", 0.43)], Some(110.0));
            if self.with_probability(0.2) {
                self.number(&format!("cost_weight.{}", self.name("heat")), 0.3);
            }
        }
        if self.with_probability(0.35) {
            self.converter("engine", "gas", &[("power", 0.4)], Some(80.0));
        }
        match self.pick(&["none", "heats", "both"]) {
            "heats" => self.converter("pump", "power", &[("heat", 3.0)], Some(12.0)),
            "both" => {
                self.converter("pump", "power", &[("heat", 3.0), ("cold", 2.5)], Some(12.0));
                self.line("exclusive = true");
                self.converter("chiller", "heat", &[("cold", 0.7)], None);
                self.load("cooling", "cold", 15.0, 35.0);
                if self.with_probability(0.3) {
                    self.store("ice", "cold", 15.0);
                    self.line(format!("charge_from = '{}'", self.name("power")));
                }
            }
            _ => {}
        }
        if self.with_probability(0.2) {
            self.converter("link", "power", &[("island", 0.92)], Some(30.0));
            self.line("reversible = true");
            self.table("supply", "diesel", "island");
            let mean = self.price(50.0, 110.0);
            let prices = self.wave(mean, 0.4);
            self.line(format!("price = {prices:?}"));
            self.limit("max", 0.4, 40.0, 60.0);
            self.load("village", "island", 20.0, 75.0);
        }
    }

    fn store(&mut self, name: &str, carrier: &str, rate: f64) {
        self.table("storage", name, carrier);
        let capacity = self.power(rate, 6.0 * rate);
        self.number("capacity", capacity * self.writing.slack);
        for direction in ["charge", "discharge"] {
            let maximum = self.power(0.5 * rate, 1.5 * rate);
            let efficiency = self.pick(&[1.0, 0.95, 0.9, 0.8]);
            self.number(&format!("max_{direction}"), maximum * self.writing.slack);
            self.number(&format!("{direction}_efficiency"), efficiency);
            if self.has_commitment && self.with_probability(0.2) {
                let minimum = maximum * self.uniform(0.1, 0.4);
                self.number(&format!("min_{direction}"), minimum);
            }
        }
        let exclusive = self.with_probability(0.8);
        self.line(format!("exclusive = {exclusive}"));
        self.maybe_price("cost", 0.4, 0.0, 2.0);
        for (key, probability, value) in [
            ("min_level", 0.25, 0.1 * capacity),
            ("standing_loss", 0.15, 0.002 * capacity),
            ("self_discharge", 0.2, 0.004),
        ] {
            if self.with_probability(probability) {
                self.number(key, value);
            }
        }
        if self.with_probability(0.45) {
            self.number("initial_level", 0.5 * capacity);
            match self.pick(&["same", "same", "free", "other"]) {
                "free" => self.line("final_level = 'free'"),
                "other" => {
                    let share = self.uniform(0.4, 0.6);
                    self.number("final_level", share * capacity)
                }
                _ => {}
            }
        }
    }

    fn stores(&mut self) {
        for (name, carrier, probability) in [("battery", "power", 0.7), ("tank", "heat", 0.5)] {
            if self.with_probability(probability) {
                self.store(name, carrier, 35.0);
            }
        }
    }

    /// Writes a load around the given mean power and reference price, with its tariff and its programmes.
    fn load(&mut self, name: &str, carrier: &str, mean: f64, reference: f64) {
        let start = self.text.len();
        self.table("load", name, carrier);
        let typical = mean;
        let mean = self.power(0.7 * mean, 1.2 * mean);
        let swing = self.pick(&[0.0, 0.3, 0.3, 0.5, 1.1]);
        let baseline = self.wave(mean, swing);
        let is_billed = self.tier >= BILLED && name == "homes";
        if is_billed {
            self.billed_customers(&baseline, reference);
        } else {
            self.line(format!("baseline = {baseline:?}"));
            self.maybe_price("reference_price", 1.0, 0.8 * reference, 1.3 * reference);
        }
        if self.with_probability(0.5) {
            // The last two prices stand for "never shed". They stop at 1e12 because, in any units, a case
            // allows at most 1e15.
            let price =
                self.pick(&[300.0, 3e3, 3e3, 1e5, 1e9, 1e12]) * self.writing.money / self.writing.power;
            self.number("lost_load_price", price);
        }
        if self.with_probability(0.6) {
            self.elastic_loads.push(name.into());
            let self_elasticity = -self.uniform(0.03, 0.5);
            let form = self.pick(&["linear", "linear", "constant"]);
            let cross = self_elasticity * -self.pick(&[0.0, 0.01, 0.03]);
            let conserves = self.with_probability(0.1);
            let matrix = format!(
                "self = {self_elasticity:?}, cross = {cross:?}, form = '{form}', conserve_energy = {conserves}"
            );
            let substitution = self.substitution(self_elasticity);
            let by_month = self.by_month();
            self.line(format!("elasticity = {{ {}{by_month} }}", substitution.as_ref().unwrap_or(&matrix)));
            if name == "homes" && self.with_probability(0.2) {
                // Reopen the inline table by removing its closing brace.
                self.text.truncate(self.text.len() - 3);
                self.line(format!(", between.{} = 0.02 }}", self.name("heating")));
            }
            let limits = self.pick(&["[0.5, 1.3]", "[0.8, 1.2]", "[0, 1.5]"]);
            self.line(format!("limits = {limits}"));
        }
        if is_billed {
            self.tariff_or_choice();
        } else {
            self.tariff(reference);
        }
        self.programmes();
        self.devices(name, typical, reference);
        if self.writing.on_reference {
            self.put_on_reference(start);
        }
    }

    fn tariff(&mut self, reference: f64) {
        match self.pick(&["dynamic", "dynamic", "dynamic", "flat", "periods", "hours", "dearest", "given"]) {
            "flat" => self.line("tariff.kind = 'flat'"),
            "periods" => self.line("tariff.kind = 'time-of-use'\ntariff.periods = [{ name = 'early', hours = [0, 1, 2, 3, 4, 12] }, { name = 'rest' }]"),
            "hours" => self.line("tariff.kind = 'critical-peak'\ntariff.ratio = 2\ntariff.hours = [0, 17, 18]"),
            "dearest" => self.line(format!("tariff.kind = 'critical-peak'\ntariff.ratio = 1.8\ntariff.dearest = {:?}", self.hours)),
            "given" => {
                self.line("tariff.kind = 'given'");
                self.maybe_price("tariff.price", 1.0, 0.7 * reference, 1.5 * reference);
            }
            _ => {}
        }
        self.maybe_price("tariff.adder", 0.15, 0.0, 0.2 * reference);
        if self.with_probability(0.15) {
            self.line("tariff.markup = 0.1");
        }
        if self.with_probability(0.2) {
            self.maybe_price("tariff.floor", 0.6, 0.2 * reference, 0.8 * reference);
            self.maybe_price("tariff.cap", 1.0, 1.2 * reference, 3.0 * reference);
            let recovers = self.with_probability(0.3);
            self.line(format!("tariff.recover_cost = {recovers}"));
        }
        if self.with_probability(0.08) {
            let price = self.price(0.0, 0.5 * reference);
            self.line(format!("tariff.incentive = {{ hours = [0, 18], price = {price:?} }}"));
        }
    }

    /// Writes the load's demand-response programmes, if it draws any.
    fn programmes(&mut self) {
        for kind in ["shift", "transfer", "curtail", "price_based"] {
            if !self.with_probability(if kind == "shift" { 0.2 } else { 0.06 }) {
                continue;
            }
            let up = self.uniform(0.05, 0.25);
            let down = self.uniform(0.05, 0.2);
            let cost = self.price(0.0, 4.0) * self.pick(&[0.0, 1.0, 1.0]);
            let specific_keys = match kind {
                "shift" if self.with_probability(0.25) => {
                    format!("up = {up}, max_delay = {:?}", self.duration(3))
                }
                "shift" => format!("up = {up}"),
                "transfer" => format!("up = {up}, delay = {:?}", self.duration(4)),
                "curtail" => "rebound = [0.5, 0.3]".into(),
                _ => format!(
                    "up = {up}, supply = '{}', up_elasticity = 0.05, down_elasticity = 0.05, reference_price = {:?}",
                    self.name("grid"),
                    self.price(60.0, 70.0)
                ),
            };
            self.line(format!("{kind} = {{ down = {down}, cost = {cost:?}, {specific_keys} }}"));
        }
    }

    fn loads(&mut self) {
        self.load("homes", "power", 90.0, 65.0);
        if self.with_probability(0.3) {
            self.line(format!("without_hub = '{}'", self.name("grid")));
        }
        self.load("heating", "heat", 55.0, 28.0);
    }

    /// Sometimes adds a load and a store that are many powers of ten smaller than the other components, to
    /// test scaling.
    fn small_neighbour(&mut self) {
        if !self.with_probability(0.2) {
            return;
        }
        self.size = self.pick(&[1e-3, 1e-5, 1e-7]);
        self.has_commitment = false;
        let carrier = self.pick(&["power", "annex"]);
        if carrier == "annex" {
            self.converter("feeder", "power", &[("annex", 0.9)], None);
        }
        self.load("cottage", carrier, 90.0, 70.0);
        if self.with_probability(0.6) {
            self.store("cell", carrier, 35.0);
        }
    }

    /// Adds components that can never be used, if `Writing::unused_at` asks for them.
    fn unused(&mut self) {
        let Some(price) = self.writing.unused_at else { return };
        let price = price * self.writing.money / self.writing.power;
        self.line(format!("[supply.idle]\ncarrier = 'peat'\nprice = {price:?}"));
        self.line(format!("[converter.kiln]\ninput = 'peat'\noutput.ash = 0.5\n[dump.heap]\ncarrier = 'ash'\ncost = {price:?}"));
        self.line(format!("[source.still]\ncarrier = '{}'\navailable = 0", self.name("power")));
        self.line(format!("[storage.nought]\ncarrier = '{}'\ncapacity = 0", self.name("heat")));
    }
}
