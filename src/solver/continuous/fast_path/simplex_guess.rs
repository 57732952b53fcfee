//! Guesses the duals by the sparse simplex method, and tries to prove them.

use super::least_norm::{Effort, PRIMAL_TOLERANCE};
use super::priced_rows::{PricedRow, priced_rows, solve_priced};
use super::{FastPath, Wanted};
use crate::solver::sparse_simplex::{Basis, Simplex, SimplexStatus};

/// The simplex method is not tried again after it has reached its work limit this often.
const MAX_ABANDONED_SOLVES: usize = 3;

impl FastPath {
    /// Returns `None` if the simplex method does not suit the problem.
    pub(super) fn run_simplex(&mut self) -> Option<SimplexStatus> {
        if self.abandoned_solves >= MAX_ABANDONED_SOLVES || self.scaled.matrix.rows == 0 {
            return None;
        }
        if self.is_large() {
            // The factors of the two methods are not held together, to save memory.
            self.ldl = None;
        }
        if self.simplex.is_none() {
            self.simplex = Some(match self.saved_basis.take().or_else(|| self.basis_of_face()) {
                Some(basis) => Simplex::from_basis(&self.scaled.matrix, &basis),
                None => Simplex::new(&self.scaled),
            });
        }
        let rows = self.priced_rows.get_or_insert_with(|| priced_rows(&self.scaled));
        rows.retain(|row| row.has_slack_in(&self.scaled));
        let simplex = self.simplex.as_mut()?;
        let status = match rows.is_empty() {
            true => simplex.solve(&self.scaled),
            false => solve_priced(simplex, &self.scaled, rows),
        };
        if matches!(status, SimplexStatus::Inconclusive | SimplexStatus::TooDense) {
            self.simplex = None;
            self.abandoned_solves += usize::from(status == SimplexStatus::TooDense);
        }
        Some(status)
    }

    /// Tries to prove the duals of the simplex method. `last_movable` is from the previous solve, and is reused if the
    /// duals have not changed.
    pub(super) fn prove_simplex_duals(&mut self, wanted: Wanted, last_movable: Option<Vec<bool>>) -> bool {
        let Some(simplex) = &self.simplex else { return false };
        let priced_rows = self.priced_rows.as_deref().unwrap_or_default();
        let has_same_face = !simplex.has_new_duals && wanted != Wanted::Cost && priced_rows.is_empty();
        let movable = match last_movable.filter(|_| has_same_face) {
            Some(movable) => {
                simplex.update_values(&mut self.point.values);
                movable
            }
            None => {
                self.point.duals.clear();
                self.point.duals.extend(simplex.duals());
                self.point.values.resize(self.scaled.columns(), 0.0);
                self.point.is_free.resize(self.scaled.columns(), false);
                if !self.point.move_to_face(&self.scaled) {
                    return false;
                }
                let mut values = simplex.values();
                priced_rows.iter().for_each(|row| row.buy(&self.scaled, &mut values));
                match self.point.set_free_values(&self.scaled, &values, PRIMAL_TOLERANCE) {
                    true if wanted == Wanted::Cost => return true,
                    // Most basic columns cannot move at all. Without them, the face splits into far smaller blocks.
                    true => simplex.movable(&self.point.is_free),
                    false if priced_rows.is_empty() => self.point.is_free.clone(),
                    // The values of the simplex method need not meet a priced row, but its basis still shows what can move.
                    false => {
                        let mut movable = simplex.movable(&self.point.is_free);
                        for column in priced_rows.iter().flat_map(PricedRow::own_columns) {
                            movable[column] = self.point.is_free[column];
                        }
                        movable
                    }
                }
            }
        };
        let is_free = std::mem::replace(&mut self.point.is_free, movable);
        let is_found = self.least_norm.solve(&self.scaled, &mut self.point, Effort::Full);
        self.movable = Some(std::mem::replace(&mut self.point.is_free, is_free)).filter(|_| is_found);
        is_found
    }

    /// Finishes from a `point` near the optimum by the simplex method, and returns whether that found an optimum.
    /// Its vertex proves the duals even where the face is too ill-conditioned for `least_norm`.
    pub(super) fn cross_over(&mut self) -> bool {
        self.saved_basis = Some(Basis::of_face(&self.point.duals, &self.point.is_free));
        self.run_simplex() == Some(SimplexStatus::Optimal)
    }
}
