//! Finds the non-dominated points of two objectives, both minimised, and the fuzzy max-min compromise among them.
//!
//! ```text
//! p dominates q    ⇔  rank_k(p) ≤ rank_k(q) for both k, and < for one
//! membership_k(p)  =  (worst_k − value_k(p)) / (worst_k − best_k)      best and worst over the front
//! compromise       =  argmax over the front of min_k membership_k
//! ```
//!
//! Values that differ only by noise share a *rank*. A tolerance within the test of dominance would not do: along a
//! dense curve each point would then be dominated by its neighbour, and only an end would remain.

/// A value of an objective, with the error that the solver may have left in it.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub value: f64,
    pub noise: f64,
}

pub type Point = [Estimate; 2];

/// A point of the front.
#[derive(Clone, Copy, Debug)]
pub struct Member {
    /// Its index among all points.
    pub index: usize,
    pub memberships: [f64; 2],
}

impl Member {
    pub fn least_membership(&self) -> f64 {
        self.memberships[0].min(self.memberships[1])
    }
}

/// The best and the worst value of an objective on the front.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub best: f64,
    pub worst: f64,
}

#[derive(Debug)]
pub struct Front {
    /// From the best of the first objective to the best of the second. Equal points are in their given order.
    pub members: Vec<Member>,
    /// The number of members that differ by more than noise.
    pub distinct: usize,
    pub spans: [Span; 2],
    /// Whether all points together have more than one rank in each objective.
    pub varies: [bool; 2],
    /// The first member that is best in each objective.
    pub ends: [Member; 2],
    pub compromise: Member,
    /// The number of other members that would do as well as the compromise.
    pub ties: usize,
}

impl Front {
    /// Returns `None` if there are no points.
    pub fn of(points: &[Point]) -> Option<Self> {
        let ranks = [0, 1].map(|objective| ranks(points, objective));
        let groups = non_dominated(&ranks);
        let indices = || groups.iter().flatten().copied();
        let spans = [0, 1].map(|objective| {
            let values = || indices().map(|index| points[index][objective].value);
            Span { best: values().fold(f64::INFINITY, f64::min), worst: values().fold(f64::MIN, f64::max) }
        });
        // The members of a front of one point differ only by noise, and each is as good as can be.
        let is_single = groups.len() == 1;
        let as_share =
            |amount: f64, Span { best, worst }| if is_single { 0.0 } else { amount / (worst - best) };
        let member = |index: usize| {
            let membership = |objective: usize| {
                1.0 - as_share(points[index][objective].value - spans[objective].best, spans[objective])
            };
            Member { index, memberships: [0, 1].map(membership) }
        };
        let ends = [member(groups.first()?[0]), member(groups.last()?[0])];
        let members: Vec<Member> = indices().map(member).collect();
        let noise = |member: &Member| {
            [0, 1].map(|objective| as_share(points[member.index][objective].noise, spans[objective]))
        };
        let candidates = best_balanced(&members, &noise);
        Some(Self {
            compromise: *candidates.iter().min_by_key(|member| member.index)?,
            ties: candidates.len() - 1,
            distinct: groups.len(),
            varies: ranks.each_ref().map(|ranks| ranks.iter().any(|rank| *rank > 0)),
            members,
            spans,
            ends,
        })
    }
}

/// Ranks the points by one objective, from 0 for the best. A rank holds the values within noise of its least one, so
/// that a long chain of small differences cannot become a single rank.
fn ranks(points: &[Point], objective: usize) -> Vec<usize> {
    let mut sorted: Vec<(Estimate, usize)> = points.iter().map(|point| point[objective]).zip(0..).collect();
    sorted.sort_by(|(first, _), (second, _)| first.value.total_cmp(&second.value));
    let mut ranks = vec![0; points.len()];
    let Some(&(mut least, _)) = sorted.first() else { return ranks };
    let mut rank = 0;
    let mut previous = least.value;
    for (estimate, index) in sorted {
        if estimate.value > previous && estimate.value - least.value > estimate.noise.max(least.noise) {
            rank += 1;
            least = estimate;
        }
        ranks[index] = rank;
        previous = estimate.value;
    }
    ranks
}

/// Returns the indices of the non-dominated points, in groups of equal ones, by their rank in the first objective.
fn non_dominated([first, second]: &[Vec<usize>; 2]) -> Vec<Vec<usize>> {
    let mut sorted: Vec<([usize; 2], usize)> =
        (0..first.len()).map(|index| ([first[index], second[index]], index)).collect();
    sorted.sort_unstable();
    let mut groups = Vec::new();
    let mut best_second = usize::MAX;
    for equal in sorted.chunk_by(|(one, _), (other, _)| one == other) {
        let ([_, second], _) = equal[0];
        // All earlier points are at least as good in the first objective.
        if second < best_second {
            best_second = second;
            groups.push(equal.iter().map(|(_, index)| *index).collect());
        }
    }
    groups
}

/// Returns the members whose lesser membership is greatest, and of those the ones with the greatest sum of both.
/// `noise` gives the error of a member's memberships.
fn best_balanced(members: &[Member], noise: &dyn Fn(&Member) -> [f64; 2]) -> Vec<Member> {
    let greatest = members.iter().map(Member::least_membership).fold(0.0, f64::max);
    let reaches = |member: &&Member| {
        member.memberships.iter().zip(noise(member)).all(|(membership, noise)| membership + noise >= greatest)
    };
    let mut candidates: Vec<Member> = members.iter().filter(reaches).copied().collect();
    let sum = |member: &Member| member.memberships.iter().sum::<f64>();
    let greatest_sum = candidates.iter().map(sum).fold(0.0, f64::max);
    candidates.retain(|member| sum(member) + noise(member).iter().sum::<f64>() >= greatest_sum);
    candidates
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::collection::vec;

    const NOISE: f64 = 1e-6;

    fn front(values: &[[f64; 2]]) -> Front {
        let points: Vec<Point> =
            values.iter().map(|point| point.map(|value| Estimate { value, noise: NOISE })).collect();
        Front::of(&points).unwrap()
    }

    fn indices(front: &Front) -> Vec<usize> {
        front.members.iter().map(|member| member.index).collect()
    }

    #[test]
    fn memberships_are_measured_over_the_front_alone() {
        // Over all five points, the dominated last one would make [6, 1] the compromise.
        let found = front(&[[10.0, 0.0], [3.0, 4.0], [6.0, 1.0], [0.0, 10.0], [100.0, 10.0]]);
        assert_eq!(indices(&found), [3, 1, 2, 0]);
        assert_eq!(found.ends.map(|end| end.index), [3, 0]);
        assert_eq!((found.compromise.index, found.compromise.memberships, found.ties), (1, [0.7, 0.6], 0));
    }

    #[test]
    fn a_tie_goes_to_the_better_other_membership_and_then_to_the_first_point() {
        let found = front(&[[0.0, 10.0], [5.0, 4.0], [1.0, 5.0], [10.0, 0.0]]);
        assert_eq!((found.compromise.index, found.ties), (2, 0));
        let found = front(&[[0.0, 10.0], [5.0 + NOISE / 2.0, 4.0], [4.0, 5.0], [10.0, 0.0]]);
        assert_eq!((found.compromise.index, found.ties), (1, 1));
    }

    #[test]
    fn a_curve_that_is_denser_than_the_noise_keeps_its_length() {
        let step = |index: i32| f64::from(index) * NOISE / 10.0;
        let found = front(&(0..10_000).map(|index| [3.0 * step(index), -step(index)]).collect::<Vec<_>>());
        assert!(found.distinct > 900, "{}", found.distinct);
        assert!((found.compromise.least_membership() - 0.5).abs() < 0.01);
    }

    proptest::proptest! {
        /// The points lie on a small grid, so that many tie. Noise is added, which the direct search does not see.
        #[test]
        fn the_front_and_the_compromise_are_those_of_a_direct_search(
            drawn in vec(([0..8_i32, 0..8], [-0.02..0.02, -0.02..0.02]), 1..30),
        ) {
            let exact: Vec<[i32; 2]> = drawn.iter().map(|(point, _)| *point).collect();
            let noisy = |(point, errors): &([i32; 2], [f64; 2])| {
                [0, 1].map(|objective| f64::from(point[objective]) + NOISE * errors[objective])
            };
            let found = front(&drawn.iter().map(noisy).collect::<Vec<_>>());

            let is_dominated = |point: [i32; 2]| {
                exact.iter().any(|other| other[0] <= point[0] && other[1] <= point[1] && *other != point)
            };
            let mut expected: Vec<usize> = (0..exact.len()).filter(|&index| !is_dominated(exact[index])).collect();
            expected.sort_by_key(|&index| exact[index]);
            assert_eq!(indices(&found), expected);

            // Each membership is multiplied by both spans, which keeps the arithmetic in whole numbers.
            let [best_first, worst_second] = exact[expected[0]];
            let [worst_first, best_second] = exact[expected[expected.len() - 1]];
            let merit = |index: usize| {
                let first = (worst_first - exact[index][0]) * (worst_second - best_second);
                let second = (worst_second - exact[index][1]) * (worst_first - best_first);
                (first.min(second), first + second)
            };
            let best = expected.iter().map(|&index| merit(index)).max().unwrap();
            expected.retain(|&index| merit(index) == best);
            assert_eq!(Some(&found.compromise.index), expected.iter().min());
            assert_eq!(found.ties + 1, expected.len());
        }
    }
}
