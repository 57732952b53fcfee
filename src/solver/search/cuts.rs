//! Finds sums of rows worth rounding, and picks the cuts that go into the relaxation.

use super::model::{Bounds, Constraint, Model, Term, fraction};
use super::probing::{Implied, broken_bounds};
use super::relaxation::Relaxation;
use super::rounding::{Rounder, Sum};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

/// The most rows in a sum that follows flows from row to row.
const PATH_ROWS: usize = 8;
/// A longer cut slows every pivot by more than it gains.
const MOST_TERMS: usize = 60;
const MOST_TABLEAU_ROWS: usize = 500;
/// Cuts whose directions have a larger cosine than this do the same work.
const PARALLEL: f64 = 0.9;

pub struct Cutter {
    pub implied: Vec<Implied>,
    /// Cuts that went slack, and may be broken again.
    pub pool: Vec<Constraint>,
}

impl Cutter {
    /// Rows that the relaxation's optimum breaks, and that hold for every answer within `bounds`.
    pub fn separate(
        &mut self,
        model: &Model,
        relaxation: &mut Relaxation,
        bounds: &[Bounds],
        random: &mut ChaCha8Rng,
    ) -> Vec<Constraint> {
        let values = relaxation.values();
        let mut cuts = broken_bounds(&self.implied, values);
        cuts.extend(self.pool.extract_if(.., |cut| cut.sum(values) > cut.upper + 1e-4));
        let mut rounder = Rounder::new(model, relaxation, bounds, &self.implied);
        let mut sum = Sum::new(relaxation.state.values.len());
        for row in 0..model.rows.len() {
            if rounder.distance(model.columns.len() + row) < 1e-6 {
                follow_path(row, model, relaxation, &mut rounder, &mut sum, random, &mut cuts);
            }
        }
        round_tableau(relaxation, &mut rounder, &mut cuts);
        relaxation.work += 100 * relaxation.rows.len() as u64;
        select(cuts, relaxation.values())
    }
}

/// Rounds a row, then cancels its loosest flow with another row and rounds again. This follows a store through time.
fn follow_path(
    first: usize,
    model: &Model,
    relaxation: &Relaxation,
    rounder: &mut Rounder,
    sum: &mut Sum,
    random: &mut ChaCha8Rng,
    cuts: &mut Vec<Constraint>,
) {
    let columns = model.columns.len();
    let (mut terms, mut used) = (relaxation.by_row.column(first).collect::<Vec<_>>(), vec![first]);
    while used.len() <= PATH_ROWS {
        rounder.round(&terms, relaxation, cuts);
        let (mut best, mut next): (f64, Option<Term>) = (0.0, None);
        for &(column, factor) in &terms {
            let distance = rounder.distance(column).min(1e3);
            if column >= columns || rounder.is_whole(column) || distance < 1e-6 || factor.abs() < 1e-9 {
                continue;
            }
            for (row, own) in relaxation.by_column.column(column) {
                let gain = distance * factor.abs() - rounder.distance(columns + row) * (factor / own).abs();
                if row < model.rows.len() && gain > 0.0 && !used.contains(&row) {
                    // Chance makes each round take other paths.
                    let merit = gain * random.random_range(0.5..1.0);
                    if merit > best && (1e-4..1e4).contains(&(factor / own).abs()) {
                        (best, next) = (merit, Some((row, -factor / own)));
                    }
                }
            }
        }
        let Some((row, times)) = next else { return };
        for &(column, factor) in &terms {
            sum.add(column, factor);
        }
        for (column, factor) in relaxation.by_row.column(row) {
            sum.add(column, times * factor);
        }
        terms = sum.take();
        terms.retain(|term| term.1.abs() > 1e-14);
        used.push(row);
    }
}

/// Gomory's cuts: rounds the sum of rows that defines each fractional integer.
fn round_tableau(relaxation: &mut Relaxation, rounder: &mut Rounder, cuts: &mut Vec<Constraint>) {
    let state = &relaxation.state;
    let is_fractional = |column: usize| rounder.is_whole(column) && fraction(state.values[column]) > 0.01;
    let rows: Vec<usize> = (0..state.heads.len()).filter(|&row| is_fractional(state.heads[row])).collect();
    for row in rows.into_iter().take(MOST_TABLEAU_ROWS) {
        relaxation.compute_pivot_row(row);
        let entries = relaxation.scratch.pivot_row.iter().copied().enumerate();
        let terms: Vec<Term> = entries.filter(|term| term.1.abs() > 1e-13).collect();
        if terms.len() <= 3 * MOST_TERMS && terms.iter().all(|term| term.1.abs() < 1e5) {
            rounder.round(&terms, relaxation, cuts);
        }
    }
}

struct Rated {
    cut: Constraint,
    norm: f64,
    merit: f64,
}

/// The deepest and shortest cuts, of which no two point the same way.
fn select(cuts: Vec<Constraint>, values: &[f64]) -> Vec<Constraint> {
    let mut rated = Vec::new();
    for cut in cuts.into_iter().filter(|cut| (1..=MOST_TERMS).contains(&cut.terms.len())) {
        let norm = cut.terms.iter().map(|term| term.1 * term.1).sum::<f64>().sqrt();
        let depth = (cut.sum(values) - cut.upper) / norm;
        if depth > 1e-4 {
            rated.push(Rated { merit: depth / (10.0 + cut.terms.len() as f64).sqrt(), norm, cut });
        }
    }
    rated.sort_by(|first, second| second.merit.total_cmp(&first.merit));
    let mut chosen = Vec::new();
    // For each column, the chosen cuts that hold it, with their coefficients at a norm of one.
    let mut holders: Vec<Vec<Term>> = vec![Vec::new(); values.len()];
    let mut cosines = Sum::new(rated.len());
    for Rated { cut, norm, .. } in rated {
        for &(column, factor) in &cut.terms {
            for &(other, own) in &holders[column] {
                cosines.add(other, own * factor / norm);
            }
        }
        if cosines.take().iter().all(|cosine| cosine.1 <= PARALLEL) && chosen.len() < 20 + values.len() / 3 {
            for &(column, factor) in &cut.terms {
                holders[column].push((chosen.len(), factor / norm));
            }
            chosen.push(cut);
        }
    }
    chosen
}
