//! What all searches for a tariff on one case share: the case without its levels, its dispatch LP, and its scales.

use super::doubts::{doubts, has_minimum_or_incentive, has_substitution, has_unstated_offers};
use super::hub_cost::HubCost;
use super::scales::{Scales, total_count};
use super::system::System;
use crate::cancel::Deadline;
use crate::case::Document;
use crate::case::design::{CaseTemplate, DesignSpec, Layout, Offer, Prices, Schedule};
use crate::demand::Form;
use crate::dispatch::{Formulation, Purpose};
use crate::error::Result;
use crate::hub::{Hub, Series};
use crate::model::{Limit, Model};
use crate::progress::Progress;
use crate::solver::{Builder, Failure, Problem};
use crate::study::audited::Audited;
use crate::study::calibration::calibrated;
use crate::tariff::{Quote, Rates};
use std::sync::OnceLock;

/// A surplus can be near zero, so gaps are relative to at least this share of [`Scales::money`].
const LEAST_GAP_BASE: f64 = 0.01;
/// The cone solver cannot resolve a smaller relative gap.
pub const LEAST_GAP: f64 = 1e-6;

pub struct Context<'a> {
    pub spec: &'a DesignSpec,
    /// The case, ready to take any prices.
    pub template: CaseTemplate,
    /// The template's model, with every level at zero, and the fixed charge too if the design chooses it.
    pub model: Model,
    /// Each load's prices in `model`.
    pub quotes: Vec<Quote>,
    /// The loads whose demand depends on the levels: the designed loads, any with a cross-elasticity to them, and any
    /// that chooses among tariffs whose prices may follow the hub.
    pub responding: Vec<usize>,
    /// For each offer, the price in each step that its loads pay in the case itself, if they all pay the same.
    pub own_prices: Option<Vec<Series>>,
    /// For each offer, the mean reference price of its loads.
    pub reference_prices: Vec<f64>,
    /// The mean fixed charge that they pay in the case itself, or zero if the design does not choose one.
    pub own_fixed: f64,
    /// For each load, how many times a customer pays the chosen fixed charge in the run. It is zero if it pays none.
    pub fixed_counts: Vec<f64>,
    /// A designed load whose bill has more than a price of energy, while its reference bill has not.
    pub incomplete_reference: Option<usize>,
    /// The systems whose peaks are limited.
    pub systems: Vec<System>,
    /// The payments of the loads that do not respond.
    pub other_payments: f64,
    /// The dispatch without its either-or rules.
    pub formulation: Formulation,
    /// The same LP with the demand of the responding loads as variables. These are its first columns, load by load.
    pub dispatch: Problem,
    /// That LP in the form for cutting planes, which is built when they first need it.
    pub hub_cost: OnceLock<std::result::Result<HubCost, Failure>>,
    pub scales: Scales,
    /// The features of the case that the linear model cannot express. If there are any, its optimum proves nothing.
    pub doubts: Vec<String>,
    /// Whether a responding load has the substitution form. Its slopes change so much with the price that the local
    /// search linearises the demand again at each tariff.
    pub is_curved: bool,
    /// Whether either-or rules bind under the case's own tariff, so that trials are likely to be slow.
    pub do_own_rules_bind: bool,
    pub progress: &'a Progress,
}

impl<'a> Context<'a> {
    /// `own_model` and `own_run` are those of the case under its own tariff.
    pub fn new(
        document: &Document,
        own_model: &Model,
        spec: &'a DesignSpec,
        own_run: &Audited,
        progress: &'a Progress,
    ) -> Result<Self> {
        let own_quotes = &own_run.outcome.last.quotes;
        let steps = own_model.hub.steps();
        let template = CaseTemplate::new(document, own_model, spec, own_quotes)?;
        let at_fixed_charge = |fixed: f64| {
            let offers = spec.offers.len();
            template
                .with_prices(&Schedule::flat(offers, steps), &Prices { levels: vec![0.0; offers], fixed })
                .model()
        };
        let mut model = calibrated(&at_fixed_charge(0.0)?)?.into_owned();
        if model.settings.inelastic {
            model.customers.iter_mut().for_each(|customer| customer.elasticity = None);
        }
        let hub = &*model.hub;
        // All other tariffs of the template have fixed prices, so this placeholder for the hub's price is never read.
        let hub_price = vec![f64::NAN; steps];
        let quote = |load: usize| match &model.customers[load] {
            customer if customer.menu.is_some() => own_quotes[load].clone(),
            customer => customer.tariff.quote(&hub_price, &hub.loads[load].baseline),
        };
        let quotes: Vec<Quote> = (0..hub.loads.len()).map(quote).collect();
        let responds = |load: &usize| {
            let mut between =
                model.customers[*load].elasticity.iter().flat_map(|elasticity| &elasticity.between);
            spec.loads.contains(load)
                || has_unstated_offers(&model.customers[*load])
                || between.any(|(other, _)| spec.loads.contains(other))
        };
        let (responding, others): (Vec<usize>, Vec<usize>) = (0..hub.loads.len()).partition(responds);

        let purpose = Purpose { needed_flow: own_run.outcome.needed_flow, ..Purpose::default() };
        let mut formulation = Formulation::new(hub, &purpose);
        let dispatch =
            with_variable_demand(&mut formulation, &own_run.outcome.last.dispatch.demand, &responding);

        let mut fixed_counts = vec![0.0; hub.loads.len()];
        if spec.fixed_unit.is_some() {
            let charging_one = at_fixed_charge(1.0)?;
            for &load in &spec.loads {
                let rates = Rates::new(&charging_one.customers[load].tariff, &quotes[load], hub.axis.hours());
                fixed_counts[load] = rates.bill(&vec![0.0; steps]).fixed;
            }
        }
        let has_incomplete_reference = |&load: &usize| {
            let has_own_charges = own_model.customers[load].tariff.charges.is_some()
                || own_quotes[load].adjustment.fixed != 0.0;
            let customer = &model.customers[load];
            has_own_charges && customer.tariff.charges.is_some() && customer.metered_under().is_none()
        };
        let systems = match spec.involves(Limit::MaxSystemPeak) {
            true => System::of_loads(hub, &spec.loads, &responding, &own_run.outcome),
            false => Vec::new(),
        };

        // A design keeps any non-bypassable charge, which its levels therefore leave out.
        let own_levels = |load: usize| -> Series {
            let kept = own_model.customers[load].tariff.non_bypassable();
            own_quotes[load].price.iter().map(|price| price - kept).collect()
        };
        let own_price = |offer: &Offer| {
            Some(own_levels(offer.loads[0]))
                .filter(|price| offer.loads.iter().all(|&load| own_levels(load) == *price))
        };
        let reference_price = |offer: &Offer| Scales::new(&model, &offer.loads, &fixed_counts).price;
        let context = Self {
            own_prices: spec.offers.iter().map(own_price).collect(),
            reference_prices: spec.offers.iter().map(reference_price).collect(),
            own_fixed: 0.0,
            incomplete_reference: spec.loads.iter().copied().find(has_incomplete_reference),
            other_payments: others.iter().map(|&load| payment_without_shedding(hub, own_run, load)).sum(),
            scales: Scales::new(&model, &spec.loads, &fixed_counts),
            doubts: doubts(&model, &responding, &quotes),
            is_curved: responding.iter().any(|&load| has_substitution(&model.customers[load])),
            do_own_rules_bind: own_run.outcome.review.rules_bind,
            fixed_counts,
            systems,
            spec,
            template,
            quotes,
            responding,
            formulation,
            dispatch,
            hub_cost: OnceLock::new(),
            model,
            progress,
        };
        Ok(Self { own_fixed: context.fixed_charge_in(own_run).unwrap_or(0.0), ..context })
    }

    /// The mean fixed charge that the designed loads' customers pay in a run, for the time of the one that is chosen.
    pub fn fixed_charge_in(&self, run: &Audited) -> Option<f64> {
        let paid: f64 = self.spec.loads.iter().map(|&load| run.outcome.accounts[load].bill.fixed).sum();
        let count = total_count(&self.model, &self.fixed_counts);
        (count > 0.0).then(|| paid / count)
    }

    /// Whether the tangent of the substitution form gives the true slopes of demand, surplus and payments, as long as
    /// a run is [smooth](super::trial::Trial::is_smooth).
    pub fn has_exact_tangents(&self) -> bool {
        let is_plain = |&load: &usize| {
            let customer = &self.model.customers[load];
            let responds_plainly =
                |between: &[(usize, f64)]| has_substitution(customer) && between.is_empty();
            customer.elasticity.as_ref().is_none_or(|elasticity| responds_plainly(&elasticity.between))
                && customer.menu.is_none()
                && customer.devices().is_none()
                && !customer.tariff.depends_on_use()
                && !has_minimum_or_incentive(&customer.tariff)
        };
        self.is_curved
            && self.responding.iter().all(is_plain)
            && self.model.hub.loads.iter().all(|load| load.programmes.is_empty())
    }

    /// Whether the demand of every responding load has the linear form, if it has an elasticity at all.
    pub fn has_linear_forms(&self) -> bool {
        let mut elasticities =
            self.responding.iter().flat_map(|&load| &self.model.customers[load].elasticity);
        elasticities.all(|elasticity| elasticity.form == Form::Linear)
    }

    /// Whether a responding load has devices. Its demand may then jump with the levels, as it does under timers.
    pub fn has_devices(&self) -> bool {
        self.responding.iter().any(|&load| self.model.customers[load].devices().is_some())
    }

    /// The levels at which each offer charges its mean reference price.
    pub fn reference_levels(&self, layout: &Layout) -> Vec<f64> {
        layout.levels().iter().map(|level| self.reference_prices[level.offer]).collect()
    }

    pub fn is_designed(&self, load: usize) -> bool {
        self.spec.loads.contains(&load)
    }

    /// The deadline of a search that starts now.
    pub fn deadline(&self) -> Deadline {
        self.model.settings.limits.deadline()
    }

    /// An earlier deadline, which leaves half of the remaining time for the search that follows.
    pub fn halfway_to(&self, deadline: &Deadline) -> Deadline {
        self.model.settings.limits.cancel.deadline_after(deadline.time_left() / 2)
    }

    /// Fails once the user has cancelled the work. Searches then end early, and what they return must not be reported.
    pub fn check_cancelled(&self) -> Result<()> {
        self.model.settings.limits.cancel.check()
    }

    /// The amount of money to which the gap of a tariff with this surplus is relative.
    pub fn gap_base(&self, surplus: f64) -> f64 {
        surplus.abs().max(LEAST_GAP_BASE * self.scales.money)
    }

    /// How far a bound may lie above this surplus when a search ends, in money. It is a tenth of the allowed gap, so
    /// that the design is still proven if its trial gives a little less than the linear model.
    pub fn tolerance(&self, surplus: f64) -> f64 {
        (self.model.settings.limits.gap / 10.0).max(LEAST_GAP) * self.gap_base(surplus)
    }
}

/// The dispatch LP in which the `responding` loads' demand is variable, and that of the other loads is `demand`.
fn with_variable_demand(formulation: &mut Formulation, demand: &[Series], responding: &[usize]) -> Problem {
    let steps = demand[0].len();
    let mut fixed_demand = demand.to_vec();
    let mut builder = Builder::default();
    for &load in responding {
        fixed_demand[load].fill(0.0);
        for _ in 0..steps {
            builder.column(0, 0.0, (0.0, f64::INFINITY), 1.0);
        }
    }
    formulation.set(&fixed_demand, &[]);
    formulation.embed_for_demand(&mut builder, |load, step| {
        Some(responding.iter().position(|other| *other == load)? * steps + step)
    });
    builder.finish()
}

/// What a load would pay in `run` if none of it were shed. It can pay no more, so a bound that uses this stays valid.
fn payment_without_shedding(hub: &Hub, run: &Audited, load: usize) -> f64 {
    let price = run.outcome.price(load);
    let dispatch = &run.outcome.last.dispatch;
    run.summary.loads[&hub.loads[load].name].with_hub.payment + hub.value(&dispatch.demand[load], price)
        - hub.value(&dispatch.net[load], price)
}
