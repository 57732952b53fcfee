//! The substitution form does not respond to a price below [`LEAST_PRICE_RATIO`] times its reference. Such a price is
//! *floored*. The demand has a kink there and no slope below it, on which the local search would stall.
//!
//! So the search first keeps every level above its kink. Lowering a floored level only hands money to the customers.
//! That can pay only if money is worth less to the hub than to them, or if it eases a limit on their bills or on the
//! mean price, and only then does a second search go below the kinks.

use super::linear_model::LinearModel;
use super::local_search::{Iterate, LocalSearch};
use super::trial::Trial;
use crate::case::design::Level;
use crate::demand::{Form, LEAST_PRICE_RATIO};
use crate::model::Limit;

/// The first search stays this share above a kink, so that rounding cannot floor a price.
const CLEARANCE: f64 = 1e-6;
/// The second search takes a level below its kink if the first left it within this multiple of the kink. A level need
/// not have reached the kink, as the surplus can dip there and rise again beyond it.
const NEAR_KINK: f64 = 2.0;
/// The margin's dual is taken to be known to this share.
const DUAL_ACCURACY: f64 = 1e-3;

impl LocalSearch<'_> {
    /// Returns the best feasible tariff that it finds. If it finds none, it returns the last that it tried.
    pub fn improve(&self, model: &LinearModel, start: Iterate) -> Iterate {
        let context = self.context;
        let no_bounds = vec![f64::NEG_INFINITY; self.schedule.level_count()];
        if !context.is_curved {
            return self.improve_above(model, start, &no_bounds);
        }
        let above = self.improve_above_floor(model, start.clone());
        let below = self
            .start_below_floor(&above)
            .map(|trial| self.improve_above(model, Iterate { trial, duals: above.duals }, &no_bounds));
        let is_feasible = |iterate: &Iterate| context.is_feasible(self.limits, &iterate.trial);
        below.into_iter().chain([start]).filter(is_feasible).fold(above, |best, other| {
            let to_beat = self.value(&best.trial) + context.tolerance(self.value(&best.trial));
            if self.value(&other.trial) > to_beat || !is_feasible(&best) { other } else { best }
        })
    }

    /// The first search.
    pub fn improve_above_floor(&self, model: &LinearModel, mut start: Iterate) -> Iterate {
        let lowest = self.lowest_responsive_levels();
        let prices = &start.trial.prices;
        let lifted: Vec<f64> =
            prices.levels.iter().zip(&lowest).map(|(level, lowest)| level.max(*lowest)).collect();
        if lifted != prices.levels
            && let Ok(trial) = self.context.trial(self.schedule, &prices.with_levels(lifted))
        {
            start.trial = trial;
        }
        self.improve_above(model, start, &lowest)
    }

    /// For each level, the value below which it is floored in all its steps. It is the cap if that is lower.
    pub fn lowest_responsive_levels(&self) -> Vec<f64> {
        let context = self.context;
        let mut lowest = vec![f64::INFINITY; self.schedule.level_count()];
        for &load in &context.spec.loads {
            let customer = &context.model.customers[load];
            let Some((elasticity, offer)) = customer.elasticity.as_ref().zip(context.spec.offer_of(load))
            else {
                continue;
            };
            let ratio = match elasticity.form {
                Form::Linear => f64::NEG_INFINITY,
                Form::Constant => (1.0 + CLEARANCE) * LEAST_PRICE_RATIO / (1.0 + customer.tariff.tax()),
            };
            let references =
                self.schedule.level_of_step(offer).zip(customer.reference_price.iter().flatten());
            for (level, reference) in references.filter(|(_, reference)| **reference > 0.0) {
                lowest[level] = lowest[level].min(ratio * reference);
            }
        }
        let capped = |(lowest, level): (f64, &Level)| match lowest.is_finite() {
            true => lowest.min(level.range(&self.limits)[1]),
            false => f64::NEG_INFINITY,
        };
        lowest.into_iter().zip(context.spec.layout(self.schedule).levels()).map(capped).collect()
    }

    /// The start of the second search, in which each level near its kink is put halfway below it. It is `None` if that
    /// search could gain nothing.
    fn start_below_floor(&self, Iterate { trial, duals }: &Iterate) -> Option<Trial> {
        let context = self.context;
        let taxes = context.spec.loads.iter().map(|&load| context.model.customers[load].tariff.tax());
        let is_money_cheap = self.limits.has(Limit::Margin)
            && duals[Limit::Margin] < (1.0 - DUAL_ACCURACY) * (1.0 + taxes.fold(0.0, f64::max));
        let is_eased = |limit: Limit| {
            (limit.is_on_bills() || matches!(limit, Limit::MaxMeanPrice(_)))
                && context.is_binding(limit, duals[limit])
        };
        if !is_money_cheap && !Limit::all().any(is_eased) && context.is_feasible(self.limits, trial) {
            return None;
        }
        let lowest = self.lowest_responsive_levels();
        let halved =
            |(&level, lowest): (&f64, &f64)| if level < NEAR_KINK * lowest { lowest / 2.0 } else { level };
        let levels = trial.prices.levels.iter().zip(&lowest).map(halved).collect();
        let prices = context.snapped(self.limits, &trial.layout, &trial.prices.with_levels(levels));
        (prices.levels != trial.prices.levels).then(|| context.trial(self.schedule, &prices).ok())?
    }
}
