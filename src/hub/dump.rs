//! Dumps, such as a cooling tower or a flare, which dispose of energy that nothing can use.

use super::common::{Carrier, Described, Emissions, Series, range_text};

#[derive(Clone, Debug)]
pub struct Dump {
    pub name: String,
    pub carrier: Carrier,
    /// The most power that it can take.
    pub max: Series,
    /// The cost of each unit of energy that is dumped.
    pub cost: Series,
}

impl Described for Dump {
    fn series_mut(&mut self) -> Vec<&mut Series> {
        vec![&mut self.max, &mut self.cost]
    }

    fn emissions(&self) -> Vec<&Emissions> {
        Vec::new()
    }

    fn describe(&self, carriers: &[String]) -> Vec<[String; 3]> {
        let details = format!("limit {}", range_text(&self.max));
        vec![[format!("dump.{}", self.name), carriers[self.carrier.0].clone(), details]]
    }
}
