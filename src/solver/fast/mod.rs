//! The fast path. It proposes duals, and returns an answer only with a proof that it is the optimum.
//!
//! Duals fix every column whose reduced cost is not zero at the matching bound, and leave the rest: a *face*.
//! Any feasible point of that face meets all optimality conditions, and then the face is the whole set of optima.
//! So the proof is finding the face's least-norm point, which is also the answer. Duals come from the simplex method
//! where any will do. Otherwise they come from the last solve while they pass, and else from an interior-point method.
//! If those fail too, the caller does the full solve. `docs/performance.md` has the figures.

mod blocks;
mod factor;
mod interior;
mod least_norm;
mod line;
mod point;
mod reprice;

use super::problem::{Failure, Problem, Scale, Solution};
use super::simplex::{Basis, Ending, Simplex};
use factor::Factor;
use interior::{Interior, Pace};
use least_norm::{LeastNorm, Patience};
use point::{Point, find_face, largest};
use std::sync::Arc;

/// Up to this size one analysis serves every face. A larger problem's faces have far smaller factors of their own.
const MOST_SHARED_ROWS: usize = 5000;

/// What a caller needs where there are several optima. The less, the quicker.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Wanted {
    /// The least-norm flows, and duals from the middle of all that are optimal, as they are to be prices.
    #[default]
    Prices,
    /// The least-norm flows, and any duals that prove them.
    Flows,
    /// Any optimum, for its cost and its slopes.
    Cost,
}

#[derive(Clone)]
pub struct Shortcut {
    scaled: Problem,
    scale: Scale,
    /// The largest cost and right side of the problem that `scale` was taken from.
    extremes: Option<[f64; 2]>,
    simplex: Option<Simplex>,
    /// How often its pivots have reached too far.
    too_dense: usize,
    /// Stands for `simplex` while that is put away.
    resting: Option<Basis>,
    /// Of the normal equations, whose pattern takes time to analyse.
    factor: Option<Factor>,
    least_norm: LeastNorm,
    /// Whether `point` was proved optimal for the last problem.
    proved: bool,
    point: Point,
    /// Those of the point's free columns that its basis lets move; `None` if it is not of the present basis.
    movable: Option<Vec<bool>>,
}

/// A solve on the normal equations.
struct Attempt<'a> {
    scaled: &'a Problem,
    factor: &'a mut Factor,
    least_norm: &'a mut LeastNorm,
    point: &'a mut Point,
}

impl Shortcut {
    pub fn new(problem: &Problem) -> Self {
        Self {
            scaled: problem.outline(),
            scale: Scale { value: 1.0, cost: 1.0 },
            extremes: None,
            simplex: None,
            too_dense: 0,
            resting: None,
            factor: None,
            least_norm: LeastNorm::new(&problem.matrix),
            proved: false,
            point: Point::default(),
            movable: None,
        }
    }

    /// Takes on a problem whose matrix has the pattern already analysed; false for any other.
    pub fn adopt(&mut self, problem: &Problem) -> bool {
        if Arc::ptr_eq(&self.scaled.matrix, &problem.matrix) {
            return true;
        }
        if !self.scaled.matrix.has_pattern_of(&problem.matrix) {
            return false;
        }
        if self.scaled.matrix != problem.matrix {
            self.simplex = self.simplex.take().map(|simplex| Simplex::at(&problem.matrix, &simplex.basis()));
        }
        self.least_norm.discard_factor();
        self.scaled.matrix = Arc::clone(&problem.matrix);
        self.scaled.layout = Arc::clone(&problem.layout);
        true
    }

    /// `problem` may have more rows than the one that `basis` is of, each with a slack of its own.
    pub fn at(problem: &Problem, basis: &Basis) -> Self {
        Self { simplex: Some(Simplex::at(&problem.matrix, basis)), ..Self::new(problem) }
    }

    pub fn basis(&self) -> Option<Basis> {
        let of_face = || self.proved.then(|| Basis::of_face(&self.point.duals, &self.point.free));
        self.simplex.as_ref().map(Simplex::basis).or_else(|| self.resting.clone()).or_else(of_face)
    }

    /// Frees most of its memory, and keeps what the next solve needs to go on from here.
    pub fn rest(&mut self) {
        self.put_simplex_away();
        self.scaled = self.scaled.outline();
        if self.is_large() {
            self.factor = None;
            self.least_norm.rest();
        }
    }

    fn put_simplex_away(&mut self) {
        if let Some(simplex) = self.simplex.take() {
            self.resting = Some(simplex.basis());
        }
    }

    fn is_large(&self) -> bool {
        self.scaled.matrix.rows > MOST_SHARED_ROWS
    }

    pub fn forget(&mut self) {
        (self.proved, self.simplex, self.resting, self.extremes) = (false, None, None, None);
    }

    /// `None` where there is no proof either way.
    pub fn solve(&mut self, problem: &Problem, wanted: Wanted) -> Option<Result<Solution, Failure>> {
        // The tolerances follow the scale, and would prove nothing of a problem of another size.
        let extremes = [largest(&problem.cost), largest(&problem.right)];
        let is_near = |old: [f64; 2]| {
            old.into_iter().zip(extremes).all(|(old, new)| old <= 30.0 * new && new <= 30.0 * old)
        };
        if !self.extremes.is_some_and(is_near) {
            (self.scale, self.extremes, self.proved) = (problem.scale(), Some(extremes), false);
        }
        self.rescale(problem);
        let movable = self.movable.take();
        let pivots = wanted != Wanted::Prices && problem.quadratic.iter().all(|curvature| *curvature == 0.0);
        self.proved = match pivots.then(|| self.pivot()).flatten() {
            Some(Ending::Infeasible) => return Some(Err(Failure::Infeasible)),
            Some(Ending::Optimal) => self.prove_basis(wanted, movable),
            _ => self.proved && self.attempt().is_some_and(|mut attempt| attempt.resume()),
        };
        if !self.proved {
            self.put_simplex_away();
            (self.scale, self.extremes) = (problem.scale(), Some(extremes));
            self.rescale(problem);
            self.proved = self.attempt()?.restart();
        }
        if !self.proved {
            // The full solve takes long to find that there is nothing to find.
            return (!pivots && self.pivot() == Some(Ending::Infeasible)).then_some(Err(Failure::Infeasible));
        }
        let mut values: Vec<f64> = self.point.values.iter().map(|value| value * self.scale.value).collect();
        super::full::snap(problem, &mut values, least_norm::FEASIBLE * self.scale.value);
        let duals = self.point.duals.iter().map(|dual| dual * self.scale.cost).collect();
        Some(Ok(Solution { values, duals, tie_unbroken: false }))
    }

    fn pivot(&mut self) -> Option<Ending> {
        if self.too_dense > 2 || self.scaled.matrix.rows == 0 {
            return None;
        }
        if self.is_large() {
            self.factor = None;
        }
        let simplex = self.simplex.get_or_insert_with(|| {
            let of_face = || self.proved.then(|| Basis::of_face(&self.point.duals, &self.point.free));
            match self.resting.take().or_else(of_face) {
                Some(basis) => Simplex::at(&self.scaled.matrix, &basis),
                None => Simplex::new(&self.scaled),
            }
        });
        let ending = simplex.solve(&self.scaled);
        if matches!(ending, Ending::Unsure | Ending::TooDense) {
            self.simplex = None;
            self.too_dense += usize::from(ending == Ending::TooDense);
        }
        Some(ending)
    }

    /// Takes the duals of the simplex method, and finds a point of their face. `known` is the last `movable`.
    fn prove_basis(&mut self, wanted: Wanted, known: Option<Vec<bool>>) -> bool {
        let Some(simplex) = &self.simplex else { return false };
        let movable = match known.filter(|_| !simplex.has_moved && wanted == Wanted::Flows) {
            Some(movable) => {
                simplex.update_values(&mut self.point.values);
                movable
            }
            None => {
                self.point.duals.clear();
                self.point.duals.extend(simplex.duals());
                self.point.values.resize(self.scaled.columns(), 0.0);
                self.point.free.resize(self.scaled.columns(), false);
                if !find_face(&self.scaled, &mut self.point) {
                    return false;
                }
                match self.point.take_free(&self.scaled, &simplex.values(), least_norm::FEASIBLE) {
                    true if wanted == Wanted::Cost => return true,
                    // Most of the basis cannot move at all, and without it the face falls into far smaller blocks.
                    true => simplex.movable(&self.point.free),
                    false => self.point.free.clone(),
                }
            }
        };
        let tied = std::mem::replace(&mut self.point.free, movable);
        let is_found = self.least_norm.solve(&self.scaled, &mut self.point, Patience::Much);
        self.movable = Some(std::mem::replace(&mut self.point.free, tied)).filter(|_| is_found);
        is_found
    }

    fn attempt(&mut self) -> Option<Attempt<'_>> {
        if self.factor.is_none() {
            let factor = Factor::new(&self.scaled.matrix)?;
            if !self.is_large() {
                self.least_norm.share(&factor);
            }
            self.factor = Some(factor);
        }
        let Self { scaled, factor, least_norm, point, .. } = self;
        Some(Attempt { scaled, factor: factor.as_mut()?, least_norm, point })
    }

    fn rescale(&mut self, problem: &Problem) {
        let Scale { value, cost } = self.scale;
        set_times(&mut self.scaled.right, &problem.right, 1.0 / value);
        let has_changed = set_times(&mut self.scaled.lower, &problem.lower, 1.0 / value)
            | set_times(&mut self.scaled.upper, &problem.upper, 1.0 / value)
            | set_times(&mut self.scaled.cost, &problem.cost, 1.0 / cost)
            | set_times(&mut self.scaled.quadratic, &problem.quadratic, value / cost);
        if let Some(simplex) = self.simplex.as_mut().filter(|_| has_changed) {
            simplex.expect_other_columns();
        }
    }

    pub fn undetermined_duals(&mut self) -> Vec<bool> {
        let Some(Attempt { scaled, factor, point, .. }) = self.proved.then(|| self.attempt()).flatten()
        else {
            return Vec::new();
        };
        let weights: Vec<f64> = point.free.iter().map(|&free| f64::from(free)).collect();
        factor.compute(&scaled.matrix, &weights, 1e-11);
        factor.null_vector().iter().map(|entry| entry.abs() > 1e-7).collect()
    }
}

/// True if that changed anything.
fn set_times(scaled: &mut Vec<f64>, values: &[f64], factor: f64) -> bool {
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

impl Attempt<'_> {
    fn resume(&mut self) -> bool {
        self.find_face(false) && self.least_norm.solve(self.scaled, self.point, Patience::Little)
    }

    fn restart(&mut self) -> bool {
        let mut interior = Interior::new(self.scaled, 150, Pace::AtOnce);
        for accuracy in [1e-10, 1e-12, 1e-14, 1e-16] {
            let reached = interior.advance(self.scaled, self.factor, accuracy);
            *self.point = interior.point(self.scaled);
            if interior.is_near_optimum()
                && self.find_face(true)
                && self.least_norm.solve(self.scaled, self.point, Patience::Much)
            {
                return true;
            }
            if !reached {
                break;
            }
        }
        false
    }

    fn find_face(&mut self, is_central: bool) -> bool {
        reprice::polish(self.scaled, self.factor, self.point, is_central);
        find_face(self.scaled, self.point)
    }
}
