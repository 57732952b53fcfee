//! Follows cost through the hub: for each carrier and step, price × all that leaves = cost of all that enters.
//!
//! The unknowns of a step are the cost that enters each carrier and the cost that each store holds. Only the stores
//! link one step to the next, so the system is solved in time order. A cyclic store opens with what it closes with:
//! a first pass finds how the closing values depend on the opening ones, and a second uses the answer.

use super::HubPrices;
use crate::dispatch::Dispatch;
use crate::hub::{Carrier, Hub, Series};
use crate::solver::dense::eliminate;

use std::ops::Range;

/// A pool this many times what passes through it keeps its mean cost to six digits, and a larger one loses them.
const LARGEST_POOL: f64 = 1e7;

/// By carrier.
pub struct Outflows {
    pub useful: Vec<Series>,
    dumped: Vec<Series>,
}

impl Outflows {
    pub fn new(hub: &Hub, dispatch: &Dispatch, whole_charge: bool) -> Self {
        let columns = &dispatch.columns;
        let mut useful = vec![vec![0.0; hub.steps()]; hub.carriers.len()];
        let mut dumped = useful.clone();
        let add = |sums: &mut [Series], carrier: Carrier, flow: &[f64]| {
            sums[carrier.0].iter_mut().zip(flow).for_each(|(sum, flow)| *sum += flow)
        };
        hub.loads
            .iter()
            .zip(&dispatch.served)
            .for_each(|(load, served)| add(&mut useful, load.carrier, served));
        hub.dumps
            .iter()
            .zip(&columns.dumps)
            .for_each(|(dump, input)| add(&mut dumped, dump.carrier, dispatch.of(*input)));
        for (supply, export) in hub
            .supplies
            .iter()
            .zip(&columns.supplies)
            .filter_map(|(supply, columns)| Some((supply, columns.export?)))
        {
            add(&mut useful, supply.carrier, dispatch.of(export));
        }
        for (converter, columns) in hub.converters.iter().zip(&columns.converters) {
            converter
                .modes
                .iter()
                .zip(&columns.inputs)
                .for_each(|(mode, input)| add(&mut useful, mode.input, dispatch.of(*input)));
        }
        for (storage, columns) in hub.storages.iter().zip(&columns.storages) {
            let counted =
                |(charge, efficiency): (&f64, &f64)| if whole_charge { *charge } else { charge * efficiency };
            add(
                &mut useful,
                storage.charge_from,
                &dispatch
                    .of(columns.charge)
                    .iter()
                    .zip(&storage.charge.efficiency)
                    .map(counted)
                    .collect::<Series>(),
            );
        }
        Self { useful, dumped }
    }

    /// The share of a carrier's cost that `flow` takes away.
    fn share(&self, carrier: Carrier, step: usize, flow: f64) -> f64 {
        if flow > 0.0 { flow / self.useful[carrier.0][step] } else { 0.0 }
    }

    fn kept(&self, carrier: Carrier, step: usize) -> f64 {
        let useful = self.useful[carrier.0][step];
        if useful > 0.0 { useful / (useful + self.dumped[carrier.0][step]) } else { 0.0 }
    }
}

struct Tracer<'a> {
    hub: &'a Hub,
    dispatch: &'a Dispatch,
    /// False is the `input-price` rule, under which losses, running costs and stored energy are free.
    full_cost: bool,
    outflows: Outflows,
    /// By carrier, what supplies and sources bring for each hour.
    bought: Vec<Series>,
    /// By converter, for each unit of input.
    running: Vec<Series>,
    stores: usize,
    /// By store, its stock before the first step and then after each.
    stocks: Vec<Series>,
}

/// Adds `cost(period)` to the unit price of `flow`, evenly over each period's energy.
fn spread(
    hub: &Hub,
    price: &mut [f64],
    flow: &[f64],
    periods: &[Range<usize>],
    cost: impl Fn(Range<usize>) -> f64,
) {
    for period in periods {
        let energy = hub.energy(&flow[period.clone()]);
        let extra = if energy > 0.0 { cost(period.clone()) / energy } else { 0.0 };
        price[period.clone()].iter_mut().for_each(|price| *price += extra);
    }
}

pub fn prices(hub: &Hub, dispatch: &Dispatch, full_cost: bool) -> HubPrices {
    let tracer = Tracer::new(hub, dispatch, full_cost);
    let opening = tracer.opening_values();
    let mut carriers = vec![vec![f64::NAN; hub.steps()]; hub.carriers.len()];
    let closing = tracer.pass(opening.clone(), 1, |step, carrier, cost| {
        let outflow = tracer.outflows.useful[carrier][step];
        if outflow > 0.0 {
            carriers[carrier][step] = cost / outflow;
        }
    });
    HubPrices { carriers, stored_value: hub.energy(&closing) - hub.energy(&opening) }
}

impl<'a> Tracer<'a> {
    fn new(hub: &'a Hub, dispatch: &'a Dispatch, full_cost: bool) -> Self {
        let mut bought = vec![vec![0.0; hub.steps()]; hub.carriers.len()];
        for (supply, columns) in hub.supplies.iter().zip(&dispatch.columns.supplies) {
            let import = dispatch.of(columns.import);
            for (step, price) in supply.full_price(hub.axis.hours(), import).into_iter().enumerate() {
                bought[supply.carrier.0][step] += import[step] * price;
            }
        }
        for (source, output) in hub.sources.iter().zip(&dispatch.columns.sources) {
            for (step, output) in dispatch.of(*output).iter().enumerate() {
                bought[source.carrier.0][step] += output * (source.cost[step] + source.emissions.cost[step]);
            }
        }
        let running = |(place, converter): (usize, &crate::hub::Converter)| {
            let mut price: Series = converter
                .cost
                .iter()
                .zip(&converter.emissions.cost)
                .map(|(cost, emissions)| cost + emissions)
                .collect();
            if let Some(starts) = dispatch.start_costs(hub, place) {
                spread(hub, &mut price, &dispatch.input(place), &hub.axis.days, |day| {
                    starts[day].iter().sum()
                });
            }
            price
        };
        let running = hub.converters.iter().enumerate().map(running).collect();
        let stores = if full_cost { hub.storages.len() } else { 0 };
        let stock = |store: usize| {
            let columns = &dispatch.columns.storages[store];
            dispatch.stock(
                store,
                LARGEST_POOL
                    * (hub.energy(dispatch.of(columns.charge)) + hub.energy(dispatch.of(columns.discharge))),
            )
        };
        let stocks = (0..stores).map(stock).collect();
        Self {
            hub,
            dispatch,
            full_cost,
            outflows: Outflows::new(hub, dispatch, full_cost),
            bought,
            running,
            stores,
            stocks,
        }
    }

    /// What each store holds at the start: what it holds at the end if it ends where it began, and else nothing.
    fn opening_values(&self) -> Vec<f64> {
        let closes = |&store: &usize| {
            let charged = self.hub.energy(self.dispatch.of(self.dispatch.columns.storages[store].charge));
            let (opening, closing) = (self.stocks[store][0], self.stocks[store][self.hub.steps()]);
            opening > 0.0 && charged > 1e-8 * opening && (closing - opening).abs() <= 1e-6 * charged
        };
        let cyclic: Vec<usize> = (0..self.stores).filter(closes).collect();
        let mut opening = vec![0.0; self.stores];
        if cyclic.is_empty() {
            return opening;
        }
        // Each value is carried as a constant and a factor for each cyclic store's opening value.
        let terms = 1 + cyclic.len();
        let mut start = vec![0.0; self.stores * terms];
        cyclic.iter().enumerate().for_each(|(place, store)| start[store * terms + 1 + place] = 1.0);
        let closing = self.pass(start, terms, |_, _, _| {});
        let mut system = Vec::new();
        for (place, store) in cyclic.iter().enumerate() {
            let value = &closing[store * terms..][..terms];
            system.extend(
                value[1..]
                    .iter()
                    .enumerate()
                    .map(|(other, factor)| f64::from(other == place) - factor)
                    .chain([value[0]]),
            );
        }
        eliminate(&mut system, cyclic.len());
        cyclic.iter().zip(system.chunks(terms)).for_each(|(&store, row)| opening[store] = row[terms - 1]);
        opening
    }

    /// Carries the stores' values through all steps, telling `found` the cost that enters each carrier.
    fn pass(&self, mut held: Vec<f64>, terms: usize, mut found: impl FnMut(usize, usize, f64)) -> Vec<f64> {
        let carriers = self.hub.carriers.len();
        let size = carriers + self.stores;
        let width = size + terms;
        let (mut system, mut kept) = (vec![0.0; size * width], vec![0.0; self.stores]);
        for step in 0..self.hub.steps() {
            system.fill(0.0);
            (0..size).for_each(|unknown| system[unknown * width + unknown] = 1.0);
            (0..carriers).for_each(|carrier| system[carrier * width + size] = self.bought[carrier][step]);
            self.add_converters(step, &mut system, size, width);
            for (store, kept) in kept.iter_mut().enumerate() {
                system[(carriers + store) * width + size..][..terms]
                    .copy_from_slice(&held[store * terms..][..terms]);
                *kept = self.add_store(store, step, &mut system, size, width);
            }
            eliminate(&mut system, size);
            (0..carriers).for_each(|carrier| found(step, carrier, system[carrier * width + size]));
            for (store, kept) in kept.iter().enumerate() {
                (0..terms).for_each(|term| {
                    held[store * terms + term] = kept * system[(carriers + store) * width + size + term]
                });
            }
        }
        held
    }

    fn add_converters(&self, step: usize, system: &mut [f64], size: usize, width: usize) {
        for ((converter, columns), running) in
            self.hub.converters.iter().zip(&self.dispatch.columns.converters).zip(&self.running)
        {
            for (mode, input) in converter.modes.iter().zip(&columns.inputs) {
                let input = self.dispatch.of(*input)[step];
                let useful = |output: &crate::hub::Output| {
                    output.efficiency[step] * self.outflows.kept(output.carrier, step)
                };
                let total: f64 = mode.outputs.iter().map(|output| useful(output) * output.cost_weight).sum();
                for output in mode.outputs.iter().filter(|_| input > 0.0 && total > 0.0) {
                    let (share, running) = if self.full_cost {
                        (useful(output) * output.cost_weight / total, running[step])
                    } else {
                        (useful(output), 0.0)
                    };
                    system[output.carrier.0 * width + mode.input.0] -=
                        share * self.outflows.share(mode.input, step, input);
                    system[output.carrier.0 * width + size] += share * running * input;
                }
            }
        }
    }

    /// A store is a pool: all that leaves it, delivered or lost, takes its share of the cost back to the carrier.
    /// Returns the share that stays.
    fn add_store(&self, store: usize, step: usize, system: &mut [f64], size: usize, width: usize) -> f64 {
        let (storage, columns, own) = (
            &self.hub.storages[store],
            &self.dispatch.columns.storages[store],
            self.hub.carriers.len() + store,
        );
        let (stock, charge) = (&self.stocks[store], self.dispatch.of(columns.charge)[step]);
        let held = stock[step] + self.hub.axis.hours() * storage.charge.efficiency[step] * charge;
        let kept = if held > 0.0 { (stock[step + 1] / held).min(1.0) } else { 0.0 };
        system[own * width + storage.charge_from.0] -= self.outflows.share(storage.charge_from, step, charge);
        system[own * width + size] += storage.cost * charge;
        system[storage.carrier.0 * width + own] -= 1.0 - kept;
        system[storage.carrier.0 * width + size] += storage.cost * self.dispatch.of(columns.discharge)[step];
        kept
    }
}
