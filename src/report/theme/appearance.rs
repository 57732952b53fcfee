//! The settings that decide how one figure looks: its size, font, titles, ranges and window of time.

use crate::report::figure::{Axis, AxisKind, MapStyle, Panel};

pub const POINTS_PER_INCH: f64 = 72.0;

/// A journal's columns.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Width {
    /// 3.5 inches.
    Single,
    /// 7.16 inches.
    Double,
}

impl Width {
    pub fn points(self) -> f64 {
        if self == Self::Single { 252.0 } else { 515.5 }
    }
}

/// A setting that is `None` falls back on a more general appearance, and finally on the default. Lengths are in points.
#[derive(Clone, Default)]
pub struct Appearance {
    pub width: Option<f64>,
    /// The height of each panel's plot area.
    pub height: Option<f64>,
    pub font: Option<String>,
    pub font_size: Option<f64>,
    pub greyscale: Option<bool>,
    pub window: Option<Window>,
    pub title: Option<String>,
    pub x: AxisSettings,
    pub y: AxisSettings,
    pub caution: Option<CautionPlace>,
    pub map: MapStyle,
}

/// Where a figure states the result's flags.
#[derive(Clone, Copy, PartialEq)]
pub enum CautionPlace {
    Figure,
    Caption,
}

#[derive(Clone, Default)]
pub struct AxisSettings {
    pub title: Option<String>,
    pub range: Option<(f64, f64)>,
}

/// The span of time that a figure shows. It includes its start and excludes its end.
#[derive(Clone, PartialEq)]
pub enum Window {
    /// Hours from the start of the horizon.
    Hours { start: f64, end: f64 },
    /// Times on the local clock, written as in `timeseries.csv` so that they can be compared as text.
    Dates { start: String, end: String },
}

impl Appearance {
    /// Returns these settings, with those that are missing taken from `fallback`.
    pub fn over(&self, fallback: &Self) -> Self {
        Self {
            width: self.width.or(fallback.width),
            height: self.height.or(fallback.height),
            font: self.font.clone().or(fallback.font.clone()),
            font_size: self.font_size.or(fallback.font_size),
            greyscale: self.greyscale.or(fallback.greyscale),
            window: self.window.clone().or(fallback.window.clone()),
            title: self.title.clone().or(fallback.title.clone()),
            x: self.x.over(&fallback.x),
            y: self.y.over(&fallback.y),
            caution: self.caution.or(fallback.caution),
            map: self.map.over(&fallback.map),
        }
    }

    /// Whether it sets anything that applies to a whole figure, and cannot be set for a single panel.
    pub fn affects_whole_figure(&self) -> bool {
        self.width.or(self.height).or(self.font_size).is_some()
            || self.font.is_some()
            || self.greyscale.is_some()
            || self.window.is_some()
            || self.caution.is_some()
    }

    /// Applies the settings of axes and maps to the panels, and the title to the first panel.
    pub fn apply(&self, panels: &mut [Panel]) {
        self.x.apply(panels.iter_mut().filter_map(Panel::x_axis).collect());
        self.y.apply(panels.iter_mut().filter_map(Panel::y_axis).collect());
        for panel in panels.iter_mut() {
            if let Panel::HeatMap(map) = panel {
                map.style = self.map.over(&map.style);
            }
        }
        if let Some((new, title)) = self.title.as_ref().zip(panels.first_mut().and_then(Panel::title)) {
            title.clone_from(new);
        }
    }
}

impl AxisSettings {
    fn over(&self, fallback: &Self) -> Self {
        Self { title: self.title.clone().or(fallback.title.clone()), range: self.range.or(fallback.range) }
    }

    /// Changes the first of the axes, and all that have the same label and therefore show the same quantity.
    fn apply(&self, axes: Vec<&mut Axis>) {
        let Some(quantity) = axes.first().map(|axis| axis.label.clone()) else { return };
        for axis in axes.into_iter().filter(|axis| axis.label == quantity) {
            axis.label.clone_from(self.title.as_ref().unwrap_or(&quantity));
            if let Some((low, _)) = self.range {
                axis.range = self.range;
                axis.spikes = None;
                // A logarithmic axis cannot reach zero.
                if low <= 0.0 && axis.kind == AxisKind::Logarithmic {
                    axis.kind = AxisKind::Linear;
                }
            }
        }
    }
}
