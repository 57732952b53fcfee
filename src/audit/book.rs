//! Flows with their bounds and prices, and the rows that tie them.

use super::TOLERANCE;
use super::record::{Findings, Place, Record};
use crate::hub::{Carrier, Hub};
use crate::model::Model;
use std::borrow::Cow;

/// A value in each step.
#[derive(Clone, Copy)]
pub(super) struct Flow(usize);

#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub value: f64,
    /// Its bounds within the modes that the answer is in.
    pub lower: f64,
    pub upper: f64,
    pub reduced: f64,
    /// The sum of the sizes of the terms of `reduced`.
    pub weight: f64,
}

pub(super) struct Account<'a> {
    pub place: Place<'a>,
    pub field: &'static str,
    pub carrier: Option<Carrier>,
    pub peak: f64,
    /// The largest size of its price for a step.
    pub price: f64,
}

/// A sum, and the sum of its terms' sizes.
#[derive(Clone, Copy, Default)]
pub(super) struct Sum {
    pub net: f64,
    pub size: f64,
}

impl Sum {
    pub fn add(&mut self, term: f64) {
        self.net += term;
        self.size += term.abs();
    }
}

/// A family of rows, one for each step at most.
#[derive(Clone, Copy)]
pub(super) struct Family<'a> {
    pub place: Place<'a>,
    pub rule: &'static str,
    multipliers: Option<&'a [f64]>,
}

/// A row being summed.
pub(super) struct Row<'a> {
    family: Family<'a>,
    step: usize,
    multiplier: f64,
    pub sum: Sum,
    /// What it may miss by, beyond its share of its terms.
    pub allowance: f64,
}

pub(super) struct Book<'a> {
    pub model: &'a Model,
    pub hub: &'a Hub,
    pub record: &'a Record<'a>,
    pub steps: usize,
    pub hours: f64,
    pub findings: Findings,
    /// A flow below this is rounding: far less than the smallest load or component.
    pub trace: f64,
    /// Flows that may not both run, of which neither does.
    pub idle_pairs: Vec<[(Flow, usize); 2]>,
    pub accounts: Vec<Account<'a>>,
    pub entries: Vec<Entry>,
    /// By carrier and step.
    pub balances: Vec<Sum>,
    /// Each inequality that has slack and a multiplier, or a multiplier of the wrong sign.
    pub loose: Vec<Loose<'a>>,
}

pub(super) struct Loose<'a> {
    pub family: Family<'a>,
    pub step: usize,
    pub multiplier: f64,
    pub slack: f64,
    pub size: f64,
}

pub(super) fn peak(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| if value.abs() > most { value.abs() } else { most })
}

/// False for NaN too.
pub(super) fn within(miss: f64, tolerance: f64) -> bool {
    miss <= tolerance
}

impl<'a> Book<'a> {
    pub fn new(model: &'a Model, record: &'a Record<'a>) -> Self {
        let (hub, steps) = (&*model.hub, model.hub.steps());
        let sizes = hub
            .loads
            .iter()
            .map(|load| peak(&load.baseline))
            .chain(hub.storages.iter().map(|storage| storage.capacity / hub.axis.hours()))
            .chain(hub.sources.iter().map(|source| source.rating * peak(&source.profile)));
        let smallest = sizes.filter(|size| *size > 0.0).min_by(f64::total_cmp).unwrap_or(1.0);
        let largest = hub.loads.iter().map(|load| peak(&load.baseline)).fold(0.0, f64::max);
        let flows =
            2 * (hub.supplies.len() + hub.converters.len() + 2 * hub.storages.len() + hub.loads.len());
        Self {
            model,
            hub,
            record,
            steps,
            hours: hub.axis.hours(),
            findings: Findings::default(),
            // Double precision cannot hold a part smaller than this beside the largest load.
            trace: (0.1 * TOLERANCE * smallest).max(1e-17 * largest),
            idle_pairs: Vec::new(),
            accounts: Vec::with_capacity(flows),
            entries: Vec::with_capacity(flows * steps),
            balances: vec![Sum::default(); hub.carriers.len() * steps],
            loose: Vec::new(),
        }
    }

    /// A reported column; zeros, and a finding, if it is not there.
    pub fn column(&mut self, place: Place, field: &[&str]) -> Cow<'a, [f64]> {
        match self.record.steps.get(place, field).filter(|values| values.len() == self.steps) {
            Some(values) => Cow::Borrowed(values),
            None => {
                let steps = self.steps;
                self.findings.add(
                    place,
                    &field.join("."),
                    None,
                    format_args!("is missing, or is not {steps} numbers"),
                );
                Cow::Owned(vec![0.0; steps])
            }
        }
    }

    /// Checks a reported column that follows from the case or from other columns.
    pub fn expect(&mut self, place: Place, field: &[&str], allowance: f64, expected: impl Fn(usize) -> f64) {
        for (step, &found) in self.column(place, field).iter().enumerate() {
            let expected = expected(step);
            if !within((found - expected).abs(), TOLERANCE * expected.abs() + allowance)
                && (expected.is_finite() || !found.is_nan())
            {
                self.findings.add(
                    place,
                    &field.join("."),
                    Some(step),
                    format_args!("is {found}, and should be {expected}"),
                );
            }
        }
    }

    /// Enters a flow with its bounds and its price for each unit of energy, and checks the bounds.
    pub fn flow(
        &mut self,
        place: Place<'a>,
        field: &'static str,
        values: &[f64],
        bounds: impl Fn(usize) -> (f64, f64),
        price: impl Fn(usize) -> f64,
    ) -> Flow {
        let mut account = Account { place, field, carrier: None, peak: peak(values), price: 0.0 };
        let noise = self.trace + 1e-3 * TOLERANCE * account.peak;
        for (step, &value) in values.iter().enumerate() {
            let ((lower, upper), price) = (bounds(step), self.hours * price(step));
            let tolerance = TOLERANCE * value.abs() + noise;
            if !(within(lower - value, tolerance) && within(value - upper, tolerance) && value.is_finite()) {
                self.findings.add(
                    place,
                    field,
                    Some(step),
                    format_args!("is {value}, outside its limits of {lower} to {upper}"),
                );
            }
            account.price = account.price.max(price.abs());
            self.entries.push(Entry { value, lower, upper, reduced: price, weight: price.abs() });
        }
        self.accounts.push(account);
        Flow(self.accounts.len() - 1)
    }

    /// Enters the reported column `field` as a flow from zero to `most`.
    pub fn reported(
        &mut self,
        place: Place<'a>,
        field: &'static str,
        most: impl Fn(usize) -> f64,
        price: impl Fn(usize) -> f64,
    ) -> Flow {
        let values = self.column(place, &[field]);
        self.flow(place, field, &values, |step| (0.0, most(step)), price)
    }

    pub fn at(&self, flow: Flow, step: usize) -> f64 {
        self.entries[flow.0 * self.steps + step].value
    }

    pub fn entry(&mut self, flow: Flow, step: usize) -> &mut Entry {
        &mut self.entries[flow.0 * self.steps + step]
    }

    pub fn peak(&self, flow: Flow) -> f64 {
        self.accounts[flow.0].peak
    }

    /// What a flow comes to at `price`; a step with no flow needs no price.
    pub fn value(&self, flow: Flow, price: impl Fn(usize) -> f64) -> f64 {
        let entries = self.entries[flow.0 * self.steps..][..self.steps].iter().enumerate();
        self.hours
            * entries
                .filter(|(_, entry)| entry.value != 0.0)
                .map(|(step, entry)| entry.value * price(step))
                .sum::<f64>()
    }

    pub fn runs(&self, flow: Flow, step: usize) -> bool {
        self.at(flow, step) > self.trace + 0.1 * TOLERANCE * self.peak(flow)
    }

    pub fn family(&self, place: Place<'a>, rule: &'static str, field: &[&str]) -> Family<'a> {
        let multipliers =
            self.record.multipliers.as_ref().and_then(|multipliers| multipliers.get(place, field));
        Family { place, rule, multipliers: multipliers.filter(|values| values.len() == self.steps) }
    }

    pub fn row(&self, family: Family<'a>, step: usize) -> Row<'a> {
        let multiplier = family.multipliers.map_or(0.0, |multipliers| multipliers[step]);
        Row { family, step, multiplier, sum: Sum::default(), allowance: self.trace }
    }

    pub fn add(&mut self, row: &mut Row, flow: Flow, step: usize, factor: f64) {
        row.sum.add(factor * self.at(flow, step));
        self.charge(row, flow, step, factor);
    }

    /// Takes the row's multiplier off a flow's price, for a term that the caller sums.
    pub fn charge(&mut self, row: &Row, flow: Flow, step: usize, factor: f64) {
        let entry = self.entry(flow, step);
        entry.reduced -= row.multiplier * factor;
        entry.weight += (row.multiplier * factor).abs();
    }

    pub fn equal(&mut self, row: Row, right: f64) {
        let miss = row.sum.net - right;
        if !within(miss.abs(), TOLERANCE * (row.sum.size + right.abs()) + row.allowance) {
            self.findings.add(
                row.family.place,
                row.family.rule,
                Some(row.step),
                format_args!("is off by {miss:.3e}"),
            );
        }
    }

    pub fn at_most(&mut self, row: Row<'a>, limit: f64) {
        let (slack, tolerance) = (limit - row.sum.net, TOLERANCE * row.sum.size + row.allowance);
        if !within(-slack, tolerance) {
            self.findings.add(
                row.family.place,
                row.family.rule,
                Some(row.step),
                format_args!("is broken by {:.3e}", -slack),
            );
        }
        if row.multiplier > 0.0 || (row.multiplier < 0.0 && slack > tolerance) {
            self.loose.push(Loose {
                family: row.family,
                step: row.step,
                multiplier: row.multiplier,
                slack,
                size: row.sum.size,
            });
        }
    }

    /// Lets a flow feed a carrier by `factor`; a negative one draws on it.
    pub fn feed(&mut self, flow: Flow, carrier: Carrier, factor: impl Fn(usize) -> f64) {
        let family = self.balance(carrier);
        self.accounts[flow.0].carrier.get_or_insert(carrier);
        for step in 0..self.steps {
            let mut row = self.row(family, step);
            row.sum = self.balances[carrier.0 * self.steps + step];
            self.add(&mut row, flow, step, factor(step));
            self.balances[carrier.0 * self.steps + step] = row.sum;
        }
    }

    pub fn draw(&mut self, carrier: Carrier, demand: &[f64]) {
        for (balance, demand) in self.balances[carrier.0 * self.steps..].iter_mut().zip(demand) {
            balance.add(-demand);
        }
    }

    pub fn balance(&self, carrier: Carrier) -> Family<'a> {
        let name = &self.hub.carriers[carrier.0];
        Family {
            place: Place { kind: "carrier", name },
            ..self.family(Place { kind: "balance", name }, "balance", &[])
        }
    }

    pub fn multiplier(&self, family: Family, step: usize) -> Option<f64> {
        self.record
            .multipliers
            .as_ref()
            .map(|_| family.multipliers.map_or(0.0, |multipliers| multipliers[step]))
    }

    /// The most that passes through a carrier in a step.
    pub fn throughput(&self, carrier: Carrier) -> f64 {
        self.balances[carrier.0 * self.steps..][..self.steps].iter().fold(0.0, |most, sum| sum.size.max(most))
            / 2.0
    }

    pub fn balances(&mut self) {
        for carrier in (0..self.hub.carriers.len()).map(Carrier) {
            let (family, noise) = (self.balance(carrier), 1e-3 * TOLERANCE * self.throughput(carrier));
            for step in 0..self.steps {
                let mut row = self.row(family, step);
                row.sum = self.balances[carrier.0 * self.steps + step];
                row.allowance += noise;
                self.equal(row, 0.0);
            }
        }
    }

    /// At most one of the two flows runs in a step.
    pub fn either_or(&mut self, first: Flow, second: Flow) {
        for step in 0..self.steps {
            match (self.runs(first, step), self.runs(second, step)) {
                (true, true) => {
                    let (Account { place, field, .. }, other) =
                        (&self.accounts[first.0], self.accounts[second.0].field);
                    let what = if *field == other {
                        "both ways".to_string()
                    } else {
                        format!("together with `{other}`")
                    };
                    self.findings.add(
                        *place,
                        field,
                        Some(step),
                        format_args!("runs {what}, against its either-or rule"),
                    );
                }
                _ if !self.record.rules_bind => {}
                (true, false) => self.entry(second, step).upper = 0.0,
                (false, true) => self.entry(first, step).upper = 0.0,
                (false, false) => self.idle_pairs.push([(first, step), (second, step)]),
            }
        }
    }

    /// A flow is zero or at least `least`.
    pub fn threshold(&mut self, flow: Flow, least: impl Fn(usize) -> f64) {
        for step in (0..self.steps).filter(|&step| least(step) > 0.0) {
            let (value, least) = (self.at(flow, step), least(step));
            let runs = value > self.trace + TOLERANCE * least;
            if runs && value < least * (1.0 - TOLERANCE) - self.trace {
                let Account { place, field, .. } = self.accounts[flow.0];
                self.findings.add(
                    place,
                    field,
                    Some(step),
                    format_args!("is {value}, between zero and its least rate of {least}"),
                );
            }
            match (self.record.rules_bind, runs) {
                (true, true) => self.entry(flow, step).lower = least,
                (true, false) => self.entry(flow, step).upper = 0.0,
                _ => {}
            }
        }
    }
}

impl Family<'_> {
    /// For rows between steps, whose multipliers on a rolling horizon belong to different windows.
    pub fn across_steps(self, book: &Book) -> Self {
        Self { multipliers: self.multipliers.filter(|_| book.model.settings.rolling.is_none()), ..self }
    }
}
