//! The typical price, power and amount of money of a design.

use crate::model::Model;
use crate::statistics::mean;

/// Typical magnitudes of the designed loads, which scale the cone problem and every tolerance.
#[derive(Clone, Copy)]
pub struct Scales {
    /// The mean reference price.
    pub price: f64,
    /// The mean of the total baseline.
    pub power: f64,
    /// The value of the baseline's energy at the mean reference price.
    pub money: f64,
    /// The fixed charge that collects as much.
    pub fixed: f64,
}

impl Scales {
    pub fn new(model: &Model, loads: &[usize], fixed_counts: &[f64]) -> Self {
        let hub = &*model.hub;
        let positive = |value: f64| if value > 0.0 { value } else { 1.0 };
        // Devices may cancel a load's consumption at its meters, which would leave no scale.
        let baseline = |load: usize| model.customers[load].baseline_consumption(&hub.loads[load].baseline);
        let weighted_prices = |&load: &usize| {
            let prices = model.customers[load].reference_price.iter().flatten().copied();
            // The tiny addition keeps the mean defined for a baseline of zero.
            let weights = baseline(load).iter().map(|power| power.max(0.0) + f64::MIN_POSITIVE);
            prices.zip(weights).filter(|(price, _)| *price > 0.0)
        };
        let price = positive(mean(loads.iter().flat_map(weighted_prices)));
        let energy_of = |&load: &usize| {
            let imports = model.customers[load].baseline_imports(&hub.loads[load].baseline);
            hub.energy(baseline(load)).max(if hub.loads[load].may_export { hub.energy(imports) } else { 0.0 })
        };
        let energy = positive(loads.iter().map(energy_of).sum());
        let money = price * energy;
        let fixed = money / positive(total_count(model, fixed_counts));
        Self { price, power: energy / (hub.steps() as f64 * hub.axis.hours()), money, fixed }
    }
}

/// How many times the chosen fixed charge is paid in all.
pub fn total_count(model: &Model, fixed_counts: &[f64]) -> f64 {
    model.customers.iter().zip(fixed_counts).map(|(customer, count)| customer.customer_count() * count).sum()
}
