//! [`Assembler`], with which the components write their variables and equations into the problem.
//!
//! A *column* is a variable and a *row* is a constraint. A *term* is a column with its coefficient in a row.
//! `mod.rs` explains the *tie-break*, and `magnitude.rs` the *ceiling* at which huge limits are *capped*.

use super::amount::{Amount, Link, Parameter, Target};
use super::magnitude::{Extents, INFINITE, Magnitudes};
use crate::hub::{Carrier, Converter, Hub, Mode, Source, Storage};
use crate::solver::{AUXILIARY, Builder, Rule};

/// The solver scales the problem by a typical flow. That is set to [`Purpose::needed_flow`] divided by this number,
/// if the result is above what the loads call for.
const NEEDED_OVER_TYPICAL_FLOW: f64 = 100.0;

/// Groups of steps, each of which is a list of the steps that share one price.
pub type Groups = Vec<Vec<usize>>;

/// What a formulation will be used for. The same equations serve runs, plans and designs, with these
/// differences.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Purpose {
    /// Whether the hub's sizes are parameters, which replace the stated capacities.
    pub sizing: bool,
    /// Whether it is solved on a rolling horizon. No row may then refer to a later step, so cyclic storages
    /// open and close at their least level.
    pub rolling: bool,
    /// For each load whose response is chosen inside the dispatch, the groups of steps that share a price.
    pub responsive: Vec<Option<Groups>>,
    /// A flow that the hub turned out to need, although it is far above the loads, or zero. The ceiling is
    /// set above it; see `magnitude.rs`.
    pub needed_flow: f64,
}

impl Purpose {
    /// A limit that is `per_size` times its component's size when sizing, and otherwise as `stated`.
    fn sized(&self, size: Option<usize>, stated: f64, per_size: f64) -> Amount {
        match size {
            Some(size) if self.sizing && per_size.is_finite() => {
                Amount::Times(per_size, Parameter::Size(size))
            }
            _ => Amount::Fixed(stated),
        }
    }

    pub(super) fn rating(&self, source: &Source) -> Amount {
        self.sized(source.size, source.rating, 1.0)
    }

    pub(super) fn input_limit(&self, converter: &Converter, mode: &Mode, step: usize) -> Amount {
        self.sized(converter.size, mode.max_input[step], mode.input_per_size[step])
    }

    /// A level or a rate of a storage. When sizing, it keeps its `stated` proportion to the capacity.
    pub(super) fn storage_amount(&self, storage: &Storage, stated: f64) -> Amount {
        self.sized(storage.size, stated, stated / storage.capacity)
    }
}

/// Consecutive columns, one for each step.
#[derive(Clone, Copy, Debug)]
pub struct Block(usize);

impl Block {
    pub fn at(self, step: usize) -> usize {
        self.0 + step
    }
}

/// Names the columns and the rows from these indices up to the next label. The audit looks up duals by this
/// name and by step, so a family of rows that it checks must have at most one row for each step.
#[derive(Clone, Debug)]
pub struct Label {
    pub column: usize,
    pub row: usize,
    pub name: String,
}

/// Gives a value for each step.
pub type ByStep<'a, T> = &'a dyn Fn(usize) -> T;

pub struct Assembler<'a> {
    pub hub: &'a Hub,
    pub purpose: &'a Purpose,
    pub builder: Builder,
    pub links: Vec<Link>,
    pub labels: Vec<Label>,
    pub magnitudes: Magnitudes,
    /// The least of the limits that the ceiling has replaced.
    pub next_limit: Option<f64>,
}

/// The row `inflows − outflows = demand` of a carrier in a step. These rows come first in the problem.
pub fn balance_row(hub: &Hub, carrier: Carrier, step: usize) -> usize {
    carrier.0 * hub.steps() + step
}

impl<'a> Assembler<'a> {
    /// Starts a problem that has only the balance rows, still empty.
    pub fn new(hub: &'a Hub, purpose: &'a Purpose, extents: Extents) -> Self {
        let needed_flow = purpose.needed_flow;
        let magnitudes = Magnitudes::new(hub, extents, purpose.sizing, needed_flow);
        let mut builder = Builder::default();
        builder.layout.smallest_magnitude = magnitudes.smallest;
        builder.layout.typical =
            Some(needed_flow / NEEDED_OVER_TYPICAL_FLOW).filter(|typical| *typical > magnitudes.need);
        let mut assembler = Self {
            hub,
            purpose,
            builder,
            links: Vec::new(),
            labels: Vec::new(),
            magnitudes,
            next_limit: None,
        };
        for carrier in &hub.carriers {
            assembler.label(format!("balance.{carrier}"));
            for step in 0..hub.steps() {
                assembler.builder.row(step, 0.0, &[]);
            }
        }
        assembler
    }

    /// Names the columns and rows that are added next.
    pub fn label(&mut self, name: String) {
        let problem = &self.builder.problem;
        self.labels.push(Label { column: problem.columns(), row: problem.right.len(), name });
    }

    /// Adds a power from zero to `most` in each step, with a `price` for each unit of energy. It counts in
    /// the tie-break.
    pub fn flow(&mut self, name: String, price: ByStep<f64>, most: ByStep<Amount>) -> Block {
        self.flow_within(name, price, &[most])
    }

    /// The same for a flow whose limit is the sum of one or more `parts`.
    pub fn flow_within(&mut self, name: String, price: ByStep<f64>, parts: &[ByStep<Amount>]) -> Block {
        let block = self.block(name, 1.0, price, parts[0]);
        for part in &parts[1..] {
            for step in 0..self.hub.steps() {
                self.add(Target::Upper(block.at(step)), part(step));
            }
        }
        // A plan takes a lower bound from this problem without checking whether a flow met the ceiling, so it
        // needs the true limits.
        if !self.purpose.sizing {
            self.cap_finite_limits(block);
        }
        block
    }

    /// Adds an amount of energy in each step. It is not capped, as the flows of many steps may add up in it.
    pub fn stock(&mut self, name: String, most: ByStep<Amount>) -> Block {
        self.block(name, 1.0, &|_| 0.0, most)
    }

    /// Adds columns that follow from the others, and so have almost no weight in the tie-break.
    pub fn auxiliary(&mut self, name: String, price: ByStep<f64>, most: ByStep<Amount>) -> Block {
        self.block(name, AUXILIARY, price, most)
    }

    /// `weight` is the weight of the columns in the tie-break.
    fn block(&mut self, name: String, weight: f64, price: ByStep<f64>, most: ByStep<Amount>) -> Block {
        self.label(name);
        let block = Block(self.builder.problem.columns());
        for step in 0..self.hub.steps() {
            let column = self.builder.column(step, self.hub.axis.hours() * price(step), (0.0, 0.0), weight);
            self.add(Target::Upper(column), most(step));
        }
        block
    }

    /// Caps each column of `block` that has a finite upper bound. The solver copes with those that have none.
    pub fn cap_finite_limits(&mut self, block: Block) {
        for column in (0..self.hub.steps()).map(|step| block.at(step)) {
            if self.builder.problem.upper[column].is_finite() {
                self.cap(column);
            }
        }
    }

    /// Lowers a column's upper bound to the ceiling, if it is above it.
    pub fn cap(&mut self, column: usize) {
        if self.note_if_remote(self.builder.problem.upper[column]) {
            self.builder.problem.upper[column] = self.magnitudes.ceiling;
            self.builder.layout.capped.push(column);
        }
    }

    /// Returns whether `limit` is above the ceiling, and if so takes it into `next_limit`.
    pub fn note_if_remote(&mut self, limit: f64) -> bool {
        let is_remote = limit > self.magnitudes.ceiling;
        if is_remote && limit < INFINITE {
            self.next_limit = Some(self.next_limit.map_or(limit, |next| next.min(limit)));
        }
        is_remote
    }

    /// Adds `amount` to a bound or a right-hand side.
    pub fn add(&mut self, target: Target, amount: Amount) {
        match amount {
            Amount::Fixed(value) => *target.value_in(&mut self.builder.problem) += value,
            Amount::Times(0.0, _) => {}
            Amount::Times(factor, parameter) => self.links.push(Link { target, parameter, factor }),
        }
    }

    /// Puts `factor · block` into the balance of `carrier`. A negative factor draws on the carrier.
    pub fn feed(&mut self, block: Block, carrier: Carrier, factor: ByStep<f64>) {
        for step in 0..self.hub.steps() {
            self.builder.add(balance_row(self.hub, carrier, step), block.at(step), factor(step));
        }
    }

    /// Adds the row `Σ terms ≤ most`, and returns its index.
    pub fn at_most(&mut self, step: usize, terms: &[(usize, f64)], most: Amount) -> usize {
        let row = self.builder.at_most(step, 0.0, terms);
        self.add(Target::Right(row), most);
        row
    }

    /// Adds an either-or rule in each step. Its columns are capped, because a binary variable needs a finite
    /// big M.
    pub fn rule(&mut self, rule: ByStep<Rule>) {
        for rule in (0..self.hub.steps()).map(rule) {
            for column in rule.columns() {
                self.cap(column);
            }
            self.builder.layout.rules.push(rule);
        }
    }
}
