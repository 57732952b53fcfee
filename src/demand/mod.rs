//! Customers: their elasticities, how they respond to a price, and how well off that leaves them.

mod accounts;
mod between;
mod elasticity;
pub mod fit;
mod member;
mod population;
mod response;
pub mod revenue;
pub mod welfare;

pub use accounts::{Accounts, Service, Statement};
pub use between::linked_loads;
pub use elasticity::{Elasticity, Form};
pub use member::{Line, Setting, Stimulus, Watched};
pub use population::{Member, Members, MeteredUnder, Population};
pub use response::{Response, respond};

use crate::hub::Series;
use crate::tariff::{Quote, Target, Tariff};
use crate::time::Axis;

/// The people behind one of a hub's loads.
#[derive(Clone, Debug)]
pub struct Customer {
    /// Of members whose own differ, their mean.
    pub reference_price: Option<Series>,
    pub elasticity: Option<Elasticity>,
    /// The least and most demand, as shares of the baseline.
    pub limits: [f64; 2],
    /// The supply whose price they would pay with no hub.
    pub without_hub: Option<usize>,
    pub tariff: Tariff,
    /// Without it the load is one customer whose bill is a price for each step, and all is worked out from its baseline.
    pub population: Option<Population>,
}

impl Customer {
    /// One who does not respond, on the hub's own price.
    pub fn plain() -> Self {
        Self {
            reference_price: None,
            elasticity: None,
            limits: [0.0, f64::INFINITY],
            without_hub: None,
            tariff: Tariff::dynamic(""),
            population: None,
        }
    }

    fn at(reference_price: Series) -> Self {
        Self { reference_price: Some(reference_price), ..Self::plain() }
    }

    /// Gives the tariff under which the baseline was metered its quote, and the load its mean reference price.
    pub fn calibrate(&mut self, axis: &Axis, quote: Quote) {
        if let Some(under) = self.population.as_mut().and_then(|population| population.metered_under.as_mut())
        {
            under.quote = Some(quote.clone());
        }
        let mean = self
            .population
            .as_ref()
            .map(|population| Setting::new(axis, self, population, &quote, &[]).mean_reference_price());
        self.reference_price = mean;
    }

    /// The tariff under which its baseline was metered.
    pub fn metered_under(&self) -> Option<&MeteredUnder> {
        self.population.as_ref()?.metered_under.as_ref()
    }

    /// Whether it is on this tariff, was metered under it, or must pay what it collects.
    pub fn refers_to(&self, tariff: &str) -> bool {
        let target = self.tariff.revenue.as_ref().map(|revenue| &revenue.target);
        self.tariff.name == tariff
            || self.metered_under().is_some_and(|under| under.tariff.name == tariff)
            || matches!(target, Some(Target::Of(other)) if other.name == tariff)
    }

    /// The prices of other loads that it responds to. `perceived` has each load's.
    pub fn watched(&self, customers: &[Self], perceived: &[impl AsRef<[f64]>]) -> Vec<Watched> {
        let watched = |&(other, strength): &(usize, f64)| Watched {
            strength,
            price: perceived[other].as_ref().to_vec(),
            reference: customers[other].reference_price.clone().unwrap_or_default(),
        };
        self.elasticity.iter().flat_map(|elasticity| &elasticity.between).map(watched).collect()
    }
}
