//! Sources: the hub's own generation, such as wind or solar. The dispatch may use less than is available.

use super::common::{Carrier, Described, Emissions, Series, range_text};
use crate::statistics::peak;
use crate::words::rounded;

#[derive(Clone, Debug)]
pub struct Source {
    pub name: String,
    pub carrier: Carrier,
    /// The power available for each unit of rating.
    pub profile: Series,
    pub rating: f64,
    /// The running cost for each unit of output.
    pub cost: Series,
    /// The cost of each unit that is available and not taken.
    pub curtailment_cost: Series,
    pub emissions: Emissions,
    /// The index into `Hub::sizes`, if `plan` may choose its rating.
    pub size: Option<usize>,
}

impl Source {
    /// The power that it could give in each step.
    pub fn available(&self) -> Series {
        self.profile.iter().map(|share| share * self.rating).collect()
    }

    pub fn has_curtailment_cost(&self) -> bool {
        self.curtailment_cost.iter().any(|cost| *cost > 0.0)
    }
}

impl Described for Source {
    fn series_mut(&mut self) -> Vec<&mut Series> {
        vec![&mut self.profile, &mut self.cost, &mut self.curtailment_cost, &mut self.emissions.cost]
    }

    fn emissions(&self) -> Vec<&Emissions> {
        vec![&self.emissions]
    }

    fn describe(&self, carriers: &[String]) -> Vec<[String; 3]> {
        let mut details = format!("up to {}", rounded(self.rating * peak(&self.profile)));
        if self.has_curtailment_cost() {
            details += &format!(", curtailment cost {}", range_text(&self.curtailment_cost));
        }
        vec![[format!("source.{}", self.name), carriers[self.carrier.0].clone(), details]]
    }
}
