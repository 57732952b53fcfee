//! Operation without the either-or rules. Its cost is convex in the sizes and never above the true cost, so that
//! each solve gives a plane below that cost.

use super::member::Member;
use super::sizing::Sizing;
use crate::dispatch::{Formulation, Purpose, explain, loosened};
use crate::error::Result;
use crate::hub::Hub;
use crate::solver::{Builder, Failure, Solver, Wanted, full};
use crate::statistics::peak;
use rayon::prelude::*;

/// `value + gradient · (sizes − at)`.
#[derive(Clone)]
pub struct Plane {
    pub at: Vec<f64>,
    pub value: f64,
    pub gradient: Vec<f64>,
}

/// The best sizes of a relaxed problem, and what no plan within its reach can cost less than.
pub struct Bounded {
    pub sizes: Vec<f64>,
    pub bound: f64,
}

pub enum Cut {
    /// Below the operating part of the objective.
    Cost(Plane),
    /// Above zero only at sizes that cannot serve some member.
    Shortfall(Plane),
}

pub struct Relaxation<'a> {
    sizing: &'a Sizing,
    /// Each with a solver for its cost, and one for its shortfall.
    members: Vec<(Formulation, [Solver; 2])>,
}

/// What the largest sizes can move. The ceiling on flows must lie above it, or a larger size would seem not to pay.
fn largest_flow(hub: &Hub) -> f64 {
    let mut flows: Vec<f64> = hub.sizes.iter().map(|size| size.max).collect();
    for source in &hub.sources {
        if let Some(size) = source.size {
            flows[size] *= peak(&source.profile);
        }
    }
    peak(&flows)
}

impl<'a> Relaxation<'a> {
    pub fn new(sizing: &'a Sizing) -> Self {
        let member = |member: &Member| {
            let honoured = largest_flow(&member.model.hub);
            let purpose = Purpose { sizing: true, honoured, ..Purpose::default() };
            let solver = Solver::new(member.model.settings.shortcuts).wanting(Wanted::Cost);
            (Formulation::new(&member.model.hub, &purpose), [solver.clone(), solver])
        };
        Self { sizing, members: sizing.members.iter().map(member).collect() }
    }

    /// Gives up the solvers' memory.
    pub fn forget(&mut self) {
        for solver in self.members.iter_mut().flat_map(|(_, solvers)| solvers) {
            *solver = solver.blank();
        }
    }

    pub fn columns(&self) -> usize {
        self.members.iter().map(|(formulation, _)| formulation.problem.columns()).sum()
    }

    /// Solves the members in parallel.
    pub fn cut(&mut self, sizes: &[f64]) -> Result<Cut> {
        let solve =
            |((formulation, [solver, for_shortfall]), member): (&mut (Formulation, [Solver; 2]), &Member)| {
                member.model.settings.limits.cancel.check()?;
                formulation.set(&member.model.hub.baselines(), sizes);
                let plane = |problem, solution: crate::solver::Solution| Plane {
                    at: sizes.to_vec(),
                    gradient: formulation.size_gradient(problem, &solution, sizes.len()),
                    value: problem.linear_cost(&solution.values),
                };
                let failed = |failure| {
                    explain(&member.model, formulation, &failure).within(&format!("in {}", member.name))
                };
                match solver.solve(&formulation.problem) {
                    Ok(solution) => Ok(Cut::Cost(plane(&formulation.problem, solution))),
                    Err(Failure::Infeasible | Failure::Numerical(_)) => {
                        let loose = loosened(&member.model.hub, &formulation.problem);
                        for_shortfall
                            .solve(&loose)
                            .map(|solution| Cut::Shortfall(plane(&loose, solution)))
                            .map_err(failed)
                    }
                    Err(failure) => Err(failed(failure)),
                }
            };
        let (mut costs, mut shortfalls) = (Vec::new(), Vec::new());
        for cut in
            self.members.par_iter_mut().zip(&self.sizing.members).map(solve).collect::<Result<Vec<_>>>()?
        {
            match cut {
                Cut::Cost(plane) => costs.push(plane),
                Cut::Shortfall(plane) => shortfalls.push(plane),
            }
        }
        if let Some(worst) =
            shortfalls.into_iter().max_by(|first, second| first.value.total_cmp(&second.value))
        {
            return Ok(Cut::Shortfall(worst));
        }
        let weights = self.sizing.weights(&self.sizing.by_scenario(costs.iter().map(|plane| plane.value)));
        let mut sum = Plane { at: sizes.to_vec(), value: 0.0, gradient: vec![0.0; sizes.len()] };
        for (plane, member) in costs.iter().zip(&self.sizing.members) {
            let weight = weights[member.scenario] * member.repeat;
            sum.value += weight * plane.value;
            for (sum, slope) in sum.gradient.iter_mut().zip(&plane.gradient) {
                *sum += weight * slope;
            }
        }
        Ok(Cut::Cost(sum))
    }

    /// All members and continuous sizes as one linear programme.
    pub fn solve_whole(&mut self) -> Option<Bounded> {
        let (sizing, mut builder) = (self.sizing, Builder::default());
        let columns: Vec<usize> = sizing
            .sizes
            .iter()
            .zip(&sizing.yearly_costs)
            .map(|(size, cost)| builder.column(0, *cost, (size.min, size.max), 1.0))
            .collect();
        for ((formulation, _), member) in self.members.iter_mut().zip(&sizing.members) {
            formulation.set(&member.model.hub.baselines(), &vec![0.0; columns.len()]);
            formulation.embed(&mut builder, &columns, member.repeat * sizing.probabilities[member.scenario]);
        }
        let problem = builder.finish();
        let values = full::any_optimum(&problem).ok()?;
        Some(Bounded { sizes: values[..columns.len()].to_vec(), bound: problem.linear_cost(&values) })
    }
}
