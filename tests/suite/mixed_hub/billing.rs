//! Generates the members and the itemised tariffs of the load `homes`, for mixed hubs whose seed is at least
//! `BILLED`.

use super::devices::SIZE_COLUMNS;
use super::{EQUIPPED, Generator};
use std::io::Write;

impl Generator {
    /// Writes the keys that say who the load's customers are, and under which prices their baseline was
    /// metered.
    pub(super) fn billed_customers(&mut self, baseline: &[f64], reference: f64) {
        if self.with_probability(0.6) {
            self.members(baseline);
        } else {
            self.line(format!("baseline = {baseline:?}"));
        }
        match self.pick(&["price", "price", "old"]) {
            "price" => self.maybe_price("reference_price", 1.0, 0.8 * reference, 1.3 * reference),
            name => self.line(format!("reference_price.tariff = '{name}'")),
        }
        if self.with_probability(0.2) {
            self.line("responds_to = 'average'");
        }
    }

    /// Writes the files of a population. Each member is about as large as the whole load and has a weight
    /// below 1, so that the same block limits suit a plain load and a member.
    fn members(&mut self, baseline: &[f64]) {
        let count: u32 = self.pick(&[2, 3, 5, if self.tier >= EQUIPPED { 4 } else { 20 }]);
        let mean = baseline.iter().sum::<f64>() / baseline.len() as f64;
        let mut meters = vec![Vec::new(); self.steps + 1];
        self.members = count as usize;
        let sizes = if self.tier >= EQUIPPED { SIZE_COLUMNS } else { "" };
        let mut attributes = format!("member,weight,give,kind{sizes}\n");
        for member in 0..count {
            let size = self.uniform(0.4, 1.6);
            let swing = self.pick(&[0.0, 0.3, 1.1]);
            let solar_output =
                if member > 0 && self.with_probability(0.15) { 0.6 * size * mean } else { 0.0 };
            meters[0].push(format!("m{member}"));
            for (row, load) in meters[1..].iter_mut().zip(self.wave(size * mean, swing)) {
                row.push(format!("{:e}", load - solar_output));
            }
            attributes += &format!(
                "m{member},{:e},{},{}{}\n",
                1.0 / f64::from(count),
                self.pick(&[0.0, 0.5, 1.0, 1.0, 1.5]),
                member % 2,
                self.size_cells(member)
            );
        }
        let meters: String = meters.iter().map(|row| row.join(",") + "\n").collect();
        let [meters, attributes] = [meters, attributes].map(|text| save_by_hash(&text));
        let impacts = self.impacts();
        self.line(format!(
            "members = {{ file = '{meters}', cumulative = false, missing = 'none', attributes = '{attributes}', weight = 'weight', elasticity_scale = 'give', {impacts} }}"
        ));
    }

    /// Returns three blocks with prices from `low` to `high`, and with limits just below and above the
    /// `usual` amount.
    fn blocks(&mut self, usual: f64, [low, high]: [f64; 2]) -> String {
        let mut prices = [0; 3].map(|_| self.price(low, high));
        if self.with_probability(0.8) {
            prices.sort_by(f64::total_cmp);
        }
        let [first, second] = [self.power(0.5 * usual, 0.95 * usual), self.power(usual, 1.4 * usual)];
        format!(
            "blocks = [{{ up_to = {first:?}, price = {:?} }}, {{ up_to = {second:?}, price = {:?} }}, {{ price = {:?} }}]",
            prices[0], prices[1], prices[2]
        )
    }

    /// Writes a named tariff. Only the offered one, which the load is on, may have an incentive or a required
    /// revenue.
    pub(super) fn itemised_tariff(&mut self, name: &str, is_offer: bool) {
        self.size = 1.0;
        let by_day = self.with_probability(0.4);
        let horizon = self.steps as f64 * self.hours;
        let cycle = if by_day { horizon.min(24.0) } else { horizon };
        let billing_period = self.billing_period(by_day);
        self.line(format!("[tariff.{name}]\n{billing_period}"));
        // The kinds that follow the hub come last in each list.
        let levels =
            &["price", "price", "blocks", "ratio", "follows"][..if self.has_stated_prices { 3 } else { 5 }];
        let kinds = &["flat", "blocks", "periods", "periods", "dynamic"]
            [..if self.has_stated_prices { 4 } else { 5 }];
        let level = |generator: &mut Self| match generator.pick(levels) {
            "price" => format!("price = {:?}", generator.price(45.0, 95.0)),
            "blocks" => generator.blocks(85.0 * cycle, [35.0, 110.0]),
            "ratio" => format!("ratio = {}", generator.pick(&[1.0, 1.5])),
            // This placeholder is removed below, which leaves a period whose price follows the hub's.
            _ => "months = []".into(),
        };
        match self.pick(kinds) {
            "flat" => self.maybe_price("price", 1.0, 50.0, 90.0),
            "blocks" => {
                let blocks = self.blocks(85.0 * cycle, [35.0, 110.0]);
                self.line(blocks);
            }
            "periods" => {
                let early = level(self);
                let other = level(self);
                let window = self.early_window();
                let periods = format!(
                    "periods = [{{ name = 'early', {window}, {early} }}, {{ name = 'rest', {other} }}]"
                );
                self.line(periods.replace(", months = []", ""));
            }
            _ => {}
        }
        let mut charges = Vec::new();
        for window in ["", "hours = [0, 1, 2, 17, 18], "] {
            if self.with_probability(0.3) {
                let ratchet = if self.with_probability(0.3) { ", ratchet = 0.9" } else { "" };
                let price = if self.with_probability(0.25) {
                    self.blocks(100.0, [cycle, 12.0 * cycle])
                } else {
                    format!("price = {:?}", self.price(cycle, 12.0 * cycle))
                };
                charges.push(format!("{{ {window}{price}{ratchet}{} }}", self.kind_of_peak()));
            }
        }
        self.line(format!("demand_charges = [{}]", charges.join(", ")));
        for (key, probability, low, high) in [("fixed.day", 0.4, 1e3, 2e4), ("minimum.day", 0.1, 5e4, 1.2e5)]
        {
            if self.with_probability(probability) {
                let amount = self.uniform(low, high) * self.writing.money;
                self.number(key, amount);
            }
        }
        self.export_terms();
        self.maybe_price("adder", 0.1, 0.0, 10.0);
        let has_tax = self.with_probability(0.3);
        if has_tax {
            self.line("tax = 0.15");
        }
        self.finer_terms(!charges.is_empty(), has_tax);
        if is_offer && self.with_probability(0.1) {
            let price = self.price(0.0, 30.0);
            self.line(format!("incentive = {{ hours = [0, 18], price = {price:?} }}"));
        }
        if is_offer && !self.has_stated_prices && self.with_probability(0.35) {
            let amount = format!("{:?}", self.uniform(4e3, 7e3) * horizon * self.writing.money);
            let revenue = self.pick(&[&amount[..], "'cost'", "{ tariff = 'old' }"]);
            let adjust = self.pick(&["scale", "scale", "adder", "fixed"]);
            self.line(format!("revenue = {revenue}\nadjust = '{adjust}'"));
        }
    }
}

/// Saves the text under a name made from its hash, and returns the path. The file appears atomically, because
/// tests that run in parallel may write the same one.
pub(super) fn save_by_hash(text: &str) -> String {
    let mut hasher = std::hash::DefaultHasher::new();
    std::hash::Hash::hash(text, &mut hasher);
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR"));
    let path = folder.join(format!("{:x}.csv", std::hash::Hasher::finish(&hasher)));
    let mut file = tempfile::NamedTempFile::new_in(folder).unwrap();
    file.write_all(text.as_bytes()).unwrap();
    file.persist(&path).unwrap();
    path.display().to_string()
}
