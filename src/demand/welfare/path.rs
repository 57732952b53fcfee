//! A load's mean demand as prices move in a straight line from their references.

use super::quadrature::{Curves, Parabola};
use crate::demand::{Customer, Elasticity, Form, Response, respond};
use crate::hub::{Hub, Series};
use std::ops::Range;

pub struct Path<'a> {
    pub hub: &'a Hub,
    pub customers: &'a [Customer],
    pub prices: &'a [Series],
    pub load: usize,
    /// The load's response to `prices`.
    pub end: &'a Response,
    /// Its reference price less its price.
    pub fall: &'a [f64],
}

impl Path<'_> {
    pub fn mean_demand(&self) -> Series {
        let (baseline, customer) = (self.baseline(), &self.customers[self.load]);
        let mut mean: Series =
            baseline.iter().zip(&self.end.demand).map(|(from, to)| (from + to) / 2.0).collect();
        let Some(elasticity) = &customer.elasticity else { return mean };
        // No price acts beyond its own day.
        for day in &self.hub.axis.days {
            let shares = match elasticity.form {
                Form::Constant => self.constant(elasticity, day.clone()),
                Form::Linear if !day.clone().any(|step| self.end.is_clipped(step)) => continue,
                Form::Linear => self.clipped_linear(elasticity, day.clone()),
            };
            for (step, share) in day.clone().zip(shares) {
                mean[step] = share * baseline[step];
            }
        }
        mean
    }

    fn baseline(&self) -> &[f64] {
        &self.hub.loads[self.load].baseline
    }

    /// What a share of the baseline is worth in each step of a day.
    fn weights(&self, day: Range<usize>) -> Series {
        let worth = day.map(|step| (self.fall[step] * self.baseline()[step]).abs());
        worth.map(|worth| if worth.is_nan() { 0.0 } else { worth }).collect()
    }

    /// Before the limits each share moves in a straight line, apart from the shift that conserves energy.
    fn clipped_linear(&self, elasticity: &Elasticity, day: Range<usize>) -> Series {
        let (baseline, limits) = (&self.baseline()[day.clone()], self.customers[self.load].limits);
        let slopes: Series =
            shares_of(&self.end.wanted[day.clone()], baseline).iter().map(|share| share - 1.0).collect();
        if !elasticity.conserve_energy {
            let mean = |&slope: &f64| Parabola { start: 1.0, slope, bend: 0.0 }.clipped_mean(limits);
            return slopes.iter().map(mean).collect();
        }
        let sample = |along: f64| {
            conserved(slopes.iter().map(|slope| 1.0 + along * slope).collect(), baseline, limits)
        };
        let pace = slopes.iter().fold(0.0_f64, |pace, slope| pace.max(slope.abs()));
        Curves { sample: &sample, limits, weights: &self.weights(day) }.means(pace)
    }

    /// Samples the response itself, on a copy of just this day and the loads whose prices matter.
    fn constant(&self, elasticity: &Elasticity, day: Range<usize>) -> Series {
        let priced: Vec<usize> =
            [self.load].into_iter().chain(elasticity.between.iter().map(|other| other.0)).collect();
        let baselines = priced.iter().map(|&load| self.hub.loads[load].baseline[day.clone()].to_vec());
        let hub = Hub::of_baselines(self.hub.axis.of_day(day.clone()), baselines.collect());
        let mut customers: Vec<Customer> =
            priced.iter().map(|&load| inelastic_copy(&self.customers[load], day.clone())).collect();
        let between = elasticity.between.iter().enumerate().map(|(place, other)| (place + 1, other.1));
        customers[0].elasticity = Some(Elasticity { between: between.collect(), ..elasticity.clone() });

        let ends = |place: usize| {
            customers[place].reference_price.iter().flatten().zip(&self.prices[priced[place]][day.clone()])
        };
        let sample = |along: f64| {
            let moved = |place: usize| ends(place).map(|(from, to)| from + along * (to - from)).collect();
            let prices: Vec<Series> = (0..priced.len()).map(moved).collect();
            shares_of(&respond(&hub, &customers, &prices)[0].wanted, &hub.loads[0].baseline)
        };
        let furthest = (0..priced.len())
            .flat_map(ends)
            .filter(|(from, _)| **from > 0.0)
            .map(|(from, to)| (to / from - 1.0).abs())
            .fold(0.0, f64::max);
        let strongest = elasticity.matrix.iter().fold(1.0_f64, |most, entry| most.max(entry.abs()));
        Curves { sample: &sample, limits: customers[0].limits, weights: &self.weights(day.clone()) }
            .means(furthest * strongest)
    }
}

fn inelastic_copy(customer: &Customer, day: Range<usize>) -> Customer {
    let reference_price = customer.reference_price.as_ref().map(|price| price[day].to_vec());
    Customer { reference_price, limits: customer.limits, ..Customer::plain() }
}

fn shares_of(demand: &[f64], baseline: &[f64]) -> Series {
    let share = |(demand, baseline): (&f64, &f64)| if *baseline > 0.0 { demand / baseline } else { 1.0 };
    demand.iter().zip(baseline).map(share).collect()
}

/// Moves all shares alike until the energy within the limits is the baseline's. That energy is piecewise linear in the
/// move, so Newton's method ends in a few steps; halving stands in where it would leave the bracket.
fn conserved(mut shares: Series, baseline: &[f64], [least, most]: [f64; 2]) -> Series {
    let total: f64 = baseline.iter().sum();
    let reach = shares.iter().fold(0.0_f64, |reach, share| reach.max((share - 1.0).abs()));
    let (mut low, mut high, mut shift) = (-reach, reach, 0.0);
    for _ in 0..100 {
        let (mut excess, mut free) = (-total, 0.0);
        for (share, baseline) in shares.iter().zip(baseline) {
            let held = (share + shift).clamp(least, most);
            excess += held * baseline;
            free += if held == share + shift { *baseline } else { 0.0 };
        }
        if excess.abs() <= 1e-12 * total {
            break;
        }
        if excess > 0.0 {
            high = shift
        } else {
            low = shift
        }
        let newton = shift - excess / free;
        shift = if low < newton && newton < high { newton } else { (low + high) / 2.0 };
    }
    for share in &mut shares {
        *share += shift;
    }
    shares
}
