//! Storages, such as batteries and heat tanks, which keep energy from one step to another.

use super::common::{Carrier, Described, Emissions, Series, range_text, varies};
use crate::statistics::peak;
use crate::words::rounded;

/// The capacity and all levels are amounts of energy.
#[derive(Clone, Debug)]
pub struct Storage {
    pub name: String,
    /// The carrier that it discharges into. It may charge from another.
    pub carrier: Carrier,
    pub charge_from: Carrier,
    pub capacity: f64,
    /// The limits on the level at the end of each step.
    pub min_level: Series,
    pub max_level: Series,
    /// `None` makes the storage *cyclic*: the dispatch chooses its initial level, and it must end at that
    /// level.
    pub initial_level: Option<f64>,
    /// `None` leaves the final level free, unless the storage is cyclic.
    pub final_level: Option<f64>,
    pub charge: Rate,
    pub discharge: Rate,
    /// The energy that is lost each hour, whatever the level.
    pub standing_loss: f64,
    /// The power that leaves the level for no carrier, as when a fleet drives. It is a demand, so unlike the losses
    /// it does not grow with a planned size.
    pub drain: Series,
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
    pub max: Series,
    pub efficiency: Series,
}

impl Storage {
    /// The least level that its limits or its start ever allow. The energy below it never moves.
    pub fn lowest_level(&self) -> f64 {
        self.min_level.iter().copied().chain(self.initial_level).fold(f64::INFINITY, f64::min)
    }

    /// The greatest level that its limits or its start ever allow.
    pub fn highest_level(&self) -> f64 {
        peak(&self.max_level).max(self.initial_level.unwrap_or(0.0))
    }

    pub fn has_varying_levels(&self) -> bool {
        varies(&self.min_level) || varies(&self.max_level)
    }

    pub fn is_drained(&self) -> bool {
        self.drain.iter().any(|drain| *drain > 0.0)
    }

    /// Whether it stands for a use of energy, as a fleet or a building does, and does not only move energy in time.
    pub fn has_own_demand(&self) -> bool {
        self.is_drained() || self.has_varying_levels()
    }

    pub fn can_charge(&self) -> bool {
        self.charge.max.iter().any(|max| *max > 0.0)
    }
}

impl Described for Storage {
    fn series_mut(&mut self) -> Vec<&mut Series> {
        let mut all = vec![&mut self.min_level, &mut self.max_level, &mut self.drain];
        for rate in [&mut self.charge, &mut self.discharge] {
            all.extend([&mut rate.max, &mut rate.efficiency]);
        }
        all
    }

    fn emissions(&self) -> Vec<&Emissions> {
        Vec::new()
    }

    fn describe(&self, carriers: &[String]) -> Vec<[String; 3]> {
        let start =
            self.initial_level.map_or("cyclic".into(), |level| format!("starts at {}", rounded(level)));
        let mut details = format!("capacity {}, {start}", rounded(self.capacity));
        for (name, limit) in [
            ("least level", &self.min_level),
            ("highest level", &self.max_level),
            ("charge limit", &self.charge.max),
            ("discharge limit", &self.discharge.max),
        ] {
            if varies(limit) {
                details += &format!(", {name} {}", range_text(limit));
            }
        }
        if self.is_drained() {
            details += &format!(", drain {}", range_text(&self.drain));
        }
        vec![[format!("storage.{}", self.name), carriers[self.carrier.0].clone(), details]]
    }
}
