//! Finds how much a metric of a sweep moves with each of the keys.

use crate::results::sweep::{DesignKind, SweepResult};
use crate::sorting::Order;
use crate::statistics::{extent, mean};
use indexmap::IndexMap;

/// The range of a sampled key is divided into this many bins.
const BINS: f64 = 5.0;
/// A step against a trend is overlooked up to this share of the whole effect, as it may be the solver's noise.
const TREND_TOLERANCE: f64 = 1e-4;

/// How a metric moves with one key, on average over the other keys.
pub struct Effect<'a> {
    pub key: &'a str,
    /// The groups of runs with one value of the key, or in one bin. If the key is a number, they are in its order.
    pub groups: Vec<Group>,
    is_numeric: bool,
}

#[derive(Clone, Copy)]
pub struct Group {
    /// The first run of the group.
    pub run: usize,
    pub mean: f64,
}

impl<'a> Effect<'a> {
    /// `values` has the metric in each run, and NaN where it has none. Returns `None` without two groups to compare.
    pub fn new(sweep: &SweepResult, key: &'a str, values: &[f64]) -> Option<Self> {
        let numbers = sweep.extract.numbers(key);
        let mut names = sweep.extract.texts(key);
        if sweep.setup.design != DesignKind::Grid
            && let Some(samples) = numbers
            && let Some((low, high)) = extent(samples.iter().copied())
        {
            let bin = |value: &f64| (BINS * (value - low) / (high - low)).floor().min(BINS - 1.0);
            names = samples.iter().map(|value| bin(value).to_string()).collect();
        }
        let mut runs = IndexMap::<String, Vec<usize>>::new();
        for (run, name) in names.into_iter().enumerate().filter(|(run, _)| values[*run].is_finite()) {
            runs.entry(name).or_default().push(run);
        }
        let group = |runs: &Vec<usize>| Group {
            run: runs[0],
            mean: mean(runs.iter().map(|&run| (values[run], 1.0))),
        };
        let mut groups: Vec<Group> = runs.values().map(group).collect();
        if let Some(numbers) = numbers {
            groups.order_by(|first, second| numbers[first.run].total_cmp(&numbers[second.run]));
        }
        (groups.len() > 1).then_some(Self { key, groups, is_numeric: numbers.is_some() })
    }

    /// The groups with the lowest and the highest mean.
    pub fn extremes(&self) -> [Group; 2] {
        let lower = |kept: Group, group: &Group| if group.mean < kept.mean { *group } else { kept };
        let higher = |kept: Group, group: &Group| if group.mean > kept.mean { *group } else { kept };
        [self.groups.iter().fold(self.groups[0], lower), self.groups.iter().fold(self.groups[0], higher)]
    }

    pub fn size(&self) -> f64 {
        let [lowest, highest] = self.extremes();
        highest.mean - lowest.mean
    }

    /// "rises" or "falls" if the metric goes only one way as the key rises.
    pub fn trend(&self) -> Option<&'static str> {
        let tolerance = TREND_TOLERANCE * self.size();
        let keeps_to =
            |sign: f64| self.groups.windows(2).all(|pair| sign * (pair[1].mean - pair[0].mean) >= -tolerance);
        let trend = [("rises", 1.0), ("falls", -1.0)].into_iter().find(|(_, sign)| keeps_to(*sign));
        trend.filter(|_| self.is_numeric && tolerance > 0.0).map(|(verb, _)| verb)
    }
}

#[test]
fn a_trend_needs_every_step_to_go_one_way() {
    let trend = |means: &[f64]| {
        let groups = means.iter().map(|&mean| Group { run: 0, mean }).collect();
        Effect { key: "price", groups, is_numeric: true }.trend()
    };
    let trends = [&[1.0, 1.0, 3.0][..], &[3.0, 2.0, -1.0], &[1.0, 3.0, 2.0], &[2.0, 2.0]].map(trend);
    assert_eq!(trends, [Some("rises"), Some("falls"), None, None]);
}
