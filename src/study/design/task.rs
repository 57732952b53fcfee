//! What every search for a tariff on one case shares.

use crate::cancel::Deadline;
use crate::case::Document;
use crate::case::design::{Brief, Draft, Schedule};
use crate::demand::{Customer, Form};
use crate::dispatch::{Formulation, Purpose};
use crate::error::Result;
use crate::hub::{ProgrammeKind, Series};
use crate::model::Model;
use crate::progress::Progress;
use crate::solver::{Builder, Problem};
use crate::study::audited::Audited;
use crate::study::calibration::calibrated;
use crate::tariff::Quote;

pub struct Task<'a> {
    pub brief: &'a Brief,
    pub draft: Draft,
    /// The draft with levels of zero, and what it quotes and its customers perceive.
    pub model: Model,
    pub quotes: Vec<Quote>,
    pub perceived: Vec<Series>,
    /// The designed loads, and those that respond to their price.
    pub responding: Vec<usize>,
    /// By step, the price of energy that the designed loads pay in the case itself, if they all pay the same.
    pub own_price: Option<Series>,
    /// What the rest pay.
    pub other_payments: f64,
    /// The dispatch without its either-or rules. Its first columns are the demand of the responding loads.
    pub dispatch: Problem,
    pub formulation: Formulation,
    pub units: Units,
    /// Why an optimum of the linear model is not that of the case.
    pub doubts: Vec<String>,
    pub progress: &'a Progress,
}

/// Typical sizes, by which the programme is scaled.
#[derive(Clone, Copy)]
pub struct Units {
    pub price: f64,
    pub power: f64,
    /// The designed loads' baseline at that price.
    pub money: f64,
}

impl<'a> Task<'a> {
    pub fn new(
        document: &Document,
        own: &Model,
        brief: &'a Brief,
        today: &Audited,
        progress: &'a Progress,
    ) -> Result<Self> {
        let (last, steps) = (&today.outcome.last, own.hub.steps());
        let draft = Draft::new(document, own, &brief.loads, &last.quotes)?;
        let model = calibrated(&draft.with(&Schedule::flat(steps), &[0.0]).model()?)?.into_owned();
        let (hub, customers) = (&*model.hub, &model.customers);
        let quotes: Vec<Quote> = customers
            .iter()
            .zip(&hub.loads)
            .map(|(customer, load)| customer.tariff.quote(&vec![f64::NAN; steps], &load.baseline))
            .collect();
        let perceived = customers
            .iter()
            .zip(&quotes)
            .map(|(customer, quote)| customer.tariff.perceived(&quote.price))
            .collect();
        let responds = |load: &usize| {
            let mut between = customers[*load].elasticity.iter().flat_map(|elasticity| &elasticity.between);
            brief.loads.contains(load) || between.any(|(other, _)| brief.loads.contains(other))
        };
        let (responding, others): (Vec<usize>, Vec<usize>) = (0..customers.len()).partition(responds);
        // As if nothing were shed, which is the most that they can pay.
        let pays = |&load: &usize| {
            let (figures, price) = (&today.summary.loads[&hub.loads[load].name], today.outcome.price(load));
            figures.with_hub.payment + hub.value(&last.dispatch.demand[load], price)
                - hub.value(&last.dispatch.served[load], price)
        };

        let mut formulation =
            Formulation::new(hub, &Purpose { honoured: today.outcome.honoured, ..Purpose::default() });
        let mut demand = last.dispatch.demand.clone();
        responding.iter().for_each(|&load| demand[load].fill(0.0));
        formulation.set(&demand, &[]);
        let mut builder = Builder::default();
        (0..responding.len() * steps).for_each(|_| _ = builder.column(0, 0.0, (0.0, f64::INFINITY), 1.0));
        formulation.embed_for_demand(&mut builder, |load, step| {
            Some(responding.iter().position(|own| *own == load)? * steps + step)
        });
        formulation.set(&last.dispatch.demand, &[]);

        let doubts = doubts(&model, &responding, &quotes);
        let own_price = &last.quotes[brief.loads[0]].price;
        let is_shared = brief.loads.iter().all(|&load| last.quotes[load].price == *own_price);
        Ok(Self {
            own_price: is_shared.then(|| own_price.clone()),
            other_payments: others.iter().map(pays).sum(),
            dispatch: builder.finish(),
            units: units(&model, &brief.loads),
            brief,
            draft,
            quotes,
            perceived,
            responding,
            formulation,
            doubts,
            model,
            progress,
        })
    }

    pub fn is_designed(&self, load: usize) -> bool {
        self.brief.loads.contains(&load)
    }

    /// Of a search that starts now.
    pub fn deadline(&self) -> Deadline {
        self.model.settings.limits.deadline()
    }

    /// For a search that leaves as much time again for what follows it.
    pub fn halfway_to(&self, deadline: &Deadline) -> Deadline {
        self.model.settings.limits.cancel.deadline_after(deadline.time_left() / 2)
    }

    /// Fails once the user has stopped the work. The searches then end early, and what they give is no answer.
    pub fn check_stop(&self) -> Result<()> {
        self.model.settings.limits.cancel.check()
    }

    /// What a gap is a share of: the surplus, unless that is near zero.
    pub fn size_of(&self, value: f64) -> f64 {
        value.abs().max(0.01 * self.units.money)
    }

    /// By how much another tariff may be better than one with this value, when a search ends.
    pub fn allowance(&self, value: f64) -> f64 {
        (self.model.settings.limits.gap / 10.0).max(1e-6) * self.size_of(value)
    }
}

fn units(model: &Model, loads: &[usize]) -> Units {
    let hub = &*model.hub;
    let positive = |value: f64| if value > 0.0 { value } else { 1.0 };
    let priced = |&load: &usize| {
        let prices = model.customers[load].reference_price.iter().flatten().copied();
        prices
            .zip(hub.loads[load].baseline.iter().map(|load| load + f64::MIN_POSITIVE))
            .filter(|pair| pair.0 > 0.0)
    };
    let price = positive(crate::statistics::mean(loads.iter().flat_map(priced)));
    let energy = positive(loads.iter().map(|&load| hub.energy(&hub.loads[load].baseline)).sum());
    Units { price, power: energy / (hub.steps() as f64 * hub.axis.hours()), money: price * energy }
}

fn doubts(model: &Model, responding: &[usize], quotes: &[Quote]) -> Vec<String> {
    let mut doubts = Vec::new();
    for (place, (load, customer)) in model.hub.loads.iter().zip(&model.customers).enumerate() {
        let (Customer { elasticity, tariff, .. }, responds) = (customer, responding.contains(&place));
        let has_minimum = tariff.charges.as_ref().is_some_and(|charges| {
            !charges.yearly_minimums.is_empty()
                || charges.cycles.iter().any(|cycle| cycle.minimum.is_finite())
        });
        // What the hub moves is paid for where it lands, unless that is all the same.
        let price = &quotes[place].price;
        let is_indifferent =
            !responds && tariff.charges.is_none() && price.iter().all(|own| *own == price[0]);
        let is_moved = load
            .programmes
            .iter()
            .any(|programme| !is_indifferent || matches!(programme.kind, ProgrammeKind::Curtail { .. }));
        let reasons = [
            (
                responds && elasticity.as_ref().is_some_and(|elasticity| elasticity.form == Form::Constant),
                "has the constant form",
            ),
            (responds && tariff.depends_on_use(), "has blocks or a demand charge"),
            (responds && (has_minimum || tariff.incentive.is_some()), "has a minimum bill or an incentive"),
            (is_moved, "has a programme, so that the dispatch moves its payment"),
        ];
        doubts.extend(
            reasons
                .into_iter()
                .filter(|reason| reason.0)
                .map(|(_, why)| format!("load `{}` {why}", load.name)),
        );
    }
    doubts.extend(model.settings.rolling.map(|_| "the horizon rolls".into()));
    doubts
}
