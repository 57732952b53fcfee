//! What the components write their equations with.
//!
//! Demands and sizes enter only through bounds and right sides. They are kept as links, so that a problem is built
//! once and then given new demands or sizes, and so that its duals tell what a larger size would save.

use super::magnitude::{Extents, INFINITE, Magnitudes};
use crate::hub::{Carrier, Hub};
use crate::solver::{AUXILIARY, Builder};

/// Sets of steps.
pub type Groups = Vec<Vec<usize>>;

/// Which of the uses of the same equations a formulation is for.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Purpose {
    /// Sizes are parameters, in place of the stated capacities.
    pub sizing: bool,
    /// No step may depend on the horizon's end, so cyclic stores open and close at their least level.
    pub rolling: bool,
    /// For each load that responds inside the dispatch, the groups of steps that share a price.
    pub responsive: Vec<Option<Groups>>,
    /// A flow that the hub turned out to need, though it is far above its loads.
    pub honoured: f64,
}

/// A column for each step.
#[derive(Clone, Copy, Debug)]
pub struct Block(usize);

impl Block {
    pub fn at(self, step: usize) -> usize {
        self.0 + step
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Parameter {
    Demand { load: usize, step: usize },
    Size(usize),
}

#[derive(Clone, Copy, Debug)]
pub enum Target {
    Lower(usize),
    Upper(usize),
    Right(usize),
}

#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub target: Target,
    pub parameter: Parameter,
    pub factor: f64,
}

#[derive(Clone, Copy, Debug)]
pub enum Amount {
    Fixed(f64),
    Times(f64, Parameter),
}

impl Amount {
    pub fn times(self, factor: f64) -> Self {
        match self {
            _ if factor == 0.0 => Self::Fixed(0.0),
            Self::Fixed(value) => Self::Fixed(value * factor),
            Self::Times(value, parameter) => Self::Times(value * factor, parameter),
        }
    }

    /// The amount itself, or its factor.
    pub fn number(self) -> f64 {
        let (Self::Fixed(value) | Self::Times(value, _)) = self;
        value
    }
}

/// The name of the columns and rows from these places on. Rows that the audit takes multipliers of have one for each
/// step at most.
#[derive(Clone, Debug)]
pub struct Label {
    pub column: usize,
    pub row: usize,
    pub name: String,
}

pub struct Assembler<'a> {
    pub hub: &'a Hub,
    pub purpose: &'a Purpose,
    pub builder: Builder,
    pub links: Vec<Link>,
    pub labels: Vec<Label>,
    pub magnitudes: Magnitudes,
    /// The least of the limits that the ceiling stands in for.
    pub next_limit: Option<f64>,
}

/// The balance rows come first: `inflows − outflows = demand`.
pub fn balance_row(hub: &Hub, carrier: Carrier, step: usize) -> usize {
    carrier.0 * hub.steps() + step
}

/// A size's share `per_size` when planning, and otherwise the `stated` amount.
pub fn sized(purpose: &Purpose, size: Option<usize>, stated: f64, per_size: f64) -> Amount {
    match size {
        Some(size) if purpose.sizing && per_size.is_finite() => {
            Amount::Times(per_size, Parameter::Size(size))
        }
        _ => Amount::Fixed(stated),
    }
}

impl<'a> Assembler<'a> {
    pub fn new(hub: &'a Hub, purpose: &'a Purpose, extents: Extents) -> Self {
        let magnitudes = Magnitudes::new(hub, extents, purpose.sizing, purpose.honoured);
        let mut builder = Builder::default();
        builder.layout.finest = magnitudes.finest;
        builder.layout.typical = Some(purpose.honoured / 100.0).filter(|typical| *typical > magnitudes.need);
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

    pub fn label(&mut self, name: String) {
        self.labels.push(Label {
            column: self.builder.problem.columns(),
            row: self.builder.problem.right.len(),
            name,
        });
    }

    /// Columns that count in the tie-break, with a price for each unit of energy and an upper bound in each step.
    pub fn flow(
        &mut self,
        name: String,
        price: impl Fn(usize) -> f64,
        most: impl Fn(usize) -> Amount,
    ) -> Block {
        let block = self.block(name, 1.0, price, most);
        // A plan's bound is found with no check on the ceiling, and so needs the true limits.
        if !self.purpose.sizing {
            self.cap_remote(block);
        }
        block
    }

    /// Like a flow, but energy, of which any number of steps may add up.
    pub fn stock(&mut self, name: String, most: impl Fn(usize) -> Amount) -> Block {
        self.block(name, 1.0, |_| 0.0, most)
    }

    pub fn cap_remote(&mut self, block: Block) {
        for column in (0..self.hub.steps()).map(|step| block.at(step)) {
            if self.builder.problem.upper[column].is_finite() {
                self.cap(column);
            }
        }
    }

    /// Lowers a column's bound to the ceiling, if it is above it.
    pub fn cap(&mut self, column: usize) {
        let limit = self.builder.problem.upper[column];
        if self.is_remote(limit) {
            self.builder.problem.upper[column] = self.magnitudes.ceiling;
            self.builder.layout.capped.push(column);
        }
    }

    /// Whether the ceiling stands in for this limit, which is then noted.
    pub fn is_remote(&mut self, limit: f64) -> bool {
        let remote = limit > self.magnitudes.ceiling;
        if remote && limit < INFINITE {
            self.next_limit = Some(self.next_limit.map_or(limit, |next| next.min(limit)));
        }
        remote
    }

    /// Columns that the tie-break leaves to follow from the others.
    pub fn auxiliary(
        &mut self,
        name: String,
        price: impl Fn(usize) -> f64,
        most: impl Fn(usize) -> Amount,
    ) -> Block {
        self.block(name, AUXILIARY, price, most)
    }

    fn block(
        &mut self,
        name: String,
        weight: f64,
        price: impl Fn(usize) -> f64,
        most: impl Fn(usize) -> Amount,
    ) -> Block {
        self.label(name);
        let block = Block(self.builder.problem.columns());
        for step in 0..self.hub.steps() {
            let column = self.builder.column(step, self.hub.axis.hours() * price(step), (0.0, 0.0), weight);
            self.add(Target::Upper(column), most(step));
        }
        block
    }

    pub fn add(&mut self, target: Target, amount: Amount) {
        match amount {
            Amount::Fixed(value) => *target.within(&mut self.builder.problem) += value,
            Amount::Times(0.0, _) => {}
            Amount::Times(factor, parameter) => self.links.push(Link { target, parameter, factor }),
        }
    }

    /// Lets `block` feed `carrier` by `factor` in each step; a negative factor draws on it.
    pub fn feed(&mut self, block: Block, carrier: Carrier, factor: impl Fn(usize) -> f64) {
        for step in 0..self.hub.steps() {
            self.builder.add(balance_row(self.hub, carrier, step), block.at(step), factor(step));
        }
    }

    pub fn at_most(&mut self, step: usize, terms: &[(usize, f64)], most: Amount) -> usize {
        let row = self.builder.at_most(step, 0.0, terms);
        self.add(Target::Right(row), most);
        row
    }

    /// Adds a rule for each step. A binary needs finite bounds, so that missing ones get a stand-in.
    pub fn rule(&mut self, rule: impl Fn(usize) -> crate::solver::Rule) {
        for rule in (0..self.hub.steps()).map(rule) {
            for column in rule.columns() {
                self.cap(column);
            }
            self.builder.layout.rules.push(rule);
        }
    }
}

impl Target {
    pub fn within(self, problem: &mut crate::solver::Problem) -> &mut f64 {
        match self {
            Self::Lower(column) => &mut problem.lower[column],
            Self::Upper(column) => &mut problem.upper[column],
            Self::Right(row) => &mut problem.right[row],
        }
    }
}

pub const UNLIMITED: Amount = Amount::Fixed(f64::INFINITY);
