//! The `flexibility` command, an information-gap analysis of the reserve.
//!
//! The *envelope* is the share by which renewable output may miss its forecast, and the reserve must cover it. With the
//! equilibrium's demand held fixed, the command finds for each cost allowance
//!
//! ```text
//! maximise envelope in [0, 1]   subject to   cost(envelope) ≤ cost(0) + allowance · |cost(0)|
//! ```
//!
//! The cost does not fall as the envelope grows, so this is a search for a root in one dimension.

use super::{reserve, run};
use crate::cancel::TimeLimit;
use crate::case::{Allowed, Document, number};
use crate::equilibrium::Engine;
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::results::flexibility::{Flexibility, InformationGapPoint};
use crate::results::heading::Command;
use crate::results::summary::TIMED_OUT;
use crate::results::{Answer, Results};
use crate::solver::Failure;
use std::cell::{Cell, RefCell};

/// Envelopes are multiples of this, so that the answer does not depend on the path of the search.
const RESOLUTION: f64 = 1.0 / 131_072.0;
/// Above this many steps each MILP is slow, so the search stops once the cost is within the MILP gap of the budget.
const LONG_HORIZON: usize = 750;
/// Regula falsi divides the weight of an end that stays in place by this factor. The Illinois method would use 2.
const WEIGHT_FACTOR: f64 = 3.0;

/// Solves the case, and finds the largest envelope that each of the `allowances` pays for.
pub fn flexibility(document: &Document, allowances: &[f64], progress: &Progress) -> Result<Results> {
    let model = document.model()?;
    let Some(stated) = &model.hub.reserve else {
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
    let time_limit = run::stated_time_limit(document, &model);
    let is_timed_out = Cell::new(false);
    let mut exact = CostCurve::new(&time_limit, |envelope| {
        let solved = reserve::cost(&mut engine.borrow_mut(), &model, demand, envelope, stated.load_margin)?;
        is_timed_out.set(is_timed_out.get() || solved.is_timed_out);
        Ok(solved.cost)
    });
    let base_cost = exact.at(0.0)?.ok_or_else(|| match is_timed_out.get() {
        true => {
            Error::other("no dispatch with no envelope was found in time").mend("raise `solver.time_limit`")
        }
        false => Error::other("the dispatch with no envelope could not be solved"),
    })?;
    let mut relaxed = CostCurve::new(&time_limit, |envelope| {
        let model = reserve::with_requirement(&model, envelope, stated.load_margin);
        Ok(match engine.borrow_mut().bound(&model, demand, outcome.needed_flow) {
            Err(Failure::Infeasible) => None,
            bound => Some(bound.unwrap_or(f64::NEG_INFINITY)),
        })
    });
    let cost_tolerance = if outcome.review.rules_bind && model.hub.steps() > LONG_HORIZON {
        model.settings.limits.gap * base_cost.abs()
    } else {
        0.0
    };
    progress.count_to(allowances.len(), 0);
    let mut information_gap = Vec::new();
    for &allowance in allowances {
        let budget = base_cost + (allowance + reserve::COST_TOLERANCE) * base_cost.abs();
        // The LP relaxation is quick and costs no more than the MILP, so its largest envelope bounds the search.
        let upper_bound = match model.settings.rolling {
            Some(_) => 1.0,
            None => relaxed.largest_within(budget, 1.0, 0.0)?.envelope,
        };
        let Point { envelope, cost: hub_cost } = exact.largest_within(budget, upper_bound, cost_tolerance)?;
        information_gap.push(InformationGapPoint { allowance, envelope, hub_cost });
        progress.advance();
    }
    if time_limit.was_reached() || is_timed_out.get() {
        run.summary.flags.push(TIMED_OUT.into());
        run.summary.warnings.push(
            "the search for envelopes stopped at `solver.time_limit`: each allowance pays for the envelope shown, and may pay for a larger one".into(),
        );
    }
    Ok(Results::new(Answer::Flexibility(Flexibility { run, information_gap }.into()), document.portable()?))
}

#[derive(Clone, Copy)]
struct Point {
    envelope: f64,
    cost: f64,
}

/// The cost as a function of the envelope, which is `None` where the hub cannot hold that envelope.
struct CostCurve<'a> {
    time_limit: &'a TimeLimit,
    cost: Box<dyn FnMut(f64) -> Result<Option<f64>> + 'a>,
    /// The envelopes that have been solved, with their costs, so that none is solved twice.
    known: Vec<(f64, Option<f64>)>,
}

impl<'a> CostCurve<'a> {
    fn new(time_limit: &'a TimeLimit, cost: impl FnMut(f64) -> Result<Option<f64>> + 'a) -> Self {
        Self { time_limit, cost: Box::new(cost), known: Vec::new() }
    }

    fn at(&mut self, envelope: f64) -> Result<Option<f64>> {
        if let Some(&(_, cost)) = self.known.iter().find(|(solved, _)| *solved == envelope) {
            return Ok(cost);
        }
        let cost = (self.cost)(envelope)?;
        self.known.push((envelope, cost));
        Ok(cost)
    }

    /// If the time is up, returns the largest envelope that is already known to be within the `budget`.
    fn at_time_limit(&self, budget: f64) -> Option<Point> {
        self.time_limit.cuts_short().then(|| {
            (self.known.iter())
                .filter_map(|&(envelope, cost)| Some(Point { envelope, cost: cost? }))
                .filter(|point| point.cost <= budget)
                .max_by(|first, second| first.envelope.total_cmp(&second.envelope))
                .unwrap_or(Point { envelope: 0.0, cost: budget })
        })
    }

    /// Finds the largest envelope up to `upper_bound` whose cost is within the `budget`. The search uses regula falsi,
    /// or bisection while the upper end has no cost. It stops early at a cost within `cost_tolerance` of the budget.
    fn largest_within(&mut self, budget: f64, upper_bound: f64, cost_tolerance: f64) -> Result<Point> {
        if let Some(known) = self.at_time_limit(budget) {
            return Ok(known);
        }
        let mut low = Point { envelope: 0.0, cost: self.at(0.0)?.unwrap_or(budget) };
        let mut high = upper_bound;
        let mut high_cost = self.at(high)?;
        if let Some(cost) = high_cost.filter(|cost| *cost <= budget) {
            return Ok(Point { envelope: high, cost });
        }
        // The weight of the upper end against the lower. Without it, one end could stay while the other only creeps.
        let mut weight = 1.0_f64;
        while high - low.envelope > RESOLUTION
            && (cost_tolerance == 0.0 || budget - low.cost > cost_tolerance)
        {
            if let Some(known) = self.at_time_limit(budget) {
                return Ok(known);
            }
            let unspent = budget - low.cost;
            let share = high_cost.map(|cost| unspent / (unspent + weight * (cost - budget)));
            let guess =
                low.envelope + share.filter(|share| share.is_finite()).unwrap_or(0.5) * (high - low.envelope);
            let envelope = (RESOLUTION * (guess / RESOLUTION).round())
                .clamp(low.envelope + RESOLUTION, high - RESOLUTION);
            match self.at(envelope)? {
                Some(cost) if cost <= budget => {
                    low = Point { envelope, cost };
                    weight = if weight > 1.0 { 1.0 } else { weight / WEIGHT_FACTOR };
                }
                cost => {
                    high = envelope;
                    high_cost = cost;
                    weight = if weight < 1.0 { 1.0 } else { WEIGHT_FACTOR * weight };
                }
            }
        }
        Ok(low)
    }
}
