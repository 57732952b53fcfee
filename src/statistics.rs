//! Distributions and weighted summaries.

pub fn normal_share_below(value: f64) -> f64 {
    libm::erfc(-value / std::f64::consts::SQRT_2) / 2.0
}

pub fn normal_quantile(share: f64) -> f64 {
    let (mut low, mut high) = (-10.0, 10.0);
    for _ in 0..60 {
        let middle = (low + high) / 2.0;
        if normal_share_below(middle) < share { low = middle } else { high = middle }
    }
    high
}

/// The least value with at least `share` of the weight at or below it. Pairs are (value, weight); NaN is left out.
pub fn quantile(weighted: impl IntoIterator<Item = (f64, f64)>, share: f64) -> f64 {
    let mut sorted: Vec<(f64, f64)> = weighted.into_iter().filter(|pair| !pair.0.is_nan()).collect();
    sorted.sort_by(|first, second| first.0.total_cmp(&second.0));
    let mut left = (share - 1e-12) * sorted.iter().map(|pair| pair.1).sum::<f64>();
    let reached = sorted.iter().find(|pair| {
        left -= pair.1;
        left <= 0.0
    });
    reached.or(sorted.last()).map_or(f64::NAN, |pair| pair.0)
}

/// Pairs are (value, weight); NaN values are left out.
pub fn mean(weighted: impl IntoIterator<Item = (f64, f64)>) -> f64 {
    let known = weighted.into_iter().filter(|pair| !pair.0.is_nan());
    let (sum, total) =
        known.fold((0.0, 0.0), |(sum, total), (value, weight)| (sum + value * weight, total + weight));
    sum / total
}

/// The least and the greatest of the finite values.
pub fn extent(values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.fold(None, |extent, value| {
        Some(extent.map_or((value, value), |(least, most): (f64, f64)| (least.min(value), most.max(value))))
    })
}

pub fn peak(values: &[f64]) -> f64 {
    values.iter().copied().fold(0.0, f64::max)
}

/// The value that comes most often, the least of several, and how often it comes.
pub fn commonest(values: impl IntoIterator<Item = i64>) -> Option<(i64, usize)> {
    let mut values: Vec<i64> = values.into_iter().collect();
    values.sort_unstable();
    values.chunk_by(i64::eq).rev().max_by_key(|run| run.len()).map(|run| (run[0], run.len()))
}

/// How many standard errors hold 95 % of Student's distribution.
pub fn student_95(freedom: usize) -> f64 {
    // With t = √freedom · tan θ, the density of θ is in proportion to cos θ to the power of freedom − 1.
    const PARTS: usize = 20_000;
    let freedom = freedom.max(1) as f64;
    let width = (40.0 / freedom.sqrt()).min(std::f64::consts::FRAC_PI_2) / PARTS as f64;
    let density = |part: usize| ((part as f64 + 0.5) * width).cos().powf(freedom - 1.0);
    let (mut left, mut part) = (0.95 * (0..PARTS).map(density).sum::<f64>(), 0);
    while left > density(part) {
        (left, part) = (left - density(part), part + 1);
    }
    freedom.sqrt() * ((part as f64 + left / density(part)) * width).tan()
}

#[test]
fn student_95_matches_the_tables() {
    for (freedom, quantile) in [(1, 12.706), (2, 4.303), (10, 2.228), (120, 1.980), (100_000, 1.960)] {
        assert!((student_95(freedom) - quantile).abs() < 6e-4, "{freedom}: {}", student_95(freedom));
    }
}
