//! Draws a heat map: its cells, the contours and marks on them, and its colour bar.

use super::canvas::{Canvas, Point};
use super::colour_bar::ColourBar;
use super::contours::{self, Contour, Obstacles};
use super::legend;
use super::marching_squares::{contour_lines, resolved_levels};
use super::marks::{self, Cluster, MIN_MARK_RADIUS, Shape};
use super::palette::WHITE;
use super::plot_area::{Alignment, DrawnPanel, Grid, PlotArea, left_margin};
use super::scale::{Fit, Scale, Tick, exact_label, short_label};
use crate::report::figure::{AxisKind, Beyond, Contours, HeatMap, Ink};
use crate::statistics::extent;
use std::collections::HashSet;

/// Each cell extends this far under its neighbours, because anti-aliasing would otherwise leave seams between them.
const OVERLAP: f64 = 0.4;

/// The evenly spaced cells along one axis, in that axis's values.
struct Cells {
    first_centre: f64,
    size: f64,
    count: usize,
}

impl Cells {
    fn new(centres: &[f64]) -> Self {
        let (low, high) = extent(centres.iter().copied()).unwrap_or((0.0, 0.0));
        let size = if high > low { (high - low) / (centres.len() - 1) as f64 } else { 1.0 };
        Self { first_centre: low, size, count: centres.len().max(1) }
    }

    /// Returns the value at an index, which is whole at the centre of a cell.
    fn at(&self, index: f64) -> f64 {
        self.first_centre + index * self.size
    }

    fn outer_edges(&self) -> (f64, f64) {
        (self.at(-0.5), self.at(self.count as f64 - 0.5))
    }
}

pub fn draw(canvas: &mut Canvas, map: &HeatMap, alignment: Alignment) -> DrawnPanel {
    // A map of the hours of the day against anything else reads well as a low strip.
    let is_strip = map.y.kind == AxisKind::Hours && map.x.kind != AxisKind::Hours;
    let default_height = if is_strip { 110.0 } else { (0.6 * canvas.width).min(190.0) };
    let height = alignment.height_or(default_height);
    let columns = Cells::new(&map.columns);
    let rows = Cells::new(&map.rows);
    let tick_spacing = if matches!(map.y.kind, AxisKind::Categories(_)) { 11.0 } else { 20.0 };
    let y_scale = Scale::new(&map.y, Some(rows.outer_edges()), height / tick_spacing, Fit::Tight);
    let bar = ColourBar::new(map, height, canvas.is_grey);

    let left = left_margin(&y_scale, &map.y.label, height).max(alignment.min_left);
    let top = draw_legend(canvas, map, &bar, left) + 2.0;
    let area =
        PlotArea { left, right: canvas.width - bar.scale.label_width() - 26.0, top, bottom: top + height };
    let x_scale = Scale::horizontal(&map.x, Some(columns.outer_edges()), area.right - left, Fit::Tight);
    let plot = Plot { map, bar, area, columns, rows, x_scale, y_scale };

    plot.draw_cells(canvas);
    let mut contours = plot.contours();
    if map.style.contours == Some(Contours::AtTicks) {
        contours = contours::without_crowding(contours);
    }
    contours.iter().for_each(|contour| contour.draw_lines(canvas));
    let marks = plot.draw_marks(canvas);
    contours::draw_labels(canvas, area, &contours, &marks);
    plot.bar.draw(canvas, PlotArea { left: area.right + 8.0, right: area.right + 17.0, ..area }, &contours);
    area.draw_y_axis(canvas, &plot.y_scale, &map.y.label, Grid::Hidden);
    area.draw_frame(canvas);
    DrawnPanel {
        area: Some(area),
        bottom: area.draw_x_axis(canvas, &plot.x_scale, &map.x.label, Grid::Hidden),
    }
}

/// Draws the title and an entry for each kind of mark, and returns their bottom.
fn draw_legend(canvas: &mut Canvas, map: &HeatMap, bar: &ColourBar, left: f64) -> f64 {
    let (least, greatest) = map.extent();
    let clipped = bar.clipped.iter().map(|side| {
        let (direction, furthest) = if *side == Beyond::Above { ("up", greatest) } else { ("down", least) };
        (
            Shape::from(*side),
            format!("{} the colour scale, {direction} to {}", side.word(), short_label(furthest)),
        )
    });
    let with_values = (0..map.values.len()).filter(|&cell| !map.values[cell].is_nan());
    let entries: Vec<_> =
        clipped.chain(marks::flag_entries(with_values.map(|cell| (&map.flags, cell)))).collect();
    let mut names: Vec<&str> = entries.iter().map(|(_, name)| name.as_str()).collect();
    names.extend(map.values.iter().any(|value| value.is_nan()).then_some(map.missing.as_str()));
    let title = match (bar.colouring.is_logarithmic, map.title.as_str()) {
        (false, title) => title.into(),
        (true, "") => "log scale".into(),
        (true, title) => format!("{title}, log scale"),
    };
    legend::draw(canvas, &title, &names, left, &|canvas, index, (x, y)| match entries.get(index) {
        Some((shape, _)) => shape.draw_filled(canvas, (x + 13.0, y), marks::RADIUS),
        None => {
            legend::colour_swatch(canvas, (x, y), WHITE);
            canvas.cross((x + 11.0, y), 2.0, canvas.line_colour(Ink::Alarm));
        }
    })
}

/// A map with its place on the page.
struct Plot<'a> {
    map: &'a HeatMap,
    bar: ColourBar,
    area: PlotArea,
    columns: Cells,
    rows: Cells,
    x_scale: Scale,
    y_scale: Scale,
}

impl Plot<'_> {
    /// Returns the point on the page for a column and a row, which are whole at the centre of a cell.
    fn point(&self, (column, row): Point) -> Point {
        (self.area.x(&self.x_scale, self.columns.at(column)), self.area.y(&self.y_scale, self.rows.at(row)))
    }

    fn draw_cells(&self, canvas: &mut Canvas) {
        let colour_of = |value: f64| (!value.is_nan()).then(|| self.bar.colour(value));
        let mut crosses = Vec::new();
        for (row, values) in self.map.values.chunks(self.columns.count).enumerate() {
            let mut column = 0;
            for alike in
                values.chunk_by(|first, second| !first.is_nan() && colour_of(*first) == colour_of(*second))
            {
                let (start, upper) = self.point((column as f64 - 0.5, row as f64 + 0.5));
                column += alike.len();
                let (end, lower) = self.point((column as f64 - 0.5, row as f64 - 0.5));
                let colour = colour_of(alike[0]);
                let corner = self.area.clamp((start, upper - OVERLAP));
                canvas.rectangle(corner, self.area.clamp((end + OVERLAP, lower)), colour.unwrap_or(WHITE));
                let centre = ((start + end) / 2.0, (upper + lower) / 2.0);
                if colour.is_none() && self.area.contains(centre) {
                    crosses.push((centre, ((end - start).min(lower - upper) / 3.0).min(3.0)));
                }
            }
        }
        for (centre, half_size) in crosses {
            canvas.cross(centre, half_size, canvas.line_colour(Ink::Alarm));
        }
    }

    fn contours(&self) -> Vec<Contour> {
        let Self { map, bar, .. } = self;
        let (least, greatest) = map.extent();
        let levels = match &map.style.contours {
            None | Some(Contours::Hidden) => return Vec::new(),
            Some(contours) if map.why_no_contours(contours).is_some() => return Vec::new(),
            Some(Contours::AtTicks) => bar.scale.ticks.clone(),
            Some(Contours::About(count)) => bar.round_levels(*count, (least, greatest)),
            Some(Contours::At(levels)) => {
                levels.iter().map(|&value| Tick { value, label: exact_label(value) }).collect()
            }
        };
        // Between two cells, values are taken to change evenly on the scale of the colours.
        let on_scale =
            |value: f64| if bar.colouring.is_logarithmic && least > 0.0 { value.ln() } else { value };
        // The round levels would all crowd into the jump to a clipped cell, so they stop there.
        let are_given = matches!(map.style.contours, Some(Contours::At(_)));
        let height = |&value: &f64| {
            if are_given || bar.colouring.beyond(value).is_none() { on_scale(value) } else { f64::NAN }
        };
        let heights: Vec<f64> = map.values.iter().map(height).collect();
        let contour = |Tick { value, label }: Tick| {
            let on_page = |line: Vec<Point>| {
                self.area.clip(&line.into_iter().map(|place| self.point(place)).collect::<Vec<_>>())
            };
            let lines = contour_lines(&heights, self.columns.count, on_scale(value));
            let lines =
                lines.into_iter().flat_map(on_page).filter(|line| contours::is_visible(line)).collect();
            Contour { level: value, label, background: bar.colour(value), lines }
        };
        // A level at the edge of the values would only trace the rounding errors of a plateau.
        let is_inside = |tick: &Tick| map.has_values_around(tick.value);
        let mut levels: Vec<Tick> = levels.into_iter().filter(is_inside).collect();
        if map.style.contours == Some(Contours::AtTicks) {
            let values: Vec<f64> = levels.iter().map(|tick| on_scale(tick.value)).collect();
            let resolved = resolved_levels(&heights, self.columns.count, &values);
            levels.retain(|tick| resolved.contains(&on_scale(tick.value)));
        }
        levels.into_iter().map(contour).filter(|contour| !contour.lines.is_empty()).collect()
    }

    /// Draws the marks of clipped and flagged cells, and returns the space that they take. Where cells are too small for
    /// a mark each, neighbours with the same marks share them.
    fn draw_marks(&self, canvas: &mut Canvas) -> Obstacles {
        let (left, bottom) = self.point((0.0, 0.0));
        let (right, top) = self.point((1.0, 1.0));
        let cell_size = (right - left, bottom - top);
        let mut marked_blocks = HashSet::new();
        // A label may hide some of a dense pattern of marks, but not the marks of a large cell.
        let may_cover = Cluster::new(1, cell_size).radius <= MIN_MARK_RADIUS;
        let mut obstacles = Obstacles { marks: Vec::new(), may_cover };
        for (cell, value) in self.map.values.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
            let mut shapes = Shape::of_flags(&self.map.flags, cell);
            shapes.extend(self.bar.colouring.beyond(*value).map(Shape::from));
            let column = cell % self.columns.count;
            let row = cell / self.columns.count;
            let centre = self.point((column as f64, row as f64));
            if shapes.is_empty() || !self.area.contains(centre) {
                continue;
            }
            let cluster = Cluster::new(shapes.len(), cell_size);
            let (block_width, block_height) = cluster.cells_needed(cell_size);
            if marked_blocks.insert((column / block_width, row / block_height, shapes.clone())) {
                obstacles.marks.push(cluster.draw(canvas, &shapes, centre));
            }
        }
        obstacles
    }
}
