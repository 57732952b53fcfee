//! The loop itself, after the flowchart of Aghamohamadi et al. (2019): dispatch, price, respond, test, update.
//!
//! Either-or rules, such as "a store may not charge and discharge at once", need binary variables, whose values are
//! called the *modes*. Prices jump when the modes change. So the loop converges with the modes held, and only then
//! *reviews* them: it searches for cheaper modes at the demand that it has reached.

use super::course::IterationSeries;
use super::iteration::{Answer, FixedPointMap, Iteration, State};
use super::market::Market;
use super::outcome::{LoadRecord, Outcome, Record};
use super::retail;
use super::rules::Rule;
use super::update::{Ending, Updater};
use super::without_hub::WithoutHub;
use crate::demand::welfare;
use crate::dispatch::Formulation;
use crate::error::{Error, Result};
use crate::hub::Series;
use crate::solver::{Failure, Wanted};
use crate::tariff::pooled;

/// The loop starts again in cheaper modes at most this many times, as two sets of modes can each prefer the other.
pub const MOST_RESTARTS: usize = 3;
/// On a horizon of more steps than this, which is about a week of hours, an iteration counts as slow.
const LONG_HORIZON: usize = 200;

/// What a caller wants beyond the equilibrium.
#[derive(Clone, Copy, Default)]
pub struct Extras<'a> {
    /// Whether to measure the loop's gain, which takes further iterations.
    pub gain: bool,
    /// Whether the last dispatch must give marginal costs, even if the price rule does not use them.
    pub marginal_costs: bool,
    /// Whether the record of each iteration keeps its series.
    pub series: bool,
    /// Is called after each iteration, with its number and its residual.
    pub progress: Option<&'a dyn Fn(usize, f64)>,
    /// The demand from which the loop starts, in place of the baseline.
    pub start: Option<&'a [Series]>,
}

pub struct Loop<'a> {
    pub market: Market<'a>,
    pub(super) rule: Box<dyn Rule>,
    extras: Extras<'a>,
    pub(super) history: Vec<Record>,
}

/// Where the loop stopped, with one set of modes held.
struct Stop {
    state: State,
    last: Iteration,
    /// The number of iterations up to here, including those in earlier modes.
    iterations: usize,
    not_converged: Option<String>,
    undetermined_prices: usize,
}

/// The iteration with the least residual so far. With momentum the last one may be far worse, as it overshoots by design.
struct Best {
    state: State,
    iteration: Iteration,
    /// The dispatch problem that it solved.
    formulation: Formulation,
}

impl FixedPointMap for Loop<'_> {
    fn iterate(&mut self, state: &[f64]) -> std::result::Result<Iteration, Failure> {
        let Self { market, rule, .. } = self;
        let dispatch = rule.dispatch(market, state)?;
        let prices = rule.price(market, &dispatch);
        market.retail.record_service(&market.customers, &dispatch);
        let consumption = pooled(market.tariffs(), &dispatch.served);
        let answer = market.respond(&prices.by_load, &consumption);
        let residual = rule.residual(market, &dispatch, &answer);
        let image = rule.image(market, prices.by_load, &consumption, &answer);
        let Answer { quotes, responses } = answer;
        Ok(Iteration { dispatch, hub_prices: prices.hub, quotes, responses, residual, image })
    }

    fn within_limits(&self, state: State, last: &Iteration) -> State {
        self.rule.within_limits(&self.market, state, last)
    }

    fn metric(&self, state: &[f64]) -> Option<State> {
        self.rule.metric(state)
    }

    fn take_more_care(&mut self) {
        self.rule.take_more_care();
    }

    fn is_slow(&self) -> bool {
        self.market.model.hub.steps() > LONG_HORIZON
    }
}

impl<'a> Loop<'a> {
    pub fn new(market: Market<'a>, rule: Box<dyn Rule>, extras: Extras<'a>) -> Self {
        Self { market, rule, extras, history: Vec::new() }
    }

    /// Converges, and does so again for as long as the new demand has cheaper modes. Returns the last state too.
    pub fn settle(&mut self) -> Result<(Outcome, State)> {
        let mut stop = self.converge_from_the_start()?;
        let mut review = self.market.review(&stop.last.dispatch);
        for _ in 0..MOST_RESTARTS {
            if !review.adopted {
                break;
            }
            match self.converge(stop.state.clone()) {
                Ok(next) if next.not_converged.is_none() || stop.not_converged.is_some() => stop = next,
                // An equilibrium in dearer modes is a better answer than none, and its warning gives the gap.
                _ => break,
            }
            review = self.market.review(&stop.last.dispatch);
        }

        let Market { model, customers, formulation, .. } = &self.market;
        let Stop { state, last, iterations, not_converged, undetermined_prices } = stop;
        let perceived = retail::perceived_prices(customers, &last.quotes);
        let outcome = Outcome {
            accounts: retail::accounts(model, customers, &last, &perceived)?,
            without_hub: WithoutHub::new(model, customers, perceived),
            not_converged: not_converged.or_else(|| retail::unsettled_members(&model.hub, &last)),
            last,
            customers: customers.clone(),
            history: self.history[..iterations].to_vec(),
            review,
            undetermined_prices,
            needed_flow: formulation.purpose.needed_flow,
        };
        model.settings.limits.cancel.check()?;
        Ok((outcome, state))
    }

    /// Goes on under another rule, and returns its state for `demand`.
    pub fn change_rule(&mut self, rule: Box<dyn Rule>, demand: &[Series]) -> Option<State> {
        self.rule = rule;
        self.rule.start(&mut self.market, demand).ok()
    }

    /// Converges from the baseline or, if the hub cannot serve that, from a demand that it can serve.
    fn converge_from_the_start(&mut self) -> Result<Stop> {
        if let Some(demand) = self.extras.start {
            return self.converge_from(demand);
        }
        match self.converge_from(&self.market.model.hub.baselines()) {
            Err(error) if self.history.is_empty() => {
                let demand = self.rule.other_start(&mut self.market, error)?;
                self.converge_from(&demand)
            }
            stop => stop,
        }
    }

    fn converge_from(&mut self, demand: &[Series]) -> Result<Stop> {
        let start = self.rule.start(&mut self.market, demand);
        self.converge(start.map_err(|failure| self.market.explain(&failure))?)
    }

    /// Iterates from `state`, with the modes of the either-or rules held.
    fn converge(&mut self, mut state: State) -> Result<Stop> {
        let settings = &self.market.model.settings;
        let mut updater = Updater::new(settings);
        let mut best: Option<Best> = None;
        loop {
            settings.limits.cancel.check()?;
            self.market.dispatcher.expect_solve(self.rule.opening_dispatches() + self.history.len());
            let next = match self.iterate(&state) {
                Ok(iteration) => {
                    self.record(&iteration);
                    if let Some(ending) = updater.test(&state, &iteration) {
                        let is_better = |best: &Best| {
                            matches!(ending, Ending::NotConverged { .. })
                                && best.iteration.residual.overall < iteration.residual.overall
                        };
                        return Ok(match best.filter(is_better) {
                            Some(best) => self.stop_at_best(best, &ending),
                            None => self.stop(state, iteration, &ending),
                        });
                    }
                    let is_best = best
                        .as_ref()
                        .is_none_or(|best| iteration.residual.overall < best.iteration.residual.overall);
                    if updater.has_momentum() && is_best {
                        let formulation = self.market.formulation.clone();
                        best = Some(Best { state: state.clone(), iteration: iteration.clone(), formulation });
                    }
                    updater.update(self, &state, iteration)
                }
                Err(failure) => updater.backtrack(state, failure),
            };
            state = next.map_err(|failure| self.explain(&updater, failure))?;
        }
    }

    pub(super) fn record(&mut self, iteration: &Iteration) {
        let Iteration { dispatch, hub_prices, residual, responses, .. } = iteration;
        let hub = &*self.market.model.hub;
        let of_load = |load: usize| {
            let devices = self.market.customers[load].devices();
            let before = devices.and_then(|devices| devices.at_reference.as_ref());
            let satisfaction = match before.zip(responses[load].devices.as_ref()) {
                Some((before, after)) => welfare::satisfaction(hub, &before.consumption, &after.consumption),
                None => welfare::satisfaction(hub, &hub.loads[load].baseline, &dispatch.demand[load]),
            };
            let served = &dispatch.served[load];
            LoadRecord {
                energy: hub.energy(&dispatch.net[load]),
                served: hub.energy(served),
                served_value: hub.value(served, &hub_prices.carriers[hub.loads[load].carrier.0]),
                satisfaction,
            }
        };
        let loads = (0..hub.loads.len()).map(of_load).collect();
        let number = self.history.len() + 1;
        let series = (self.extras.series && IterationSeries::has_room(hub, number))
            .then(|| IterationSeries::new(hub, &self.market.customers, number, iteration));
        self.history.push(Record { residual: residual.overall, hub_cost: dispatch.cost, loads, series });
        if let Some(progress) = self.extras.progress {
            progress(number, residual.overall);
        }
    }

    fn stop_at_best(&mut self, Best { state, iteration, formulation }: Best, ending: &Ending) -> Stop {
        // The review of the modes starts from the dispatcher's last solve. That solve has succeeded once already.
        *self.market.formulation = formulation;
        self.market.dispatcher.solve(&self.market.formulation.problem).ok();
        // The history ends with the iteration that is reported.
        self.history.pop();
        self.record(&iteration);
        self.stop(state, iteration, ending)
    }

    fn stop(&mut self, state: State, mut last: Iteration, ending: &Ending) -> Stop {
        let model = self.market.model;
        let not_converged = ending.diagnosis(model, &*self.rule, &last);
        let undetermined_prices = self.rule.undetermined_prices(&mut self.market);
        if undetermined_prices > 0 {
            // Which of several valid prices a warm solver finds depends on earlier runs, and an answer must not. So the
            // last iteration is repeated from a cold start, and that one is kept if it is an equilibrium too.
            self.market.dispatcher.forget();
            let allowed = last.residual.overall.max(model.settings.tolerance);
            last = self.iterate(&state).ok().filter(|cold| cold.residual.overall <= allowed).unwrap_or(last);
        }
        // Duals that are fit to be prices take several times as long as the flows, so only this dispatch gets them.
        if self.extras.marginal_costs
            && let Ok(priced) = self.market.trial_dispatch(last.dispatch.demand.clone(), Wanted::Prices)
        {
            last.dispatch.solution.duals = priced.solution.duals;
        }
        Stop { state, last, iterations: self.history.len(), not_converged, undetermined_prices }
    }

    /// The error for a failed dispatch. After the first iteration it describes the demand that customers wanted, as the
    /// damped state on the way there would mean little to the user.
    fn explain(&mut self, updater: &Updater, failure: Failure) -> Error {
        let Some(wanted) = updater.last_image() else { return self.market.explain(&failure) };
        let failure = self.iterate(wanted).err().unwrap_or(failure);
        self.market.explain(&failure).within("at the demand that its prices call for")
    }
}
