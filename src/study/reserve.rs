//! What a reserve costs, with the equilibrium's demand held.

use super::audited;
use crate::case::Model;
use crate::equilibrium::{Engine, Outcome};
use crate::error::{ErrorKind, Result};
use crate::hub::Series;
use crate::results::run::HeldReserve;
use std::sync::Arc;

pub fn holding(model: &Model, envelope: f64, load_margin: f64) -> Model {
    let mut model = model.clone();
    if let Some(reserve) = &mut Arc::make_mut(&mut model.hub).reserve {
        (reserve.envelope, reserve.load_margin) = (envelope, load_margin);
    }
    model
}

/// The cost with another envelope and load margin; `None` if the hub cannot hold that reserve.
pub fn cost(
    engine: &mut Engine,
    model: &Model,
    demand: &[Series],
    envelope: f64,
    load_margin: f64,
) -> Result<Option<f64>> {
    match audited::dispatch(engine, &holding(model, envelope, load_margin), demand) {
        Ok(found) => Ok(Some(found.summary.hub_cost)),
        Err(error) if error.kind() == ErrorKind::Infeasible => Ok(None),
        Err(error) => Err(error.within(&format!("with a reserve envelope of {envelope}"))),
    }
}

pub fn figures(engine: &mut Engine, model: &Model, outcome: &Outcome) -> Result<Option<HeldReserve>> {
    let Some(reserve) = &model.hub.reserve else { return Ok(None) };
    let dispatch = &outcome.last.dispatch;
    let free = match cost(engine, model, &dispatch.demand, 0.0, 0.0) {
        Err(error) if error.kind() == ErrorKind::Unbounded => None,
        found => found?,
    };
    let extra = |free: f64| if dispatch.cost - free > 1e-9 * free.abs() { dispatch.cost - free } else { 0.0 };
    Ok(Some(HeldReserve {
        carrier: model.hub.carriers[reserve.carrier.0].clone(),
        envelope: reserve.envelope,
        load_margin: reserve.load_margin,
        cost: free.map(extra),
    }))
}
