//! Draws random forecast errors, and reduces many samples to a few representative scenarios.

use crate::parallel;
use crate::statistics::normal_cdf;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

/// The distribution of an error factor, whose mean is 1 before any negative factor is raised to zero.
#[derive(Clone, Copy)]
pub enum ErrorDistribution {
    Normal { deviation: f64 },
    Weibull { shape: f64 },
}

/// Draws the error factors of successive steps. A standard normal AR(1) process z with the given correlation ρ is
/// mapped to the distribution:
///
/// ```text
/// z_t      = ρ · z_(t−1) + √(1 − ρ²) · ε_t,    ε_t ~ N(0, 1)
/// normal:    factor_t = max(1 + deviation · z_t, 0)
/// Weibull:   factor_t = (−ln Φ(−z_t))^(1/shape) / Γ(1 + 1/shape)
/// ```
pub fn factors(
    distribution: ErrorDistribution,
    correlation: f64,
    steps: usize,
    random: &mut ChaCha8Rng,
) -> Vec<f64> {
    let mut score: f64 = random.sample(rand_distr::StandardNormal);
    let next = |_| {
        score = correlation * score
            + (1.0 - correlation * correlation).sqrt() * random.sample::<f64, _>(rand_distr::StandardNormal);
        match distribution {
            ErrorDistribution::Normal { deviation } => (1.0 + deviation * score).max(0.0),
            ErrorDistribution::Weibull { shape } => {
                (-normal_cdf(-score).ln()).max(0.0).powf(1.0 / shape) / libm::tgamma(1.0 + 1.0 / shape)
            }
        }
    };
    (0..steps).map(next).collect()
}

pub struct Reduction {
    /// The index of each kept sample, with the total probability of the samples that are nearest to it.
    pub kept: Vec<(usize, f64)>,
    /// The Kantorovich distance to the whole set: the mean, over samples, of the root-mean-square difference from
    /// the nearest one kept.
    pub distance: f64,
    /// The same distance if only the best single sample were kept.
    pub distance_of_one: f64,
}

/// The kept sample that is nearest to some sample, and so represents it.
#[derive(Clone)]
struct Nearest {
    distance: f64,
    sample: usize,
}

/// Selects `keep` of the equally likely `samples` by fast forward selection (Heitsch and Römisch 2003). Each round adds
/// the sample that most reduces the sum of the distances from every sample to its nearest kept one.
pub fn reduce(samples: &[Vec<f64>], keep: usize) -> Reduction {
    let count = samples.len();
    let rms_difference = |first: &[f64], second: &[f64]| {
        (first.iter().zip(second).map(|(first, second)| (first - second).powi(2)).sum::<f64>()
            / first.len() as f64)
            .sqrt()
    };
    let distances: Vec<Vec<f64>> = parallel::map(samples.iter(), |first| {
        samples.iter().map(|second| rms_difference(first, second)).collect()
    });
    let mut nearest = vec![Nearest { distance: f64::INFINITY, sample: 0 }; count];
    let mut chosen = Vec::new();
    let mut mean_distances = Vec::new();
    for _ in 0..keep.min(count) {
        let total = |candidate: usize| {
            distances[candidate]
                .iter()
                .zip(&nearest)
                .map(|(distance, nearest)| distance.min(nearest.distance))
                .sum::<f64>()
        };
        let Some((total, selected)) = (0..count)
            .filter(|sample| !chosen.contains(sample))
            .map(|sample| (total(sample), sample))
            .min_by(|(first, _), (second, _)| first.total_cmp(second))
        else {
            break;
        };
        for (nearest, &distance) in nearest.iter_mut().zip(&distances[selected]) {
            if distance < nearest.distance {
                *nearest = Nearest { distance, sample: selected };
            }
        }
        chosen.push(selected);
        mean_distances.push(total / count as f64);
    }
    let probability = |sample: usize| {
        nearest.iter().filter(|nearest| nearest.sample == sample).count() as f64 / count as f64
    };
    let kept = chosen
        .into_iter()
        .map(|sample| (sample, probability(sample)))
        .filter(|(_, share)| *share > 0.0)
        .collect();
    Reduction {
        kept,
        distance: mean_distances.last().copied().unwrap_or(0.0),
        distance_of_one: mean_distances.first().copied().unwrap_or(0.0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::SeedableRng;

    #[test]
    fn forward_selection_matches_a_hand_worked_case() {
        // Alone, 2 is nearest to all (2 + 1 + 0 + 8 + 10); adding 10 leaves 2 + 1 + 2.
        let reduction = reduce(&[0.0, 1.0, 2.0, 10.0, 12.0].map(|value| vec![value]), 2);
        assert_eq!(
            (reduction.kept, reduction.distance, reduction.distance_of_one),
            (vec![(2, 0.6), (3, 0.4)], 1.0, 4.2)
        );
    }

    #[test]
    fn factors_have_their_stated_moments() {
        let moments = |distribution, correlation| {
            let drawn = factors(distribution, correlation, 200_000, &mut ChaCha8Rng::seed_from_u64(1));
            let average =
                |term: fn(&[f64]) -> f64| drawn.windows(2).map(term).sum::<f64>() / drawn.len() as f64;
            let variance = average(|pair| (pair[0] - 1.0).powi(2));
            [
                average(|pair| pair[0]),
                variance.sqrt(),
                average(|pair| (pair[0] - 1.0) * (pair[1] - 1.0)) / variance,
            ]
        };
        // A Weibull of shape 2 has a deviation of √(4/π − 1) times its mean.
        for (found, expected) in [
            (moments(ErrorDistribution::Normal { deviation: 0.1 }, 0.8), [1.0, 0.1, 0.8]),
            (moments(ErrorDistribution::Weibull { shape: 2.0 }, 0.0), [1.0, 0.5227, 0.0]),
        ] {
            assert!(
                found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 0.006),
                "{found:?}"
            );
        }
    }
}
