//! Draws a heat map with its colour bar.

use super::canvas::{Anchor, Canvas};
use super::legend;
use super::palette::{BLACK, ColourMap, DIVERGING, SEQUENTIAL, WHITE, shade};
use super::plot_area::{Alignment, DrawnPanel, Grid, PlotArea, left_margin};
use super::scale::{Fit, Scale, Tick};
use crate::report::figure::{Axis, AxisKind, HeatMap, Ink};
use crate::statistics::extent;

/// Colours are rounded to this many shades. Neighbouring cells then often share one, and are drawn as a single shape.
const SHADES: f64 = 48.0;
/// Each cell extends this far under its neighbours, because anti-aliasing would otherwise leave seams between them.
const OVERLAP: f64 = 0.4;

/// The evenly spaced cells along one axis, in that axis's values.
struct Cells {
    outer_edges: (f64, f64),
    half_size: f64,
}

impl Cells {
    fn new(centres: &[f64]) -> Self {
        let (low, high) = extent(centres.iter().copied()).unwrap_or((0.0, 0.0));
        let half_size = if high > low { (high - low) / (centres.len() - 1) as f64 / 2.0 } else { 0.5 };
        Self { outer_edges: (low - half_size, high + half_size), half_size }
    }
}

pub fn draw(canvas: &mut Canvas, map: &HeatMap, alignment: Alignment) -> DrawnPanel {
    let default_height = if map.columns.len() > 100 { 110.0 } else { (0.6 * canvas.width).min(190.0) };
    let height = alignment.height.unwrap_or(default_height);
    let columns = Cells::new(&map.columns);
    let rows = Cells::new(&map.rows);
    let tick_spacing = if matches!(map.y.kind, AxisKind::Categories(_)) { 11.0 } else { 20.0 };
    let y_scale = Scale::new(&map.y, Some(rows.outer_edges), height / tick_spacing, Fit::Tight);
    let colour_scale = colour_scale(map);
    // In greyscale, both ends of a diverging colour map would be dark.
    let colours = if map.diverging && !canvas.is_grey { DIVERGING } else { SEQUENTIAL };
    let red = canvas.line_colour(Ink::Alarm);

    let left = left_margin(&y_scale, &map.y.label, height).max(alignment.min_left);
    let missing = if map.values.iter().any(|value| value.is_nan()) { map.missing } else { "" };
    let legend_bottom = legend::draw(canvas, &map.title, &[missing], left, &|canvas, _, (x, y)| {
        legend::colour_swatch(canvas, (x, y), WHITE);
        canvas.cross((x + 11.0, y), 2.0, red);
    });
    let top = legend_bottom + 2.0;
    let area =
        PlotArea { left, right: canvas.width - colour_scale.label_width() - 26.0, top, bottom: top + height };
    let x_scale = Scale::horizontal(&map.x, Some(columns.outer_edges), area.right - left, Fit::Tight);

    let shade_of = |value: f64| (colour_scale.position(value) * SHADES).round();
    for (values, &row) in map.values.chunks(map.columns.len().max(1)).zip(&map.rows) {
        let upper = area.y(&y_scale, row + rows.half_size);
        let lower = area.y(&y_scale, row - rows.half_size);
        let mut column = 0;
        for same_shade in values.chunk_by(|first, second| shade_of(*first) == shade_of(*second)) {
            let start = area.x(&x_scale, map.columns[column] - columns.half_size);
            column += same_shade.len();
            let end = area.x(&x_scale, map.columns[column - 1] + columns.half_size);
            let is_missing = same_shade[0].is_nan();
            let colour = if is_missing { WHITE } else { shade(colours, shade_of(same_shade[0]) / SHADES) };
            canvas.rectangle(
                area.clamp((start, upper - OVERLAP)),
                area.clamp((end + OVERLAP, lower)),
                colour,
            );
            let centre = ((start + end) / 2.0, (upper + lower) / 2.0);
            if is_missing && area.contains(centre) {
                canvas.cross(centre, ((end - start).min(lower - upper) / 3.0).min(3.0), red);
            }
        }
    }
    let bar = PlotArea { left: area.right + 8.0, right: area.right + 17.0, ..area };
    draw_colour_bar(canvas, bar, height, &colour_scale, colours);
    area.draw_y_axis(canvas, &y_scale, &map.y.label, Grid::Hidden);
    area.draw_frame(canvas);
    DrawnPanel { area: Some(area), bottom: area.draw_x_axis(canvas, &x_scale, &map.x.label, Grid::Hidden) }
}

/// Returns the scale from values to colours. For a diverging map it is symmetric about zero.
fn colour_scale(map: &HeatMap) -> Scale {
    let span = extent(map.values.iter().copied())
        .map(|(low, high)| if map.diverging { (-high.max(-low), high.max(-low)) } else { (low, high) });
    let is_integer = map.values.iter().all(|value| value.is_nan() || value.fract() == 0.0);
    let kind = if is_integer { AxisKind::Integer } else { AxisKind::Linear };
    Scale::new(&Axis::new("", kind), span, 6.0, Fit::Tight)
}

fn draw_colour_bar(canvas: &mut Canvas, bar: PlotArea, height: f64, scale: &Scale, colours: ColourMap) {
    // Each shade also extends under the next one, so that no seam shows.
    for index in (0..=SHADES as usize).map(|index| index as f64) {
        let upper = (bar.bottom - height * (index + 1.5) / SHADES).max(bar.top);
        let lower = bar.bottom - height * (index - 0.5).max(0.0) / SHADES;
        canvas.rectangle((bar.left, upper), (bar.right, lower), shade(colours, index / SHADES));
    }
    for Tick { value, label } in &scale.ticks {
        let y = bar.y(scale, *value);
        canvas.line(vec![(bar.right, y), (bar.right + 2.0, y)], BLACK, 0.5);
        canvas.text(std::slice::from_ref(label), (bar.right + 4.0, y), Anchor::Start);
    }
    bar.draw_frame(canvas);
}
