//! Seeded hubs that mix every feature, as the text of a case. One seed is one hub, however it is written.

mod billing;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// How a hub is written down, which must not change its answer.
#[derive(Clone, Copy)]
pub struct Writing {
    /// What each power, and each sum of money, is multiplied by.
    pub power: f64,
    pub money: f64,
    /// Names that sort the other way.
    pub renamed: bool,
    /// Written for each limit that the hub does not have.
    pub no_limit: Option<f64>,
    /// Adds components that no optimum uses, at this price.
    pub unused_at: Option<f64>,
    /// What the upper limits are multiplied by; above 1 it is another, looser hub.
    pub slack: f64,
}

pub const PLAINLY: Writing =
    Writing { power: 1.0, money: 1.0, renamed: false, no_limit: None, unused_at: None, slack: 1.0 };

/// From this seed on, the homes have an itemised bill, and often members.
pub const BILLED: u64 = 1_000_000;

struct Author {
    seed: u64,
    random: ChaCha8Rng,
    writing: Writing,
    steps: usize,
    hours: f64,
    /// The size of the part being written, against the main one.
    size: f64,
    /// Whether it may have least rates and other rules that always need a search.
    switching: bool,
    text: String,
}

pub fn mixed_hub(seed: u64, writing: Writing) -> String {
    let mut author = Author {
        seed,
        random: ChaCha8Rng::seed_from_u64(seed),
        writing,
        steps: 0,
        hours: 1.0,
        size: 1.0,
        switching: false,
        text: String::new(),
    };
    author.steps = author.pick(&[1, 2, 3, 6, 8, 12, 12, 24, 24, 24, 24, 30]);
    author.hours = author.pick(&[1.0, 1.0, 1.0, 1.0, 0.25, 0.5, 2.0, 4.0]);
    author.switching = author.chance(0.35);
    author.settings();
    author.supplies();
    author.converters();
    author.stores();
    author.loads();
    author.small_neighbour();
    if seed >= BILLED {
        author.itemised_tariff("plan", true);
        author.itemised_tariff("old", false);
    }
    author.unused();
    author.text
}

impl Author {
    fn chance(&mut self, probability: f64) -> bool {
        self.random.random_bool(probability)
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.random_range(0..choices.len())]
    }

    /// To three digits, as people write them; round numbers also make ties.
    fn draw(&mut self, low: f64, high: f64) -> f64 {
        format!("{:.2e}", self.random.random_range(low..high)).parse().unwrap()
    }

    fn power(&mut self, low: f64, high: f64) -> f64 {
        self.draw(low, high) * self.size * self.writing.power
    }

    fn price(&mut self, low: f64, high: f64) -> f64 {
        self.draw(low, high) * self.writing.money / self.writing.power
    }

    fn wave(&mut self, mean: f64, swing: f64) -> Vec<f64> {
        let (peak, noise) = (self.draw(0.0, 24.0), self.pick(&[1e-9, 0.1, 0.3]));
        let steps = 0..self.steps;
        let value = |step: usize| {
            let phase = (step as f64 * self.hours - peak) * std::f64::consts::PI / 12.0;
            mean * ((1.0 + swing * phase.cos() + self.draw(-noise, noise)) * 50.0).round().max(0.0) / 50.0
        };
        steps.map(value).collect()
    }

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
        if self.chance(probability) {
            let price = self.price(low, high);
            self.number(key, price);
        }
    }

    fn limit(&mut self, key: &str, probability: f64, low: f64, high: f64) {
        let stated = self.chance(probability).then(|| self.power(low, high) * self.writing.slack);
        if let Some(limit) = stated.or(self.writing.no_limit.map(|limit| limit * self.writing.power.max(1.0)))
        {
            self.number(key, limit);
        }
    }

    fn table(&mut self, kind: &str, name: &str, carrier: &str) {
        let key = if kind == "converter" { "input" } else { "carrier" };
        self.line(format!("[{kind}.{}]\n{key} = '{}'", self.name(name), self.name(carrier)));
    }

    fn duration(&mut self, most_steps: usize) -> f64 {
        self.random.random_range(1..=most_steps) as f64 * self.hours
    }

    fn settings(&mut self) {
        let rule = self.pick(&["traced", "traced", "input-price", "marginal"]);
        self.line(format!(
            "time = {{ step = '{}min', steps = {} }}\npricing.rule = '{rule}'",
            self.hours * 60.0,
            self.steps
        ));
        let carbon = self.pick(&[0.0, 0.0, 30.0]) * self.writing.money;
        self.number("emission_price.co2", carbon);
        if self.chance(0.08) {
            let (commit, look_ahead) = (self.duration(8), self.duration(12));
            self.line(format!("solver.rolling = {{ commit = {commit:?}, look_ahead = {look_ahead:?} }}"));
        }
        if self.chance(0.12) {
            let (envelope, error) = (self.draw(0.0, 0.1), self.draw(0.0, 0.02));
            self.line(format!("reserve = {{ carrier = '{}', envelope = {envelope:?}, load_error = {error:?}, confidence = 0.9 }}", self.name("power")));
        }
    }

    fn supplies(&mut self) {
        self.table("supply", "grid", "power");
        let (mean, swing) = (self.price(50.0, 80.0), self.pick(&[0.0, 0.3, 0.6]));
        let mut prices = self.wave(mean, swing);
        for (probability, factor) in [(0.15, -0.3), (0.1, 0.0), (0.1, 40.0)] {
            if self.chance(probability) {
                prices[self.random.random_range(0..self.steps)] = factor * mean;
            }
        }
        self.line(format!("price = {prices:?}"));
        let limit = self.power(130.0, 320.0) * self.writing.slack;
        self.number("max", limit);
        if self.chance(0.08) {
            let least = self.power(1.0, 20.0);
            self.number("min", least);
        }
        let factors = self.wave(0.3 / self.writing.power, 0.5);
        self.line(format!("emissions.co2 = {factors:?}"));
        if self.chance(0.3) {
            let (price, exclusive) = (self.price(5.0, 45.0), self.chance(0.85));
            let (most, credit) =
                (self.power(10.0, 80.0) * self.writing.slack, self.pick(&[0.0, 0.2]) / self.writing.power);
            self.line(format!("export = {{ price = {price:?}, max = {most:?}, exclusive = {exclusive}, emission_credit.co2 = {credit:?} }}"));
        }
        self.maybe_price("demand_charge", 0.15, 10.0, 200.0);
        if self.chance(0.12) {
            let (price, period) = (self.price(10.0, 100.0), self.pick(&["day", "month"]));
            self.line(format!("demand_charges = [{{ price = {price:?}, hours = [0, 1, 2, 7, 8, 17, 18] }}]\nbilling_period = '{period}'"));
        }
        self.table("supply", "gas", "gas");
        self.maybe_price("price", 1.0, 15.0, 35.0);
        self.limit("max", 0.2, 150.0, 400.0);
        self.number("emissions.co2", 0.2 / self.writing.power);
        if self.chance(0.5) {
            self.table("source", "sun", "power");
            let (profile, rating) = (self.wave(0.4, 1.5), self.power(20.0, 200.0));
            self.line(format!("available = {profile:?}\nrating = {rating:?}"));
            self.maybe_price("cost", 0.3, 0.0, 5.0);
        }
        if self.chance(0.5) {
            self.table("dump", "vent", "heat");
            self.limit("max", 0.3, 10.0, 60.0);
            self.maybe_price("cost", 0.4, 0.0, 3.0);
        }
    }

    fn converter(&mut self, name: &str, input: &str, outputs: &[(&str, f64)], most: Option<f64>) {
        self.table("converter", name, input);
        for (carrier, efficiency) in outputs {
            let (efficiency, key) =
                (efficiency * self.draw(0.9, 1.05), format!("output.{}", self.name(carrier)));
            match self.chance(0.15) {
                true => {
                    let series = self.wave(efficiency, 0.05);
                    self.line(format!("{key} = {series:?}"))
                }
                false => self.number(&key, efficiency),
            }
        }
        self.maybe_price("cost", 0.3, 0.0, 3.0);
        let Some(most) = most else { return self.limit("max_input", 0.0, 0.0, 1.0) };
        let most = self.power(0.6 * most, 1.4 * most);
        self.number("max_input", most * self.writing.slack);
        let (ramps, ramp) = (self.chance(0.25), most * self.draw(0.2, 0.7) * self.writing.slack);
        if let Some(ramp) =
            ramps.then_some(ramp).or(self.writing.no_limit.map(|limit| limit * self.writing.power.max(1.0)))
        {
            self.number("max_ramp", ramp);
        }
        if self.switching && self.chance(0.45) {
            let (least, on) = (most * self.draw(0.1, 0.5), self.chance(0.4));
            self.line(format!("min_input = {least:?}\ninitially_on = {on}"));
            let start_cost = self.pick(&[0.0, 50.0, 400.0]) * self.writing.money * self.size;
            self.number("start_cost", start_cost);
            for key in ["min_up_time", "min_down_time"] {
                if self.chance(0.3) {
                    let time = self.duration(4);
                    self.number(key, time);
                }
            }
        }
    }

    fn converters(&mut self) {
        self.converter("boiler", "gas", &[("heat", 0.9)], None);
        if self.chance(0.75) {
            self.converter("chp", "gas", &[("power", 0.36), ("heat", 0.43)], Some(110.0));
            if self.chance(0.2) {
                self.number(&format!("cost_weight.{}", self.name("heat")), 0.3);
            }
        }
        if self.chance(0.35) {
            self.converter("engine", "gas", &[("power", 0.4)], Some(80.0));
        }
        match self.pick(&["none", "heats", "both"]) {
            "heats" => self.converter("pump", "power", &[("heat", 3.0)], Some(12.0)),
            "both" => {
                self.converter("pump", "power", &[("heat", 3.0), ("cold", 2.5)], Some(12.0));
                self.line("exclusive = true");
                self.converter("chiller", "heat", &[("cold", 0.7)], None);
                self.load("cooling", "cold", 15.0, 35.0);
                if self.chance(0.3) {
                    self.store("ice", "cold", 15.0);
                    self.line(format!("charge_from = '{}'", self.name("power")));
                }
            }
            _ => {}
        }
        if self.chance(0.2) {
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
        for way in ["charge", "discharge"] {
            let (most, efficiency) = (self.power(0.5 * rate, 1.5 * rate), self.pick(&[1.0, 0.95, 0.9, 0.8]));
            self.number(&format!("max_{way}"), most * self.writing.slack);
            self.number(&format!("{way}_efficiency"), efficiency);
            if self.switching && self.chance(0.2) {
                let least = most * self.draw(0.1, 0.4);
                self.number(&format!("min_{way}"), least);
            }
        }
        let exclusive = self.chance(0.8);
        self.line(format!("exclusive = {exclusive}"));
        self.maybe_price("cost", 0.4, 0.0, 2.0);
        for (key, probability, value) in [
            ("min_level", 0.25, 0.1 * capacity),
            ("standing_loss", 0.15, 0.002 * capacity),
            ("self_discharge", 0.2, 0.004),
        ] {
            if self.chance(probability) {
                self.number(key, value);
            }
        }
        if self.chance(0.45) {
            self.number("initial_level", 0.5 * capacity);
            match self.pick(&["same", "same", "free", "other"]) {
                "free" => self.line("final_level = 'free'"),
                "other" => {
                    let share = self.draw(0.4, 0.6);
                    self.number("final_level", share * capacity)
                }
                _ => {}
            }
        }
    }

    fn stores(&mut self) {
        for (name, carrier, probability) in [("battery", "power", 0.7), ("tank", "heat", 0.5)] {
            if self.chance(probability) {
                self.store(name, carrier, 35.0);
            }
        }
    }

    fn load(&mut self, name: &str, carrier: &str, mean: f64, reference: f64) {
        self.table("load", name, carrier);
        let (mean, swing) = (self.power(0.7 * mean, 1.2 * mean), self.pick(&[0.0, 0.3, 0.3, 0.5, 1.1]));
        let baseline = self.wave(mean, swing);
        let is_billed = self.seed >= BILLED && name == "homes";
        if is_billed {
            self.billed_customers(&baseline, reference);
        } else {
            self.line(format!("baseline = {baseline:?}"));
            self.maybe_price("reference_price", 1.0, 0.8 * reference, 1.3 * reference);
        }
        if self.chance(0.5) {
            // The last two mean "never", and no number in a case may pass 1e15.
            let price =
                self.pick(&[300.0, 3e3, 3e3, 1e5, 1e9, 1e12]) * self.writing.money / self.writing.power;
            self.number("lost_load_price", price);
        }
        if self.chance(0.6) {
            let (own, form) = (-self.draw(0.03, 0.5), self.pick(&["linear", "linear", "constant"]));
            let (cross, conserves) = (own * -self.pick(&[0.0, 0.01, 0.03]), self.chance(0.1));
            self.line(format!("elasticity = {{ self = {own:?}, cross = {cross:?}, form = '{form}', conserve_energy = {conserves} }}"));
            if name == "homes" && self.chance(0.2) {
                self.text.truncate(self.text.len() - 3);
                self.line(format!(", between.{} = 0.02 }}", self.name("heating")));
            }
            let limits = self.pick(&["[0.5, 1.3]", "[0.8, 1.2]", "[0, 1.5]"]);
            self.line(format!("limits = {limits}"));
        }
        if is_billed {
            self.line("tariff = 'plan'");
        } else {
            self.tariff(reference);
        }
        self.programmes();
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
        if self.chance(0.15) {
            self.line("tariff.markup = 0.1");
        }
        if self.chance(0.2) {
            self.maybe_price("tariff.floor", 0.6, 0.2 * reference, 0.8 * reference);
            self.maybe_price("tariff.cap", 1.0, 1.2 * reference, 3.0 * reference);
            let recovers = self.chance(0.3);
            self.line(format!("tariff.recover_cost = {recovers}"));
        }
        if self.chance(0.08) {
            let price = self.price(0.0, 0.5 * reference);
            self.line(format!("tariff.incentive = {{ hours = [0, 18], price = {price:?} }}"));
        }
    }

    fn programmes(&mut self) {
        for kind in ["shift", "transfer", "curtail", "price_based"] {
            if !self.chance(if kind == "shift" { 0.2 } else { 0.06 }) {
                continue;
            }
            let (up, down, cost) = (
                self.draw(0.05, 0.25),
                self.draw(0.05, 0.2),
                self.price(0.0, 4.0) * self.pick(&[0.0, 1.0, 1.0]),
            );
            let own = match kind {
                "shift" if self.chance(0.25) => format!("up = {up}, max_delay = {:?}", self.duration(3)),
                "shift" => format!("up = {up}"),
                "transfer" => format!("up = {up}, delay = {:?}", self.duration(4)),
                "curtail" => "rebound = [0.5, 0.3]".into(),
                _ => format!(
                    "up = {up}, supply = '{}', up_elasticity = 0.05, down_elasticity = 0.05, reference_price = {:?}",
                    self.name("grid"),
                    self.price(60.0, 70.0)
                ),
            };
            self.line(format!("{kind} = {{ down = {down}, cost = {cost:?}, {own} }}"));
        }
    }

    fn loads(&mut self) {
        self.load("homes", "power", 90.0, 65.0);
        if self.chance(0.3) {
            self.line(format!("without_hub = '{}'", self.name("grid")));
        }
        self.load("heating", "heat", 55.0, 28.0);
    }

    /// A part that is many powers of ten smaller, on the main carrier or behind a converter.
    fn small_neighbour(&mut self) {
        if !self.chance(0.2) {
            return;
        }
        (self.size, self.switching) = (self.pick(&[1e-3, 1e-5, 1e-7]), false);
        let carrier = self.pick(&["power", "annex"]);
        if carrier == "annex" {
            self.converter("feeder", "power", &[("annex", 0.9)], None);
        }
        self.load("cottage", carrier, 90.0, 70.0);
        if self.chance(0.6) {
            self.store("cell", carrier, 35.0);
        }
    }

    fn unused(&mut self) {
        let Some(price) = self.writing.unused_at else { return };
        let price = price * self.writing.money / self.writing.power;
        self.line(format!("[supply.idle]\ncarrier = 'peat'\nprice = {price:?}"));
        self.line(format!("[converter.kiln]\ninput = 'peat'\noutput.ash = 0.5\n[dump.heap]\ncarrier = 'ash'\ncost = {price:?}"));
        self.line(format!("[source.still]\ncarrier = '{}'\navailable = 0", self.name("power")));
        self.line(format!("[storage.nought]\ncarrier = '{}'\ncapacity = 0", self.name("heat")));
    }
}
