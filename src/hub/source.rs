//! The hub's own generation.

use super::parts::{Carrier, Described, Emissions, Series};
use crate::statistics::peak;
use crate::words::rounded;

#[derive(Clone, Debug)]
pub struct Source {
    pub name: String,
    pub carrier: Carrier,
    /// The power available for each unit of rating.
    pub profile: Series,
    pub rating: f64,
    pub cost: Series,
    pub emissions: Emissions,
    pub size: Option<usize>,
}

impl Described for Source {
    fn series_mut(&mut self) -> Vec<&mut Series> {
        vec![&mut self.profile, &mut self.cost, &mut self.emissions.cost]
    }

    fn emissions(&self) -> Vec<&Emissions> {
        vec![&self.emissions]
    }

    fn describe(&self, carriers: &[String]) -> Vec<[String; 3]> {
        let figures = format!("up to {}", rounded(self.rating * peak(&self.profile)));
        vec![[format!("source.{}", self.name), carriers[self.carrier.0].clone(), figures]]
    }
}
