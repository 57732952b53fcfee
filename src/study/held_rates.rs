//! A tariff's rates are set before it is known which scenario comes true. So whatever adjustment meets a `revenue` in
//! the case as stated is held in every scenario, and the revenue is what varies.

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

/// The adjustments that one period of the case settles on.
pub struct HeldRates<'a> {
    period: &'a Period,
    /// By the name of the load, for the tariff that it is on.
    billed: BTreeMap<String, Adjustment>,
    /// The same for the tariff that its baseline was metered under.
    metered: BTreeMap<String, Adjustment>,
}

/// What became of a tariff's revenue in one scenario.
pub struct Treatment {
    tariff: String,
    adjust: Adjust,
    /// `None` if the rates were set anew.
    held: Option<Adjustment>,
}

impl<'a> HeldRates<'a> {
    /// Holds nothing, so that each scenario meets its revenue.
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
        for (place, load) in model.hub.loads.iter().enumerate() {
            rates.billed.insert(load.name.clone(), solved.outcome.last.quotes[place].adjustment);
            let metered =
                solved.outcome.customers[place].metered_under().and_then(|under| under.quote.as_ref());
            rates.metered.extend(metered.map(|quote| (load.name.clone(), quote.adjustment)));
        }
        rates
    }

    /// Puts the held rates in place of each revenue in a scenario's `model`.
    pub fn apply(&self, document: &Document, model: &mut Model) -> Vec<Treatment> {
        let axis = &model.hub.axis;
        let length = |axis: &Axis| axis.steps() as f64 * axis.hours();
        let share_of_period = length(axis) / length(&self.period.model.hub.axis);
        let for_horizon = |held: &Adjustment| Adjustment { fixed: share_of_period * held.fixed, ..*held };
        // The adjustment of one tariff says nothing of another, so a scenario that changes a tariff gets its own.
        let is_unchanged = |key: &str| document.get(key) == self.period.document.get(key);
        let may_hold = is_unchanged("tariff")
            && model.hub.loads.iter().zip(&model.customers).all(|(load, customer)| {
                customer.tariff.revenue.is_none()
                    || (self.billed.contains_key(&load.name)
                        && is_unchanged(&(join("load", &load.name) + ".tariff")))
            });
        let mut treatments = Vec::new();
        for (load, customer) in model.hub.loads.iter().zip(&mut model.customers) {
            let held = |all: &BTreeMap<String, Adjustment>| {
                all.get(&load.name).filter(|_| may_hold).map(for_horizon)
            };
            if let Some(revenue) = &customer.tariff.revenue {
                let held = held(&self.billed);
                treatments.push(Treatment {
                    tariff: customer.tariff.name.clone(),
                    adjust: revenue.adjust,
                    held,
                });
                if let Some(adjustment) = held {
                    hold(&mut customer.tariff, adjustment, axis.steps());
                }
            }
            if let Some(under) = customer.population.as_mut().and_then(|own| own.metered_under.as_mut())
                && under.tariff.revenue.is_some()
                && is_unchanged(&(join("load", &load.name) + ".reference_price"))
                && let Some(adjustment) = held(&self.metered)
            {
                hold(&mut under.tariff, adjustment, axis.steps());
            }
        }
        treatments
    }
}

/// Writes an adjustment into the tariff's own terms, in place of its revenue.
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

    /// Says it in the scenario's summary, which reports a held adjustment as it would one that was solved for.
    pub fn report(&self, summary: &mut Summary) {
        let name = &self.tariff;
        let warning = match self.held {
            Some(held) => {
                let figures = summary.tariffs.entry(name.clone()).or_default();
                match self.adjust {
                    Adjust::Scale => figures.scale = Some(held.scale),
                    Adjust::Adder => figures.adder = Some(held.adder),
                    Adjust::Fixed => figures.fixed = Some(held.fixed),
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
