//! Mixed-integer rounding: from a sum of rows to an inequality that the relaxation's point breaks.

use super::model::{Bounds, Constraint, Model, REMOTE, Term, WHOLE};
use super::probing::{Implied, SwitchedBound};
use super::relaxation::Relaxation;

/// A column as `bound + way · distance`, with the distance never negative.
#[derive(Clone, Copy)]
struct Anchor {
    way: f64,
    constant: f64,
    /// The binary that moves the bound, with its slope.
    switch: Option<Term>,
    distance: f64,
}

/// A term `factor · distance` of the row being rounded.
#[derive(Clone, Copy)]
struct Part {
    column: usize,
    factor: f64,
    anchor: Anchor,
}

/// `Σ integers + Σ flows ≤ right`, where every flow has a negative factor.
#[derive(Default)]
struct Knapsack {
    integers: Vec<Part>,
    flows: Vec<Part>,
    right: f64,
    flow_sum: f64,
    flow_squares: f64,
}

/// A sparse sum of terms.
pub struct Sum {
    factors: Vec<f64>,
    columns: Vec<usize>,
}

impl Sum {
    pub fn new(columns: usize) -> Self {
        Self { factors: vec![0.0; columns], columns: Vec::new() }
    }

    pub fn add(&mut self, column: usize, factor: f64) {
        if self.factors[column] == 0.0 {
            self.columns.push(column);
        }
        self.factors[column] += factor;
    }

    /// Empties the sum.
    pub fn take(&mut self) -> Vec<Term> {
        let terms = self.columns.drain(..).map(|column| (column, std::mem::take(&mut self.factors[column])));
        terms.filter(|term| term.1 != 0.0).collect()
    }
}

pub struct Rounder<'a> {
    model: &'a Model,
    bounds: &'a [Bounds],
    values: Vec<f64>,
    /// For each column and slack, its nearest bound below and above.
    anchors: Vec<[Anchor; 2]>,
    sum: Sum,
}

impl<'a> Rounder<'a> {
    pub fn new(model: &'a Model, relaxation: &Relaxation, bounds: &'a [Bounds], implied: &[Implied]) -> Self {
        let values = relaxation.state.values.clone();
        let mut anchors = Vec::with_capacity(values.len());
        for (column, &value) in values.iter().enumerate() {
            let own = bounds.get(column).unwrap_or(&relaxation.state.bounds[column]);
            let mut both = [(1.0, own.lower), (-1.0, own.upper)].map(|(way, constant): (f64, f64)| {
                let distance = if constant.abs() < REMOTE { way * (value - constant) } else { f64::INFINITY };
                Anchor { way, constant, switch: None, distance }
            });
            if let Some(Implied { lower, upper }) =
                implied.get(column).filter(|_| !model.columns[column].whole)
            {
                for (anchor, switched) in both.iter_mut().zip([lower, upper]) {
                    anchor.move_to_nearest(switched, value, &values);
                }
            }
            anchors.push(both);
        }
        Self { model, bounds, sum: Sum::new(values.len()), values, anchors }
    }

    pub fn is_whole(&self, column: usize) -> bool {
        self.model.columns.get(column).is_some_and(|column| column.whole)
    }

    /// How far a column or slack is from its nearest bound.
    pub fn distance(&self, column: usize) -> f64 {
        self.anchors[column][0].distance.min(self.anchors[column][1].distance)
    }

    /// Adds to `cuts` what rounding `Σ terms = 0` gives, taken from either side.
    pub fn round(&mut self, terms: &[Term], relaxation: &Relaxation, cuts: &mut Vec<Constraint>) {
        for sign in [1.0, -1.0] {
            if let Some(mut knapsack) = self.knapsack(terms, sign)
                && let Some(divisor) = self.best_divisor(&mut knapsack)
            {
                cuts.extend(self.cut(&knapsack, divisor, relaxation));
            }
        }
    }

    fn knapsack(&mut self, terms: &[Term], sign: f64) -> Option<Knapsack> {
        let mut knapsack = Knapsack::default();
        for &(column, factor) in terms {
            let (factor, [below, above]) = (sign * factor, self.anchors[column]);
            if self.is_whole(column) {
                self.sum.add(column, factor);
                continue;
            }
            let tied = (below.distance - above.distance).abs() < 1e-9;
            let from_below = if tied { factor > 0.0 } else { below.distance < above.distance };
            let anchor = if from_below { below } else { above };
            if anchor.distance.is_infinite() {
                self.sum.take();
                return None;
            }
            knapsack.right -= factor * anchor.constant;
            if let Some((binary, slope)) = anchor.switch {
                self.sum.add(binary, factor * slope);
            }
            let factor = factor * anchor.way;
            if factor < 0.0 {
                knapsack.flows.push(Part { column, factor, anchor });
                knapsack.flow_sum += factor * anchor.distance;
                knapsack.flow_squares += factor * factor;
            }
        }
        for (column, factor) in self.sum.take() {
            let [below, above] = self.anchors[column];
            let anchor = if below.distance <= above.distance { below } else { above };
            knapsack.right -= factor * anchor.constant;
            if !self.bounds[column].is_fixed() {
                knapsack.integers.push(Part { column, factor: factor * anchor.way, anchor });
            }
        }
        Some(knapsack)
    }

    /// The divisor that cuts deepest. Integers are then measured from their other bound where that cuts deeper still.
    fn best_divisor(&self, knapsack: &mut Knapsack) -> Option<f64> {
        let mut divisors: Vec<f64> = Vec::new();
        for part in knapsack.integers.iter().filter(|part| part.anchor.distance > WHOLE) {
            let size = part.factor.abs();
            if size > 1e-5 && divisors.len() < 8 && divisors.iter().all(|other| (other - size).abs() > 1e-9) {
                divisors.push(size);
            }
        }
        if divisors.is_empty() {
            return None;
        }
        divisors.push(knapsack.integers.iter().fold(0.0, |most, part| part.factor.abs().max(most)) * 1.5);
        let (mut depth, mut best) = (1e-5, None);
        for divisor in divisors {
            let tried = knapsack.depth(divisor);
            if tried > depth {
                (depth, best) = (tried, Some(divisor));
            }
        }
        let mut best = best?;
        for divisor in [best / 2.0, best / 4.0, best / 8.0] {
            let tried = knapsack.depth(divisor);
            if tried > depth {
                (depth, best) = (tried, divisor);
            }
        }
        for place in 0..knapsack.integers.len() {
            let (part, right) = (knapsack.integers[place], knapsack.right);
            if part.anchor.distance > WHOLE {
                let anchor = self.anchors[part.column][usize::from(part.anchor.way > 0.0)];
                knapsack.integers[place] = Part { factor: -part.factor, anchor, ..part };
                knapsack.right -= part.factor * self.bounds[part.column].width();
                let tried = knapsack.depth(best);
                if tried > depth {
                    depth = tried;
                } else {
                    (knapsack.integers[place], knapsack.right) = (part, right);
                }
            }
        }
        Some(best)
    }

    /// The rounded row in the model's own columns, unless its numbers are too far apart to trust.
    fn cut(&mut self, knapsack: &Knapsack, divisor: f64, relaxation: &Relaxation) -> Option<Constraint> {
        let mut upper = (knapsack.right / divisor).floor();
        let rest = knapsack.right / divisor - upper;
        let integers = knapsack.integers.iter().map(|part| (part, rounded(part.factor / divisor, rest)));
        let flows = knapsack.flows.iter().map(|part| (part, part.factor / divisor / (1.0 - rest)));
        for (part, factor) in integers.chain(flows) {
            let factor = factor * part.anchor.way;
            upper += factor * part.anchor.constant;
            if let Some((binary, slope)) = part.anchor.switch {
                self.sum.add(binary, -factor * slope);
            }
            match part.column.checked_sub(self.bounds.len()) {
                None => self.sum.add(part.column, factor),
                Some(row) => {
                    for &(column, own) in &relaxation.rows[row].terms {
                        self.sum.add(column, -factor * own);
                    }
                }
            }
        }
        let all = self.sum.take();
        let largest = all.iter().fold(0.0, |most, term| term.1.abs().max(most));
        let mut terms = Vec::with_capacity(all.len());
        for (column, factor) in all {
            let least = self.bounds[column].times(factor).lower;
            if factor.abs() > 1e-5 * largest && !self.bounds[column].is_fixed() {
                terms.push((column, factor / largest));
            } else if least.is_finite() || factor.abs() > 1e-13 * largest {
                upper -= least;
            }
        }
        // The margin covers the rounding of the sums above.
        let upper = upper / largest;
        let cut = Constraint { terms, lower: f64::NEG_INFINITY, upper: upper + 1e-10 * (1.0 + upper.abs()) };
        (largest > 1e-6 && cut.sum(&self.values) > cut.upper + 1e-5).then_some(cut)
    }
}

impl Anchor {
    /// On a tie a switched bound wins over a plain one, as it brings its binary into the row.
    fn move_to_nearest(&mut self, switched: &[SwitchedBound], value: f64, values: &[f64]) {
        for bound in switched {
            let distance = self.way * (value - bound.at(values));
            if distance < self.distance + if self.switch.is_none() { 1e-9 } else { -1e-9 } {
                let switch = Some((bound.binary, bound.slope));
                *self = Self { way: self.way, constant: bound.at_zero, switch, distance };
            }
        }
    }
}

impl Knapsack {
    /// How far the point lies beyond the row when that is divided by `divisor` and rounded.
    fn depth(&self, divisor: f64) -> f64 {
        let right = self.right / divisor;
        let rest = right - right.floor();
        if !(0.01..=0.99).contains(&rest) || right.abs() > 1e5 {
            return 0.0;
        }
        let scale = 1.0 / (divisor * (1.0 - rest));
        let (mut excess, mut squares) =
            (self.flow_sum * scale - right.floor(), self.flow_squares * scale * scale);
        for part in &self.integers {
            let factor = rounded(part.factor / divisor, rest);
            excess += factor * part.anchor.distance;
            squares += factor * factor;
        }
        excess / squares.sqrt().max(1e-9)
    }
}

fn rounded(factor: f64, rest: f64) -> f64 {
    factor.floor() + (factor - factor.floor() - rest).max(0.0) / (1.0 - rest)
}
