//! Holds a tariff's rates fixed across scenarios.
//!
//! A tariff with a `revenue` has its rates adjusted to collect that amount. Real rates are set before anyone knows
//! which scenario comes true. So the adjustment is found once, for the case as stated, and every scenario keeps it and
//! collects more or less than the target.

use super::ensemble::Period;
use super::rows;
use crate::case::Document;
use crate::case::keys::join;
use crate::equilibrium::Engine;
use crate::model::Model;
use crate::results::status::Status;
use crate::results::summary::Summary;
use crate::tariff::{Adjust, Adjustment, Charges, Tariff};
use crate::time::Axis;
use std::collections::BTreeMap;
use std::sync::Arc;

/// The adjustments that meet the revenues in one period of the case as stated.
pub struct ExAnteRates<'a> {
    period: &'a Period,
    /// The adjustment of the tariff that each load is billed on, by the name of the load.
    billed: BTreeMap<String, Adjustment>,
    /// The adjustment of the tariff that each load's baseline was metered under.
    metered: BTreeMap<String, Adjustment>,
}

/// How one tariff with a revenue was treated in one scenario.
pub struct Treatment {
    tariff: String,
    adjust: Adjust,
    /// The adjustment that the scenario kept. This is `None` if the rates were set anew for the scenario.
    held: Option<Adjustment>,
}

impl<'a> ExAnteRates<'a> {
    /// Holds no rates, so that each scenario sets its own.
    pub fn none(period: &'a Period) -> Self {
        Self { period, billed: BTreeMap::new(), metered: BTreeMap::new() }
    }

    /// Solves the period as it is stated, if any load has a revenue to meet.
    pub fn of(period: &'a Period) -> Self {
        let mut rates = Self::none(period);
        let model = &period.model;
        let has_revenue = model.customers.iter().any(|customer| customer.tariff.revenue.is_some());
        let solved = has_revenue.then(|| rows::solve(&mut Engine::default(), model).ok()).flatten();
        let Some(solved) = solved.filter(|solved| Status::of(&solved.summary) == Status::Converged) else {
            return rates;
        };
        for (index, load) in model.hub.loads.iter().enumerate() {
            rates.billed.insert(load.name.clone(), solved.outcome.last.quotes[index].adjustment);
            let metered =
                solved.outcome.customers[index].metered_under().and_then(|under| under.quote.as_ref());
            rates.metered.extend(metered.map(|quote| (load.name.clone(), quote.adjustment)));
        }
        rates
    }

    /// Replaces each revenue target in a scenario's `model` by the rates that were set for it, where those still apply.
    pub fn apply(&self, document: &Document, model: &mut Model) -> Vec<Treatment> {
        let axis = &model.hub.axis;
        let length = |axis: &Axis| axis.steps() as f64 * axis.hours();
        let share_of_period = length(axis) / length(&self.period.model.hub.axis);
        let for_horizon = |held: &Adjustment| Adjustment { fixed: share_of_period * held.fixed, ..*held };
        // An adjustment is valid only for the tariff that it was found for, so a scenario that changes a tariff sets
        // its rates anew.
        let is_unchanged = |key: &str| document.get(key) == self.period.document.get(key);
        let may_hold = is_unchanged("tariff")
            && model.hub.loads.iter().zip(&model.customers).all(|(load, customer)| {
                customer.tariff.revenue.is_none()
                    || (self.billed.contains_key(&load.name)
                        && is_unchanged(&(join("load", &load.name) + ".tariff")))
            });
        let mut treatments = Vec::new();
        for (load, customer) in model.hub.loads.iter().zip(&mut model.customers) {
            let adjustment_in = |by_load: &BTreeMap<String, Adjustment>| {
                by_load.get(&load.name).filter(|_| may_hold).map(for_horizon)
            };
            if let Some(revenue) = &customer.tariff.revenue {
                let held = adjustment_in(&self.billed);
                let tariff = customer.tariff.name.clone();
                treatments.push(Treatment { tariff, adjust: revenue.adjust, held });
                if let Some(adjustment) = held {
                    hold(&mut customer.tariff, adjustment, axis.steps());
                }
            }
            if let Some(under) = customer.metered_under_mut()
                && under.tariff.revenue.is_some()
                && is_unchanged(&(join("load", &load.name) + ".reference_price"))
                && let Some(adjustment) = adjustment_in(&self.metered)
            {
                hold(&mut under.tariff, adjustment, axis.steps());
            }
        }
        treatments
    }
}

/// Writes an adjustment into the tariff's own terms, and removes its revenue target:
///
/// ```text
/// (price · (1 + markup) + adder) · scale + adjustment.adder  =  price · (1 + new markup) + new adder
/// ```
///
/// A fixed adjustment is shared among the billing periods by their length.
fn hold(tariff: &mut Tariff, adjustment: Adjustment, steps: usize) {
    tariff.revenue = None;
    tariff.markup = (1.0 + tariff.markup) * adjustment.scale - 1.0;
    tariff.adder = tariff.adder * adjustment.scale + adjustment.adder;
    if adjustment.fixed != 0.0 {
        let charges = tariff.charges.get_or_insert_with(|| Arc::new(Charges::none(steps)));
        for cycle in &mut Arc::make_mut(charges).cycles {
            cycle.fixed += adjustment.fixed * cycle.steps.len() as f64 / steps as f64;
        }
    }
}

impl Treatment {
    pub fn is_held(&self) -> bool {
        self.held.is_some()
    }

    /// Adds a warning to the scenario's summary, and reports a held adjustment there like one that was solved for.
    pub fn report(&self, summary: &mut Summary) {
        let name = &self.tariff;
        let warning = match self.held {
            Some(held) => {
                let reported = summary.tariffs.entry(name.clone()).or_default();
                match self.adjust {
                    Adjust::Scale => reported.scale = Some(held.scale),
                    Adjust::Adder => reported.adder = Some(held.adder),
                    Adjust::Fixed => reported.fixed = Some(held.fixed),
                }
                format!(
                    "tariff `{name}` keeps the rates that meet its `revenue` in the case as stated, so it may collect more or less than that"
                )
            }
            None => format!(
                "tariff `{name}` has its rates set anew to meet its `revenue`, so its payments show no risk; rates are held only where the scenario changes no tariff, and the case as stated has an equilibrium"
            ),
        };
        if !summary.warnings.contains(&warning) {
            summary.warnings.push(warning);
        }
    }
}
