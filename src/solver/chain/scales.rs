//! The typical sizes of a chain's numbers, by which tolerances are measured so that units do not matter.

use super::{ByStep, Chain};

/// Each is above zero.
#[derive(Clone, Debug)]
pub struct Scales {
    pub flow: f64,
    pub price: f64,
    /// For each store, what a typical flow adds to its level in a step.
    pub levels: Vec<f64>,
}

impl Scales {
    pub fn of(chain: &Chain) -> Self {
        let steps = chain.steps();
        let sizes = |values: &ByStep| (0..steps).map(|step| values.at(step).abs()).collect::<Vec<_>>();
        let largest_gain = |store: &super::Store| {
            let largest = store.feeds.iter().flat_map(|feed| sizes(&feed.gain)).fold(0.0, f64::max);
            if largest > 0.0 { largest } else { 1.0 }
        };
        let bounds = chain.flows.iter().flat_map(|flow| [sizes(&flow.lower), sizes(&flow.upper)]);
        let right = chain.right.iter().map(|right| right.abs()).collect();
        let flow = median(bounds.chain([right]).filter_map(median).collect()).unwrap_or(1.0);
        let costs = chain.flows.iter().filter_map(|flow| median(sizes(&flow.cost))).collect();
        let curvatures = || chain.flows.iter().filter_map(|flow| median(sizes(&flow.curvature))).collect();
        let price = median(costs).or_else(|| median(curvatures()).map(|curvature| curvature * flow));
        let levels = chain.stores.iter().map(|store| flow * largest_gain(store)).collect();
        Self { flow, price: price.unwrap_or(1.0), levels }
    }
}

/// The median of the sizes that are finite and above zero. A mean would follow one bound that is too wide to matter.
fn median(mut sizes: Vec<f64>) -> Option<f64> {
    sizes.retain(|size| size.is_finite() && *size > 0.0);
    let middle = sizes.len() / 2;
    (!sizes.is_empty()).then(|| *sizes.select_nth_unstable_by(middle, f64::total_cmp).1)
}
