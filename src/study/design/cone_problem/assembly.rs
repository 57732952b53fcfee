//! A cone problem as the solver takes it. The other files of this folder add its rows.

use super::ConeProblem;
use super::objective::{Objective, Weights};
use crate::model::Limit;
use crate::solver::{Conic, Quadratic};

/// A bound above this multiple of its scale is left out, to preserve the solver's digits.
pub const MAX_SCALED_BOUND: f64 = 1e6;

/// How the dispatch enters the problem.
#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    /// With all the columns and rows of its LP.
    Embedded,
    /// By cuts on its cost. See `cutting_planes.rs`.
    CuttingPlanes,
}

pub struct LimitRow {
    pub limit: Limit,
    pub row: usize,
    /// How far the row's right side moves when the limit is relaxed by its scale.
    pub sensitivity: f64,
}

/// The cone that limits the CSI of one load.
pub struct CsiCone {
    /// The index of the load among the responding loads.
    pub load: usize,
    pub first_row: usize,
    pub radius: f64,
}

/// A cone problem as the solver takes it, and the columns and rows from which its solution is read.
pub struct Assembly<'a> {
    pub problem: ConeProblem<'a>,
    pub objective: Objective<'a>,
    pub method: Method,
    /// The objective is `level_objective(x) + fixed_weight · f − cost_weight · (c + margin) − s`.
    pub level_objective: Quadratic,
    pub fixed_weight: f64,
    pub cost_weight: f64,
    /// With the embedded dispatch the solver's objective is multiplied by the number of steps, so that the duals of a
    /// step's rows are about 1.
    pub objective_scale: f64,
    pub conic: Conic,
    /// The columns of the demand and of the dispatch come before this one.
    pub first_level: usize,
    pub fixed_column: Option<usize>,
    pub cost_column: Option<usize>,
    pub relaxation_column: Option<usize>,
    pub limit_rows: Vec<LimitRow>,
    /// For each column of demand, the row that ties it to the levels.
    pub demand_rows: Vec<usize>,
    /// For each level, the row that makes it equal to its group's.
    pub group_rows: Vec<usize>,
    pub csi_cones: Vec<CsiCone>,
    pub margin_row: Option<usize>,
}

impl<'a> Assembly<'a> {
    pub fn new(problem: ConeProblem<'a>, objective: Objective<'a>, method: Method) -> Self {
        let ConeProblem { context, model, .. } = problem;
        let steps = context.model.hub.steps();
        let Weights { level_objective, fixed_weight, cost_weight } = objective.weights(&problem);
        let mut conic = Conic::default();
        conic.columns(if problem.has_dispatch && method == Method::Embedded {
            context.dispatch.columns()
        } else {
            model.loads.len() * steps
        });
        Self {
            problem,
            objective,
            method,
            level_objective,
            fixed_weight,
            cost_weight,
            objective_scale: if method == Method::Embedded { steps as f64 } else { 1.0 },
            first_level: conic.columns(problem.level_count()),
            conic,
            fixed_column: None,
            cost_column: None,
            relaxation_column: None,
            limit_rows: Vec::new(),
            demand_rows: Vec::new(),
            group_rows: Vec::new(),
            csi_cones: Vec::new(),
            margin_row: None,
        }
    }

    /// Adds the row `terms ≤ side` as a part of `limit`.
    pub fn add_limit_row(
        &mut self,
        limit: Limit,
        terms: &[(usize, f64)],
        side: f64,
        sensitivity: f64,
    ) -> usize {
        let row = self.conic.at_most(terms.iter().copied(), side);
        self.limit_rows.push(LimitRow { limit, row, sensitivity });
        row
    }
}
