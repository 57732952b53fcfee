//! Works out the totals of `summary.json` from an outcome.

use super::devices::{self, Flows};
use super::tariffs::has_net_metering;
use super::{choice, members, peak_period, programmes, tariffs, trading, warnings};
use crate::demand::impact::{CarrierPeaks, Peak};
use crate::demand::{Accounts, Customer, Response, Statement, welfare};
use crate::equilibrium::Outcome;
use crate::hub::{Carrier, Described, Hub, Load, Series, Source, Supply};
use crate::model::Model;
use crate::results::summary::{
    Audit, LoadOutcome, LoadSummary, Margin, Moment, Profile, ProgrammeSummary, SourceSummary, Summary,
    without_noise,
};
use crate::statistics::peak;
use crate::tariff::Bill;
use crate::time::{DAY, HOUR, written};
use indexmap::IndexMap;
use std::collections::{BTreeMap, BTreeSet};

/// A part of the margin below this share of the hub's turnover is rounding, and is reported as zero.
const MARGIN_ROUNDING: f64 = 1e-9;
/// A cross-subsidy below this share of the load's payment is rounding too.
const SUBSIDY_ROUNDING: f64 = 1e-10;

impl Summary {
    /// A summary with every name that `model` can have and no values, for the header of a table.
    pub fn blank(model: &Model) -> Self {
        let hub = &*model.hub;
        let of_load = |(load, customer): (&Load, &Customer)| {
            let results = LoadSummary {
                programmes: (!load.programmes.is_empty()).then(ProgrammeSummary::default),
                without_hub: customer.without_hub.map(|_| LoadOutcome::default()),
                bill: Some(Bill::default()),
                members: members::results(customer, None),
                baseline_at_peak: Some(0.0),
                load_at_peak: Some(0.0),
                choice: choice::blank(hub, customer),
                peak_period: peak_period::blank(customer),
                banked_energy: has_net_metering(customer).then_some(0.0),
                households: devices::blank(customer),
                ..LoadSummary::default()
            };
            (load.name.clone(), results)
        };
        let mut emitters = Vec::new();
        crate::hub::each_kind!(hub, |list| emitters.extend(list.iter().flat_map(Described::emissions)));
        let factors = emitters.into_iter().flat_map(|emissions| &emissions.factors);
        let traded = hub.trading.iter().map(|trading| &trading.pollutant);
        let pollutants: BTreeSet<&String> = factors.map(|(pollutant, _)| pollutant).chain(traded).collect();
        let carriers: BTreeSet<&String> =
            hub.loads.iter().map(|load| &hub.carriers[load.carrier.0]).collect();
        let blank_supply = Profile { cost: Some(0.0), ..Profile::default() };
        let blank_carrier = with_peaks(Profile::default(), hub, &CarrierPeaks::default());
        Self {
            loads: hub.loads.iter().zip(&model.customers).map(of_load).collect(),
            carriers: carriers.into_iter().map(|carrier| (carrier.clone(), blank_carrier.clone())).collect(),
            supplies: hub.supplies.iter().map(|supply| (supply.name.clone(), blank_supply.clone())).collect(),
            sources: hub
                .sources
                .iter()
                .map(|source| (source.name.clone(), SourceSummary::default()))
                .collect(),
            emissions: pollutants.into_iter().map(|pollutant| (pollutant.clone(), 0.0)).collect(),
            emission_trading: trading::blank(hub),
            tariffs: tariffs::results(hub, &model.customers, None),
            cost_without_emissions: Some(0.0),
            welfare_change: Some(0.0),
            ..Self::default()
        }
    }

    /// The summary of an outcome. Its audit is left for the caller to fill in.
    pub fn new(model: &Model, outcome: &Outcome) -> Self {
        let hub = &*model.hub;
        let dispatch = &outcome.last.dispatch;
        let hub_prices = &outcome.last.hub_prices;
        let peaks = peaks_by_carrier(hub, &dispatch.net);
        let loads: IndexMap<String, LoadSummary> = (0..hub.loads.len())
            .map(|load| {
                (
                    hub.loads[load].name.clone(),
                    of_load(hub, outcome, load, &peaks[&hub.loads[load].carrier.0]),
                )
            })
            .collect();
        let total = |result: fn(&LoadSummary) -> f64| loads.values().map(result).sum::<f64>();
        let payments = total(|load| load.with_hub.payment);
        let turnover = dispatch.cost.abs() + payments.abs();
        let snap_to_zero =
            |amount: f64| if amount.abs() <= MARGIN_ROUNDING * turnover { 0.0 } else { amount };

        // The hub's margin is its payments less its cost. These parts say where it comes from, and add up to it.
        let account = dispatch.account(hub);
        let costs = account.costs;
        let supplies = || hub.supplies.iter().zip(&dispatch.columns.components.supplies);
        let cost_of_exports: f64 = supplies()
            .filter_map(|(supply, columns)| {
                Some(hub.value(dispatch.of(columns.export?), &hub_prices.carriers[supply.carrier.0]))
            })
            .sum();
        let export_income = account.export_credits - costs.exports;
        // Exports, rewards, lost load, dumps and curtailment each have their own part of the margin, so they are taken out here.
        let cost_to_pass_on = dispatch.cost + export_income
            - costs.programme_rewards
            - costs.lost_load
            - costs.dumps
            - costs.curtailment;
        let passed_on = total(|load| load.cost_to_serve)
            + cost_of_exports
            + hub_prices.stored_value
            + hub_prices.drained_value;
        let margin = Margin {
            tariffs: snap_to_zero(total(|load| load.cross_subsidy + load.incentive)),
            incentives: snap_to_zero(-total(|load| load.incentive)),
            exports: snap_to_zero(export_income - cost_of_exports),
            programme_rewards: snap_to_zero(-costs.programme_rewards),
            lost_load: snap_to_zero(-costs.lost_load),
            dumps: snap_to_zero(-costs.dumps),
            curtailment: snap_to_zero(-costs.curtailment),
            drains: snap_to_zero(-hub_prices.drained_value),
            stored_energy: snap_to_zero(-hub_prices.stored_value),
            price_rule: snap_to_zero(passed_on - cost_to_pass_on),
        };

        let absolute_gap = outcome.review.absolute_gap;
        let mut summary = Self {
            converged: outcome.not_converged.is_none(),
            iterations: outcome.history.len(),
            residual: outcome.last.residual.overall,
            hub_cost: dispatch.cost,
            payments,
            hub_margin: snap_to_zero(payments - dispatch.cost),
            cost_without_emissions: Some(dispatch.cost - costs.emissions),
            welfare_change: None,
            gap: if snap_to_zero(absolute_gap) > 0.0 { absolute_gap / dispatch.cost.abs() } else { 0.0 },
            audit: Audit::default(),
            clipped_steps: loads.values().map(|load| load.with_hub.clipped_steps).sum(),
            unserved_energy: total(|load| load.unserved_energy),
            filled_gaps: model.filled_gaps,
            carriers: carrier_profiles(hub, &dispatch.net, &peaks),
            supplies: supplies()
                .map(|(supply, columns)| {
                    (supply.name.clone(), of_supply(hub, supply, dispatch.of(columns.import)))
                })
                .collect(),
            sources: (hub.sources.iter().zip(&dispatch.columns.components.sources))
                .map(|(source, columns)| {
                    (source.name.clone(), of_source(hub, source, dispatch.of(columns.output)))
                })
                .collect(),
            loads,
            tariffs: tariffs::results(hub, &outcome.customers, Some(&outcome.last.quotes)),
            emission_trading: trading::results(hub, dispatch, &account.emissions),
            emissions: account.emissions.into_iter().collect(),
            costs,
            margin,
            flags: Vec::new(),
            warnings: model.all_warnings(),
        };
        summary.welfare_change = Some(snap_to_zero(summary.welfare_from_reference()));
        summary.warnings.splice(0..0, members::warnings(model, outcome));
        warnings::add(&mut summary, model, outcome);
        summary
    }
}

/// Names a load's indices of comfort and of spending, for a study that shows its main results. An index that the load
/// cannot have, or that would always be 1, is left out.
pub fn index_names(load: &Load, customer: &Customer) -> Vec<String> {
    let can_move =
        customer.elasticity.is_some() || !load.programmes.is_empty() || load.lost_load_price.is_some();
    let indices = [("comfort_index", can_move), ("spending_index", customer.reference_price.is_some())];
    let name = |(field, is_telling): (&str, bool)| is_telling.then(|| format!("loads.{}.{field}", load.name));
    indices.into_iter().filter_map(name).collect()
}

fn profile(hub: &Hub, power: &[f64]) -> Profile {
    let mean = power.iter().sum::<f64>() / power.len() as f64;
    let is_exporting = without_noise(mean, peak(power)) < 0.0;
    Profile {
        energy: hub.energy(power),
        peak: peak(power),
        load_factor: if is_exporting { f64::NAN } else { mean / peak(power) },
        ..Profile::default()
    }
}

fn of_supply(hub: &Hub, supply: &Supply, import: &[f64]) -> Profile {
    Profile { cost: Some(hub.value(import, &supply.price)), ..profile(hub, import) }
}

fn of_source(hub: &Hub, source: &Source, output: &[f64]) -> SourceSummary {
    let available_energy = hub.energy(&source.available());
    let energy = hub.energy(output);
    let curtailed_energy = without_noise(available_energy - energy, available_energy);
    let curtailed_share = if available_energy > 0.0 { curtailed_energy / available_energy } else { 0.0 };
    SourceSummary { available_energy, energy, curtailed_energy, curtailed_share }
}

/// The peaks of each carrier that has loads, by its index.
fn peaks_by_carrier(hub: &Hub, served: &[Series]) -> BTreeMap<usize, CarrierPeaks> {
    let mut peaks = BTreeMap::new();
    for &Load { carrier: Carrier(index), .. } in &hub.loads {
        peaks.entry(index).or_insert_with(|| CarrierPeaks::new(hub, Carrier(index), served));
    }
    peaks
}

/// For each carrier that has loads, the profile of what they are `served` together.
fn carrier_profiles(
    hub: &Hub,
    served: &[Series],
    peaks: &BTreeMap<usize, CarrierPeaks>,
) -> IndexMap<String, Profile> {
    let mut sums = BTreeMap::<usize, Series>::new();
    for (load, served) in hub.loads.iter().zip(served) {
        let sum = sums.entry(load.carrier.0).or_insert_with(|| vec![0.0; hub.steps()]);
        sum.iter_mut().zip(served).for_each(|(sum, served)| *sum += served);
    }
    let named = |(carrier, sum): (usize, Series)| {
        (hub.carriers[carrier].clone(), with_peaks(profile(hub, &sum), hub, &peaks[&carrier]))
    };
    sums.into_iter().map(named).collect()
}

/// Adds to a carrier's profile when it peaks, and how its baselines peaked.
fn with_peaks(profile: Profile, hub: &Hub, CarrierPeaks { baseline, served }: &CarrierPeaks) -> Profile {
    let moment = |peak: &Peak| {
        let step = peak.steps.first().copied().unwrap_or(0);
        let reading = hub.axis.local[step];
        let hour = reading.rem_euclid(DAY) as f64 / HOUR as f64;
        Moment { step, hour, time: hub.axis.dated.then(|| written(reading)) }
    };
    Profile {
        peak_at: Some(moment(served)),
        baseline_peak: Some(baseline.power),
        baseline_peak_at: Some(moment(baseline)),
        peak_change_percent: Some(
            100.0 * without_noise(served.power - baseline.power, baseline.power) / baseline.power,
        ),
        ..profile
    }
}

fn of_load(hub: &Hub, outcome: &Outcome, load: usize, peaks: &CarrierPeaks) -> LoadSummary {
    let Load { baseline, carrier, .. } = &hub.loads[load];
    let dispatch = &outcome.last.dispatch;
    let accounts = &outcome.accounts[load];
    let served = &dispatch.net[load];
    let customer = &outcome.customers[load];
    let response = &outcome.last.responses[load];
    let with_hub = load_outcome(hub, customer, baseline, accounts, response, &dispatch.demand[load], served);
    let without_hub = outcome.without_hub.loads[load].as_ref().map(|direct| {
        let demand = &direct.response.demand;
        load_outcome(hub, customer, baseline, &direct.accounts, &direct.response, demand, demand)
    });
    let cost_to_serve = hub.value(served, &outcome.last.hub_prices.carriers[carrier.0]);
    let subsidy = with_hub.payment - cost_to_serve;
    let unserved = dispatch.columns.loads[load].unserved;
    LoadSummary {
        baseline_energy: hub.energy(baseline),
        unserved_energy: unserved.map_or(0.0, |unserved| hub.energy(dispatch.of(unserved))),
        cost_to_serve,
        cross_subsidy: if subsidy.abs() > SUBSIDY_ROUNDING * with_hub.payment.abs() { subsidy } else { 0.0 },
        incentive: accounts.incentive,
        benefit_change: accounts.total(|member| Some(member.benefit_change)).unwrap_or(0.0),
        bill: Some(accounts.bill),
        members: members::results(customer, Some(accounts)),
        programmes: programmes::results(hub, outcome, load),
        peak_period: peak_period::results(hub, outcome, load),
        choice: choice::results(hub, outcome, load),
        banked_energy: accounts
            .total(|member| Some(member.banked_energy))
            .filter(|_| has_net_metering(customer)),
        households: devices::results(hub, customer, response, accounts),
        baseline_at_peak: Some(peaks.baseline.part_of(baseline)),
        load_at_peak: Some(peaks.served.part_of(served)),
        with_hub,
        without_hub,
    }
}

/// The results of a load, with or without the hub. It asked for `demand`, and received `served`.
fn load_outcome(
    hub: &Hub,
    customer: &Customer,
    baseline: &[f64],
    accounts: &Accounts,
    response: &Response,
    demand: &[f64],
    served: &[f64],
) -> LoadOutcome {
    let energy = hub.energy(served);
    let payment = accounts.bill.payment();
    let flows = Flows::of(customer, response);
    // A net energy may be near zero, and then says nothing of what is paid for.
    let imports = flows.as_ref().and_then(|_| accounts.total(|member| Some(member.devices.imports)));
    let before = flows.as_ref().map_or(baseline, |flows| &flows.before.consumption);
    let after = flows.as_ref().map_or(demand, |flows| &flows.after.consumption);
    // The hub's programmes and shedding change what is taken by the difference between `served` and `demand`.
    let taken: Series = (0..hub.steps()).map(|step| after[step] + (served[step] - demand[step])).collect();
    let bill_change = accounts.total(Statement::bill_change);
    let reference_bill = accounts.total(|member| member.reference_bill);
    LoadOutcome {
        energy,
        payment,
        average_price: payment / imports.unwrap_or(energy),
        peak: peak(served),
        csi: welfare::satisfaction(hub, before, after),
        relative_change: welfare::relative_change(before, after),
        comfort_index: welfare::comfort_index(before, &taken),
        spending_index: reference_bill
            .zip(bill_change)
            .and_then(|(bill, change)| welfare::spending_index(bill, change)),
        surplus_change: accounts.total(Statement::surplus_change),
        bill_change,
        clipped_steps: (0..hub.steps()).filter(|&step| response.is_clipped(step)).count(),
    }
}
