//! A general mixed-integer linear problem (MILP), and what a solver returns for it.
//!
//! ```text
//! minimise    Σ cost_j·x_j
//! subject to  Σ a_ij·x_j = right_i  or  ≤ right_i     for each row i
//!             lower_j ≤ x_j ≤ upper_j,   and some x_j are integers
//! ```

use crate::cancel::Deadline;
use crate::solver::matrix::Term;

#[derive(Clone, Copy)]
pub struct Variable {
    pub cost: f64,
    pub lower: f64,
    pub upper: f64,
    pub is_integer: bool,
    /// The time step. The heuristics search variables of nearby steps together.
    pub step: usize,
}

/// The constraint `Σ terms = right` or `Σ terms ≤ right`. A term is a variable's index and its coefficient.
pub struct Row {
    pub terms: Vec<Term>,
    pub right: f64,
    pub is_equality: bool,
}

/// The MILP that the module comment states.
#[derive(Default)]
pub struct Milp {
    pub variables: Vec<Variable>,
    pub rows: Vec<Row>,
}

/// A search stops as soon as it meets any of these limits.
#[derive(Clone)]
pub struct StoppingCriteria {
    /// The relative optimality gap.
    pub gap: f64,
    pub deadline: Deadline,
    /// A node limit. Unlike a deadline, it stops the search at the same point on every machine.
    pub nodes: Option<u32>,
}

pub struct MilpSolution {
    pub values: Vec<f64>,
    /// A lower bound on the optimal cost.
    pub bound: f64,
}

impl Milp {
    /// Adds a variable and returns its index.
    pub fn variable(&mut self, cost: f64, lower: f64, upper: f64, is_integer: bool) -> usize {
        self.variables.push(Variable { cost, lower, upper, is_integer, step: 0 });
        self.variables.len() - 1
    }

    pub fn at_most(&mut self, terms: Vec<Term>, right: f64) {
        self.rows.push(Row { terms, right, is_equality: false });
    }

    /// Adds an integer variable from zero to `upper`, in the same step as `column`, and returns its index.
    pub fn integer_beside(&mut self, column: usize, upper: f64) -> usize {
        let step = self.variables[column].step;
        self.variables.push(Variable { cost: 0.0, lower: 0.0, upper, is_integer: true, step });
        self.variables.len() - 1
    }
}
