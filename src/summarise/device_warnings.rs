//! The warnings about what a load's devices did, which only its results can show.

use super::devices::{chooses_times, runs_in_a_year};
use crate::equilibrium::Outcome;
use crate::model::Model;
use crate::results::devices::Households;
use crate::statistics::mean;
use crate::words::{money, rounded};

/// The charge that a battery gains or loses over the run matters from this share of its saving on.
const SHARE_OF_SAVING: f64 = 0.1;

/// Counts the members for whom it matters that exports earn more than imports cost. Those are the ones who decide
/// something: their consumption, the times of a device, or at a negative price whether to stop their panels.
pub fn members_misled_by_export_price(outcome: &Outcome, load: usize) -> Option<usize> {
    let customer = &outcome.customers[load];
    let capped = outcome.last.responses[load].devices.as_ref()?.members_with_capped_export_price;
    if customer.devices()?.tables.is_empty() {
        return None;
    }
    let all_decide = customer.elasticity.is_some() || outcome.price(load).iter().any(|price| *price < 0.0);
    let members = customer.population()?.members.list.iter();
    Some(members.filter(|member| all_decide || chooses_times(member)).count().min(capped))
}

/// Warns of each self-consumption battery whose saving owes much to its ending emptier or fuller than it began.
pub fn of_opening_charge(model: &Model, outcome: &Outcome, load: usize, results: &Households) -> Vec<String> {
    let hub = &*model.hub;
    let flows = outcome.last.responses[load].devices.as_ref();
    let Some((devices, flows)) = outcome.customers[load].devices().zip(flows) else { return Vec::new() };
    let prices = outcome.accounts[load].perceived_price.iter().filter(|price| price.is_finite());
    let price = mean(prices.map(|price| (price.abs(), 1.0)));
    let mut warnings = Vec::new();
    for (table, supplied) in devices.tables.iter().zip(&flows.from_opening_charge) {
        let device = &results.devices[&table.name];
        let Some(saving) = device.yearly_saving else { continue };
        let energy = hub.axis.hours() * supplied / device.owners;
        let yearly_value = runs_in_a_year(hub) * price * energy.abs();
        if yearly_value > SHARE_OF_SAVING * saving.abs() {
            let (state, error) = if energy > 0.0 { ("emptier", "high") } else { ("fuller", "low") };
            warnings.push(format!(
                "device `{}` of load `{}` starts half full at no cost and ends {state}, by {} {}h of output for the mean owner, which at the mean price makes its yearly saving {} {} too {error}; run a time that is long beside what it holds, or use control = \"smart\", which ends as it began",
                table.name,
                hub.loads[load].name,
                rounded(energy.abs()),
                model.units.power,
                money(yearly_value),
                model.units.currency
            ));
        }
    }
    warnings
}
