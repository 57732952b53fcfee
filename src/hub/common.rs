//! The types that all kinds of component share.

use crate::statistics::extent;
use crate::words::rounded;

/// One value for each step.
pub type Series = Vec<f64>;

/// An energy carrier, such as electricity or heat, as an index into the hub's list of carriers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Carrier(pub usize);

/// What a component emits for each unit of energy.
#[derive(Clone, Debug)]
pub struct Emissions {
    /// The name of each pollutant, with its emission factor.
    pub factors: Vec<(String, Series)>,
    /// The sum of the factors, each times its pollutant's price, or the price of its first block.
    pub cost: Series,
}

impl Emissions {
    pub fn factor(&self, pollutant: &str) -> Option<&Series> {
        self.factors.iter().find(|(name, _)| name == pollutant).map(|(_, factor)| factor)
    }

    /// `price` plus the cost of the emissions.
    pub fn added_to(&self, price: &[f64]) -> Series {
        price.iter().zip(&self.cost).map(|(price, cost)| price + cost).collect()
    }
}

/// What code outside the dispatch needs from every kind of component.
pub trait Described {
    /// Every series that a scenario might change, in a fixed order.
    fn series_mut(&mut self) -> Vec<&mut Series>;

    fn emissions(&self) -> Vec<&Emissions>;

    /// The component's rows in the table that `check` prints. A row has its name, its carriers and its main
    /// values.
    fn describe(&self, carriers: &[String]) -> Vec<[String; 3]>;
}

/// The cost of `power` at `price`, over steps of this length. Steps with no power, or with no price (NaN),
/// are left out.
pub fn value(hours: f64, power: &[f64], price: &[f64]) -> f64 {
    let priced = power.iter().zip(price).filter(|(power, price)| **power != 0.0 && !price.is_nan());
    hours * priced.map(|(power, price)| power * price).sum::<f64>()
}

/// Whether a series differs between any two steps.
pub fn varies(values: &[f64]) -> bool {
    values.iter().any(|value| *value != values[0])
}

/// The range of a series as text, such as "3 to 8".
pub fn range_text(values: &[f64]) -> String {
    match extent(values.iter().copied()) {
        None => "none".into(),
        Some((least, most)) if least == most => rounded(least),
        Some((least, most)) => format!("{} to {}", rounded(least), rounded(most)),
    }
}
