//! Writes a problem's rules with integers.

use super::mixed::{Mixed, Row};
use super::problem::{Matrix, Problem, Rule, Scale};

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

/// `Σ terms ≤ most`.
struct Cut {
    terms: Vec<(usize, f64)>,
    most: f64,
}

/// The upper bounds that the rows imply. Tight ones make the binaries' relaxation strong.
struct Reach<'a> {
    problem: &'a Problem,
    by_row: &'a Matrix,
    upper: Vec<f64>,
}

impl<'a> Reach<'a> {
    fn new(problem: &'a Problem, by_row: &'a Matrix) -> Self {
        let mut reach = Self { problem, by_row, upper: problem.upper.clone() };
        let mut partner: Vec<usize> = (0..problem.columns()).collect();
        for rule in &problem.layout.rules {
            let [first, second] = rule.columns();
            if first != second {
                (partner[first], partner[second]) = (second, first);
            }
        }
        for _ in 0..3 {
            for (column, &partner) in partner.iter().enumerate() {
                reach.upper[column] = reach.without(column, partner);
            }
        }
        reach
    }

    /// Inequalities that hold whichever of the two runs, from short rows that hold both. For a store they say that
    /// a charge must fit above the last level, which a relaxation that also discharges would ignore.
    fn cuts(&self, column: usize, partner: usize) -> Vec<Cut> {
        let mut cuts = Vec::new();
        for (row, own) in self.problem.matrix.nonzero(column) {
            let terms = self.by_row.column(row);
            let others = terms.iter().filter(|&&(other, _)| other != column && other != partner);
            let others: Vec<(usize, f64)> = others.map(|&(other, factor)| (other, factor / own)).collect();
            let &[first, second] = &others[..] else { continue };
            if terms.len() != 4 {
                continue;
            }
            let ends =
                |other: usize, factor: f64| [factor * self.problem.lower[other], factor * self.upper[other]];
            for ((kept, factor), (rest, rest_factor)) in [(first, second), (second, first)] {
                let [low, high] = ends(rest, rest_factor);
                let room = self.problem.right[row] / own - low.min(high);
                let [low, high] = ends(kept, factor);
                let most = room.max(low.max(high));
                if most.is_finite() && factor != 0.0 {
                    cuts.push(Cut { terms: vec![(column, 1.0), (kept, factor)], most });
                }
            }
        }
        cuts
    }

    /// The most that `column` can be while `idle`, if it is another, is zero.
    fn without(&self, column: usize, idle: usize) -> f64 {
        let mut most = self.upper[column];
        for (row, own) in self.problem.matrix.nonzero(column) {
            let others = self.by_row.nonzero(row).filter(|&(other, _)| other != column && other != idle);
            let least = |(other, coefficient): (usize, f64)| {
                let share = coefficient / own;
                share * if share > 0.0 { self.problem.lower[other] } else { self.upper[other] }
            };
            most = most.min(self.problem.right[row] / own - others.map(least).sum::<f64>());
        }
        most.max(0.0)
    }
}
