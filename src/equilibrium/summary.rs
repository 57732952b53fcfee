//! Works out an equilibrium's figures.

use super::alone::Alone;
use super::outcome::Outcome;
use crate::case::Model;
use crate::demand::{Customer, Response, welfare};
use crate::results::summary::{Audit, LoadFigures, Margin, Profile, Summary, Welfare};

use crate::hub::{Described, Hub, Series};

use crate::statistics::peak;

use std::collections::BTreeMap;

fn profile(hub: &Hub, power: &[f64]) -> Profile {
    Profile {
        energy: hub.energy(power),
        peak: peak(power),
        load_factor: power.iter().sum::<f64>() / power.len() as f64 / peak(power),
    }
}

/// What a customer did and paid.
struct Account<'a> {
    response: &'a Response,
    demand: &'a [f64],
    served: &'a [f64],
    payment: f64,
    surplus_change: Option<f64>,
}

fn assess(hub: &Hub, load: usize, customer: &Customer, account: Account) -> Welfare {
    let (baseline, energy) = (&hub.loads[load].baseline, hub.energy(account.served));
    Welfare {
        energy,
        payment: account.payment,
        average_price: account.payment / energy,
        peak: peak(account.served),
        csi: welfare::satisfaction(hub, baseline, account.demand),
        relative_change: welfare::relative_change(baseline, account.demand),
        surplus_change: account.surplus_change,
        bill_change: customer
            .reference_price
            .as_ref()
            .map(|reference| account.payment - hub.value(baseline, reference)),
        clipped_steps: (0..hub.steps()).filter(|&step| account.response.is_clipped(step)).count(),
    }
}

impl Summary {
    /// A summary with every name that `model` can have, for the header of a table.
    pub fn blank(model: &Model) -> Self {
        let hub = &*model.hub;
        let load = |customer: &Customer| LoadFigures {
            without_hub: customer.without_hub.map(|_| Welfare::default()),
            ..LoadFigures::default()
        };
        let mut emitters = Vec::new();
        crate::hub::each_kind!(hub, |list| emitters.extend(list.iter().flat_map(Described::emissions)));
        Self {
            loads: hub
                .loads
                .iter()
                .zip(&model.customers)
                .map(|(named, customer)| (named.name.clone(), load(customer)))
                .collect(),
            carriers: hub
                .loads
                .iter()
                .map(|load| (hub.carriers[load.carrier.0].clone(), Profile::default()))
                .collect(),
            supplies: hub.supplies.iter().map(|supply| (supply.name.clone(), Profile::default())).collect(),
            emissions: emitters
                .into_iter()
                .flat_map(|emissions| &emissions.factors)
                .map(|(pollutant, _)| (pollutant.clone(), 0.0))
                .collect(),
            ..Self::default()
        }
    }

    pub fn new(model: &Model, outcome: &Outcome) -> Self {
        let (hub, dispatch) = (&*model.hub, &outcome.last.dispatch);
        let loads = load_figures(hub, outcome);
        let total = |figure: fn(&LoadFigures) -> f64| loads.values().map(figure).sum::<f64>();
        let (payments, account) = (total(|load| load.with_hub.payment), dispatch.account(hub));
        let (costs, emissions) = (account.costs, account.emissions);
        let mut carriers = BTreeMap::<usize, Series>::new();
        for (load, served) in hub.loads.iter().zip(&dispatch.served) {
            let sums = carriers.entry(load.carrier.0).or_insert_with(|| vec![0.0; hub.steps()]);
            for (sum, served) in sums.iter_mut().zip(served) {
                *sum += served;
            }
        }
        let supplies = || hub.supplies.iter().zip(&dispatch.columns.components.supplies);
        let exported = supplies().filter_map(|(supply, columns)| {
            Some(hub.value(dispatch.of(columns.export?), &outcome.last.hub_prices.carriers[supply.carrier.0]))
        });
        let (exported, stored) = (exported.sum::<f64>(), outcome.last.hub_prices.stored_value);
        let earned = account.export_credits - costs.exports;
        let passed_on = dispatch.cost + earned - costs.programme_rewards - costs.lost_load - costs.dumps;
        // Rounding in the last digits must not read as a margin.
        let tidy = |amount: f64| {
            if amount.abs() <= 1e-9 * (dispatch.cost.abs() + payments.abs()) { 0.0 } else { amount }
        };
        let margin = Margin {
            tariffs: tidy(total(|load| load.cross_subsidy + load.incentive)),
            incentives: tidy(-total(|load| load.incentive)),
            exports: tidy(earned - exported),
            programme_rewards: tidy(-costs.programme_rewards),
            lost_load: tidy(-costs.lost_load),
            dumps: tidy(-costs.dumps),
            stored_energy: tidy(-stored),
            price_rule: tidy(total(|load| load.cost_to_serve) + exported + stored - passed_on),
        };
        let mut summary = Self {
            converged: outcome.trouble.is_none(),
            iterations: outcome.history.len(),
            residual: outcome.last.residual.whole,
            hub_cost: dispatch.cost,
            payments,
            hub_margin: tidy(payments - dispatch.cost),
            gap: if tidy(outcome.review.excess) > 0.0 {
                outcome.review.excess / dispatch.cost.abs()
            } else {
                0.0
            },
            audit: Audit::default(),
            clipped_steps: loads.values().map(|load| load.with_hub.clipped_steps).sum(),
            unserved_energy: total(|load| load.unserved_energy),
            filled_gaps: model.filled_gaps,
            carriers: carriers
                .into_iter()
                .map(|(carrier, served)| (hub.carriers[carrier].clone(), profile(hub, &served)))
                .collect(),
            supplies: supplies()
                .map(|(supply, columns)| (supply.name.clone(), profile(hub, dispatch.of(columns.import))))
                .collect(),
            loads,
            emissions,
            costs,
            margin,
            flags: Vec::new(),
            warnings: model.all_warnings(),
        };
        super::warnings::add(&mut summary, model, outcome);
        summary
    }
}

fn load_figures(hub: &Hub, outcome: &Outcome) -> BTreeMap<String, LoadFigures> {
    let (customers, last) = (&outcome.customers, &outcome.last);
    let prices: Vec<Series> = customers
        .iter()
        .zip(&last.quotes)
        .map(|(customer, quote)| customer.tariff.perceived(&quote.price))
        .collect();
    let surplus = welfare::surplus_changes(hub, customers, &prices, &last.responses);
    let Alone { prices: direct_prices, responses: direct, .. } = &outcome.alone;
    let direct_surplus = welfare::surplus_changes(hub, customers, direct_prices, direct);
    let figures = |(place, load): (usize, &crate::hub::Load)| {
        let (customer, demand, served) =
            (&customers[place], &last.dispatch.demand[place], &last.dispatch.served[place]);
        let earned = |incentive: &Series| {
            let cut: Series = load
                .baseline
                .iter()
                .zip(demand)
                .map(|(baseline, demand)| (baseline - demand).max(0.0))
                .collect();
            // The surplus was found as if the incentive were charged on all demand; give that back, and add what it pays.
            (hub.value(&cut, incentive), hub.value(demand, incentive))
        };
        let (incentive, imputed) = customer.tariff.incentive.as_ref().map_or((0.0, 0.0), earned);
        let payment = hub.value(served, &last.quotes[place].price) - incentive;
        let surplus_change = surplus[place].map(|change| change + imputed + incentive);
        let cost_to_serve = hub.value(served, &last.hub_prices.carriers[load.carrier.0]);
        let alone = |response: &Response| {
            let (demand, payment) = (&response.demand, hub.value(&response.demand, &direct_prices[place]));
            assess(
                hub,
                place,
                customer,
                Account { response, demand, served: demand, payment, surplus_change: direct_surplus[place] },
            )
        };
        let figures = LoadFigures {
            with_hub: assess(
                hub,
                place,
                customer,
                Account { response: &last.responses[place], demand, served, payment, surplus_change },
            ),
            baseline_energy: hub.energy(&load.baseline),
            unserved_energy: last.dispatch.columns.loads[place]
                .unserved
                .map_or(0.0, |unserved| hub.energy(last.dispatch.of(unserved))),
            incentive,
            cost_to_serve,
            cross_subsidy: Some(payment - cost_to_serve)
                .filter(|subsidy| subsidy.abs() > 1e-10 * payment.abs())
                .unwrap_or(0.0),
            benefit_change: match (&customer.elasticity, &customer.reference_price, surplus[place]) {
                (Some(_), Some(reference), Some(surplus)) => {
                    surplus + hub.value(demand, &prices[place]) - hub.value(&load.baseline, reference)
                }
                _ => 0.0,
            },
            without_hub: customer.without_hub.map(|_| alone(&direct[place])),
        };
        (load.name.clone(), figures)
    };
    hub.loads.iter().enumerate().map(figures).collect()
}
