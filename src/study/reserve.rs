//! What a reserve costs, and how much uncertainty a cost allowance can bear. Both hold the equilibrium's demand.

use super::audited;
use crate::case::{Allowed, Document, Model, number};
use crate::equilibrium::Outcome;
use crate::error::{Error, ErrorKind, Result};
use crate::hub::Series;
use crate::progress::Progress;
use crate::results::Results;
use crate::sheet::Sheet;
use rayon::prelude::*;
use serde_json::{Value, json};
use std::sync::Arc;

/// The cost with another envelope and load margin; `None` if the hub cannot hold that reserve.
fn cost(model: &Model, demand: &[Series], envelope: f64, load_margin: f64) -> Result<Option<f64>> {
    let mut model = model.clone();
    if let Some(reserve) = &mut Arc::make_mut(&mut model.hub).reserve {
        (reserve.envelope, reserve.load_margin) = (envelope, load_margin);
    }
    match audited::dispatch(&model, demand) {
        Ok(found) => Ok(Some(found.summary.hub_cost)),
        Err(error) if error.kind() == ErrorKind::Infeasible => Ok(None),
        Err(error) => Err(error.within(&format!("with a reserve envelope of {envelope}"))),
    }
}

pub(super) fn figures(model: &Model, outcome: &Outcome) -> Result<Value> {
    let (Some(reserve), dispatch) = (&model.hub.reserve, &outcome.last.dispatch) else {
        return Ok(Value::Null);
    };
    let extra = cost(model, &dispatch.demand, 0.0, 0.0)
        .or_else(|error| if error.kind() == ErrorKind::Unbounded { Ok(None) } else { Err(error) })?
        .map(|free| Some(dispatch.cost - free).filter(|extra| *extra > 1e-9 * free.abs()).unwrap_or(0.0));
    Ok(
        json!({ "carrier": model.hub.carriers[reserve.carrier.0], "envelope": reserve.envelope, "load_margin": reserve.load_margin, "cost": extra }),
    )
}

/// A run, and the largest envelope for each allowance: a share of the cost at an envelope of zero.
pub fn flexibility(document: &Document, allowances: &[f64], progress: &Progress) -> Result<Results> {
    let model = document.model()?;
    let Some(reserve) = &model.hub.reserve else {
        return Err(document.locate(
            Error::input("the case has no reserve")
                .at_key("reserve")
                .mend("add a table [reserve] with `carrier`"),
        ));
    };
    allowances
        .iter()
        .try_for_each(|allowance| number("--allowance", *allowance, Allowed::Between(0.0, 10.0)).map(drop))?;
    let (mut results, outcome) = super::run::solve(document, &model, "flexibility", progress)?;
    let cost = |envelope: f64| cost(&model, &outcome.last.dispatch.demand, envelope, reserve.load_margin);
    let base = cost(0.0)?.ok_or_else(|| Error::other("the dispatch with no envelope could not be solved"))?;
    let largest = |allowance: &f64| {
        let affordable = |envelope| {
            cost(envelope).map(|cost| cost.filter(|cost| *cost <= base + (allowance + 1e-9) * base.abs()))
        };
        let (mut low, mut high) = affordable(1.0)?.map_or(((0.0, base), 1.0), |cost| ((1.0, cost), 1.0));
        while high - low.0 > 1e-5 {
            let middle = (low.0 + high) / 2.0;
            match affordable(middle)? {
                Some(cost) => low = (middle, cost),
                None => high = middle,
            }
        }
        Ok(low)
    };
    progress.count_to(allowances.len(), 0);
    let curve: Vec<(f64, f64)> =
        allowances.par_iter().map(largest).inspect(|_| progress.advance()).collect::<Result<_>>()?;
    let mut sheet = Sheet::default();
    sheet.add("allowance", allowances.iter().copied());
    sheet.add("envelope", curve.iter().map(|point| point.0));
    sheet.add("hub_cost", curve.iter().map(|point| point.1));
    let point = |(allowance, (envelope, cost)): (&f64, &(f64, f64))| json!({ "allowance": allowance, "envelope": envelope, "hub_cost": cost });
    results.summary["information_gap"] = allowances.iter().zip(&curve).map(point).collect();
    Ok(results.with_sheet("information_gap.csv", sheet))
}
