//! Sobol indices: first order by Saltelli's estimator (2010) and total by Jansen's, with bootstrap intervals.

use crate::sheet::Sheet;
use crate::statistics::quantile;
use crate::study::rows::CONVERGED;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const RESAMPLES: usize = 500;

/// Where a key lies in its range, from 0 to 1, in a run of the design.
pub fn share(run: usize, key: usize, keys: usize, seed: u64) -> f64 {
    let (base, role) = (run / (keys + 2), run % (keys + 2));
    let from_second = role == 1 || role == key + 2;
    sobol_burley::sample(
        base as u32,
        (2 * key + usize::from(from_second)) as u32,
        (seed ^ (seed >> 32)) as u32,
    )
    .into()
}

/// The first-order and total index of each key. A group is one base sample's outputs, in the design's order.
fn indices<'a>(groups: impl Iterator<Item = &'a [f64]> + Clone, keys: usize) -> Vec<[f64; 2]> {
    let count = groups.clone().count() as f64;
    let mean = groups.clone().map(|group| group[0] + group[1]).sum::<f64>() / (2.0 * count);
    let variance =
        groups.clone().map(|group| (group[0] - mean).powi(2) + (group[1] - mean).powi(2)).sum::<f64>()
            / (2.0 * count);
    let mut sums = vec![[0.0; 2]; keys];
    for group in groups {
        for (sum, mixed) in sums.iter_mut().zip(&group[2..]) {
            sum[0] += (group[1] - mean) * (mixed - group[0]);
            sum[1] += (mixed - group[0]).powi(2) / 2.0;
        }
    }
    // What is left of a constant figure is the loop's tolerance, which has no indices.
    let variance = if variance.sqrt() > 1e-9 * mean.abs() { variance } else { f64::NAN };
    sums.into_iter().map(|sum| sum.map(|sum| sum / count / variance)).collect()
}

pub fn table(runs: &Sheet, keys: &[&str], metrics: &[&str], seed: u64, warnings: &mut Vec<String>) -> Sheet {
    let (size, statuses) = (keys.len() + 2, runs.texts("status"));
    let (mut names, mut figures) = (Vec::new(), Vec::new());
    for metric in metrics {
        let all = runs.numbers(metric).unwrap_or_default().chunks_exact(size).zip(statuses.chunks(size));
        let usable = |(values, statuses): &(&[f64], &[String])| {
            values.iter().all(|value| value.is_finite()) && statuses.iter().all(|status| status == CONVERGED)
        };
        let groups: Vec<&[f64]> = all.filter(usable).map(|group| group.0).collect();
        let left_out = statuses.len() / size - groups.len();
        if left_out > 0 {
            warnings.push(format!("the indices of {metric} leave out {left_out} of {} base samples, where a run failed or it is undefined; they may be biased", statuses.len() / size));
        }
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let resample = |_| {
            indices(
                (0..groups.len())
                    .map(|_| groups[random.random_range(0..groups.len())])
                    .collect::<Vec<_>>()
                    .into_iter(),
                keys.len(),
            )
        };
        let resampled: Vec<_> = (0..RESAMPLES).map(resample).collect();
        for (key, found) in indices(groups.iter().copied(), keys.len()).into_iter().enumerate() {
            let bound = |order: usize, share: f64| {
                quantile(resampled.iter().map(|sample| (sample[key][order], 1.0)), share)
            };
            names.push([*metric, keys[key]]);
            figures.push([
                found[0],
                bound(0, 0.025),
                bound(0, 0.975),
                found[1],
                bound(1, 0.025),
                bound(1, 0.975),
                groups.len() as f64,
                left_out as f64,
            ]);
        }
    }
    let mut sheet = Sheet::default();
    sheet.add_texts("metric", names.iter().map(|names| names[0]));
    sheet.add_texts("key", names.iter().map(|names| names[1]));
    for (place, name) in [
        "first_order",
        "first_order_low",
        "first_order_high",
        "total",
        "total_low",
        "total_high",
        "samples",
        "left_out",
    ]
    .into_iter()
    .enumerate()
    {
        sheet.add(name, figures.iter().map(|figures| figures[place]));
    }
    sheet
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
        sheet.add_texts("status", (0..runs).map(|run| if run == 7 { "infeasible" } else { CONVERGED }));
        let mut warnings = Vec::new();
        let found = table(&sheet, &["a", "b", "c"], &["output"], 1, &mut warnings);

        let (first, second, joint) = (
            (1.0 + 0.1 * PI.powi(4) / 5.0).powi(2) / 2.0,
            49.0 / 8.0,
            0.01 * PI.powi(8) * (1.0 / 18.0 - 1.0 / 50.0),
        );
        for (order, parts) in
            [("first_order", [first, second, 0.0]), ("total", [first + joint, second, joint])]
        {
            for (key, part) in parts.into_iter().enumerate() {
                let [index, low, high] =
                    ["", "_low", "_high"].map(|end| found.numbers(&format!("{order}{end}")).unwrap()[key]);
                let exact = part / (first + second + joint);
                assert!(
                    (index - exact).abs() < 0.01 && low < exact && exact < high,
                    "{order} {key}: {low} {index} {high}, not {exact}"
                );
            }
        }
        assert_eq!((found.numbers("left_out").unwrap()[0], warnings.len()), (1.0, 1));
    }
}
