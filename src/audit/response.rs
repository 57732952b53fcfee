//! Demand from price, written out again from the manual.

use super::TOLERANCE;
use crate::demand::{Customer, Form};
use crate::hub::Series;
use crate::time::Axis;
use std::borrow::Cow;

/// Under constant elasticity a lower share of the reference price counts as this one.
const LEAST_PRICE_RATIO: f64 = 0.1;

pub(super) struct Responder<'a> {
    axis: &'a Axis,
    customer: &'a Customer,
    /// By step, what other loads' prices add to the change.
    from_other_loads: Series,
}

fn deviation(form: Form, price: f64, reference: f64) -> f64 {
    match form {
        _ if (price / reference).is_nan() || reference <= 0.0 => 0.0,
        Form::Linear => price / reference - 1.0,
        Form::Constant => (price / reference).max(LEAST_PRICE_RATIO).ln(),
    }
}

impl<'a> Responder<'a> {
    /// `prices` are what each of `all` the customers perceives.
    pub fn new(axis: &'a Axis, customer: &'a Customer, all: &[Customer], prices: &[Cow<[f64]>]) -> Self {
        let mut from_other_loads = vec![0.0; axis.steps()];
        for (form, &(other, strength)) in
            customer.elasticity.iter().flat_map(|own| own.between.iter().map(|entry| (own.form, entry)))
        {
            for (step, reference) in all[other].reference_price.iter().flatten().enumerate() {
                from_other_loads[step] += strength * deviation(form, prices[other][step], *reference);
            }
        }
        Self { axis, customer, from_other_loads }
    }

    /// The demand at `price` with the elasticities times `scale`, and whether it is clipped in each step where that is
    /// beyond doubt.
    pub fn respond(
        &self,
        baseline: &[f64],
        price: &[f64],
        reference: &[f64],
        scale: f64,
    ) -> (Series, Vec<Option<bool>>) {
        let (axis, [least, most]) = (self.axis, self.customer.limits);
        let Some(elasticity) = &self.customer.elasticity else {
            return (baseline.to_vec(), vec![Some(false); baseline.len()]);
        };
        let own: Series = price
            .iter()
            .zip(reference)
            .map(|(price, reference)| deviation(elasticity.form, *price, *reference))
            .collect();
        let mut shares = vec![0.0; baseline.len()];
        for day in &axis.days {
            let mut by_hour = [0.0; 24];
            for step in day.clone() {
                for (hour, length) in axis.overlaps(step) {
                    by_hour[hour] += length * own[step];
                }
            }
            let mut from_others = [None; 24];
            for step in day.clone() {
                let mut change = self.from_other_loads[step];
                for (hour, length) in axis.overlaps(step) {
                    let row = elasticity.matrix.row(hour);
                    let others = from_others[hour].get_or_insert_with(|| {
                        let mut others = by_hour;
                        others[hour] = 0.0;
                        row.dot(&ndarray::aview1(&others))
                    });
                    change += length / axis.hours() * (row[hour] * own[step] + *others);
                }
                shares[step] = if elasticity.form == Form::Linear {
                    1.0 + scale * change
                } else {
                    (scale * change).min(20.0).exp()
                };
            }
            if elasticity.conserve_energy {
                conserve(&mut shares[day.clone()], &baseline[day.clone()], [least, most]);
            }
        }
        let clipped = |(share, baseline): (&f64, &f64)| {
            let beyond = (least - share).max(share - most);
            (beyond.abs() > TOLERANCE).then_some(beyond > 0.0 && *baseline > 0.0)
        };
        (
            shares
                .iter()
                .zip(baseline)
                .map(|(share, baseline)| share.clamp(least, most) * baseline)
                .collect(),
            shares.iter().zip(baseline).map(clipped).collect(),
        )
    }
}

/// Finds the one move of all shares that leaves the day's energy at the baseline's. That energy is piecewise linear
/// in the move, so the piece is found among the moves at which a share meets a limit.
fn conserve(shares: &mut [f64], baseline: &[f64], [least, most]: [f64; 2]) {
    let excess = |moved: f64| -> f64 {
        shares
            .iter()
            .zip(baseline)
            .map(|(share, baseline)| ((share + moved).clamp(least, most) - 1.0) * baseline)
            .sum()
    };
    let mut kinks: Vec<f64> = shares
        .iter()
        .flat_map(|share| [least - share, 1.0 - share, most - share])
        .filter(|kink| kink.is_finite())
        .collect();
    kinks.sort_unstable_by(f64::total_cmp);
    let above = kinks.partition_point(|&kink| excess(kink) < 0.0);
    let (Some(&low), Some(&high)) = (kinks.get(above.saturating_sub(1)), kinks.get(above).or(kinks.last()))
    else {
        return;
    };
    let rise = excess(high) - excess(low);
    let moved = if rise > 0.0 { low - excess(low) / rise * (high - low) } else { high };
    for share in shares {
        *share += moved;
    }
}
