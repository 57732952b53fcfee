//! The loop: dispatch, price, respond, until demand stops changing.

mod alone;
mod anderson;
mod gain;
mod implicit;
mod iteration;
mod marginal;
mod summary;
pub mod timeseries;
mod trouble;
mod warnings;

pub use iteration::Iteration;

use crate::case::Model;
use crate::case::schema::{Method, PriceRule};
use crate::demand::{Customer, welfare};
use crate::dispatch::{self, Dispatcher, Formulation, Purpose};
use crate::error::{Error, ErrorKind, Result};
use crate::hub::Hub;
use crate::solver::{Failure, Review, Solver};
use anderson::Anderson;
use implicit::Implicit;
use std::collections::VecDeque;
use std::sync::Arc;

/// How often the loop may start again in cheaper modes.
const MODE_ROUNDS: usize = 3;
/// How often a step to a demand that the hub cannot serve is halved, in a whole run.
const MOST_RETREATS: usize = 30;

/// How many steps may end on a jump in price before the loop gives up.
const MOST_JUMPS: usize = 5;
/// Anderson's method has stalled when this many iterations have not halved the residual.
const PATIENCE: usize = 10;

/// One line of the loop's history.
#[derive(Clone, Debug)]
pub struct Record {
    pub residual: f64,
    pub cost: f64,
    /// Each load's energy and satisfaction index.
    pub loads: Vec<(f64, Option<f64>)>,
}

#[derive(Clone, Debug)]
pub struct Outcome {
    /// The dispatch, prices and demand of one iteration.
    pub last: Iteration,
    /// As they took part: inelastic if the run was, and with critical hours named.
    pub customers: Vec<Customer>,
    pub history: Vec<Record>,
    /// How the loop failed to converge, if it did.
    pub trouble: Option<String>,
    pub review: Review,
    /// Steps in which a load's marginal price is one of several that are all right.
    pub undetermined_prices: usize,
    pub alone: alone::Alone,
    /// The remote limit that the dispatch turned out to need, or zero.
    pub honoured: f64,
    state: Vec<f64>,
}

/// Solves one model after another, and reuses what they share. Answers do not depend on what came before.
#[derive(Default)]
pub struct Engine {
    built: Option<(Arc<Hub>, Purpose, Formulation)>,
    /// The solver as the first iterations of the last run left it; the same iteration of a similar run is nearby.
    solvers: Vec<Solver>,
}

/// A run in progress.
struct Run<'a> {
    model: &'a Model,
    customers: Vec<Customer>,
    purpose: &'a Purpose,
    formulation: &'a mut Formulation,
    dispatcher: Dispatcher,
    solvers: &'a mut Vec<Solver>,
    /// The place in `solvers` that the dispatcher's solver came from.
    borrowed: usize,
    /// By load, the steps with no price under the marginal rule.
    unpriced: Vec<Vec<bool>>,
    history: Vec<Record>,
}

/// What a caller wants beyond the equilibrium.
#[derive(Clone, Copy, Default)]
pub struct Extras<'a> {
    pub gain: bool,
    /// Told the count and residual of each iteration.
    pub progress: Option<&'a dyn Fn(usize, f64)>,
}

impl Engine {
    /// The equilibrium, and the loop's gain there if it was asked for and exists.
    pub fn solve(&mut self, model: &Model, extras: Extras) -> Result<(Outcome, Option<f64>)> {
        let first = self.solve_honouring(model, 0.0, extras);
        let Err(error) = &first else { return first };
        let mut kind = error.kind();
        // The ceiling that stands in for remote limits may be what failed, and not the hub.
        if let Some((.., formulation)) = self.built.as_ref().filter(|_| kind == ErrorKind::Infeasible) {
            if formulation.problem.layout.capped.is_empty() {
                return first;
            }
            return self.solve_honouring(model, 5.0 * formulation.ceiling, extras).or(first);
        }
        while let Some(limit) =
            self.built.as_ref().and_then(|built| built.2.next_limit).filter(|_| kind == ErrorKind::Unbounded)
        {
            match self.solve_honouring(model, limit, extras) {
                Err(error) => kind = error.kind(),
                solved => return solved,
            }
        }
        first
    }

    fn solve_honouring(
        &mut self,
        model: &Model,
        honoured: f64,
        extras: Extras,
    ) -> Result<(Outcome, Option<f64>)> {
        let mut customers = model.customers.clone();
        if model.settings.inelastic {
            customers.iter_mut().for_each(|customer| customer.elasticity = None);
        }
        let responsive = if model.settings.rule == PriceRule::Marginal {
            marginal::groups(model, &customers)
        } else {
            Vec::new()
        };
        let purpose =
            Purpose { sizing: false, rolling: model.settings.rolling.is_some(), responsive, honoured };
        self.built.take_if(|built| !Arc::ptr_eq(&built.0, &model.hub) || built.1 != purpose);
        let (_, purpose, formulation) = self.built.get_or_insert_with(|| {
            let formulation = Formulation::new(&model.hub, &purpose);
            (Arc::clone(&model.hub), purpose, formulation)
        });
        let dispatcher = Dispatcher::new(&model.settings);
        self.solvers.retain(|solver| solver.takes_shortcuts() == model.settings.shortcuts);
        let mut run = Run {
            model,
            customers,
            purpose,
            formulation,
            dispatcher,
            solvers: &mut self.solvers,
            borrowed: 0,
            unpriced: Vec::new(),
            history: Vec::new(),
        };
        run.borrow_solver();
        let outcome = run.settle(extras).map(|outcome| {
            let gain = extras.gain.then(|| run.gain(&outcome)).flatten();
            (outcome, gain)
        });
        run.return_solver();
        outcome
    }
}

impl Run<'_> {
    /// Converges with the either-or modes fixed, and again for as long as the new demand has cheaper ones.
    fn settle(&mut self, extras: Extras) -> Result<Outcome> {
        let from = |run: &mut Self, demand: &[crate::hub::Series]| {
            let start = run.start(demand).map_err(|failure| run.explain(&failure))?;
            run.converge(start, extras)
        };
        let mut outcome = match from(self, &self.model.hub.baselines()) {
            Err(error)
                if error.kind() == ErrorKind::Infeasible
                    && self.history.is_empty()
                    && self.model.settings.rule != PriceRule::Marginal =>
            {
                let at_baseline = if self.elastic().next().is_some() {
                    error.within("at the baseline, and at the other demands tried")
                } else {
                    error
                };
                let demand = self.servable_demand().ok_or(at_baseline)?;
                from(self, &demand)?
            }
            outcome => outcome?,
        };
        for round in 0..=MODE_ROUNDS {
            outcome.review =
                self.dispatcher.review(&self.formulation.problem, &outcome.last.dispatch.solution.values);
            if !outcome.review.adopted || round == MODE_ROUNDS {
                break;
            }
            match self.converge(outcome.state.clone(), extras) {
                Ok(next) if next.trouble.is_none() || outcome.trouble.is_some() => outcome = next,
                _ => break,
            }
        }
        Ok(outcome)
    }

    /// The paper's flowchart.
    fn converge(&mut self, mut state: Vec<f64>, extras: Extras) -> Result<Outcome> {
        let settings = &self.model.settings;
        let mut anderson =
            Anderson::new(if settings.method == Method::Anderson { 5 } else { 0 }, settings.damping);
        let mut recent = VecDeque::<Vec<f64>>::new();
        let (mut count, mut retreats, mut wanted) = (0, 0, Vec::new());
        let (mut implicit, mut progress) = (None::<Implicit>, (f64::INFINITY, 0));
        loop {
            self.turn_solver();
            let last = match (self.iterate(&state), recent.back()) {
                (Ok(iteration), _) => iteration,
                (Err(Failure::Infeasible | Failure::Numerical(_)), Some(feasible))
                    if retreats < MOST_RETREATS =>
                {
                    retreats += 1;
                    state
                        .iter_mut()
                        .zip(feasible)
                        .for_each(|(state, feasible)| *state = (*state + feasible) / 2.0);
                    anderson.forget();
                    continue;
                }
                (Err(failure), Some(_)) => {
                    let failure = self.iterate(&wanted).err().unwrap_or(failure);
                    return Err(self.explain(&failure).within("at the demand that its prices call for"));
                }
                (Err(failure), None) => return Err(self.explain(&failure)),
            };
            count += 1;
            self.record(&last, extras);
            let converged = last.residual.max(last.own_residual) < settings.tolerance;
            if converged
                || count == settings.max_iterations
                || !last.residual.is_finite()
                || last.residual > 1e6
                || implicit.as_ref().is_some_and(|implicit| implicit.jumps == MOST_JUMPS)
            {
                recent.push_back(state.clone());
                let jump = implicit
                    .filter(|implicit| implicit.jumps == MOST_JUMPS)
                    .and_then(|implicit| implicit.jump);
                let trouble = (!converged).then(|| {
                    trouble::diagnose(
                        self.model,
                        &last,
                        jump.as_ref(),
                        &self.history[self.history.len() - count..],
                        recent.make_contiguous(),
                    )
                });
                let (last, undetermined_prices) = self.make_repeatable(last, &state);
                let alone = alone::Alone::new(&self.model.hub, &self.customers);
                let (customers, history) = (self.customers.clone(), self.history.clone());
                return Ok(Outcome {
                    last,
                    customers,
                    history,
                    trouble,
                    review: Review::default(),
                    undetermined_prices,
                    alone,
                    honoured: self.purpose.honoured,
                    state,
                });
            }
            let distance = last.residual.max(last.own_residual);
            if distance < progress.0 / 2.0 {
                progress = (distance, count);
            }
            if settings.method == Method::Anderson && count >= progress.1 + PATIENCE {
                implicit.get_or_insert_default();
            }
            let next = match &mut implicit {
                Some(implicit) => implicit.next(self, &state, &last).map_err(|failure| {
                    let failure = self.iterate(&last.image).err().unwrap_or(failure);
                    self.explain(&failure).within("at the demand that its prices call for")
                })?,
                None => self.within_limits(anderson.next(&state, &last.image, distance), &last),
            };
            wanted = last.image;
            recent.push_back(std::mem::replace(&mut state, next));
            recent.drain(..recent.len().saturating_sub(trouble::MEMORY));
        }
    }

    fn record(&mut self, iteration: &Iteration, extras: Extras) {
        let (hub, dispatch) = (&*self.model.hub, &iteration.dispatch);
        let figures = |load: usize| {
            (
                hub.energy(&dispatch.served[load]),
                welfare::satisfaction(hub, &hub.loads[load].baseline, &dispatch.demand[load]),
            )
        };
        self.history.push(Record {
            residual: iteration.residual,
            cost: dispatch.cost,
            loads: (0..hub.loads.len()).map(figures).collect(),
        });
        extras.progress.inspect(|progress| progress(self.history.len(), iteration.residual));
    }

    fn explain(&self, failure: &Failure) -> Error {
        dispatch::explain(self.model, self.formulation, failure)
    }

    /// The first iterations take long steps, so each keeps a solver of its own from run to run.
    fn turn_solver(&mut self) {
        let place =
            (self.history.len() + usize::from(self.model.settings.rule == PriceRule::Marginal)).min(3);
        if place != self.borrowed && self.model.hub.steps() <= 1000 {
            self.return_solver();
            self.borrowed = place;
            self.borrow_solver();
        }
    }

    fn borrow_solver(&mut self) {
        while self.solvers.len() <= self.borrowed {
            self.solvers.push(
                self.solvers.last().cloned().unwrap_or_else(|| Solver::new(self.model.settings.shortcuts)),
            );
        }
        std::mem::swap(&mut self.dispatcher.whole.solver, &mut self.solvers[self.borrowed]);
    }

    fn return_solver(&mut self) {
        std::mem::swap(&mut self.dispatcher.whole.solver, &mut self.solvers[self.borrowed]);
    }
}
