//! Finds the steps in which a response goes beyond the evidence of pricing trials.
//!
//! Trials find that load falls with the logarithm of the price, much as in the constant form. The linear form is a
//! tangent to that curve, and leaves it at high prices. So each step's demand is set beside a *milder* one:
//!
//! ```text
//! linear form:  milder = the constant form's demand, at the same perceived prices and with the same elasticities
//!               beyond if |demand − baseline| − |milder − baseline| > 0.1 · baseline
//!
//! other forms:  milder = 2/3 · baseline
//!               beyond if price > 20 · reference and demand < milder
//! ```
//!
//! This file only adds those steps up. `summarise/evidence.rs` decides whether they matter.

use super::behaviour::Offer;
use super::elasticity::{CrossPrice, Elasticity, Form, LEAST_PRICE_RATIO};
use super::population::add_to;
use super::response::conserve;
use crate::hub::Series;
use crate::statistics::peak;
use crate::time::Axis;
use std::ops::Range;

/// The linear form may move a step's load by this share of its baseline more than the constant form would.
const ALLOWED_EXCESS: f64 = 0.1;
/// A price of this many times its reference is well above those of the trials that we know, which end at 13.4.
pub const UNTRIED_RATIO: f64 = 20.0;
/// At that ratio the steeper of the two Arcturus lines leaves about this share of the load.
const LEAST_TRIED_SHARE: f64 = 2.0 / 3.0;

/// A regression over many pilots: `fall of peak load = 0.011 + slope · ln(price ratio)`.
pub struct ArcturusLine {
    pub name: &'static str,
    slope: f64,
}

impl ArcturusLine {
    pub fn reduction(&self, price_ratio: f64) -> f64 {
        0.011 + self.slope * price_ratio.ln()
    }
}

/// Arcturus 2.0 (Faruqui et al. 2017), without and with enabling technology.
pub const ARCTURUS: [ArcturusLine; 2] = [
    ArcturusLine { name: "Arcturus 2.0: 62 pilots", slope: 0.065 },
    ArcturusLine { name: "the same, with smart thermostats or displays", slope: 0.111 },
];

/// Sums over the steps that are beyond the evidence, and over the customers of one load.
#[derive(Clone, Debug, Default)]
pub struct Extrapolation {
    /// By step, the milder demand less the demand. It is empty if no step is beyond the evidence.
    pub difference: Series,
    /// How much higher the customers' own peaks would be, in sum, with the milder demand.
    pub peak_difference: f64,
    /// The steps in which demand is below the baseline, and those in which it is above.
    pub falls: Movement,
    pub rises: Movement,
    /// `price / reference − 1` for the price that is furthest from its reference, on the days of those steps.
    pub largest_deviation: f64,
}

/// Sums of power over some steps and customers.
#[derive(Clone, Copy, Debug, Default)]
pub struct Movement {
    pub baseline: f64,
    pub demand: f64,
    pub milder: f64,
    /// The distance between the last two, times [`unit_value`].
    pub value: f64,
    /// `price / reference − 1` for the steps' own price that pushes demand furthest this way, or zero if none does.
    pub deviation: f64,
}

/// What a unit of energy counts for in a step. Energy at a price near zero still counts, at its reference price.
pub fn unit_value(price: f64, reference: f64) -> f64 {
    price.abs().max(reference).max(0.0)
}

/// How one customer responded. Each series is by step.
pub(super) struct Reaction<'a> {
    pub axis: &'a Axis,
    pub elasticity: &'a Elasticity,
    pub elasticity_scale: f64,
    pub limits: [f64; 2],
    pub cross_prices: &'a [CrossPrice],
    /// The price that the customer perceived.
    pub price: &'a [f64],
    pub reference: &'a [f64],
    pub baseline: &'a [f64],
    pub demand: &'a [f64],
    /// Turns the deviations of the customer's own price into price effects, as [`Elasticity::apply`] does.
    pub apply: &'a dyn Fn(&[f64]) -> Series,
}

impl Extrapolation {
    /// The extrapolation of a load whose response has a closed form, and is `demand`.
    pub(super) fn of_closed_form(offer: Offer, demand: &[f64]) -> Self {
        let mut extrapolation = Self::default();
        let customer = offer.customer();
        if let Some((elasticity, reference)) =
            customer.elasticity.as_ref().zip(customer.reference_price.as_ref())
        {
            let axis = &offer.hub.axis;
            let reaction = Reaction {
                axis,
                elasticity,
                elasticity_scale: 1.0,
                limits: customer.limits,
                cross_prices: &customer.cross_prices(offer.customers, offer.perceived),
                price: &offer.perceived[offer.load],
                reference,
                baseline: &offer.hub.loads[offer.load].baseline,
                demand,
                apply: &|deviation| elasticity.apply(axis, deviation),
            };
            extrapolation.add(&reaction, 1.0);
        }
        extrapolation
    }

    /// Adds `weight` customers who all reacted in this way.
    pub(super) fn add(&mut self, reaction: &Reaction, weight: f64) {
        let Reaction { baseline, demand, price, reference, .. } = *reaction;
        if weight == 0.0 {
            return;
        }
        let Some(milder) = reaction.milder_demand() else { return };
        for day in reaction.axis.days.iter().filter(|&day| milder[day.clone()] != demand[day.clone()]) {
            self.difference.resize(demand.len(), 0.0);
            self.note_deviation(reaction.largest_deviation(day));
            for step in day.clone().filter(|&step| milder[step] != demand[step]) {
                let difference = weight * (milder[step] - demand[step]);
                self.difference[step] += difference;
                let is_fall = demand[step] < baseline[step];
                let deviation = Form::Linear.deviation(price[step], reference[step]);
                let movement = if is_fall { &mut self.falls } else { &mut self.rises };
                movement.join(Movement {
                    baseline: weight * baseline[step],
                    demand: weight * demand[step],
                    milder: weight * milder[step],
                    value: difference.abs() * unit_value(price[step], reference[step]),
                    deviation: if is_fall { deviation.max(0.0) } else { deviation.min(0.0) },
                });
            }
        }
        self.peak_difference += weight * (peak(&milder) - peak(demand));
    }

    /// Adds the sums over other customers.
    pub(super) fn join(&mut self, other: &Self) {
        if other.difference.is_empty() {
            return;
        }
        self.difference.resize(other.difference.len(), 0.0);
        add_to(&mut self.difference, 1.0, &other.difference);
        self.peak_difference += other.peak_difference;
        self.falls.join(other.falls);
        self.rises.join(other.rises);
        self.note_deviation(other.largest_deviation);
    }

    fn note_deviation(&mut self, deviation: f64) {
        self.largest_deviation = larger_in_size(self.largest_deviation, deviation);
    }
}

impl Movement {
    fn join(&mut self, other: Self) {
        self.baseline += other.baseline;
        self.demand += other.demand;
        self.milder += other.milder;
        self.value += other.value;
        self.deviation = larger_in_size(self.deviation, other.deviation);
    }
}

impl Reaction<'_> {
    /// The demand, with the milder one in its place in each step that is beyond the evidence. It is `None` if the
    /// screens, which take no logarithms, show that there is no such step.
    fn milder_demand(&self) -> Option<Series> {
        if self.elasticity.form != Form::Linear {
            return self.within_tried_share();
        }
        let is_suspect = self.axis.days.iter().any(|day| self.has_moved_on(day)) && self.has_distant_price();
        is_suspect.then(|| self.in_constant_form())
    }

    fn within_tried_share(&self) -> Option<Series> {
        let limited = |step: usize| {
            let is_untried = self.price[step] > UNTRIED_RATIO * self.reference[step];
            let least = LEAST_TRIED_SHARE * self.baseline[step];
            if is_untried && self.reference[step] > 0.0 {
                self.demand[step].max(least)
            } else {
                self.demand[step]
            }
        };
        has_ratio_outside(self.price, self.reference, f64::NEG_INFINITY, UNTRIED_RATIO)
            .then(|| (0..self.demand.len()).map(limited).collect())
    }

    /// Only a step that moves by more than the allowed excess can have such an excess.
    fn has_moved(&self, step: usize) -> bool {
        let baseline = self.baseline[step];
        baseline > 0.0 && (self.demand[step] - baseline).abs() > ALLOWED_EXCESS * baseline
    }

    fn has_moved_on(&self, day: &Range<usize>) -> bool {
        day.clone().any(|step| self.has_moved(step))
    }

    /// Each price to which the customer responds, with its reference.
    fn prices(&self) -> impl Iterator<Item = (&[f64], &[f64])> {
        let others = self.cross_prices.iter().map(|other| (&other.price[..], &other.reference[..]));
        [(self.price, self.reference)].into_iter().chain(others)
    }

    /// Whether any price is far enough from its reference to cause the excess. With `S` the sum of the sizes of the
    /// elasticities that act on one step, and all price ratios between `1 / r` and `r`,
    ///
    /// ```text
    /// excess ≤ (S + S²) · (r − 1 − ln r) ≤ (S + S²) · (r − 1)² / (r + 1)
    /// ```
    ///
    /// Conserving energy adds the mean of the day's other effects to each step, which at most doubles `S`.
    fn has_distant_price(&self) -> bool {
        let Elasticity { matrix, between, conserve_energy, by_month, .. } = self.elasticity;
        let row_sums = matrix.rows().into_iter().map(|row| row.fold(0.0, |sum, entry| sum + entry.abs()));
        let to_other_loads: f64 = between.iter().map(|(_, strength)| strength.abs()).sum();
        let largest_month = by_month.as_ref().map_or(1.0, |factors| peak(factors));
        let factor = largest_month * self.elasticity_scale.abs() * if *conserve_energy { 2.0 } else { 1.0 };
        let size = factor * (row_sums.fold(0.0, f64::max) + to_other_loads);
        let bound = ALLOWED_EXCESS / (size + size * size);
        let ratio = 1.0 + bound / 2.0 + (bound * bound / 4.0 + 2.0 * bound).sqrt();
        let least = (1.0 / ratio).max(LEAST_PRICE_RATIO);
        self.prices().any(|(price, reference)| has_ratio_outside(price, reference, least, ratio))
    }

    fn in_constant_form(&self) -> Series {
        let days: Vec<&Range<usize>> = self.axis.days.iter().filter(|day| self.has_moved_on(day)).collect();
        let mut effects = (self.apply)(&logarithms(&days, self.price, self.reference));
        for other in self.cross_prices {
            let mut deviations = logarithms(&days, &other.price, &other.reference);
            self.elasticity.scale_by_month(self.axis, &mut deviations);
            add_to(&mut effects, other.strength, &deviations);
        }
        let [least, most] = self.limits;
        let mut share_of = remembering(|effect| Form::Constant.share(self.elasticity_scale * effect));
        let mut milder = self.demand.to_vec();
        for day in days {
            let shares = &mut effects[day.clone()];
            shares.iter_mut().for_each(|effect| *effect = share_of(*effect));
            if self.elasticity.conserve_energy {
                let imports: Series = self.baseline[day.clone()].iter().map(|load| load.max(0.0)).collect();
                conserve(shares, &imports, self.limits);
            }
            for (step, share) in day.clone().zip(shares).filter(|(step, _)| self.has_moved(*step)) {
                let baseline = self.baseline[step];
                let constant = share.clamp(least, most) * baseline;
                let excess = (self.demand[step] - baseline).abs() - (constant - baseline).abs();
                if excess > ALLOWED_EXCESS * baseline {
                    milder[step] = constant;
                }
            }
        }
        milder
    }

    fn largest_deviation(&self, day: &Range<usize>) -> f64 {
        let of_series = |(price, reference): (&[f64], &[f64])| {
            let deviations = day.clone().map(|step| Form::Linear.deviation(price[step], reference[step]));
            deviations.fold(0.0, larger_in_size)
        };
        self.prices().map(of_series).fold(0.0, larger_in_size)
    }
}

fn larger_in_size(first: f64, second: f64) -> f64 {
    if second.abs() > first.abs() { second } else { first }
}

/// Whether any price is below `least` or above `most` times its reference. The loop has no branch, so that the compiler
/// can vectorise it.
fn has_ratio_outside(price: &[f64], reference: &[f64], least: f64, most: f64) -> bool {
    price.iter().zip(reference).fold(false, |found, (&price, &reference)| {
        found | ((reference > 0.0) & ((price < least * reference) | (price > most * reference)))
    })
}

/// The constant form's deviations of a price on some `days`, and zeros on all others.
fn logarithms(days: &[&Range<usize>], price: &[f64], reference: &[f64]) -> Series {
    let mut logarithm = remembering(|deviation| Form::Constant.deviation(1.0 + deviation, 1.0));
    let mut deviations = vec![0.0; price.len()];
    for step in days.iter().flat_map(|&day| day.clone()) {
        deviations[step] = logarithm(Form::Linear.deviation(price[step], reference[step]));
    }
    deviations
}

/// Wraps a slow function so that it is not called twice in a row with one argument. A tariff's price seldom changes
/// from one step to the next.
fn remembering(function: impl Fn(f64) -> f64) -> impl FnMut(f64) -> f64 {
    let mut last_argument = f64::NAN;
    let mut last_value = f64::NAN;
    move |argument| {
        if argument != last_argument {
            last_argument = argument;
            last_value = function(argument);
        }
        last_value
    }
}
