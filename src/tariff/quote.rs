//! Turns the hub's price into the price that a tariff bills in each step:
//!
//! ```text
//! base_t     = the hub's price, a stated price, or level · ratio_t
//! uncapped_t = (base_t · (1 + markup) + adder + network charge_t) · adjustment.scale + adjustment.adder + shift
//! price_t    = clamp(uncapped_t, floor, cap) + non-bypassable charge
//! ```
//!
//! A *period* is a set of steps with one `level`, such as the peak hours; see [`Shape::Levels`]. The level makes
//! the period collect what the hub's prices would collect from the same consumption. `shift` is zero unless the
//! tariff has `recover_cost`.

use super::terms::{Adjust, Level, Shape, Tariff};
use crate::sorting::Order;
use crate::statistics::{extent, mean};

type Series = Vec<f64>;

/// Before prices are ranked, they are rounded to multiples of the largest price divided by this.
const RANKING_RESOLUTION: f64 = 1e6;
/// This many halvings narrow an interval to the precision of an `f64`.
const BISECTIONS: usize = 60;

/// A tariff's prices for one load, at given prices of the hub.
#[derive(Clone, Debug, PartialEq)]
pub struct Quote {
    /// The price that is billed in each step. In a step that is billed by blocks it is only the non-bypassable charge.
    pub price: Series,
    /// What that price would be without the floor and the cap.
    pub uncapped: Series,
    /// False if the tariff has `recover_cost`, but no prices between its floor and its cap can recover the
    /// cost.
    pub recovers: bool,
    pub adjustment: Adjustment,
    /// `[collected, required]`, if no adjustment meets the tariff's revenue requirement.
    pub missed_revenue: Option<[f64; 2]>,
    /// The prices of the other tariffs on offer, if this is the default of a load whose customers may choose.
    pub menu: Option<MenuQuote>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct MenuQuote {
    /// The factor on the prices of all the tariffs, by which they meet their revenue together.
    pub scale: f64,
    pub alternatives: Vec<Quote>,
}

impl Quote {
    /// This quote, and those of the other tariffs on offer.
    pub fn all(&self) -> impl Iterator<Item = &Self> + Clone {
        [self].into_iter().chain(self.menu.iter().flat_map(|menu| &menu.alternatives))
    }
}

/// How a tariff is changed to meet its revenue requirement.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Adjustment {
    /// The factor on every price of energy.
    pub scale: f64,
    /// The amount that is then added to every price of energy.
    pub adder: f64,
    /// The amount that is added to each customer's fixed charge, over the whole run.
    pub fixed: f64,
}

impl Adjustment {
    pub const NONE: Self = Self { scale: 1.0, adder: 0.0, fixed: 0.0 };

    /// The adjustment that sets only the field which `adjust` names.
    pub fn of(adjust: Adjust, size: f64) -> Self {
        match adjust {
            Adjust::Scale => Self { scale: size, ..Self::NONE },
            Adjust::Adder => Self { adder: size, ..Self::NONE },
            Adjust::Fixed => Self { fixed: size, ..Self::NONE },
        }
    }
}

/// For each load, the consumption that sets its tariff's levels: its own, plus that of the other loads that
/// name the same [`Tariff::pool`].
pub fn pooled<'a>(tariffs: impl Iterator<Item = &'a Tariff>, consumption: &[Series]) -> Vec<Series> {
    let pools: Vec<Option<&str>> = tariffs.map(|tariff| tariff.pool.as_deref()).collect();
    let mut pooled = consumption.to_vec();
    for (load, pool) in pools.iter().enumerate().filter(|(_, pool)| pool.is_some()) {
        for other in (0..pools.len()).filter(|&other| other != load && pools[other] == *pool) {
            for (sum, part) in pooled[load].iter_mut().zip(&consumption[other]) {
                *sum += part;
            }
        }
    }
    pooled
}

/// The mean of `values` over `steps`, weighted by consumption. With no consumption it is the plain mean.
pub fn period_mean(values: &[f64], consumption: &[f64], steps: &[usize]) -> f64 {
    let weighted = mean(steps.iter().map(|&step| (values[step], consumption[step])));
    if weighted.is_nan() { mean(steps.iter().map(|&step| (values[step], 1.0))) } else { weighted }
}

impl Tariff {
    /// Fixes the critical steps of a [`Shape::CostliestSteps`] tariff from the hub's prices at the baseline. This is
    /// done once, because critical hours are announced ahead, and because the loop would cycle if they
    /// followed its prices.
    pub fn announce(&mut self, baseline_price: &[f64], baseline: &[f64]) {
        let Shape::CostliestSteps { count, ratio: critical } = self.shape else { return };
        let largest = extent(baseline_price.iter().map(|price| price.abs()))
            .map_or(1.0, |(_, most)| most)
            .max(f64::MIN_POSITIVE);
        // Rounding lets the larger load break a tie between equal prices, where the solver's last digits
        // otherwise would.
        let rank = |step: usize| {
            if baseline_price[step].is_nan() {
                i64::MIN
            } else {
                (baseline_price[step] / largest * RANKING_RESOLUTION).round() as i64
            }
        };
        let mut steps: Vec<usize> = (0..baseline.len()).collect();
        steps.order_by(|&first, &second| {
            rank(second).cmp(&rank(first)).then(baseline[second].total_cmp(&baseline[first]))
        });
        let mut ratio = vec![1.0; baseline.len()];
        for &step in steps.iter().take(count) {
            ratio[step] = critical;
        }
        self.levels = Level::of_critical_peak(&ratio);
        self.shape =
            Shape::Levels { periods: vec![(0..baseline.len()).collect()], ratio, stated: Vec::new() };
    }

    /// The quote before any adjustment for a revenue requirement.
    pub fn quote(&self, hub_price: &[f64], consumption: &[f64]) -> Quote {
        self.quote_adjusted(hub_price, consumption, Adjustment::NONE)
    }

    fn marked_up(&self, price: f64, adjustment: Adjustment) -> f64 {
        (price * (1.0 + self.markup) + self.adder) * adjustment.scale + adjustment.adder
    }

    /// The price that is billed for a block of energy whose stated price is `price`.
    pub fn quote_block(&self, price: f64, adjustment: Adjustment) -> f64 {
        self.marked_up(price, adjustment).clamp(self.floor, self.cap)
    }

    pub fn quote_adjusted(&self, hub_price: &[f64], consumption: &[f64], adjustment: Adjustment) -> Quote {
        let mut uncapped = match &self.shape {
            Shape::Given(price) => price.clone(),
            Shape::Levels { stated, .. } if !stated.is_empty() => stated.clone(),
            _ => hub_price.to_vec(),
        };
        if let Shape::Levels { periods, ratio, .. } = &self.shape {
            for steps in periods {
                let level =
                    period_mean(hub_price, consumption, steps) / period_mean(ratio, consumption, steps);
                for &step in steps {
                    uncapped[step] = level * ratio[step];
                }
            }
        }
        for price in &mut uncapped {
            *price = self.marked_up(*price, adjustment);
        }
        for (price, charge) in uncapped.iter_mut().zip(&self.network_charge) {
            *price += charge * adjustment.scale;
        }
        let recovers = !self.recover_cost || self.shift_to_recover_cost(&mut uncapped, consumption);
        let mut price: Series = uncapped.iter().map(|price| price.clamp(self.floor, self.cap)).collect();
        if self.charges.is_some() {
            for step in (0..price.len()).filter(|&step| self.is_in_blocks(step)) {
                price[step] = 0.0;
                uncapped[step] = 0.0;
            }
        }
        let non_bypassable = self.non_bypassable();
        if non_bypassable != 0.0 {
            price.iter_mut().chain(&mut uncapped).for_each(|price| *price += non_bypassable);
        }
        Quote { price, uncapped, recovers, adjustment, missed_revenue: None, menu: None }
    }

    /// The price that customers respond to under a tariff with no blocks or demand charges. It is the billed
    /// price with tax, plus any incentive, because each unit that is used forgoes that.
    pub fn perceived(&self, price: &[f64]) -> Series {
        let with_tax = 1.0 + self.tax();
        let mut perceived: Series = price.iter().map(|price| with_tax * price).collect();
        for (price, incentive) in perceived.iter_mut().zip(self.incentive.iter().flatten()) {
            *price += incentive;
        }
        perceived
    }

    /// Adds one shift to all `prices`, found by bisection, so that the floor and the cap do not change the
    /// revenue:
    ///
    /// ```text
    /// Σ_t consumption_t · clamp(price_t + shift, floor, cap) = Σ_t consumption_t · price_t
    /// ```
    ///
    /// Returns false if no shift can do that. The prices then come as close as they can.
    fn shift_to_recover_cost(&self, prices: &mut [f64], consumption: &[f64]) -> bool {
        let billed_mean = |shift: f64| {
            let billed = prices.iter().map(|price| (price + shift).clamp(self.floor, self.cap));
            mean(billed.zip(consumption.iter().copied()))
        };
        let target = mean(prices.iter().copied().zip(consumption.iter().copied()));
        let Some((least, most)) = extent(prices.iter().copied())
            .filter(|&(least, most)| !target.is_nan() && (least < self.floor || most > self.cap))
        else {
            return true;
        };
        let attainable = target.clamp(self.floor, self.cap);
        let mut low = attainable - most;
        let mut high = attainable - least;
        for _ in 0..BISECTIONS {
            let middle = (low + high) / 2.0;
            if billed_mean(middle) < attainable { low = middle } else { high = middle }
        }
        let shift = if target < attainable { low } else { high };
        for price in prices {
            *price += shift;
        }
        attainable == target
    }
}
