//! The hub's prices. A traced price is not traced again: the reported ones are put into the equations that define it.

use super::book::{Book, Flow, Sum, within};
use super::record::Place;
use super::{Flows, TOLERANCE};
use crate::hub::Carrier;
use crate::model::PriceRule;
use std::borrow::Cow;

/// One carrier in one step.
#[derive(Clone, Copy, Default)]
struct Node {
    /// All that leaves it but what is dumped, and the part of that which is served or sold.
    useful: f64,
    delivered: f64,
    dumped: f64,
    /// For each hour.
    cost: Sum,
    /// A store that is charged from it ends the step empty, so that cost may only go round.
    circles: bool,
}

struct Ledger<'a> {
    steps: usize,
    nodes: Vec<Node>,
    prices: Vec<Cow<'a, [f64]>>,
}

impl Ledger<'_> {
    fn node(&mut self, carrier: Carrier, step: usize) -> &mut Node {
        &mut self.nodes[carrier.0 * self.steps + step]
    }

    fn paid(&self, carrier: Carrier, step: usize, flow: f64) -> f64 {
        if flow > 0.0 { flow * self.prices[carrier.0][step] } else { 0.0 }
    }
}

impl<'a> Book<'a> {
    pub fn hub_prices(&mut self, flows: &Flows) {
        let (hub, rule) = (self.hub, self.model.settings.rule);
        let place = |carrier: usize| Place { kind: "carrier", name: &hub.carriers[carrier] };
        let mut ledger = Ledger {
            steps: self.steps,
            nodes: vec![Node::default(); hub.carriers.len() * self.steps],
            prices: (0..hub.carriers.len()).map(|carrier| self.column(place(carrier), &["price"])).collect(),
        };
        self.outflows(flows, &mut ledger);
        match rule {
            PriceRule::Marginal => {}
            PriceRule::InputPrice | PriceRule::Traced => {
                self.purchases(flows, &mut ledger);
                self.conversions(flows, &mut ledger);
            }
        }
        if rule == PriceRule::Traced {
            self.pools(flows, &mut ledger);
        }
        let usual = self.usual_price() / self.hours;
        for (carrier, nodes) in ledger.nodes.chunks(self.steps).enumerate() {
            let balance = self.balance(Carrier(carrier));
            for (step, (node, &price)) in nodes.iter().zip(&*ledger.prices[carrier]).enumerate() {
                let (expected, size) = match rule {
                    _ if price.is_nan() && node.useful <= 0.0 => continue,
                    PriceRule::Marginal => {
                        (self.multiplier(balance, step).map_or(price, |dual| dual / self.hours), price.abs())
                    }
                    // Cost that goes round with no way out has no price, whatever is shown.
                    _ if node.delivered == 0.0 && (price == 0.0 || node.circles) => continue,
                    _ => (
                        node.cost.net / node.useful,
                        (node.cost.size + usual * self.trace / TOLERANCE) / node.useful,
                    ),
                };
                if !within((price - expected).abs(), TOLERANCE * (size + 1e-3 * usual)) {
                    self.findings.add(
                        place(carrier),
                        "price",
                        Some(step),
                        format_args!("is {price}, and by the price rule should be {expected}"),
                    );
                }
            }
        }
    }

    fn outflows(&self, flows: &Flows, ledger: &mut Ledger) {
        let (hub, by_input_price) = (self.hub, self.model.settings.rule == PriceRule::InputPrice);
        for step in 0..self.steps {
            for (load, service) in hub.loads.iter().zip(&flows.loads) {
                ledger.node(load.carrier, step).delivered += service.served[step];
            }
            for (supply, trade) in hub.supplies.iter().zip(&flows.supplies) {
                ledger.node(supply.carrier, step).delivered += self.at(trade.export, step);
            }
            for (dump, &input) in hub.dumps.iter().zip(&flows.dumps) {
                ledger.node(dump.carrier, step).dumped += self.at(input, step);
            }
            for (converter, running) in hub.converters.iter().zip(&flows.converters) {
                for (mode, &input) in converter.modes.iter().zip(&running.inputs) {
                    ledger.node(mode.input, step).useful += self.at(input, step);
                }
            }
            for (storage, store) in hub.storages.iter().zip(&flows.storages) {
                let counted = if by_input_price { storage.charge.efficiency[step] } else { 1.0 };
                ledger.node(storage.charge_from, step).useful += counted * self.at(store.charge, step);
            }
        }
        for node in &mut ledger.nodes {
            node.useful += node.delivered;
        }
    }

    /// Shares `amount` among `steps` in proportion to `flow`, as a cost for each hour.
    fn spread(
        &self,
        amount: f64,
        steps: impl Iterator<Item = usize> + Clone,
        flow: impl Fn(usize) -> f64,
        mut bear: impl FnMut(usize, f64),
    ) {
        let energy = self.hours * steps.clone().map(&flow).sum::<f64>();
        for step in steps.filter(|_| energy > 0.0) {
            bear(step, amount * flow(step) / energy);
        }
    }

    fn purchases(&self, flows: &Flows, ledger: &mut Ledger) {
        for (supply, trade) in self.hub.supplies.iter().zip(&flows.supplies) {
            let import = |step: usize| self.at(trade.import, step);
            for step in 0..self.steps {
                ledger
                    .node(supply.carrier, step)
                    .cost
                    .add(import(step) * (supply.price[step] + supply.emissions.cost[step]));
            }
            for charge in &supply.demand_charges {
                for period in &charge.periods {
                    let bill = charge.price * period.iter().map(|&step| import(step)).fold(0.0, f64::max);
                    self.spread(bill, period.iter().copied(), import, |step, cost| {
                        ledger.node(supply.carrier, step).cost.add(cost)
                    });
                }
            }
        }
        for (source, &output) in self.hub.sources.iter().zip(&flows.sources) {
            for step in 0..self.steps {
                ledger
                    .node(source.carrier, step)
                    .cost
                    .add(self.at(output, step) * (source.cost[step] + source.emissions.cost[step]));
            }
        }
    }

    fn conversions(&self, flows: &Flows, ledger: &mut Ledger) {
        let traced = self.model.settings.rule == PriceRule::Traced;
        for (converter, running) in self.hub.converters.iter().zip(&flows.converters) {
            let total =
                |step: usize| running.inputs.iter().map(|&input: &Flow| self.at(input, step)).sum::<f64>();
            let mut start_costs = vec![0.0; if converter.start_cost > 0.0 { self.steps } else { 0 }];
            for day in self.hub.axis.days.iter().filter(|_| converter.start_cost > 0.0) {
                let starts = day.clone().filter(|&step| running.starts(converter, step)).count() as f64;
                self.spread(starts * converter.start_cost, day.clone(), total, |step, cost| {
                    start_costs[step] = cost
                });
            }
            for (mode, &input) in converter.modes.iter().zip(&running.inputs) {
                for step in (0..self.steps).filter(|&step| self.at(input, step) > 0.0) {
                    let input = self.at(input, step);
                    let kept = |ledger: &mut Ledger, output: &crate::hub::Output| {
                        let Node { useful, dumped, .. } = *ledger.node(output.carrier, step);
                        if useful > 0.0 { output.efficiency[step] * useful / (useful + dumped) } else { 0.0 }
                    };
                    let weights: f64 =
                        mode.outputs.iter().map(|output| kept(ledger, output) * output.cost_weight).sum();
                    let own = input * (converter.cost[step] + converter.emissions.cost[step])
                        + start_costs.get(step).map_or(0.0, |cost| cost * input / total(step));
                    let bought = ledger.paid(mode.input, step, input);
                    for output in mode.outputs.iter().filter(|_| weights > 0.0) {
                        let share =
                            kept(ledger, output) * if traced { output.cost_weight / weights } else { 1.0 };
                        let cost = &mut ledger.node(output.carrier, step).cost;
                        cost.add(share * bought);
                        cost.add(if traced { share * own } else { 0.0 });
                    }
                }
            }
        }
    }

    fn pools(&self, flows: &Flows, ledger: &mut Ledger) {
        for (storage, store) in self.hub.storages.iter().zip(&flows.storages) {
            // For each step, the cost that enters the pool and the share of the pool that leaves. That share is
            // found from the flows, as the difference of two large levels would have no digits left.
            let mut changes = Vec::with_capacity(self.steps);
            let (mut before, mut change, mut escapes) = (store.opening, 0.0, false);
            for step in 0..self.steps {
                let (charge, discharge) = (self.at(store.charge, step), self.at(store.discharge, step));
                let entered = self.hours * storage.charge.efficiency[step] * charge;
                let left = self.hours
                    * (discharge / storage.discharge.efficiency[step] + storage.standing_loss)
                    + (1.0 - storage.retention) * before;
                let (held, level) = (before - storage.min_level + entered, self.at(store.level, step));
                let leaving =
                    if level > storage.min_level && held > 0.0 { (left / held).min(1.0) } else { 1.0 };
                changes
                    .push((ledger.paid(storage.charge_from, step, charge) + storage.cost * charge, leaving));
                ledger.node(storage.charge_from, step).circles |= charge > 0.0 && leaving > 1.0 - TOLERANCE;
                // Cost that can only go back into the same store has no way out, and so no value that closes.
                let recharged = if storage.charge_from == storage.carrier { charge } else { 0.0 };
                let useful = ledger.node(storage.carrier, step).useful;
                escapes |= leaving > 0.0 && (useful == 0.0 || useful > recharged * (1.0 + 1e-9));
                (before, change) = (level, change + entered - left);
            }
            let (mut from_charges, mut lost) = (0.0, 0.0);
            for &(cost, leaving) in &changes {
                (from_charges, lost) =
                    ((from_charges + cost) * (1.0 - leaving), lost + leaving * (1.0 - lost));
            }
            let charged = self.value(store.charge, |_| 1.0);
            let closes = store.opening > storage.min_level
                && charged > 0.0
                && change.abs() <= TOLERANCE * charged
                && escapes;
            let largest_cost = changes.iter().map(|change| change.0.abs()).sum::<f64>();
            let mut pool = if closes { from_charges / lost } else { 0.0 };
            for (step, (cost, leaving)) in changes.into_iter().enumerate() {
                let node = ledger.node(storage.carrier, step);
                node.cost.add((pool + cost) * leaving);
                node.cost.add(storage.cost * self.at(store.discharge, step));
                // The share that leaves is known only as well as the flows are.
                node.cost.size += 1e-2 * (pool + cost).abs().min(largest_cost);
                pool = (pool + cost) * (1.0 - leaving);
            }
        }
    }
}
