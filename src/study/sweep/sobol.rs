//! Estimates Sobol sensitivity indices, with bootstrap confidence intervals.
//!
//! Each of the N base samples has two independent points A and B, and takes `keys + 2` consecutive runs: A, B, and for
//! each key i the point AB_i, which is A with that key's value from B. With m and V the mean and variance of a result f
//! over all A and B:
//!
//! ```text
//! first order   S_i = Σ (f(B) − m) · (f(AB_i) − f(A)) / (N · V)      Saltelli et al. (2010)
//! total         T_i = Σ (f(AB_i) − f(A))² / (2 · N · V)              Jansen (1999)
//! ```

use crate::results::status::converged_rows;
use crate::results::sweep::{Sensitivity, SobolIndex};
use crate::sheet::Sheet;
use crate::statistics::quantile;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

const RESAMPLES: usize = 500;
/// The quantiles of the bootstrap estimates that bound a 95 % interval.
const INTERVAL: [f64; 2] = [0.025, 0.975];
/// A result whose standard deviation is below this share of its mean varies only by solver noise, and has no indices.
const NOISE: f64 = 1e-9;

/// Returns where a key lies in its range in a run, from 0 to 1.
pub fn share(run: usize, key: usize, keys: usize, seed: u64) -> f64 {
    let base_sample = run / (keys + 2);
    let position = run % (keys + 2);
    let is_from_b = position == 1 || position == key + 2;
    let dimension = 2 * key + usize::from(is_from_b);
    sobol_burley::sample(base_sample as u32, dimension as u32, (seed ^ (seed >> 32)) as u32).into()
}

#[derive(Clone, Copy, Default)]
struct Estimate {
    first_order: f64,
    total: f64,
}

/// Estimates the indices of each key. A group holds the results of one base sample: f(A), f(B), and each f(AB_i).
fn estimate(groups: &[&[f64]], keys: usize) -> Vec<Estimate> {
    let count = groups.len() as f64;
    let mean = groups.iter().map(|group| group[0] + group[1]).sum::<f64>() / (2.0 * count);
    let squares = groups.iter().map(|group| (group[0] - mean).powi(2) + (group[1] - mean).powi(2));
    let variance = squares.sum::<f64>() / (2.0 * count);
    let mut sums = vec![Estimate::default(); keys];
    for group in groups {
        let at_a = group[0];
        let at_b = group[1];
        for (sum, at_ab) in sums.iter_mut().zip(&group[2..]) {
            sum.first_order += (at_b - mean) * (at_ab - at_a);
            sum.total += (at_ab - at_a).powi(2) / 2.0;
        }
    }
    let variance = if variance.sqrt() > NOISE * mean.abs() { variance } else { f64::NAN };
    let share = |sum: f64| sum / count / variance;
    sums.iter().map(|sum| Estimate { first_order: share(sum.first_order), total: share(sum.total) }).collect()
}

/// Repeats the estimate on resamples of the groups, drawn with replacement.
fn bootstrap(groups: &[&[f64]], keys: usize, seed: u64) -> Vec<Vec<Estimate>> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut estimates = Vec::new();
    for _ in 0..RESAMPLES {
        let drawn: Vec<&[f64]> =
            groups.iter().map(|_| groups[random.random_range(0..groups.len())]).collect();
        estimates.push(estimate(&drawn, keys));
    }
    estimates
}

fn with_interval(value: f64, resampled: impl Iterator<Item = f64> + Clone) -> SobolIndex {
    let [low, high] = INTERVAL.map(|share| quantile(resampled.clone().map(|value| (value, 1.0)), share));
    SobolIndex { value, low, high }
}

/// Returns the indices of each metric for each key. A base sample is left out, with a warning, if any of its runs
/// did not converge or has no value for the metric.
pub fn analyse(
    runs: &Sheet,
    keys: &[String],
    metrics: &[String],
    seed: u64,
    warnings: &mut Vec<String>,
) -> Vec<Sensitivity> {
    let size = keys.len() + 2;
    let converged = converged_rows(runs);
    let base_samples = converged.len() / size;
    let mut rows = Vec::new();
    for metric in metrics {
        let mut groups = Vec::new();
        for (values, converged) in
            runs.numbers(metric).unwrap_or_default().chunks_exact(size).zip(converged.chunks(size))
        {
            if values.iter().all(|value| value.is_finite()) && !converged.contains(&false) {
                groups.push(values);
            }
        }
        let left_out = base_samples - groups.len();
        if left_out > 0 {
            warnings.push(format!("the indices of {metric} leave out {left_out} of {base_samples} base samples, where a run failed or it is undefined; they may be biased"));
        }
        let resampled = bootstrap(&groups, keys.len(), seed);
        for (key, indices) in estimate(&groups, keys.len()).into_iter().enumerate() {
            let draws = resampled.iter().map(|estimates| estimates[key]);
            rows.push(Sensitivity {
                metric: metric.clone(),
                key: keys[key].clone(),
                first_order: with_interval(indices.first_order, draws.clone().map(|draw| draw.first_order)),
                total: with_interval(indices.total, draws.map(|draw| draw.total)),
                samples: groups.len(),
                left_out,
            });
        }
    }
    rows
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::PI;

    #[test]
    fn the_ishigami_function_has_its_analytic_indices() {
        let runs = 8192 * 5;
        let output = |run: usize| {
            let [first, second, third] = [0, 1, 2].map(|key| PI * (2.0 * share(run, key, 3, 1) - 1.0));
            first.sin() + 7.0 * second.sin().powi(2) + 0.1 * third.powi(4) * first.sin()
        };
        let mut sheet = Sheet::default();
        sheet.add("output", (0..runs).map(output));
        sheet.add_texts("status", (0..runs).map(|run| if run == 7 { "infeasible" } else { "converged" }));
        let mut warnings = Vec::new();
        let found = analyse(&sheet, &["a", "b", "c"].map(String::from), &["output".into()], 1, &mut warnings);

        // The variance that is due to the first key, to the second, and to the first and third jointly.
        let first = (1.0 + 0.1 * PI.powi(4) / 5.0).powi(2) / 2.0;
        let second = 49.0 / 8.0;
        let joint = 0.01 * PI.powi(8) * (1.0 / 18.0 - 1.0 / 50.0);
        for (order, parts) in
            [("first_order", [first, second, 0.0]), ("total", [first + joint, second, joint])]
        {
            for (key, part) in parts.into_iter().enumerate() {
                let SobolIndex { value: index, low, high } =
                    if order == "total" { found[key].total } else { found[key].first_order };
                let exact = part / (first + second + joint);
                assert!(
                    (index - exact).abs() < 0.01 && low < exact && exact < high,
                    "{order} {key}: {low} {index} {high}, not {exact}"
                );
            }
        }
        assert_eq!((found[0].left_out, warnings.len()), (1, 1));
    }
}
