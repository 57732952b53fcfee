//! Writes a problem's rules with integers.

use super::mixed::{Mixed, Row};
use super::problem::{Problem, Rule, Scale};
use super::reach::{Cut, Reach};

/// Where a rule's mode is among the variables.
#[derive(Clone, Copy, Default)]
pub struct Switch {
    pub variable: usize,
    /// The mode is one less the variable.
    pub inverted: bool,
}

impl Switch {
    /// The mode of a value, or the value of a mode.
    pub fn turn(self, value: f64) -> f64 {
        if self.inverted { 1.0 - value } else { value }
    }
}

pub struct Switched {
    /// Its first variables are the problem's columns.
    pub mixed: Mixed,
    /// One for each chosen rule.
    pub switches: Vec<Switch>,
}

impl Switched {
    /// The linear part of `problem` in the units of `scale`, with integers for the `chosen` rules.
    pub fn new(problem: &Problem, chosen: &[usize], scale: Scale) -> Self {
        let (mut mixed, value, layout) = (Mixed::default(), scale.value, &problem.layout);
        for column in 0..problem.columns() {
            let lower = problem.lower[column] / value;
            let upper = (problem.upper[column] / value).max(lower);
            mixed.variable(problem.cost[column] / scale.cost, lower, upper, false);
            mixed.variables[column].step = layout.column_step[column];
        }
        let by_row = problem.matrix.transposed();
        for (row, right) in problem.right.iter().enumerate() {
            let terms = by_row.nonzero(row).collect();
            mixed.rows.push(Row { terms, right: right / value, equal: true });
        }
        let reach = Reach::new(problem, &by_row);
        let mut switches = vec![Switch::default(); chosen.len()];
        // The binary of a least rate says whether its column runs, which is all that an either-or rule needs.
        let mut runs = vec![None; problem.columns()];
        for (switch, &rule) in switches.iter_mut().zip(chosen) {
            match layout.rules[rule] {
                Rule::EitherOr(..) => {}
                Rule::Threshold { column, minimum } => {
                    switch.variable = mixed.integer_beside(column, 1.0);
                    mixed.at_most(vec![(column, 1.0), (switch.variable, -reach.upper[column] / value)], 0.0);
                    mixed.at_most(vec![(column, -1.0), (switch.variable, minimum / value)], 0.0);
                    runs[column] = Some(switch.variable);
                }
                Rule::Whole { column, unit } => {
                    switch.variable = mixed.integer_beside(column, (problem.upper[column] / unit).round());
                    let terms = vec![(column, 1.0), (switch.variable, -unit / value)];
                    mixed.rows.push(Row { terms, right: 0.0, equal: true });
                }
            }
        }
        for (switch, &rule) in switches.iter_mut().zip(chosen) {
            let Rule::EitherOr(first, second) = layout.rules[rule] else { continue };
            switch.inverted = runs[first].is_none() && runs[second].is_some();
            let [own, other] = if switch.inverted { [second, first] } else { [first, second] };
            switch.variable = runs[own].unwrap_or_else(|| {
                let variable = mixed.integer_beside(own, 1.0);
                mixed.at_most(vec![(own, 1.0), (variable, -reach.without(own, other) / value)], 0.0);
                variable
            });
            if let Some(variable) = runs[other] {
                mixed.at_most(vec![(switch.variable, 1.0), (variable, 1.0)], 1.0);
            } else {
                let most = reach.without(other, own) / value;
                mixed.at_most(vec![(other, 1.0), (switch.variable, most)], most);
            }
            for Cut { terms, most } in reach.cuts(first, second).into_iter().chain(reach.cuts(second, first))
            {
                mixed.at_most(terms, most / value);
            }
        }
        Self { mixed, switches }
    }

    /// Adds an integer for how many steps of a component are in their first mode. A store that burns a surplus off
    /// has countless equal plans, which a branch on that count rules out at once.
    pub fn count_modes(&mut self) {
        let mixed = &mut self.mixed;
        let binaries: Vec<usize> = self.switches.iter().map(|switch| switch.variable).collect();
        let steps: Vec<usize> = mixed.variables.iter().map(|variable| variable.step).collect();
        for block in binaries.chunk_by(|&first, &second| steps[first] < steps[second]) {
            let count = mixed.integer_beside(block[0], block.len() as f64);
            let terms = block.iter().map(|&binary| (binary, 1.0)).chain([(count, -1.0)]).collect();
            mixed.rows.push(Row { terms, right: 0.0, equal: true });
        }
    }
}
