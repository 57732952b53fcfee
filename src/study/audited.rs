//! Every study solves a model through here: [`calibration`] resolves its references to other tariffs, and
//! [`verification`] solves and audits it.

pub use super::verification::{AUDIT_FAILED, Audited, failure};

use super::{calibration, verification};
use crate::demand::Customer;
use crate::equilibrium::{Engine, Extras};
use crate::error::Result;
use crate::hub::Series;
use crate::model::Model;
use std::sync::Arc;

/// Finds the equilibrium. An answer that fails its audit is returned too, with the flag [`AUDIT_FAILED`].
pub fn solve(engine: &mut Engine, model: &Model, extras: Extras) -> Result<Audited> {
    verification::solve(engine, &*calibration::calibrated(model)?, extras)
}

/// Finds the cheapest dispatch of each load's `demand`, with no response to prices. A failed audit is an error.
pub fn dispatch(engine: &mut Engine, model: &Model, demand: &[Series]) -> Result<Audited> {
    let mut inelastic = model.clone();
    inelastic.settings.inelastic = true;
    for (load, demand) in Arc::make_mut(&mut inelastic.hub).loads.iter_mut().zip(demand) {
        load.baseline.clone_from(demand);
    }
    // Members have baselines of their own, which would not add up to the new demand.
    for (customer, load) in inelastic.customers.iter_mut().zip(&inelastic.hub.loads) {
        if !customer.has_closed_form() {
            *customer = Customer::taking(load);
        }
    }
    solve(engine, &inelastic, Extras::default())?.if_passed()
}
