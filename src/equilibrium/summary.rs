//! Works out an equilibrium's figures.

use super::alone::Alone;
use super::outcome::Outcome;
use super::{members, programmes};
use crate::demand::{Accounts, Customer, Members, Response, Statement, welfare};
use crate::hub::{Described, Hub, Series};
use crate::model::Model;
use crate::results::summary::{Audit, LoadFigures, Margin, Profile, ProgrammeFigures, Summary, Welfare};
use crate::statistics::peak;
use crate::tariff::Bill;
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
    bill_change: Option<f64>,
}

impl<'a> Account<'a> {
    /// Of a load whose customers have bills of their own.
    fn of_members(
        members: &Members,
        accounts: &Accounts,
        response: &'a Response,
        [demand, served]: [&'a [f64]; 2],
    ) -> Self {
        let sum = |figure: fn(&Statement) -> Option<f64>| weighted_sum(members, accounts, figure);
        let bill_change = sum(|one| Some(one.bill.total - one.reference_bill?));
        Self {
            response,
            demand,
            served,
            payment: accounts.totals.bill.payment(),
            surplus_change: sum(|one| one.surplus_change),
            bill_change,
        }
    }
}

fn weighted_sum(
    members: &Members,
    accounts: &Accounts,
    figure: fn(&Statement) -> Option<f64>,
) -> Option<f64> {
    members
        .list
        .iter()
        .zip(&accounts.statements)
        .map(|(member, statement)| Some(member.weight * figure(statement)?))
        .sum()
}

fn assess(hub: &Hub, load: usize, account: Account) -> Welfare {
    let (baseline, energy) = (&hub.loads[load].baseline, hub.energy(account.served));
    Welfare {
        energy,
        payment: account.payment,
        average_price: account.payment / energy,
        peak: peak(account.served),
        csi: welfare::satisfaction(hub, baseline, account.demand),
        relative_change: welfare::relative_change(baseline, account.demand),
        surplus_change: account.surplus_change,
        bill_change: account.bill_change,
        clipped_steps: (0..hub.steps()).filter(|&step| account.response.is_clipped(step)).count(),
    }
}

impl Summary {
    /// A summary with every name that `model` can have, for the header of a table.
    pub fn blank(model: &Model) -> Self {
        let hub = &*model.hub;
        let load = |load: &crate::hub::Load, customer: &Customer| LoadFigures {
            programmes: (!load.programmes.is_empty()).then(ProgrammeFigures::default),
            without_hub: customer.without_hub.map(|_| Welfare::default()),
            bill: Some(Bill::default()),
            members: members::figures(customer, None),
            ..LoadFigures::default()
        };
        let mut emitters = Vec::new();
        crate::hub::each_kind!(hub, |list| emitters.extend(list.iter().flat_map(Described::emissions)));
        Self {
            loads: hub
                .loads
                .iter()
                .zip(&model.customers)
                .map(|(named, customer)| (named.name.clone(), load(named, customer)))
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
            tariffs: members::tariffs(hub, &model.customers, None),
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
            tariffs: members::tariffs(hub, &outcome.customers, Some(&outcome.last.quotes)),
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
    let (last, perceived) = (&outcome.last, outcome.last.perceived(&outcome.customers));
    let figures = |(place, load): (usize, &crate::hub::Load)| {
        let customer = &outcome.customers[place];
        let mut figures = match customer.population.as_ref().zip(outcome.accounts[place].as_ref()) {
            Some((population, accounts)) => of_members(hub, outcome, place, &population.members, accounts),
            None => of_plain_load(hub, outcome, place, &perceived),
        };
        let payment = figures.with_hub.payment;
        figures.baseline_energy = hub.energy(&load.baseline);
        figures.unserved_energy = last.dispatch.columns.loads[place]
            .unserved
            .map_or(0.0, |unserved| hub.energy(last.dispatch.of(unserved)));
        figures.cost_to_serve =
            hub.value(&last.dispatch.served[place], &last.hub_prices.carriers[load.carrier.0]);
        figures.cross_subsidy = Some(payment - figures.cost_to_serve)
            .filter(|subsidy| subsidy.abs() > 1e-10 * payment.abs())
            .unwrap_or(0.0);
        figures.programmes = programmes::figures(hub, outcome, place, &perceived[place]);
        figures.without_hub = customer.without_hub.map(|_| without_hub(hub, outcome, place));
        (load.name.clone(), figures)
    };
    hub.loads.iter().enumerate().map(figures).collect()
}

fn of_members(
    hub: &Hub,
    outcome: &Outcome,
    load: usize,
    members: &Members,
    accounts: &Accounts,
) -> LoadFigures {
    let (last, totals) = (&outcome.last, &accounts.totals);
    let account = Account::of_members(
        members,
        accounts,
        &last.responses[load],
        [&last.dispatch.demand[load], &last.dispatch.served[load]],
    );
    LoadFigures {
        with_hub: assess(hub, load, account),
        incentive: totals.incentive,
        benefit_change: weighted_sum(members, accounts, |one| Some(one.benefit_change)).unwrap_or(0.0),
        bill: Some(totals.bill),
        members: members::figures(&outcome.customers[load], Some(&accounts.statements)),
        ..LoadFigures::default()
    }
}

fn bill_change(hub: &Hub, customers: &[Customer], load: usize, payment: f64) -> Option<f64> {
    customers[load]
        .reference_price
        .as_ref()
        .map(|reference| payment - hub.value(&hub.loads[load].baseline, reference))
}

fn of_plain_load(hub: &Hub, outcome: &Outcome, load: usize, perceived: &[Series]) -> LoadFigures {
    let (customers, last, baseline) = (&outcome.customers, &outcome.last, &hub.loads[load].baseline);
    let (customer, response, demand, served) =
        (&customers[load], &last.responses[load], &last.dispatch.demand[load], &last.dispatch.served[load]);
    let earned = |incentive: &Series| {
        let cut: Series =
            baseline.iter().zip(demand).map(|(baseline, demand)| (baseline - demand).max(0.0)).collect();
        hub.value(&cut, incentive)
    };
    let incentive = customer.tariff.incentive.as_ref().map_or(0.0, earned);
    let payment = hub.value(served, &last.quotes[load].price) - incentive;
    let benefit_change = welfare::benefit_change(hub, customers, perceived, load, response, demand);
    let bill_change = bill_change(hub, customers, load, payment);
    let surplus_change = bill_change.map(|bill_change| benefit_change - bill_change);
    LoadFigures {
        with_hub: assess(
            hub,
            load,
            Account { response, demand, served, payment, surplus_change, bill_change },
        ),
        incentive,
        benefit_change,
        bill: Some(Bill::of_energy(payment)),
        ..LoadFigures::default()
    }
}

fn without_hub(hub: &Hub, outcome: &Outcome, load: usize) -> Welfare {
    let (customers, Alone { prices, responses, accounts, .. }) = (&outcome.customers, &outcome.alone);
    let (response, demand) = (&responses[load], &responses[load].demand[..]);
    let account = match customers[load].population.as_ref().zip(accounts[load].as_ref()) {
        Some((population, accounts)) => {
            Account::of_members(&population.members, accounts, response, [demand; 2])
        }
        None => {
            let payment = hub.value(demand, &prices[load]);
            let benefit_change = welfare::benefit_change(hub, customers, prices, load, response, demand);
            let bill_change = bill_change(hub, customers, load, payment);
            let surplus_change = bill_change.map(|bill_change| benefit_change - bill_change);
            Account { response, demand, served: demand, payment, surplus_change, bill_change }
        }
    };
    assess(hub, load, account)
}
