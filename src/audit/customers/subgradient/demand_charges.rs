//! Checks that demand charges explain the `extra` of each of a member's prices. It is zero unless the step sets the
//! billed demand of some charge k:
//!
//! ```text
//! extra_t · energy_t = Σ_k money_kt         money_kt ≥ 0, and zero unless t sets k
//! Σ_t money_kt = marginal price of k · billed demand of k
//! ```
//!
//! Whether such amounts of money exist is a transportation problem. The audit solves it, and so takes no multiplier on
//! trust. That holds for charges on the highest step. If any charge measures its peak in another way, `apportioning`
//! decides.

use super::{Flaw, PRICE_TOLERANCE, Point, prices_near};
use crate::audit::customers::interval::Interval;
use crate::audit::customers::transport::first_blocked;
use std::collections::BTreeMap;

impl Point<'_> {
    /// Returns, for each step, the demand charges whose billed demand it sets, directly or through a ratchet.
    pub(super) fn charges_set_by_step(&self) -> Vec<Vec<usize>> {
        let charges = &self.tariff.charges.peaks;
        let mut charges_set_by = vec![Vec::new(); self.load.len()];
        for (index, (charge, used)) in charges.iter().zip(&self.usage.peaks).enumerate() {
            let tie_threshold = used.billed - self.power_slack(used.billed);
            let ratcheted = charge
                .ratchet
                .iter()
                .flat_map(|ratchet| ratchet.others.iter().map(|&other| (other, ratchet.share)));
            for (window, share) in ratcheted.chain([(index, 1.0)]) {
                if share > 0.0 && share * self.usage.peaks[window].peak >= tie_threshold {
                    let highest = charges[window]
                        .steps()
                        .filter(|&step| share * self.load[step].max(0.0) >= tie_threshold);
                    highest.for_each(|step| charges_set_by[step].push(index));
                }
            }
        }
        charges_set_by
    }

    /// The same, for charges that measure their peaks in any way.
    pub(super) fn charges_set_by_intervals(&self) -> Vec<Vec<usize>> {
        let charges = 0..self.usage.peaks.len();
        let setters: Vec<_> = charges.clone().map(|window| self.peak_setters(window)).collect();
        let mut charges_set_by = vec![Vec::new(); self.load.len()];
        for charge in charges {
            for (window, _) in self.binding_windows(charge) {
                setters[window].steps().for_each(|step| charges_set_by[step].push(charge));
            }
        }
        charges_set_by
    }

    /// Returns what one more unit of a charge's billed demand costs. That includes its effect on blocks in kWh per kW,
    /// whose limits it raises. A member never raises its peak to lower its bill, so a negative price counts as zero.
    pub(super) fn marginal_demand_price(&self, index: usize) -> Interval {
        let tariff = self.tariff;
        let charge = &tariff.charges.peaks[index];
        let billed = self.usage.peaks[index].billed;
        let mut price =
            Interval::spanning(prices_near(&charge.blocks, 1.0, billed, self.power_slack(billed)));
        if tariff.charges.cycles[charge.cycle].billed_demand == Some(index) {
            let energy = self.usage.cycles[charge.cycle].imported_energy;
            let slack = self.energy_slack(charge.cycle);
            for (blocks, share) in self.block_shares(charge.cycle).filter(|(blocks, _)| blocks.per_peak) {
                for (limit, prices) in blocks.limits.iter().zip(blocks.prices.windows(2)) {
                    let change = limit * (tariff.block_price(prices[0]) - tariff.block_price(prices[1]));
                    let if_passed = |energy: f64| if limit * billed < energy { change } else { 0.0 };
                    price.add(share, Interval::spanning([energy - slack, energy + slack].map(if_passed)));
                }
            }
        }
        Interval { low: price.low.max(0.0), high: price.high.max(0.0) }
    }

    /// Checks that the demand charges can pay for the extras exactly. Both the steps and the charges have lower and
    /// upper bounds on their money. By the theorem of Mendelsohn and Dulmage, all can be met together if the lower
    /// bounds of each side can be met within the upper bounds of the other.
    pub(super) fn check_demand_charges(
        &self,
        charges_set_by: &[Vec<usize>],
        extras: &[Interval],
    ) -> Result<(), Flaw> {
        // Steps that set the same charges form one group, which findings name by its first step.
        let mut groups = BTreeMap::<&[usize], (usize, Interval)>::new();
        for (step, charges) in charges_set_by.iter().enumerate().filter(|(_, charges)| !charges.is_empty()) {
            let (_, money) = groups.entry(charges).or_insert((step, Interval::default()));
            money.add(self.tariff.hours * self.load[step].max(self.small_load), extras[step]);
        }
        let charges_of_group: Vec<Vec<usize>> = groups.keys().map(|charges| charges.to_vec()).collect();
        let (first_steps, group_money): (Vec<usize>, Vec<Interval>) = groups.into_values().unzip();
        let mut groups_of_charge = vec![Vec::new(); self.usage.peaks.len()];
        for (group, charges) in charges_of_group.iter().enumerate() {
            charges.iter().for_each(|&charge| groups_of_charge[charge].push(group));
        }
        let money_of = |charge: usize| {
            let price = self.marginal_demand_price(charge);
            let billed = self.usage.peaks[charge].billed;
            Interval {
                low: (1.0 - PRICE_TOLERANCE) * price.low * (billed - self.power_slack(billed)),
                high: (1.0 + PRICE_TOLERANCE) * price.high * billed.max(self.small_load),
            }
        };
        let charge_money: Vec<Interval> = (0..self.usage.peaks.len()).map(money_of).collect();
        let lows = |money: &[Interval]| money.iter().map(|money| money.low).collect::<Vec<f64>>();
        let highs = |money: &[Interval]| money.iter().map(|money| money.high).collect::<Vec<f64>>();
        if let Some(group) = first_blocked(&lows(&group_money), &charges_of_group, highs(&charge_money)) {
            let step = first_steps[group];
            return Err(Flaw { step, what: "bears more than the demand charges on its peak" });
        }
        if let Some(charge) = first_blocked(&lows(&charge_money), &groups_of_charge, highs(&group_money)) {
            let step = groups_of_charge[charge].first().map_or(0, |&group| first_steps[group]);
            return Err(Flaw { step, what: "bears less than the demand charges on its peak" });
        }
        Ok(())
    }
}
