//! Measures how much of its time a meter spends in long stretches of exact zeros, as one that has failed does.

use crate::series::channels::Direction;
use crate::series::track::Part;
use crate::time::{DAY, HOUR};

/// A refrigerator or a standby load shows on a coarse meter within this time.
const LONG_WITHOUT_CONSUMPTION: i64 = 6 * HOUR;
/// Panels may give nothing for a night and a dark day.
const LONG_WITHOUT_GENERATION: i64 = 2 * DAY;

#[derive(Clone, Copy)]
pub enum Metered {
    Consumption,
    Generation,
}

impl Metered {
    /// The share of the `values` that lie in long stretches of zeros. Each lasts `step` seconds.
    pub fn zero_share(self, values: &[f64], step: i64) -> f64 {
        let long = match self {
            Self::Consumption => LONG_WITHOUT_CONSUMPTION,
            Self::Generation => LONG_WITHOUT_GENERATION,
        };
        let stretches = values.split(|value| *value != 0.0).map(<[f64]>::len);
        let zeros: usize = stretches.filter(|length| *length as i64 * step >= long).sum();
        zeros as f64 / values.len().max(1) as f64
    }
}

/// The [`Metered::zero_share`] of a member's channels over the whole file. Their net load no longer shows it.
#[derive(Clone, Copy, Debug)]
pub struct ZeroShares {
    pub consumption: f64,
    /// `None` if the member has no panels, which a channel of nothing but zeros also means.
    pub generation: Option<f64>,
}

impl ZeroShares {
    /// `None` unless the `parts` are one channel of consumption and one of generation. Any other channel, such as a
    /// night register, may rightly be zero.
    pub(super) fn of(parts: &[Part]) -> Option<Self> {
        let [_, _] = parts else { return None };
        let share = |direction: Direction, metered: Metered| {
            let track = &parts.iter().find(|part| part.direction == direction)?.track;
            Some(metered.zero_share(&track.values, track.step.unwrap_or(HOUR)))
        };
        Some(Self {
            consumption: share(Direction::Import, Metered::Consumption)?,
            generation: Some(share(Direction::Generation, Metered::Generation)?).filter(|share| *share < 1.0),
        })
    }
}
