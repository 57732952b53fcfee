//! One member's response to its whole bill.
//!
//! The perceived price depends on the demand, and the demand on that price. Each round works out the true response, and
//! then moves the price: by a Newton step for the blocks, in `blocks`, and by an exact solution for all peak charges
//! together with the cross terms held, in `peaks`.

mod affine;
mod benefit;
mod blocks;
mod kernel;
mod levels;
mod peaks;
mod windows;

pub use affine::{Line, Stimulus};

use super::population::{Member, Population};
use super::response::{LEAST_PRICE_RATIO, conserve};
use super::{Customer, Form};
use crate::cancel::CancelToken;
use crate::hub::Series;
use crate::tariff::{Quote, Rates, Slopes, View};
use crate::time::Axis;
use kernel::Kernel;
use std::borrow::Cow;
use std::sync::OnceLock;
use windows::Graph;

const MOST_ROUNDS: usize = 2000;
/// The search stops when no price moves by more than this share of its size, or of its reference.
const TOLERANCE: f64 = 1e-11;

/// Another load's price, to which this one responds.
#[derive(Clone, Debug, PartialEq)]
pub struct Watched {
    pub strength: f64,
    pub price: Series,
    pub reference: Series,
}

/// What all the members of a load face.
pub struct Setting<'a> {
    pub population: &'a Population,
    pub rates: Rates<'a>,
    reference: Reference<'a>,
    axis: &'a Axis,
    kernel: Option<Kernel<'a>>,
    limits: [f64; 2],
    watched: &'a [Watched],
    /// By step, the sum of the watched prices' elasticities times their deviations; empty if that is nothing.
    from_outside: Series,
    /// How the peak charges overlap. It is worked out when the first member needs it.
    graph: OnceLock<Graph>,
    pub(super) cancel: CancelToken,
}

enum Reference<'a> {
    None,
    Price(&'a [f64]),
    Tariff(Rates<'a>),
}

/// What a member does.
pub struct Choice<'a> {
    pub demand: Series,
    pub perceived: Series,
    /// Empty without one.
    pub reference: Cow<'a, [f64]>,
    /// The shares of the baseline before the limits; empty where nothing moved.
    pub wanted: Series,
    pub has_settled: bool,
}

/// The response to one price.
struct Trial {
    /// By step, the sum of elasticities times deviations.
    drive: Series,
    wanted: Series,
    demand: Series,
}

impl<'a> Setting<'a> {
    pub fn new(
        axis: &'a Axis,
        customer: &'a Customer,
        population: &'a Population,
        quote: &'a Quote,
        watched: &'a [Watched],
    ) -> Self {
        let metered = population
            .metered_under
            .as_ref()
            .and_then(|under| Some(Rates::new(&under.tariff, under.quote.as_ref()?, axis.hours())));
        let reference =
            metered.map(Reference::Tariff).or(customer.reference_price.as_deref().map(Reference::Price));
        let mut from_outside = Vec::new();
        if let Some(elasticity) = customer
            .elasticity
            .as_ref()
            .filter(|_| watched.iter().any(|other| other.price != other.reference))
        {
            let of_step = |step: usize| {
                watched
                    .iter()
                    .map(|other| {
                        other.strength * elasticity.form.deviation(other.price[step], other.reference[step])
                    })
                    .sum()
            };
            from_outside = (0..axis.steps()).map(of_step).collect();
        }
        Self {
            population,
            rates: Rates::new(&customer.tariff, quote, axis.hours()),
            reference: reference.unwrap_or(Reference::None),
            axis,
            kernel: customer.elasticity.as_ref().map(|elasticity| Kernel::new(elasticity, axis)),
            limits: customer.limits,
            watched,
            from_outside,
            graph: OnceLock::new(),
            cancel: CancelToken::default(),
        }
    }

    /// Once the work is cancelled, the members' answers come at once and mean nothing. The caller must check it too.
    pub fn cancelled_by(self, cancel: &CancelToken) -> Self {
        Self { cancel: cancel.clone(), ..self }
    }

    /// The perceived price at which a member's demand is its baseline.
    pub fn reference_price(&self, member: &Member) -> Cow<'a, [f64]> {
        match &self.reference {
            Reference::None => Cow::Borrowed(&[]),
            Reference::Price(price) => Cow::Borrowed(price),
            Reference::Tariff(rates) => {
                rates.perceived(&rates.slopes(&member.baseline, self.population.view)).into()
            }
        }
    }

    /// What its baseline cost it. At a plain reference price, exports earned nothing.
    pub fn reference_bill(&self, member: &Member) -> Option<f64> {
        match &self.reference {
            Reference::None => None,
            Reference::Price(price) => Some(
                self.axis.hours()
                    * member
                        .baseline
                        .iter()
                        .zip(*price)
                        .map(|(load, price)| load.max(0.0) * price)
                        .sum::<f64>(),
            ),
            Reference::Tariff(rates) => Some(rates.bill(&member.baseline).total),
        }
    }

    pub fn choose(&self, member: &Member) -> Choice<'a> {
        let (view, reference) = (self.population.view, self.reference_price(member));
        let mut slopes = self.rates.slopes(&member.baseline, view);
        let mut price = self.rates.perceived(&slopes);
        let is_moved =
            member.elasticity_scale != 0.0 && (!self.from_outside.is_empty() || price != *reference);
        let Some(kernel) = self.kernel.as_ref().filter(|_| is_moved && !self.cancel.is_cancelled()) else {
            return Choice {
                demand: member.baseline.to_vec(),
                perceived: price,
                reference,
                wanted: Vec::new(),
                has_settled: true,
            };
        };
        // A whole charge on one step is far from the answer, unless the reference has it too.
        if view == View::Marginal
            && !slopes.peaks.is_empty()
            && !matches!(self.reference, Reference::Tariff(_))
        {
            slopes.peaks.clear();
            price = self.rates.perceived(&slopes);
        }
        let search =
            Search { setting: self, kernel, form: kernel.elasticity.form, member, reference: &reference };
        let (perceived, Trial { wanted, demand, .. }, has_settled) = match view {
            _ if !self.rates.charges.depend_on_use() => {
                let trial = search.respond(&price);
                (price, trial, true)
            }
            View::Marginal => search.by_slopes(price, slopes),
            View::Average => search.by_averages(price),
        };
        Choice { demand, perceived, reference, wanted, has_settled }
    }

    pub fn is_clipped(&self, member: &Member, choice: &Choice, step: usize) -> bool {
        let beyond = |wanted: &f64| {
            *wanted < self.limits[0] * (1.0 - 1e-9) - 1e-12 || *wanted > self.limits[1] * (1.0 + 1e-9)
        };
        choice.wanted.get(step).is_some_and(beyond) && member.baseline[step] > 0.0
    }

    /// Whether a step's price is too low for the constant form.
    pub fn is_floored(&self, choice: &Choice, step: usize) -> bool {
        self.kernel.as_ref().is_some_and(|kernel| kernel.elasticity.form == Form::Constant)
            && !choice.wanted.is_empty()
            && choice.reference[step] > 0.0
            && choice.perceived[step] <= LEAST_PRICE_RATIO * choice.reference[step]
    }
}

/// The search for one member's price.
struct Search<'a> {
    setting: &'a Setting<'a>,
    kernel: &'a Kernel<'a>,
    form: Form,
    member: &'a Member,
    reference: &'a [f64],
}

impl Search<'_> {
    fn respond(&self, price: &[f64]) -> Trial {
        let (baseline, form, [least, most]) = (&self.member.baseline[..], self.form, self.setting.limits);
        let deviation: Series = price
            .iter()
            .zip(self.reference)
            .map(|(price, reference)| form.deviation(*price, *reference))
            .collect();
        let mut drive = self.kernel.apply(&deviation);
        super::population::add_to(&mut drive, 1.0, &self.setting.from_outside);
        drive.iter_mut().for_each(|drive| *drive *= self.member.elasticity_scale);
        let mut wanted: Series = drive.iter().map(|drive| form.share(*drive)).collect();
        if self.kernel.elasticity.conserve_energy {
            let imports: Series = baseline.iter().map(|load| load.max(0.0)).collect();
            for day in &self.setting.axis.days {
                conserve(&mut wanted[day.clone()], &imports[day.clone()], [least, most]);
            }
        }
        let taken =
            |(share, load): (&f64, &f64)| if *load > 0.0 { share.max(least).min(most) * load } else { *load };
        Trial { demand: wanted.iter().zip(baseline).map(taken).collect(), drive, wanted }
    }

    fn is_near(&self, price: &[f64], next: &[f64]) -> bool {
        let is_far = |((price, next), reference): ((&f64, &f64), &f64)| {
            (next - price).abs() > TOLERANCE * next.abs().max(*reference)
        };
        !price.iter().zip(next).zip(self.reference).any(is_far)
    }

    fn must_end(&self, round: usize) -> bool {
        round == MOST_ROUNDS || self.setting.cancel.is_cancelled()
    }

    fn by_slopes(&self, mut price: Series, mut slopes: Slopes) -> (Series, Trial, bool) {
        let mut paces = vec![blocks::Pace::default(); slopes.blocks.len()];
        for round in 0.. {
            let trial = self.respond(&price);
            let usage = self.setting.rates.usage(&trial.demand);
            let pull = self.move_blocks(&price, &trial, &usage, &mut slopes, &mut paces);
            let is_solved = self.setting.rates.charges.peaks.is_empty()
                || self.move_peaks(&price, &trial, &pull, &usage, &mut slopes, round);
            let next = self.setting.rates.perceived(&slopes);
            let has_settled =
                is_solved && self.is_near(&price, &next) && paces.iter().all(blocks::Pace::is_at_rest);
            if has_settled || !is_solved || self.must_end(round) {
                return (price, trial, has_settled);
            }
            price = next;
        }
        unreachable!("the rounds are counted")
    }

    /// Mean prices are continuous in demand, so that a plain step serves, at the pace that the last two suggest.
    fn by_averages(&self, mut price: Series) -> (Series, Trial, bool) {
        let (rates, mut pace, mut last) = (&self.setting.rates, 1.0, Series::new());
        for round in 0.. {
            let trial = self.respond(&price);
            let next = rates.perceived(&rates.slopes(&trial.demand, View::Average));
            let has_settled = self.is_near(&price, &next);
            if has_settled || self.must_end(round) {
                return (price, trial, has_settled);
            }
            let step: Series = next
                .iter()
                .zip(&price)
                .map(|(next, price)| Some(next - price).filter(|step| !step.is_nan()).unwrap_or(0.0))
                .collect();
            let (along, length) = step.iter().zip(&last).fold((0.0, 0.0), |(along, length), (step, last)| {
                (along + last * (last - step), length + (last - step).powi(2))
            });
            if length > 0.0 {
                pace = if along > 0.0 { (pace * along / length).clamp(1e-3, 4.0) } else { 1.0 };
            }
            super::population::add_to(&mut price, pace, &step);
            last = step;
        }
        unreachable!("the rounds are counted")
    }
}
