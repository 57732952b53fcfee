//! Checks that each load's demand is the response to its price, which is what makes the result an equilibrium.
//!
//! ```text
//! residual = Σ |response(price) − demand| / Σ the loads' sizes ≤ tolerance
//! ```
//!
//! `tariffs` checks the prices, and `response` is the demand function. For a load without members, that function gives
//! the response directly. Otherwise `population` sums the responses of the members, each of which `member` verifies
//! with the help of `bill` and `subgradient`. `choice` divides a member's customers among the tariffs on offer.
//!
//! Where the members own devices, `household` verifies their schedules, `reference` their baselines, and `savings` what
//! each device is worth. `device_results` checks what is reported of them.

pub mod bill;
mod choice;
pub mod claim;
mod device_results;
mod household;
mod interval;
pub mod member;
mod member_table;
mod net_metering;
pub mod population;
mod reference;
mod response;
mod savings;
mod subgradient;
pub mod substitution;
pub mod tariffs;
mod transport;

use super::components::{Flows, size_of_load};
use super::findings::Subject;
use super::ledger::Ledger;
use super::tolerance::{NOISE, max_abs, within};
use crate::demand::Customer;
use crate::hub::{Series, Supply};
use crate::model::PriceRule;
use crate::results::summary::NO_EQUILIBRIUM_WITHOUT_HUB;
use crate::tariff::{Quote, Tariff};
use member::Totals;
use response::{DemandFunction, Response};
use std::borrow::Cow;

/// A load may miss its response by this many times the loop's tolerance. The first release held only the sum over all
/// loads to the tolerance, and its folders must still pass.
const LOAD_TOLERANCE_FACTOR: f64 = 10.0;
/// A residual below this is only rounding error.
const RESIDUAL_ROUNDING: f64 = 1e-12;
/// A household's answer is only this accurate, so prices that differ in their last digits may move it by as much.
const HOUSEHOLD_ROUNDING: f64 = 1e-8;
/// The reported residual must be right to this share of itself.
const RESIDUAL_TOLERANCE: f64 = 1e-3;

/// What the checks of the summary need to know about one load.
pub struct CheckedLoad<'a> {
    /// By step, the reported price with tax and any incentive, which is what one more unit costs the customer.
    pub perceived: Cow<'a, [f64]>,
    pub with_hub: Recomputed,
    pub without_hub: Option<Recomputed>,
}

/// What a load does at its reported prices, by the audit's own arithmetic.
#[derive(Default)]
pub struct Recomputed {
    /// This is `None` if only a sample of the load's members was checked.
    pub response: Option<Response>,
    /// The sums over the members. This is `None` for a load that has none.
    pub totals: Option<Totals>,
    /// By step, what its members import, and what they consume apart from devices. Each is empty if it is not known.
    pub imports: Series,
    pub consumption: Series,
}

pub fn check<'a>(ledger: &mut Ledger<'a>, flows: &Flows) -> Vec<CheckedLoad<'a>> {
    let loads = 0..flows.loads.len();
    let perceived: Vec<_> = loads.clone().map(|load| check_price(ledger, flows, load)).collect();
    let mut with_hub = Vec::new();
    let mut total_error = 0.0;
    for (load, flows) in flows.loads.iter().enumerate() {
        let recomputed = recompute(ledger, load, &perceived, Some(&flows.served));
        total_error += check_demand(ledger, load, &flows.demand, recomputed.response.as_ref());
        with_hub.push(recomputed);
    }
    check_residual(ledger, total_error, with_hub.iter().any(|load| load.response.is_none()));
    tariffs::check_revenues(ledger);

    // A load that names no supply for the case without the hub keeps the price that it has with the hub.
    let mut direct_prices = perceived.clone();
    for load in loads.clone().filter(|&load| ledger.model.customers[load].without_hub.is_some()) {
        direct_prices[load] = ledger.column(ledger.load_subject(load), &["without_hub", "price"]);
    }
    let checked = |(load, (perceived, with_hub))| CheckedLoad {
        perceived,
        with_hub,
        without_hub: check_without_hub(ledger, load, &direct_prices),
    };
    loads.zip(perceived.into_iter().zip(with_hub)).map(checked).collect()
}

/// Checks a load's reported prices, and returns the price that its customers perceive.
fn check_price<'a>(ledger: &mut Ledger<'a>, flows: &Flows, load: usize) -> Cow<'a, [f64]> {
    let Customer { tariff, reference_price, .. } = &ledger.model.customers[load];
    let subject = ledger.load_subject(load);
    let mut price = ledger.column(subject, &["price"]);
    for reported in tariffs::reported(ledger, load) {
        tariffs::check_prices(ledger, flows, load, &reported);
    }
    if let Some(reference) = reference_price {
        ledger.expect(subject, &["reference_price"], 0.0, |step| reference[step]);
    }
    if tariff.tax() > 0.0 {
        price = price.iter().map(|price| (1.0 + tariff.tax()) * price).collect();
    }
    if let Some(incentive) = &tariff.incentive {
        price = price.iter().zip(incentive).map(|(price, incentive)| price + incentive).collect();
    }
    price
}

/// Works out a load's response to the `perceived` prices of all loads. `served` is `None` for the case without the hub.
fn recompute(
    ledger: &mut Ledger,
    load: usize,
    perceived: &[Cow<[f64]>],
    served: Option<&[f64]>,
) -> Recomputed {
    let mut customer = Cow::Borrowed(&ledger.model.customers[load]);
    if ledger.model.settings.inelastic {
        customer.to_mut().elasticity = None;
    }
    let model = ledger.model;
    let demand_function = || DemandFunction::new(&model.hub.axis, &customer, &model.customers, perceived);
    let Some(population) = customer.population() else {
        let reference = customer.reference_price.as_deref().unwrap_or_default();
        let response =
            demand_function().respond(&ledger.hub.loads[load].baseline, &perceived[load], reference, 1.0);
        return Recomputed { response: Some(response), ..Recomputed::default() };
    };
    let on_each_tariff: Vec<(Customer, Quote)> = match served {
        Some(_) => (tariffs::reported(ledger, load).into_iter())
            .map(|reported| (customer.on_tariff(reported.tariff.clone()), reported.quote))
            .collect(),
        // Without the hub there is no tariff. Customers pay the supply's price as it is.
        None => {
            vec![(customer.on_tariff(Tariff::dynamic("")), Tariff::dynamic("").quote(&perceived[load], &[]))]
        }
    };
    let watched = &customer.cross_prices(&ledger.model.customers, perceived);
    let mut checkers = Vec::new();
    for (customer, quote) in &on_each_tariff {
        let situation = claim::Situation { axis: &ledger.hub.axis, customer, population, quote, watched };
        checkers.push(member::MemberChecker::new(ledger, situation, demand_function()));
    }
    let checker = choice::MenuChecker::new(ledger, load, checkers);
    let sample = population::sample(ledger, load, &checker, served.is_some());
    if served.is_some() {
        reference::check(ledger, load, &customer, &sample);
    }
    population::check(ledger, load, &checker, &sample, served)
}

/// Checks the reported `demand` and `clipped` columns against the response, and returns `Σ |response − demand|`.
fn check_demand(ledger: &mut Ledger, load: usize, demand: &[f64], response: Option<&Response>) -> f64 {
    let subject = ledger.load_subject(load);
    let expected = response.map_or(demand, |response| &response.demand);
    let error = |step: usize| (expected[step] - demand[step]).abs();
    let total_error: f64 = (0..ledger.steps).map(error).sum();
    let allowed_share = if !ledger.responds(load) {
        0.0
    } else if ledger.record.summary.converged {
        LOAD_TOLERANCE_FACTOR * ledger.model.settings.tolerance
    } else {
        f64::MAX
    };
    // Members' exports may cancel their imports, so the error is measured against the imports. If they cancel in every
    // step, the size is at least one unit of power a step.
    let customer = &ledger.model.customers[load];
    let baseline = &ledger.hub.loads[load].baseline;
    let has_no_net_load = !customer.has_closed_form() && baseline.iter().all(|load| *load == 0.0);
    let imports: f64 = customer.baseline_imports(baseline).iter().sum();
    let mut size = if has_no_net_load { imports.max(ledger.steps as f64) } else { imports };
    if customer.devices().is_some() {
        size = size.max(size_of_load(ledger.model, load));
    }
    if !within(total_error, (allowed_share + RESIDUAL_ROUNDING) * size) {
        let worst =
            (0..ledger.steps).max_by(|&first, &second| error(first).total_cmp(&error(second))).unwrap_or(0);
        let detail = format!("is {}, and the response to its price is {}", demand[worst], expected[worst]);
        ledger.findings.add_at(subject, "demand", worst, detail);
    }
    // Where the audit cannot tell whether demand is clipped, the column need only hold 0 or 1.
    let reported = ledger.column(subject, &["clipped"]);
    ledger.expect(subject, &["clipped"], 0.0, |step| {
        let clipped = response.and_then(|response| response.clipped[step]);
        clipped.map_or(reported[step].round().clamp(0.0, 1.0), f64::from)
    });
    total_error
}

/// Checks the summary's `residual` and `converged` against the `total_error` of all demands.
fn check_residual(ledger: &mut Ledger, total_error: f64, is_sampled: bool) {
    let settings = &ledger.model.settings;
    let summary = ledger.record.summary;
    let size: f64 = (0..ledger.hub.loads.len()).map(|load| size_of_load(ledger.model, load)).sum();
    let residual = if total_error == 0.0 { 0.0 } else { total_error / size };
    // The reported residual may exceed the audit's, which cannot see the previous iteration's demand (part of the
    // residual under marginal prices), nor the members outside a sample.
    let may_be_larger = settings.rule == PriceRule::Marginal || is_sampled;
    let excess = if may_be_larger { 0.0 } else { summary.residual - residual };
    let error = (residual - summary.residual).max(excess);
    let has_devices = ledger.hub.loads.iter().any(|load| load.may_export);
    let rounding = if has_devices { HOUSEHOLD_ROUNDING } else { RESIDUAL_ROUNDING };
    if summary.residual.is_finite() && !within(error, rounding + RESIDUAL_TOLERANCE * residual) {
        let detail = format!("is {:e}, and should be {residual:e}", summary.residual);
        ledger.findings.add(Subject::RUN, "residual", detail);
    }
    if summary.converged && !within(summary.residual, settings.tolerance) {
        let detail = "is true, but the residual is above the tolerance";
        ledger.findings.add(Subject::RUN, "converged", detail.into());
    }
    ledger.expect(Subject::RUN, &["converged"], 0.0, |_| f64::from(summary.converged));
}

/// Checks the equilibrium of a load that buys directly from a supply, if the case asks for that comparison.
fn check_without_hub(ledger: &mut Ledger, load: usize, prices: &[Cow<[f64]>]) -> Option<Recomputed> {
    let supply = &ledger.hub.supplies[ledger.model.customers[load].without_hub?];
    let recomputed = recompute(ledger, load, prices, None);
    let subject = ledger.load_subject(load);
    let reported = ledger.column(subject, &["without_hub", "demand"]);
    let demand = recomputed.response.as_ref().map_or(&*reported, |response| &response.demand);
    ledger.expect(subject, &["without_hub", "demand"], NOISE * max_abs(demand), |step| demand[step]);
    // A demand charge is spread over the members' imports, which a sample does not give.
    let customer = &ledger.model.customers[load];
    let may_export = customer.devices().is_some() || max_abs(customer.baseline_exports()) > 0.0;
    let imports = if may_export { &recomputed.imports } else { demand };
    let is_known = !imports.is_empty() || supply.demand_charges.is_empty();
    if is_known && !ledger.record.summary.flags.iter().any(|flag| flag == NO_EQUILIBRIUM_WITHOUT_HUB) {
        let price = direct_price(supply, demand, imports, ledger.hours);
        ledger.expect(subject, &["without_hub", "price"], NOISE * max_abs(&price), |step| price[step]);
    }
    Some(recomputed)
}

/// Returns a supply's price plus its emission costs, with each demand charge spread over its period's `imports`.
fn direct_price(supply: &Supply, demand: &[f64], imports: &[f64], hours: f64) -> Series {
    let mut price: Series =
        supply.price.iter().zip(&supply.emissions.cost).map(|(price, emissions)| price + emissions).collect();
    for charge in &supply.demand_charges {
        for period in &charge.periods {
            let peak = period.iter().map(|&step| demand[step]).fold(0.0, f64::max);
            let energy = hours * period.iter().map(|&step| imports[step]).sum::<f64>();
            for &step in period.iter().filter(|_| energy > 0.0) {
                price[step] += charge.price * peak / energy;
            }
        }
    }
    price
}
