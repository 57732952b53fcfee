//! Convex quadratic problems with second-order cones, solved by Clarabel. The caller must scale its
//! coefficients and variables to about 1, because some of the tolerances are absolute.
//!
//! ```text
//! minimise    cost·x + ½·xᵀ·curvature·x                  x is free, and `curvature` is the Hessian
//! subject to  a_i·x = b_i    or    a_i·x ≤ b_i           for each linear row i
//!             b_0 − a_0·x ≥ ‖(b_k − a_k·x)_(k ≥ 1)‖      for each cone, whose rows are numbered from 0
//! ```

mod interior;
pub mod master;

use super::matrix::{Matrix, Term, Triplet};
use super::problem::Failure;
use crate::cancel::Deadline;
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultInfo, DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

/// The accuracies that are tried in turn until Clarabel converges. Each retry loosens the target and changes the
/// regularisation, first to a smaller and then to a larger one, since a numerical failure can come from either side.
///
/// Interior-point iterations lose accuracy near the boundary of a cone, and a retry costs as much as the first solve.
/// So even the first attempt accepts an answer that stalled short of its target.
const ATTEMPTS: [Accuracy; 3] = [
    Accuracy { target: 1e-10, accepted: 1e-7, regularisation: 1e-8 },
    Accuracy { target: 1e-9, accepted: 100.0 * 1e-9, regularisation: 1e-10 },
    Accuracy { target: 1e-7, accepted: 100.0 * 1e-7, regularisation: 1e-7 },
];

/// The columns of a row, each with its coefficient.
pub type Terms = Vec<Term>;

/// The problem that the module comment states.
#[derive(Clone, Default)]
pub struct Conic {
    pub cost: Vec<f64>,
    /// The entries of the Hessian, in both triangles.
    pub curvature: Vec<Triplet>,
    /// The entries of the rows `a`, and their right-hand sides `b`.
    triplets: Vec<Triplet>,
    rhs: Vec<f64>,
    /// Clarabel's form is `b − A·x ∈ K`. These are the factors of `K`, each for a run of consecutive rows: a zero cone
    /// for equations, a non-negative cone for inequalities, or a second-order cone.
    cones: Vec<SupportedConeT<f64>>,
}

pub struct ConicSolution {
    pub values: Vec<f64>,
    /// For each row, its dual: the fall in cost per unit of its right-hand side.
    pub multipliers: Vec<f64>,
}

impl Conic {
    /// Adds `count` columns, and returns the index of the first.
    pub fn columns(&mut self, count: usize) -> usize {
        self.cost.resize(self.cost.len() + count, 0.0);
        self.cost.len() - count
    }

    fn row(&mut self, terms: impl IntoIterator<Item = Term>, rhs: f64) -> usize {
        let row = self.rhs.len();
        let nonzero = terms.into_iter().filter(|&(_, coefficient)| coefficient != 0.0);
        self.triplets.extend(nonzero.map(|(column, coefficient)| (row, column, coefficient)));
        self.rhs.push(rhs);
        row
    }

    /// Adds the row `Σ terms = rhs`, and returns its index.
    pub fn equal(&mut self, terms: impl IntoIterator<Item = Term>, rhs: f64) -> usize {
        match self.cones.last_mut() {
            Some(SupportedConeT::ZeroConeT(count)) => *count += 1,
            _ => self.cones.push(SupportedConeT::ZeroConeT(1)),
        }
        self.row(terms, rhs)
    }

    /// Adds the row `Σ terms ≤ rhs`, and returns its index.
    pub fn at_most(&mut self, terms: impl IntoIterator<Item = Term>, rhs: f64) -> usize {
        match self.cones.last_mut() {
            Some(SupportedConeT::NonnegativeConeT(count)) => *count += 1,
            _ => self.cones.push(SupportedConeT::NonnegativeConeT(1)),
        }
        self.row(terms, rhs)
    }

    /// Adds a second-order cone, with each row given as `(a_k, b_k)`, and returns the index of its first row.
    pub fn cone(&mut self, rows: impl IntoIterator<Item = (Terms, f64)>) -> usize {
        let first = self.rhs.len();
        for (terms, rhs) in rows {
            self.row(terms, rhs);
        }
        self.cones.push(SupportedConeT::SecondOrderConeT(self.rhs.len() - first));
        first
    }

    /// Adds a term to a row that exists.
    pub fn add(&mut self, row: usize, column: usize, coefficient: f64) {
        self.triplets.push((row, column, coefficient));
    }

    /// Solves the problem. A solve that is still running at the `deadline` fails with [`Failure::LimitReached`].
    pub fn solve(self, deadline: &Deadline) -> Result<ConicSolution, Failure> {
        self.solve_after(&[], deadline)
    }

    /// Makes the `first_attempts`, and the usual ones if those fail.
    fn solve_after(
        mut self,
        first_attempts: &[Accuracy],
        deadline: &Deadline,
    ) -> Result<ConicSolution, Failure> {
        let columns = self.cost.len();
        // Clarabel takes only the upper triangle of the Hessian.
        self.curvature.retain(|(row, column, _)| row <= column);
        let hessian = clarabel_matrix(columns, columns, self.curvature);
        let constraints = clarabel_matrix(self.rhs.len(), columns, self.triplets);
        let mut status = SolverStatus::Unsolved;
        for accuracy in first_attempts.iter().chain(&ATTEMPTS) {
            let refinement = (accuracy.target / 10.0).min(1e-11);
            let settings = DefaultSettings {
                iterative_refinement_reltol: refinement,
                iterative_refinement_abstol: refinement,
                ..accuracy.settings()
            };
            let mut solver =
                DefaultSolver::new(&hessian, &self.cost, &constraints, &self.rhs, &self.cones, settings)
                    .map_err(|error| Failure::Numerical(error.to_string()))?;
            let deadline = deadline.clone();
            solver.set_termination_callback(move |_: &DefaultInfo<f64>| deadline.has_passed());
            solver.solve();
            status = solver.solution.status;
            if matches!(status, SolverStatus::Solved | SolverStatus::AlmostSolved) {
                return Ok(ConicSolution { values: solver.solution.x, multipliers: solver.solution.z });
            }
            if !matches!(clarabel_failure(status), Failure::Numerical(_)) {
                break;
            }
        }
        Err(clarabel_failure(status))
    }
}

/// The accuracy that one call of Clarabel is asked for.
#[derive(Clone, Copy)]
pub struct Accuracy {
    /// The duality gap and the infeasibility at which Clarabel stops.
    pub target: f64,
    /// The looser tolerance that is accepted if Clarabel stalls before it reaches the target.
    pub accepted: f64,
    /// The static regularisation of its linear systems.
    pub regularisation: f64,
}

impl Accuracy {
    pub fn settings(self) -> DefaultSettings<f64> {
        DefaultSettings {
            verbose: false,
            tol_gap_abs: self.target,
            tol_gap_rel: self.target,
            tol_feas: self.target,
            reduced_tol_gap_abs: self.accepted,
            reduced_tol_gap_rel: self.accepted,
            reduced_tol_feas: self.accepted,
            static_regularization_constant: self.regularisation,
            ..DefaultSettings::default()
        }
    }
}

pub fn clarabel_matrix(rows: usize, columns: usize, triplets: Vec<Triplet>) -> CscMatrix<f64> {
    let matrix = Matrix::from_triplets(rows, columns, triplets);
    let (starts, entry_rows) = matrix.pattern();
    CscMatrix::new(
        rows,
        columns,
        starts,
        entry_rows,
        matrix.entries.iter().map(|entry| entry.value).collect(),
    )
}

/// The failure that a status other than "solved" stands for.
pub fn clarabel_failure(status: SolverStatus) -> Failure {
    match status {
        SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => Failure::Infeasible,
        SolverStatus::DualInfeasible | SolverStatus::AlmostDualInfeasible => Failure::Unbounded,
        SolverStatus::CallbackTerminated => Failure::LimitReached,
        status => Failure::Numerical(format!("Clarabel ended with {status:?}")),
    }
}
