//! Elasticities from measured load and price: least squares of log load on log price, with a fixed effect for
//! each month × weekend × time of day, and standard errors clustered by day.
//!
//! Clustered errors collapse where a few days carry a term's variation, because the fit then passes through those days.
//! There the error is also found from the residuals of all days, and the larger of the two is given.

use crate::error::{Error, Result};
use crate::solver::dense;
use crate::time::{Axis, HOUR};
use ndarray::{Array1, Array2, ArrayView1, Axis as Dimension};
use serde::Serialize;
use std::collections::BTreeMap;

/// With fewer effective days than this, errors clustered by day cannot be trusted.
pub const FEW_DAYS: f64 = 8.0;

/// Measurements on one axis; NaN is a gap.
pub struct Measurements<'a> {
    pub axis: &'a Axis,
    pub load: &'a [f64],
    pub price: &'a [f64],
    pub controls: &'a [(String, Vec<f64>)],
}

#[derive(Clone, Debug, Serialize)]
pub struct Estimate {
    pub name: String,
    pub value: f64,
    pub standard_error: f64,
    /// How many days of equal weight would give the estimate as much to go by (Kish's effective sample size).
    pub effective_days: f64,
}

#[derive(Debug, Serialize)]
pub struct Fit {
    #[serde(rename = "self")]
    pub own: f64,
    pub standard_error: f64,
    /// The response to the price 1, 2, … hours earlier, and later.
    pub earlier: Vec<f64>,
    pub later: Vec<f64>,
    pub terms: Vec<Estimate>,
    pub observations: usize,
    pub left_out: usize,
    pub days: usize,
    /// Of the logarithm of load: in all, and of what the calendar leaves.
    pub r_squared: f64,
    pub r_squared_within: f64,
    /// By step, NaN where it was left out. The changes are logarithms against the calendar cell's mean, and that of
    /// the load has the other terms taken out.
    pub fitted: Vec<f64>,
    pub price_change: Vec<f64>,
    pub load_change: Vec<f64>,
}

pub fn fit(data: &Measurements, neighbours: usize) -> Result<Fit> {
    let axis = data.axis;
    let per_hour = (HOUR / axis.step_seconds) as usize;
    if neighbours > 0 && HOUR % axis.step_seconds != 0 {
        return Err(Error::input("cross terms need steps that divide an hour").mend("leave out --cross"));
    }
    let log = |value: f64| if value > 0.0 { value.ln() } else { f64::NAN };
    let mut names = vec!["self".to_string()];
    names.extend(
        (1..=neighbours)
            .flat_map(|hours| [format!("price {hours} h earlier"), format!("price {hours} h later")]),
    );
    names.extend(data.controls.iter().map(|control| control.0.clone()));

    // A row is the log load and then the regressors.
    let (mut rows, mut cells, mut days) = (Vec::new(), BTreeMap::<_, Vec<usize>>::new(), Vec::new());
    let mut used = Vec::new();
    for (day, steps) in axis.days.iter().enumerate() {
        for step in steps.clone() {
            let hour_start = step as isize - (axis.local[step].rem_euclid(HOUR) / axis.step_seconds) as isize;
            // As in the model, only hours of the same day count; beyond it the fixed effect absorbs the zero.
            let hour_mean = |offset: isize| {
                let first = usize::try_from(hour_start + offset * per_hour as isize)
                    .ok()
                    .filter(|first| *first >= steps.start && first + per_hour <= steps.end);
                first.map_or(0.0, |first| {
                    data.price[first..first + per_hour].iter().map(|price| log(*price)).sum::<f64>()
                        / per_hour as f64
                })
            };
            let mut row = vec![log(data.load[step]), log(data.price[step])];
            row.extend((1..=neighbours as isize).flat_map(|hours| [hour_mean(-hours), hour_mean(hours)]));
            row.extend(data.controls.iter().map(|control| control.1[step]));
            if row.iter().all(|value| value.is_finite()) {
                cells
                    .entry((axis.month(step), axis.is_weekend(step), axis.local[step].rem_euclid(24 * HOUR)))
                    .or_default()
                    .push(days.len());
                days.push(day);
                used.push(step);
                rows.extend(row);
            }
        }
    }
    let (count, terms) = (days.len(), names.len());
    let clusters = days.chunk_by(|first, second| first == second).count();
    if clusters < 3 || count <= cells.len() + terms {
        return Err(Error::input(format!(
            "{count} usable rows on {clusters} day(s) are too few to estimate from"
        ))
        .mend("give several weeks of positive loads and prices"));
    }
    let mut table =
        Array2::from_shape_fn((count, terms + 1), |(row, column)| rows[row * (terms + 1) + column]);
    let sizes = table
        .map_axis(Dimension(0), |column| column.iter().fold(1e-300_f64, |most, value| most.max(value.abs())));
    let spread = table.column(0).var(0.0) * count as f64;
    for members in cells.values() {
        let mean = table.select(Dimension(0), members).sum_axis(Dimension(0)) / members.len() as f64;
        for &row in members {
            table.row_mut(row).scaled_add(-1.0, &mean);
        }
    }
    if let Some(term) = (0..terms)
        .find(|term| table.column(term + 1).iter().all(|value| value.abs() < 1e-9 * sizes[term + 1]))
    {
        let (what, mend) = match term {
            0 => (
                "the price",
                "use data from a dynamic tariff or a trial; a fixed time-of-use price cannot be told from daily habit",
            ),
            _ => (names[term].as_str(), "leave it out"),
        };
        return Err(Error::input(format!(
            "{what} never varies within a calendar cell (month × weekend × time of day)"
        ))
        .mend(mend));
    }

    let (load, regressors) = (table.column(0), table.slice(ndarray::s![.., 1..]));
    let inverse = dense::inverse_of_definite(&regressors.t().dot(&regressors)).ok_or_else(|| {
        Error::input("the prices and controls move together, so their effects cannot be told apart")
            .mend("use fewer controls or cross terms")
    })?;
    let values = inverse.dot(&regressors.t().dot(&load));
    let errors = &load - &regressors.dot(&values);
    let mut scores = Array2::<f64>::zeros((axis.days.len(), terms));
    for (row, &day) in days.iter().enumerate() {
        scores.row_mut(day).scaled_add(errors[row], &regressors.row(row));
    }
    let correction =
        clusters as f64 / (clusters - 1) as f64 * (count - 1) as f64 / (count - cells.len() - terms) as f64;
    let mut spreads: Array1<f64> = inverse
        .dot(&scores.t().dot(&scores))
        .dot(&inverse)
        .diag()
        .mapv(|variance| (correction * variance).sqrt());
    let weights = regressors.dot(&inverse);
    let effective: Vec<f64> =
        weights.columns().into_iter().map(|weights| effective_days(weights, &days)).collect();
    for term in (0..terms).filter(|&term| effective[term] < FEW_DAYS) {
        let times: Vec<i64> = used.iter().map(|&step| axis.local[step].rem_euclid(24 * HOUR)).collect();
        let layout = Layout { days: &days, times: &times, cells: cells.values().collect() };
        spreads[term] = spreads[term].max(layout.pooled_error(weights.column(term), errors.view()));
    }
    let by_step = |value: &dyn Fn(usize, usize) -> f64| {
        let mut all = vec![f64::NAN; axis.steps()];
        used.iter().enumerate().for_each(|(row, &step)| all[step] = value(row, step));
        all
    };
    Ok(Fit {
        r_squared: 1.0 - errors.dot(&errors) / spread,
        r_squared_within: 1.0 - errors.dot(&errors) / load.dot(&load),
        fitted: by_step(&|row, step| data.load[step] * (-errors[row]).exp()),
        price_change: by_step(&|row, _| regressors[[row, 0]]),
        load_change: by_step(&|row, _| values[0] * regressors[[row, 0]] + errors[row]),
        own: values[0],
        standard_error: spreads[0],
        earlier: (0..neighbours).map(|hours| values[1 + 2 * hours]).collect(),
        later: (0..neighbours).map(|hours| values[2 + 2 * hours]).collect(),
        terms: names
            .into_iter()
            .enumerate()
            .map(|(term, name)| Estimate {
                name,
                value: values[term],
                standard_error: spreads[term],
                effective_days: effective[term],
            })
            .collect(),
        observations: count,
        left_out: axis.steps() - count,
        days: clusters,
    })
}

/// An estimate is the sum of the rows' log loads times these `weights`. `days` has the day of each row.
fn effective_days(weights: ArrayView1<f64>, days: &[usize]) -> f64 {
    let mut shares = Array1::<f64>::zeros(days.last().map_or(0, |last| last + 1));
    for (weight, &day) in weights.iter().zip(days) {
        shares[day] += weight * weight;
    }
    shares /= shares.sum();
    1.0 / shares.dot(&shares)
}

/// Where the rows of the regression lie in the calendar.
struct Layout<'a> {
    /// By row, its day and its time of day.
    days: &'a [usize],
    times: &'a [i64],
    /// The rows of each fixed effect.
    cells: Vec<&'a Vec<usize>>,
}

impl Layout<'_> {
    /// The standard error if the errors of every day have one covariance between times of day. That covariance is
    /// estimated from all days, so the variance is the sum, over all pairs of days, of (weights · residuals)².
    fn pooled_error(&self, weights: ArrayView1<f64>, residuals: ArrayView1<f64>) -> f64 {
        let times: indexmap::IndexSet<i64> = self.times.iter().copied().collect();
        let column = |row: usize| times.get_index_of(&self.times[row]).unwrap_or(0);
        let mut freedom = vec![0.0; times.len()];
        for rows in &self.cells {
            freedom[column(rows[0])] += (rows.len() - 1) as f64;
        }
        let shape = (self.days.last().map_or(0, |last| last + 1), times.len());
        let mut daily_weights = Array2::<f64>::zeros(shape);
        let mut daily_residuals = Array2::<f64>::zeros(shape);
        for (row, &day) in self.days.iter().enumerate() {
            daily_weights[(day, column(row))] += weights[row];
            daily_residuals[(day, column(row))] += residuals[row] / freedom[column(row)].max(1.0).sqrt();
        }
        let of_day =
            |weights: ArrayView1<f64>| daily_residuals.dot(&weights).mapv(|score| score * score).sum();
        daily_weights.rows().into_iter().map(of_day).sum::<f64>().sqrt()
    }
}
