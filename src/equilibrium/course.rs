//! The series of each iteration, for a caller that shows how the loop reached its answer.

use super::iteration::Iteration;
use super::outcome::Outcome;
use crate::demand::Customer;
use crate::hub::{Hub, Series};

/// The series are kept up to this many iterations × loads × steps, which take 32 MB.
const MOST_LOAD_STEPS: usize = 1_000_000;
/// So many iterations are kept at any size, as they show the first response.
const FEWEST_ITERATIONS: usize = 2;

/// What happened in one iteration of the loop.
#[derive(Clone, Debug)]
pub struct IterationSeries {
    /// Its number, counted from 1 as in `iterations.csv`.
    pub iteration: usize,
    /// In the order of the loads' names.
    pub loads: Vec<LoadSeries>,
}

/// One load in one iteration. A price is NaN in a step that has none.
#[derive(Clone, Debug)]
pub struct LoadSeries {
    pub name: String,
    /// The demand that was dispatched. Under marginal prices, and with devices on a dynamic tariff, the dispatch
    /// foresees a part of the response, so that even the first iteration's demand is not the baseline.
    pub dispatched: Series,
    /// The hub's price of the load's carrier, which followed from that dispatch.
    pub hub_price: Series,
    /// The price that the load's tariff made of it. There is none under blocks or a choice of tariffs, where customers
    /// pay different prices.
    pub price: Option<Series>,
    /// The demand that customers wanted at those prices.
    pub wanted: Series,
}

impl IterationSeries {
    pub(super) fn new(hub: &Hub, customers: &[Customer], number: usize, iteration: &Iteration) -> Self {
        let of_load = |(index, customer): (usize, &Customer)| {
            let load = &hub.loads[index];
            let has_blocks = customer.tariff.charges.as_ref().is_some_and(|charges| charges.has_blocks());
            let has_one_price = customer.menu.is_none() && !has_blocks;
            LoadSeries {
                name: load.name.clone(),
                dispatched: iteration.dispatch.demand[index].clone(),
                hub_price: iteration.hub_prices.carriers[load.carrier.0].clone(),
                price: has_one_price.then(|| iteration.quotes[index].price.clone()),
                wanted: iteration.responses[index].demand.clone(),
            }
        };
        Self { iteration: number, loads: customers.iter().enumerate().map(of_load).collect() }
    }

    /// Whether there is room for the series of the iteration with this `number`.
    pub(super) fn has_room(hub: &Hub, number: usize) -> bool {
        number <= FEWEST_ITERATIONS || number * hub.loads.len() * hub.steps() <= MOST_LOAD_STEPS
    }
}

impl Outcome {
    /// Takes the series of the first iterations, for which there was room, and adds those of the answer.
    pub fn take_course(&mut self, hub: &Hub) -> Vec<IterationSeries> {
        let last = IterationSeries::new(hub, &self.customers, self.history.len(), &self.last);
        let kept = self.history.iter_mut().filter_map(|record| record.series.take());
        let mut course: Vec<_> = kept.filter(|series| series.iteration < last.iteration).collect();
        course.push(last);
        course
    }
}
