//! What the kinds of component are made of, and what each must tell of itself.

use crate::statistics::extent;
use crate::words::rounded;

/// One value for each step.
pub type Series = Vec<f64>;

/// A place in the hub's list of carriers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Carrier(pub usize);

/// What is emitted for each unit of energy.
#[derive(Clone, Debug)]
pub struct Emissions {
    pub factors: Vec<(String, Series)>,
    /// The factors at their pollutants' prices.
    pub cost: Series,
}

impl Emissions {
    /// `price` with the cost of the emissions.
    pub fn added_to(&self, price: &[f64]) -> Series {
        price.iter().zip(&self.cost).map(|(price, cost)| price + cost).collect()
    }
}

pub trait Described {
    /// Every series that a scenario might change, in a fixed order.
    fn series_mut(&mut self) -> Vec<&mut Series>;

    fn emissions(&self) -> Vec<&Emissions>;

    /// Its lines in `check`: its name, its carriers and its main figures.
    fn describe(&self, carriers: &[String]) -> Vec<[String; 3]>;
}

/// The range of a series, for people to read.
pub fn span(values: &[f64]) -> String {
    match extent(values.iter().copied()) {
        None => "none".into(),
        Some((least, most)) if least == most => rounded(least),
        Some((least, most)) => format!("{} to {}", rounded(least), rounded(most)),
    }
}
