//! The linear model: demand, surplus, payments and bills as functions of the levels `x`, if demand has the linear form.
//!
//! For a designed load with baseline `b`, reference price `r` and `τ` = 1 + tax, in steps `t` of `h` hours:
//!
//! ```text
//! d(x)       = offset + slopes · x
//! sales(x)   = h Σ_t x[level of t] · d_t(x)
//! payment(x) = sales(x) + other charges
//! benefit(x) = h Σ_t ½ (r_t + τ x[level of t]) · (d_t(x) − b_t)
//! surplus(x) = benefit(x) − (τ · payment(x) − reference bill)
//! ```
//!
//! The curvature of the surplus is that of `−½ τ · sales`. Where demand falls with price the payments are concave, so
//! the surplus is convex, and `surplus + ½ τ · payments` is concave. A case that is not linear gets the model of the
//! same elasticities in the linear form, which the local search then corrects from trials.

use super::context::Context;
use super::partition::group_count;
use super::trial::Trial;
use crate::case::design::Schedule;
use crate::demand::{AffineDemand, AffinePrice, MemberProblem};
use crate::hub::Series;
use crate::solver::{Matrix, Quadratic, Terms, dot};
use indexmap::IndexSet;

#[derive(Clone)]
pub struct LinearModel {
    /// The demand of each responding load.
    pub loads: Vec<LinearDemand>,
    /// The change in the surplus of the designed loads.
    pub surplus: Quadratic,
    /// The payments of all loads.
    pub payments: Quadratic,
    /// The bills that `max_bill_rise` limits. They can be many, so they are built only on request.
    pub bills: Vec<BaselineBill>,
    /// The largest `½ τ` of any designed load, which makes `surplus + margin_weight · payments` concave.
    pub margin_weight: f64,
    /// False if curvature had to be added to make those functions concave, so that the model is not exact.
    pub is_concave: bool,
}

/// A load's imports less its exports, as `offset + slopes · levels`.
#[derive(Clone)]
pub struct LinearDemand {
    pub offset: Series,
    /// This has a row for each step and a column for each level.
    pub slopes: Matrix,
    /// The range in each step within which demand is not clipped. NaN stands for no limit.
    pub least: Series,
    pub most: Series,
    /// Whether the load exports in each step. Its net demand can then fall below zero, which the hub sees as zero.
    pub has_exports: Vec<bool>,
    /// How far the hub's programmes raise the load's peak above the peak of its demand.
    pub added_peak: f64,
}

/// What one customer's baseline is billed, with tax, as a function of the levels.
#[derive(Clone)]
pub struct BaselineBill {
    /// The energy that is billed at each level, multiplied by 1 + tax.
    pub energy: Terms,
    /// The charges that do not depend on the levels.
    pub other_charges: f64,
    /// The minimum bill, if it applies when every level is zero.
    pub minimum: Option<f64>,
    /// The bill under the reference tariff.
    pub reference: f64,
    /// The index of the load in the hub.
    pub load: usize,
    /// The index of the member in that load.
    pub member: usize,
}

impl BaselineBill {
    pub fn at(&self, levels: &[f64]) -> f64 {
        let energy_charge: f64 = self.energy.iter().map(|&(level, energy)| energy * levels[level]).sum();
        (self.other_charges + energy_charge).max(self.minimum.unwrap_or(f64::NEG_INFINITY))
    }
}

impl LinearDemand {
    fn at(&self, levels: &[f64]) -> Series {
        let mut demand = self.offset.clone();
        for (level, price) in levels.iter().enumerate() {
            self.slopes.subtract(level, -price, &mut demand);
        }
        demand
    }
}

impl LinearModel {
    pub fn new(context: &Context, schedule: &Schedule, needs_bills: bool) -> Self {
        let count = schedule.level_count();
        let mut model = Self {
            loads: Vec::new(),
            surplus: Quadratic::zero(count),
            payments: Quadratic { constant: context.other_payments, ..Quadratic::zero(count) },
            bills: Vec::new(),
            margin_weight: 0.0,
            is_concave: true,
        };
        let colouring = Colouring::new(context, schedule);
        for &load in &context.responding {
            model.add_load(&colouring, load, needs_bills);
        }
        // The cone problem must be convex. Any curvature that is added for that changes nothing at the reference price.
        let centre = vec![context.scales.price; count];
        if let Some(correction) = model.payments.concavifying_term(&centre) {
            model.payments = model.payments.plus(1.0, &correction);
            model.surplus = model.surplus.plus(-model.margin_weight, &correction);
            model.is_concave = false;
        }
        if let Some(correction) = model.weighted_surplus().concavifying_term(&centre) {
            model.surplus = model.surplus.plus(1.0, &correction);
            model.is_concave = false;
        }
        model
    }

    /// The concave function `surplus + margin_weight · payments`.
    pub fn weighted_surplus(&self) -> Quadratic {
        self.surplus.plus(self.margin_weight, &self.payments)
    }

    fn add_load(&mut self, colouring: &Colouring, load: usize, needs_bills: bool) {
        let Colouring { context, schedule, .. } = *colouring;
        let hub = &*context.model.hub;
        let customer = &context.model.customers[load];
        let population = customer.as_population(&hub.loads[load].baseline);
        let members = &*population.members;
        let problem = MemberProblem::new(&hub.axis, customer, &population, &context.quotes[load], &[]);
        let affine = colouring.response(&problem, load);
        let slopes = colouring.expand(&affine.slopes);
        let hours = hub.axis.hours();
        let with_tax = 1.0 + customer.tariff.tax();
        let energy_by_level =
            |power: &[f64]| sum_by_level(schedule, power.iter().map(|power| hours * power.max(0.0)));

        // The context's levels are zero, so for a designed load these bills hold only the other charges.
        let mut baseline_payment = 0.0;
        let mut reference_bill = 0.0;
        for (index, member) in members.list.iter().enumerate() {
            let bill = problem.rates.bill(&member.baseline);
            let payment = bill.payment() - bill.minimum;
            let reference = problem.reference_bill(member).unwrap_or(0.0);
            baseline_payment += member.weight * payment;
            reference_bill += member.weight * reference;
            if needs_bills && context.is_designed(load) && member.weight > 0.0 {
                let energy = energy_by_level(&member.baseline).into_iter().map(|energy| with_tax * energy);
                self.bills.push(BaselineBill {
                    energy: energy.enumerate().filter(|(_, energy)| *energy > 0.0).collect(),
                    other_charges: with_tax * payment,
                    minimum: (bill.minimum > 0.0).then_some(bill.total),
                    reference,
                    load,
                    member: index,
                });
            }
        }

        if context.is_designed(load) {
            // surplus = ½ h r · (d − b) − ½ τ h x · b + reference bill − τ · other charges − ½ τ · sales
            let valued_slopes = colouring.expand(&affine.valued_slopes);
            let step_hours = vec![hours; hub.steps()];
            let slope = |(level, energy): (usize, f64)| {
                0.5 * (valued_slopes.dot(level, &step_hours) - with_tax * energy)
            };
            let affine_part = Quadratic::new(
                0.5 * hours * affine.valued_offset + reference_bill - with_tax * baseline_payment,
                energy_by_level(&members.imports).into_iter().enumerate().map(slope).collect(),
                Vec::new(),
            );
            let sales = sales(schedule, hours, &affine.offset, &slopes);
            self.surplus = self.surplus.plus(1.0, &affine_part).plus(-0.5 * with_tax, &sales);
            self.payments = self.payments.plus(1.0, &Quadratic { constant: baseline_payment, ..sales });
            self.margin_weight = self.margin_weight.max(0.5 * with_tax);
        } else {
            // This load keeps its own prices, so its payment is affine in the levels.
            let price: Series = context.quotes[load].price.iter().map(|price| hours * price).collect();
            let linear = (0..schedule.level_count()).map(|level| slopes.dot(level, &price)).collect();
            let constant = baseline_payment + dot(&price, &affine.offset) - dot(&price, &members.imports);
            self.payments = self.payments.plus(1.0, &Quadratic::new(constant, linear, Vec::new()));
        }

        let net = |imports: &[f64]| {
            imports.iter().zip(&members.exports).map(|(import, export)| import - export).collect()
        };
        let [least, most] = &affine.range;
        self.loads.push(LinearDemand {
            offset: net(&affine.offset),
            slopes,
            least: net(least),
            most: net(most),
            has_exports: members.exports.iter().map(|export| *export > 0.0).collect(),
            added_peak: 0.0,
        });
    }

    /// The same model with its levels merged into groups. `groups` gives the group of each level of `self`.
    pub fn grouped(&self, groups: &[usize]) -> Self {
        let count = group_count(groups);
        let load = |load: &LinearDemand| {
            let entries =
                load.slopes.triplets().map(|(step, level, slope)| (step, groups[level], slope)).collect();
            LinearDemand { slopes: Matrix::from_triplets(load.offset.len(), count, entries), ..load.clone() }
        };
        let bill = |bill: &BaselineBill| {
            let mut by_group = vec![0.0; count];
            for &(level, energy) in &bill.energy {
                by_group[groups[level]] += energy;
            }
            BaselineBill { energy: by_group.into_iter().enumerate().collect(), ..*bill }
        };
        Self {
            loads: self.loads.iter().map(load).collect(),
            surplus: self.surplus.grouped(groups, count),
            payments: self.payments.grouped(groups, count),
            bills: self.bills.iter().map(bill).collect(),
            ..*self
        }
    }

    /// Replaces the slopes by finite differences, and keeps the curvature. In `perturbed[k]`, level `k` differs from
    /// that of `centre` by `increment`. The values are wrong afterwards, until [`Self::match_values`] is called.
    pub fn match_slopes(&mut self, centre: &Trial, perturbed: &[Trial], increment: f64) {
        let matched = |function: &Quadratic, result: fn(&Trial) -> f64| {
            // A forward difference is corrected by its second-order term.
            let slope = |(level, trial): (usize, &Trial)| {
                let diagonal = function.curvature.nonzero(level).find(|(row, _)| *row == level);
                let curvature = diagonal.map_or(0.0, |(_, value)| value);
                (result(trial) - result(centre)) / increment - 0.5 * curvature * increment
            };
            let gradient: Vec<f64> = perturbed.iter().enumerate().map(slope).collect();
            function.clone().with_value_and_gradient(&centre.levels, 0.0, &gradient)
        };
        self.surplus = matched(&self.surplus, |trial| trial.surplus);
        self.payments = matched(&self.payments, |trial| trial.payments);
        for (index, load) in self.loads.iter_mut().enumerate() {
            let steps = load.offset.len();
            let mut entries = Vec::new();
            for (level, trial) in perturbed.iter().enumerate() {
                for step in 0..steps {
                    let slope = (trial.demand[index][step] - centre.demand[index][step]) / increment;
                    entries.extend((slope != 0.0).then_some((step, level, slope)));
                }
            }
            load.slopes = Matrix::from_triplets(steps, perturbed.len(), entries);
            // Clipping is already part of the measured slopes.
            load.least.fill(f64::NAN);
            load.most.fill(f64::NAN);
        }
    }

    /// Shifts each function so that it gives the trial's value at the trial's levels. The dispatch LP lacks the cost of
    /// the either-or rules, so that cost is taken off the payments instead.
    pub fn match_values(&mut self, trial: &Trial) {
        self.surplus.constant += trial.surplus - self.surplus.at(&trial.levels);
        self.payments.constant += trial.payments - trial.cost_of_rules - self.payments.at(&trial.levels);
        for (index, load) in self.loads.iter_mut().enumerate() {
            let predicted = load.at(&trial.levels);
            for (step, &actual) in trial.demand[index].iter().enumerate() {
                // A run shows net exports as a demand of zero, which agrees with any prediction below zero.
                let predicted = if actual == 0.0 { predicted[step].max(0.0) } else { predicted[step] };
                load.offset[step] += actual - predicted;
            }
            load.added_peak = trial.added_peaks[index];
        }
    }
}

fn sum_by_level(schedule: &Schedule, by_step: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut sums = vec![0.0; schedule.level_count()];
    for (&level, value) in schedule.level_of_step.iter().zip(by_step) {
        sums[level] += value;
    }
    sums
}

/// The function `sales(x)` of a load whose imports are `offset + slopes · x`.
fn sales(schedule: &Schedule, hours: f64, offset: &[f64], slopes: &Matrix) -> Quadratic {
    let symmetric_entries = |(step, level, slope): (usize, usize, f64)| {
        let charged = schedule.level_of_step[step];
        [(charged, level, hours * slope), (level, charged, hours * slope)]
    };
    let linear = sum_by_level(schedule, offset.iter().map(|power| hours * power));
    Quadratic::new(0.0, linear, slopes.triplets().flat_map(symmetric_entries).collect())
}

/// Finds the slopes of demand for one level of every day at once. `demand/member/affine.rs` explains the method.
/// The *colour* of a level within a day is its number there, in the order of first use.
struct Colouring<'a> {
    context: &'a Context<'a>,
    schedule: &'a Schedule,
    colour_of_step: Vec<usize>,
    /// For each day, the level of each colour.
    levels_by_day: Vec<IndexSet<usize>>,
    /// The price that each load perceives when every level is zero.
    perceived: Vec<Series>,
}

impl<'a> Colouring<'a> {
    fn new(context: &'a Context<'a>, schedule: &'a Schedule) -> Self {
        let mut colour_of_step = Vec::new();
        let mut levels_by_day = Vec::new();
        for day in &context.model.hub.axis.days {
            let mut levels = IndexSet::new();
            for step in day.clone() {
                let (colour, _) = levels.insert_full(schedule.level_of_step[step]);
                colour_of_step.push(colour);
            }
            levels_by_day.push(levels);
        }
        let tariffs = context.model.customers.iter().map(|customer| &customer.tariff);
        let perceived =
            tariffs.zip(&context.quotes).map(|(tariff, quote)| tariff.perceived(&quote.price)).collect();
        Self { context, schedule, colour_of_step, levels_by_day, perceived }
    }

    /// A load's imports at levels of zero, and their slopes for each colour.
    fn response(&self, problem: &MemberProblem, load: usize) -> AffineDemand {
        let context = self.context;
        let customers = &context.model.customers;
        let price_of = |load: usize| AffinePrice {
            offset: &self.perceived[load],
            per_level: if context.is_designed(load) { 1.0 + customers[load].tariff.tax() } else { 0.0 },
        };
        let between = customers[load].elasticity.iter().flat_map(|elasticity| &elasticity.between);
        let other_prices: Vec<_> = between
            .filter_map(|&(other, elasticity)| {
                Some((price_of(other), elasticity, customers[other].reference_price.as_deref()?))
            })
            .collect();
        problem.affine_demand(&price_of(load), &other_prices, &self.colour_of_step)
    }

    /// Turns a series of slopes for each colour into a matrix with a row for each step and a column for each level.
    fn expand(&self, by_colour: &[Series]) -> Matrix {
        let mut entries = Vec::new();
        for (day, levels) in self.context.model.hub.axis.days.iter().zip(&self.levels_by_day) {
            for (&level, slopes) in levels.iter().zip(by_colour) {
                let steps = day.clone().filter(|&step| slopes[step] != 0.0);
                entries.extend(steps.map(|step| (step, level, slopes[step])));
            }
        }
        Matrix::from_triplets(self.colour_of_step.len(), self.schedule.level_count(), entries)
    }
}
