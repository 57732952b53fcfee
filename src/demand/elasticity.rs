//! Elasticities by hour of the day, and what they imply.

use crate::solver::dense;
use crate::time::Axis;
use ndarray::Array2;
use schemars::JsonSchema;
use serde::Deserialize;

/// How demand depends on the ratio of price to reference price.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Form {
    #[default]
    Linear,
    Constant,
}

#[derive(Clone, Debug)]
pub struct Elasticity {
    /// 24 × 24: the response of the load in the row's hour to the price in the column's.
    pub matrix: Array2<f64>,
    pub form: Form,
    pub conserve_energy: bool,
    /// The response to other loads' prices in the same step, by the load's place.
    pub between: Vec<(usize, f64)>,
    pub note: Option<String>,
    /// What is doubtful in the way that the case writes it.
    pub warnings: Vec<String>,
}

/// What a matrix does, judged against a load's daily profile.
pub struct Diagnosis {
    pub positive_self: usize,
    pub negative_cross: usize,
    /// The least and greatest response of an hour's load to a rise in every price.
    pub uniform_rise: [f64; 2],
    /// The largest change in daily energy for a rise in one hour's price, as a share of that hour's own change.
    pub energy_leak: f64,
    pub symmetric: bool,
    pub concave: bool,
}

/// Demand that maximises a concave benefit has a symmetric matrix of slopes with no positive eigenvalue.
#[derive(Clone, Copy)]
pub struct Shape {
    pub symmetric: bool,
    pub concave: bool,
}

impl Shape {
    pub fn of(slopes: &Array2<f64>) -> Self {
        let tolerance = rounding(slopes);
        let mean = (slopes + &slopes.t()) / 2.0;
        Self {
            symmetric: slopes.iter().zip(&mean).all(|(slope, mean)| (slope - mean).abs() <= tolerance),
            concave: dense::eigenvalues(&mean)
                .is_some_and(|values| values.iter().all(|value| value.0 <= tolerance)),
        }
    }

    pub fn and(self, other: Self) -> Self {
        Self { symmetric: self.symmetric && other.symmetric, concave: self.concave && other.concave }
    }
}

/// The size below which a sum of these slopes counts as zero.
fn rounding(slopes: &Array2<f64>) -> f64 {
    1e-9 * slopes.iter().fold(0.0_f64, |most, slope| most.max(slope.abs()))
}

/// A series' mean in each hour of the day; zero in an hour that the horizon lacks.
pub(super) fn hourly_means(axis: &Axis, series: &[f64]) -> [f64; 24] {
    let (mut sums, mut lengths) = ([0.0; 24], [0.0; 24]);
    for (step, value) in series.iter().enumerate() {
        for (hour, length) in axis.overlaps(step) {
            sums[hour] += length * value;
            lengths[hour] += length;
        }
    }
    std::array::from_fn(|hour| if lengths[hour] > 0.0 { sums[hour] / lengths[hour] } else { 0.0 })
}

/// In four sums, which the processor adds side by side.
#[inline]
fn dot(first: &[f64; 24], second: &[f64; 24]) -> f64 {
    let sums: [f64; 4] =
        std::array::from_fn(|sum| (0..6).map(|part| first[4 * part + sum] * second[4 * part + sum]).sum());
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}

impl Elasticity {
    /// The elasticity of a step's load to that step's own price.
    pub fn own(&self, axis: &Axis, step: usize) -> f64 {
        let row = |(hour, length): (usize, f64)| {
            let others = axis.overlaps(step).filter(|other| other.0 != hour);
            length
                * (self.matrix[(hour, hour)]
                    + others.map(|(other, length)| length * self.matrix[(hour, other)]).sum::<f64>())
        };
        axis.overlaps(step).map(row).sum::<f64>() / axis.hours()
    }

    /// Each step's sum of elasticity × `deviation` over its day, in time linear in the steps.
    pub fn apply(&self, axis: &Axis, deviation: &[f64]) -> Vec<f64> {
        let mut change = vec![0.0; deviation.len()];
        let per_hour = 1.0 / axis.hours();
        let matrix = self.matrix.as_standard_layout();
        let rows: &[[f64; 24]] = matrix.as_slice().map_or(&[], |entries| entries.as_chunks().0);
        for day in &axis.days {
            let mut hourly = [0.0; 24];
            for step in day.clone() {
                for (hour, length) in axis.overlaps(step) {
                    hourly[hour] += length * deviation[step];
                }
            }
            let cross: [f64; 24] =
                std::array::from_fn(|hour| dot(&rows[hour], &hourly) - rows[hour][hour] * hourly[hour]);
            for step in day.clone() {
                let part = |(hour, length): (usize, f64)| {
                    length * (rows[hour][hour] * deviation[step] + cross[hour])
                };
                change[step] = axis.overlaps(step).map(part).sum::<f64>() * per_hour;
            }
        }
        change
    }

    /// The least and greatest response to a rise in all its own prices, over the hours that the horizon has.
    pub fn uniform_rise(&self, axis: &Axis) -> [f64; 2] {
        let change = self.apply(axis, &vec![1.0; axis.steps()]);
        change
            .iter()
            .fold([f64::MAX, f64::MIN], |[least, most], &change| [least.min(change), most.max(change)])
    }

    /// The response to a rise in the prices of all other loads.
    pub fn to_other_loads(&self) -> f64 {
        self.between.iter().map(|(_, strength)| strength).sum()
    }

    pub fn wrong_signs(&self) -> (usize, usize) {
        let own = self.matrix.diag();
        let negative = self.matrix.fold(0, |count, entry| count + usize::from(*entry < 0.0));
        let count = |is_counted: fn(&&f64) -> bool| own.iter().filter(is_counted).count();
        (count(|entry| **entry > 0.0), negative - count(|entry| **entry < 0.0))
    }

    pub fn diagnose(&self, axis: &Axis, baseline: &[f64], reference: &[f64]) -> Diagnosis {
        let (load, price) = (hourly_means(axis, baseline), hourly_means(axis, reference));
        let slope = |(row, column): (usize, usize)| {
            if price[column] > 0.0 { load[row] * self.matrix[(row, column)] / price[column] } else { 0.0 }
        };
        let slopes = Array2::from_shape_fn((24, 24), slope);
        let tolerance = rounding(&slopes);
        let leak = |hour: usize| {
            slopes.column(hour).sum().abs() / slopes[(hour, hour)].abs().max(tolerance).max(f64::MIN_POSITIVE)
        };
        let (positive_self, negative_cross) = self.wrong_signs();
        let Shape { symmetric, concave } = Shape::of(&slopes);
        Diagnosis {
            positive_self,
            negative_cross,
            uniform_rise: self.uniform_rise(axis).map(|rise| rise + self.to_other_loads()),
            energy_leak: (0..24).map(leak).fold(0.0, f64::max),
            symmetric,
            concave,
        }
    }
}
