//! Finds a floor and a cap for each offer within which no tariff clips any demand.
//!
//! Each end of an offer's range lies some way `w_e ≥ 0` from its reference price. Demand is linear, so a clip is ruled
//! out if
//!
//! ```text
//! Σ_e rate_e · w_e ≤ room
//! ```
//!
//! where `room` is the distance from the demand at the reference prices to its limit. The ends that are to blame move
//! outwards together, each in proportion to its reference price, and each stops when a clip that it affects has no room
//! left. The other ends stay as they are, unless that leaves no room at all.

use super::clipping_bound::{Clip, Clipping};
use super::cone_problem::HalfSpace;
use super::family::Family;
use crate::words::{rounded_down, rounded_up};

/// One end of an offer's range. That of offer `o` has the index `2 o` for its floor, and `2 o + 1` for its cap.
#[derive(Clone, Copy)]
struct End {
    centre: f64,
    /// How far from the centre it lies under the present limits.
    width: f64,
    scale: f64,
}

/// The condition that rules out one clip.
struct Row {
    rates: Vec<f64>,
    room: f64,
}

impl Family<'_> {
    /// Says which caps and floors, taken together, would rule out all clipping.
    pub fn describe_safe_range(&self, clipping: &Clipping) -> String {
        let ends = self.ends(clipping);
        let rows: Vec<Row> = clipping.clips.iter().map(|clip| self.row(clipping, clip, &ends)).collect();
        let mut is_blamed: Vec<bool> = ends.iter().map(|end| end.width.is_infinite()).collect();
        for clip in &clipping.clips {
            is_blamed[2 * self.offer_of_level(clip.level) + usize::from(clip.grows_with_level())] = true;
        }
        let widths = widest(&ends, &rows, is_blamed).or_else(|| widest(&ends, &rows, vec![true; ends.len()]));
        let of_offer = |offer: usize| {
            let moved = |end: usize| {
                widths.as_ref().map(|widths| widths[end]).filter(|width| *width < ends[end].width)
            };
            let centre = ends[2 * offer].centre;
            let cap = moved(2 * offer + 1).map(|width| format!("a cap of {}", rounded_down(centre + width)));
            let floor = moved(2 * offer).map(|width| format!("a floor of {}", rounded_up(centre - width)));
            let both = cap.into_iter().chain(floor).reduce(|cap, floor| format!("{cap} and {floor}"))?;
            let name = self.context.spec.offers[offer].name.as_ref();
            Some(both + &name.map(|name| format!(" for `{name}`")).unwrap_or_default())
        };
        let parts: Vec<String> = self.model.layout.offers().filter_map(of_offer).collect();
        match &parts[..] {
            [] => "a narrower range from `floor` to `cap` would rule that out".into(),
            [only] => format!("{only} would rule that out"),
            [others @ .., last] => format!("{}, and {last} would together rule that out", others.join(", ")),
        }
    }

    pub fn offer_of_level(&self, level: usize) -> usize {
        self.model.layout.levels()[level].offer
    }

    fn ends(&self, clipping: &Clipping) -> Vec<End> {
        let of_offer = |offer: usize| {
            let ranges = &clipping.ranges[self.model.layout.levels_of(offer)];
            let low = ranges.iter().map(|[low, _]| *low).fold(f64::INFINITY, f64::min);
            let high = ranges.iter().map(|[_, high]| *high).fold(low, f64::max);
            let scale = self.context.reference_prices[offer];
            let centre = scale.min(high).max(low);
            [centre - low, high - centre].map(|width| End { centre, width, scale })
        };
        self.model.layout.offers().flat_map(of_offer).collect()
    }

    fn row(&self, clipping: &Clipping, clip: &Clip, ends: &[End]) -> Row {
        let HalfSpace { terms, side } = clipping.clipped_side(clip);
        let mut row = Row { rates: vec![0.0; ends.len()], room: -side };
        for (level, factor) in terms {
            let end = 2 * self.offer_of_level(level) + usize::from(factor < 0.0);
            row.rates[end] += factor.abs();
            row.room += factor * ends[end].centre;
        }
        row
    }
}

/// The width of each end once those that `moves` marks have gone as far as they can, or `None` if there is no room even with
/// those at their centres.
fn widest(ends: &[End], rows: &[Row], mut moves: Vec<bool>) -> Option<Vec<f64>> {
    let mut widths: Vec<f64> =
        ends.iter().zip(&moves).map(|(end, moves)| if *moves { 0.0 } else { end.width }).collect();
    let room_left = |row: &Row, widths: &[f64]| {
        let terms = row.rates.iter().zip(widths).filter(|(rate, _)| **rate > 0.0);
        row.room - terms.map(|(rate, width)| rate * width).sum::<f64>()
    };
    if rows.iter().any(|row| room_left(row, &widths) < 0.0) {
        return None;
    }
    while moves.contains(&true) {
        let moving: Vec<usize> = (0..ends.len()).filter(|&end| moves[end]).collect();
        // A reach is how far the moving ends can go, as a share of their scales.
        let reach = |row: &Row| {
            let speed: f64 = moving.iter().map(|&end| row.rates[end] * ends[end].scale).sum();
            if speed > 0.0 { room_left(row, &widths) / speed } else { f64::INFINITY }
        };
        let reaches: Vec<f64> = rows.iter().map(reach).collect();
        let own_reaches: Vec<f64> =
            moving.iter().map(|&end| (ends[end].width - widths[end]) / ends[end].scale).collect();
        let share = reaches.iter().chain(&own_reaches).copied().fold(f64::INFINITY, f64::min);
        for (&end, own_reach) in moving.iter().zip(own_reaches) {
            let has_arrived = own_reach <= share;
            let is_stopped =
                rows.iter().zip(&reaches).any(|(row, reach)| *reach <= share && row.rates[end] > 0.0);
            widths[end] = if has_arrived { ends[end].width } else { widths[end] + share * ends[end].scale };
            moves[end] = !has_arrived && !is_stopped;
        }
    }
    Some(widths)
}
