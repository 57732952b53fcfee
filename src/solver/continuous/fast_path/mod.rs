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
//! If all fail, the caller uses `continuous::reference`. `docs/reference/performance.md` has the measured times.

mod blocks;
mod interior_point;
mod ldl;
mod least_norm;
mod line_search;
mod point;
mod polish;
mod priced_rows;

use crate::solver::problem::{Failure, Problem, Scale, Solution};
use crate::solver::sparse_simplex::{Basis, Simplex, SimplexStatus};
use interior_point::{InteriorPoint, ResidualReduction};
use ldl::Ldl;
use least_norm::{Effort, LeastNorm, PRIMAL_TOLERANCE};
use point::{Point, max_norm};
use polish::{DualsFrom, polish};
use priced_rows::{PricedRow, priced_rows, solve_priced};
use std::sync::Arc;

/// Up to this many rows, one symbolic factorisation of the whole matrix serves every face. The faces of a larger
/// problem have far smaller factors of their own.
const MAX_SHARED_ROWS: usize = 5000;
/// The tolerances follow the scale, so it is renewed when the largest cost or right side changes by this factor.
const RESCALE_FACTOR: f64 = 30.0;
/// The simplex method is not tried again after it has reached its work limit this often.
const MAX_ABANDONED_SOLVES: usize = 3;
/// The interior-point method stops at each of these complementarity gaps in turn, until its duals can be proved.
const INTERIOR_ACCURACIES: [f64; 4] = [1e-10, 1e-12, 1e-14, 1e-16];
const INTERIOR_ITERATIONS: usize = 150;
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

/// How far the interior-point method got.
enum InteriorOutcome {
    Proved,
    NearOptimum,
    Failed,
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

    /// Returns `None` if the simplex method does not suit the problem.
    fn run_simplex(&mut self) -> Option<SimplexStatus> {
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
    fn prove_simplex_duals(&mut self, wanted: Wanted, last_movable: Option<Vec<bool>>) -> bool {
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

    /// Makes sure that `ldl` holds the symbolic factorisation. Returns `None` if there can be none.
    fn analyse(&mut self) -> Option<()> {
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
    fn run_interior_point(&mut self) -> InteriorOutcome {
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

    /// Finishes from a `point` near the optimum by the simplex method, and returns whether that found an optimum.
    /// Its vertex proves the duals even where the face is too ill-conditioned for `least_norm`.
    fn cross_over(&mut self) -> bool {
        self.saved_basis = Some(Basis::of_face(&self.point.duals, &self.point.is_free));
        self.run_simplex() == Some(SimplexStatus::Optimal)
    }

    /// Polishes the duals of `point`, and returns whether their face has a feasible point.
    fn prove_duals(&mut self, source: DualsFrom) -> bool {
        let Some(ldl) = &mut self.ldl else { return false };
        polish(&self.scaled, ldl, &mut self.point, source);
        let effort = if source == DualsFrom::LastSolve { Effort::Brief } else { Effort::Full };
        self.point.move_to_face(&self.scaled) && self.least_norm.solve(&self.scaled, &mut self.point, effort)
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
