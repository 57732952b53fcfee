//! Holds a tariff's rates fixed across scenarios.
//!
//! A tariff with a `revenue` has its rates adjusted to collect that amount. Real rates are set before anyone knows
//! which scenario comes true. So the adjustment is found once, for the case as stated, and every scenario keeps it and
//! collects more or less than the target.

use super::ensemble::Period;
use super::published::{Published, moves_with_demand};
use super::rows;
use crate::case::Document;
use crate::case::keys::join;
use crate::demand::Customer;
use crate::equilibrium::Engine;
use crate::model::Model;
use crate::results::status::Status;
use crate::results::summary::Summary;
use crate::tariff::{Adjust, Adjustment, Charges, Quote, Tariff};
use crate::time::Axis;
use std::collections::BTreeMap;
use std::sync::Arc;

/// The adjustments that meet the revenues in one period of the case as stated.
pub struct ExAnteRates<'a> {
    period: &'a Period,
    /// The prices of the tariffs that each load is billed on, with their adjustments, by the name of the load.
    billed: BTreeMap<String, Quote>,
    /// The levels of each tariff on offer that has a revenue of its own, by the load's name and its position in the menu.
    published: BTreeMap<(String, usize), Published>,
    /// The adjustment of the tariff that each load's baseline was metered under.
    metered: BTreeMap<String, Adjustment>,
}

/// What has a revenue to meet.
enum Collector {
    Tariff(String),
    /// The tariffs on offer to the load of this name.
    Menu(String),
}

/// How the rates that meet one revenue were treated in one scenario.
pub struct Treatment {
    collector: Collector,
    adjust: Adjust,
    /// The adjustment that the scenario kept. This is `None` if the rates were set anew for the scenario.
    held: Option<Adjustment>,
}

impl<'a> ExAnteRates<'a> {
    /// Holds no rates, so that each scenario sets its own.
    pub fn none(period: &'a Period) -> Self {
        Self { period, billed: BTreeMap::new(), published: BTreeMap::new(), metered: BTreeMap::new() }
    }

    /// Solves the period as it is stated, if any load has a revenue to meet.
    pub fn of(period: &'a Period) -> Self {
        let mut rates = Self::none(period);
        let model = &period.model;
        let is_adjusted = model.customers.iter().any(has_revenue);
        let solved = is_adjusted.then(|| rows::solve(&mut Engine::default(), model).ok()).flatten();
        let Some(solved) = solved.filter(|solved| Status::of(&solved.summary) == Status::Converged) else {
            return rates;
        };
        for (index, load) in model.hub.loads.iter().enumerate() {
            rates.billed.insert(load.name.clone(), solved.outcome.last.quotes[index].clone());
            let customer = &model.customers[index];
            let solved_tariffs =
                solved.outcome.customers[index].tariffs().zip(solved.outcome.last.quotes[index].all());
            for (position, (stated, (tariff, quote))) in customer.tariffs().zip(solved_tariffs).enumerate() {
                if customer.menu.is_some() && stated.revenue.is_some() && moves_with_demand(stated) {
                    rates.published.insert((load.name.clone(), position), Published::of(tariff, quote));
                }
            }
            let metered =
                solved.outcome.customers[index].metered_under().and_then(|under| under.billed_quote());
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
                let key = join("load", &load.name);
                !has_revenue(customer)
                    || (self.billed.contains_key(&load.name)
                        && ["tariff", "choice.tariffs", "choice.revenue"]
                            .iter()
                            .all(|part| is_unchanged(&format!("{key}.{part}"))))
            });
        let has_same_steps = axis.local == self.period.model.hub.axis.local;
        let mut treatments = Vec::new();
        for (load, customer) in model.hub.loads.iter().zip(&mut model.customers) {
            let quote = self.billed.get(&load.name).filter(|_| may_hold);
            if has_revenue(customer)
                && let Some(menu) = &mut customer.menu
            {
                let scale = quote.and_then(|quote| Some(quote.menu.as_ref()?.scale));
                let held = scale.map(|scale| Adjustment::of(Adjust::Scale, scale));
                treatments.push(Treatment {
                    collector: Collector::Menu(load.name.clone()),
                    adjust: Adjust::Scale,
                    held,
                });
                if let Some(quote) = quote {
                    menu.adjustments =
                        quote.all().map(|quote| Some(for_horizon(&quote.adjustment))).collect();
                    menu.revenue = None;
                }
            } else if let Some(revenue) = &customer.tariff.revenue {
                let held = quote.map(|quote| for_horizon(&quote.adjustment));
                let collector = Collector::Tariff(customer.tariff.name.clone());
                treatments.push(Treatment { collector, adjust: revenue.adjust, held });
                if let Some(adjustment) = held {
                    hold(&mut customer.tariff, adjustment, axis.steps());
                }
            }
            for (position, tariff) in
                customer.tariffs_mut().enumerate().filter(|_| may_hold && has_same_steps)
            {
                if let Some(published) = self.published.get(&(load.name.clone(), position)) {
                    published.write_into(tariff);
                }
            }
            if let Some(under) = customer.metered_under_mut()
                && under.tariff.revenue.is_some()
                && is_unchanged(&(join("load", &load.name) + ".reference_price"))
                && let Some(adjustment) = self.metered.get(&load.name).filter(|_| may_hold)
            {
                hold(&mut under.tariff, for_horizon(adjustment), axis.steps());
            }
        }
        treatments
    }
}

fn has_revenue(customer: &Customer) -> bool {
    customer.revenue().is_some() || customer.tariffs().any(|tariff| tariff.revenue.is_some())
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
    tariff.network_charge.iter_mut().for_each(|charge| *charge *= adjustment.scale);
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
        if let Some(held) = self.held {
            self.write(held, summary);
        }
        let subject = match &self.collector {
            Collector::Tariff(name) => format!("tariff `{name}`"),
            Collector::Menu(load) => format!("the choice of load `{load}`"),
        };
        let warning = match self.held {
            Some(_) => format!(
                "{subject} keeps the rates that meet its `revenue` in the case as stated, so it may collect more or less than that"
            ),
            None => format!(
                "{subject} has its rates set anew to meet its `revenue`, so its payments show no risk; rates are held only where the scenario changes no tariff, and the case as stated has an equilibrium"
            ),
        };
        if !summary.warnings.contains(&warning) {
            summary.warnings.push(warning);
        }
    }

    fn write(&self, held: Adjustment, summary: &mut Summary) {
        match &self.collector {
            Collector::Tariff(name) => {
                summary.tariffs.entry(name.clone()).or_default().set_adjustment(self.adjust, held)
            }
            Collector::Menu(load) => {
                if let Some(choice) = summary.loads.get_mut(load).and_then(|load| load.choice.as_mut()) {
                    choice.scale = held.scale;
                }
            }
        }
    }
}
