//! One member's response to its whole bill, with block rates and demand charges.
//!
//! # The problem
//!
//! A member with the baseline `b` chooses its demand `d` in every step, to
//!
//! ```text
//! maximise    benefit(d) − bill(d)
//! subject to  least · b_t ≤ d_t ≤ most · b_t        where b_t > 0; exports do not respond
//! ```
//!
//! The bill is that of `tariff/bill.rs`, without its minimum, and with an incentive counted as a price. The
//! benefit is never written down. It is given by the demand function `D`, which says what the member would
//! take at a fixed price `p` for each step (see `elasticity.rs` for the deviation `x` and for `share`):
//!
//! ```text
//! effect_t = elasticity_scale · (Σ_s E_ts · x(p_s) + the effect of other loads' prices)
//! D_t(p)   = b_t · clamp(share(effect_t) + shift, least, most)        shift conserves each day's energy, or is zero
//! ```
//!
//! The substitution form has a `share` of its own, in `elasticity/substitution.rs`.
//!
//! So the search is for the *perceived price* `p` that satisfies the optimality conditions
//!
//! ```text
//! d = D(p)        the demand is the response to the price
//! p ∈ ∂bill(d)    the price is a subgradient of the bill at that demand, for a unit of energy
//! ```
//!
//! The bill has kinks, and the solution often lies on one. A member may stop exactly on the limit of a block,
//! at a price between those of the two blocks. It may also shave several steps to the same peak, and they
//! then share the demand charge.
//!
//! These conditions define the response even where no benefit function exists, as with asymmetric cross elasticities.
//! Where block prices fall, the bill is not convex and there may be several solutions. The search then prefers the one
//! nearest the baseline. A member who responds to average prices has `p = average price(d)` as its second condition.
//!
//! # The files
//!
//! | File | Holds |
//! |---|---|
//! | this one | [`MemberProblem`], which all members of a load share, and [`MemberProblem::choose`], which gives one member's [`Choice`] |
//! | `search` | The method that solves the conditions above |
//! | `step_elasticity`, `peak_graph` | What that method needs of the elasticities and of the demand charges, prepared once |
//! | `household` | The same problem for a member with devices |
//! | `memo`, `savings`, `slope` | Households' choices that are known, what each device saves, and how steeply they respond |
//! | `benefit` | The change in a member's benefit |
//! | `evidence` | The steps in which its response goes beyond what pricing trials found |
//! | `affine` | The members' total demand as an affine function of a tariff's levels, for tariff design |
//!
//! The audit checks both conditions for every member, with code of its own.

mod affine;
mod benefit;
mod evidence;
mod household;
mod memo;
mod peak_graph;
mod savings;
mod search;
mod slope;
mod step_elasticity;
#[cfg(test)]
mod tests;

pub use super::elasticity::CrossPrice;
pub use affine::{AffineDemand, AffinePrice};
pub use memo::Memo;
pub use slope::Slopes;

use super::Customer;
use super::device::{Devices, Schedule};
use super::elasticity::{Form, LEAST_PRICE_RATIO};
use super::population::{Member, Members, Population};
use crate::cancel::CancelToken;
use crate::hub::Series;
use crate::solver::chain::Accuracy;
use crate::tariff::{Quote, Rates, View};
use crate::time::Axis;
use peak_graph::PeakGraph;
use search::Search;
use std::borrow::Cow;
use std::sync::{Arc, OnceLock};
use step_elasticity::StepElasticity;

/// A share counts as beyond a limit only if it passes it by more than this share of the limit.
const CLIPPING_TOLERANCE: f64 = 1e-9;
/// The lower limit is often zero, and so needs an absolute tolerance too.
const ABSOLUTE_CLIPPING_TOLERANCE: f64 = 1e-12;

/// All that the members of one load have in common: their tariff's rates, their elasticities and their limits.
pub struct MemberProblem<'a> {
    pub members: &'a Members,
    view: View,
    pub rates: Rates<'a>,
    reference: Reference<'a>,
    axis: &'a Axis,
    /// `None` if the load does not respond to prices.
    elasticity: Option<StepElasticity<'a>>,
    /// The least and the most demand, as shares of the baseline.
    limits: [f64; 2],
    cross_prices: &'a [CrossPrice],
    /// The price effect of the `cross_prices` in each step. It is empty if they are all at their references.
    other_loads_effect: Series,
    /// These two are built when the first member needs them.
    peak_graph: OnceLock<PeakGraph>,
    household_prices: OnceLock<household::SharedPrices>,
    pub(super) cancel: CancelToken,
    pub(super) devices: Option<&'a Devices>,
    /// The prices by which timers are set, if they are not those of `rates`.
    timer_price: Option<&'a [f64]>,
    /// Whether the tariff's prices follow the hub's.
    pub(super) follows_hub: bool,
    /// The rates at which the baselines were billed, if they were metered under a tariff.
    billed_reference: Option<Rates<'a>>,
    /// The households' choices that are known under these terms.
    known: Option<memo::Choices>,
}

/// The prices under which the members' demands are their baselines.
enum Reference<'a> {
    None,
    Price(&'a [f64]),
    /// The tariff under which the baselines were metered. Each member then has a reference price of its own.
    Tariff(Box<Rates<'a>>),
}

/// One member's response. Each series is by step.
#[derive(Clone)]
pub struct Choice<'a> {
    /// It is negative where the member exports.
    pub demand: Series,
    pub perceived: Series,
    /// The member's reference price. It is empty if the load has none.
    pub reference: Cow<'a, [f64]>,
    /// The shares of the baseline before the limits. It is empty if the member had no reason to leave its baseline.
    pub wanted: Series,
    /// False if the search did not converge.
    pub has_settled: bool,
    /// What a household does. `demand` is then its net load, and `wanted` is of its consumption.
    pub schedule: Option<Arc<Schedule>>,
}

impl Choice<'_> {
    /// The choice of a household's consumption alone.
    fn of_consumption(&self) -> Cow<'_, Self> {
        let Some(schedule) = &self.schedule else { return Cow::Borrowed(self) };
        Cow::Owned(Self { demand: schedule.consumption.clone(), schedule: None, ..self.clone() })
    }

    fn into_owned(self) -> Choice<'static> {
        let Self { demand, perceived, reference, wanted, has_settled, schedule } = self;
        Choice { demand, perceived, reference: reference.into_owned().into(), wanted, has_settled, schedule }
    }
}

impl<'a> MemberProblem<'a> {
    pub fn new(
        axis: &'a Axis,
        customer: &'a Customer,
        population: &'a Population,
        quote: &'a Quote,
        cross_prices: &'a [CrossPrice],
    ) -> Self {
        let metered = population
            .metered_under
            .as_ref()
            .and_then(|under| Some(Rates::new(&under.tariff, under.quote.as_ref()?, axis.hours())));
        let reference = metered
            .map(|rates| Reference::Tariff(rates.into()))
            .or(customer.reference_price.as_deref().map(Reference::Price));
        let other_loads_effect = match &customer.elasticity {
            Some(elasticity) => elasticity.effect_of_other_loads(axis, cross_prices),
            None => Vec::new(),
        };
        let terms = || memo::Terms::new(customer, population.view, quote, cross_prices);
        let devices = population.devices.as_ref();
        let under = population.metered_under.as_ref();
        Self {
            devices,
            timer_price: customer.tariff.timer_price.as_deref().map(Vec::as_slice),
            follows_hub: !customer.has_stated_prices(),
            billed_reference: under
                .and_then(|under| Some(Rates::new(&under.tariff, under.billed_quote()?, axis.hours()))),
            known: devices.map(|devices| {
                devices.memo.choices(terms(), population.members.list.len(), devices.at_reference.is_some())
            }),
            members: &population.members,
            view: population.view,
            rates: Rates::new(&customer.tariff, quote, axis.hours()),
            reference: reference.unwrap_or(Reference::None),
            axis,
            elasticity: customer.elasticity.as_ref().map(|elasticity| StepElasticity::new(elasticity, axis)),
            limits: customer.limits,
            cross_prices,
            other_loads_effect,
            peak_graph: OnceLock::new(),
            household_prices: OnceLock::new(),
            cancel: CancelToken::default(),
        }
    }

    /// Once `cancel` is cancelled, members' choices are returned at once and mean nothing, so the caller must
    /// check it too.
    pub fn cancelled_by(self, cancel: &CancelToken) -> Self {
        Self { cancel: cancel.clone(), ..self }
    }

    /// The perceived price at which a member's demand is its baseline.
    pub fn reference_price(&self, member: &Member) -> Cow<'a, [f64]> {
        match &self.reference {
            Reference::None => Cow::Borrowed(&[]),
            Reference::Price(price) => Cow::Borrowed(price),
            Reference::Tariff(rates) => {
                rates.perceived(&rates.slopes(member.consumption(), self.view)).into()
            }
        }
    }

    /// What a member paid for its baseline. Under a plain reference price, exports earned nothing.
    pub fn reference_bill(&self, member: &Member) -> Option<f64> {
        match &self.reference {
            Reference::None => None,
            Reference::Price(price) => {
                let costs = member.baseline.iter().zip(*price).map(|(load, price)| load.max(0.0) * price);
                Some(self.axis.hours() * costs.sum::<f64>())
            }
            Reference::Tariff(_) => Some(self.billed_reference.as_ref()?.bill(&member.baseline).total),
        }
    }

    /// Solves the member's problem.
    pub fn choose(&self, member: &Member) -> Choice<'a> {
        let Some(household) = &member.household else { return self.choose_consumption(member) };
        let place = household.index.and_then(|index| self.known.as_ref()?.get(index));
        if let Some(known) = place.and_then(OnceLock::get) {
            return known.clone();
        }
        let choice = self.solve_household(&member.consumer(), household, Accuracy::Full);
        if let Some(place) = place.filter(|_| !self.cancel.is_cancelled()) {
            place.get_or_init(|| choice.clone().into_owned());
        }
        choice
    }

    /// Solves the problem of a member without devices, starting from the price that it would perceive at its baseline.
    fn choose_consumption(&self, member: &Member) -> Choice<'a> {
        let view = self.view;
        let reference = self.reference_price(member);
        let mut slopes = self.rates.slopes(&member.baseline, view);
        let mut price = self.rates.perceived(&slopes);
        let responds =
            member.elasticity_scale != 0.0 && (!self.other_loads_effect.is_empty() || price != *reference);
        let Some(elasticity) = self.elasticity.as_ref().filter(|_| responds && !self.cancel.is_cancelled())
        else {
            let demand = member.baseline.to_vec();
            return Choice {
                demand,
                perceived: price,
                reference,
                wanted: Vec::new(),
                has_settled: true,
                schedule: None,
            };
        };
        if self.may_bank(member) {
            return self.choose_with_banks(member);
        }
        // At the baseline a whole demand charge falls on one step. That is a poor start, unless the reference
        // price has the same spike.
        if view == View::Marginal
            && !slopes.peaks.is_empty()
            && !matches!(self.reference, Reference::Tariff(_))
        {
            slopes.peaks.clear();
            price = self.rates.perceived(&slopes);
        }
        let search =
            Search { problem: self, elasticity, form: elasticity.hourly.form, member, reference: &reference };
        let (trial, has_settled) = match view {
            _ if !self.rates.charges.depend_on_use() => (search.respond(price), true),
            View::Marginal => search.solve_marginal(price, slopes),
            View::Average => search.solve_average(price),
        };
        Choice {
            demand: trial.demand,
            perceived: trial.price,
            reference,
            wanted: trial.wanted,
            has_settled,
            schedule: None,
        }
    }

    /// Whether a member's limits hold it back in a step.
    pub fn is_clipped(&self, member: &Member, choice: &Choice, step: usize) -> bool {
        let [least, most] = self.limits;
        let is_beyond = |wanted: &f64| {
            *wanted < least * (1.0 - CLIPPING_TOLERANCE) - ABSOLUTE_CLIPPING_TOLERANCE
                || *wanted > most * (1.0 + CLIPPING_TOLERANCE)
        };
        choice.wanted.get(step).is_some_and(is_beyond) && member.consumption()[step] > 0.0
    }

    /// Whether a form that is not linear has raised a step's price to [`LEAST_PRICE_RATIO`] times its reference.
    /// Where the member consumes nothing, as where its meter runs backwards, that matters only through cross elasticities.
    pub fn is_floored(&self, member: &Member, choice: &Choice, step: usize) -> bool {
        let moves_demand = |elasticity: &StepElasticity| {
            member.consumption()[step] > 0.0
                || (elasticity.has_cross_terms && elasticity.substitution.is_none())
        };
        self.elasticity
            .as_ref()
            .is_some_and(|elasticity| elasticity.hourly.form == Form::Constant && moves_demand(elasticity))
            && !choice.wanted.is_empty()
            && choice.reference[step] > 0.0
            && choice.perceived[step] <= LEAST_PRICE_RATIO * choice.reference[step]
    }
}
