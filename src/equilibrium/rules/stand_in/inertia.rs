//! Holds the demand near that of the last iteration, where a traced price may fall as demand rises.
//!
//! A store that gives out cheap energy at a peak has that effect. The lines may then cross the hub's prices in several
//! places, and the loop would leap between them. So the search sees a price that rises more steeply, by a proximal term
//! that vanishes at the equilibrium:
//!
//! ```text
//! price in the search = the hub's price + stiffness · (demand − the demand of the last iteration)
//! ```
//!
//! Stiffness slows the loop, so only a hub with stores starts with any. A line that stops improving gets more.

use super::lines::Lines;
use crate::equilibrium::market::Market;
use crate::statistics::mean;

/// With this stiffness, a rise of demand by the loads' mean size adds this share of the hub's mean price.
const FIRST_STIFFNESS: f64 = 0.8;
/// The stiffness doubles up to this multiple of the first.
const MOST_STIFFENING: f64 = 16.0;
/// The lines' errors are compared from one span of so many iterations to the next.
const SPAN: usize = 20;
/// A line is improving if its largest error in a span is below this share of that in the span before.
const IMPROVING: f64 = 0.7;
/// An error below this share of the loads' mean size is no leap, and stiffness would only slow its fall.
const LARGE_ERROR: f64 = 3e-3;

#[derive(Default)]
pub struct Inertia {
    lines: Vec<LineInertia>,
    iterations: usize,
}

struct LineInertia {
    stiffness: f64,
    first_stiffness: f64,
    /// The largest error so far in this span, and that of the span before.
    error: f64,
    error_before: f64,
}

impl Inertia {
    /// The price that a line adds for each unit of demand. It is zero until an iteration has been observed.
    pub fn stiffness(&self, line: usize) -> f64 {
        self.lines.get(line).map_or(0.0, |line| line.stiffness)
    }

    /// Takes note of an iteration: the hub's price of each line, and how far its demand was from the customers' response,
    /// as a share of its mean size.
    pub fn observe(
        &mut self,
        market: &Market,
        lines: &Lines,
        prices: &[f64],
        errors: impl Iterator<Item = f64>,
    ) {
        if self.lines.is_empty() {
            let mean_price = mean(prices.iter().map(|price| (price.abs(), 1.0))).max(0.0);
            for line in &lines.list {
                let first_stiffness = FIRST_STIFFNESS * mean_price / line.mean_size(market);
                let stiffness = if market.model.hub.storages.is_empty() { 0.0 } else { first_stiffness };
                self.lines.push(LineInertia {
                    stiffness,
                    first_stiffness,
                    error: 0.0,
                    error_before: f64::INFINITY,
                });
            }
        }
        self.lines.iter_mut().zip(errors).for_each(|(line, error)| line.error = line.error.max(error.abs()));
        self.iterations += 1;
        if !self.iterations.is_multiple_of(SPAN) {
            return;
        }
        let mean_error = mean(self.lines.iter().map(|line| (line.error, 1.0)));
        for line in &mut self.lines {
            if line.error > IMPROVING * line.error_before && line.error >= mean_error.max(LARGE_ERROR) {
                line.stiffness = (2.0 * line.stiffness)
                    .clamp(line.first_stiffness, MOST_STIFFENING * line.first_stiffness);
            }
            line.error_before = std::mem::take(&mut line.error);
        }
    }
}
