//! A canvas collects lines, areas and text, and finally writes them as SVG through the crate plotters.

mod compact;

use super::palette::{self, grey, lightness};
use super::text::{self, FONT_SIZE, LINE_HEIGHT};
use crate::report::figure::Ink;
use crate::sorting::Order;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// Plotters takes integer coordinates, so a point is divided into this many units.
const UNITS_PER_POINT: f64 = 20.0;
/// Plotters divides the size of a font by this factor when it writes SVG.
const PLOTTERS_FONT_FACTOR: f64 = 1.24;
/// The blank edge of a figure.
pub const MARGIN: f64 = 4.0;
/// Text may shrink to this share of its size, which makes the usual size 6 points, the least that journals accept.
pub const MIN_SCALE: f64 = 0.8;
const MAX_PARAGRAPH_LINES: usize = 6;
const HATCH_SPACING: f64 = 2.6;
/// An area whose lightness, from 0 to 255, is below this is hatched in white.
const DARK: f64 = 120.0;

pub type Point = (f64, f64);

/// Which part of a text is at its given position.
#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
    /// The middle of a text that is turned to read from the bottom up.
    Vertical,
}

enum Shape {
    Line { points: Vec<Point>, width: f64, dashes: Vec<f64> },
    Polygon { points: Vec<Point>, opacity: f64 },
    Dot { centre: Point, radius: f64 },
    Text { text: String, position: Point, anchor: Anchor, size: f64 },
}

/// Shapes are collected and written later, because a figure's height is known only when all of it has been drawn.
pub struct Canvas {
    pub width: f64,
    pub is_grey: bool,
    /// The inks of the areas drawn so far, in the order of their first use.
    area_inks: Vec<Ink>,
    shapes: Vec<(Shape, RGBColor)>,
}

impl Canvas {
    pub fn new(width: f64, is_grey: bool) -> Self {
        Self { width, is_grey, area_inks: Vec::new(), shapes: Vec::new() }
    }

    /// Adds the shapes of another canvas, with its top left corner at this point.
    pub fn paste(&mut self, other: Self, (left, top): Point) {
        let shift = |(x, y): &mut Point| {
            *x += left;
            *y += top;
        };
        for (mut shape, colour) in other.shapes {
            match &mut shape {
                Shape::Line { points, .. } | Shape::Polygon { points, .. } => {
                    points.iter_mut().for_each(shift)
                }
                Shape::Dot { centre: point, .. } | Shape::Text { position: point, .. } => shift(point),
            }
            self.shapes.push((shape, colour));
        }
    }

    /// Lets `draw` draw on a canvas of this `width`, and scales that to this canvas. Returns the bottom, as `draw` does.
    pub fn shrink_to_fit(&mut self, width: f64, draw: impl FnOnce(&mut Self) -> f64) -> f64 {
        let mut wide = Self::new(width, self.is_grey);
        let bottom = draw(&mut wide);
        let scale = self.width / width;
        let shrink = |(x, y): &mut Point| {
            *x *= scale;
            *y *= scale;
        };
        for (mut shape, colour) in wide.shapes {
            match &mut shape {
                Shape::Line { points, width, dashes } => {
                    points.iter_mut().for_each(shrink);
                    dashes.iter_mut().for_each(|length| *length *= scale);
                    *width *= scale;
                }
                Shape::Polygon { points, .. } => points.iter_mut().for_each(shrink),
                Shape::Dot { centre: point, radius: size } | Shape::Text { position: point, size, .. } => {
                    shrink(point);
                    *size *= scale;
                }
            }
            self.shapes.push((shape, colour));
        }
        scale * bottom
    }

    pub fn line_colour(&self, ink: Ink) -> RGBColor {
        palette::line_colour(ink, self.is_grey)
    }

    pub fn line(&mut self, points: Vec<Point>, colour: RGBColor, width: f64) {
        self.dashed_line(points, colour, width, &[]);
    }

    /// `pattern` has the lengths that are drawn and skipped in turn. An empty pattern gives a solid line.
    pub fn dashed_line(&mut self, points: Vec<Point>, colour: RGBColor, width: f64, pattern: &[f64]) {
        self.shapes.push((Shape::Line { points, width, dashes: pattern.into() }, colour));
    }

    pub fn polygon(&mut self, points: Vec<Point>, colour: RGBColor, opacity: f64) {
        self.shapes.push((Shape::Polygon { points, opacity }, colour));
    }

    /// Fills a polygon that stands for a data series. In greyscale it gets a shade of grey, and perhaps hatching.
    pub fn area(&mut self, border: Vec<Point>, ink: Ink) {
        if !self.is_grey {
            return self.polygon(border, palette::area_colour(ink), 1.0);
        }
        // There are too few greys to give each component its own, so a panel hands them out in order of first use.
        let index = self.area_inks.iter().position(|known| *known == ink).unwrap_or(self.area_inks.len());
        if index == self.area_inks.len() {
            self.area_inks.push(ink);
        }
        let fill = palette::grey_fill(index);
        let strokes: Vec<_> = fill.hatch_slopes.iter().flat_map(|&slope| hatch(&border, slope)).collect();
        self.polygon(border, fill.colour, 1.0);
        for stroke in strokes {
            self.line(stroke, if lightness(fill.colour) < DARK { WHITE } else { grey(40) }, 0.35);
        }
    }

    pub fn bar(&mut self, corner: Point, opposite: Point, ink: Ink) {
        self.area(corners(corner, opposite), ink);
        self.outline(corner, opposite, palette::BLACK, 0.25);
    }

    pub fn rectangle(&mut self, corner: Point, opposite: Point, colour: RGBColor) {
        self.polygon(corners(corner, opposite), colour, 1.0);
    }

    /// Draws the edge of a rectangle. The first side is drawn twice, so that all four corners are joined alike.
    pub fn outline(&mut self, corner: Point, opposite: Point, colour: RGBColor, width: f64) {
        self.line(corners(corner, opposite).into_iter().cycle().take(6).collect(), colour, width);
    }

    pub fn dot(&mut self, centre: Point, radius: f64, colour: RGBColor) {
        self.shapes.push((Shape::Dot { centre, radius }, colour));
    }

    pub fn cross(&mut self, (x, y): Point, half_size: f64, colour: RGBColor) {
        for rise in [half_size, -half_size] {
            self.line(vec![(x - half_size, y - rise), (x + half_size, y + rise)], colour, 0.7);
        }
    }

    /// Draws lines of text, with the middle line at `position`.
    pub fn text(&mut self, lines: &[String], position: Point, anchor: Anchor) {
        self.coloured_text(lines, position, anchor, palette::BLACK);
    }

    pub fn coloured_text(&mut self, lines: &[String], (x, y): Point, anchor: Anchor, colour: RGBColor) {
        for (index, line) in lines.iter().enumerate() {
            let shift = LINE_HEIGHT * (index as f64 - (lines.len() - 1) as f64 / 2.0);
            let position = if matches!(anchor, Anchor::Vertical) { (x + shift, y) } else { (x, y + shift) };
            self.shapes.push((Shape::Text { text: line.clone(), position, anchor, size: FONT_SIZE }, colour));
        }
    }

    /// Draws text wrapped to `max_width`, with its top at `position`, and returns its height.
    pub fn paragraph(&mut self, words: &str, position: Point, max_width: f64, anchor: Anchor) -> f64 {
        self.coloured_paragraph(words, position, max_width, anchor, palette::BLACK)
    }

    pub fn coloured_paragraph(
        &mut self,
        words: &str,
        (x, top): Point,
        max_width: f64,
        anchor: Anchor,
        colour: RGBColor,
    ) -> f64 {
        let lines = text::wrap(words, max_width, MAX_PARAGRAPH_LINES);
        let height = LINE_HEIGHT * lines.len() as f64;
        self.coloured_text(&lines, (x, top + height / 2.0), anchor, colour);
        height
    }

    /// Writes the canvas down to `height` as an SVG document, enlarged by `magnification`.
    pub fn into_svg(mut self, height: f64, magnification: f64, font: &str) -> String {
        let (width_in_units, height_in_units) = to_units((self.width, height));
        let mut svg = String::new();
        let size = (width_in_units as u32, height_in_units as u32);
        let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        // Errors are ignored, because writing to a string cannot fail.
        let _ = area.fill(&WHITE);
        for (shape, colour) in std::mem::take(&mut self.shapes) {
            shape.write(&area, self.printed(colour), font);
        }
        let _ = area.present();
        drop(area);
        // The root element of plotters is replaced by one that states the size in points.
        let body = svg.split_once('>').map_or("</svg>", |(_, body)| body);
        self.root(height, magnification) + body
    }

    fn printed(&self, colour: RGBColor) -> RGBColor {
        if self.is_grey { grey(lightness(colour) as u8) } else { colour }
    }

    /// Returns the opening tag of the document.
    fn root(&self, height: f64, magnification: f64) -> String {
        let (width_in_units, height_in_units) = to_units((self.width, height));
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{}pt\" height=\"{:.2}pt\" \
             viewBox=\"0 0 {width_in_units} {height_in_units}\" stroke-linejoin=\"round\">",
            (100.0 * magnification * self.width).round() / 100.0,
            magnification * height,
        )
    }
}

impl Shape {
    fn write(self, area: &DrawingArea<SVGBackend, Shift>, colour: RGBColor, font: &str) {
        let path = |points: Vec<Point>| points.into_iter().map(to_units).collect::<Vec<_>>();
        let _ = match self {
            Self::Line { points, width, dashes } => {
                let style = colour.stroke_width(length_in_units(width));
                dash(points, &dashes)
                    .into_iter()
                    .try_for_each(|piece| area.draw(&PathElement::new(path(piece), style)))
            }
            Self::Polygon { points, opacity } => area.draw(&Polygon::new(path(points), colour.mix(opacity))),
            Self::Dot { centre, radius } => {
                area.draw(&Circle::new(to_units(centre), length_in_units(radius), colour.filled()))
            }
            Self::Text { text, position, anchor, size } => {
                let font = (font, size * UNITS_PER_POINT * PLOTTERS_FONT_FACTOR).into_font();
                let (font, side) = match anchor {
                    Anchor::Start => (font, HPos::Left),
                    Anchor::Middle => (font, HPos::Center),
                    Anchor::End => (font, HPos::Right),
                    Anchor::Vertical => (font.transform(FontTransform::Rotate270), HPos::Center),
                };
                area.draw(&Text::new(
                    text,
                    to_units(position),
                    font.color(&colour).pos(Pos::new(side, VPos::Center)),
                ))
            }
        };
    }
}

/// Returns the pieces of a line that its dashes draw. Plotters has no dashes.
fn dash(points: Vec<Point>, pattern: &[f64]) -> Vec<Vec<Point>> {
    if pattern.is_empty() || points.is_empty() {
        return vec![points];
    }
    // The line is divided into pieces of the pattern's lengths, and every second piece is drawn.
    let mut pieces = Vec::new();
    let mut piece = vec![points[0]];
    let mut remaining = pattern[0];
    for (&(x, y), &(next_x, next_y)) in points.iter().zip(&points[1..]) {
        let length = (next_x - x).hypot(next_y - y);
        let mut covered = 0.0;
        while length - covered > remaining {
            covered += remaining;
            let end = (x + (next_x - x) * covered / length, y + (next_y - y) * covered / length);
            piece.push(end);
            pieces.push(std::mem::replace(&mut piece, vec![end]));
            remaining = pattern[pieces.len() % pattern.len()];
        }
        remaining -= length - covered;
        piece.push((next_x, next_y));
    }
    pieces.push(piece);
    pieces.into_iter().step_by(2).collect()
}

fn length_in_units(points: f64) -> u32 {
    (points * UNITS_PER_POINT) as u32
}

fn to_units((x, y): Point) -> (i32, i32) {
    ((x * UNITS_PER_POINT).round() as i32, (y * UNITS_PER_POINT).round() as i32)
}

fn corners((x, y): Point, (far_x, far_y): Point) -> Vec<Point> {
    vec![(x, y), (far_x, y), (far_x, far_y), (x, far_y)]
}

/// Returns the strokes that fill a polygon with parallel lines of this slope.
fn hatch(border: &[Point], slope: f64) -> Vec<Vec<Point>> {
    struct Crossing {
        line: i64,
        x: f64,
        y: f64,
    }
    // Hatch line k is the set of points at which `level` equals the integer k.
    let spacing = HATCH_SPACING * slope.hypot(1.0);
    let level = |x: f64, y: f64| (y + slope * x) / spacing;
    let mut crossings = Vec::new();
    for (&(x, y), &(next_x, next_y)) in border.iter().zip(border.iter().cycle().skip(1)) {
        let start = level(x, y);
        let end = level(next_x, next_y);
        for line in start.min(end).ceil() as i64..start.max(end).ceil() as i64 {
            let share = (line as f64 - start) / (end - start);
            crossings.push(Crossing { line, x: x + share * (next_x - x), y: y + share * (next_y - y) });
        }
    }
    // From left to right, the crossings of each line enter and leave the polygon in turn.
    crossings.order_by(|first, second| first.line.cmp(&second.line).then(first.x.total_cmp(&second.x)));
    crossings.chunks_exact(2).map(|ends| ends.iter().map(|end| (end.x, end.y)).collect()).collect()
}
