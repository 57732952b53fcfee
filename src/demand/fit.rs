//! Estimates elasticities from measured load and price, by ordinary least squares with fixed effects:
//!
//! ```text
//! ln load_t = self · ln price_t + Σ_h (earlier_h · ln price h hours earlier + later_h · ln price h hours later)
//!           + Σ_k γ_k · control_kt + α_(cell of t) + error_t
//! ```
//!
//! A *calendar cell* is one combination of month, weekend or not, and time of day. Its fixed effect `α` is
//! removed by subtracting the cell's mean from every variable (the within transformation).
//!
//! Standard errors are clustered by day. They come out far too small where a few days carry all of a term's
//! variation, because the fit then passes through those days. Such a term also gets a standard error from the
//! residuals of all days, and the larger of the two is reported.

use crate::error::{Error, Result};
use crate::solver::dense;
use crate::time::{Axis, DAY, HOUR};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis as Dimension};
use serde::Serialize;
use std::collections::BTreeMap;

/// With fewer [`Estimate::effective_days`] than this, errors clustered by day cannot be trusted.
pub const FEW_DAYS: f64 = 8.0;
/// Clustered errors need at least this many days to exist at all.
const LEAST_DAYS: usize = 3;
/// A regressor has no variation if the within transformation leaves less than this share of its largest value.
const VARIATION_TOLERANCE: f64 = 1e-9;

/// Measured series on one time axis. NaN marks a gap.
pub struct Measurements<'a> {
    pub axis: &'a Axis,
    pub load: &'a [f64],
    pub price: &'a [f64],
    /// Other regressors, such as the temperature, each with its name.
    pub controls: &'a [(String, Vec<f64>)],
}

#[derive(Clone, Debug, Serialize)]
pub struct Estimate {
    pub name: String,
    pub value: f64,
    pub standard_error: f64,
    /// How many equally informative days the estimate rests on (Kish's effective sample size).
    pub effective_days: f64,
}

#[derive(Debug, Serialize)]
pub struct Fit {
    /// The own-price elasticity.
    #[serde(rename = "self")]
    pub own: f64,
    pub standard_error: f64,
    /// The elasticities to the price 1, 2, … hours earlier, and later.
    pub earlier: Vec<f64>,
    pub later: Vec<f64>,
    /// Every regressor: the price, the prices of the neighbouring hours, and the controls.
    pub terms: Vec<Estimate>,
    pub observations: usize,
    pub left_out: usize,
    pub days: usize,
    /// The share of the variance of log load that is explained: in all, and after the within transformation.
    pub r_squared: f64,
    pub r_squared_within: f64,
    /// The fitted load in each step. This and the next two series are NaN in a step that was left out.
    pub fitted: Vec<f64>,
    /// The log price, less its calendar cell's mean.
    pub price_change: Vec<f64>,
    /// The log load, less its calendar cell's mean and the effects of all regressors but the price.
    pub load_change: Vec<f64>,
}

/// `neighbours` is the number of hours on either side whose prices are regressors too.
pub fn fit(data: &Measurements, neighbours: usize) -> Result<Fit> {
    let axis = data.axis;
    if neighbours > 0 && HOUR % axis.step_seconds != 0 {
        return Err(Error::input("cross terms need steps that divide an hour").mend("leave out --cross"));
    }
    let mut names = vec!["self".to_string()];
    names.extend(
        (1..=neighbours)
            .flat_map(|hours| [format!("price {hours} h earlier"), format!("price {hours} h later")]),
    );
    names.extend(data.controls.iter().map(|(name, _)| name.clone()));

    let (sample, mut table) = Sample::new(data, neighbours);
    let count = sample.steps.len();
    let days = sample.day_count();
    if days < LEAST_DAYS || count <= sample.cells.len() + names.len() {
        return Err(Error::input(format!(
            "{count} usable rows on {days} day(s) are too few to estimate from"
        ))
        .mend("give several weeks of positive loads and prices"));
    }
    let total_squares = table.column(0).var(0.0) * count as f64;
    sample.subtract_cell_means(&mut table, &names)?;

    let load = table.column(0);
    let regressors = table.slice(ndarray::s![.., 1..]);
    let inverse = dense::inverse_of_definite(&regressors.t().dot(&regressors)).ok_or_else(|| {
        Error::input("the prices and controls move together, so their effects cannot be told apart")
            .mend("use fewer controls or cross terms")
    })?;
    let values = inverse.dot(&regressors.t().dot(&load));
    let residuals = &load - &regressors.dot(&values);
    let clustered_errors = sample.clustered_errors(regressors, &inverse, residuals.view());
    // Each estimate is the sum of the rows' log loads times one column of these weights.
    let weights = regressors.dot(&inverse);
    let estimate = |(term, name): (usize, String)| {
        let effective_days = effective_days(weights.column(term), &sample.days);
        let mut standard_error = clustered_errors[term];
        if effective_days < FEW_DAYS {
            standard_error = standard_error.max(sample.pooled_error(weights.column(term), residuals.view()));
        }
        Estimate { name, value: values[term], standard_error, effective_days }
    };
    let terms: Vec<Estimate> = names.into_iter().enumerate().map(estimate).collect();
    let by_step = |value: &dyn Fn(usize) -> f64| {
        let mut all = vec![f64::NAN; axis.steps()];
        sample.steps.iter().enumerate().for_each(|(row, &step)| all[step] = value(row));
        all
    };
    Ok(Fit {
        r_squared: 1.0 - residuals.dot(&residuals) / total_squares,
        r_squared_within: 1.0 - residuals.dot(&residuals) / load.dot(&load),
        fitted: by_step(&|row| data.load[sample.steps[row]] * (-residuals[row]).exp()),
        price_change: by_step(&|row| regressors[[row, 0]]),
        load_change: by_step(&|row| values[0] * regressors[[row, 0]] + residuals[row]),
        own: values[0],
        standard_error: terms[0].standard_error,
        earlier: (0..neighbours).map(|hours| values[1 + 2 * hours]).collect(),
        later: (0..neighbours).map(|hours| values[2 + 2 * hours]).collect(),
        terms,
        observations: count,
        left_out: axis.steps() - count,
        days,
    })
}

/// The effective number of days of an estimate with these `weights` on the rows. `days` has the day of each row.
fn effective_days(weights: ArrayView1<f64>, days: &[usize]) -> f64 {
    let mut shares = Array1::<f64>::zeros(days.last().map_or(0, |last| last + 1));
    for (weight, &day) in weights.iter().zip(days) {
        shares[day] += weight * weight;
    }
    shares /= shares.sum();
    1.0 / shares.dot(&shares)
}

/// Where the rows of the regression lie in the calendar. There is a row for each step that has all of its values.
struct Sample<'a> {
    axis: &'a Axis,
    /// The step and the day of each row.
    steps: Vec<usize>,
    days: Vec<usize>,
    /// The rows of each calendar cell.
    cells: Vec<Vec<usize>>,
}

impl<'a> Sample<'a> {
    /// Also returns the table of the regression, in which a row is the log load and then the regressors.
    fn new(data: &Measurements<'a>, neighbours: usize) -> (Self, Array2<f64>) {
        let axis = data.axis;
        let per_hour = (HOUR / axis.step_seconds) as usize;
        let log = |value: f64| if value > 0.0 { value.ln() } else { f64::NAN };
        let mut sample = Self { axis, steps: Vec::new(), days: Vec::new(), cells: Vec::new() };
        let mut cells = BTreeMap::<_, Vec<usize>>::new();
        let mut entries = Vec::new();
        for (day, steps) in axis.days.iter().enumerate() {
            for step in steps.clone() {
                let hour_start =
                    step as isize - (axis.local[step].rem_euclid(HOUR) / axis.step_seconds) as isize;
                // The mean log price of the hour that is `offset` hours away. As in `elasticity.rs`, only hours of the
                // same day count. Others get a zero, which the fixed effect absorbs.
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
                row.extend(data.controls.iter().map(|(_, control)| control[step]));
                if row.iter().all(|value| value.is_finite()) {
                    let cell = (axis.month(step), axis.is_weekend(step), axis.local[step].rem_euclid(DAY));
                    cells.entry(cell).or_default().push(sample.steps.len());
                    sample.steps.push(step);
                    sample.days.push(day);
                    entries.extend(row);
                }
            }
        }
        sample.cells = cells.into_values().collect();
        let width = 2 + 2 * neighbours + data.controls.len();
        let table =
            Array2::from_shape_fn((sample.steps.len(), width), |(row, column)| entries[row * width + column]);
        (sample, table)
    }

    fn day_count(&self) -> usize {
        self.days.chunk_by(usize::eq).count()
    }

    /// The within transformation. It fails if that leaves no variation in one of the regressors, which have
    /// these `names`.
    fn subtract_cell_means(&self, table: &mut Array2<f64>, names: &[String]) -> Result<()> {
        let magnitudes = table.map_axis(Dimension(0), |column| {
            column.iter().fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()))
        });
        for rows in &self.cells {
            let mean = table.select(Dimension(0), rows).sum_axis(Dimension(0)) / rows.len() as f64;
            for &row in rows {
                table.row_mut(row).scaled_add(-1.0, &mean);
            }
        }
        let is_constant = |term: &usize| {
            table
                .column(term + 1)
                .iter()
                .all(|value| value.abs() < VARIATION_TOLERANCE * magnitudes[term + 1])
        };
        let (what, mend) = match (0..names.len()).find(is_constant) {
            None => return Ok(()),
            Some(0) => (
                "the price",
                "use data from a dynamic tariff or a trial; a fixed time-of-use price cannot be told from daily habit",
            ),
            Some(term) => (names[term].as_str(), "leave it out"),
        };
        Err(Error::input(format!(
            "{what} never varies within a calendar cell (month × weekend × time of day)"
        ))
        .mend(mend))
    }

    /// The sandwich estimate of each term's standard error, clustered by day, with the usual small-sample
    /// correction. `inverse` is `(XᵀX)⁻¹` for the regressors `X`.
    fn clustered_errors(
        &self,
        regressors: ArrayView2<f64>,
        inverse: &Array2<f64>,
        residuals: ArrayView1<f64>,
    ) -> Array1<f64> {
        let (count, terms) = regressors.dim();
        let mut scores = Array2::<f64>::zeros((self.axis.days.len(), terms));
        for (row, &day) in self.days.iter().enumerate() {
            scores.row_mut(day).scaled_add(residuals[row], &regressors.row(row));
        }
        let days = self.day_count();
        let correction =
            days as f64 / (days - 1) as f64 * (count - 1) as f64 / (count - self.cells.len() - terms) as f64;
        inverse
            .dot(&scores.t().dot(&scores))
            .dot(inverse)
            .diag()
            .mapv(|variance| (correction * variance).sqrt())
    }

    /// The standard error of an estimate with these `weights`, if the errors of every day have the same
    /// covariance between times of day. That covariance is estimated from all days, so the variance is the
    /// sum, over all pairs of days, of `(one day's weights · the other day's residuals)²`.
    fn pooled_error(&self, weights: ArrayView1<f64>, residuals: ArrayView1<f64>) -> f64 {
        let time_of_day = |row: usize| self.axis.local[self.steps[row]].rem_euclid(DAY);
        let times: indexmap::IndexSet<i64> = (0..self.steps.len()).map(time_of_day).collect();
        let column = |row: usize| times.get_index_of(&time_of_day(row)).unwrap_or(0);
        let mut degrees_of_freedom = vec![0.0; times.len()];
        for rows in &self.cells {
            degrees_of_freedom[column(rows[0])] += (rows.len() - 1) as f64;
        }
        let shape = (self.days.last().map_or(0, |last| last + 1), times.len());
        let mut daily_weights = Array2::<f64>::zeros(shape);
        let mut daily_residuals = Array2::<f64>::zeros(shape);
        for (row, &day) in self.days.iter().enumerate() {
            daily_weights[(day, column(row))] += weights[row];
            daily_residuals[(day, column(row))] +=
                residuals[row] / degrees_of_freedom[column(row)].max(1.0).sqrt();
        }
        let day_variance =
            |weights: ArrayView1<f64>| daily_residuals.dot(&weights).mapv(|score| score * score).sum();
        daily_weights.rows().into_iter().map(day_variance).sum::<f64>().sqrt()
    }
}
