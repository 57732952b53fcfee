//! The behaviour of a load that is one customer, and whose bill is a price for each step.
//!
//! The price then does not depend on the demand, so the response needs no search. A population of one gives the same
//! answers, more slowly.

use super::accounts::{Accounts, Delivery, Service, Statement};
use super::behaviour::{Behaviour, Offer, PaidResponse};
use super::device::DeviceStatement;
use super::evidence::Extrapolation;
use super::impact::Breakdown;
use super::response::{Response, respond_one};
use super::welfare;
use crate::hub::Series;
use crate::statistics::peak;
use crate::tariff::Bill;

pub struct ClosedForm<'a>(pub Offer<'a>);

impl ClosedForm<'_> {
    /// What the customer earns by using less than its baseline.
    fn incentive(&self, demand: &[f64]) -> f64 {
        let Offer { hub, load, .. } = self.0;
        let Some(rate) = &self.0.customer().tariff.incentive else { return 0.0 };
        let pairs = hub.loads[load].baseline.iter().zip(demand);
        let reduction: Series = pairs.map(|(baseline, demand)| (baseline - demand).max(0.0)).collect();
        hub.value(&reduction, rate)
    }
}

impl Behaviour for ClosedForm<'_> {
    fn respond(&self) -> Response {
        let Offer { hub, customers, load, perceived, .. } = self.0;
        respond_one(hub, customers, perceived, load)
    }

    fn respond_and_pay(&self, service: &Service) -> PaidResponse {
        let Offer { hub, quote, .. } = self.0;
        let response = self.respond();
        let served = service.serve(&response.net_load, 1.0).into_owned();
        let payment = hub.value(&served, &quote.price) - self.incentive(&response.demand);
        PaidResponse { response, payment, served }
    }

    fn accounts(&self, Delivery { response, demand, served, hub_price, .. }: Delivery) -> Accounts {
        let Offer { hub, customers, load, quote, perceived, .. } = self.0;
        let baseline = &hub.loads[load].baseline;
        let incentive = self.incentive(demand);
        let bill = Bill::of_energy(hub.value(served, &quote.price) - incentive);
        let statement = Statement {
            weight: 1.0,
            baseline_energy: hub.energy(baseline),
            energy: hub.energy(served),
            peak: peak(served),
            reference_bill: customers[load].reference_price.as_ref().map(|price| hub.value(baseline, price)),
            bill_before_response: hub.value(baseline, &quote.price),
            bill,
            benefit_change: welfare::benefit_change(hub, customers, perceived, load, response, demand),
            cost_to_serve: hub.value(served, hub_price),
            banked_energy: 0.0,
            breakdown: Breakdown::default(),
            devices: DeviceStatement::default(),
        };
        Accounts {
            bill,
            incentive,
            statements: vec![statement],
            energy_price: quote.price.clone(),
            perceived_price: perceived[load].clone(),
            members_without_reference: 0,
            extrapolation: Extrapolation::of_closed_form(self.0, &response.demand),
            by_tariff: Vec::new(),
        }
    }
}
