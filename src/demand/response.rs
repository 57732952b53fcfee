//! Prices to demand.

use super::{Customer, Elasticity, Form};
use crate::hub::{Hub, Series};

/// Under constant elasticity a price below this share of the reference counts as this share, since demand would
/// otherwise be infinite at zero and undefined below it.
pub(super) const LEAST_PRICE_RATIO: f64 = 0.1;

#[derive(Clone, Debug)]
pub struct Response {
    pub demand: Series,
    /// The demand before the limits.
    pub wanted: Series,
    /// What `conserve_energy` added to the share of the baseline in each step; empty without it.
    pub conserved: Series,
    /// Steps whose price was too low for the constant form.
    pub floored_steps: usize,
    /// By step, whether any member of a population is at its limits, which their sum does not show. Empty for a plain load.
    pub members_clipped: Vec<bool>,
    /// How many members found no price that their demand agrees with.
    pub unsettled_members: usize,
}

impl Response {
    pub fn new(demand: Series, wanted: Series) -> Self {
        Self {
            demand,
            wanted,
            conserved: Vec::new(),
            floored_steps: 0,
            members_clipped: Vec::new(),
            unsettled_members: 0,
        }
    }

    pub fn is_clipped(&self, step: usize) -> bool {
        (self.wanted[step] - self.demand[step]).abs() > 1e-9 * self.demand[step]
            || self.members_clipped.get(step) == Some(&true)
    }
}

/// Each plain load's response to `prices`, always from its baseline. A NaN price moves nothing. A population gets its
/// baseline here, as its members respond each for itself.
pub fn respond(hub: &Hub, customers: &[Customer], prices: &[Series]) -> Vec<Response> {
    let deviation = |load: usize, form: Form| -> Series {
        let pairs = prices[load].iter().zip(customers[load].reference_price.iter().flatten());
        pairs.map(|(price, reference)| form.deviation(*price, *reference)).collect()
    };
    let response = |(load, customer): (usize, &Customer)| {
        let baseline = &hub.loads[load].baseline;
        let (Some(elasticity @ Elasticity { form, .. }), None) = (&customer.elasticity, &customer.population)
        else {
            return Response::new(baseline.clone(), baseline.clone());
        };
        let own = deviation(load, *form);
        let floored_steps = if *form == Form::Constant {
            own.iter().filter(|own| **own <= LEAST_PRICE_RATIO.ln()).count()
        } else {
            0
        };
        let mut shares = elasticity.apply(&hub.axis, &own);
        for &(other, strength) in &elasticity.between {
            for (share, deviation) in shares.iter_mut().zip(deviation(other, *form)) {
                *share += strength * deviation;
            }
        }
        for share in &mut shares {
            *share = form.share(*share);
        }
        let ([least, most], mut conserved) = (customer.limits, Vec::new());
        for day in hub.axis.days.iter().filter(|_| elasticity.conserve_energy) {
            conserved
                .resize(day.end, conserve(&mut shares[day.clone()], &baseline[day.clone()], customer.limits));
        }
        let times_baseline = |share: &dyn Fn(f64) -> f64| {
            shares.iter().zip(baseline).map(|(wanted, baseline)| share(*wanted) * baseline).collect()
        };
        Response {
            conserved,
            floored_steps,
            ..Response::new(times_baseline(&|share| share.clamp(least, most)), times_baseline(&|share| share))
        }
    };
    customers.iter().enumerate().map(response).collect()
}

/// Moves all of a day's shares by one amount, so that the day's energy within the limits is the baseline's.
/// Gives that amount.
pub(super) fn conserve(shares: &mut [f64], baseline: &[f64], [least, most]: [f64; 2]) -> f64 {
    let total: f64 = baseline.iter().sum();
    let excess = |shift: f64| {
        shares
            .iter()
            .zip(baseline)
            .map(|(share, baseline)| (share + shift).clamp(least, most) * baseline)
            .sum::<f64>()
            - total
    };
    if total == 0.0 {
        return 0.0;
    }
    let mut shift =
        1.0 - shares.iter().zip(baseline).map(|(share, baseline)| share * baseline).sum::<f64>() / total;
    if excess(shift).abs() > 1e-13 * total {
        let reach = shares.iter().fold(0.0_f64, |reach, share| reach.max((share - 1.0).abs()));
        let (mut low, mut high) = (-reach, reach);
        for _ in 0..70 {
            shift = (low + high) / 2.0;
            if excess(shift) > 0.0 { high = shift } else { low = shift }
        }
    }
    for share in shares {
        *share += shift;
    }
    shift
}
