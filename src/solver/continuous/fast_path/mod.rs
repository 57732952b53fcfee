//! The fast path, which guesses the optimal duals and returns an answer only if it can prove that guess.
//!
//! Duals `y` give each column a reduced cost `d_j`, and so define a *face* of the feasible set. On it, only the *free*
//! columns, which are those with `d_j = 0`, may lie between their bounds:
//!
//! ```text
//! face(y) = { x :  A·x = b,   x_j = lower_j if d_j > 0,   x_j = upper_j if d_j < 0,   lower ≤ x ≤ upper }
//! ```
//!
//! Any point of the face satisfies all optimality conditions together with `y`, and the face is then the set of all
//! optima. So finding the face's least-norm point (`least_norm`) gives both the proof and the answer. The guesses are:
//!
//! 1. the duals of the sparse simplex method, if the problem is linear and any optimal duals will do. Rows that
//!    span the horizon are kept from it by `priced_rows`;
//! 2. otherwise the duals of the last solve, after `polish` has adjusted them;
//! 3. if that fails, the duals of `interior_point`;
//! 4. if those cannot be proved either, and 1. applies, the duals of the simplex method when it starts from them.
//!
//! `simplex_guess` makes the first and the last guess, and `interior_guess` the other two. If all fail, the caller uses
//! `continuous::reference`. `docs/reference/performance.md` has the measured times.

mod blocks;
mod interior_guess;
mod interior_point;
mod ldl;
mod least_norm;
mod line_search;
mod point;
mod polish;
mod priced_rows;
mod simplex_guess;

use crate::solver::problem::{Failure, Problem, Scale, Solution};
use crate::solver::sparse_simplex::{Basis, Simplex, SimplexStatus};
use interior_guess::InteriorOutcome;
use ldl::Ldl;
use least_norm::{LeastNorm, PRIMAL_TOLERANCE};
use point::{Point, max_norm};
use polish::DualsFrom;
use priced_rows::PricedRow;
use std::sync::Arc;

/// Up to this many rows, one symbolic factorisation of the whole matrix serves every face. The faces of a larger
/// problem have far smaller factors of their own.
const MAX_SHARED_ROWS: usize = 5000;
/// The tolerances follow the scale, so it is renewed when the largest cost or right side changes by this factor.
const RESCALE_FACTOR: f64 = 30.0;
/// When duals are tested for uniqueness, a row is dependent if its pivot is below this share of its diagonal.
const DEPENDENT_PIVOT: f64 = 1e-11;
/// A row's dual is not unique if its entry in a null vector is above this.
const NULL_ENTRY: f64 = 1e-7;

/// What a caller needs where a problem has several optima. Later variants ask for less, and are quicker.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Wanted {
    /// The least-norm values, and duals from the centre of all optimal ones, which are fit to be used as prices.
    #[default]
    Prices,
    /// The least-norm values, and any optimal duals.
    Values,
    /// As `Values`, unless only the reference solve could break the tie. Then any optimum is returned, and is marked
    /// as `tie_unbroken`.
    ValuesIfQuick,
    /// Any optimal values and duals.
    Cost,
}

/// The largest absolute cost and right side of a problem.
#[derive(Clone, Copy)]
struct Magnitudes {
    cost: f64,
    right: f64,
}

impl Magnitudes {
    fn is_near(self, other: Self) -> bool {
        let is_near = |old: f64, new: f64| old <= RESCALE_FACTOR * new && new <= RESCALE_FACTOR * old;
        is_near(self.cost, other.cost) && is_near(self.right, other.right)
    }
}

/// The state that the fast path keeps between solves of problems with the same sparsity pattern.
#[derive(Clone)]
pub struct FastPath {
    /// The last problem, divided by `scale`. All other fields are in its units.
    scaled: Problem,
    scale: Scale,
    /// The magnitudes of the problem that `scale` was taken from.
    magnitudes: Option<Magnitudes>,
    simplex: Option<Simplex>,
    /// The rows that the simplex method prices, once they have been looked for.
    priced_rows: Option<Vec<PricedRow>>,
    /// The number of simplex solves that have reached their work limit.
    abandoned_solves: usize,
    /// The last basis, while `simplex` is dropped to save memory.
    saved_basis: Option<Basis>,
    /// The factors of the normal equations. They are kept because their symbolic analysis is slow.
    ldl: Option<Ldl>,
    least_norm: LeastNorm,
    point: Point,
    /// Whether `point` was proved optimal for the last problem.
    is_proved: bool,
    /// The free columns of `point` that can move within its face, if the present simplex basis has shown them.
    movable: Option<Vec<bool>>,
}

impl FastPath {
    pub fn new(problem: &Problem) -> Self {
        Self {
            scaled: problem.without_vectors(),
            scale: Scale { value: 1.0, cost: 1.0 },
            magnitudes: None,
            simplex: None,
            priced_rows: None,
            abandoned_solves: 0,
            saved_basis: None,
            ldl: None,
            least_norm: LeastNorm::new(&problem.matrix),
            point: Point::default(),
            is_proved: false,
            movable: None,
        }
    }

    /// Starts from `basis`. The problem may have gained rows since that was saved, each with a slack of its own.
    pub fn from_basis(problem: &Problem, basis: &Basis) -> Self {
        Self { simplex: Some(Simplex::from_basis(&problem.matrix, basis)), ..Self::new(problem) }
    }

    /// Prepares for `problem`. Returns false, and does nothing, if its matrix has another sparsity pattern.
    pub fn adopt(&mut self, problem: &Problem) -> bool {
        if Arc::ptr_eq(&self.scaled.matrix, &problem.matrix) {
            return true;
        }
        if !self.scaled.matrix.has_pattern_of(&problem.matrix) {
            return false;
        }
        if self.scaled.matrix != problem.matrix {
            self.priced_rows = None;
            self.simplex =
                self.simplex.take().map(|simplex| Simplex::from_basis(&problem.matrix, &simplex.basis()));
        }
        self.least_norm.discard_factors();
        self.scaled.matrix = Arc::clone(&problem.matrix);
        self.scaled.layout = Arc::clone(&problem.layout);
        true
    }

    /// A basis for a warm start from the last solve.
    pub fn basis(&self) -> Option<Basis> {
        let simplex_basis = self.simplex.as_ref().map(Simplex::basis);
        simplex_basis.or_else(|| self.saved_basis.clone()).or_else(|| self.basis_of_face())
    }

    fn basis_of_face(&self) -> Option<Basis> {
        self.is_proved.then(|| Basis::of_face(&self.point.duals, &self.point.is_free))
    }

    /// Frees everything that the next solve can compute again, and keeps the warm start.
    pub fn release_memory(&mut self) {
        self.drop_simplex();
        self.scaled = self.scaled.without_vectors();
        if self.is_large() {
            self.ldl = None;
            self.least_norm.release_memory();
        }
    }

    fn drop_simplex(&mut self) {
        if let Some(simplex) = self.simplex.take() {
            self.saved_basis = Some(simplex.basis());
        }
    }

    fn is_large(&self) -> bool {
        self.scaled.matrix.rows > MAX_SHARED_ROWS
    }

    /// Drops the warm start.
    pub fn forget(&mut self) {
        self.is_proved = false;
        self.simplex = None;
        self.saved_basis = None;
        self.magnitudes = None;
    }

    /// Gives the simplex method a new chance, although it may not have suited earlier problems.
    pub fn forget_setbacks(&mut self) {
        self.abandoned_solves = 0;
        self.priced_rows = None;
    }

    /// Solves a problem that has been adopted. Returns `None` if it proves neither an optimum nor infeasibility.
    pub fn solve(&mut self, problem: &Problem, wanted: Wanted) -> Option<Result<Solution, Failure>> {
        let magnitudes = Magnitudes { cost: max_norm(&problem.cost), right: max_norm(&problem.right) };
        if !self.magnitudes.is_some_and(|old| old.is_near(magnitudes)) {
            self.renew_scale(problem, magnitudes);
        }
        self.load(problem);
        let movable = self.movable.take();
        let uses_simplex = wanted != Wanted::Prices && !problem.is_quadratic();
        self.is_proved = match uses_simplex.then(|| self.run_simplex()).flatten() {
            Some(SimplexStatus::Infeasible) => return Some(Err(Failure::Infeasible)),
            Some(SimplexStatus::Optimal) => self.prove_simplex_duals(wanted, movable),
            _ => self.is_proved && self.analyse().is_some() && self.prove_duals(DualsFrom::LastSolve),
        };
        let mut tie_unbroken = false;
        if !self.is_proved {
            self.drop_simplex();
            self.renew_scale(problem, magnitudes);
            self.load(problem);
            self.analyse()?;
            self.is_proved = match self.run_interior_point() {
                InteriorOutcome::Proved => true,
                InteriorOutcome::NearOptimum if uses_simplex && self.cross_over() => {
                    let is_proved = self.prove_simplex_duals(wanted, None);
                    tie_unbroken = !is_proved
                        && wanted == Wanted::ValuesIfQuick
                        && self.prove_simplex_duals(Wanted::Cost, None);
                    is_proved || tie_unbroken
                }
                _ => false,
            };
        }
        if !self.is_proved {
            // The simplex method detects infeasibility much sooner than the reference solve would.
            let is_infeasible = !uses_simplex && self.run_simplex() == Some(SimplexStatus::Infeasible);
            return is_infeasible.then_some(Err(Failure::Infeasible));
        }
        let mut values: Vec<f64> = self.point.values.iter().map(|value| value * self.scale.value).collect();
        problem.snap_to_bounds(&mut values, PRIMAL_TOLERANCE * self.scale.value);
        let duals = self.point.duals.iter().map(|dual| dual * self.scale.cost).collect();
        Some(Ok(Solution { values, duals, tie_unbroken }))
    }

    fn renew_scale(&mut self, problem: &Problem, magnitudes: Magnitudes) {
        self.scale = problem.scale();
        self.magnitudes = Some(magnitudes);
        self.is_proved = false;
    }

    /// Copies the vectors of `problem` into `scaled`.
    fn load(&mut self, problem: &Problem) {
        let Scale { value, cost } = self.scale;
        assign_scaled(&mut self.scaled.right, &problem.right, 1.0 / value);
        let columns_changed = assign_scaled(&mut self.scaled.lower, &problem.lower, 1.0 / value)
            | assign_scaled(&mut self.scaled.upper, &problem.upper, 1.0 / value)
            | assign_scaled(&mut self.scaled.cost, &problem.cost, 1.0 / cost)
            | assign_scaled(&mut self.scaled.quadratic, &problem.quadratic, value / cost);
        if columns_changed && let Some(simplex) = &mut self.simplex {
            simplex.note_changed_columns();
        }
    }

    /// For each row, whether the equations `d_j = 0` of the free columns leave its dual open. The list is empty if the
    /// last solve was not proved.
    pub fn undetermined_duals(&mut self) -> Vec<bool> {
        let is_ready = self.is_proved && self.analyse().is_some();
        let Some(ldl) = self.ldl.as_mut().filter(|_| is_ready) else { return Vec::new() };
        let weights: Vec<f64> = self.point.is_free.iter().map(|&is_free| f64::from(is_free)).collect();
        ldl.factorise(&self.scaled.matrix, &weights, DEPENDENT_PIVOT);
        ldl.null_vector().iter().map(|entry| entry.abs() > NULL_ENTRY).collect()
    }
}

/// Sets `scaled` to `values · factor`, and returns whether that changed it.
fn assign_scaled(scaled: &mut Vec<f64>, values: &[f64], factor: f64) -> bool {
    // A fold has no early exit, which lets the compiler vectorise the comparison.
    let is_same = scaled.len() == values.len()
        && scaled
            .iter()
            .zip(values)
            .fold(true, |is_same, (scaled, value)| is_same & (*scaled == value * factor));
    if !is_same {
        scaled.clear();
        scaled.extend(values.iter().map(|value| value * factor));
    }
    !is_same
}
