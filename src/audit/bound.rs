//! The bound on the cost.
//!
//! Each row is checked at the reported flows, and its multiplier is taken off the price of each flow in it. By weak
//! duality no dispatch is cheaper by more than the sum, over flows, of that *reduced* price times the distance to the
//! bound that it favours, plus each inequality's multiplier times its slack. At an optimum every such product is zero.

use super::TOLERANCE;
use super::book::{Book, Entry, Flow, Loose, peak, within};
use crate::hub::Carrier;

impl Book<'_> {
    /// The price of an ordinary flow for a step, below a small share of which a price is rounding.
    pub fn usual_price(&self) -> f64 {
        let mut prices: Vec<f64> =
            self.accounts.iter().map(|account| account.price).filter(|price| *price > 0.0).collect();
        prices.sort_unstable_by(f64::total_cmp);
        let ordinary = prices.get(prices.len() / 4).map_or(1.0, |low| 1e3 * low);
        prices.iter().rev().copied().find(|price| *price <= ordinary).unwrap_or(1.0)
    }

    /// How much cheaper a dispatch could be by the multipliers. Names each flow and row that adds to it.
    pub fn excess_cost(&mut self) -> f64 {
        if self.record.multipliers.is_none() {
            return 0.0;
        }
        for [first, second] in std::mem::take(&mut self.idle_pairs) {
            // The answer is in either mode, so it is held to the one in which it does better.
            let gain = |entry: &Entry| if entry.upper > 0.0 { -entry.reduced } else { f64::MIN };
            let (flow, step) = if gain(self.entry(first.0, first.1)) > gain(self.entry(second.0, second.1)) {
                first
            } else {
                second
            };
            self.entry(flow, step).upper = 0.0;
        }
        let (usual, mut excess) = (self.usual_price(), 0.0);
        let throughputs: Vec<f64> =
            (0..self.hub.carriers.len()).map(|carrier| self.throughput(Carrier(carrier))).collect();
        let largest = peak(&throughputs);
        for (account, entries) in self.accounts.iter().zip(self.entries.chunks(self.steps)) {
            let around =
                account.carrier.map_or(largest, |carrier| throughputs[carrier.0]).max(self.trace / TOLERANCE);
            for (step, entry) in entries.iter().enumerate() {
                let distance =
                    if entry.reduced > 0.0 { entry.value - entry.lower } else { entry.upper - entry.value };
                if distance <= self.trace || entry.reduced == 0.0 {
                    continue;
                }
                // A move far beyond all the flows around it would only multiply the rounding in the multipliers.
                let size = account.peak.max(around.min(entry.upper - entry.lower));
                let saving = entry.reduced.abs() * distance.min(size);
                excess += saving;
                if !within(saving, TOLERANCE * size * (entry.weight + usual)) {
                    let way = if entry.reduced > 0.0 { "less" } else { "more" };
                    self.findings.add(
                        account.place,
                        account.field,
                        Some(step),
                        format_args!(
                            "is not optimal: by the multipliers, {way} of it would save {saving:.3e}"
                        ),
                    );
                }
            }
        }
        for Loose { family, step, multiplier, slack, size } in std::mem::take(&mut self.loose) {
            let size = if size > 0.0 { size } else { largest.max(self.trace) };
            let saving = if multiplier > 0.0 { multiplier * size } else { -multiplier * slack.min(size) };
            excess += saving;
            if !within(saving, TOLERANCE * size * (multiplier.abs() + usual)) {
                self.findings.add(
                    family.place,
                    family.rule,
                    Some(step),
                    format_args!("has a multiplier of {multiplier:.3e}, which does not fit an optimum"),
                );
            }
        }
        excess
    }

    /// On a rolling horizon each window is optimal only for what it sees, so a flow that ties steps is taken as it is.
    pub fn hold_if_rolling(&mut self, flow: Flow, is_tied: impl Fn(usize) -> bool) {
        if self.model.settings.rolling.is_some() {
            for step in (0..self.steps).filter(|&step| is_tied(step)) {
                let entry = self.entry(flow, step);
                (entry.lower, entry.upper) = (entry.value, entry.value);
            }
        }
    }
}
