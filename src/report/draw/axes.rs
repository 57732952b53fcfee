//! Axes, titles and legends. A legend has its own rows above the plot, so that it never covers data.

use super::canvas::{Anchor, Canvas, MARGIN, Point};
use super::palette::{BLACK, GRID};
use super::text::{self, LINE};
use crate::report::figure::{Ink, Scale, ScaleKind};
use crate::words::with_decimals;

pub struct Ruler {
    low: f64,
    high: f64,
    logarithmic: bool,
    pub ticks: Vec<(f64, String)>,
}

impl Ruler {
    /// A ruler with at most about `count` ticks over `extent`, which is `padded` so that data stay off the frame.
    pub fn new(scale: &Scale, extent: Option<(f64, f64)>, count: f64, padded: bool) -> Self {
        let logarithmic = scale.kind == ScaleKind::Logarithmic;
        let (mut low, mut high) = extent.unwrap_or((1.0, 1.0));
        if logarithmic {
            (low, high) = (low.log10().floor(), high.log10().ceil());
        }
        let range = scale.range.filter(|range| !logarithmic || range.0 > 0.0);
        // A spread in the last digits is noise, and is drawn as the flat line that it is.
        let size = low.abs().max(high.abs());
        if let Some(range) = range {
            (low, high) = if logarithmic { (range.0.log10(), range.1.log10()) } else { range };
        } else if high - low <= 1e-7 * size {
            let pad = if size > 0.0 && scale.kind == ScaleKind::Linear { 0.05 * size } else { 1.0 };
            (low, high) = (low - pad, high + pad);
        } else if padded {
            let pad = 0.04 * (high - low);
            (low, high) =
                (if low == 0.0 && scale.kind == ScaleKind::Linear { 0.0 } else { low - pad }, high + pad);
        }
        let rough = (high - low) / count.max(2.0);
        let power = 10_f64.powf(rough.log10().floor());
        let round = [1.0, 2.0, 5.0, 10.0]
            .map(|factor| factor * power)
            .into_iter()
            .find(|step| *step >= rough)
            .unwrap_or(rough);
        let step = match scale.kind {
            ScaleKind::Linear => round,
            ScaleKind::Hours => [1.0, 2.0, 3.0, 6.0, 12.0, 24.0, 48.0]
                .into_iter()
                .find(|step| *step >= rough)
                .unwrap_or(round),
            ScaleKind::Named(_) => rough.ceil(),
            ScaleKind::Whole | ScaleKind::Logarithmic => round.max(1.0),
        };
        let label = |value: f64| match &scale.kind {
            ScaleKind::Named(names) => {
                names.get(value as usize).filter(|_| value >= 0.0).cloned().unwrap_or_default()
            }
            ScaleKind::Logarithmic => {
                format!("10{}", value.to_string().chars().map(raised).collect::<String>())
            }
            _ if value != 0.0 && !(1e-6..1e9).contains(&step) => {
                format!("{value:.*e}", (exponent(value) - exponent(step)).max(0.0) as usize)
            }
            _ => with_decimals(value, if value == 0.0 { 0 } else { (-exponent(step)).max(0.0) as usize }),
        };
        let places = (low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64;
        let ticks = places.take(60).map(|place| place as f64 * step).map(|value| {
            (if logarithmic { 10_f64.powf(value) } else { value }, label(value).replace('-', "−"))
        });
        Self { low, high, logarithmic, ticks: ticks.collect() }
    }

    /// The same for an axis of `length` points across the page, with as many ticks as their labels leave room for.
    pub fn across(scale: &Scale, extent: Option<(f64, f64)>, length: f64, padded: bool) -> Self {
        let widest = Self::new(scale, extent, length / 45.0, padded).widest();
        Self::new(scale, extent, length / (widest.min(50.0) + 12.0).max(36.0), padded)
    }

    pub fn share(&self, value: f64) -> f64 {
        ((if self.logarithmic { value.log10() } else { value }) - self.low) / (self.high - self.low)
    }

    pub fn widest(&self) -> f64 {
        text::widest(self.ticks.iter().map(|(_, label)| label)).min(90.0)
    }
}

/// The power of ten of a number's first digit. A product that falls just short of a power of ten counts as that power.
fn exponent(value: f64) -> f64 {
    (value.abs().log10() + 1e-12).floor()
}

fn raised(letter: char) -> char {
    "-0123456789".find(letter).and_then(|place| "⁻⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(place)).unwrap_or(letter)
}

/// What a panel must share with its neighbours.
#[derive(Clone, Copy)]
pub struct Frame {
    /// The least left edge of its plot.
    pub left: f64,
    pub height: Option<f64>,
}

pub struct Drawn {
    pub plot: Option<Plot>,
    pub bottom: f64,
}

/// A plot's rectangle.
#[derive(Clone, Copy)]
pub struct Plot {
    pub left: f64,
    pub right: f64,
    pub top: f64,
    pub bottom: f64,
}

impl Plot {
    pub fn x(&self, ruler: &Ruler, value: f64) -> f64 {
        self.left + ruler.share(value) * (self.right - self.left)
    }

    pub fn y(&self, ruler: &Ruler, value: f64) -> f64 {
        self.bottom - ruler.share(value) * (self.bottom - self.top)
    }

    pub fn nearest(&self, (x, y): Point) -> Point {
        (x.min(self.right).max(self.left), y.min(self.bottom).max(self.top))
    }

    pub fn holds(&self, point: Point) -> bool {
        let nearest = self.nearest(point);
        (nearest.0 - point.0).abs() + (nearest.1 - point.1).abs() < 1e-6
    }

    /// The parts of a line that lie inside.
    pub fn clip(&self, points: Vec<Point>) -> Vec<Vec<Point>> {
        if points.iter().all(|point| self.holds(*point)) {
            return vec![points];
        }
        let mut parts: Vec<Vec<Point>> = Vec::new();
        for pair in points.windows(2) {
            let ((x, y), (across, down)) = (pair[0], (pair[1].0 - pair[0].0, pair[1].1 - pair[0].1));
            let (mut enters, mut leaves) = (0.0_f64, 1.0_f64);
            for (at, change, least, most) in
                [(x, across, self.left, self.right), (y, down, self.top, self.bottom)]
            {
                let ends = [(least - 1e-7 - at) / change, (most + 1e-7 - at) / change];
                (enters, leaves) = (enters.max(ends[0].min(ends[1])), leaves.min(ends[0].max(ends[1])));
            }
            let at = |share: f64| (x + share * across, y + share * down);
            match parts.last_mut() {
                _ if enters > leaves => {}
                Some(part) if enters == 0.0 => part.push(at(leaves)),
                _ => parts.push(vec![at(enters), at(leaves)]),
            }
        }
        parts
    }

    pub fn outline(&self, canvas: &mut Canvas) {
        canvas.frame((self.left, self.top), (self.right, self.bottom), BLACK, 0.5);
    }

    /// Gives the bottom of its label.
    pub fn bottom_axis(&self, canvas: &mut Canvas, ruler: &Ruler, label: &str, grid: bool) -> f64 {
        let room = (self.right - self.left) / ruler.ticks.len().max(1) as f64 - 2.0;
        let mut height = 0.0_f64;
        for (value, name) in &ruler.ticks {
            let x = self.x(ruler, *value);
            if grid {
                canvas.line(vec![(x, self.top), (x, self.bottom)], GRID, 0.4);
            }
            canvas.line(vec![(x, self.bottom), (x, self.bottom + 2.5)], BLACK, 0.5);
            let room = if name.starts_with(char::is_alphabetic) { room } else { canvas.width };
            let inside = x.min(canvas.width - 1.0 - text::width(name).min(room) / 2.0);
            height =
                height.max(canvas.paragraph(name, (inside, self.bottom + 3.5), room, Anchor::Middle, BLACK));
        }
        let top = self.bottom + 5.0 + height;
        top + canvas.paragraph(
            label,
            ((self.left + self.right) / 2.0, top),
            self.right - self.left,
            Anchor::Middle,
            BLACK,
        )
    }

    pub fn left_axis(&self, canvas: &mut Canvas, ruler: &Ruler, label: &str, grid: bool) {
        for (value, name) in &ruler.ticks {
            let y = self.y(ruler, *value);
            if grid {
                canvas.line(vec![(self.left, y), (self.right, y)], GRID, 0.4);
            }
            canvas.line(vec![(self.left - 2.5, y), (self.left, y)], BLACK, 0.5);
            canvas.lines(&text::wrap(name, 90.0, 1), (self.left - 4.0, y), Anchor::End, BLACK);
        }
        let lines = text::wrap(label, self.bottom - self.top, 3);
        canvas.lines(
            &lines,
            (MARGIN + LINE * lines.len() as f64 / 2.0, (self.top + self.bottom) / 2.0),
            Anchor::Upright,
            BLACK,
        );
    }
}

/// The room that a left axis of this height needs.
pub fn left_margin(ruler: &Ruler, label: &str, height: f64) -> f64 {
    MARGIN + LINE * text::wrap(label, height, 3).len() as f64 + ruler.widest() + 8.0
}

/// Draws a title and a legend from `top`, calling `swatch` with each entry's place and position. Gives their bottom.
pub fn heading(
    canvas: &mut Canvas,
    title: &str,
    names: &[&str],
    (left, top): Point,
    swatch: impl Fn(&mut Canvas, usize, Point),
) -> f64 {
    const SWATCH: f64 = 20.0;
    let right = canvas.width - MARGIN;
    let mut top = top + canvas.paragraph(title, (left, top), right - left, Anchor::Start, BLACK);
    let (mut x, mut height) = (left, 0.0_f64);
    for (place, name) in names.iter().enumerate().filter(|(_, name)| !name.is_empty()) {
        let width = SWATCH + text::width(name).min(right - left - SWATCH);
        if x + width > right && x > left {
            (x, top, height) = (left, top + height, 0.0);
        }
        swatch(canvas, place, (x, top + LINE / 2.0));
        height =
            height.max(canvas.paragraph(name, (x + SWATCH, top), width - SWATCH, Anchor::Start, BLACK) + 1.0);
        x += width + 9.0;
    }
    top + height + 3.0
}

pub fn block_swatch(canvas: &mut Canvas, (x, y): Point, colour: plotters::style::RGBColor) {
    canvas.block((x + 5.0, y - 3.0), (x + 17.0, y + 3.0), colour);
    canvas.frame((x + 5.0, y - 3.0), (x + 17.0, y + 3.0), BLACK, 0.25);
}

pub fn area_swatch(canvas: &mut Canvas, (x, y): Point, ink: Ink) {
    canvas.bar((x + 3.0, y - 3.5), (x + 17.0, y + 3.5), ink);
}

#[test]
fn each_label_reads_as_the_value_of_its_tick() {
    for power in -14..14 {
        for (low, high) in [(0.8, 2.2), (-3.0, 12.0), (9.99, 10.02), (1.0, 1.000_01), (-7.3, -6.9)] {
            let [low, high] = [low, high].map(|end| end * 10_f64.powi(power));
            for (value, label) in Ruler::new(&Scale::linear(""), Some((low, high)), 8.0, true).ticks {
                let read: f64 = label.replace('−', "-").replace(',', "").parse().unwrap();
                assert!((read - value).abs() < 1e-6 * (high - low), "{label} stands at {value}");
            }
        }
    }
}
