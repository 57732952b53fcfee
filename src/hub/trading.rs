//! The terms on a pollutant's total over the horizon: a free quota, rising prices and a cap.
//!
//! With the total `E`, and blocks `k = 0, 1, …` that end at `end_k`:
//!
//! ```text
//! cost(E) = price_0 · (E − free) + Σ_(k ≥ 1) (price_k − price_(k−1)) · max(0, E − end_(k−1))        E ≤ cap
//! ```
//!
//! The part `price_0 · E` is a plain price, and is in each component's [`Emissions::cost`](super::Emissions).

use super::{Hub, Series};
use crate::words::rounded;

#[derive(Clone, Debug, PartialEq)]
pub struct Trading {
    pub pollutant: String,
    pub free: f64,
    /// There is at least one, and their prices do not fall.
    pub blocks: Vec<EmissionBlock>,
    /// It is infinite if there is none.
    pub cap: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct EmissionBlock {
    /// The total at which the block ends, with the quota. It is infinite for the last block.
    pub end: f64,
    pub price: f64,
}

impl Trading {
    pub fn first_price(&self) -> f64 {
        self.blocks[0].price
    }

    /// The price of the next unit, once `total` has been emitted.
    pub fn price_beyond(&self, total: f64) -> f64 {
        let ended = self.blocks.partition_point(|block| block.end <= total);
        self.blocks[ended.min(self.blocks.len() - 1)].price
    }

    pub fn has_cap(&self) -> bool {
        self.cap.is_finite()
    }

    /// Whether what is emitted in one step can change what emitting costs in another.
    pub fn links_steps(&self) -> bool {
        self.has_cap() || self.price_beyond(f64::INFINITY) > self.first_price()
    }

    /// Its row in the table that `check` prints.
    pub fn describe(&self) -> [String; 3] {
        let mut parts = Vec::new();
        parts.extend((self.free > 0.0).then(|| format!("{} free", rounded(self.free))));
        for EmissionBlock { end, price } in &self.blocks {
            let price = rounded(*price);
            parts.push(match end.is_finite() {
                true => format!("price {price} up to a total of {}", rounded(*end)),
                false => format!("price {price}"),
            });
        }
        parts.extend(self.has_cap().then(|| format!("cap {}", rounded(self.cap))));
        [format!("emissions.{}", self.pollutant), String::new(), parts.join(", ")]
    }
}

impl Hub {
    /// The factors of the pollutants with blocks or a cap, in a fixed order. Those of other pollutants reach the
    /// dispatch only through their cost.
    pub fn linking_factors_mut(&mut self) -> Vec<&mut Series> {
        let Self { supplies, sources, converters, trading, .. } = self;
        let mut all = Vec::new();
        for supply in supplies {
            all.push(&mut supply.emissions);
            all.extend(supply.export.as_mut().map(|export| &mut export.credit));
        }
        all.extend(sources.iter_mut().map(|source| &mut source.emissions));
        all.extend(converters.iter_mut().map(|converter| &mut converter.emissions));
        let links =
            |name: &String| trading.iter().any(|terms| terms.pollutant == *name && terms.links_steps());
        let factors = all.into_iter().flat_map(|emissions| &mut emissions.factors);
        factors.filter(|(pollutant, _)| links(pollutant)).map(|(_, factor)| factor).collect()
    }
}
