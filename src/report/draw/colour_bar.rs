//! Turns the values of a heat map into colours, and draws the bar that explains them.

use super::canvas::{Anchor, Canvas};
use super::contours::Contour;
use super::palette::{BLACK, ColourMap, DIVERGING, SEQUENTIAL, shade};
use super::plot_area::PlotArea;
use super::scale::{Fit, Scale, Tick};
use crate::report::figure::{Axis, AxisKind, Beyond, Colouring, HeatMap};
use plotters::style::RGBColor;

/// Colours are rounded to this many shades. Neighbouring cells then often share one, and are drawn as a single shape.
const SHADES: f64 = 48.0;
const TICKS: f64 = 9.0;
/// The ticks of a low bar are at least this far apart.
const TICK_SPACING: f64 = 14.0;
/// An end of the bar beyond which values lie is a triangle of this height.
const POINTED_END: f64 = 7.0;

pub struct ColourBar {
    pub colouring: Colouring,
    pub scale: Scale,
    axis: Axis,
    colours: ColourMap,
    /// The positions in `colours` of the bar's two ends.
    ends: (f64, f64),
    /// The sides of the scale on which some cell lies.
    pub clipped: Vec<Beyond>,
}

impl ColourBar {
    pub fn new(map: &HeatMap, height: f64, is_grey: bool) -> Self {
        let colouring = map.colouring();
        let Colouring { low, high, is_logarithmic } = colouring;
        let is_whole =
            map.values.iter().chain([&low, &high]).all(|value| value.is_nan() || value.fract() == 0.0);
        let kind = match (is_logarithmic, is_whole) {
            (true, _) => AxisKind::Logarithmic,
            (false, true) => AxisKind::Integer,
            (false, false) => AxisKind::Linear,
        };
        let axis = Axis::new("", kind);
        let scale = Scale::new(&axis, Some((low, high)), TICKS.min(height / TICK_SPACING), Fit::Tight);
        // In greyscale, both ends of a diverging colour map would be dark.
        let (colours, ends) = if map.diverging && !is_grey && !is_logarithmic {
            // Zero has the middle colour, so the side with the smaller values uses only a part of its hue.
            let zero = scale.position(0.0);
            let longer_side = zero.abs().max((1.0 - zero).abs());
            (DIVERGING, (0.5 - 0.5 * zero / longer_side, 0.5 + 0.5 * (1.0 - zero) / longer_side))
        } else {
            (SEQUENTIAL, (0.0, 1.0))
        };
        let is_reached =
            |side: &Beyond| map.values.iter().any(|value| colouring.beyond(*value) == Some(*side));
        let clipped = [Beyond::Above, Beyond::Below].into_iter().filter(is_reached).collect();
        Self { colouring, scale, axis, colours, ends, clipped }
    }

    pub fn colour(&self, value: f64) -> RGBColor {
        // A logarithmic scale has no position for a value of zero or less.
        self.colour_at(self.scale.position(value.max(self.colouring.low).min(self.colouring.high)))
    }

    fn colour_at(&self, position: f64) -> RGBColor {
        let (start, end) = self.ends;
        shade(self.colours, ((start + position * (end - start)) * SHADES).round() / SHADES)
    }

    /// Returns the round levels between `low` and `high` whose number is nearest to `count`.
    pub fn round_levels(&self, count: usize, (low, high): (f64, f64)) -> Vec<Tick> {
        let ends = (low.max(self.colouring.low), high.min(self.colouring.high));
        let levels = |tick_count: usize| {
            let mut ticks = Scale::new(&self.axis, Some(ends), tick_count as f64, Fit::Tight).ticks;
            ticks.retain(|tick| low < tick.value && tick.value < high);
            ticks
        };
        let choices = (2..=3 * count + 3).map(levels).filter(|ticks| !ticks.is_empty());
        choices.min_by_key(|ticks| ticks.len().abs_diff(count)).unwrap_or_default()
    }

    /// Draws the bar within `space`, with a line across it for each contour.
    pub fn draw(&self, canvas: &mut Canvas, space: PlotArea, contours: &[Contour]) {
        let end = |side: Beyond| if self.clipped.contains(&side) { POINTED_END } else { 0.0 };
        let bar = PlotArea {
            top: space.top + end(Beyond::Above),
            bottom: space.bottom - end(Beyond::Below),
            ..space
        };
        let middle = (bar.left + bar.right) / 2.0;
        for side in &self.clipped {
            let (base, tip, position) = match side {
                Beyond::Above => (bar.top, space.top, 1.0),
                Beyond::Below => (bar.bottom, space.bottom, 0.0),
            };
            let corners = vec![(bar.left, base), (middle, tip), (bar.right, base)];
            canvas.polygon(corners.clone(), self.colour_at(position), 1.0);
            canvas.line(corners, BLACK, 0.5);
        }
        // Each shade also extends under the next one, so that no seam shows.
        let height = bar.bottom - bar.top;
        for index in (0..=SHADES as usize).map(|index| index as f64) {
            let upper = (bar.bottom - height * (index + 1.5) / SHADES).max(bar.top);
            let lower = bar.bottom - height * (index - 0.5).max(0.0) / SHADES;
            canvas.rectangle((bar.left, upper), (bar.right, lower), self.colour_at(index / SHADES));
        }
        for contour in contours.iter().filter(|contour| self.colouring.beyond(contour.level).is_none()) {
            let y = bar.y(&self.scale, contour.level);
            canvas.line(vec![(bar.left, y), (bar.right, y)], contour.colour(), 0.6);
        }
        for Tick { value, label } in &self.scale.ticks {
            let y = bar.y(&self.scale, *value);
            canvas.line(vec![(bar.right, y), (bar.right + 2.0, y)], BLACK, 0.5);
            canvas.text(std::slice::from_ref(label), (bar.right + 4.0, y), Anchor::Start);
        }
        bar.draw_frame(canvas);
    }
}
