//! A way to throw energy away.

use super::parts::{Carrier, Described, Emissions, Series, span};

#[derive(Clone, Debug)]
pub struct Dump {
    pub name: String,
    pub carrier: Carrier,
    pub max: Series,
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
        let figures = format!("limit {}", span(&self.max));
        vec![[format!("dump.{}", self.name), carriers[self.carrier.0].clone(), figures]]
    }
}
