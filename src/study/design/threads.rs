//! Decides whether the searches and runs that make up one design run in parallel, or one after another.
//!
//! A run of a year holds about 50 MB, and the allocator keeps that for each thread that has made one. Where the linear
//! model is exact there are only a few runs, and each takes a fraction of a second. So they share one thread's memory.

use super::context::Context;
use crate::parallel;

/// On up to this many steps, which is about a season of hours, the memory of a run is too small to matter.
const SHORT_HORIZON: usize = 2500;

impl Context<'_> {
    fn saves_memory(&self) -> bool {
        self.model.hub.steps() > SHORT_HORIZON && self.doubts.is_empty() && !self.do_own_rules_bind
    }

    /// The results of two independent jobs.
    pub fn both<A: Send, B: Send>(
        &self,
        first: impl FnOnce() -> A + Send,
        second: impl FnOnce() -> B + Send,
    ) -> (A, B) {
        if self.saves_memory() { (first(), second()) } else { rayon::join(first, second) }
    }

    /// The result of `job` for each item.
    pub fn each<I: Send, T: Send>(
        &self,
        items: impl IntoIterator<Item = I>,
        job: impl Fn(I) -> T + Sync,
    ) -> Vec<T> {
        if self.saves_memory() { items.into_iter().map(job).collect() } else { parallel::map(items, job) }
    }
}
