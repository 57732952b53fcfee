//! The calendar months of a run, and a bill divided among them.
//!
//! A charge for energy falls in the month in which the energy is used. The rest of each billing cycle's bill is spread
//! evenly over the cycle's steps. So if the cycles are calendar months, each month has exactly its own bill.

use crate::tariff::Rates;
use crate::time::{Axis, DAY, civil};
use std::ops::Range;

/// The length of a month in a run that has no dates, as tariffs count it too.
const UNDATED_MONTH_DAYS: f64 = 30.0;

/// The part of a calendar month that lies in the run.
#[derive(Clone, Debug, Default)]
pub struct Month {
    /// A text such as `2025-01`, or the month's number from 1 in a run that has no dates.
    pub name: String,
    pub steps: Range<usize>,
    /// The share of the whole month that the steps cover.
    pub length: f64,
}

impl Month {
    pub fn all(axis: &Axis) -> Vec<Self> {
        let month = |(index, steps): (usize, Range<usize>)| {
            let start = axis.calendar(steps.start);
            let days = (axis.calendar(steps.end - 1) + axis.step_seconds - start) as f64 / DAY as f64;
            if !axis.dated {
                return Self { name: (index + 1).to_string(), steps, length: days / UNDATED_MONTH_DAYS };
            }
            let date = civil(start);
            let name = format!("{}-{:02}", date.year(), date.month());
            Self { name, steps, length: days / f64::from(date.days_in_month()) }
        };
        axis.months().into_iter().enumerate().map(month).collect()
    }

    /// The name of the column that holds this month's part of a `result`.
    pub fn column(&self, result: &str) -> String {
        format!("{result}.{}", self.name)
    }
}

/// The bill of `load` in each of the `months`, with tax and before any incentive.
pub fn monthly_bills(rates: &Rates, load: &[f64], months: &[Month]) -> Vec<f64> {
    let charges = &*rates.charges;
    let export_factor = charges.tax_factor_of_exports();
    let block_prices = rates.mean_block_prices(&rates.usage(load));
    let mut bills = vec![0.0; months.len()];
    for ((cycle, total), block_prices) in
        charges.cycles.iter().zip(rates.cycle_totals(load)).zip(block_prices)
    {
        let for_energy = |step: usize| {
            let in_blocks = block_prices[usize::from(charges.class[step])];
            let price = match load[step] < 0.0 {
                true if charges.net_metering().is_some() => {
                    export_factor * (rates.export_price[step] + in_blocks)
                }
                true => export_factor * rates.export_price.get(step).unwrap_or(&0.0),
                false => (1.0 + charges.tax) * (rates.price[step] + in_blocks),
            };
            if price.is_nan() { 0.0 } else { rates.hours * load[step] * price }
        };
        let first = months.partition_point(|month| month.steps.end <= cycle.steps.start);
        let end = months.partition_point(|month| month.steps.start < cycle.steps.end);
        if end == first + 1 {
            bills[first] += total;
            continue;
        }
        let rest_per_step =
            (total - cycle.steps.clone().map(for_energy).sum::<f64>()) / cycle.steps.len() as f64;
        for (bill, month) in bills[first..end].iter_mut().zip(&months[first..end]) {
            let shared = month.steps.start.max(cycle.steps.start)..month.steps.end.min(cycle.steps.end);
            *bill += shared.map(|step| for_energy(step) + rest_per_step).sum::<f64>();
        }
    }
    bills
}
