//! Finds a tariff's peak period, and measures a load's response to it.
//!
//! A tariff has a peak period if it has few price levels. The period is the steps at the highest level. It is compared
//! with the other steps of the same days, so that a dear season is not taken for a peak.
//!
//! ```text
//! price_ratio = mean price in the peak period / mean price in the other steps
//! load_change = Σ demand / Σ baseline − 1, over the peak period
//! ```
//!
//! The price is that of energy, with tax and any incentive. Under blocks it is that of the first block. Where
//! customers choose, the results are for those on the first tariff on offer that has a peak period.
//!
//! Pricing trials measured homes without such devices as batteries, so a load that has them is measured by its
//! consumption alone. That is not kept for each tariff on offer, so such a load has no results if its customers choose.

use super::devices::Flows;
use crate::demand::Customer;
use crate::equilibrium::Outcome;
use crate::hub::{Hub, Series};
use crate::results::json::defined;
use crate::results::peak_period::PeakPeriod;
use crate::statistics::{mean, peak};
use crate::tariff::{Quote, Shape, Tariff};
use crate::time::Axis;

/// A tariff may have this many different prices, or one for each of its named periods if that is more.
const FEW_LEVELS: usize = 6;
/// Prices that differ by less than this share are one level.
const SAME_LEVEL: f64 = 1e-3;
/// A peak that fills whole days is compared with all other days, if it is at most this share of the run.
const MOST_WHOLE_DAYS: f64 = 0.15;

/// The results with their names and no values, if the load may turn out to have a peak period.
pub fn blank(customer: &Customer) -> Option<PeakPeriod> {
    (is_measured(customer) && customer.tariffs().any(may_have_peak)).then(PeakPeriod::default)
}

fn is_measured(customer: &Customer) -> bool {
    customer.elasticity.is_some() && (customer.devices().is_none() || customer.menu.is_none())
}

pub fn results(hub: &Hub, outcome: &Outcome, load: usize) -> Option<PeakPeriod> {
    let customer = &outcome.customers[load];
    let steps = PeakSteps::of_load(hub, outcome, load)?;
    let response = &outcome.last.responses[load];
    let demand = match (&response.choices, &response.devices) {
        (Some(choices), _) => &choices.net_loads[steps.option],
        (None, Some(flows)) => &flows.consumption,
        (None, None) => &outcome.last.dispatch.demand[load],
    };
    Some(PeakPeriod {
        tariff: customer.menu.as_ref().map(|_| steps.tariff.name.clone()),
        name: steps.name(),
        hours: hub.axis.hours() * steps.peak.len() as f64,
        price_ratio: steps.ratio(&steps.price)?,
        reference_ratio: steps.ratio(customer.reference_price.as_ref()?),
        load_change: defined(steps.share_of_baseline(demand) - 1.0)?,
        has_demand_charge: steps.has_demand_charge(),
    })
}

/// Whether a tariff is neither flat nor different in most steps, as far as its terms show.
fn may_have_peak(tariff: &Tariff) -> bool {
    match &tariff.shape {
        _ if tariff.levels.len() > 1 || tariff.incentive.is_some() || !tariff.network_charge.is_empty() => {
            true
        }
        Shape::Dynamic => false,
        Shape::Given(price) => (2..=FEW_LEVELS).contains(&count_levels(price, FEW_LEVELS)),
        _ => tariff.levels.is_empty(),
    }
}

fn is_same_level(first: f64, second: f64) -> bool {
    (first - second).abs() <= SAME_LEVEL * first.abs().max(second.abs())
}

/// The number of different prices. The count stops once it is above `most`.
fn count_levels(prices: &[f64], most: usize) -> usize {
    let mut levels = Vec::new();
    for &price in prices.iter().filter(|price| price.is_finite()) {
        if levels.len() <= most && !levels.iter().any(|level| is_same_level(*level, price)) {
            levels.push(price);
        }
    }
    levels.len()
}

/// By step, the price of the first unit of energy, with tax and any incentive.
fn first_prices(tariff: &Tariff, quote: &Quote) -> Series {
    let mut price = quote.price.clone();
    if let Some(charges) = &tariff.charges {
        for cycle in &charges.cycles {
            for step in cycle.steps.clone().filter(|&step| tariff.is_in_blocks(step)) {
                let blocks = &cycle.blocks[usize::from(charges.class[step]) - 1];
                price[step] += tariff.quote_block(blocks.prices[0], quote.adjustment);
            }
        }
    }
    tariff.perceived(&price)
}

/// The steps of a peak period, and those with which it is compared.
pub struct PeakSteps<'a> {
    pub tariff: &'a Tariff,
    /// The index of that tariff among those on offer.
    pub option: usize,
    peak: Vec<usize>,
    others: Vec<usize>,
    /// The price in every step of the run.
    price: Series,
    /// The sum over the peak period of the baselines of the customers on the tariff. It is positive.
    baseline: f64,
}

impl<'a> PeakSteps<'a> {
    /// A load that does not respond to prices has none.
    pub fn of_load(hub: &Hub, outcome: &'a Outcome, load: usize) -> Option<Self> {
        let customer = Some(&outcome.customers[load]).filter(|customer| is_measured(customer))?;
        let flows = Flows::of(customer, &outcome.last.responses[load]);
        let baseline = flows.map_or(&hub.loads[load].baseline, |flows| &flows.before.consumption);
        let options = customer.tariffs().zip(outcome.last.quotes[load].all()).enumerate();
        options.filter(|(_, (tariff, _))| may_have_peak(tariff)).find_map(|(option, (tariff, quote))| {
            let price = first_prices(tariff, quote);
            let (peak, others) = divide_steps(&hub.axis, &price, FEW_LEVELS.max(tariff.levels.len()))?;
            let baseline = match outcome.accounts[load].by_tariff.get(option) {
                Some(on) => sum(&on.baseline_imports, &peak) - sum(&on.baseline_exports, &peak),
                None => sum(baseline, &peak),
            };
            (baseline > 0.0).then_some(Self { tariff, option, peak, others, price, baseline })
        })
    }

    /// The sum of a power over the peak period, as a share of the baseline there.
    pub fn share_of_baseline(&self, power: &[f64]) -> f64 {
        sum(power, &self.peak) / self.baseline
    }

    /// The name of the one level that is billed in the peak period. Several levels that share a price give none.
    fn name(&self) -> Option<String> {
        let mut levels =
            self.tariff.levels.iter().filter(|level| self.peak.binary_search(&level.step).is_ok());
        // An incentive or a network charge can make the peak period only a part of a level's hours.
        let is_plain = self.tariff.incentive.is_none() && self.tariff.network_charge.is_empty();
        levels.next().filter(|_| is_plain && levels.next().is_none()).map(|level| level.name.clone())
    }

    fn has_demand_charge(&self) -> bool {
        let charges = self.tariff.charges.iter().flat_map(|charges| &charges.peaks);
        charges.flat_map(|charge| charge.steps()).any(|step| self.peak.binary_search(&step).is_ok())
    }

    /// The mean of a price in the peak period, divided by its mean in the other steps. That must be positive.
    fn ratio(&self, price: &[f64]) -> Option<f64> {
        let [peak, others] =
            [&self.peak, &self.others].map(|steps| mean(steps.iter().map(|&step| (price[step], 1.0))));
        defined(peak / others).filter(|_| others > 0.0)
    }
}

fn sum(values: &[f64], steps: &[usize]) -> f64 {
    steps.iter().map(|&step| values[step]).sum()
}

/// The steps of the peak period and the other steps, if the price has a peak and at most so many levels.
fn divide_steps(axis: &Axis, price: &[f64], most_levels: usize) -> Option<(Vec<usize>, Vec<usize>)> {
    if count_levels(price, most_levels) > most_levels {
        return None;
    }
    let highest = peak(price);
    let is_peak = |step: &usize| is_same_level(price[*step], highest);
    let peak_days = axis.days.iter().filter(|&day| day.clone().any(|step| is_peak(&step)));
    let (peak, mut others): (Vec<usize>, Vec<usize>) = peak_days.cloned().flatten().partition(is_peak);
    if others.is_empty() && peak.len() as f64 <= MOST_WHOLE_DAYS * price.len() as f64 {
        others = (0..price.len()).filter(|step| !is_peak(step)).collect();
    }
    (!peak.is_empty() && !others.is_empty()).then_some((peak, others))
}
