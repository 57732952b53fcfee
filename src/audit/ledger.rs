//! The audit's own copy of the dispatch problem, evaluated at the reported flows. Every check writes to this ledger.
//!
//! ```text
//! minimise    Σ_j cost_j · x_j
//! subject to  Σ_j a_ij · x_j = b_i  or  ≤ b_i      with the multiplier y_i
//!             lower_j ≤ x_j ≤ upper_j
//! ```
//!
//! No matrix is stored. Bounds are checked as a flow is entered, and a constraint as its row is summed. Each term of a
//! row also updates the reduced cost of its variable, `cost_j − Σ_i y_i · a_ij`, which [`super::optimality`] reads at
//! the end.

use super::findings::{Findings, Subject};
use super::record::Record;
use super::tolerance::{NOISE, Sum, TOLERANCE, TOTAL_TOLERANCE, max_abs, within};
use crate::demand::Customer;
use crate::hub::{Carrier, Hub, Load};
use crate::model::Model;
use std::borrow::Cow;

/// A flow is negligible below this share of the smallest load, store or source.
const NEGLIGIBLE_SHARE: f64 = 0.1 * TOLERANCE;
/// A flow below this share of the largest load is negligible too, because it vanishes when the two are added.
const PRECISION: f64 = 1e-17;
/// A price above this many times the lower quartile of all prices is a penalty, such as that of lost load.
const PENALTY_RATIO: f64 = 1e3;

/// A handle to a series of variables in the ledger, one for each step. A store's level is entered as a flow too.
#[derive(Clone, Copy)]
pub struct Flow(usize);

pub struct FlowInfo<'a> {
    pub subject: Subject<'a>,
    pub field: &'static str,
    /// The first carrier that the flow feeds or draws on.
    pub carrier: Option<Carrier>,
    pub peak: f64,
    /// The largest absolute cost coefficient of any step.
    largest_cost: f64,
}

/// One flow in one step.
#[derive(Clone, Copy)]
pub struct Variable {
    pub value: f64,
    /// Later checks narrow the bounds to the reported binary choices, such as on or off; see `components/modes.rs`.
    pub lower: f64,
    pub upper: f64,
    pub reduced_cost: Sum,
}

/// A constraint that has at most one row in each step.
#[derive(Clone, Copy)]
pub struct Constraint<'a> {
    pub subject: Subject<'a>,
    /// The name by which findings call the constraint.
    pub rule: &'static str,
    multipliers: Option<&'a [f64]>,
}

impl Constraint<'_> {
    pub fn multiplier(&self, step: usize) -> f64 {
        self.multipliers.map_or(0.0, |multipliers| multipliers[step])
    }
}

/// The left side of a constraint in one step, while it is being summed.
pub struct Row<'a> {
    pub constraint: Constraint<'a>,
    pub step: usize,
    pub multiplier: f64,
    pub sum: Sum,
    /// The absolute error that the row may have, on top of [`TOLERANCE`] times its size.
    allowance: f64,
}

/// An inequality whose multiplier has the wrong sign, or is not zero although the row has slack.
pub struct SuspectRow<'a> {
    pub row: Row<'a>,
    pub slack: f64,
}

/// A step in which neither of two mutually exclusive flows runs, so that the dispatch may be in either mode.
pub struct IdlePair {
    pub first: Flow,
    pub second: Flow,
    pub step: usize,
}

pub struct Ledger<'a> {
    pub model: &'a Model,
    pub hub: &'a Hub,
    pub record: &'a Record<'a>,
    pub steps: usize,
    /// The length of a step in hours.
    pub hours: f64,
    pub findings: Findings,
    /// A flow below this is taken as rounding.
    pub negligible: f64,
    pub flows: Vec<FlowInfo<'a>>,
    /// The variables by flow, and then by step.
    pub variables: Vec<Variable>,
    /// The left sides of the balances by carrier, and then by step.
    balances: Vec<Sum>,
    pub idle_pairs: Vec<IdlePair>,
    pub suspect_rows: Vec<SuspectRow<'a>>,
}

impl<'a> Ledger<'a> {
    pub fn new(model: &'a Model, record: &'a Record<'a>) -> Self {
        let hub = &*model.hub;
        let steps = hub.steps();
        // Devices may cancel a load's baseline to a rounding error of their own flows.
        let load_peak = |(load, customer): (&Load, &Customer)| {
            let flows = customer.devices().and_then(|devices| devices.at_reference.as_deref());
            let parts = flows.into_iter().flat_map(|flows| flows.power.iter().chain([&flows.consumption]));
            parts.map(|part| max_abs(part)).fold(max_abs(&load.baseline), f64::max)
        };
        let load_peaks = || hub.loads.iter().zip(&model.customers).map(load_peak);
        let sizes = load_peaks()
            .chain(hub.storages.iter().map(|storage| storage.capacity / hub.axis.hours()))
            .chain(hub.sources.iter().map(|source| source.rating * max_abs(&source.profile)));
        let smallest = sizes.filter(|size| *size > 0.0).min_by(f64::total_cmp).unwrap_or(1.0);
        let largest = load_peaks().fold(0.0, f64::max);
        let flow_count_hint =
            2 * (hub.supplies.len() + hub.converters.len() + 2 * hub.storages.len() + hub.loads.len());
        Self {
            model,
            hub,
            record,
            steps,
            hours: hub.axis.hours(),
            findings: Findings::default(),
            negligible: (NEGLIGIBLE_SHARE * smallest).max(PRECISION * largest),
            flows: Vec::with_capacity(flow_count_hint),
            variables: Vec::with_capacity(flow_count_hint * steps),
            balances: vec![Sum::default(); hub.carriers.len() * steps],
            idle_pairs: Vec::new(),
            suspect_rows: Vec::new(),
        }
    }

    /// Tells whether a load responded to prices in this run.
    pub fn is_elastic(&self, load: usize) -> bool {
        self.model.customers[load].elasticity.is_some() && !self.model.settings.inelastic
    }

    /// Tells whether prices moved a load's demand. Devices answer them even in a run that is held inelastic.
    pub fn responds(&self, load: usize) -> bool {
        self.is_elastic(load) || self.model.customers[load].devices().is_some()
    }

    /// Returns a load's reported net load: what it is served, less the surplus that its devices export.
    pub fn net_load(&mut self, load: usize) -> Cow<'a, [f64]> {
        let served = self.column(self.load_subject(load), &["served"]);
        if !self.hub.loads[load].may_export {
            return served;
        }
        let demand = self.column(self.load_subject(load), &["demand"]);
        served.iter().zip(demand.iter()).map(|(served, demand)| served + demand.min(0.0)).collect()
    }

    // The reported results.

    /// Returns a reported column. A missing one is a finding, and reads as zeros so that the audit can go on.
    pub fn column(&mut self, subject: Subject, field: &[&str]) -> Cow<'a, [f64]> {
        let steps = self.steps;
        match self.record.steps.get(subject, field).filter(|values| values.len() == steps) {
            Some(values) => Cow::Borrowed(values),
            None => {
                self.findings.add(
                    subject,
                    &field.join("."),
                    format!("is missing, or is not {steps} numbers"),
                );
                Cow::Owned(vec![0.0; steps])
            }
        }
    }

    /// Returns the hub's reported price of a carrier.
    pub fn hub_price(&mut self, carrier: Carrier) -> Cow<'a, [f64]> {
        self.column(self.carrier_subject(carrier), &["price"])
    }

    /// Checks a column that follows from the model or from other columns. The `allowance` is an absolute tolerance.
    pub fn expect(
        &mut self,
        subject: Subject,
        field: &[&str],
        allowance: f64,
        expected: impl Fn(usize) -> f64,
    ) {
        for (step, &found) in self.column(subject, field).iter().enumerate() {
            let expected = expected(step);
            // A table leaves the cell of an infinite or undefined value empty.
            let is_rightly_empty = found.is_nan() && !expected.is_finite();
            if !within((found - expected).abs(), TOLERANCE * expected.abs() + allowance) && !is_rightly_empty
            {
                let detail = format!("is {found}, and should be {expected}");
                self.findings.add_at(subject, &field.join("."), step, detail);
            }
        }
    }

    /// Checks a value of the summary. Two values that are both infinite or undefined agree.
    pub fn expect_total(&mut self, subject: Subject, name: &str, found: f64, expected: Sum) {
        let Sum { net: expected, size } = expected;
        if !within((found - expected).abs(), TOTAL_TOLERANCE * size)
            && (found.is_finite() || expected.is_finite())
        {
            self.findings.add(
                subject,
                name,
                format!("is {found} in the summary, and the flows give {expected}"),
            );
        }
    }

    pub fn carrier_subject(&self, carrier: Carrier) -> Subject<'a> {
        Subject::new("carrier", &self.hub.carriers[carrier.0])
    }

    /// Returns the subject of a load's columns in `timeseries.csv`.
    pub fn load_subject(&self, load: usize) -> Subject<'a> {
        Subject::new("load", &self.hub.loads[load].name)
    }

    /// Returns the subject of a load's results in `summary.json`.
    pub fn load_summary_subject(&self, load: usize) -> Subject<'a> {
        Subject::new("loads", &self.hub.loads[load].name)
    }

    // The variables.

    /// Enters a flow with its lower and upper `bounds` and its `price` per unit of energy, and checks the bounds.
    pub fn enter(
        &mut self,
        subject: Subject<'a>,
        field: &'static str,
        values: &[f64],
        bounds: impl Fn(usize) -> (f64, f64),
        price: impl Fn(usize) -> f64,
    ) -> Flow {
        let mut info = FlowInfo { subject, field, carrier: None, peak: max_abs(values), largest_cost: 0.0 };
        let noise = self.negligible + NOISE * info.peak;
        for (step, &value) in values.iter().enumerate() {
            let (lower, upper) = bounds(step);
            let tolerance = TOLERANCE * value.abs() + noise;
            if !(within(lower - value, tolerance) && within(value - upper, tolerance) && value.is_finite()) {
                let detail = format!("is {value}, outside its limits of {lower} to {upper}");
                self.findings.add_at(subject, field, step, detail);
            }
            let cost = self.hours * price(step);
            info.largest_cost = info.largest_cost.max(cost.abs());
            self.variables.push(Variable { value, lower, upper, reduced_cost: Sum::of(cost) });
        }
        self.flows.push(info);
        Flow(self.flows.len() - 1)
    }

    /// Enters the reported column `field` as a flow between zero and `upper`.
    pub fn enter_column(
        &mut self,
        subject: Subject<'a>,
        field: &'static str,
        upper: impl Fn(usize) -> f64,
        price: impl Fn(usize) -> f64,
    ) -> Flow {
        let values = self.column(subject, &[field]);
        self.enter(subject, field, &values, |step| (0.0, upper(step)), price)
    }

    pub fn at(&self, flow: Flow, step: usize) -> f64 {
        self.variables[flow.0 * self.steps + step].value
    }

    pub fn variable(&mut self, flow: Flow, step: usize) -> &mut Variable {
        &mut self.variables[flow.0 * self.steps + step]
    }

    pub fn info(&self, flow: Flow) -> &FlowInfo<'a> {
        &self.flows[flow.0]
    }

    pub fn peak(&self, flow: Flow) -> f64 {
        self.info(flow).peak
    }

    /// Returns the flow's highest value in some `steps`, as a demand charge bills it.
    pub fn peak_in(&self, flow: Flow, steps: &[usize]) -> f64 {
        steps.iter().map(|&step| self.at(flow, step)).fold(0.0, f64::max)
    }

    pub fn energy(&self, flow: Flow) -> f64 {
        self.hours * (0..self.steps).map(|step| self.at(flow, step)).sum::<f64>()
    }

    /// Returns `Σ hours · power · price`, over the steps that have both a power and a price.
    pub fn cost(&self, power: impl Fn(usize) -> f64, price: impl Fn(usize) -> f64) -> Sum {
        let mut sum = Sum::default();
        for step in (0..self.steps).filter(|&step| power(step) != 0.0 && !price(step).is_nan()) {
            sum += self.hours * power(step) * price(step);
        }
        sum
    }

    /// Returns the largest cost coefficient that is not a penalty. It sets the scale of rounding in prices and costs.
    pub fn typical_cost(&self) -> f64 {
        let mut costs: Vec<f64> =
            self.flows.iter().map(|flow| flow.largest_cost).filter(|cost| *cost > 0.0).collect();
        costs.sort_unstable_by(f64::total_cmp);
        let limit = costs.get(costs.len() / 4).map_or(1.0, |quartile| PENALTY_RATIO * quartile);
        costs.iter().rev().copied().find(|cost| *cost <= limit).unwrap_or(1.0)
    }

    /// On a rolling horizon, fixes the flow at its reported values in the given steps. Each window is optimal only for
    /// what it can see, so a variable that links steps need not be optimal for the whole horizon.
    pub fn fix_if_rolling(&mut self, flow: Flow, steps: impl Iterator<Item = usize>) {
        if self.model.settings.rolling.is_some() {
            for step in steps {
                let variable = self.variable(flow, step);
                variable.lower = variable.value;
                variable.upper = variable.value;
            }
        }
    }

    // The constraints.

    /// Looks up a constraint's multipliers by the `label` that the dispatch gave its rows. The dispatch and the audit
    /// must therefore write each row with the same label and the same sign.
    pub fn constraint(&self, subject: Subject<'a>, rule: &'static str, label: &[&str]) -> Constraint<'a> {
        let multipliers = self.record.multipliers.as_ref().and_then(|columns| columns.get(subject, label));
        Constraint { subject, rule, multipliers: multipliers.filter(|values| values.len() == self.steps) }
    }

    /// Looks up the multipliers of a constraint that links steps. On a rolling horizon they come from different
    /// windows, and are ignored.
    pub fn linking_constraint(
        &self,
        subject: Subject<'a>,
        rule: &'static str,
        label: &[&str],
    ) -> Constraint<'a> {
        match self.model.settings.rolling {
            Some(_) => Constraint { subject, rule, multipliers: None },
            None => self.constraint(subject, rule, label),
        }
    }

    /// Starts a row, which may miss by the absolute `allowance` beyond the usual tolerance.
    pub fn row(&self, constraint: Constraint<'a>, step: usize, allowance: f64) -> Row<'a> {
        let multiplier = constraint.multiplier(step);
        Row { constraint, step, multiplier, sum: Sum::default(), allowance: self.negligible + allowance }
    }

    /// Adds the term `coefficient · flow[step]` to a row.
    pub fn add(&mut self, row: &mut Row, flow: Flow, step: usize, coefficient: f64) {
        row.sum += coefficient * self.at(flow, step);
        self.add_to_reduced_cost(row, flow, step, coefficient);
    }

    /// Records a term in the variable's reduced cost only, for a caller that sums the row itself.
    pub fn add_to_reduced_cost(&mut self, row: &Row, flow: Flow, step: usize, coefficient: f64) {
        self.variable(flow, step).reduced_cost += -row.multiplier * coefficient;
    }

    pub fn check_equal(&mut self, row: Row, right_side: f64) {
        let error = row.sum.net - right_side;
        if !within(error.abs(), TOLERANCE * (row.sum.size + right_side.abs()) + row.allowance) {
            let Constraint { subject, rule, .. } = row.constraint;
            self.findings.add_at(subject, rule, row.step, format!("is off by {error:.3e}"));
        }
    }

    pub fn check_at_most(&mut self, row: Row<'a>, limit: f64) {
        let slack = limit - row.sum.net;
        let tolerance = TOLERANCE * row.sum.size + row.allowance;
        if !within(-slack, tolerance) {
            let Constraint { subject, rule, .. } = row.constraint;
            self.findings.add_at(subject, rule, row.step, format!("is broken by {:.3e}", -slack));
        }
        if row.multiplier > 0.0 || (row.multiplier < 0.0 && slack > tolerance) {
            self.suspect_rows.push(SuspectRow { row, slack });
        }
    }

    // The carriers' balances, to which each component adds its terms.

    pub fn balance(&self, carrier: Carrier) -> Constraint<'a> {
        let subject = self.carrier_subject(carrier);
        Constraint { subject, ..self.constraint(Subject::new("balance", subject.name), "balance", &[]) }
    }

    /// Adds `coefficient · flow` to a carrier's balance. A negative coefficient draws on the carrier.
    pub fn feed(&mut self, flow: Flow, carrier: Carrier, coefficient: impl Fn(usize) -> f64) {
        self.flows[flow.0].carrier.get_or_insert(carrier);
        let balance = self.balance(carrier);
        for step in 0..self.steps {
            let mut row = self.row(balance, step, 0.0);
            row.sum = self.balances[carrier.0 * self.steps + step];
            self.add(&mut row, flow, step, coefficient(step));
            self.balances[carrier.0 * self.steps + step] = row.sum;
        }
    }

    /// Subtracts a load's demand, which is not a variable, from a carrier's balance.
    pub fn draw(&mut self, carrier: Carrier, demand: &[f64]) {
        for (balance, demand) in self.balances[carrier.0 * self.steps..].iter_mut().zip(demand) {
            *balance += -demand;
        }
    }

    /// Returns the most power that passes through a carrier in any step: half the sum of its inflows and outflows.
    pub fn throughput(&self, carrier: Carrier) -> f64 {
        let balances = &self.balances[carrier.0 * self.steps..][..self.steps];
        balances.iter().fold(0.0, |most, sum| sum.size.max(most)) / 2.0
    }

    pub fn check_balances(&mut self) {
        for carrier in (0..self.hub.carriers.len()).map(Carrier) {
            let balance = self.balance(carrier);
            let noise = NOISE * self.throughput(carrier);
            for step in 0..self.steps {
                let mut row = self.row(balance, step, noise);
                row.sum = self.balances[carrier.0 * self.steps + step];
                self.check_equal(row, 0.0);
            }
        }
    }
}
