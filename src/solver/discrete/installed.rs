//! The strategy that asks a MILP solver which the user has installed.
//!
//! Only the modes are taken from it, because its solution file rounds the continuous values. It reports no bound
//! either, so the later strategies still run to prove one.

use super::modes::Modes;
use super::reformulation::{Reformulation, within_solver_range};
use super::strategy::{ModeSearch, Next, Strategy};
use crate::solver::milp::Program;
use crate::solver::problem::{Failure, Problem};
use std::time::Duration;

/// The share of the time limit that the installed solver gets. The remainder is for proving a bound.
const TIME_SHARE: f64 = 0.8;
/// The nodes that our own search may then spend on that bound.
const BOUND_NODES: u32 = 1_000;

pub struct InstalledSolver;

impl Strategy for InstalledSolver {
    fn run(&self, search: &mut ModeSearch) -> Result<Next, Failure> {
        if let Some(program) = search.limits.program {
            let time = search.deadline.time_left().mul_f64(TIME_SHARE);
            let modes = choose_modes(program, search.problem, search.limits.gap / 2.0, time)?;
            search.incumbent = modes.and_then(|modes| search.complete(modes));
            search.node_limit = search.incumbent.is_some().then_some(BOUND_NODES);
        }
        Ok(Next::Continue)
    }
}

/// The modes that `program` ends with, if any. They may be infeasible if its time ran out.
pub fn choose_modes(
    program: Program,
    problem: &Problem,
    gap: f64,
    time: Duration,
) -> Result<Option<Modes>, Failure> {
    let problem = within_solver_range(problem);
    let all_rules: Vec<usize> = (0..problem.layout.rules.len()).collect();
    let reformulation = Reformulation::new(&problem, &all_rules, problem.scale());
    let values = program.solve(&reformulation.milp, gap, time)?;
    Ok(values.map(|values| reformulation.modes(&problem, &values)))
}
