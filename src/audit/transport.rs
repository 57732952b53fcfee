//! Whether a transportation problem is feasible, by shortest augmenting paths.

use std::collections::{BTreeMap, VecDeque};

/// The first source that cannot send its whole amount along its `links` to sinks with so much `room`.
pub(super) fn first_blocked(amounts: &[f64], links: &[Vec<usize>], mut room: Vec<f64>) -> Option<usize> {
    // By sink, what it gets from each source.
    let mut received = vec![BTreeMap::<usize, f64>::new(); room.len()];
    for (source, &amount) in amounts.iter().enumerate() {
        let mut left = amount;
        while left > 0.0 {
            let Some(path) = path_to_room(source, links, &received, &room) else { return Some(source) };
            // Each source after the first takes back from the sink before it what it sends to its own.
            let taken_back = || path.windows(2).map(|pair| (pair[0].sink, pair[1].source));
            let last = path[path.len() - 1].sink;
            let sent = taken_back()
                .map(|(sink, source)| received[sink][&source])
                .fold(left.min(room[last]), f64::min);
            for (sink, source) in taken_back() {
                *received[sink].entry(source).or_default() -= sent;
            }
            for hop in &path {
                *received[hop.sink].entry(hop.source).or_default() += sent;
            }
            room[last] -= sent;
            left -= sent;
        }
    }
    None
}

#[derive(Clone, Copy)]
struct Hop {
    source: usize,
    sink: usize,
}

/// A breadth-first search, from a source to a sink with room.
fn path_to_room(
    start: usize,
    links: &[Vec<usize>],
    received: &[BTreeMap<usize, f64>],
    room: &[f64],
) -> Option<Vec<Hop>> {
    // The hop by which each source was reached.
    let mut reached_by = BTreeMap::from([(start, None)]);
    let mut is_seen = vec![false; room.len()];
    let mut queue = VecDeque::from([start]);
    while let Some(source) = queue.pop_front() {
        if let Some(&sink) = links[source].iter().find(|&&sink| room[sink] > 0.0) {
            let back = std::iter::successors(Some(Hop { source, sink }), |hop| reached_by[&hop.source]);
            let mut path: Vec<Hop> = back.collect();
            path.reverse();
            return Some(path);
        }
        for &sink in links[source].iter().filter(|&&sink| !std::mem::replace(&mut is_seen[sink], true)) {
            for (&other, _) in received[sink].iter().filter(|(_, amount)| **amount > 0.0) {
                reached_by.entry(other).or_insert_with(|| {
                    queue.push_back(other);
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
