//! A key that a sweep varies, as an axis of a line chart or as the cells along one side of a map.

use crate::report::figure::{Axis, AxisKind};
use crate::report::view::View;
use crate::results::sweep::VARIANT;
use crate::sheet::Sheet;
use crate::statistics::extent;
use indexmap::IndexSet;

/// The values of a grid count as evenly spaced if their gaps differ by less than this share of their range.
const EVEN_SPACING: f64 = 1e-6;

/// A key that the sweep varies.
pub struct Key {
    pub axis: Axis,
    /// The key's value in each run. For a key whose values are text, it is the index of the axis's category.
    pub values: Vec<f64>,
}

/// The evenly spaced cells along one side of a heat map.
pub struct Cells {
    pub axis: Axis,
    pub centres: Vec<f64>,
    pub cell_of_run: Vec<usize>,
}

impl Key {
    pub fn new(runs: &Sheet, key: &str, view: &View) -> Self {
        let label = view.describe_key(key);
        if let Some(values) = runs.numbers(key) {
            return Self { axis: Axis::linear(&label), values: values.to_vec() };
        }
        let mut texts = IndexSet::new();
        let values = runs.texts(key).into_iter().map(|text| texts.insert_full(text).0 as f64).collect();
        let names =
            texts.into_iter().map(|text| if key == VARIANT { view.name(VARIANT, &text) } else { text });
        Self { axis: Axis::new(&label, AxisKind::Categories(names.collect())), values }
    }

    pub fn has_categories(&self) -> bool {
        matches!(self.axis.kind, AxisKind::Categories(_))
    }

    /// Gives each distinct value a cell, or divides the range into `max` cells if there are more values than that.
    pub fn cells(&self, max: usize) -> Cells {
        let mut levels = self.values.clone();
        levels.sort_unstable_by(f64::total_cmp);
        levels.dedup();
        let (low, high) = extent(levels.iter().copied()).unwrap_or((0.0, 1.0));
        let axis = self.axis.clone();
        if levels.len() > max {
            let width = (high - low) / max as f64;
            let centres = (0..max).map(|cell| low + (cell as f64 + 0.5) * width).collect();
            let cell_of = |value: &f64| (((value - low) / width) as usize).min(max - 1);
            return Cells { axis, centres, cell_of_run: self.values.iter().map(cell_of).collect() };
        }
        let cell_of = |value: &f64| levels.partition_point(|level| level < value).min(levels.len() - 1);
        let cell_of_run = self.values.iter().map(cell_of).collect();
        let is_even =
            |pair: &[f64]| (pair[1] - pair[0] - (levels[1] - levels[0])).abs() < EVEN_SPACING * (high - low);
        if self.has_categories() {
            return Cells { axis, centres: levels, cell_of_run };
        }
        if levels.len() > 1 && levels.windows(2).all(is_even) {
            return Cells { axis: Axis { levels: levels.clone(), ..axis }, centres: levels, cell_of_run };
        }
        // All cells have the same size, so unevenly spaced values are shown as categories.
        let names = levels.iter().map(f64::to_string).collect();
        let axis = Axis::new(&axis.label, AxisKind::Categories(names));
        Cells { axis, centres: (0..levels.len()).map(|cell| cell as f64).collect(), cell_of_run }
    }
}
