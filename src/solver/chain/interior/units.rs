//! The units in which the problem is solved, so that typical flows, prices and coefficients are near 1.
//!
//! Each is a power of two. Scaling is then exact, and a variable on its scaled bound is on its stated one.

use crate::solver::chain::{Chain, Flow, Store, Variable};

/// Long horizons are sampled at this stride, which shares no factor with the steps of a day.
const STRIDE: usize = 7;
const MIN_STEPS_TO_SAMPLE: usize = 1000;
/// A store's flows are far from their ratings in most steps.
const TRADED_SHARE: f64 = 0.25;
/// Costs below this share of what curvature adds to a typical flow are a hub's rounding of a price of zero.
const ROUNDING: f64 = 1e-11;
/// No bill has a side column that is more rows than this away from the flows.
pub const MAX_NESTING: usize = 3;

pub struct Units {
    pub flow: f64,
    pub price: f64,
    /// For each store, a typical gain. A level's unit is this times that of a flow.
    pub gains: Vec<f64>,
    /// What each side row is divided by, besides the unit of a flow.
    pub side_rows: Vec<f64>,
    /// The unit of each side column, in units of a flow.
    pub side_columns: Vec<f64>,
}

/// The power of two that is nearest to the first usable size, or else 1.
fn unit(sizes: &[f64]) -> f64 {
    const EXPONENT_BITS: u64 = 0x7ff << 52;
    let size = sizes.iter().find(|size| size.is_normal()).unwrap_or(&1.0);
    f64::from_bits((size * std::f64::consts::SQRT_2).to_bits() & EXPONENT_BITS)
}

/// Where a flow would be at a price of zero, or its lower bound if it has no curvature.
fn resting(flow: &Flow, step: usize) -> f64 {
    let curvature = flow.curvature.at(step);
    let lower = flow.lower.at(step);
    if curvature > 0.0 {
        (-flow.cost.at(step) / curvature).min(flow.upper.at(step)).max(lower)
    } else {
        lower
    }
}

/// The steps by which sizes are judged.
fn sampled(chain: &Chain) -> impl ExactSizeIterator<Item = usize> + use<> {
    (0..chain.steps()).step_by(if chain.steps() < MIN_STEPS_TO_SAMPLE { 1 } else { STRIDE })
}

/// The mean size of a value over the steps.
fn mean(chain: &Chain, value: impl Fn(usize) -> f64) -> f64 {
    sampled(chain).map(|step| value(step).abs()).sum::<f64>() / sampled(chain).len() as f64
}

/// The largest mean size that a value has in any flow.
fn largest_mean(chain: &Chain, value: impl Fn(&Flow, usize) -> f64) -> f64 {
    chain.flows.iter().map(|flow| mean(chain, |step| value(flow, step))).fold(0.0, f64::max)
}

impl Units {
    pub fn of(chain: &Chain) -> Self {
        let gain = |store: &Store| {
            unit(&[store.feeds.iter().map(|feed| mean(chain, |step| feed.gain.at(step))).fold(0.0, f64::max)])
        };
        let gains: Vec<f64> = chain.stores.iter().map(gain).collect();
        let flow = flow_unit(chain, &gains);
        let (side_rows, side_columns) = side_units(chain);
        let price = price_unit(chain, flow, &side_columns);
        Self { flow, price, gains, side_rows, side_columns }
    }
}

/// What must flow in a mean step, or a share of what a store can trade. Bounds count for little, since one may be far
/// too wide to matter.
fn flow_unit(chain: &Chain, gains: &[f64]) -> f64 {
    let rating = |flow: &Flow| mean(chain, |step| flow.upper.at(step));
    let mut needed = mean(chain, |step| chain.right[step]) + largest_mean(chain, resting);
    let mut traded = 0.0_f64;
    for (store, gain) in chain.stores.iter().zip(gains) {
        needed += mean(chain, |step| store.drain.at(step)) / gain;
        let ratings = store.feeds.iter().map(|feed| rating(&chain.flows[feed.flow]));
        traded = traded.max(ratings.fold((store.upper - store.lower) / gain, f64::min));
    }
    for run in chain.quotas.iter().flat_map(|quotas| &quotas.runs) {
        needed += run.total.abs() / chain.steps() as f64;
    }
    let least_rating =
        chain.flows.iter().map(rating).filter(|&rating| rating > 0.0).fold(f64::INFINITY, f64::min);
    unit(&[needed.max(TRADED_SHARE * traded), least_rating])
}

/// The dearest flow's cost, or a side column's spread over the horizon. The negative cost of a flow with curvature is
/// the intercept of a demand curve, which can be far above any price.
fn price_unit(chain: &Chain, flow_unit: f64, side_columns: &[f64]) -> f64 {
    let of_flows = largest_mean(chain, |flow, step| {
        let is_price = flow.curvature.at(step) == 0.0 || flow.cost.at(step) > 0.0;
        if is_price && flow.upper.at(step) > flow.lower.at(step) { flow.cost.at(step) } else { 0.0 }
    });
    let of_columns =
        chain.side.columns.iter().zip(side_columns).map(|(column, unit)| column.cost.abs() * unit);
    let of_columns = of_columns.fold(0.0, f64::max) / chain.steps() as f64;
    let curvatures = chain.flows.iter().flat_map(|flow| sampled(chain).map(|step| flow.curvature.at(step)));
    let gentlest = curvatures.filter(|curvature| *curvature > 0.0).reduce(f64::min).unwrap_or(0.0);
    let of_costs = Some(of_flows.max(of_columns)).filter(|cost| *cost > ROUNDING * flow_unit * gentlest);
    unit(&[of_costs.unwrap_or(0.0), flow_unit * largest_mean(chain, |flow, step| flow.curvature.at(step))])
}

/// Rows with flows are scaled by those terms. Columns then take their units from the rows that have one, and the
/// remaining rows from those columns, and so on outwards.
fn side_units(chain: &Chain) -> (Vec<f64>, Vec<f64>) {
    let side = &chain.side;
    let mut rows = vec![0.0; side.rows.len()];
    let mut columns = vec![0.0; side.columns.len()];
    for _ in 0..MAX_NESTING {
        let mut coefficients = vec![0.0_f64; columns.len()];
        for (row, size) in side.rows.iter().zip(&mut rows).filter(|(_, size)| **size == 0.0) {
            let scaled = row.terms.iter().map(|&(variable, coefficient)| match variable {
                Variable::Flow { .. } => coefficient,
                Variable::Side(column) => coefficient * columns[column],
            });
            *size = scaled.map(f64::abs).sum::<f64>();
            for &(variable, coefficient) in &row.terms {
                if let (Variable::Side(column), true) = (variable, *size > 0.0) {
                    coefficients[column] = coefficients[column].max(coefficient.abs() / *size);
                }
            }
        }
        for (size, coefficient) in columns.iter_mut().zip(coefficients) {
            if *size == 0.0 && coefficient > 0.0 {
                *size = 1.0 / coefficient;
            }
        }
    }
    let rounded = |sizes: Vec<f64>| sizes.into_iter().map(|size| unit(&[size])).collect();
    (rounded(rows), rounded(columns))
}
