//! Generates what an operator's study adds to a mixed hub whose seed is at least `OPERATED`: trade in emissions, stores
//! with limits that vary, further inputs, a cost of curtailment, and a design for the hub's margin or for welfare.
//!
//! For a lower seed each function draws nothing, so that those hubs stay as they are.

use super::Generator;

/// About what the hub emits in an hour.
const TYPICAL_EMISSIONS: f64 = 45.0;

impl Generator {
    fn operates(&mut self, probability: f64) -> bool {
        self.is_operated && self.with_probability(probability)
    }

    pub(super) fn emission_factor(&self, factor: f64) -> f64 {
        factor * self.writing.mass / self.writing.power
    }

    /// Draws a mass, as a share of what the hub typically emits over the horizon.
    fn emitted(&mut self, low: f64, high: f64) -> f64 {
        self.uniform(low, high) * TYPICAL_EMISSIONS * self.hours * self.steps as f64 * self.writing.mass
    }

    /// Writes the plain `price` of emissions or a quota with blocks, and sometimes a cap. Returns whether the
    /// horizon's total matters, which rules out a rolling horizon.
    pub(super) fn emission_terms(&mut self, price: f64) -> bool {
        let unit = self.writing.money / self.writing.mass;
        let has_blocks = self.operates(0.6);
        if has_blocks {
            let free = self.emitted(0.4, 1.2) * self.pick(&[0.0, 1.0, 1.0]);
            let width = self.emitted(0.03, 0.3);
            let first = self.pick(&[0.0, 20.0, 40.0]) * unit;
            let second = first + self.uniform(5.0, 60.0) * unit;
            let third = second * self.pick(&[1.0, 1.5, 4.0]);
            let end = 2.0 * width;
            self.line(format!(
                "emission_price.co2 = {{ free = {free:?}, blocks = [{{ up_to = {width:?}, price = {first:?} }}, {{ up_to = {end:?}, price = {second:?} }}, {{ price = {third:?} }}] }}"
            ));
        } else {
            self.number("emission_price.co2", price * unit);
        }
        let has_cap = self.operates(0.4);
        if has_cap {
            let cap = self.emitted(0.8, 1.4) * self.writing.slack;
            self.number("emission_cap.co2", cap);
        }
        has_blocks || has_cap
    }

    pub(super) fn curtailment_cost(&mut self) {
        if self.operates(0.5) {
            self.maybe_price("curtailment_cost", 1.0, 0.0, 30.0);
        }
    }

    pub(super) fn operated_components(&mut self) {
        if self.operates(0.5) {
            self.fleet();
        }
        if self.operates(0.4) {
            self.building();
        }
        if self.operates(0.5) {
            self.power_to_gas();
        }
    }

    /// Returns `value` for the steps in `steps`, and `otherwise` for the rest.
    fn during(&self, steps: &std::ops::Range<usize>, value: f64, otherwise: f64) -> Vec<f64> {
        (0..self.steps).map(|step| if steps.contains(&step) { value } else { otherwise }).collect()
    }

    /// Writes a store that is away and drained for the middle third of the horizon, and must be charged when it leaves.
    fn fleet(&mut self) {
        self.table("storage", "fleet", "power");
        let away = self.steps.div_ceil(3)..2 * self.steps.div_ceil(3);
        let rate = self.power(15.0, 30.0);
        let drain = rate * self.uniform(0.1, 0.5);
        let trip = drain * self.hours * away.len() as f64;
        let capacity = trip * self.uniform(1.5, 3.0);
        let feeds_back = self.pick(&[0.0, 1.0]);
        let charge = self.during(&away, 0.0, rate * self.writing.slack);
        let discharge = self.during(&away, 0.0, feeds_back * rate * self.writing.slack);
        let least = self.during(&(away.start - 1..away.start), 1.2 * trip, 0.1 * trip);
        let drain = self.during(&away, drain, 0.0);
        self.number("capacity", capacity * self.writing.slack);
        self.line(format!(
            "max_charge = {charge:?}\nmax_discharge = {discharge:?}\ncharge_efficiency = 0.92"
        ));
        self.line(format!("min_level = {least:?}\ndrain = {drain:?}"));
        if self.with_probability(0.4) {
            self.number("initial_level", 1.2 * trip);
        }
    }

    /// Writes a store that only charges, and whose band narrows in the second half of the horizon.
    fn building(&mut self) {
        self.table("storage", "hall", "heat");
        let late = self.steps / 2..self.steps;
        let loss = self.power(5.0, 15.0);
        let capacity = loss * self.hours * self.uniform(2.0, 6.0);
        let drain = self.wave(loss, 0.4);
        let least = self.during(&late, 0.4 * capacity, 0.0);
        let loosest = capacity * self.writing.slack;
        let most = self.during(&late, 0.7 * loosest, loosest);
        self.number("capacity", loosest);
        self.line(format!(
            "min_level = {least:?}\nmax_level = {most:?}\nmax_discharge = 0\ndrain = {drain:?}"
        ));
        if self.with_probability(0.5) {
            self.number("self_discharge", 0.02);
        }
    }

    /// Writes a converter that makes gas from power, and also takes water, which may be scarce, and sometimes heat.
    fn power_to_gas(&mut self) {
        self.table("supply", "well", "water");
        self.maybe_price("price", 1.0, 0.0, 8.0);
        self.limit("max", 0.5, 2.0, 10.0);
        self.converter("reactor", "power", &[("gas", 0.6)], Some(40.0));
        let ratio = self.uniform(0.1, 0.4);
        let ratios = self.wave(ratio, 0.2);
        self.line(format!("other_inputs.{} = {ratios:?}", self.name("water")));
        if self.with_probability(0.4) {
            self.number(&format!("other_inputs.{}", self.name("heat")), 0.1);
        }
    }

    /// Writes a design of prices for electricity and for heat, unless customers choose among tariffs.
    pub(super) fn leader(&mut self) {
        if !self.is_operated || self.text.contains("choice.tariffs") {
            return;
        }
        let objective = self.pick(&["margin", "margin", "welfare", "surplus"]);
        // Where no load responds, only the margin depends on the prices.
        let responds = self.elastic_loads.iter().any(|load| load == "homes" || load == "heating");
        let objective = if responds { objective } else { "margin" };
        self.line(format!("[design]\nobjective = '{objective}'"));
        for (load, reference) in [("homes", 65.0), ("heating", 28.0)] {
            self.line(format!("[design.offer.{}]", self.name(load)));
            let periods = self.pick(&[
                "periods = 'step'",
                "periods = [{ name = 'early', hours = [0, 1, 2, 3, 4, 12] }, { name = 'rest' }]",
                "windows = 1",
            ]);
            self.line(periods);
            self.maybe_price("floor", 0.5, 0.2 * reference, 0.6 * reference);
            let cap = self.price(1.6 * reference, 2.2 * reference);
            let caps = self.wave(cap, 0.1);
            self.line(format!("cap = {caps:?}"));
            self.maybe_price("max_mean_price", 0.5, 1.1 * reference, 1.5 * reference);
        }
    }
}
