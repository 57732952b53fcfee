//! A cache of fixed size, so that hours of moving sliders take no more memory than a minute does.

use super::lock;
use std::collections::VecDeque;
use std::sync::Mutex;

/// The values that were last used. It is searched from end to end, so it suits a few hundred at most.
pub struct Recent<K, V> {
    capacity: usize,
    /// The one that was used last comes first.
    entries: Mutex<VecDeque<(K, V)>>,
}

impl<K: PartialEq, V: Clone> Recent<K, V> {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, entries: Mutex::default() }
    }

    pub fn get(&self, key: &K) -> Option<V> {
        let mut entries = lock(&self.entries);
        let index = entries.iter().position(|(known, _)| known == key)?;
        entries.make_contiguous()[..=index].rotate_right(1);
        entries.front().map(|(_, value)| value.clone())
    }

    pub fn insert(&self, key: K, value: V) {
        let mut entries = lock(&self.entries);
        entries.retain(|(known, _)| *known != key);
        entries.push_front((key, value));
        entries.truncate(self.capacity);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_value_that_was_unused_for_longest_makes_room() {
        let recent = super::Recent::new(2);
        recent.insert("a", 1);
        recent.insert("b", 2);
        recent.insert("b", 3);
        assert_eq!(recent.get(&"a"), Some(1));
        recent.insert("c", 4);
        assert_eq!(["a", "b", "c"].map(|key| recent.get(&key)), [Some(1), None, Some(4)]);
    }
}
