//! Prices a reserve, by dispatching the equilibrium's demand again under another reserve requirement.

use super::audited::{self, Audited};
use crate::dispatch::is_out_of_time;
use crate::equilibrium::{Engine, Outcome};
use crate::error::{ErrorKind, Result};
use crate::hub::Series;
use crate::model::Model;
use crate::results::run::HeldReserve;
use std::sync::Arc;

/// A cost that is higher by less than this share differs only by rounding.
pub const COST_TOLERANCE: f64 = 1e-9;

pub fn with_requirement(model: &Model, envelope: f64, load_margin: f64) -> Model {
    let mut model = model.clone();
    if let Some(reserve) = &mut Arc::make_mut(&mut model.hub).reserve {
        (reserve.envelope, reserve.load_margin) = (envelope, load_margin);
    }
    model
}

pub struct DispatchCost {
    /// This is `None` if the hub cannot hold that reserve, or if no dispatch that holds it was found in time.
    pub cost: Option<f64>,
    /// Whether the search over binary variables stopped at its time limit, so that a cheaper dispatch may exist.
    pub is_timed_out: bool,
}

/// Returns the cost of serving `demand` with the given reserve envelope and load margin.
pub fn cost(
    engine: &mut Engine,
    model: &Model,
    demand: &[Series],
    envelope: f64,
    load_margin: f64,
) -> Result<DispatchCost> {
    match audited::dispatch(engine, &with_requirement(model, envelope, load_margin), demand) {
        Ok(Audited { summary, outcome, .. }) => Ok(DispatchCost {
            cost: Some(summary.hub_cost),
            is_timed_out: outcome.review.ran_out_of_time && summary.gap > model.settings.limits.gap,
        }),
        Err(error) if error.kind() == ErrorKind::Infeasible => {
            Ok(DispatchCost { cost: None, is_timed_out: false })
        }
        Err(error) if is_out_of_time(&error) => Ok(DispatchCost { cost: None, is_timed_out: true }),
        Err(error) => Err(error.within(&format!("with a reserve envelope of {envelope}"))),
    }
}

/// Describes the case's reserve, if it has one. Its cost is that of the dispatch, less that of the same demand with no
/// reserve.
pub fn summarise(
    engine: &mut Engine,
    model: &Model,
    outcome: &Outcome,
    warnings: &mut Vec<String>,
) -> Result<Option<HeldReserve>> {
    let Some(reserve) = &model.hub.reserve else { return Ok(None) };
    let dispatch = &outcome.last.dispatch;
    let without = match cost(engine, model, &dispatch.demand, 0.0, 0.0) {
        Err(error) if error.kind() == ErrorKind::Unbounded => {
            DispatchCost { cost: None, is_timed_out: false }
        }
        result => result?,
    };
    if without.is_timed_out {
        let effect = if without.cost.is_some() { "may be too low" } else { "is left empty" };
        warnings.push(format!(
            "`reserve.cost` {effect}, as the search for modes without the reserve stopped at `solver.time_limit`"
        ));
    }
    let extra = |without: f64| {
        if dispatch.cost - without > COST_TOLERANCE * without.abs() { dispatch.cost - without } else { 0.0 }
    };
    Ok(Some(HeldReserve {
        carrier: model.hub.carriers[reserve.carrier.0].clone(),
        envelope: reserve.envelope,
        load_margin: reserve.load_margin,
        cost: without.cost.map(extra),
    }))
}
