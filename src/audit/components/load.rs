//! Checks how a load is served. Its demand is taken as given here, and [`crate::audit::customers`] checks it.
//!
//! ```text
//! served_t = demand_t − unserved_t + Σ programmes (up_t − down_t)
//! unserved_t + Σ programmes down_t ≤ demand_t
//! ```
//!
//! Load may go unserved only if it has a `lost_load_price`.

use super::programme::{self, Demand, Moves};
use crate::audit::ledger::{Flow, Ledger};
use crate::model::PriceRule;

pub struct LoadFlows {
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
    let values = ledger.column(subject, &["demand"]).into_owned();
    let lag = lag(ledger, index);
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
    LoadFlows { demand: values, served, unserved, programmes, lag }
}

/// Returns [`Demand::lag`]. The loop's residual bounds it, and so does the loop's tolerance if it converged.
fn lag(ledger: &Ledger, load: usize) -> f64 {
    let settings = &ledger.model.settings;
    let summary = ledger.record.summary;
    if settings.rule != PriceRule::Marginal || !ledger.is_elastic(load) {
        return 0.0;
    }
    let from_residual =
        summary.residual * ledger.hub.loads.iter().flat_map(|load| &load.baseline).sum::<f64>();
    let from_tolerance = settings.tolerance * ledger.hub.loads[load].baseline.iter().sum::<f64>();
    if summary.converged { from_residual.min(from_tolerance) } else { from_residual }
}
