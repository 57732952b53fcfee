//! Sets up the loop for a model, and keeps what the next model can reuse.
//!
//! A case may write a limit such as 1e12 to mean "no limit", and a solver cannot work with numbers that far apart. The
//! dispatch problem therefore replaces limits far above the loads by a lower ceiling. If the run then fails, the ceiling
//! may be to blame, so the engine tries again with larger limits kept as written.

use super::flowchart::{Extras, Loop};
use super::market::Market;
use super::outcome::Outcome;
use super::plain::PlainCourse;
use super::rules::Rule;
use super::{gain, rules};
use crate::demand::Customer;
use crate::demand::impact::tests_alignment;
use crate::dispatch::{Dispatcher, Formulation, Purpose};
use crate::error::{Error, ErrorKind, Reason, Result};
use crate::hub::{Hub, Series, Trading};
use crate::model::Model;
use crate::solver::{Failure, SolverCache, Wanted, suits_warm_start};
use std::sync::Arc;

/// If the dispatch is infeasible, it is tried once more with every limit up to this multiple of the ceiling kept as
/// written.
const CEILING_RAISE: f64 = 5.0;
/// A loop that misses an emission cap by less than this share is tried again, with its damping times the factor below.
const NEAR_MISS: f64 = 0.1;
const EXTRA_DAMPING: f64 = 0.3;

/// Solves one model after another, and reuses what they share. An answer does not depend on what was solved before.
#[derive(Default)]
pub struct Engine {
    last_problem: Option<LastProblem>,
    memory: SolverCache,
}

/// The dispatch problem of the last hub that was solved.
struct LastProblem {
    hub: Arc<Hub>,
    formulation: Formulation,
}

/// An outcome, with the loop's gain there if that was asked for and exists.
type Solved = (Outcome, Option<f64>);

impl Engine {
    /// An engine for many models that may differ only in their customers.
    pub fn for_sweep() -> Self {
        let mut engine = Self::default();
        engine.memory.expects_repeats = true;
        engine
    }

    /// Prepares for a model whose every iteration must be that of a new engine, but for rounding. Returns whether any
    /// solver will start warm.
    pub fn prepare_exact_run(&mut self) -> bool {
        self.memory.prepare_exact_run(self.suits_warm_start())
    }

    /// Whether the last model was of a kind whose iterations a warm start cannot change.
    pub fn suits_warm_start(&self) -> bool {
        self.last_problem.as_ref().is_some_and(|last| suits_warm_start(&last.formulation.problem.layout))
    }

    /// Runs the loop to its end. A loop that does not converge is no error: the outcome says so.
    pub fn solve(&mut self, model: &Model, extras: Extras) -> Result<Solved> {
        let error = match self.solve_with_any_ceiling(model, extras) {
            Err(error) if error.kind() == ErrorKind::Infeasible && model.demand_lags_prices() => error,
            result => return result,
        };
        if !model.hub.trading.iter().any(Trading::has_cap) {
            return Err(error);
        }
        let solved =
            self.solve_from_uncapped(model, extras).or_else(|| self.solve_damped(model, extras, &error));
        model.settings.limits.cancel.check()?;
        solved.ok_or(error)
    }

    /// Tries shorter moves, which overshoot a cap less, unless the `error` shows that the cap is far out of reach.
    fn solve_damped(&mut self, model: &Model, extras: Extras, error: &Error) -> Option<Solved> {
        if let Some(Reason::UnmetCap { trading, least }) = error.reason()
            && least - model.hub.trading[trading].cap > NEAR_MISS * least.abs()
        {
            return None;
        }
        let mut damped = model.clone();
        damped.settings.damping *= EXTRA_DAMPING;
        self.solve_with_any_ceiling(&damped, extras)
            .ok()
            .filter(|(outcome, _)| outcome.not_converged.is_none())
    }

    /// A loop may run into an emission cap on its way to an equilibrium that meets the cap. So this starts again from
    /// the equilibrium without caps, which is near.
    fn solve_from_uncapped(&mut self, model: &Model, extras: Extras) -> Option<Solved> {
        let mut uncapped = model.clone();
        Arc::make_mut(&mut uncapped.hub).trading.iter_mut().for_each(|terms| terms.cap = f64::INFINITY);
        let (outcome, _) = self.solve_with_any_ceiling(&uncapped, Extras::default()).ok()?;
        let extras = Extras { start: Some(&outcome.last.dispatch.demand), ..extras };
        let solved = self.solve_keeping_limits(model, outcome.needed_flow, extras).ok();
        solved.filter(|(outcome, _)| outcome.not_converged.is_none())
    }

    fn solve_with_any_ceiling(&mut self, model: &Model, extras: Extras) -> Result<Solved> {
        model.settings.limits.cancel.check()?;
        let error = match self.solve_keeping_limits(model, 0.0, extras) {
            Err(error) if !error.is(Reason::UnmetTarget) => error,
            result => return result,
        };
        let Some(LastProblem { formulation, .. }) = &self.last_problem else { return Err(error) };
        match error.kind() {
            ErrorKind::Infeasible if !formulation.problem.layout.capped.is_empty() => {
                self.solve_keeping_limits(model, CEILING_RAISE * formulation.ceiling, extras).or(Err(error))
            }
            ErrorKind::Unbounded => self.solve_until_bounded(model, extras, error),
            _ => Err(error),
        }
    }

    /// A lower bound on the cost of serving `demand`, which is found much faster than a dispatch.
    /// `needed_flow` is that of the model's [`Outcome`].
    pub fn bound(
        &mut self,
        model: &Model,
        demand: &[Series],
        needed_flow: f64,
    ) -> std::result::Result<f64, Failure> {
        self.last_problem = None;
        let mut formulation = Formulation::new(&model.hub, &Purpose { needed_flow, ..Purpose::default() });
        formulation.set(demand, &[]);
        let mut dispatcher = self.dispatcher(model, Wanted::Values);
        let cost = dispatcher.relaxed_cost(&formulation.problem);
        self.memory = dispatcher.into_memory();
        cost
    }

    /// Puts the very large limits back one by one, from the smallest, until one of them bounds the dispatch.
    fn solve_until_bounded(&mut self, model: &Model, extras: Extras, unbounded: Error) -> Result<Solved> {
        while let Some(limit) = self.last_problem.as_ref().and_then(|last| last.formulation.next_limit) {
            match self.solve_keeping_limits(model, limit, extras) {
                Ok(solved) => return Ok(solved),
                Err(error) if error.kind() == ErrorKind::Unbounded => {}
                Err(_) => {
                    let context = format!(
                        "but for a limit of {limit:e}, which is too far above the loads to solve for"
                    );
                    let mend = "write the real limit of one of them, or check their prices and efficiencies";
                    return Err(unbounded.within(&context).mend(mend));
                }
            }
        }
        Err(unbounded)
    }

    /// Runs the loop with every limit up to `needed_flow` kept as written, however far above the loads it is.
    fn solve_keeping_limits(&mut self, model: &Model, needed_flow: f64, extras: Extras) -> Result<Solved> {
        self.with_loop(model, rules::of, needed_flow, extras, |run| {
            let (outcome, state) = run.settle()?;
            let has_gain = extras.gain && outcome.not_converged.is_none();
            let gain = if has_gain { gain::of(run, &outcome.last, &state) } else { None };
            Ok((outcome, gain))
        })
    }

    /// Follows the plain loop, on an engine of its own so that no warm start passes between it and any other solve.
    /// `needed_flow` is that of the model's [`Outcome`].
    pub fn follow_plain_loop(model: &Model, needed_flow: f64, extras: Extras) -> Result<PlainCourse> {
        Self::default().with_loop(model, rules::plain, needed_flow, extras, |run| run.follow_plainly())
    }

    /// Sets up the loop under the rule that `choose_rule` gives, and hands it to `job`.
    fn with_loop<T>(
        &mut self,
        model: &Model,
        choose_rule: fn(&Model, &[Customer]) -> Box<dyn Rule>,
        needed_flow: f64,
        extras: Extras,
        job: impl FnOnce(&mut Loop) -> T,
    ) -> T {
        let mut customers = model.customers.clone();
        if model.settings.inelastic {
            customers.iter_mut().for_each(|customer| customer.elasticity = None);
        }
        let rule = choose_rule(model, &customers);
        let needs_duals = rule.prices_by_duals() || customers.iter().any(tests_alignment);
        // A loop that works with marginal costs has them at its end already.
        let extras = Extras { marginal_costs: extras.marginal_costs && !needs_duals, ..extras };
        let dispatcher = self.dispatcher(model, if needs_duals { Wanted::Prices } else { Wanted::Values });

        let rolling = model.settings.rolling.is_some();
        let purpose = Purpose { sizing: false, rolling, responsive: rule.responsive(), needed_flow };
        self.last_problem
            .take_if(|last| !Arc::ptr_eq(&last.hub, &model.hub) || last.formulation.purpose != purpose);
        let LastProblem { formulation, .. } = self.last_problem.get_or_insert_with(|| LastProblem {
            hub: Arc::clone(&model.hub),
            formulation: Formulation::new(&model.hub, &purpose),
        });

        let mut run = Loop::new(Market::new(model, customers, formulation, dispatcher), rule, extras);
        let result = job(&mut run);
        self.memory = run.market.dispatcher.into_memory();
        result
    }

    /// A dispatcher that starts from the solvers of the last run. The caller must put its memory back.
    fn dispatcher(&mut self, model: &Model, wanted: Wanted) -> Dispatcher {
        Dispatcher::remembering(&model.settings, wanted, std::mem::take(&mut self.memory), model.hub.steps())
    }
}
