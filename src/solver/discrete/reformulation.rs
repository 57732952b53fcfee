//! Writes a problem and its rules as a MILP.
//!
//! With `z` an integer variable, and `M` the largest value that bound tightening allows a column:
//!
//! ```text
//! either-or (x, y):      x ≤ M_x·z,   y ≤ M_y·(1 − z),   z ∈ {0, 1}
//! semi-continuous x:     minimum·z ≤ x ≤ M_x·z,          z ∈ {0, 1}
//! integer multiple x:    x = unit·z,                     z ∈ {0, 1, 2, …}
//! ```
//!
//! If a column of an either-or rule is also semi-continuous, the two rules share one binary variable.

use super::bound_tightening::{Cut, ImpliedBounds};
use super::modes::{Modes, nearest_mode};
use crate::solver::milp::{Milp, Row};
use crate::solver::problem::{Problem, Rule, Scale};

/// Other solvers refuse a number this large, or take it as infinite.
pub const INFINITE: f64 = 1e15;
/// The largest finite number that is passed to another solver.
pub const LARGEST: f64 = 1e14;
/// A rule needs finite bounds on its columns. An infinite one is replaced by this many typical values.
const DEFAULT_BIG_M: f64 = 1e4;

/// The integer variable that holds a rule's mode.
#[derive(Clone, Copy)]
pub struct ModeVariable {
    /// The index of the rule in the problem, and of the variable in the MILP.
    pub rule: usize,
    pub variable: usize,
    /// Whether the mode is 1 minus the variable, as when the variable belongs to an either-or rule's second column.
    pub inverted: bool,
}

impl ModeVariable {
    /// Converts the variable's value to the mode, or the mode to the variable's value.
    fn convert(self, value: f64) -> f64 {
        if self.inverted { 1.0 - value } else { value }
    }
}

pub struct Reformulation {
    /// The MILP, whose first variables are the problem's columns.
    pub milp: Milp,
    /// One entry for each rule that the MILP enforces.
    pub mode_variables: Vec<ModeVariable>,
}

impl Reformulation {
    /// The linear part of `problem` in the units of `scale`, with integer variables for the `chosen` rules.
    pub fn new(problem: &Problem, chosen: &[usize], scale: Scale) -> Self {
        let mut milp = Milp::default();
        let value = scale.value;
        let layout = &problem.layout;
        for column in 0..problem.columns() {
            let lower = problem.lower[column] / value;
            let upper = (problem.upper[column] / value).max(lower);
            milp.variable(problem.cost[column] / scale.cost, lower, upper, false);
            milp.variables[column].step = layout.column_step[column];
        }
        let by_row = problem.matrix.transposed();
        for (row, right) in problem.right.iter().enumerate() {
            let terms = by_row.nonzero(row).collect();
            milp.rows.push(Row { terms, right: right / value, is_equality: true });
        }
        let implied = ImpliedBounds::new(problem, &by_row);
        let mut mode_variables = chosen
            .iter()
            .map(|&rule| ModeVariable { rule, variable: 0, inverted: false })
            .collect::<Vec<_>>();
        // For each semi-continuous column, this holds the binary variable that says whether the column is on.
        let mut on_variable = vec![None; problem.columns()];
        for mode in &mut mode_variables {
            match layout.rules[mode.rule] {
                Rule::EitherOr(..) => {}
                Rule::SemiContinuous { column, minimum } => {
                    mode.variable = milp.integer_beside(column, 1.0);
                    milp.at_most(vec![(column, 1.0), (mode.variable, -implied.upper[column] / value)], 0.0);
                    milp.at_most(vec![(column, -1.0), (mode.variable, minimum / value)], 0.0);
                    on_variable[column] = Some(mode.variable);
                }
                Rule::IntegerMultiple { column, unit } => {
                    mode.variable = milp.integer_beside(column, (problem.upper[column] / unit).round());
                    let terms = vec![(column, 1.0), (mode.variable, -unit / value)];
                    milp.rows.push(Row { terms, right: 0.0, is_equality: true });
                }
            }
        }
        for mode in &mut mode_variables {
            let Rule::EitherOr(first, second) = layout.rules[mode.rule] else { continue };
            mode.inverted = on_variable[first].is_none() && on_variable[second].is_some();
            // The binary variable is 1 where the column `on` may be positive, and the column `off` is then zero.
            let [on, off] = if mode.inverted { [second, first] } else { [first, second] };
            mode.variable = on_variable[on].unwrap_or_else(|| {
                let variable = milp.integer_beside(on, 1.0);
                milp.at_most(vec![(on, 1.0), (variable, -implied.upper_without(on, off) / value)], 0.0);
                variable
            });
            if let Some(variable) = on_variable[off] {
                milp.at_most(vec![(mode.variable, 1.0), (variable, 1.0)], 1.0);
            } else {
                let big_m = implied.upper_without(off, on) / value;
                milp.at_most(vec![(off, 1.0), (mode.variable, big_m)], big_m);
            }
            for Cut { terms, right } in
                implied.pair_cuts(first, second).into_iter().chain(implied.pair_cuts(second, first))
            {
                milp.at_most(terms, right / value);
            }
        }
        Self { milp, mode_variables }
    }

    /// For each series of rules over time, such as one store's, adds an integer variable that sums its binaries. A
    /// store that wastes a surplus by cycling has many equally cheap schedules, which one branch on this sum rules out.
    pub fn count_modes(&mut self) {
        let milp = &mut self.milp;
        let binaries: Vec<usize> = self.mode_variables.iter().map(|mode| mode.variable).collect();
        let steps: Vec<usize> = milp.variables.iter().map(|variable| variable.step).collect();
        // The rules of a series are listed in order of time, so a new series begins where the step does not rise.
        for series in binaries.chunk_by(|&first, &second| steps[first] < steps[second]) {
            let count = milp.integer_beside(series[0], series.len() as f64);
            let terms = series.iter().map(|&binary| (binary, 1.0)).chain([(count, -1.0)]).collect();
            milp.rows.push(Row { terms, right: 0.0, is_equality: true });
        }
    }

    /// The modes that the MILP's `values` stand for.
    pub fn modes(&self, problem: &Problem, values: &[f64]) -> Modes {
        let mut modes = vec![None; problem.layout.rules.len()];
        for mode in &self.mode_variables {
            modes[mode.rule] = Some(mode.convert(values[mode.variable]).round() as u32);
        }
        modes
    }

    /// A start for the MILP, in which the integer variables have the modes nearest to the problem's `values`.
    pub fn start_values(&self, problem: &Problem, values: &[f64]) -> Vec<f64> {
        let mut start = vec![0.0; self.milp.variables.len()];
        // Either-or rules go first, so that a semi-continuous rule decides any binary variable that they share.
        for is_either_or in [true, false] {
            for mode in &self.mode_variables {
                let rule = problem.layout.rules[mode.rule];
                if rule.is_either_or() == is_either_or {
                    start[mode.variable] = mode.convert(f64::from(nearest_mode(rule, values)));
                }
            }
        }
        start
    }
}

/// A copy of the problem whose numbers other solvers accept. Huge upper bounds become infinite, or the default big-M in
/// a rule. Huge costs are clamped. An inequality with a huge right side becomes `0 = 0`, so rows keep their indices.
pub fn within_solver_range(problem: &Problem) -> Problem {
    let mut problem = problem.clone();
    let mut is_redundant = vec![false; problem.right.len()];
    for column in 0..problem.columns() {
        if problem.upper[column] >= INFINITE {
            problem.upper[column] = f64::INFINITY;
        }
        if let Some((row, coefficient)) = problem.matrix.only_entry(column) {
            let is_slack = problem.cost[column] == 0.0 && problem.upper[column].is_infinite();
            is_redundant[row] |= is_slack && problem.right[row] * coefficient.signum() >= INFINITE;
        }
        problem.cost[column] = problem.cost[column].clamp(-LARGEST, LARGEST);
    }
    if is_redundant.contains(&true) {
        for entry in &mut std::sync::Arc::make_mut(&mut problem.matrix).entries {
            entry.value = if is_redundant[entry.row()] { 0.0 } else { entry.value };
        }
        for (right, is_redundant) in problem.right.iter_mut().zip(is_redundant) {
            *right = if is_redundant { 0.0 } else { *right };
        }
    }
    let big_m = (DEFAULT_BIG_M * problem.typical_value()).min(LARGEST);
    for column in problem.layout.rules.iter().flat_map(|rule| rule.columns()) {
        if problem.upper[column].is_infinite() {
            problem.upper[column] = big_m;
        }
    }
    problem
}
