//! A stable sort for code whose speed does not matter.
//!
//! The standard sorts are compiled anew for each comparison, at about 8 kB of machine code each, which made them one of
//! the largest parts of the build. These methods share a single copy. The solvers and the members' search keep the
//! standard ones, which are faster.

use std::cmp::Ordering;

pub trait Order<T> {
    /// Sorts like `sort_by`.
    fn order_by(&mut self, compare: impl Fn(&T, &T) -> Ordering);

    /// Sorts like `sort_by_key`.
    fn order_by_key<K: Ord>(&mut self, key: impl Fn(&T) -> K) {
        self.order_by(|first, second| key(first).cmp(&key(second)));
    }
}

impl<T> Order<T> for [T] {
    fn order_by(&mut self, compare: impl Fn(&T, &T) -> Ordering) {
        let swaps = swaps_to_sort(self.len(), &|first, second| compare(&self[first], &self[second]));
        for (index, other) in swaps.into_iter().enumerate() {
            self.swap(index, other);
        }
    }
}

/// For each index in turn, the index with which to swap it so that the items end up sorted.
fn swaps_to_sort(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut sources: Vec<usize> = (0..count).collect();
    sources.sort_by(|&first, &second| compare(first, second));
    for index in 0..count {
        // An item that stood before `index` has been swapped away by now, so follow it to where it went.
        while sources[index] < index {
            sources[index] = sources[sources[index]];
        }
    }
    sources
}

#[cfg(test)]
proptest::proptest! {
    #[test]
    fn the_order_is_that_of_the_standard_stable_sort(mut items: Vec<(u8, u8)>) {
        let mut expected = items.clone();
        expected.sort_by_key(|(key, _)| key % 8);
        items.order_by_key(|(key, _)| key % 8);
        assert_eq!(items, expected);
    }
}
