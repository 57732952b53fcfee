//! Decides whether a transportation problem is feasible, as a maximum flow by shortest augmenting paths.
//!
//! ```text
//! find x ≥ 0 on the links   such that   Σ_sinks x = amount of each source,   Σ_sources x ≤ capacity of each sink
//! ```

use std::collections::{BTreeMap, VecDeque};

/// Returns the first source that cannot send its whole amount, or `None` if the problem is feasible. `links` lists the
/// sinks of each source.
pub fn first_blocked(amounts: &[f64], links: &[Vec<usize>], mut capacity: Vec<f64>) -> Option<usize> {
    // For each sink, what it has received from each source. `capacity` holds what it can still take.
    let mut received = vec![BTreeMap::<usize, f64>::new(); capacity.len()];
    for (source, &amount) in amounts.iter().enumerate() {
        let mut unsent = amount;
        while unsent > 0.0 {
            let Some(path) = augmenting_path(source, links, &received, &capacity) else {
                return Some(source);
            };
            // Each later source on the path makes way: it withdraws from the previous sink, and sends to the next.
            let withdrawals = || path.windows(2).map(|pair| (pair[0].sink, pair[1].source));
            let last_sink = path[path.len() - 1].sink;
            let sent = withdrawals()
                .map(|(sink, source)| received[sink][&source])
                .fold(unsent.min(capacity[last_sink]), f64::min);
            for (sink, source) in withdrawals() {
                *received[sink].entry(source).or_default() -= sent;
            }
            for hop in &path {
                *received[hop.sink].entry(hop.source).or_default() += sent;
            }
            capacity[last_sink] -= sent;
            unsent -= sent;
        }
    }
    None
}

#[derive(Clone, Copy)]
struct Hop {
    source: usize,
    sink: usize,
}

/// Searches breadth first for a path from a source to a sink that has capacity left.
fn augmenting_path(
    start: usize,
    links: &[Vec<usize>],
    received: &[BTreeMap<usize, f64>],
    capacity: &[f64],
) -> Option<Vec<Hop>> {
    // The hop by which each source was reached.
    let mut reached_by = BTreeMap::from([(start, None)]);
    let mut is_seen = vec![false; capacity.len()];
    let mut queue = VecDeque::from([start]);
    while let Some(source) = queue.pop_front() {
        if let Some(&sink) = links[source].iter().find(|&&sink| capacity[sink] > 0.0) {
            let back = std::iter::successors(Some(Hop { source, sink }), |hop| reached_by[&hop.source]);
            let mut path: Vec<Hop> = back.collect();
            path.reverse();
            return Some(path);
        }
        for &sink in links[source].iter().filter(|&&sink| !std::mem::replace(&mut is_seen[sink], true)) {
            for (&sender, _) in received[sink].iter().filter(|(_, amount)| **amount > 0.0) {
                reached_by.entry(sender).or_insert_with(|| {
                    queue.push_back(sender);
                    Some(Hop { source, sink })
                });
            }
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_earlier_source_makes_way_as_far_as_it_can() {
        let links = [vec![0, 1], vec![0]];
        assert_eq!(first_blocked(&[2.0, 2.0], &links, vec![3.0, 1.0]), None);
        assert_eq!(first_blocked(&[1.0, 3.5], &links, vec![3.0, 9.0]), Some(1));
        assert_eq!(first_blocked(&[2.0, 2.5], &links, vec![3.0, 1.0]), Some(1));
    }
}
