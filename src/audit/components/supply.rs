//! Checks the components through which energy enters or leaves the hub.
//!
//! ```text
//! supply   min_t ≤ import_t ≤ max_t        0 ≤ export_t ≤ export.max_t
//!          import_t ≤ peak_p               for each step t in each period p of a demand charge
//! source   0 ≤ output_t ≤ rating · profile_t        curtailed_t = rating · profile_t − output_t
//! dump     0 ≤ input_t ≤ max_t
//! ```
//!
//! A supply whose export is `exclusive` does not buy and sell in one step, and its minimum holds only while it buys.

use super::modes::{check_either_or, check_minimum_rate};
use crate::audit::findings::Subject;
use crate::audit::ledger::{Flow, Ledger};
use crate::audit::tolerance::TOLERANCE;
use crate::hub::{Dump, Source, Supply};

pub struct SupplyFlows {
    pub import: Flow,
    pub export: Flow,
}

pub fn check_supply<'a>(ledger: &mut Ledger<'a>, supply: &'a Supply) -> SupplyFlows {
    let subject = Subject::new("supply", &supply.name);
    let export_terms = supply.export.as_ref();
    let exclusive = export_terms.is_some_and(|export| export.exclusive);
    ledger.expect(subject, &["price"], 0.0, |step| supply.price[step]);
    let values = ledger.column(subject, &["import"]);
    let bounds = |step: usize| (if exclusive { 0.0 } else { supply.min[step] }, supply.max[step]);
    let price = |step: usize| supply.price[step] + supply.emissions.cost[step];
    let import = ledger.enter(subject, "import", &values, bounds, price);
    let export = ledger.enter_column(
        subject,
        "export",
        |step| export_terms.map_or(0.0, |export| export.max[step]),
        |step| export_terms.map_or(0.0, |export| -export.price[step] - export.credit.cost[step]),
    );
    ledger.feed(import, supply.carrier, |_| 1.0);
    if export_terms.is_some() {
        ledger.feed(export, supply.carrier, |_| -1.0);
    }
    if exclusive {
        check_either_or(ledger, import, export);
        check_minimum_rate(ledger, import, |step| supply.min[step]);
    }
    enter_demand_charges(ledger, subject, supply, import);
    SupplyFlows { import, export }
}

/// The peaks are not reported, so they are worked out from the imports. Each period's peak is entered as a variable of
/// the period's first step.
fn enter_demand_charges<'a>(ledger: &mut Ledger<'a>, subject: Subject<'a>, supply: &Supply, import: Flow) {
    for (number, charge) in (1_usize..).zip(&supply.demand_charges) {
        let mut peaks = vec![0.0; ledger.steps];
        let mut upper = vec![0.0; ledger.steps];
        for period in &charge.periods {
            peaks[period[0]] = ledger.peak_in(import, period);
            upper[period[0]] = f64::INFINITY;
        }
        // The ledger takes prices per unit of energy, and this charge is per unit of power.
        let price = charge.price / ledger.hours;
        let peak = ledger.enter(subject, "peak", &peaks, |step| (0.0, upper[step]), |_| price);
        let under_peak = ledger.linking_constraint(subject, "peak", &["under_peak", &number.to_string()]);
        for period in &charge.periods {
            for &step in period {
                let mut row = ledger.row(under_peak, step, 0.0);
                ledger.add(&mut row, import, step, 1.0);
                ledger.add(&mut row, peak, period[0], -1.0);
                ledger.check_at_most(row, 0.0);
            }
        }
        ledger.fix_if_rolling(peak, 0..ledger.steps);
        ledger.fix_if_rolling(import, 0..ledger.steps);
    }
}

pub fn check_source<'a>(ledger: &mut Ledger<'a>, source: &'a Source) -> Flow {
    let subject = Subject::new("source", &source.name);
    let available = |step: usize| source.rating * source.profile[step];
    // Each unit that is taken saves the cost of curtailing it.
    let price = |step: usize| source.cost[step] + source.emissions.cost[step] - source.curtailment_cost[step];
    ledger.expect(subject, &["available"], 0.0, available);
    let output = ledger.enter_column(subject, "output", available, price);
    ledger.feed(output, source.carrier, |_| 1.0);
    // Results of earlier releases do not report curtailment.
    if source.has_curtailment_cost() || !ledger.record.summary.sources.is_empty() {
        let left: Vec<f64> =
            (0..ledger.steps).map(|step| available(step) - ledger.at(output, step)).collect();
        let allowance = ledger.negligible + TOLERANCE * ledger.peak(output);
        ledger.expect(subject, &["curtailed"], allowance, |step| left[step]);
    }
    output
}

pub fn check_dump<'a>(ledger: &mut Ledger<'a>, dump: &'a Dump) -> Flow {
    let subject = Subject::new("dump", &dump.name);
    let input = ledger.enter_column(subject, "input", |step| dump.max[step], |step| dump.cost[step]);
    ledger.feed(input, dump.carrier, |_| -1.0);
    input
}
