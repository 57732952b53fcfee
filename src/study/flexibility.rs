//! How much uncertainty a cost allowance can bear, with the equilibrium's demand held.

use super::{reserve, run};
use crate::cancel::TimeLimit;
use crate::case::{Allowed, Document, number};
use crate::equilibrium::Engine;
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::results::flexibility::{Affordable, Flexibility};
use crate::results::heading::Command;
use crate::results::{Answer, Results};
use crate::solver::Failure;
use std::cell::{Cell, RefCell};

/// Envelopes are multiples of this, so that the answer does not depend on the way to it.
const PRECISION: f64 = 1.0 / 131_072.0;
/// Beyond this many steps a search for modes takes too long to repeat for digits that its gap hides.
const LONG_STEPS: usize = 750;

/// A run, and the largest envelope for each allowance: a share of the cost at an envelope of zero.
pub fn flexibility(document: &Document, allowances: &[f64], progress: &Progress) -> Result<Results> {
    let model = document.model()?;
    let Some(held) = &model.hub.reserve else {
        return Err(document.locate(
            Error::input("the case has no reserve")
                .at_key("reserve")
                .mend("add a table [reserve] with `carrier`"),
        ));
    };
    for allowance in allowances {
        number("--allowance", *allowance, Allowed::Between(0.0, 10.0))?;
    }
    let mut engine = Engine::default();
    let (mut run, outcome) = run::solve(&mut engine, &model, Command::Flexibility, progress)?;
    let demand = &outcome.last.dispatch.demand;
    let engine = RefCell::new(engine);
    let (time_limit, is_timed_out) = (run::stated_time_limit(document, &model), Cell::new(false));
    let mut audited = Curve::new(&time_limit, |envelope| {
        let priced = reserve::cost(&mut engine.borrow_mut(), &model, demand, envelope, held.load_margin)?;
        is_timed_out.set(is_timed_out.get() || priced.is_timed_out);
        Ok(priced.cost)
    });
    let base = audited.at(0.0)?.ok_or_else(|| match is_timed_out.get() {
        true => {
            Error::other("no dispatch with no envelope was found in time").mend("raise `solver.time_limit`")
        }
        false => Error::other("the dispatch with no envelope could not be solved"),
    })?;
    let mut relaxed = Curve::new(&time_limit, |envelope| {
        let model = reserve::holding(&model, envelope, held.load_margin);
        Ok(match engine.borrow_mut().bound(&model, demand, outcome.honoured) {
            Err(Failure::Infeasible) => None,
            found => Some(found.unwrap_or(f64::NEG_INFINITY)),
        })
    });
    let blur = if outcome.review.rules_bind && model.hub.steps() > LONG_STEPS {
        model.settings.limits.gap * base.abs()
    } else {
        0.0
    };
    progress.count_to(allowances.len(), 0);
    let mut information_gap = Vec::new();
    for &allowance in allowances {
        let budget = base + (allowance + 1e-9) * base.abs();
        // Without its rules a dispatch is quick, and no dearer. So nothing beyond its envelope need be tried.
        let most =
            if model.settings.rolling.is_some() { 1.0 } else { relaxed.last_within(budget, 1.0, 0.0)?.0 };
        let (envelope, hub_cost) = audited.last_within(budget, most, blur)?;
        information_gap.push(Affordable { allowance, envelope, hub_cost });
        progress.advance();
    }
    if time_limit.was_reached() || is_timed_out.get() {
        run.summary.flags.push(run::TIMED_OUT.into());
        run.summary.warnings.push(
            "the search for envelopes stopped at `solver.time_limit`: each allowance pays for the envelope shown, and may pay for a larger one".into(),
        );
    }
    Ok(Results::new(Answer::Flexibility(Flexibility { run, information_gap }.into()), document.portable()?))
}

/// A cost that rises with the envelope, and is `None` where that cannot be held. Each point is worked out once.
struct Curve<'a, Cost> {
    time_limit: &'a TimeLimit,
    cost: Cost,
    known: Vec<(f64, Option<f64>)>,
}

impl<'a, Cost: FnMut(f64) -> Result<Option<f64>>> Curve<'a, Cost> {
    fn new(time_limit: &'a TimeLimit, cost: Cost) -> Self {
        Self { time_limit, cost, known: Vec::new() }
    }

    fn at(&mut self, envelope: f64) -> Result<Option<f64>> {
        if let Some(&(_, cost)) = self.known.iter().find(|known| known.0 == envelope) {
            return Ok(cost);
        }
        let cost = (self.cost)(envelope)?;
        self.known.push((envelope, cost));
        Ok(cost)
    }

    /// If the time is up, the largest envelope that is known to be within the `budget`, and its cost.
    fn at_time_limit(&self, budget: f64) -> Option<(f64, f64)> {
        self.time_limit.cuts_short().then(|| {
            let held = self.known.iter().filter_map(|&(envelope, cost)| Some((envelope, cost?)));
            let affordable = held.filter(|&(_, cost)| cost <= budget);
            affordable.max_by(|first, second| first.0.total_cmp(&second.0)).unwrap_or((0.0, budget))
        })
    }

    /// The largest envelope up to `most` within the `budget`, and its cost, by false position where both ends have a
    /// cost and else by halving. It ends early at a cost within `blur` of the budget.
    fn last_within(&mut self, budget: f64, most: f64, blur: f64) -> Result<(f64, f64)> {
        if let Some(best) = self.at_time_limit(budget) {
            return Ok(best);
        }
        let (mut low, mut high) = ((0.0, self.at(0.0)?.unwrap_or(budget)), (most, self.at(most)?));
        if let Some(cost) = high.1.filter(|cost| *cost <= budget) {
            return Ok((most, cost));
        }
        // An end that stays put counts for less and less, or the other would only creep towards the answer.
        let mut lean = 1.0_f64;
        while high.0 - low.0 > PRECISION && (blur == 0.0 || budget - low.1 > blur) {
            if let Some(best) = self.at_time_limit(budget) {
                return Ok(best);
            }
            let share = high.1.map(|cost| (budget - low.1) / (budget - low.1 + lean * (cost - budget)));
            let guess = low.0 + share.filter(|share| share.is_finite()).unwrap_or(0.5) * (high.0 - low.0);
            let envelope =
                (PRECISION * (guess / PRECISION).round()).clamp(low.0 + PRECISION, high.0 - PRECISION);
            match self.at(envelope)? {
                Some(cost) if cost <= budget => {
                    (low, lean) = ((envelope, cost), if lean > 1.0 { 1.0 } else { lean / 3.0 })
                }
                cost => (high, lean) = ((envelope, cost), if lean < 1.0 { 1.0 } else { 3.0 * lean }),
            }
        }
        Ok(low)
    }
}
