//! Runs independent jobs on all threads, and gives their results in order.
//!
//! Rayon's iterators are compiled anew for each closure, which is slow. These functions share a single copy.

use rayon::prelude::*;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

/// The result of `job` for each item.
pub fn map<I: Send, T: Send>(items: impl IntoIterator<Item = I>, job: impl Fn(I) -> T + Sync) -> Vec<T> {
    let slots: Vec<Mutex<Slot<I, T>>> =
        items.into_iter().map(|item| Mutex::new(Slot { item: Some(item), result: None })).collect();
    for_each_index(slots.len(), &|index| {
        let mut slot = slots[index].lock().unwrap_or_else(PoisonError::into_inner);
        slot.result = slot.item.take().map(&job);
    });
    slots.into_iter().filter_map(|slot| slot.into_inner().ok()?.result).collect()
}

/// The result of `job` for each item, or else the error of the first item that fails. Items after a failure may be skipped.
pub fn try_map<I: Send, T: Send, E: Send>(
    items: impl IntoIterator<Item = I>,
    job: impl Fn(I) -> Result<T, E> + Sync,
) -> Result<Vec<T>, E> {
    let first_failure = AtomicUsize::new(usize::MAX);
    let attempt = |(index, item)| {
        (index < first_failure.load(Ordering::Relaxed))
            .then(|| job(item).inspect_err(|_| _ = first_failure.fetch_min(index, Ordering::Relaxed)))
    };
    map(items.into_iter().enumerate(), attempt).into_iter().flatten().collect()
}

struct Slot<I, T> {
    item: Option<I>,
    result: Option<T>,
}

fn for_each_index(count: usize, job: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().for_each(job);
}

#[cfg(test)]
mod tests {
    #[test]
    fn results_keep_their_order_and_the_first_failure_is_the_one_reported() {
        assert_eq!(super::map(0..1000, |item| 2 * item), Vec::from_iter((0..2000).step_by(2)));
        let fails_from_500 = |item| if item < 500 { Ok(item) } else { Err(item) };
        assert_eq!(super::try_map(0..1000, fails_from_500), Err(500));
    }
}
