//! Price elasticities of demand, which are stated by the hour of the day and applied to steps of any length.
//!
//! A price's *deviation* `x` from its reference leads to a *price effect*, and that to demand as a *share* of
//! the baseline:
//!
//! ```text
//! effect_t = Σ_s E_ts · x_s        over the steps s of t's day
//!
//! linear form:    x = price / reference − 1        share = 1 + effect
//! constant form:  x = ln(price / reference)        share = exp(effect)
//! ```
//!
//! With hourly steps, `E` is the stated matrix. With steps of Δ < 1 hours, the diagonal applies to each
//! step's own price, steps of the same hour do not affect each other, and a step of another hour acts by Δ
//! times the matrix's entry.

pub(super) mod diagnosis;
#[cfg(test)]
pub(super) mod tests;

use crate::hub::Series;
use crate::time::Axis;
use ndarray::ArcArray2;
use serde::Deserialize;

/// The hours of a day, which is the size of the matrix.
pub(super) const HOURS: usize = 24;
/// Under the constant form, a price below this share of its reference counts as this share. Demand would
/// otherwise be infinite at a price of zero, and undefined below it.
pub const LEAST_PRICE_RATIO: f64 = 0.1;
/// Under the constant form, a larger price effect counts as this one, so that the share cannot overflow.
const LARGEST_EFFECT: f64 = 20.0;

/// How demand depends on the ratio of price to reference price.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Form {
    #[default]
    Linear,
    Constant,
}

impl Form {
    /// The deviation `x` of a price from its reference. It is zero if either is missing (NaN), or if the
    /// reference is not positive.
    pub fn deviation(self, price: f64, reference: f64) -> f64 {
        match self {
            _ if price.is_nan() || reference.is_nan() || reference <= 0.0 => 0.0,
            Self::Linear => price / reference - 1.0,
            Self::Constant => (price / reference).max(LEAST_PRICE_RATIO).ln(),
        }
    }

    /// The derivative of [`Self::deviation`] with respect to the price.
    pub(super) fn deviation_slope(self, price: f64, reference: f64) -> f64 {
        match self {
            _ if price.is_nan() || reference.is_nan() || reference <= 0.0 => 0.0,
            Self::Linear => 1.0 / reference,
            Self::Constant if price > LEAST_PRICE_RATIO * reference => 1.0 / price,
            Self::Constant => 0.0,
        }
    }

    /// The share of the baseline that a price effect leads to, before any limits.
    pub fn share(self, effect: f64) -> f64 {
        match self {
            Self::Linear => 1.0 + effect,
            Self::Constant => effect.min(LARGEST_EFFECT).exp(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Elasticity {
    /// The 24 × 24 elasticities of the load in the row's hour to the price in the column's hour. Clones share them,
    /// as each run copies its customers.
    pub matrix: ArcArray2<f64>,
    pub form: Form,
    /// Whether each day's energy is held at the baseline's, so that load only shifts.
    pub conserve_energy: bool,
    /// The index of each other load whose price in the same step matters, with the elasticity to that price.
    pub between: Vec<(usize, f64)>,
    /// The source of these elasticities, which `check` prints.
    pub note: Option<String>,
    /// What looks mistaken in the way that the case writes them.
    pub warnings: Vec<String>,
}

/// The price of another load, to which a load responds through [`Elasticity::between`].
#[derive(Clone, Debug, PartialEq)]
pub struct CrossPrice {
    /// The elasticity to that price.
    pub strength: f64,
    pub price: Series,
    pub reference: Series,
}

impl Elasticity {
    /// The elasticity `E_tt` of a step's load to that step's own price. A step of several hours has one price for all
    /// of them, so the cross terms among those hours count too.
    pub fn own(&self, axis: &Axis, step: usize) -> f64 {
        let hour_term = |(hour, length): (usize, f64)| {
            let others = axis.overlaps(step).filter(|&(other, _)| other != hour);
            let cross: f64 = others.map(|(other, length)| length * self.matrix[(hour, other)]).sum();
            length * (self.matrix[(hour, hour)] + cross)
        };
        axis.overlaps(step).map(hour_term).sum::<f64>() / axis.hours()
    }

    /// The price effect in each step. The deviations are first summed by hour, so the work is linear in the steps.
    pub fn apply(&self, axis: &Axis, deviation: &[f64]) -> Series {
        let mut effect = vec![0.0; deviation.len()];
        let per_hour = 1.0 / axis.hours();
        let matrix = self.matrix.as_standard_layout();
        let rows: &[[f64; HOURS]] = matrix.as_slice().map_or(&[], |entries| entries.as_chunks().0);
        for day in &axis.days {
            let mut hourly = [0.0; HOURS];
            for step in day.clone() {
                for (hour, length) in axis.overlaps(step) {
                    hourly[hour] += length * deviation[step];
                }
            }
            let cross: [f64; HOURS] =
                std::array::from_fn(|hour| dot(&rows[hour], &hourly) - rows[hour][hour] * hourly[hour]);
            for step in day.clone() {
                for (hour, length) in axis.overlaps(step) {
                    effect[step] += length * (rows[hour][hour] * deviation[step] + cross[hour]);
                }
                effect[step] *= per_hour;
            }
        }
        effect
    }
}

/// The dot product, in four partial sums so that the compiler can vectorise it.
#[inline]
fn dot(first: &[f64; HOURS], second: &[f64; HOURS]) -> f64 {
    let mut sums = [0.0; 4];
    for hour in 0..HOURS {
        sums[hour % 4] += first[hour] * second[hour];
    }
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}
