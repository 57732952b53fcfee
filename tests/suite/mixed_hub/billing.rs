//! Members and itemised tariffs for the homes of a mixed hub.

use super::Author;
use std::io::Write;

impl Author {
    /// The keys of a load that say who its customers are, and what they were metered under.
    pub(super) fn billed_customers(&mut self, baseline: &[f64], reference: f64) {
        if self.chance(0.6) {
            self.members(baseline);
        } else {
            self.line(format!("baseline = {baseline:?}"));
        }
        match self.pick(&["price", "price", "old"]) {
            "price" => self.maybe_price("reference_price", 1.0, 0.8 * reference, 1.3 * reference),
            name => self.line(format!("reference_price.tariff = '{name}'")),
        }
        if self.chance(0.2) {
            self.line("responds_to = 'average'");
        }
    }

    /// Each is about as large as the whole load, with a weight below 1, so that any blocks suit both.
    fn members(&mut self, baseline: &[f64]) {
        let (count, mean) = (self.pick(&[2, 3, 5, 20]), baseline.iter().sum::<f64>() / baseline.len() as f64);
        let (mut meters, mut attributes) =
            (vec![Vec::new(); self.steps + 1], "member,weight,give,kind\n".to_string());
        for member in 0..count {
            let (size, swing) = (self.draw(0.4, 1.6), self.pick(&[0.0, 0.3, 1.1]));
            let sunny = if member > 0 && self.chance(0.15) { 0.6 * size * mean } else { 0.0 };
            meters[0].push(format!("m{member}"));
            for (row, load) in meters[1..].iter_mut().zip(self.wave(size * mean, swing)) {
                row.push(format!("{:e}", load - sunny));
            }
            attributes += &format!(
                "m{member},{:e},{},{}\n",
                1.0 / f64::from(count),
                self.pick(&[0.0, 0.5, 1.0, 1.0, 1.5]),
                member % 2
            );
        }
        let meters: String = meters.iter().map(|row| row.join(",") + "\n").collect();
        let [meters, attributes] = [meters, attributes].map(|text| saved(&text));
        self.line(format!(
            "members = {{ file = '{meters}', cumulative = false, missing = 'none', attributes = '{attributes}', weight = 'weight', elasticity_scale = 'give', group_by = 'kind' }}"
        ));
    }

    /// Prices near 65, whose limits lie round the `usual` amount.
    fn blocks(&mut self, usual: f64, [low, high]: [f64; 2]) -> String {
        let mut prices = [0; 3].map(|_| self.price(low, high));
        if self.chance(0.8) {
            prices.sort_by(f64::total_cmp);
        }
        let [first, second] = [self.power(0.5 * usual, 0.95 * usual), self.power(usual, 1.4 * usual)];
        format!(
            "blocks = [{{ up_to = {first:?}, price = {:?} }}, {{ up_to = {second:?}, price = {:?} }}, {{ price = {:?} }}]",
            prices[0], prices[1], prices[2]
        )
    }

    pub(super) fn itemised_tariff(&mut self, name: &str, is_offer: bool) {
        self.size = 1.0;
        let (by_day, horizon) = (self.chance(0.4), self.steps as f64 * self.hours);
        let cycle = if by_day { horizon.min(24.0) } else { horizon };
        self.line(format!("[tariff.{name}]\nbilling_period = '{}'", if by_day { "day" } else { "horizon" }));
        let level = |author: &mut Self| match author.pick(&["price", "price", "blocks", "ratio", "follows"]) {
            "price" => format!("price = {:?}", author.price(45.0, 95.0)),
            "blocks" => author.blocks(85.0 * cycle, [35.0, 110.0]),
            "ratio" => format!("ratio = {}", author.pick(&[1.0, 1.5])),
            _ => "months = []".into(),
        };
        match self.pick(&["flat", "blocks", "periods", "periods", "dynamic"]) {
            "flat" => self.maybe_price("price", 1.0, 50.0, 90.0),
            "blocks" => {
                let blocks = self.blocks(85.0 * cycle, [35.0, 110.0]);
                self.line(blocks);
            }
            "periods" => {
                let (early, rest) = (level(self), level(self));
                let periods = format!(
                    "periods = [{{ name = 'early', hours = [0, 1, 2, 3, 4, 12], {early} }}, {{ name = 'rest', {rest} }}]"
                );
                self.line(periods.replace(", months = []", ""));
            }
            _ => {}
        }
        let mut charges = Vec::new();
        for window in ["", "hours = [0, 1, 2, 17, 18], "] {
            if self.chance(0.3) {
                let ratchet = if self.chance(0.3) { ", ratchet = 0.9" } else { "" };
                let price = if self.chance(0.25) {
                    self.blocks(100.0, [cycle, 12.0 * cycle])
                } else {
                    format!("price = {:?}", self.price(cycle, 12.0 * cycle))
                };
                charges.push(format!("{{ {window}{price}{ratchet} }}"));
            }
        }
        self.line(format!("demand_charges = [{}]", charges.join(", ")));
        for (key, probability, low, high) in [("fixed.day", 0.4, 1e3, 2e4), ("minimum.day", 0.1, 5e4, 1.2e5)]
        {
            if self.chance(probability) {
                let amount = self.draw(low, high) * self.writing.money;
                self.number(key, amount);
            }
        }
        self.maybe_price("export_price", 0.3, 10.0, 40.0);
        self.maybe_price("adder", 0.1, 0.0, 10.0);
        if self.chance(0.3) {
            self.line("tax = 0.15");
        }
        if is_offer && self.chance(0.1) {
            let price = self.price(0.0, 30.0);
            self.line(format!("incentive = {{ hours = [0, 18], price = {price:?} }}"));
        }
        if is_offer && self.chance(0.35) {
            let amount = format!("{:?}", self.draw(4e3, 7e3) * horizon * self.writing.money);
            let (revenue, adjust) = (
                self.pick(&[&amount[..], "'cost'", "{ tariff = 'old' }"]),
                self.pick(&["scale", "scale", "adder", "fixed"]),
            );
            self.line(format!("revenue = {revenue}\nadjust = '{adjust}'"));
        }
    }
}

/// A file with this text, by a name that only this text has.
fn saved(text: &str) -> String {
    let mut hasher = std::hash::DefaultHasher::new();
    std::hash::Hash::hash(text, &mut hasher);
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR"));
    let (path, mut file) = (
        folder.join(format!("{:x}.csv", std::hash::Hasher::finish(&hasher))),
        tempfile::NamedTempFile::new_in(folder).unwrap(),
    );
    file.write_all(text.as_bytes()).unwrap();
    file.persist(&path).unwrap();
    path.display().to_string()
}
