//! The slopes of a bill under net metering, where `v` is the value of one more unit of a netting's net energy.
//!
//! ```text
//! slope of an import = price_t − the netting's price + v + extra_t
//! slope of an export = export price_t − the netting's price + v
//!
//! v = now      if some energy is billed: the netting's price, plus the slope of its blocks
//! v = later    if some is banked: the v of the netting that receives it, a true-up's price, or 0
//! ```
//!
//! With neither, `v` is anything between the two. So the values are found from the last netting to the first.

use super::{Flaw, Point};
use crate::audit::customers::interval::Interval;
use crate::tariff::{NetMetering, Netting, Surplus};

impl Point<'_> {
    /// Returns what a netting's surplus is worth, given the `values` of the later nettings.
    fn later_value(&self, netting: &Netting, values: &[Interval]) -> Interval {
        match netting.surplus {
            Surplus::Banked(next) => values[next],
            Surplus::Paid(_) => Interval::at(self.tariff.true_up_value()),
            Surplus::Unpaid => Interval::at(0.0),
        }
    }

    /// Returns a netting's price, with the mean price of its blocks.
    fn mean_price(&self, index: usize, netting: &Netting) -> f64 {
        let means = &self.usage.cycles[netting.cycle].mean_prices;
        let blocks = usize::from(netting.class).checked_sub(1);
        self.tariff.netting_prices[index] + blocks.map_or(0.0, |blocks| means[blocks])
    }

    fn steps_of<'m>(
        &'m self,
        metering: &'m NetMetering,
        index: usize,
    ) -> impl Iterator<Item = usize> + Clone + 'm {
        let steps = self.tariff.charges.cycles[metering.nettings[index].cycle].steps.clone();
        steps.filter(move |&step| metering.netting_of_step[step] as usize == index)
    }

    /// Narrows the `value` of a netting's credits to what fits the prices of a household's exports.
    fn fit_exports(
        &self,
        metering: &NetMetering,
        index: usize,
        mut value: Interval,
    ) -> Result<Interval, Flaw> {
        let netting_price = self.tariff.netting_prices[index];
        let size = netting_price.abs() + self.size_of_blocks(metering.nettings[index].cycle);
        for step in self.steps_of(metering, index).filter(|_| !self.export_slopes.is_empty()) {
            let own_price = self.tariff.export_price(step);
            let slopes = self.export_slopes[step].widened(self.allowance(step, size + own_price.abs()));
            value = value.within(slopes.shifted(netting_price - own_price));
            if value.is_empty() {
                return Err(Flaw { step, what: "does not fit what its exports earn" });
            }
        }
        Ok(value)
    }

    /// Does for each netting what [`Point::find_extras`] does for a billing period without net metering.
    pub(super) fn find_netted_extras(
        &self,
        metering: &NetMetering,
        charges_set_by: &[Vec<usize>],
        extras: &mut [Interval],
    ) -> Result<(), Flaw> {
        let tariff = self.tariff;
        let cycles = 0..tariff.charges.cycles.len();
        let mut premiums: Vec<Interval> =
            cycles.map(|cycle| self.premium(cycle, self.energy_slack(cycle))).collect();
        let mut values = vec![Interval::default(); metering.nettings.len()];
        for (index, netting) in metering.nettings.iter().enumerate().rev() {
            let used = self.usage.nettings[index];
            let mean_price = self.mean_price(index, netting);
            let now = premiums[netting.cycle].shifted(mean_price);
            let later = self.later_value(netting, &values);
            let slack = self.energy_slack(netting.cycle) + self.tie * (used.imports + used.exports);
            let possible = match used.net {
                net if net > slack => now,
                net if net < -slack => later,
                _ => Interval::spanning([now.low, now.high, later.low, later.high]),
            };
            let possible = self.fit_exports(metering, index, possible)?;
            let netting_price = tariff.netting_prices[index];
            let own_part = |step: usize| tariff.own_price(step) - netting_price;
            let size = netting_price.abs() + self.size_of_blocks(netting.cycle);
            let steps = self.steps_of(metering, index);
            values[index] = self.fit_imports(possible, steps, own_part, size, charges_set_by, extras)?;
            if used.net > slack {
                premiums[netting.cycle] = values[index].shifted(-mean_price);
            }
        }
        Ok(())
    }

    /// On average, a credit is worth the mean of what the netting's credits save now and what they save or earn later.
    pub(super) fn check_average_credits(&self, metering: &NetMetering) -> Result<(), Flaw> {
        let mut values = vec![Interval::default(); metering.nettings.len()];
        for (index, netting) in metering.nettings.iter().enumerate().rev() {
            let used = self.usage.nettings[index];
            let now = Interval::at(self.mean_price(index, netting));
            let banked_share = if used.net < 0.0 { used.net / (used.net - used.imports) } else { 0.0 };
            let mut mean = Interval::default();
            mean.add(1.0 - banked_share, now);
            mean.add(banked_share, self.later_value(netting, &values));
            values[index] = mean;
            // A netting with no energy at all has no mean.
            if used.imports + used.exports + used.net.abs() <= self.energy_slack(netting.cycle) {
                continue;
            }
            // An export is taken to earn no more than an import costs.
            let most = now.low + self.tariff.charges.non_bypassable;
            self.fit_exports(metering, index, Interval::at(mean.low.min(most)))?;
        }
        Ok(())
    }
}
