//! What keeps energy from one step to another.

use super::parts::{Carrier, Described, Emissions, Series};
use crate::words::rounded;

#[derive(Clone, Debug)]
pub struct Storage {
    pub name: String,
    pub carrier: Carrier,
    pub charge_from: Carrier,
    pub capacity: f64,
    pub min_level: f64,
    pub max_level: f64,
    /// `None` is cyclic.
    pub initial_level: Option<f64>,
    /// `None` is free, unless the store is cyclic.
    pub final_level: Option<f64>,
    pub charge: Rate,
    pub discharge: Rate,
    pub standing_loss: f64,
    /// The share of the level that is left after a step.
    pub retention: f64,
    pub cost: f64,
    pub exclusive: bool,
    pub size: Option<usize>,
}

/// One direction of a storage.
#[derive(Clone, Debug)]
pub struct Rate {
    pub min: f64,
    pub max: f64,
    pub efficiency: Series,
}

impl Described for Storage {
    fn series_mut(&mut self) -> Vec<&mut Series> {
        vec![&mut self.charge.efficiency, &mut self.discharge.efficiency]
    }

    fn emissions(&self) -> Vec<&Emissions> {
        Vec::new()
    }

    fn describe(&self, carriers: &[String]) -> Vec<[String; 3]> {
        let start =
            self.initial_level.map_or("cyclic".into(), |level| format!("starts at {}", rounded(level)));
        let figures = format!("capacity {}, {start}", rounded(self.capacity));
        vec![[format!("storage.{}", self.name), carriers[self.carrier.0].clone(), figures]]
    }
}
