//! The flowchart of Aghamohamadi et al. (2019): dispatch, price, respond, test, step.

use super::alone::Alone;
use super::market::Market;
use super::outcome::{Answer, Extras, Iteration, LoadRecord, Map, Outcome, Record, State};
use super::rules::Rule;
use super::step::{Ending, Stepper};
use crate::demand::welfare;
use crate::error::{Error, Result};
use crate::solver::{Failure, Review};
use crate::tariff::pooled;

/// How often the loop may start again in cheaper modes.
const MODE_ROUNDS: usize = 3;

/// A run in progress.
pub struct Loop<'a> {
    pub market: Market<'a>,
    pub rule: Box<dyn Rule>,
    pub extras: Extras<'a>,
    pub history: Vec<Record>,
}

impl Loop<'_> {
    /// Goes round from `state`, with the either-or modes held.
    fn converge(&mut self, mut state: State) -> Result<Outcome> {
        let mut stepper = Stepper::new(&self.market.model.settings);
        loop {
            self.market.model.settings.limits.cancel.check()?;
            self.market.dispatcher.expect_solve(self.rule.opening_dispatches() + self.history.len());
            let iteration = match self.pass(&state) {
                Ok(iteration) => iteration,
                Err(failure) => {
                    state =
                        stepper.retreat(state, failure).map_err(|failure| self.explain(&stepper, failure))?;
                    continue;
                }
            };
            self.record(&iteration);
            if let Some(ending) = stepper.test(&state, &iteration) {
                return Ok(self.conclude(state, iteration, &ending));
            }
            state =
                stepper.step(self, &state, iteration).map_err(|failure| self.explain(&stepper, failure))?;
        }
    }

    fn go_round(&mut self, state: &[f64]) -> std::result::Result<Iteration, Failure> {
        let Self { market, rule, .. } = self;
        let dispatch = rule.dispatch(market, state)?;
        let prices = rule.price(market, &dispatch);
        market.billing.note(&market.customers, &dispatch);
        let consumption = pooled(market.tariffs(), &dispatch.served);
        let answer = market.respond(&prices.by_load, &consumption);
        let residual = rule.residual(market, &dispatch, &answer);
        let image = rule.image(market, prices.by_load, &consumption, &answer);
        let Answer { quotes, responses } = answer;
        Ok(Iteration { dispatch, hub_prices: prices.hub, quotes, responses, residual, image })
    }

    /// Converges, and again for as long as the new demand has cheaper modes.
    pub fn settle(&mut self) -> Result<Outcome> {
        let mut outcome = self.converge_from_the_start()?;
        for round in 0..=MODE_ROUNDS {
            outcome.review = self.market.review(&outcome.last.dispatch);
            if !outcome.review.adopted || round == MODE_ROUNDS {
                break;
            }
            match self.converge(outcome.state.clone()) {
                Ok(next) if next.trouble.is_none() || outcome.trouble.is_some() => outcome = next,
                _ => break,
            }
        }
        Ok(outcome)
    }

    /// From the baseline, or if the hub cannot serve that, from a demand that it can.
    fn converge_from_the_start(&mut self) -> Result<Outcome> {
        let from = |this: &mut Self, demand: &[Vec<f64>]| {
            let start =
                this.rule.start(&mut this.market, demand).map_err(|failure| this.market.explain(&failure))?;
            this.converge(start)
        };
        match from(self, &self.market.model.hub.baselines()) {
            Err(error) if self.history.is_empty() => {
                let demand = self.rule.other_start(&mut self.market, error)?;
                from(self, &demand)
            }
            outcome => outcome,
        }
    }

    fn record(&mut self, iteration: &Iteration) {
        let (hub, dispatch) = (&*self.market.model.hub, &iteration.dispatch);
        let figures = |load: usize| LoadRecord {
            energy: hub.energy(&dispatch.served[load]),
            satisfaction: welfare::satisfaction(hub, &hub.loads[load].baseline, &dispatch.demand[load]),
        };
        let (residual, loads) = (iteration.residual.whole, (0..hub.loads.len()).map(figures).collect());
        self.history.push(Record { residual, cost: dispatch.cost, loads });
        if let Some(progress) = self.extras.progress {
            progress(self.history.len(), residual);
        }
    }

    fn conclude(&mut self, state: State, mut last: Iteration, ending: &Ending) -> Outcome {
        let model = self.market.model;
        let trouble = ending.trouble(model, &*self.rule, &last);
        let undetermined_prices = self.rule.undetermined_prices(&mut self.market);
        if undetermined_prices > 0 {
            // Which of several right prices is found depends on earlier solves, and an answer must not.
            self.market.dispatcher.forget();
            let allowed = last.residual.whole.max(model.settings.tolerance);
            last = self.pass(&state).ok().filter(|afresh| afresh.residual.whole <= allowed).unwrap_or(last);
        }
        let perceived = last.perceived(&self.market.customers);
        Outcome {
            last,
            customers: self.market.customers.clone(),
            history: self.history.clone(),
            trouble,
            review: Review::default(),
            undetermined_prices,
            alone: Alone::new(&model.hub, &self.market.customers, &perceived),
            honoured: self.market.formulation.purpose.honoured,
            accounts: Vec::new(),
            state,
        }
    }

    /// After a first pass, what failed is the demand that customers wanted, and not the point on the way to it.
    fn explain(&mut self, stepper: &Stepper, failure: Failure) -> Error {
        let Some(wanted) = stepper.wanted() else { return self.market.explain(&failure) };
        let failure = self.pass(wanted).err().unwrap_or(failure);
        self.market.explain(&failure).within("at the demand that its prices call for")
    }
}

impl Map for Loop<'_> {
    fn pass(&mut self, state: &[f64]) -> std::result::Result<Iteration, Failure> {
        self.go_round(state)
    }

    fn within_limits(&self, state: State, last: &Iteration) -> State {
        self.rule.within_limits(&self.market, state, last)
    }

    fn is_long(&self) -> bool {
        self.market.model.hub.steps() > 200
    }
}
