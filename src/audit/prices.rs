//! Checks the hub's prices, by putting the reported ones into the equations that define the price rule.
//!
//! ```text
//! marginal               price = multiplier of the carrier's balance / hours
//! traced, input-price    price · useful outflow = cost that enters the carrier
//! ```
//!
//! Both hold for each carrier in each step. Cost enters a carrier with purchases and sources, and from converters,
//! which pass on their inputs at the reported prices. Under `traced` it also enters from stores, and includes running
//! costs. The cost that leaves the hub with the stores' drains is `margin.drains`.

mod stores;

use super::components::Flows;
use super::emissions::Trade;
use super::findings::Subject;
use super::ledger::Ledger;
use super::tolerance::{Sum, TOLERANCE, within};
use crate::hub::{Carrier, Output};
use crate::model::PriceRule;
use std::borrow::Cow;

/// This share of a typical price is added to each price's size, so that a price of zero still has a tolerance.
const SMALL_PRICE: f64 = 1e-3;

/// One carrier in one step.
#[derive(Clone, Copy, Default)]
struct Node {
    /// All the power that leaves the carrier, except what is dumped.
    useful: f64,
    /// The part of the useful power that is served to loads or exported.
    delivered: f64,
    dumped: f64,
    /// The cost per hour that enters the carrier.
    cost: Sum,
    /// Whether a store charges from the carrier and yet ends the step empty, so that cost may only go round in a loop.
    may_loop: bool,
}

/// The flows and costs at every node, from which the expected prices follow.
struct Network<'a> {
    ledger: &'a Ledger<'a>,
    flows: &'a Flows,
    trade: &'a Trade<'a>,
    /// The reported prices by carrier.
    prices: &'a [Cow<'a, [f64]>],
    /// The nodes by carrier, and then by step.
    nodes: Vec<Node>,
}

pub fn check(ledger: &mut Ledger, flows: &Flows, trade: &Trade) {
    let rule = ledger.model.settings.rule;
    let carriers = (0..ledger.hub.carriers.len()).map(Carrier);
    let prices: Vec<_> = carriers.clone().map(|carrier| ledger.hub_price(carrier)).collect();
    let mut network = Network {
        ledger,
        flows,
        trade,
        prices: &prices,
        nodes: vec![Node::default(); prices.len() * ledger.steps],
    };
    network.add_outflows();
    if rule != PriceRule::Marginal {
        network.add_purchases();
        network.add_conversions();
    }
    let mut drained = Sum::default();
    for store in 0..flows.storages.len() {
        let cost = match rule {
            PriceRule::Traced => network.add_store(store),
            PriceRule::Marginal | PriceRule::InputPrice => network.charge_for_drain(store),
        };
        drained = drained + cost;
    }
    let nodes = network.nodes;
    let summary = ledger.record.summary;
    // The summary reports an item as zero if it is a mere rounding error of the hub's turnover.
    drained.size += summary.hub_cost.abs() + summary.payments.abs();
    ledger.expect_total(Subject::RUN, "margin.drains", summary.margin.drains, Sum::default() - drained);
    let typical_price = ledger.typical_cost() / ledger.hours;
    for (carrier, nodes) in carriers.zip(nodes.chunks(ledger.steps)) {
        let balance = ledger.balance(carrier);
        for (step, (node, &price)) in nodes.iter().zip(&*prices[carrier.0]).enumerate() {
            let Sum { net: expected, size } = match rule {
                // A carrier that moves nothing need not have a price.
                _ if price.is_nan() && node.useful <= 0.0 => continue,
                PriceRule::Marginal if ledger.record.multipliers.is_none() => Sum::of(price),
                PriceRule::Marginal => {
                    Sum { net: balance.multiplier(step) / ledger.hours, size: price.abs() }
                }
                // If cost only goes round and never reaches a customer, the equations do not determine the price.
                _ if node.delivered == 0.0 && (price == 0.0 || node.may_loop) => continue,
                PriceRule::Traced | PriceRule::InputPrice => Sum {
                    net: node.cost.net / node.useful,
                    size: (node.cost.size + typical_price * ledger.negligible / TOLERANCE) / node.useful,
                },
            };
            if !within((price - expected).abs(), TOLERANCE * (size + SMALL_PRICE * typical_price)) {
                let detail = format!("is {price}, and by the price rule should be {expected}");
                ledger.findings.add_at(balance.subject, "price", step, detail);
            }
        }
    }
}

impl Network<'_> {
    fn node(&mut self, carrier: Carrier, step: usize) -> &mut Node {
        &mut self.nodes[carrier.0 * self.ledger.steps + step]
    }

    /// Returns the cost per hour of taking some power from a carrier at its reported price.
    fn cost_of(&self, power: f64, carrier: Carrier, step: usize) -> f64 {
        if power > 0.0 { power * self.prices[carrier.0][step] } else { 0.0 }
    }

    fn add_outflows(&mut self) {
        let Self { ledger, flows, .. } = *self;
        let hub = ledger.hub;
        // Under `input-price`, only the energy that arrives in a store counts, so a charging loss raises the price.
        let is_net_of_loss = ledger.model.settings.rule == PriceRule::InputPrice;
        for step in 0..ledger.steps {
            for (load, flows) in hub.loads.iter().zip(&flows.loads) {
                self.node(load.carrier, step).delivered += flows.served[step];
            }
            for (supply, flows) in hub.supplies.iter().zip(&flows.supplies) {
                self.node(supply.carrier, step).delivered += ledger.at(flows.export, step);
            }
            for (dump, &input) in hub.dumps.iter().zip(&flows.dumps) {
                self.node(dump.carrier, step).dumped += ledger.at(input, step);
            }
            for (converter, flows) in hub.converters.iter().zip(&flows.converters) {
                for (mode, &input) in converter.modes.iter().zip(&flows.inputs) {
                    self.node(mode.input, step).useful += ledger.at(input, step);
                    for other in &mode.other_inputs {
                        self.node(other.carrier, step).useful += other.ratio[step] * ledger.at(input, step);
                    }
                }
            }
            for (storage, flows) in hub.storages.iter().zip(&flows.storages) {
                let counted = if is_net_of_loss { storage.charge.efficiency[step] } else { 1.0 };
                self.node(storage.charge_from, step).useful += counted * ledger.at(flows.charge, step);
            }
        }
        for node in &mut self.nodes {
            node.useful += node.delivered;
        }
    }

    /// Adds the cost of supplies and sources. A demand charge is spread over the energy imported in its period.
    fn add_purchases(&mut self) {
        let Self { ledger, flows, trade, .. } = *self;
        for (supply, flows) in ledger.hub.supplies.iter().zip(&flows.supplies) {
            let import = |step: usize| ledger.at(flows.import, step);
            for step in 0..ledger.steps {
                self.node(supply.carrier, step).cost +=
                    import(step) * (supply.price[step] + trade.traced_cost(&supply.emissions, step));
            }
            for charge in &supply.demand_charges {
                for period in &charge.periods {
                    let bill = charge.price * ledger.peak_in(flows.import, period);
                    let energy = ledger.hours * period.iter().map(|&step| import(step)).sum::<f64>();
                    for &step in period.iter().filter(|_| energy > 0.0) {
                        self.node(supply.carrier, step).cost += bill * import(step) / energy;
                    }
                }
            }
        }
        for (source, &output) in ledger.hub.sources.iter().zip(&flows.sources) {
            for step in 0..ledger.steps {
                self.node(source.carrier, step).cost += ledger.at(output, step)
                    * (source.cost[step] + trade.traced_cost(&source.emissions, step));
            }
        }
    }

    /// Returns an output's efficiency, times the share of its carrier that is not dumped.
    fn useful_yield(&mut self, output: &Output, step: usize) -> f64 {
        let Node { useful, dumped, .. } = *self.node(output.carrier, step);
        if useful > 0.0 { output.efficiency[step] * useful / (useful + dumped) } else { 0.0 }
    }

    /// Passes the cost of each converter's inputs on to its outputs.
    ///
    /// ```text
    /// traced        (input cost + running cost + start cost), split in proportion to useful_yield · cost_weight
    /// input-price   input cost · useful_yield
    /// ```
    fn add_conversions(&mut self) {
        let Self { ledger, flows, trade, .. } = *self;
        let is_traced = ledger.model.settings.rule == PriceRule::Traced;
        for (converter, flows) in ledger.hub.converters.iter().zip(&flows.converters) {
            // The cost of a day's starts is spread over that day's input, as a cost per unit of energy.
            let mut start_prices = vec![0.0; ledger.steps];
            for day in ledger.hub.axis.days.iter().filter(|_| converter.start_cost > 0.0) {
                let energy =
                    ledger.hours * day.clone().map(|step| flows.total_input(ledger, step)).sum::<f64>();
                if energy > 0.0 {
                    let cost = flows.starts(converter, day.clone()) as f64 * converter.start_cost;
                    start_prices[day.clone()].fill(cost / energy);
                }
            }
            for (mode, &input) in converter.modes.iter().zip(&flows.inputs) {
                for step in (0..ledger.steps).filter(|&step| ledger.at(input, step) > 0.0) {
                    let input = ledger.at(input, step);
                    let mut input_cost = self.cost_of(input, mode.input, step);
                    for other in &mode.other_inputs {
                        input_cost += self.cost_of(other.ratio[step] * input, other.carrier, step);
                    }
                    let running_cost = input
                        * (converter.cost[step]
                            + trade.traced_cost(&converter.emissions, step)
                            + start_prices[step]);
                    let total_weight: f64 = mode
                        .outputs
                        .iter()
                        .map(|output| self.useful_yield(output, step) * output.cost_weight)
                        .sum();
                    for output in mode.outputs.iter().filter(|_| total_weight > 0.0) {
                        let useful_yield = self.useful_yield(output, step);
                        let cost = &mut self.node(output.carrier, step).cost;
                        if is_traced {
                            let share = useful_yield * (output.cost_weight / total_weight);
                            *cost += share * input_cost;
                            *cost += share * running_cost;
                        } else {
                            *cost += useful_yield * input_cost;
                        }
                    }
                }
            }
        }
    }
}
