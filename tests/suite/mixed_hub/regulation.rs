//! Generates what a regulator's study adds to a mixed hub whose seed is at least `REGULATED`: the substitution form,
//! elasticities by month, a choice of tariffs, bill impacts, the finer terms of a tariff, and a design's limits.
//!
//! For a lower seed each function draws nothing, so that those hubs stay as they are.

use super::{Generator, REGULATED};

impl Generator {
    fn regulates(&mut self, probability: f64) -> bool {
        self.tier >= REGULATED && self.with_probability(probability)
    }

    /// Returns the key that dates the horizon, so that the longer ones pass from one month into the next.
    pub(super) fn start(&mut self) -> &'static str {
        self.is_dated = self.regulates(0.5);
        if self.is_dated { ", start = '2025-01-31 00:00'" } else { "" }
    }

    /// Returns the keys of an elasticity in the substitution form, as a fit would give them, if the load is to have one.
    pub(super) fn substitution(&mut self, own: f64) -> Option<String> {
        self.regulates(0.5).then(|| {
            let daily = own * self.pick(&[0.0, 0.25, 1.0, 1.5]);
            let variance = (0.3 * own).powi(2);
            format!("substitution = {own:?}, daily = {daily:?}, covariance = {{ terms = ['substitution'], matrix = [[{variance:?}]] }}")
        })
    }

    pub(super) fn by_month(&mut self) -> &'static str {
        let varies = self.is_dated && self.regulates(0.4);
        if varies { ", by_month = [1.3, 0.5, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1]" } else { "" }
    }

    /// Returns the keys of `members` that say how results are grouped, and which bill impacts are wanted.
    pub(super) fn impacts(&mut self) -> String {
        let groups =
            if self.regulates(0.4) { "['kind', 'consumption'], consumption_bands = 2" } else { "'kind'" };
        let mut keys = format!("group_by = {groups}");
        if self.regulates(0.6) {
            keys += &format!(", residual = '{}'", self.pick(&["customer", "energy", "peak"]));
        }
        if self.is_dated && self.regulates(0.5) {
            keys += ", monthly = true";
        }
        keys
    }

    /// Writes the tariff of the load `homes`, or a choice of two or three.
    pub(super) fn tariff_or_choice(&mut self) {
        if !self.regulates(0.4) {
            return self.line("tariff = 'plan'");
        }
        let menus = ["'old', 'plan'", "'plan', 'old'", "'old', 'plan', 'spot'", "'plan', 'spot'"];
        let tariffs = self.pick(&menus[..if self.has_stated_prices { 2 } else { 4 }]);
        // A member's bill is about 7000 an hour, which is 6e7 a year.
        let spread = self.pick(&[2e5, 2e6, 2e7]) * self.writing.money;
        self.line(format!("choice.tariffs = [{tariffs}]\nchoice.spread = {spread:?}"));
        match self.pick(&["free", "cost", "cost", "enrolment"]) {
            "cost" => self.number("choice.switching_cost", 1.5 * spread),
            "enrolment" => self.line("choice.enrolment = 0.1"),
            _ => {}
        }
        if !self.has_stated_prices && self.with_probability(0.3) {
            let revenue = self.pick(&["'cost'", "{ tariff = 'old' }"]);
            self.line(format!("choice.revenue = {revenue}"));
        }
    }

    /// Writes the tariff that passes on the hub's price, which some choices offer.
    pub(super) fn spot_tariff(&mut self) {
        if self.tier >= REGULATED {
            self.line("[tariff.spot]\nmarkup = 0.05");
            self.network_charge();
        }
    }

    /// Writes what a design may choose beyond the levels, and its limits. Other commands pass over this table.
    pub(super) fn design_table(&mut self) {
        if self.regulates(0.7) && !self.is_operated {
            let most_fixed = 3e4 * self.writing.money;
            let system_peak = self.power(150.0, 300.0);
            self.line(format!(
                "[design]\nfixed.day = [0, {most_fixed:?}]\nmax_system_peak = {system_peak:?}"
            ));
        }
    }

    /// Returns the keys that say when the early period of a tariff is.
    pub(super) fn early_window(&mut self) -> &'static str {
        match self.regulates(0.4) {
            true if self.is_dated => "times = ['00:15-04:30', '12:00-13:00'], dates = ['2025-01-31']",
            true => "times = ['00:15-04:30', '12:00-13:00']",
            false => "hours = [0, 1, 2, 3, 4, 12]",
        }
    }

    /// Returns the keys that say which values a demand charge takes for the peak.
    pub(super) fn kind_of_peak(&mut self) -> &'static str {
        let kinds = [
            ", highest = 3",
            ", highest = 2, different_days = true",
            ", coincident = true",
            ", coincident = true, highest = 2",
        ];
        if self.regulates(0.6) { self.pick(&kinds) } else { "" }
    }

    /// Writes the terms that apply to a tariff as a whole.
    pub(super) fn finer_terms(&mut self, has_demand_charge: bool, has_tax: bool) {
        self.network_charge();
        if has_demand_charge && self.regulates(0.4) {
            self.line(format!("averaging = '{}min'", 120.0 * self.hours));
        }
        if has_tax && self.regulates(0.5) {
            self.line("tax_on = 'imports'");
        }
    }

    fn network_charge(&mut self) {
        if self.regulates(0.3) {
            let [high, low] = [self.price(10.0, 30.0), self.price(0.0, 10.0)];
            self.line(format!(
                "network_charge = [{{ name = 'high', times = ['00:30-02:00', '16:30-20:00'], price = {high:?} }}, {{ name = 'low', price = {low:?} }}]"
            ));
        }
    }

    /// Returns the keys of a tariff's billing period.
    pub(super) fn billing_period(&mut self, by_day: bool) -> String {
        match by_day {
            true => "billing_period = 'day'".into(),
            false if self.is_dated && self.regulates(0.5) => {
                format!("billing_day = {}", self.pick(&[1, 15, 31]))
            }
            false => "billing_period = 'horizon'".into(),
        }
    }
}
