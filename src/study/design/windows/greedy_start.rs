//! Finds a good partition before the branch and bound, which prunes with it, or returns it if the time runs out.

use super::{FEW_WINDOWS, Node, Search};
use crate::study::design::partition::Partition;
use crate::study::design::windowing::{Part, Partitions};

impl Search<'_> {
    /// Solves a greedy partition, then finds the best with few windows for one part after another, and then moves one
    /// start at a time.
    pub(super) fn find_good_incumbent(&mut self) {
        let greedy = self.completed_greedily(Partitions::default());
        self.solve_batch(&[greedy]);
        for part in 0..self.windowing.parts.len() {
            let windows = self.windowing.parts[part].windows;
            let leader = self.incumbent.as_ref().map_or(greedy.partition, |incumbent| incumbent.partition);
            let others = self.completed_greedily(leader).partition;
            self.windowing.parts[part].windows = FEW_WINDOWS.min(windows);
            self.explore(vec![others.with_part(part, Partition::default())]);
            self.close_unproven();
            self.windowing.parts[part].windows = windows;
        }
        let mut centre = None;
        while let Some(leader) = self.incumbent.as_ref().map(|incumbent| incumbent.partition)
            && centre != Some(leader)
        {
            centre = Some(leader);
            let complete = self.completed_greedily(leader).partition;
            self.explore([self.windowing.neighbours(complete), vec![complete]].concat());
        }
        // The full search works out its own bound, and inherits only the incumbent and the certificates.
        self.visited.clear();
        self.unproven.clear();
        self.closed_bound = f64::NEG_INFINITY;
        self.is_heuristic = false;
    }

    /// Adds starts until the partitions are complete, each in the hour that leaves the highest bound.
    pub(super) fn completed_greedily(&self, mut partitions: Partitions) -> Node {
        for (index, Part { hours, windows, .. }) in self.windowing.parts.iter().enumerate() {
            let most_promising = |candidates: Vec<Partition>| {
                let node = |candidate| {
                    let with_candidate = partitions.with_part(index, candidate);
                    Node::new(with_candidate, self.certificates.bound(0, &with_candidate, f64::NEG_INFINITY))
                };
                candidates.into_iter().map(node).max().map(|node| node.partition.of_part(index))
            };
            let mut partition = partitions.of_part(index);
            if partition.windows() == 0 {
                // A single window is the same wherever it starts, so the first two starts are chosen together.
                let pairs = partition.splits(hours.len()).flat_map(|first| first.splits(hours.len()));
                partition =
                    most_promising(pairs.filter(|_| *windows > 1).collect()).unwrap_or(Partition::FLAT);
            }
            while partition.windows() < *windows
                && let Some(split) = most_promising(partition.splits(hours.len()).collect())
            {
                partition = split;
            }
            partitions = partitions.with_part(index, partition);
        }
        Node::new(partitions, self.root_bound)
    }
}
