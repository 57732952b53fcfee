//! Ways to cut the day into windows, whole or in part.

use std::cmp::Ordering;

/// A partial cut with no more completions than this is replaced by them, as bounding it would save nothing.
const MOST_LISTED: u64 = 32;

/// The hours in which windows start, with a bit for each hour.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Starts(u32);

impl Starts {
    /// One window for the whole day.
    pub const FLAT: Self = Self(1);

    /// Where the level of an hour differs from that of the hour before.
    pub fn of_levels(levels: &[f64]) -> Self {
        let hours = levels.len();
        let changes = (0..hours).filter(|&hour| levels[hour] != levels[(hour + hours - 1) % hours]);
        changes.fold(Self::default(), Self::with)
    }

    pub fn count(self) -> usize {
        self.0.count_ones() as usize
    }

    pub fn hours(self) -> Vec<usize> {
        (0..self.end()).filter(|&hour| self.has(hour)).collect()
    }

    fn has(self, hour: usize) -> bool {
        self.0 >> hour & 1 == 1
    }

    fn with(self, hour: usize) -> Self {
        Self(self.0 | 1 << hour)
    }

    /// The hour after the last start.
    fn end(self) -> usize {
        (u32::BITS - self.0.leading_zeros()) as usize
    }

    /// By hour, its window. The hours before the first start belong to the last window.
    pub fn groups(self, hours: usize) -> Vec<usize> {
        let starts = self.hours();
        let window = |hour: usize| starts.partition_point(|start| *start <= hour).checked_sub(1);
        (0..hours).map(|hour| window(hour).unwrap_or(starts.len() - 1)).collect()
    }

    /// Each cut with one start more.
    pub fn splits(self, hours: usize) -> impl Iterator<Item = Self> {
        (0..hours).filter(move |&hour| !self.has(hour)).map(move |hour| self.with(hour))
    }

    /// Each cut with one start moved to another hour.
    pub fn neighbours(self, hours: usize) -> impl Iterator<Item = Self> {
        let without = move |start: usize| self.splits(hours).map(move |split| Self(split.0 & !(1 << start)));
        self.hours().into_iter().flat_map(without)
    }

    /// With its windows split until there are `count`. It can express every tariff that it could before.
    pub fn padded(self, hours: usize, count: usize) -> Self {
        let free = (0..hours).filter(|&hour| !self.has(hour));
        free.take(count.saturating_sub(self.count())).fold(self, Self::with)
    }

    /// With a window for every hour after the last start. It can express every tariff that a completion can.
    pub fn relaxed(self, hours: usize) -> Self {
        (self.end()..hours).fold(self, Self::with)
    }

    /// Splits the cuts of `count` windows that begin with these starts into disjoint sets, by their next start.
    pub fn branches(self, hours: usize, count: usize) -> Vec<Self> {
        let missing = count - self.count();
        if missing == 0 {
            return vec![self];
        }
        let next = (self.end()..=hours - missing).map(|hour| self.with(hour));
        if count_cuts(hours - self.end(), missing) > MOST_LISTED {
            return next.collect();
        }
        next.flat_map(|branch| branch.branches(hours, count)).collect()
    }
}

/// The number of ways to choose `starts` among `hours`.
pub fn count_cuts(hours: usize, starts: usize) -> u64 {
    (0..starts as u64).fold(1, |ways, chosen| ways * (hours as u64 - chosen) / (chosen + 1))
}

/// A cut, or with fewer starts than windows all the cuts that begin so. The one with the highest bound is the greatest.
#[derive(Clone, Copy, PartialEq)]
pub struct Candidate {
    pub starts: Starts,
    pub bound: f64,
    /// How many of the certificates its bound allows for.
    pub seen: usize,
    /// Whether it has been tried without the hub.
    pub is_screened: bool,
}

impl Candidate {
    pub fn new(starts: Starts, bound: f64) -> Self {
        Self { starts, bound, seen: 0, is_screened: false }
    }
}

impl Eq for Candidate {}

impl Ord for Candidate {
    fn cmp(&self, other: &Self) -> Ordering {
        self.bound.total_cmp(&other.bound).then(other.starts.cmp(&self.starts))
    }
}

impl PartialOrd for Candidate {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn branching_reaches_every_cut_once_and_within_its_relaxations() {
        let hours = 10;
        for count in 1..=hours {
            let mut open = vec![Starts::default()];
            let mut whole = Vec::new();
            while let Some(partial) = open.pop() {
                for branch in partial.branches(hours, count) {
                    assert_eq!(branch.0 & !partial.relaxed(hours).0, 0);
                    if branch.count() == count { whole.push(branch.0) } else { open.push(branch) }
                }
            }
            whole.sort_unstable();
            let all = (0..1_u32 << hours).filter(|bits| bits.count_ones() as usize == count);
            assert_eq!(whole, all.collect::<Vec<_>>());
            assert_eq!(whole.len() as u64, count_cuts(hours, count));
        }
    }
}
