//! The cuts that an either-or rule implies.
//!
//! A cut holds only for the right sides and bounds that it was made for. So each one records where it came from, and
//! can be made again after the demand has changed.

use crate::solver::discrete::bound_tightening::{Cut, ImpliedBounds};
use crate::solver::matrix::evaluate;
use crate::solver::problem::{Problem, Rule};

/// A rule gets no cuts if one column's upper bound is below this share of the other's, as they would be badly scaled.
const MIN_BOUND_RATIO: f64 = 1e-6;

#[derive(Clone)]
pub struct RuleCut {
    pub cut: Cut,
    /// The index of the rule.
    pub rule: usize,
    /// The row whose envelope the cut is, or `None` for the convex hull of the rule's two modes.
    row: Option<usize>,
}

impl RuleCut {
    /// The cuts of a rule of `problem` that `values` violate by more than `min_violation`.
    pub fn violated(
        problem: &Problem,
        implied: &ImpliedBounds,
        rule: usize,
        values: &[f64],
        min_violation: f64,
    ) -> Vec<Self> {
        let Some(hull) = hull(implied, problem.layout.rules[rule]) else { return Vec::new() };
        let [first, second] = problem.layout.rules[rule].columns();
        let envelopes = implied.envelopes(first, second, values).into_iter();
        envelopes
            .map(|(row, cut)| Self { cut, rule, row: Some(row) })
            .chain([Self { cut: hull, rule, row: None }])
            .filter(|Self { cut, .. }| {
                evaluate(&cut.terms, values) - cut.right > min_violation && is_finite(cut)
            })
            .collect()
    }

    /// The corresponding cut for a `problem` with other right sides and bounds, if there is one.
    pub fn renewed(&self, problem: &Problem, implied: &ImpliedBounds) -> Option<Self> {
        let hull = hull(implied, problem.layout.rules[self.rule])?;
        let [first, second] = problem.layout.rules[self.rule].columns();
        let cut = match self.row {
            Some(row) => implied.envelope_like(first, second, row, &self.cut)?,
            None => hull,
        };
        is_finite(&cut).then_some(Self { cut, ..*self })
    }
}

/// The convex hull of a rule's two modes, `first / upper_first + second / upper_second ≤ 1`.
fn hull(implied: &ImpliedBounds, rule: Rule) -> Option<Cut> {
    let [first, second] = rule.columns();
    let first_upper = implied.upper[first];
    let second_upper = implied.upper[second];
    (first_upper.min(second_upper) > MIN_BOUND_RATIO * first_upper.max(second_upper))
        .then(|| Cut { terms: vec![(first, 1.0), (second, first_upper / second_upper)], right: first_upper })
}

fn is_finite(cut: &Cut) -> bool {
    cut.right.is_finite() && cut.terms.iter().all(|(_, coefficient)| coefficient.is_finite())
}
