//! Each demand from its price, with the hub and without.

use super::Flows;
use super::book::{Book, peak, within};
use super::members::Reworked;
use super::record::Place;
use super::response::Responder;
use crate::demand::Customer;
use crate::hub::Series;
use crate::model::PriceRule;
use crate::tariff::Tariff;
use std::borrow::Cow;

/// The figures of a load whose customers have bills of their own.
#[derive(Clone, Default)]
pub(super) struct Billed {
    pub with_hub: Option<Reworked>,
    pub without_hub: Option<Reworked>,
}

impl<'a> Book<'a> {
    pub(super) fn load_place(&self, load: usize) -> Place<'a> {
        Place { kind: "load", name: &self.hub.loads[load].name }
    }

    pub fn customers(&mut self, flows: &Flows) -> Vec<Billed> {
        let (customers, summary) = (&self.model.customers, self.record.summary);
        let mut perceived = Vec::new();
        for (load, customer) in customers.iter().enumerate() {
            let mut price = self.column(self.load_place(load), &["price"]);
            self.tariff(load, flows, &price);
            if let Some(reference) = &customer.reference_price {
                self.expect(self.load_place(load), &["reference_price"], 0.0, |step| reference[step]);
            }
            if customer.tariff.tax() > 0.0 {
                price = price.iter().map(|price| (1.0 + customer.tariff.tax()) * price).collect();
            }
            if let Some(incentive) = &customer.tariff.incentive {
                price = price.iter().zip(incentive).map(|(price, incentive)| price + incentive).collect();
            }
            perceived.push(price);
        }
        let (tolerance, mut all_misses, mut all_baselines) = (self.model.settings.tolerance, 0.0, 0.0);
        let mut billed = vec![Billed::default(); customers.len()];
        for (load, service) in flows.loads.iter().enumerate() {
            if customers[load].population.is_some() {
                let price = self.column(self.load_place(load), &["price"]);
                let (customer, quote) = (self.customer(load), self.reported_quote(load, &price));
                billed[load].with_hub =
                    self.rework(load, &customer, &quote, &perceived, Some(&service.served));
            }
            let (response, clipped) =
                self.response(load, &perceived, billed[load].with_hub.as_ref(), &service.demand);
            let miss = |step: usize| (response[step] - service.demand[step]).abs();
            let (missed, baseline) =
                ((0..self.steps).map(miss).sum::<f64>(), self.hub.loads[load].baseline.iter().sum::<f64>());
            // Format 1 held only the sum over all loads to the tolerance, so that one of several may be a little above it.
            let allowed = if customers[load].elasticity.is_none() || self.model.settings.inelastic {
                0.0
            } else if summary.converged {
                10.0 * tolerance
            } else {
                f64::MAX
            };
            let size = customers[load].population.as_ref().map_or(baseline, |population| {
                population
                    .members
                    .imports
                    .iter()
                    .sum::<f64>()
                    .max(self.steps as f64 * f64::from(baseline == 0.0))
            });
            if !within(missed, (allowed + 1e-12) * size) {
                let step = (0..self.steps)
                    .max_by(|&first, &second| miss(first).total_cmp(&miss(second)))
                    .unwrap_or(0);
                self.findings.add(
                    self.load_place(load),
                    "demand",
                    Some(step),
                    format_args!(
                        "is {}, and the response to its price is {}",
                        service.demand[step], response[step]
                    ),
                );
            }
            let marks = self.column(self.load_place(load), &["clipped"]);
            self.expect(self.load_place(load), &["clipped"], 0.0, |step| {
                clipped[step].map_or(marks[step].round().clamp(0.0, 1.0), f64::from)
            });
            (all_misses, all_baselines) = (all_misses + missed, all_baselines + baseline);
        }
        let residual = if all_misses == 0.0 { 0.0 } else { all_misses / all_baselines };
        let is_sampled =
            billed.iter().filter_map(|load| load.with_hub.as_ref()).any(|reworked| reworked.demand.is_none());
        let overstated = if self.model.settings.rule == PriceRule::Marginal || is_sampled {
            0.0
        } else {
            summary.residual - residual
        };
        let whole = Place { kind: "", name: "" };
        if summary.residual.is_finite()
            && !within((residual - summary.residual).max(overstated), 1e-12 + 1e-3 * residual)
        {
            self.findings.add(
                whole,
                "residual",
                None,
                format_args!("is {:e}, and should be {residual:e}", summary.residual),
            );
        }
        if summary.converged && !within(summary.residual, tolerance) {
            self.findings.add(
                whole,
                "converged",
                None,
                format_args!("is true, but the residual is above the tolerance"),
            );
        }
        self.expect(whole, &["converged"], 0.0, |_| f64::from(summary.converged));
        self.revenues();
        self.without_hub(&mut billed, &perceived);
        billed
    }

    /// As it took part.
    fn customer(&self, load: usize) -> Cow<'a, Customer> {
        let customer = &self.model.customers[load];
        if self.model.settings.inelastic {
            Cow::Owned(Customer { elasticity: None, ..customer.clone() })
        } else {
            Cow::Borrowed(customer)
        }
    }

    /// A load's demand at `prices`, and whether it is clipped in each step where that is beyond doubt. Where only some of
    /// its members were `reworked`, it is taken as `reported`.
    fn response(
        &self,
        load: usize,
        prices: &[Cow<[f64]>],
        reworked: Option<&Reworked>,
        reported: &[f64],
    ) -> (Series, Vec<Option<bool>>) {
        let customer = self.customer(load);
        match reworked {
            Some(Reworked { demand: Some(demand), clipped, .. }) => (demand.clone(), clipped.clone()),
            Some(_) => (reported.to_vec(), vec![None; self.steps]),
            None => Responder::new(&self.hub.axis, &customer, &self.model.customers, prices).respond(
                &self.hub.loads[load].baseline,
                &prices[load],
                customer.reference_price.as_deref().unwrap_or_default(),
                1.0,
            ),
        }
    }

    /// Without the hub each load pays its supply's price, with the emissions and its own peaks, and responds to that.
    /// A load that names no supply keeps the price that it `perceived` with the hub.
    fn without_hub(&mut self, billed: &mut [Billed], perceived: &[Cow<[f64]>]) {
        let customers: &[Customer] = &self.model.customers;
        let mut prices = perceived.to_vec();
        for load in (0..customers.len()).filter(|&load| customers[load].without_hub.is_some()) {
            prices[load] = self.column(self.load_place(load), &["without_hub", "price"]);
        }
        for (load, customer) in customers.iter().enumerate() {
            let Some(supply) = customer.without_hub.map(|supply| &self.hub.supplies[supply]) else {
                continue;
            };
            if customer.population.is_some() {
                let alone = Customer { tariff: Tariff::dynamic(""), ..self.customer(load).into_owned() };
                billed[load].without_hub =
                    self.rework(load, &alone, &alone.tariff.quote(&prices[load], &[]), &prices, None);
            }
            let place = self.load_place(load);
            let reported = self.column(place, &["without_hub", "demand"]);
            let (demand, _) = self.response(load, &prices, billed[load].without_hub.as_ref(), &reported);
            self.expect(place, &["without_hub", "demand"], 1e-9 * peak(&demand), |step| demand[step]);
            if self.record.summary.flags.iter().any(|flag| flag == crate::results::summary::UNSETTLED_ALONE) {
                continue;
            }
            let mut price: Series = supply
                .price
                .iter()
                .zip(&supply.emissions.cost)
                .map(|(price, emissions)| price + emissions)
                .collect();
            for (charge, period) in supply
                .demand_charges
                .iter()
                .flat_map(|charge| charge.periods.iter().map(move |period| (charge, period)))
            {
                let (most, sum) = period
                    .iter()
                    .fold((0.0, 0.0), |(most, sum), &step| (demand[step].max(most), sum + demand[step]));
                for &step in period.iter().filter(|_| sum > 0.0) {
                    price[step] += charge.price * most / (self.hours * sum);
                }
            }
            self.expect(place, &["without_hub", "price"], 1e-9 * peak(&price), |step| price[step]);
        }
    }
}
