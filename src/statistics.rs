//! Small statistical functions that several modules share: distributions, and summaries of values.

use crate::sorting::Order;

/// The cumulative distribution function of the standard normal distribution.
pub fn normal_cdf(value: f64) -> f64 {
    libm::erfc(-value / std::f64::consts::SQRT_2) / 2.0
}

/// The inverse of [`normal_cdf`], by bisection.
pub fn normal_quantile(share: f64) -> f64 {
    // Sixty halvings narrow this bracket to about 2e-17.
    let mut low = -10.0;
    let mut high = 10.0;
    for _ in 0..60 {
        let middle = (low + high) / 2.0;
        if normal_cdf(middle) < share { low = middle } else { high = middle }
    }
    high
}

/// The weighted quantile of (value, weight) pairs: the least value that has at least `share` of the total
/// weight at or below it. NaN values are left out.
pub fn quantile(weighted: impl IntoIterator<Item = (f64, f64)>, share: f64) -> f64 {
    /// Keeps rounding in the sum of the weights from passing over a value that meets the share exactly.
    const ROUNDING: f64 = 1e-12;
    let mut sorted: Vec<(f64, f64)> = weighted.into_iter().filter(|(value, _)| !value.is_nan()).collect();
    sorted.order_by(|(first, _), (second, _)| first.total_cmp(second));
    let mut weight_left = (share - ROUNDING) * sorted.iter().map(|(_, weight)| weight).sum::<f64>();
    let reached = sorted.iter().find(|(_, weight)| {
        weight_left -= weight;
        weight_left <= 0.0
    });
    reached.or(sorted.last()).map_or(f64::NAN, |(value, _)| *value)
}

/// The weighted mean of (value, weight) pairs. NaN values are left out.
pub fn mean(weighted: impl IntoIterator<Item = (f64, f64)>) -> f64 {
    let mut sum = 0.0;
    let mut total_weight = 0.0;
    for (value, weight) in weighted.into_iter().filter(|(value, _)| !value.is_nan()) {
        sum += value * weight;
        total_weight += weight;
    }
    sum / total_weight
}

/// The least and the greatest of the finite values.
pub fn extent(values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.fold(None, |extent, value| {
        Some(extent.map_or((value, value), |(least, most): (f64, f64)| (least.min(value), most.max(value))))
    })
}

/// The greatest value, or zero if none is positive.
pub fn peak(values: &[f64]) -> f64 {
    values.iter().copied().fold(0.0, f64::max)
}

/// The index of the first value that is at the [`peak`] but for a solver's rounding, or `None` if none is positive.
pub fn first_peak(values: &[f64]) -> Option<usize> {
    const ROUNDING: f64 = 1e-6;
    let least = (1.0 - ROUNDING) * peak(values);
    values.iter().position(|value| *value > 0.0 && *value >= least)
}

/// The mode of the values, and how often it occurs. Of several modes, this gives the least.
pub fn commonest(values: impl IntoIterator<Item = i64>) -> Option<(i64, usize)> {
    let mut values: Vec<i64> = values.into_iter().collect();
    values.sort_unstable();
    values.chunk_by(i64::eq).rev().max_by_key(|run| run.len()).map(|run| (run[0], run.len()))
}

/// The two-sided 95 % critical value of Student's t distribution with so many degrees of `freedom`.
pub fn student_95(freedom: usize) -> f64 {
    student_quantile(freedom, 0.975)
}

/// The quantile of Student's t distribution with so many degrees of `freedom`, by bisection on the angle θ for which
/// t = √freedom · tan θ.
pub fn student_quantile(freedom: usize, share: f64) -> f64 {
    /// The work grows with the degrees of freedom, and more than these change only the fifth digit.
    const MOST_FREEDOM: usize = 100_000;
    let freedom = freedom.clamp(1, MOST_FREEDOM);
    let mut low = 0.0;
    let mut high = std::f64::consts::FRAC_PI_2;
    // Forty halvings narrow the bracket to about 1e-12.
    for _ in 0..40 {
        let middle = (low + high) / 2.0;
        if student_mass(freedom, middle) < (2.0 * share - 1.0).abs() { low = middle } else { high = middle }
    }
    ((freedom as f64).sqrt() * high.tan()).copysign(share - 0.5)
}

/// The probability that Student's t lies within ±√freedom · tan `angle`. The angle's density is proportional to
/// (cos θ)^(freedom − 1), and integration by parts lowers that power by two at a time.
fn student_mass(freedom: usize, angle: f64) -> f64 {
    let (sine, cosine) = angle.sin_cos();
    let is_odd = freedom % 2 == 1;
    let mut term = if is_odd { cosine } else { 1.0 };
    let mut sum = 0.0;
    for power in (freedom % 2..freedom).step_by(2) {
        sum += term;
        term *= cosine * cosine * (power + 1) as f64 / (power + 2) as f64;
    }
    if is_odd { (angle + sine * sum) / std::f64::consts::FRAC_PI_2 } else { sine * sum }
}

#[test]
fn student_95_matches_the_tables() {
    for (freedom, quantile) in
        [(1, 12.706), (2, 4.303), (7, 2.365), (10, 2.228), (120, 1.980), (100_000, 1.960)]
    {
        assert!((student_95(freedom) - quantile).abs() < 6e-4, "{freedom}: {}", student_95(freedom));
    }
    assert!((student_quantile(5, 0.1) + 1.476).abs() < 6e-4);
}
