//! Checks that the totals in `summary.json` follow from the flows and the prices.
//!
//! ```text
//! hub_cost   = Σ parts of the cost            see `costs`
//! payments   = Σ loads' payments              see `loads`
//! hub_margin = payments − hub_cost = Σ items of `margin`
//! ```

mod costs;
mod indices;
mod loads;
mod peak_period;
pub mod peaks;
mod sources;

use super::components::Flows;
use super::customers::CheckedLoad;
use super::findings::Subject;
use super::ledger::Ledger;
use super::tolerance::{Sum, TOLERANCE, max_abs};
use crate::hub::Carrier;
use crate::results::devices::Stage;
use crate::results::summary::Profile;
use peaks::CarrierLoad;

/// `trading_cost` is what quotas and blocks add to the cost of emissions.
pub fn check(ledger: &mut Ledger, flows: &Flows, checked_loads: &[CheckedLoad], trading_cost: Sum) {
    let summary = ledger.record.summary;
    let cost = costs::check(ledger, flows, trading_cost);
    for (supply, flows) in ledger.hub.supplies.iter().zip(&flows.supplies) {
        let imports: Vec<f64> = (0..ledger.steps).map(|step| ledger.at(flows.import, step)).collect();
        let subject = Subject::new("supplies", &supply.name);
        check_profile(ledger, subject, summary.supplies.get(&supply.name), &imports, max_abs(&imports));
        if let Some(found) = summary.supplies.get(&supply.name).and_then(|profile| profile.cost) {
            let paid = ledger.cost(|step| imports[step], |step| supply.price[step]);
            ledger.expect_total(subject, "cost", found, Sum { size: paid.size + cost.size, ..paid });
        }
    }
    sources::check(ledger, flows);
    for (carrier, name) in ledger.hub.carriers.iter().enumerate() {
        let carrier = Carrier(carrier);
        if ledger.hub.loads.iter().any(|load| load.carrier == carrier) {
            let served = CarrierLoad::new(ledger, carrier, Stage::After);
            let found = summary.carriers.get(name);
            check_profile(ledger, Subject::new("carriers", name), found, &served.power, served.peak);
            if let Some(found) = found {
                peaks::check(ledger, carrier, found, &served);
            }
        }
    }
    let mut payments = Sum::default();
    let mut unserved = 0.0;
    for (load, checked) in checked_loads.iter().enumerate() {
        payments = payments + loads::check(ledger, flows, load, checked);
        peak_period::check(ledger, load);
        unserved += ledger.energy(flows.loads[load].unserved);
    }
    ledger.expect_total(Subject::RUN, "payments", summary.payments, payments);
    ledger.expect_total(Subject::RUN, "unserved_energy", summary.unserved_energy, Sum::of(unserved));
    let margin = payments - cost;
    ledger.expect_total(Subject::RUN, "hub_margin", summary.hub_margin, margin);
    let items = summary.margin.items();
    let margin = Sum { size: margin.size + max_abs(&items), ..margin };
    ledger.expect_total(Subject::RUN, "margin", items.iter().sum(), margin);
}

/// Checks the energy, the peak and the load factor of a series of `power`.
fn check_profile(ledger: &mut Ledger, subject: Subject, found: Option<&Profile>, power: &[f64], peak: f64) {
    let energy = ledger.hub.energy(power);
    let mut load_factor = energy / (ledger.hours * ledger.steps as f64 * peak);
    // A carrier that exports on the whole has no load factor. One whose mean is a rounding error may have one.
    if load_factor < -TOLERANCE
        || (load_factor < 0.0 && found.is_some_and(|found| found.load_factor.is_nan()))
    {
        load_factor = f64::NAN;
    }
    let gross_energy = ledger.hours * power.iter().map(|power| power.abs()).sum::<f64>();
    for (name, found, expected) in [
        ("energy", found.map(|found| found.energy), Sum { net: energy, size: gross_energy }),
        ("peak", found.map(|found| found.peak), Sum::of(peak)),
        (
            "load_factor",
            found.map(|found| found.load_factor),
            Sum { net: load_factor, size: gross_energy / (ledger.hours * ledger.steps as f64 * peak) },
        ),
    ] {
        ledger.expect_total(subject, name, found.unwrap_or(f64::NAN), expected);
    }
}
