//! The hub's price to a customer's price.

use super::terms::{Adjust, Level, Shape, Tariff};
use crate::statistics::{extent, mean};

type Series = Vec<f64>;

#[derive(Clone, Debug, PartialEq)]
pub struct Quote {
    /// What is billed.
    pub price: Series,
    /// The price before the floor and the cap.
    pub uncapped: Series,
    /// False if the floor and cap leave no way to recover cost, though the tariff asks for it.
    pub recovers: bool,
    pub adjustment: Adjustment,
    /// What it collects, and what it should, if no adjustment meets its revenue.
    pub missed_revenue: Option<[f64; 2]>,
}

/// What a revenue requirement does to a tariff.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Adjustment {
    /// The factor on every price of energy, and what is then added to it.
    pub scale: f64,
    pub adder: f64,
    /// What each customer pays beside the fixed charge, over the whole run.
    pub fixed: f64,
}

impl Adjustment {
    pub const NONE: Self = Self { scale: 1.0, adder: 0.0, fixed: 0.0 };

    pub fn of(adjust: Adjust, size: f64) -> Self {
        match adjust {
            Adjust::Scale => Self { scale: size, ..Self::NONE },
            Adjust::Adder => Self { adder: size, ..Self::NONE },
            Adjust::Fixed => Self { fixed: size, ..Self::NONE },
        }
    }
}

/// The consumption that each load's tariff is set from: its own, or its pool's.
pub fn pooled<'a>(tariffs: impl Iterator<Item = &'a Tariff> + Clone, consumption: &[Series]) -> Vec<Series> {
    let mut pooled = consumption.to_vec();
    for (load, tariff) in tariffs.clone().enumerate().filter(|(_, tariff)| tariff.pool.is_some()) {
        for (other, _) in
            tariffs.clone().enumerate().filter(|(other, own)| *other != load && own.pool == tariff.pool)
        {
            for (sum, part) in pooled[load].iter_mut().zip(&consumption[other]) {
                *sum += part;
            }
        }
    }
    pooled
}

/// The mean of `values` over `steps`, weighted by consumption if there is any.
pub fn period_mean(values: &[f64], consumption: &[f64], steps: &[usize]) -> f64 {
    let weighted = mean(steps.iter().map(|&step| (values[step], consumption[step])));
    if weighted.is_nan() { mean(steps.iter().map(|&step| (values[step], 1.0))) } else { weighted }
}

impl Tariff {
    /// Names the critical steps, once: prices are announced ahead, and steps that chased the loop's prices would cycle.
    pub fn announce(&mut self, baseline_price: &[f64], baseline: &[f64]) {
        let Shape::Dearest { count, ratio: critical } = self.shape else { return };
        let unit = extent(baseline_price.iter().map(|price| price.abs()))
            .map_or(1.0, |(_, most)| most)
            .max(f64::MIN_POSITIVE);
        // Rounded, so that equal prices are told apart by their load and not by the solver's last digits.
        let rank = |step: usize| {
            if baseline_price[step].is_nan() {
                i64::MIN
            } else {
                (baseline_price[step] / unit * 1e6).round() as i64
            }
        };
        let mut steps: Vec<usize> = (0..baseline.len()).collect();
        steps.sort_by(|&first, &second| {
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

    pub fn quote(&self, hub_price: &[f64], consumption: &[f64]) -> Quote {
        self.quote_adjusted(hub_price, consumption, Adjustment::NONE)
    }

    fn marked_up(&self, price: f64, adjustment: Adjustment) -> f64 {
        (price * (1.0 + self.markup) + self.adder) * adjustment.scale + adjustment.adder
    }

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
        let recovers = !self.recover_cost || recover(self, &mut uncapped, consumption);
        let mut price: Series = uncapped.iter().map(|price| price.clamp(self.floor, self.cap)).collect();
        if self.charges.is_some() {
            for step in (0..price.len()).filter(|&step| self.is_in_blocks(step)) {
                (price[step], uncapped[step]) = (0.0, 0.0);
            }
        }
        Quote { price, uncapped, recovers, adjustment, missed_revenue: None }
    }

    /// What customers weigh where the bill has one price for each step: with tax, and a forgone incentive is as good as a price.
    pub fn perceived(&self, price: &[f64]) -> Series {
        let with_tax = 1.0 + self.tax();
        let mut perceived: Series = price.iter().map(|price| with_tax * price).collect();
        for (price, incentive) in perceived.iter_mut().zip(self.incentive.iter().flatten()) {
            *price += incentive;
        }
        perceived
    }
}

/// Moves all prices alike until the floor and cap change the revenue by nothing. False if no move can.
fn recover(tariff: &Tariff, prices: &mut [f64], consumption: &[f64]) -> bool {
    let held = |shift: f64| {
        mean(
            prices
                .iter()
                .zip(consumption)
                .map(|(price, weight)| ((price + shift).clamp(tariff.floor, tariff.cap), *weight)),
        )
    };
    let target = mean(prices.iter().copied().zip(consumption.iter().copied()));
    let Some((least, most)) = extent(prices.iter().copied())
        .filter(|&(least, most)| !target.is_nan() && (least < tariff.floor || most > tariff.cap))
    else {
        return true;
    };
    let reachable = target.clamp(tariff.floor, tariff.cap);
    let (mut low, mut high) = (reachable - most, reachable - least);
    for _ in 0..60 {
        let middle = (low + high) / 2.0;
        if held(middle) < reachable { low = middle } else { high = middle }
    }
    let shift = if target < reachable { low } else { high };
    for price in prices {
        *price += shift;
    }
    reachable == target
}
