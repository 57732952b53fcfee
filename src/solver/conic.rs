//! Quadratic programmes with second-order cones, by Clarabel. The caller scales its numbers to about 1.

use super::full::{compressed, settings};
use super::matrix::Matrix;
use super::problem::Failure;
use crate::cancel::Deadline;
use clarabel::solver::{DefaultInfo, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

/// A row's columns and their factors.
pub type Terms = Vec<(usize, f64)>;

/// Minimise `cost·x + ½ x·curvature·x` over free columns.
#[derive(Clone, Default)]
pub struct Conic {
    pub cost: Vec<f64>,
    /// Row, column and value, of both triangles.
    pub curvature: Vec<(usize, usize, f64)>,
    triplets: Vec<(usize, usize, f64)>,
    sides: Vec<f64>,
    cones: Vec<SupportedConeT<f64>>,
}

pub struct Point {
    pub values: Vec<f64>,
    /// What one more unit on each row's right side would save.
    pub savings: Vec<f64>,
}

impl Conic {
    /// Gives the first of the new columns.
    pub fn columns(&mut self, count: usize) -> usize {
        self.cost.resize(self.cost.len() + count, 0.0);
        self.cost.len() - count
    }

    fn row(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, side: f64) -> usize {
        let row = self.sides.len();
        self.triplets.extend(
            terms.into_iter().filter(|term| term.1 != 0.0).map(|(column, factor)| (row, column, factor)),
        );
        self.sides.push(side);
        row
    }

    pub fn equal(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, side: f64) -> usize {
        match self.cones.last_mut() {
            Some(SupportedConeT::ZeroConeT(count)) => *count += 1,
            _ => self.cones.push(SupportedConeT::ZeroConeT(1)),
        }
        self.row(terms, side)
    }

    pub fn at_most(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, side: f64) -> usize {
        match self.cones.last_mut() {
            Some(SupportedConeT::NonnegativeConeT(count)) => *count += 1,
            _ => self.cones.push(SupportedConeT::NonnegativeConeT(1)),
        }
        self.row(terms, side)
    }

    /// Each row stands for its side less its terms. The first, which is given back, is at least the length of the rest.
    pub fn cone(&mut self, rows: impl IntoIterator<Item = (Terms, f64)>) -> usize {
        let first = self.sides.len();
        rows.into_iter().for_each(|(terms, side)| _ = self.row(terms, side));
        self.cones.push(SupportedConeT::SecondOrderConeT(self.sides.len() - first));
        first
    }

    pub fn add(&mut self, row: usize, column: usize, factor: f64) {
        self.triplets.push((row, column, factor));
    }

    /// A solve that is still running at the `deadline` ends with `Failure::TooLarge`.
    pub fn solve(mut self, deadline: &Deadline) -> Result<Point, Failure> {
        let count = self.cost.len();
        self.curvature.retain(|(row, column, _)| row <= column);
        let curvature = compressed(Matrix::from_triplets(count, count, self.curvature));
        let rows = compressed(Matrix::from_triplets(self.sides.len(), count, self.triplets));
        let mut last = SolverStatus::Unsolved;
        for (tolerance, regularisation) in [(1e-10, 1e-8), (1e-9, 1e-10), (1e-7, 1e-7)] {
            let mut settings = settings(tolerance, regularisation);
            (settings.iterative_refinement_reltol, settings.iterative_refinement_abstol) = (1e-11, 1e-11);
            // Cones lose digits in the last steps, and solving again costs as much as the first time.
            let accepted = (100.0 * tolerance).max(1e-7);
            (settings.reduced_tol_gap_abs, settings.reduced_tol_gap_rel, settings.reduced_tol_feas) =
                (accepted, accepted, accepted);
            let mut solver =
                DefaultSolver::new(&curvature, &self.cost, &rows, &self.sides, &self.cones, settings)
                    .map_err(|error| Failure::Numerical(error.to_string()))?;
            let deadline = deadline.clone();
            solver.set_termination_callback(move |_: &DefaultInfo<f64>| deadline.has_passed());
            solver.solve();
            last = solver.solution.status;
            match last {
                SolverStatus::Solved | SolverStatus::AlmostSolved => {
                    return Ok(Point { values: solver.solution.x, savings: solver.solution.z });
                }
                SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => {
                    return Err(Failure::Infeasible);
                }
                SolverStatus::DualInfeasible | SolverStatus::AlmostDualInfeasible => {
                    return Err(Failure::Unbounded);
                }
                SolverStatus::CallbackTerminated => return Err(Failure::TooLarge),
                _ => {}
            }
        }
        Err(Failure::Numerical(format!("Clarabel ended with {last:?}")))
    }
}
