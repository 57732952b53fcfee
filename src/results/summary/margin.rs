//! The parts of the hub's margin.

use serde::{Deserialize, Serialize};

/// The items that separate payments from cost. They add up to the hub's margin.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Margin {
    /// What the loads pay before incentives, less the cost of serving them at the hub's prices.
    pub tariffs: f64,
    pub incentives: f64,
    /// The income from exports, less their cost at the hub's prices.
    pub exports: f64,
    pub programme_rewards: f64,
    pub lost_load: f64,
    pub dumps: f64,
    /// Results of earlier releases have neither this item nor the next.
    #[serde(default)]
    pub curtailment: f64,
    /// Minus the cost of the energy that the stores' drains take, at the hub's prices.
    #[serde(default)]
    pub drains: f64,
    pub stored_energy: f64,
    /// The cost that the hub's prices pass on, less the cost that there is to pass on. Under the price rule `traced`
    /// it is minus the cost that has no useful output, and minus the value of the surplus that customers' devices export.
    /// Under the others it is the rule's own deficit or rent.
    pub price_rule: f64,
}

impl Margin {
    /// Returns each item with its name in `summary.json`.
    pub fn named(&self) -> [(&'static str, f64); 10] {
        [
            ("tariffs", self.tariffs),
            ("incentives", self.incentives),
            ("exports", self.exports),
            ("programme_rewards", self.programme_rewards),
            ("lost_load", self.lost_load),
            ("dumps", self.dumps),
            ("curtailment", self.curtailment),
            ("drains", self.drains),
            ("stored_energy", self.stored_energy),
            ("price_rule", self.price_rule),
        ]
    }

    pub fn items(&self) -> [f64; 10] {
        self.named().map(|(_, amount)| amount)
    }
}
