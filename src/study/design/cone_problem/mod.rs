//! The convex problem that every search solves. It chooses the levels, the demand and the dispatch together.
//!
//! ```text
//! variables   x_k    level k of the tariff
//!             f      the fixed charge, if the design chooses it
//!             d_lt   demand of responding load l in step t, of h hours
//!             y      flows of the dispatch
//!             c      cost of the dispatch
//!             m      a lower bound on every level of one offer
//!
//! maximise    one of the objectives in `Objective`
//!
//! subject to  A · (d, y) = b,  lower ≤ y ≤ upper,  c = cost · y     the dispatch LP, without either-or rules
//!             d_l = offset_l + slopes_l · x                         see `linear_model`
//!             least_l ≤ offset_l + slopes_l · x ≤ most_l            the load's own `limits`
//!             floor ≤ x_k ≤ cap
//!             m ≤ x_k ≤ max_ratio · m                               for each offer
//!             Σ_k (share of the steps)_k · x_k ≤ max_mean_price     for each offer
//!             min_fixed ≤ f ≤ max_fixed
//!             bill_i(x, f) ≤ reference_i + rise_i · |reference_i|   for each member or group i; see `bills.rs`
//!             d_lt + added_peak_l ≤ max_peak                        for each designed load
//!             Σ_l d_lt + rest_t + moves_t ≤ max_system_peak         over the loads on a designed load's carrier
//!             √(h Σ_t (d_lt − baseline_lt)²) ≤ 1 / min_csi          for each designed load
//!             payments(x, f) − c ≥ margin                           if the goal is the surplus
//! ```
//!
//! The last two constraints are second-order cones. The hub takes no exports, so in a step in which a load exports the
//! equation for `d_lt` becomes `d_lt ≥ offset + slopes · x` and `d_lt ≥ 0`. The hub does take those of a load with
//! devices, and `trial.rs` counts what they save it among the payments. The CSI of such a load is of its consumption.
//!
//! `moves_t` is the part of `y` by which programmes move load. A run moves load only to cut its cost, whereas this
//! problem may also move it to meet the limit. So its optimum is still an upper bound, but the run may break the limit.
//!
//! The solver sees each variable and row divided by its [`Scales`]. All results are in the case's own units.
//!
//! | File | Job |
//! |---|---|
//! | `assembly` | The problem as the solver takes it |
//! | `dispatch_rows` | The rows of the dispatch and of demand |
//! | `limit_rows` | The rows of the design's limits |
//! | `objective` | The objective, and the cone of the margin |
//! | `cutting_planes` | Solves a problem with few levels without embedding the dispatch |
//! | `optimum` | Reads the solution |

mod assembly;
mod cutting_planes;
mod dispatch_rows;
mod limit_rows;
mod objective;
mod optimum;
#[cfg(test)]
mod tests;

use super::context::Context;
use super::linear_model::LinearModel;
use crate::cancel::Deadline;
use crate::case::design::Limits;
use crate::solver::{Failure, Terms};
use assembly::{Assembly, Method};
use std::time::Duration;

pub use objective::Objective;
pub use optimum::{Lagrangian, Optimum};

/// From this many levels on, as with a price for every step, the solver's fast path is tried before Clarabel.
const MANY_LEVELS: usize = 24;
/// A solve with this time limit ends early only if the user cancels it.
const NO_TIME_LIMIT: Duration = Duration::from_secs(365 * 86_400);

/// Further bounds on each level, which a search imposes.
#[derive(Clone)]
pub struct LevelBox {
    pub low: Vec<f64>,
    pub high: Vec<f64>,
    /// The lowest and the highest fixed charge, if that is bounded too.
    pub fixed: Option<[f64; 2]>,
}

/// The levels with `terms · levels ≤ side`, where both are powers.
pub struct HalfSpace {
    pub terms: Terms,
    pub side: f64,
}

#[derive(Clone, Copy)]
pub struct ConeProblem<'a> {
    pub context: &'a Context<'a>,
    pub model: &'a LinearModel,
    pub limits: Limits,
    /// If false, the dispatch and the margin are left out, which makes a solve far quicker.
    pub has_dispatch: bool,
    /// The group of each level, if the levels of a group must be equal. Limits on levels then apply to the groups.
    pub groups: Option<&'a [usize]>,
    pub within: Option<&'a LevelBox>,
    /// Further conditions on the levels, which a search imposes.
    pub half_spaces: &'a [HalfSpace],
    /// A solve that is still running at this time fails with [`Failure::LimitReached`].
    pub abandon_at: Option<&'a Deadline>,
}

impl<'a> ConeProblem<'a> {
    pub fn new(context: &'a Context<'a>, model: &'a LinearModel, limits: Limits) -> Self {
        Self {
            context,
            model,
            limits,
            has_dispatch: true,
            groups: None,
            within: None,
            half_spaces: &[],
            abandon_at: None,
        }
    }

    pub fn level_count(&self) -> usize {
        self.model.surplus.size()
    }

    pub fn solve(&self, objective: Objective) -> Result<Optimum, Failure> {
        let never = self.context.model.settings.limits.cancel.deadline_after(NO_TIME_LIMIT);
        let deadline = self.abandon_at.unwrap_or(&never);
        if deadline.has_passed() {
            return Err(Failure::LimitReached);
        }
        if self.suits_cutting_planes() {
            // The master may be unbounded only for want of a lazy row or a cut, so the whole problem must decide that.
            match self.solve_by(Method::CuttingPlanes, objective, deadline) {
                Err(Failure::Unbounded | Failure::Numerical(_)) => {}
                result => return result,
            }
        }
        let has_many_levels = self.groups.is_none() && self.level_count() >= MANY_LEVELS;
        if has_many_levels
            && self.context.model.settings.shortcuts
            && let Some(result) = self.try_fast_path(objective, deadline)
        {
            return result;
        }
        self.solve_by(Method::Embedded, objective, deadline)
    }

    fn solve_by(
        &self,
        method: Method,
        objective: Objective,
        deadline: &Deadline,
    ) -> Result<Optimum, Failure> {
        let mut assembly = self.assemble(method, objective);
        let point = match method {
            Method::Embedded => std::mem::take(&mut assembly.conic).solve(deadline)?,
            Method::CuttingPlanes => assembly.solve_by_cutting_planes(deadline)?,
        };
        Ok(assembly.optimum(&point))
    }

    fn assemble<'b>(&'b self, method: Method, objective: Objective<'b>) -> Assembly<'b> {
        let mut assembly = Assembly::new(*self, objective, method);
        assembly.add_dispatch();
        assembly.add_demand();
        assembly.add_level_limits();
        assembly.add_half_spaces();
        assembly.add_fixed_charge();
        assembly.add_bill_limits();
        assembly.add_peak_and_csi_limits();
        assembly.add_system_peak_limit();
        assembly.add_margin();
        assembly.add_objective();
        assembly
    }

    /// Solves the embedded problem by the solver's own interior-point method, if that can prove its answer.
    fn try_fast_path(&self, objective: Objective, deadline: &Deadline) -> Option<Result<Optimum, Failure>> {
        let mut assembly = self.assemble(Method::Embedded, objective);
        let point = std::mem::take(&mut assembly.conic).try_fast_path(deadline)?;
        Some(point.map(|point| assembly.optimum(&point)))
    }
}
