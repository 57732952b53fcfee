//! Builds the linear model from the elasticities and the tariffs of a case, and makes it concave.

use super::{AffineSeries, LinearDemand, LinearModel};
use crate::case::design::Schedule;
use crate::demand::Customer;
use crate::hub::Series;
use crate::model::Goal;
use crate::solver::{Matrix, Quadratic, dot};
use crate::study::design::bills::{BaselineBill, KeptCharges, credited_share, credited_share_with_tax};
use crate::study::design::colouring::{Colouring, Response};
use crate::study::design::context::Context;
use crate::study::design::system::System;

/// Where `between` ties offers whose taxes differ, the margin needs a larger weight to make the surplus concave. These
/// factors on it are tried. The bound on the surplus is valid for any weight, and tight up to about twice the least.
const LARGER_WEIGHTS: [f64; 3] = [1.05, 1.2, 1.5];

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
