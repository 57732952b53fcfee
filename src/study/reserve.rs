//! What a reserve costs, with the equilibrium's demand held.

use super::audited;
use crate::dispatch::is_out_of_time;
use crate::equilibrium::{Engine, Outcome};
use crate::error::{ErrorKind, Result};
use crate::hub::Series;
use crate::model::Model;
use crate::results::run::HeldReserve;
use std::sync::Arc;

pub fn holding(model: &Model, envelope: f64, load_margin: f64) -> Model {
    let mut model = model.clone();
    if let Some(reserve) = &mut Arc::make_mut(&mut model.hub).reserve {
        (reserve.envelope, reserve.load_margin) = (envelope, load_margin);
    }
    model
}

/// What a dispatch with some reserve costs.
pub struct Priced {
    /// `None` if the hub cannot hold that reserve, or if no way to hold it was found in time.
    pub cost: Option<f64>,
    /// Whether the search for modes stopped at its time limit, so that a cheaper dispatch may exist.
    pub is_timed_out: bool,
}

/// The cost with another envelope and load margin.
pub fn cost(
    engine: &mut Engine,
    model: &Model,
    demand: &[Series],
    envelope: f64,
    load_margin: f64,
) -> Result<Priced> {
    match audited::dispatch(engine, &holding(model, envelope, load_margin), demand) {
        Ok(found) => Ok(Priced {
            cost: Some(found.summary.hub_cost),
            is_timed_out: found.outcome.review.ran_out_of_time
                && found.summary.gap > model.settings.limits.gap,
        }),
        Err(error) if error.kind() == ErrorKind::Infeasible => Ok(Priced { cost: None, is_timed_out: false }),
        Err(error) if is_out_of_time(&error) => Ok(Priced { cost: None, is_timed_out: true }),
        Err(error) => Err(error.within(&format!("with a reserve envelope of {envelope}"))),
    }
}

pub fn figures(
    engine: &mut Engine,
    model: &Model,
    outcome: &Outcome,
    warnings: &mut Vec<String>,
) -> Result<Option<HeldReserve>> {
    let Some(reserve) = &model.hub.reserve else { return Ok(None) };
    let dispatch = &outcome.last.dispatch;
    let free = match cost(engine, model, &dispatch.demand, 0.0, 0.0) {
        Err(error) if error.kind() == ErrorKind::Unbounded => Priced { cost: None, is_timed_out: false },
        found => found?,
    };
    if free.is_timed_out {
        let effect = if free.cost.is_some() { "may be too low" } else { "is left empty" };
        warnings.push(format!(
            "`reserve.cost` {effect}, as the search for modes without the reserve stopped at `solver.time_limit`"
        ));
    }
    let extra = |free: f64| if dispatch.cost - free > 1e-9 * free.abs() { dispatch.cost - free } else { 0.0 };
    Ok(Some(HeldReserve {
        carrier: model.hub.carriers[reserve.carrier.0].clone(),
        envelope: reserve.envelope,
        load_margin: reserve.load_margin,
        cost: free.cost.map(extra),
    }))
}
