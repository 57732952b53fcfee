//! The slopes of a household's bill, whose net load may have either sign.
//!
//! A household perceives the slope of an import where it imports, that of an export where it exports, and anything
//! between them where its net load is zero. It takes an export to earn no more than an import costs without the demand
//! charges, nor more than one costs in the step's cheapest block.

use super::{Flaw, MISPLACED, Point};
use crate::audit::customers::bill::PricedTariff;
use crate::audit::customers::household::sizes::most_reduced_cost;
use crate::audit::customers::household::{CheckedHousehold, Claim};
use crate::audit::customers::interval::Interval;
use crate::audit::tolerance::TOLERANCE;
use crate::hub::Series;
use crate::tariff::View;

/// A household's powers tie within this share of them or of its size. An interior-point method stops short of a tie.
const HOUSEHOLD_TIE: f64 = 1e-5;

/// Checks the price that a household claims to perceive at its net load. In a step in which the tariff has no price,
/// it may have any.
pub fn check_household(
    tariff: &PricedTariff,
    Claim { net_load, perceived, .. }: Claim,
    checked: &CheckedHousehold,
    view: View,
) -> Result<(), Flaw> {
    let sizes = checked.sizes;
    let mut point = Point {
        tie: HOUSEHOLD_TIE,
        least_tie: HOUSEHOLD_TIE * sizes.power,
        ..Point::new(tariff, net_load, sizes.power)
    };
    let without_tax = 1.0 / (1.0 + tariff.charges.tax);
    point.import_slopes.reserve(net_load.len());
    point.export_slopes.reserve(net_load.len());
    for (step, (&load, &price)) in net_load.iter().zip(perceived).enumerate() {
        let at_meter = match tariff.has_no_price(step) {
            true => Interval::ALL,
            false if price.is_nan() => return Err(Flaw { step, what: MISPLACED }),
            false => checked.meter_price.get(step).copied().unwrap_or(Interval::at(price)),
        };
        let size = without_tax * sizes.of_prices(price, 0.0);
        let slope = at_meter.shifted(-tariff.incentive(step)).scaled(without_tax);
        // The import and the export are variables with a lower bound of zero, and at most one of them is above it.
        let share = load / sizes.power;
        let room = size * most_reduced_cost(share.abs());
        let near = slope.widened(size * TOLERANCE);
        let (of_import, of_export) = match share {
            share if share > TOLERANCE => (Interval { high: slope.high + room, ..near }, Interval::ALL),
            share if share < -TOLERANCE => (Interval::ALL, Interval { low: slope.low - room, ..near }),
            _ => (Interval { high: f64::INFINITY, ..near }, Interval { low: f64::NEG_INFINITY, ..near }),
        };
        point.import_slopes.push(of_import);
        point.export_slopes.push(of_export);
    }
    point.check(view)?;
    point.check_exports(view, &checked.curtailed_steps)
}

impl Point<'_> {
    /// Checks the slopes of a household's exports, and that its panels are curtailed only where that pays.
    fn check_exports(&self, view: View, curtailed_steps: &[usize]) -> Result<(), Flaw> {
        let tariff = self.tariff;
        let charges = &tariff.charges;
        match charges.net_metering() {
            Some(metering) if view == View::Average => return self.check_average_credits(metering),
            // The marginal values of credits were checked together with the imports.
            Some(_) => return Ok(()),
            None => {}
        }
        let taxed_share = if charges.taxes_imports_alone { 1.0 / (1.0 + charges.tax) } else { 1.0 };
        let mut earnings = Vec::with_capacity(self.load.len());
        for (index, cycle) in charges.cycles.iter().enumerate() {
            let premium = match view {
                View::Marginal => self.premium(index, self.energy_slack(index)),
                View::Average => Interval::at(0.0),
            };
            let cheapest: Series =
                (0..=cycle.blocks.len()).map(|class| self.cheapest_block(index, class)).collect();
            for step in cycle.steps.clone() {
                let cap = tariff.own_price(step) + cheapest[usize::from(charges.class[step])];
                let earned = cap.min(taxed_share * tariff.export_price(step));
                let import =
                    premium.shifted(tariff.import_price(step, &self.usage.cycles[index].mean_prices));
                let capped = Interval { low: earned.min(import.low), high: earned.min(import.high) };
                if self.export_slopes[step].within(capped).is_empty() {
                    return Err(Flaw { step, what: "does not fit what its exports earn" });
                }
                earnings.push(capped.low);
            }
        }
        let is_needless = |&&step: &&usize| {
            !tariff.has_no_price(step) && (1.0 + charges.tax) * earnings[step] + tariff.incentive(step) >= 0.0
        };
        curtailed_steps
            .iter()
            .find(is_needless)
            .map_or(Ok(()), |&step| Err(Flaw { step, what: "gives it no reason to curtail its panels" }))
    }

    /// Returns the lowest price of the blocks of a class, or 0 for class 0, which has none.
    fn cheapest_block(&self, cycle: usize, class: usize) -> f64 {
        let Some(blocks) = class.checked_sub(1) else { return 0.0 };
        let prices = &self.tariff.charges.cycles[cycle].blocks[blocks].prices;
        prices.iter().map(|price| self.tariff.block_price(*price)).fold(f64::INFINITY, f64::min)
    }
}
