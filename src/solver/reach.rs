//! What the rows and the either-or rules imply together: bounds and cuts that make a relaxation tight.

use super::matrix::Matrix;
use super::problem::Problem;

/// `Σ terms ≤ most`.
pub struct Cut {
    pub terms: Vec<(usize, f64)>,
    pub most: f64,
}

/// The upper bounds that the rows imply. Tight ones make the binaries' relaxation strong.
pub struct Reach<'a> {
    problem: &'a Problem,
    by_row: &'a Matrix,
    pub upper: Vec<f64>,
}

impl<'a> Reach<'a> {
    pub fn new(problem: &'a Problem, by_row: &'a Matrix) -> Self {
        let mut reach = Self::known(problem, by_row, problem.upper.clone());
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

    /// With the `upper` bounds that an earlier one found.
    pub fn known(problem: &'a Problem, by_row: &'a Matrix, upper: Vec<f64>) -> Self {
        Self { problem, by_row, upper }
    }

    /// Inequalities that hold whichever of the two runs, from short rows that hold both. For a store they say that
    /// a charge must fit above the last level, which a relaxation that also discharges would ignore.
    pub fn cuts(&self, column: usize, partner: usize) -> Vec<Cut> {
        let mut cuts = Vec::new();
        for (row, own) in self.problem.matrix.nonzero(column) {
            let terms = self.by_row.column(row);
            let others = terms.clone().filter(|&(other, _)| other != column && other != partner);
            let others: Vec<(usize, f64)> = others.map(|(other, factor)| (other, factor / own)).collect();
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

    /// For each row that holds both columns of an either-or rule, the tightest inequality at `values` that every mix
    /// of the two modes keeps. With the row as `column = partner + surplus`, the rule makes `column` the positive part
    /// of the surplus, and this is a facet of that function's concave envelope over the other columns' bounds.
    pub fn envelopes(&self, column: usize, partner: usize, values: &[f64]) -> Vec<Cut> {
        let mut cuts = Vec::new();
        for (row, own) in self.problem.matrix.nonzero(column) {
            if self.problem.matrix.nonzero(partner).any(|(other, factor)| other == row && factor * own < 0.0)
            {
                let others =
                    self.by_row.nonzero(row).filter(|&(other, _)| other != column && other != partner);
                let parts = others.map(|(other, factor)| {
                    let factor = -factor / own;
                    let ends = [
                        factor * self.problem.lower[other],
                        factor * self.upper[other].max(self.problem.lower[other]),
                    ];
                    let (least, most) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
                    let share = match (least.is_finite(), most > least) {
                        (true, true) => (factor * values[other] - least) / (most - least),
                        _ => 2.0,
                    };
                    Part { column: other, factor, least, most, share }
                });
                cuts.extend(envelope(column, self.problem.right[row] / own, parts.collect()));
            }
        }
        cuts
    }

    /// The most that `column` can be while `idle`, if it is another, is zero.
    pub fn without(&self, column: usize, idle: usize) -> f64 {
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

/// What one column adds to a surplus: its range, and how far along that it is.
struct Part {
    column: usize,
    factor: f64,
    least: f64,
    most: f64,
    share: f64,
}

/// `column ≤ max(0, constant + Σ parts)`, made linear. The parts go to their most one by one, the fullest first. Those
/// before the surplus turns positive count for nothing, those after it count in full, and the one between in part.
fn envelope(column: usize, constant: f64, mut parts: Vec<Part>) -> Option<Cut> {
    parts.sort_by(|first, second| second.share.total_cmp(&first.share));
    let start = |part: &Part| if part.least.is_finite() { part.least } else { part.most };
    let mut surplus = constant + parts.iter().map(start).sum::<f64>();
    let mut cut = Cut { terms: vec![(column, 1.0)], most: surplus.max(0.0) };
    for part in parts.iter().filter(|part| part.least.is_finite() && part.most > part.least) {
        let width = part.most - part.least;
        let slope = (1.0 + surplus.min(0.0) / width).max(0.0);
        if slope > 0.0 {
            // A larger slope only weakens the cut, and a tiny one would cost the solver its digits.
            let slope = slope.max(1e-4);
            cut.terms.push((part.column, -slope * part.factor));
            cut.most -= slope * part.least;
        }
        surplus += width;
    }
    cut.most.is_finite().then_some(cut)
}
