//! Generates the customers' own devices and what their exports earn, for mixed hubs whose seed is at least `EQUIPPED`.
//!
//! For a lower seed each function draws nothing, so that those hubs stay as they are. Devices keep their names when a
//! hub is renamed, because draws and the order of rules follow from those.

use super::billing::save_by_hash;
use super::{EQUIPPED, Generator};

/// The columns of the members' attributes that size their devices.
pub const SIZE_COLUMNS: &str = ",roof_size,cell_size,car_size,pump_size";

/// The load whose devices are being written.
#[derive(Clone, Copy)]
struct Owners {
    /// A typical power and price of one customer, before any change of units.
    power: f64,
    price: f64,
    /// The number of its members, or 0 for a plain load.
    members: usize,
}

impl Generator {
    pub(super) fn equips(&mut self, probability: f64) -> bool {
        self.tier >= EQUIPPED && self.with_probability(probability)
    }

    /// Returns one member's cells under [`SIZE_COLUMNS`]. The first member has every device, and others may lack any.
    pub(super) fn size_cells(&mut self, member: u32) -> String {
        let cell = |typical: f64| match self.tier >= EQUIPPED {
            false => String::new(),
            true if member > 0 && self.with_probability(0.3) => self.pick(&[",", ",0"]).into(),
            true => format!(",{:e}", self.power(0.5 * typical, 1.5 * typical)),
        };
        [130.0, 150.0, 20.0, 15.0].map(cell).concat()
    }

    /// Writes the devices of a load whose customers take about this `power`, at about this `price`.
    pub(super) fn devices(&mut self, load: &str, power: f64, price: f64) {
        let is_homes = load == "homes";
        if !self.equips(if is_homes { 1.0 } else { 0.2 }) {
            return;
        }
        let owners = Owners { power, price, members: if is_homes { self.members } else { 0 } };
        let before = self.text.len();
        while self.text.len() == before {
            for (name, probability) in [
                ("roof", 0.65),
                ("shed", 0.1),
                ("cell", 0.55),
                ("spare", 0.12),
                ("car", 0.4),
                ("van", 0.1),
                ("pump", 0.35),
            ] {
                if self.with_probability(probability) {
                    self.device(name, owners);
                }
            }
        }
        let is_stated = is_homes && self.has_stated_prices;
        match self.pick(&[None, None, None, Some(0.03), Some(0.5), Some(0.0)]) {
            Some(smoothing) if smoothing > 0.0 || is_stated => self.number("smoothing", smoothing),
            _ => {}
        }
    }

    fn device(&mut self, name: &str, owners: Owners) {
        let mut keys = match name {
            "roof" | "shed" => self.panels(owners),
            "cell" | "spare" => self.battery(owners),
            "car" | "van" => self.vehicle(owners),
            _ => self.heat_pump(owners),
        };
        if owners.members > 0 && self.with_probability(0.3) {
            keys += &format!(", share = {:?}", self.pick(&[0.0, 0.3, 0.5, 0.8, 1.0]));
        }
        self.line(format!("device.{name} = {{ {keys} }}"));
    }

    /// Returns a device's size: a number near `times` the owners' power, a draw around that, or an attribute.
    fn device_size(&mut self, owners: Owners, times: f64, column: &str) -> String {
        let mean = self.power(0.5 * times * owners.power, 1.5 * times * owners.power);
        match self.pick(&["number", "drawn", "attribute"]) {
            "drawn" if owners.members > 0 => format!("{{ mean = {mean:?}, deviation = {:?} }}", 0.3 * mean),
            "attribute" if owners.members > 0 => format!("{{ attribute = '{column}' }}"),
            _ => format!("{mean:?}"),
        }
    }

    fn panels(&mut self, owners: Owners) -> String {
        let rating = self.device_size(owners, 1.5, "roof_size");
        format!("kind = 'solar', rating = {rating}, available = {:?}", self.wave(0.4, 1.5))
    }

    fn battery(&mut self, owners: Owners) -> String {
        let control = self.pick(&["smart", "smart", "self-consumption"]);
        let capacity = self.device_size(owners, 1.7, "cell_size");
        let mut keys = format!("kind = 'battery', control = '{control}', capacity = {capacity}");
        for direction in ["charge", "discharge"] {
            if self.with_probability(0.85) {
                keys +=
                    &format!(", max_{direction} = {:?}", self.power(0.15 * owners.power, 0.8 * owners.power));
            }
            keys += &format!(", {direction}_efficiency = {:?}", self.pick(&[1.0, 1.0, 0.95, 0.8]));
        }
        if self.with_probability(0.4) {
            keys += &format!(", cost = {:?}", self.price(0.0, 0.05 * owners.price));
        }
        for key in ["charge_from_grid", "export"] {
            if self.with_probability(0.25) {
                keys += &format!(", {key} = false");
            }
        }
        keys
    }

    /// Every stay lasts at least two hours, in which the charger delivers the largest energy that is not drawn.
    fn vehicle(&mut self, owners: Owners) -> String {
        let control = self.pick(&["smart", "smart", "timer", "on-arrival"]);
        let max_charge = self.power(0.18 * owners.power, 0.4 * owners.power);
        let keys = format!("kind = 'vehicle', control = '{control}', max_charge = {max_charge:?}");
        if self.is_dated && owners.members > 0 && self.with_probability(0.5) {
            return format!("{keys}, sessions = '{}'", self.sessions(owners, max_charge));
        }
        let latest = (self.steps as f64 * self.hours).min(24.0);
        let arrive = (4.0 * self.uniform(0.0, 0.9 * latest)).floor() / 4.0;
        let depart = (arrive + self.pick(&[2.0, 3.5, 8.0, 13.0, 24.0])) % 24.0;
        let energy = self.device_size(owners, 0.22, "car_size");
        let days = if self.is_dated { self.pick(&["", "", ", days = 'weekdays'"]) } else { "" };
        format!("{keys}, energy = {energy}, arrive = {arrive:?}, depart = {depart:?}{days}")
    }

    /// Saves a few sessions for each member, which may overlap, pass the end of the run, or ask for too much.
    fn sessions(&mut self, owners: Owners, max_charge: f64) -> String {
        let minutes = 60.0 * self.hours * self.steps as f64;
        let stamp = |minutes: f64| {
            let minutes = minutes as u32;
            let date = if minutes < 1440 { "01-31".into() } else { format!("02-{:02}", minutes / 1440) };
            format!("2025-{date} {:02}:{:02}", minutes / 60 % 24, minutes % 60)
        };
        let mut text = "member,plug_in,plug_out,energy\n".to_string();
        for member in 0..owners.members {
            for _ in 0..self.pick(&[1, 2, 4]) {
                let start = self.uniform(0.0, 0.95 * minutes).floor();
                let length = self.uniform(5.0, 0.6 * minutes + 5.0).ceil();
                let energy = self.uniform(0.1, 1.1) * max_charge * length / 60.0;
                text += &format!("m{member},{},{},{energy:e}\n", stamp(start), stamp(start + length));
            }
        }
        save_by_hash(&text)
    }

    fn heat_pump(&mut self, owners: Owners) -> String {
        let control = self.pick(&["smart", "smart", "thermostat"]);
        let cools = self.with_probability(0.3);
        let max_input = self.device_size(owners, 0.17, "pump_size");
        let temperature = self.wave(if cools { 28.0 } else { 10.0 }, 0.4);
        let efficiency =
            if self.with_probability(0.5) { format!("{:?}", self.wave(3.0, 0.2)) } else { "2.5".into() };
        let heat_loss = self.power(0.015 * owners.power, 0.04 * owners.power);
        let heat_capacity = heat_loss * self.pick(&[2.0, 20.0, 100.0]);
        let below = self.pick(&[0.0, 1.0, 2.0]);
        let above = self.pick(&[0.0, 0.5, 2.0]);
        let discomfort =
            self.pick(&[0.0, 0.001, 0.01]) * owners.power * owners.price * self.size * self.writing.money;
        format!(
            "kind = 'heat-pump', control = '{control}', cooling = {cools}, max_input = {max_input}, temperature = {temperature:?}, \
             efficiency = {efficiency}, set_point = 21, heat_loss = {heat_loss:?}, heat_capacity = {heat_capacity:?}, \
             below = {below:?}, above = {above:?}, discomfort = {discomfort:?}"
        )
    }

    /// Writes what a tariff pays for exports, and what no credit offsets.
    pub(super) fn export_terms(&mut self) {
        if self.tier < EQUIPPED {
            return self.maybe_price("export_price", 0.3, 10.0, 40.0);
        }
        match self.pick(&["none", "price", "price", "odd", "retail", "netted", "netted"]) {
            "price" => self.maybe_price("export_price", 1.0, 10.0, 40.0),
            // This price may be negative, or above that of imports.
            "odd" => self.maybe_price("export_price", 1.0, -40.0, 120.0),
            "retail" => {
                let share = self.pick(&[0.5, 1.0]);
                self.number("export_price.retail", share);
            }
            "netted" if self.is_dated => {
                let month = self.pick(&[1, 2, 12]);
                let price = self.price(0.0, 40.0);
                self.line(format!("net_metering = {{ true_up = {month}, price = {price:?} }}"));
            }
            "netted" => self.line("net_metering = true"),
            _ => {}
        }
        self.maybe_price("non_bypassable", 0.3, 1.0, 10.0);
    }

    /// Rewrites the table of the load that begins at this place in the text, so that the load is on its reference
    /// tariff and takes part in no programme.
    pub(super) fn put_on_reference(&mut self, start: usize) {
        let table = self.text.split_off(start);
        let dropped = ["tariff", "choice", "shift", "transfer", "curtail", "price_based"];
        for line in table.lines().filter(|line| !dropped.iter().any(|key| line.starts_with(key))) {
            self.line(line);
            if let Some(price) = line.strip_prefix("reference_price = ") {
                self.line(format!("tariff = {{ kind = 'given', price = {price} }}"));
            } else if let Some(name) = line.strip_prefix("reference_price.tariff = ") {
                self.line(format!("tariff = {name}"));
            }
        }
    }
}
