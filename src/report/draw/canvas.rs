//! Shapes in points, written as SVG by plotters.

use super::palette::{self, grey, lightness};
use super::text::{self, LINE, SIZE};
use crate::report::figure::Ink;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// Plotters takes whole coordinates, so that a point is this many of them.
const FINE: f64 = 20.0;

/// The blank edge of a figure.
pub const MARGIN: f64 = 4.0;

pub type Point = (f64, f64);

#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
    /// Centred, and read from below.
    Upright,
}

enum Shape {
    Line(Vec<Point>, RGBColor, f64),
    Fill(Vec<Point>, RGBAColor),
    Dot(Point, f64, RGBColor),
    Text(String, Point, Anchor, RGBColor),
}

/// Collects shapes first, because the height is known only at the end.
pub struct Canvas {
    pub width: f64,
    pub is_grey: bool,
    /// Those that areas have been painted in.
    inks: Vec<Ink>,
    shapes: Vec<Shape>,
}

impl Canvas {
    pub fn new(width: f64, is_grey: bool) -> Self {
        Self { width, is_grey, inks: Vec::new(), shapes: Vec::new() }
    }

    /// Takes in another canvas, with its corner at this point.
    pub fn place(&mut self, other: Self, (right, down): Point) {
        let shift = |point: &mut Point| *point = (point.0 + right, point.1 + down);
        for mut shape in other.shapes {
            match &mut shape {
                Shape::Line(points, ..) | Shape::Fill(points, _) => points.iter_mut().for_each(shift),
                Shape::Dot(point, ..) | Shape::Text(_, point, ..) => shift(point),
            }
            self.shapes.push(shape);
        }
    }

    /// For lines and marks.
    pub fn pen(&self, ink: Ink) -> RGBColor {
        palette::line(ink, self.is_grey)
    }

    /// An area that a legend names.
    pub fn paint(&mut self, border: Vec<Point>, ink: Ink) {
        if !self.inks.contains(&ink) {
            self.inks.push(ink);
        }
        // Greys are too few to keep one for each component, so they go by the order within a plot.
        let place = self.inks.iter().position(|known| *known == ink).unwrap_or(0);
        let (colour, slopes) =
            if self.is_grey { palette::grey_area(place) } else { (palette::area(ink), &[][..]) };
        let strokes: Vec<Vec<Point>> = slopes.iter().flat_map(|&slope| hatch(&border, slope)).collect();
        self.fill(border, colour, 1.0);
        for stroke in strokes {
            self.line(stroke, if lightness(colour) < 120.0 { WHITE } else { grey(40) }, 0.35);
        }
    }

    pub fn bar(&mut self, (x, y): Point, (far_x, far_y): Point, ink: Ink) {
        self.paint(vec![(x, y), (far_x, y), (far_x, far_y), (x, far_y)], ink);
        self.frame((x, y), (far_x, far_y), palette::BLACK, 0.25);
    }

    pub fn line(&mut self, points: Vec<Point>, colour: RGBColor, width: f64) {
        self.shapes.push(Shape::Line(points, colour, width));
    }

    /// `pattern` is the lengths drawn and skipped in turn.
    pub fn dashed(&mut self, points: Vec<Point>, colour: RGBColor, width: f64, pattern: &[f64]) {
        if pattern.is_empty() || points.is_empty() {
            return self.line(points, colour, width);
        }
        let (mut dash, mut part, mut left) = (vec![points[0]], 0, pattern[0]);
        for pair in points.windows(2) {
            let ((x, y), (next_x, next_y)) = (pair[0], pair[1]);
            let (length, mut done) = ((next_x - x).hypot(next_y - y), 0.0);
            while length - done > left {
                done += left;
                let cut = (x + (next_x - x) * done / length, y + (next_y - y) * done / length);
                dash.push(cut);
                let finished = std::mem::replace(&mut dash, vec![cut]);
                self.shapes.extend((part % 2 == 0).then_some(Shape::Line(finished, colour, width)));
                part += 1;
                left = pattern[part % pattern.len()];
            }
            left -= length - done;
            dash.push(pair[1]);
        }
        self.shapes.extend((part % 2 == 0).then_some(Shape::Line(dash, colour, width)));
    }

    pub fn fill(&mut self, points: Vec<Point>, colour: RGBColor, opacity: f64) {
        self.shapes.push(Shape::Fill(points, colour.mix(opacity)));
    }

    pub fn block(&mut self, (x, y): Point, (far_x, far_y): Point, colour: RGBColor) {
        self.fill(vec![(x, y), (far_x, y), (far_x, far_y), (x, far_y)], colour, 1.0);
    }

    pub fn frame(&mut self, (x, y): Point, (far_x, far_y): Point, colour: RGBColor, width: f64) {
        self.line(vec![(x, y), (far_x, y), (far_x, far_y), (x, far_y), (x, y), (far_x, y)], colour, width);
    }

    pub fn dot(&mut self, centre: Point, radius: f64, colour: RGBColor) {
        self.shapes.push(Shape::Dot(centre, radius, colour));
    }

    pub fn cross(&mut self, (x, y): Point, reach: f64, colour: RGBColor) {
        for rise in [reach, -reach] {
            self.line(vec![(x - reach, y - rise), (x + reach, y + rise)], colour, 0.7);
        }
    }

    /// Lines of text whose block is centred on the point across the lines.
    pub fn lines(&mut self, lines: &[String], (x, y): Point, anchor: Anchor, colour: RGBColor) {
        for (place, line) in lines.iter().enumerate() {
            let shift = LINE * (place as f64 - (lines.len() - 1) as f64 / 2.0);
            let at = if matches!(anchor, Anchor::Upright) { (x + shift, y) } else { (x, y + shift) };
            self.shapes.push(Shape::Text(line.clone(), at, anchor, colour));
        }
    }

    /// Wrapped text that hangs from `top`. Gives its height.
    pub fn paragraph(
        &mut self,
        words: &str,
        (x, top): Point,
        room: f64,
        anchor: Anchor,
        colour: RGBColor,
    ) -> f64 {
        let lines = text::wrap(words, room, 6);
        self.lines(&lines, (x, top + LINE * lines.len() as f64 / 2.0), anchor, colour);
        LINE * lines.len() as f64
    }

    /// The page is `scale` times as large as what was drawn.
    pub fn finish(mut self, height: f64, scale: f64, font: &str) -> String {
        for shape in self.shapes.iter_mut().filter(|_| self.is_grey) {
            match shape {
                Shape::Line(_, colour, _) | Shape::Dot(.., colour) | Shape::Text(.., colour) => {
                    *colour = grey(lightness(*colour) as u8)
                }
                Shape::Fill(_, colour) => {
                    *colour = grey(lightness(RGBColor(colour.0, colour.1, colour.2)) as u8).mix(colour.3)
                }
            }
        }
        let fine = |(x, y): Point| ((x * FINE).round() as i32, (y * FINE).round() as i32);
        let (mut svg, (across, down)) = (String::new(), fine((self.width, height)));
        {
            let area = SVGBackend::with_string(&mut svg, (across as u32, down as u32)).into_drawing_area();
            let draw = |shape: Shape| match shape {
                Shape::Line(points, colour, width) => area.draw(&PathElement::new(
                    points.into_iter().map(fine).collect::<Vec<_>>(),
                    colour.stroke_width((width * FINE) as u32),
                )),
                Shape::Fill(points, colour) => {
                    area.draw(&Polygon::new(points.into_iter().map(fine).collect::<Vec<_>>(), colour))
                }
                Shape::Dot(centre, radius, colour) => {
                    area.draw(&Circle::new(fine(centre), (radius * FINE) as u32, colour.filled()))
                }
                Shape::Text(words, at, anchor, colour) => {
                    // Plotters divides a font's size by 1.24 when it writes SVG.
                    let font = (font, SIZE * FINE * 1.24).into_font();
                    let (font, side) = match anchor {
                        Anchor::Start => (font, HPos::Left),
                        Anchor::Middle => (font, HPos::Center),
                        Anchor::End => (font, HPos::Right),
                        Anchor::Upright => (font.transform(FontTransform::Rotate270), HPos::Center),
                    };
                    area.draw(&Text::new(
                        words,
                        fine(at),
                        font.color(&colour).pos(Pos::new(side, VPos::Center)),
                    ))
                }
            };
            // Writing to a string cannot fail.
            let _ = area
                .fill(&WHITE)
                .and_then(|()| self.shapes.into_iter().try_for_each(draw))
                .and_then(|()| area.present());
        }
        let body = svg.split_once('>').map_or("</svg>", |(_, body)| body);
        let root = format!(
            "width=\"{}pt\" height=\"{:.2}pt\" viewBox=\"0 0 {} {}\" stroke-linejoin=\"round\"",
            (100.0 * scale * self.width).round() / 100.0,
            scale * height,
            across,
            down
        );
        format!("<svg xmlns=\"http://www.w3.org/2000/svg\" {root}>{body}")
    }
}

/// Parallel strokes of this slope within a polygon.
fn hatch(border: &[Point], slope: f64) -> Vec<Vec<Point>> {
    let apart = 2.6 * slope.hypot(1.0);
    let level = |(x, y): Point| (y + slope * x) / apart;
    let mut crossings = Vec::new();
    for (&from, &to) in border.iter().zip(border.iter().cycle().skip(1)) {
        let (start, end) = (level(from), level(to));
        for line in start.min(end).ceil() as i64..start.max(end).ceil() as i64 {
            let share = (line as f64 - start) / (end - start);
            crossings.push((line, (from.0 + share * (to.0 - from.0), from.1 + share * (to.1 - from.1))));
        }
    }
    crossings.sort_by(|first, second| first.0.cmp(&second.0).then(first.1.0.total_cmp(&second.1.0)));
    crossings.chunks_exact(2).map(|ends| vec![ends[0].1, ends[1].1]).collect()
}
