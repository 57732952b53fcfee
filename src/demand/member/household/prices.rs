//! What a unit costs to import, and earns if it is exported, in each step of a household's chain. Both have the tax and
//! the incentive in them.
//!
//! An export that earned more than an import costs would make the bill concave. The household then decides as if it
//! earned the import price, which under blocks is that of the cheapest block.

use crate::hub::Series;
use crate::solver::chain::ByStep;
use crate::tariff::{Rates, Slopes};
use std::borrow::Cow;

/// Prices that differ by less than this share of the tariff's largest differ only by rounding.
const ROUNDING: f64 = 1e-12;
/// A solver may not tell an import price from an export price that is within this share of the tariff's largest.
const LEAST_SPREAD: f64 = 1e-4;

#[derive(Clone)]
pub struct StepPrices<'a> {
    pub import: ByStep<'a>,
    /// The negative of what an export earns.
    pub export_cost: ByStep<'a>,
    /// The steps in which energy may be worth less than nothing, so that panels may be curtailed.
    pub negative_steps: Cow<'a, [usize]>,
    /// The steps in which an export truly earns more than it is taken to.
    pub capped_steps: Cow<'a, [usize]>,
    /// Whether importing and exporting at once costs something in every step.
    pub has_spread: bool,
}

/// What all households of a load have in common.
pub struct SharedPrices {
    /// The prices without the slopes of blocks, banks and demand charges. They are `None` if some step has no price,
    /// as each household then has its own.
    plain: Option<StepPrices<'static>>,
    /// By step, the most that an export is taken to earn.
    export_cap: Series,

    /// The size of the largest price of energy.
    pub largest: f64,
    /// Whether demand charges average a step over different intervals, which the plain search cannot answer.
    pub mixes_averaging_times: bool,
}

/// Sets one household's prices.
#[derive(Clone, Copy)]
pub struct Pricer<'a> {
    pub rates: &'a Rates<'a>,
    pub shared: &'a SharedPrices,
    /// The price by which it decides in a step that has none.
    pub reference: &'a dyn Fn(usize) -> f64,
    /// A member without a household sees the import price in all steps, as its exports do not respond.
    pub sees_export_price: bool,
}

/// What side rows may add to the prices of each step.
#[derive(Default)]
pub struct Margins {
    /// What an import costs beyond its price, through the rising blocks that the load has passed. Empty stands for zeros.
    pub surcharge: Series,
    /// The most by which a bank may lower the worth of energy. Empty stands for zeros.
    pub discount: Series,
}

pub fn no_slopes(rates: &Rates) -> Slopes {
    let blocks = rates.blocks.iter().map(|classes| vec![0.0; classes.len() + 1]).collect();
    Slopes { blocks, peaks: Vec::new(), nettings: Vec::new() }
}

impl SharedPrices {
    pub fn new(rates: &Rates) -> Self {
        let with_tax = 1.0 + rates.charges.tax;
        let mut cheapest = no_slopes(rates);
        for (slopes, classes) in cheapest.blocks.iter_mut().zip(&rates.blocks) {
            for (slope, blocks) in slopes[1..].iter_mut().zip(classes) {
                *slope = blocks.prices.iter().copied().fold(f64::INFINITY, f64::min);
            }
        }
        let mut export_cap = rates.perceived(&cheapest);
        let in_blocks =
            rates.blocks.iter().flatten().flat_map(|blocks| &blocks.prices).map(|price| with_tax * price);
        let largest =
            export_cap.iter().copied().chain(in_blocks).fold(0.0, |most, price| price.abs().max(most));
        let has_all_prices = !export_cap.iter().any(|price| price.is_nan());
        // Under net metering an export saves an import, at the price of whichever block that is in.
        if rates.charges.net_metering().is_some() {
            export_cap.fill(f64::INFINITY);
        }
        let mixes_averaging_times = rates.charges.mixes_averaging_times();
        let mut shared = Self { plain: None, export_cap, largest, mixes_averaging_times };
        if has_all_prices {
            let pricer = Pricer { rates, shared: &shared, reference: &|_| 0.0, sees_export_price: true };
            shared.plain = Some(pricer.with_slopes(&no_slopes(rates), &Margins::default()));
        }
        shared
    }
}

impl<'a> Pricer<'a> {
    /// The prices of a bill that does not depend on use.
    pub fn plain(&self) -> StepPrices<'a> {
        let Some(plain) = &self.shared.plain else {
            return self.with_slopes(&no_slopes(self.rates), &Margins::default());
        };
        let borrowed = |prices: &'a ByStep| match prices {
            ByStep::Same(price) => ByStep::Same(*price),
            ByStep::Each(prices) => ByStep::Each(Cow::Borrowed(prices)),
        };
        StepPrices {
            import: borrowed(&plain.import),
            export_cost: borrowed(&plain.export_cost),
            negative_steps: Cow::Borrowed(&plain.negative_steps),
            capped_steps: Cow::Borrowed(&plain.capped_steps),
            has_spread: plain.has_spread,
        }
    }

    pub fn with_slopes(&self, slopes: &Slopes, margins: &Margins) -> StepPrices<'static> {
        let at = |series: &[f64], step: usize| series.get(step).copied().unwrap_or(0.0);
        let mut import = self.rates.perceived(slopes);
        let mut export = self.rates.perceived_export(slopes);
        let mut negative_steps = Vec::new();
        let mut capped_steps = Vec::new();
        let mut has_spread = true;
        for (step, (import, export)) in import.iter_mut().zip(&mut export).enumerate() {
            if import.is_nan() {
                *import = (self.reference)(step);
            }
            let truly_earned = match *export {
                _ if !self.sees_export_price => *import,
                unknown if unknown.is_nan() && self.rates.charges.net_metering().is_some() => *import,
                unknown if unknown.is_nan() => 0.0,
                earned => earned,
            };
            let earned =
                truly_earned.min(self.shared.export_cap[step]).min(*import + at(&margins.surcharge, step));
            if truly_earned > earned + ROUNDING * self.shared.largest {
                capped_steps.push(step);
            }
            if earned - at(&margins.discount, step) < -ROUNDING * self.shared.largest {
                negative_steps.push(step);
            }
            has_spread &= earned < *import - LEAST_SPREAD * self.shared.largest;
            *export = -earned;
        }
        StepPrices {
            import: compact(import),
            export_cost: compact(export),
            has_spread,
            negative_steps: negative_steps.into(),
            capped_steps: capped_steps.into(),
        }
    }
}

impl StepPrices<'_> {
    /// The largest difference between these prices and `other`.
    pub fn distance(&self, other: &StepPrices, steps: usize) -> f64 {
        let of_step = |step: usize| {
            let import = self.import.at(step) - other.import.at(step);
            import.abs().max((self.export_cost.at(step) - other.export_cost.at(step)).abs())
        };
        (0..steps).map(of_step).fold(0.0, f64::max)
    }
}

fn compact(prices: Series) -> ByStep<'static> {
    match prices.iter().all(|price| *price == prices[0]) {
        true => ByStep::Same(prices[0]),
        false => ByStep::Each(prices.into()),
    }
}
