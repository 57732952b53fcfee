//! Net metering, written out again from the manual.
//!
//! A *netting* is one tariff period in one billing period. Its credit is its exports plus what was banked for it. The
//! credit covers as much of its imports as it can, and the rest of the imports is billed. What is left of the credit
//! stays in the bank, until a true-up pays for it or the run ends.

use crate::tariff::{NetMetering, Surplus};

/// The energy of one netting.
#[derive(Clone, Copy, Default)]
pub struct NettedUsage {
    pub imports: f64,
    pub exports: f64,
    /// The imports less the credit. It is billed if it is positive, and banked if it is negative.
    pub net: f64,
}

pub fn netted_usage(metering: &NetMetering, load: &[f64], hours: f64) -> Vec<NettedUsage> {
    let mut usage = vec![NettedUsage::default(); metering.nettings.len()];
    for (power, &netting) in load.iter().zip(&metering.netting_of_step) {
        let used = &mut usage[netting as usize];
        if *power < 0.0 { used.exports += -power * hours } else { used.imports += power * hours }
    }
    let mut opening_banks = vec![0.0; usage.len()];
    for (index, used) in usage.iter_mut().enumerate() {
        let credit = used.exports + opening_banks[index];
        used.net = used.imports - credit;
        if let Surplus::Banked(next) = metering.nettings[index].surplus {
            opening_banks[next] += credit - credit.min(used.imports);
        }
    }
    usage
}

/// Returns the plain mean of each netting's prices, less the `non_bypassable` charge, or 0 if no step has a price.
pub fn netting_prices(metering: &NetMetering, price: &[f64], non_bypassable: f64) -> Vec<f64> {
    let mut sums = vec![0.0; metering.nettings.len()];
    let mut steps = vec![0_u32; metering.nettings.len()];
    for (price, &netting) in price.iter().zip(&metering.netting_of_step).filter(|(price, _)| !price.is_nan())
    {
        sums[netting as usize] += price - non_bypassable;
        steps[netting as usize] += 1;
    }
    sums.iter().zip(steps).map(|(sum, steps)| sum / f64::from(steps.max(1))).collect()
}

/// Returns the banked energy of the nettings whose surplus has this `fate`.
pub fn banked(metering: &NetMetering, usage: &[NettedUsage], fate: Surplus) -> f64 {
    let with_fate = metering.nettings.iter().zip(usage).filter(|(netting, _)| netting.surplus == fate);
    with_fate.map(|(_, used)| (-used.net).max(0.0)).sum()
}
