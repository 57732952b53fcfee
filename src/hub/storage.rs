//! Storages, such as batteries and heat tanks, which keep energy from one step to another.

use super::common::{Carrier, Described, Emissions, Series};
use crate::words::rounded;

/// The capacity and all levels are amounts of energy.
#[derive(Clone, Debug)]
pub struct Storage {
    pub name: String,
    /// The carrier that it discharges into. It may charge from another.
    pub carrier: Carrier,
    pub charge_from: Carrier,
    pub capacity: f64,
    pub min_level: f64,
    pub max_level: f64,
    /// `None` makes the storage *cyclic*: the dispatch chooses its initial level, and it must end at that
    /// level.
    pub initial_level: Option<f64>,
    /// `None` leaves the final level free, unless the storage is cyclic.
    pub final_level: Option<f64>,
    pub charge: Rate,
    pub discharge: Rate,
    /// The energy that is lost each hour, whatever the level.
    pub standing_loss: f64,
    /// The share of the level that self-discharge leaves after one step.
    pub retention: f64,
    /// The running cost for each unit of energy that is charged or discharged.
    pub cost: f64,
    /// Whether it is forbidden to charge and discharge in the same step.
    pub exclusive: bool,
    /// The index into `Hub::sizes`, if `plan` may choose its capacity.
    pub size: Option<usize>,
}

/// The limits on a storage's charging or discharging power, which is either zero or from `min` to `max`.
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
        let details = format!("capacity {}, {start}", rounded(self.capacity));
        vec![[format!("storage.{}", self.name), carriers[self.carrier.0].clone(), details]]
    }
}
