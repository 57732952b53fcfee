//! The linear model: demand, surplus, payments and bills as functions of the levels `x` and the fixed charge `f`, if
//! demand has the linear form.
//!
//! For a designed load with baseline `b`, reference price `r` and `τ` = 1 + tax, in steps `t` of `h` hours:
//!
//! ```text
//! d(x)       = offset + slopes · x
//! sales(x)   = h Σ_t x[level of t] · d_t(x)
//! payment(x) = sales(x) + customers · count · f + other charges − credits for exports(x)
//! benefit(x) = h Σ_t ½ (r_t + τ x[level of t]) · (d_t(x) − b_t)
//! surplus(x) = benefit(x) − (τ · payment(x) − reference bill)
//! ```
//!
//! The curvature of the surplus is that of `−½ τ · sales`. Where demand falls with price the payments are concave, so
//! the surplus is convex, and `surplus + ½ τ · payments` is concave. A case that is not linear gets the model of the
//! same elasticities in the linear form, which the local search then corrects from trials. For the substitution form,
//! that search builds the model again at each tariff, with the demand and the price there in place of `b` and `r`.

use super::bills::{BaselineBill, KeptCharges, credited_share, credited_share_with_tax};
use super::colouring::{Colouring, Response};
use super::context::Context;
use super::partition::group_count;
use super::system::System;
use super::trial::Trial;
use crate::case::design::{Layout, Prices, Schedule};
use crate::demand::Customer;
use crate::hub::Series;
use crate::model::Goal;
use crate::solver::{Matrix, Quadratic, dot};

/// Where `between` ties offers whose taxes differ, the margin needs a larger weight to make the surplus concave. These
/// factors on it are tried. The bound on the surplus is valid for any weight, and tight up to about twice the least.
const LARGER_WEIGHTS: [f64; 3] = [1.05, 1.2, 1.5];

#[derive(Clone)]
pub struct LinearModel {
    pub layout: Layout,
    /// The demand of each responding load.
    pub loads: Vec<LinearDemand>,
    /// The change in the surplus of the designed loads, at a fixed charge of zero, and what each unit of that adds.
    pub surplus: Quadratic,
    pub surplus_per_fixed: f64,
    /// The same for the payments of all loads.
    pub payments: Quadratic,
    pub payments_per_fixed: f64,
    /// The bills that are limited. Those of the members can be many, so they are built only on request.
    pub bills: Vec<BaselineBill>,
    /// The [rest](System::rest) of each system whose peak is limited.
    pub system_rests: Vec<AffineSeries>,
    /// Whether those include the load that programmes move, as trials showed it. If not, the cone problem moves it.
    pub are_moves_measured: bool,
    /// At least the largest `½ τ` of any designed load, which makes `surplus + margin_weight · payments` concave.
    pub margin_weight: f64,
    /// The goals for which curvature had to be added to make the problem convex, so that the model is not exact.
    inexact_goals: &'static [Goal],
    /// What must be added to `surplus + payments` to undo that curvature, or to make that sum concave.
    welfare_term: Option<Quadratic>,
}

/// A power in each step, as `offset + slopes · levels`.
#[derive(Clone)]
pub struct AffineSeries {
    pub offset: Series,
    /// This has a row for each step and a column for each level.
    pub slopes: Matrix,
}

#[derive(Clone)]
pub struct LinearDemand {
    /// The load's imports less its exports.
    pub net: AffineSeries,
    /// If the load has devices, its consumption apart from them, of which the CSI is measured.
    pub consumption: Option<AffineSeries>,
    /// The range in each step within which demand is not clipped. NaN stands for no limit.
    pub least: Series,
    pub most: Series,
    /// Whether the load exports in each step. Its net demand can then fall below zero, which the hub sees as zero.
    pub has_exports: Vec<bool>,
    /// How far the hub's programmes raise the load's peak above the peak of its demand.
    pub added_peak: f64,
}

impl LinearDemand {
    fn drop_limits(&mut self) {
        self.least.fill(f64::NAN);
        self.most.fill(f64::NAN);
    }
}

impl AffineSeries {
    /// Shifts it so that it gives the `actual` power at these levels.
    fn match_values(&mut self, levels: &[f64], actual: &[f64]) {
        for (step, predicted) in self.at(levels).into_iter().enumerate() {
            self.offset[step] += actual[step] - predicted;
        }
    }

    fn at(&self, levels: &[f64]) -> Series {
        let mut power = self.offset.clone();
        for (level, price) in levels.iter().enumerate() {
            self.slopes.subtract(level, -price, &mut power);
        }
        power
    }

    fn grouped(&self, groups: &[usize], count: usize) -> Self {
        let entries =
            self.slopes.triplets().map(|(step, level, slope)| (step, groups[level], slope)).collect();
        Self { offset: self.offset.clone(), slopes: Matrix::from_triplets(self.offset.len(), count, entries) }
    }
}

/// Trials around a tariff, from which slopes are measured.
pub struct Differences {
    /// In `by_level[k]`, level `k` differs by `increment`.
    pub by_level: Vec<Trial>,
    pub increment: f64,
    /// A trial with another fixed charge, if the design chooses one.
    pub by_fixed: Option<Trial>,
}

impl LinearModel {
    pub fn new(context: &Context, schedule: &Schedule, needs_bills: bool) -> Self {
        let mut model = Self::of_response(context, schedule, None);
        let kept = KeptCharges::of_loads(context);
        model.payments.constant += context.other_payments;
        for (load, members) in kept.iter().enumerate() {
            let total = |amount: fn(&KeptCharges) -> f64| -> f64 {
                members.iter().map(|member| member.weight * amount(member)).sum()
            };
            model.payments.constant += total(|member| member.payment);
            if context.is_designed(load) {
                model.surplus.constant += total(|member| member.reference - member.billed);
            }
        }
        Self { bills: BaselineBill::all(context, schedule, &kept, needs_bills), ..model }
    }

    /// The model in which each demand that is not linear is replaced by its tangent at these levels. Its values are
    /// wrong until [`Self::match_values`] is called.
    pub fn linearised_at(&self, context: &Context, schedule: &Schedule, levels: &[f64]) -> Self {
        Self { bills: self.bills.clone(), ..Self::of_response(context, schedule, Some(levels)) }
    }

    /// The model without the charges that no price moves. Demand is linearised at these `levels`, or else at the
    /// reference price.
    fn of_response(context: &Context, schedule: &Schedule, levels: Option<&[f64]>) -> Self {
        let count = schedule.level_count();
        let rest = |system: &System| AffineSeries {
            offset: system.unresponsive.clone(),
            slopes: Matrix::from_triplets(system.unresponsive.len(), count, Vec::new()),
        };
        let mut model = Self {
            layout: context.spec.layout(schedule),
            loads: Vec::new(),
            surplus: Quadratic::zero(count),
            surplus_per_fixed: 0.0,
            payments: Quadratic::zero(count),
            payments_per_fixed: 0.0,
            bills: Vec::new(),
            system_rests: context.systems.iter().map(rest).collect(),
            are_moves_measured: false,
            margin_weight: 0.0,
            inexact_goals: &[],
            welfare_term: None,
        };
        let colourings = Colouring::of_offers(context, &context.model.customers, schedule);
        for &load in &context.responding {
            model.add_load(&colourings, load, levels);
        }
        model.make_concave(&levels.map_or_else(|| context.reference_levels(&model.layout), Vec::from));
        model
    }

    /// The cone problem must be convex. Any curvature that is added for that changes nothing at the `centre`.
    fn make_concave(&mut self, centre: &[f64]) {
        if let Some(correction) = self.payments.concavifying_term(centre) {
            self.payments = self.payments.plus(1.0, &correction);
            self.surplus = self.surplus.plus(-self.margin_weight, &correction);
            self.inexact_goals = &[Goal::Surplus, Goal::Margin, Goal::Welfare];
        }
        let mut correction = self.weighted_surplus().concavifying_term(centre);
        if correction.is_some() && self.inexact_goals.is_empty() && self.layout.offers().len() > 1 {
            let suffices =
                |weight: &f64| self.surplus.plus(*weight, &self.payments).cholesky_rows().is_some();
            if let Some(weight) =
                LARGER_WEIGHTS.map(|factor| factor * self.margin_weight).into_iter().find(suffices)
            {
                self.margin_weight = weight;
                correction = None;
            }
        }
        // Otherwise the welfare is a sum of the two concave functions.
        if correction.is_some() || self.margin_weight > 1.0 {
            self.welfare_term = self.surplus_and_payments().concavifying_term(centre);
        }
        if self.inexact_goals.is_empty() {
            self.inexact_goals = match (correction.is_some(), self.welfare_term.is_some()) {
                (true, true) => &[Goal::Surplus, Goal::Welfare],
                (true, false) => &[Goal::Surplus],
                (false, true) => &[Goal::Welfare],
                (false, false) => &[],
            };
        }
        if let Some(correction) = correction {
            self.surplus = self.surplus.plus(1.0, &correction);
            let term = self.welfare_term.take().unwrap_or_else(|| Quadratic::zero(centre.len()));
            self.welfare_term = Some(term.plus(-1.0, &correction));
        }
    }

    /// Whether the search for this goal is a convex problem without any added curvature.
    pub fn is_concave(&self, goal: Goal) -> bool {
        !self.inexact_goals.contains(&goal)
    }

    /// The concave function that gives the welfare, once the cost of the dispatch is taken off.
    pub fn surplus_and_payments(&self) -> Quadratic {
        let sum = self.surplus.plus(1.0, &self.payments);
        self.welfare_term.iter().fold(sum, |sum, term| sum.plus(1.0, term))
    }

    /// The concave function `surplus + margin_weight · payments`.
    pub fn weighted_surplus(&self) -> Quadratic {
        self.surplus.plus(self.margin_weight, &self.payments)
    }

    pub fn surplus_at(&self, prices: &Prices) -> f64 {
        self.surplus.at(&prices.levels) + self.surplus_per_fixed * prices.fixed
    }

    fn add_load(&mut self, colourings: &[Colouring], load: usize, levels: Option<&[f64]>) {
        let Colouring { context, schedule, .. } = colourings[0];
        let hub = &*context.model.hub;
        let customer = &context.model.customers[load];
        let population = customer.as_population(&hub.loads[load].baseline);
        let members = &*population.members;
        let Response { affine, slopes, valued_slopes } = Response::of(colourings, load, levels);
        let hours = hub.axis.hours();
        let with_tax = 1.0 + customer.tariff.tax();

        // What the change in demand pays at the prices that the design does not choose. For a designed load, those are
        // only a non-bypassable charge.
        let price: Series = context.quotes[load].price.iter().map(|price| hours * price).collect();
        let linear = (0..schedule.level_count()).map(|level| slopes.dot(level, &price)).collect();
        let constant = dot(&price, &affine.offset) - dot(&price, &members.imports);
        let at_kept_prices = Quadratic::new(constant, linear, Vec::new());
        self.payments = self.payments.plus(1.0, &at_kept_prices);

        if let Some(offer) = context.spec.offer_of(load) {
            // surplus = ½ h r · (d − b) − ½ τ h x · b − ½ τ · sales, apart from the other charges
            let step_hours = vec![hours; hub.steps()];
            let slope = |(level, energy): (usize, f64)| {
                0.5 * (valued_slopes.dot(level, &step_hours) - with_tax * energy)
            };
            let affine_part = Quadratic::new(
                0.5 * hours * affine.valued_offset,
                sum_by_level(schedule, offer, affine.centre.iter().map(|power| hours * power))
                    .into_iter()
                    .enumerate()
                    .map(slope)
                    .collect(),
                Vec::new(),
            );
            let sales = sales(schedule, offer, hours, &affine.offset, &slopes);
            self.surplus = self.surplus.plus(1.0, &affine_part).plus(-0.5 * with_tax, &sales);
            self.payments = self.payments.plus(1.0, &sales);
            self.surplus = self.surplus.plus(-0.5 * with_tax, &at_kept_prices);
            let exports = sum_by_level(schedule, offer, members.exports.iter().map(|power| hours * power));
            let exports_at_levels = Quadratic::new(0.0, exports, Vec::new());
            self.surplus = self.surplus.plus(credited_share_with_tax(&customer.tariff), &exports_at_levels);
            self.payments = self.payments.plus(-credited_share(&customer.tariff), &exports_at_levels);
            let fixed_count = customer.customer_count() * context.fixed_counts[load];
            self.surplus_per_fixed -= with_tax * fixed_count;
            self.payments_per_fixed += fixed_count;
            self.margin_weight = self.margin_weight.max(0.5 * with_tax);
        }

        let net = |imports: &[f64]| -> Series {
            imports.iter().zip(&members.exports).map(|(import, export)| import - export).collect()
        };
        let [least, most] = &affine.range;
        let mut demand = LinearDemand {
            net: AffineSeries { offset: net(&affine.offset), slopes },
            consumption: None,
            least: net(least),
            most: net(most),
            has_exports: members.exports.iter().map(|export| *export > 0.0).collect(),
            added_peak: 0.0,
        };
        // Until trials have measured the devices, the whole net load is taken to respond as consumption does.
        if customer.devices().is_some() {
            let baseline = &hub.loads[load].baseline;
            let mut consumption = demand.net.clone();
            for ((offset, own), net) in
                consumption.offset.iter_mut().zip(customer.baseline_consumption(baseline)).zip(baseline)
            {
                *offset += own - net;
            }
            demand.consumption = Some(consumption);
            demand.has_exports.fill(true);
            demand.drop_limits();
        }
        self.loads.push(demand);
    }

    /// The same model with its levels merged into groups. `groups` gives the group of each level of `self`.
    pub fn grouped(&self, groups: &[usize]) -> Self {
        let count = group_count(groups);
        let load = |load: &LinearDemand| LinearDemand {
            net: load.net.grouped(groups, count),
            consumption: load.consumption.as_ref().map(|consumption| consumption.grouped(groups, count)),
            ..load.clone()
        };
        Self {
            layout: self.layout.grouped(groups),
            welfare_term: self.welfare_term.as_ref().map(|term| term.grouped(groups, count)),
            loads: self.loads.iter().map(load).collect(),
            surplus: self.surplus.grouped(groups, count),
            payments: self.payments.grouped(groups, count),
            bills: self.bills.iter().map(|bill| bill.grouped(groups, count)).collect(),
            system_rests: self.system_rests.iter().map(|rest| rest.grouped(groups, count)).collect(),
            ..*self
        }
    }

    /// Replaces the slopes by finite differences, and keeps the curvature. The values are wrong afterwards, until
    /// [`Self::match_values`] is called.
    pub fn match_slopes(&mut self, centre: &Trial, differences: &Differences) {
        let Differences { ref by_level, increment, ref by_fixed } = *differences;
        let matched = |function: &Quadratic, result: fn(&Trial) -> f64| {
            // A forward difference is corrected by its second-order term.
            let slope = |(level, trial): (usize, &Trial)| {
                let diagonal = function.curvature.nonzero(level).find(|(row, _)| *row == level);
                let curvature = diagonal.map_or(0.0, |(_, value)| value);
                (result(trial) - result(centre)) / increment - 0.5 * curvature * increment
            };
            let gradient: Vec<f64> = by_level.iter().enumerate().map(slope).collect();
            function.clone().with_value_and_gradient(&centre.prices.levels, 0.0, &gradient)
        };
        self.surplus = matched(&self.surplus, |trial| trial.surplus);
        self.payments = matched(&self.payments, |trial| trial.payments);
        if let Some(trial) = by_fixed {
            let increment = trial.prices.fixed - centre.prices.fixed;
            self.surplus_per_fixed = (trial.surplus - centre.surplus) / increment;
            self.payments_per_fixed = (trial.payments - centre.payments) / increment;
        }
        let slopes = |series: &dyn Fn(&Trial) -> &Series| {
            let mut entries = Vec::new();
            for (level, trial) in by_level.iter().enumerate() {
                for (step, (moved, power)) in series(trial).iter().zip(series(centre)).enumerate() {
                    let slope = (moved - power) / increment;
                    entries.extend((slope != 0.0).then_some((step, level, slope)));
                }
            }
            Matrix::from_triplets(series(centre).len(), by_level.len(), entries)
        };
        for (index, load) in self.loads.iter_mut().enumerate() {
            load.net.slopes = slopes(&|trial| &trial.demand[index]);
            if let Some(consumption) = &mut load.consumption {
                consumption.slopes = slopes(&|trial| &trial.consumption[index]);
            }
        }
        for (index, rest) in self.system_rests.iter_mut().enumerate() {
            rest.slopes = slopes(&|trial| &trial.system_rests[index]);
        }
        for bill in &mut self.bills {
            bill.match_slopes(centre, by_level, by_fixed.as_ref());
        }
        // Clipping is already part of the measured slopes.
        self.drop_demand_limits();
    }

    pub fn drop_demand_limits(&mut self) {
        self.loads.iter_mut().for_each(LinearDemand::drop_limits);
    }

    /// Multiplies the curvature of the payments by `factor`, and keeps their value and slopes at these levels.
    pub fn scale_curvature_of_payments(&mut self, factor: f64, levels: &[f64]) {
        let tangent = self.payments.tangent(levels);
        self.payments = tangent.plus(factor, &self.payments.plus(-1.0, &tangent));
        self.margin_weight /= factor;
    }

    /// Shifts each function so that it gives the trial's value at the trial's prices. The dispatch LP lacks the cost of
    /// the either-or rules, so that cost is taken off the payments instead.
    pub fn match_values(&mut self, trial: &Trial) {
        let Prices { levels, fixed } = &trial.prices;
        self.surplus.constant += trial.surplus - self.surplus_at(&trial.prices);
        let payments = self.payments.at(levels) + self.payments_per_fixed * fixed;
        self.payments.constant += trial.payments - trial.cost_of_rules - payments;
        for (index, load) in self.loads.iter_mut().enumerate() {
            let predicted = load.net.at(levels);
            for (step, &actual) in trial.demand[index].iter().enumerate() {
                // A run shows net exports as a demand of zero, which agrees with any prediction below zero.
                let predicted = if actual == 0.0 { predicted[step].max(0.0) } else { predicted[step] };
                load.net.offset[step] += actual - predicted;
            }
            if let Some(consumption) = &mut load.consumption {
                consumption.match_values(levels, &trial.consumption[index]);
            }
            load.added_peak = trial.added_peaks[index];
        }
        for (rest, actual) in self.system_rests.iter_mut().zip(&trial.system_rests) {
            rest.match_values(levels, actual);
        }
        let no_slopes = vec![0.0; levels.len()];
        self.welfare_term =
            self.welfare_term.take().map(|term| term.with_value_and_gradient(levels, 0.0, &no_slopes));
        self.are_moves_measured = true;
        self.bills.iter_mut().for_each(|bill| bill.match_value(trial));
    }
}

/// The terms of second order in the payments, if the loads had the elasticities of these `customers`.
pub fn curvature_of_sales(context: &Context, schedule: &Schedule, customers: &[Customer]) -> Quadratic {
    let colourings = Colouring::of_offers(context, customers, schedule);
    let mut sum = Quadratic::zero(schedule.level_count());
    for (index, offer) in context.spec.offers.iter().enumerate() {
        for &load in &offer.loads {
            let slopes = Response::of(&colourings, load, None).slopes;
            sum = sum.plus(1.0, &sales(schedule, index, context.model.hub.axis.hours(), &[], &slopes));
        }
    }
    sum
}

fn sum_by_level(schedule: &Schedule, offer: usize, by_step: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut sums = vec![0.0; schedule.level_count()];
    for (level, value) in schedule.level_of_step(offer).zip(by_step) {
        sums[level] += value;
    }
    sums
}

/// The function `sales(x)` of a load that gets this offer, and whose imports are `offset + slopes · x`.
fn sales(schedule: &Schedule, offer: usize, hours: f64, offset: &[f64], slopes: &Matrix) -> Quadratic {
    let level_of_step: Vec<usize> = schedule.level_of_step(offer).collect();
    let symmetric_entries = |(step, level, slope): (usize, usize, f64)| {
        let charged = level_of_step[step];
        [(charged, level, hours * slope), (level, charged, hours * slope)]
    };
    let linear = sum_by_level(schedule, offer, offset.iter().map(|power| hours * power));
    Quadratic::new(0.0, linear, slopes.triplets().flat_map(symmetric_entries).collect())
}
