//! Mixed-integer problems, and what a search of one finds.

use crate::cancel::Deadline;

#[derive(Clone, Copy)]
pub struct Variable {
    pub cost: f64,
    pub lower: f64,
    pub upper: f64,
    pub whole: bool,
    /// Variables of nearby steps are searched together.
    pub step: usize,
}

/// `Σ terms = right`, or `≤` unless `equal`.
pub struct Row {
    pub terms: Vec<(usize, f64)>,
    pub right: f64,
    pub equal: bool,
}

#[derive(Default)]
pub struct Mixed {
    pub variables: Vec<Variable>,
    pub rows: Vec<Row>,
}

/// When a search may stop.
#[derive(Clone)]
pub struct Effort {
    pub gap: f64,
    pub deadline: Deadline,
    /// A count of nodes stops a search at the same place on every machine, which a clock does not.
    pub nodes: Option<u32>,
}

pub struct Found {
    pub values: Vec<f64>,
    /// No solution costs less.
    pub bound: f64,
}

impl Mixed {
    pub fn variable(&mut self, cost: f64, lower: f64, upper: f64, whole: bool) -> usize {
        self.variables.push(Variable { cost, lower, upper, whole, step: 0 });
        self.variables.len() - 1
    }

    pub fn at_most(&mut self, terms: Vec<(usize, f64)>, right: f64) {
        self.rows.push(Row { terms, right, equal: false });
    }

    /// An integer from zero to `most`, in the step of `column`.
    pub fn integer_beside(&mut self, column: usize, most: f64) -> usize {
        let step = self.variables[column].step;
        self.variables.push(Variable { cost: 0.0, lower: 0.0, upper: most, whole: true, step });
        self.variables.len() - 1
    }
}
