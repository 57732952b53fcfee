//! Writes a canvas as SVG for a browser that redraws it many times a second.
//!
//! The picture is that of a saved figure. But a dashed line is one element, neighbouring lines of one style share a
//! path, coordinates are relative, and the texts share their font. There are no identifiers and no style sheets, so
//! any number of these drawings can stand in one page.

use super::{Anchor, Canvas, Point, Shape, length_in_units, to_units};
use crate::report::draw::palette::BLACK;
use crate::report::draw::text::FONT_SIZE;
use crate::report::html::escape;
use plotters::style::RGBColor;
use std::fmt::Write;

/// The middle of a small letter lies this share of the font's size above its baseline.
const HALF_X_HEIGHT: f64 = 0.27;

impl Canvas {
    pub fn into_compact_svg(self, height: f64, magnification: f64, font: &str) -> String {
        let mut svg = self.root(height, magnification);
        svg += "<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/><g fill=\"none\">";
        let mut texts = String::new();
        // The attributes of the last element, if that is a line.
        let mut last_stroke = String::new();
        for (shape, colour) in &self.shapes {
            let colour = self.printed(*colour);
            // Errors are ignored, because writing to a string cannot fail.
            let _ = match shape {
                Shape::Line { points, .. } if points.len() < 2 => Ok(()),
                Shape::Line { points, width, dashes } => {
                    let stroke = stroke(colour, *width, dashes);
                    if stroke == last_stroke {
                        svg.truncate(svg.len() - "\"/>".len());
                    } else {
                        svg += &format!("<path {stroke} d=\"");
                    }
                    last_stroke = stroke;
                    write!(svg, "{}\"/>", path(points))
                }
                Shape::Polygon { points, opacity } => {
                    last_stroke.clear();
                    let opacity =
                        if *opacity < 1.0 { format!(" opacity=\"{opacity}\"") } else { String::new() };
                    write!(svg, "<path fill=\"{}\"{opacity} d=\"{}\"/>", hex(colour), path(points))
                }
                Shape::Dot { centre, radius } => {
                    last_stroke.clear();
                    let (x, y) = to_units(*centre);
                    let radius = length_in_units(*radius);
                    write!(svg, "<circle cx=\"{x}\" cy=\"{y}\" r=\"{radius}\" fill=\"{}\"/>", hex(colour))
                }
                Shape::Text { text, position, anchor, size } => {
                    write!(
                        texts,
                        "<text {}>{}</text>",
                        text_attributes(*position, *anchor, *size, colour),
                        escape(text)
                    )
                }
            };
        }
        format!(
            "{svg}</g><g font-family=\"{}\" font-size=\"{}\" fill=\"{}\">{texts}</g></svg>",
            escape(font),
            length_in_units(FONT_SIZE),
            hex(BLACK)
        )
    }
}

fn hex(RGBColor(red, green, blue): RGBColor) -> String {
    format!("#{red:02X}{green:02X}{blue:02X}")
}

fn stroke(colour: RGBColor, width: f64, dashes: &[f64]) -> String {
    let mut attributes = format!("stroke=\"{}\" stroke-width=\"{}\"", hex(colour), length_in_units(width));
    if !dashes.is_empty() {
        let lengths: Vec<String> = dashes.iter().map(|length| length_in_units(*length).to_string()).collect();
        attributes += &format!(" stroke-dasharray=\"{}\"", lengths.join(" "));
    }
    attributes
}

/// Returns the commands of a path. Moves to the right that follow one another become one.
fn path(points: &[Point]) -> String {
    let mut points = points.iter().copied().map(to_units).peekable();
    let Some((mut x, mut y)) = points.next() else { return String::new() };
    let mut commands = format!("M{x} {y}");
    while let Some((next_x, next_y)) = points.next() {
        let goes_on = |&(later_x, later_y): &(i32, i32)| later_y == y && x <= next_x && next_x <= later_x;
        if next_y == y && points.peek().is_some_and(goes_on) {
            continue;
        }
        let _ = match (i64::from(next_x) - i64::from(x), i64::from(next_y) - i64::from(y)) {
            (0, 0) => Ok(()),
            (right, 0) => write!(commands, "h{right}"),
            (0, down) => write!(commands, "v{down}"),
            (right, down) => write!(commands, "l{right} {down}"),
        };
        (x, y) = (next_x, next_y);
    }
    commands
}

fn text_attributes((x, y): Point, anchor: Anchor, size: f64, colour: RGBColor) -> String {
    let (left, baseline) = to_units((x, y + HALF_X_HEIGHT * size));
    let mut attributes = format!("x=\"{left}\" y=\"{baseline}\"");
    attributes += match anchor {
        Anchor::Start => "",
        Anchor::Middle | Anchor::Vertical => " text-anchor=\"middle\"",
        Anchor::End => " text-anchor=\"end\"",
    };
    if matches!(anchor, Anchor::Vertical) {
        let (x, y) = to_units((x, y));
        attributes += &format!(" transform=\"rotate(270 {x} {y})\"");
    }
    if size != FONT_SIZE {
        attributes += &format!(" font-size=\"{}\"", length_in_units(size));
    }
    if colour != BLACK {
        attributes += &format!(" fill=\"{}\"", hex(colour));
    }
    attributes
}

#[test]
fn a_path_drops_only_the_points_that_change_nothing() {
    let steps =
        [(0.0, 1.0), (1.0, 1.0), (1.0, 1.0), (2.0, 1.0), (2.0, 3.0), (4.0, 3.0), (3.0, 3.0), (2.0, 2.0)];
    assert_eq!(path(&steps), "M0 20h40v40h40h-20l-20 -20");
}
