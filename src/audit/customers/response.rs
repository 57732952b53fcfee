//! The demand function, written out again from the manual. With the hourly elasticity matrix G:
//!
//! ```text
//! deviation_s = price_s / reference_s − 1                    in the linear form
//!             = ln max(price_s / reference_s, 0.1)           in the constant form
//! change_t    = Σ_s G_ts · deviation_s + Σ other loads (strength · their deviation_t)
//! demand_t    = baseline_t · clip(1 + change_t  or  exp(change_t), limits)
//! ```
//!
//! The steps s are those of the same local day. A step's own price acts through the diagonal of G, and a step in
//! another hour through that hour's entry times the step's length. The factor of the day's month multiplies the change.
//! For the substitution form, `substitution` gives the first term of the change.

use super::substitution::{self, Benefit, Consumer};
use crate::audit::tolerance::TOLERANCE;
use crate::demand::{Customer, Elasticity, Form};
use crate::hub::Series;
use crate::time::{Axis, civil};
use std::borrow::Cow;
use std::ops::Range;

/// The constant form has no value at a price of zero, so a lower ratio of price to reference counts as this one.
pub const MIN_PRICE_RATIO: f64 = 0.1;
/// The constant form's exponent is capped, so that demand stays finite.
pub const MAX_EXPONENT: f64 = 20.0;

pub struct Response {
    pub demand: Series,
    /// By step, whether demand is held at one of its limits. This is `None` where it is too close to a limit to tell.
    pub clipped: Vec<Option<bool>>,
}

pub struct DemandFunction<'a> {
    axis: &'a Axis,
    customer: &'a Customer,
    /// By step, the part of the change that comes from other loads' prices.
    from_other_loads: Series,
    /// By step, the self-elasticity, if the matrix has no other entries.
    own_alone: Option<Series>,
}

/// A step without a price, or without a positive reference price, causes no response.
fn deviation(form: Form, price: f64, reference: f64) -> f64 {
    match form {
        _ if (price / reference).is_nan() || reference <= 0.0 => 0.0,
        Form::Linear => price / reference - 1.0,
        Form::Constant => (price / reference).max(MIN_PRICE_RATIO).ln(),
    }
}

/// The factor of `by_month` on the day that begins with the step `first`.
pub fn month_factor(elasticity: &Elasticity, axis: &Axis, first: usize) -> f64 {
    let month = || civil(axis.calendar(first) + axis.step_seconds / 2).month();
    elasticity.by_month.map_or(1.0, |factors| factors[month() as usize - 1])
}

impl<'a> DemandFunction<'a> {
    /// `customers` and their perceived `prices` are those of all the loads.
    pub fn new(
        axis: &'a Axis,
        customer: &'a Customer,
        customers: &[Customer],
        prices: &[Cow<[f64]>],
    ) -> Self {
        let mut from_other_loads = vec![0.0; axis.steps()];
        if let Some(elasticity) = &customer.elasticity {
            for &(other, strength) in &elasticity.between {
                for (step, reference) in customers[other].reference_price.iter().flatten().enumerate() {
                    from_other_loads[step] +=
                        strength * deviation(elasticity.form, prices[other][step], *reference);
                }
            }
        }
        let is_diagonal = |elasticity: &&Elasticity| {
            elasticity.matrix.indexed_iter().all(|((row, column), entry)| row == column || *entry == 0.0)
        };
        let own_alone = customer.elasticity.as_ref().filter(is_diagonal).map(|elasticity| {
            let of_hour =
                |(hour, length): (usize, f64)| length / axis.hours() * elasticity.matrix[(hour, hour)];
            (0..axis.steps()).map(|step| axis.overlaps(step).map(of_hour).sum()).collect()
        });
        Self { axis, customer, from_other_loads, own_alone }
    }

    /// Returns the benefit of the response, if the substitution form gives it.
    pub fn benefit(&self, consumer: Consumer) -> Option<Benefit> {
        substitution::benefit(self.axis, self.customer, consumer)
    }

    /// Writes `Σ_s G_ts · deviation_s` to the `changes` of the steps of one `day`.
    fn apply_matrix(
        &self,
        elasticity: &Elasticity,
        day: Range<usize>,
        deviations: &[f64],
        changes: &mut [f64],
    ) {
        let axis = self.axis;
        let mut deviation_by_hour = [0.0; 24];
        for step in day.clone() {
            for (hour, length) in axis.overlaps(step) {
                deviation_by_hour[hour] += length * deviations[step];
            }
        }
        // The effect of the other hours is the same for all steps of an hour, so it is computed once.
        let mut from_other_hours = [None; 24];
        for (step, change) in day.zip(changes) {
            for (hour, length) in axis.overlaps(step) {
                let row = elasticity.matrix.row(hour);
                let cross = from_other_hours[hour].get_or_insert_with(|| {
                    let mut others = deviation_by_hour;
                    others[hour] = 0.0;
                    row.dot(&ndarray::aview1(&others))
                });
                *change += length / axis.hours() * (row[hour] * deviations[step] + *cross);
            }
        }
    }

    /// Returns the response to `price`, with all elasticities multiplied by `scale`.
    pub fn respond(&self, baseline: &[f64], price: &[f64], reference: &[f64], scale: f64) -> Response {
        let axis = self.axis;
        let [lower, upper] = self.customer.limits;
        let Some(elasticity) = &self.customer.elasticity else {
            return Response { demand: baseline.to_vec(), clipped: vec![Some(false); baseline.len()] };
        };
        let deviations: Series = price
            .iter()
            .zip(reference)
            .map(|(price, reference)| deviation(elasticity.form, *price, *reference))
            .collect();
        // Each step's demand as a share of its baseline, before it is clipped.
        let mut shares = vec![0.0; baseline.len()];
        let consumer = Consumer { baseline, price, reference, scale };
        for day in &axis.days {
            let scale = scale * month_factor(elasticity, axis, day.start);
            if let Some(nested) = substitution::Day::new(axis, self.customer, consumer, day.clone()) {
                for (step, own_change) in day.clone().zip(nested.log_shares(1.0)) {
                    shares[step] = (own_change + scale * self.from_other_loads[step]).min(MAX_EXPONENT).exp();
                }
                continue;
            }
            let shares_of_day = &mut shares[day.clone()];
            match &self.own_alone {
                Some(own) => day
                    .clone()
                    .zip(&mut *shares_of_day)
                    .for_each(|(step, change)| *change = own[step] * deviations[step]),
                None => self.apply_matrix(elasticity, day.clone(), &deviations, shares_of_day),
            }
            for (share, other) in shares_of_day.iter_mut().zip(&self.from_other_loads[day.clone()]) {
                let change = scale * (*share + other);
                *share = match elasticity.form {
                    Form::Linear => 1.0 + change,
                    Form::Constant => change.min(MAX_EXPONENT).exp(),
                };
            }
            if elasticity.conserve_energy {
                conserve_energy(&mut shares[day.clone()], &baseline[day.clone()], [lower, upper]);
            }
        }
        let clipped = |(share, baseline): (&f64, &f64)| {
            let beyond = (lower - share).max(share - upper);
            (beyond.abs() > TOLERANCE).then_some(beyond > 0.0 && *baseline > 0.0)
        };
        Response {
            demand: shares
                .iter()
                .zip(baseline)
                .map(|(share, baseline)| share.clamp(lower, upper) * baseline)
                .collect(),
            clipped: shares.iter().zip(baseline).map(clipped).collect(),
        }
    }
}

/// Adds one offset to all of a day's shares, such that the day's clipped energy equals the baseline's. That energy is
/// piecewise linear in the offset, with a kink wherever a share meets a limit. So a binary search over the kinks finds
/// the right piece, and interpolation finds the offset.
fn conserve_energy(shares: &mut [f64], baseline: &[f64], [lower, upper]: [f64; 2]) {
    let excess = |offset: f64| -> f64 {
        shares
            .iter()
            .zip(baseline)
            .map(|(share, baseline)| ((share + offset).clamp(lower, upper) - 1.0) * baseline)
            .sum()
    };
    // The offsets that bring a share to 1 are included, so that the root is bracketed even without an upper limit.
    let mut kinks: Vec<f64> = shares
        .iter()
        .flat_map(|share| [lower - share, 1.0 - share, upper - share])
        .filter(|kink| kink.is_finite())
        .collect();
    kinks.sort_unstable_by(f64::total_cmp);
    let above = kinks.partition_point(|&kink| excess(kink) < 0.0);
    let Some(&low) = kinks.get(above.saturating_sub(1)) else { return };
    let high = kinks.get(above).copied().unwrap_or(low);
    let rise = excess(high) - excess(low);
    let offset = if rise > 0.0 { low - excess(low) / rise * (high - low) } else { high };
    for share in shares {
        *share += offset;
    }
}
