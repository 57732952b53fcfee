//! The steps that traced prices work on at once.

use super::batched_systems::Batch;
use std::array::from_fn;

/// The consecutive steps of one batch. The last span of the horizon may be short, and its batch is padded
/// with zeros.
#[derive(Clone, Copy)]
pub struct Span {
    pub first: usize,
    pub count: usize,
}

impl Span {
    /// This span's part of a series over the whole horizon.
    #[inline]
    pub fn slice(self, series: &[f64]) -> Batch {
        let values = &series[self.first..][..self.count];
        values.try_into().unwrap_or_else(|_| from_fn(|step| values.get(step).copied().unwrap_or(0.0)))
    }
}
