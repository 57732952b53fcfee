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
//! times the matrix's entry. A factor for each month may multiply all elasticities.
//!
//! The third form, in `substitution`, has two numbers in place of `E`.

pub(super) mod diagnosis;
pub(super) mod substitution;
#[cfg(test)]
pub(super) mod tests;

use crate::hub::Series;
use crate::time::{Axis, civil};
use ndarray::{ArcArray2, Array2};
use substitution::Substitution;

/// The hours of a day, which is the size of the matrix.
pub(super) const HOURS: usize = 24;
/// Except under the linear form, a price below this share of its reference counts as this share. Demand would
/// otherwise be infinite at a price of zero, and undefined below it.
pub const LEAST_PRICE_RATIO: f64 = 0.1;
/// Under the constant form, a larger price effect counts as this one, so that the share cannot overflow.
const LARGEST_EFFECT: f64 = 20.0;
/// The share that [`LARGEST_EFFECT`] leads to.
pub(super) const LARGEST_SHARE: f64 = 485_165_195.409_790_3;

/// How demand depends on the ratio of price to reference price. The substitution form has the shape of the constant one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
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

#[derive(Clone, Debug, PartialEq)]
pub struct Elasticity {
    /// The 24 × 24 elasticities of the load in the row's hour to the price in the column's hour. Clones share them,
    /// as each run copies its customers. Under the substitution form they only serve as an estimate: they are those
    /// at the reference prices, on a day with the same spending in every hour.
    pub matrix: ArcArray2<f64>,
    pub form: Form,
    /// The numbers of the substitution form, or `None` for the other forms.
    pub substitution: Option<Substitution>,
    /// The factor on all elasticities in each month, from January on.
    pub by_month: Option<[f64; 12]>,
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
    /// The linear form with this matrix.
    pub fn of_matrix(matrix: Array2<f64>) -> Self {
        Self {
            matrix: matrix.into(),
            form: Form::default(),
            substitution: None,
            by_month: None,
            conserve_energy: false,
            between: Vec::new(),
            note: None,
            warnings: Vec::new(),
        }
    }

    /// The substitution form with these two elasticities.
    pub fn of_substitution(within: f64, daily: f64) -> Self {
        let numbers = Substitution { within, daily };
        let matrix = numbers.matrix([1.0 / HOURS as f64; HOURS]);
        Self { form: Form::Constant, substitution: Some(numbers), ..Self::of_matrix(matrix) }
    }

    /// Multiplies all elasticities by `factor`.
    pub fn scale(&mut self, factor: f64) {
        self.matrix *= factor;
        self.substitution = self.substitution.map(|numbers| numbers.times(factor));
        for (_, strength) in &mut self.between {
            *strength *= factor;
        }
    }

    /// The factor of `by_month` in a step. A step belongs to the month of its middle, as it does to that day.
    pub fn factor(&self, axis: &Axis, step: usize) -> f64 {
        let Some(factors) = &self.by_month else { return 1.0 };
        factors[civil(axis.calendar(step) + axis.step_seconds / 2).month() as usize - 1]
    }

    /// Multiplies a price effect in each step by the factor of its month.
    pub fn scale_by_month(&self, axis: &Axis, effect: &mut [f64]) {
        for day in axis.days.iter().filter(|_| self.by_month.is_some()) {
            let factor = self.factor(axis, day.start);
            effect[day.clone()].iter_mut().for_each(|effect| *effect *= factor);
        }
    }

    /// The price effect in each step of other loads' prices. It is empty if they are all at their references.
    pub fn effect_of_other_loads(&self, axis: &Axis, cross_prices: &[CrossPrice]) -> Series {
        if cross_prices.iter().all(|other| other.price == other.reference) {
            return Vec::new();
        }
        let of_load = |other: &CrossPrice, step: usize| {
            other.strength * self.form.deviation(other.price[step], other.reference[step])
        };
        let mut effect: Series = (0..axis.steps())
            .map(|step| cross_prices.iter().map(|other| of_load(other, step)).sum())
            .collect();
        self.scale_by_month(axis, &mut effect);
        effect
    }

    /// The elasticity `E_tt` of a step's load to that step's own price. A step of several hours has one price for all
    /// of them, so the cross terms among those hours count too.
    pub fn own(&self, axis: &Axis, step: usize) -> f64 {
        let hour_term = |(hour, length): (usize, f64)| {
            let others = axis.overlaps(step).filter(|&(other, _)| other != hour);
            let cross: f64 = others.map(|(other, length)| length * self.matrix[(hour, other)]).sum();
            length * (self.matrix[(hour, hour)] + cross)
        };
        self.factor(axis, step) * axis.overlaps(step).map(hour_term).sum::<f64>() / axis.hours()
    }

    /// The price effect in each step of the load's own prices.
    pub fn apply(&self, axis: &Axis, deviation: &[f64]) -> Series {
        let mut effect = self.apply_matrix(axis, deviation);
        self.scale_by_month(axis, &mut effect);
        effect
    }

    /// That effect without `by_month`. The deviations are first summed by hour, so the work is linear in the steps.
    fn apply_matrix(&self, axis: &Axis, deviation: &[f64]) -> Series {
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
