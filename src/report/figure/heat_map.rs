//! The description of a heat map, and the choice of its colour scale.

use super::outliers::{need_logarithms, range_without_outliers};
use super::{Axis, Flags};
use crate::statistics::{extent, quantile};

/// A scale that the user wants clipped, though it has no outliers, leaves out this share of the cells at either end.
const CLIPPED_SHARE: f64 = 0.05;
/// The automatic scale clips at most this share of the cells, because more would no longer be outliers.
const MAX_CLIPPED_SHARE: f64 = 0.25;
/// A value is beyond an end of the scale only by more than this share of the end's size, which allows for rounding.
const ROUNDING: f64 = 1e-7;

#[derive(Clone)]
pub struct HeatMap {
    /// The title also names the quantity that the colours show.
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    /// The centres of the evenly spaced cells along each axis, in rising order.
    pub columns: Vec<f64>,
    pub rows: Vec<f64>,
    /// The value of each cell, row by row.
    pub values: Vec<f64>,
    /// Whether the colours are palest at zero, with one hue for each sign.
    pub diverging: bool,
    /// The legend's text for cells that are NaN, which are crossed out.
    pub missing: String,
    pub flags: Flags,
    /// Whether the cells along an axis are names, between which nothing lies for a contour to pass through.
    pub has_categories: bool,
    pub style: MapStyle,
}

/// How a map shows its values. Without a setting, its scale is automatic and it has no contours.
#[derive(Clone, Default, PartialEq)]
pub struct MapStyle {
    pub scale: Option<ColourScale>,
    pub range: Option<(f64, f64)>,
    pub contours: Option<Contours>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum ColourScale {
    Auto,
    Linear,
    Logarithmic,
    Clipped,
}

#[derive(Clone, PartialEq)]
pub enum Contours {
    Hidden,
    /// At the ticks of the colour bar.
    AtTicks,
    /// At about so many round levels.
    About(usize),
    At(Vec<f64>),
}

/// The colour scale that a map is drawn in.
#[derive(Clone, Copy)]
pub struct Colouring {
    pub low: f64,
    pub high: f64,
    pub is_logarithmic: bool,
}

/// On which side of the colour scale a value lies. Its cell has the colour of that end.
#[derive(Clone, Copy, PartialEq)]
pub enum Beyond {
    Below,
    Above,
}

impl MapStyle {
    /// Returns these settings, with those that are missing taken from `fallback`.
    pub fn over(&self, fallback: &Self) -> Self {
        Self {
            scale: self.scale.or(fallback.scale),
            range: self.range.or(fallback.range),
            contours: self.contours.clone().or(fallback.contours.clone()),
        }
    }
}

impl HeatMap {
    /// Takes each axis with the centres of its cells.
    pub fn new(
        title: String,
        (x, columns): (Axis, Vec<f64>),
        (y, rows): (Axis, Vec<f64>),
        values: Vec<f64>,
    ) -> Self {
        Self {
            title,
            x,
            y,
            columns,
            rows,
            values,
            diverging: false,
            missing: "no value".into(),
            flags: Flags::default(),
            has_categories: false,
            style: MapStyle::default(),
        }
    }

    /// The least and the greatest value, or zeros if there is none.
    pub fn extent(&self) -> (f64, f64) {
        extent(self.values.iter().copied()).unwrap_or_default()
    }

    /// A logarithmic scale that would have to reach zero gives way to the automatic one.
    pub fn colouring(&self) -> Colouring {
        let (low, high) = self.style.range.unwrap_or_else(|| self.extent());
        let whole = Colouring { low, high, is_logarithmic: false };
        let logarithmic = Colouring { is_logarithmic: true, ..whole };
        let clipped = |(low, high): (f64, f64)| Colouring { low, high, ..whole };
        match self.style.scale.unwrap_or(ColourScale::Auto) {
            ColourScale::Logarithmic if low > 0.0 => logarithmic,
            _ if self.style.range.is_some() => whole,
            ColourScale::Linear => whole,
            ColourScale::Clipped => {
                self.range_without_outliers().or_else(|| self.middle_range()).map_or(whole, clipped)
            }
            _ if !self.diverging && need_logarithms(&self.values) => logarithmic,
            _ => self.range_without_outliers().map_or(whole, clipped),
        }
    }

    /// Once the furthest outliers are clipped, nearer ones may flatten the rest, so they are sought again.
    fn range_without_outliers(&self) -> Option<(f64, f64)> {
        let mut kept: Vec<f64> = self.values.iter().copied().filter(|value| value.is_finite()).collect();
        let least_kept = (1.0 - MAX_CLIPPED_SHARE) * kept.len() as f64;
        let mut range = None;
        while let Some((low, high)) = range_without_outliers(&kept) {
            kept.retain(|value| (low..=high).contains(value));
            if (kept.len() as f64) < least_kept {
                break;
            }
            range = Some((low, high));
        }
        range
    }

    fn middle_range(&self) -> Option<(f64, f64)> {
        let [low, high] = [CLIPPED_SHARE, 1.0 - CLIPPED_SHARE]
            .map(|share| quantile(self.values.iter().map(|value| (*value, 1.0)), share));
        (!is_same(low, high) && high > low).then_some((low, high))
    }

    /// Whether some values are below the level and some above, by more than rounding.
    pub fn has_values_around(&self, level: f64) -> bool {
        let (low, high) = self.extent();
        // Rounding errors around zero have no size of their own to be measured against.
        let margin = if level == 0.0 { ROUNDING * (high - low) } else { 0.0 };
        low + margin < level && level < high - margin && !is_same(low, level) && !is_same(level, high)
    }

    /// Says why the map can have none of these contours, if that is so.
    pub fn why_no_contours(&self, contours: &Contours) -> Option<&'static str> {
        let (low, high) = self.extent();
        let width = self.columns.len();
        let is_whole_square = |cell: usize| {
            let has_value = |corner: &usize| self.values.get(*corner).is_some_and(|value| value.is_finite());
            cell % width + 1 < width && [cell, cell + 1, cell + width, cell + width + 1].iter().all(has_value)
        };
        match contours {
            _ if self.has_categories => Some("one of its axes has categories"),
            _ if !(0..self.values.len()).any(is_whole_square) => {
                Some("it has no two by two cells with values")
            }
            _ if is_same(low, high) => Some("all its values are the same"),
            Contours::At(levels) if !levels.iter().any(|level| self.has_values_around(*level)) => {
                Some("none of the levels lies among its values")
            }
            _ => None,
        }
    }
}

fn is_same(first: f64, second: f64) -> bool {
    (first - second).abs() <= ROUNDING * first.abs().max(second.abs())
}

impl Colouring {
    pub fn beyond(&self, value: f64) -> Option<Beyond> {
        if value > self.high && !is_same(value, self.high) {
            Some(Beyond::Above)
        } else {
            (value < self.low && !is_same(value, self.low)).then_some(Beyond::Below)
        }
    }
}

impl Beyond {
    pub fn word(self) -> &'static str {
        if self == Self::Above { "above" } else { "below" }
    }
}
