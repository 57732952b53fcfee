//! One round of cutting planes: separation, and then selection. The candidates come from four sources:
//!
//! - the variable bounds that probing found;
//! - the pool of earlier cuts, which were removed when they stopped binding;
//! - mixed-integer rounding of rows that are aggregated along a path of continuous columns (Marchand and Wolsey);
//! - mixed-integer rounding of the rows of the simplex tableau, which gives Gomory's cuts.

use super::mir::MirSeparator;
use super::model::{Bounds, Constraint, Model, fractionality};
use super::probing::{VariableBounds, violated_bounds};
use super::relaxation::Relaxation;
use crate::solver::matrix::{DROP_TOLERANCE, SparseVector, Term};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use std::ops::Range;

/// A cut must be violated by this much, both as it is written and once it is scaled to a norm of 1.
const MIN_VIOLATION: f64 = 1e-4;
/// A cut with more terms than this slows every pivot by more than it gains.
const MAX_TERMS: usize = 60;
/// Of two cuts whose cosine is above this, only the better one is kept.
const MAX_PARALLELISM: f64 = 0.9;
/// In `Relaxation::work`, a round counts as this many pivots.
const ROUND_WORK: u64 = 100;

/// The most rows that are aggregated along one path.
const MAX_PATH_ROWS: usize = 8;
/// A column or slack that is nearer than this to a bound is on it. A distance counts as at most `MAX_DISTANCE`.
const MIN_DISTANCE: f64 = 1e-6;
const MAX_DISTANCE: f64 = 1e3;
/// A path does not eliminate a column with a smaller coefficient than this, or by a multiplier outside this range.
const MIN_COEFFICIENT: f64 = 1e-9;
const MULTIPLIERS: Range<f64> = 1e-4..1e4;

const MAX_TABLEAU_ROWS: usize = 500;
/// A tableau row is used only if its basic column is further than this from an integer.
const MIN_FRACTIONALITY: f64 = 0.01;
/// A tableau entry below this range is dropped as rounding error, and one above it makes the row unsafe to use.
const TABLEAU_ENTRIES: Range<f64> = 1e-13..1e5;

pub struct Separator {
    pub variable_bounds: Vec<VariableBounds>,
    pub pool: Vec<Constraint>,
}

impl Separator {
    /// Finds rows that the relaxation's optimum violates, and that hold for every solution within `bounds`.
    pub fn separate(
        &mut self,
        model: &Model,
        relaxation: &mut Relaxation,
        bounds: &[Bounds],
        random: &mut ChaCha8Rng,
    ) -> Vec<Constraint> {
        let values = relaxation.values();
        let mut cuts = violated_bounds(&self.variable_bounds, values, MIN_VIOLATION);
        cuts.extend(self.pool.extract_if(.., |cut| cut.activity(values) > cut.upper + MIN_VIOLATION));
        let mut mir = MirSeparator::new(model, relaxation, bounds, &self.variable_bounds);
        let mut sum = SparseVector::new(relaxation.state.values.len());
        for row in 0..model.rows.len() {
            if mir.distance_to_bound(model.columns.len() + row) < MIN_DISTANCE {
                round_along_path(row, model, relaxation, &mut mir, &mut sum, random, &mut cuts);
            }
        }
        round_tableau_rows(relaxation, &mut mir, &mut cuts);
        relaxation.work += ROUND_WORK * relaxation.rows.len() as u64;
        select(cuts, relaxation.values())
    }
}

/// Rounds the row `first`. Then it adds another row to eliminate a continuous column that is far from its bounds,
/// rounds again, and so on. On a horizon, such a path follows the level of a store from step to step.
fn round_along_path(
    first: usize,
    model: &Model,
    relaxation: &Relaxation,
    mir: &mut MirSeparator,
    sum: &mut SparseVector,
    random: &mut ChaCha8Rng,
    cuts: &mut Vec<Constraint>,
) {
    let first_slack = model.columns.len();
    let mut terms: Vec<Term> = relaxation.by_row.column(first).collect();
    let mut path = vec![first];
    while path.len() <= MAX_PATH_ROWS {
        mir.separate(&terms, relaxation, cuts);
        let mut best_score = 0.0;
        let mut next = None;
        for &(column, coefficient) in &terms {
            let distance = mir.distance_to_bound(column).min(MAX_DISTANCE);
            let is_continuous = column < first_slack && !mir.is_integer(column);
            if !is_continuous || distance < MIN_DISTANCE || coefficient.abs() < MIN_COEFFICIENT {
                continue;
            }
            for (row, entry) in relaxation.by_column.column(column) {
                // Adding the row removes this column's distance from the sum, but brings in that of the row's slack.
                let multiplier = -coefficient / entry;
                let gain = distance * coefficient.abs()
                    - mir.distance_to_bound(first_slack + row) * multiplier.abs();
                if row < model.rows.len() && gain > 0.0 && !path.contains(&row) {
                    // The random factor makes each round take other paths.
                    let score = gain * random.random_range(0.5..1.0);
                    if score > best_score && MULTIPLIERS.contains(&multiplier.abs()) {
                        best_score = score;
                        next = Some((row, multiplier));
                    }
                }
            }
        }
        let Some((row, multiplier)) = next else { return };
        for &(column, coefficient) in &terms {
            sum.add(column, coefficient);
        }
        for (column, coefficient) in relaxation.by_row.column(row) {
            sum.add(column, multiplier * coefficient);
        }
        terms = sum.take();
        terms.retain(|(_, coefficient)| coefficient.abs() > DROP_TOLERANCE);
        path.push(row);
    }
}

fn round_tableau_rows(relaxation: &mut Relaxation, mir: &mut MirSeparator, cuts: &mut Vec<Constraint>) {
    let state = &relaxation.state;
    let is_fractional =
        |column: usize| mir.is_integer(column) && fractionality(state.values[column]) > MIN_FRACTIONALITY;
    let rows: Vec<usize> = (0..state.basic.len()).filter(|&row| is_fractional(state.basic[row])).collect();
    for row in rows.into_iter().take(MAX_TABLEAU_ROWS) {
        relaxation.compute_pivot_row(row);
        let entries = relaxation.scratch.pivot_row.iter().copied().enumerate();
        let terms: Vec<Term> = entries.filter(|(_, entry)| entry.abs() > TABLEAU_ENTRIES.start).collect();
        // Rounding drops many terms, so the row may be longer than a cut.
        if terms.len() <= 3 * MAX_TERMS && terms.iter().all(|(_, entry)| entry.abs() < TABLEAU_ENTRIES.end) {
            mir.separate(&terms, relaxation, cuts);
        }
    }
}

struct Candidate {
    cut: Constraint,
    norm: f64,
    score: f64,
}

/// Selects cuts greedily, preferring deep and short ones, and skipping any that is nearly parallel to an earlier one.
fn select(cuts: Vec<Constraint>, values: &[f64]) -> Vec<Constraint> {
    let mut candidates = Vec::new();
    for cut in cuts.into_iter().filter(|cut| (1..=MAX_TERMS).contains(&cut.terms.len())) {
        let norm = cut.terms.iter().map(|(_, coefficient)| coefficient * coefficient).sum::<f64>().sqrt();
        // The efficacy is the distance from the point to the cut's hyperplane.
        let efficacy = (cut.activity(values) - cut.upper) / norm;
        if efficacy > MIN_VIOLATION {
            let score = efficacy / (10.0 + cut.terms.len() as f64).sqrt();
            candidates.push(Candidate { cut, norm, score });
        }
    }
    candidates.sort_by(|first, second| second.score.total_cmp(&first.score));
    let max_cuts = 20 + values.len() / 3;
    let mut chosen = Vec::new();
    // For each column, this lists the chosen cuts that hold it, with their coefficients at a norm of 1.
    let mut chosen_by_column: Vec<Vec<Term>> = vec![Vec::new(); values.len()];
    let mut cosines = SparseVector::new(candidates.len());
    for Candidate { cut, norm, .. } in candidates {
        for &(column, coefficient) in &cut.terms {
            for &(other, other_coefficient) in &chosen_by_column[column] {
                cosines.add(other, other_coefficient * coefficient / norm);
            }
        }
        if cosines.take().iter().all(|&(_, cosine)| cosine <= MAX_PARALLELISM) && chosen.len() < max_cuts {
            for &(column, coefficient) in &cut.terms {
                chosen_by_column[column].push((chosen.len(), coefficient / norm));
            }
            chosen.push(cut);
        }
    }
    chosen
}
