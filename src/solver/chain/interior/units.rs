//! The units in which the problem is solved, so that typical flows, prices and coefficients are near 1.
//!
//! Each is a power of two. Scaling is then exact, and a variable on its scaled bound is on its stated one.

use crate::solver::chain::{Chain, Flow, Variable};

/// Long horizons are sampled at this stride, which shares no factor with the steps of a day.
const STRIDE: usize = 7;
const MIN_STEPS_TO_SAMPLE: usize = 1000;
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

impl Units {
    pub fn of(chain: &Chain) -> Self {
        let steps = chain.steps();
        let stride = if steps < MIN_STEPS_TO_SAMPLE { 1 } else { STRIDE };
        let mean = |value: &dyn Fn(usize) -> f64| {
            (0..steps).step_by(stride).map(|step| value(step).abs()).sum::<f64>()
                / steps.div_ceil(stride) as f64
        };
        let largest = |value: &dyn Fn(&Flow, usize) -> f64| {
            chain.flows.iter().map(|flow| mean(&|step| value(flow, step))).fold(0.0, f64::max)
        };
        let gains: Vec<f64> = (chain.stores.iter())
            .map(|store| store.feeds.iter().map(|feed| mean(&|step| feed.gain.at(step))).fold(0.0, f64::max))
            .map(|gain| unit(&[gain]))
            .collect();

        let drains =
            chain.stores.iter().zip(&gains).map(|(store, gain)| mean(&|step| store.drain.at(step)) / gain);
        let totals =
            chain.quotas.iter().flat_map(|quotas| &quotas.runs).map(|run| run.total.abs() / steps as f64);
        let needed = mean(&|step| chain.right[step]) + drains.chain(totals).sum::<f64>() + largest(&resting);
        let rating =
            largest(&|flow, step| Some(flow.upper.at(step)).filter(|upper| upper.is_finite()).unwrap_or(0.0));
        let flow = unit(&[needed, rating]);

        let (side_rows, side_columns) = side_units(chain);
        let mut entries = vec![0.0; side_columns.len()];
        for row in &chain.side.rows {
            let weight: f64 = row
                .terms
                .iter()
                .filter(|term| matches!(term.0, Variable::Flow { .. }))
                .map(|term| term.1.abs())
                .sum();
            for &(variable, coefficient) in &row.terms {
                if let (Variable::Side(column), true) = (variable, weight > 0.0) {
                    entries[column] += coefficient.abs() / weight * row.terms.len() as f64;
                }
            }
        }
        let side_price = (chain.side.columns.iter().zip(entries))
            .filter(|(_, entries)| *entries > 0.0)
            .map(|(column, entries)| column.cost.abs() / entries)
            .fold(0.0, f64::max);
        let flow_price = largest(&|flow, step| {
            let is_free = flow.upper.at(step) > flow.lower.at(step);
            let is_linear = flow.curvature.at(step) == 0.0;
            if is_free && (is_linear || flow.cost.at(step) > 0.0) { flow.cost.at(step) } else { 0.0 }
        });
        let curved_price = flow * largest(&|flow, step| flow.curvature.at(step));
        let price = unit(&[flow_price.max(side_price), curved_price]);
        Self { flow, price, gains, side_rows, side_columns }
    }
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
