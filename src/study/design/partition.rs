//! The partitions of a day into windows, which are runs of consecutive hours and may cross midnight.
//!
//! An *hour* here is a level of the hourly schedule, so a day has fewer than 24 if the steps are long. Other files take
//! a partition as `groups`: a slice that gives the window of each hour.

/// [`Partition::branches`] lists the complete partitions at once if they are this few, as bounds would save no work.
const MAX_LISTED: u64 = 32;

/// The hours in which windows start, with one bit for each hour.
///
/// In a search for `n` windows, a value with fewer than `n` starts is *partial*. It stands for all its *completions*,
/// which add further starts after its last one.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Partition(u32);

impl Partition {
    /// The partition with one window for the whole day.
    pub const FLAT: Self = Self(1);

    /// Starts a window in each hour whose level differs from that of the hour before.
    pub fn of_levels<T: PartialEq>(levels: &[T]) -> Self {
        let hours = levels.len();
        let changes = (0..hours).filter(|&hour| levels[hour] != levels[(hour + hours - 1) % hours]);
        changes.fold(Self::default(), Self::with_start)
    }

    pub fn windows(self) -> usize {
        self.0.count_ones() as usize
    }

    pub fn starts(self) -> Vec<usize> {
        (0..self.after_last_start()).filter(|&hour| self.has_start(hour)).collect()
    }

    fn has_start(self, hour: usize) -> bool {
        self.0 >> hour & 1 == 1
    }

    pub fn with_start(self, hour: usize) -> Self {
        Self(self.0 | 1 << hour)
    }

    fn after_last_start(self) -> usize {
        (u32::BITS - self.0.leading_zeros()) as usize
    }

    /// The window of each hour. The hours before the first start belong to the last window.
    pub fn groups(self, hours: usize) -> Vec<usize> {
        let starts = self.starts();
        let window = |hour: usize| starts.partition_point(|start| *start <= hour).checked_sub(1);
        (0..hours).map(|hour| window(hour).unwrap_or(starts.len() - 1)).collect()
    }

    /// Every partition that has one more start.
    pub fn splits(self, hours: usize) -> impl Iterator<Item = Self> {
        (0..hours).filter(move |&hour| !self.has_start(hour)).map(move |hour| self.with_start(hour))
    }

    /// Every partition in which one start has moved to another hour.
    pub fn neighbours(self, hours: usize) -> impl Iterator<Item = Self> {
        let moves = move |start: usize| self.splits(hours).map(move |split| Self(split.0 & !(1 << start)));
        self.starts().into_iter().flat_map(moves)
    }

    /// Splits windows until there are this many. The result can express every tariff that this partition can.
    pub fn padded(self, hours: usize, windows: usize) -> Self {
        let free = (0..hours).filter(|&hour| !self.has_start(hour));
        free.take(windows.saturating_sub(self.windows())).fold(self, Self::with_start)
    }

    /// Gives each hour after the last start a window of its own, which can express the tariffs of every completion.
    pub fn relaxed(self, hours: usize) -> Self {
        (self.after_last_start()..hours).fold(self, Self::with_start)
    }

    /// Divides the completions with this many windows into disjoint sets, by their next start.
    pub fn branches(self, hours: usize, windows: usize) -> Vec<Self> {
        let missing = windows - self.windows();
        if missing == 0 {
            return vec![self];
        }
        let next = (self.after_last_start()..=hours - missing).map(|hour| self.with_start(hour));
        if partition_count(hours - self.after_last_start(), missing) > MAX_LISTED {
            return next.collect();
        }
        next.flat_map(|branch| branch.branches(hours, windows)).collect()
    }
}

/// The number of ways to choose the starts of so many windows.
pub fn partition_count(hours: usize, windows: usize) -> u64 {
    (0..windows as u64).fold(1, |ways, chosen| ways * (hours as u64 - chosen) / (chosen + 1))
}

pub fn group_count(groups: &[usize]) -> usize {
    groups.iter().max().map_or(0, |last| last + 1)
}

/// Every way to give one hour at the edge of a window to the window next to it, such that no window vanishes. The
/// windows keep their numbers.
pub fn shifted_edges(groups: &[usize]) -> Vec<Vec<usize>> {
    let hours = groups.len();
    let mut shifted = Vec::new();
    for hour in 0..hours {
        let is_whole_window = groups.iter().filter(|group| **group == groups[hour]).count() == 1;
        for neighbour in [(hour + hours - 1) % hours, (hour + 1) % hours] {
            if groups[neighbour] != groups[hour] && !is_whole_window {
                let mut changed = groups.to_vec();
                changed[hour] = groups[neighbour];
                shifted.push(changed);
            }
        }
    }
    shifted
}

/// Takes one level for each group from levels that are equal within groups.
pub fn contract(groups: &[usize], levels: &[f64]) -> Vec<f64> {
    let mut contracted = vec![0.0; group_count(groups)];
    for (&group, &level) in groups.iter().zip(levels).rev() {
        contracted[group] = level;
    }
    contracted
}

/// The inverse of [`contract`].
pub fn expand(groups: &[usize], group_levels: &[f64]) -> Vec<f64> {
    groups.iter().map(|&group| group_levels[group]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn branching_reaches_every_partition_once_and_within_its_relaxations() {
        let hours = 10;
        for windows in 1..=hours {
            let mut open = vec![Partition::default()];
            let mut complete = Vec::new();
            while let Some(partial) = open.pop() {
                for branch in partial.branches(hours, windows) {
                    assert_eq!(branch.0 & !partial.relaxed(hours).0, 0);
                    if branch.windows() == windows { complete.push(branch.0) } else { open.push(branch) }
                }
            }
            complete.sort_unstable();
            let all = (0..1_u32 << hours).filter(|bits| bits.count_ones() as usize == windows);
            assert_eq!(complete, all.collect::<Vec<_>>());
            assert_eq!(complete.len() as u64, partition_count(hours, windows));
        }
    }
}
