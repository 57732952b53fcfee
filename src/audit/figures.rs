//! The summary's costs, payments and totals, from the flows.

use super::book::{Book, Flow, Sum, peak, within};
use super::customers::Billed;
use super::members::Reworked;
use super::record::Place;
use super::{Flows, TOLERANCE};
use crate::demand::Form;
use crate::hub::{Emissions, ProgrammeKind};
use crate::results::summary::{LoadFigures, Profile, Welfare};
use crate::tariff::Bill;
use std::collections::BTreeMap;

const SUMMARY: Place = Place { kind: "", name: "" };

#[derive(Default)]
struct Parts {
    purchases: Sum,
    exports: Sum,
    demand_charges: Sum,
    running: Sum,
    starts: Sum,
    emissions: Sum,
    programme_rewards: Sum,
    lost_load: Sum,
    dumps: Sum,
}

fn only(amount: f64) -> Sum {
    Sum { net: amount, size: amount.abs() }
}

impl<'a> Book<'a> {
    /// A figure may miss by a share of the sizes of its terms.
    fn figure(&mut self, place: Place, name: &str, found: f64, expected: Sum) {
        let both_undefined = !found.is_finite() && !expected.net.is_finite();
        if !within((found - expected.net).abs(), 0.1 * TOLERANCE * expected.size) && !both_undefined {
            self.findings.add(
                place,
                name,
                None,
                format_args!("is {found} in the summary, and the flows give {}", expected.net),
            );
        }
    }

    fn worth(&self, power: impl Fn(usize) -> f64, price: impl Fn(usize) -> f64) -> Sum {
        let mut sum = Sum::default();
        for step in (0..self.steps).filter(|&step| power(step) != 0.0 && !price(step).is_nan()) {
            sum.add(self.hours * power(step) * price(step));
        }
        sum
    }

    pub fn figures(&mut self, flows: &Flows, billed: &[Billed]) {
        let (summary, (parts, emitted)) = (self.record.summary, self.costs(flows));
        let (stated, mut cost) = (&summary.costs, Sum::default());
        for (name, found, part) in [
            ("costs.purchases", stated.purchases, parts.purchases),
            ("costs.exports", stated.exports, parts.exports),
            ("costs.demand_charges", stated.demand_charges, parts.demand_charges),
            ("costs.running", stated.running, parts.running),
            ("costs.starts", stated.starts, parts.starts),
            ("costs.emissions", stated.emissions, parts.emissions),
            ("costs.programme_rewards", stated.programme_rewards, parts.programme_rewards),
            ("costs.lost_load", stated.lost_load, parts.lost_load),
            ("costs.dumps", stated.dumps, parts.dumps),
        ] {
            self.figure(SUMMARY, name, found, part);
            cost = Sum { net: cost.net + part.net, size: cost.size + part.size };
        }
        cost.size += self.usual_price() * self.trace / TOLERANCE;
        self.figure(SUMMARY, "hub_cost", summary.hub_cost, cost);
        for (name, amount) in emitted {
            self.figure(
                Place { kind: "emissions", name },
                "",
                summary.emissions.get(name).copied().unwrap_or(f64::NAN),
                amount,
            );
        }
        for (supply, trade) in self.hub.supplies.iter().zip(&flows.supplies) {
            let totals = (self.value(trade.import, |_| 1.0), self.peak(trade.import));
            self.profile(
                Place { kind: "supplies", name: &supply.name },
                summary.supplies.get(&supply.name),
                totals,
            );
        }
        for (carrier, name) in self.hub.carriers.iter().enumerate() {
            let on_it = || self.hub.loads.iter().zip(&flows.loads).filter(|pair| pair.0.carrier.0 == carrier);
            if on_it().next().is_some() {
                let served = (0..self.steps).map(|step| on_it().map(|pair| pair.1.served[step]).sum::<f64>());
                let totals = served.fold((0.0, 0.0), |(energy, peak), served| {
                    (energy + self.hours * served, served.max(peak))
                });
                self.profile(Place { kind: "carriers", name }, summary.carriers.get(name), totals);
            }
        }
        let (mut payments, mut unserved) = (Sum::default(), 0.0);
        for (load, billed) in billed.iter().enumerate() {
            let paid = self.load_figures(load, flows, billed);
            payments = Sum { net: payments.net + paid.net, size: payments.size + paid.size };
            unserved += self.value(flows.loads[load].unserved, |_| 1.0);
        }
        self.figure(SUMMARY, "payments", summary.payments, payments);
        self.figure(SUMMARY, "unserved_energy", summary.unserved_energy, only(unserved));
        let margin = Sum { net: payments.net - cost.net, size: payments.size + cost.size };
        self.figure(SUMMARY, "hub_margin", summary.hub_margin, margin);
        let items = summary.margin.items();
        self.figure(
            SUMMARY,
            "margin",
            items.iter().sum(),
            Sum { size: margin.size + peak(&items), ..margin },
        );
    }

    fn profile(&mut self, place: Place, found: Option<&Profile>, (energy, peak): (f64, f64)) {
        let [found_energy, found_peak, factor] =
            found.map_or([f64::NAN; 3], |found| [found.energy, found.peak, found.load_factor]);
        self.figure(place, "energy", found_energy, only(energy));
        self.figure(place, "peak", found_peak, only(peak));
        self.figure(place, "load_factor", factor, only(energy / (self.hours * self.steps as f64 * peak)));
    }

    /// The parts of the cost, and each pollutant's amount.
    fn costs(&self, flows: &Flows) -> (Parts, BTreeMap<&'a str, Sum>) {
        let (hub, mut parts, mut emitted) = (self.hub, Parts::default(), BTreeMap::<&str, Sum>::new());
        let bill = |part: &mut Sum, flow: Flow, price: &dyn Fn(usize) -> f64| {
            if self.peak(flow) > 0.0 {
                let worth = self.worth(|step| self.at(flow, step), price);
                *part = Sum { net: part.net + worth.net, size: part.size + worth.size };
            }
        };
        let mut emit = |parts: &mut Parts, emissions: &'a Emissions, flow: Flow, sign: f64| {
            for (pollutant, factor) in &emissions.factors {
                bill(emitted.entry(pollutant).or_default(), flow, &|step| sign * factor[step]);
            }
            if !emissions.factors.is_empty() {
                bill(&mut parts.emissions, flow, &|step| sign * emissions.cost[step]);
            }
        };
        for (supply, trade) in hub.supplies.iter().zip(&flows.supplies) {
            bill(&mut parts.purchases, trade.import, &|step| supply.price[step]);
            emit(&mut parts, &supply.emissions, trade.import, 1.0);
            if let Some(export) = &supply.export {
                bill(&mut parts.exports, trade.export, &|step| -export.price[step]);
                emit(&mut parts, &export.credit, trade.export, -1.0);
            }
            for charge in &supply.demand_charges {
                for period in &charge.periods {
                    parts.demand_charges.add(
                        charge.price
                            * period.iter().map(|&step| self.at(trade.import, step)).fold(0.0, f64::max),
                    );
                }
            }
        }
        for (source, &output) in hub.sources.iter().zip(&flows.sources) {
            bill(&mut parts.running, output, &|step| source.cost[step]);
            emit(&mut parts, &source.emissions, output, 1.0);
        }
        for (converter, running) in hub.converters.iter().zip(&flows.converters) {
            for &input in &running.inputs {
                bill(&mut parts.running, input, &|step| converter.cost[step]);
                emit(&mut parts, &converter.emissions, input, 1.0);
            }
            parts.starts.add(
                converter.start_cost
                    * (0..running.on.len()).filter(|&step| running.starts(converter, step)).count() as f64,
            );
            parts.starts.size += converter.start_cost;
        }
        for (storage, store) in hub.storages.iter().zip(&flows.storages).filter(|pair| pair.0.cost != 0.0) {
            bill(&mut parts.running, store.charge, &|_| storage.cost);
            bill(&mut parts.running, store.discharge, &|_| storage.cost);
        }
        for (dump, &input) in hub.dumps.iter().zip(&flows.dumps) {
            bill(&mut parts.dumps, input, &|step| dump.cost[step]);
        }
        for (load, service) in hub.loads.iter().zip(&flows.loads) {
            if let Some(price) = &load.lost_load_price {
                bill(&mut parts.lost_load, service.unserved, &|step| price[step]);
            }
            for (programme, moves) in load.programmes.iter().zip(&service.programmes) {
                bill(&mut parts.programme_rewards, moves.down, &|_| programme.reward);
                if !matches!(programme.kind, ProgrammeKind::Curtail { .. }) {
                    bill(&mut parts.programme_rewards, moves.up, &|_| programme.reward);
                }
            }
        }
        (parts, emitted)
    }

    /// Gives what the load pays.
    fn load_figures(&mut self, number: usize, flows: &Flows, billed: &Billed) -> Sum {
        let (load, customer, service) =
            (&self.hub.loads[number], &self.model.customers[number], &flows.loads[number]);
        let (columns, place) =
            (Place { kind: "load", name: &load.name }, Place { kind: "loads", name: &load.name });
        let Some(found) = self.record.summary.loads.get(&load.name) else {
            self.findings.add(place, "", None, format_args!("is missing from the summary"));
            return Sum::default();
        };
        let price = self.column(columns, &["price"]);
        let hub_price =
            self.column(Place { kind: "carrier", name: &self.hub.carriers[load.carrier.0] }, &["price"]);
        let cut = |step: usize| (load.baseline[step] - service.demand[step]).max(0.0);
        let mut incentive = customer
            .tariff
            .incentive
            .as_ref()
            .map_or(Sum::default(), |incentive| self.worth(cut, |step| incentive[step]));
        let (mut payment, cost) = (
            self.worth(|step| service.served[step], |step| price[step]),
            self.worth(|step| service.served[step], |step| hub_price[step]),
        );
        payment.add(-incentive.net);
        match &billed.with_hub {
            Some(reworked) => {
                let sum = |net: f64| Sum { net, size: 10.0 * reworked.size };
                (payment, incentive) = (sum(reworked.bill.payment()), sum(reworked.incentive));
                self.bill_figures(
                    place,
                    Some(&found.bill.unwrap_or_default()),
                    &reworked.bill,
                    10.0 * reworked.size,
                );
                self.figure(place, "benefit_change", found.benefit_change, sum(reworked.benefit_change));
            }
            None => {
                self.bill_figures(place, found.bill.as_ref(), &Bill::of_energy(payment.net), payment.size);
                self.benefit(place, number, found, &service.demand, &price);
            }
        }
        self.welfare(place, number, &found.with_hub, [&service.demand, &service.served], payment);
        self.changes(place, number, &found.with_hub, payment, billed.with_hub.as_ref());
        self.figure(place, "incentive", found.incentive, incentive);
        self.programmes(place, number, found, flows);
        self.figure(place, "cost_to_serve", found.cost_to_serve, cost);
        self.figure(
            place,
            "cross_subsidy",
            found.cross_subsidy,
            Sum { net: payment.net - cost.net, size: payment.size + cost.size },
        );
        self.figure(place, "baseline_energy", found.baseline_energy, only(self.hub.energy(&load.baseline)));
        self.figure(
            place,
            "unserved_energy",
            found.unserved_energy,
            only(self.value(service.unserved, |_| 1.0)),
        );
        // A sample of the members says nothing of their sum without the hub.
        if let Some(alone) = found
            .without_hub
            .as_ref()
            .filter(|_| billed.without_hub.as_ref().is_none_or(|reworked| reworked.demand.is_some()))
        {
            let [demand, price] =
                ["demand", "price"].map(|field| self.column(columns, &["without_hub", field]));
            let (place, reworked) =
                (Place { kind: "without_hub of loads", ..place }, billed.without_hub.as_ref());
            let of_members =
                reworked.map(|reworked| Sum { net: reworked.bill.payment(), size: 10.0 * reworked.size });
            let payment = of_members.unwrap_or_else(|| self.worth(|step| demand[step], |step| price[step]));
            self.welfare(place, number, alone, [&demand, &demand], payment);
            self.changes(place, number, alone, payment, reworked);
            if reworked.is_none()
                && alone.clipped_steps == 0
                && let Some(area) = self.trapezoid(number, &demand, &price)
            {
                self.figure(place, "surplus_change", alone.surplus_change.unwrap_or(f64::NAN), area);
            }
        }
        payment
    }

    /// Against the reference: the bill, and of members the surplus too.
    fn changes(
        &mut self,
        place: Place,
        load: usize,
        found: &Welfare,
        payment: Sum,
        reworked: Option<&Reworked>,
    ) {
        let Some(reference) = &self.model.customers[load].reference_price else { return };
        let change = match reworked {
            Some(reworked) => {
                let surplus = Sum { net: reworked.surplus_change.unwrap_or(f64::NAN), ..payment };
                self.figure(place, "surplus_change", found.surplus_change.unwrap_or(f64::NAN), surplus);
                Sum { net: reworked.bill.total - reworked.reference_bill.unwrap_or(f64::NAN), ..payment }
            }
            None => {
                let before = self.worth(|step| self.hub.loads[load].baseline[step], |step| reference[step]);
                Sum { net: payment.net - before.net, size: payment.size + before.size }
            }
        };
        self.figure(place, "bill_change", found.bill_change.unwrap_or(f64::NAN), change);
    }

    /// The surplus of a plain load that pays `price` for `demand`, where that is a straight line in price.
    fn trapezoid(&self, load: usize, demand: &[f64], price: &[f64]) -> Option<Sum> {
        let customer = &self.model.customers[load];
        let baseline = &self.hub.loads[load].baseline;
        let reference = customer.reference_price.as_ref()?;
        if self.is_elastic(load) && customer.elasticity.as_ref()?.form != Form::Linear {
            return None;
        }
        let fall = |step: usize| reference[step] - price[step];
        let mut area = self.worth(|step| (baseline[step] + demand[step]) / 2.0, fall);
        // The surplus is that of the response, which the demand meets only within the loop's tolerance.
        let furthest = (0..self.steps).map(|step| fall(step).abs()).fold(0.0, f64::max);
        area.size +=
            self.model.settings.tolerance / (0.01 * TOLERANCE) * furthest * self.hub.energy(baseline);
        area.size += self.worth(|step| baseline[step], |step| reference[step]).size;
        Some(area)
    }

    fn is_elastic(&self, load: usize) -> bool {
        self.model.customers[load].elasticity.is_some() && !self.model.settings.inelastic
    }

    /// A plain load's price with any incentive, which it loses by taking one unit more.
    fn with_incentive(&self, load: usize, price: &[f64]) -> Vec<f64> {
        let incentive = self.model.customers[load].tariff.incentive.as_ref();
        (0..self.steps).map(|step| price[step] + incentive.map_or(0.0, |incentive| incentive[step])).collect()
    }

    /// A plain load's benefit is the area under its demand curve, and its surplus is what the bill leaves of that.
    fn benefit(&mut self, place: Place, load: usize, found: &LoadFigures, demand: &[f64], price: &[f64]) {
        let Some(reference) = &self.model.customers[load].reference_price else {
            return self.figure(place, "benefit_change", found.benefit_change, Sum::default());
        };
        let perceived = self.with_incentive(load, price);
        let before = self.worth(|step| self.hub.loads[load].baseline[step], |step| reference[step]);
        let after = self.worth(|step| demand[step], |step| perceived[step]);
        let spending = before.size + after.size;
        if !self.is_elastic(load) {
            self.figure(place, "benefit_change", found.benefit_change, Sum::default());
        } else if self.record.summary.converged
            && found.with_hub.clipped_steps == 0
            && let Some(area) = self.trapezoid(load, demand, &perceived)
        {
            let benefit = Sum { net: area.net + after.net - before.net, size: area.size + spending };
            self.figure(place, "benefit_change", found.benefit_change, benefit);
        }
        let net = found.benefit_change - found.with_hub.bill_change.unwrap_or(f64::NAN);
        let surplus = Sum { net, size: net.abs() + spending };
        self.figure(place, "surplus_change", found.with_hub.surplus_change.unwrap_or(f64::NAN), surplus);
    }

    /// A load's rewards, and its curtailed energy at the price at which its users chose to take it.
    fn programmes(&mut self, place: Place, load: usize, found: &LoadFigures, flows: &Flows) {
        let Some(found) = found.programmes else { return };
        let customer = &self.model.customers[load];
        let worth = match (self.is_elastic(load), &customer.population) {
            (true, Some(_)) => Some(self.column(self.load_place(load), &["perceived_price"]).into_owned()),
            (true, None) => {
                let price = self.column(self.load_place(load), &["price"]);
                Some(self.with_incentive(load, &price))
            }
            (false, _) => customer.reference_price.clone(),
        };
        let mut reward = Sum::default();
        let mut lost = Sum::default();
        for (programme, moves) in self.hub.loads[load].programmes.iter().zip(&flows.loads[load].programmes) {
            let paid_down = self.value(moves.down, |_| programme.reward);
            reward.add(paid_down);
            let ProgrammeKind::Curtail { rebound } = &programme.kind else {
                reward.add(self.value(moves.up, |_| programme.reward));
                continue;
            };
            let never_returns = rebound.iter().fold(1.0, |left, (_, share)| left - share).max(0.0);
            lost.add(worth.as_ref().map_or(paid_down, |worth| {
                never_returns * self.value(moves.down, |step| worth[step].max(0.0))
            }));
        }
        self.figure(place, "programmes.reward", found.reward, reward);
        self.figure(place, "programmes.curtailed_value", found.curtailed_value, lost);
    }

    fn welfare(
        &mut self,
        place: Place,
        load: usize,
        found: &Welfare,
        [demand, served]: [&[f64]; 2],
        payment: Sum,
    ) {
        let (baseline, energy) = (&self.hub.loads[load].baseline, self.hub.energy(served));
        self.figure(place, "energy", found.energy, only(energy));
        self.figure(place, "peak", found.peak, only(peak(served)));
        self.figure(place, "payment", found.payment, payment);
        self.figure(
            place,
            "average_price",
            found.average_price,
            Sum { net: payment.net / energy, size: payment.size / energy },
        );
        let change: f64 =
            baseline.iter().zip(demand).map(|(baseline, demand)| (baseline - demand).powi(2)).sum();
        let relative = (change / baseline.iter().map(|baseline| baseline.powi(2)).sum::<f64>()).sqrt();
        self.figure(place, "relative_change", found.relative_change.unwrap_or(f64::NAN), only(relative));
        if found.csi.is_some() || relative > 1e-9 {
            self.figure(
                place,
                "csi",
                found.csi.unwrap_or(f64::NAN),
                only(1.0 / (self.hours * change).sqrt()),
            );
        }
    }
}
