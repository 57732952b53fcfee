//! An elasticity laid on a run's steps once, for use on many members.

use crate::demand::response::LEAST_PRICE_RATIO;
use crate::demand::{Elasticity, Form};
use crate::hub::Series;
use crate::time::{Axis, HOUR};

pub struct Kernel<'a> {
    pub elasticity: &'a Elasticity,
    axis: &'a Axis,
    /// By step, the elasticity to its own price.
    pub own: Series,
    pub has_cross: bool,
    /// By step, if each lies within one hour.
    hours: Option<Vec<u8>>,
    /// By the price's hour, the response of each other hour's load.
    columns: [[f64; 24]; 24],
}

impl<'a> Kernel<'a> {
    pub fn new(elasticity: &'a Elasticity, axis: &'a Axis) -> Self {
        let columns: [[f64; 24]; 24] = std::array::from_fn(|price| {
            std::array::from_fn(|load| if load == price { 0.0 } else { elasticity.matrix[(load, price)] })
        });
        let hour = |local: &i64| {
            (local.rem_euclid(HOUR) + axis.step_seconds <= HOUR)
                .then(|| (local.rem_euclid(24 * HOUR) / HOUR) as u8)
        };
        Self {
            own: (0..axis.steps()).map(|step| elasticity.own(axis, step)).collect(),
            has_cross: columns.iter().flatten().any(|entry| *entry != 0.0),
            hours: axis.local.iter().map(hour).collect(),
            elasticity,
            axis,
            columns,
        }
    }

    /// As [`Elasticity::apply`].
    pub fn apply(&self, deviation: &[f64]) -> Series {
        let mut change: Series =
            self.own.iter().zip(deviation).map(|(own, deviation)| own * deviation).collect();
        if !self.has_cross {
            return change;
        }
        let Some(hours) = &self.hours else { return self.elasticity.apply(self.axis, deviation) };
        for day in &self.axis.days {
            let (mut hourly, mut cross) = ([0.0; 24], [0.0; 24]);
            for step in day.clone() {
                hourly[usize::from(hours[step])] += self.axis.hours() * deviation[step];
            }
            for (column, deviation) in self.columns.iter().zip(hourly) {
                cross.iter_mut().zip(column).for_each(|(cross, entry)| *cross += entry * deviation);
            }
            day.clone().for_each(|step| change[step] += cross[usize::from(hours[step])]);
        }
        change
    }
}

impl Form {
    /// How far a price is from its reference. One that is missing, or has no positive reference, moves nothing.
    pub fn deviation(self, price: f64, reference: f64) -> f64 {
        match self {
            _ if price.is_nan() || reference.is_nan() || reference <= 0.0 => 0.0,
            Self::Linear => price / reference - 1.0,
            Self::Constant => (price / reference).max(LEAST_PRICE_RATIO).ln(),
        }
    }

    /// The slope of that in the price.
    pub(super) fn steepness(self, price: f64, reference: f64) -> f64 {
        match self {
            _ if price.is_nan() || reference.is_nan() || reference <= 0.0 => 0.0,
            Self::Linear => 1.0 / reference,
            Self::Constant => {
                if price > LEAST_PRICE_RATIO * reference {
                    1.0 / price
                } else {
                    0.0
                }
            }
        }
    }

    /// The share of the baseline that a sum of elasticities times deviations leads to.
    pub fn share(self, drive: f64) -> f64 {
        if self == Self::Linear { 1.0 + drive } else { drive.min(20.0).exp() }
    }
}
