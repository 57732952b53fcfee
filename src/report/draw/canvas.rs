//! Shapes in points, written as SVG by plotters.

use super::text::{self, LINE, SIZE};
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
    shapes: Vec<Shape>,
}

impl Canvas {
    pub fn new(width: f64) -> Self {
        Self { width, shapes: Vec::new() }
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

    pub fn finish(self, height: f64) -> String {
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
                    let font = ("DejaVu Sans, sans-serif", SIZE * FINE * 1.24).into_font();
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
            "width=\"{}pt\" height=\"{height:.2}pt\" viewBox=\"0 0 {} {}\" stroke-linejoin=\"round\"",
            self.width, across, down
        );
        format!("<svg xmlns=\"http://www.w3.org/2000/svg\" {root}>{body}")
    }
}
