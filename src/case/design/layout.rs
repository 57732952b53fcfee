//! What the limits on prices need to know of each level of a schedule.

use super::{DesignSpec, Limits, Schedule};
use crate::model::Limit;
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone, Copy, Debug)]
pub struct Level {
    pub offer: usize,
    /// The share of the steps in which it is charged.
    pub share: f64,
    /// The highest value that a series `floor` has in those steps, and the lowest of a series `cap`. For a limit that is
    /// a number this is zero.
    floor: f64,
    cap: f64,
}

impl Level {
    /// A level that no step has yet.
    const EMPTY: Self = Self { offer: 0, share: 0.0, floor: f64::NEG_INFINITY, cap: f64::INFINITY };

    fn include(&mut self, other: Self) {
        self.offer = other.offer;
        self.share += other.share;
        self.floor = self.floor.max(other.floor);
        self.cap = self.cap.min(other.cap);
    }

    /// The lowest and the highest value that its floor and cap allow. Either may be infinite.
    pub fn range(&self, limits: &Limits) -> [f64; 2] {
        [
            limits.get(Limit::Floor(self.offer)).map_or(f64::NEG_INFINITY, |floor| floor + self.floor),
            limits.get(Limit::Cap(self.offer)).map_or(f64::INFINITY, |cap| cap + self.cap),
        ]
    }
}

/// The levels of all offers, one offer after another.
#[derive(Clone, Debug)]
pub struct Layout(Arc<[Level]>);

impl Layout {
    pub fn levels(&self) -> &[Level] {
        &self.0
    }

    pub fn offers(&self) -> Range<usize> {
        0..self.0.last().map_or(0, |last| last.offer + 1)
    }

    pub fn levels_of(&self, offer: usize) -> Range<usize> {
        self.0.partition_point(|level| level.offer < offer)
            ..self.0.partition_point(|level| level.offer <= offer)
    }

    /// Those of these `levels` to which a limit applies.
    pub fn limited_by<'a>(&self, limit: Limit, levels: &'a [f64]) -> &'a [f64] {
        limit.offer().map_or(levels, |offer| &levels[self.levels_of(offer)])
    }

    /// The plain mean over the steps of an offer's price.
    pub fn mean_price(&self, offer: usize, levels: &[f64]) -> f64 {
        self.levels_of(offer).map(|level| self.0[level].share * levels[level]).sum()
    }

    /// The layout of one offer alone.
    pub fn of_offer(&self, offer: usize) -> Self {
        Self(self.0[self.levels_of(offer)].into())
    }

    /// The layout in which the levels of each group are one level. `groups` gives the group of each level.
    pub fn grouped(&self, groups: &[usize]) -> Self {
        let mut levels = vec![Level::EMPTY; groups.iter().max().map_or(0, |last| last + 1)];
        for (&group, &level) in groups.iter().zip(self.levels()) {
            levels[group].include(level);
        }
        Self(levels.into())
    }
}

impl DesignSpec {
    pub fn layout(&self, schedule: &Schedule) -> Layout {
        let mut levels = vec![Level::EMPTY; schedule.level_count()];
        for (index, offer) in self.offers.iter().enumerate() {
            let share = 1.0 / schedule.offers[index].level_of_step.len() as f64;
            for (step, level) in schedule.level_of_step(index).enumerate() {
                let [floor, cap] = [&offer.floor, &offer.cap]
                    .map(|series| series.as_ref().map_or(0.0, |series| series[step]));
                levels[level].include(Level { offer: index, share, floor, cap });
            }
        }
        Layout(levels.into())
    }
}
