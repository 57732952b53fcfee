//! Draws that depend on names alone. So they are the same on every machine, and a member keeps its draws when others
//! are added or the rows of a file are sorted.
//!
//! A number comes from the normal distribution that is truncated to the range `[least, most]` of its key. With `Φ` the
//! standard normal distribution function and `u` uniform,
//!
//! ```text
//! x = mean + deviation · Φ⁻¹(Φ(a) + u · (Φ(b) − Φ(a))),    a = (least − mean) / deviation,    b = (most − mean) / deviation
//! ```

use crate::statistics::{normal_cdf, normal_quantile};
use sha2::{Digest, Sha256};
use std::ops::RangeInclusive;

/// The bits of a uniform number. With half a unit added, it is still exact in an `f64`.
const UNIFORM_BITS: u32 = 52;

/// A number strictly between 0 and 1, which is uniformly distributed over different `names`.
pub fn uniform(names: &[&str]) -> f64 {
    let mut hash = Sha256::new();
    for name in names {
        // The length keeps ("ab", "c") apart from ("a", "bc").
        hash.update((name.len() as u64).to_le_bytes());
        hash.update(name.as_bytes());
    }
    let first_bytes = hash.finalize().iter().take(8).fold(0, |bits, byte| bits << 8 | u64::from(*byte));
    ((first_bytes >> (u64::BITS - UNIFORM_BITS)) as f64 + 0.5) / (1u64 << UNIFORM_BITS) as f64
}

/// The `quantile` of the truncated normal distribution. The `mean` must be within the `range`.
pub fn truncated_normal(mean: f64, deviation: f64, range: &RangeInclusive<f64>, quantile: f64) -> f64 {
    if deviation == 0.0 {
        return mean;
    }
    let below = normal_cdf((range.start() - mean) / deviation);
    let within = normal_cdf((range.end() - mean) / deviation) - below;
    (mean + deviation * normal_quantile(below + quantile * within)).clamp(*range.start(), *range.end())
}
