//! Checks how a load is served. Its demand is taken as given here, and [`crate::audit::customers`] checks it.
//!
//! ```text
//! served_t = demand_t − unserved_t + Σ programmes (up_t − down_t)
//! unserved_t + Σ programmes down_t ≤ demand_t
//! ```
//!
//! Load may go unserved only if it has a `lost_load_price`. If the load has devices, these equations hold for the
//! positive part of its demand, and the hub takes what it likes of the rest, for nothing:
//!
//! ```text
//! export_used_t + export_curtailed_t = max(0, −demand_t)
//! ```

use super::programme::{self, Demand, Moves};
use crate::audit::ledger::{Flow, Ledger};
use crate::demand::device::Equipment;
use crate::model::{Model, PriceRule};

pub struct LoadFlows {
    /// It is negative where a load with devices exports.
    pub demand: Vec<f64>,
    pub served: Vec<f64>,
    pub unserved: Flow,
    pub programmes: Vec<Moves>,
    /// See [`Demand::lag`].
    pub lag: f64,
}

pub fn check(ledger: &mut Ledger, index: usize) -> LoadFlows {
    let load = &ledger.hub.loads[index];
    let subject = ledger.load_subject(index);
    ledger.expect(subject, &["baseline"], 0.0, |step| load.baseline[step]);
    let signed = ledger.column(subject, &["demand"]).into_owned();
    let lag = lag(ledger, index);
    let mut values = signed.clone();
    if load.may_export {
        values.iter_mut().for_each(|demand| *demand = demand.max(0.0));
        check_exports(ledger, index, &signed, lag);
    }
    let demand = Demand { subject, values: &values, lag };
    ledger.draw(load.carrier, &values);

    let lost_load_price = load.lost_load_price.as_ref();
    let may_be_shed = lost_load_price.is_some();
    let shares = |_| (0.0, f64::from(may_be_shed));
    let unserved = demand
        .enter_share(ledger, &["unserved"], shares, |step| lost_load_price.map_or(0.0, |price| price[step]));
    if may_be_shed {
        ledger.feed(unserved, load.carrier, |_| 1.0);
    }
    let mut served: Vec<f64> =
        (0..ledger.steps).map(|step| values[step] - ledger.at(unserved, step)).collect();
    let mut programmes = Vec::new();
    for programme in &load.programmes {
        let moves = programme::check(ledger, programme, &demand);
        ledger.feed(moves.up, load.carrier, |_| -1.0);
        ledger.feed(moves.down, load.carrier, |_| 1.0);
        for (step, served) in served.iter_mut().enumerate() {
            *served += ledger.at(moves.up, step) - ledger.at(moves.down, step);
        }
        programmes.push(moves);
    }
    if may_be_shed && !programmes.is_empty() {
        let constraint = ledger.constraint(subject, "served", &["served"]);
        for (step, &demand) in values.iter().enumerate() {
            let mut row = ledger.row(constraint, step, lag);
            for flow in programmes.iter().map(|moves| moves.down).chain([unserved]) {
                ledger.add(&mut row, flow, step, 1.0);
            }
            ledger.check_at_most(row, demand);
        }
    }
    ledger.expect(subject, &["served"], demand.noise() + lag, |step| served[step]);
    let served = ledger.column(subject, &["served"]).into_owned();
    LoadFlows { demand: signed, served, unserved, programmes, lag }
}

/// Enters what the hub takes of a load's surplus, and checks that the rest is reported as curtailed.
fn check_exports(ledger: &mut Ledger, load: usize, demand: &[f64], lag: f64) {
    let subject = ledger.load_subject(load);
    let surplus: Vec<f64> = demand.iter().map(|demand| (-demand).max(0.0)).collect();
    let values = ledger.column(subject, &["export_used"]);
    // A value that is within the lag of a bound is taken to be on it.
    let near =
        |bound: f64, step: usize| if (values[step] - bound).abs() <= lag { values[step] } else { bound };
    let bounds = |step: usize| (near(0.0, step), near(surplus[step], step));
    let used = ledger.enter(subject, "export_used", &values, bounds, |_| 0.0);
    ledger.feed(used, ledger.hub.loads[load].carrier, |_| 1.0);
    let noise = Demand { subject, values: demand, lag }.noise();
    ledger.expect(subject, &["export_curtailed"], noise + lag, |step| surplus[step] - values[step]);
}

/// Returns the size by which a load's residual is divided: the sum of its baseline. With devices it is the sum of the
/// flows behind the meters under the reference tariff, and at least the batteries' capacity over the length of a step.
pub fn size_of_load(model: &Model, load: usize) -> f64 {
    let customer = &model.customers[load];
    let Some(flows) = customer.devices().and_then(|devices| devices.at_reference.as_ref()) else {
        return model.hub.loads[load].baseline.iter().map(|power| power.abs()).sum();
    };
    let gross: f64 = flows.power.iter().flatten().chain(&flows.consumption).map(|power| power.abs()).sum();
    let mut capacity = 0.0;
    for member in customer.population().iter().flat_map(|population| &population.members.list) {
        for device in member.household.iter().flat_map(|household| &household.devices) {
            if let Equipment::Battery(battery) = &device.equipment {
                capacity += member.weight * battery.capacity;
            }
        }
    }
    gross.max(capacity / model.hub.axis.hours())
}

/// Returns [`Demand::lag`]. The loop's residual bounds it, and so does the loop's tolerance if it converged.
fn lag(ledger: &Ledger, load: usize) -> f64 {
    let settings = &ledger.model.settings;
    let summary = ledger.record.summary;
    let responds = ledger.is_elastic(load) || ledger.model.customers[load].devices().is_some();
    if settings.rule != PriceRule::Marginal || !responds {
        return 0.0;
    }
    let size = |load: usize| size_of_load(ledger.model, load);
    let from_residual = summary.residual * (0..ledger.hub.loads.len()).map(size).sum::<f64>();
    let from_tolerance = settings.tolerance * size(load);
    if summary.converged { from_residual.min(from_tolerance) } else { from_residual }
}
