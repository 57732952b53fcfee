//! Bounds the value of any partition of the day from the duals of one that has been solved, without a dispatch.
//!
//! A solved cone problem gives a Lagrangian `L`, a concave quadratic in the hours' levels that is at least the
//! objective of every feasible tariff. With one level `z_w` for each window, `L` becomes a quadratic in `z`, and the
//! bound is
//!
//! ```text
//! maximise    constant + g · z − ½ z · H z
//! subject to  G z ≤ b                          the floor, the cap, the ratio and the mean
//! ```
//!
//! By weak duality, any multipliers `λ ≥ 0` bound that maximum by `constant + λ · b + ½ (g − Gᵀλ) · H⁻¹ (g − Gᵀλ)`. So
//! a few sweeps of coordinate descent on `λ` (Hildreth's method) are enough, whether or not they converge. All numbers
//! here are divided by their [`Scales`].

use super::scales::Scales;
use crate::case::design::{Layout, Limits};
use crate::model::Limit;
use crate::solver::{Quadratic, dense, dot};

/// This much curvature is added to `H`, which is singular if some change of the levels has no effect on demand.
const REGULARISATION: f64 = 1e-11;
const MAX_SWEEPS: usize = 40;
/// A multiplier is left alone while its row is this close to holding with equality.
const ROW_TOLERANCE: f64 = 1e-9;

/// One row of `G z ≤ b`.
pub struct LevelRow {
    factors: Vec<f64>,
    side: f64,
}

/// The floor, the cap, the mean and this `ratio`, as rows over the levels of one offer. It is `None` if a level's floor is
/// above its cap.
pub fn level_rows(
    layout: &Layout,
    limits: &Limits,
    ratio: Option<f64>,
    price_scale: f64,
) -> Option<Vec<LevelRow>> {
    let levels = layout.levels();
    let count = levels.len();
    let row = |terms: &[(usize, f64)], side: f64| {
        let mut factors = vec![0.0; count];
        for &(level, factor) in terms {
            factors[level] = factor;
        }
        LevelRow { factors, side: side / price_scale }
    };
    let mut rows = Vec::new();
    for (index, level) in levels.iter().enumerate() {
        let [floor, cap] = Some(level.range(limits)).filter(|[floor, cap]| floor <= cap)?;
        rows.extend(floor.is_finite().then(|| row(&[(index, -1.0)], -floor)));
        rows.extend(cap.is_finite().then(|| row(&[(index, 1.0)], cap)));
        for other in (0..count).filter(|other| *other != index) {
            rows.extend(ratio.map(|ratio| row(&[(index, 1.0), (other, -ratio)], 0.0)));
        }
    }
    if let Some(mean) = limits.get(Limit::MaxMeanPrice(levels[0].offer)) {
        rows.push(LevelRow {
            factors: levels.iter().map(|level| level.share).collect(),
            side: mean / price_scale,
        });
    }
    Some(rows)
}

/// A Lagrangian in a form that is quick to restrict to any windows.
pub struct LagrangianBound {
    constant: f64,
    linear: Vec<f64>,
    /// A summed-area table of minus the curvature, with `hours + 1` rows and columns. Each entry is the sum over all
    /// earlier rows and columns, so that four entries give the sum over any pair of windows.
    curvature_sums: Vec<f64>,
    money_scale: f64,
}

impl LagrangianBound {
    pub fn new(lagrangian: &Quadratic, Scales { price, money, .. }: Scales) -> Self {
        let hours = lagrangian.size();
        let centre = vec![price; hours];
        // For a box that is a single point, this is −½ ‖x − centre‖².
        let penalty = Quadratic::box_quadratic(&vec![1.0; hours], &centre, &centre);
        let regularised = lagrangian.plus(REGULARISATION * money / (price * price), &penalty);
        let width = hours + 1;
        let mut sums = vec![0.0; width * width];
        for (row, column, value) in regularised.curvature.triplets() {
            sums[(row + 1) * width + column + 1] = -value * price * price / money;
        }
        for index in (width..sums.len()).filter(|index| index % width > 0) {
            sums[index] += sums[index - 1] + sums[index - width] - sums[index - width - 1];
        }
        Self {
            constant: regularised.constant / money,
            linear: regularised.linear.iter().map(|slope| slope * price / money).collect(),
            curvature_sums: sums,
            money_scale: money,
        }
    }

    /// The bound, in money, for the windows that start in these hours. It is infinite if the arithmetic fails.
    pub fn for_windows(&self, starts: &[usize], rows: &[LevelRow]) -> f64 {
        let count = starts.len();
        let (mut gradient, mut augmented) = self.restricted(starts);
        if !dense::invert_definite(&mut augmented, count) {
            return f64::INFINITY;
        }
        let times_inverse = |vector: &[f64]| -> Vec<f64> {
            augmented.chunks(2 * count).map(|row| dot(&row[count..], vector)).collect()
        };
        // From here on `gradient` is `g − Gᵀλ`, and `levels` is the maximiser `H⁻¹ (g − Gᵀλ)`.
        let mut levels = times_inverse(&gradient);
        let mut multipliers = vec![0.0; rows.len()];
        for _ in 0..MAX_SWEEPS {
            let mut has_changed = false;
            for (LevelRow { factors, side }, multiplier) in rows.iter().zip(&mut multipliers) {
                let excess = dot(factors, &levels) - side;
                if excess > ROW_TOLERANCE || (*multiplier > 0.0 && excess < -ROW_TOLERANCE) {
                    let change = (excess / dot(factors, &times_inverse(factors))).max(-*multiplier);
                    *multiplier += change;
                    for (slope, factor) in gradient.iter_mut().zip(factors) {
                        *slope -= change * factor;
                    }
                    levels = times_inverse(&gradient);
                    has_changed = true;
                }
            }
            if !has_changed {
                break;
            }
        }
        let priced_sides: f64 =
            rows.iter().zip(multipliers).map(|(row, multiplier)| row.side * multiplier).sum();
        let bound = self.money_scale * (self.constant + priced_sides + 0.5 * dot(&gradient, &levels));
        if bound.is_nan() { f64::INFINITY } else { bound }
    }

    /// The vector `g` and the augmented matrix `[H | I]`, row by row, for the windows that start in these hours.
    fn restricted(&self, starts: &[usize]) -> (Vec<f64>, Vec<f64>) {
        let count = starts.len();
        let hours = self.linear.len();
        let sum_before = |row: usize, column: usize| self.curvature_sums[row * (hours + 1) + column];
        // Each window has one range of hours. The last also has the hours before the first start.
        let ranges = || {
            (0..count)
                .map(|window| (window, starts[window]..*starts.get(window + 1).unwrap_or(&hours)))
                .chain([(count - 1, 0..starts[0])])
        };
        let mut gradient = vec![0.0; count];
        let mut augmented = vec![0.0; count * 2 * count];
        for (window, rows) in ranges() {
            gradient[window] += self.linear[rows.clone()].iter().sum::<f64>();
            let augmented_row = &mut augmented[window * 2 * count..];
            augmented_row[count + window] = 1.0;
            for (other, columns) in ranges() {
                augmented_row[other] += sum_before(rows.end, columns.end)
                    - sum_before(rows.start, columns.end)
                    - sum_before(rows.end, columns.start)
                    + sum_before(rows.start, columns.start);
            }
        }
        (gradient, augmented)
    }
}
