//! A household's panels, and the two limits that tie its batteries to their output.
//!
//! ```text
//! output_t = rating · available_t − curtailed_t
//! Σ charge_t ≤ output_t            over the batteries that may not charge from the grid; the multiplier is ν_t ≥ 0
//! −net load_t ≤ output_t + the stated export_t + the discharge_t of batteries that follow a rule
//!                                  if a smart battery may not export; the multiplier is μ_t ≥ 0
//! ```
//!
//! The panels then earn `p + ν + μ`, which is the reduced cost of curtailing them, and the slope of the bill must be
//! `p + μ`. The claim has neither multiplier, so the audit works out the values that each could have.

use super::sizes::{Sizes, is_between, multipliers, reduced_costs};
use super::{Claim, Running, add, require, require_numbers};
use crate::audit::customers::interval::Interval;
use crate::audit::customers::subgradient::Flaw;
use crate::audit::tolerance::{TOLERANCE, within};
use crate::demand::device::{Battery, Solar};
use crate::hub::Series;

/// Each series is by step, and is empty until a device needs it.
pub(super) struct Meter<'a> {
    claim: Claim<'a>,
    sizes: Sizes,
    output: Series,
    /// What the panels would put out if none were curtailed.
    available: Series,
    /// The charge of the batteries that may not charge from the grid, and the values of `ν` that suit them all.
    charge_from_panels: Series,
    premium: Vec<Interval>,
    limits_export: bool,
    discharge_by_rule: Series,
    pub curtailed_steps: Vec<usize>,
}

impl<'a> Meter<'a> {
    pub fn new(claim: Claim<'a>, sizes: Sizes) -> Self {
        Self {
            claim,
            sizes,
            output: Vec::new(),
            available: Vec::new(),
            charge_from_panels: Vec::new(),
            premium: Vec::new(),
            limits_export: false,
            discharge_by_rule: Vec::new(),
            curtailed_steps: Vec::new(),
        }
    }

    pub fn add_panels(&mut self, solar: &Solar, curtailed: &[f64]) -> Result<Running, Flaw> {
        let steps = self.claim.net_load.len();
        let mut power: Series = solar.available.iter().map(|available| solar.rating * available).collect();
        self.available.resize(steps, 0.0);
        add(&mut self.available, &power);
        if !curtailed.is_empty() {
            require_numbers(&[curtailed], steps)?;
        }
        for (step, (output, &curtailed)) in power.iter_mut().zip(curtailed).enumerate() {
            let is_possible = is_between(curtailed, *output, self.sizes.power);
            require(is_possible, step, "is curtailed by less than nothing, or by more than its output")?;
            *output -= curtailed;
            if curtailed > TOLERANCE * self.sizes.power {
                self.curtailed_steps.push(step);
            }
        }
        self.output.resize(steps, 0.0);
        add(&mut self.output, &power);
        power.iter_mut().for_each(|output| *output = -*output);
        Ok(Running { power, cost: 0.0 })
    }

    pub fn add_battery(&mut self, battery: &Battery, is_smart: bool, charge: &[f64], discharge: &[f64]) {
        self.limits_export |= is_smart && !battery.may_export;
        if !is_smart {
            self.discharge_by_rule.resize(discharge.len(), 0.0);
            add(&mut self.discharge_by_rule, discharge);
        }
        if !battery.charges_from_grid {
            self.premium.resize(charge.len(), Interval::ALL);
            self.charge_from_panels.resize(charge.len(), 0.0);
            add(&mut self.charge_from_panels, charge);
        }
    }

    /// Records the values of `ν` at which a battery's charge in this step is the best.
    pub fn narrow_premium(&mut self, step: usize, premium: Interval) {
        self.premium[step] = self.premium[step].within(premium);
    }

    /// Checks the limits and the panels. Returns the values that `p + μ` may have, or nothing if exports have no limit.
    pub fn prices(&self) -> Result<Vec<Interval>, Flaw> {
        let Claim { household, net_load, perceived, is_optimal, .. } = self.claim;
        let size = self.sizes.power;
        let mut prices = Vec::new();
        if self.output.is_empty() && self.premium.is_empty() && !self.limits_export {
            return Ok(prices);
        }
        for (step, &price) in perceived.iter().enumerate() {
            let output = self.output.get(step).copied().unwrap_or(0.0);
            let price_size = self.sizes.of_prices(price, 0.0);
            let mut premium = Interval::at(0.0);
            if let Some(charge) = self.charge_from_panels.get(step) {
                let slack = (output - charge) / size;
                require(within(-slack, TOLERANCE), step, "charge more than the panels put out")?;
                premium = multipliers(slack).scaled(price_size).within(self.premium[step]);
                require(!premium.is_empty(), step, "could charge better from the panels")?;
            }
            let mut export_cost = Interval::at(0.0);
            if self.limits_export {
                let by_rule = self.discharge_by_rule.get(step).unwrap_or(&0.0);
                let slack =
                    (output + (-household.consumption[step]).max(0.0) + by_rule + net_load[step]) / size;
                require(within(-slack, TOLERANCE), step, "export more than the panels put out")?;
                export_cost = multipliers(slack).scaled(price_size);
            }
            if let Some(&available) = self.available.get(step).filter(|available| **available > 0.0) {
                let earnings = reduced_costs(available - output, available, size).scaled(price_size);
                export_cost = export_cost.within(earnings.shifted(-price).less(premium));
                require(!is_optimal || !export_cost.is_empty(), step, "could curtail the panels better")?;
            }
            if self.limits_export {
                prices.push(export_cost.shifted(price));
            }
        }
        Ok(prices)
    }
}
