//! The convex model of a household's bill that its chain minimises, drawn around one load.
//!
//! The quick model is the bill's tangent, which is a price for each step. It is exact if the answer has the same slopes
//! as the load. An answer that lies on a kink never has, and needs the model with side rows, which is several times slower
//! to solve. A demand charge always has a kink there. Average prices have no kinks, and so need no rows.

use super::banks::{BankRows, Banks, Review, Surcharges};
use super::home::Meter;
use super::kinks::{Kinks, Terms};
use super::peaks::add_demand_charges;
use super::prices::{Margins, Pricer, StepPrices};
use crate::solver::chain::{ChainSolution, Side, Variable};
use crate::tariff::{Slopes, View};
use std::ops::Range;

/// A billed demand or a block's surcharge fits a load if it is within this share of the true one.
const FIT: f64 = 1e-6;
/// Energy counts as none below this share of a billing cycle's typical energy, which is above a solver's error.
const NEGLIGIBLE_ENERGY: f64 = 1e-8;

pub struct BillModel<'a> {
    pub prices: StepPrices<'a>,
    /// `None` for the tangent.
    kinks: Option<Kinks>,
    /// The slopes in the prices, if they are averages.
    averages: Option<Slopes>,
}

/// Draws the models of one household's bill, and learns from their solutions.
pub struct Modeller<'a> {
    pricer: Pricer<'a>,
    view: View,
    keeps_kinks: bool,
    /// For each billing cycle, whether the limits of its blocks `per_peak` are held at those of the last load.
    holds_limits: Vec<bool>,
    banks: Option<Banks<'a>>,
    /// The size of the household's prices, and of its energy over the run.
    pub price_size: f64,
    pub typical_energy: f64,
}

/// Where a model is in a chain's side rows.
#[derive(Default)]
pub struct BillRows {
    billed_demands: Vec<Option<Variable>>,
    /// The rows of each billing cycle's blocks.
    blocks: Vec<Range<usize>>,
    banks: Option<BankRows>,
}

impl<'a> Modeller<'a> {
    /// `responds` says whether prices can move the household's load.
    pub fn new(pricer: Pricer<'a>, view: View, responds: bool, mean_price: f64) -> Self {
        let price_size =
            Some(pricer.shared.largest.max(mean_price)).filter(|size| *size > 0.0).unwrap_or(1.0);
        Self {
            keeps_kinks: responds && view == View::Marginal && !pricer.rates.charges.peaks.is_empty(),
            holds_limits: vec![false; pricer.rates.charges.cycles.len()],
            banks: Banks::new(pricer.rates, price_size),
            typical_energy: 0.0,
            pricer,
            view,
            price_size,
        }
    }

    /// Gives up on tangents. Returns whether that changes the models.
    pub fn keep_kinks(&mut self) -> bool {
        self.view == View::Marginal && !std::mem::replace(&mut self.keeps_kinks, true)
    }

    /// The `load` is not needed if the bill does not depend on use.
    pub fn model_at(&self, load: &[f64], last: Option<&BillModel>) -> BillModel<'a> {
        let rates = self.pricer.rates;
        if !rates.charges.depend_on_use() {
            return BillModel { prices: self.pricer.plain(), kinks: None, averages: None };
        }
        if !self.keeps_kinks {
            let mut slopes = rates.slopes(load, self.view);
            if let Some(last) = last.and_then(|last| last.averages.as_ref()) {
                self.keep_last_averages(load, last, &mut slopes);
            }
            let prices = self.pricer.with_slopes(&slopes, &Margins::default());
            return BillModel {
                prices,
                kinks: None,
                averages: (self.view == View::Average).then_some(slopes),
            };
        }
        let kinks = Kinks::at(rates, load, &self.holds_limits, self.negligible_energy());
        let margins = self.banks.as_ref().map_or_else(|| kinks.margins(rates), |banks| banks.margins(&kinks));
        BillModel {
            prices: self.pricer.with_slopes(&kinks.slopes, &margins),
            kinks: Some(kinks),
            averages: None,
        }
    }

    fn negligible_energy(&self) -> f64 {
        NEGLIGIBLE_ENERGY * self.typical_energy / self.pricer.rates.charges.cycles.len() as f64
    }

    /// A battery may bring the energy of a window or of a netting to nothing, which has no average price. The household
    /// then keeps the `last` one, as it would otherwise jump between the two.
    fn keep_last_averages(&self, load: &[f64], last: &Slopes, slopes: &mut Slopes) {
        let rates = self.pricer.rates;
        let zero = self.negligible_energy();
        for charge in &rates.charges.peaks {
            if rates.hours * charge.steps().map(|step| load[step].max(0.0)).sum::<f64>() <= zero {
                charge.steps().for_each(|step| slopes.peaks[step] = last.peaks[step]);
            }
        }
        if !slopes.nettings.is_empty() {
            for (netting, balance) in rates.usage(load).balances.iter().enumerate() {
                if balance.imports + balance.exports + balance.surplus() <= zero {
                    slopes.nettings[netting] = last.nettings[netting];
                }
            }
        }
    }

    /// How much two models differ, as a share of their prices.
    pub fn distance(&self, used: &BillModel, found: &BillModel) -> f64 {
        let in_prices = used.prices.distance(&found.prices, self.pricer.rates.price.len()) / self.price_size;
        let kinks = used.kinks.as_ref().zip(found.kinks.as_ref());
        in_prices.max(kinks.map_or(0.0, |(used, found)| used.distance(found, self.price_size)))
    }

    pub fn add_rows(&mut self, model: &BillModel, meter: &Meter, side: &mut Side) -> BillRows {
        let Some(kinks) = &model.kinks else { return BillRows::default() };
        let rates = self.pricer.rates;
        let mut rows = BillRows {
            billed_demands: add_demand_charges(rates, &kinks.demand, meter.import, side),
            blocks: Vec::new(),
            banks: self.banks.as_mut().map(|banks| banks.add_rows(kinks, meter, self.typical_energy, side)),
        };
        for (index, (cycle, energy)) in rates.charges.cycles.iter().zip(&kinks.energy).enumerate() {
            let first_row = side.rows.len();
            if !energy.kinks.is_empty() {
                let terms: Terms = match self.banks.as_ref().zip(rows.banks.as_ref()) {
                    Some((banks, rows)) => banks
                        .nettings_of(index)
                        .map(|netting| (Variable::Side(rows.billed(netting)), 1.0))
                        .collect(),
                    None => cycle
                        .steps
                        .clone()
                        .map(|step| (Variable::Flow { flow: meter.import, step }, 1.0))
                        .collect(),
                };
                let billed_demand = cycle.billed_demand.and_then(|charge| rows.billed_demands[charge]);
                energy.add_rows(side, terms, rates.hours, rates.hours, billed_demand);
            }
            rows.blocks.push(first_row..side.rows.len());
        }
        rows
    }

    /// `found` is the model at the solution's load.
    pub fn review(&mut self, rows: &BillRows, solution: &ChainSolution, found: &BillModel) -> Review {
        let Some(kinks) = &found.kinks else { return Review::Holds };
        let zero = self.negligible_energy();
        let by_cycle: Vec<f64> =
            rows.blocks.iter().map(|rows| -solution.side_duals[rows.clone()].iter().sum::<f64>()).collect();
        let margin = FIT * self.price_size;
        let fit_load = kinks.energy.iter().zip(&by_cycle).all(|(energy, surcharge)| {
            let [least, most] = energy.surcharges();
            (least - margin..=most + margin).contains(surcharge)
        });
        let surcharges = Surcharges { by_cycle, fit_load };
        let banks = self.banks.as_mut().zip(rows.banks.as_ref());
        let review = banks
            .map_or(Review::Holds, |(banks, rows)| banks.review(rows, solution, kinks, &surcharges, zero));
        // A solution that misuses a bank has the wrong billed energy, and so says nothing about the limits.
        if review != Review::Restated && self.hold_inflated_limits(rows, solution, kinks) {
            Review::Restated
        } else {
            review
        }
    }

    /// Holds the limits of each cycle in which the solution bills more demand than its load has, so as to widen cheap
    /// blocks. Returns whether there is any.
    fn hold_inflated_limits(&mut self, rows: &BillRows, solution: &ChainSolution, found: &Kinks) -> bool {
        let rates = self.pricer.rates;
        let typical_power = self.typical_energy / (rates.hours * rates.price.len() as f64);
        let mut is_any_inflated = false;
        for ((cycle, energy), holds_limits) in
            rates.charges.cycles.iter().zip(&found.energy).zip(&mut self.holds_limits)
        {
            let Some(charge) = cycle.billed_demand else { continue };
            let Some(Variable::Side(column)) = rows.billed_demands[charge] else { continue };
            let is_inflated = energy.kinks.iter().any(|kink| kink.per_peak.is_some())
                && solution.side_values[column] > found.usage.billed_demand[charge] + FIT * typical_power;
            *holds_limits |= is_inflated;
            is_any_inflated |= is_inflated;
        }
        is_any_inflated
    }
}
