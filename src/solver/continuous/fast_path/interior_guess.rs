//! Guesses the duals by the interior-point method, and polishes and proves them or those of the last solve. All of this
//! uses the factors of the normal equations.

use super::FastPath;
use super::interior_point::{InteriorPoint, ResidualReduction};
use super::ldl::Ldl;
use super::least_norm::Effort;
use super::polish::{DualsFrom, polish};

/// The interior-point method stops at each of these complementarity gaps in turn, until its duals can be proved.
const INTERIOR_ACCURACIES: [f64; 4] = [1e-10, 1e-12, 1e-14, 1e-16];
const INTERIOR_ITERATIONS: usize = 150;

/// How far the interior-point method got.
pub(super) enum InteriorOutcome {
    Proved,
    NearOptimum,
    Failed,
}

impl FastPath {
    /// Makes sure that `ldl` holds the symbolic factorisation. Returns `None` if there can be none.
    pub(super) fn analyse(&mut self) -> Option<()> {
        if self.ldl.is_none() {
            let ldl = Ldl::new(&self.scaled.matrix)?;
            if !self.is_large() {
                self.least_norm.share_analysis(&ldl);
            }
            self.ldl = Some(ldl);
        }
        Some(())
    }

    /// Solves from a cold start.
    pub(super) fn run_interior_point(&mut self) -> InteriorOutcome {
        let mut method = InteriorPoint::new(&self.scaled, INTERIOR_ITERATIONS, ResidualReduction::Full);
        for accuracy in INTERIOR_ACCURACIES {
            let Some(ldl) = &mut self.ldl else { break };
            let has_converged = method.iterate(&self.scaled, ldl, accuracy);
            self.point = method.point(&self.scaled);
            if method.is_near_optimum() && self.prove_duals(DualsFrom::InteriorPoint) {
                return InteriorOutcome::Proved;
            }
            if !has_converged {
                break;
            }
        }
        self.point = method.point(&self.scaled);
        if method.is_near_optimum() { InteriorOutcome::NearOptimum } else { InteriorOutcome::Failed }
    }

    /// Polishes the duals of `point`, and returns whether their face has a feasible point.
    pub(super) fn prove_duals(&mut self, source: DualsFrom) -> bool {
        let Some(ldl) = &mut self.ldl else { return false };
        polish(&self.scaled, ldl, &mut self.point, source);
        let effort = if source == DualsFrom::LastSolve { Effort::Brief } else { Effort::Full };
        self.point.move_to_face(&self.scaled) && self.least_norm.solve(&self.scaled, &mut self.point, effort)
    }
}
