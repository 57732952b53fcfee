//! Any store with one or two feeds, by dynamic programming on polylines.
//!
//! With g_t(v) what step t adds to the level at the value v, and M_t(v) the best level at its end:
//!
//! ```text
//! M_t(v) = clamp(retention · M_(t−1)(u) + g_t(v), lower, upper),    retention · v = u + curvature · M_(t−1)(u)
//! v_t    = clamp(retention · v_(t+1) − curvature · level_t, a_t, b_t),    where the first clamp acts below a_t and above b_t
//! ```
//!
//! The forward pass keeps each M_t, whose corners know the level that they came from, and the backward pass follows
//! these. Both run on beyond the horizon's ends, far enough to forget how they began. The answer stands if its two
//! ends then meet.

use super::market::Market;
use super::offers::Offer;
use super::pair::{Bid, Response, trace};
use super::{TOLERANCE, between, clamp, max, min};
use crate::solver::chain::{Chain, ChainSolution, Store, StoreSolution};

/// The numbers of steps beyond each end that are tried in turn.
const MARGINS: [usize; 3] = [96, 768, 6144];
/// A later margin is tried only if it is at most this many horizons, since the interior-point method is then faster.
const MOST_LAPS: usize = 4;
/// With more corners than this in the mean step, the interior-point method is faster and needs less memory.
const MOST_CORNERS: usize = 100;
/// Corners that are closer than this share of the typical sizes count as one. They gather without limit where a level
/// decays untouched. At either end the levels alone are compared, since the values there grow until they overflow.
const NEGLIGIBLE: f64 = 1e-13;
/// The two ends must meet more closely than other conditions hold, since the range of an unlimited feed is wide.
const SEAM: f64 = 0.01;

/// A corner of M_t.
#[derive(Clone, Copy)]
struct Corner {
    value: f64,
    level: f64,
    /// The level at the end of the step before.
    earlier: f64,
}

/// A corner of g_t.
#[derive(Clone, Copy)]
struct Gain {
    gain: f64,
    response: Response,
}

/// Lists of different lengths, one after another.
struct Lists<T> {
    items: Vec<T>,
    starts: Vec<usize>,
}

impl<T> Lists<T> {
    fn with_capacity(items: usize) -> Self {
        Self { items: Vec::with_capacity(items), starts: vec![0] }
    }

    fn end_list(&mut self) {
        self.starts.push(self.items.len());
    }

    fn get(&self, index: usize) -> &[T] {
        &self.items[self.starts[index]..self.starts[index + 1]]
    }
}

struct GeneralStore<'a> {
    store: &'a Store<'a>,
    steps: usize,
    gains: Lists<Gain>,
    /// The mean range of g_t, and the mean size of the value in its middle.
    typical_gain: f64,
    typical_value: f64,
}

/// The results of the forward pass, for each of its stages. Stage 0 is the start, and each later one adds a step.
struct Stages {
    corners: Lists<Corner>,
    /// The values a_t and b_t.
    unclamped: Vec<[f64; 2]>,
}

/// Fills in the store's flows, its levels and values, and the prices.
pub fn solve(chain: &Chain, store: &Store, market: &Market, solution: &mut ChainSolution) -> Option<()> {
    (store.retention > 0.0 && store.feeds.len() <= 2).then_some(())?;
    let steps = chain.steps();
    let general = GeneralStore::new(chain, store, market)?;
    let mut margins =
        MARGINS.into_iter().filter(|&margin| margin == MARGINS[0] || margin <= MOST_LAPS * steps);
    let (solved, responses) = loop {
        let margin = margins.next()?;
        if let Some(found) = general.backward(&general.forward(margin)?, margin) {
            break found;
        }
    };
    for (index, feed) in store.feeds.iter().enumerate() {
        let sign = chain.flows[feed.flow].sign;
        solution.flows[feed.flow] =
            responses.iter().map(|response| 0.0 - sign * response.draws[index]).collect();
    }
    solution.price = responses.iter().map(|response| response.price).collect();
    solution.stores.push(solved);
    Some(())
}

/// The feeds in `step`. An infinite bound is replaced by one that would move the level by more than `span`.
fn bids(chain: &Chain, store: &Store, step: usize, span: f64) -> Option<[Bid; 2]> {
    let mut bids = [Bid::default(); 2];
    for (bid, feed) in bids.iter_mut().zip(&store.feeds) {
        let flow = &chain.flows[feed.flow];
        let offer = Offer::of(flow, step);
        let rate = -flow.sign * feed.gain.at(step);
        (rate > 0.0).then_some(())?;
        *bid =
            Bid { least: -offer.most, most: -offer.least, cost: -offer.price, curvature: offer.slope, rate };
    }
    for (index, other) in [(0, bids[1]), (1, bids[0])] {
        let bid = &mut bids[index];
        if bid.most == f64::INFINITY {
            bid.most = max(bid.least, 0.0) + (span + max(-other.rate * other.least, 0.0)) / bid.rate;
        } else if bid.least == f64::NEG_INFINITY {
            bid.least = min(bid.most, 0.0) - (span + max(other.rate * other.most, 0.0)) / bid.rate;
        }
        (bid.most - bid.least).is_finite().then_some(())?;
    }
    Some(bids)
}

impl<'a> GeneralStore<'a> {
    fn new(chain: &Chain, store: &'a Store, market: &Market) -> Option<Self> {
        let steps = chain.steps();
        let largest_drain = (0..steps).map(|step| store.drain.at(step).abs()).fold(0.0, max);
        let span = 2.0 * (store.upper.abs() + store.lower.abs() + largest_drain);
        (span > 0.0).then_some(())?;
        let mut gains = Lists::with_capacity(6 * steps);
        let mut typical_gain = 0.0;
        let mut typical_value = 0.0;
        for step in 0..steps {
            let bids = bids(chain, store, step, span)?;
            let drain = store.drain.at(step);
            trace(bids, market.at(step), |response| {
                let gain = bids[0].rate * response.draws[0] + bids[1].rate * response.draws[1] - drain;
                gains.items.push(Gain { gain, response });
            })?;
            gains.end_list();
            let curve = gains.get(step);
            typical_gain += (curve[curve.len() - 1].gain - curve[0].gain) / steps as f64;
            typical_value += curve[curve.len() / 2].response.value.abs() / steps as f64;
        }
        (typical_gain > 0.0 && typical_value > 0.0).then_some(Self {
            store,
            steps,
            gains,
            typical_gain,
            typical_value,
        })
    }

    /// The step that `stage` adds.
    fn step_of(&self, stage: usize, margin: usize) -> usize {
        (stage - 1 + margin * (self.steps - 1)) % self.steps
    }

    fn forward(&self, margin: usize) -> Option<Stages> {
        let count = self.steps + 2 * margin;
        let unlimited = [f64::NEG_INFINITY, f64::INFINITY];
        let mut stages = Stages { corners: Lists::with_capacity(16 * count), unclamped: vec![unlimited] };
        let level = clamp(0.0, self.store.lower, self.store.upper);
        stages.corners.items.push(Corner { value: 0.0, level, earlier: level });
        stages.corners.end_list();
        let mut sum = Vec::new();
        for stage in 1..=count {
            self.add(stages.corners.get(stage - 1), self.step_of(stage, margin), &mut sum);
            let (kept, unclamped) = self.cut(&mut sum)?;
            stages.corners.items.extend_from_slice(kept);
            stages.corners.end_list();
            stages.unclamped.push(unclamped);
            (stages.corners.items.len() <= MOST_CORNERS * count).then_some(())?;
        }
        Some(stages)
    }

    /// Writes the corners of M_t before its clamp, from the `earlier` ones of M_(t−1).
    fn add(&self, earlier: &[Corner], step: usize, sum: &mut Vec<Corner>) {
        let Store { retention, curvature, .. } = *self.store;
        let inverse = 1.0 / retention;
        let gains = self.gains.get(step);
        let idle = -self.store.drain.at(step);
        let held = |index: usize| {
            let corner = earlier.get(index)?;
            Some([(corner.value + curvature * corner.level) * inverse, corner.level])
        };
        let gained = |index: usize| gains.get(index).map(|corner| [corner.response.value, corner.gain]);
        let height = |value: f64, behind: Option<[f64; 2]>, ahead: Option<[f64; 2]>| match (behind, ahead) {
            (Some(from), Some(to)) if value > from[0] => {
                between(from[1], to[1], (value - from[0]) / (to[0] - from[0]))
            }
            _ => behind.or(ahead).map_or(0.0, |corner| corner[1]),
        };
        sum.clear();
        let mut passed = [0, 0];
        let mut behind = [None, None];
        let mut ahead = [held(0), gained(0)];
        loop {
            // Where both jump at one value, the feeds stay as near to idle as they can.
            let is_gain_next = match ahead {
                [Some(held), Some(gained)] => {
                    gained[0] < held[0] || (gained[0] == held[0] && gained[1] <= idle)
                }
                [held, _] => held.is_none(),
            };
            let side = usize::from(is_gain_next);
            let Some([value, own]) = ahead[side] else { return };
            let other = height(value, behind[1 - side], ahead[1 - side]);
            let [earlier, gain] = if is_gain_next { [other, own] } else { [own, other] };
            let level = retention * earlier + gain;
            let is_apart = |last: &Corner| {
                value - last.value > NEGLIGIBLE * self.typical_value
                    || level - last.level > NEGLIGIBLE * self.typical_gain
            };
            if sum.last().is_none_or(is_apart) {
                sum.push(Corner { value, level, earlier });
            }
            passed[side] += 1;
            behind[side] = ahead[side];
            ahead[side] = if is_gain_next { gained(passed[1]) } else { held(passed[0]) };
        }
    }

    /// The part of `sum` within the level's bounds, with a_t and b_t. Returns `None` if there is no such part.
    fn cut<'b>(&self, sum: &'b mut [Corner]) -> Option<(&'b [Corner], [f64; 2])> {
        let crossing = |outside: Corner, inside: Corner, level: f64| {
            let share = (level - inside.level) / (outside.level - inside.level);
            let value = between(inside.value, outside.value, share);
            Corner { value, level, earlier: between(inside.earlier, outside.earlier, share) }
        };
        let mut unclamped = [f64::NEG_INFINITY, f64::INFINITY];
        let mut first = sum.iter().position(|corner| corner.level >= self.store.lower)?;
        if first > 0 {
            first -= 1;
            sum[first] = crossing(sum[first], sum[first + 1], self.store.lower);
            unclamped[0] = sum[first].value;
        }
        let mut last = first + sum[first..].iter().rposition(|corner| corner.level <= self.store.upper)?;
        if last + 1 < sum.len() {
            last += 1;
            sum[last] = crossing(sum[last], sum[last - 1], self.store.upper);
            unclamped[1] = sum[last].value;
        }
        let negligible = NEGLIGIBLE * self.typical_gain;
        while first < last && sum[first + 1].level - sum[first].level <= negligible {
            first += 1;
        }
        while first < last && sum[last].level - sum[last - 1].level <= negligible {
            last -= 1;
        }
        Some((&sum[first..=last], unclamped))
    }

    /// The two neighbours among `corners` between which a point lies, and its share of the way. The point is matched by
    /// a weighted sum of its value and its height, since either alone may be constant along a piece.
    fn locate<T: Copy>(&self, corners: &[T], point: [f64; 2], place: impl Fn(&T) -> [f64; 2]) -> (T, T, f64) {
        let weight = self.typical_gain / self.typical_value;
        let distance = |corner: &T| weight * (place(corner)[0] - point[0]) + (place(corner)[1] - point[1]);
        let passed = corners.iter().take_while(|corner| distance(corner) <= 0.0).count();
        let behind = corners[passed.saturating_sub(1)];
        let ahead = corners[passed.min(corners.len() - 1)];
        let [near, far] =
            if -distance(&behind) <= distance(&ahead) { [behind, ahead] } else { [ahead, behind] };
        (near, far, clamp(distance(&near) / (distance(&near) - distance(&far)), 0.0, 1.0))
    }

    /// Follows the stages back. Returns `None` if the ends do not meet, or rounding error has spoilt a row.
    fn backward(&self, stages: &Stages, margin: usize) -> Option<(StoreSolution, Vec<Response>)> {
        let Store { retention, curvature, lower, upper, .. } = *self.store;
        let last = self.steps + 2 * margin;
        let mut solved = StoreSolution { level: vec![0.0; self.steps], value: vec![0.0; self.steps] };
        let mut responses = vec![Response::default(); self.steps];
        let is_close = |error: f64, size: f64| (error.abs() <= TOLERANCE * size).then_some(());
        let nearest_to_zero =
            |first: &&Corner, second: &&Corner| first.value.abs().total_cmp(&second.value.abs());
        let Corner { mut value, mut level, .. } = *stages.corners.get(last).iter().min_by(nearest_to_zero)?;
        let mut value_after_end = value;
        for stage in (margin + 1..=last).rev() {
            let [least, most] = stages.unclamped[stage];
            let change = clamp(value, least, most) - value;
            if is_close(change, self.typical_value).is_none() {
                is_close(level - if change > 0.0 { lower } else { upper }, self.typical_gain)?;
            }
            value = clamp(value, least, most);
            let place = |corner: &Corner| [corner.value, corner.level];
            let (near, far, share) = self.locate(stages.corners.get(stage), [value, level], place);
            let earlier = clamp(between(near.earlier, far.earlier, share), lower, upper);
            let step = stage - margin - 1;
            if step == self.steps {
                value_after_end = value;
            } else if step < self.steps {
                let gain = level - retention * earlier;
                let place = |corner: &Gain| [corner.response.value, corner.gain];
                let (near, far, share) = self.locate(self.gains.get(step), [value, gain], place);
                is_close(between(near.gain, far.gain, share) - gain, self.typical_gain)?;
                let [near, far] = [near.response, far.response];
                let draws = [0, 1].map(|index| between(near.draws[index], far.draws[index], share));
                responses[step] = Response { value, price: between(near.price, far.price, share), draws };
                solved.level[step] = level;
                solved.value[step] = value;
            }
            level = earlier;
            value = retention * value - curvature * level;
        }
        is_close(level - solved.level[self.steps - 1], SEAM * self.typical_gain)?;
        is_close(value_after_end - solved.value[0], SEAM * self.typical_value)?;
        Some((solved, responses))
    }
}
