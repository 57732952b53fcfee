//! The operating cost without the either-or rules, as a function of the sizes `s`. These are Benders' subproblems.
//!
//! Sizes enter an operating case's dispatch LP only through its bounds and right sides:
//!
//! ```text
//! Q(s) = minimum of  cost · y   subject to  A y = b(s),  lower(s) ≤ y ≤ upper(s)
//! ```
//!
//! So `Q` is convex, the LP's duals give its gradient, and it is never above the cost with the rules. If the LP is
//! infeasible, the least violation of its rows is minimised instead, which is convex in the sizes too.

use super::operating_case::OperatingCase;
use super::sizing::Sizing;
use crate::dispatch::{Formulation, Purpose, explain_failure, feasibility_relaxation};
use crate::error::Result;
use crate::hub::Hub;
use crate::parallel;
use crate::solver::{Builder, Failure, Problem, Solution, Solver, Wanted, reference};
use crate::statistics::peak;

/// The affine function `value + gradient · (sizes − at)`.
pub struct Plane {
    pub at: Vec<f64>,
    pub value: f64,
    pub gradient: Vec<f64>,
}

pub enum Cut {
    /// This plane is nowhere above the operating part of the objective.
    Optimality(Plane),
    /// This plane is above zero only at sizes that cannot serve some operating case.
    Feasibility(Plane),
}

/// The best sizes of a relaxed problem, and a lower bound on the objective of any plan that it covers.
pub struct Bounded {
    pub sizes: Vec<f64>,
    pub bound: f64,
}

pub struct Relaxation<'a> {
    sizing: &'a Sizing,
    subproblems: Vec<Subproblem<'a>>,
}

/// The LP of one operating case. Each solver starts from its own last solution.
struct Subproblem<'a> {
    case: &'a OperatingCase,
    formulation: Formulation,
    cost_solver: Solver,
    violation_solver: Solver,
}

impl<'a> Relaxation<'a> {
    pub fn new(sizing: &'a Sizing) -> Self {
        Self { sizing, subproblems: sizing.cases.iter().map(Subproblem::new).collect() }
    }

    /// Frees the memory that the solvers keep for their warm starts.
    pub fn release_solvers(&mut self) {
        for Subproblem { cost_solver, violation_solver, .. } in &mut self.subproblems {
            *cost_solver = cost_solver.without_warm_start();
            *violation_solver = violation_solver.without_warm_start();
        }
    }

    /// The number of columns of all the LPs together.
    pub fn columns(&self) -> usize {
        self.subproblems.iter().map(|subproblem| subproblem.formulation.problem.columns()).sum()
    }

    /// Solves every subproblem at these sizes. If any is infeasible, the cut is that of the most violated one.
    /// Otherwise it is the sum of their cuts, each with its weight in the objective.
    pub fn cut(&mut self, sizes: &[f64]) -> Result<Cut> {
        let cuts = parallel::try_map(self.subproblems.iter_mut(), |subproblem| subproblem.cut(sizes))?;
        let mut costs = Vec::new();
        let mut violations = Vec::new();
        for cut in cuts {
            match cut {
                Cut::Optimality(plane) => costs.push(plane),
                Cut::Feasibility(plane) => violations.push(plane),
            }
        }
        if let Some(worst) = violations.into_iter().max_by(|a, b| a.value.total_cmp(&b.value)) {
            return Ok(Cut::Feasibility(worst));
        }
        let weights = self.sizing.weights(&self.sizing.by_scenario(costs.iter().map(|plane| plane.value)));
        let mut sum = Plane { at: sizes.to_vec(), value: 0.0, gradient: vec![0.0; sizes.len()] };
        for (plane, case) in costs.iter().zip(&self.sizing.cases) {
            let weight = weights[case.scenario] * case.repeat;
            sum.value += weight * plane.value;
            for (sum, slope) in sum.gradient.iter_mut().zip(&plane.gradient) {
                *sum += weight * slope;
            }
        }
        Ok(Cut::Optimality(sum))
    }

    /// Solves for continuous sizes and all the dispatches at once, without risk aversion. `None` means that the solver
    /// found no optimum.
    ///
    /// ```text
    /// minimise    yearly_costs · s + Σ_i probability_i · repeat_i · cost_i · y_i
    /// subject to  A_i y_i = b_i(s),  lower_i(s) ≤ y_i ≤ upper_i(s)     for each operating case i
    ///             min ≤ s ≤ max
    /// ```
    pub fn solve_as_single_lp(&mut self) -> Option<Bounded> {
        let sizing = self.sizing;
        let mut builder = Builder::default();
        let size_columns: Vec<usize> = sizing
            .sizes
            .iter()
            .zip(&sizing.yearly_costs)
            .map(|(size, cost)| builder.column(0, *cost, (size.min, size.max), 1.0))
            .collect();
        for Subproblem { case, formulation, .. } in &mut self.subproblems {
            formulation.set(&case.model.hub.baselines(), &vec![0.0; size_columns.len()]);
            formulation.embed(&mut builder, &size_columns, sizing.expected_repeats(case));
        }
        let problem = builder.finish();
        let values = reference::any_optimum(&problem).ok()?;
        Some(Bounded { sizes: values[..size_columns.len()].to_vec(), bound: problem.linear_cost(&values) })
    }
}

impl<'a> Subproblem<'a> {
    fn new(case: &'a OperatingCase) -> Self {
        let hub = &case.model.hub;
        let purpose = Purpose { sizing: true, needed_flow: largest_flow(hub), ..Purpose::default() };
        let solver = Solver::new(case.model.settings.shortcuts).wanting(Wanted::Cost);
        Self {
            case,
            formulation: Formulation::new(hub, &purpose),
            cost_solver: solver.clone(),
            violation_solver: solver,
        }
    }

    fn cut(&mut self, sizes: &[f64]) -> Result<Cut> {
        let model = &self.case.model;
        model.settings.limits.cancel.check()?;
        self.formulation.set(&model.hub.baselines(), sizes);
        let formulation = &self.formulation;
        let plane = |problem: &Problem, solution: Solution| Plane {
            at: sizes.to_vec(),
            gradient: formulation.size_gradient(problem, &solution, sizes.len()),
            value: problem.linear_cost(&solution.values),
        };
        let cut = match self.cost_solver.solve(&formulation.problem) {
            Err(Failure::Infeasible | Failure::Numerical(_)) => {
                let violation = feasibility_relaxation(&model.hub, &formulation.problem);
                self.violation_solver
                    .solve(&violation)
                    .map(|solution| Cut::Feasibility(plane(&violation, solution)))
            }
            result => result.map(|solution| Cut::Optimality(plane(&formulation.problem, solution))),
        };
        cut.map_err(|failure| {
            explain_failure(model, formulation, &failure).within(&format!("in {}", self.case.name))
        })
    }
}

/// The largest flow that the largest sizes allow. The dispatch puts a ceiling on flows that have no limit, and it must
/// lie above this, or a larger size would seem not to pay.
fn largest_flow(hub: &Hub) -> f64 {
    let mut flows: Vec<f64> = hub.sizes.iter().map(|size| size.max).collect();
    for source in &hub.sources {
        if let Some(size) = source.size {
            flows[size] *= peak(&source.profile);
        }
    }
    peak(&flows)
}
