//! Finds the features of a case that the linear model cannot express.

use crate::demand::{Customer, Form};
use crate::hub::ProgrammeKind;
use crate::model::Model;
use crate::tariff::{Quote, Tariff};

/// Names each such feature, as a clause for a warning. With any of them, the linear model's optimum proves nothing.
pub fn doubts(model: &Model, responding: &[usize], quotes: &[Quote]) -> Vec<String> {
    let mut doubts = Vec::new();
    for (index, (load, customer)) in model.hub.loads.iter().zip(&model.customers).enumerate() {
        let mut doubt = |reason: &str| doubts.push(format!("load `{}` {reason}", load.name));
        let tariff = &customer.tariff;
        let responds = responding.contains(&index);
        if has_unstated_offers(customer) {
            doubt("chooses among tariffs whose prices are not all stated");
        } else if responds && customer.menu.is_some() {
            doubt("chooses among tariffs, and responds to the designed price");
        }
        if responds
            && customer.elasticity.as_ref().is_some_and(|elasticity| elasticity.form == Form::Constant)
        {
            doubt(if has_substitution(customer) {
                "has an elasticity of substitution, and the proof covers only linear demand"
            } else {
                "has a constant elasticity, and the proof covers only linear demand"
            });
        }
        if responds && customer.devices().is_some() {
            doubt("has devices, whose response is not linear");
        }
        if responds && tariff.has_net_metering() {
            doubt("has net metering");
        } else if responds && tariff.depends_on_use() {
            doubt("has blocks or a demand charge");
        }
        if responds && has_minimum_or_incentive(tariff) {
            doubt("has a minimum bill or an incentive");
        }
        // Load that a programme shifts is billed in its new step. That changes the payment unless the price is flat.
        let price = &quotes[index].price;
        let is_flat = !responds
            && customer.menu.is_none()
            && tariff.charges.is_none()
            && price.iter().all(|other| *other == price[0]);
        if load
            .programmes
            .iter()
            .any(|programme| !is_flat || matches!(programme.kind, ProgrammeKind::Curtail { .. }))
        {
            doubt("has a programme, so that the dispatch moves its payment");
        }
    }
    doubts.extend(model.settings.rolling.map(|_| "the horizon rolls".into()));
    doubts
}

pub fn has_substitution(customer: &Customer) -> bool {
    customer.elasticity.as_ref().is_some_and(|elasticity| elasticity.substitution.is_some())
}

/// Whether customers choose among tariffs whose prices are not all stated. A design cannot hold such prices.
pub fn has_unstated_offers(customer: &Customer) -> bool {
    customer.menu.is_some() && !(customer.has_stated_prices() && customer.tariffs().all(Tariff::is_stated))
}

pub fn has_minimum_or_incentive(tariff: &Tariff) -> bool {
    let has_minimum = tariff.charges.as_ref().is_some_and(|charges| {
        !charges.yearly_minimums.is_empty() || charges.cycles.iter().any(|cycle| cycle.minimum.is_finite())
    });
    has_minimum || tariff.incentive.is_some()
}
