//! The best levels for given periods, in the linear model.
//!
//! The tariffs that meet the limits are a convex set, and the surplus is convex too. Adding the margin beyond its target
//! makes it concave and no smaller, so where that optimum just meets the target it is the answer. Where other limits leave
//! the hub more, tangents climb to a good tariff, and branch and bound closes the gap.

use super::programme::{Aim, Optimum, Programme};
use crate::cancel::Deadline;
use crate::case::design::Limit;
use crate::solver::{Failure, Quadratic};

/// Beyond so many levels the boxes are too many to try.
const MOST_BRANCHED_LEVELS: usize = 8;
const MOST_BOXES: usize = 4000;

#[derive(Clone)]
pub struct Found {
    /// Its value is the surplus.
    pub best: Optimum,
    /// No tariff within the limits leaves more.
    pub bound: f64,
}

impl Programme<'_> {
    fn valued(&self, optimum: Optimum) -> Optimum {
        Optimum { value: self.outlook.surplus.at(&optimum.levels), ..optimum }
    }

    pub fn is_closed(&self, found: &Found) -> bool {
        found.bound - found.best.value <= self.task.allowance(found.best.value)
    }

    /// A tariff that none near it beats, and a bound.
    pub fn good_levels(&self, deadline: &Deadline) -> Result<Found, Failure> {
        let first = self.solve(Aim::Weighted)?;
        let found = Found { bound: first.value, best: self.valued(first) };
        if self.is_closed(&found) {
            return Ok(found);
        }
        let lagrangian = found.best.lagrangian.clone();
        Ok(Found { best: Optimum { lagrangian, ..self.climb(found.best, deadline) }, ..found })
    }

    /// One step along the tangent there.
    pub fn climb_from(&self, levels: &[f64]) -> Option<Optimum> {
        self.solve(Aim::Most(&self.outlook.surplus.tangent(levels))).ok().map(|next| self.valued(next))
    }

    /// The surplus lies above its tangents, so each step gains.
    pub fn climb(&self, mut best: Optimum, deadline: &Deadline) -> Optimum {
        for _ in 0..30 {
            let Some(next) = self.climb_from(&best.levels) else { break };
            let allowance = self.task.allowance(best.value);
            let gain = next.value - best.value;
            best = if gain > -allowance { next } else { best };
            if gain < 0.1 * allowance || deadline.has_passed() {
                break;
            }
        }
        best
    }

    pub fn best_levels(&self, deadline: &Deadline) -> Result<Found, Failure> {
        Ok(self.closed(self.good_levels(deadline)?, f64::NEG_INFINITY, deadline))
    }

    /// With its gap closed, or its bound brought down to `enough`, as far as time allows.
    pub fn closed(&self, found: Found, enough: f64, deadline: &Deadline) -> Found {
        let is_done = self.is_closed(&found) || found.best.levels.len() > MOST_BRANCHED_LEVELS;
        if is_done { found } else { self.branch(&found, enough, deadline).unwrap_or(found) }
    }

    /// The range of each level among the tariffs that meet the limits.
    fn first_box(&self, deadline: &Deadline) -> Option<[Vec<f64>; 2]> {
        let (count, units) = (self.outlook.surplus.size(), self.task.units);
        let end = |sign: f64, level: usize| {
            let mut along = Quadratic::zero(count);
            along.linear[level] = sign * units.money / units.price;
            (!deadline.has_passed()).then_some(())?;
            Some(self.solve(Aim::Most(&along)).ok()?.levels[level] + sign * 1e-8 * units.price)
        };
        let [low, high] =
            [-1.0, 1.0].map(|sign| (0..count).map(|level| end(sign, level)).collect::<Option<Vec<f64>>>());
        Some([low?, high?])
    }

    /// Within a box, an arch from wall to wall makes the surplus concave and no smaller.
    fn branch(&self, start: &Found, enough: f64, deadline: &Deadline) -> Option<Found> {
        let (surplus, mut best) = (&self.outlook.surplus, start.best.clone());
        let (weights, mut open) = (surplus.dominant(), vec![(start.bound, self.first_box(deadline)?)]);
        let highest = |open: &[(f64, [Vec<f64>; 2])]| {
            (0..open.len()).max_by(|&one, &other| open[one].0.total_cmp(&open[other].0))
        };
        for _ in 0..MOST_BOXES {
            let place = highest(&open)
                .filter(|&place| open[place].0 > enough.max(best.value + self.task.allowance(best.value)));
            let Some(place) = place.filter(|_| !deadline.has_passed()) else { break };
            let (above, walls) = open.swap_remove(place);
            let arched = surplus.plus(1.0, &Quadratic::arch(&weights, &walls[0], &walls[1]));
            let top = match (Programme { within: Some(&walls), ..*self }).solve(Aim::Most(&arched)) {
                Ok(top) => top,
                Err(Failure::Infeasible) => continue,
                Err(_) => return Some(Found { best, bound: above }),
            };
            let height = |level: &usize| {
                weights[*level]
                    * (top.levels[*level] - walls[0][*level])
                    * (walls[1][*level] - top.levels[*level])
            };
            let level = (0..weights.len()).max_by(|one, other| height(one).total_cmp(&height(other)))?;
            let cut = 0.8 * top.levels[level] + 0.1 * (walls[0][level] + walls[1][level]);
            for side in 0..2 {
                let mut half = walls.clone();
                half[side][level] = cut;
                open.push((top.value.min(above), half));
            }
            if surplus.at(&top.levels) > best.value + self.task.allowance(best.value) {
                best = self.climb(self.valued(top), deadline);
            }
        }
        Some(Found { bound: highest(&open).map_or(best.value, |place| open[place].0.max(best.value)), best })
    }

    /// The least that a limit must give way, as a value of zero or less.
    pub fn nearest(&self, limit: Limit) -> Result<Found, Failure> {
        self.solve(Aim::Loosen(limit)).map(|best| Found { bound: best.value, best })
    }
}
