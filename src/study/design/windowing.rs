//! The partitions of the day for all the offers whose windows are chosen. Each such offer is a *part* of the search.
//!
//! The other offers keep their levels, so each of those levels is a group of its own.

use super::partition::{Partition, partition_count, shifted_edges};
use crate::case::design::Schedule;
use crate::model::Limit;
use std::ops::Range;

/// A partition for each part. It is *partial* if any of those is, and is completed one part after another.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Partitions([Partition; Limit::MOST_OFFERS]);

impl Partitions {
    pub fn of_part(&self, part: usize) -> Partition {
        self.0[part]
    }

    pub fn with_part(mut self, part: usize, partition: Partition) -> Self {
        self.0[part] = partition;
        self
    }
}

#[derive(Clone)]
pub struct Part {
    pub offer: usize,
    /// Its levels, which are the hours of the day.
    pub hours: Range<usize>,
    /// The number of windows of a complete partition.
    pub windows: usize,
}

#[derive(Clone)]
pub struct Windowing {
    pub parts: Vec<Part>,
    level_count: usize,
}

impl Windowing {
    pub fn of(schedule: &Schedule) -> Self {
        let part = |offer: usize| {
            Some(Part { offer, hours: schedule.levels_of(offer), windows: schedule.offers[offer].windows? })
        };
        Self {
            parts: (0..schedule.offers.len()).filter_map(part).collect(),
            level_count: schedule.level_count(),
        }
    }

    /// The number of complete partitions. It is a float, as it can overflow an integer.
    pub fn count(&self) -> f64 {
        self.parts.iter().map(|part| partition_count(part.hours.len(), part.windows) as f64).product()
    }

    /// The first part that lacks some starts.
    pub fn first_partial(&self, partitions: &Partitions) -> Option<usize> {
        (0..self.parts.len()).find(|&part| partitions.of_part(part).windows() < self.parts[part].windows)
    }

    /// Divides the completions of partial partitions into disjoint sets.
    pub fn branches(&self, partitions: Partitions) -> Vec<Partitions> {
        let Some(index) = self.first_partial(&partitions) else { return vec![partitions] };
        let part = &self.parts[index];
        let branches = partitions.of_part(index).branches(part.hours.len(), part.windows);
        branches.into_iter().map(|branch| partitions.with_part(index, branch)).collect()
    }

    /// All partitions in which one start of one part has moved to another hour.
    pub fn neighbours(&self, partitions: Partitions) -> Vec<Partitions> {
        let of_part = |(index, part): (usize, &Part)| {
            let moved = partitions.of_part(index).neighbours(part.hours.len());
            moved.map(move |moved| partitions.with_part(index, moved))
        };
        self.parts.iter().enumerate().flat_map(of_part).collect()
    }

    /// Splits windows until each part has as many as it should.
    pub fn padded(&self, partitions: Partitions) -> Partitions {
        self.parts.iter().enumerate().fold(partitions, |padded, (index, part)| {
            padded.with_part(index, partitions.of_part(index).padded(part.hours.len(), part.windows))
        })
    }

    /// The group of each level. The groups of one offer follow those of the offer before it.
    pub fn groups(&self, partitions: &Partitions) -> Vec<usize> {
        let mut groups = Vec::with_capacity(self.level_count);
        let mut next = 0;
        for (index, part) in self.parts.iter().enumerate() {
            let kept = part.hours.start - groups.len();
            groups.extend(next..next + kept);
            next += kept;
            let partition = partitions.of_part(index);
            groups.extend(partition.groups(part.hours.len()).into_iter().map(|window| next + window));
            next += partition.windows();
        }
        groups.extend(next..next + self.level_count - groups.len());
        groups
    }

    /// The groups of windows that can express these levels, or `None` if that takes more windows than a part has.
    pub fn groups_of_levels<T: PartialEq>(&self, levels: &[T]) -> Option<Vec<usize>> {
        let mut partitions = Partitions::default();
        for (index, part) in self.parts.iter().enumerate() {
            let partition = Partition::of_levels(&levels[part.hours.clone()]);
            partitions =
                partitions.with_part(index, (partition.windows() <= part.windows).then_some(partition)?);
        }
        Some(self.groups(&self.padded(partitions)))
    }

    /// The groups of windows of about equal length.
    pub fn even_groups(&self) -> Vec<usize> {
        let with_even = |partitions: Partitions, (index, part): (usize, &Part)| {
            let starts = (0..part.windows).map(|window| (window * part.hours.len()).div_ceil(part.windows));
            partitions.with_part(index, starts.fold(Partition::default(), Partition::with_start))
        };
        self.groups(&self.parts.iter().enumerate().fold(Partitions::default(), with_even))
    }

    /// The [`shifted_edges`] of each part, as groups of all levels.
    pub fn shifted_edges(&self, groups: &[usize]) -> Vec<Vec<usize>> {
        let mut all = Vec::new();
        for Part { hours, .. } in &self.parts {
            for shifted in shifted_edges(&groups[hours.clone()]) {
                all.push([&groups[..hours.start], &shifted, &groups[hours.end..]].concat());
            }
        }
        all
    }
}
